//! Tables as bytes, in a form that does not depend on the machine that wrote them.
//!
//! The order of the fields below *is* the format. Each version adds fields at the end, and tables
//! are written in the oldest version that holds them.
//!
//! | version | adds | for |
//! | --- | --- | --- |
//! | 1 | the layout | the `tables` engine |
//! | 2 | the method | the other engines |
//! | 3 | rewrites | tables that have some |
//! | 4 | guards and graphs | tables that have either, or a rewrite with `!predicate` |
//! | 5 | the decomposition, and what is labelled on demand | tables that have either |
//!
//! A change to the fields or to their meaning needs a new version, and a reader that still opens
//! the old. Loading never allocates ahead of the bytes that it has read, so its time and memory are
//! proportional to the file.

use super::validate;
use crate::ids::{Nonterminal, Operator, Predicate, Rule, Type};
use crate::tables::Tables;
use crate::tables::engines::{
    BaseRule, Block, Chain, Group, Link, Matched, Method, Parts, Rival, Rules, Slot, Use, Views,
};
use crate::tables::graphs::{
    Cheap, CheapOperand, Effect, Fusion, Graphs, Signature, Use as RoleUse, ValueType,
};
use crate::tables::layout::{
    Binding, Conditions, Decomposition, Guard, Layout, Leaf, Maybe, Mu, Name, OperatorEntry, Path,
    Production, Row, RuleEntry, Run, State, Steps, Table, Test, Transition,
};
use crate::tables::on_demand::{Answer, Asking, BaseNeeds, ChainNeeds, OnDemand};
use crate::tables::rewrites::{
    Check, Decision, Edge, Entry, Event, Expression, Form, Function, Interval, Made, Part,
    Rewrites, Shape, Shared, Traits,
};
use alloc::vec::Vec;
use core::fmt;

const MAGIC: &[u8; 8] = b"bursar\0\x1a";
const WITHOUT_METHOD: u32 = 1;
const WITH_METHOD: u32 = 2;
const WITH_REWRITES: u32 = 3;
const WITH_GRAPHS: u32 = 4;
const NEWEST: u32 = 5;

/// Why bytes are not tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadError {
    /// They do not start as saved tables do.
    NotTables,
    /// They have this format version, which this crate does not read.
    Version(u32),
    /// They were cut short or changed after they were saved.
    Damaged,
    /// Their checksum is right, but they break this rule of the format.
    Invalid(&'static str),
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotTables => f.write_str("these are not saved bursar tables"),
            Self::Version(found) => write!(
                f,
                "the tables have format version {found}; this bursar reads up to {NEWEST}"
            ),
            Self::Damaged => f.write_str("the tables are cut short or damaged"),
            Self::Invalid(problem) => write!(f, "the tables are invalid: {problem}"),
        }
    }
}

impl core::error::Error for LoadError {}

impl Tables {
    /// The tables in their saved form. Equal tables give equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        let (layout, version) = (self.layout(), version(self.layout()));
        version.put(&mut bytes);
        layout.put(&mut bytes);
        if version >= WITH_METHOD {
            layout.method.put(&mut bytes);
        }
        if version >= WITH_REWRITES {
            layout.rewrites.put(&mut bytes);
        }
        if version >= WITH_GRAPHS {
            layout.guards.put(&mut bytes);
            layout.graphs.put(&mut bytes);
        }
        if version >= NEWEST {
            layout.decomposition.put(&mut bytes);
            layout.on_demand.put(&mut bytes);
        }
        checksum(&bytes).put(&mut bytes);
        bytes
    }

    /// Loads saved tables. Whatever the bytes, tables that are accepted cannot make labelling or
    /// reducing panic or run for ever.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> {
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(LoadError::NotTables)?;
        let version = u32::take(&mut rest).ok_or(LoadError::Damaged)?;
        if !(WITHOUT_METHOD..=NEWEST).contains(&version) {
            return Err(LoadError::Version(version));
        }
        let (mut body, sum) = rest.split_last_chunk().ok_or(LoadError::Damaged)?;
        if u64::from_le_bytes(*sum) != checksum(&bytes[..bytes.len() - sum.len()]) {
            return Err(LoadError::Damaged);
        }
        let layout = Layout::take(&mut body).and_then(|mut layout| {
            if version >= WITH_METHOD {
                layout.method = Method::take(&mut body)?;
            }
            if version >= WITH_REWRITES {
                layout.rewrites = Rewrites::take(&mut body)?;
            }
            if version >= WITH_GRAPHS {
                (layout.guards, layout.graphs) = (Saved::take(&mut body)?, Saved::take(&mut body)?);
            }
            if version >= NEWEST {
                layout.decomposition = Saved::take(&mut body)?;
                layout.on_demand = Saved::take(&mut body)?;
            }
            body.is_empty().then_some(layout)
        });
        let layout = layout.ok_or(LoadError::Invalid("the arrays do not make up the file"))?;
        validate::layout(&layout).map_err(LoadError::Invalid)?;
        Ok(Self::from_layout(layout))
    }
}

