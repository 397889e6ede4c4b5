//! CSS colours, and whether text in one can be read on another.

use std::hash::BuildHasher;

use color::{Rgba8, Srgb};
use rustc_hash::FxBuildHasher;

/// Colours whose red, green and blue each differ by no more than this, of 255, look alike.
const ALIKE_LEVELS: u8 = 12;
/// An opacity of 5%, of 255.
const TRANSPARENT_ALPHA: u8 = 13;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CssColor {
    Known(Rgba8),
    /// A variable, an image or a system's colour, by the hash of its text. It is only like itself.
    Unknown(u64),
    /// `currentcolor` as a background, which is like any text.
    SameAsText,
}

impl CssColor {
    pub const BLACK: Self = Self::Known(Rgba8 { r: 0, g: 0, b: 0, a: 255 });
    pub const WHITE: Self = Self::Known(Rgba8 { r: 255, g: 255, b: 255, a: 255 });

    /// `value` is in lower case. `None` leaves the colour to the enclosing element.
    pub fn parse(value: &str) -> Option<Self> {
        if matches!(value, "" | "none" | "inherit" | "initial" | "unset" | "currentcolor") {
            return None;
        }
        // Mail clients, and pages without a doctype, take hex digits without their `#`.
        let known = leading_color(value).or_else(|| leading_color(&format!("#{value}")));
        Some(known.map_or_else(|| Self::unknown(value), Self::Known))
    }

    /// As [`Self::parse`], for `background`, where the colour may follow other words.
    pub fn parse_background(value: &str) -> Option<Self> {
        if value == "currentcolor" {
            return Some(Self::SameAsText);
        }
        if value.contains("url(") || value.contains("gradient(") {
            return Some(Self::unknown(value));
        }
        // What stands after a bracket is a function's argument.
        let before_arguments = value.split('(').next().unwrap_or(value);
        let later_color = || before_arguments.match_indices(' ').find_map(|(at, _)| leading_color(&value[at + 1..]));
        let color = later_color().map(Self::Known).or_else(|| Self::parse(value));
        color.filter(|color| !color.is_transparent())
    }

    pub fn is_invisible_on(self, background: Self) -> bool {
        match (self, background) {
            _ if self.is_transparent() => true,
            (_, Self::SameAsText) => true,
            (Self::Known(text), Self::Known(background)) => {
                let mut levels = over_white(text).into_iter().zip(over_white(background));
                levels.all(|(text, background)| text.abs_diff(background) <= ALIKE_LEVELS)
            }
            _ => self == background,
        }
    }

    fn unknown(value: &str) -> Self {
        Self::Unknown(FxBuildHasher.hash_one(value))
    }

    fn is_transparent(self) -> bool {
        matches!(self, Self::Known(color) if color.a <= TRANSPARENT_ALPHA)
    }
}

fn leading_color(value: &str) -> Option<Rgba8> {
    let (_, color) = color::parse_color_prefix(value).ok()?;
    Some(color.to_alpha_color::<Srgb>().to_rgba8())
}

/// Red, green and blue as they show on a white page.
fn over_white(Rgba8 { r, g, b, a }: Rgba8) -> [u8; 3] {
    [r, g, b].map(|level| 255 - (u16::from(255 - level) * u16::from(a) / 255) as u8)
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn no_value_panics(value in r"(#|rgb\(|hsl\(|oklch\(|color\(xyz |lab\()?([-+0-9a-f.%,/ )é]|1e99|none|deg){0,24}") {
        if let Some((text, background)) = CssColor::parse(&value).zip(CssColor::parse_background(&value)) {
            proptest::prop_assert!(text.is_invisible_on(text));
            text.is_invisible_on(background);
        }
    }
}
