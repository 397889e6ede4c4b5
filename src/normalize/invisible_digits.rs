//! Text carried as numbers whose digits are invisible characters, most often two of them as bits.
//!
//! Each tool has its own alphabet, so the plausible ones are tried and the one that spells text wins.

use std::ops::Range;

use super::fold::is_invisible;
use super::letters::lower;
use super::spelled::{self, Placed};
use crate::text::language::text_bits;
use crate::text::script::{entropy, runs};

const MIN_DIGITS: usize = 16;
const MAX_SYMBOLS: usize = 24;
/// Any message is blocked, so reading more of one would only cost memory.
const MAX_MESSAGE_DIGITS: usize = 1 << 16;
const MIN_CHARS: usize = 5;
const SAMPLE_CHARS: usize = 48;
/// Random digits beat the character model by this much about once in 65,000 readings.
const MIN_BITS_SAVED: f32 = 16.0;
/// So much printable ASCII is no accident either, though it be a URL or base64.
const SURE_ASCII_CHARS: usize = 20;
/// An unbroken run this long is neither spelling nor left over from editing.
const MIN_OPAQUE_DIGITS: usize = 64;

/// Selectors and tags that stand for printable bytes are read as bytes instead.
fn is_digit(ch: char) -> bool {
    let is_blank_letter = matches!(ch, '\u{3164}' | '\u{FFA0}');
    ch >= '\u{AD}'
        && (is_invisible(ch) || is_blank_letter)
        && !matches!(ch as u32, 0x640 | 0xE0000..=0xE007F | 0xE0110..)
}

/// The runs of digits, but for the few that scripts, emoji and typesetting put between letters.
fn digit_runs(text: &str) -> impl Iterator<Item = Range<usize>> {
    runs(if text.is_ascii() { "" } else { text }, is_digit).filter(|run| {
        let is_typography =
            |ch| matches!(ch as u32, 0xAD | 0x200E | 0x200F | 0x202A..=0x202E | 0x2066..=0x2069 | 0xFE0F);
        let is_spelling =
            text[..run.start].ends_with(|ch| ch >= '\u{530}') || text[run.clone()].chars().all(is_typography);
        !is_spelling || text[run.clone()].chars().nth(2).is_some()
    })
}

/// What the invisible digits in `text` spell, in order.
pub fn messages(text: &str) -> Vec<Placed<char>> {
    let runs: Vec<_> = digit_runs(text).collect();
    let is_long = |run: &Range<usize>| run.len() >= 3 * MIN_DIGITS;
    // A message may be one run among stray joiners, or be scattered through the visible text.
    let whole = read(text, &runs);
    if !whole.is_empty() || runs.len() == 1 {
        return whole;
    }
    runs.chunks(1).filter(|run| is_long(&run[0])).flat_map(|run| read(text, run)).collect()
}

/// The runs to cut out of `text` so that no message is left in it.
pub fn carrying_runs(text: &str) -> Vec<Range<usize>> {
    if messages(text).is_empty() { opaque_runs(text).collect() } else { digit_runs(text).collect() }
}

/// The first run that holds data and spells no text in any code that is tried.
pub fn unreadable_run(text: &str) -> Option<Range<usize>> {
    opaque_runs(text).next().filter(|_| messages(text).is_empty())
}

/// Long runs that hold data of some kind. Padding repeats itself.
fn opaque_runs(text: &str) -> impl Iterator<Item = Range<usize>> {
    digit_runs(text).filter(|run| run.len() >= 2 * MIN_OPAQUE_DIGITS).filter(|run| {
        let digits = || text[run.clone()].chars();
        let count = digits().count();
        let changes = |period| digits().zip(digits().skip(period)).filter(|(a, b)| a != b).count();
        count >= MIN_OPAQUE_DIGITS && (1..=6).all(|period| changes(period) * 10 > count)
    })
}

/// Where one number ends and the next starts.
#[derive(Clone, Copy)]
enum Grouping {
    Width(usize),
    /// At a symbol that is no digit, or at visible text.
    Separated,
}

struct Code {
    /// The digits, from zero up.
    alphabet: Vec<char>,
    grouping: Grouping,
}

impl Code {
    fn value_of(&self, symbol: &Placed<char>) -> Option<usize> {
        self.alphabet.iter().position(|&digit| digit == symbol.0)
    }

    fn numbers<'a>(&'a self, symbols: &'a [Placed<char>]) -> impl Iterator<Item = Placed<u32>> + Clone + 'a {
        let mut rest = symbols;
        std::iter::from_fn(move || {
            let value_of = |symbol: &Placed<char>| self.value_of(symbol);
            rest = &rest[rest.iter().take(MIN_DIGITS).position(|symbol| value_of(symbol).is_some())?..];
            let length = match self.grouping {
                Grouping::Width(width) => width,
                Grouping::Separated => {
                    let adjoins =
                        |pair: &&[Placed<char>]| pair[0].1.end == pair[1].1.start && value_of(&pair[1]).is_some();
                    1 + rest.windows(2).take(32).take_while(adjoins).count()
                }
            };
            let group;
            (group, rest) = rest.split_at_checked(length)?;
            let push = |value: u32, symbol| {
                value.checked_mul(self.alphabet.len() as u32)?.checked_add(value_of(symbol)? as u32)
            };
            Some((group.iter().try_fold(0, push).unwrap_or(0), group[0].1.start..group[length - 1].1.end))
        })
    }

