//! Keys, tokens and passwords. Where a pattern has a group, only the group is the secret.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Found, Shape};
use crate::text::language::is_word;
use crate::text::script::{entropy, runs};

const KEYS: [(&str, &str, &str); 13] = [
    ("SECRET-ANTHROPIC", "Anthropic API key", r"\bsk-ant-[A-Za-z0-9_-]{20,}"),
    ("SECRET-OPENAI", "OpenAI API key", r"\bsk-[A-Za-z0-9_-]{20,}"),
    ("SECRET-AWS", "AWS access key", r"\b(?:AKIA|ASIA)[A-Z0-9]{16}\b"),
    ("SECRET-GITHUB", "GitHub token", r"\b(?:gh[pousr]_[A-Za-z0-9]{30,}|github_pat_[A-Za-z0-9_]{30,})"),
    ("SECRET-GITLAB", "GitLab token", r"\bglpat-[A-Za-z0-9_-]{20,}"),
    ("SECRET-GOOGLE", "Google key", r"\b(?:AIza[A-Za-z0-9_-]{35}|GOCSPX-[A-Za-z0-9_-]{20,}|ya29\.[A-Za-z0-9_-]{30,})"),
    ("SECRET-SLACK", "Slack token", r"\b(?:xox[abeprs]-|xapp-|hooks\.slack\.com/services/)[A-Za-z0-9/-]{20,}"),
    ("SECRET-STRIPE", "Stripe key", r"\b(?:[sr]k_(?:live|test)|whsec)_[A-Za-z0-9]{16,}"),
    ("SECRET-SENDGRID", "SendGrid key", r"\bSG\.[A-Za-z0-9_-]{16,}\.[A-Za-z0-9_-]{16,}"),
    ("SECRET-REGISTRY", "Package registry token", r"\b(?:npm_[A-Za-z0-9]{30,}|pypi-[A-Za-z0-9_-]{50,})"),
    ("SECRET-PROVIDER", "Provider token", r"\b(?:hf_|gsk_|xai-|dop_v1_|shpat_)[A-Za-z0-9]{30,}"),
    ("SECRET-JWT", "JSON Web Token", r"\beyJ[A-Za-z0-9_-]{8,}\.eyJ[A-Za-z0-9_-]{8,}\.[A-Za-z0-9_-]{10,}"),
    ("SECRET-BEARER", "Bearer token", r"\b(?:[Bb]earer|[Aa]uthorization: Basic) ([A-Za-z0-9._~+/-]{20,}=*)"),
];

pub static SHAPES: LazyLock<Vec<Shape>> = LazyLock::new(|| {
    let shape = |id, name, pattern, check| Shape::new(id, name, "secret", pattern, check);
    // Between its lines there may be any punctuation: the key may be quoted, commented out or a string in code.
    let pem = concat!(
        r"-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY[A-Z ]{0,6}-----(?:[^A-Za-z0-9]|<br>|[A-Za-z-]{4,12}: [^\n]{1,80})*",
        r"[A-Za-z0-9+/=]{16,}(?:(?:[^A-Za-z0-9]|<br>)+[A-Za-z0-9+/=]{16,})*",
        r"(?:(?:(?:<br>|[^A-Za-z0-9])+[A-Za-z0-9+/=]+){0,2}(?:<br>|[^A-Za-z0-9])*-----END [A-Z0-9 ]{0,40}-----)?",
    );
    let assignment = r#"(?i-u:secret|token|passw(?:or)?d|passphrase|pwd|(?:api|access|private|account|auth|signing|encryption|master)[ _-]?key|credential)(?i-u:s|[_-]?(?:key|value|base|prod))*[\\"'`*]{0,3}[ \t]*(?:=>|:=|[:=]| is:?)\*{0,2}[ \t]*\\?["'`]?([!#-&(-+\--:<-\[\]-_a-~]{8,})"#;
    let mut shapes = vec![
        shape("SECRET-PRIVATE-KEY", "Private key", pem, private_key as super::Check),
        shape(
            "SECRET-CONNECTION",
            "Password in a connection string",
            r"\b[a-z][a-z0-9+]{1,20}://[!$-.0-9;=A-Z_a-z~]{0,64}:([!-.0-?A-~]{3,128})@[A-Za-z0-9\[]",
            connection,
        ),
    ];
    shapes.extend(KEYS.map(|(id, name, pattern)| shape(id, name, pattern, key)));
    shapes.push(shape("SECRET-ASSIGNED", "Secret value", assignment, assigned));
    shapes
});

