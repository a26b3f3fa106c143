//! A checked grammar: what the generator and the engines work from.
//!
//! It is public only for bursar's own crates, and changes between versions. Every id is in range,
//! every pattern has the right arities and types, and every rule is one instance of its template.

pub use crate::number::integer;
pub use crate::ranges::Ranges;
pub use crate::rewrite::{Redexes, Rewrite, Site};
use crate::source::{Sources, Span};
use bursar_runtime::graphs::Graphs;
use bursar_runtime::rewrites::{Expression, evaluate};
use indexmap::IndexMap;
use std::collections::HashSet;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// The position of a declaration among those of its kind.
pub trait Id: Copy {
    /// The id at a position.
    fn at(index: usize) -> Self;
    /// Its position.
    fn index(self) -> usize;
}

macro_rules! ids {
    ($($name:ident: $what:literal,)*) => {$(
        #[doc = concat!("Names ", $what, ".")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u16);

        impl Id for $name {
            fn at(index: usize) -> Self {
                Self(index as u16)
            }

            fn index(self) -> usize {
                self.0.into()
            }
        }
    )*};
}

ids! {
    TypeId: "a type of the IR",
    OperatorId: "an operator",
    NonterminalId: "a nonterminal",
    PredicateId: "a predicate",
    FeatureId: "a CPU feature",
    ClassId: "a register class",
    InstructionId: "an instruction",
    ActionId: "an action of the client's",
    RuleId: "a rule",
    EffectId: "a kind of effect",
}

/// Declarations of one kind, by id and by name.
#[derive(Clone, Debug)]
pub struct Named<I, T> {
    entries: IndexMap<String, (Span, T)>,
    id: PhantomData<I>,
}

impl<I, T> Default for Named<I, T> {
    fn default() -> Self {
        Self { entries: IndexMap::new(), id: PhantomData }
    }
}

impl<I: Id, T> Named<I, T> {
    pub(crate) fn push(&mut self, name: String, span: Span, item: T) -> I {
        I::at(self.entries.insert_full(name, (span, item)).0)
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The one with this name.
    pub fn find(&self, name: &str) -> Option<I> {
        self.entries.get_index_of(name).map(I::at)
    }

    /// Its name.
    pub fn name(&self, id: I) -> &str {
        self.entries.get_index(id.index()).expect("an id of this grammar").0
    }

    /// Where it is declared.
    pub fn span(&self, id: I) -> Span {
        self.entries[id.index()].0
    }

    /// Every name, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// Every id, in order.
    pub fn ids(&self) -> impl Iterator<Item = I> + use<I, T> {
        (0..self.len()).map(I::at)
    }
}

impl<I: Id, T> Index<I> for Named<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.entries[id.index()].1
    }
}

impl<I: Id, T> IndexMut<I> for Named<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.entries[id.index()].1
    }
}

/// The whole grammar.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The files that spans point into.
    pub sources: Sources,
    /// The IR's types.
    pub types: Named<TypeId, Type>,
    /// The IR's operators, one for each combination of types.
    pub operators: Named<OperatorId, Operator>,
    /// The sets that the declarations of operators name.
    pub sets: Vec<OperatorSet>,
    /// The nonterminals.
    pub nonterminals: Named<NonterminalId, Nonterminal>,
    /// Conditions that the client decides.
    pub predicates: Named<PredicateId, ()>,
    /// CPU features.
    pub features: Named<FeatureId, ()>,
    /// Register classes, each with its registers' names in the order of their numbers.
    pub classes: Named<ClassId, Vec<String>>,
    /// Machine instructions.
    pub instructions: Named<InstructionId, Instruction>,
    /// The client's actions. A grammar with instructions has none.
    pub actions: Named<ActionId, Action>,
    /// The rules, in the order that breaks ties. There is at least one.
    pub rules: Vec<Rule>,
    /// The kinds of effect that operators can have.
    pub effects: Named<EffectId, ()>,
    /// The rewrites, in the order of their priority.
    pub rewrites: Vec<Rewrite>,
    /// The operators of temporaries, by the type of their value.
    pub temporaries: IndexMap<Option<TypeId>, Temporary>,
    /// The leaves that stand for a value in a register. Without any, graphs are not cut.
    pub values: Vec<OperatorId>,
    /// What cutting a graph into trees needs.
    pub graphs: Graphs,
    /// What the reader found doubtful.
    pub warnings: Vec<crate::Diagnostic>,
    /// The goal of a tree whose type has none.
    pub start: NonterminalId,
}

/// A type of the IR.
#[derive(Clone, Debug, Default)]
pub struct Type {
    /// What a tree of this type is reduced to.
    pub goal: Option<NonterminalId>,
}

