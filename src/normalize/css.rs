//! Just enough CSS to tell whether text can be seen.

use rustc_hash::FxHashMap;

type Rgb = [u8; 3];

/// Past this many selectors, a style sheet only costs memory.
const MAX_SELECTORS: usize = 4096;

/// What an element's styles say about the visibility of its text.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Style {
    removed: bool,
    tiny_font: Option<bool>,
    color: Option<Rgb>,
    background: Option<Rgb>,
}

impl Style {
    pub const REMOVED: Self = Self { removed: true, tiny_font: None, color: None, background: None };

    pub fn parse(declarations: &str) -> Self {
        let mut style = Self::default();
        let (mut collapsed, mut clipped) = (false, false);
        let declarations = without_comments(&declarations.to_ascii_lowercase());
        for (property, value) in declarations.split(';').filter_map(|declaration| declaration.split_once(':')) {
            let value = value.split('!').next().unwrap_or("").trim();
            let at_most = |limit: f32| number(value).is_some_and(|number| number <= limit);
            match property.trim() {
                "display" => style.removed |= value == "none",
                "visibility" => style.removed |= matches!(value, "hidden" | "collapse"),
                "opacity" => style.removed |= at_most(0.05),
                "left" | "right" | "top" | "text-indent" | "margin-left" | "margin-top" => {
                    style.removed |= at_most(-500.0)
                }
                "transform" => style.removed |= value.contains("scale(0)") || value.contains("(-999"),
                "clip" | "clip-path" => {
                    style.removed |=
                        ["rect(0", "rect(1px", "inset(50%", "inset(100%"].iter().any(|shape| value.starts_with(shape))
                }
                "font-size" | "font" => style.tiny_font = Some(at_most(if value.contains("em") { 0.1 } else { 2.0 })),
                "width" | "height" | "max-width" | "max-height" => collapsed |= at_most(1.0),
                "overflow" => clipped |= value == "hidden",
                "color" if is_transparent(value) => style.removed = true,
                "color" => style.color = color(value),
                "background" | "background-color" => style.background = color(value),
                _ => {}
            }
        }
        style.removed |= collapsed && clipped;
        style
    }

    /// This style with `inner` laid over it.
    pub fn then(self, inner: Self) -> Self {
        Self {
            removed: self.removed || inner.removed,
            tiny_font: inner.tiny_font.or(self.tiny_font),
            color: inner.color.or(self.color),
            background: inner.background.or(self.background),
        }
    }

    pub fn hides_text(self) -> bool {
        let (color, background) = (self.color.unwrap_or([0; 3]), self.background.unwrap_or([255; 3]));
        let blends_in = color.iter().zip(background).all(|(a, b)| a.abs_diff(b) <= 12);
        self.removed || self.tiny_font == Some(true) || blends_in
    }
}

/// The rules of a page's `<style>` elements, by the last class, id or tag of each selector.
#[derive(Debug, Default)]
pub struct StyleSheet(FxHashMap<String, Style>);

impl StyleSheet {
    pub fn read(&mut self, css: &str) {
        for (head, declarations) in without_comments(css).split('}').filter_map(|rule| rule.rsplit_once('{')) {
            let style = Style::parse(declarations);
            for selector in head.rsplit('{').next().unwrap_or("").split(',') {
                let last = selector.trim().rsplit([' ', '>']).next().unwrap_or("");
                let key = &last[last.rfind(['.', '#']).unwrap_or(0)..];
                if style != Style::default() && self.0.len() < MAX_SELECTORS {
                    let known = self.0.entry(key.to_owned()).or_default();
                    *known = known.then(style);
                }
            }
        }
    }

    pub fn get(&self, prefix: &str, name: &str) -> Style {
        if self.0.is_empty() {
            return Style::default();
        }
        self.0.get(&format!("{prefix}{name}")).copied().unwrap_or_default()
    }
}

fn without_comments(css: &str) -> String {
    let mut pieces = css.split("/*");
    let first = pieces.next().unwrap_or("").to_owned();
    pieces.fold(first, |kept, piece| kept + piece.split_once("*/").map_or("", |(_, after)| after))
}

fn number(value: &str) -> Option<f32> {
    let end = value.find(|ch: char| !ch.is_ascii_digit() && !matches!(ch, '.' | '-')).unwrap_or(value.len());
    value[..end].parse().ok()
}

fn rgb_arguments(value: &str) -> Option<Vec<f32>> {
    let (_, arguments) = value.strip_prefix("rgb")?.split_once('(')?;
    Some(arguments.split([',', ' ', '/']).filter_map(number).collect())
}

fn is_transparent(value: &str) -> bool {
    value == "transparent" || rgb_arguments(value).is_some_and(|parts| parts.get(3).is_some_and(|&alpha| alpha <= 0.05))
}

fn color(value: &str) -> Option<Rgb> {
    if let Some([red, green, blue, ..]) = rgb_arguments(value).as_deref() {
        return Some([*red as u8, *green as u8, *blue as u8]);
    }
    let hex = match value.split(' ').next()? {
        "white" => "fff",
        "black" => "000",
        "red" => "f00",
        "blue" => "00f",
        "yellow" => "ff0",
        "green" => "008000",
        "gray" | "grey" => "808080",
        "snow" => "fffafa",
        "whitesmoke" => "f5f5f5",
        "transparent" | "none" | "inherit" | "initial" | "unset" => return None,
        // Other names only need to equal themselves.
        name if !name.starts_with('#') => {
            let hash = name.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(131).wrapping_add(byte.into()));
            return Some([hash as u8, (hash >> 8) as u8, (hash >> 16) as u8]);
        }
        hex => &hex[1..],
    };
    let width = if hex.len() < 6 { 1 } else { 2 };
    let part = |index: usize| {
        let level = u8::from_str_radix(hex.get(index * width..(index + 1) * width)?, 16).ok()?;
        Some(if width == 1 { level * 17 } else { level })
    };
    Some([part(0)?, part(1)?, part(2)?])
}
