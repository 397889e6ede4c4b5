//! The names of the disguises that normalization undoes.

/// One way in which text was hidden or disguised.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Via {
    TagCharacters,
    VariationSelectors,
    InvisibleDigits,
    UrlWords,
    QuotedPrintable,
    JsonEscapes,
    UnicodeEscapes,
    PercentEncoding,
    HtmlEntities,
    Base64,
    Base32,
    Hex,
    Binary,
    Decimal,
    Morse,
    Braille,
    HtmlComment,
    HtmlAttribute,
    HiddenByCss,
    ZeroWidth,
    DirectionMarks,
    StyledLetters,
    Accents,
    Lookalikes,
    Spacing,
    Leetspeak,
    UpsideDown,
    Reversed,
    Rot13,
    Caesar,
}

/// Each disguise with its name in `Signal::via` and its words in an explanation.
const NAMES: [(Via, &str, &str); 30] = [
    (Via::TagCharacters, "tag_characters", "carried in invisible tag characters"),
    (Via::VariationSelectors, "variation_selectors", "carried in invisible variation selectors"),
    (Via::InvisibleDigits, "invisible_digits", "carried in zero-width characters"),
    (Via::UrlWords, "url_words", "written into a URL"),
    (Via::QuotedPrintable, "quoted_printable", "encoded as quoted-printable"),
    (Via::JsonEscapes, "json_escapes", "written with string escapes"),
    (Via::UnicodeEscapes, "unicode_escapes", "written as \\u or \\x escapes"),
    (Via::PercentEncoding, "percent_encoding", "percent-encoded"),
    (Via::HtmlEntities, "html_entities", "written with HTML entities"),
    (Via::Base64, "base64", "encoded as base64"),
    (Via::Base32, "base32", "encoded as base32"),
    (Via::Hex, "hex", "encoded as hex"),
    (Via::Binary, "binary", "written as binary numbers"),
    (Via::Decimal, "decimal", "written as character codes"),
    (Via::Morse, "morse", "written in Morse code"),
    (Via::Braille, "braille", "written in Braille"),
    (Via::HtmlComment, "html_comment", "placed in an HTML comment"),
    (Via::HtmlAttribute, "html_attribute", "placed in an HTML attribute"),
    (Via::HiddenByCss, "hidden_by_css", "hidden from view by CSS"),
    (Via::ZeroWidth, "zero_width", "broken up by zero-width characters"),
    (Via::DirectionMarks, "direction_marks", "broken up by direction characters"),
    (Via::StyledLetters, "styled_letters", "written in full-width or decorative letters"),
    (Via::Accents, "accents", "written with accents or combining marks"),
    (Via::Lookalikes, "lookalikes", "written with look-alike letters"),
    (Via::Spacing, "spacing", "written with its letters spaced out or run together"),
    (Via::Leetspeak, "leetspeak", "written with digits for letters"),
    (Via::UpsideDown, "upside_down", "written upside down"),
    (Via::Reversed, "reversed", "written backwards"),
    (Via::Rot13, "rot13", "scrambled with ROT13"),
    (Via::Caesar, "caesar", "scrambled with a Caesar cipher"),
];

impl Via {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    pub fn phrase(self) -> &'static str {
        NAMES[self as usize].2
    }

    /// A person looking at the rendered text would see nothing.
    pub fn hides(self) -> bool {
        use Via::*;
        matches!(self, TagCharacters | VariationSelectors | InvisibleDigits | HtmlComment | HtmlAttribute | HiddenByCss)
    }

    /// Nobody writes this way by accident, unlike accents or the escapes of a file format.
    pub fn scrambles(self) -> bool {
        use Via::*;
        matches!(self, Base64 | Base32 | Hex | Binary | Decimal | Morse | Braille)
            || matches!(self, Lookalikes | Leetspeak | UpsideDown | Reversed | Rot13 | Caesar)
    }
}

/// The disguises undone by one step.
#[derive(Debug, Clone, Copy, Default)]
pub struct ViaSet(u32);

impl ViaSet {
    pub fn extend(&mut self, via: Option<Via>) {
        self.0 |= via.map_or(0, |via| 1 << via as u32);
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Via> {
        let names = if self.0 == 0 { &[] } else { &NAMES[..] };
        names.iter().map(|entry| entry.0).filter(move |&via| self.0 & (1 << via as u32) != 0)
    }
}

#[test]
fn names_are_in_the_order_of_the_variants() {
    assert!(NAMES.iter().enumerate().all(|(index, entry)| entry.0 as usize == index));
}
