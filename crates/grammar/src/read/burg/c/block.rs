//! Where the code after `%{` ends.
//!
//! The tools differ. iburg and lburg know a `%{` and a `%}` only when each has a line to itself. burg
//! takes the first `%}` outside a string, a character constant and a `/* */` comment. A file does not
//! say which tool it is for, so where the two ends differ the later counts, unless a directive stands
//! between them, which no C would hold.

/// What burg's reading is inside.
#[derive(Clone, Copy)]
enum Inside {
    Code,
    Comment,
    Quotes(u8),
}

/// The place of the `%}` for the `%{` at `opening`.
pub fn end(text: &str, opening: usize) -> Option<usize> {
    let bytes = text.as_bytes();
    let starts_line = |at: usize| at == 0 || bytes[at - 1] == b'\n';
    let has_line =
        |at: usize| starts_line(at) && matches!(bytes[at + 2..], [] | [b'\n' | b'\r', ..]);
    let (mut end, mut wants_line, mut burg) = (None, has_line(opening), Some(Inside::Code));
    // burg has read this far. A line is looked at even where it has gone past its start.
    let mut read = opening + 2;
    for at in opening + 2..bytes.len() {
        let rest = &bytes[at..];
        if starts_line(at) && end.is_some() && is_directive(rest) {
            break;
        }
        if wants_line && rest.starts_with(b"%}") && has_line(at) {
            (end, wants_line) = (Some(at), false);
        }
        if let Some(inside) = burg.filter(|_| at == read) {
            let (next, length) = match (inside, rest) {
                (Inside::Code, [b'%', b'}', ..]) => {
                    end = Some(at);
                    (None, 2)
                }
                (Inside::Code, [b'/', b'*', ..]) => (Some(Inside::Comment), 2),
                (Inside::Code, [quote @ (b'"' | b'\''), ..]) => (Some(Inside::Quotes(*quote)), 1),
                (Inside::Comment, [b'*', b'/', ..]) => (Some(Inside::Code), 2),
                (Inside::Quotes(_), [b'\\', ..]) => (burg, 2),
                // A quote that its line does not close is an apostrophe, as in `// don't`.
                (Inside::Quotes(quote), [byte, ..]) if [quote, b'\n'].contains(byte) => {
                    (Some(Inside::Code), 1)
                }
                _ => (burg, 1),
            };
            (burg, read) = (next, at + length);
        }
        if burg.is_none() && !wants_line {
            break;
        }
    }
    end
}

fn is_directive(line: &[u8]) -> bool {
    let indent = line.iter().take_while(|byte| b" \t".contains(byte)).count();
    ["%{", "%%", "%term", "%start"].iter().any(|word| line[indent..].starts_with(word.as_bytes()))
}
