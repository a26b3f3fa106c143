//! Follows includes, and joins the files into one description.
//!
//! A file's includes come before its own declarations, and a file that is included twice counts
//! once.

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::limits;
use crate::read::syntax::Description;
use crate::read::{burg, dialect};
use crate::source::{FileId, Sources, Span, decode};
use crate::text::inert;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Loader {
    sources: Sources,
    description: Description,
    errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// The chain of files being read.
    open: Vec<PathBuf>,
    seen: HashSet<PathBuf>,
    bytes: usize,
}

impl Loader {
    pub fn file(&mut self, path: &Path, included_at: Option<Span>) {
        let identity = identity(path);
        let problem = if self.open.contains(&identity) {
            format!("`{}` includes itself", inert(path.display()))
        } else if self.seen.contains(&identity) {
            return;
        } else if self.open.len() >= limits::INCLUDE_DEPTH {
            format!("includes nest deeper than the limit of {}", limits::INCLUDE_DEPTH)
        } else {
            match read(path, included_at.is_some()) {
                Ok(bytes) => return self.text(path, decode(bytes)),
                Err(error) => format!("cannot read `{}`: {error}", inert(path.display())),
            }
        };
        self.errors.push(Diagnostic::error(included_at, problem));
    }

    pub fn text(&mut self, path: &Path, text: String) {
        self.seen.insert(identity(path));
        self.bytes += text.len();
        if self.bytes > limits::GRAMMAR_BYTES {
            let (path, limit) = (inert(path.display()), limits::GRAMMAR_BYTES);
            let message = format!("with `{path}` the grammar passes the limit of {limit} bytes");
            return self.errors.push(Diagnostic::error(None, message));
        }
        let file = self.sources.add(path, text);
        let description = match self.parse(file) {
            Ok(description) => description,
            Err(errors) => return self.errors.extend(errors),
        };
        self.open.push(identity(path));
        for include in &description.include {
            if self.bytes <= limits::GRAMMAR_BYTES {
                let directory = path.parent().unwrap_or(Path::new(""));
                self.file(&directory.join(&include.value), Some(include.span));
            }
        }
        self.open.pop();
        // One file's declarations are not copied.
        match self.sources.paths().count() {
            1 => self.description = description,
            _ => self.description.append(description),
        }
    }

    /// A file in the wrong format gets one error, which says so.
    fn parse(&mut self, file: FileId) -> Result<Description, Vec<Diagnostic>> {
        let text = self.sources.text(file);
        let is_burg = burg::is_burg(self.sources.path(file), text);
        let parsed = match is_burg {
            true => burg::parse(file, text).map(|mut spec| {
                self.warnings.append(&mut spec.warnings);
                spec.into_description()
            }),
            false => Description::parse(&self.sources, file).map_err(|error| vec![error]),
        };
        let misnamed = |message: &str| Diagnostic::error(self.sources.line_span(file, 1), message);
        parsed.map_err(|errors| {
            let one = match burg::opens_as_ron(text) {
                true => is_burg
                    .then(|| misnamed("this is RON, but its name says burg; name it `*.ron`")),
                false => dialect::recognise(file, text, is_burg).or_else(|| {
                    let message =
                        "this is in burg's format, but its name says RON; name it `*.brg`";
                    (!is_burg && burg::opens_with_directive(text)).then(|| misnamed(message))
                }),
            };
            one.map_or(errors, |one| vec![one])
        })
    }

    pub fn finish(self) -> Result<(Sources, Description), Diagnostics> {
        if self.errors.is_empty() {
            Ok((self.sources, self.description))
        } else {
            Err(Diagnostics::new(&self.sources, &self.errors))
        }
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Stops soon after the limit. An include must be a plain file, since a pipe could block for ever.
fn read(path: &Path, included: bool) -> io::Result<Vec<u8>> {
    if included && !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::GRAMMAR_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limits::GRAMMAR_BYTES {
        let limit = limits::GRAMMAR_BYTES;
        return Err(io::Error::other(format!("it is larger than the limit of {limit} bytes")));
    }
    Ok(bytes)
}
