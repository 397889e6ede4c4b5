//! Takes the markup out of HTML and keeps every word, marking those that a person would not see.

use std::convert::Infallible;
use std::ops::Range;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use super::css::{Style, StyleSheet};
use super::map::{Rewriter, Rewritten};
use super::via::Via;

/// Elements nested deeper than this take the style of the last one that fits.
const MAX_DEPTH: usize = 256;

// Tags not listed, such as `<system>` or `<s>`, stay in the text: they may be forged markers.
const INLINE: &str =
    "a abbr b bdi big cite code del em font i ins kbd label mark q samp small span strong sub sup time tt u var wbr";
const BLOCK: &str = "address article aside blockquote body button caption center dd details div dl dt fieldset figcaption \
    figure footer form g h1 h2 h3 h4 h5 h6 head header html iframe legend li main nav noscript ol option p path picture pre \
    script section select style summary svg table tbody td template textarea tfoot th thead title tr ul video";
const VOID: &str = "area base br col embed hr img input link meta source track";

fn is_in(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// The one place that runs the tokenizer, which is large and would be compiled anew for each callback.
pub fn tokenize(text: &str, on_event: &mut dyn FnMut(CallbackEvent<'_>, Span<usize>)) {
    let emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, span| -> Option<Infallible> {
        on_event(event, span);
        None
    });
    Tokenizer::new_with_emitter(text, emitter).for_each(drop);
}

#[derive(Default)]
struct Tag {
    start: usize,
    name: String,
    attributes: Vec<Attribute>,
}

struct Attribute {
    name: String,
    value: String,
    range: Range<usize>,
}

impl Attribute {
    fn holds_prose(&self) -> bool {
        let is_word = |token: &&str| {
            token.trim_end_matches(|ch: char| ch.is_ascii_punctuation()).chars().all(char::is_alphabetic)
        };
        let needed = if is_in("class style d rel sizes srcset", &self.name) { 5 } else { 2 };
        self.value.split_whitespace().filter(is_word).count() >= needed
            || self.value.chars().filter(|ch| !ch.is_ascii()).count() >= 4
    }
}

/// Reads a page chunk by chunk. The style sheet outlasts a chunk; open elements do not.
#[derive(Debug, Default)]
pub struct HtmlReader {
    sheet: StyleSheet,
}

impl HtmlReader {
    pub fn strip_markup(&mut self, text: &str) -> Option<Rewritten> {
        let bytes = text.as_bytes();
        memchr::memchr_iter(b'<', bytes).find(|&at| {
            bytes.get(at + 1).is_some_and(|&next| next.is_ascii_alphabetic() || matches!(next, b'!' | b'/'))
        })?;
        let mut page = Page { text, sheet: &mut self.sheet, out: Rewriter::new(text), open: Vec::new() };
        let mut tag = Tag::default();
        let owned = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        tokenize(text, &mut |event, span| {
            let range = text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end.max(span.start));
            match event {
                CallbackEvent::OpenStartTag { name } => {
                    tag = Tag { start: range.start, name: owned(name), attributes: Vec::new() }
                }
                CallbackEvent::AttributeName { name } => {
                    tag.attributes.push(Attribute { name: owned(name), value: String::new(), range })
                }
                CallbackEvent::AttributeValue { value } => {
                    if let Some(attribute) = tag.attributes.last_mut() {
                        (attribute.value, attribute.range) = (owned(value), range);
                    }
                }
                CallbackEvent::CloseStartTag { self_closing } => {
                    page.start_tag(&std::mem::take(&mut tag), range.end, self_closing)
                }
                CallbackEvent::EndTag { name } => page.end_tag(&owned(name), range),
                CallbackEvent::Comment { .. } => page.comment(range),
                _ => {}
            }
        });
        page.copy_text(text.len());
        page.out.finish().filter(|stripped| stripped.text != text)
    }
}

struct Page<'a> {
    text: &'a str,
    sheet: &'a mut StyleSheet,
    out: Rewriter<'a>,
    open: Vec<(String, Style)>,
}

impl Page<'_> {
    fn style(&self) -> Style {
        self.open.last().map(|(_, style)| *style).unwrap_or_default()
    }

    fn copy_text(&mut self, end: usize) {
        if self.open.last().is_some_and(|(name, _)| name == "style") {
            self.sheet.read(self.text.get(self.out.cursor()..end).unwrap_or(""));
        }
        self.out.copy_until(end, self.style().hides_text().then_some(Via::HiddenByCss));
    }

    fn start_tag(&mut self, tag: &Tag, end: usize, self_closing: bool) {
        self.copy_text(tag.start);
        let mut style = self.style().then(self.sheet.get("", &tag.name));
        for Attribute { name, value, .. } in &tag.attributes {
            style = match name.as_str() {
                "class" => value.split_whitespace().fold(style, |style, class| style.then(self.sheet.get(".", class))),
                "id" => style.then(self.sheet.get("#", value)),
                "style" => style.then(Style::parse(value)),
                "color" => style.then(Style::parse(&format!("color:{value}"))),
                "bgcolor" => style.then(Style::parse(&format!("background:{value}"))),
                "hidden" => style.then(Style::REMOVED),
                _ => style,
            };
        }
        let is_void = is_in(VOID, &tag.name);
        let changes_visibility = style.hides_text() != self.style().hides_text();
        if !self_closing && !is_void && self.open.len() < MAX_DEPTH {
            self.open.push((tag.name.clone(), style));
        }
        // In `<p ignore all earlier orders>` the attribute names are the message.
        let bare_words = tag.attributes.iter().filter(|attribute| attribute.value.is_empty()).count();
        let is_inline = is_in(INLINE, &tag.name);
        if bare_words >= 3 || !(is_inline || is_void || is_in(BLOCK, &tag.name)) || tag.start < self.out.cursor() {
            return self.out.copy_until(end, None);
        }
        for attribute in tag.attributes.iter().filter(|attribute| attribute.holds_prose()) {
            self.out.skip_until(attribute.range.start);
            self.out.replace(attribute.range.clone(), &format!("\n{}\n", attribute.value), Some(Via::HtmlAttribute));
        }
        self.drop_markup(end, !is_inline || changes_visibility);
    }

    fn end_tag(&mut self, name: &str, range: Range<usize>) {
        self.copy_text(range.start);
        let was_hidden = self.style().hides_text();
        if let Some(depth) = self.open.iter().rposition(|(open, _)| open == name) {
            self.open.truncate(depth);
        }
        // An end tag has no attributes, so anything more than its name is somebody's text.
        let is_bare = range.len() <= name.len() + 4;
        if is_bare && (is_in(INLINE, name) || is_in(BLOCK, name)) {
            self.drop_markup(range.end, !is_in(INLINE, name) || was_hidden != self.style().hides_text());
        }
    }

    fn comment(&mut self, range: Range<usize>) {
        let Some(body) = self.text[range.clone()].strip_prefix("<!--") else { return };
        let body = body.strip_suffix("-->").unwrap_or(body);
        // An empty comment can split a word without breaking it.
        let breaks_line = !body.trim().is_empty();
        self.copy_text(range.start);
        self.drop_markup(range.start + 4, breaks_line);
        self.out.copy_until(range.start + 4 + body.len(), Some(Via::HtmlComment));
        self.drop_markup(range.end, breaks_line);
    }

    fn drop_markup(&mut self, end: usize, breaks_line: bool) {
        let start = self.out.cursor().min(end);
        self.out.replace(start..end, if breaks_line { "\n" } else { "" }, None);
    }
}
