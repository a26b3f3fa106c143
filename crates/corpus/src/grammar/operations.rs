//! The paper's grammar extensions (its lemma 2.5), and equality.
//!
//! Each adds a number of rules that is polynomial in the grammar's size. Cutting a context keeps the
//! shape of its rules, so its parts are no deeper as grammars than it was.

use crate::budget::{LOOKUP, arithmetic};
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::position::{Position, Segment};
use crate::grammar::stg::{Context, Form, Stg, Term};
use crate::natural::Natural;
use bursar_match::Symbol;
use bursar_match::raw::is_name;
use dashu_int::UBig;
use dashu_int::ops::BitTest;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The variables of a nonterminal, each with how often it occurs, up to [`u64::MAX`].
pub type Variables = IndexMap<Symbol, u64, FxBuildHasher>;

/// The way to a node, which ends in the node's own subterm.
struct Descent {
    /// From the top.
    contexts: Vec<Id>,
    end: Id,
}

impl Stg {
    /// A symbol over operands. A name is any run of characters other than spaces and `(),#`.
    pub fn apply(&mut self, name: &str, operands: &[Term]) -> Result<Term, Error> {
        self.named(name, &Vec::from_iter(operands.iter().map(|operand| operand.0))).map(Term)
    }

    /// A symbol over some operands, the hole, and some more.
    pub fn frame(&mut self, name: &str, before: &[Term], after: &[Term]) -> Result<Context, Error> {
        let operands = before.iter().map(|side| side.0).chain([Id::HOLE]);
        self.named(name, &Vec::from_iter(operands.chain(after.iter().map(|side| side.0))))
            .map(Context)
    }

    fn named(&mut self, name: &str, operands: &[Id]) -> Result<Id, Error> {
        let is_variable = name == "_" || name.starts_with('?');
        let is_spelled = !name.is_empty() && name != "?" && name.chars().all(is_name);
        if !is_spelled || (is_variable && !operands.is_empty()) {
            return Err(Error::Name(name.to_owned()));
        }
        self.begin();
        let symbol = self.symbol(name, operands.len())?;
        let id = self.build(symbol, operands);
        self.spend(0).map(|()| id)
    }

    /// A context with a term in its hole.
    pub fn fill(&mut self, context: Context, term: Term) -> Term {
        Term(self.plug(context.0, term.0))
    }

    /// A context with another in its hole.
    pub fn concat(&mut self, outer: Context, inner: Context) -> Context {
        Context(self.plug(outer.0, inner.0))
    }

    /// So many copies of a context, each in the hole of the last.
    pub fn power(&mut self, context: Context, copies: &Natural) -> Result<Context, Error> {
        self.begin();
        self.repeat(context.0, &copies.0, |_| {}).map(Context)
    }

    /// A context down to a depth on the way to its hole.
    pub fn prefix(&mut self, context: Context, depth: &Natural) -> Result<Context, Error> {
        self.begin();
        self.split(context.0, &depth.0).map(|(upper, _)| Context(upper))
    }

    /// What [`Stg::prefix`] leaves of a context.
    pub fn suffix(&mut self, context: Context, depth: &Natural) -> Result<Context, Error> {
        self.begin();
        self.split(context.0, &depth.0).map(|(_, lower)| Context(lower))
    }

    /// The term at a position.
    pub fn subterm(&mut self, term: Term, position: Position) -> Result<Term, Error> {
        self.begin();
        self.at(term.0, position).map(Term)
    }

    /// A term with a hole in place of what is at a position.
    pub fn subcontext(&mut self, term: Term, position: Position) -> Result<Context, Error> {
        self.begin();
        let mut contexts = self.descend(term.0, position)?.contexts;
        while contexts.len() > 1 {
            let pairs = contexts.chunks(2);
            contexts = pairs.map(|p| self.plug(p[0], *p.get(1).unwrap_or(&Id::HOLE))).collect();
        }
        Ok(Context(contexts.pop().unwrap_or(Id::HOLE)))
    }

