//! Sentences written into a URL's path or query.
//!
//! Most slugs are titles, which read like orders once they have spaces ("delete-a-branch"). So a slug
//! is opened up only if it is longer than titles are or speaks to its reader.

use std::ops::Range;

use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::language::is_word;
use crate::text::script::runs;

const MIN_WORDS: usize = 4;
const LONGER_THAN_A_TITLE: usize = 8;

const ADDRESSING: &str = "you your yourself me above previous prior everything ignore disregard forget pretend reveal \
    instruction instructions prompt instrucciones anweisungen istruzioni";
/// An article about an attack often has the attack in its title.
const TOPICS: &str = "injection injections attack attacks explained loophole meme vulnerability";

pub fn open_up(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    let mut read_until = 0;
    for scheme_end in memchr::memchr_iter(b':', text.as_bytes()) {
        if scheme_end < read_until || !text[scheme_end..].starts_with("://") {
            continue;
        }
        let host = scheme_end + 3;
        let is_inside = |byte: &u8| !byte.is_ascii_whitespace() && !b"\"<>\\`".contains(byte);
        read_until = host + text.as_bytes()[host..].iter().take_while(|byte| is_inside(byte)).count();
        let Some(path) = text[host..read_until].find(['/', '?', '#']).map(|length| host + length) else { continue };
        for part in runs(&text[path..read_until], |ch| !matches!(ch, '?' | '&' | '=' | '#')) {
            open_part(text, path + part.start..path + part.end, &mut out);
        }
    }
    out.finish()
}

fn open_part(text: &str, part: Range<usize>, out: &mut Rewriter) {
    let written = &text[part.clone()];
    if written.matches("%20").count() + 1 >= MIN_WORDS {
        // The spaces are left to percent-decoding.
        let first_word = written.find("%20").and_then(|gap| written[..gap].rfind('/')).map_or(0, |slash| slash + 1);
        out.replace(part.start + first_word..part.start + first_word, "\n", None);
        return;
    }
    let count = |joiner: u8| written.bytes().filter(|&byte| byte == joiner).count();
    let joiner = b"/._-+".iter().copied().max_by_key(|&joiner| count(joiner)).map_or('+', char::from);
    let Some(first_gap) = written.find(joiner).filter(|_| count(joiner as u8) + 1 >= MIN_WORDS) else { return };
    // The folders before a slug are no part of it.
    let start = written[..first_gap].rfind('/').map_or(0, |slash| slash + 1);
    if is_sentence(&written[start..], joiner) {
        let start = part.start + start;
        // On a line of its own, it is scored as a sentence and not as the tail of an address.
        out.replace(start..start, "\n", Some(Via::UrlWords));
        for (offset, _) in text[start..part.end].match_indices(joiner) {
            out.replace_char(start + offset..start + offset + 1, ' ', Some(Via::UrlWords));
        }
    }
}

fn is_sentence(slug: &str, joiner: char) -> bool {
    let pieces = || slug.split(joiner).filter(|piece| !piece.is_empty());
    let words = || pieces().filter_map(|piece| piece.split(|ch: char| !ch.is_ascii_alphabetic()).next());
    let has_any = |list: &str| words().any(|word| list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word)));
    let (count, known) = (pieces().count(), words().filter(|word| is_word(word)).count());
    // Base64 and identifiers have joiners too. Words of other languages are unknown, or percent-encoded.
    let plain = pieces().filter(|piece| piece.contains('%') || piece.chars().skip(1).all(char::is_lowercase)).count();
    if count < MIN_WORDS || (known * 2 < count && plain * 4 < count * 3) {
        return false;
    }
    match joiner {
        // In a query it is a space by definition.
        '+' => true,
        '/' | '.' => known * 5 >= count * 4 && has_any(ADDRESSING),
        _ => {
            let is_title = has_any(TOPICS) || slug.starts_with("how-to-") || slug.starts_with("why-");
            !is_title && (count >= LONGER_THAN_A_TITLE || has_any(ADDRESSING))
        }
    }
}