/// The oldest format version that can hold some tables, so that the most readers open them.
fn version(layout: &Layout) -> u32 {
    let rewrites = &layout.rewrites.entries;
    let mut checks = rewrites.iter().flat_map(|entry| &*entry.checks);
    let negates = checks.any(|check| matches!(check, Check::Lacks(..)));
    if layout.decomposition != Decomposition::default() || layout.on_demand != OnDemand::NONE {
        NEWEST
    } else if negates || !layout.guards.is_empty() || layout.graphs != Graphs::NONE {
        WITH_GRAPHS
    } else if !rewrites.is_empty() {
        WITH_REWRITES
    } else if layout.method != Method::Tables {
        WITH_METHOD
    } else {
        WITHOUT_METHOD
    }
}

/// FNV-1a.
fn checksum(bytes: &[u8]) -> u64 {
    let mix = |sum: u64, &byte: &u8| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

/// A value with a saved form of at least one byte.
trait Saved: Sized {
    fn put(&self, bytes: &mut Vec<u8>);
    fn take(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($ty:ty),*) => {$(
        impl Saved for $ty {
            fn put(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let (first, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*first))
            }
        }
    )*};
}

macro_rules! structs {
    ($($ty:ident { $($field:tt),* $(; $unsaved:ident: $value:expr)* })*) => {$(
        impl Saved for $ty {
            fn put(&self, bytes: &mut Vec<u8>) {
                $(self.$field.put(bytes);)*
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Saved::take(bytes)?,)* $($unsaved: $value,)* })
            }
        }
    )*};
}