    /// A term with some variables, named as in `?x`, all replaced at once.
    pub fn instantiate(&mut self, term: Term, values: &[(&str, Term)]) -> Result<Term, Error> {
        self.begin();
        let mut bound = FxHashMap::default();
        for &(name, value) in values {
            bound.insert(self.symbol(name, 0)?, value.0);
        }
        self.substitute(term.0, |variable| bound.get(&variable).copied()).map(Term)
    }

    /// Whether two nonterminals stand for the same term.
    pub fn equal(&mut self, a: Term, b: Term) -> Result<bool, Error> {
        self.begin();
        self.same(a.0, b.0)
    }

    /// Whether two nonterminals stand for the same context.
    pub fn equal_contexts(&mut self, a: Context, b: Context) -> Result<bool, Error> {
        self.begin();
        self.same(a.0, b.0)
    }

    /// Where a context has its hole.
    pub fn hole(&mut self, context: Context) -> Result<Position, Error> {
        self.begin();
        self.spine(context.0)
    }

    /// The number of nodes in some terms together.
    pub fn size(&mut self, terms: &[Term]) -> Result<Natural, Error> {
        self.begin();
        let mut nodes = UBig::ZERO;
        self.weigh(&ids(terms), |stg, id, copies| {
            if let Form::Apply(..) = stg.form(id) {
                nodes += copies;
            }
        })?;
        Ok(Natural(nodes))
    }

    /// A power of a context. `made` is given each nonterminal on the way, all of them powers too.
    pub(crate) fn repeat(
        &mut self,
        context: Id,
        copies: &UBig,
        mut made: impl FnMut(Id),
    ) -> Result<Id, Error> {
        let mut power = Id::HOLE;
        for bit in (0..copies.bit_len()).rev() {
            power = self.plug(power, power);
            made(power);
            if copies.bit(bit) {
                power = self.plug(power, context);
                made(power);
            }
            self.spend(0)?;
        }
        Ok(power)
    }

    /// Cuts a context, or a term that is a fill, at a depth on its spine.
    pub(crate) fn split(&mut self, mut id: Id, depth: &UBig) -> Result<(Id, Id), Error> {
        let (mut rest, mut above, mut below) = (depth.clone(), Vec::new(), Vec::new());
        let (mut upper, mut lower) = loop {
            self.spend(arithmetic(&rest))?;
            match self.form(id) {
                _ if rest.is_zero() => break (Id::HOLE, id),
                Form::Apply(..) if rest.is_one() && self.is_context(id) => break (id, Id::HOLE),
                Form::Hole | Form::Apply(..) => return Err(Error::Position),
                Form::Fill(outer, inner) => {
                    let length = self.depth_of(outer)?;
                    if rest < length {
                        below.push(inner);
                        id = outer;
                    } else {
                        above.push(outer);
                        rest -= length;
                        id = inner;
                    }
                }
            }
        };
        above.into_iter().rev().for_each(|outer| upper = self.plug(outer, upper));
        below.into_iter().rev().for_each(|inner| lower = self.plug(lower, inner));
        Ok((upper, lower))
    }

    /// The operands of the root of anything but the bare hole.
    pub(crate) fn operands(&mut self, id: Id) -> Result<Vec<Id>, Error> {
        if let Form::Apply(_, operands) = self.form(id) {
            return Ok(operands.to_vec());
        }
        let (frame, rest) = self.split(id, &UBig::ONE)?;
        Ok(self.parts(frame).iter().map(|&o| if o == Id::HOLE { rest } else { o }).collect())
    }

    /// What is at a position: a context, if the hole is below it.
    pub(crate) fn at(&mut self, id: Id, position: Position) -> Result<Id, Error> {
        Ok(self.descend(id, position)?.end)
    }

