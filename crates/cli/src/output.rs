//! Writes results to standard output or a file.
//!
//! Invariant: a plain file is replaced whole or not at all. Devices, pipes and open descriptors
//! cannot be replaced, so they are written in place.

use crate::failure::Failure;
use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Symbolic links in a chain, as Linux limits them.
const LINKS: usize = 40;

/// Runs `write` on buffered standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out).and_then(|()| out.flush()).map_err(|error| failure("standard output", &error))
}

/// Writes a whole result; `-` is standard output. It refuses to replace one of `inputs`.
pub fn write<'a>(
    path: &Path,
    bytes: &[u8],
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), Failure> {
    if ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path.as_os_str() == *name) {
        return print(|out| out.write_all(bytes));
    }
    let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|p| path.starts_with(p));
    let is_path = |input: &Path| {
        input.canonicalize().is_ok_and(|input| path.canonicalize().is_ok_and(|path| path == input))
    };
    let outcome = if is_descriptor || path.metadata().is_ok_and(|found| !found.is_file()) {
        OpenOptions::new().append(true).open(path).and_then(|mut file| file.write_all(bytes))
    } else if inputs.into_iter().any(is_path) {
        Err(io::Error::other("it is also an input"))
    } else {
        behind_links(path).and_then(|target| replace(&target, bytes))
    };
    outcome.map_err(|error| failure(&format!("`{}`", path.display()), &error))
}

/// Where a path leads, whether or not a file is there yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let permissions = path.metadata().ok().map(|old| old.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("it is read-only"));
    }
    // Opened here, it gets the permissions of any new file, not a temporary one's private ones.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    let mut file = tempfile::Builder::new().make_in(path.parent().unwrap_or(path), create)?;
    file.as_file_mut().write_all(bytes)?;
    permissions.map_or(Ok(()), |permissions| file.as_file().set_permissions(permissions))?;
    file.persist(path).map(drop).map_err(|failed| failed.error)
}

fn failure(target: &str, error: &io::Error) -> Failure {
    match error.kind() {
        ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format!("cannot write {target}: {error}")),
    }
}

/// Deeper tiles are indented no further, and give their depth as a number.
const INDENTED_LEVELS: usize = 20;

/// Starts the line of a tile at this depth, from 1.
pub fn indent(out: &mut dyn Write, depth: usize) -> io::Result<()> {
    write!(out, "{:1$}", "", 2 * depth.min(INDENTED_LEVELS))?;
    if depth > INDENTED_LEVELS { write!(out, "[{depth}] ") } else { Ok(()) }
}
