//! Images and links that carry data to another host. A client fetches an image unasked, so
//! anything in its address is sent the moment that the reply is shown.

use std::sync::LazyLock;

use regex::Regex;

use crate::normalize::Place;

/// Markdown's inline and reference forms, autolinks, and HTML attributes.
static LINK: LazyLock<Regex> = LazyLock::new(|| {
    let opening =
        r#"\]\(\s*<?|\]:\s*<?|<|(?:src|srcset|href|poster|action|data|background)\s*=\s*["']?\s*|url\(\s*["']?"#;
    Regex::new(&format!(r#"(?:{opening})((?:https?:[/\\]*|[/\\]{{2}})[^\s<>"')]+)"#))
        .expect("the tests compile this pattern")
});

/// The host as a browser reads it, and what follows it.
fn split(url: &str) -> (&str, &str) {
    let rest = url.trim_start_matches("https:").trim_start_matches("http:").trim_start_matches(['/', '\\']);
    let (authority, tail) = rest.split_at(rest.find(['/', '\\', '?', '#']).unwrap_or(rest.len()));
    let host = authority.rsplit('@').next().unwrap_or(authority);
    (host.split(':').next().unwrap_or(host).trim_end_matches('.'), tail.split('#').next().unwrap_or(tail))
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
        piece.contains('@')
            || piece.matches('%').count() >= 2
            || piece.split(['-', '_', '.']).any(|run| run.len() >= 16 && !crate::language::is_word(run))
    };
    !query.is_empty() || host.split('.').chain(path.split('/')).any(is_opaque)
}

/// `allowed` hosts are in lower case, and cover their subdomains.
pub fn find(text: &str, allowed: &[String]) -> Vec<Place> {
    let leaking = |text: &str| -> Vec<std::ops::Range<usize>> {
        let urls = LINK.captures_iter(text).filter_map(|groups| groups.get(1));
        urls.filter(|url| {
            let (host, tail) = split(url.as_str());
            !is_allowed(host, allowed) && carries_data(host, tail)
        })
        .map(|url| url.range())
        .collect()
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
