//! Keeps a command from writing over what it read.
//!
//! Whatever reads a file calls [`protect`], and whatever writes one asks [`is_input`]. Files are
//! compared by device and inode, so a link, another spelling or a redirection hides nothing.

use std::collections::BTreeSet;
use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Paths and not inodes: under `--watch` a save frees an inode, which the output may then get.
static INPUTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn inputs() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Notes that these files are inputs. `-` is standard input.
pub fn protect<'a>(paths: impl IntoIterator<Item = &'a Path>) {
    inputs().extend(paths.into_iter().map(Path::to_owned));
}

/// Whether a path leads to a plain file that is an input. A terminal may well be both.
#[cfg(unix)]
pub fn is_input(path: &Path) -> bool {
    path.metadata().is_ok_and(|output| is_among_inputs(&output))
}

#[cfg(not(unix))]
pub fn is_input(path: &Path) -> bool {
    let Ok(output) = path.canonicalize() else { return false };
    inputs().iter().any(|input| input.canonicalize().is_ok_and(|input| input == output))
}

/// Whether standard output would go over an input. `>>` only adds to one, and is allowed.
#[cfg(unix)]
pub fn is_stdout_input() -> bool {
    use rustix::fs::{OFlags, fcntl_getfl};
    opened(io::stdout()).is_ok_and(|output| is_among_inputs(&output))
        && !fcntl_getfl(io::stdout()).is_ok_and(|flags| flags.contains(OFlags::APPEND))
}

#[cfg(not(unix))]
pub fn is_stdout_input() -> bool {
    false
}

#[cfg(unix)]
fn opened(stream: impl std::os::fd::AsFd) -> io::Result<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned()?).metadata()
}

#[cfg(unix)]
fn is_among_inputs(output: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let is_output = |path: &PathBuf| {
        let input = if path.as_os_str() == "-" { opened(io::stdin()) } else { path.metadata() };
        input.is_ok_and(|input| (input.dev(), input.ino()) == (output.dev(), output.ino()))
    };
    output.is_file() && inputs().iter().any(is_output)
}
