//! Selects a function as a client would, and records each tile as an instruction.

use super::dice::hash;
use super::machine::{Application, Code, CodeBlock, Expression, Step};
use super::program::{Exit, Kind, Program};
use super::semantics::Semantics;
use super::tally::Tally;
use crate::normalise::production::{Production, Shape};
use crate::selector::Selector;
use bursar_grammar::model::{Id, OperatorId};
use bursar_runtime::graph::{
    Block, BlockStart, Client, Custom, Edges, Function, GraphTiler, Inst, Interpreted, Label, Move,
    Operation, Origin, Place, Reader, Refusal, Register, Rules, Selection, Term, Tree, Value,
};
use bursar_runtime::layout::Path;
use bursar_runtime::{
    Features, Forest, Match, Operands, Operator, Predicate, Reducer, Rule, SelectError, Tables,
    Type,
};
use std::collections::{BTreeMap, BTreeSet};

/// A function, with all that is needed to select it.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub selector: &'a Selector,
    pub features: Features,
    pub semantics: &'a dyn Semantics,
    pub program: &'a Program,
}

impl Function for Subject<'_> {
    fn value_count(&self) -> usize {
        self.program.types.len()
    }

    fn block_count(&self) -> usize {
        self.program.blocks.len()
    }

    fn blocks(&self) -> impl Iterator<Item = Block> {
        self.program.layout.iter().copied()
    }

    fn is_cold(&self, block: Block) -> bool {
        self.program.blocks[block.index()].is_cold
    }

    fn parameters(&self, block: Block) -> impl Iterator<Item = Value> {
        self.program.blocks[block.index()].parameters.iter().copied()
    }

    fn instructions_backwards(&self, block: Block) -> impl Iterator<Item = Inst> {
        self.program.blocks[block.index()].instructions.iter().rev().map(|&at| Inst::new(at as u32))
    }

    fn edges(&self, block: Block, edges: &mut Edges) {
        let block = &self.program.blocks[block.index()];
        for edge in &block.edges {
            let arguments = edge.arguments.iter().copied();
            match block.exit {
                Exit::Jump => edges.jump(edge.target, arguments),
                Exit::Branch => edges.branch(edge.target, arguments),
                Exit::Cases => edges.case(edge.target, arguments),
            }
        }
    }

    fn describe(&self, inst: Inst, reader: &mut Reader<'_>) {
        let one = &self.program.instructions[inst.index()];
        let mut operation = Operation::new(one.operator).constant(one.constant);
        if let Some(effect) = self.semantics.effect(one.operator, one.constant) {
            operation = operation.effect(effect);
        }
        if one.is_custom {
            operation = operation.custom(0);
        }
        let [operands, arguments, results] =
            [&one.operands, &one.arguments, &one.results].map(|all| all.iter().copied());
        match one.kind {
            Kind::Value => reader.value(one.results[0], operation, operands),
            Kind::Statement => reader.statement(operation, operands),
            Kind::Call => reader.call(operation, operands, arguments, results),
        }
    }

    fn value_type(&self, value: Value) -> Type {
        self.program.types[value.index()]
    }

    fn holds(&self, _: Inst, operator: Operator, constant: i64, predicate: Predicate) -> bool {
        self.semantics.holds(operator, constant, predicate)
    }

    /// Whatever the costs, the selected code must do the same.
    fn computed_cost(
        &self,
        inst: Inst,
        operator: Operator,
        k: i64,
        cost: Predicate,
    ) -> Option<u32> {
        self.holds(inst, operator, k, cost).then_some((inst.index() % 3) as u32)
    }
}

/// An action's error is something that no right selection does.
pub type Refused = SelectError<Place, String>;

