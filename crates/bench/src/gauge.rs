//! Measures one thread's CPU time and heap, which other work on the machine disturbs least.

use rustix::time::{ClockId, clock_gettime};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

thread_local! {
    /// Live bytes and their peak, while something is being weighed.
    static HEAP: Cell<Option<(isize, isize)>> = const { Cell::new(None) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    if let Some((live, peak)) = HEAP.get() {
        HEAP.set(Some((live + change, peak.max(live + change))));
    }
}

// SAFETY: every call goes unchanged to the system allocator, and counting never allocates.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// The most heap that some work holds at once, and its result.
pub fn peak_bytes<T>(work: impl FnOnce() -> T) -> (f64, T) {
    HEAP.set(Some((0, 0)));
    let result = work();
    (HEAP.take().map_or(0.0, |(_, peak)| peak as f64), result)
}

fn now() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// The CPU seconds that some work takes, and its result.
pub fn time<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = now();
    let result = black_box(work());
    (now() - start, result)
}

/// The least CPU seconds of several rounds.
pub fn least<T>(rounds: u32, mut work: impl FnMut() -> T) -> f64 {
    (0..rounds).map(|_| time(&mut work).0).fold(f64::INFINITY, f64::min)
}

/// The least, the median and the greatest.
pub fn spread(readings: impl IntoIterator<Item = f64>) -> [f64; 3] {
    let mut sorted: Vec<_> = readings.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    [0, sorted.len() / 2, sorted.len() - 1].map(|at| sorted[at])
}

/// The user and system time of all children that have ended.
#[expect(unsafe_code, reason = "only the C library gives a child's time to the microsecond")]
pub fn children_seconds() -> f64 {
    // SAFETY: the struct is all integers, so zeros are valid, and the call writes only to it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime].iter().map(|t| t.tv_sec as f64 + t.tv_usec as f64 * 1e-6).sum()
}

/// Runs a command that must succeed. Gives its CPU seconds and its peak of resident bytes, both with
/// those of the children that it waited for. Linux starts that peak from this process's own.
#[cfg(feature = "clif")]
#[expect(unsafe_code, reason = "only the C library gives one child's peak of memory")]
pub fn process(command: &mut std::process::Command) -> crate::Result<[f64; 2]> {
    let (start, child, mut status) = (children_seconds(), command.spawn()?.id() as i32, 0);
    // SAFETY: the struct is all integers, and the call writes only to it and to `status`.
    let (ended, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child, &mut status, 0, &mut usage), usage)
    };
    if ended != child || status != 0 {
        return Err(format!("{command:?} fails").into());
    }
    Ok([children_seconds() - start, 1024.0 * usage.ru_maxrss as f64])
}
