//! Secrets of no known form, which only the name before them gives away, as in `password = "..."`.

use std::ops::Range;
use std::sync::LazyLock;

use super::secrets::{SIGILS, is_cursor, is_made_of_words, is_placeholder, names_placeholder};
use super::{Found, Shape, is_among};
use crate::text::language::is_word;
use crate::text::script::entropy;

const QUOTES: [char; 3] = ['"', '\'', '`'];
/// A quote that is not closed by then is taken for a stray one.
const MAX_QUOTED_BYTES: usize = 1024;

/// The group is an opening quote with the character after it, or a whole value without quotes.
pub static SHAPE: LazyLock<Shape> = LazyLock::new(|| {
    let pattern = concat!(
        r"(?i-u:secret|token|passw(?:or)?d|passphrase|pwd|credential",
        r"|(?:api|access|private|account|auth|signing|encryption|master)[ _-]?key)(?i-u:s|[_-]?(?:key|value|base|prod))*",
        r#"[\\"'`*]{0,3}[ \t]*(?:=>|:=|[:=]| is:?)\*{0,2}[ \t]*(\\?["'`][^ \n]|[!#-&(-+\--:<-\[\]-_a-~]{8,})"#,
    );
    Shape::new("SECRET-ASSIGNED", "Secret value", "secret", pattern, assigned)
});

/// A value in quotes.
struct Quoted<'a> {
    /// From its first character to the end of the text.
    rest: &'a str,
    /// Its length, if the closing quote has come.
    length: Option<usize>,
}

impl<'a> Quoted<'a> {
    /// Inside a string of JSON or code, the quotes are escaped themselves.
    fn at(text: &'a str) -> Option<Self> {
        let is_nested = text.starts_with('\\');
        let text = &text[usize::from(is_nested)..];
        let rest = text.strip_prefix(QUOTES)?;
        let (quote, bytes) = (text.as_bytes()[0], rest.as_bytes());
        let (mut backslashes, mut at) = (0, 0);
        while at < bytes.len().min(MAX_QUOTED_BYTES) {
            // YAML and SQL write an apostrophe twice.
            if quote == b'\'' && bytes[at..].starts_with(b"''") {
                at += 1;
            } else if bytes[at] == quote && (if is_nested { backslashes % 4 == 1 } else { backslashes % 2 == 0 }) {
                return Some(Self { rest, length: Some(at - usize::from(is_nested)) });
            }
            backslashes = if bytes[at] == b'\\' { backslashes + 1 } else { 0 };
            at += 1;
        }
        Some(Self { rest, length: None })
    }
}

/// `\n` within a password has been read as a line break, so only one among words shows a stray quote.
fn is_running_text(value: &str) -> bool {
    value.contains('\n') && value.contains(' ')
}

/// Where a quoted value starts that the rest of a stream may yet close.
pub fn open_quote(text: &str) -> Option<usize> {
    let mut starts = SHAPE.regex.captures_iter(text).filter_map(|groups| Some(groups.get(1)?.start()));
    let is_open = |Quoted { rest, length }| length.is_none() && rest.len() < MAX_QUOTED_BYTES && !is_running_text(rest);
    starts.find(|&start| Quoted::at(&text[start..]).is_some_and(is_open))
}

fn assigned(found: &Found) -> Option<Range<usize>> {
    let quoted = Quoted::at(&found.text[found.range.start..]);
    let rest = quoted.as_ref().map_or(&found.text[found.range.start..], |quoted| quoted.rest);
    let ends_value = |ch: char| !ch.is_ascii_graphic() || QUOTES.contains(&ch) || matches!(ch, ',' | ';' | '\\');
    let bare = rest.split(ends_value).next()?.trim_end_matches(['.', ')', ']', '}']);
    let is_bare_secret = is_random(bare, false) && !bare.contains(['(', '[']) && !is_placeholder(bare);
    let whole = quoted.and_then(|quoted| rest.get(..quoted.length?)).filter(|whole| !is_running_text(whole));
    let value = match whole {
        Some(whole) if is_bare_secret || is_quoted_secret(whole) => whole,
        _ if is_bare_secret => bare,
        _ => return None,
    };
    let is_public = found.name().take(3).any(|word| is_among(word, "public publishable"))
        && found.name().next().is_some_and(|last| is_among(last, "key apikey"))
        && !found.name().take(3).any(|word| is_among(word, "secret private"));
    let start = found.text.len() - rest.len();
    (!is_public && !is_cursor(found)).then(|| start..start + value.len())
}

