//! What `bursar-runtime` promises: any depth, any arity, and no allocation once warm.

use bursar_gen::{Grammar, Options, Selector};
use bursar_runtime::{Features, Forest, NodeId, Reducer};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Counts by thread, since tests run side by side. Growing goes through `alloc` too.
struct Counting;

// SAFETY: every call goes to `System` unchanged, and the counter itself never allocates.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Rule 0 covers `x` at cost 1, and rule 1 covers `f` at cost 1,000,000.
fn selector(arity: usize) -> Selector {
    let [types, leaves] = ["_", "r"].map(|item| vec![item; arity].join(", "));
    let text = format!(
        r#"(version: 1, operators: ["x[..]", "f({types})"], rules: [
            (to: "r", from: "x[0..]", cost: 1),
            (to: "r", from: "f({leaves})", cost: 1000000),
        ])"#
    );
    Selector::build(&Grammar::parse("test.ron", &text).unwrap(), &Options::new()).unwrap()
}

fn push(forest: &mut Forest<'_>, name: &str, operands: &[NodeId], value: i64) -> NodeId {
    forest.push(forest.tables().operator(name).unwrap(), operands, value, |_| false)
}

/// A tree of `f` that is deep in one operand and has `x` in the others.
fn spine<const ARITY: usize>(forest: &mut Forest<'_>, depth: usize, side: usize) -> NodeId {
    let leaf = push(forest, "x", &[], 0);
    (0..depth).fold(leaf, |below, _| {
        let mut operands = [leaf; ARITY];
        operands[side] = below;
        push(forest, "f", &operands, 0)
    })
}

#[test]
fn a_tree_a_million_deep() {
    const DEPTH: usize = 1_000_000;
    let selector = selector(2);
    let goal = selector.tables().nonterminal("r").unwrap();
    for side in 0..2 {
        let mut forest = Forest::new(selector.tables(), Features::NONE);
        let root = spine::<2>(&mut forest, DEPTH, side);
        forest.label();
        let mut reducer = Reducer::new();
        assert_eq!(reducer.cost(&forest, root, goal), Ok(DEPTH as u64 * 1_000_001 + 1));
        let cover = reducer.reduce(&forest, root, goal).unwrap();
        assert_eq!(cover.tiles().len(), 2 * DEPTH + 1);
        assert_eq!(cover.tiles().last().unwrap().node(), root);
    }
}

#[test]
fn wide_operators_keep_their_operands_in_order() {
    for arity in (0..=17).chain([100, 255]) {
        let selector = selector(arity);
        let tables = selector.tables();
        let mut forest = Forest::new(tables, Features::NONE);
        let mut nodes: Vec<_> = (0..arity).map(|i| push(&mut forest, "x", &[], i as i64)).collect();
        let root = push(&mut forest, "f", &nodes, -7);
        assert_eq!(forest.operands(root).collect::<Vec<_>>(), nodes);
        assert_eq!((tables.operator_name(forest.operator(root)), forest.value(root)), ("f", -7));

        nodes.push(root);
        assert_eq!(forest.nodes().collect::<Vec<_>>(), nodes);
        forest.label();
        let mut reducer = Reducer::new();
        let cover = reducer.reduce(&forest, root, tables.goal(forest.operator(root))).unwrap();
        assert_eq!(cover.tiles().map(|tile| tile.node()).collect::<Vec<_>>(), nodes);
    }
}

#[test]
fn a_tree_without_a_cover_names_its_root() {
    let selector = selector(1);
    let goal = selector.tables().nonterminal("r").unwrap();
    let mut forest = Forest::new(selector.tables(), Features::NONE);
    let negative = push(&mut forest, "x", &[], -1);
    let root = push(&mut forest, "f", &[negative], 0);
    forest.label();
    let error = Reducer::new().reduce(&forest, root, goal).unwrap_err();
    assert_eq!((error.root, error.goal), (root, goal));
}

#[test]
fn nothing_is_allocated_once_warm() {
    let selector = selector(5);
    let goal = selector.tables().nonterminal("r").unwrap();
    let mut forest = Forest::new(selector.tables(), Features::NONE);
    let mut reducer = Reducer::new();
    let mut allocations = || {
        let before = ALLOCATIONS.get();
        forest.clear();
        let root = spine::<5>(&mut forest, 1000, 4);
        forest.label();
        assert_eq!(reducer.reduce(&forest, root, goal).unwrap().tiles().count(), 5001);
        assert!(reducer.cost(&forest, root, goal).is_ok());
        ALLOCATIONS.get() - before
    };
    assert!(allocations() > 0, "the counter counts");
    assert_eq!(allocations(), 0);
}