impl Subject<'_> {
    /// `PARALLEL` is the client's [`Client::PARALLEL_COPIES`].
    pub fn select<const PARALLEL: bool>(
        self,
        tiler: &mut GraphTiler<'_>,
    ) -> Result<(Code, Tally), Refused> {
        let mut recorder = Recorder::<PARALLEL> {
            subject: self,
            code: Vec::new(),
            types: Vec::new(),
            temporaries: BTreeMap::new(),
            defined_by: BTreeSet::new(),
            place: Inst::new(0),
            last: None,
            tally: Tally::default(),
        };
        let rules =
            Interpreted::new(self.selector.tables(), |given: Given| given.register, Recorder::tile);
        tiler.select(&self, Rooted(rules), &mut recorder)?;
        Ok((recorder.code, recorder.tally))
    }
}

/// The value of a tile.
#[derive(Clone, Copy)]
struct Given {
    register: Register,
    /// If it is in the flags: how many tiles there had been then. The next one destroys it.
    flags_at: Option<usize>,
}

/// A tile that may turn out to be the root of its tree.
struct Last {
    rule: Rule,
    operator: Operator,
    register: Register,
    arguments: Vec<Register>,
    results: Vec<Register>,
    targets: Vec<Label>,
}

struct Recorder<'a, const PARALLEL: bool> {
    subject: Subject<'a>,
    code: Code,
    /// By register. That of a statement has none.
    types: Vec<Option<Type>>,
    /// By the number that `set` kept it under.
    temporaries: BTreeMap<i64, Register>,
    /// The register of each tree, with the rule that its cover starts with.
    defined_by: BTreeSet<(Register, Rule)>,
    /// Where the current tree runs.
    place: Inst,
    last: Option<Last>,
    tally: Tally,
}

/// A tile, with the registers of its operands in the order written.
struct Tile<'a> {
    matched: Match<'a, Origin<'a>>,
    production: &'a Production,
    operands: Vec<Register>,
}

