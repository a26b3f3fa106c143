//! Grammars in the formats of burg, iburg and lburg.
//!
//! [`parse`] reads any of the three into one [`Spec`](spec::Spec). That becomes either the description that the
//! same grammar in RON would give, with its places in the original file, or that RON text.

pub mod c;
mod lburg;
mod parse;
mod predicate;
mod spec;

pub use parse::{parse, parse_rule};

use std::path::Path;

/// Whether a file is in one of these formats. They open with a `%` directive, as no RON does.
pub fn is_burg(path: &Path, text: &str) -> bool {
    let extension = path.extension().map(|extension| extension.to_ascii_lowercase());
    match extension.as_ref().and_then(|extension| extension.to_str()) {
        Some("ron") => false,
        Some("brg" | "burg") => true,
        _ => opens_with_directive(text),
    }
}

pub fn opens_with_directive(text: &str) -> bool {
    parse::skip_blanks(text).starts_with('%')
}

/// Whether one rule is in these formats. In RON it opens with a parenthesis, or with `Rule(`.
pub fn opens_with_name(text: &str) -> bool {
    let text = parse::skip_blanks(text);
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    rest.len() < text.len() && !rest.trim_start().starts_with('(')
}

pub fn opens_as_ron(text: &str) -> bool {
    let text = parse::skip_blanks(text);
    let fields = text.strip_prefix("Grammar").unwrap_or(text).trim_start().strip_prefix('(');
    fields.is_some_and(|fields| fields.contains("version:"))
}
