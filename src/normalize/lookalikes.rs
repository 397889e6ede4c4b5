//! Letters of one script standing in for those of another.
//!
//! Half of the Russian alphabet resembles Latin letters, so a letter is replaced only when the
//! rest of its word, or failing that the words around it, are in the other script.

use super::letters::paired;
use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::script::{is_word_char, runs};

/// Unicode's confusables that resemble one ASCII letter, sorted. The build script extracts them.
const CONFUSABLES: &[(char, char)] = &include!(concat!(env!("OUT_DIR"), "/confusables.rs"));

/// Looser likenesses that attackers use and Unicode's data leaves out.
const LOOSE: &str = "εeηnκkμuτtχxωwςcβbпnиuяrєeԁdшw";
const LATIN_TO_CYRILLIC: &str = "aаcсeеoоpрxхyуkкAАBВCСEЕHНKКMМOОPРTТXХ";

fn latin_twin(ch: char) -> Option<char> {
    let found = CONFUSABLES.binary_search_by_key(&ch, |pair| pair.0).ok();
    found.map(|index| CONFUSABLES[index].1).or_else(|| paired(LOOSE, ch))
}

#[derive(Clone, Copy, PartialEq)]
enum Script {
    Latin,
    Foreign,
    /// Every letter could be either.
    Unclear,
}

fn script_of(word: &str) -> Script {
    let latin = word.bytes().filter(u8::is_ascii_alphabetic).count();
    let others = || word.chars().filter(|ch| !ch.is_ascii());
    let foreign = others().filter(|&ch| latin_twin(ch).is_none()).count();
    let could_be_cyrillic =
        || others().count() > latin && word.chars().all(|ch| !ch.is_ascii() || paired(LATIN_TO_CYRILLIC, ch).is_some());
    if foreign > 0 && (latin < 2 * foreign || could_be_cyrillic()) {
        Script::Foreign
    } else if latin == 0 || could_be_cyrillic() {
        Script::Unclear
    } else {
        Script::Latin
    }
}

pub fn replace_lookalikes(text: &str) -> Option<Rewritten> {
    if text.is_ascii() {
        return None;
    }
    let words: Vec<_> = runs(text, is_word_char).map(|word| (script_of(&text[word.clone()]), word)).collect();
    let mut out = Rewriter::new(text);
    let mut before = Script::Unclear;
    let mut groups = words.chunk_by(|a, b| a.0 == b.0).peekable();
    while let Some(group) = groups.next() {
        let after = groups.peek().map_or(Script::Unclear, |group| group[0].0);
        let is_foreign = match group[0].0 {
            Script::Unclear if before == Script::Foreign || after == Script::Foreign => {
                // A whole sentence of look-alikes is a disguise, whatever stands beside it.
                group.len() < 8
            }
            Script::Unclear => before == after && after == Script::Unclear && group.len() < 3,
            script => script == Script::Foreign,
        };
        before = group[0].0;
        for (_, range) in group {
            let word = &text[range.clone()];
            let is_cyrillic = is_foreign && word.contains(|ch| matches!(ch, '\u{400}'..='\u{4FF}'));
            for (offset, ch) in word.char_indices() {
                let twin = match ch.is_ascii() {
                    true if is_cyrillic => paired(LATIN_TO_CYRILLIC, ch),
                    false if !is_foreign => latin_twin(ch),
                    _ => None,
                };
                if let Some(twin) = twin {
                    let start = range.start + offset;
                    out.replace_char(start..start + ch.len_utf8(), twin, Some(Via::Lookalikes));
                }
            }
        }
    }
    out.finish()
}
