//! Saved tables: old files open, and each kind of harmful file is refused for its own reason.

use crate::{Arena, tables};
use bursar_gen::Options;
use bursar_runtime::layout::{Layout, Path, State};
use bursar_runtime::{Features, Forest, LoadError, Reducer, Tables};

/// The tables of `machine.ron` in format version 1. This file is never written again.
const VERSION_1: &[u8] = include_bytes!("version-1.tables");

/// The same for the `split` engine in two parts; never written again.
const VERSION_2: &[u8] = include_bytes!("version-2.tables");
/// The same for `tables`, with the rewrite `mul(?x, k[1]) -> ?x`; never written again.
const VERSION_3: &[u8] = include_bytes!("version-3.tables");
/// The tables of `graphs.ron`; never written again.
const VERSION_4: &[u8] = include_bytes!("version-4.tables");

/// Tables are saved in the oldest version that holds them, so they come out as they went in.
fn open(version: u8, bytes: &[u8]) -> Tables {
    let tables = Tables::from_bytes(bytes).unwrap();
    assert!(bytes[8] == version && tables.to_bytes() == bytes);
    tables
}

#[test]
fn versions_1_to_3_open_and_select() {
    let all = [open(1, VERSION_1), open(2, VERSION_2), open(3, VERSION_3)];
    all.iter().for_each(selects_as_machine);
    let mut arena = Arena::new(&all[2]);
    let one = arena.constant(1);
    let product = arena.push("mul", &[0, one]);
    assert_eq!(arena.text(product), "x");
}

#[test]
fn version_4_opens_and_selects() {
    let tables = open(4, VERSION_4);
    crate::graphs::check_declarations(&tables);
    let mut forest = Forest::new(&tables, Features::NONE);
    let [value, constant, shl] =
        ["value.i8", "const.i8", "shl.i8"].map(|name| tables.operator(name).unwrap());
    let costs = [4, 5].map(|by| {
        let operands =
            [(value, 0), (constant, by)].map(|(leaf, k)| forest.push(leaf, &[], k, |_| false));
        let root = forest.push(shl, &operands, 0, |_| false);
        forest.label();
        Reducer::new().cost(&forest, root, tables.goal(shl)).unwrap()
    });
    assert_eq!(costs, [0, 2]);
}

fn selects_as_machine(tables: &Tables) {
    let mut arena = Arena::new(tables);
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
