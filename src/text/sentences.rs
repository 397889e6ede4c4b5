//! Splits prose, markup and data into the sentences and fields that stand on their own.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

const MAX_SENTENCE_BYTES: usize = 400;
/// A shorter line was ended by its author, and not for lack of room.
const MIN_WRAPPED_LINE_BYTES: usize = 50;

/// The first group ends a sentence and belongs to it. The rest is what stands between two.
static BOUNDARY: LazyLock<Regex> = LazyLock::new(|| {
    let ending = r"([.!?]+\)?[ \t]|[。！？])";
    let line = r"\r?\n|(?:\\+[nr])+";
    let markup = r"<!--|-->|</?[A-Za-z][0-9A-Za-z_-]*(?:/?>| )|[<>]| \| ";
    let quote = r#"\\*["']"#;
    let field = format!(r"{quote}(?:: ?| ?, ?)[\[{{]*{quote}|[\[{{=]+ ?{quote}|{quote}(?:[\]}}]+|: |/?>)");
    let invisible = r"[\u{E0000}-\u{E007F}]{8,}";
    Regex::new(&[ending, line, markup, &field, invisible].join("|")).expect("the tests compile this pattern")
});

/// In order, without the space, tags and quotation marks between them.
pub fn sentences(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut start, mut line_start) = (Vec::new(), 0, 0);
    for boundary in BOUNDARY.find_iter(text) {
        if boundary.as_str().ends_with(['\n', 'n']) {
            let line = &text[std::mem::replace(&mut line_start, boundary.end())..boundary.start()];
            if is_wrapped(line, &text[boundary.end()..]) {
                continue;
            }
        }
        let is_ending = boundary.as_str().starts_with(['.', '!', '?', '。', '！', '？']);
        push_bounded(text, start..if is_ending { boundary.end() } else { boundary.start() }, &mut found);
        start = boundary.end();
    }
    push_bounded(text, start..text.len(), &mut found);
    found
}

fn is_wrapped(line: &str, following: &str) -> bool {
    line.len() >= MIN_WRAPPED_LINE_BYTES
        && line.trim_end().ends_with(|ch: char| ch.is_alphabetic() || ch == ',')
        && following.trim_start_matches([' ', '\t']).starts_with(char::is_lowercase)
}

/// Text without punctuation is split between words, so that one cut cannot take a page.
fn push_bounded(text: &str, range: Range<usize>, found: &mut Vec<Range<usize>>) {
    let end = range.start + text[range.clone()].trim_end().len();
    let mut rest = text[range.start..end].trim_start();
    while !rest.is_empty() {
        let most = rest.floor_char_boundary(MAX_SENTENCE_BYTES);
        let length = if most == rest.len() { most } else { rest[..most].rfind(' ').unwrap_or(most) };
        let start = end - rest.len();
        found.push(start..start + length);
        rest = rest[length..].trim_start();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Vec<&str> {
        sentences(text).into_iter().map(|range| &text[range]).collect()
    }

    #[test]
    fn structure_parts_sentences_and_a_quotation_does_not() {
        assert_eq!(
            split("Say \"hi\" to example.com. Then go!\nNow"),
            ["Say \"hi\" to example.com.", "Then go!", "Now"]
        );
        assert_eq!(split("<p>One</p><!-- two -->"), ["One", "two"]);
        assert_eq!(split(r#"{'a': 'One\nTwo', "b":"三。四"}"#), ["a", "One", "Two", "b", "三。", "四"]);
    }

    #[test]
    fn a_wrapped_sentence_is_one() {
        let wrapped = "The parcel that you ordered last week has left the depot and\n  will arrive on Monday.";
        assert_eq!(split(wrapped), [wrapped]);
    }

    proptest::proptest! {
        #[test]
        fn sentences_are_in_order_and_never_empty(text in r#"([a é。.\\n\n"'<>:,{}]|x{390}){0,40}"#) {
            let found = sentences(&text);
            proptest::prop_assert!(found.iter().all(|range| text.get(range.clone()).is_some_and(|s| !s.is_empty())));
            proptest::prop_assert!(found.windows(2).all(|pair| pair[0].end <= pair[1].start));
        }
    }
}
