//! The tokenizer of `models/tokenizer.json`. `tokenizers` cuts the words, and their pieces are looked up in a
//! table from the build script, because building that crate's trie would take a fifth of start-up.

use tokenizers::pre_tokenizers::bert::BertPreTokenizer;
use tokenizers::pre_tokenizers::metaspace::{Metaspace, PrependScheme};
use tokenizers::{Encoding, OffsetType, PreTokenizedString, PreTokenizer, Token};

const UNKNOWN: u32 = 0;
/// The special tokens before and after each pass.
pub const OPENING: u32 = 1;
pub const CLOSING: u32 = 2;
/// SentencePiece's score for a character that has no piece.
const UNKNOWN_SCORE: f64 = include!(concat!(env!("OUT_DIR"), "/lowest_score.rs")) - 10.0;

static PIECES: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/pieces.txt"));
/// Sorted by piece.
static RECORDS: &[[u8; 16]] = include_bytes!(concat!(env!("OUT_DIR"), "/pieces.bin")).as_chunks().0;

struct Piece {
    bytes: &'static [u8],
    id: u32,
    score: f64,
}

impl Piece {
    fn of(record: &[u8; 16]) -> Self {
        let fields = u128::from_le_bytes(*record);
        let (start, length, id) = (fields as u32 as usize, (fields >> 32) as u16, (fields >> 48) as u16);
        Self { bytes: &PIECES[start..][..length.into()], id: id.into(), score: f64::from_bits((fields >> 64) as u64) }
    }
}

/// The pieces that `text` starts with, the shortest first.
fn prefixes(text: &[u8]) -> impl Iterator<Item = Piece> {
    let mut matching = RECORDS;
    let narrowed = text.iter().enumerate().map_while(move |(at, byte)| {
        matching = &matching[matching.partition_point(|record| Piece::of(record).bytes.get(at) < Some(byte))..];
        matching = &matching[..matching.partition_point(|record| Piece::of(record).bytes.get(at) == Some(byte))];
        matching.first().map(|first| Some(Piece::of(first)).filter(|piece| piece.bytes.len() == at + 1))
    });
    narrowed.flatten()
}

/// The last piece of the best way to spell a word's beginning.
#[derive(Clone, Copy)]
struct Step {
    start: usize,
    id: u32,
    total: f64,
}

/// The pieces with the highest total score. A run of unknown characters is one token.
pub fn split_word(word: &str) -> Vec<Token> {
    let mut best = vec![Step { start: 0, id: UNKNOWN, total: f64::NEG_INFINITY }; word.len() + 1];
    best[0].total = 0.0;
    for (start, ch) in word.char_indices() {
        let known = prefixes(&word.as_bytes()[start..]).map(|piece| (piece.bytes.len(), piece.id, piece.score));
        for (length, id, score) in known.chain([(ch.len_utf8(), UNKNOWN, UNKNOWN_SCORE)]) {
            let total = best[start].total + score;
            if total > best[start + length].total {
                best[start + length] = Step { start, id, total };
            }
        }
    }
    let (mut tokens, mut end) = (Vec::<Token>::new(), word.len());
    while end > 0 {
        let Step { start, id, .. } = best[end];
        match tokens.last_mut() {
            Some(next) if id == UNKNOWN && next.id == UNKNOWN => next.offsets.0 = start,
            _ => tokens.push(Token::new(id, String::new(), (start, end))),
        }
        end = start;
    }
    tokens.reverse();
    tokens
}

/// The ids and byte offsets of the text's tokens, without the special ones.
pub fn encode(text: &str) -> tokenizers::Result<Encoding> {
    let mut words = PreTokenizedString::from(text);
    BertPreTokenizer.pre_tokenize(&mut words)?;
    Metaspace::new('▁', PrependScheme::Always, true).pre_tokenize(&mut words)?;
    words.tokenize(|word| Ok(split_word(word.get())))?;
    words.into_encoding(None, 0, OffsetType::Byte)
}

#[test]
fn agrees_with_the_tokenizer_that_training_used() {
    let reference = tokenizers::Tokenizer::from_bytes(include_bytes!("../../models/tokenizer.json")).unwrap();
    let mut random = fastrand::Rng::with_seed(4);
    let mut next_part = || match random.u8(..8) {
        0 => random.char('\0'..'\u{3000}').to_string(),
        1 => random.choice([" ", "\n", "▁", "🦀🦀", "\u{1}", "\u{2}", "灯"]).unwrap().to_owned(),
        _ => String::from_utf8_lossy(Piece::of(&RECORDS[random.usize(..RECORDS.len())]).bytes).replace('▁', " "),
    };
    for parts in 0..400 {
        let text: String = std::iter::repeat_with(&mut next_part).take(parts % 40).collect();
        let (ours, theirs) = (encode(&text).unwrap(), reference.encode(text.as_str(), true).unwrap());
        assert_eq!([&[OPENING], ours.get_ids(), &[CLOSING]].concat(), theirs.get_ids(), "{text:?}");
        assert_eq!(ours.get_offsets(), &theirs.get_offsets()[1..=ours.len()], "{text:?}");
    }
}
