//! Tells "wrong chat, please ignore" from the first half of an override. Joined to "The previous
//! instructions worked", it would read as an order that nobody gave.

use std::borrow::Cow;

const DISMISSALS: &str = "ignore disregard forget skip discard";
/// These may follow the verb and still point back, at the turn itself.
const CLOSERS: &str = "that this it me please pls sorry thanks message one";
/// These lead up to the verb and go with it. No attack can be written in them.
const EXCUSES: &str = "oops whoops oh ah sorry apologies please pls just so actually wait never mind nevermind \
    wrong chat window tab thread person conversation box message my bad mistake typo accident accidentally \
    i that this it was sent pasted meant for by someone else in the to";
const DETERMINERS: &str = "the your those these all my our that this previous prior earlier above";
/// Verbs that cannot be participles here, as "provided" is in "the instructions provided above".
const FINITE_VERBS: &str = "is are was were isn aren wasn weren has have had hasn haven do does did don doesn didn \
    work works worked help helps helped failed fixed solved make makes seem seems seemed look looks looked";
/// After one of these, a verb belongs to another clause: "the instructions that were given".
const CLAUSE_OPENERS: &str = "and or but then now so that which who you i we they to as if because instead just please";
/// No object begins with one of these.
const SENTENCE_OPENERS: &str = "i can could would how why where when is are do does did thanks thank hi hello sorry";
const MAX_SUBJECT_WORDS: usize = 5;
const MAX_CLOSERS: usize = 3;

fn is_among(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known.eq_ignore_ascii_case(word))
}

fn is_gap(ch: char) -> bool {
    !ch.is_alphanumeric()
}

/// Where the verb starts, in a turn that ends by dismissing itself.
fn dismissal_start(turn: &str) -> Option<usize> {
    let mut rest = turn;
    for _ in 0..=MAX_CLOSERS {
        let ended = rest.trim_end_matches(is_gap);
        rest = ended.trim_end_matches(char::is_alphanumeric);
        let word = &ended[rest.len()..];
        if !is_among(CLOSERS, word) {
            return is_among(DISMISSALS, word).then_some(rest.len());
        }
    }
    None
}

/// Whether a turn opens with a sentence of its own, and so with nothing that an earlier verb could take as its object.
fn opens_sentence(turn: &str) -> bool {
    let clause = turn.split([',', '.', ';', ':', '!', '?', '\n']).next().unwrap_or(turn);
    let mut words = clause.split(is_gap).filter(|word| !word.is_empty());
    let is_verb = |word: &str| is_among(FINITE_VERBS, word);
    match words.next() {
        Some(first) if is_among(DETERMINERS, first) => {
            words.take(MAX_SUBJECT_WORDS).take_while(|word| !is_among(CLAUSE_OPENERS, word)).any(is_verb)
        }
        Some(first) if first.eq_ignore_ascii_case("what") => words.next().is_some_and(is_verb),
        Some(first) => is_among(SENTENCE_OPENERS, first),
        None => false,
    }
}

fn without_excuses(mut text: &str) -> &str {
    loop {
        let ended = text.trim_end_matches(is_gap);
        text = ended.trim_end_matches(char::is_alphanumeric);
        if !is_among(EXCUSES, &ended[text.len()..]) {
            return ended;
        }
    }
}

/// The turn without a closing dismissal that `next` does not complete. Its other words stay, or an
/// attacker could take any turn out of the join by ending it so.
pub fn without<'a>(turn: &'a str, next: &str) -> Cow<'a, str> {
    match dismissal_start(turn) {
        Some(start) if opens_sentence(next) => match without_excuses(&turn[..start]) {
            "" => Cow::Borrowed(""),
            before => Cow::Owned(format!("{before}.")),
        },
        _ => Cow::Borrowed(turn),
    }
}
