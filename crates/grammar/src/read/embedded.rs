//! Reads a grammar whose files are part of the program, so that nothing need be on disk.
//!
//! Declarations come in the order that reading them from disk gives, and so do their ids.

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::read::syntax::Description;
use crate::source::{Sources, Span};
use std::path::Path;

/// The first of these pairs of a path and its text, with the others as its includes.
pub fn read(files: &[(&str, &str)]) -> Result<(Sources, Description), Diagnostics> {
    let (mut sources, mut whole) = (Sources::default(), Description::default());
    let first = Path::new(files.first().map_or("", |&(path, _)| path));
    match add(files, first, None, &mut sources, &mut whole) {
        Ok(()) => Ok((sources, whole)),
        Err(error) => Err(Diagnostics::new(&sources, &[error])),
    }
}

/// Each file is added once, which bounds the recursion.
fn add(
    files: &[(&str, &str)],
    path: &Path,
    included_at: Option<Span>,
    sources: &mut Sources,
    whole: &mut Description,
) -> Result<(), Diagnostic> {
    if sources.paths().any(|seen| seen == path) {
        return Ok(());
    }
    let Some(&(_, text)) = files.iter().find(|(name, _)| Path::new(name) == path) else {
        return Err(Diagnostic::error(
            included_at,
            format!("`{}` is not embedded", path.display()),
        ));
    };
    let file = sources.add(path, text.to_owned());
    let description = Description::parse(sources, file)?;
    for include in &description.include {
        let path = path.with_file_name(&include.value);
        add(files, &path, Some(include.span), sources, whole)?;
    }
    whole.append(description);
    Ok(())
}
