//! Saved tables: old files open, and each kind of harmful file is refused for its own reason.

use crate::{Arena, tables};
use bursar_gen::Options;
use bursar_runtime::layout::{Layout, Path, State};
use bursar_runtime::{LoadError, Tables};

/// The tables of `machine.ron` in format version 1. This file is never written again.
const VERSION_1: &[u8] = include_bytes!("version-1.tables");

#[test]
fn version_1_opens_and_selects() {
    let tables = Tables::from_bytes(VERSION_1).unwrap();
    let mut arena = Arena::new(&tables);
    let [three, five] = [3, 5].map(|value| arena.constant(value));
    let (tripled, product) = (arena.push("mul", &[0, three]), arena.push("mul", &[five, 0]));
    arena.nodes[product].1 = 1;
    let (sum, twice) = (arena.push("add", &[0, product]), arena.push("add", &[tripled, tripled]));
    let compare = arena.push("cmp", &[0, five]);
    let root = arena.push("pick", &[compare, sum, twice]);
    assert_eq!(arena.text(root), "pick(cmp(x li(5)) madd(li(5) x x) double(shifts(x 3)))");
    let (_, rule) = tables.rules().next().unwrap();
    assert_eq!((rule.number(), &*rule.to_string()), (Some(7), "machine.ron:11: reg <- x"));
}

#[test]
fn any_cut_or_changed_byte_is_noticed() {
    for at in 0..VERSION_1.len() {
        let mut changed = VERSION_1.to_vec();
        changed[at] ^= 8;
        let (cut, changed) = (Tables::from_bytes(&VERSION_1[..at]), Tables::from_bytes(&changed));
        let expected = match at {
            0..8 => [LoadError::NotTables; 2],
            8..12 => [LoadError::Damaged, LoadError::Version(1 ^ (8 << (8 * (at - 8))))],
            _ => [LoadError::Damaged; 2],
        };
        assert_eq!([cut.unwrap_err(), changed.unwrap_err()], expected);
    }
}

/// Why tables are refused after a change.
fn refusal(change: impl FnOnce(&mut Layout)) -> &'static str {
    let mut layout = tables(&Options::new()).layout().clone();
    change(&mut layout);
    match Tables::from_bytes(&Tables::from_layout(layout).to_bytes()) {
        Err(LoadError::Invalid(problem)) => problem,
        other => panic!("{other:?}"),
    }
}

/// Where the leaves of the first production with this many are.
fn leaves(layout: &Layout, len: u32) -> usize {
    layout.productions.iter().find(|p| p.leaves.len == len).unwrap().leaves.start as usize
}

#[test]
fn tables_that_could_loop_are_refused() {
    let to_itself = |layout: &mut Layout| {
        let chain = layout.productions.last().unwrap();
        let (leaf, goal) = (chain.leaves.start, layout.rules[chain.rule.index()].nonterminal);
        layout.leaves.to_mut()[leaf as usize].goal = goal;
    };
    assert_eq!(refusal(to_itself), "chain rules form a cycle");
    let own_chain = |l: &mut Layout| l.rows.to_mut()[1].own = l.productions.len() as u16 - 1;
    assert_eq!(refusal(own_chain), "a row's own production is a chain rule");
    // Off the tree, every path leads to node 0 again.
    let off_the_tree = |layout: &mut Layout| layout.choices.to_mut()[0] = 2;
    assert_eq!(refusal(off_the_tree), "the first row of choices is not empty");
    for path in [Path::HERE, Path(0b11), Path(0b101)] {
        let overlapping = |layout: &mut Layout| {
            let first = leaves(layout, 2);
            layout.leaves.to_mut()[first].path = path;
        };
        assert_eq!(refusal(overlapping), "the leaves of a pattern overlap");
    }
}

#[test]
fn tables_that_could_panic_are_refused() {
    let pair = |l: &mut Layout| l.theta.to_mut()[l.transitions[0].theta as usize].choice = 1;
    assert_eq!(refusal(pair), "a pair has a rule");
    let class = |l: &mut Layout| l.theta.to_mut().push(State { class: 9999, choice: 0 });
    assert_eq!(refusal(class), "a row passes the end of mu");
    let choice = |l: &mut Layout| l.theta.to_mut().push(State { class: 0, choice: 9999 });
    assert_eq!(refusal(choice), "a state has no choices");
    assert_eq!(refusal(|l| l.theta.to_mut().truncate(1)), "a matrix passes the end of theta");
    assert_eq!(refusal(|l| l.pitch = 9999), "a row passes the end of mu");
    assert_eq!(refusal(|l| l.rows.to_mut()[1].template = 9999), "a row has no template");
    assert_eq!(refusal(|l| l.words.to_mut().truncate(3)), "a rule's text is not among the words");
    assert_eq!(refusal(|l| l.constants.to_mut()[0] = Path(0)), "a path has no end");
    let twice = |l: &mut Layout| l.positions.to_mut().fill(0);
    assert_eq!(refusal(twice), "operands' positions are not a permutation");
}
