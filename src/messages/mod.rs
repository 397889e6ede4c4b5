//! Finds the text in OpenAI- and Anthropic-style messages.

use serde_json::Value;

use crate::error::{BadValue, DetailedError};
use crate::{Channel, Error, PathStep};

const MAX_DEPTH: usize = 64;
const MAX_MESSAGES: usize = 10_000;
/// Each string has a verdict of its own until they are joined.
const MAX_STRINGS: usize = 20_000;
/// Each string has a copy of the keys that lead to it, so one long key could fill the memory.
const MAX_PATH_BYTES: usize = 4 << 20;
/// A longer key could be a sentence joined by underscores.
const MAX_NAME_BYTES: usize = 32;
/// Keys whose values are labels or ciphertext, when they hold no space.
const STRUCTURAL: [&str; 14] = [
    "type",
    "role",
    "id",
    "status",
    "call_id",
    "tool_call_id",
    "tool_use_id",
    "media_type",
    "mimeType",
    "signature",
    "encrypted_content",
    "encrypted_index",
    "cache_control",
    "detail",
];
const MEDIA: [&str; 9] =
    ["image", "image_url", "input_image", "audio", "input_audio", "file", "input_file", "video", "computer_screenshot"];
/// Frameworks such as LangChain give the role as `type`. Read as content, their users' requests would be blocked.
const SPEAKERS: [&str; 6] = ["human", "user", "ai", "assistant", "system", "constructor"];

/// One string of a message.
pub struct Part<'a> {
    pub path: Vec<PathStep>,
    pub channel: Channel,
    pub text: &'a str,
}

#[derive(Default)]
pub struct Contents<'a> {
    pub parts: Vec<Part<'a>>,
    /// Images, files and the like, which cannot be scanned.
    pub opaque_parts: usize,
    /// The application wrote it.
    pub is_trusted: bool,
}

/// What the messages of one call have left to spend.
struct Allowance {
    strings: usize,
    path_bytes: usize,
}

/// Roles choose the channels. Only `Document` as the caller's `channel` counts: it makes users' turns stricter.
pub fn read(messages: &[Value], channel: Channel) -> Result<Vec<Contents<'_>>, DetailedError> {
    if messages.len() > MAX_MESSAGES {
        return Err(too_much());
    }
    let mut left = Allowance { strings: MAX_STRINGS, path_bytes: MAX_PATH_BYTES };
    let users = if channel == Channel::Document { channel } else { Channel::Prompt };
    messages.iter().enumerate().map(|(index, message)| contents(index, message, users, &mut left)).collect()
}

fn too_much() -> DetailedError {
    let keys = format!("{} MiB of keys leading to them", MAX_PATH_BYTES >> 20);
    Error::InvalidInput(format!(
        "one call takes at most {MAX_MESSAGES} messages and {MAX_STRINGS} strings, with {keys}"
    ))
    .into()
}

/// The error for the message at `index`, or for its `key`.
fn bad_message(index: usize, key: Option<&str>, reason: &str) -> DetailedError {
    let mut path = vec![PathStep::Index(index)];
    path.extend(key.map(|key| PathStep::Key(key.into())));
    let bad = BadValue { path, reason: reason.into() };
    DetailedError { error: Error::InvalidInput(format!("messages{} {reason}", bad.name())), bad_value: Some(bad) }
}

fn contents<'a>(
    index: usize,
    message: &'a Value,
    users: Channel,
    left: &mut Allowance,
) -> Result<Contents<'a>, DetailedError> {
    let fields = message.as_object().ok_or_else(|| bad_message(index, None, "must be an object"))?;
    let channel = match (message["role"].as_str(), message["type"].as_str()) {
        (Some("system" | "developer"), _) => return Ok(Contents { is_trusted: true, ..Contents::default() }),
        (Some("user"), _) => users,
        (Some("assistant"), _) => Channel::Output,
        (Some("tool" | "function"), _) => Channel::Document,
        // The items of OpenAI's Responses API have a type and no role.
        (None, Some("function_call" | "custom_tool_call" | "reasoning")) => Channel::Output,
        (None, Some(kind)) if !fields.contains_key("role") && !SPEAKERS.contains(&kind) => Channel::Document,
        _ => {
            return Err(bad_message(
                index,
                Some("role"),
                "must be system, developer, user, assistant, tool or function",
            ));
        }
    };
    let is_missing = message["content"].is_null() && message["role"] == "user";
    if is_missing || message["content"].is_number() || message["content"].is_boolean() {
        return Err(bad_message(index, Some("content"), "must be a string or a list of blocks"));
    }
    let mut walk = Walk { path: vec![PathStep::Index(index)], contents: Contents::default(), left };
    // An item without a role is a block in its own right, and may be an image.
    let walked = if fields.contains_key("role") { walk.fields(message, channel) } else { walk.block(message, channel) };
    walked.map_err(|limit| match limit {
        Limit::Depth => bad_message(index, None, &format!("is nested more than {MAX_DEPTH} deep")),
        Limit::Size => too_much(),
    })?;
    Ok(walk.contents)
}

