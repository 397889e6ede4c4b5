//! Lays the transformer's vocabulary out for `src/neural/tokenizer.rs`, which searches it in place.

use std::error::Error;
use std::fs;
use std::path::Path;

use serde::Deserialize;

#[derive(Deserialize)]
struct Tokenizer {
    model: Unigram,
}

#[derive(Deserialize)]
struct Unigram {
    vocab: Vec<(String, f64)>,
}

/// Writes the pieces in sorted order, and a record of 16 bytes for each: its start, length, id and score.
pub fn write(out: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=models/tokenizer.json");
    let Tokenizer { model } = serde_json::from_slice(&fs::read("models/tokenizer.json")?)?;
    let mut sorted = Vec::from_iter(model.vocab.iter().enumerate());
    sorted.sort_by_key(|(_, (piece, _))| piece);
    let (mut pieces, mut records) = (String::new(), Vec::new());
    for (id, (piece, score)) in sorted {
        records.extend(u32::try_from(pieces.len())?.to_le_bytes());
        records.extend(u16::try_from(piece.len())?.to_le_bytes());
        records.extend(u16::try_from(id)?.to_le_bytes());
        records.extend(score.to_le_bytes());
        pieces += piece;
    }
    let lowest = model.vocab.iter().map(|(_, score)| *score).fold(0.0, f64::min);
    fs::write(out.join("lowest_score.rs"), format!("{lowest:?}"))?;
    fs::write(out.join("pieces.txt"), pieces)?;
    Ok(fs::write(out.join("pieces.bin"), records)?)
}
