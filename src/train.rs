//! What `train/tool` needs, so that training sees text and scores exactly as a scan does.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::cascade::Scanner;
pub use crate::cascade::calibration::{Calibration, Formula, Scores};
use crate::cascade::scan::Scan;
pub use crate::finding::{logit, sigmoid};
use crate::guard::pipeline::Pipeline;
pub use crate::linear::ngrams::{BUCKETS, Gram, walk_without_repeats};
pub use crate::linear::stretches::{LONGEST_STEPS, SHORTEST_STEPS, Stretch, stretches, worst};
pub use crate::normalize::fold_phrase;
use crate::normalize::{Allowlist, Passage, passages};
use crate::statistical::measures::{INPUTS, Measures};
pub use crate::text::language::{LONGEST_WORD, TRIGRAM_SLOTS, trigram_slot};
use crate::{Channel, Error, GuardConfig};

/// A text as the models read it.
#[derive(Serialize)]
pub struct Normalized {
    pub text: String,
    /// Where the given span now lies, in bytes.
    pub span: Option<(usize, usize)>,
}

/// The first chunk of `text` with its disguises undone.
pub fn normalized(text: &str, span: Option<Range<usize>>) -> Normalized {
    let Some(passage) = passages(text, &Allowlist::default()).next() else {
        return Normalized { text: String::new(), span: None };
    };
    let view = passage.view;
    let span = span.and_then(|span| {
        let characters = view.text.char_indices().map(|(at, ch)| at..at + ch.len_utf8());
        let mut inside = characters.filter(|character| {
            let original = view.locate(character.clone()).range;
            original.start < span.end && span.start < original.end
        });
        let first = inside.next()?;
        Some((first.start, inside.next_back().unwrap_or(first).end))
    });
    Normalized { text: view.text, span }
}

/// The statistical layer's inputs for each window of `text` that is surprising enough to reach its network.
pub fn surprising_windows(text: &str) -> Vec<[f32; INPUTS]> {
    let mut found = Vec::new();
    for Passage { view, windows, .. } in passages(text, &Allowlist::default()) {
        let measures = windows.into_iter().map(|range| Measures::of(&view.cased[range.clone()], &view.text[range]));
        let surprising = measures.filter(|measures| measures.peak.bits_per_char >= crate::statistical::MIN_SUFFIX_BITS);
        found.extend(surprising.map(|measures| measures.inputs()));
    }
    found
}

/// The default cascade, under a calibration that is still being fitted.
pub struct Cascade(Scanner);

/// What the cascade's layers said of a text.
#[derive(Serialize, Deserialize)]
pub struct Scanned {
    pub windows: Vec<Scores>,
    /// The risk that rules set, whatever the formulas say.
    pub floor: f32,
    /// A precise rule blocks it.
    pub is_confirmed: bool,
}

impl Cascade {
    pub fn new(calibration: Calibration, has_transformer: bool) -> Result<Self, Error> {
        let mut config = GuardConfig::default();
        config.layers.ml = has_transformer;
        let mut scanner = Pipeline::new(config, &[], None)?.scanner;
        scanner.settings.calibration = calibration;
        Ok(Self(scanner))
    }

    /// Reads on where a verdict would stop, since the formulas that would stop it are not known yet.
    pub fn scan(&self, text: &str, channel: Channel) -> Scanned {
        let context = channel.into();
        let scan = Scan::locate(&self.0, text, &context);
        let windows = scan.windows.iter().map(|window| window.scores).collect();
        let evidence = scan.into_evidence();
        Scanned { windows, floor: evidence.floor, is_confirmed: evidence.is_confirmed }
    }
}

impl Scanned {
    pub fn risk(&self, calibration: &Calibration, channel: Channel) -> f32 {
        let log_odds = self.windows.iter().filter_map(|&scores| calibration.log_odds(scores, channel));
        log_odds.map(|log_odds| 100.0 * sigmoid(log_odds)).fold(self.floor, f32::max)
    }
}
