//! A grammar's rewrites against the naive rewriter, on fixed seeds.

use arbitrary::Unstructured;
use bursar_properties::{RewriteTally, rewritten_trees};

#[test]
fn normal_forms_and_effects_are_the_oracles() {
    let mut tally = RewriteTally::default();
    for seed in 0..200 {
        let mut bytes = [0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        rewritten_trees(&mut Unstructured::new(&bytes), &mut tally).unwrap();
    }
    println!("{tally:?}");
    let RewriteTally { refused, steps, temporaries, stopped, idle, completed, forged } = tally;
    assert!(steps > 1000, "{tally:?}");
    assert!(
        [refused, temporaries, stopped, idle, completed, forged].iter().all(|&n| n > 2),
        "{tally:?}"
    );
}
