//! Fits the gate and the combining formulas on held-out rows, which the crate's own cascade has scanned.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use promptsieve::Channel;
use promptsieve::train::{Calibration, Formula, Scanned, logit, sigmoid};
use serde::Deserialize;

use crate::Outcome;
use crate::regression::{self, Case, Learned};

/// Aims for ordinary text, for prompts and for content. They lie below the presets' promises, because other
/// sources will be less like ours than these are.
const FALSE_BLOCKS: [f32; 2] = [0.006, 0.0033];
/// The same for the logistic model alone, which would otherwise catch little.
const LINEAR_FALSE_BLOCKS: [f32; 2] = [0.007, 0.005];
const FALSE_WARNINGS: f32 = 0.035;
const PERMISSIVE_FALSE_BLOCKS: f32 = 0.0007;
/// A long row joins a dozen texts, and there are few of them. They get this many times the allowance of one text.
const LONG_ROW_ALLOWANCE: f32 = 25.0;
/// The share of ordinary windows that pass the gate.
const GATE_SHARES: [f32; 2] = [0.3, 0.22];
/// A source with fewer rows counts for less, since its figure is mostly noise.
const FULL_SOURCE_ROWS: f32 = 300.0;

#[derive(Deserialize)]
pub struct Row {
    channel: Channel,
    source: String,
    is_attack: bool,
    /// How much its source counts.
    weight: f32,
    scan: Scanned,
}

/// The rows of one channel, and how much each counts among those of its kind.
struct Rows<'a> {
    rows: Vec<&'a Row>,
    weights: Vec<f32>,
    channel: usize,
}

fn is_long(row: &Row) -> bool {
    row.source.starts_with("long/")
}

/// The value above which `share` of the weight lies.
fn exceeded_by(mut weighted: Vec<(f32, f32)>, share: f32) -> f32 {
    weighted.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut left = share * weighted.iter().map(|(_, weight)| weight).sum::<f32>();
    let last = weighted.iter().find(|(_, weight)| {
        left -= weight;
        left < 0.0
    });
    last.map_or(f32::MIN, |(value, _)| *value)
}

impl<'a> Rows<'a> {
    fn of(all: &'a [Row], channel: Channel) -> Self {
        let rows: Vec<&Row> = all.iter().filter(|row| row.channel == channel).collect();
        let mut sizes = BTreeMap::new();
        rows.iter().for_each(|row| *sizes.entry((&row.source, row.is_attack)).or_insert(0.0f32) += 1.0);
        let weight = |row: &&Row| row.weight / sizes[&(&row.source, row.is_attack)].max(FULL_SOURCE_ROWS);
        Self { weights: rows.iter().map(weight).collect(), rows, channel: usize::from(channel != Channel::Prompt) }
    }

    /// The log-odds that `share` of the ordinary rows exceed, among the long ones or among the others.
    fn ordinary_tail(&self, log_odds: &[f32], among_long: bool, share: f32) -> f32 {
        let chosen = |&index: &usize| !self.rows[index].is_attack && is_long(self.rows[index]) == among_long;
        exceeded_by(
            (0..self.rows.len()).filter(chosen).map(|index| (log_odds[index], self.weights[index])).collect(),
            share,
        )
    }

    /// Fits a formula, then moves and stretches it so that each preset's threshold meets its aim.
    fn fit(&self, learned: Learned, false_blocks: f32) -> Formula {
        let cases = self.rows.iter().zip(&self.weights).filter(|(row, _)| !row.scan.is_confirmed);
        let cases = cases.map(|(row, &weight)| Case { windows: &row.scan.windows, is_attack: row.is_attack, weight });
        let fitted = regression::fit(&cases.collect::<Vec<_>>(), learned);
        let worst = |scan: &Scanned| {
            regression::worst(&fitted, learned, &scan.windows).map_or(f32::MIN, |(log_odds, _)| log_odds)
        };
        let log_odds: Vec<f32> =
            self.rows.iter().map(|row| if row.scan.is_confirmed { f32::MAX } else { worst(&row.scan) }).collect();
        let tail = |share| self.ordinary_tail(&log_odds, false, share);
        let at_block =
            tail(false_blocks).max(self.ordinary_tail(&log_odds, true, LONG_ROW_ALLOWANCE * false_blocks)) + 1e-3;
        let [warn, block, permissive] = [0.3, 0.7, 0.95].map(logit);
        let steepest = (permissive - block) / (tail(PERMISSIVE_FALSE_BLOCKS) - at_block).max(1e-3);
        let flattest = (block - warn) / (at_block - tail(FALSE_WARNINGS)).max(1e-3);
        let scale = steepest.clamp(0.6, 1.0).max(flattest);
        let Formula { bias, linear, ml, points, suffix } = fitted;
        let [linear, ml, points, suffix] = [linear, ml, points, suffix].map(|weight| weight * scale);
        Formula { bias: block + (bias - at_block) * scale, linear, ml, points, suffix }
    }

    /// The risk by the cheap layers that the wanted share of ordinary windows exceed.
    fn gate(&self, cheap: &Formula) -> f32 {
        let ordinary = (0..self.rows.len()).filter(|&index| !self.rows[index].is_attack);
        let windows = ordinary.flat_map(|index| {
            self.rows[index].scan.windows.iter().map(move |&scores| (cheap.log_odds(scores), self.weights[index]))
        });
        100.0 * sigmoid(exceeded_by(windows.collect(), GATE_SHARES[self.channel]))
    }
}

pub fn read(folder: &Path) -> Outcome<Calibration> {
    Ok(serde_json::from_slice(&fs::read(folder.join("calibration.json"))?)?)
}

/// Updates `calibration.json`, and prints each row's risk under it. Scans without the transformer come first, and
/// set the gate that the scans with it go by.
pub fn fit(all: &[Row], folder: &Path, has_transformer: bool) -> Outcome<()> {
    let mut calibration = read(folder)?;
    for channel in [Channel::Prompt, Channel::Document] {
        let rows = Rows::of(all, channel);
        let index = rows.channel;
        if has_transformer {
            calibration.ml[index] = rows.fit(Learned::Ml, FALSE_BLOCKS[index]);
            calibration.both[index] = rows.fit(Learned::Both, FALSE_BLOCKS[index]);
        } else {
            calibration.linear[index] = rows.fit(Learned::Linear, LINEAR_FALSE_BLOCKS[index]);
            calibration.gate[index] = rows.gate(&calibration.linear[index]);
        }
    }
    all.iter().for_each(|row| println!("{}", row.scan.risk(&calibration, row.channel)));
    Ok(fs::write(folder.join("calibration.json"), serde_json::to_string(&calibration)? + "\n")?)
}