/// An operator and its signature.
#[derive(Clone, Debug)]
pub struct Operator {
    /// Each operand's type; `None` takes any tree.
    pub operands: Vec<Option<TypeId>>,
    /// `None` for a statement, and in a grammar without types.
    pub result: Option<TypeId>,
    /// The constants that its nodes can carry, if they carry one.
    pub values: Option<Ranges>,
    /// Whether a pattern also matches with the first two operands swapped.
    pub commutative: bool,
    /// The features without which it is in no tree, as bits.
    pub only_with: u64,
    /// Whether it loads, stores or traps, and how.
    pub effect: Option<EffectId>,
}

/// A set that the declarations of some operators name, as `ALU.T(T, T) -> T` names two.
#[derive(Clone, Debug)]
pub struct OperatorSet {
    /// Its name.
    pub name: String,
    /// Each member, with the operators that were declared with it: at least one.
    pub members: Vec<(String, Vec<OperatorId>)>,
}

/// The operators of a value that a rewrite uses several times, and that is computed once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Temporary {
    /// The leaf at each use.
    pub get: OperatorId,
    /// What stands over the tree that computes it.
    pub set: Option<OperatorId>,
}

/// A nonterminal.
#[derive(Clone, Debug, Default)]
pub struct Nonterminal {
    /// What reducing to it gives.
    pub holds: Kind,
    /// Whether it lives in the condition flags, and so is reduced after its sibling operands.
    pub flags: bool,
}

/// What a name in an action stands for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Nothing: the tree is reduced for its effect.
    #[default]
    Nothing,
    /// A register.
    Register(ClassId),
    /// A value of the Rust type with this name.
    Rust(String),
    /// A node's constant, known to be one of these.
    Constant(Ranges),
    /// A node of the tree, named as in `n = add(..)`.
    Node,
}

/// One instance of a rule.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Where its pattern is written.
    pub span: Span,
    /// What it derives.
    pub to: NonterminalId,
    /// What it matches. A lone nonterminal makes it a chain rule.
    pub from: Pattern,
    /// Its own cost, without its operands': `speed` or `size`, as the objective is.
    pub cost: u32,
    /// The cost that it declares as `cost`.
    pub speed: u32,
    /// The cost that it declares as `size`, or else `speed`.
    pub size: u32,
    /// The client's action that gives its result.
    pub action: Option<ActionId>,
    /// The names in its pattern that the action is given, in the order of its parameters.
    pub arguments: Vec<String>,
    /// The features that it or its instructions need, as bits. Zero for a chain rule.
    pub needs: u64,
    /// For a chain rule, the predicates that must hold of the node; they rise. Those of any other
    /// rule are in its pattern.
    pub predicates: Vec<PredicateId>,
    /// For a chain rule, the predicates that must not hold of the node; they rise.
    pub lacks: Vec<PredicateId>,
    /// Its `when`, if that depends on the constants of a match.
    pub when: Option<Box<Condition>>,
    /// The names of nodes, as in `n = add(..)`, each with its position in [`Pattern::parts`].
    pub nodes: Vec<(String, usize)>,
    /// The number that a burg grammar gave it.
    pub number: Option<u32>,
    /// Text for the client's own use, such as an lburg grammar's assembly template.
    pub template: Option<String>,
    /// The instructions, in order.
    pub emit: Vec<Emit>,
    /// Its result.
    pub yields: Option<Expr>,
}

/// A rule's condition on the constants that its pattern names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    /// As it is written, with templates expanded.
    pub text: String,
    /// By place: the constants that it reads. There is at least one.
    pub names: Vec<String>,
    /// Its steps. The last is the condition.
    pub expressions: Vec<Expression>,
}

impl Condition {
    /// Whether it has a value, and that is not 0.
    pub fn holds(&self, constant: impl Fn(&str) -> i64) -> bool {
        let (last, at) =
            (self.expressions.len() - 1, |at: u16| constant(&self.names[usize::from(at)]));
        evaluate(&self.expressions, last as u16, &at).is_ok_and(|value| value != 0)
    }
}

impl Rule {
    /// Whether it asks more of constants than ranges do: it has a `when`, or repeats one's name.
    pub fn is_guarded(&self) -> bool {
        let (mut names, parts) = (HashSet::new(), self.from.parts());
        let nodes = parts.into_iter().filter(|part| matches!(part, Pattern::Node { .. }));
        self.when.is_some() || nodes.filter_map(Pattern::name).any(|name| !names.insert(name))
    }
}

/// The signature of one of the client's actions.
#[derive(Clone, Debug)]
pub struct Action {
    /// The names in its first rule's pattern that have values, as written. A constant is an `i64`.
    pub parameters: Vec<(String, Kind)>,
    /// What its rules' nonterminals hold.
    pub result: Kind,
}

