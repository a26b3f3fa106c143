//! Removing patterns gives their memory back, as the allocator sees it.

use bursar_match::{Alphabet, Budget, Incremental, Matcher, Patterns};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use std::alloc::System;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn live_bytes() -> isize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated as isize - stats.bytes_deallocated as isize
}

/// The only test here, so that no other allocates beside it.
#[test]
fn what_is_left_takes_about_what_a_fresh_build_does() {
    let line = |i: usize| format!("f(g(c{i}),_)\nf(_,h(c{i},d{}))\nu{}(c{i})\n", i % 7, i % 20);
    let text: String = (0..80).map(line).collect();
    let patterns = Patterns::parse(&mut Alphabet::new(), &text).unwrap();
    // The oldest, the newest, some of each age, and none.
    let choices: [fn(usize) -> bool; 4] = [|i| i < 12, |i| i >= 228, |i| i % 20 == 0, |_| false];
    for stays in choices {
        let mut ids = Vec::with_capacity(patterns.iter().len());
        let start = live_bytes();
        let mut edited = Incremental::default();
        ids.extend(patterns.iter().map(|pattern| edited.add(pattern, &Budget::new()).unwrap()));
        let full = live_bytes() - start;
        for &id in ids.iter().filter(|id| !stays(id.index())) {
            edited.remove(id);
        }
        let left = live_bytes() - start;

        let mut fresh = Incremental::default();
        for (_, pattern) in patterns.iter().enumerate().filter(|&(i, _)| stays(i)) {
            fresh.add(pattern, &Budget::new()).unwrap();
        }
        let needed = live_bytes() - start - left;
        assert_eq!(edited.stats().states, fresh.stats().states);
        assert!(left < 3 * needed + 1024 && left * 20 < full, "{full} to {left}, for {needed}");
    }
}
