//! What the names in a rule's pattern stand for, and the rule's condition on them.

use super::arithmetic::Arithmetic;
use super::pattern::{Matches, Part, check_variable};
use super::resolver::Resolver;
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::limits::{self, within_limit};
use crate::model::{Condition, Kind, NonterminalId, Pattern, Ranges};
use crate::source::Span;
use bursar_runtime::rewrites::{Expression, SIZE};
use indexmap::IndexMap;

/// The names in reach of an action, with what each stands for.
pub(super) type Scope = IndexMap<String, Kind>;

/// A repeated constant adds two constants, `==` and `&&` to its rule's condition.
const OPERATIONS_PER_REPEAT: usize = 4;

enum Binding {
    Leaf(NonterminalId),
    Constant(Ranges),
    Node,
}

/// The names of a rule's pattern, in the order written.
#[derive(Default)]
pub(super) struct Names {
    bound: IndexMap<String, (Span, Binding)>,
    /// How often the names of constants repeat.
    repeats: usize,
}

/// What a rule's `when` comes to.
pub(super) enum When {
    Always,
    Never,
    If(Condition),
}

impl Names {
    fn bind(&mut self, name: &Word, to: Binding) -> Parsed<()> {
        check_variable(name)?;
        let Some((first, known)) = self.bound.get_mut(&name.text) else {
            self.bound.insert(name.text.clone(), (name.span, to));
            return Ok(());
        };
        match (known, to) {
            (Binding::Leaf(known), Binding::Leaf(nonterminal)) if *known == nonterminal => Ok(()),
            (Binding::Constant(known), Binding::Constant(values)) => {
                *known = known.intersect(&values);
                if known.intervals().is_empty() {
                    let message = format!("no constant can be `{}` in both places", name.text);
                    return Err(Diagnostic::error(name.span, message).also(*first, "first here"));
                }
                self.repeats += 1;
                within_limit(self.repeats, limits::REPEATS, name.span, "repeated constants")
            }
            _ => Err(Diagnostic::error(name.span, format!("`{}` is bound twice", name.text))
                .also(*first, "first here")
                .note("a name may be repeated only on leaves of one nonterminal, or on constants")),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn names(&self, parts: &[Part]) -> Parsed<Names> {
        let mut names = Names::default();
        for part in parts {
            part.node_name.iter().try_for_each(|name| names.bind(name, Binding::Node))?;
            match (&part.label, &part.matches) {
                (Some(label), Matches::Nonterminal(id, _)) => {
                    names.bind(label, Binding::Leaf(*id))?
                }
                (Some(label), Matches::Node(word, head)) => {
                    names.bind(label, Binding::Constant(self.constants(head, word)?))?;
                }
                _ => {}
            }
        }
        Ok(names)
    }

    pub(super) fn scope(&self, names: Names) -> Scope {
        let kind = |binding| match binding {
            Binding::Leaf(nonterminal) => self.model.nonterminals[nonterminal].holds.clone(),
            Binding::Constant(values) => Kind::Constant(values),
            Binding::Node => Kind::Node,
        };
        names.bound.into_iter().map(|(name, (_, binding))| (name, kind(binding))).collect()
    }

    pub(super) fn when(&self, tokens: Tokens, names: &Names, span: Span) -> Parsed<When> {
        let (mut arithmetic, text) = (Arithmetic::new(&self.ranges), tokens.show());
        for ((name, (span, binding)), place) in names.bound.iter().zip(0..) {
            if let Binding::Constant(_) = binding {
                let constant = arithmetic.push(Expression::Constant(place), *span)?;
                arithmetic.name(Word { text: name.clone(), span: *span }, constant)?;
            }
        }
        let root = tokens.all(|tokens| arithmetic.read(tokens))?;
        if let Some(value) = arithmetic.fixed(root, span)? {
            return Ok(if value == 0 { When::Never } else { When::Always });
        }
        let (places, expressions) = arithmetic.extract(root);
        let size = expressions.len() + OPERATIONS_PER_REPEAT * names.repeats;
        within_limit(size, SIZE, span, "operations in an expression")?;
        let name = |place: u16| Some(names.bound.get_index(place.into())?.0.clone());
        let names = places.into_iter().filter_map(name).collect();
        Ok(When::If(Condition { text, names, expressions }))
    }
}

/// A rule's parts as a tree. It recurses on the nesting, which the reader limits.
pub(super) fn tree(parts: &mut impl Iterator<Item = Part>) -> Pattern {
    let Part { label, matches, operands, .. } = parts.next().expect("each operand is a part");
    let name = label.map(|label| label.text);
    match matches {
        Matches::Nonterminal(nonterminal, _) => Pattern::Leaf { name, nonterminal },
        Matches::Node(_, head) => {
            Pattern::Node { name, head, operands: operands.iter().map(|_| tree(parts)).collect() }
        }
        Matches::Anything => unreachable!("a rule has no variables"),
    }
}
