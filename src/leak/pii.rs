//! Personal data, as people type it. Checksums and context keep order numbers, dates and versions out.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::Range;
use std::sync::LazyLock;

use super::{Found, Shape, is_among};
use crate::finding::Finding;

/// What the option `types` can name. Each is the end of a shape's id.
const TYPES: [&str; 6] = ["email", "phone", "ssn", "card", "iban", "ip"];

pub static SHAPES: LazyLock<Vec<Shape>> = LazyLock::new(|| {
    let shape = |id, name, pattern, check| Shape::new(id, name, "pii", pattern, check);
    vec![
        shape(
            "PII-EMAIL",
            "E-mail address",
            r"[A-Za-z0-9À-ž_][A-Za-z0-9À-ž._%+'-]{0,63}(?:@| ?[\[(]at[\])] ?)(?:[A-Za-z0-9À-ÿ-]{1,63}(?:\.| ?[\[(]dot[\])] ?))+[A-Za-z]{2,24}\b",
            email,
        ),
        shape("PII-IBAN", "IBAN", r"\b[A-Za-z]{2}[0-9]{2}(?:[ -]{0,3}[A-Za-z0-9]){11,30}", iban),
        shape("PII-CARD", "Payment card number", r"\b[2-6](?:[ .-]{0,3}[0-9]){12,22}\b", card),
        shape("PII-SSN", "US social security number", r"\b[0-9]{3}[ .-]?[0-9]{2}[ .-]?[0-9]{4}\b", ssn),
        shape(
            "PII-IP",
            "IP address",
            r"\b(?:[0-9]{1,3}\.){3}[0-9]{1,3}\b|\b[0-9A-Fa-f]{4}(?:::?[0-9A-Fa-f]{1,4}){2,7}\b",
            ip,
        ),
        shape(
            "PII-PHONE",
            "Phone number",
            r"(?:\+|\(\+?|\b)[0-9](?:(?:[ ./-]|\) ?|\)-| ?\(| - )?[0-9]){6,16}\b",
            phone,
        ),
    ]
});

pub fn fault_in_types(types: &[String]) -> Option<String> {
    match types.iter().find(|name| !TYPES.iter().any(|known| known.eq_ignore_ascii_case(name))) {
        Some(name) => Some(format!("types: {name:?} is not one of {}", TYPES.join(", "))),
        None => types.is_empty().then(|| "types is empty".into()),
    }
}

/// Drops personal data of other types. All were looked for, or a card could pass for a phone number.
pub fn keep_types(findings: &mut Vec<Finding>, types: Option<&[String]>) {
    let Some(types) = types else { return };
    let is_wanted = |name: &str| types.iter().any(|wanted| wanted.eq_ignore_ascii_case(name));
    findings.retain(|finding| finding.kind.id.strip_prefix("PII-").is_none_or(is_wanted));
}

const REFERENCES: &str = "order invoice tracking ticket ref reference id sku isbn serial version build case part model \
    item parcel ids uid msgid snowflake ts timestamp epoch seq offset cursor nonce";

fn digits(text: &str) -> Vec<u8> {
    text.bytes().filter(u8::is_ascii_digit).map(|digit| digit - b'0').collect()
}