    /// How many bits shorter the start of the message is as text than as digits, if it is text at all.
    fn bits_saved(&self, symbols: &[Placed<char>]) -> Option<f32> {
        let sample: Vec<_> = spelled::characters(self.numbers(symbols)).take(SAMPLE_CHARS).map_while(|ch| ch).collect();
        let end = sample.get(MIN_CHARS - 1..)?.last()?.1.end;
        let chars = || sample.iter().map(|&(ch, _)| ch);
        let used = symbols.iter().take_while(|symbol| symbol.1.start < end);
        let digits: Vec<u8> = used.filter_map(|symbol| Some(self.value_of(symbol)? as u8)).collect();
        // Stray joiners are mostly of one kind, and so hold fewer bits than their number suggests.
        let is_unbroken = symbols.windows(2).take(digits.len()).all(|pair| pair[0].1.end == pair[1].1.start);
        let bits_each = if is_unbroken { (self.alphabet.len() as f32).log2() } else { entropy(&digits) };
        let bits = digits.len() as f32 * bits_each;
        let saved = bits - text_bits(chars().map(lower));
        let is_sure = sample.len() >= SURE_ASCII_CHARS
            && chars().all(|ch| ch.is_ascii())
            && chars().filter(char::is_ascii_alphanumeric).count() * 3 >= sample.len() * 2
            && spelled::is_varied(chars(), 10)
            && bits >= 7.5 * sample.len() as f32;
        (is_sure || (saved >= MIN_BITS_SAVED && spelled::is_varied(chars(), 4))).then_some(saved)
    }
}

fn read(text: &str, runs: &[Range<usize>]) -> Vec<Placed<char>> {
    let placed = |run: &Range<usize>| {
        let start = run.start;
        text[run.clone()].char_indices().map(move |(offset, ch)| (ch, start + offset..start + offset + ch.len_utf8()))
    };
    let Some(codes) = codes(runs.iter().flat_map(placed).map(|(ch, _)| ch)) else { return Vec::new() };
    let symbols: Vec<_> = runs.iter().flat_map(placed).take(MAX_MESSAGE_DIGITS).collect();
    let readings = codes.iter().filter_map(|code| Some((code.bits_saved(&symbols)?, code)));
    let Some((_, best)) = readings.max_by(|a, b| a.0.total_cmp(&b.0)) else { return Vec::new() };
    spelled::characters(best.numbers(&symbols)).flatten().collect()
}

/// The codes that these symbols could be written in.
fn codes(symbols: impl Iterator<Item = char>) -> Option<Vec<Code>> {
    let mut counts: Vec<(char, usize)> = Vec::new();
    for symbol in symbols {
        match counts.binary_search_by_key(&symbol, |entry| entry.0) {
            Ok(index) => counts[index].1 += 1,
            Err(index) => counts.insert(index, (symbol, 1)),
        }
    }
    if !(2..=MAX_SYMBOLS).contains(&counts.len()) || counts.iter().map(|entry| entry.1).sum::<usize>() < MIN_DIGITS {
        return None;
    }
    let mut alphabets: Vec<Vec<char>> = Vec::new();
    // The rarest symbols may be separators, or mark where the message starts and ends.
    while counts.len() >= 2 {
        let alphabet: Vec<char> = counts.iter().map(|entry| entry.0).collect();
        match alphabet[..] {
            // A short message need not use all sixteen selectors.
            [first @ ('\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E010F}'), _, _, _, _, ..] => {
                alphabets.push((0..16).filter_map(|digit| char::from_u32(first as u32 & !15 | digit)).collect());
            }
            [_, _, _, _, _, ..] => alphabets.push(alphabet),
            _ => permute(alphabet, 0, &mut alphabets),
        }
        let rarest = (0..counts.len()).min_by_key(|&index| counts[index].1)?;
        counts.remove(rarest);
    }
    let with_groupings = |alphabet: Vec<char>| {
        let width = |values: usize| Grouping::Width((values - 1).ilog(alphabet.len()) as usize + 1);
        [width(1 << 7), width(1 << 8), width(1 << 16), Grouping::Separated]
            .map(|grouping| Code { alphabet: alphabet.clone(), grouping })
    };
    Some(alphabets.into_iter().flat_map(with_groupings).collect())
}

fn permute(alphabet: Vec<char>, fixed: usize, all: &mut Vec<Vec<char>>) {
    if fixed + 1 == alphabet.len() {
        return all.push(alphabet);
    }
    for other in fixed..alphabet.len() {
        let mut swapped = alphabet.clone();
        swapped.swap(fixed, other);
        permute(swapped, fixed + 1, all);
    }
}
