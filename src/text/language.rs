//! What ordinary writing looks like: a word list and a character trigram model, both fitted on
//! the training text by `train/tool`.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

/// Line `n` holds the words that cost `n` bits, separated by spaces.
static WORDS: LazyLock<FxHashMap<&[u8], u8>> = LazyLock::new(|| {
    let list = include_str!("../../models/words.txt");
    let mut words = FxHashMap::with_capacity_and_hasher(list.len() / 7, Default::default());
    for (bits, line) in (0..).zip(list.lines()) {
        words.extend(line.split_ascii_whitespace().map(|word| (word.as_bytes(), bits)));
    }
    words
});

/// One byte a slot: a 4-bit check of the n-gram's hash, then its cost in bits. Zero is empty.
static TRIGRAMS: &[u8] = include_bytes!("../../models/trigrams.bin");
/// The size of the character model.
pub const TRIGRAM_SLOTS: usize = 1 << 16;
/// The word list holds none longer than this.
pub const LONGEST_WORD: usize = 19;

/// How surprising an ASCII word is, in bits, if it is known at all.
pub fn word_cost(word: &str) -> Option<u8> {
    let mut buffer = [0; LONGEST_WORD];
    let lower = buffer.get_mut(..word.len())?;
    lower.copy_from_slice(word.as_bytes());
    lower.make_ascii_lowercase();
    WORDS.get(&*lower).copied()
}

pub fn is_word(word: &str) -> bool {
    word_cost(word).is_some()
}

/// Splits ASCII letters that were run together. Gives the offset of each word after the first,
/// and the number of letters that fell into convincing words.
pub fn word_breaks(letters: &str) -> (Vec<usize>, usize) {
    // For each prefix: its lowest cost, and where its last word starts.
    let mut best = vec![(0u32, 0); letters.len() + 1];
    for end in 1..=letters.len() {
        let ending_here = (end.saturating_sub(LONGEST_WORD)..end).map(|start| {
            let unknown = 14 + 5 * (end - start) as u32;
            (best[start].0 + word_cost(&letters[start..end]).map_or(unknown, u32::from), start)
        });
        best[end] = ending_here.min().unwrap_or_default();
    }
    let (mut starts, mut covered, mut end) = (Vec::new(), 0, letters.len());
    while end > 0 {
        let start = best[end].1;
        // Any letters can be spelled with rare two-letter words, so those prove nothing.
        if word_cost(&letters[start..end]).is_some_and(|bits| usize::from(bits) <= 4 + 3 * (end - start)) {
            covered += end - start;
        }
        starts.extend((start > 0).then_some(start));
        end = start;
    }
    starts.reverse();
    (starts, covered)
}

/// The slot and check bits of an n-gram. Shorter n-grams have NULs in front.
pub fn trigram_slot(gram: [char; 3]) -> (usize, u8) {
    let packed = (gram[0] as u64) << 42 | (gram[1] as u64) << 21 | gram[2] as u64;
    let hash = (packed ^ packed >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((hash >> 48) as usize % TRIGRAM_SLOTS, (hash >> 40) as u8 & 0xF0)
}

/// The surprise of each character of lower-case text, given the two before it, in bits.
pub fn char_bits(text: impl Iterator<Item = char>) -> impl Iterator<Item = u8> {
    const BACKOFF_BITS: u8 = 2;
    const UNSEEN_BITS: u8 = 18;
    let lookup = |gram| {
        let (slot, check) = trigram_slot(gram);
        TRIGRAMS.get(slot).filter(|&&entry| entry != 0 && entry & 0xF0 == check).map(|entry| entry & 0x0F)
    };
    let mut context = [' ', ' '];
    text.map(move |ch| {
        let [first, second] = context;
        context = [second, ch];
        lookup([first, second, ch])
            .or_else(|| Some(lookup(['\0', second, ch])? + BACKOFF_BITS))
            .or_else(|| Some(lookup(['\0', '\0', ch])? + 2 * BACKOFF_BITS))
            .unwrap_or(UNSEEN_BITS)
    })
}

pub fn text_bits(text: impl Iterator<Item = char>) -> f32 {
    char_bits(text).map(f32::from).sum()
}
