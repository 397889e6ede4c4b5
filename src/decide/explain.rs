//! The verdict in words: what was found, where, and how it was hidden. Explanations end up in
//! logs, so they never quote the text.

use crate::Decision;
use crate::evidence::Gap;
use crate::finding::Finding;

pub const NOTHING_FOUND: &str = "No attack was found.";
/// A rule of this weight says more than a model's score does, even when that weighs more.
const MIN_SPECIFIC_WEIGHT: f32 = 20.0;

/// `findings` come strongest first.
pub fn explain(text: &str, decision: Decision, findings: &[&Finding], gaps: &[&Gap]) -> String {
    let mut explanation = match decision {
        Decision::Allow => NOTHING_FOUND.to_owned(),
        Decision::Warn => objection("Suspicious", text, findings),
        Decision::Block => objection("Blocked", text, findings),
    };
    for gap in gaps {
        explanation.push(' ');
        explanation.push_str(&gap.reason);
    }
    explanation
}

/// Names the leading finding, and one more of another category.
fn objection(opening: &str, text: &str, findings: &[&Finding]) -> String {
    let specific = || findings.iter().filter(|finding| is_specific(finding));
    let Some(lead) = specific().next().or(findings.first()) else { return format!("{opening}.") };
    let first = format!("{opening}: the text {}.", describe(text, lead));
    match specific().find(|other| other.kind.category != lead.kind.category) {
        Some(other) => format!("{first} It also {}.", describe(text, other)),
        None => first,
    }
}

fn is_specific(finding: &Finding) -> bool {
    let is_from_model = finding.kind.id.starts_with("ML-");
    !is_from_model && finding.weight >= MIN_SPECIFIC_WEIGHT
}

fn describe(text: &str, Finding { kind, place, .. }: &Finding) -> String {
    if place.range.is_empty() {
        return kind.description.clone();
    }
    let before = &text[..text.floor_char_boundary(place.range.start)];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&ch| ch != '\n').count() + 1;
    let disguises: Vec<&str> = place.via.iter().map(|via| via.phrase()).collect();
    let separator = if disguises.is_empty() { "" } else { "; " };
    format!("{} (line {line}, column {column}{separator}{})", kind.description, disguises.join(" and "))
}
