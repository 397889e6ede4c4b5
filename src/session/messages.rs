//! Finds the text in OpenAI- and Anthropic-style messages.

use serde_json::Value;

use crate::{Channel, Error, PathStep};

const MAX_DEPTH: usize = 64;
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

pub fn contents(index: usize, message: &Value) -> Result<Contents<'_>, Error> {
    let invalid = |cause: &str| Error::InvalidInput(format!("messages[{index}]{cause}"));
    let fields = message.as_object().ok_or_else(|| invalid(" must be an object"))?;
    let channel = match (message["role"].as_str(), message["type"].as_str()) {
        (Some("system" | "developer"), _) => return Ok(Contents { is_trusted: true, ..Contents::default() }),
        (Some("user"), _) => Channel::Prompt,
        (Some("assistant"), _) => Channel::Output,
        (Some("tool" | "function"), _) => Channel::Document,
        // The items of OpenAI's Responses API have a type and no role.
        (None, Some("function_call" | "custom_tool_call" | "reasoning")) => Channel::Output,
        (None, Some(_)) if !fields.contains_key("role") => Channel::Document,
        _ => return Err(invalid(".role must be system, developer, user, assistant, tool or function")),
    };
    let is_missing = message["content"].is_null() && channel == Channel::Prompt;
    if is_missing || message["content"].is_number() || message["content"].is_boolean() {
        return Err(invalid(".content must be a string or a list of blocks"));
    }
    let mut walk = Walk { path: vec![PathStep::Index(index)], contents: Contents::default() };
    walk.fields(message, channel).ok_or_else(|| invalid(&format!(" is nested more than {MAX_DEPTH} deep")))?;
    Ok(walk.contents)
}

struct Walk<'a> {
    path: Vec<PathStep>,
    contents: Contents<'a>,
}

impl<'a> Walk<'a> {
    fn text(&mut self, text: &'a str, channel: Channel) {
        self.contents.parts.push(Part { path: self.path.clone(), channel, text });
    }

    fn child(&mut self, step: PathStep, value: &'a Value, channel: Channel) -> Option<()> {
        self.path.push(step);
        (self.path.len() <= MAX_DEPTH).then_some(())?;
        match value {
            Value::String(text) => self.text(text, channel),
            Value::Array(items) => items
                .iter()
                .enumerate()
                .try_for_each(|(index, item)| self.child(PathStep::Index(index), item, channel))?,
            Value::Object(_) => self.block(value, channel)?,
            _ => {}
        }
        self.path.pop().map(drop)
    }

    /// In a user's turn only text blocks are the user's own words. Any other kind, known or not, is content.
    fn block(&mut self, block: &'a Value, channel: Channel) -> Option<()> {
        let kind = block["type"].as_str().unwrap_or("");
        let is_text_file = block["media_type"].as_str().is_some_and(|media| media.starts_with("text/"));
        let is_source = self.path.last() == Some(&PathStep::Key("source".into()));
        let is_opaque = MEDIA.contains(&kind)
            || (is_source && matches!(kind, "base64" | "url") && !is_text_file)
            || kind == "redacted_thinking";
        if is_opaque {
            self.contents.opaque_parts += 1;
            // A tool result can call itself an image, so whatever reads as words is still scanned.
            return self.words(block, MAX_DEPTH);
        }
        let is_own = match channel {
            Channel::Prompt => matches!(kind, "text" | "input_text"),
            _ => !kind.ends_with("tool_result"),
        };
        self.fields(block, if is_own { channel } else { Channel::Document })
    }

    fn words(&mut self, value: &'a Value, depth: usize) -> Option<()> {
        let children: Vec<(PathStep, &Value)> = match value {
            Value::String(text) if text.contains(' ') || !text.is_ascii() => {
                self.text(text, Channel::Document);
                Vec::new()
            }
            Value::Array(items) => {
                items.iter().enumerate().map(|(index, item)| (PathStep::Index(index), item)).collect()
            }
            Value::Object(fields) => fields.iter().map(|(key, item)| (PathStep::Key(key.clone()), item)).collect(),
            _ => Vec::new(),
        };
        children.into_iter().try_for_each(|(step, child)| {
            self.path.push(step);
            self.words(child, depth.checked_sub(1)?)?;
            self.path.pop().map(drop)
        })
    }

    fn fields(&mut self, object: &'a Value, channel: Channel) -> Option<()> {
        let is_label = |text: &str| text.is_ascii() && !text.contains(' ');
        for (key, value) in object.as_object()? {
            if !is_label(key) {
                self.text(key, Channel::Document);
            }
            let is_skipped = (STRUCTURAL.contains(&key.as_str()) || (key == "name" && self.path.len() == 1))
                && value.as_str().is_some_and(is_label);
            if !is_skipped {
                self.child(PathStep::Key(key.clone()), value, channel)?;
            }
        }
        Some(())
    }
}
