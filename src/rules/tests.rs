//! Runs the examples of every built-in rule, through the prefilter as a scan does.

use super::*;

fn builtin_packs() -> Vec<RulePack> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/rules")).unwrap();
    files.map(|file| serde_json::from_slice(&std::fs::read(file.unwrap().path()).unwrap()).unwrap()).collect()
}

fn fires(id: &str, channel: Channel, text: &str) -> bool {
    let mut findings = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        for view in std::iter::once(&passage.view).chain(&passage.undecoded) {
            Rules::default().find(view, channel, &mut findings).unwrap();
        }
    }
    findings.iter().any(|finding| finding.kind.id == id)
}

#[test]
fn every_rule_holds_to_its_examples() {
    let mut failures = Vec::new();
    for spec in builtin_packs().iter().flat_map(|pack| &pack.rules) {
        assert!(spec.must_match.len() >= 2 && spec.must_not_match.len() >= 2, "{} lacks examples", spec.id);
        let channel = spec.channels.as_ref().map_or(Channel::Prompt, |names| names[0].parse().unwrap());
        for (examples, expected) in [(&spec.must_match, true), (&spec.must_not_match, false)] {
            let wrong = examples.iter().filter(|text| fires(&spec.id, channel, text) != expected);
            failures.extend(wrong.map(|text| format!("{} should fire: {expected}: {text}", spec.id)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn builtin_packs_also_load_at_run_time_and_their_ids_are_unique() {
    let rules = Rules::new(&builtin_packs(), []).unwrap();
    let ids: std::collections::BTreeSet<_> = rules.loaded.iter().map(|rule| &rule.kind.id).collect();
    assert_eq!(ids.len(), BUILTIN.rules.len());
}

#[test]
fn every_builtin_rule_compiles() {
    BUILTIN.rules.iter().for_each(|rule| rule.compile(&mut Budget::default()).unwrap());
}

#[test]
fn an_outline_passes_what_its_pattern_matches_wherever_the_blocks_divide_it() {
    let packs = builtin_packs();
    for (candidate, &(index, pattern)) in BUILTIN.patterns.iter().enumerate() {
        let rule = &BUILTIN.rules[index];
        let spec = packs.iter().flat_map(|pack| &pack.rules).find(|spec| spec.id == rule.kind.id).unwrap();
        for example in &spec.must_match {
            let view = passages(example, &Allowlist::default()).next().unwrap().view;
            let mut findings = Vec::new();
            rule.find(pattern, &view, 0..view.text.len(), &mut findings).unwrap();
            for offset in (0..=2 * blocks::BLOCK_BYTES).filter(|_| !findings.is_empty()) {
                let text = "\n".repeat(offset) + &view.text;
                assert!(Outlined::new(&text).may_match(candidate, &(offset..text.len())), "{offset}: {example}");
            }
        }
    }
}

#[test]
fn a_patterns_words_in_another_order_do_not_fit_its_outline() {
    let text = "the previous chapter has all the instructions for the oven, and you can ignore the timer";
    let candidates = prefilter::candidates(text);
    assert!(!candidates.is_empty());
    assert!(!candidates.iter().any(|(pattern, stretch)| Outlined::new(text).may_match(*pattern, stretch)));
}
