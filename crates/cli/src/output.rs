//! Writes results to standard output or a file.
//!
//! Invariant: a plain file is replaced whole or not at all, and never if it is an input. Devices,
//! pipes and open descriptors cannot be replaced, so they are written in place.
//!
//! A reader that closes its pipe has all that it wants. That is no error, and stops only the
//! writing, so the command goes on to the status that it would have had.

use crate::failure::{self, Failure};
use crate::{input, memory, overwrite};
use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Symbolic links in a chain, as Linux limits them.
const LINKS: usize = 40;

/// Writes a line to standard error. If that is closed, it is no reason to withhold a result.
pub fn say(message: impl Display) {
    let _ = failure::tell(message);
}

/// Runs `write` on buffered standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let outcome = match overwrite::is_stdout_input() {
        true => Err(also_an_input()),
        false => buffered(io::stdout().lock(), write),
    };
    judge("standard output", outcome)
}

/// Writes a whole result; `-` is standard output.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    stream(path, |out| out.write_all(bytes))
}

/// Writes a result as `write` makes it; `-` is standard output.
pub fn stream(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    if ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path.as_os_str() == *name) {
        return print(write);
    }
    let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|p| path.starts_with(p));
    let outcome = if overwrite::is_input(path) {
        Err(also_an_input())
    } else if is_descriptor || path.metadata().is_ok_and(|found| !found.is_file()) {
        OpenOptions::new().append(true).open(path).and_then(|file| buffered(file, write))
    } else {
        behind_links(path).and_then(|target| replace(&target, write))
    };
    judge(format_args!("`{}`", input::shown(path)), outcome)
}

fn also_an_input() -> io::Error {
    io::Error::other("it is also an input")
}

fn buffered(
    out: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out).and_then(|()| out.flush())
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

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let permissions = path.metadata().ok().map(|old| old.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("it is read-only"));
    }
    // Opened here, it gets the permissions of any new file, not a temporary one's private ones.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    let mut file = tempfile::Builder::new().make_in(path.parent().unwrap_or(path), create)?;
    memory::remove_at_end(file.path().to_owned());
    buffered(file.as_file_mut(), write)?;
    permissions.map_or(Ok(()), |permissions| file.as_file().set_permissions(permissions))?;
    file.persist(path).map(drop).map_err(|failed| failed.error)
}

fn judge(target: impl Display, outcome: io::Result<()>) -> Result<(), Failure> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write {target}: {error}")))
        }
        _ => Ok(()),
    }
}

/// Deeper tiles are indented no further, and give their depth as a number.
const INDENTED_LEVELS: usize = 20;

/// Starts the line of a tile at this depth, from 1.
pub fn indent(out: &mut dyn Write, depth: usize) -> io::Result<()> {
    write!(out, "{:1$}", "", 2 * depth.min(INDENTED_LEVELS))?;
    if depth > INDENTED_LEVELS { write!(out, "[{depth}] ") } else { Ok(()) }
}
