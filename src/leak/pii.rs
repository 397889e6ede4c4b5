//! Personal data, as people type it. Checksums and context keep order numbers, dates and versions out.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::Range;
use std::sync::LazyLock;

use super::{Found, Shape};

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

const REFERENCES: &str =
    "order invoice tracking ticket ref reference id sku isbn serial version build case part model item parcel";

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
    let is_image = [".png", ".jpg", ".svg", ".webp", ".gif"].iter().any(|suffix| found.as_str().ends_with(suffix));
    // The `password@host` of a URL.
    let is_login = found
        .before()
        .strip_suffix(':')
        .is_some_and(|user| user.trim_end_matches(char::is_alphanumeric).ends_with("://"));
    (!is_image && !is_login && !found.as_str().starts_with("git@")).then(|| found.range.clone())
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
                && !matches!(address.octets(), [0 | 255, ..] | [.., 0, 0])
                && !found.is_labelled("version v ver release build section firmware")
                && !found.follows(2, "upgrade update")
        }
        Err(_) => found.as_str().parse::<Ipv6Addr>().is_ok() && found.as_str().contains(|ch: char| ch.is_ascii_digit()),
    };
    (is_personal && !continues_code(found) && !runs_on(found.text, found.range.end)).then(|| found.range.clone())
}

fn phone(found: &Found) -> Option<Range<usize>> {
    const NAMES: &str = "phone tel telephone mobile cell cellphone call text fax whatsapp ring reach telefon";
    let is_international = found.as_str().trim_start_matches('(').starts_with('+');
    if !is_international && is_reference(found) && !found.is_labelled(NAMES) {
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
    let is_named = found.follows(4, NAMES);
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
        (7..=15).contains(&digits.len())
            && !is_date
            && !is_amount
            && ((is_international && digits.len() >= 8) || is_national || is_named)
    };
    longest_valid(found, &is_american).or_else(|| longest_valid(found, &is_other))
}
