//! Translates a pack's pattern into a regex over folded text. The build script shares this file.

use std::collections::BTreeMap;

use super::letters::lower;
use super::plain::push_plain;

/// Terms that use each other can grow without end.
pub const MAX_PATTERN_BYTES: usize = 100_000;

pub fn translate(pattern: &str, terms: &BTreeMap<String, String>) -> Result<String, String> {
    let expanded = expand(pattern, terms)?;
    let mut regex = String::from("(?m)");
    let mut rest = expanded.as_str();
    while let Some(ch) = rest.chars().next() {
        let length = match ch {
            '\\' => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
            _ if ch.is_ascii() => 1,
            _ => rest.find(|ch: char| ch.is_ascii()).unwrap_or(rest.len()),
        };
        let piece;
        (piece, rest) = rest.split_at(length);
        // ASCII classes keep the automata small, and a Unicode `\b` would force the slow engine.
        match piece {
            " " | r"\s" => regex.push_str("[ \n]"),
            r"\S" => regex.push_str("[^ \n]"),
            r"\b" => regex.push_str(r"(?-u:\b)"),
            r"\w" => regex.push_str("[0-9a-z_]"),
            r"\W" => regex.push_str("[^0-9a-z_]"),
            r"\d" => regex.push_str("[0-9]"),
            r"\D" => regex.push_str("[^0-9]"),
            _ if ch.is_ascii() => regex.push_str(piece),
            _ => push_folded(piece, &mut regex),
        }
    }
    Ok(regex)
}

/// Lets each run of "anything but" match bytes instead of characters, which it does alike and compiles far faster.
#[allow(dead_code, reason = "the build script only looks for literals")]
pub fn with_byte_runs(regex: String) -> String {
    let classes = ["[^ \n]", "[^[ \n].!?]", "[^[ \n].]", "[^\\n]"];
    let runs = classes.iter().flat_map(|class| ['+', '*'].map(|count| (class, count)));
    runs.fold(regex, |regex, (class, count)| {
        regex.replace(&format!("{class}{count}"), &format!("(?-u:{class}){count}"))
    })
}

fn push_folded(letters: &str, regex: &mut String) {
    let mut plain = String::new();
    push_plain(letters, &mut plain);
    for ch in plain.chars().map(lower) {
        // Full-width brackets fold to real ones.
        if r"\.+*?()|[]{}^$#&-~".contains(ch) {
            regex.push('\\');
        }
        regex.push(ch);
    }
}

fn expand(pattern: &str, terms: &BTreeMap<String, String>) -> Result<String, String> {
    let mut expanded = pattern.to_owned();
    let mut from = 0;
    while let Some(start) = expanded[from..].find("{{").map(|at| from + at) {
        let after = &expanded[start + 2..];
        let name = &after[..after.find(|ch: char| !ch.is_ascii_alphanumeric() && ch != '_').unwrap_or(after.len())];
        if name.is_empty() || !after[name.len()..].starts_with("}}") {
            from = start + 1;
            continue;
        }
        let term = terms.get(name).ok_or_else(|| format!("the term {name} is not defined"))?;
        expanded.replace_range(start..start + name.len() + 4, &format!("(?:{term})"));
        if expanded.len() > MAX_PATTERN_BYTES {
            return Err(format!("its terms expand to more than {MAX_PATTERN_BYTES} bytes; does one use itself?"));
        }
        from = start;
    }
    Ok(expanded)
}
