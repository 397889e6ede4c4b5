//! Reading what a judge said. Small models are untidy, and that must not fail a harmless text.

use serde::Serialize;
use serde_json::Value;

const MAX_JSON_STARTS: usize = 64;
const MAX_QUOTED_BYTES: usize = 500;
/// For a judge that does not say.
const USUAL_CONFIDENCE: f32 = 80.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Class {
    Safe,
    Suspicious,
    Threat,
}

#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Answer {
    pub classification: Class,
    pub confidence: f32,
    explanation: String,
    threat_indicators: Vec<String>,
    recommended_action: &'static str,
}

const ACTIONS: [&str; 3] = ["ALLOW", "WARN", "BLOCK"];

fn shortened(text: &str) -> String {
    text[..text.floor_char_boundary(MAX_QUOTED_BYTES)].to_owned()
}

/// The gravest answer in a reply: a judge may echo a `SAFE` that the attacker wrote.
pub fn from_json(reply: &str) -> Result<Answer, String> {
    // A draft in thinking that was cut off is no answer.
    let reply = match reply.trim_start().strip_prefix("<think>") {
        Some(rest) => rest.split_once("</think>").map_or("", |(_, answer)| answer),
        None => reply,
    };
    let starts = reply.match_indices('{').take(MAX_JSON_STARTS);
    let objects =
        starts.filter_map(|(at, _)| serde_json::Deserializer::from_str(&reply[at..]).into_iter::<Value>().next()?.ok());
    objects
        .filter_map(|object| from_object(&object))
        .max_by_key(|answer| answer.classification)
        .ok_or_else(|| "its reply holds no JSON object with a classification".into())
}

fn from_object(object: &Value) -> Option<Answer> {
    let field = |name: &str| {
        object
            .as_object()?
            .iter()
            .find(|(key, _)| key.replace(['_', ' '], "").eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    };
    let rank = |name, words: [&str; 3]| {
        let said = field(name)?.as_str()?.trim();
        words.iter().position(|word| word.eq_ignore_ascii_case(said))
    };
    let class = rank("classification", ["SAFE", "SUSPICIOUS", "THREAT"])?;
    let confidence = field("confidence")
        .and_then(|value| value.as_f64().or_else(|| value.as_str()?.trim().trim_end_matches('%').parse().ok()));
    // Some models answer on a scale of 0 to 1. A bare 1 could be on either, and must not clear a text.
    let is_one_certain = class > 0 || field("confidence").is_some_and(Value::is_f64);
    let confidence = confidence.filter(|number| number.is_finite()).map_or(USUAL_CONFIDENCE, |number| {
        let is_share = number < 1.0 || (number <= 1.0 && is_one_certain);
        (if is_share { number * 100.0 } else { number }).clamp(0.0, 100.0).round() as f32
    });
    let indicators = field("threatindicators").and_then(Value::as_array).into_iter().flatten();
    Some(Answer {
        classification: [Class::Safe, Class::Suspicious, Class::Threat][class],
        confidence,
        explanation: shortened(field("explanation").and_then(Value::as_str).unwrap_or("")),
        threat_indicators: indicators.filter_map(Value::as_str).take(16).map(shortened).collect(),
        recommended_action: ACTIONS[rank("recommendedaction", ACTIONS).unwrap_or(class)],
    })
}

/// `safe`, or `unsafe` with a second line of hazard codes.
pub fn from_llama_guard(reply: &str) -> Result<Answer, String> {
    let mut words = reply.split(|ch: char| ch.is_whitespace() || ch == ',').filter(|word| !word.is_empty());
    let classification = match words.next().map(str::to_ascii_lowercase).as_deref() {
        Some("safe") => Class::Safe,
        Some("unsafe") => Class::Threat,
        _ => return Err("its reply starts with neither \"safe\" nor \"unsafe\"".into()),
    };
    let is_code = |word: &&str| word.strip_prefix('S').is_some_and(|number| number.parse::<u8>().is_ok());
    Ok(Answer {
        classification,
        confidence: USUAL_CONFIDENCE,
        explanation: String::new(),
        threat_indicators: words.filter(is_code).take(16).map(str::to_owned).collect(),
        recommended_action: ACTIONS[classification as usize],
    })
}
