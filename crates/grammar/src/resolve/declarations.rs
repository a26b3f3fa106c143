//! The names that rules are written in: types, ranges, operators, registers and nonterminals.

use super::resolver::{Resolver, declare, find, unknown, word};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::expand::words::is_name;
use crate::limits::{self, within_limit};
use crate::model::{Kind, Nonterminal, Operator, OperatorSet, Type, TypeId};
use crate::read::syntax::{Description, Text};
use indexmap::IndexMap;

impl Resolver<'_> {
    pub(super) fn declare_names(&mut self, description: &Description) {
        for text in &description.types {
            self.expand_word(text, |this, name| {
                declare(&mut this.model.types, "type", name, Type::default()).map(drop)
            });
        }
        for text in &description.features {
            self.expand_word(text, |this, name| {
                within_limit(
                    this.model.features.len() + 1,
                    limits::FEATURES,
                    name.span,
                    "features",
                )?;
                declare(&mut this.model.features, "feature", name, ()).map(drop)
            });
        }
        for text in &description.predicates {
            self.expand_word(text, |this, name| {
                declare(&mut this.model.predicates, "predicate", name, ()).map(drop)
            });
        }
        for text in &description.costs {
            self.expand_word(text, |this, name| {
                let cost = declare(&mut this.model.predicates, "predicate or cost", name, ())?;
                this.model.costs.push(cost);
                Ok(())
            });
        }
        for (name, value) in &description.ranges.0 {
            self.expand(name.span, &[&name.value, &value.value], |this, instance| {
                let Word { text, span } = word(name, instance)?;
                let ranges = Tokens::new(value, instance)?.all(|tokens| this.ranges(tokens))?;
                if this.model.predicates.find(&text).is_some() || this.ranges.contains_key(&text) {
                    let message = format!("`{text}` is already a range or a predicate");
                    return Err(Diagnostic::error(span, message));
                }
                this.ranges.insert(text, ranges);
                Ok(())
            });
        }
        for (name, registers) in &description.registers.0 {
            self.expand_word(name, |this, name| this.declare_class(name, registers));
        }
    }

    fn declare_class(&mut self, name: Word, registers: &[Text]) -> Parsed<()> {
        within_limit(registers.len(), limits::REGISTERS, name.span, "registers")?;
        let mut names = Vec::new();
        for Text { value, span } in registers {
            if !is_name(value) || names.contains(value) {
                let message = format!("`{value}` is not a new name for a register");
                return Err(Diagnostic::error(*span, message));
            }
            names.push(value.clone());
        }
        declare(&mut self.model.classes, "register class", name, names).map(drop)
    }

    pub(super) fn declare_operators(&mut self, description: &Description) {
        let mut sets = IndexMap::<_, IndexMap<_, Vec<_>>>::new();
        for text in &description.operators {
            self.expand(text.span, &[&text.value], |this, instance| {
                let (name, operator) = Tokens::new(text, instance)?.all(|t| this.signature(t))?;
                within_limit(
                    name.text.split('.').count(),
                    limits::NESTING,
                    name.span,
                    "parts of a name",
                )?;
                let full = name.text.clone();
                let id = declare(&mut this.model.operators, "operator", name, operator)?;
                for (dot, _) in full.match_indices('.') {
                    this.families.entry(full[..dot].to_owned()).or_default().push(id);
                }
                for &(set, member) in instance.members() {
                    sets.entry(set).or_default().entry(member).or_default().push(id);
                }
                Ok(())
            });
        }
        let sets = sets.into_iter().map(|(name, members)| OperatorSet {
            name: name.to_owned(),
            members: members.into_iter().map(|(member, ids)| (member.to_owned(), ids)).collect(),
        });
        self.model.sets = sets.collect();
        for text in &description.commutative {
            self.expand_word(text, |this, name| {
                for id in this.family(&name)? {
                    let operator = &mut this.model.operators[id];
                    if !matches!(operator.operands[..], [a, b, ..] if a == b) {
                        let message =
                            format!("`{}` does not start with two operands of one type", name.text);
                        return Err(Diagnostic::error(name.span, message));
                    }
                    operator.commutative = true;
                }
                Ok(())
            });
        }
        for (name, feature) in &description.only_with.0 {
            self.expand(name.span, &[&name.value, &feature.value], |this, instance| {
                let operators = this.family(&word(name, instance)?)?;
                let needs = this.needs(std::slice::from_ref(feature), instance)?;
                operators.into_iter().for_each(|id| this.model.operators[id].only_with |= needs);
                Ok(())
            });
        }
    }

    /// `name[values](type, _) -> type`; all but the name may be left out.
    fn signature(&self, tokens: &mut Tokens) -> Parsed<(Word, Operator)> {
        let ty = |tokens: &mut Tokens| -> Parsed<Option<TypeId>> {
            let name = tokens.word("a type or `_`")?;
            (name.text != "_").then(|| find(&self.model.types, "type", &name)).transpose()
        };
        let name = tokens.word("an operator's name")?;
        let mut values = None;
        if tokens.eat("[") {
            values = Some(self.ranges(tokens)?);
            tokens.expect("]")?;
        }
        let operands = if tokens.eat("(") { tokens.list(Some(")"), ty)? } else { Vec::new() };
        within_limit(operands.len(), limits::ARITY, name.span, "operands")?;
        let result = if tokens.eat("->") { ty(tokens)? } else { None };
        Ok((
            name,
            Operator { operands, result, values, commutative: false, only_with: 0, effect: None },
        ))
    }

    pub(super) fn declare_nonterminals(&mut self, description: &Description) {
        for entry in &description.nonterminals {
            let holds = entry.holds.as_ref();
            let parts = [&*entry.name.value, holds.map_or("", |text| &text.value)];
            self.expand(entry.name.span, &parts, |this, instance| {
                let holds = match holds {
                    Some(text) => this.kind(word(text, instance)?)?,
                    None => Kind::Nothing,
                };
                this.declare_nonterminal(
                    word(&entry.name, instance)?,
                    Nonterminal { holds, flags: entry.flags },
                )
            });
        }
        // Where none are listed, the rules declare them.
        for rule in description.rules.iter().filter(|_| description.nonterminals.is_empty()) {
            self.expand_word(&rule.to, |this, name| {
                match this.model.nonterminals.find(&name.text) {
                    Some(_) => Ok(()),
                    None => this.declare_nonterminal(name, Nonterminal::default()),
                }
            });
        }
        let plain = self.templates.plain();
        if let Some(start) = &description.start {
            match word(start, &plain)
                .and_then(|w| find(&self.model.nonterminals, "nonterminal", &w))
            {
                Ok(start) => self.model.start = start,
                Err(error) => self.errors.push(error),
            }
        }
        for (ty, goal) in &description.goals.0 {
            self.expand(ty.span, &[&ty.value, &goal.value], |this, instance| {
                let ty = find(&this.model.types, "type", &word(ty, instance)?)?;
                let goal = find(&this.model.nonterminals, "nonterminal", &word(goal, instance)?)?;
                this.model.types[ty].goal = Some(goal);
                Ok(())
            });
        }
    }

    fn declare_nonterminal(&mut self, name: Word, nonterminal: Nonterminal) -> Parsed<()> {
        if let Some(operators) = self.operators_named(&name.text) {
            let message = format!("`{}` is both a nonterminal and an operator", name.text);
            let declared = self.model.operators.span(operators[0]);
            return Err(Diagnostic::error(name.span, message).also(declared, "the operator"));
        }
        declare(&mut self.model.nonterminals, "nonterminal", name, nonterminal).map(drop)
    }

    /// A register class, or else a Rust type: an integer type or a capitalised name.
    pub(super) fn kind(&self, name: Word) -> Parsed<Kind> {
        let capitalised =
            is_name(&name.text) && name.text.starts_with(|c: char| c.is_ascii_uppercase());
        match self.model.classes.find(&name.text) {
            Some(class) => Ok(Kind::Register(class)),
            None if capitalised || integer_limits(&name.text).is_some() => {
                Ok(Kind::Rust(name.text))
            }
            None => Err(unknown("register class", &name, self.model.classes.names())
                .note("a Rust type's name is capitalised, or that of an integer type")),
        }
    }
}

/// The numbers that a Rust integer type holds.
pub(super) fn integer_limits(ty: &str) -> Option<(i128, i128)> {
    Some(match ty {
        "i8" => (i8::MIN.into(), i8::MAX.into()),
        "i16" => (i16::MIN.into(), i16::MAX.into()),
        "i32" => (i32::MIN.into(), i32::MAX.into()),
        "i64" => (i64::MIN.into(), i64::MAX.into()),
        "u8" => (0, u8::MAX.into()),
        "u16" => (0, u16::MAX.into()),
        "u32" => (0, u32::MAX.into()),
        "u64" => (0, u64::MAX.into()),
        _ => return None,
    })
}
