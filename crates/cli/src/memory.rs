//! Ends the command with a message and status 1 when the system has no more memory to give.
//!
//! Rust would abort. A fixed limit on each input could prevent that, but would also refuse inputs
//! that a larger machine can take. So the allocator itself reports the failure.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, mem, process, thread};

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

/// What to say and do at the end, made ready while there still is memory.
///
/// Invariant: nothing is allocated while it is locked.
static ENDING: Mutex<Ending> =
    Mutex::new(Ending { first: None, last: None, temporary: None, has_begun: false });

struct Ending {
    /// The first input, which is the grammar or the patterns if the command takes any.
    first: Option<String>,
    /// The input that was read last, if that is another.
    last: Option<String>,
    temporary: Option<PathBuf>,
    has_begun: bool,
}

fn ending() -> MutexGuard<'static, Ending> {
    ENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has the message name an input.
pub fn working_on(name: &str) {
    let name = Some(format!("`{name}`"));
    let mut ending = ending();
    if ending.first.is_none() {
        ending.first = name;
    } else if ending.first != name {
        ending.last = name;
    }
}

/// Has a temporary file removed, if it is still there.
pub fn remove_at_end(temporary: PathBuf) {
    ending().temporary = Some(temporary);
}

#[cold]
fn run_out() -> ! {
    let taken = Ending { first: None, last: None, temporary: None, has_begun: true };
    let Ending { first, last, temporary, has_begun } = mem::replace(&mut *ending(), taken);
    if has_begun {
        // Another thread is here already, and will end the process when it has spoken.
        thread::sleep(Duration::from_secs(1));
        process::exit(1);
    }
    let mut stderr = io::stderr();
    let _ = write!(stderr, "error: out of memory");
    for (words, name) in [(" while working on ", &first), (" and ", &last)] {
        let _ = name.as_ref().map(|name| write!(stderr, "{words}{name}"));
    }
    let _ = writeln!(stderr, "\n  = help: split the input, or give the command more memory");
    let _ = temporary.map(fs::remove_file);
    process::exit(1)
}

/// The system's allocator, except that it never returns null.
struct Reporting;

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { run_out() } else { block }
}

// SAFETY: each call goes to `System` with the caller's own arguments, and `run_out` does not unwind.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Reporting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
