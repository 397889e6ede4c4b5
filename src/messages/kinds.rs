//! The table of part kinds. `kinds.txt` holds it, and explains its notation.

use std::sync::LazyLock;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Speaker,
    Model,
    Content,
    Plain,
    Unread,
    File,
    Expected,
    Free,
    Label,
    Secret,
}

/// The keys that lead into a part, joined by dots, and how the value there is read.
pub type KeyRule = (&'static str, Reading);

pub struct Kind {
    pub reading: Reading,
    pub keys: Vec<KeyRule>,
}

#[derive(Default)]
struct Table {
    /// Sorted.
    by_type: Vec<(&'static str, Kind)>,
    /// By the key that leads to the part, and its type. A kind without a type has an empty one.
    by_key: Vec<((&'static str, &'static str), Kind)>,
    /// Each with the start and the end of the types that it stands for.
    families: Vec<(&'static str, &'static str, Kind)>,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| parse(include_str!("kinds.txt")).expect("the tests parse the table"));
static UNKNOWN: Kind = Kind { reading: Reading::Plain, keys: Vec::new() };

fn reading_named(name: &str) -> Option<Reading> {
    Some(match name {
        "speaker" => Reading::Speaker,
        "model" => Reading::Model,
        "content" => Reading::Content,
        "plain" => Reading::Plain,
        "unread" => Reading::Unread,
        "file" => Reading::File,
        "expected" => Reading::Expected,
        "free" => Reading::Free,
        "label" => Reading::Label,
        "secret" => Reading::Secret,
        _ => return None,
    })
}

/// `None` if a reading is misspelt or a type is listed twice.
fn parse(source: &'static str) -> Option<Table> {
    let mut table = Table::default();
    for row in source.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let mut words = row.split_ascii_whitespace();
        let reading = reading_named(words.next()?)?;
        let mut keys = Vec::new();
        for (key, name) in words.clone().filter_map(|word| word.split_once('=')) {
            keys.push((key, reading_named(name)?));
        }
        for name in words.filter(|word| !word.contains('=')) {
            let kind = Kind { reading, keys: keys.clone() };
            match (name.split_once('*'), name.split_once('.')) {
                (Some((start, end)), _) => table.families.push((start, end, kind)),
                (_, Some(("", key))) => table.by_key.push(((key, ""), kind)),
                (_, Some(key_and_type)) => table.by_key.push((key_and_type, kind)),
                _ => table.by_type.insert(table.place_of(name).err()?, (name, kind)),
            }
        }
    }
    Some(table)
}

impl Table {
    fn place_of(&self, type_name: &str) -> Result<usize, usize> {
        self.by_type.binary_search_by(|(known, _)| (*known).cmp(type_name))
    }
}

fn under(key: &str, type_name: &str) -> Option<&'static Kind> {
    TABLE.by_key.iter().find_map(|(known, kind)| (*known == (key, type_name)).then_some(kind))
}

/// The kind of a part with this type, which stands under `key`.
pub fn of_type(type_name: &str, key: &str) -> &'static Kind {
    if type_name.is_empty() {
        return &UNKNOWN;
    }
    let of_family = || {
        let found =
            TABLE.families.iter().find(|(start, end, _)| type_name.starts_with(start) && type_name.ends_with(end));
        found.map(|(.., kind)| kind)
    };
    let named = || TABLE.place_of(type_name).ok().map(|place| &TABLE.by_type[place].1);
    under(key, type_name).or_else(named).or_else(of_family).unwrap_or(&UNKNOWN)
}

/// The kind of the value under `key` of a part that has no type.
pub fn of_key(key: &str) -> &'static Kind {
    under(key, "").unwrap_or(&UNKNOWN)
}
