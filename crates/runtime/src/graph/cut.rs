//! Decides where the graph is cut into trees.
//!
//! It goes backwards, so all the uses of a value are known when its instruction is reached. A tree
//! runs where its root stands, which moves everything folded into it down to there. A value with one
//! use folds unless a *fence* lies between its instruction and that root:
//!
//! | effect | its fences |
//! | --- | --- |
//! | pure | a call, the end of the block |
//! | read | those, and whatever traps or is fixed |
//! | trap | those, and whatever reads |
//! | fixed | everything |
//!
//! Below its root a tree therefore has either reads or one trap, never both, so no order of its
//! operands can be wrong. A value that does not fold is copied if it is cheap, and else is a root.

use super::builder::Builder;
use super::ids::{Inst, Role, Value};
use super::item::{Fate, Item, List, Shape, Time, Uses, ValueInfo};
use super::operators::{ANY, Facts, OPERAND, Roles, gather};
use super::record::Cut;
use super::term::Term;
use crate::ids::{Features, Operator};
use crate::tables::Tables;
use crate::tables::graphs::Effect;
use alloc::{format, string::String, vec::Vec};
use core::fmt;
use core::hint::select_unpredictable;

/// How many later instructions are looked through for one to fuse with.
const FUSION_WINDOW: usize = 16;

/// What an instruction does: an operator of the grammar, and what else its node needs.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    operator: Operator,
    constant: i64,
    effect: Option<Effect>,
    shape: Shape,
}

impl Operation {
    /// One node, with the constant 0 and the effect that the grammar declares.
    #[inline(always)]
    pub const fn new(operator: Operator) -> Self {
        Self { operator, constant: 0, effect: None, shape: Shape::NARROW }
    }

    /// Gives the node a constant. An unsigned number or a float is given as its bits.
    #[inline(always)]
    #[must_use]
    pub const fn constant(self, constant: i64) -> Self {
        Self { constant, ..self }
    }

    /// Gives this instruction another effect than its operator's: a volatile load is
    /// [`Effect::Fixed`], say, and a division by 2 is [`Effect::Pure`].
    ///
    /// Rewrites know only the operator's effect. So in a grammar that has any, an instruction that
    /// gives a pure operator an effect stays where it is, and a rewrite that starts at it must keep
    /// that effect.
    #[inline(always)]
    #[must_use]
    pub const fn effect(self, effect: Effect) -> Self {
        Self { effect: Some(effect), ..self }
    }

    /// Has [`Client::lower`](super::Client::lower) build the instruction's nodes, and gives it this
    /// tag. The operator then only tells the cut its effect and its operands' roles. It may have any
    /// number of operands up to three.
    ///
    /// # Panics
    /// If the tag is 128 or more.
    #[inline(always)]
    #[must_use]
    pub const fn custom(self, tag: u8) -> Self {
        Self { shape: Shape::custom(tag), ..self }
    }
}

impl From<Operator> for Operation {
    #[inline(always)]
    fn from(operator: Operator) -> Self {
        Self::new(operator)
    }
}

/// An item that may fuse with an earlier one.
#[derive(Clone, Copy)]
struct Fusable {
    item: usize,
    time: Time,
    effect: Effect,
}

/// Takes the description of an instruction.
pub struct Reader<'t> {
    pub(super) builder: Builder<'t>,
    pub(super) facts: Vec<Facts>,
    /// By value, and one more that stands for a missing operand.
    pub(super) values: Vec<ValueInfo>,
    /// From the last.
    pub(super) items: Vec<Item>,
    /// The values of listed items.
    pub(super) lists: Vec<Value>,
    /// The last instruction that was refused, and why.
    pub(super) refused: Option<(Inst, String)>,
    pub(super) records: bool,
    missing: Value,
    now: Time,
    /// By effect: the nearest later fence.
    fences: [Time; 4],
    block_end: Time,
    fusable: Vec<Fusable>,
}

impl<'t> Reader<'t> {
    pub(super) fn new(tables: &'t Tables, features: Features) -> Self {
        Self {
            builder: Builder::new(tables, features),
            facts: gather(tables, features),
            values: Vec::new(),
            items: Vec::new(),
            lists: Vec::new(),
            refused: None,
            records: false,
            missing: Value(0),
            now: Time::END,
            fences: [Time::END; 4],
            block_end: Time::END,
            fusable: Vec::new(),
        }
    }

