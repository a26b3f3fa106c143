//! Whatever is done to a user's file, the result is an answer or a message, never a panic.

use bursar_properties::{read_grammar, read_trees};

const STRAYS: &str = "\"\\(){}[],:;%.@|=-_/*#'r0 \t\r\n\0é字\u{301}\u{feff}\u{2028}";

/// How many of 1,000 damaged copies of the samples are still read.
fn survivors(samples: &[&str], read: fn(&[u8]) -> bool) -> usize {
    let mut rng = fastrand::Rng::with_seed(1);
    let strays: Vec<char> = STRAYS.chars().collect();
    let damaged = samples.iter().cycle().take(1000).map(|sample| {
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..=text.len());
            let end = text.len().min(at + rng.choice([0, 0, 0, 1, 1, 5, 1000]).unwrap());
            text.splice(at..end, rng.choice(&strays).copied().filter(|_| rng.u8(..4) > 0));
        }
        String::from_iter(text)
    });
    damaged.filter(|text| read(text.as_bytes())).count()
}

#[test]
fn ron_grammars() {
    let samples = [
        include_str!("../../../grammars/examples/tiny.ron"),
        include_str!("../../../tests/errors/actions.ron"),
        include_str!("../../../tests/errors/flags.ron"),
        include_str!("../../../tests/errors/instructions.ron"),
        include_str!("../../../tests/errors/templates.ron"),
    ];
    assert!((20..900).contains(&survivors(&samples, read_grammar)));
}

#[test]
fn burg_grammars() {
    let samples = [
        include_str!("../../../tests/select/stack.brg"),
        include_str!("../../../tests/select/lburg.md"),
    ];
    assert!((100..900).contains(&survivors(&samples, read_grammar)));
}

#[test]
fn trees() {
    let sample = "store.i32(iadd.i32(value.i32[3], iconst.i32[8]), stack_addr)\n# note\nfence()";
    assert!((20..900).contains(&survivors(&[sample], read_trees)));
}
