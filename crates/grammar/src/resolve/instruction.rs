//! Instruction declarations: operands and their constraints, assembly text, encoding.

use super::action::kind_of;
use super::pattern::check_variable;
use super::resolver::{Resolver, declare, unknown, word};
use super::scope::Scope;
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::limits::{self, within_limit};
use crate::model::{Emit, Expr, Form, Instruction, Kind, Operand, Piece, Place, Role};
use crate::read::syntax::{self, Text};

/// The register allocator has this many classes.
const CLASSES: usize = 3;

impl Resolver<'_> {
    pub(super) fn check_classes(&mut self, description: &syntax::Description) {
        let classes = &self.model.classes;
        if let Some(extra) = classes.ids().nth(CLASSES)
            && !description.instructions.is_empty()
        {
            let message = format!("{} register classes pass the limit of {CLASSES}", classes.len());
            let error = Diagnostic::error(classes.span(extra), message);
            self.errors.push(error.note("the limit is that of the back end's register allocator"));
        }
    }

    pub(super) fn declare_instruction(&mut self, entry: &syntax::Instruction) {
        let instead = entry.instead.iter().flat_map(|one| [&one.when, &one.emit]);
        let texts = entry.operands.iter().chain(&entry.needs).chain(&entry.asm).chain(instead);
        let bytes = texts.chain([&entry.encode]).map(|text| text.value.len()).sum();
        // Only the name makes instances: any other set would declare that name twice.
        self.expand(entry.name.span, &[&entry.name.value], |this, instance| {
            instance.charge(bytes, entry.name.span)?;
            let name = word(&entry.name, instance)?;
            match this.instruction(entry, instance) {
                Ok(made) => drop(declare(&mut this.model.instructions, "instruction", name, made)?),
                Err(error) => {
                    this.broken.insert(name.text);
                    if this.errors.last().is_none_or(|last| last.span() != error.span()) {
                        this.errors.push(instance.blame(error));
                    }
                }
            }
            Ok(())
        });
    }

    fn instruction(
        &self,
        entry: &syntax::Instruction,
        instance: &Instance<'_>,
    ) -> Parsed<Instruction> {
        let operands = match &entry.operands {
            Some(text) => self.operands(Tokens::new(text, instance)?)?,
            None => Vec::new(),
        };
        let scope: Scope = operands.iter().map(|o| (o.name.clone(), kind_of(&o.form))).collect();
        let encode = Tokens::new(&entry.encode, instance)?.all(|t| self.expr(t, &scope, 1))?;
        if !matches!(encode, Expr::Call(..)) {
            return Err(Diagnostic::error(
                entry.encode.span,
                "an encoding is a call, such as `bytes(0xc3)`",
            ));
        }
        let asm = entry.asm.as_ref().map(|text| self.asm(text, &scope, instance)).transpose()?;
        let instead = entry.instead.iter().map(|one| self.alternative(one, &scope, instance));
        let instead = instead.collect::<Parsed<_>>()?;
        let needs = self.needs(&entry.needs, instance)?;
        Ok(Instruction { operands, flags: entry.flags, needs, asm, encode, instead })
    }

    /// Each is `[def | early | late] name: type [= input | in register]`.
    fn operands(&self, mut tokens: Tokens) -> Parsed<Vec<Operand>> {
        let span = tokens.span();
        let written = tokens.list(None, |tokens| self.operand(tokens))?;
        within_limit(written.len(), limits::ARITY, span, "operands")?;
        let position = |name: &Word| written.iter().position(|(other, ..)| other.text == name.text);
        let mut operands = Vec::new();
        for (index, (name, form, reuses)) in written.iter().enumerate() {
            if position(name) != Some(index) {
                return Err(Diagnostic::error(
                    name.span,
                    format!("operand `{}` is declared twice", name.text),
                ));
            }
            let mut form = form.clone();
            if let Some(input) = reuses {
                let mut earlier = written[..index].iter().filter_map(|(.., tie)| tie.as_ref());
                if let Some(first) = earlier.find(|tie| tie.text == input.text) {
                    let message = format!("two results are tied to `{}`", input.text);
                    return Err(
                        Diagnostic::error(input.span, message).also(first.span, "first here")
                    );
                }
                match (&mut form, position(input).map(|at| (at, &written[at].1))) {
                    (Form::Register(class, Role::Def, place), Some((at, input)))
                        if *input == Form::Register(*class, Role::Use, Place::Any) =>
                    {
                        *place = Place::Reuse(at);
                    }
                    _ => {
                        let message = "`=` ties a `def` to a plain input of the same class";
                        return Err(Diagnostic::error(input.span, message));
                    }
                }
            }
            operands.push(Operand { name: name.text.clone(), form });
        }
        Ok(operands)
    }

    fn operand(&self, tokens: &mut Tokens) -> Parsed<(Word, Form, Option<Word>)> {
        let first = tokens.word("an operand")?;
        let (role, name) = match (&*first.text, tokens.try_word()) {
            (_, None) => (Role::Use, first),
            ("def", Some(name)) => (Role::Def, name),
            ("early", Some(name)) => (Role::EarlyDef, name),
            ("late", Some(name)) => (Role::LateUse, name),
            _ => return Err(unknown("role", &first, ["def", "early", "late"].into_iter())),
        };
        check_variable(&name)?;
        tokens.expect(":")?;
        let ty = tokens.word("a register class or a Rust type")?;
        let class = match self.kind(ty.clone())? {
            Kind::Register(class) => class,
            _ if role == Role::Use => return Ok((name, Form::Field(ty.text), None)),
            _ => {
                return Err(Diagnostic::error(
                    ty.span,
                    "only a register can be `def`, `early` or `late`",
                ));
            }
        };
        let reuses = tokens.eat("=").then(|| tokens.word("an input")).transpose()?;
        let mut place = Place::Any;
        if let Some(keyword) = tokens.try_word() {
            if keyword.text != "in" || reuses.is_some() {
                return Err(Diagnostic::error(
                    keyword.span,
                    "expected `,`, `= input` or `in register`",
                ));
            }
            let (register, names) = (tokens.word("a register")?, &self.model.classes[class]);
            let number = names.iter().position(|name| *name == register.text);
            let known = names.iter().map(String::as_str);
            place =
                Place::Fixed(number.ok_or_else(|| unknown("register", &register, known))? as u8);
        }
        Ok((name, Form::Register(class, role, place), reuses))
    }

    /// Text with `{operand}`, `{operand:style}` and `{SET@attribute}` in it; `{{` is a brace.
    fn asm(&self, text: &Text, scope: &Scope, instance: &Instance<'_>) -> Parsed<Vec<Piece>> {
        let source = &text.value;
        if source.contains(|c: char| c.is_control() && c != '\t') {
            return Err(Diagnostic::error(text.span, "assembly text is one line"));
        }
        let (mut pieces, mut literal, mut at) = (Vec::new(), String::new(), 0);
        while let Some(open) = source[at..].find('{').map(|offset| at + offset) {
            literal += &source[at..open];
            if source[open..].starts_with("{{") {
                literal.push('{');
                at = open + 2;
                continue;
            }
            let Some(close) = source[open..].find('}').map(|offset| open + offset) else {
                return Err(Diagnostic::error(
                    text.place(open, open + 1),
                    "this brace is not closed",
                ));
            };
            at = close + 1;
            let (name, style) = Tokens::within(text, open + 1, close, instance)?.all(|tokens| {
                let name = tokens.word("an operand or a set")?;
                Ok((name, tokens.eat(":").then(|| tokens.word("a style")).transpose()?))
            })?;
            let written = source[open + 1..close].split(':').next().unwrap_or_default().trim();
            if name.text != written && style.is_none() {
                literal += &name.text;
                continue;
            }
            let known = scope.keys().map(String::as_str);
            let position =
                scope.get_index_of(&name.text).ok_or_else(|| unknown("operand", &name, known))?;
            let style = style.map(|style| {
                self.constant(&style)
                    .ok_or_else(|| unknown("style", &style, self.model.types.names()))
            });
            pieces.push(Piece::Text(std::mem::take(&mut literal)));
            pieces.push(Piece::Operand(position, style.transpose()?));
        }
        pieces.push(Piece::Text(literal + &source[at..]));
        pieces.retain(|piece| *piece != Piece::Text(String::new()));
        Ok(pieces)
    }

    fn alternative(
        &self,
        entry: &syntax::Alternative,
        scope: &Scope,
        instance: &Instance<'_>,
    ) -> Parsed<([usize; 2], Emit)> {
        let register = |tokens: &mut Tokens| {
            let name = tokens.word("a register operand")?;
            match scope.get_full(&name.text) {
                Some((position, _, kind @ Kind::Register(_))) => Ok((position, kind)),
                _ => Err(unknown("register operand", &name, std::iter::empty())),
            }
        };
        let same = Tokens::new(&entry.when, instance)?.all(|tokens| {
            let (first, left) = register(tokens)?;
            tokens.expect("=")?;
            let (second, right) = register(tokens)?;
            if left != right {
                let (left, right) = (self.show_kind(left), self.show_kind(right));
                let message = format!("{left} is never {right}");
                return Err(Diagnostic::error(entry.when.span, message));
            }
            Ok([first, second])
        })?;
        let emit =
            Tokens::new(&entry.emit, instance)?.all(|t| self.emit(t, &mut scope.clone(), false))?;
        Ok((same, emit))
    }
}