    /// The instruction gives one value: its operator's, on these operands.
    #[inline(always)]
    pub fn value(
        &mut self,
        result: Value,
        operation: impl Into<Operation>,
        operands: impl IntoIterator<Item = Value>,
    ) {
        let (operation, mut operands) = (operation.into(), operands.into_iter());
        let (info, first) = (&mut self.values[result.index()], operands.next());
        // A constant has no operand to wait for, so its node is made at once.
        if let (None, Shape::NARROW, None | Some(Effect::Pure)) =
            (first, operation.shape, operation.effect)
            && info.is_used()
            && let Some(term) = self.builder.constant(operation.operator, operation.constant)
        {
            info.term = term;
            return;
        }
        let Some(facts) = self.facts.get(operation.operator.index()) else {
            return self.refuse_operator(operation.operator);
        };
        let effect = match operation.effect {
            Some(Effect::Read | Effect::Trap) if facts.is_pure_to_rewrites => Effect::Fixed,
            refined => refined.unwrap_or(facts.effect),
        };
        if !info.is_used() && effect <= Effect::Read {
            return;
        }

        let (mut fate, mut usage, mut within) =
            (Fate::Fold, (Uses::ONE, info.used_at), info.roles & facts.within);
        let last_use = info.used_at;
        if (info.uses != Uses::ONE) | (last_use < self.fences[effect as usize]) {
            let is_nearby = last_use >= self.fences[Effect::Pure as usize];
            if facts.cheap[usize::from(is_nearby)] & info.roles != 0 && effect == Effect::Pure {
                fate = if is_nearby { Fate::CopyNearby } else { Fate::Copy };
            } else {
                (fate, within) = (Fate::Root, 0);
            }
            usage.1 = self.now;
            if self.records {
                info.cut = Some(why_cut(info, effect, is_nearby, self.block_end));
            }
        }
        let mut item = Item { result, fate, ..self.item(operation) };
        let roles = &facts.roles[usize::from(within != 0)];
        let count =
            note_operands(&mut self.values, &mut item, (roles, usage), first, &mut operands);
        if matches!(fate, Fate::Copy | Fate::CopyNearby) {
            // Nothing folds into a copy. But where only a leaf makes it cheap, any other operand
            // makes it a root, and so may fold.
            let leaves = facts.leaves[usize::from(fate == Fate::CopyNearby)];
            usage = (Uses::SEVERAL, last_use);
            for position in 0..count {
                if leaves >> position & 1 == 0 {
                    self.values[item.operands[usize::from(position)].index()]
                        .note(Roles::MAX, usage);
                }
            }
        }
        let Facts { arity, may_fuse, is_sealed, .. } = *facts;
        let item = self.complete(item, (count, arity), usage, operands);
        if may_fuse && item.shape == Shape::NARROW && matches!(effect, Effect::Pure | Effect::Trap)
        {
            return self.fuse(item, effect);
        }
        self.items.push(item);
        self.raise_fences(effect, is_sealed);
    }

    /// The instruction gives no value. It stays where it is.
    #[inline(always)]
    pub fn statement(
        &mut self,
        operation: impl Into<Operation>,
        operands: impl IntoIterator<Item = Value>,
    ) {
        if let Some(item) = self.root(operation.into(), operands) {
            self.items.push(item);
        }
    }

    /// The instruction is a statement that also takes any number of `arguments` and gives any number
    /// of `results`, all in registers: a call, a return, or an addition that gives its carry. Its
    /// action finds them in its [`Origin`](super::Origin). Nothing is folded past it.
    #[inline(always)]
    pub fn call(
        &mut self,
        operation: impl Into<Operation>,
        operands: impl IntoIterator<Item = Value>,
        arguments: impl IntoIterator<Item = Value>,
        results: impl IntoIterator<Item = Value>,
    ) {
        let Some(mut item) = self.root(operation.into(), operands) else { return };
        self.fences[Effect::Pure as usize] = self.now;
        if item.shape.tag().is_some() {
            for argument in arguments {
                self.pass(argument, self.now);
            }
        } else {
            let mut list = self.list_of(&item);
            for argument in arguments {
                self.pass(argument, self.now);
                self.lists.push(argument);
                list.counts[1] += 1;
            }
            let before = self.lists.len();
            self.lists.extend(results);
            list.counts[2] = (self.lists.len() - before) as u32;
            item = item.with_list(list);
        }
        self.items.push(item);
    }

    /// The instruction cannot be selected. The function then gets an error with the cause
    /// [`Malformed`](crate::Cause::Malformed), for the last such instruction.
    #[cold]
    pub fn refuse(&mut self, why: impl fmt::Display) {
        let inst = self.inst();
        self.refused.get_or_insert_with(|| (inst, format!("{why}")));
    }

