//! A rewrite's pattern: a rule's, with variables where that has nonterminals.

use super::arithmetic::Arithmetic;
use super::replacement::Tree;
use super::{Draft, Types, intervals};
use crate::lex::{Parsed, Tokens, Word};
use crate::model::Site;
use crate::resolve::pattern::check_variable;
use crate::resolve::{Resolver, within_limit};
use crate::{Diagnostic, limits};
use bursar_runtime::Predicate;
use bursar_runtime::rewrites::{Check, Expression};

const WANTED: &str = "an operator, `_` or a variable such as `?x`";

impl<'r, 't> Draft<'r, 't> {
    /// Starts with a pattern.
    pub(super) fn read(resolver: &'r Resolver<'t>, tokens: Tokens) -> Parsed<Self> {
        let (sites, types, checks, trees, variables) = Default::default();
        let arithmetic = Arithmetic::new(&resolver.ranges);
        let mut draft = Self { resolver, sites, types, checks, arithmetic, trees, variables };
        let span = tokens.span();
        tokens.all(|tokens| draft.site(tokens, None, 1, false))?;
        if draft.sites[0].variable.is_some() {
            return Err(Diagnostic::error(span, "the root of a pattern cannot be a variable"));
        }
        let heads = draft.sites.iter().filter_map(|site| site.head.as_ref());
        let swaps = heads.filter(|head| resolver.model.operators[head.operators[0]].commutative);
        within_limit(
            swaps.count(),
            limits::COMMUTATIVE_NODES,
            span,
            "commutative nodes in a pattern",
        )?;
        Ok(draft)
    }

    /// `is_whole` if it is part of a tree that a variable takes as a whole.
    fn site(
        &mut self,
        tokens: &mut Tokens,
        types: Types,
        depth: usize,
        is_whole: bool,
    ) -> Parsed<u16> {
        let (span, place) = (tokens.span(), self.sites.len() as u16);
        within_limit(depth, limits::NESTING, span, "levels of nesting")?;
        within_limit(self.sites.len() + 1, limits::PATTERN_NODES, span, "nodes in a pattern")?;
        self.sites.push(Site { head: None, operands: vec![], variable: None, effect: None });
        self.types.push(types);
        if tokens.try_known(|word| (word == "_").then_some(())).is_some() {
            self.sites[usize::from(place)].variable = Some(place);
        } else if tokens.eat("?") {
            let name = tokens.word("a variable's name")?;
            if is_whole {
                let message = "a tree that is bound to a variable has no variables inside; use `_`";
                return Err(Diagnostic::error(name.span, message));
            }
            if tokens.eat(":") {
                self.node(tokens, place, depth, true)?;
            }
            self.bind(name, place)?;
        } else {
            self.node(tokens, place, depth, is_whole)?;
        }
        Ok(place)
    }

    fn node(
        &mut self,
        tokens: &mut Tokens,
        place: u16,
        depth: usize,
        is_whole: bool,
    ) -> Parsed<()> {
        let (resolver, at) = (self.resolver, usize::from(place));
        let (mut word, mut label) = (tokens.word(WANTED)?, None);
        if tokens.eat(":") {
            label = Some(std::mem::replace(&mut word, tokens.word("an operator")?));
        }
        let Some(named) = resolver.operators_named(&word.text) else {
            let error = crate::resolve::unknown("operator", &word, resolver.operator_names());
            return Err(error.note("a variable is written `?x`, and a rewrite has no nonterminals"));
        };
        resolver.refuse_temporary(&named, &word)?;
        let head = resolver.head(tokens, &word, &self.types[at])?;
        if label.is_some() || !head.values.is_all() {
            resolver.constants(&head, &word)?;
        }
        if let Some(label) = label {
            let constant = self.arithmetic.push(Expression::Constant(place), label.span)?;
            self.arithmetic.name(label, constant)?;
        }
        let within = (!head.values.is_all()).then(|| intervals(&head.values).into());
        self.checks.extend(within.map(|set| Check::Within(place, set)));
        self.checks
            .extend(head.predicates.iter().map(|p| Check::Holds(place, Predicate::new(p.0))));

        let (mut operands, mut position) = (Vec::new(), 0);
        if tokens.eat("(") {
            operands = tokens.list(Some(")"), |tokens| {
                let signatures = head.operators.iter().map(|&id| &resolver.model.operators[id]);
                let types = signatures.map(|op| *op.operands.get(position)?).collect();
                position += 1;
                self.site(tokens, types, depth + 1, is_whole)
            })?;
        }
        resolver.check_arity(head.operators[0], &word, operands.len())?;
        self.types[at] = resolver.result_types(&head.operators);
        (self.sites[at].head, self.sites[at].operands) = (Some(head), operands);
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
