//! Expressions, and uses of instructions.

use super::declarations::integer_limits;
use super::pattern::check_variable;
use super::resolver::{Resolver, count, find, unknown};
use super::scope::Scope;
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::expand::words::is_name;
use crate::limits::{self, within_limit};
use crate::model::{Emit, Expr, Form, Kind, Number, Operand};
use crate::source::Span;

impl Resolver<'_> {
    /// `12`, `name`, `Constant` or `function(expr, ...)`.
    pub(super) fn expr(&self, tokens: &mut Tokens, scope: &Scope, depth: usize) -> Parsed<Expr> {
        within_limit(depth, limits::NESTING, tokens.span(), "levels of nesting")?;
        match tokens.try_number() {
            Some(Number::Integer(value)) => return Ok(Expr::Integer(value)),
            Some(Number::Float(bits)) => return Ok(Expr::Integer(bits.into())),
            None => {}
        }
        let word = tokens.word("an expression")?;
        if tokens.eat("(") {
            if !is_name(&word.text) {
                return Err(Diagnostic::error(word.span, "a function's name has no dots"));
            }
            let arguments = tokens.list(Some(")"), |tokens| self.expr(tokens, scope, depth + 1))?;
            return Ok(Expr::Call(word.text, arguments));
        }
        match (scope.get(&word.text), self.constant(&word)) {
            (Some(kind), _) => Ok(Expr::Name(word.text, kind.clone())),
            (None, Some(constant)) => Ok(Expr::Constant(constant)),
            (None, None) => Err(unknown("operand", &word, scope.keys().map(String::as_str))),
        }
    }

    /// The Rust constant that a capitalised name or a type's name stands for.
    pub(super) fn constant(&self, word: &Word) -> Option<String> {
        let (first, rest) = word.text.split_at(1);
        let capital = first.to_ascii_uppercase();
        let named = first.starts_with(|c: char| c.is_ascii_uppercase())
            || self.model.types.find(&word.text).is_some();
        (named && is_name(&word.text)).then(|| capital + rest)
    }

    /// `instruction argument, ...`. With `defines`, each result is a new name, added to the scope;
    /// without, registers are already assigned and a result is passed like any other operand.
    pub(super) fn emit(
        &self,
        tokens: &mut Tokens,
        scope: &mut Scope,
        defines: bool,
    ) -> Parsed<Emit> {
        let name = tokens.word("an instruction")?;
        let instruction = find(&self.model.instructions, "instruction", &name)?;
        let operands = &self.model.instructions[instruction].operands;
        let mut remaining = operands.iter();
        let mut results = Vec::new();
        let arguments = tokens.list(None, |tokens| match remaining.next() {
            Some(Operand { form: form @ Form::Register(class, ..), .. })
                if defines && form.is_result() =>
            {
                let result = tokens.word("a name for the result")?;
                results.push((result.clone(), Kind::Register(*class)));
                Ok(Expr::Name(result.text, Kind::Register(*class)))
            }
            operand => {
                let span = tokens.span();
                let argument = self.expr(tokens, scope, 1)?;
                let wanted = operand.map(|operand| kind_of(&operand.form));
                wanted.map_or(Ok(()), |wanted| self.check_kind(&argument, &wanted, span))?;
                Ok(argument)
            }
        })?;
        if arguments.len() != operands.len() {
            let (takes, given) = (count(operands.len(), "operand"), arguments.len());
            let error = Diagnostic::error(
                name.span,
                format!("`{}` takes {takes}, but has {given} here", name.text),
            );
            return Err(error.also(self.model.instructions.span(instruction), "declared here"));
        }
        for (result, kind) in results.into_iter().filter(|(result, _)| result.text != "_") {
            check_variable(&result)?;
            if scope.insert(result.text.clone(), kind).is_some() {
                let message =
                    format!("`{}` already has a value; a result needs a new name", result.text);
                return Err(Diagnostic::error(result.span, message));
            }
        }
        Ok(Emit { instruction, arguments })
    }

    /// What calls and constants give is left for the Rust compiler to check.
    pub(super) fn check_kind(&self, expr: &Expr, wanted: &Kind, span: Span) -> Parsed<()> {
        let limits = if let Kind::Rust(ty) = wanted { integer_limits(ty) } else { None };
        let fits = |value: i128| limits.is_some_and(|(low, high)| (low..=high).contains(&value));
        // A node's constant is 64 bits, which a `u64` holds as well as an `i64`.
        let has_room = |value: i64| fits(value.into()) || fits(value.cast_unsigned().into());
        let found = match expr {
            Expr::Constant(_) | Expr::Call(..) => return Ok(()),
            Expr::Integer(value) if fits(*value) => return Ok(()),
            Expr::Integer(value) => format!("a constant in {value}"),
            Expr::Name(_, Kind::Constant(values))
                if values
                    .intervals()
                    .iter()
                    .all(|&(low, high)| has_room(low) && has_room(high)) =>
            {
                return Ok(());
            }
            Expr::Name(_, kind) if kind == wanted => return Ok(()),
            Expr::Name(_, kind) => self.show_kind(kind),
        };
        let wanted = self.show_kind(wanted);
        Err(Diagnostic::error(span, format!("expected {wanted}, found {found}")))
    }

    pub(super) fn show_kind(&self, kind: &Kind) -> String {
        match kind {
            Kind::Nothing => "no value".to_owned(),
            Kind::Node => "a node".to_owned(),
            Kind::Register(class) => format!("a `{}` register", self.model.classes.name(*class)),
            Kind::Rust(ty) => format!("`{ty}`"),
            Kind::Constant(values) if values.is_all() => "any 64-bit constant".to_owned(),
            Kind::Constant(values) => format!("a constant in {values}"),
        }
    }
}

pub(super) fn kind_of(form: &Form) -> Kind {
    match form {
        Form::Register(class, ..) => Kind::Register(*class),
        Form::Field(ty) => Kind::Rust(ty.clone()),
    }
}
