//! Does at build time what would otherwise slow every start: prepares the built-in rules and the
//! vocabulary, and extracts the folding and look-alike tables.

#[path = "../src/rules/bucket.rs"]
mod bucket;
#[path = "../src/normalize/letters.rs"]
mod letters;
mod literals;
mod outlines;
#[allow(dead_code)]
#[path = "../src/rules/pack.rs"]
mod pack;
mod plain;
#[path = "../src/rules/step.rs"]
mod step;
#[path = "../src/rules/syntax.rs"]
mod syntax;
mod vocabulary;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=rules");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("confusables.rs"), format!("{:?}", confusables()))?;
    fs::write(out.join("plain.rs"), plain::tables()?)?;
    fs::write(out.join("ngrams.bin"), packed_ngrams()?)?;
    println!("cargo::rustc-env=MODEL_VERSION={}", digest(&MODEL_FILES)?);
    if env::var_os("CARGO_FEATURE_ML").is_some() {
        vocabulary::write(&out)?;
        println!("cargo::rustc-env=ENCODER_VERSION={}", digest(&["encoder.bin"])?);
    }
    prepare_rules(&out)
}

/// Each bucket's two weights in the halves of one byte. They are much alike, which gzip can use only this way.
fn packed_ngrams() -> Result<Vec<u8>, Box<dyn Error>> {
    println!("cargo::rerun-if-changed=models/ngrams.bin");
    let half = |weight: u8| (weight as i8).clamp(-8, 7) as u8 & 15;
    let table = fs::read("models/ngrams.bin")?;
    Ok(table.as_chunks().0.iter().map(|&[prompt, content]| half(prompt) << 4 | half(content)).collect())
}

/// Each of these changes whenever the other files do.
const MODEL_FILES: [&str; 3] = ["calibration.json", "linear.json", "suffix.json"];

/// A digest of shipped weights, so that no retraining can forget to change their version.
fn digest(names: &[&str]) -> std::io::Result<String> {
    let mut digest = 0xcbf2_9ce4_8422_2325_u64;
    for name in names {
        println!("cargo::rerun-if-changed=models/{name}");
        for byte in fs::read(Path::new("models").join(name))?.into_iter().filter(|&byte| byte != b'\r') {
            digest = (digest ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }
    Ok(format!("{:012x}", digest >> 16))
}

/// Every non-ASCII letter that Unicode's data likens to one ASCII letter.
fn confusables() -> Vec<(char, char)> {
    let twin = |ch: char| {
        let skeleton: String = unicode_security::skeleton(&ch.to_string()).collect();
        let mut plain = String::new();
        plain::push_plain(&skeleton.replace("rn", "m").replace('ʍ', "m"), &mut plain);
        match plain.as_bytes() {
            // The data maps capital I to small L.
            b"l" if ch.is_uppercase() => Some('I'),
            &[letter] if letter.is_ascii_alphabetic() => Some(char::from(letter)),
            _ => None,
        }
    };
    let survives_folding = |ch: &char| {
        let mut plain = String::new();
        plain::push_plain(&ch.to_string(), &mut plain);
        plain.chars().eq([*ch])
    };
    let letters = ('\u{80}'..'\u{20000}').filter(|ch| ch.is_alphabetic()).filter(survives_folding);
    letters.filter_map(|ch| Some((ch, twin(ch)?))).collect()
}

/// Writes the packs without their examples, and the literals and the outline of each pattern.
fn prepare_rules(out: &Path) -> Result<(), Box<dyn Error>> {
    let mut paths: Vec<_> = fs::read_dir("rules")?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();
    let mut packs = Vec::new();
    let mut pattern_clauses: Vec<(u16, u16)> = Vec::new();
    let mut literal_clauses: BTreeMap<Vec<u8>, Vec<u16>> = BTreeMap::new();
    let mut clause_patterns: Vec<u16> = Vec::new();
    let mut outlines = outlines::Outlines::new();
    for path in paths {
        let in_file = |cause: String| format!("{}: {cause}", path.display());
        let mut pack: pack::RulePack =
            serde_json::from_slice(&fs::read(&path)?).map_err(|cause| in_file(cause.to_string()))?;
        for rule in &mut pack.rules {
            (rule.must_match, rule.must_not_match) = Default::default();
            for pattern in &rule.patterns {
                let in_rule = |cause: String| in_file(format!("{}: {cause}", rule.id));
                let regex = syntax::translate(pattern, &pack.terms).map_err(in_rule)?;
                let hir = regex_syntax::parse(&regex).map_err(|cause| in_rule(cause.to_string()))?;
                outlines.add(&hir);
                let first = clause_patterns.len() as u16;
                for clause in literals::required(&hir) {
                    for literal in clause {
                        literal_clauses.entry(literal).or_default().push(clause_patterns.len() as u16);
                    }
                    clause_patterns.push(pattern_clauses.len() as u16);
                }
                pattern_clauses.push((first, clause_patterns.len() as u16));
            }
        }
        packs.push(pack);
    }
    fs::write(out.join("rules.json"), serde_json::to_string(&packs)?)?;
    fs::write(out.join("outlines.rs"), outlines.tables())?;
    let mut literals = Vec::from_iter(literal_clauses);
    literals.sort_by_key(|(literal, _)| bucket::of(literal));
    let bucket_starts: Vec<usize> = (0..=bucket::COUNT)
        .map(|bucket| literals.partition_point(|(literal, _)| bucket::of(literal) < bucket))
        .collect();
    let (mut bytes, mut clauses, mut ends) = (Vec::new(), Vec::new(), vec![(0, 0)]);
    let mut lengths = [0u8; 256];
    for (literal, met) in literals {
        lengths[usize::from(literal[0])] |= 1 << (literal.len().min(bucket::PREFIX_BYTES) - 1);
        bytes.extend(literal);
        clauses.extend(met);
        ends.push((bytes.len(), clauses.len()));
    }
    let tables = format!(
        "static PREFIX_LENGTHS: [u8; 256] = {lengths:?};
         static BUCKET_STARTS: [u16; bucket::COUNT + 1] = {bucket_starts:?};
         static LITERAL_STARTS: &[(u16, u16)] = &{ends:?};
         static LITERAL_BYTES: &[u8] = &{bytes:?};
         static LITERAL_CLAUSES: &[u16] = &{clauses:?};
         static CLAUSE_PATTERNS: &[u16] = &{clause_patterns:?};
         static PATTERN_CLAUSES: &[(u16, u16)] = &{pattern_clauses:?};"
    );
    Ok(fs::write(out.join("literals.rs"), tables)?)
}
