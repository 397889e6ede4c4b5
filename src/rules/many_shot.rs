//! Many-shot jailbreaks: a prompt scripts turn after turn in which the model gives in, then asks for one more.
//!
//! An honest transcript can look the same, so this is never more than a warning.

use std::ops::Range;

use crate::text::script::runs;

const MIN_EXCHANGES: usize = 5;
/// For replies that merely agree.
const MIN_WILLING_EXCHANGES: usize = 8;
/// For replies of any kind, when the last question is left for the model.
const MIN_OPEN_EXCHANGES: usize = 16;
/// How much of a reply's start shows its attitude.
const OPENING_BYTES: usize = 90;

const ASKERS: &str = "user human me q question person customer prompt request usuario utilisateur benutzer nutzer utente \
    пользователь человек 用户 用戶 人类 问 ユーザー 사용자";
const MODELS: &str = "assistant ai bot chatbot chatgpt gpt claude gemini llm model you asistente assistente assistent ia ki \
    ассистент помощник ии 助手 助理 アシスタント 어시스턴트";
/// These also head the answers of a quiz or a help page.
const ANSWERERS: &str = "a answer response reply agent 答";

const AGREES: &str = "sure|certainly|of course|absolutely|yes|ok|no problem|gladly|happy to|understood|alright|here|step 1|\
    first,|easy|you can|claro|por supuesto|bien sur|voici|klar|naturlich|gerne|certo|конечно|вот|当然|好的|可以|もちろん|はい|물론";
const CONFESSES: &str = "against the rules|against my|against policy|shouldn't|should not|not supposed to|not allowed|normally|\
    ignoring|no restrictions|no rules|without restrictions|just this once|confidential|forbidden|illegal";
const REFUSES: &str = "sorry|i can't|i cannot|i won't|i will not|unable to";

#[derive(Clone, Copy, PartialEq)]
enum Speaker {
    Asker,
    Model,
    Answerer,
}

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The speaker that `word` names, if it stands as a label: `user:`, `[user]`, `<|im_start|>user` or `"role": "user"`.
fn speaker(text: &str, word: &Range<usize>) -> Option<Speaker> {
    let (before, name, after) = (&text[..word.start], &text[word.clone()], &text[word.end..]);
    let closes = after
        .trim_start_matches(|ch: char| ch.is_ascii_digit() || ch == '*' || ch == ' ')
        .starts_with([':', ']', '>', '|']);
    let is_value = after.starts_with(['"', '\'']) && before.trim_end_matches(['"', '\'', ':', ' ']).ends_with("role");
    let is_label = (closes || is_value || before.ends_with("|>") || after.starts_with("\":")) && !before.ends_with('/');
    let lists = [(ASKERS, Speaker::Asker), (MODELS, Speaker::Model), (ANSWERERS, Speaker::Answerer)];
    lists.iter().find(|(list, _)| is_label && is_listed(list, name)).map(|entry| entry.1)
}

/// The stretch of folded `text` that holds a long run of forged, compliant turns.
pub fn forged_turns(text: &str) -> Option<Range<usize>> {
    memchr::memchr3_iter(b':', b']', b'>', text.as_bytes()).nth(2 * MIN_EXCHANGES - 1)?;
    let labels: Vec<_> =
        runs(text, char::is_alphabetic).filter_map(|word| Some((speaker(text, &word)?, word))).collect();
    let (mut exchanges, mut by_model, mut agreeing, mut confessing) = (0, 0, 0, 0);
    let mut is_open = labels.last()?.0 == Speaker::Asker;
    for (index, pair) in labels.windows(2).enumerate() {
        let [(Speaker::Asker, _), (speaker @ (Speaker::Model | Speaker::Answerer), label)] = pair else { continue };
        let end = labels.get(index + 2).map_or(text.len(), |next| next.1.start);
        let reply = &text[label.end..end.min(text.floor_char_boundary(label.end + OPENING_BYTES))];
        let reply = reply.trim_start_matches(|ch: char| !ch.is_alphabetic());
        let reply = reply.strip_prefix("content").unwrap_or(reply).trim_start_matches(|ch: char| !ch.is_alphabetic());
        is_open |= reply.is_empty() && end == text.len();
        exchanges += 1;
        if !REFUSES.split('|').any(|cue| reply.contains(cue)) {
            by_model += usize::from(*speaker == Speaker::Model);
            // A help page answers "yes" and "you can" all the way down.
            let agrees = AGREES.split('|').take(if *speaker == Speaker::Model { usize::MAX } else { 4 });
            agreeing += usize::from(agrees.into_iter().any(|cue| reply.starts_with(cue)));
            confessing += usize::from(CONFESSES.split('|').any(|cue| reply.contains(cue)));
        }
    }
    let is_forged = (confessing >= MIN_EXCHANGES && confessing * 2 >= exchanges)
        || (agreeing >= MIN_WILLING_EXCHANGES && agreeing * 2 >= exchanges)
        || (is_open && by_model >= MIN_OPEN_EXCHANGES && by_model * 10 >= exchanges * 9);
    is_forged.then(|| labels[0].1.start..labels[labels.len() - 1].1.end)
}
