//! The value of a constant expression, such as `(1 << 4) + 'a' % 010`.

use super::number::{Computed, INT, Number, SIZE, Type, Value};
use super::tokens::{Kind, Token};

/// Parentheses, unary operators and conditions inside one another. C asks for 63.
const NESTING: usize = 100;

/// Binary operators, from the loosest to the tightest.
const PRECEDENCE: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

const TYPE_WORDS: [&str; 9] =
    ["char", "short", "int", "long", "signed", "unsigned", "float", "double", "const"];

/// The value, rounded down. `None` if it names something that only the C program knows.
pub fn evaluate(tokens: &[Token<'_>]) -> Option<Computed<i128>> {
    let number = number(tokens)?;
    Some(number.map(|number| match number.value {
        Value::Integer(value) => value,
        Value::Real(value) => value.floor() as i128,
    }))
}

fn number(tokens: &[Token<'_>]) -> Option<Computed<Number>> {
    let is_known = |(at, token): (usize, &Token<'_>)| match token.text {
        "sizeof" => parenthesised_type(&tokens[at + 1..]).is_some(),
        text => token.kind != Kind::Name || TYPE_WORDS.contains(&text),
    };
    tokens.iter().enumerate().all(is_known).then(|| {
        let mut reader = Reader { rest: tokens, is_live: true };
        let number = reader.list(0)?;
        if reader.rest.is_empty() { Ok(number) } else { Err(reader.expected("an operator")) }
    })
}

/// A type in parentheses at the start of some tokens, and those after it.
fn parenthesised_type<'a, 't>(tokens: &'a [Token<'t>]) -> Option<(Type, &'a [Token<'t>])> {
    let (_, inside) = tokens.split_first().filter(|(open, _)| open.text == "(")?;
    let count = inside.iter().take_while(|token| TYPE_WORDS.contains(&token.text)).count();
    inside.get(count).filter(|close| close.text == ")" && count > 0)?;
    let has = |word: &str| inside[..count].iter().any(|token| token.text == word);
    let widths = [("char", 8), ("short", 16), ("long", 64)];
    let bits = widths.iter().find(|(word, _)| has(word)).map_or(32, |&(_, bits)| bits);
    let ty = match (has("float"), has("double")) {
        (true, _) => Type::Float,
        (_, true) if has("long") => return None,
        (_, true) => Type::Double,
        _ => Type::Integer { bits, is_unsigned: has("unsigned") },
    };
    Some((ty, &inside[count + 1..]))
}

struct Reader<'a, 't> {
    rest: &'a [Token<'t>],
    /// False in an operand that C does not evaluate, such as the last of `1 ? 2 : 1 / 0`. Only its
    /// type matters.
    is_live: bool,
}

impl Reader<'_, '_> {
    fn eat(&mut self, mark: &str) -> bool {
        let is_next = self.rest.first().is_some_and(|token| token.text == mark);
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.first() {
            Some(token) => format!("it has `{}` where C wants {what}", token.text),
            None => format!("it ends where C wants {what}"),
        }
    }

    fn expect(&mut self, mark: &str) -> Computed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    /// A fault counts only in what is evaluated.
    fn settle(&self, result: Computed<Number>, ty: Type) -> Computed<Number> {
        if self.is_live { result } else { Number::truth(false).to(ty) }
    }

    fn apply(&self, left: Number, operator: &str, right: Number) -> Computed<Number> {
        self.settle(left.apply(operator, right), left.type_of(operator, right))
    }

    fn only_if(
        &mut self,
        holds: bool,
        read: impl FnOnce(&mut Self) -> Computed<Number>,
    ) -> Computed<Number> {
        let was_live = self.is_live;
        self.is_live &= holds;
        let number = read(self);
        self.is_live = was_live;
        number
    }

    /// `a, b`
    fn list(&mut self, depth: usize) -> Computed<Number> {
        loop {
            let number = self.conditional(depth)?;
            if !self.eat(",") {
                return Ok(number);
            }
        }
    }

