//! Reads JSON lines on standard input, and runs the crate on each.
//!
//! - `baseline DIR` fits the word list and the character model.
//! - `fold` prints the folded form of each text.
//! - `normalize` prints each text as the models read it, with its span.
//! - `statistics` prints the statistical layer's inputs for each surprising window.
//! - `fit-ngrams DIR` fits the logistic model to normalized texts.
//! - `peaks DIR` prints the most suspicious stretches of each normalized text, by the model in that folder.
//! - `scan DIR lite|full` prints the layers' scores for each text, by the cascade with the calibration in that folder.
//! - `calibrate DIR lite|full` fits that module's formulas to labelled scans, and prints their risks.

mod baseline;
mod calibrate;
mod ngrams;
mod regression;

use std::error::Error;
use std::io::{self, BufRead, BufWriter, Write};
use std::ops::Range;

use promptsieve::{Channel, train};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
struct Row {
    text: String,
    #[serde(default)]
    channel: Channel,
    /// The attack's place in bytes. In a fit, a row without one is ordinary.
    span: Option<(usize, usize)>,
    /// Whether every word of the span belongs to the attack.
    #[serde(default)]
    is_exact: bool,
    /// How much the row counts in a fit.
    weight: Option<f64>,
}

impl Row {
    fn span(&self) -> Option<Range<usize>> {
        self.span.map(|(start, end)| start..end)
    }
}

type Outcome<T> = Result<T, Box<dyn Error>>;

fn rows<T: DeserializeOwned>() -> impl Iterator<Item = Outcome<T>> {
    io::stdin().lock().lines().map(|line| Ok(serde_json::from_str(&line?)?))
}

fn print_each<T: Serialize>(describe: impl Fn(Row) -> T) -> Outcome<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    for row in rows() {
        serde_json::to_writer(&mut out, &describe(row?))?;
        writeln!(out)?;
    }
    Ok(out.flush()?)
}

fn main() -> Outcome<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["baseline", folder] => baseline::fit(rows(), folder.as_ref()),
        ["fold"] => print_each(|row| train::fold_phrase(&row.text)),
        ["normalize"] => print_each(|row| train::normalized(&row.text, row.span())),
        ["statistics"] => print_each(|row| train::surprising_windows(&row.text)),
        ["fit-ngrams", folder] => ngrams::fit(&rows().collect::<Outcome<Vec<_>>>()?).write(folder.as_ref()),
        ["peaks", folder] => {
            let model = ngrams::Model::read(folder.as_ref())?;
            print_each(|row| model.peaks(&row))
        }
        ["scan", folder, module] => {
            let cascade = train::Cascade::new(calibrate::read(folder.as_ref())?, module == "full")?;
            print_each(|row| cascade.scan(&row.text, row.channel))
        }
        ["calibrate", folder, module] => {
            calibrate::fit(&rows().collect::<Outcome<Vec<_>>>()?, folder.as_ref(), module == "full")
        }
        _ => Err("usage: see the top of train/tool/src/main.rs".into()),
    }
}
