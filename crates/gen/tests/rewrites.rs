//! Rewrites as a client meets them: arithmetic, size, sharing and updates.

use bursar_gen::{Grammar, Options, Selector, Updater};
use bursar_runtime::{Cause, Node, Operator, Predicate, Tables, Tiler};

fn grammar(rewrites: &str) -> Grammar {
    let text = format!(
        r#"(
        version: 1,
        operators: ["x", "k[..]", "load(_)", "twice(_)", "mul(_, _)", "add(_, _)", "get[..]", "set[..](_)"],
        predicates: ["even"],
        effects: {{"load": ["load"]}},
        temporaries: [(get: "get", set: "set")],
        rewrites: [{rewrites}],
        rules: [
            (to: "r", from: "x"), (to: "r", from: "n: k", cost: 1), (to: "r", from: "n: k[even]", template: "even"),
            (to: "r", from: "load(r)"), (to: "r", from: "add(r, r)"), (to: "r", from: "n: get"), (to: "r", from: "n: set(r)"),
        ],
    )"#
    );
    Grammar::parse("g.ron", &text).unwrap()
}

fn build(rewrites: &str) -> Selector {
    Selector::build(&grammar(rewrites), &Options::new()).unwrap()
}

struct Arena<'t>(&'t Tables, Vec<(Operator, i64, Vec<usize>)>);

#[derive(Clone, Copy)]
struct At<'a>(&'a Arena<'a>, usize);

impl Node for At<'_> {
    fn operator(self) -> Operator {
        self.0.1[self.1].0
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.0.1[self.1].2.get(position).map(|&index| At(self.0, index))
    }

    fn constant(self) -> i64 {
        self.0.1[self.1].1
    }

    fn holds_of_new(self, _: Operator, constant: i64, _: Predicate) -> bool {
        constant == 1000
    }

    fn identity(self) -> Option<usize> {
        Some(self.1)
    }
}

impl<'t> Arena<'t> {
    fn add(&mut self, name: &str, constant: i64, operands: &[usize]) -> usize {
        self.1.push((self.0.operator(name).unwrap(), constant, operands.to_vec()));
        self.1.len() - 1
    }

    /// Each tile as its operator, its constant, and the node that it stands for.
    fn run<'a>(
        &'a self,
        tiler: &mut Tiler<'t, At<'a>, ()>,
        root: usize,
    ) -> Result<Vec<String>, String> {
        let mut tiles = Vec::new();
        let done = tiler.select(At(self, root), self.0.nonterminal("r").unwrap(), |tile, _| {
            let name = self
                .0
                .rule(tile.rule())
                .template()
                .unwrap_or(self.0.operator_name(tile.operator()));
            let constants: String = tile.constants().map(|value| format!(" {value}")).collect();
            tiles.push(format!("{name}{constants} @{}", tile.node().1));
            Ok::<(), String>(())
        });
        done.map(|()| tiles).map_err(|error| {
            assert_eq!(*error.cause(), Cause::Rewrite);
            format!("@{} {error}", error.node().1)
        })
    }
}