/// A tree with nonterminals at some leaves.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// Any tree that a nonterminal derives. Leaves with one name match only one shared node, and
    /// each is paid for.
    Leaf {
        /// The name of its result.
        name: Option<String>,
        /// The nonterminal.
        nonterminal: NonterminalId,
    },
    /// One node and its operands.
    Node {
        /// The name of its constant. Nodes with one name match only equal constants.
        name: Option<String>,
        /// What the node must be.
        head: Head,
        /// As many as the operators take.
        operands: Vec<Pattern>,
    },
}

/// What a pattern asks of one node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Head {
    /// It is one of these: at least one, rising, alike in arity and in being commutative.
    pub operators: Vec<OperatorId>,
    /// Its constant is one of these.
    pub values: Ranges,
    /// All of these hold. They rise.
    pub predicates: Vec<PredicateId>,
    /// None of these holds. They rise.
    pub lacks: Vec<PredicateId>,
}

impl Head {
    /// Any node with one of these operators.
    pub fn new(operators: Vec<OperatorId>) -> Self {
        Self { operators, values: Ranges::all(), predicates: Vec::new(), lacks: Vec::new() }
    }

    /// Whether it asks for nothing but the operator.
    pub fn is_plain(&self) -> bool {
        self.values.is_all() && self.predicates.is_empty() && self.lacks.is_empty()
    }
}

/// One instruction of a rule.
#[derive(Clone, Debug)]
pub struct Emit {
    /// The instruction.
    pub instruction: InstructionId,
    /// One for each operand. For a result it is a new name, or `_`.
    pub arguments: Vec<Expr>,
}

/// An expression in an action or an encoding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    /// A number that fits in 64 bits, signed or unsigned.
    Integer(i128),
    /// An operand, or the result of an earlier instruction.
    Name(String, Kind),
    /// A constant of the target's Rust code. A type's name is capitalised to make one.
    Constant(String),
    /// A function or constructor of the target's Rust code.
    Call(String, Vec<Expr>),
}

/// A machine instruction.
#[derive(Clone, Debug)]
pub struct Instruction {
    /// Its operands.
    pub operands: Vec<Operand>,
    /// What it does to the condition flags.
    pub flags: Flags,
    /// The features that it needs, as bits.
    pub needs: u64,
    /// Its assembly text. Without one it is a sequence, whose encoder puts other instructions.
    pub asm: Option<Vec<Piece>>,
    /// A call that writes its bytes.
    pub encode: Expr,
    /// Earlier instructions that replace it when two operands, by position, get one register.
    pub instead: Vec<([usize; 2], Emit)>,
}

/// An instruction's effect on the condition flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub enum Flags {
    /// None.
    #[default]
    Keeps,
    /// It reads them.
    Reads,
    /// It overwrites some.
    Writes,
    /// It reads them and then overwrites some.
    Updates,
}

/// An operand of an instruction.
#[derive(Clone, Debug)]
pub struct Operand {
    /// Its name in `asm` and `encode`.
    pub name: String,
    /// What it is.
    pub form: Form,
}

/// What an operand is, as the register allocator sees it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// One register.
    Register(ClassId, Role, Place),
    /// A value of the Rust type with this name: a number, or something like an address.
    Field(String),
}

/// When an instruction touches a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Read before any result is written.
    Use,
    /// Read to the end, so it shares a register with no result.
    LateUse,
    /// Written after the reads.
    Def,
    /// Written from the start, so it shares a register with no input.
    EarlyDef,
}

/// Which register an operand may get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// Any of its class.
    Any,
    /// That of the input at this position.
    Reuse(usize),
    /// The one with this number.
    Fixed(u8),
}

/// Part of an instruction's assembly text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// Itself.
    Text(String),
    /// The operand at a position, with the constant that says how to print it.
    Operand(usize, Option<String>),
}

impl Form {
    /// Whether the instruction writes this operand.
    pub fn is_result(&self) -> bool {
        matches!(self, Self::Register(_, Role::Def | Role::EarlyDef, _))
    }
}