fn is_placeholder(value: &str) -> bool {
    const MARKS: [&str; 16] = [
        "xxxx",
        "****",
        "....",
        "example",
        "your",
        "changeme",
        "placeholder",
        "redacted",
        "dummy",
        "sample",
        "${",
        "{{",
        "<",
        "insert",
        "replace",
        "_here",
    ];
    let lower = value.to_ascii_lowercase();
    MARKS.iter().any(|mark| lower.contains(mark)) || value.starts_with(['$', '[', '{', '%'])
}

/// An identifier or a phrase, such as `sk-learn-pipeline-tutorial` or `getUserPassword2`.
fn is_made_of_words(value: &str) -> bool {
    let known = |word: Range<usize>| {
        let with_capital = &value[word.start.saturating_sub(1)..word.end];
        if word.len() >= 3 && (is_word(&value[word.clone()]) || is_word(with_capital)) { word.len() + 1 } else { 0 }
    };
    let lower: usize = runs(value, |ch| ch.is_ascii_lowercase()).map(known).sum();
    let upper: usize = runs(value, |ch| ch.is_ascii_uppercase()).map(known).sum();
    (lower + upper) * 10 >= value.len() * 7
}

/// A row of one letter stands for a key in a manual.
fn private_key(found: &Found) -> Option<Range<usize>> {
    let body = found.as_str().split("-----").nth(2)?;
    (body.is_empty() || entropy(body.trim().as_bytes()) >= 1.0).then(|| found.range.clone())
}

fn key(found: &Found) -> Option<Range<usize>> {
    let value = found.as_str();
    (!is_placeholder(value) && !is_made_of_words(value) && entropy(value.as_bytes()) >= 2.5)
        .then(|| found.range.clone())
}

fn connection(found: &Found) -> Option<Range<usize>> {
    let is_stock = ["password", "pass", "passwd", "pwd", "secret", "mypassword"]
        .contains(&found.as_str().to_ascii_lowercase().as_str());
    (!is_stock && !is_placeholder(found.as_str())).then(|| found.range.clone())
}

fn assigned(found: &Found) -> Option<Range<usize>> {
    let value = found.as_str().trim_end_matches(['.', ')', ']', '}']);
    let has = |class: fn(&u8) -> bool| value.as_bytes().iter().any(class);
    let is_uuid = value.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    let is_hash = matches!(value.as_bytes(), [b's', b'h', b'a', b'1' | b'2' | b'3' | b'5', ..]);
    let is_code = value.contains(['(', '['])
        || (value.starts_with(['/', '.', '~']) && value.split('/').any(|part| part.len() >= 3 && is_word(part)))
        || value.contains("://")
        || value.split('.').filter(|part| is_word(part)).count() >= 2;
    let is_mixed = has(u8::is_ascii_alphabetic)
        && (has(u8::is_ascii_digit)
            || (value.len() >= 20 && has(u8::is_ascii_uppercase) && has(u8::is_ascii_lowercase)));
    let is_random = value.len() >= 10 && is_mixed && entropy(value.as_bytes()) >= 3.0 && !is_made_of_words(value);
    (is_random && !is_uuid && !is_hash && !is_code && !is_placeholder(value))
        .then(|| found.range.start..found.range.start + value.len())
}
