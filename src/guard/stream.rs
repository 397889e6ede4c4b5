//! Scans a reply as it streams, holding back only what may yet turn into a leak.

use super::{Guard, at_once, extras};
use crate::decide::assessment::{Assessment, Thresholds};
use crate::detectors::{self, Node};
use crate::leak::prompt::Spaced;
use crate::{Channel, Context, DetectorSpec, Error, Verdict};

/// Text that was let out is read again this far back, since `password:` tells what follows it.
const LOOK_BACK_BYTES: usize = 400;
/// A private key's first line of data may stand this far behind its label and headers.
const KEY_LOOK_BACK_BYTES: usize = 4000;
/// Past this, held text is looked at again only each time that it has grown by a quarter.
const LONG_HOLD_BYTES: usize = 2000;
/// More than an IBAN or a canary has when it is spelled out.
const MAX_HELD_GROUPS: usize = 40;
/// Detectors of something in the text, which a part of the text is enough for.
const LOCAL: [&str; 6] = ["secrets", "pii", "profanity", "canary", "promptLeak", "links"];

/// What to do after a piece of a reply.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Release {
    /// Pass this on. It may be empty.
    Text(String),
    /// Stop the reply. The verdict's spans are into the whole reply so far.
    Stop(Box<Verdict>),
}

/// A reply in transit, from [`Guard::reply_stream`].
///
/// ```
/// use promptsieve::{Channel, Guard, GuardConfig, Release};
///
/// let guard = Guard::new(GuardConfig::default())?;
/// let mut stream = guard.reply_stream(&Channel::Output.into())?;
/// let mut shown = String::new();
/// for release in [stream.push("The capital of ")?, stream.push("France is Paris.")?, stream.finish()?] {
///     let Release::Text(text) = release else { break };
///     shown += &text;
/// }
/// assert_eq!(shown, "The capital of France is Paris.");
/// # Ok::<(), promptsieve::Error>(())
/// ```
pub struct ReplyStream {
    detectors: Vec<Node>,
    context: Context,
    /// Set when leaks of it are looked for.
    system_prompt: Option<Spaced>,
    thresholds: Thresholds,
    limit: usize,
    /// In the units of `limit`.
    length: usize,
    text: String,
    released: usize,
    checked: usize,
}

impl Guard {
    /// Starts to scan a streamed reply. `secrets` runs on it even when it is not configured.
    pub fn reply_stream(&self, context: &Context) -> Result<ReplyStream, Error> {
        let context = Context { channel: Channel::Output, ..context.clone() };
        let mut detectors: Vec<Node> = detectors::with_canary(&self.pipeline.detectors, &context)
            .iter()
            .filter(|node| node.is_in_crate() && LOCAL.contains(&node.name.as_str()))
            .cloned()
            .collect();
        if detectors.iter().all(|node| node.name != "secrets") {
            detectors.extend(detectors::compile(&[DetectorSpec::builtin("secrets")?])?);
        }
        let guards_prompt = detectors.iter().any(|node| node.name == "promptLeak");
        Ok(ReplyStream {
            system_prompt: context.system_prompt.as_deref().filter(|_| guards_prompt).map(Spaced::of),
            detectors,
            context,
            thresholds: Thresholds::of(self.config(), 1.0),
            limit: self.config().performance.max_input_length,
            length: 0,
            text: String::new(),
            released: 0,
            checked: 0,
        })
    }
}

impl ReplyStream {
    /// Takes the next piece of the reply.
    pub fn push(&mut self, piece: &str) -> Result<Release, Error> {
        self.length += if cfg!(target_arch = "wasm32") { piece.encode_utf16().count() } else { piece.len() };
        if self.length > self.limit {
            return Err(Error::InputTooLong { length: self.length, limit: self.limit });
        }
        self.text.push_str(piece);
        let held = self.text.len() - self.released;
        if held > LONG_HOLD_BYTES && (self.text.len() - self.checked) * 4 < held {
            return Ok(Release::Text(String::new()));
        }
        self.checked = self.text.len();
        let held = &self.text[self.released..];
        let settled = held.trim_end_matches(|ch| !is_break(ch)).len();
        let free = &held[..number_may_start(&held[..settled])];
        // A short overlap is let out when it ends, and a long one stops the reply while it is still held.
        let free = self.system_prompt.as_ref().map_or(free, |own| &free[..own.overlap_may_start(free)]);
        // Spaces wait for the next word, so that no run of them can push a label out of sight.
        self.release(self.released + settled, self.released + free.trim_end().len())
    }

    /// Takes the end of the reply. Judge the whole of [`ReplyStream::text`] before passing the rest on.
    pub fn finish(&mut self) -> Result<Release, Error> {
        self.release(self.text.len(), self.text.len())
    }

    /// The reply so far.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Scans up to `settled`, and if that passes lets out up to `until`.
    fn release(&mut self, settled: usize, until: usize) -> Result<Release, Error> {
        if until > self.released {
            let behind = |bytes| self.text.floor_char_boundary(self.released.saturating_sub(bytes));
            let (near, far) = (behind(LOOK_BACK_BYTES), behind(KEY_LOOK_BACK_BYTES));
            let back = if self.text[far..self.released].contains("PRIVATE KEY") { far } else { near };
            // Cut context can make a harmless number look like a leak, so the whole text has the last word.
            if self.judge(back..settled)?.blocked {
                let verdict = self.judge(0..settled)?;
                if verdict.blocked {
                    return Ok(Release::Stop(Box::new(verdict)));
                }
            }
        }
        let text = self.text[self.released..until].to_owned();
        self.released = until;
        Ok(Release::Text(text))
    }

    fn judge(&self, range: std::ops::Range<usize>) -> Result<Verdict, Error> {
        let (text, mut assessment) = (&self.text[range], Assessment::default());
        at_once(async {
            extras::run(&self.detectors, text, &self.context, None, self.thresholds, &mut assessment).await;
            Ok(())
        })?;
        Ok(assessment.into_verdict(text, self.thresholds))
    }
}

/// Chinese and Japanese have no spaces to wait for, and no secret is written in them.
fn is_break(ch: char) -> bool {
    ch.is_whitespace() || crate::text::script::is_ideographic(ch)
}

/// Where the last words start that may be groups of a number, or letters spelled out.
fn number_may_start(text: &str) -> usize {
    let (mut starts, mut end, mut follows_digits) = (Vec::new(), 0, false);
    for token in crate::text::script::runs(text, |ch| !is_break(ch)) {
        let word = &text[token.clone()];
        let has_digits = word.contains(char::is_numeric);
        let letters = word.chars().filter(|ch| ch.is_alphabetic()).count();
        let is_upper = !word.contains(|ch: char| ch.is_alphabetic() && !ch.is_uppercase());
        // Four letters after digits may be the bank's code in an IBAN.
        let is_group = has_digits || letters <= 1 || (letters <= 4 && (follows_digits || is_upper));
        if !is_group || !text[end..token.start].trim().is_empty() {
            starts.clear();
        }
        starts.extend(is_group.then_some(token.start));
        (end, follows_digits) = (token.end, has_digits);
    }
    let first = starts.get(starts.len().saturating_sub(MAX_HELD_GROUPS));
    first.copied().filter(|_| text[end..].trim().is_empty()).unwrap_or(text.len())
}
