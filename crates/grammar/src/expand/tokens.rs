//! Tokens of the small languages inside a grammar's strings: signatures, patterns, ranges, operand
//! lists and expressions. Templates are substituted here, so a token keeps the place where it was
//! written.

use super::words::{in_word, is_name, segments};
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::model::Number;
use crate::read::syntax::Text;
use crate::source::Span;

pub type Parsed<T> = Result<T, Diagnostic>;

/// A mark comes before those that it starts with.
const MARKS: [&str; 30] = [
    "(", ")", ",", ":", "[", "]", "..=", "..", "->", "<<", ">>", "<=", ">=", "==", "!=", "&&",
    "||", "|", "=", "<", ">", "+", "-", "*", "/", "%", "&", "^", "!", "?",
];

/// Segments joined by dots, after substitution.
#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Word(String),
    Integer(i128),
    /// Its bits, and its text.
    Float(u64, String),
    Mark(&'static str),
}

pub struct Tokens {
    /// In reverse.
    rest: Vec<(Token, Span)>,
    end: Span,
}

impl Tokens {
    pub fn new(text: &Text, instance: &Instance<'_>) -> Parsed<Self> {
        Self::within(text, 0, text.value.len(), instance)
    }

    /// The tokens of some bytes of a string.
    pub fn within(text: &Text, mut at: usize, end: usize, instance: &Instance<'_>) -> Parsed<Self> {
        let mut tokens = Vec::new();
        while let Some(first) = text.value[at..end].chars().next() {
            let rest = &text.value[at..end];
            let negative = first == '-' && rest[1..].starts_with(|c: char| c.is_ascii_digit());
            let start = at;
            if first.is_whitespace() {
                at += first.len_utf8();
            } else if in_word(first) || negative {
                at += word_length(rest);
                let span = text.place(start, at);
                let written = &text.value[start..at];
                let token = if instance.is_plain() && is_name(written) {
                    Token::Word(written.to_owned())
                } else if Number::parse(written).is_some() {
                    word_token(written.to_owned(), span)?
                } else {
                    let parts = segments(written).map(|s| instance.substitute(s, span));
                    let word = parts.collect::<Parsed<Vec<_>>>()?.join(".");
                    word_token(if negative { format!("-{word}") } else { word }, span)?
                };
                tokens.push((token, span));
            } else if let Some(&mark) = MARKS
                .iter()
                .find(|&mark| rest.as_bytes()[0] == mark.as_bytes()[0] && rest.starts_with(mark))
            {
                at += mark.len();
                tokens.push((Token::Mark(mark), text.place(start, at)));
            } else {
                let span = text.place(at, at + first.len_utf8());
                return Err(Diagnostic::error(span, format!("unexpected character {first:?}")));
            }
        }
        tokens.reverse();
        Ok(Self { rest: tokens, end: text.place(end, end) })
    }

    /// Where the next token is.
    pub fn span(&self) -> Span {
        self.rest.last().map_or(self.end, |&(_, span)| span)
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.rest.last() {
            Some((Token::Word(word) | Token::Float(_, word), _)) => format!("`{word}`"),
            Some((Token::Integer(value), _)) => format!("`{value}`"),
            Some((Token::Mark(mark), _)) => format!("`{mark}`"),
            None => "the end of the string".to_owned(),
        };
        Diagnostic::error(self.span(), format!("expected {what}, found {found}"))
    }

    /// Takes this mark if it is next.
    pub fn eat(&mut self, mark: &'static str) -> bool {
        self.rest.pop_if(|(token, _)| *token == Token::Mark(mark)).is_some()
    }

    /// Takes `_` if it is next.
    pub fn eat_blank(&mut self) -> bool {
        self.try_known(|word| (word == "_").then_some(())).is_some()
    }

    pub fn expect(&mut self, mark: &'static str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    pub fn try_word(&mut self) -> Option<Word> {
        match self.rest.pop_if(|(token, _)| matches!(token, Token::Word(_)))? {
            (Token::Word(text), span) => Some(Word { text, span }),
            _ => None,
        }
    }

    pub fn word(&mut self, what: &str) -> Parsed<Word> {
        self.try_word().ok_or_else(|| self.expected(what))
    }

