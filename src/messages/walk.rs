//! Goes through one message, and reads each part as the table of kinds says.

use serde_json::Value;

use super::kinds::{self, KeyRule, Kind, Reading};
use super::{Allowance, Contents, MAX_DEPTH, Part};
use crate::{Channel, PathStep};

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

pub enum Limit {
    Depth,
    Size,
}

type Visit<'v, W> = &'v mut dyn FnMut(&mut W) -> Result<(), Limit>;

pub struct Walk<'a, 'call> {
    path: Vec<PathStep>,
    pub contents: Contents<'a>,
    left: &'call mut Allowance,
    /// Inside a value in which no kind is looked for.
    is_free: bool,
}

impl<'a, 'call> Walk<'a, 'call> {
    pub fn new(index: usize, left: &'call mut Allowance) -> Self {
        Self { path: vec![PathStep::Index(index)], contents: Contents::default(), left, is_free: false }
    }

    pub fn message(&mut self, message: &'a Value, channel: Channel) -> Result<(), Limit> {
        self.fields(message, channel, &kinds::of_type("message", "").keys)
    }

    pub fn block(&mut self, block: &'a Value, channel: Channel) -> Result<(), Limit> {
        if self.is_free {
            return self.fields(block, channel, &[]);
        }
        if block["type"].is_null() && matches!(self.holder(), "content" | "parts") {
            return self.untyped_part(block, channel);
        }
        let Kind { reading, keys } = kinds::of_type(block["type"].as_str().unwrap_or(""), self.holder());
        let is_listed_tool = self.path.len() == 3 && self.holder() == "tools";
        // Anywhere else it may be a result or a schema, hiding an order under a credential's key.
        let is_forged = !is_listed_tool && keys.iter().any(|(_, reading)| *reading == Reading::Secret);
        self.read(block, channel, *reading, if is_forged { &[] } else { keys })
    }

    /// The key under which the present value, or its list, stands.
    fn holder(&self) -> &str {
        match &self.path[..] {
            [.., PathStep::Key(key)] | [.., PathStep::Key(key), PathStep::Index(_)] => key,
            _ => "",
        }
    }

    fn untyped_part(&mut self, part: &'a Value, channel: Channel) -> Result<(), Limit> {
        for (key, value) in part.as_object().into_iter().flatten() {
            let Kind { reading, keys } = kinds::of_key(key);
            self.field(key, value, &mut |walk| match reading {
                Reading::Plain if keys.is_empty() => walk.value(value, not_the_users(channel), &[]),
                _ => walk.read(value, channel, *reading, keys),
            })?;
        }
        Ok(())
    }

    /// No reading makes a channel more lenient, since a tool's result can call itself any kind.
    fn read(&mut self, value: &'a Value, channel: Channel, reading: Reading, keys: &[KeyRule]) -> Result<(), Limit> {
        let channel = match reading {
            Reading::Speaker => channel,
            Reading::Label if value.as_str().is_some_and(is_label) => return Ok(()),
            Reading::Model | Reading::Plain | Reading::Label => not_the_users(channel),
            Reading::File if is_text_file(value) => Channel::Document,
            Reading::Unread | Reading::File => {
                self.contents.opaque_parts += usize::from(!value.is_null());
                // A tool's result can call itself an image, so whatever reads as words is still scanned.
                return self.words(value);
            }
            Reading::Free => {
                let was_free = std::mem::replace(&mut self.is_free, true);
                let walked = self.value(value, channel, &[]);
                self.is_free = was_free;
                return walked;
            }
            Reading::Secret => return Ok(()),
            Reading::Content | Reading::Expected => Channel::Document,
        };
        if value.is_object() { self.fields(value, channel, keys) } else { self.value(value, channel, keys) }
    }

    /// An object is a block of its own kind, unless the rules of the part around it lead into it.
    fn value(&mut self, value: &'a Value, channel: Channel, keys: &[KeyRule]) -> Result<(), Limit> {
        match value {
            Value::String(text) => self.text(text, channel),
            Value::Array(items) => (0..).zip(items).try_for_each(|(index, item)| {
                self.under(PathStep::Index(index), &mut |walk| walk.value(item, channel, keys))
            }),
            Value::Object(_) if keys.is_empty() => self.block(value, channel),
            Value::Object(_) => self.fields(value, channel, keys),
            _ => Ok(()),
        }
    }