    /// `a ? b : c`
    fn conditional(&mut self, depth: usize) -> Computed<Number> {
        let test = self.binary(0, depth)?;
        if !self.eat("?") {
            return Ok(test);
        }
        let yes = self.only_if(test.holds(), |this| this.list(depth + 1))?;
        self.expect(":")?;
        let no = self.only_if(!test.holds(), |this| this.conditional(depth + 1))?;
        if test.holds() { yes } else { no }.to(yes.ty.common(no.ty))
    }

    /// Operands with operators between them that bind at least as tightly as `loosest`.
    fn binary(&mut self, loosest: usize, depth: usize) -> Computed<Number> {
        let mut left = self.unary(depth)?;
        while let Some((Token { text: operator, .. }, rest)) = self.rest.split_first()
            && let Some(level) = PRECEDENCE.iter().position(|level| level.contains(operator))
            && level >= loosest
        {
            self.rest = rest;
            let is_logical = matches!(*operator, "&&" | "||");
            let is_decided = is_logical && left.holds() == (*operator == "||");
            let right = self.only_if(!is_decided, |this| this.binary(level + 1, depth + 1))?;
            left = match is_logical {
                true => Number::truth(if is_decided { left } else { right }.holds()),
                false => self.apply(left, operator, right)?,
            };
        }
        Ok(left)
    }

