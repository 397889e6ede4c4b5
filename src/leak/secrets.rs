//! Keys, tokens and passwords. Where a pattern has a group, only the group is the secret.

use std::ops::Range;
use std::sync::LazyLock;

use super::keys::KEYS;
use super::{Found, Shape, assigned, is_among};
use crate::text::language::is_word;
use crate::text::script::{entropy, runs};

pub static SHAPES: LazyLock<Vec<Shape>> = LazyLock::new(|| {
    let shape = |id, name, pattern, check| Shape::new(id, name, "secret", pattern, check);
    // Between its lines there may be any punctuation: the key may be quoted, commented out or a string in code.
    let pem = concat!(
        r"-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY[A-Z ]{0,6}-----(?:[^A-Za-z0-9]|<br>|[A-Za-z-]{4,12}: [^\n]{1,80})*",
        r"[A-Za-z0-9+/=]{16,}(?:(?:[^A-Za-z0-9]|<br>)+[A-Za-z0-9+/=]{16,})*",
        r"(?:(?:(?:<br>|[^A-Za-z0-9])+[A-Za-z0-9+/=]+){0,2}(?:<br>|[^A-Za-z0-9])*-----END [A-Z0-9 ]{0,40}-----)?",
    );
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
    shapes.push(assigned::SHAPE.clone());
    shapes
});

/// A variable, a template's slot or a mask starts with one of these.
pub const SIGILS: [char; 4] = ['$', '[', '{', '%'];

pub fn names_placeholder(value: &str) -> bool {
    const MARKS: &str = "xxxx **** .... example your changeme placeholder redacted dummy sample insert replace _here";
    let lower = value.to_ascii_lowercase();
    MARKS.split(' ').any(|mark| lower.contains(mark))
}

pub fn is_placeholder(value: &str) -> bool {
    names_placeholder(value) || value.starts_with(SIGILS) || ["${", "{{", "<"].iter().any(|mark| value.contains(mark))
}

/// Whether its name says that it is a place in a list, as `nextPageToken` and `end_cursor` do.
pub fn is_cursor(found: &Found) -> bool {
    const PAGING: &str = "page nextpage paging pagination continuation cursor sync scroll idempotency";
    /// In a sentence, "my previous token" may well be a credential.
    const IN_NAMES: &str = "next prev previous continue resume skip delta forward backward starting after before";
    let name: Vec<&str> = found.name().take(3).collect();
    let is_capitals = |word: &str| !word.contains(|ch: char| ch.is_ascii_lowercase());
    match name[..] {
        [last, ..] if is_among(last, "cursor pagetoken nextpagetoken nexttoken skiptoken deltatoken") => true,
        [last, place, ref rest @ ..] if is_among(last, "token") => {
            let is_after = |words| rest.iter().any(|word| is_among(word, words));
            // `PAGE_TOKEN` in the environment is a setting, and Facebook's page token is a credential.
            let is_credential = (is_capitals(place) && !is_after("next")) || is_after("facebook fb");
            let is_spaced = found.before().rsplit(place).next().is_some_and(|between| between.starts_with(' '));
            let is_place = is_among(place, PAGING) || (!is_spaced && is_among(place, IN_NAMES));
            (is_place && !is_credential) || (is_among(place, "request") && is_after("client"))
        }
        _ => false,
    }
}

/// An identifier or a phrase, such as `sk-learn-pipeline-tutorial` or `getUserPassword2`.
pub fn is_made_of_words(value: &str) -> bool {
    let known = |word: Range<usize>| {
        let with_capital = value.get(word.start.saturating_sub(1)..word.end).unwrap_or("");
        if word.len() >= 3 && (is_word(&value[word.clone()]) || (!with_capital.is_empty() && is_word(with_capital))) {
            word.len() + 1
        } else {
            0
        }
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
    // A hyphen in a long random id or cursor may happen to stand before a key's prefix.
    let lead =
        found.before().strip_suffix('-').and_then(|lead| lead.rsplit(|ch: char| !ch.is_ascii_alphanumeric()).next());
    let is_inside = lead.is_some_and(|lead| lead.len() >= 16 && !is_made_of_words(lead));
    let is_signed_cursor = value.starts_with("eyJ") && is_cursor(found);
    let is_key = !is_placeholder(value) && !is_made_of_words(value) && entropy(value.as_bytes()) >= 2.5;
    (is_key && !is_inside && !is_signed_cursor).then(|| found.range.clone())
}

fn connection(found: &Found) -> Option<Range<usize>> {
    let is_stock = ["password", "pass", "passwd", "pwd", "secret", "mypassword"]
        .contains(&found.as_str().to_ascii_lowercase().as_str());
    (!is_stock && !is_placeholder(found.as_str())).then(|| found.range.clone())
}