#[test]
fn arithmetic_is_exact_and_binds_as_in_rust() {
    const N: i128 = -7;
    let cases = [
        ("1 + 2 * n-1", 1 + 2 * N - 1),
        ("n / 2 * 2 + n % 2 - n >> 1", 0),
        ("n >> 1", N >> 1),
        ("1 << 3 | n & 6 ^ 3", 1 << 3 | N & 6 ^ 3),
        ("-n - -2", 9),
        ("(n < 0) + (n <= -7) + (n > 0) + (n >= 0) + (n == -7) + (n != -7) + !n + !!n", 4),
        ("n > 0 && 1 / 0 || n", 1),
        ("if(n < 0, abs(n), log2(n))", 7),
        ("min(n, 3) * max(n, 3)", -21),
        (
            "log2(-n) + trailing_zeros(n * 8) * 10 + is_power_of_two(1 - n) * 100 + is_power_of_two(n + 7)",
            132,
        ),
        ("unsigned(n, 8) + signed(n - 128, 8)", 249 + 121),
        ("signed((1 << 126) / unsigned(n, 64), 64)", (1 << 126) / ((1 << 64) + N)),
    ];
    let select = |expression: &str| {
        let selector = build(&format!(r#"(from: "twice(n: k)", to: "k[{expression}]")"#));
        let mut arena = Arena(selector.tables(), Vec::new());
        let constant = arena.add("k", N as i64, &[]);
        let root = arena.add("twice", 0, &[constant]);
        arena.run(&mut Tiler::new(arena.0), root)
    };
    for (expression, value) in cases {
        assert_eq!(select(expression), Ok(vec![format!("k {value} @1")]), "{expression}");
    }
    assert_eq!(select("n + 1007"), Ok(vec!["even 1000 @1".to_owned()]));
    for expression in [
        "1 / (n + 7)",
        "log2(n)",
        "1 << n",
        "n << 126",
        "signed(1, n + 7)",
        "trailing_zeros(n + 7)",
    ] {
        let error = select(expression).unwrap_err();
        assert!(
            error.contains("has no value in 128 signed bits, in the rewrite g.ron:7"),
            "{error}"
        );
    }
    assert!(
        select("n << 64").unwrap_err().starts_with("@1 `k` cannot carry -129127208515966861312")
    );
}

const TWICE: &str = r#"(from: "twice(?a)", to: "add(?a, ?a)")"#;

#[test]
fn a_temporary_is_computed_once_at_its_first_use() {
    let selector = build(TWICE);
    let mut arena = Arena(selector.tables(), Vec::new());
    let x = arena.add("x", 0, &[]);
    let [first, second] = [(); 2].map(|()| arena.add("load", 0, &[x]));
    let twice = arena.add("twice", 0, &[second]);
    let root = arena.add("add", 0, &[first, twice]);
    let tiles = arena.run(&mut Tiler::new(arena.0), root).unwrap().join(", ");
    assert_eq!(tiles, "x @0, load @1, x @0, load @2, set 0 @2, get 0 @2, get 0 @2, add @3, add @4");
}

#[test]
fn a_rewritten_node_is_still_reduced_once_for_all_trees() {
    let selector = build(&format!(r#"{TWICE}, (from: "mul(add(?a, x), x)", to: "?a")"#));
    let mut arena = Arena(selector.tables(), Vec::new());
    let x = arena.add("x", 0, &[]);
    let load = arena.add("load", 0, &[x]);
    let twice = arena.add("twice", 0, &[load]);
    let consumed = arena.add("add", 0, &[twice, x]);
    let first = arena.add("mul", 0, &[consumed, x]);
    let mut tiler = Tiler::new(arena.0).reduce_once();
    assert_eq!(
        arena.run(&mut tiler, first).unwrap().join(", "),
        "x @0, load @1, set 0 @1, get 0 @1, add @2"
    );
    assert_eq!(arena.run(&mut tiler, consumed).unwrap(), ["add @3"]);
    assert_eq!(arena.run(&mut tiler, twice).unwrap(), [""; 0]);
}

#[test]
fn a_deep_chain_of_redexes_needs_no_recursion_and_no_higher_limit() {
    const DEPTH: usize = 30_000;
    let selector = build(r#"(from: "mul(?a, x)", to: "add(?a, x)"), (from: "add(k, k)", to: "x")"#);
    let mut arena = Arena(selector.tables(), Vec::new());
    let x = arena.add("x", 0, &[]);
    let root = (0..DEPTH).fold(x, |below, _| arena.add("mul", 0, &[below, x]));
    assert_eq!(arena.run(&mut Tiler::new(arena.0), root).unwrap().len(), 2 * DEPTH + 1);
}

#[test]
fn a_growing_loop_is_stopped_and_named() {
    let selector = build(r#"(from: "twice(?a)", to: "add(x, twice(?a))")"#);
    let mut arena = Arena(selector.tables(), Vec::new());
    let x = arena.add("x", 0, &[]);
    let root = arena.add("twice", 0, &[x]);
    let error = arena.run(&mut Tiler::new(arena.0).max_steps(50), root).unwrap_err();
    assert!(error.starts_with("@1 rewriting has not ended after"), "{error}");
    assert!(error.ends_with("\n  g.ron:7: twice(?a) -> add(x, twice(?a))"), "{error}");
}

#[test]
fn an_update_follows_edits_of_rewrites() {
    let mut updater = Updater::new(&grammar(""), &Options::new()).unwrap();
    for rewrites in [TWICE, &format!("\n{TWICE}"), r#"(from: "add(x[even], ?a)", to: "?a")"#, ""] {
        updater.update(&grammar(rewrites)).unwrap();
        assert!(updater.selector().tables() == build(rewrites).tables(), "{rewrites}");
    }
}
