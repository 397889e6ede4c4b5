//! Finds the text in the providers' messages.

mod kinds;
mod walk;

use kinds::Reading;
use serde_json::Value;
use walk::{Limit, Walk};

use crate::error::{BadValue, DetailedError};
use crate::{Channel, Error, PathStep};

const MAX_DEPTH: usize = 64;
const MAX_MESSAGES: usize = 10_000;
/// Each string has a verdict of its own until they are joined.
const MAX_STRINGS: usize = 20_000;
/// Each string has a copy of the keys that lead to it, so one long key could fill the memory.
const MAX_PATH_BYTES: usize = 4 << 20;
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
    /// What follows it reaches the model apart from what came before, as in a batch.
    pub starts_conversation: bool,
}

/// What the messages of one call have left to spend.
pub struct Allowance {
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
    let has_parts = message["parts"].is_array() || message["parts"].is_object();
    // Gemini takes a message without a role for the user's.
    let is_unnamed = has_parts && message["type"].is_null() && (message["role"].is_null() || message["role"] == "");
    let role = if is_unnamed { Some("user") } else { message["role"].as_str() };
    let channel = match (role, message["type"].as_str()) {
        (Some("system" | "developer"), kind) => {
            // Only a trusted message can part two turns, or a client could keep its pieces from being joined.
            let starts_conversation = kind == Some("new_conversation");
            return Ok(Contents { is_trusted: true, starts_conversation, ..Contents::default() });
        }
        (Some("user"), _) => users,
        (Some("assistant" | "model"), _) => Channel::Output,
        (Some("tool" | "function"), _) => Channel::Document,
        // The items of OpenAI's Responses API have a type and no role.
        (None, Some(kind)) if !fields.contains_key("role") && !SPEAKERS.contains(&kind) => {
            if kinds::of_type(kind, "").reading == Reading::Model { Channel::Output } else { Channel::Document }
        }
        _ => {
            return Err(bad_message(
                index,
                Some("role"),
                "must be system, developer, user, assistant, model, tool or function",
            ));
        }
    };
    let is_missing = message["content"].is_null() && role == Some("user") && !has_parts;
    if is_missing || message["content"].is_number() || message["content"].is_boolean() {
        return Err(bad_message(index, Some("content"), "must be a string or a list of blocks"));
    }
    let mut walk = Walk::new(index, left);
    // An item without a role is a block in its own right, and may be an image.
    let walked = if role.is_some() { walk.message(message, channel) } else { walk.block(message, channel) };
    walked.map_err(|limit| match limit {
        Limit::Depth => bad_message(index, None, &format!("is nested more than {MAX_DEPTH} deep")),
        Limit::Size => too_much(),
    })?;
    Ok(walk.contents)
}
