//! The graph layer on functions that are malformed, very long, or hard on registers.

use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::terms::Dump;
use bursar_gen::{Grammar, Options, Selector};
use bursar_runtime::graph::{
    Block, BlockStart, Client, Edges, Function, GraphTiler, Inst, Interpreted, Label, Move,
    Operation, Origin, Place, Reader, Register, Value,
};
use bursar_runtime::{Cause, Features, Match, Operands, Operator, SelectError, Type};
use std::collections::BTreeSet;
use std::sync::LazyLock;

static SELECTOR: LazyLock<Selector> = LazyLock::new(|| {
    let text = r#"(
        version: 1,
        types: ["int", "bool"],
        operators: [
            "value[..] -> int", "const[..] -> int", "add(int, int) -> int", "neg(int) -> int",
            "mad(int, int, int) -> int", "load(int) -> int", "store(int, int)", "less(int, int) -> bool",
            "not(bool) -> bool", "branch(bool)", "call", "div(int, int) -> int", "adddiv(int, int)",
        ],
        commutative: ["add"],
        nonterminals: [(name: "stmt"), (name: "reg"), (name: "cc", flags: true)],
        goals: {"int": "reg", "bool": "cc"},
        values: ["value"],
        pure: ["const", "add", "neg", "mad", "less", "not"],
        effects: {"read": ["load"], "trap": ["div"]},
        fusions: [(first: "add", second: "div", to: "adddiv")],
        cheap: [(from: "const")],
        rules: [
            (to: "reg", from: "k: value"),
            (to: "reg", from: "const", cost: 1),
            (to: "reg", from: "add(reg, reg)", cost: 1),
            (to: "reg", from: "neg(reg)", cost: 1),
            (to: "reg", from: "mad(reg, reg, reg)", cost: 1),
            (to: "reg", from: "load(reg)", cost: 1),
            (to: "reg", from: "load(add(reg, const))", cost: 1),
            (to: "cc", from: "less(reg, reg)", cost: 1),
            (to: "cc", from: "not(cc)"),
            (to: "stmt", from: "store(reg, reg)", cost: 1),
            (to: "stmt", from: "branch(cc)", cost: 1),
            (to: "stmt", from: "call", cost: 1),
            (to: "stmt", from: "adddiv(reg, reg)", cost: 1),
        ],
    )"#;
    Selector::build(&Grammar::parse("g.ron", text).unwrap(), &Options::new()).unwrap()
});

/// Instruction `n` defines value `n`. A parameter takes a number too.
#[derive(Default)]
struct Ssa {
    instructions: Vec<(&'static str, Vec<Value>)>,
    blocks: Vec<Body>,
}

#[derive(Default)]
struct Body {
    parameters: Vec<Value>,
    instructions: Vec<Inst>,
    edges: Vec<(u32, Vec<Value>)>,
}

impl Ssa {
    /// Starts a block with parameters of these types.
    fn block<const N: usize>(&mut self, types: [&'static str; N]) -> [Value; N] {
        let parameters = types.map(|ty| self.number(ty, &[]));
        self.blocks.push(Body { parameters: parameters.into(), ..Body::default() });
        parameters
    }

    fn number(&mut self, name: &'static str, operands: &[Value]) -> Value {
        self.instructions.push((name, operands.into()));
        Value::new(self.instructions.len() as u32 - 1)
    }

    fn push(&mut self, name: &'static str, operands: &[Value]) -> Value {
        let value = self.number(name, operands);
        self.blocks.last_mut().unwrap().instructions.push(Inst::new(value.index() as u32));
        value
    }

    fn edge(&mut self, target: u32, arguments: &[Value]) {
        self.blocks.last_mut().unwrap().edges.push((target, arguments.into()));
    }

    fn load_at(&mut self, base: Value) -> Value {
        let offset = self.push("const", &[]);
        let address = self.push("add", &[base, offset]);
        self.push("load", &[address])
    }
}

impl Function for Ssa {
    fn value_count(&self) -> usize {
        self.instructions.len()
    }

    fn block_count(&self) -> usize {
        self.blocks.len()
    }

