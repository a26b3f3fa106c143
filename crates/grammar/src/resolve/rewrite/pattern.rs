//! What a rewrite's pattern binds, and what must be checked at a match.

use super::draft::{Draft, Tree};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::model::{Head, PredicateId, Site};
use crate::resolve::arithmetic::Arithmetic;
use crate::resolve::constants::intervals;
use crate::resolve::pattern::{Leaves, Matches, Part, check_variable};
use crate::resolve::resolver::Resolver;
use bursar_runtime::Predicate;
use bursar_runtime::rewrites::{Check, Expression, Function};

impl<'r, 't> Draft<'r, 't> {
    /// Starts with a pattern.
    pub(super) fn read(resolver: &'r Resolver<'t>, tokens: Tokens) -> Parsed<Self> {
        let (sites, types, checks, trees, variables) = Default::default();
        let arithmetic = Arithmetic::new(&resolver.ranges);
        let mut draft = Self { resolver, sites, types, checks, arithmetic, trees, variables };
        let span = tokens.span();
        let parts = resolver.pattern(tokens, Leaves::Variables)?;
        parts.into_iter().try_for_each(|part| draft.add_site(part))?;
        if draft.sites[0].variable.is_some() {
            return Err(Diagnostic::error(span, "the root of a pattern cannot be a variable"));
        }
        Ok(draft)
    }

    fn add_site(&mut self, part: Part) -> Parsed<()> {
        let (place, operands) = (self.sites.len() as u16, part.operands);
        if let Matches::Node(word, head) = part.matches {
            self.resolver.refuse_temporary(&head.operators, &word)?;
            self.check_head(&head, place);
            part.label.map(|label| self.name_constant(label, place)).transpose()?;
            self.types.push(self.resolver.result_types(&head.operators));
            self.sites.push(Site { head: Some(head), operands, variable: None, effect: None });
        } else {
            self.types.push(part.allowed);
            self.sites.push(Site { head: None, operands, variable: Some(place), effect: None });
        }
        part.variable.map_or(Ok(()), |name| self.bind(name, place))
    }

    fn check_head(&mut self, head: &Head, place: u16) {
        let within = (!head.values.is_all()).then(|| intervals(&head.values).into());
        let predicate = |id: &PredicateId| Predicate::new(id.0);
        self.checks.extend(within.map(|set| Check::Within(place, set)));
        self.checks.extend(head.predicates.iter().map(|id| Check::Holds(place, predicate(id))));
        self.checks.extend(head.lacks.iter().map(|id| Check::Lacks(place, predicate(id))));
    }

    /// A name that is repeated asks for equal constants.
    fn name_constant(&mut self, label: Word, place: u16) -> Parsed<()> {
        let constant = self.arithmetic.push(Expression::Constant(place), label.span)?;
        let Some(first) = self.arithmetic.named(&label.text) else {
            return self.arithmetic.name(label, constant);
        };
        let equal = Expression::Apply(Function::Equal, first, constant, 0);
        self.checks.push(Check::When(self.arithmetic.push(equal, label.span)?));
        Ok(())
    }

    fn bind(&mut self, name: Word, place: u16) -> Parsed<()> {
        check_variable(&name)?;
        let known = self.variables.get(&name.text).map(|&(span, tree)| (span, &self.trees[tree]));
        let Some((span, &Tree::Matched(first))) = known else {
            self.sites[usize::from(place)].variable = Some(place);
            self.variables.insert(name.text, (name.span, self.trees.len()));
            self.trees.push(Tree::Matched(place));
            return Ok(());
        };
        self.sites[usize::from(place)].variable = Some(first);
        self.checks.push(Check::Same(first, place));
        let here = self.types[usize::from(place)].clone();
        match (&mut self.types[usize::from(first)], here) {
            (Some(types), Some(here)) => {
                types.retain(|ty| here.contains(ty));
                if types.is_empty() {
                    let message = format!("`?{}` has another type here", name.text);
                    return Err(Diagnostic::error(name.span, message).also(span, "first here"));
                }
            }
            (types @ None, here) => *types = here,
            (Some(_), None) => {}
        }
        Ok(())
    }
}
