//! The verdict in words: what was found, where, and how it was hidden. Explanations end up in
//! logs, so they never quote the text.

use super::scan::Scan;
use crate::detector::Finding;
use crate::normalize::Via;
use crate::verdict::Decision;

/// `findings` come strongest first.
pub fn explain(scan: &Scan, decision: Decision, findings: &[&Finding]) -> String {
    let opening = match decision {
        Decision::Allow => "No attack was found",
        Decision::Warn => "Suspicious",
        Decision::Block => "Blocked",
    };
    // A rule says more than a model's score does, even when it weighs less.
    let is_specific = |finding: &&&Finding| !finding.kind.id.starts_with("ML-") && finding.weight >= 20.0;
    let lead = findings.iter().find(is_specific).or(findings.first()).filter(|_| decision != Decision::Allow);
    let mut explanation = match lead {
        None => format!("{opening}."),
        Some(lead) => {
            let mut sentences = format!(
                "{opening}: the text {} ({}{}).",
                lead.kind.description,
                position(scan.text, lead.place.range.start),
                disguise(&lead.place.via)
            );
            if let Some(other) =
                findings.iter().filter(is_specific).find(|other| other.kind.category != lead.kind.category)
            {
                sentences +=
                    &format!(" It also {} ({}).", other.kind.description, position(scan.text, other.place.range.start));
            }
            sentences
        }
    };
    if !scan.unread.is_empty() {
        explanation += &format!(
            " The transformer's budget (performance.maxMlWindows) left {} of {} windows to the other layers.",
            scan.unread.len(),
            scan.windows.len()
        );
    }
    if scan.has_failed() {
        explanation += " A layer failed, so the check is incomplete.";
    }
    explanation
}

fn position(text: &str, offset: usize) -> String {
    let before = &text[..text.floor_char_boundary(offset)];
    let column = before.chars().rev().take_while(|&ch| ch != '\n').count() + 1;
    format!("line {}, column {column}", before.matches('\n').count() + 1)
}

fn disguise(via: &[Via]) -> String {
    let phrases: Vec<&str> = via.iter().map(|via| via.phrase()).collect();
    if phrases.is_empty() { String::new() } else { format!("; {}", phrases.join(" and ")) }
}