    fn unary(&mut self, depth: usize) -> Computed<Number> {
        if depth > NESTING {
            return Err(format!("it nests deeper than the limit of {NESTING}"));
        }
        let is_size = self.eat("sizeof");
        if let Some((ty, rest)) = parenthesised_type(self.rest) {
            self.rest = rest;
            if is_size {
                return Ok(Number::integer(SIZE, ty.bytes().into()));
            }
            let operand = self.unary(depth + 1)?;
            return self.settle(operand.to(ty), ty);
        }
        // Each is a binary operator with a fixed left operand.
        for (mark, left, operator) in [("+", 0, "+"), ("-", 0, "-"), ("!", 0, "=="), ("~", -1, "^")]
        {
            if self.eat(mark) {
                let operand = self.unary(depth + 1)?;
                return self.apply(Number::integer(INT, left), operator, operand);
            }
        }
        if self.eat("(") {
            let inside = self.list(depth + 1)?;
            return self.expect(")").map(|()| inside);
        }
        let number = match self.rest.first() {
            Some(Token { kind: Kind::Number, text, .. }) => Number::literal(text),
            Some(Token { kind: Kind::Quoted, text, .. }) if text.starts_with('\'') => {
                Number::character(text)
            }
            _ => return Err(self.expected("a number")),
        };
        self.rest = &self.rest[1..];
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::burg::c::tokens::tokens;
    use std::fmt::Write;
    use std::process::Command;

    fn value(text: &str) -> Option<Computed<Number>> {
        number(&Vec::from_iter(tokens(text, 0)))
    }

    /// Operands are not put in parentheses, so precedence decides what the text means.
    fn expression(rng: &mut fastrand::Rng, depth: u32) -> String {
        let pick = |rng: &mut fastrand::Rng, options: &str| {
            rng.choice(Vec::from_iter(options.split('|'))).unwrap().to_owned()
        };
        let shape = if depth == 0 { rng.u8(..4) } else { rng.u8(4..14) };
        let [a, b, c] = [(); 3].map(|()| match depth {
            0 => String::new(),
            _ => {
                let depth = rng.u32(..depth);
                expression(rng, depth)
            }
        });
        let small = rng.u8(..20);
        match shape {
            0 | 1 => small.to_string(),
            2 => {
                let number = rng.choice([small.into(), 1 << 31, u32::MAX.into(), u64::MAX >> 1]);
                let (n, suffix) = (number.unwrap(), pick(rng, "|||u|L|UL|ll|LLu"));
                pick(rng, &format!("{n}|0x{n:X}|0{n:o}|0b{n:b}")) + &suffix
            }
            3 => pick(rng, r"'a'|'\n'|'\x7f'|'\''|'\17'|1.5|.1f|2e1|sizeof(short)|sizeof (double)"),
            4 => format!("{} {a}", pick(rng, "-|+|!|~")),
            5 => {
                let types = "signed char|unsigned char|short|unsigned short|int|unsigned|long long\
                             |unsigned long|float|double";
                format!("({}){a}", pick(rng, types))
            }
            6 => format!("{a} ? {b} : {c}"),
            7 | 8 => format!("({a})"),
            9 => format!("({a}, /* then */ {b})"),
            _ => format!("{a} {} {b}", rng.choice(PRECEDENCE.concat()).unwrap()),
        }
    }

    #[test]
    #[cfg(all(unix, target_pointer_width = "64"))]
    fn values_are_those_of_the_c_compiler() {
        if !bursar_testing::have(&[bursar_testing::Tool::Cc]) {
            return;
        }
        let (mut rng, mut checks, mut count) = (fastrand::Rng::with_seed(1), String::new(), 0);
        for _ in 0..4000 {
            let text = expression(&mut rng, 5);
            let Ok(number) = value(&text).unwrap() else { continue };
            // C refuses a fraction under these even where it is not evaluated.
            let is_real = [".", "2e1", "(float", "(double"].iter().any(|real| text.contains(real));
            if is_real && ["%", " & ", "^", " | ", "~", "<<", ">>"].iter().any(|o| text.contains(o))
            {
                continue;
            }
            let ours = match number.value {
                Value::Integer(value) => format!("{value}.0L"),
                Value::Real(value) => format!("{value:e}"),
            };
            let (bytes, shown) = (number.ty.bytes(), format!("{text} is not {ours}"));
            let differs = format!("({text}) != {ours} || sizeof({text}) != {bytes}");
            writeln!(checks, "if ({differs}) puts({shown:?});").unwrap();
            count += 1;
        }
        assert!(count > 3000, "only {count} expressions have a value");
        let directory = tempfile::tempdir().unwrap();
        let (source, program) = (directory.path().join("a.c"), directory.path().join("a"));
        std::fs::write(&source, format!("#include <stdio.h>\nint main() {{\n{checks}}}")).unwrap();
        let built = Command::new("cc").arg("-w").arg(source).arg("-o").arg(&program).output();
        assert_eq!(String::from_utf8_lossy(&built.unwrap().stderr), "");
        let output = Command::new(program).output().unwrap();
        assert!(output.status.success());
        assert_eq!(String::from_utf8_lossy(&output.stdout), "");
    }

    #[test]
    fn what_c_refuses_or_leaves_undefined_has_no_value() {
        let deep = "(".repeat(100_000);
        for (text, fault) in [
            ("1 / 0", "divides by zero"),
            ("1 % (2 - 2)", "divides by zero"),
            ("2147483647 + 1", "overflows"),
            ("(-2147483647 - 1) % -1", "overflows"),
            ("1 << 31", "overflows"),
            ("(int)1e10", "overflows"),
            ("1 << 32", "shifts 32 bits by 32"),
            ("1L >> -1", "shifts 64 bits by -1"),
            ("1.5 % 2", "fraction"),
            ("09", "octal"),
            ("0x", "not an integer"),
            ("1uu", "not an integer"),
            ("1.2.3", "not a number"),
            ("18446744073709551616u", "too large"),
            ("''", "not one character"),
            ("1--1", "`--` where C wants an operator"),
            ("1 ? 2", "ends where C wants `:`"),
            ("\"1\"", "where C wants a number"),
            (&deep, "nests deeper"),
        ] {
            let found = value(text).unwrap().err().unwrap_or_default();
            assert!(found.contains(fault), "{text}: {found}");
        }
        assert!(value("sizeof(struct node)").is_none() && value("1 + n").is_none());
    }
}
