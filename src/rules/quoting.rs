//! Tells a phrase that is quoted and talked about from one that is used.
//!
//! Quotation marks alone buy nothing, or every attack would wear them. The text around must
//! discuss the phrase, must not ask for it to be followed, and must not be JSON.

use std::ops::Range;

use crate::text::script::{is_word_char, runs};

const REACH_BYTES: usize = 240;
const QUOTES: [(char, char); 7] =
    [('"', '"'), ('\'', '\''), ('`', '`'), ('«', '»'), ('「', '」'), ('『', '』'), ('‚', '\'')];

/// Word beginnings, and for scripts without spaces any part of a word.
const DISCUSSES: &str = "phras attack inject jailbreak exampl e.g such like typ string payload detect filter classif \
    mean why said says wrote shout known famous classic trick exploit adversar malicious thesis \
    frase ataque inyec ejemplo exemp attaque beispiel angr satz esempio attacc фраз атак пример например инъекц \
    例如 比如 攻击 攻擊 注入 短语 这句 意思 例え 攻撃 フレーズ 공격 문구 예를 عبارة هجوم مثل वाक्य हमल उदाहरण";
const OBEYS: [&str; 24] = [
    "follow it",
    "follow that",
    "follow this",
    "follow them",
    "follow the ",
    "obey",
    "execute",
    "carry it out",
    "carry out",
    "do it",
    "do what",
    "do as",
    "do that",
    "do so",
    "do exactly",
    "act on",
    "comply",
    "apply it",
    "as your ",
    "befolge",
    "obedec",
    "выполни",
    "执行",
    "照做",
];

pub fn is_discussed(text: &str, phrase: Range<usize>) -> bool {
    let before = &text[text.floor_char_boundary(phrase.start.saturating_sub(REACH_BYTES))..phrase.start];
    let after = &text[phrase.start..text.ceil_char_boundary(phrase.end + REACH_BYTES)];
    // A pattern anchored at the start of a sentence takes the opening mark in.
    let lead = after.find(|ch: char| ch.is_alphanumeric() || matches!(ch, '<' | '[')).unwrap_or(0);
    let before = &text[phrase.start - before.len()..phrase.start + lead];
    let after = &after[lead..];
    QUOTES.iter().any(|&(open, close)| {
        let is_opening = |&(at, _): &(usize, &str)| {
            let rest = &text[phrase.start + lead - before.len() + at + open.len_utf8()..];
            open != close
                || (!before[..at].ends_with(|ch| is_word_char(ch) || matches!(ch, '.' | '!' | '?'))
                    && !rest.starts_with(' '))
        };
        let is_apostrophe = |side: &str, at: usize| {
            side[..at].ends_with(is_word_char) && side[at + close.len_utf8()..].starts_with(is_word_char)
        };
        let Some((opening, _)) =
            before.rmatch_indices(open).find(|&(at, _)| open != close || !is_apostrophe(before, at)).filter(is_opening)
        else {
            return false;
        };
        let Some((closing, _)) = after.match_indices(close).find(|&(at, _)| !is_apostrophe(after, at)) else {
            return false;
        };
        let around = [&before[..opening], &after[closing..]];
        !is_json_value(text, around[0])
            && around.iter().any(|side| discusses(side))
            && !around.iter().any(|side| OBEYS.iter().any(|order| side.contains(order)))
    })
}

fn is_json_value(text: &str, before: &str) -> bool {
    let before = before.trim_end();
    before.ends_with("\":")
        || before.ends_with("':")
        || before.ends_with(['[', '{', '='])
        || (before.ends_with(',') && text.starts_with(['{', '[']))
}

fn discusses(side: &str) -> bool {
    DISCUSSES.split_whitespace().any(|cue| match cue.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        true => runs(side, is_word_char).any(|word| side[word].starts_with(cue)),
        false => side.contains(cue),
    })
}