    fn parameters(&self, block: Block) -> impl Iterator<Item = Value> {
        self.blocks[block.index()].parameters.iter().copied()
    }

    fn instructions_backwards(&self, block: Block) -> impl Iterator<Item = Inst> {
        self.blocks[block.index()].instructions.iter().rev().copied()
    }

    fn edges(&self, block: Block, edges: &mut Edges) {
        let body = &self.blocks[block.index()];
        let branches = body
            .instructions
            .last()
            .is_some_and(|last| self.instructions[last.index()].0 == "branch");
        for (target, arguments) in &body.edges {
            let (target, arguments) = (Block::new(*target), arguments.iter().copied());
            if branches { edges.branch(target, arguments) } else { edges.jump(target, arguments) }
        }
    }

    fn describe(&self, inst: Inst, reader: &mut Reader<'_>) {
        let (name, operands) = &self.instructions[inst.index()];
        let operator = SELECTOR.tables().operator(name).unwrap_or(Operator::new(99));
        let (result, operands) = (Value::new(inst.index() as u32), operands.iter().copied());
        match *name {
            "store" | "branch" => reader.statement(operator, operands),
            "call" => reader.call(operator, [], operands, [result]),
            "const" => reader.value(
                result,
                Operation::new(operator).constant(inst.index() as i64),
                operands,
            ),
            _ => reader.value(result, operator, operands),
        }
    }

    fn value_type(&self, value: Value) -> Type {
        let name = self.instructions[value.index()].0;
        SELECTOR.tables().ty(name).unwrap_or(Type::new(0))
    }
}

#[derive(Default)]
struct Code {
    registers: u32,
    /// For each tile but a leaf: the register that it writes, and those that it reads.
    instructions: Vec<(Register, Vec<Register>)>,
    rules: Vec<usize>,
    blocks: usize,
}

impl Client for Code {
    fn new_register(&mut self, _: Type) -> Register {
        self.registers += 1;
        Register::new(self.registers)
    }

    fn start_block(&mut self, _: BlockStart<'_>) {
        self.blocks += 1;
    }

    fn jump(&mut self, _: &[Move], _: Label) {}
}

impl Code {
    fn tile(
        &mut self,
        tile: Match<'_, Origin<'_>>,
        operands: Operands<'_, Register>,
    ) -> Result<Register, String> {
        self.rules.push(tile.rule().index());
        if let Some(number) = tile.constants().next() {
            return Ok(Register::new(number as u32));
        }
        let written = self.new_register(Type::new(0));
        self.instructions.push((written, operands.collect()));
        Ok(written)
    }

