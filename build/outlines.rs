//! Writes each pattern as the steps that `src/rules/outline.rs` follows. An outline may match more
//! than its pattern, and never less.

use std::collections::HashMap;

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use crate::step::{self, ByteClass};

/// A longer body is stored once, because the packs' terms recur in many patterns.
const MAX_INLINE_BYTES: usize = 40;

type Step = Vec<u8>;

pub struct Outlines {
    classes: Vec<ByteClass>,
    /// The number of each shared step, which is stored as its kind and its body.
    numbers: HashMap<Vec<u8>, usize>,
    bytes: Vec<u8>,
    starts: Vec<usize>,
    patterns: Vec<usize>,
}

impl Outlines {
    pub fn new() -> Self {
        let mut classes = vec![ByteClass::default(); step::WORD_CLASS + 1];
        classes[step::WORD_CLASS] = byte_class(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        Self { classes, numbers: HashMap::new(), bytes: Vec::new(), starts: vec![0], patterns: Vec::new() }
    }

    pub fn add(&mut self, pattern: &Hir) {
        let body = self.outline(pattern);
        let number = self.share(step::SEQUENCE, &body);
        self.patterns.push(number);
    }

    /// The source of the tables in `src/rules/outline.rs`.
    pub fn tables(&self) -> String {
        let Self { classes, bytes, starts, patterns, .. } = self;
        format!(
            "static CLASSES: &[step::ByteClass] = &{classes:?};
             static STEP_BYTES: &[u8] = b\"{}\";
             static STEP_STARTS: &[u32] = &{starts:?};
             static PATTERN_STEPS: &[u16] = &{patterns:?};",
            bytes.escape_ascii()
        )
    }

    fn outline(&mut self, hir: &Hir) -> Step {
        match hir.kind() {
            HirKind::Literal(literal) => {
                let pieces = literal.0.chunks(step::MAX_LITERAL_BYTES);
                let steps = pieces.map(|piece| self.step(step::LITERAL, piece)).collect();
                self.group(step::SEQUENCE, steps)
            }
            HirKind::Class(class) => {
                let mut steps = vec![self.class_step(step::ONE, bytes_of(class))];
                if !is_ascii(class) {
                    steps.push(self.class_step(step::RUN, byte_class(|byte| byte & 0xC0 == 0x80)));
                }
                self.group(step::SEQUENCE, steps)
            }
            HirKind::Look(Look::WordAscii) => self.step(step::WORD_EDGE, &[]),
            HirKind::Look(Look::StartLF) => self.step(step::LINE_START, &[]),
            HirKind::Look(Look::EndLF) => self.step(step::LINE_END, &[]),
            HirKind::Empty | HirKind::Look(_) => self.step(step::SEQUENCE, &[]),
            HirKind::Capture(capture) => self.outline(&capture.sub),
            HirKind::Repetition(repetition) => self.repeat(repetition),
            HirKind::Concat(parts) | HirKind::Alternation(parts) => {
                let steps = parts.iter().map(|part| self.outline(part)).collect();
                self.group(if matches!(hir.kind(), HirKind::Concat(_)) { step::SEQUENCE } else { step::CHOICE }, steps)
            }
        }
    }

    fn repeat(&mut self, Repetition { min, max, sub, .. }: &Repetition) -> Step {
        if let Some(max) = max.and_then(|max| u8::try_from(max).ok()) {
            let body = [vec![*min as u8, max], self.outline(sub)].concat();
            return self.step(step::REPEAT, &body);
        }
        // Following a group any number of times would not take linear time, so anything may follow its first.
        let (first, rest) = match sub.kind() {
            HirKind::Class(class) => (self.class_step(step::ONE, bytes_of(class)), bytes_of(class)),
            _ => (self.outline(sub), byte_class(|_| true)),
        };
        let rest = self.class_step(step::RUN, rest);
        if *min == 0 { rest } else { self.group(step::SEQUENCE, vec![first, rest]) }
    }

    fn group(&mut self, kind: u8, steps: Vec<Step>) -> Step {
        if steps.len() == 1 { steps.concat() } else { self.step(kind, &steps.concat()) }
    }

    fn class_step(&mut self, kind: u8, class: ByteClass) -> Step {
        let number = self.classes.iter().position(|known| *known == class).unwrap_or_else(|| {
            self.classes.push(class);
            self.classes.len() - 1
        });
        numbered(kind, number)
    }

    fn step(&mut self, kind: u8, body: &[u8]) -> Step {
        match body.len() {
            length @ ..=MAX_INLINE_BYTES => [&[kind, length as u8], body].concat(),
            _ => numbered(step::SHARED, self.share(kind, body)),
        }
    }

    fn share(&mut self, kind: u8, body: &[u8]) -> usize {
        *self.numbers.entry([&[kind], body].concat()).or_insert_with_key(|stored| {
            self.bytes.extend(stored);
            self.starts.push(self.bytes.len());
            self.starts.len() - 2
        })
    }
}

fn numbered(kind: u8, number: usize) -> Step {
    let [low, high] = u16::try_from(number).expect("the packs have too many steps").to_le_bytes();
    vec![kind, 2, low, high]
}

fn is_ascii(class: &Class) -> bool {
    match class {
        Class::Unicode(class) => class.is_ascii(),
        Class::Bytes(class) => class.is_ascii(),
    }
}

/// A class with any character outside ASCII is taken to have them all.
fn bytes_of(class: &Class) -> ByteClass {
    byte_class(|byte| match class {
        _ if !byte.is_ascii() => !is_ascii(class),
        Class::Unicode(class) => class.iter().any(|range| (range.start()..=range.end()).contains(&char::from(byte))),
        Class::Bytes(class) => class.iter().any(|range| (range.start()..=range.end()).contains(&byte)),
    })
}

fn byte_class(has: impl Fn(u8) -> bool) -> ByteClass {
    let mut class = ByteClass::default();
    (0..=u8::MAX).filter(|&byte| has(byte)).for_each(|byte| class[usize::from(byte >> 4)] |= 1 << (byte & 15));
    class
}