impl Pattern {
    /// Itself and every pattern inside it, parents first.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Leaf { .. } => vec![self],
            Self::Node { operands, .. } => {
                [self].into_iter().chain(operands.iter().flat_map(Self::parts)).collect()
            }
        }
    }

    /// The name of its result or its constant.
    pub fn name(&self) -> Option<&str> {
        let (Self::Leaf { name, .. } | Self::Node { name, .. }) = self;
        name.as_deref()
    }

    /// What an action can be given, in the order written: its leaves and its nodes with names. A
    /// repeated name counts only where it first stands.
    pub fn inputs(&self) -> Vec<&Self> {
        let mut names = HashSet::new();
        let mut parts = self.parts();
        parts.retain(|part| match part.name() {
            Some(name) => names.insert(name),
            None => matches!(part, Self::Leaf { .. }),
        });
        parts
    }

    /// Its nonterminals from the left, with their names.
    pub fn leaves(&self) -> Vec<(Option<&str>, NonterminalId)> {
        match self {
            Self::Leaf { name, nonterminal } => vec![(name.as_deref(), *nonterminal)],
            Self::Node { operands, .. } => operands.iter().flat_map(Self::leaves).collect(),
        }
    }
}

impl Model {
    /// A rule.
    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }

    /// Every rule with its id.
    pub fn rules(&self) -> impl Iterator<Item = (RuleId, &Rule)> {
        self.rules.iter().enumerate().map(|(index, rule)| (RuleId::at(index), rule))
    }

    /// Whether a pattern also matches with the first two operands of its root swapped.
    pub fn is_commutative(&self, pattern: &Pattern) -> bool {
        matches!(pattern, Pattern::Node { head, .. } if self.operators[head.operators[0]].commutative)
    }

    /// What a tree with this root is reduced to.
    pub fn goal(&self, root: OperatorId) -> NonterminalId {
        self.operators[root].result.and_then(|ty| self.types[ty].goal).unwrap_or(self.start)
    }

    /// `to <- pattern`, as messages show a rule.
    pub fn show_rule(&self, id: RuleId) -> String {
        let mut text = String::new();
        self.write_rule(&mut text, id);
        text
    }

    /// Appends what [`Model::show_rule`] gives.
    pub fn write_rule(&self, out: &mut String, id: RuleId) {
        let rule = self.rule(id);
        out.extend([self.nonterminals.name(rule.to), " <- "]);
        self.write_pattern(out, &rule.from, &rule.nodes, &mut 0);
        let predicates: Vec<_> = self.show_predicates(&rule.predicates, &rule.lacks).collect();
        if !predicates.is_empty() {
            out.extend(["[", &predicates.join(", "), "]"]);
        }
        rule.when.iter().for_each(|condition| out.extend([" when ", &condition.text]));
    }

    /// A pattern as a grammar would write it.
    pub fn show_pattern(&self, pattern: &Pattern) -> String {
        let mut text = String::new();
        self.write_pattern(&mut text, pattern, &[], &mut 0);
        text
    }

    /// `written` counts the parts that come before this one.
    fn write_pattern(
        &self,
        out: &mut String,
        pattern: &Pattern,
        nodes: &[(String, usize)],
        written: &mut usize,
    ) {
        let node = nodes.iter().find(|(_, position)| position == written);
        node.iter().for_each(|(name, _)| out.extend([name, " = "]));
        *written += 1;
        let (Pattern::Leaf { name, .. } | Pattern::Node { name, .. }) = pattern;
        name.iter().for_each(|name| out.extend([name, ": "]));
        match pattern {
            Pattern::Leaf { nonterminal, .. } => *out += self.nonterminals.name(*nonterminal),
            Pattern::Node { head, operands, .. } => {
                match head.operators[..] {
                    [only] if head.is_plain() => {
                        *out += self.operators.name(only);
                    }
                    _ => *out += &self.show_head(head),
                }
                for (position, operand) in operands.iter().enumerate() {
                    *out += if position == 0 { "(" } else { ", " };
                    self.write_pattern(out, operand, nodes, written);
                }
                *out += if operands.is_empty() { "" } else { ")" };
            }
        }
    }

    fn show_predicates(
        &self,
        held: &[PredicateId],
        lacked: &[PredicateId],
    ) -> impl Iterator<Item = String> {
        let held = held.iter().map(|&id| self.predicates.name(id).to_owned());
        held.chain(lacked.iter().map(|&id| format!("!{}", self.predicates.name(id))))
    }

    /// The segments that the operators' names share, and the conditions.
    pub fn show_head(&self, head: &Head) -> String {
        let mut shared: Vec<_> = self.operators.name(head.operators[0]).split('.').collect();
        for &operator in &head.operators {
            let segments = self.operators.name(operator).split('.');
            shared.truncate(segments.zip(&shared).take_while(|(a, b)| a == *b).count());
        }
        let values = (!head.values.is_all()).then(|| head.values.to_string());
        let predicates = self.show_predicates(&head.predicates, &head.lacks);
        let conditions: Vec<_> = values.into_iter().chain(predicates).collect();
        match conditions.is_empty() {
            true => shared.join("."),
            false => format!("{}[{}]", shared.join("."), conditions.join(", ")),
        }
    }
}