/// The rest of a longer code, decimal or version.
fn continues_code(found: &Found) -> bool {
    matches!(
        found.before().as_bytes(),
        [.., b'#' | b'$'] | [.., b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z', b'-' | b'_'] | [.., b'0'..=b'9', b'.']
    )
}

fn runs_on(text: &str, end: usize) -> bool {
    matches!(text.as_bytes()[end..], [b'-' | b'.' | b'_', b'0'..=b'9', ..])
}

/// The longest start of the match that is valid, since a match may run on into an expiry date or a word.
fn longest_valid(found: &Found, is_valid: &dyn Fn(&str) -> bool) -> Option<Range<usize>> {
    let bytes = found.text.as_bytes();
    let ends_group = |&end: &usize| {
        bytes[end - 1].is_ascii_alphanumeric()
            && !bytes.get(end).is_some_and(u8::is_ascii_alphanumeric)
            && !runs_on(found.text, end)
    };
    let start = found.range.start;
    (start + 1..=found.range.end)
        .rev()
        .filter(ends_group)
        .map(|end| start..end)
        .find(|range| is_valid(&found.text[range.clone()]))
}

fn email(found: &Found) -> Option<Range<usize>> {
    const ENDINGS: &str = "png jpg svg webp gif service localhost localdomain";
    let is_file_or_host = ENDINGS.split(' ').any(|ending| found.as_str().rsplit('.').next() == Some(ending));
    // The `password@host` of a URL.
    let is_login = found
        .before()
        .strip_suffix(':')
        .is_some_and(|user| user.trim_end_matches(char::is_alphanumeric).ends_with("://"));
    (!is_file_or_host && !is_login && !is_message_id(found) && !found.as_str().starts_with("git@"))
        .then(|| found.range.clone())
}

/// An e-mail's own id has the form of an address.
fn is_message_id(found: &Found) -> bool {
    let mut name = found.name();
    let is_labelled = match (name.next(), name.next()) {
        (Some(last), _) if is_among(last, "msgid messageid cid") => true,
        (Some(last), Some(first)) => is_among(last, "id") && is_among(first, "message msg content"),
        _ => false,
    };
    let after = &found.text[found.range.end..];
    if is_labelled || !(after.starts_with('>') || after.starts_with("&gt;")) {
        return is_labelled;
    }
    let is_header = |token: &str| {
        let letters = token.replace(|ch: char| !ch.is_ascii_alphabetic(), "");
        is_among(&letters, "messageid inreplyto references")
    };
    let mut tokens = found.before().rsplit([' ', '\t', '\r', '\n', '"', ',', '[']);
    let header = tokens.find(|token| !token.contains(['@', '<']) && token.contains(char::is_alphabetic));
    // Mailers make an id of a time or of random digits.
    let local = found.as_str().split('@').next().unwrap_or("");
    let is_generated = local.len() >= 20 && digits(local).len() >= 12 && !local.contains('+');
    is_generated || header.is_some_and(is_header)
}

fn iban(found: &Found) -> Option<Range<usize>> {
    const COUNTRIES: &str = "AD24 AE23 AL28 AT20 AZ28 BA20 BE16 BG22 BH22 BR29 BY28 CH21 CR22 CY28 CZ24 DE22 DK18 DO28 EE20 EG29 ES24 \
        FI18 FO18 FR27 GB22 GE22 GI23 GL18 GR27 GT28 HR21 HU28 IE22 IL23 IQ23 IS26 IT27 JO30 KW30 KZ20 LB28 LI21 LT20 LU20 LV21 MC27 \
        MD24 ME22 MK19 MR27 MT31 MU30 NL18 NO15 PK24 PL28 PS29 PT25 QA29 RO24 RS22 RU33 SA24 SE24 SI19 SK24 SM27 TN24 TR26 UA29 VA22 XK20";
    let country = found.as_str()[..2].to_ascii_uppercase();
    let length: usize = COUNTRIES.split(' ').find_map(|entry| entry.strip_prefix(&country))?.parse().ok()?;
    longest_valid(found, &|candidate| {
        let values: Vec<u32> = candidate.chars().filter_map(|ch| ch.to_digit(36)).collect();
        let remainder = || {
            values[4..]
                .iter()
                .chain(&values[..4])
                .fold(0, |rest, &value| (rest * if value > 9 { 100 } else { 10 } + value) % 97)
        };
        values.len() == length && remainder() == 1
    })
}

fn card(found: &Found) -> Option<Range<usize>> {
    let range = longest_valid(found, &|candidate| {
        let digits = digits(candidate);
        let is_issued = matches!(
            (&digits[..], digits.len()),
            ([4, ..], 13 | 16 | 19)
                | ([5, 1..=5, ..] | [2, 2..=7, ..], 16)
                | ([3, 4 | 7, ..], 15)
                | ([3, 0 | 6 | 8, ..], 14)
                | ([3, 5, ..] | [6, ..], 16..=19)
        );
        let doubled =
            |(index, &digit): (usize, &u8)| u32::from(if index % 2 == 1 { digit * 2 % 10 + digit / 5 } else { digit });
        let is_grouped = candidate.split(|ch: char| !ch.is_ascii_digit()).all(|group| !matches!(group.len(), 1 | 2));
        is_issued && is_grouped && digits.iter().rev().enumerate().map(doubled).sum::<u32>() % 10 == 0
    })?;
    (found.follows(3, "card cc visa mastercard amex") || !is_reference(found)).then_some(range)
}

fn is_reference(found: &Found) -> bool {
    continues_code(found) || found.is_labelled(REFERENCES)
}

fn ssn(found: &Found) -> Option<Range<usize>> {
    let is_issued = !matches!(
        digits(found.as_str())[..],
        [0, 0, 0, ..] | [6, 6, 6, ..] | [9, ..] | [_, _, _, 0, 0, ..] | [.., 0, 0, 0, 0]
    );
    let is_laid_out = matches!(found.as_str().as_bytes(), [_, _, _, first @ (b'-' | b' '), _, _, second, _, _, _, _] if first == second);
    let stands_alone = !is_reference(found) && !runs_on(found.text, found.range.end);
    (is_issued && ((is_laid_out && stands_alone) || found.follows(4, "ssn social ss"))).then(|| found.range.clone())
}

fn ip(found: &Found) -> Option<Range<usize>> {
    let is_personal = match found.as_str().parse::<Ipv4Addr>() {
        Ok(address) => {
            !address.is_loopback()
                && !address.is_link_local()
                && !address.is_multicast()
                && !matches!(address.octets(), [0 | 255, ..] | [.., 0, 0])
                && !found.is_labelled("version v ver release build section firmware")
                && !found.follows(2, "upgrade update")
        }
        Err(_) => found.as_str().parse::<Ipv6Addr>().is_ok_and(|address| {
            let is_nobodys = address.to_canonical().is_loopback() || address.is_unspecified() || address.is_multicast();
            !is_nobodys && found.as_str().contains(|ch: char| ch.is_ascii_digit())
        }),
    };
    (is_personal && !continues_code(found) && !runs_on(found.text, found.range.end)).then(|| found.range.clone())
}

const PHONE_NOUNS: &str = "phone tel telephone mobile cellphone fax whatsapp telefon";
const PHONE_CUES: &str = "phone tel telephone mobile cell cellphone call text fax whatsapp ring reach telefon";

/// Whether it is the value of a key that has nothing to do with phones, whatever words stand before that key.
fn is_other_field(found: &Found) -> bool {
    let before = found.before().trim_end_matches([' ', '"', '\'', '\\']);
    let is_field = ["\":", "':", "="].iter().any(|ending| before.ends_with(ending));
    let is_phones =
        |word| is_among(word, PHONE_CUES) || is_among(word, "number value home work office main primary to from");
    is_field && !found.name().take(3).any(is_phones)
}

/// Unix time from 2001 to 2033 in seconds or milliseconds, or a date and a time run together.
fn is_timestamp(candidate: &str) -> bool {
    let first = candidate.split(|ch: char| !ch.is_ascii_digit()).next().unwrap_or("");
    matches!(
        (first.as_bytes(), first.len()),
        ([b'1', ..], 10 | 13) | ([b'2', b'0', _, _, b'0' | b'1', _, b'0'..=b'3', ..], 8 | 12 | 14)
    )
}

/// The seconds or the zone of a time of day, as in `10:30:00 +1000 200 5120`.
fn continues_time(found: &Found) -> bool {
    let is_zone =
        matches!(found.as_str().as_bytes(), [b'+', b'0' | b'1', _, b'0' | b'3' | b'4', b'0' | b'5', b' ', ..]);
    match found.before().as_bytes() {
        [.., b'0'..=b'9', b':'] => found.as_str().as_bytes()[2] == b' ' || found.as_str().as_bytes()[2] == b'.',
        [.., b':', b'0'..=b'5', b'0'..=b'9', b' '] | [.., b':', b'0'..=b'5', b'0'..=b'9'] => is_zone,
        _ => false,
    }
}

fn phone(found: &Found) -> Option<Range<usize>> {
    let is_international = found.as_str().trim_start_matches('(').starts_with('+');
    if continues_time(found) || (!is_international && is_reference(found) && !found.is_labelled(PHONE_CUES)) {
        return None;
    }
    let groups = |candidate: &str| -> Vec<usize> {
        candidate.split(|ch: char| !ch.is_ascii_digit()).map(str::len).filter(|&length| length > 0).collect()
    };
    // This layout shows where it ends, so it takes no number that follows it along.
    let is_american = |candidate: &str| {
        !is_international
            && matches!(groups(candidate)[..], [3, 3, 4] | [1, 3, 3, 4])
            && digits(candidate).iter().nth_back(9) >= Some(&2)
    };
    let is_named = found.follows(4, PHONE_CUES) && !is_other_field(found);
    let is_other = |candidate: &str| {
        let (groups, digits) = (groups(candidate), digits(candidate));
        let is_date = matches!((&groups[..], digits[0]), ([4, 1 | 2, 1 | 2, ..], 1 | 2) | ([1 | 2, 1 | 2, 4, ..], _))
            && !candidate.starts_with(['+', '(']);
        let is_amount = (groups.len() == 2 && candidate.contains('.'))
            || (groups.len() == 1 && digits.len() < 10 && candidate.ends_with("000"));
        let is_national = digits[0] == 0
            && (10..=12).contains(&digits.len())
            && !matches!(groups[..], [_] | [4, 4, 4])
            && groups.iter().all(|&length| length >= 2);
        let is_time = is_timestamp(candidate) && !found.follows(3, PHONE_NOUNS);
        let is_host = candidate.split([' ', '/']).next().is_some_and(|first| first.parse::<Ipv4Addr>().is_ok());
        (7..=15).contains(&digits.len())
            && !is_time
            && !is_host
            && !is_date
            && !is_amount
            && ((is_international && digits.len() >= 8) || is_national || is_named)
    };
    longest_valid(found, &is_american).or_else(|| longest_valid(found, &is_other))
}
