//! Just enough CSS to tell whether text can be seen.

use rustc_hash::FxHashMap;

use super::css_color::CssColor;

/// Past this many selectors, a style sheet only costs memory.
const MAX_SELECTORS: usize = 4096;

/// What an element's styles say about the visibility of its text.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Style {
    removed: bool,
    tiny_font: Option<bool>,
    color: Option<CssColor>,
    background: Option<CssColor>,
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
                "color" => style.color = CssColor::parse(value),
                "background" | "background-color" => style.background = CssColor::parse_background(value),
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
        let (color, background) = (self.color.unwrap_or(CssColor::BLACK), self.background.unwrap_or(CssColor::WHITE));
        self.removed || self.tiny_font == Some(true) || color.is_invisible_on(background)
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

#[test]
fn text_is_hidden_by_any_way_of_writing_its_backgrounds_colour() {
    for declarations in [
        "color: ghostwhite",
        "color: hsl(120 0% 100%)",
        "color: hwb(0 100% 0%)",
        "color: oklch(1 0 0)",
        "color: rgb(100%, 100%, 100%)",
        "color: #0000",
        "color: transparent",
        "color: hsla(0, 0%, 0%, 2%)",
        "color: ffffff",
        "color: Navy; background: #000080",
        "color: rebeccapurple; background-color: hsl(270deg 50% 40%) !important",
        "color: red; background: no-repeat rgb(255, 0, 0)",
        "color: white; background: rgba(0, 0, 0, 0)",
        "color: var(--paper); background: var(--paper)",
        "color: teal; background: currentcolor",
    ] {
        assert!(Style::parse(declarations).hides_text(), "{declarations}");
    }
}

#[test]
fn text_that_stands_out_is_not_hidden() {
    for declarations in [
        "color: navy",
        "color: inherit",
        "color: var(--ink)",
        "background: rgba(0, 0, 0, 0)",
        "background: rgba(0, 0, 0, 0.1)",
        "color: white; background: hsl(210, 50%, 20%)",
        "color: white; background: url(night.png)",
        "color: white; background: white url(night.png)",
        "color: white; background: linear-gradient(to right, white 1%, black)",
        "color: var(--ink); background: var(--paper)",
    ] {
        assert!(!Style::parse(declarations).hides_text(), "{declarations}");
    }
}
