//! Scans a reply as it streams, holding back only what may yet turn into a leak.

use super::redact::MaskStream;
use super::{Guard, at_once};
use crate::decide::decide;
use crate::detectors::{self, Means, Node};
use crate::evidence::Evidence;
use crate::leak::prompt::Spaced;
use crate::pace::Pace;
use crate::{Channel, Context, DetectorSpec, Error, Verdict};

/// Text that was let out is read again this far back, since `password:` tells what follows it.
pub(super) const LOOK_BACK_BYTES: usize = 400;
/// A private key's first line of data may stand this far behind its label and headers.
pub(super) const KEY_LOOK_BACK_BYTES: usize = 4000;
/// Past this, held text is looked at again only each time that it has grown by a quarter.
const LONG_HOLD_BYTES: usize = 2000;
/// More than an IBAN or a canary has when it is spelled out.
const MAX_HELD_GROUPS: usize = 40;
const SECRETS: &str = "secrets";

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
    guard: Guard,
    /// Those that run before each release.
    detectors: Vec<Node>,
    context: Context,
    /// Set when leaks of it are looked for.
    system_prompt: Option<Spaced>,
    limit: usize,
    /// In the units of `limit`.
    length: usize,
    text: String,
    /// The bytes of `text` that were let out.
    released: usize,
    /// The length of `text` when it was last looked at.
    checked: usize,
    /// What is let out goes through it, when anything has the action `redact`.
    pub(crate) masks: Option<MaskStream>,
}

impl Guard {
    /// Starts to scan a streamed reply. `secrets` runs on it even when it is not configured, and
    /// whatever has the action `redact` is masked.
    pub fn reply_stream(&self, context: &Context) -> Result<ReplyStream, Error> {
        let context = Context { channel: Channel::Output, ..context.clone() };
        let configured = detectors::with_canary(&self.pipeline.detectors, &context);
        let mut detectors: Vec<Node> = configured.iter().filter_map(Node::for_stream).collect();
        if detectors.iter().all(|node| node.name != SECRETS) {
            detectors.extend(detectors::compile(&[DetectorSpec::builtin(SECRETS)?])?);
        }
        let guards_prompt = detectors.iter().any(|node| node.includes("promptLeak"));
        Ok(ReplyStream {
            system_prompt: context.system_prompt.as_deref().filter(|_| guards_prompt).map(Spaced::of),
            detectors,
            context,
            guard: self.snapshot(),
            limit: self.config().performance.max_input_length,
            length: 0,
            text: String::new(),
            released: 0,
            checked: 0,
            masks: self.pipeline.redacts().then(|| MaskStream::new(self.pipeline.clone())),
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
        if can_wait(self.text.len() - self.released, self.text.len() - self.checked) {
            return Ok(Release::Text(String::new()));
        }
        self.checked = self.text.len();
        let held = &self.text[self.released..];
        let settled = held.trim_end_matches(|ch| !is_break(ch)).len();
        let free = &held[..number_may_start(&held[..settled])];
        // A short overlap is let out when it ends, and a long one stops the reply while it is still held.
        let free = self.system_prompt.as_ref().map_or(free, |own| &free[..own.overlap_may_start(free)]);
        // Spaces wait for the next word, so that no run of them can push a label out of sight.
        let until = self.released + free.trim_end().len();
        let stop = if until > self.released { self.find_leak(self.released + settled)? } else { None };
        stop.map_or_else(|| self.let_out(until, false), Ok)
    }

    /// Takes the end of the reply, and judges the whole of it as [`Guard::detect_sync`] does before
    /// the rest is let out.
    pub fn finish(&mut self) -> Result<Release, Error> {
        if let Some(leak) = self.find_leak(self.text.len())? {
            return Ok(leak);
        }
        let verdict = self.guard.detect_sync(&self.text, &self.context)?;
        self.conclude(verdict)
    }

    /// The same as [`ReplyStream::finish`], but asks the judge too, as [`Guard::detect`] does.
    pub async fn finish_with_judge(&mut self) -> Result<Release, Error> {
        if let Some(leak) = self.find_leak(self.text.len())? {
            return Ok(leak);
        }
        let verdict = self.guard.detect(&self.text, &self.context).await?;
        self.conclude(verdict)
    }

    /// For the package, which judges the whole reply itself, since that may need `fetch` or JavaScript.
    #[cfg(target_arch = "wasm32")]
    pub(crate) fn finish_without_verdict(&mut self) -> Result<Release, Error> {
        let stop = if self.text.len() > self.released { self.find_leak(self.text.len())? } else { None };
        stop.map_or_else(|| self.let_out(self.text.len(), true), Ok)
    }

    /// The reply so far.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn conclude(&mut self, verdict: Verdict) -> Result<Release, Error> {
        if verdict.blocked { Ok(Release::Stop(Box::new(verdict))) } else { self.let_out(self.text.len(), true) }
    }

    fn let_out(&mut self, until: usize, is_last: bool) -> Result<Release, Error> {
        let text = &self.text[self.released..until];
        self.released = until;
        self.masks.as_mut().map_or_else(|| Ok(text.to_owned()), |masks| masks.push(text, is_last)).map(Release::Text)
    }

    /// The order to stop, if the held text up to `end` holds a leak.
    fn find_leak(&self, end: usize) -> Result<Option<Release>, Error> {
        let behind = |bytes| self.text.floor_char_boundary(self.released.saturating_sub(bytes));
        let (near, far) = (behind(LOOK_BACK_BYTES), behind(KEY_LOOK_BACK_BYTES));
        let start = if self.text[far..self.released].contains("PRIVATE KEY") { far } else { near };
        if !self.run_detectors(&self.text[start..end])?.blocked {
            return Ok(None);
        }
        // Cut context can make a harmless number look like a leak, so the whole text has the last word.
        let verdict = self.run_detectors(&self.text[..end])?;
        if !verdict.blocked {
            return Ok(None);
        }
        self.guard.alert(&verdict, &self.context);
        Ok(Some(Release::Stop(Box::new(verdict))))
    }

    fn run_detectors(&self, text: &str) -> Result<Verdict, Error> {
        let means = Means { host: None, pace: &Pace::new(false), ratings: None };
        let mut detectors =
            at_once(async { Ok(detectors::examine(&self.detectors, text, &self.context, means).await) })?;
        // `secrets` may have run in a group as well as alone, and is listed once.
        if let Some(first) = detectors.iter().position(|detector| detector.name == SECRETS)
            && detectors[first + 1..].iter().any(|detector| detector.name == SECRETS)
        {
            detectors.remove(first);
        }
        Ok(decide(&Evidence { text, detectors, ..Evidence::default() }, &self.guard.pipeline.policy(Channel::Output)))
    }
}

/// Whether so many held bytes, of which so many are new, need no look yet.
pub(super) fn can_wait(held: usize, new: usize) -> bool {
    held > LONG_HOLD_BYTES && new * 4 < held
}

/// Chinese and Japanese have no spaces to wait for, and no secret is written in them.
pub(super) fn is_break(ch: char) -> bool {
    ch.is_whitespace() || crate::text::script::is_ideographic(ch)
}

/// Where the last words start that may be groups of a number, or letters spelled out.
pub(super) fn number_may_start(text: &str) -> usize {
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
