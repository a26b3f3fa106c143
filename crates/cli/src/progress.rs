//! Shows a long build of tables on standard error, if that is a terminal.
//!
//! Invariant: the line is erased before anything else is printed, and a quick build prints nothing.

use bursar_gen::Options;
use std::cell::Cell;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const FIRST: Duration = Duration::from_millis(300);
const INTERVAL: Duration = Duration::from_millis(100);

thread_local! {
    /// When the line is next due, and how wide it is now.
    static LINE: Cell<(Option<Instant>, usize)> = const { Cell::new((None, 0)) };
}

/// Runs `build` with options that report its progress.
pub fn showing<T>(options: Options, build: impl FnOnce(&Options) -> T) -> T {
    if !io::stderr().is_terminal() {
        return build(&options);
    }
    LINE.set((Some(Instant::now() + FIRST), 0));
    let built = build(&options.progress(report));
    if let (_, width @ 1..) = LINE.take() {
        let _ = write!(io::stderr(), "\r{:width$}\r", "");
    }
    built
}

fn report(states: usize) {
    let now = Instant::now();
    if LINE.get().0.is_some_and(|due| due <= now) {
        let line = format!("building tables: {states} states");
        let _ = write!(io::stderr(), "\r{line}");
        LINE.set((Some(now + INTERVAL), line.len()));
    }
}
