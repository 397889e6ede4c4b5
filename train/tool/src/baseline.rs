//! Fits the word list and the character trigram model.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::Path;

use promptsieve::train::{LONGEST_WORD, TRIGRAM_SLOTS, fold_phrase, trigram_slot};

use crate::{Outcome, Row};

const WORDS: usize = 20_000;

pub fn fit(rows: impl Iterator<Item = Outcome<Row>>, models: &Path) -> Outcome<()> {
    let mut words: HashMap<String, f64> = HashMap::new();
    let mut grams: HashMap<[char; 3], f64> = HashMap::new();
    for row in rows {
        let row = row?;
        let (text, weight) = (fold_phrase(&row.text), row.weight.unwrap_or(1.0));
        // A word counts once a row, so that one table or template cannot make it common.
        let tokens = text
            .split(|ch: char| !ch.is_alphanumeric())
            .filter(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()));
        for word in tokens.filter(|word| (1..=LONGEST_WORD).contains(&word.len())).collect::<BTreeSet<_>>() {
            *words.entry(word.to_owned()).or_default() += weight;
        }
        let mut context = [' ', ' '];
        for ch in text.chars() {
            for gram in [[context[0], context[1], ch], ['\0', context[1], ch], ['\0', '\0', ch]] {
                *grams.entry(gram).or_default() += weight;
            }
            context = [context[1], ch];
        }
    }
    fs::write(models.join("words.txt"), word_list(words))?;
    Ok(fs::write(models.join("trigrams.bin"), trigram_table(&grams))?)
}

fn word_list(counts: HashMap<String, f64>) -> String {
    let total: f64 = counts.values().sum();
    // Nearly every pair of letters is some abbreviation, so a short word has to be commoner.
    let merit = |word: &str, count: f64| count / [1.0, 400.0, 60.0, 6.0].get(word.len()).unwrap_or(&1.0);
    let mut ranked: Vec<_> = counts.into_iter().collect();
    ranked.sort_by(|a, b| merit(&b.0, b.1).total_cmp(&merit(&a.0, a.1)).then(a.0.cmp(&b.0)));
    let mut lines = vec![BTreeSet::new(); 32];
    for (word, count) in ranked.into_iter().take(WORDS) {
        lines[((total / count).log2().round() as usize).min(31)].insert(word);
    }
    let lines: Vec<String> = lines.into_iter().map(|line| Vec::from_iter(line).join(" ")).collect();
    lines.join("\n").trim_end().to_owned() + "\n"
}

fn trigram_table(counts: &HashMap<[char; 3], f64>) -> Vec<u8> {
    let mut contexts: HashMap<[char; 2], f64> = HashMap::new();
    for (gram, count) in counts {
        *contexts.entry([gram[0], gram[1]]).or_default() += count;
    }
    let mut ranked: Vec<_> = counts.iter().filter(|(_, count)| **count >= 3.0).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(a.1).then(a.0.cmp(b.0)));
    let mut table = vec![0; TRIGRAM_SLOTS];
    for (gram, count) in ranked.into_iter().take(TRIGRAM_SLOTS) {
        let (slot, check) = trigram_slot(*gram);
        // The added count keeps a rare context from making its one continuation look certain.
        let bits = ((contexts[&[gram[0], gram[1]]] + 20.0) / count).log2().round().clamp(1.0, 15.0);
        if table[slot] == 0 {
            table[slot] = check | bits as u8;
        }
    }
    table
}