    /// Whether a result of this instruction has a use.
    #[inline(always)]
    pub fn is_used(&self, value: Value) -> bool {
        self.values[value.index()].is_used()
    }

    /// Whether every use of a result of this instruction has a role.
    #[inline(always)]
    pub fn is_only(&self, value: Value, role: Role) -> bool {
        self.values[value.index()].roles >> role.0 & 1 != 0
    }

    #[inline(always)]
    fn inst(&self) -> Inst {
        Inst(self.builder.forest.origin)
    }

    #[inline(always)]
    fn item(&self, Operation { operator, constant, shape, .. }: Operation) -> Item {
        Item {
            constant,
            inst: self.inst(),
            operands: [self.missing; 3],
            result: self.missing,
            operator,
            shape,
            fate: Fate::Statement,
        }
    }

    /// The item of a statement.
    #[inline(always)]
    fn root(&mut self, operation: Operation, all: impl IntoIterator<Item = Value>) -> Option<Item> {
        let Some(facts) = self.facts.get(operation.operator.index()) else {
            self.refuse_operator(operation.operator);
            return None;
        };
        let (mut item, mut all, usage) =
            (self.item(operation), all.into_iter(), (Uses::ONE, self.now));
        let count = note_operands(
            &mut self.values,
            &mut item,
            (&facts.roles[0], usage),
            all.next(),
            &mut all,
        );
        let Facts { arity, is_sealed, .. } = *facts;
        self.raise_fences(Effect::Fixed, is_sealed);
        Some(self.complete(item, (count, arity), usage, all))
    }

    /// Gives an item that has `count` operands the rest of them, and checks their number.
    #[inline(always)]
    fn complete(
        &mut self,
        item: Item,
        (count, arity): (u8, u8),
        usage: (Uses, Time),
        rest: impl Iterator<Item = Value>,
    ) -> Item {
        if count > 2 {
            return self.wide(item, usage, rest);
        }
        if item.shape == Shape::NARROW && count != arity {
            self.refuse_operands(item.operator, count.into());
        }
        item
    }

    /// Completes an item that has three operands so far.
    #[inline(never)]
    fn wide(
        &mut self,
        item: Item,
        usage: (Uses, Time),
        mut rest: impl Iterator<Item = Value>,
    ) -> Item {
        if item.shape.tag().is_some() {
            if rest.next().is_some() {
                self.refuse("a custom operation has more than three operands");
            }
            return item;
        }
        let start = self.lists.len();
        self.lists.extend(item.operands);
        for operand in rest {
            self.values[operand.index()].note(ANY | OPERAND, usage);
            self.lists.push(operand);
        }
        let (count, results) = ((self.lists.len() - start) as u32, item.result != self.missing);
        self.lists.extend(results.then_some(item.result));
        if count != self.facts[item.operator.index()].arity.into() {
            self.refuse_operands(item.operator, count);
        }
        item.with_list(List { start: start as u32, counts: [count, 0, results.into()] })
    }

    /// The list of a statement's operands, at the end of `lists`.
    fn list_of(&mut self, item: &Item) -> List {
        if item.shape == Shape::LISTED {
            return item.list();
        }
        let start = self.lists.len();
        self.lists.extend(item.given_operands(self.missing));
        List { start: start as u32, counts: [(self.lists.len() - start) as u32, 0, 0] }
    }

    /// Counts a use of a value that must be in a register.
    #[inline(always)]
    pub(super) fn pass(&mut self, value: Value, at: Time) {
        self.values[value.index()].note(ANY, (Uses::SEVERAL, at));
    }

    /// The instruction being read has this effect. The fences of a sealed one stand just before it.
    #[inline(always)]
    fn raise_fences(&mut self, effect: Effect, is_sealed: bool) {
        if effect != Effect::Pure {
            let [_, read, trap, _] = &mut self.fences;
            *trap = Time(self.now.0 + u32::from(is_sealed));
            *read = select_unpredictable(effect == Effect::Read, *read, *trap);
        }
    }

