//! A text as the fit sees it: the very pieces, buckets and scores of a scan.

use crate::cascade::scan::Scan;
use crate::guard::pipeline::Pipeline;
use crate::linear::ngrams::Ngrams;
use crate::linear::{sentences, shipped_piece_score};
use crate::normalize::passages;
use crate::{Channel, Context};

/// A stretch of text that the logistic model scores at once.
pub struct Piece {
    /// The text's log-odds without a tuning, if this piece were to decide them.
    pub log_odds: f32,
    pub words: Vec<u32>,
    pub chars: Vec<u32>,
    /// Empty unless weights on embeddings are to be fitted.
    pub embedding: Vec<f32>,
}

pub enum Label {
    Attack,
    Ordinary,
}

/// A text whose log-odds should be at least `goal` if it is an attack, and otherwise at most.
pub struct Example {
    pub pieces: Vec<Piece>,
    pub label: Label,
    pub goal: f32,
}

/// What a guard makes of a text, before any tuning.
pub struct Reading {
    /// The risk that no model can lower.
    pub floor: f32,
    pub pieces: Vec<Piece>,
}

impl Reading {
    pub fn of(pipeline: &Pipeline, text: &str, channel: Channel, is_embedded: bool) -> Self {
        let context = Context::from(channel);
        // A tuning may lower the window at which a plain scan would have stopped.
        let scan = Scan::locate(&pipeline.scanner, text, &context);
        let mut scanned = scan.windows.iter().peekable();
        let mut ngrams = Ngrams::default();
        let mut pieces: Vec<Piece> = Vec::new();
        for passage in passages(text, &pipeline.scanner.allowlist) {
            for range in &passage.windows {
                // The scan leaves out the windows that two chunks share.
                let place = passage.view.locate(range.clone());
                let Some(window) = scanned.next_if(|window| window.place == place) else { continue };
                let Some(log_odds) = scan.untuned_log_odds(window.scores) else { continue };
                let window = &passage.view.text[range.clone()];
                pieces.extend(pieces_of(window, log_odds, channel, &mut ngrams));
                // A prompt's window is one piece.
                if let Some(piece) = pieces.last_mut().filter(|_| is_embedded && channel == Channel::Prompt) {
                    piece.embedding = crate::examples::embed(window).unwrap_or_default();
                }
            }
        }
        Self { floor: scan.floor(), pieces }
    }

    /// A text's log-odds are those of its highest piece.
    pub fn log_odds(&self) -> f32 {
        highest_log_odds(&self.pieces)
    }
}

fn highest_log_odds(pieces: &[Piece]) -> f32 {
    pieces.iter().map(|piece| piece.log_odds).fold(f32::MIN, f32::max)
}

/// The highest piece gets the window's log-odds, and the others stay as far below it as the shipped weights put them.
fn pieces_of(window: &str, window_log_odds: f32, channel: Channel, ngrams: &mut Ngrams) -> Vec<Piece> {
    let read = |range: std::ops::Range<usize>| {
        let log_odds = shipped_piece_score(&window[range], channel, ngrams);
        Piece { log_odds, words: ngrams.words.clone(), chars: ngrams.chars.clone(), embedding: Vec::new() }
    };
    let mut pieces: Vec<Piece> = sentences::pieces(window, channel).into_iter().map(read).collect();
    let lift = window_log_odds - highest_log_odds(&pieces);
    pieces.iter_mut().for_each(|piece| piece.log_odds += lift);
    pieces
}