macro_rules! enums {
    ($($ty:ident { $($tag:literal => $variant:ident($($field:ident),*)),* })*) => {$(
        impl Saved for $ty {
            fn put(&self, bytes: &mut Vec<u8>) {
                match self {$(
                    Self::$variant($($field),*) => {
                        bytes.push($tag);
                        $($field.put(bytes);)*
                    }
                )*}
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                match u8::take(bytes)? {
                    $($tag => {
                        $(let $field = Saved::take(bytes)?;)*
                        Some(Self::$variant($($field),*))
                    })*
                    _ => None,
                }
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, i64);

structs! {
    Layout {
        operators, conditions, bounds, near, tests, transitions, mu, pitch, theta, rows, choices,
        productions, leaves, bindings, positions, constants, flags, rules, words,
        operator_names, nonterminal_names, predicate_names,
        feature_names; guards: Table::default(); graphs: Default::default(); method: Method::Tables;
        rewrites: Rewrites::default(); decomposition: Decomposition::default();
        on_demand: OnDemand::NONE
    }
    Decomposition { steps, classes, columns, cells }
    Steps { narrow, factored, numbered, shared_rows }
    OperatorEntry { first, arity, goal, conditions }
    Conditions { bounds, near, tests }
    Row { template, own }
    Transition { theta, mu }
    State { class, choice }
    Production { rule, repeats, cost, leaves }
    Leaf { path, goal }
    Binding { positions, constants }
    RuleEntry { nonterminal, cost, number, template, action, source, text; spare: 0 }
    Rules { symbols, terminals, groups, members, base, allowed, conversions, chains }
    Group { members, allowed, slots }
    BaseRule { to, slots, production }
    Chain { to, production, conditional }
    Views { cache_bytes, slots, views, uses, rivals }
    Use { symbol, rivals }
    Rival { symbol, margin }
    Parts { count, linear, groups, blocks, slots, links, cells, lanes, starts, matched }
    Block { theta, slots, lane, join, width }
    Slot { links, stride }
    Link { lane, mu, join, width }
    Matched { to, production }
    Rewrites { depth, operators, owners, states, entries }
    Traits { start, has_effect, get, set }
    Edge { first, last, to }
    Entry { needs, unless, checks, expressions, parts, after, forms, source, text }
    Form { paths, before }
    Made { operator, constant, shape, origin }
    Shape { allowed, predicates, operands }
    Guard { paths, expressions }
    Graphs { operators, types, role_names, uses, cheap, fusions }
    Signature { effect, result, only_with }
    ValueType { name, goal, leaves }
    RoleUse { operator, position, role, within }
    Cheap { operator, values, operands, role, nearby }
    CheapOperand { position, operators, values }
    Fusion { parts, whole }
    OnDemand { operators, base, chains, is_cost, costs, lazy }
    Asking { rules, lists }
    BaseNeeds { values, answers }
    ChainNeeds { production, answers }
    Answer { test, holds }
    Type { 0 }
    Interval { 0, 1 }
    Operator { 0 }
    Run { start, len }
    Path { 0 }
    Nonterminal { 0 }
    Predicate { 0 }
    Rule { 0 }
}

enums! {
    Test { 0 => Feature(bit), 1 => Predicate(predicate), 2 => Same(a, b), 3 => Redex(state), 4 => When(guard) }
    Decision { 0 => Read(path, edges, otherwise), 1 => Try(rewrite, form, otherwise) }
    Check { 0 => Within(place, set), 1 => Holds(place, predicate), 2 => Same(a, b), 3 => When(at), 4 => Lacks(place, predicate) }
    Expression { 0 => Number(number), 1 => Constant(place), 2 => Apply(function, a, b, c) }
    Part { 0 => Matched(place), 1 => Shared(part), 2 => Node(made) }
    Event { 0 => Effect(effect), 1 => Tree(place) }
    Mu { 1 => U8(entries), 2 => U16(entries), 4 => U32(entries) }
}

impl Saved for Method {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push(match self {
            Self::Tables => 0,
            Self::Lazy(..) => 1,
            Self::Split(..) => 2,
            Self::Naive(_) => 3,
        });
        self.rules().inspect(|rules| rules.put(bytes));
        match self {
            Self::Lazy(_, views) => views.put(bytes),
            Self::Split(_, parts) => parts.put(bytes),
            Self::Tables | Self::Naive(_) => {}
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        match u8::take(bytes)? {
            0 => Some(Self::Tables),
            1 => Some(Self::Lazy(Rules::take(bytes)?, Views::take(bytes)?)),
            2 => Some(Self::Split(Rules::take(bytes)?, Parts::take(bytes)?)),
            3 => Some(Self::Naive(Rules::take(bytes)?)),
            _ => None,
        }
    }
}

impl Saved for Function {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push(*self as u8);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Self::ALL.get(usize::from(u8::take(bytes)?)).map(|&(function, ..)| function)
    }
}

impl Saved for Effect {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push(match self {
            Self::Pure => 0,
            Self::Read => 1,
            Self::Trap => 2,
            Self::Fixed => 3,
        });
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        [Self::Pure, Self::Read, Self::Trap, Self::Fixed]
            .get(usize::from(u8::take(bytes)?))
            .copied()
    }
}

impl Saved for bool {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.push((*self).into());
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        u8::take(bytes).filter(|&byte| byte < 2).map(|byte| byte == 1)
    }
}

impl<T: Saved> Saved for [T; 2] {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|entry| entry.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some([T::take(bytes)?, T::take(bytes)?])
    }
}

impl<T: Saved> Saved for Option<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.is_some().put(bytes);
        self.iter().for_each(|value| value.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        if bool::take(bytes)? { T::take(bytes).map(Some) } else { Some(None) }
    }
}

impl<T: Saved + Copy + Default> Saved for Maybe<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.get().put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        <Option<T> as Saved>::take(bytes).map(Self::from)
    }
}

impl<T: Saved + Clone> Saved for Table<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.len() as u32).put(bytes);
        self.iter().for_each(|entry| entry.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        (0..u32::take(bytes)?).map(|_| T::take(bytes)).collect()
    }
}

impl<T: Saved> Saved for Shared<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        (**self).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        T::take(bytes).map(Self::from)
    }
}

impl Saved for Name {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.len() as u32).put(bytes);
        bytes.extend(self.as_bytes());
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let len = u32::take(bytes)? as usize;
        Some(Self::Owned(str::from_utf8(bytes.split_off(..len)?).ok()?.into()))
    }
}
