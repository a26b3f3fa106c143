//! A rewrite's replacement, and the types of its trees.
//!
//! A family is narrowed by its operands as it is read, and then by the type that is wanted of it.
//! Invariant: once settled, a node has one operator, and each operand has the type that it takes.

use super::draft::{Draft, Node, Tree, Types};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens};
use crate::limits::{self, within_limit};
use crate::model::TypeId;
use crate::resolve::pattern::check_variable;
use crate::resolve::resolver::unknown;
use crate::source::Span;
use bursar_runtime::rewrites::Expression;

impl Draft<'_, '_> {
    /// `name = expression` or `?name = tree`.
    pub(super) fn define(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let is_tree = tokens.eat("?");
        let name = tokens.word("`name = number` or `?name = tree`")?;
        tokens.expect("=")?;
        if !is_tree {
            let expression = self.arithmetic.read(tokens)?;
            return self.arithmetic.name(name, expression);
        }
        check_variable(&name)?;
        let (tree, span) = self.tree(tokens, 1)?;
        self.settle(tree, None, span)?;
        match self.variables.insert(name.text.clone(), (name.span, tree)) {
            None => Ok(()),
            Some((first, _)) => {
                let error =
                    Diagnostic::error(name.span, format!("`?{}` is bound twice", name.text));
                Err(error.also(first, "first here"))
            }
        }
    }

    /// The whole replacement, which must have the type of the pattern's root.
    pub(super) fn replacement(&mut self, tokens: &mut Tokens) -> Parsed<usize> {
        let (resolver, (tree, span)) = (self.resolver, self.tree(tokens, 1)?);
        let roots = self.sites[0].head.iter().flat_map(|head| &head.operators);
        let mut results = roots.map(|&id| resolver.model.operators[id].result);
        let wanted = results.next().flatten();
        if results.any(|other| other != wanted) {
            let message =
                "no replacement fits, since the operators at the pattern's root differ in type";
            return Err(Diagnostic::error(span, message).help("use a template".to_owned()));
        }
        self.settle(tree, wanted, span)?;
        let is_untyped = matches!(self.trees[tree], Tree::Node(_)) && self.types_of(tree).is_none();
        if wanted.is_none() && !is_untyped && !resolver.model.types.is_empty() {
            let message =
                "the pattern's root gives no value, so this must be an operator that gives none";
            return Err(Diagnostic::error(span, message));
        }
        Ok(tree)
    }

    pub(super) fn types_of(&self, tree: usize) -> Types {
        match &self.trees[tree] {
            Tree::Matched(place) => self.types[usize::from(*place)].clone(),
            Tree::Node(node) => {
                let results =
                    node.operators.iter().map(|&id| self.resolver.model.operators[id].result);
                Some(results.flatten().collect())
                    .filter(|types: &indexmap::IndexSet<_>| !types.is_empty())
            }
        }
    }