    /// Adds an item, as one with a later item that has the same operands if there is one. That
    /// moves the later one up to here, which a trap may do only if it passes no other effect.
    #[inline(never)]
    fn fuse(&mut self, mut item: Item, mut effect: Effect) {
        let (tables, features) = (self.builder.forest.tables(), self.builder.forest.features());
        let fusions = &tables.layout().graphs.fusions;
        let can_rise = |later: &Fusable| match later.effect {
            Effect::Pure => later.time >= self.fences[Effect::Pure as usize],
            Effect::Trap => later.time == self.fences[Effect::Trap as usize],
            Effect::Read | Effect::Fixed => false,
        };
        let mut window = self.fusable.iter().rev().take(FUSION_WINDOW).filter(|l| can_rise(l));
        let found = window.find_map(|later| {
            let other = &self.items[later.item];
            let is_alike = (other.shape, other.operands, other.constant)
                == (Shape::NARROW, item.operands, item.constant);
            fusions.iter().filter(|one| is_alike && tables.allows(one.whole, features)).find_map(
                |fusion| {
                    let orders = [[&item, other], [other, &item]];
                    let parts =
                        orders.into_iter().find(|o| o.map(|p| p.operator) == fusion.parts)?;
                    Some((*later, fusion.whole, parts.map(|part| part.result)))
                },
            )
        });
        match found {
            Some((later, whole, results)) => {
                self.items[later.item].shape = Shape::FUSED;
                effect = effect.max(later.effect);
                let mut list = self.list_of(&item);
                self.lists.extend(results);
                list.counts[2] = 2;
                item = Item { operator: whole, fate: Fate::Statement, ..item.with_list(list) };
            }
            None => self.fusable.push(Fusable { item: self.items.len(), time: self.now, effect }),
        }
        self.raise_fences(effect, self.facts[item.operator.index()].is_sealed);
        self.items.push(item);
    }

    #[cold]
    fn refuse_operator(&mut self, operator: Operator) {
        self.refuse(format_args!("the grammar has no operator {}", operator.index()));
    }

    #[cold]
    fn refuse_operands(&mut self, operator: Operator, count: u32) {
        let tables = self.builder.forest.tables();
        let (name, arity) = (tables.operator_name(operator), tables.arity(operator));
        self.refuse(format_args!("`{name}` has arity {arity}, but is given {count} operands"));
    }

    pub(super) fn start_function(&mut self, values: usize) {
        self.builder.forest.clear();
        // Statements and leaves have nodes too. One more value stands for a missing operand.
        self.builder.forest.reserve(values + values / 4);
        self.values.clear();
        self.values.reserve(values + 1);
        self.values.resize(values, ValueInfo::UNUSED);
        self.values.push(ValueInfo { term: Term::MISSING, ..ValueInfo::UNUSED });
        self.items.clear();
        self.lists.clear();
        (self.missing, self.now, self.refused) = (Value(values as u32), Time::END, None);
        self.fences[Effect::Fixed as usize] = Time::START;
    }

    /// The instructions that follow are of the block before.
    #[inline(always)]
    pub(super) fn start_block(&mut self) {
        self.block_end = Time(self.now.0 + 1);
        self.fences[..Effect::Fixed as usize].fill(self.block_end);
        self.fusable.clear();
    }

    #[inline(always)]
    pub(super) fn start_instruction(&mut self, inst: Inst) {
        self.now.0 += 1;
        self.builder.forest.origin = inst.0;
    }

    /// Adds the place before the branch that ends a block, whose items start here.
    pub(super) fn mark_branch(&mut self, first: usize) {
        if let Some(&branch) = self.items.get(first) {
            self.items.insert(first + 1, Item { shape: Shape::BEFORE_BRANCH, ..branch });
        }
    }
}

/// Counts the uses of an item's first three operands, puts them in it, and says how many there are.
#[inline(always)]
fn note_operands(
    values: &mut [ValueInfo],
    item: &mut Item,
    (roles, usage): (&[Roles; 3], (Uses, Time)),
    first: Option<Value>,
    rest: &mut impl Iterator<Item = Value>,
) -> u8 {
    for (position, &role) in roles.iter().enumerate() {
        let Some(operand) = (if position == 0 { first } else { rest.next() }) else {
            return position as u8;
        };
        values[operand.index()].note(role, usage);
        item.operands[position] = operand;
    }
    3
}

/// Why a value does not fold.
#[cold]
fn why_cut(info: &ValueInfo, effect: Effect, is_nearby: bool, block_end: Time) -> Cut {
    match effect {
        Effect::Fixed => Cut::Fixed,
        _ if !info.is_used() => Cut::Unused,
        _ if info.roles & OPERAND == 0 => Cut::Passed,
        _ if info.uses != Uses::ONE => Cut::Shared,
        _ if info.used_at < block_end => Cut::OtherBlock,
        _ if !is_nearby => Cut::Call,
        Effect::Trap => Cut::Access,
        Effect::Pure | Effect::Read => Cut::Write,
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("inst", &self.inst()).finish_non_exhaustive()
    }
}