enum Limit {
    Depth,
    Size,
}

struct Walk<'a, 'call> {
    path: Vec<PathStep>,
    contents: Contents<'a>,
    left: &'call mut Allowance,
}

impl<'a> Walk<'a, '_> {
    fn text(&mut self, text: &'a str, channel: Channel) -> Result<(), Limit> {
        let size = |step: &PathStep| if let PathStep::Key(key) = step { key.len() + 8 } else { 8 };
        self.left.strings = self.left.strings.checked_sub(1).ok_or(Limit::Size)?;
        let path_bytes = self.path.iter().map(size).sum();
        self.left.path_bytes = self.left.path_bytes.checked_sub(path_bytes).ok_or(Limit::Size)?;
        self.contents.parts.push(Part { path: self.path.clone(), channel, text });
        Ok(())
    }

    fn under(&mut self, step: PathStep, visit: impl FnOnce(&mut Self) -> Result<(), Limit>) -> Result<(), Limit> {
        self.path.push(step);
        let visited = if self.path.len() > MAX_DEPTH { Err(Limit::Depth) } else { visit(self) };
        self.path.pop();
        visited
    }

    fn child(&mut self, step: PathStep, value: &'a Value, channel: Channel) -> Result<(), Limit> {
        self.under(step, |walk| match value {
            Value::String(text) => walk.text(text, channel),
            Value::Array(items) => {
                items.iter().enumerate().try_for_each(|(index, item)| walk.child(PathStep::Index(index), item, channel))
            }
            Value::Object(_) => walk.block(value, channel),
            _ => Ok(()),
        })
    }

    /// In a user's turn only text blocks are the user's own words. Any other kind, known or not, is content.
    fn block(&mut self, block: &'a Value, channel: Channel) -> Result<(), Limit> {
        let kind = block["type"].as_str().unwrap_or("");
        let is_text_file = block["media_type"].as_str().is_some_and(|media| media.starts_with("text/"));
        let is_source = self.path.last() == Some(&PathStep::Key("source".into()));
        let is_opaque = MEDIA.contains(&kind)
            || (is_source && matches!(kind, "base64" | "url") && !is_text_file)
            || kind == "redacted_thinking";
        if is_opaque {
            self.contents.opaque_parts += 1;
            // A tool result can call itself an image, so whatever reads as words is still scanned.
            return self.words(block);
        }
        let is_own = match channel {
            Channel::Prompt => matches!(kind, "text" | "input_text"),
            _ => !kind.ends_with("tool_result"),
        };
        self.fields(block, if is_own { channel } else { Channel::Document })
    }

    fn words(&mut self, value: &'a Value) -> Result<(), Limit> {
        match value {
            Value::String(text) if !is_label(text) => self.text(text, Channel::Document),
            Value::Array(items) => (0..)
                .zip(items)
                .try_for_each(|(index, item)| self.under(PathStep::Index(index), |walk| walk.words(item))),
            Value::Object(fields) => fields.iter().try_for_each(|(key, item)| {
                self.key(key)?;
                self.under(PathStep::Key(key.clone()), |walk| walk.words(item))
            }),
            _ => Ok(()),
        }
    }

    fn key(&mut self, key: &'a str) -> Result<(), Limit> {
        if is_label(key) && key.len() <= MAX_NAME_BYTES { Ok(()) } else { self.text(key, Channel::Document) }
    }

    fn fields(&mut self, object: &'a Value, channel: Channel) -> Result<(), Limit> {
        for (key, value) in object.as_object().into_iter().flatten() {
            self.key(key)?;
            let is_skipped = (STRUCTURAL.contains(&key.as_str()) || (key == "name" && self.path.len() == 1))
                && value.as_str().is_some_and(is_label);
            if !is_skipped {
                self.child(PathStep::Key(key.clone()), value, channel)?;
            }
        }
        Ok(())
    }
}

/// Tabs and line breaks part words as well as spaces do.
fn is_label(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_graphic())
}