impl<const PARALLEL: bool> Recorder<'_, PARALLEL> {
    fn push(&mut self, step: Step) {
        self.code.last_mut().expect("a block has started").steps.push(step);
    }

    fn register(&mut self, ty: Option<Type>) -> Register {
        self.types.push(ty);
        Register::new(self.types.len() as u32 - 1)
    }

    fn tile(
        &mut self,
        matched: Match<'_, Origin<'_>>,
        operands: Operands<'_, Given>,
    ) -> Result<Given, String> {
        let selector = self.subject.selector;
        let (model, production) =
            (selector.grammar.model(), &selector.productions[matched.production()]);
        let (origin, operator) = (matched.node(), matched.operator());
        let is_intact = |given: Given| given.flags_at.is_none_or(|at| at == self.tally.tiles);
        let operands = operands.map(|given| is_intact(given).then_some(given.register));
        let operands =
            operands.collect::<Option<_>>().ok_or("another tile has destroyed its flags")?;
        self.tally.tiles += 1;

        let tile = Tile { matched, production, operands };
        let expression = self.expressions(&tile, &production.shape, Path::HERE)?.remove(0);
        if matches!(expression, Expression::Node(_)) && !self.may_run_here(origin.inst()) {
            return Err("it has moved past a call or into another block, and is not cheap".into());
        }
        let fusion = model.graphs.fusions.iter().find(|fusion| fusion.whole == operator);
        let register = match (expression, fusion.zip(origin.results().try_into().ok())) {
            (Expression::Register(register), _) => register,
            (Expression::Node(whole), Some((fusion, results))) => {
                self.tally.fusions += 1;
                self.push(Step::Fused(whole, fusion.parts, results));
                self.register(None)
            }
            (expression, _) => {
                let register = self.register(model.graphs.operators[operator.index()].result);
                self.push(Step::Compute(register, expression));
                register
            }
        };
        if self.is_set(operator) {
            self.temporaries.insert(matched.matched(Path::HERE.0, &[]).constant(), register);
        }
        self.last = Some(Last {
            rule: matched.rule(),
            operator,
            register,
            arguments: origin.arguments().to_vec(),
            results: origin.results().to_vec(),
            targets: origin.targets().to_vec(),
        });
        let is_flags = model.nonterminals[model.rule(production.rule).to].flags;
        Ok(Given { register, flags_at: is_flags.then_some(self.tally.tiles) })
    }

    /// No run could show that a pure instruction has sunk into a loop, or holds registers over a call.
    fn may_run_here(&self, inst: Inst) -> bool {
        let (program, graphs) =
            (self.subject.program, &self.subject.selector.tables.layout().graphs);
        let operator = program.instructions[inst.index()].operator;
        let ty = graphs.operators[operator.index()].result;
        program.is_near(inst.index(), self.place.index())
            || graphs.cheap.iter().any(|cheap| cheap.operator == operator && !cheap.nearby)
            || ty.is_some_and(|ty| graphs.types[ty.index()].leaves.is_empty())
    }

    fn is_set(&self, operator: Operator) -> bool {
        let mut temporaries = self.subject.selector.grammar.model().temporaries.values();
        temporaries.any(|one| one.set == Some(OperatorId::at(operator.index())))
    }

    /// What a part of a pattern computes. A part that only groups operands gives several.
    fn expressions(
        &mut self,
        tile: &Tile<'_>,
        shape: &Shape,
        path: Path,
    ) -> Result<Vec<Expression>, String> {
        let Shape::Node(head, slots) = shape else {
            let Production { operands, repeats, .. } = tile.production;
            let mut leaves = operands.iter().chain(repeats.iter().map(|(repeat, _)| repeat));
            let leaf = leaves.find(|leaf| leaf.path == path).expect("a leaf is an operand");
            return Ok(vec![Expression::Register(tile.operands[usize::from(leaf.position)])]);
        };
        let mut operands = Vec::new();
        for (slot, shape) in slots.iter().enumerate() {
            operands.extend(self.expressions(
                tile,
                shape,
                path.then(slot).expect("it has a path"),
            )?);
        }
        let Some(head) = head else { return Ok(operands) };
        let (Subject { selector, features, .. }, node) =
            (self.subject, tile.matched.matched(path.0, &[]));
        let (operator, constant, model) =
            (node.operator(), node.constant(), selector.grammar.model());
        let (id, name) =
            (OperatorId::at(operator.index()), selector.tables.operator_name(operator));
        let temporary = model.temporaries.values().find(|one| one.get == id);
        let expression = match temporary.map(|one| one.set) {
            _ if !head.operators.contains(&id) => {
                return Err(format!("it does not match `{name}`"));
            }
            _ if !selector.tables.allows(operator, features) => {
                return Err(format!("`{name}` is in a tree without its features"));
            }
            Some(Some(_)) if !model.values.contains(&id) => {
                let kept = self.temporaries.get(&constant).ok_or("its temporary is not set")?;
                Expression::Register(*kept)
            }
            _ if temporary.is_some() || model.values.contains(&id) => {
                self.leaf(operator, constant)?
            }
            _ if !head.values.contains(constant) => {
                return Err(format!("it does not match `{name}[{constant}]`"));
            }
            _ if self.is_set(operator) => operands.remove(0),
            _ => {
                let swaps =
                    model.operators[id].commutative && hash([self.tally.tiles as u64]) & 1 == 0;
                Expression::Node(Box::new(Application { operator, constant, operands, swaps }))
            }
        };
        Ok(vec![expression])
    }

    /// A leaf must have its register's type, and may claim only what that register's tree proved.
    fn leaf(&mut self, operator: Operator, constant: i64) -> Result<Expression, String> {
        let (tables, register) = (self.subject.selector.tables(), Register::new(constant as u32));
        let graphs = &tables.layout().graphs;
        let ty = graphs.operators[operator.index()].result;
        let mut is_right = self.types.get(register.index()) == Some(&ty);
        if ty.is_some_and(|ty| {
            graphs.types[ty.index()].leaves.iter().skip(1).any(|&l| l == operator)
        }) {
            let (mut forest, mut reducer) =
                (Forest::new(tables, self.subject.features), Reducer::new());
            let leaf = forest.add(operator, &[], 0, |_| false);
            let cover = reducer.reduce(&forest, leaf, tables.goal(operator)).ok();
            let proof = cover.and_then(|cover| cover.tiles().last());
            is_right &=
                proof.is_some_and(|tile| self.defined_by.contains(&(register, tile.rule())));
            self.tally.known_leaves += 1;
        }
        let wrong = || format!("register {constant} is no `{}`", tables.operator_name(operator));
        is_right.then_some(Expression::Register(register)).ok_or_else(wrong)
    }

    /// The last tile was the root of a statement, which may be a call or a branch.
    fn end_statement(&mut self) {
        let (program, inst) = (self.subject.program, self.place);
        let Some(last) = self.last.take().filter(|last| !self.is_set(last.operator)) else {
            return;
        };
        let one = &program.instructions[inst.index()];
        if one.kind == Kind::Call {
            let types = one.results.iter().map(|result| program.types[result.index()]);
            let results = last.results.into_iter().zip(types).collect();
            self.push(Step::Call { callee: last.register, arguments: last.arguments, results });
        }
        if program.block_ended_by(inst.index()).is_some() && !last.targets.is_empty() {
            self.push(Step::Branch(last.register, last.targets));
        }
    }
}

