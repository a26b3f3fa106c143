//! Expands a declaration that names sets into one instance for each choice of their members.
//!
//! A set's name stands for the same member throughout one declaration. `NAME@attribute` stands for
//! what the attribute gives for that member.

use super::words::{Segment, in_word, is_name, segments};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::limits;
use crate::read::syntax::{Description, Text};
use crate::source::Span;
use indexmap::IndexMap;
use std::cell::Cell;
use std::ops::Range;

#[derive(Default)]
pub struct Templates<'d> {
    sets: IndexMap<&'d str, Vec<&'d str>>,
    attributes: IndexMap<&'d str, IndexMap<&'d str, &'d str>>,
    instances: Cell<usize>,
    bytes: Cell<usize>,
}

/// One choice of members.
#[derive(Clone)]
pub struct Instance<'t> {
    templates: &'t Templates<'t>,
    members: Vec<(&'t str, &'t str)>,
}

impl<'d> Templates<'d> {
    pub fn new(description: &'d Description, errors: &mut Vec<Diagnostic>) -> Self {
        let mut templates = Self::default();
        let mut check = |ok: bool, text: &Text, problem: &str| {
            if !ok {
                errors.push(Diagnostic::error(text.span, format!("`{}` {problem}", text.value)));
            }
        };
        let is_word = |word: &str| {
            let plain = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
            !word.is_empty() && word.len() < 256 && word.chars().all(plain)
        };
        for (name, members) in &description.sets.0 {
            check(is_name(&name.value), name, "is not a name");
            check(!members.is_empty(), name, "has no members");
            members.iter().for_each(|m| check(is_word(&m.value), m, "is not a word or a number"));
            let members = members.iter().map(|member| &*member.value).collect();
            check(templates.sets.insert(&name.value, members).is_none(), name, "is declared twice");
        }
        for (name, entries) in &description.attributes.0 {
            check(is_name(&name.value), name, "is not a name");
            let values = templates.attributes.entry(&name.value).or_default();
            for (key, value) in &entries.0 {
                check(is_word(&value.value), value, "is not a word or a number");
                check(values.insert(&key.value, &value.value).is_none(), key, "is given twice");
            }
        }
        templates
    }

    /// The instance that chooses nothing, for text that is not a template.
    pub fn plain(&self) -> Instance<'_> {
        Instance { templates: self, members: Vec::new() }
    }

    /// Where a rule's `template` has fields that name a set, such as `{T}` or `{T@suffix}`: the
    /// bytes between their braces. `{{` starts none.
    pub fn fields(&self, text: &str) -> Vec<Range<usize>> {
        let (mut fields, mut at) = (Vec::new(), 0);
        while let Some(start) = text[at..].find('{').map(|offset| at + offset + 1) {
            let inside = &text[start..];
            let length =
                inside.find(|c| !in_word(c) && c != '@' && c != '.').unwrap_or(inside.len());
            let names_set = segments(&inside[..length]).any(|one| self.sets.contains_key(one.head));
            fields.extend(
                (names_set && inside[length..].starts_with('}')).then_some(start..start + length),
            );
            at = start + usize::from(inside.starts_with('{'));
        }
        fields
    }

    /// Whether a limit on expansion has been passed.
    pub fn exhausted(&self) -> bool {
        self.instances.get() > limits::INSTANCES || self.bytes.get() > limits::EXPANDED_BYTES
    }

    /// The instances of the declaration at `span`, whose text is `parts`. The set that is named
    /// last varies fastest.
    pub fn instances<'t>(
        &'t self,
        span: Span,
        parts: &[&str],
    ) -> Result<impl Iterator<Item = Instance<'t>> + use<'t>, Diagnostic> {
        let mut named = IndexMap::new();
        for segment in
            parts.iter().filter(|_| !self.sets.is_empty()).flat_map(|part| segments(part))
        {
            named.extend(self.sets.get_key_value(segment.head));
        }
        let named: Vec<(&'t str, &'t [&'t str])> =
            named.into_iter().map(|(n, m)| (*n, &m[..])).collect();
        let count = named.iter().fold(1usize, |count, (_, set)| count.saturating_mul(set.len()));
        let size: usize = parts.iter().map(|part| part.len()).sum();
        self.instances.set(self.instances.get().saturating_add(count));
        self.bytes.set(self.bytes.get().saturating_add(count.saturating_mul(size)));
        if self.exhausted() {
            return Err(too_large(span).note(format!("this one has {count} instances")));
        }
        Ok((0..count).map(move |mut number| {
            let mut members = Vec::new();
            for &(name, set) in named.iter().rev() {
                members.push((name, set[number % set.len()]));
                number /= set.len();
            }
            members.reverse();
            Instance { templates: self, members }
        }))
    }
}

fn too_large(span: Span) -> Diagnostic {
    let (instances, bytes) = (limits::INSTANCES, limits::EXPANDED_BYTES);
    let message =
        format!("templates expand past the limit of {instances} instances or {bytes} bytes");
    Diagnostic::error(span, message)
}

impl<'t> Instance<'t> {
    /// Whether it chooses nothing, so that a name stands for itself.
    pub fn is_plain(&self) -> bool {
        self.members.is_empty()
    }

    /// Each set that it chooses from, with the member.
    pub fn members(&self) -> &[(&'t str, &'t str)] {
        &self.members
    }

    /// A text with each of its [fields](Templates::fields) replaced by what it stands for.
    pub fn fill(&self, text: &Text, fields: &[Range<usize>]) -> Result<String, Diagnostic> {
        self.charge(text.value.len(), text.span)?;
        let (mut filled, mut at) = (String::new(), 0);
        for field in fields {
            let span = text.place(field.start, field.end);
            let parts = segments(&text.value[field.clone()]).map(|one| self.substitute(one, span));
            filled += &text.value[at..field.start - 1];
            filled += &parts.collect::<Result<Vec<_>, _>>()?.join(".");
            at = field.end + 1;
        }
        Ok(filled + &text.value[at..])
    }

    /// Counts text that [`Templates::instances`] was not shown against the limit on expansion.
    pub fn charge(&self, bytes: usize, span: Span) -> Result<(), Diagnostic> {
        self.templates.bytes.update(|total| total.saturating_add(bytes));
        if self.templates.exhausted() { Err(too_large(span)) } else { Ok(()) }
    }

    /// What a segment such as `T@suffix` stands for.
    pub fn substitute<'a>(&self, segment: Segment<'a>, span: Span) -> Result<&'a str, Diagnostic>
    where
        't: 'a,
    {
        let member = self.members.iter().find(|(set, _)| *set == segment.head);
        let mut word = member.map_or(segment.head, |&(_, member)| member);
        for name in segment.attributes.split('@').skip(1) {
            let all = &self.templates.attributes;
            let Some(values) = all.get(name) else {
                let error = Diagnostic::error(span, format!("unknown attribute `{name}`"));
                return Err(error.help(suggestion(name, all.keys().copied())));
            };
            word = values.get(word).ok_or_else(|| {
                Diagnostic::error(span, format!("attribute `{name}` has no value for `{word}`"))
            })?;
        }
        self.charge(word.len().saturating_sub(segment.head.len()), span)?;
        Ok(word)
    }

    /// Adds to an error which instance it is about.
    pub fn blame(&self, error: Diagnostic) -> Diagnostic {
        if self.members.is_empty() {
            return error;
        }
        let choices: Vec<_> = self.members.iter().map(|(set, m)| format!("{set} = {m}")).collect();
        error.note(format!("with {}", choices.join(", ")))
    }
}
