//! Reads JSON lines with `text` and `channel` on standard input, and runs the crate on each.
//!
//! - `constants` prints the sizes and names that training must agree on.
//! - `baseline MODELS_DIR` fits the word list and the character model.
//! - `fold` prints the folded form of each text.
//! - `windows` prints each row's windows with their features.
//! - `score` prints each row's windows with the scores of the layers before the transformer.

mod baseline;

use std::error::Error;
use std::io::{self, BufRead, BufWriter, Write};

use promptsieve::{Channel, train};
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
struct Row {
    text: String,
    channel: Channel,
    /// How much the row counts in the baseline.
    weight: Option<f64>,
}

type Outcome<T> = Result<T, Box<dyn Error>>;

fn rows() -> impl Iterator<Item = Outcome<Row>> {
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
        ["constants"] => Ok(writeln!(io::stdout(), "{}", train::constants())?),
        ["baseline", models] => baseline::fit(rows(), models.as_ref()),
        ["fold"] => print_each(|row| train::fold_phrase(&row.text)),
        ["windows"] => print_each(|row| train::windows(&row.text, row.channel)),
        ["score"] => {
            let scorer = train::CheapLayers::new()?;
            print_each(|row| scorer.score(&row.text, row.channel))
        }
        _ => Err("usage: promptsieve-train constants | baseline MODELS_DIR | fold | windows | score".into()),
    }
}
