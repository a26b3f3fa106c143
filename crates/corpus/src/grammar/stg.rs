//! The grammar: nonterminals and their rules.
//!
//! The paper's six forms of rule are three here, since a context is treated as a term that holds
//! the hole: the hole itself, a symbol over operands, and a context filled with something.
//!
//! Invariants: rules never change, and refer only to earlier nonterminals. No two are the same. An
//! operand is a term or the bare hole, and neither part of a fill is the bare hole.

use crate::budget::{Budget, LOOKUP, Meter};
use crate::error::Error;
use crate::grammar::canonical::Canonical;
use crate::grammar::id::Id;
use bursar_match::{Alphabet, Symbol};
use dashu_int::UBig;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// A nonterminal of one [`Stg`] that stands for a term. Two that differ can stand for the same
/// term: see [`Stg::equal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term(pub(crate) Id);

/// A nonterminal of one [`Stg`] that stands for a term with one hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Context(pub(crate) Id);

impl Context {
    /// The context that is only a hole, in every grammar.
    pub const HOLE: Self = Self(Id::HOLE);
}

/// The right side of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form<'a> {
    Hole,
    /// With the hole among its operands it is a *frame*, and the others are its *sides*.
    Apply(Symbol, &'a [Id]),
    /// The path from the top of the first part to its hole is the *spine*.
    Fill(Id, Id),
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The symbol at its root.
    pub head: Symbol,
    /// Where its parts are in [`Stg::parts`].
    start: u32,
    end: u32,
    is_fill: bool,
    pub is_context: bool,
    pub has_variables: bool,
    /// How many rules refer to it, up to 2.
    pub uses: u8,
    /// Its nodes, without the hole. This and the next stop at their type's largest value.
    pub size: u64,
    /// The length of the spine of a context; 0 for a term.
    pub depth: u64,
}

/// A [`Node`]'s size and depth, exactly.
#[derive(Clone, Debug)]
pub struct Extent {
    pub size: UBig,
    pub depth: UBig,
}

/// A singleton tree grammar. It only grows: an operation adds the nonterminals for its result.
///
/// A leaf named `_` or `?x` is a variable. Giving a grammar the nonterminals of another may panic.
#[derive(Clone, Debug)]
pub struct Stg {
    pub(crate) alphabet: Alphabet,
    nodes: Vec<Node>,
    parts: Vec<Id>,
    index: HashTable<Id>,
    /// For the nonterminals whose size does not fit in their node, once it is asked for.
    pub(crate) extents: FxHashMap<Id, Extent>,
    pub(crate) canonical: Canonical,
    pub(crate) budget: Budget,
    pub(crate) meter: Meter,
}

impl Default for Stg {
    fn default() -> Self {
        Self::with_budget(Budget::new())
    }
}

fn form<'a>(nodes: &[Node], parts: &'a [Id], id: Id) -> Form<'a> {
    let node = &nodes[id.index()];
    match parts[node.start as usize..node.end as usize] {
        _ if id == Id::HOLE => Form::Hole,
        [outer, inner] if node.is_fill => Form::Fill(outer, inner),
        ref operands => Form::Apply(node.head, operands),
    }
}