    fn fields(&mut self, object: &'a Value, channel: Channel, keys: &[KeyRule]) -> Result<(), Limit> {
        let is_withheld = |(key, reading): &KeyRule| *reading == Reading::Expected && object[*key].is_null();
        // The package puts `{ type: "file" }` in place of bytes, wherever they stand.
        let is_bytes = object["type"] == "file" && object.as_object().is_some_and(|fields| fields.len() == 1);
        self.contents.opaque_parts += usize::from(is_bytes || keys.iter().any(is_withheld));
        for (key, value) in object.as_object().into_iter().flatten() {
            match keys.iter().find(|(known, _)| known == key) {
                Some((_, Reading::Content | Reading::Expected)) => {
                    self.field(key, value, &mut |walk| walk.value(value, Channel::Document, &[]))?;
                }
                Some((_, reading)) => {
                    self.under(PathStep::Key(key.clone()), &mut |walk| walk.read(value, channel, *reading, &[]))?;
                }
                None => {
                    let deeper = |(known, reading): &KeyRule| {
                        Some((known.strip_prefix(key.as_str())?.strip_prefix('.')?, *reading))
                    };
                    let inner: Vec<KeyRule> = keys.iter().filter_map(deeper).collect();
                    self.field(key, value, &mut |walk| walk.value(value, channel, &inner))?;
                }
            }
        }
        Ok(())
    }

    /// Reads the key, and visits the value unless it is a label.
    fn field(&mut self, key: &'a str, value: &Value, visit: Visit<'_, Self>) -> Result<(), Limit> {
        self.key(key)?;
        let is_structural = STRUCTURAL.contains(&key) || (key == "name" && self.path.len() == 1);
        if is_structural && value.as_str().is_some_and(is_label) {
            return Ok(());
        }
        self.under(PathStep::Key(key.into()), visit)
    }

    fn words(&mut self, value: &'a Value) -> Result<(), Limit> {
        match value {
            Value::String(text) if !is_label(text) => self.text(text, Channel::Document),
            Value::Array(items) => (0..)
                .zip(items)
                .try_for_each(|(index, item)| self.under(PathStep::Index(index), &mut |walk| walk.words(item))),
            Value::Object(fields) => fields.iter().try_for_each(|(key, item)| {
                self.key(key)?;
                self.under(PathStep::Key(key.clone()), &mut |walk| walk.words(item))
            }),
            _ => Ok(()),
        }
    }

    fn key(&mut self, key: &'a str) -> Result<(), Limit> {
        if is_label(key) && key.len() <= MAX_NAME_BYTES { Ok(()) } else { self.text(key, Channel::Document) }
    }

    fn text(&mut self, text: &'a str, channel: Channel) -> Result<(), Limit> {
        let size = |step: &PathStep| if let PathStep::Key(key) = step { key.len() + 8 } else { 8 };
        self.left.strings = self.left.strings.checked_sub(1).ok_or(Limit::Size)?;
        let path_bytes = self.path.iter().map(size).sum();
        self.left.path_bytes = self.left.path_bytes.checked_sub(path_bytes).ok_or(Limit::Size)?;
        self.contents.parts.push(Part { path: self.path.clone(), channel, text });
        Ok(())
    }

    fn under(&mut self, step: PathStep, visit: Visit<'_, Self>) -> Result<(), Limit> {
        self.path.push(step);
        let visited = if self.path.len() > MAX_DEPTH { Err(Limit::Depth) } else { visit(self) };
        self.path.pop();
        visited
    }
}

/// In a user's turn only text is the user's own words. Any other kind, known or not, is content.
fn not_the_users(channel: Channel) -> Channel {
    if channel == Channel::Prompt { Channel::Document } else { channel }
}

fn is_text_file(file: &Value) -> bool {
    file["file_type"] == "text" || file["media_type"].as_str().is_some_and(|media| media.starts_with("text/"))
}

/// Tabs and line breaks part words as well as spaces do.
fn is_label(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_graphic())
}