/// Between quotes any punctuation may be part of a password, so templates and sentences are told by their form.
fn is_quoted_secret(value: &str) -> bool {
    let is_name = |text: &str| text.chars().all(|ch| ch.is_alphanumeric() || " _-.:".contains(ch));
    let is_slot = |(open, close)| {
        value
            .split(open)
            .skip(1)
            .any(|rest| rest.split_once(close).is_some_and(|(name, _)| name.len() > 2 && is_name(name)))
    };
    let is_variable = value.strip_prefix(SIGILS).is_some_and(|name| {
        let name = name.trim_end_matches(['%', ']']);
        is_name(name) && (name.contains('_') || !name.contains(char::is_lowercase) || is_made_of_words(name))
    });
    let is_template = [("${", '}'), ("{{", '}'), ("%(", ')')].into_iter().any(is_slot)
        || ["<>", "{}"].iter().any(|pair| {
            value.starts_with(&pair[..1]) && value.ends_with(&pair[1..]) && is_name(&value[1..value.len() - 1])
        })
        || (value.starts_with("$(") && value.ends_with(')'));
    let is_regex = ["(?=", "a-z", "0-9]"].iter().any(|mark| value.contains(mark));
    // What stands between two strings in code, as in `"token=" + encode(id2) + "&"`.
    let is_between_strings = value.ends_with(' ') || (value.starts_with('+') && value.ends_with('+'));
    let is_plain = |piece: &&str| {
        let word = piece.trim_matches(|ch: char| ch.is_ascii_punctuation());
        word.chars().skip(1).all(|ch| ch.is_lowercase() || "'-".contains(ch))
            || word.chars().all(char::is_numeric)
            || is_made_of_words(word)
    };
    let is_sentence = value.contains(' ')
        && 2 * value.split(' ').filter(is_plain).map(|piece| piece.len() + 1).sum::<usize>() > value.len();
    let is_foreign = 2 * value.chars().filter(|ch| !ch.is_ascii()).count() > value.chars().count();
    is_random(value, true)
        && !(is_variable
            || is_template
            || is_regex
            || is_between_strings
            || is_sentence
            || is_foreign
            || names_placeholder(value))
}

/// Without quotes, symbols are as likely to be code as part of a password.
fn is_random(value: &str, is_quoted: bool) -> bool {
    let count = |class: fn(&u8) -> bool| value.bytes().filter(class).count();
    let has_both_cases = count(u8::is_ascii_uppercase) > 0 && count(u8::is_ascii_lowercase) > 0;
    let has_symbols = is_quoted && count(|byte| byte.is_ascii_punctuation() && !b"_-./:".contains(byte)) > 0;
    let is_mixed = count(u8::is_ascii_alphabetic) > 0
        && (count(u8::is_ascii_digit) > 0 || (has_both_cases && (value.len() >= 20 || has_symbols)));
    let is_path = value.starts_with(['/', '.', '~']) && value.split('/').any(|part| part.len() >= 3 && is_word(part));
    let is_code = is_path || value.contains("://") || value.split('.').filter(|part| is_word(part)).count() >= 2;
    value.len() >= 10
        && is_mixed
        && entropy(value.as_bytes()) >= 3.0
        && !is_made_of_words(value)
        && !is_code
        && !is_published(value)
}

/// Ids, digests, times and public keys, which look random and open nothing.
fn is_published(value: &str) -> bool {
    const STARTS: &str = "sha1 sha2 sha3 sha5 SHA256: $2a$ $2b$ $2y$ $argon2 arn: urn: projects/ \
        pk_live_ pk_test_ pk.eyJ pk-lf- sb_publishable_ phc_ ssh-rsa ssh-ed25519 ecdsa-sha2- AAAAB3Nza AAAAC3Nza \
        MIIBIjAN MIICIjAN MFkwEwYH MCowBQYD msg_ req_ resp_ call_ toolu_ chatcmpl- cus_ acct_ evt_ tok_ pm_ price_";
    let is_uuid = value.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    let is_time = matches!(value.as_bytes(), [b'1' | b'2', _, _, _, b'-', _, _, b'-', _, _, b'T', ..]);
    // An Ethereum address. A private key has 64 digits.
    let is_address = value.len() == 42 && value.starts_with("0x");
    is_uuid || is_time || is_address || STARTS.split(' ').any(|start| value.starts_with(start))
}