    fn tree(&mut self, tokens: &mut Tokens, depth: usize) -> Parsed<(usize, Span)> {
        let (resolver, span) = (self.resolver, tokens.span());
        let model = &resolver.model;
        within_limit(depth, limits::NESTING, span, "levels of nesting")?;
        if tokens.eat("?") {
            let name = tokens.word("a variable's name")?;
            let known = self.variables.get(&name.text).map(|&(_, tree)| (tree, name.span));
            return known
                .ok_or_else(|| unknown("variable", &name, self.variables.keys().map(|k| &**k)));
        }
        let word = tokens.word("an operator or a variable such as `?x`")?;
        let mut operators = resolver.family(&word)?;
        resolver.refuse_temporary(&operators, &word)?;
        let (mut constant, mut predicates, mut operands) = (None, Vec::new(), Vec::new());
        if tokens.eat("[") {
            tokens.list(Some("]"), |tokens| {
                let (span, names) = (tokens.span(), &self.arithmetic);
                let predicate = |name: &str| {
                    model.predicates.find(name).filter(|_| names.named(name).is_none())
                };
                if let Some(negated) =
                    tokens.peek_after("!").filter(|&name| predicate(name).is_some())
                {
                    let message = format!("a replacement cannot negate the predicate `{negated}`");
                    let help =
                        "a new node has only the predicates that it lists, so leave this out";
                    return Err(Diagnostic::error(span, message).help(help.to_owned()));
                }
                if let Some(predicate) = tokens.try_known(predicate) {
                    predicates.push(predicate);
                    return Ok(());
                }
                let value = match tokens.try_lone_number() {
                    Some(number) => {
                        self.arithmetic.push(Expression::Number(number.bits()), span)?
                    }
                    None => self.arithmetic.read(tokens)?,
                };
                if constant.replace(value).is_some() {
                    return Err(Diagnostic::error(span, "a node has only one constant"));
                }
                Ok(())
            })?;
        }
        if tokens.eat("(") {
            operands = tokens.list(Some(")"), |tokens| self.tree(tokens, depth + 1))?;
        }
        let first = operators[0];
        operators.retain(|&id| model.operators[id].operands.len() == operands.len());
        resolver.check_arity(operators.first().copied().unwrap_or(first), &word, operands.len())?;
        for (position, &(operand, span)) in operands.iter().enumerate() {
            let (types, taken) =
                (self.types_of(operand), |id| model.operators[id].operands[position]);
            let wanted = taken(operators[0]);
            operators.retain(|&id| {
                taken(id).is_none_or(|ty| types.as_ref().is_some_and(|all| all.contains(&ty)))
            });
            if let (true, Some(wanted)) = (operators.is_empty(), wanted) {
                return Err(self.mistyped(operand, wanted, span));
            }
        }
        within_limit(self.trees.len() + 1, limits::PATTERN_NODES, span, "nodes in a replacement")?;
        let (allowed, is_settled) = (None, false);
        let node = Node { word, operators, constant, allowed, predicates, operands, is_settled };
        self.trees.push(Tree::Node(node));
        Ok((self.trees.len() - 1, span))
    }

    fn mistyped(&self, tree: usize, wanted: TypeId, span: Span) -> Diagnostic {
        let found = match self.types_of(tree) {
            Some(types) => format!("has type {}", self.resolver.show_types(types)),
            None => "has no known type".to_owned(),
        };
        let wanted = self.resolver.model.types.name(wanted);
        Diagnostic::error(span, format!("type `{wanted}` is wanted here, but this {found}"))
    }

    /// It recurses on the nesting of one string, since a `let` is settled where it is defined.
    fn settle(&mut self, tree: usize, wanted: Option<TypeId>, span: Span) -> Parsed<()> {
        let (model, types) = (&self.resolver.model, self.types_of(tree));
        if let Some(wanted) = wanted {
            let is_known = matches!(self.trees[tree], Tree::Matched(_));
            if !types
                .is_some_and(|types| types.contains(&wanted) && (!is_known || types.len() == 1))
            {
                return Err(self.mistyped(tree, wanted, span));
            }
        }
        let Tree::Node(node) = &mut self.trees[tree] else { return Ok(()) };
        if std::mem::replace(&mut node.is_settled, true) {
            return Ok(());
        }
        node.operators.retain(|&id| wanted.is_none() || model.operators[id].result == wanted);
        let (id, name) = (node.operators[0], model.operators.name(node.operators[0]));
        let refuse = |message: String| Err(Diagnostic::error(span, message));
        if let Some(&other) = node.operators.get(1) {
            let (word, other) = (&node.word.text, model.operators.name(other));
            return refuse(format!("`{word}` could be `{name}` or `{other}` here; say which"));
        }
        node.allowed = model.operators[id].values.clone();
        match (node.constant, &node.allowed) {
            (Some(_), None) => return refuse(format!("`{name}` carries no constant")),
            (None, Some(_)) => {
                return refuse(format!("`{name}` needs a constant, as in `{name}[0]`"));
            }
            (Some(constant), Some(allowed)) => {
                let fits = |value: &i128| i64::try_from(*value).is_ok_and(|v| allowed.contains(v));
                if let Some(value) = self.arithmetic.fixed(constant, span)?.filter(|v| !fits(v)) {
                    return refuse(format!(
                        "the constant of `{name}` must be in {allowed}, but is {value}"
                    ));
                }
            }
            (None, None) => {}
        }
        let mut operands = node.operands.clone().into_iter().zip(&model.operators[id].operands);
        operands.try_for_each(|((operand, span), &ty)| self.settle(operand, ty, span))
    }
}
