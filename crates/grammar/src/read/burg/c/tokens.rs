//! Splits C into tokens. Comments and blanks are dropped, but the ends of lines are kept.

/// A mark comes before those that it starts with.
const LONG_MARKS: [&str; 13] =
    ["<<=", ">>=", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Name,
    /// Anything that starts as a number does, valid or not.
    Number,
    /// A string or a character constant, with its quotes.
    Quoted,
    /// An operator, any other character, or the rest of a line on which a quote is not closed.
    Mark,
    Newline,
    /// From a `/*` that is never closed to the end of the text.
    OpenComment,
}

#[derive(Clone, Copy)]
pub struct Token<'t> {
    pub kind: Kind,
    pub text: &'t str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }
}

/// The tokens of `text` from the byte `at` on.
pub fn tokens(text: &str, mut at: usize) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (at, &text[at..]);
            let (kind, length) = first(rest)?;
            at += length;
            if let Some(kind) = kind {
                return Some(Token { kind, text: &rest[..length], start });
            }
        }
    })
}

/// The kind and the length of what a text starts with. What is dropped has no kind.
fn first(text: &str) -> Option<(Option<Kind>, usize)> {
    let (c, bytes) = (text.chars().next()?, text.as_bytes());
    let in_name = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    let in_number = |at: usize| match bytes[at] {
        b'+' | b'-' => b"eEpP".contains(&bytes[at - 1]),
        byte => in_name(byte) || byte == b'.',
    };
    let until =
        |ends: &dyn Fn(usize) -> bool| (1..bytes.len()).find(|&at| ends(at)).unwrap_or(bytes.len());
    Some(match bytes {
        [b'\n', ..] => (Some(Kind::Newline), 1),
        [b'\\', b'\n', ..] => (None, 2),
        [b'\\', b'\r', b'\n', ..] => (None, 3),
        _ if c.is_whitespace() => (None, c.len_utf8()),
        [b'/', b'/', ..] => (None, until(&|at| bytes[at] == b'\n')),
        [b'/', b'*', ..] => match text[2..].find("*/") {
            Some(inside) => (None, inside + 4),
            None => (Some(Kind::OpenComment), text.len()),
        },
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            (Some(Kind::Number), until(&|at| !in_number(at)))
        }
        [byte, ..] if in_name(*byte) => (Some(Kind::Name), until(&|at| !in_name(bytes[at]))),
        [b'"' | b'\'', ..] => match quoted(text) {
            Ok(length) => (Some(Kind::Quoted), length),
            Err(line) => (Some(Kind::Mark), line),
        },
        _ => {
            let long = LONG_MARKS.iter().find(|&mark| text.starts_with(mark));
            (Some(Kind::Mark), long.map_or(c.len_utf8(), |mark| mark.len()))
        }
    })
}

/// The length of the string or character constant that a text starts with or, if that is not closed
/// on its line, of the line.
pub fn quoted(text: &str) -> Result<usize, usize> {
    let (bytes, mut is_escaped) = (text.as_bytes(), false);
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'\n' => return Err(at),
            _ if byte == bytes[0] && !is_escaped => return Ok(at + 1),
            _ => is_escaped = byte == b'\\' && !is_escaped,
        }
    }
    Err(bytes.len())
}
