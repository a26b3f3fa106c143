//! Reads a file or standard input as text, and never more than a limit, so that an endless stream
//! is an error.

use crate::failure::Failure;
use crate::{memory, overwrite};
use bursar_corpus::raw::{VERSION_LINE, has_definitions};
use bursar_grammar::source::decode;
use bursar_grammar::text::inert;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The limit on any input but a grammar, which has its own.
pub const BYTES: usize = 256 << 20;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// In any case, since some systems write names in capitals.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Whether an input is `.stg` text: by its name or its version line, or by a definition if the name
/// has no extension, as that of standard input has not.
pub fn is_packed(path: &Path, text: &str) -> bool {
    has_extension(path, "stg")
        || text.starts_with(VERSION_LINE)
        || (path.extension().is_none() && has_definitions(text))
}

/// What messages call an input.
pub fn name(path: &Path) -> &Path {
    if is_stdin(path) { Path::new("<stdin>") } else { path }
}

/// A path as a message shows it.
pub fn shown(path: &Path) -> String {
    inert(path.display())
}

pub fn read(path: &Path, limit: usize) -> Result<String, Failure> {
    overwrite::protect([path]);
    memory::working_on(&shown(name(path)));
    let (mut bytes, most) = (Vec::new(), limit as u64 + 1);
    let read = match is_stdin(path) {
        true => io::stdin().take(most).read_to_end(&mut bytes),
        false => File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)),
    };
    let problem = match read {
        Ok(length) if length <= limit => return Ok(decode(bytes)),
        Ok(_) => format!("it is larger than the limit of {limit} bytes"),
        Err(error) => error.to_string(),
    };
    Err(Failure::new(format!("cannot read `{}`: {problem}", shown(name(path)))))
}

/// Why a file could not be read as terms. For CLIF, one line says more than an error at every line.
pub fn not_terms(path: &Path, errors: Failure) -> Failure {
    if !has_extension(path, "clif") {
        return errors;
    }
    Failure::new(format!(
        "`{}` is CLIF, where terms are wanted\n  \
         = help: `bursar pack` gives its trees, and `bursar explain` takes it without a grammar",
        shown(path)
    ))
}