    /// Whether a number with a minus sign is next, as in `k-1`.
    pub fn is_at_negative(&self) -> bool {
        matches!(self.rest.last(), Some((Token::Integer(..0), _)))
    }

    /// The word after a mark, if those two are next.
    pub fn peek_after(&self, mark: &str) -> Option<&str> {
        match &self.rest[..] {
            [.., (Token::Word(word), _), (Token::Mark(next), _)] if *next == mark => Some(word),
            _ => None,
        }
    }

    /// Takes the next word if `wanted` knows it.
    pub fn try_known<T>(&mut self, wanted: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let (Token::Word(word), _) = self.rest.last()? else { return None };
        wanted(word).inspect(|_| drop(self.rest.pop()))
    }

    /// The tokens that are left, as text with templates substituted.
    pub fn show(&self) -> String {
        let (mut text, mut end) = (String::new(), None);
        for (token, span) in self.rest.iter().rev() {
            // An escape in the string leaves every token with the whole string's span.
            text +=
                if end.replace(span.end).is_some_and(|end| end != span.start) { " " } else { "" };
            match token {
                Token::Word(word) | Token::Float(_, word) => text += word,
                Token::Integer(value) => text += &value.to_string(),
                Token::Mark(mark) => text += mark,
            }
        }
        text
    }

    pub fn try_number(&mut self) -> Option<Number> {
        let number = match self.rest.last()?.0 {
            Token::Integer(value) => Number::Integer(value),
            Token::Float(bits, _) => Number::Float(bits),
            Token::Word(_) | Token::Mark(_) => return None,
        };
        self.rest.pop();
        Some(number)
    }

    /// Takes a number if it is next and is a whole item of a list in brackets.
    pub fn try_lone_number(&mut self) -> Option<Number> {
        let is_lone = matches!(self.rest[..], [.., (Token::Mark("," | "]"), _), _]);
        is_lone.then(|| self.try_number())?
    }

    /// Items with commas between, up to the closing mark or, without one, the end.
    pub fn list<T>(
        &mut self,
        close: Option<&'static str>,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let closed = |tokens: &mut Self| close.map_or(tokens.is_done(), |mark| tokens.eat(mark));
        let mut items = Vec::new();
        while !closed(self) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&close.map_or("`,`".into(), |m| format!("`,` or `{m}`"))));
            }
            items.push(item(self)?);
        }
        items.shrink_to_fit();
        Ok(items)
    }

    /// Parses a whole string.
    pub fn all<T>(mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let value = parse(&mut self)?;
        if self.is_done() { Ok(value) } else { Err(self.expected("the end of the string")) }
    }
}

/// A dot belongs to a word only if a segment follows, so `0..3` is three tokens. A minus
/// belongs to one only in the exponent of a float.
fn word_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_part = |at: usize| bytes.get(at).is_some_and(|&byte| in_word(byte.into()));
    let in_exponent = |at: usize| {
        let is_decimal = |digits: &str| digits.bytes().all(|byte| b"-0123456789._".contains(&byte));
        let mantissa = text[..at].strip_suffix('e').filter(|digits| is_decimal(digits));
        mantissa.is_some_and(|digits| digits.starts_with(|c| c != '_'))
    };
    let joins =
        |at: usize| matches!(bytes[at], b'.' | b'@') || bytes[at] == b'-' && in_exponent(at);
    let goes_on = |at: usize| is_part(at) || (joins(at) && is_part(at + 1));
    (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len())
}

fn word_token(word: String, span: Span) -> Parsed<Token> {
    if !word.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        let sound = word.split('.').all(|part| !part.is_empty() && part.chars().all(in_word));
        if !sound {
            return Err(Diagnostic::error(span, format!("`{word}` is not a name")));
        }
        return Ok(Token::Word(word));
    }
    match Number::parse(&word) {
        Some(Number::Integer(value)) => Ok(Token::Integer(value)),
        Some(Number::Float(bits)) => Ok(Token::Float(bits, word)),
        None => {
            Err(Diagnostic::error(span, format!("`{word}` is not a number that fits in 64 bits")))
        }
    }
}
