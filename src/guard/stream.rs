//! Scans a reply as it streams, holding back only what may yet turn into a leak.

use super::assessment::{Assessment, Thresholds};
use super::{Guard, at_once, extras};
use crate::detectors::{self, Node};
use crate::leak::prompt;
use crate::{Channel, Context, DetectorSpec, Error, Verdict};

/// Text that was let out is read again this far back, since `password:` tells what follows it.
const LOOK_BACK_BYTES: usize = 400;
/// Past this, held text is looked at again only each time that it has grown by a quarter.
const LONG_HOLD_BYTES: usize = 2000;
/// Longer than a spaced-out IBAN or card number.
const NUMBER_BYTES: usize = 48;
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
pub struct ReplyStream {
    detectors: Vec<Node>,
    context: Context,
    thresholds: Thresholds,
    limit: usize,
    text: String,
    released: usize,
    checked: usize,
}

impl Guard {
    /// Starts to scan a streamed reply. `secrets` runs on it even when it is not configured.
    pub fn reply_stream(&self, context: &Context) -> Result<ReplyStream, Error> {
        let mut detectors: Vec<Node> = self
            .pipeline
            .detectors
            .iter()
            .filter(|node| node.is_in_crate() && LOCAL.contains(&node.name.as_str()))
            .cloned()
            .collect();
        if detectors.iter().all(|node| node.name != "secrets") {
            detectors.extend(detectors::compile(&[DetectorSpec::builtin("secrets")?])?);
        }
        Ok(ReplyStream {
            detectors,
            context: Context { channel: Channel::Output, ..context.clone() },
            thresholds: Thresholds::of(self.config(), 1.0),
            limit: self.config().performance.max_input_length,
            text: String::new(),
            released: 0,
            checked: 0,
        })
    }
}

impl ReplyStream {
    /// Takes the next piece of the reply.
    pub fn push(&mut self, piece: &str) -> Result<Release, Error> {
        self.text.push_str(piece);
        if self.text.len() > self.limit {
            return Err(Error::InputTooLong { length: self.text.len(), limit: self.limit });
        }
        let held = self.text.len() - self.released;
        if held > LONG_HOLD_BYTES && (self.text.len() - self.checked) * 4 < held {
            return Ok(Release::Text(String::new()));
        }
        self.checked = self.text.len();
        let held = &self.text[self.released..];
        let settled = unsettled_from(held);
        // A short overlap is let out when it ends, and a long one stops the reply while it is still held.
        let own =
            self.context.system_prompt.as_ref().filter(|_| self.detectors.iter().any(|node| node.name == "promptLeak"));
        let until = own.map_or(settled, |own| prompt::overlap_may_start(&held[..settled], own));
        self.release(self.released + settled, self.released + until)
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
        if settled > self.released {
            let back = self.text.floor_char_boundary(self.released.saturating_sub(LOOK_BACK_BYTES));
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

/// Where the part of `held` starts that more text could turn into a leak.
fn unsettled_from(held: &str) -> usize {
    // Chinese and Japanese have no spaces to wait for, and no secret is written in them.
    let is_break = |ch: char| ch.is_whitespace() || crate::script::is_ideographic(ch);
    let mut from = held.trim_end_matches(|ch| !is_break(ch)).len();
    // Groups of a number, letters spelled out, and the first line of a private key.
    let unfinished = from;
    for token in crate::script::runs(&held[..unfinished], |ch| !is_break(ch)).collect::<Vec<_>>().into_iter().rev() {
        let word = &held[token.clone()];
        let is_group = word.contains(|ch: char| ch.is_ascii_digit())
            || !word.contains(char::is_lowercase)
            || word.trim_matches(|ch: char| !ch.is_alphanumeric()).len() == 1;
        if !is_group || held[token.end..from].contains(|ch: char| !ch.is_whitespace()) {
            break;
        }
        from = token.start;
    }
    let is_long_wait = unfinished - from > 40 * NUMBER_BYTES;
    if is_long_wait { held.floor_char_boundary(unfinished - NUMBER_BYTES) } else { from }
}
