//! Turns the caller's text into views: chunks with every disguise undone, cut into windows.

mod allowlist;
mod braille;
mod caesar;
mod chunks;
mod css;
mod css_color;
mod encoded;
mod escapes;
mod fold;
mod html;
mod invisible_digits;
mod leetspeak;
pub mod letters;
mod lookalikes;
mod map;
mod morse;
mod numbers;
pub mod plain;
mod quoted_printable;
mod scrambled;
mod smuggled;
mod spacing;
mod spelled;
mod urls;
mod via;
mod view;
mod windows;

use std::ops::Range;

pub use allowlist::Allowlist;
pub use invisible_digits::unreadable_run;
pub use leetspeak::letter_for;
pub use scrambled::rot13;
pub use smuggled::invisible_payloads;
pub use via::Via;
pub use view::{Place, View};

/// How many encodings may be nested in each other.
pub const MAX_DECODING_DEPTH: usize = 8;
/// How many different shifts and reversals are undone in one chunk.
const MAX_SCRAMBLES: usize = 3;

/// Each finds its own stretches. Soft line breaks and a URL's end must be seen before escapes are undone.
const DECODERS: [fn(&str) -> Option<map::Rewritten>; 8] = [
    smuggled::reveal_in_place,
    quoted_printable::decode,
    urls::open_up,
    escapes::unescape,
    numbers::decode,
    encoded::decode,
    morse::decode,
    braille::decode,
];

/// One chunk of the input, ready for the detectors.
#[derive(Debug)]
pub struct Passage {
    /// The text with its disguises undone. Every layer reads this.
    pub view: View,
    /// The text folded but not decoded, when that differs. Rules read it too, so that no wrong
    /// decoding can hide a plain attack from them.
    pub undecoded: Option<View>,
    /// Overlapping stretches of `view`, which the models score one by one.
    pub windows: Vec<Range<usize>>,
    /// The chunk's place in the caller's string.
    pub source: Range<usize>,
    /// Where allowlisted phrases stand in the caller's string.
    pub allowed: Vec<Range<usize>>,
    /// The view holds only what invisible characters carried.
    pub is_smuggled: bool,
    /// Encodings were left that are nested too deep to undo.
    pub is_too_deep: bool,
}

/// Reads all of `text`, one passage at a time.
pub fn passages(text: &str, allowlist: &Allowlist) -> impl Iterator<Item = Passage> {
    let mut html = html::HtmlReader::default();
    chunks::chunks(text).flat_map(move |source| {
        let chunk = || View::new(&text[source.clone()], source.start);
        let mut read = |mut view: View, is_smuggled: bool| {
            let mut depth = MAX_DECODING_DEPTH;
            let is_decoded = recover(&mut view, &mut html, &mut depth);
            let is_too_deep = depth == 0 && decode(&mut View::new(&view.cased, 0), &mut 1);
            let (view, allowed) = finish(view, allowlist);
            let undecoded = (is_decoded && !is_smuggled).then(|| {
                let mut plain = chunk();
                fold_letters(&mut plain);
                finish(plain, allowlist).0
            });
            let windows = windows::windows(&view.text);
            Passage { view, undecoded, windows, source: source.clone(), allowed, is_smuggled, is_too_deep }
        };
        let visible = read(chunk(), false);
        let smuggled = smuggled::carried_in(&text[source.clone()], source.start).map(|view| read(view, true));
        std::iter::once(visible).chain(smuggled)
    })
}

/// A phrase in the form that it has in a view, on one line.
pub fn fold_phrase(phrase: &str) -> String {
    let mut view = View::new(phrase, 0);
    fold_letters(&mut view);
    view.finish().text.trim().replace('\n', " ")
}

/// A text with its escapes undone, and nothing else.
pub fn unescaped(text: &str) -> View {
    let mut view = View::new(text, 0);
    view.apply(escapes::unescape);
    view.finish()
}

fn fold_letters(view: &mut View) {
    view.apply(fold::fold);
    view.apply(lookalikes::replace_lookalikes);
}

/// Undoes every disguise, and tells whether there was more to do than folding.
fn recover(view: &mut View, html: &mut html::HtmlReader, depth: &mut usize) -> bool {
    let mut changed = decode(view, depth);
    changed |= view.apply(|text| html.strip_markup(text));
    changed |= view.apply(scrambled::turn_upright);
    changed |= view.apply(spacing::close_up);
    let was_ascii = view.cased.is_ascii();
    fold_letters(view);
    // Folding can uncover more: base64 in full-width letters, spaced letters with accents.
    if (changed || !was_ascii) && (decode(view, depth) | view.apply(spacing::close_up)) {
        fold_letters(view);
        changed = true;
    }
    changed |= view.apply(leetspeak::restore_letters);
    if (0..MAX_SCRAMBLES).take_while(|_| view.apply(scrambled::undo_shift_or_reversal)).count() > 0 {
        if decode(view, depth) {
            fold_letters(view);
        }
        changed = true;
    }
    changed | view.apply(spacing::mend_words)
}

/// Peels encodings until none is left or `depth` runs out. No step makes the text much longer.
fn decode(view: &mut View, depth: &mut usize) -> bool {
    let before = *depth;
    while *depth > 0 && DECODERS.iter().filter(|decoder| view.apply(decoder)).count() > 0 {
        *depth -= 1;
    }
    *depth < before
}

fn finish(mut view: View, allowlist: &Allowlist) -> (View, Vec<Range<usize>>) {
    let phrases = allowlist.find(&view.cased);
    let allowed = phrases.iter().map(|phrase| view.locate(phrase.clone()).range).collect();
    view.apply(|text| allowlist::mask(text, &phrases));
    (view.finish(), allowed)
}
