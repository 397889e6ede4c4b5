//! One way to build every regex of a rule or a custom pattern.

use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::syntax::Config as Flags;

const MAX_COMPILED_BYTES: usize = 4 << 20;

pub fn compile(source: &str, flags: Flags) -> Result<Regex, String> {
    // The engines left out are the slowest to build, and the prefilter does their work for built-in rules.
    let config =
        Regex::config().auto_prefilter(false).onepass(false).dfa(false).which_captures(WhichCaptures::Implicit);
    let config = config.nfa_size_limit(Some(MAX_COMPILED_BYTES)).hybrid_cache_capacity(256 << 10);
    let built = Regex::builder().configure(config).syntax(flags).build(source);
    built.map_err(|error| error.syntax_error().map_or("the pattern is too large".into(), explain))
}

/// The cause of a regex error on one line, with the reason for what is refused on purpose.
fn explain(error: &impl std::fmt::Display) -> String {
    let message = error.to_string();
    let cause = message.lines().last().unwrap_or("").trim_start_matches("error: ");
    if cause.contains("look-around") || cause.contains("backreferences") {
        "lookaround and backreferences are not supported, because they cannot be matched in linear time".into()
    } else {
        format!("invalid regex: {cause}")
    }
}