impl Stg {
    /// An empty grammar with the default budget.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty grammar.
    pub fn with_budget(budget: Budget) -> Self {
        let hole = Node {
            head: Symbol::at(0),
            start: 0,
            end: 0,
            is_fill: false,
            is_context: true,
            has_variables: false,
            uses: 0,
            size: 0,
            depth: 0,
        };
        Self {
            alphabet: Alphabet::new(),
            nodes: vec![hole],
            parts: Vec::new(),
            index: HashTable::new(),
            extents: FxHashMap::default(),
            canonical: Canonical::default(),
            budget,
            meter: Meter::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    pub(crate) fn node(&self, id: Id) -> &Node {
        &self.nodes[id.index()]
    }

    pub(crate) fn is_context(&self, id: Id) -> bool {
        self.node(id).is_context
    }

    pub(crate) fn form(&self, id: Id) -> Form<'_> {
        form(&self.nodes, &self.parts, id)
    }

    /// The nonterminals on the right side of its rule.
    pub(crate) fn parts(&self, id: Id) -> &[Id] {
        let node = self.node(id);
        &self.parts[node.start as usize..node.end as usize]
    }

    pub(crate) fn symbol(&mut self, name: &str, arity: usize) -> Result<Symbol, Error> {
        self.alphabet.intern(name, arity as u32).ok_or(Error::Symbols)
    }

    /// A symbol of a subject, where `?x` is no variable. It is kept with a space before it.
    pub(crate) fn constant(&mut self, name: &str, arity: usize) -> Result<Symbol, Error> {
        match name.starts_with('?') {
            true => self.symbol(&format!(" {name}"), arity),
            false => self.symbol(name, arity),
        }
    }

    pub(crate) fn spelling(&self, symbol: Symbol) -> &str {
        self.alphabet.name(symbol).trim_start_matches(' ')
    }

    pub(crate) fn is_wildcard(&self, symbol: Symbol) -> bool {
        self.alphabet.name(symbol) == "_"
    }

    pub(crate) fn is_variable(&self, symbol: Symbol) -> bool {
        self.is_wildcard(symbol) || self.alphabet.name(symbol).starts_with('?')
    }

    /// The variable that a nonterminal is, if it is one.
    pub(crate) fn variable(&self, id: Id) -> Option<Symbol> {
        let node = self.node(id);
        (node.has_variables && node.start == node.end).then_some(node.head)
    }

    /// A symbol over operands, of which one at most is a context.
    pub(crate) fn build(&mut self, symbol: Symbol, operands: &[Id]) -> Id {
        let open = operands.iter().position(|&id| id != Id::HOLE && self.is_context(id));
        let Some(open) = open else { return self.intern(Form::Apply(symbol, operands)) };
        let mut sides = operands.to_vec();
        sides[open] = Id::HOLE;
        let frame = self.intern(Form::Apply(symbol, &sides));
        self.plug(frame, operands[open])
    }

    /// Puts `inner` into the hole of `outer`. A term has none, and stays as it is.
    pub(crate) fn plug(&mut self, outer: Id, inner: Id) -> Id {
        match (outer, inner) {
            (Id::HOLE, _) => inner,
            _ if inner == Id::HOLE || !self.is_context(outer) => outer,
            _ => self.intern(Form::Fill(outer, inner)),
        }
    }

    /// The rule of `id`, with each part replaced.
    pub(crate) fn rebuild(&mut self, id: Id, image: impl Fn(Id) -> Id) -> Id {
        if self.parts(id).iter().all(|&part| image(part) == part) {
            return id;
        }
        match self.form(id) {
            Form::Hole => id,
            Form::Fill(outer, inner) => self.plug(image(outer), image(inner)),
            Form::Apply(symbol, operands) => {
                let operands: Vec<_> = operands.iter().map(|&operand| image(operand)).collect();
                self.build(symbol, &operands)
            }
        }
    }

    fn intern(&mut self, rule: Form<'_>) -> Id {
        let hash = FxBuildHasher.hash_one(rule);
        self.meter.steps += LOOKUP;
        if let Some(&id) = self.index.find(hash, |&id| self.form(id) == rule) {
            return id;
        }
        let (id, start) = (Id(self.nodes.len() as u32), self.parts.len() as u32);
        let mut node = Node { start, ..self.nodes[0] };
        match rule {
            Form::Hole => return Id::HOLE,
            Form::Apply(symbol, operands) => {
                self.parts.extend_from_slice(operands);
                (node.head, node.size) = (symbol, 1);
                node.is_context = operands.contains(&Id::HOLE);
                node.depth = node.is_context.into();
                node.has_variables = operands.is_empty() && self.is_variable(symbol);
            }
            Form::Fill(outer, inner) => {
                self.parts.extend([outer, inner]);
                let (outer, inner) = (self.node(outer), self.node(inner));
                (node.head, node.is_fill, node.is_context) = (outer.head, true, inner.is_context);
                if inner.is_context {
                    node.depth = outer.depth.saturating_add(inner.depth);
                }
            }
        }
        (node.end, node.uses) = (self.parts.len() as u32, 0);
        for part in &self.parts[start as usize..] {
            let part = &mut self.nodes[part.index()];
            part.uses = 2.min(part.uses + 1);
            node.size = node.size.saturating_add(part.size);
            node.has_variables |= part.has_variables;
        }
        self.meter.hold(48 + 4 * u64::from(node.end - start));
        self.nodes.push(node);
        let Self { nodes, parts, index, .. } = self;
        index.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(form(nodes, parts, id)));
        id
    }

    /// Starts a call's count of steps.
    pub(crate) fn begin(&mut self) {
        self.meter.steps = 0;
        self.canonical.restart();
    }

    pub(crate) fn used(&self) -> Meter {
        self.meter.plus(self.canonical.used())
    }

    pub(crate) fn spend(&mut self, steps: u64) -> Result<(), Error> {
        self.meter.steps += steps;
        self.check_with(0)
    }

    /// Checks the budget, with some bytes of working memory beside the grammar's own.
    pub(crate) fn check_with(&self, bytes: u64) -> Result<(), Error> {
        self.budget.check(self.used().plus(Meter { steps: 0, bytes }))
    }
}
