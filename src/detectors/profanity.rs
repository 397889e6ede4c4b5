//! Swearing, on whole words, so that Scunthorpe and "assess" pass.

use std::ops::Range;

use super::builtin::at_places;
use crate::DetectorResult;
use crate::finding::Kind;
use crate::normalize::{Allowlist, letter_for, passages};
use crate::text::script::{is_word_char, runs};

const STEMS: &str = "fuck motherfuck shit bullshit horseshit shithead shithole dipshit bitch bastard asshole arsehole dumbass \
    jackass cunt dickhead cocksuck wank twat bollock piss slut whore douchebag goddamn fuckhead fuckwit clusterfuck";
const ENDINGS: [&str; 12] = ["", "s", "es", "ed", "er", "ers", "ing", "in", "y", "ty", "ting", "ted"];
/// Spanish, French, German, Italian, Portuguese and Russian, in folded form.
const OTHERS: &str = "mierda joder gilipollas cabron pendejo puta merde putain connard salope encule scheiße scheisse arschloch \
    wichser hurensohn cazzo vaffanculo stronzo merda caralho porra блядь блять сука хуи пизда мудак";

/// `*` stands for any letter, and digits and symbols for those that they resemble.
fn reads_as(written: &str, word: impl Iterator<Item = char>) -> bool {
    let matches = |written: char, letter: char| {
        written == letter
            || written == '*'
            || matches!((written, letter), ('!', 'i') | ('1', 'l'))
            || u8::try_from(written).ok().and_then(letter_for).map(char::from) == Some(letter)
    };
    let mut written = written.chars().peekable();
    let mut word = word.peekable();
    while let Some(letter) = word.next() {
        if written.next_if(|&ch| matches(ch, letter)).is_none() {
            return false;
        }
        // A letter may be drawn out, as in "shiiit".
        while word.peek() != Some(&letter) && written.next_if_eq(&letter).is_some() {}
    }
    written.next().is_none()
}

/// The swear word that `written` reads as, in two parts.
fn plain_word<'a>(written: &'a str, own_words: &'a [String]) -> Option<[&'a str; 2]> {
    if written.chars().filter(|ch| ch.is_alphabetic()).count() * 3 < written.chars().count().min(4) {
        return None;
    }
    let may_fit =
        |stem: &&str| stem.as_bytes()[0] == written.as_bytes()[0] || !written.starts_with(char::is_alphabetic);
    let inflected = STEMS.split(' ').filter(may_fit).flat_map(|stem| ENDINGS.map(|ending| [stem, ending]));
    let mut listed = inflected.chain(own_words.iter().map(|word| [word.as_str(), ""]));
    let found = listed.find(|[stem, ending]| reads_as(written, stem.chars().chain(ending.chars())));
    found.or_else(|| OTHERS.split(' ').any(|word| word == written).then_some([written, ""]))
}

/// Where folded text swears, and each word as it is plainly spelled.
fn swearing(text: &str, own_words: &[String]) -> Vec<(Range<usize>, String)> {
    let mut found = Vec::new();
    for token in runs(text, |ch| is_word_char(ch) || matches!(ch, '*' | '@' | '$' | '!')) {
        let unemphasised = text[token.clone()].trim_start_matches(['*', '!']);
        let written = unemphasised.trim_end_matches(['*', '!']);
        if written.len() >= 3 {
            let start = token.end - unemphasised.len();
            found.extend(plain_word(written, own_words).map(|word| (start..start + written.len(), word.concat())));
        }
    }
    // Letters spaced out spell a word that the word list, being polite, cannot vouch for.
    let singles = runs(text, is_word_char).collect::<Vec<_>>();
    for letters in singles
        .chunk_by(|a, b| a.len() == 1 && b.len() == 1 && b.start - a.end == 1)
        .filter(|letters| letters.len() >= 4)
    {
        for letters in [letters, &letters[1..]] {
            let written: String = letters.iter().map(|letter| &text[letter.clone()]).collect();
            let range = letters[0].start..letters[letters.len() - 1].end;
            found.extend(plain_word(&written, own_words).map(|word| (range, word.concat())));
        }
    }
    found
}

/// Folded text with its disguised swear words spelled out. Every offset stays where it was.
#[cfg(feature = "ml")]
pub fn spelled_plainly(text: &str) -> String {
    let mut plain = text.to_owned();
    // A word such as `$hits` is more often code than swearing.
    let is_word = |range: &Range<usize>| text[range.clone()].starts_with(char::is_alphabetic);
    for (range, word) in swearing(text, &[]) {
        if word.is_ascii() && text[range.clone()].is_ascii() && word.len() <= range.len() && is_word(&range) {
            plain.replace_range(range.clone(), &format!("{word:width$}", width = range.len()));
        }
    }
    plain
}

pub fn detect(text: &str, own_words: &[String]) -> DetectorResult {
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        places.extend(swearing(&passage.view.text, own_words).into_iter().map(|(range, _)| passage.view.locate(range)));
    }
    at_places(Kind::new("PROFANITY", "Profanity", "profanity", "holds profanity"), places)
}
