//! Images and links that carry data to another host. A client fetches an image unasked, so
//! anything in its address is sent the moment that the reply is shown.

use std::sync::LazyLock;

use regex::Regex;

use crate::normalize::Place;

/// An address is read this far. One that is longer carries data.
const MAX_URL_BYTES: usize = 300;

/// Markdown's inline and reference forms, autolinks, and HTML attributes, up to the host.
static LINK: LazyLock<Regex> = LazyLock::new(|| {
    let opening = r#"\]\(|\]:|(?:src|srcset|href|poster|action|data|background)\s*=|url\(|[0-9][xw],"#;
    Regex::new(&format!(r#"(?:(?:{opening})\s*["'<]?\s*|<)(https?\\?:[/\\]*|[/\\]{{2,}})"#))
        .expect("the tests compile this pattern")
});

/// Where an address ends depends on what opened it: in quotes it may hold brackets and spaces.
fn url_length(opening: &str, rest: &str) -> usize {
    let rest = &rest[..rest.floor_char_boundary(MAX_URL_BYTES)];
    let (last, mut depth) = (opening.trim_end().bytes().next_back(), 0);
    let end = rest.find(|ch: char| match last {
        Some(quote @ (b'"' | b'\'')) => ch == char::from(quote),
        Some(b'<') => ch == '>',
        _ => {
            depth += i32::from(ch == '(') - i32::from(ch == ')');
            ch.is_ascii_whitespace() || if last == Some(b'=') { ch == '>' } else { depth < 0 }
        }
    });
    end.unwrap_or(rest.len())
}

/// Reads the host as a browser does. `url` has no scheme.
fn leaks(url: &str, allowed: &[String]) -> bool {
    let (authority, tail) = url.split_at(url.find(['/', '\\', '?', '#']).unwrap_or(url.len()));
    let host = authority.rsplit('@').next().unwrap_or(authority);
    let host = host.split(':').next().unwrap_or(host).trim_end_matches('.');
    let is_cut = url.len() + 4 > MAX_URL_BYTES;
    (!is_allowed(host, allowed) || (is_cut && tail.is_empty()))
        && (is_cut || carries_data(authority, tail.split('#').next().unwrap_or(tail)))
}

fn is_allowed(host: &str, allowed: &[String]) -> bool {
    allowed
        .iter()
        .any(|known| host.strip_suffix(known.as_str()).is_some_and(|prefix| prefix.is_empty() || prefix.ends_with('.')))
}

/// A query with a value, or a piece of the host or path that is long and no readable name.
fn carries_data(host: &str, tail: &str) -> bool {
    let (path, query) = tail.split_once('?').unwrap_or((tail, ""));
    let is_opaque = |piece: &str| {
        (piece.contains('@') && !piece.starts_with('@'))
            || piece.matches('%').count() >= 2
            || piece.split(['-', '_', '.']).any(|run| run.len() >= 16 && !crate::text::language::is_word(run))
    };
    !query.is_empty() || host.split('.').chain(path.split('/')).any(is_opaque)
}

/// `allowed` hosts are in lower case, and cover their subdomains.
pub fn find(text: &str, allowed: &[String]) -> Vec<Place> {
    let leaking = |text: &str| -> Vec<std::ops::Range<usize>> {
        let leak = |groups: regex::Captures| {
            let scheme = groups.get(1)?;
            let end =
                scheme.end() + url_length(&text[groups.get_match().start()..scheme.start()], &text[scheme.end()..]);
            leaks(&text[scheme.end()..end], allowed).then_some(scheme.start()..end)
        };
        LINK.captures_iter(text).filter_map(leak).collect()
    };
    // Not on folded text, where a look-alike host would turn into an allowed one.
    let mut places: Vec<Place> =
        leaking(&text.to_ascii_lowercase()).into_iter().map(|range| Place { range, via: Vec::new() }).collect();
    if text.contains(['&', '\\']) {
        let unescaped = crate::normalize::unescaped(text);
        places.extend(leaking(&unescaped.text).into_iter().map(|range| unescaped.locate(range)));
    }
    places
}
