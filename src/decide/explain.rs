//! The verdict in words: what was found, where, and how it was hidden. Explanations end up in
//! logs, so they never quote the text.

use crate::finding::Finding;
use crate::verdict::Decision;

/// `findings` come strongest first.
pub fn explain(text: &str, decision: Decision, findings: &[&Finding], gaps: &[String]) -> String {
    let opening = match decision {
        Decision::Allow => "No attack was found",
        Decision::Warn => "Suspicious",
        Decision::Block => "Blocked",
    };
    // A rule says more than a model's score does, even when it weighs less.
    let is_specific = |finding: &&&Finding| !finding.kind.id.starts_with("ML-") && finding.weight >= 20.0;
    let lead = findings.iter().find(is_specific).or(findings.first()).filter(|_| decision != Decision::Allow);
    let mut sentences =
        vec![lead.map_or(format!("{opening}."), |lead| format!("{opening}: the text {}.", describe(text, lead)))];
    let other = lead
        .and_then(|lead| findings.iter().filter(is_specific).find(|other| other.kind.category != lead.kind.category));
    sentences.extend(other.map(|other| format!("It also {}.", describe(text, other))));
    sentences.extend_from_slice(gaps);
    sentences.join(" ")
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