    fn descend(&mut self, id: Id, position: Position) -> Result<Descent, Error> {
        let mut descent = Descent { contexts: Vec::new(), end: id };
        let Some(path) = position.0 else { return Ok(descent) };
        let mut done = UBig::ZERO;
        while done < *self.canonical.paths.length(path) {
            if let Form::Fill(outer, _) = self.form(descent.end)
                && let Position(Some(spine)) = self.spine(outer)?
            {
                let shared = self.canonical.paths.agreement((spine, &UBig::ZERO), (path, &done));
                if !shared.is_zero() {
                    let (upper, lower) = self.split(descent.end, &shared)?;
                    descent.contexts.push(upper);
                    descent.end = lower;
                    done += shared;
                    continue;
                }
            }
            let way = self.canonical.paths.letter_at(path, &done) as usize;
            let (symbol, mut operands) = (self.node(descent.end).head, self.operands(descent.end)?);
            let operand = operands.get_mut(way).ok_or(Error::Position)?;
            descent.end = std::mem::replace(operand, Id::HOLE);
            if !self.is_context(id) {
                descent.contexts.push(self.build(symbol, &operands));
            }
            done += 1u8;
            self.spend(LOOKUP)?;
        }
        Ok(descent)
    }

    fn with_variables(&mut self, id: Id) -> Vec<Id> {
        self.below(id, |stg, id| stg.node(id).has_variables)
    }

    pub(crate) fn variables(&mut self, root: Id) -> Variables {
        let (mut copies, mut variables) = (FxHashMap::from_iter([(root, 1)]), Variables::default());
        for id in self.with_variables(root).into_iter().rev() {
            let own: u64 = copies[&id];
            variables.extend(self.variable(id).map(|variable| (variable, own)));
            for &part in self.parts(id) {
                let count = copies.entry(part).or_default();
                *count = count.saturating_add(own);
            }
        }
        variables
    }

    /// Replaces variables. A value may be a context only for a variable that occurs once, in a term.
    pub(crate) fn substitute(
        &mut self,
        root: Id,
        value: impl Fn(Symbol) -> Option<Id>,
    ) -> Result<Id, Error> {
        // A context in a side of a frame would make a second hole, so the way to it becomes the spine.
        let open = self.variables(root).into_keys().find_map(|variable| {
            value(variable).filter(|&id| self.is_context(id)).map(|id| (variable, id))
        });
        let (root, inner) = match open {
            Some((variable, inner)) => {
                let position = self.find(root, variable)?;
                let contexts = self.descend(root, position)?.contexts;
                (contexts.into_iter().fold(Id::HOLE, |upper, next| self.plug(upper, next)), inner)
            }
            None => (root, Id::HOLE),
        };
        let mut images = FxHashMap::default();
        for id in self.with_variables(root) {
            let image = match self.variable(id) {
                Some(variable) => value(variable).unwrap_or(id),
                None => self.rebuild(id, |part| *images.get(&part).unwrap_or(&part)),
            };
            images.insert(id, image);
            self.spend(LOOKUP)?;
        }
        Ok(self.plug(*images.get(&root).unwrap_or(&root), inner))
    }

    /// A position of a variable that occurs in `root`.
    pub(crate) fn find(&mut self, root: Id, variable: Symbol) -> Result<Position, Error> {
        let mut holders = rustc_hash::FxHashSet::default();
        for id in self.with_variables(root) {
            let is_it = self.variable(id) == Some(variable);
            if is_it || self.parts(id).iter().any(|part| holders.contains(part)) {
                holders.insert(id);
            }
        }
        let (mut steps, mut id) = (Vec::new(), root);
        while let Some(part) = self.parts(id).iter().position(|part| holders.contains(part)) {
            match self.form(id) {
                Form::Fill(outer, _) => {
                    steps.extend((part == 1).then_some(Segment::Through(outer)))
                }
                _ => steps.push(Segment::Operand(part)),
            }
            id = self.parts(id)[part];
        }
        self.extend(Position::ROOT, &steps)
    }

    /// Copies nonterminals from a grammar whose alphabet is the start of this one's.
    pub(crate) fn import(&mut self, from: &mut Self, roots: &[Id]) -> Vec<Id> {
        let mut images = vec![Id::HOLE; from.len()];
        for id in from.live(roots.iter().copied()) {
            let parts: Vec<_> = from.parts(id).iter().map(|part| images[part.index()]).collect();
            images[id.index()] = match from.form(id) {
                Form::Apply(symbol, _) => self.build(symbol, &parts),
                _ => self.plug(parts[0], parts[1]),
            };
        }
        roots.iter().map(|root| images[root.index()]).collect()
    }
}

pub fn ids(terms: &[Term]) -> Vec<Id> {
    terms.iter().map(|term| term.0).collect()
}
