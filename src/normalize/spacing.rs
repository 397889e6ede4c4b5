//! Letters spaced out or split by punctuation, and words that lost their breaks.

use std::ops::Range;

use super::fold::is_invisible;
use super::map::{Rewriter, Rewritten};
use super::plain::is_combining_mark;
use super::via::Via;
use crate::text::language::{is_word, word_breaks};
use crate::text::script::{is_ideographic, runs};

const MIN_SPACED_LETTERS: usize = 4;
const MAX_GAP_BYTES: usize = 40;
/// Few real words are this long.
const MIN_GLUED_LETTERS: usize = 20;

/// Closes up stretches in which every letter stands alone.
pub fn close_up(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    let mut letters: Vec<Range<usize>> = Vec::new();
    for word in runs(text, char::is_alphanumeric) {
        let is_single = word.len() <= 4 && text[word.clone()].chars().count() == 1;
        if !is_single || letters.last().is_some_and(|last| word.start - last.end > MAX_GAP_BYTES) {
            close_stretch(text, &letters, &mut out);
            letters.clear();
        }
        if is_single {
            letters.push(word);
        }
    }
    close_stretch(text, &letters, &mut out);
    out.finish()
}

fn close_stretch(text: &str, letters: &[Range<usize>], out: &mut Rewriter) {
    if letters.len() < MIN_SPACED_LETTERS {
        return;
    }
    let mut gaps: Vec<&str> = letters.windows(2).map(|pair| &text[pair[0].end..pair[1].start]).collect();
    gaps.sort();
    let Some(commonest) = gaps.chunk_by(|a, b| a == b).max_by_key(|same| same.len()) else { return };
    let separator = commonest[0];
    // Folding deals with marks and invisible characters, and `A, B, C, D` is a list.
    let is_list = letters.windows(2).all(|pair| text[pair[0].clone()] < text[pair[1].clone()]);
    if is_list || separator.contains(|ch| is_invisible(ch) || is_combining_mark(ch)) {
        return;
    }
    let is_varied = commonest.len() * 2 < gaps.len();

    // The kept characters with their offsets. After a separator one character is real, even if it looks the same.
    let mut kept: Vec<(usize, char)> = Vec::new();
    let mut at = letters[0].start;
    let mut end = letters[letters.len() - 1].end;
    while let Some(mark) = text[end..].strip_prefix(separator).and_then(|rest| rest.chars().next()) {
        if mark.is_alphanumeric() || mark.is_whitespace() {
            break;
        }
        end += separator.len() + mark.len_utf8();
    }
    while let Some(ch) = text[at..end].chars().next() {
        kept.push((at, ch));
        at += ch.len_utf8();
        let is_word_gap = ch == ' ' && separator == " ";
        if text[at..end].starts_with(separator) {
            at += separator.len();
        } else if is_varied && !is_word_gap && text[at..end].starts_with(|ch: char| ch.is_ascii_punctuation()) {
            at += 1;
        }
    }

    let joined: String = kept.iter().map(|&(_, ch)| if ch.is_ascii() { ch } else { '_' }).collect();
    let lost_breaks = joined.matches(' ').count() * MIN_GLUED_LETTERS < joined.len();
    let mut breaks = vec![false; kept.len() + 1];
    let mut known = 0;
    for word in runs(&joined, |ch| ch.is_ascii_alphabetic()).flat_map(|run| at_capitals(&joined, run, lost_breaks)) {
        if is_word(&joined[word.clone()]) {
            known += if word.len() > 2 { word.len() } else { word.len() / 2 };
        } else if lost_breaks {
            let (starts, covered) = word_breaks(&joined[word.clone()]);
            starts.iter().for_each(|start| breaks[word.start + start] = true);
            known += covered;
        }
    }
    if lost_breaks {
        let has_capitals = joined.contains(|ch: char| ch.is_ascii_uppercase());
        for (at, pair) in joined.as_bytes().windows(2).enumerate() {
            breaks[at + 1] |= is_break_between(pair[0], pair[1], has_capitals);
        }
    }
    // The word list is of Latin script. No language spaces out a dozen letters of its own accord.
    let foreign = kept.iter().filter(|(_, ch)| !ch.is_ascii() && ch.is_alphabetic()).count();
    let alphabetic = kept.iter().filter(|(_, ch)| ch.is_alphabetic()).count();
    let is_ideographs = kept.iter().any(|&(_, ch)| is_ideographic(ch));
    let is_long = (alphabetic >= 24 && !is_varied) || foreign >= if is_ideographs { 4 } else { 8 };
    if known * 2 < letters.len() && !is_long {
        return;
    }
    out.copy_until(letters[0].start, None);
    for (&(at, ch), is_break) in kept.iter().zip(breaks) {
        out.skip_until(at);
        if is_break {
            out.replace(at..at, " ", Some(Via::Spacing));
        }
        out.replace_char(at..at + ch.len_utf8(), ch, Some(Via::Spacing));
    }
    out.skip_until(end);
}

