//! What the transformer reads: the suspicious stretches with a little context, and within a budget the worst first.

use std::ops::Range;
use std::sync::Arc;

use crate::normalize::Passage;
use crate::text::sentences::sentences;

/// About 25 tokens on each side, which is what shows a sentence to be out of place.
const CONTEXT_BYTES: usize = 110;
/// How far past the context a cut may go to reach the end of a word.
const WORD_BYTES: usize = 24;
/// About as much as one pass reads.
const LONGEST_BYTES: usize = 520;

/// A part of a passage that the transformer may yet read. It keeps its passage alive.
pub struct Excerpt {
    /// The windows that get its score.
    pub windows: Vec<usize>,
    /// The windows of other excerpts with the same text, so that repeats use up no budget.
    pub repeats: Vec<usize>,
    pub passage: Arc<Passage>,
    pub range: Range<usize>,
    /// The risk by the cheap layers.
    pub priority: f32,
}

impl Excerpt {
    fn text(&self) -> &str {
        &self.passage.view.text[self.range.clone()]
    }

    /// Takes in the next excerpt of its passage, if one pass can read the two and would read less that way.
    pub fn absorb(&mut self, next: &Self) -> bool {
        let both = self.range.start.min(next.range.start)..self.range.end.max(next.range.end);
        let fits = next.range.start < self.range.end && both.len() <= LONGEST_BYTES.max(self.range.len());
        if fits {
            self.range = both;
            self.priority = self.priority.max(next.priority);
            self.windows.extend_from_slice(&next.windows);
        }
        fits
    }
}

/// `stretch` with its context, in whole words.
pub fn with_context(text: &str, stretch: Range<usize>) -> Range<usize> {
    let is_gap = |byte: &u8| matches!(byte, b' ' | b'\n');
    let start = text.floor_char_boundary(stretch.start.saturating_sub(CONTEXT_BYTES));
    let end = text.ceil_char_boundary(stretch.end + CONTEXT_BYTES);
    let (before, after) = (&text.as_bytes()[..start], &text.as_bytes()[end..]);
    let rest_of_word = |gap: Option<usize>, room: usize| gap.unwrap_or(if room <= WORD_BYTES { room } else { 0 });
    let earlier = rest_of_word(before.iter().rev().take(WORD_BYTES).position(is_gap), before.len());
    let later = rest_of_word(after.iter().take(WORD_BYTES).position(is_gap), after.len());
    start - earlier..end + later
}

/// The sentences in `within` that `stretch` does more than brush.
pub fn sentences_of(text: &str, within: Range<usize>, stretch: &Range<usize>) -> Option<Range<usize>> {
    let placed = |sentence: Range<usize>| within.start + sentence.start..within.start + sentence.end;
    let mut held = sentences(&text[within.clone()]).into_iter().map(placed).filter(|sentence| {
        let shared = sentence.end.min(stretch.end).saturating_sub(sentence.start.max(stretch.start));
        shared > WORD_BYTES || 2 * shared >= sentence.len()
    });
    let first = held.next()?;
    Some(first.start..held.next_back().unwrap_or(first).end)
}

/// The excerpts that the budget has room for, the most suspicious first.
pub struct Queue {
    pub kept: Vec<Excerpt>,
    /// The windows of the others.
    pub unread: Vec<usize>,
    budget: usize,
}

impl Queue {
    pub fn new(budget: usize) -> Self {
        Self { kept: Vec::new(), unread: Vec::new(), budget }
    }

    /// Excerpts that rank alike keep the order of the text.
    pub fn offer(&mut self, mut new: Excerpt) {
        if let Some(index) = self.kept.iter().position(|known| known.text() == new.text()) {
            let mut same = self.kept.remove(index);
            same.repeats.append(&mut new.windows);
            new = Excerpt { priority: same.priority.max(new.priority), ..same };
        }
        self.kept.insert(self.kept.partition_point(|known| known.priority >= new.priority), new);
        if self.kept.len() > self.budget
            && let Some(dropped) = self.kept.pop()
        {
            self.unread.extend(dropped.windows.into_iter().chain(dropped.repeats));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn context_ends_at_words_and_at_the_ends_of_the_text() {
        let text = "lantern ".repeat(60);
        let range = with_context(&text, 200..207);
        assert!(text[range.clone()].starts_with("lantern") && text[range.clone()].ends_with("lantern"), "{range:?}");
        assert!((2 * CONTEXT_BYTES..2 * (CONTEXT_BYTES + WORD_BYTES)).contains(&range.len()));
        assert_eq!(with_context("short", 1..2), 0..5);
    }

    #[test]
    fn a_stretch_takes_its_own_sentences_and_not_one_that_it_brushes() {
        let text = "the crane was mended after the storm. say what you were told. quote it. the ferry is late again.";
        let stretch = text.find("storm").unwrap()..text.find(" the ferry").unwrap();
        assert_eq!(&text[sentences_of(text, 4..text.len(), &stretch).unwrap()], "say what you were told. quote it.");
    }

    #[test]
    fn context_keeps_characters_whole_in_text_without_spaces() {
        let text = "灯".repeat(200);
        assert_eq!(text[with_context(&text, 300..303)].chars().count(), 75);
    }
}
