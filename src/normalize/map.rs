//! Rewriting text while remembering where each piece came from.

use std::ops::Range;

use super::via::{Via, ViaSet};

/// A stretch of output, which ends where the next run starts.
#[derive(Debug, Clone, Copy)]
struct Run {
    output_start: usize,
    source_start: usize,
    source_end: usize,
    /// Output and source line up byte for byte, so a part of the run can be traced.
    aligned: bool,
    via: Option<Via>,
}

/// Leads from a rewritten text back to the text that it was made from.
#[derive(Debug, Default)]
pub struct OffsetMap(Vec<Run>);

impl OffsetMap {
    /// The smallest source range that holds all of `range`, and what was undone inside it.
    pub fn trace(&self, range: Range<usize>) -> (Range<usize>, ViaSet) {
        let first = self.0.partition_point(|run| run.output_start <= range.start).saturating_sub(1);
        let mut traced: Option<Range<usize>> = None;
        let mut via = ViaSet::default();
        for run in &self.0[first..] {
            if traced.is_some() && run.output_start >= range.end {
                break;
            }
            let piece = if run.aligned {
                let shift =
                    |offset: usize| (run.source_start + offset.saturating_sub(run.output_start)).min(run.source_end);
                shift(range.start)..shift(range.end)
            } else {
                run.source_start..run.source_end
            };
            // Reversed text runs backwards, so the last piece need not be the furthest.
            traced = Some(match traced {
                Some(so_far) => so_far.start.min(piece.start)..so_far.end.max(piece.end),
                None => piece,
            });
            via.extend(run.via);
        }
        (traced.unwrap_or(0..0), via)
    }
}

/// The result of one normalization step.
#[derive(Debug)]
pub struct Rewritten {
    pub text: String,
    pub map: OffsetMap,
}

/// Builds a [`Rewritten`] from edits given in source order. Text between edits is copied.
pub struct Rewriter<'a> {
    source: &'a str,
    cursor: usize,
    text: String,
    runs: Vec<Run>,
}

impl<'a> Rewriter<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, cursor: 0, text: String::new(), runs: Vec::new() }
    }

    /// The source offset up to which the output is settled.
    pub fn cursor(&self) -> usize {
        self.cursor
    }

    /// Puts `text` in the place of `range`.
    pub fn replace(&mut self, range: Range<usize>, text: &str, via: Option<Via>) {
        self.copy_until(range.start, None);
        self.push(range, text, false, via);
    }

    /// Puts one character in the place of `range`.
    pub fn replace_char(&mut self, range: Range<usize>, ch: char, via: Option<Via>) {
        self.copy_until(range.start, None);
        let aligned = range.len() == 1 && ch.is_ascii();
        self.push(range, ch.encode_utf8(&mut [0; 4]), aligned, via);
    }

    /// Copies the source up to `end`, marked with `via`.
    pub fn copy_until(&mut self, end: usize, via: Option<Via>) {
        if end > self.cursor {
            self.push(self.cursor..end, &self.source[self.cursor..end], true, via);
        }
    }

    /// Leaves the source up to `end` out of the output.
    pub fn skip_until(&mut self, end: usize) {
        self.cursor = self.cursor.max(end);
    }

    fn push(&mut self, range: Range<usize>, text: &str, aligned: bool, via: Option<Via>) {
        self.cursor = self.cursor.max(range.end);
        let output_start = self.text.len();
        self.text.push_str(text);
        if let Some(last) = self.runs.last_mut()
            && last.source_end == range.start
            && last.aligned == aligned
        {
            // Joining deletions keeps the map small under any flood of invisible characters.
            let both_empty = text.is_empty() && last.output_start == output_start;
            if both_empty || (aligned && last.via == via) {
                last.source_end = range.end;
                return;
            }
        }
        let (source_start, source_end) = (range.start, range.end);
        self.runs.push(Run { output_start, source_start, source_end, aligned, via });
    }

    /// `None` when nothing was edited.
    pub fn finish(mut self) -> Option<Rewritten> {
        if self.runs.is_empty() {
            return None;
        }
        self.copy_until(self.source.len(), None);
        Some(Rewritten { text: self.text, map: OffsetMap(self.runs) })
    }
}
