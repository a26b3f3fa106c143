//! The bytes that a string or a character constant stands for.

use std::ops::Range;

#[derive(Default)]
pub struct Unescaped {
    pub bytes: Vec<u8>,
    /// The first escape that C does not define, such as `\q`. Compilers drop its backslash.
    pub unknown: Option<Range<usize>>,
}

/// Reads what stands between the quotes. An error has the place of the escape, and its fault.
pub fn unescape(text: &str) -> Result<Unescaped, (Range<usize>, &'static str)> {
    let (mut out, mut at) = (Unescaped::default(), 0);
    while let Some(start) = text[at..].find('\\').map(|offset| at + offset) {
        out.bytes.extend(text[at..start].bytes());
        let letter = text[start + 1..].chars().next().unwrap_or('\\');
        at = text.len().min(start + 1 + letter.len_utf8());
        let (radix, most) = match letter {
            '0'..='7' => {
                at -= 1;
                (8, 3)
            }
            'x' => (16, usize::MAX),
            'u' => (16, 4),
            'U' => (16, 8),
            _ => {
                match named(letter) {
                    Some(byte) => out.bytes.push(byte),
                    None => {
                        out.unknown.get_or_insert(start..at);
                        out.bytes.extend(text[start + 1..at].bytes());
                    }
                }
                continue;
            }
        };
        let count = text[at..].chars().take(most).take_while(|c| c.is_digit(radix)).count();
        let code = u32::from_str_radix(&text[at..at + count], radix).ok();
        at += count;
        if matches!(letter, 'u' | 'U') {
            let character = code.filter(|_| count == most).and_then(char::from_u32);
            let character = character.ok_or((start..at, "this escape names no character"))?;
            out.bytes.extend(character.encode_utf8(&mut [0; 4]).bytes());
        } else if count == 0 {
            return Err((start..at, "this escape has no digits"));
        } else {
            let byte = code.and_then(|code| u8::try_from(code).ok());
            out.bytes.push(byte.ok_or((start..at, "this escape does not fit in a byte"))?);
        }
    }
    out.bytes.extend(text[at..].bytes());
    Ok(out)
}

fn named(letter: char) -> Option<u8> {
    Some(match letter {
        'a' => 0x07,
        'b' => 0x08,
        't' => b'\t',
        'n' => b'\n',
        'v' => 0x0b,
        'f' => 0x0c,
        'r' => b'\r',
        // Not in the standard, but GCC and Clang have it.
        'e' | 'E' => 0x1b,
        '\\' | '\'' | '"' | '?' => letter as u8,
        _ => return None,
    })
}