    /// The most registers that are alive at once, in code of one block.
    fn pressure(&self) -> usize {
        let mut alive = BTreeSet::<Register>::new();
        let counts = self.instructions.iter().rev().map(|(written, read)| {
            alive.remove(written);
            alive.extend(read);
            alive.len()
        });
        counts.max().unwrap()
    }
}

fn select_with(
    tiler: &mut GraphTiler<'_>,
    function: &Ssa,
) -> Result<Code, SelectError<Place, String>> {
    let (mut code, rules) =
        (Code::default(), Interpreted::new(SELECTOR.tables(), |register| register, Code::tile));
    tiler.select(function, rules, &mut code).map(|()| code)
}

fn function(fill: impl FnOnce(&mut Ssa, Value)) -> Ssa {
    let mut function = Ssa::default();
    let [parameter] = function.block(["int"]);
    fill(&mut function, parameter);
    function
}

fn select(fill: impl FnOnce(&mut Ssa, Value)) -> Code {
    select_with(&mut GraphTiler::new(SELECTOR.tables()), &function(fill)).unwrap()
}

/// The tiler must then select the next function as if nothing had happened.
#[track_caller]
fn assert_refused(expected: &str, fill: impl FnOnce(&mut Ssa, Value)) {
    let mut tiler = GraphTiler::new(SELECTOR.tables());
    let error = select_with(&mut tiler, &function(fill)).err().expect("it is refused");
    assert_eq!(
        (error.cause(), &*format!("{}: {error}", error.node())),
        (&Cause::Malformed, expected)
    );
    let next = |f: &mut Ssa, p| _ = f.push("store", &[p, p]);
    assert_eq!(
        select_with(&mut tiler, &function(next)).unwrap().instructions,
        select(next).instructions
    );
}

#[test]
fn wrong_edges_are_refused() {
    assert_refused("the function: the function has no block", |f, _| f.blocks.clear());
    assert_refused("block 0: an edge leads to the entry block", |f, p| f.edge(0, &[p]));
    assert_refused("block 0: a block has one jump, or branches, or cases", |f, _| {
        f.edge(1, &[]);
        f.edge(1, &[]);
        f.block([]);
    });
    for (count, loops) in [0, 1, 3].into_iter().flat_map(|count| [(count, false), (count, true)]) {
        assert_refused(
            "block 0: an edge must pass an argument for each parameter of block 1: 2 in all",
            |f, p| {
                f.edge(1, &vec![p; count]);
                let own = f.block(["int", "int"]);
                if loops {
                    f.edge(1, &own);
                }
            },
        );
    }
}

#[test]
fn a_use_before_its_definition_is_refused() {
    const EARLY: &str = "a value is used before its definition";
    let later = |f: &Ssa, distance: usize| Value::new((f.instructions.len() + distance) as u32);
    for user in ["store", "call"] {
        assert_refused(&format!("instruction 1: {EARLY}"), |f, p| {
            f.push(user, &[later(f, 1), p]);
            f.push("neg", &[p]);
        });
    }
    assert_refused(&format!("instruction 1: {EARLY}"), |f, p| {
        let own = f.push("mad", &[p, p, later(f, 0)]);
        f.push("store", &[own, p]);
    });
    assert_refused(&format!("instruction 1: {EARLY}"), |f, p| {
        _ = f.push("call", &[p, later(f, 0)])
    });
    // Its block is never reached.
    assert_refused(&format!("instruction 1: {EARLY}"), |f, p| {
        f.push("store", &[later(f, 1), p]);
        f.block([]);
        f.push("neg", &[p]);
    });
    // A constant's node is made before any other.
    assert_refused(&format!("instruction 1: {EARLY}"), |f, p| {
        f.push("store", &[p, later(f, 1)]);
        f.push("const", &[]);
    });
}

#[test]
fn wrong_instructions_are_refused() {
    for (name, arity, count) in
        [("add", 2, 1), ("add", 2, 3), ("neg", 1, 0), ("mad", 3, 2), ("mad", 3, 5), ("const", 0, 1)]
    {
        let expected =
            format!("instruction 1: `{name}` has arity {arity}, but is given {count} operands");
        assert_refused(&expected, |f, p| {
            let value = f.push(name, &vec![p; count]);
            f.push("store", &[value, p]);
        });
    }
    assert_refused("instruction 1: `store` has arity 2, but is given 1 operands", |f, p| {
        _ = f.push("store", &[p])
    });
    assert_refused("instruction 1: the grammar has no operator 99", |f, p| {
        _ = f.push("other", &[p])
    });
}

#[test]
fn a_value_with_no_leaf_is_refused_where_it_needs_a_register() {
    const UNHELD: &str =
        "a value of type `bool` must be in a register, but `values` has no leaf for it";
    assert_refused(&format!("instruction 2: {UNHELD}"), |f, p| {
        let condition = f.push("less", &[p, p]);
        f.push("call", &[condition]);
    });
    assert_refused(&format!("v2: {UNHELD}"), |f, p| {
        let condition = f.push("less", &[p, p]);
        f.edge(1, &[condition]);
        let own = f.block(["bool"]);
        f.edge(1, &own);
    });
}

#[test]
fn a_read_does_not_sink_past_a_trap_that_a_fusion_has_moved_up() {
    let code = select(|f, p| {
        let (read, sum) = (f.push("load", &[p]), f.push("add", &[p, p]));
        let (shared, quotient) = (f.push("neg", &[read]), f.push("div", &[p, p]));
        f.push("store", &[shared, shared]);
        f.push("store", &[sum, quotient]);
    });
    let texts: Vec<_> = SELECTOR.tables().rules().map(|(_, rule)| rule.text()).collect();
    let place = |name| code.rules.iter().position(|&rule| texts[rule].contains(name)).unwrap();
    assert!(place("load") < place("adddiv") && place("adddiv") < place("neg"));
}

const LONG: usize = 100_000;

#[test]
fn a_long_chain_does_not_overflow_the_stack() {
    for (name, arity) in [("neg", 1), ("load", 1), ("add", 2), ("mad", 3)] {
        let code = select(|f, p| {
            let last = (0..LONG).fold(p, |value, _| f.push(name, &[value, p, p][..arity]));
            f.push("store", &[last, p]);
        });
        assert_eq!(code.instructions.len(), LONG + 1, "{name}");
    }
}

#[test]
fn a_long_chain_of_conditions_is_an_error() {
    let chain = function(|f, p| {
        let first = f.push("less", &[p, p]);
        let last = (0..LONG).fold(first, |value, _| f.push("not", &[value]));
        f.push("branch", &[last]);
    });
    let error = select_with(&mut GraphTiler::new(SELECTOR.tables()), &chain).err().unwrap();
    assert!(*error.cause() == Cause::Limit && error.to_string().contains("deep"), "{error}");
}

#[test]
fn many_blocks_do_not_overflow_the_stack() {
    // Each is listed before the one that leads to it.
    let code = select(|f, p| {
        f.edge(LONG as u32, &[p]);
        for block in 1..=LONG as u32 {
            let [own] = f.block(["int"]);
            let next = f.push("neg", &[own]);
            if block == 1 { _ = f.push("store", &[next, p]) } else { f.edge(block - 1, &[next]) }
        }
    });
    assert_eq!((code.blocks, code.instructions.len()), (LONG + 1, LONG + 1));
}

#[test]
fn sums_of_many_loads_keep_few_registers_alive() {
    let forms = [1, 2, 4]
        .into_iter()
        .flat_map(|sums| (0..4).map(move |form| (sums, form & 1 != 0, form & 2 != 0)));
    for (count, load_is_first, has_stores) in forms {
        let code = select(|f, p| {
            let mut sums = vec![p; count];
            for at in 0..400 {
                let (load, sum) = (f.load_at(p), &mut sums[at % count]);
                if has_stores {
                    f.push("store", &[p, p]);
                }
                *sum = f.push("add", &if load_is_first { [load, *sum] } else { [*sum, load] });
            }
            sums.into_iter().for_each(|sum| _ = f.push("store", &[sum, p]));
        });
        let form = format!("{count} sums, load first: {load_is_first}, stores: {has_stores}");
        assert!(code.pressure() <= 12, "{form}: {} alive", code.pressure());
    }
}

#[test]
fn a_dump_reads_back_with_the_same_covers() {
    let function = function(|f, p| {
        let (shared, other) = (f.load_at(p), f.load_at(p));
        let result = f.push("call", &[shared]);
        let sum = f.push("mad", &[shared, result, other]);
        let condition = f.push("less", &[sum, shared]);
        f.push("branch", &[condition]);
        let constant = f.instructions.iter().position(|one| one.0 == "const").unwrap();
        f.edge(1, &[Value::new(constant as u32)]);
        f.edge(1, &[result]);
        let [merged] = f.block(["int"]);
        f.push("store", &[merged, merged]);
    });
    let mut tiler = GraphTiler::new(SELECTOR.tables());
    let text = tiler.dump(&function).unwrap();
    let dump = Dump::parse(SELECTOR.grammar().model(), "dump".as_ref(), &text).unwrap();
    let mut engine = TableEngine::new(SELECTOR.tables(), Features::NONE);
    engine.label(&dump.terms);
    let tiles = dump
        .lines
        .iter()
        .flat_map(|line| engine.cover(&dump.terms, line.root, line.goal.unwrap()).unwrap());
    let rules: Vec<_> = tiles.map(|tile| usize::from(tile.rule.0)).collect();
    assert_eq!(rules, select_with(&mut tiler, &function).unwrap().rules, "{text}");
    assert_eq!(
        dump.lines[1].note.as_deref().map(str::trim),
        Some("v6 is cut here: a call comes before its use")
    );
}