impl<const PARALLEL: bool> Client for Recorder<'_, PARALLEL> {
    const PARALLEL_COPIES: bool = PARALLEL;

    fn new_register(&mut self, ty: Type) -> Register {
        self.register(Some(ty))
    }

    fn start_block(&mut self, block: BlockStart<'_>) {
        self.tally.split_edges += usize::from(block.edge_to.is_some());
        self.code.push(CodeBlock {
            source: block.edge_to.is_none().then_some(block.block),
            parameters: block.parameters.iter().map(|&(register, _)| register).collect(),
            successors: block.successors.to_vec(),
            steps: Vec::new(),
        });
    }

    fn jump(&mut self, copies: &[Move], target: Label) {
        if PARALLEL {
            self.push(Step::Copy(copies.to_vec()));
        } else {
            // Only a register that breaks a cycle is read after it was written.
            let is_saved = |at: usize| copies[at..].iter().any(|later| later.from == copies[at].to);
            self.tally.cycles += (0..copies.len()).filter(|&at| is_saved(at)).count();
            copies.iter().for_each(|&one| self.push(Step::Copy(vec![one])));
        }
        self.push(Step::Jump(target));
    }

    fn define(&mut self, value: Value, register: Register) -> Register {
        let (program, place) = (self.subject.program, self.place.index());
        let own = program.instructions.iter().position(|one| one.results.contains(&value));
        if !own.is_some_and(|own| program.is_near(place, own)) {
            self.push(Step::Fault("fuses two instructions across a call"));
        }
        register
    }

    fn lower<R: Rules<Self>>(
        &mut self,
        selection: &mut Selection<'_, '_, Self, R>,
        custom: Custom<'_>,
    ) -> Result<Option<Term>, SelectError<Place, R::Error>> {
        let operands: Vec<_> =
            custom.operands.iter().map(|&operand| selection.term(operand)).collect();
        Ok(Some(selection.node(custom.operator, custom.constant, &operands)))
    }
}

/// Rules that tell the recorder where a tree ends.
struct Rooted<R>(R);

impl<'a, const PARALLEL: bool, R: Rules<Recorder<'a, PARALLEL>>> Rules<Recorder<'a, PARALLEL>>
    for Rooted<R>
{
    type Error = R::Error;

    fn tables(&self) -> &Tables {
        self.0.tables()
    }

    fn define(
        &mut self,
        tree: Tree<'_>,
        recorder: &mut Recorder<'a, PARALLEL>,
    ) -> Result<Register, Refusal<R::Error>> {
        recorder.place = tree.inst();
        let register = self.0.define(tree, recorder)?;
        recorder.defined_by.extend(recorder.last.take().map(|last| (register, last.rule)));
        Ok(register)
    }

    fn perform(
        &mut self,
        tree: Tree<'_>,
        recorder: &mut Recorder<'a, PARALLEL>,
    ) -> Result<(), Refusal<R::Error>> {
        recorder.place = tree.inst();
        self.0.perform(tree, recorder)?;
        recorder.end_statement();
        Ok(())
    }
}
