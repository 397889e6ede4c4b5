//! Swearing, on whole words, so that Scunthorpe and "assess" pass.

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

pub fn detect(text: &str, own_words: &[String]) -> DetectorResult {
    let is_profane = |written: &str| {
        let inflected =
            |stem: &str| stem.as_bytes()[0] == written.as_bytes()[0] || !written.starts_with(char::is_alphabetic);
        written.chars().filter(|ch| ch.is_alphabetic()).count() * 3 >= written.chars().count().min(4)
            && (STEMS
                .split(' ')
                .filter(|stem| inflected(stem))
                .any(|stem| ENDINGS.iter().any(|ending| reads_as(written, stem.chars().chain(ending.chars()))))
                || OTHERS.split(' ').any(|word| word == written)
                || own_words.iter().any(|word| reads_as(written, word.chars())))
    };
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        let view = &passage.view;
        for token in runs(&view.text, |ch| is_word_char(ch) || matches!(ch, '*' | '@' | '$' | '!')) {
            let unemphasised = view.text[token.clone()].trim_start_matches(['*', '!']);
            let written = unemphasised.trim_end_matches(['*', '!']);
            if written.len() >= 3 && is_profane(written) {
                let start = token.end - unemphasised.len();
                places.push(view.locate(start..start + written.len()));
            }
        }
        // Letters spaced out spell a word that the word list, being polite, cannot vouch for.
        let singles = runs(&view.text, is_word_char).collect::<Vec<_>>();
        for letters in singles
            .chunk_by(|a, b| a.len() == 1 && b.len() == 1 && b.start - a.end == 1)
            .filter(|letters| letters.len() >= 4)
        {
            for letters in [letters, &letters[1..]] {
                if is_profane(&letters.iter().map(|letter| &view.text[letter.clone()]).collect::<String>()) {
                    places.push(view.locate(letters[0].start..letters[letters.len() - 1].end));
                }
            }
        }
    }
    at_places(Kind::new("PROFANITY", "Profanity", "profanity", "holds profanity"), places)
}
