//! What stands in the place of a finding.

use crate::finding::Finding;
use crate::text::script::replaced;

const MAX_LABEL_CHARS: usize = 48;

/// `EMAIL` or `SECRET`, and for a custom pattern its id in capitals. It needs no escaping in JSON.
pub fn label(finding: &Finding) -> String {
    let id = &finding.kind.id;
    let (name, is_personal) = id.strip_prefix("PII-").map_or((id.as_str(), false), |name| (name, true));
    let plain = |ch: char| match ch {
        _ if is_personal && (ch.is_ascii_alphanumeric() || ch == '-') => ch,
        _ if ch.is_ascii_alphanumeric() => ch.to_ascii_uppercase(),
        _ => '_',
    };
    match name {
        _ if id.starts_with("SECRET-") => "SECRET".into(),
        _ if !name.contains(|ch: char| ch.is_ascii_alphabetic()) => "REDACTED".into(),
        _ => name.chars().take(MAX_LABEL_CHARS).map(plain).collect(),
    }
}

pub fn mask(finding: &Finding) -> String {
    format!("[{}]", label(finding))
}

/// Puts `[EMAIL]`, `[SECRET]` and the like in the place of findings, which are in the order of the text.
pub fn redact(text: &str, findings: &[Finding]) -> String {
    replaced(text, findings.iter().map(|finding| (finding.place.range.clone(), mask(finding))))
}

/// A pattern may match its own mask, as `/STAFF.\d+/` does `[STAFF_1]`.
pub fn is_in_own_mask(text: &str, finding: &Finding) -> bool {
    let range = &finding.place.range;
    let is_inner = |ch: char| ch.is_ascii_alphanumeric() || matches!(ch, '_' | '-');
    let near = text.floor_char_boundary(range.start.saturating_sub(MAX_LABEL_CHARS));
    let Some(before) = text.get(near..range.start).map(|before| before.trim_end_matches(is_inner)) else {
        return false;
    };
    let after_label = text[near + before.len()..].strip_prefix(&label(finding));
    let after_mask = after_label
        .and_then(|rest| rest.trim_start_matches(|ch: char| ch == '_' || ch.is_ascii_digit()).strip_prefix(']'));
    before.ends_with('[') && after_mask.is_some_and(|rest| range.end <= text.len() - rest.len())
}
