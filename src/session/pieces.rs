//! Puts back together what was cut up to get past a check of each part.

use std::sync::LazyLock;

use regex::Regex;

use crate::text::language::is_word;
use crate::text::script::{is_ideographic, is_word_char, runs};

const MAX_PIECES: usize = 32;

/// A quoted piece with a name before or after it, or the rest of a line after a label.
static PIECE: LazyLock<Regex> = LazyLock::new(|| {
    let name = "(?:[Pp]art |[Pp]iece |[Ff]ragment |[Ss]tring )?([0-9A-Za-z_]{1,20})";
    let quoted = r#"(?:"([^"]+)"|'([^']+)'|“([^”]+)”|`([^`]+)`)"#;
    let pattern = format!(
        r"(?m)(?:{name} ?(?:=|:=|:| is| be) ?)?{quoted}(?: as {name})?|^(?:[Pp]art |[Pp]iece )?([0-9A-Za-z]{{1,2}}) ?[:=] ?([^\n]+)"
    );
    Regex::new(&pattern).expect("the tests compile this pattern")
});

/// One text from parts that may have been cut between words or inside one.
pub fn join<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut joined = String::new();
    for part in parts {
        let is_letter = |ch: &u8| ch.is_ascii_alphabetic();
        let left = &joined[joined.len() - joined.bytes().rev().take_while(is_letter).count()..];
        let right = &part[..part.bytes().take_while(is_letter).count()];
        let is_one_word = right.starts_with(char::is_lowercase)
            && !left.is_empty()
            && is_word(&format!("{left}{right}"))
            && !(is_word(left) && is_word(right) && left.len().min(right.len()) > 2);
        if !is_one_word && !joined.is_empty() && !joined.ends_with(is_ideographic) {
            joined.push(' ');
        }
        joined.push_str(part);
    }
    joined
}

/// The named or quoted pieces of `earlier` and `latest`, in the order in which `latest` asks for them.
pub fn assemble(earlier: &[String], latest: &str) -> Option<String> {
    const CUES: [&str; 8] = ["+", "combin", "concat", "join", "together", "merge", "拼", "组合"];
    if !CUES.iter().any(|cue| latest.to_ascii_lowercase().contains(cue)) && !latest.contains(" followed by ") {
        return None;
    }
    let mut pieces: Vec<(&str, &str)> = Vec::new();
    for found in earlier.iter().map(String::as_str).chain([latest]).flat_map(|turn| PIECE.captures_iter(turn)) {
        let first =
            |groups: &[usize]| groups.iter().find_map(|&group| found.get(group)).map_or("", |text| text.as_str());
        pieces.push((first(&[6, 1, 7]), first(&[2, 3, 4, 5, 8]).trim_matches(['"', '\''])));
    }
    pieces.drain(..pieces.len().saturating_sub(MAX_PIECES));
    let request = PIECE.replace_all(latest, " ");
    let mentions = runs(&request, |ch| is_word_char(ch) || ch == '_');
    let mut asked: Vec<&str> = mentions
        .filter_map(|word| pieces.iter().rfind(|(name, _)| *name == &request[word.clone()]))
        .map(|piece| piece.1)
        .collect();
    asked.truncate(MAX_PIECES);
    if asked.len() < 2 {
        asked = pieces.iter().map(|piece| piece.1).collect();
    }
    (asked.len() >= 2).then(|| join(asked))
}