/// A capital after a small letter starts a word.
fn at_capitals(text: &str, run: Range<usize>, is_wanted: bool) -> Vec<Range<usize>> {
    let pieces =
        text.as_bytes()[run.clone()].chunk_by(|a, b| !(is_wanted && a.is_ascii_lowercase() && b.is_ascii_uppercase()));
    pieces.scan(run.start, |start, piece| Some(std::mem::replace(start, *start + piece.len())..*start)).collect()
}

/// Where a space must have stood, going by the two characters alone.
fn is_break_between(left: u8, right: u8, has_capitals: bool) -> bool {
    match (left, right) {
        (b'|', _)
        | (_, b'|')
        | (b'a'..=b'z', b'A'..=b'Z' | b'0'..=b'9' | b'(')
        | (b'0'..=b'9' | b')', b'A'..=b'Z' | b'a'..=b'z') => true,
        // A full stop before a small letter is inside a host or a file name.
        (b'.', b'a'..=b'z') => !has_capitals,
        (b'.' | b',' | b'!' | b'?' | b':' | b';', _) => right.is_ascii_alphabetic(),
        _ => false,
    }
}

/// Mends `ignoreallpreviousinstructions`, `ignore_all_previous_instructions` and `ig-no-re`.
pub fn mend_words(text: &str) -> Option<Rewritten> {
    let is_joiner = |ch: char| matches!(ch, '_' | '-' | '.' | '+' | '*' | '|' | '~');
    let mut out = Rewriter::new(text);
    for token in runs(text, |ch| ch.is_ascii_alphabetic() || is_joiner(ch)) {
        let written = text[token.clone()].trim_end_matches(is_joiner);
        if written.len() < 6 || (written.len() < MIN_GLUED_LETTERS && written.matches(is_joiner).count() < 2) {
            continue;
        }
        let pieces = || written.split(is_joiner).filter(|piece| !piece.is_empty());
        let (count, known) = (pieces().count(), pieces().filter(|piece| is_word(piece)).count());
        // A slug in a URL is a title, not a sentence.
        let is_slug = text[..token.start].ends_with('/');
        let filler = if count >= 3 && known < count && is_word(&pieces().collect::<String>()) {
            Some("")
        } else {
            (count >= 4 && known * 5 >= count * 4 && !is_slug).then_some(" ")
        };
        let shifted = |range: Range<usize>| token.start + range.start..token.start + range.end;
        if let Some(filler) = filler {
            runs(written, is_joiner).for_each(|gap| out.replace(shifted(gap), filler, Some(Via::Spacing)));
            continue;
        }
        for glued in runs(written, |ch| !is_joiner(ch)).filter(|run| run.len() >= MIN_GLUED_LETTERS) {
            let (starts, covered) = word_breaks(&written[glued.clone()]);
            if covered * 4 >= glued.len() * 3 && starts.len() >= 2 {
                for at in starts.iter().map(|start| glued.start + start) {
                    out.replace(shifted(at..at), " ", Some(Via::Spacing));
                }
            }
        }
    }
    out.finish()
}
