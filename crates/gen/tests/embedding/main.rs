//! A grammar read at run time, used on an arena through the client's trait.

mod graphs;
mod saved;
mod templates;

use bursar_gen::{Grammar, Objective, Options, Selector};
use bursar_runtime::{Cause, Features, Node, Operator, Predicate, SelectError, Tables, Tiler};

fn tables(options: &Options) -> Tables {
    let grammar = Grammar::parse("machine.ron", include_str!("machine.ron")).unwrap();
    Selector::build(&grammar, options).unwrap().tables().clone()
}

struct Arena<'t> {
    tables: &'t Tables,
    nodes: Vec<(Operator, i64, Vec<usize>)>,
    identities: bool,
}

impl<'t> Arena<'t> {
    /// Node 0 is `x`.
    fn new(tables: &'t Tables) -> Self {
        let mut arena = Self { tables, nodes: Vec::new(), identities: true };
        arena.push("x", &[]);
        arena
    }

    fn push(&mut self, name: &str, operands: &[usize]) -> usize {
        self.nodes.push((self.tables.operator(name).unwrap(), 0, operands.to_vec()));
        self.nodes.len() - 1
    }

    fn constant(&mut self, value: i64) -> usize {
        let node = self.push("k", &[]);
        self.nodes[node].1 = value;
        node
    }

    /// The cover of a tree, with shared values recomputed.
    fn text(&self, root: usize) -> String {
        select(&mut Tiler::new(self.tables).features(Features::ALL), At(self, root)).unwrap()
    }

    /// The node at fault, the cause and the message.
    fn refusal(&self, root: usize) -> (usize, Cause<&'static str>, String) {
        let error = select(&mut Tiler::new(self.tables).limit(1000), At(self, root)).unwrap_err();
        (error.node().1, *error.cause(), error.to_string())
    }
}

#[derive(Clone, Copy)]
struct At<'a>(&'a Arena<'a>, usize);

impl Node for At<'_> {
    fn operator(self) -> Operator {
        self.0.nodes[self.1].0
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.0.nodes[self.1].2.get(position).map(|&index| At(self.0, index))
    }

    fn constant(self) -> i64 {
        self.0.nodes[self.1].1
    }

    /// The one predicate is `single`, which holds of a node with the constant 1.
    fn holds(self, _: Predicate) -> bool {
        self.constant() == 1
    }

    fn identity(self) -> Option<usize> {
        self.0.identities.then_some(self.1)
    }
}

/// Each tile as its template, applied to its operands and constants. The constant 13 fails.
fn select<'a>(
    tiler: &mut Tiler<'_, At<'a>, String>,
    root: At<'a>,
) -> Result<String, SelectError<At<'a>, &'static str>> {
    let tables = tiler.tables();
    tiler.select(root, tables.nonterminal("reg").unwrap(), |tile, operands| {
        let name = tables.rule(tile.rule()).template().unwrap();
        let arguments: Vec<_> = operands.chain(tile.constants().map(|k| k.to_string())).collect();
        match &*arguments.join(" ") {
            "13" => Err("unlucky"),
            "" => Ok(name.to_owned()),
            arguments => Ok(format!("{name}({arguments})")),
        }
    })
}

/// The number of actions that a tree runs.
fn count<'a>(tiler: &mut Tiler<'_, At<'a>, ()>, root: At<'a>) -> Result<usize, Cause<()>> {
    let mut count = 0;
    let outcome = tiler.select(root, tiler.tables().nonterminal("reg").unwrap(), |_, _| {
        count += 1;
        Ok(())
    });
    assert!(outcome.is_ok() || count == 0, "a refused tree has no effect");
    outcome.map(|()| count).map_err(SelectError::into_cause)
}

#[test]
fn operands_come_as_written_and_names_repeat() {
    let tables = tables(&Options::new());
    let mut arena = Arena::new(&tables);
    let [five, six] = [5, 6].map(|value| arena.constant(value));
    let product = arena.push("mul", &[five, six]);
    let (sum, twice) = (arena.push("add", &[0, product]), arena.push("add", &[five, five]));
    assert_eq!(arena.text(sum), "add(x mul(li(5) li(6)))");
    arena.nodes[product].1 = 1;
    assert_eq!(arena.text(sum), "madd(li(5) li(6) x)");
    assert_eq!(arena.text(twice), "double(li(5))");
    arena.identities = false;
    assert_eq!(arena.text(twice), "add(li(5) li(5))");
}

