//! Shows a file's name, or other text of a user's, so that it stays text.
//!
//! A name may hold a newline, which would end the comment that it is printed in, or a character that
//! commands a terminal or turns the rest of the line around. Those are written as Rust's escapes.

use std::fmt::Display;

/// Control characters, Unicode's other line endings, and its marks of direction.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text as part of one line.
pub fn inert(text: impl Display) -> String {
    let text = text.to_string();
    if !text.contains(is_active) {
        return text;
    }
    let spell = |c: char| if is_active(c) { c.escape_default().collect() } else { String::from(c) };
    text.chars().map(spell).collect()
}
