//! A RON file as it is written: every string with its place, nothing yet resolved.

use crate::diagnostic::Diagnostic;
use crate::model::Flags;
use crate::source::{FileId, Sources, Span};
use ron::extensions::Extensions;
use ron::value::RawValue;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

/// The version of the grammar format that this crate writes, and the newest that it reads.
pub const VERSION: u32 = 1;

#[derive(Debug, Default, Deserialize)]
#[serde(rename = "Grammar", default, deny_unknown_fields)]
pub struct Description {
    version: Option<Version>,
    pub include: Vec<Text>,
    pub types: Vec<Text>,
    pub sets: Map<Vec<Text>>,
    pub attributes: Map<Map<Text>>,
    pub ranges: Map<Text>,
    pub predicates: Vec<Text>,
    pub costs: Vec<Text>,
    pub features: Vec<Text>,
    pub operators: Vec<Text>,
    pub commutative: Vec<Text>,
    pub only_with: Map<Text>,
    pub registers: Map<Vec<Text>>,
    pub nonterminals: Vec<Nonterminal>,
    pub start: Option<Text>,
    pub goals: Map<Text>,
    pub instructions: Vec<Instruction>,
    pub rules: Vec<Rule>,
    pub effects: Map<Vec<Text>>,
    pub harmless: Vec<Text>,
    pub temporaries: Vec<Temporary>,
    pub rewrites: Vec<Rewrite>,
    pub values: Vec<Text>,
    pub pure: Vec<Text>,
    pub roles: Map<Vec<Text>>,
    pub cheap: Vec<Cheap>,
    pub fusions: Vec<Fusion>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cheap {
    pub from: Text,
    #[serde(rename = "as")]
    pub role: Option<Text>,
    #[serde(default)]
    pub nearby: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fusion {
    pub first: Text,
    pub second: Text,
    pub to: Text,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Temporary {
    pub get: Text,
    pub set: Option<Text>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rewrite {
    pub from: Text,
    pub when: Option<Text>,
    #[serde(default, rename = "let")]
    pub lets: Vec<Text>,
    pub to: Text,
    #[serde(default)]
    pub needs: Vec<Text>,
    #[serde(default)]
    pub unless: Vec<Text>,
    #[serde(default)]
    pub fallback: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nonterminal {
    pub name: Text,
    pub holds: Option<Text>,
    #[serde(default)]
    pub flags: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instruction {
    pub name: Text,
    pub operands: Option<Text>,
    #[serde(default)]
    pub flags: Flags,
    #[serde(default)]
    pub needs: Vec<Text>,
    pub asm: Option<Text>,
    pub encode: Text,
    #[serde(default)]
    pub instead: Vec<Alternative>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alternative {
    pub when: Text,
    pub emit: Text,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub to: Text,
    pub from: Text,
    pub when: Option<Text>,
    #[serde(default)]
    pub cost: u32,
    pub size: Option<u32>,
    pub computed: Option<Text>,
    pub action: Option<Text>,
    #[serde(default)]
    pub needs: Vec<Text>,
    #[serde(default)]
    pub emit: Vec<Text>,
    pub yields: Option<Text>,
    pub number: Option<u32>,
    pub template: Option<Text>,
}

/// The options with which to read a file's text, whose strings then know their places.
fn reader(file: FileId, text: &str) -> ron::Options {
    ORIGIN.set((file, text.as_ptr().addr()));
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

impl Rule {
    /// Reads a file that is one rule, with or without its comma.
    pub fn parse(sources: &Sources, file: FileId) -> Result<Self, Diagnostic> {
        let text = sources.text(file).trim_end();
        if text.is_empty() {
            return Err(Diagnostic::error(sources.line_span(file, 1), "the rule is empty"));
        }
        let parsed = reader(file, text).from_str(text.strip_suffix(',').unwrap_or(text));
        parsed.map_err(|error| syntax_error(sources, file, &error))
    }
}

impl Description {
    pub fn parse(sources: &Sources, file: FileId) -> Result<Self, Diagnostic> {
        let text = sources.text(file);
        let ron = reader(file, text);
        let parsed = ron.from_str::<Self>(text);
        // A newer file may have fields that this version lacks; its number is the better message.
        let version = match &parsed {
            Ok(description) => description.version,
            Err(_) => ron.from_str::<Header>(text).ok().and_then(|header| header.version),
        };
        match version {
            Some(Version { number, span }) if !(1..=VERSION).contains(&number) => {
                Err(Diagnostic::error(
                    span,
                    format!(
                        "the grammar has format version {number}; this bursar reads version {VERSION}"
                    ),
                ))
            }
            None if parsed.is_ok() => {
                let message = "the grammar does not give its format version";
                let error = Diagnostic::error(sources.line_span(file, 1), message);
                Err(error.help(format!("add `version: {VERSION},`")))
            }
            _ => parsed.map_err(|error| syntax_error(sources, file, &error)),
        }
    }

    /// Adds the declarations of a file that comes after those already here.
    pub fn append(&mut self, later: Self) {
        self.types.extend(later.types);
        self.sets.0.extend(later.sets.0);
        self.attributes.0.extend(later.attributes.0);
        self.ranges.0.extend(later.ranges.0);
        self.predicates.extend(later.predicates);
        self.costs.extend(later.costs);
        self.features.extend(later.features);
        self.operators.extend(later.operators);
        self.commutative.extend(later.commutative);
        self.only_with.0.extend(later.only_with.0);
        self.registers.0.extend(later.registers.0);
        self.nonterminals.extend(later.nonterminals);
        self.start = later.start.or(self.start.take());
        self.goals.0.extend(later.goals.0);
        self.instructions.extend(later.instructions);
        self.rules.extend(later.rules);
        self.effects.0.extend(later.effects.0);
        self.harmless.extend(later.harmless);
        self.temporaries.extend(later.temporaries);
        self.rewrites.extend(later.rewrites);
        self.values.extend(later.values);
        self.pure.extend(later.pure);
        self.roles.0.extend(later.roles.0);
        self.cheap.extend(later.cheap);
        self.fusions.extend(later.fusions);
    }
}

#[derive(Deserialize)]
#[serde(rename = "Grammar")]
struct Header {
    version: Option<Version>,
}

#[derive(Clone, Copy, Debug)]
struct Version {
    number: u32,
    span: Span,
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = <&RawValue>::deserialize(deserializer)?.trim().get_ron();
        let number = ron::from_str(raw).map_err(|_| D::Error::custom("Expected a whole number"))?;
        let (file, origin) = ORIGIN.get();
        let start = raw.as_ptr().addr() - origin;
        Ok(Self { number, span: Span { file, start, end: start + raw.len() } })
    }
}

fn syntax_error(sources: &Sources, file: FileId, error: &ron::error::SpannedError) -> Diagnostic {
    if sources.text(file).trim().is_empty() {
        return Diagnostic::error(sources.line_span(file, 1), "the grammar is empty");
    }
    let offset = |position: ron::error::Position| {
        let line = sources.line_span(file, position.line);
        let mut columns = sources.text(file)[line.start..line.end].char_indices();
        columns.nth(position.col.saturating_sub(1)).map_or(line.end, |(at, _)| line.start + at)
    };
    let end = offset(error.span.end);
    let before = &sources.text(file)[offset(error.span.start).min(end)..end];
    let start = end - before.rsplit('\n').next().unwrap_or(before).trim_start().len();
    Diagnostic::error(Span { file, start, end }, error.code.to_string())
}

thread_local! {
    /// The file being parsed, and the address of its text. Serde gives a `Deserialize` no context,
    /// but a raw value is a slice of that text, so its address gives its offset.
    static ORIGIN: Cell<(FileId, usize)> = Cell::default();
}

/// A string, and where its contents are.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub value: String,
    pub span: Span,
}

impl Text {
    /// Where some bytes of the value are. Escapes shift them, so then it is the whole string.
    pub fn place(&self, start: usize, end: usize) -> Span {
        if self.span.end - self.span.start != self.value.len() {
            return self.span;
        }
        Span { start: self.span.start + start, end: self.span.start + end, ..self.span }
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = <&RawValue>::deserialize(deserializer)?.trim().get_ron();
        let Ok(value) = ron::from_str::<String>(raw) else {
            return Err(D::Error::custom("Expected a string in quotes"));
        };
        let (file, origin) = ORIGIN.get();
        let inside = raw.find('"').map_or(0, |at| at + 1)..raw.rfind('"').unwrap_or(raw.len());
        let offset = raw.as_ptr().addr() - origin;
        Ok(Self {
            value,
            span: Span { file, start: offset + inside.start, end: offset + inside.end },
        })
    }
}

/// A RON map in the order written, repeated keys included.
#[derive(Debug)]
pub struct Map<V>(pub Vec<(Text, V)>);

impl<V> Default for Map<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Map<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<V>(PhantomData<V>);

        impl<'de, V: Deserialize<'de>> Visitor<'de> for Entries<V> {
            type Value = Map<V>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Map<V>, A::Error> {
                let entries = std::iter::from_fn(|| map.next_entry().transpose());
                entries.collect::<Result<_, _>>().map(Map)
            }
        }

        deserializer.deserialize_map(Entries(PhantomData))
    }
}
