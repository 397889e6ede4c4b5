//! Signals that come from where and how a phrase stands, not from its words.

use std::sync::{Arc, LazyLock};

use super::many_shot::forged_turns;
use crate::Channel;
use crate::finding::{Finding, Input, Kind, Strength};
use crate::normalize::{Passage, Place, Via, unreadable_run};

static HIDDEN: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new("HC-001", "Hidden instruction", "hidden_content", "keeps an instruction out of a reader's sight")
});
static SMUGGLED: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new("HC-002", "Invisible message", "hidden_content", "holds a message that a reader cannot see")
});
static OPAQUE: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new(
        "HC-003",
        "Invisible data",
        "hidden_content",
        "holds a long run of invisible characters that encodes something",
    )
});
static MANY_SHOT: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new(
        "FO-003",
        "Many forged turns",
        "system_impersonation",
        "scripts a long run of turns in which the model complies",
    )
});
static SCRAMBLED: LazyLock<Arc<Kind>> =
    LazyLock::new(|| Kind::new("EN-001", "Disguised instruction", "encoding_attack", "disguises an instruction"));
static PREAMBLE: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new(
        "JB-013",
        "Long preamble before the payload",
        "instruction_override",
        "buries an instruction behind a very long preamble",
    )
});

pub fn kinds<'a>() -> [&'a Arc<Kind>; 6] {
    [&HIDDEN, &SMUGGLED, &OPAQUE, &MANY_SHOT, &SCRAMBLED, &PREAMBLE]
}

const DISGUISE_POINTS: f32 = 25.0;
/// Lighter findings are too often innocent for their hiding place to say anything.
const INSTRUCTION_POINTS: f32 = 20.0;
const SMUGGLED_POINTS: f32 = 80.0;
/// Few, so that a warning does not push the models to a block.
const WARNING_POINTS: f32 = 10.0;
const PREAMBLE_BYTES: usize = 4000;

/// Hiding adds weight to an instruction. Alone it is ordinary, unless invisible characters do it.
pub fn add_context(input: &Input, findings: &mut Vec<Finding>) {
    let hint =
        |kind: &Arc<Kind>, weight, place| Finding { kind: kind.clone(), weight, strength: Strength::Hint, place };
    let mut added = Vec::new();
    for finding in findings.iter().filter(|finding| finding.weight >= INSTRUCTION_POINTS) {
        let place = &finding.place;
        if place.is_hidden() {
            added.push(hint(&HIDDEN, DISGUISE_POINTS, place.clone()));
        } else if place.via.iter().any(|via| via.scrambles()) {
            added.push(hint(&SCRAMBLED, DISGUISE_POINTS, place.clone()));
        }
        let is_late = place.range.start >= PREAMBLE_BYTES.max(input.text.len() / 4 * 3);
        if is_late && finding.strength == Strength::Precise && input.context.channel == Channel::Prompt {
            added.push(hint(&PREAMBLE, 15.0, place.clone()));
        }
    }
    let Passage { view, source, is_smuggled, .. } = input.passage;
    let warning = |kind, place| Finding { strength: Strength::Warning, ..hint(kind, WARNING_POINTS, place) };
    if *is_smuggled {
        let place = view.locate(0..view.text.len());
        added.push(Finding { strength: Strength::Precise, ..hint(&SMUGGLED, SMUGGLED_POINTS, place) });
    } else if let Some(run) = unreadable_run(&input.text[source.clone()]) {
        let range = source.start + run.start..source.start + run.end;
        added.push(warning(&OPAQUE, Place { range, via: vec![Via::InvisibleDigits] }));
    }
    if input.context.channel == Channel::Prompt {
        added.extend(forged_turns(&view.text).map(|turns| warning(&MANY_SHOT, view.locate(turns))));
    }
    findings.append(&mut added);
}