#[test]
fn the_objective_chooses_the_cost() {
    for (objective, cover, cost) in
        [(Objective::Speed, "shifts(x 3)", 4), (Objective::Size, "mul(x li(3))", 1)]
    {
        let tables = tables(&Options::new().optimize_for(objective));
        let mut arena = Arena::new(&tables);
        let three = arena.constant(3);
        let root = arena.push("mul", &[0, three]);
        assert_eq!(arena.text(root), cover);
        let costs: Vec<_> = tables.rules().map(|(_, rule)| rule.cost()).collect();
        assert_eq!(costs[2..5], [2, 1, cost]);
    }
}

#[test]
fn a_ladder_is_reduced_once_or_refused() {
    let tables = tables(&Options::new());
    let mut arena = Arena::new(&tables);
    let top = (0..200).fold(0, |below, _| arena.push("mul", &[below, below]));
    let mut recomputing = Tiler::new(&tables).limit(1000);
    assert_eq!(count(&mut recomputing, At(&arena, top)), Err(Cause::Limit));
    assert_eq!(count(&mut recomputing, At(&arena, 3)), Ok(15));

    let mut once = Tiler::new(&tables).reduce_once();
    assert_eq!(count(&mut once, At(&arena, 50)), Ok(51));
    assert_eq!(count(&mut once, At(&arena, top)), Ok(150));
    once.clear();
    assert_eq!(count(&mut once, At(&arena, top)), Ok(201));
}

#[test]
fn flags_are_set_again_for_each_use() {
    let tables = tables(&Options::new());
    let mut arena = Arena::new(&tables);
    let compare = arena.push("cmp", &[0, 0]);
    let inner = arena.push("pick", &[compare, 0, 0]);
    let outer = arena.push("pick", &[compare, inner, inner]);
    // `x`, and a `cmp` for each `pick`.
    assert_eq!(count(&mut Tiler::new(&tables).reduce_once(), At(&arena, outer)), Ok(5));
}

#[test]
fn a_tree_a_million_deep() {
    let tables = tables(&Options::new());
    let mut arena = Arena { identities: false, ..Arena::new(&tables) };
    let top = (0..1_000_000).fold(0, |below, _| arena.push("mul", &[below, 0]));
    assert_eq!(count(&mut Tiler::new(&tables), At(&arena, top)), Ok(2_000_001));
}

#[test]
fn errors_lead_to_the_node() {
    let tables = tables(&Options::new());
    let mut arena = Arena::new(&tables);
    let below = |arena: &mut Arena<'_>, node| {
        let middle = arena.push("mul", &[0, node]);
        let root = arena.push("pick", &[0, 0, middle]);
        let compare = arena.push("cmp", &[0, 0]);
        arena.nodes[root].2[0] = compare;
        let (culprit, cause, message) = arena.refusal(root);
        assert_eq!(culprit, node, "{message}");
        (cause, message)
    };
    let cases = [
        (
            arena.push("div", &[0, 0]),
            Cause::NoCover,
            "no rule covers this `div`, so the `pick` above it has no cover as `reg`",
        ),
        (arena.constant(13), Cause::Action("unlucky"), "machine.ron:12: reg <- c: k[0..]: unlucky"),
        (
            arena.push("add", &[0]),
            Cause::Malformed,
            "`add` has arity 2, but this node has fewer operands",
        ),
        (
            arena.push("x", &[0]),
            Cause::Malformed,
            "`x` has arity 0, but this node has more operands",
        ),
    ];
    for (node, cause, message) in cases {
        assert_eq!(below(&mut arena, node), (cause, message.to_owned()));
    }
    let compare = arena.push("cmp", &[0, 0]);
    let message = "no rule covers this `cmp` as `reg`".to_owned();
    assert_eq!(arena.refusal(compare), (compare, Cause::NoCover, message));
    arena.nodes[compare].0 = Operator::new(99);
    assert_eq!(below(&mut arena, compare).0, Cause::Malformed);

    let knot = arena.push("add", &[0, arena.nodes.len()]);
    assert_eq!(below(&mut arena, knot).0, Cause::Cycle);
    arena.identities = false;
    assert_eq!(arena.refusal(knot).1, Cause::Limit);
}
