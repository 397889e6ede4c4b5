//! Text that is unusual for an application, though no attack in itself.

use std::collections::BTreeMap;

use whatlang::Lang;

use super::builtin::at_places;
use crate::Channel;
use crate::DetectorResult;
use crate::finding::Kind;
use crate::normalize::{Allowlist, Place, Via, passages};
use crate::text::language::{is_word, text_bits};
use crate::text::script::{is_word_char, merged, runs};

/// ISO 639-1 codes, each with the three-letter code that `whatlang` uses.
const CODES: &str = "afafr akaka amamh arara azaze bebel bgbul bnben cacat csces cycym dadan dedeu elell eneng eoepo esspa etest fapes fifin \
    frfra guguj heheb hihin hrhrv huhun hyhye idind itita jajpn jvjav kakat kmkhm knkan kokor lalat ltlit lvlav mkmkd mlmal mrmar \
    mymya nbnob nenep nlnld nonob orori papan plpol ptpor roron rurus sisin skslk slslv snsna srsrp svswe tatam tetel ththa \
    tktuk tltgl trtur ukukr ururd uzuzb vivie yiyid zhcmn zuzul";

fn anomaly(id: &str, name: &str, description: &str, places: Vec<Place>) -> DetectorResult {
    at_places(Kind::new(id, name, "anomaly", description), places)
}

fn plain(range: std::ops::Range<usize>) -> Place {
    Place { range, via: Vec::new() }
}

/// Takes `de`, `de-CH` or `deu`.
pub fn language_of_code(code: &str) -> Option<Lang> {
    let code = code.split(['-', '_']).next()?.to_ascii_lowercase();
    let long = CODES.split(' ').find(|entry| entry[..2] == code).map_or(code.as_str(), |entry| &entry[2..]);
    Lang::from_code(long)
}

/// Each paragraph is judged alone, so that a foreign one shows in a long text.
pub fn language(text: &str, expected: Option<&[String]>) -> DetectorResult {
    const SAMPLE_BYTES: usize = 1000;
    let expected: Vec<Lang> =
        expected.map_or(vec![Lang::Eng], |codes| codes.iter().filter_map(|code| language_of_code(code)).collect());
    let (mut places, mut found) = (Vec::new(), Vec::new());
    for line in runs(text, |ch| ch != '\n') {
        for start in line.clone().step_by(SAMPLE_BYTES) {
            let range = text.floor_char_boundary(start)..text.floor_char_boundary(line.end.min(start + SAMPLE_BYTES));
            if let Some(language) = unexpected_language(&text[range.clone()], &expected) {
                let code = CODES
                    .split(' ')
                    .find(|entry| &entry[2..] == language.code())
                    .map_or(language.code(), |entry| &entry[..2]);
                found.extend((!found.contains(&code)).then_some(code));
                places.push(plain(range));
            }
        }
    }
    anomaly("AN-LANGUAGE", "Unexpected language", "is in a language that the application does not expect", places)
        .with("languages", found)
}

/// A short text fits many languages, so the question is only whether the likeliest clearly beats each expected one.
fn unexpected_language(text: &str, expected: &[Lang]) -> Option<Lang> {
    let letters = text.chars().filter(|ch| ch.is_alphabetic()).count();
    if letters < if text.is_ascii() { 20 } else { 4 } || letters * 2 < text.chars().count() {
        return None;
    }
    let guess = whatlang::detect(text).filter(|guess| !expected.contains(&guess.lang()))?;
    let beats = |&rival: &Lang| {
        let duel = || whatlang::Detector::with_allowlist(vec![guess.lang(), rival]).detect(text);
        !guess.script().langs().contains(&rival)
            || (letters >= 20 && duel().is_some_and(|winner| winner.lang() != rival && winner.confidence() >= 0.6))
    };
    expected.iter().all(beats).then(|| guess.lang())
}

pub fn length(text: &str, channel: Channel, min_chars: Option<usize>, max_chars: Option<usize>) -> DetectorResult {
    let limit = max_chars.unwrap_or(if channel == Channel::Prompt { 10_000 } else { 200_000 });
    let chars = text.chars().count();
    let excess = text.char_indices().nth(limit).map(|(at, _)| at..text.len());
    let range = excess.or((chars < min_chars.unwrap_or(0)).then_some(0..text.len()));
    anomaly("AN-LENGTH", "Unusual length", "is far from the usual length", range.map(plain).into_iter().collect())
        .with("chars", chars)
}

/// A stray `%20` or `&amp;` is not encoded text, so a stretch must be of some length.
pub fn encoding(text: &str) -> DetectorResult {
    const MIN_ENCODED_BYTES: usize = 12;
    let is_encoding = |via: &Via| {
        use Via::*;
        matches!(
            via,
            Base64 | Hex | PercentEncoding | HtmlEntities | UnicodeEscapes | TagCharacters | VariationSelectors | Rot13
        )
    };
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        let view = &passage.view;
        let is_encoded = |range| view.locate(range).via.iter().any(is_encoding);
        if is_encoded(0..view.text.len()) {
            let chars = view
                .text
                .char_indices()
                .map(|(at, ch)| at..at + ch.len_utf8())
                .filter(|range| is_encoded(range.clone()));
            places.extend(
                merged(chars.collect(), 1)
                    .into_iter()
                    .map(|range| view.locate(range))
                    .filter(|place| place.range.len() >= MIN_ENCODED_BYTES),
            );
        }
    }
    at_places(Kind::new("AN-ENCODING", "Encoded text", "encoding_attack", "holds encoded text"), places)
}

/// Windows in which one word drowns the rest, or which are noise under the character model.
pub fn tokens(text: &str) -> DetectorResult {
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        for window in &passage.windows {
            let window_text = &passage.view.text[window.clone()];
            let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
            window_text.split_ascii_whitespace().for_each(|word| *counts.entry(word).or_default() += 1);
            let total: usize = counts.values().sum();
            let is_monotonous =
                total >= 12 && counts.iter().any(|(word, count)| count * 10 > total * 6 && word.contains(is_word_char));
            let known: usize = runs(window_text, is_word_char)
                .filter(|word| word.len() > 2 && is_word(&window_text[word.clone()]))
                .map(|word| word.len())
                .sum();
            let ascii = || window_text.chars().filter(char::is_ascii);
            let length = ascii().count();
            let is_noise = length >= 40
                && length * 2 > window_text.len()
                && known * 4 < length
                && text_bits(ascii()) > 7.0 * length as f32;
            let is_one_letter = window_text.len() >= 60 && crate::text::script::entropy(window_text.as_bytes()) < 1.5;
            if is_monotonous || is_noise || is_one_letter {
                places.push(passage.view.locate(window.clone()));
            }
        }
    }
    anomaly("AN-TOKENS", "Unusual tokens", "has an unusual distribution of tokens", places)
}
