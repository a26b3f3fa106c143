//! Names, and the segments between their dots, which is where a set's name is replaced.

pub fn in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether text is one identifier, with no dots.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.bytes().all(|byte| in_word(byte.into()))
}

/// What stands between the dots of a word.
#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub head: &'a str,
    /// Empty, or `@a@b`.
    pub attributes: &'a str,
}

pub fn segments(text: &str) -> impl Iterator<Item = Segment<'_>> {
    let pieces = text.split(|c| !in_word(c) && c != '@').filter(|piece| !piece.is_empty());
    pieces.map(|piece| {
        let (head, attributes) = piece.split_at(piece.find('@').unwrap_or(piece.len()));
        Segment { head, attributes }
    })
}
