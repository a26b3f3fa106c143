//! The packed form of the engines that find costs as they label.
//!
//! Like [`layout`](crate::layout), it is public only for the generator and its output. A *symbol*
//! is a nonterminal of the grammar or, after those, a hidden one that stands for a nested pattern.

use super::parts::{Run, Table};
use crate::ids::Nonterminal;

/// In [`BaseRule::slots`]: the node has no such operand.
pub const NO_SYMBOL: u32 = u32::MAX;

/// How nodes get their labels. All but the first leave the layout's transitions, mu, theta and
/// choices empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Method {
    /// From states that were built ahead.
    Tables,
    /// From states that are built on first use.
    Lazy(Rules, Views),
    /// By adding costs over the productions that match.
    Split(Rules, Parts),
    /// By trying each of a terminal's rules.
    Naive(Rules),
}

/// The grammar in normal form. `Split` matches whole patterns, and so has no base rules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rules {
    /// How many symbols there are.
    pub symbols: u32,
    /// By terminal: its group.
    pub terminals: Table<u32>,
    /// The sets of rules that apply to some terminal.
    pub groups: Table<Group>,
    /// Runs of positions in `base`.
    pub members: Table<u32>,
    /// The rules that are one node over symbols.
    pub base: Table<BaseRule>,
    /// Rising runs of the productions of conditional chain rules.
    pub allowed: Table<u16>,
    /// By nonterminal: the run of `chains` that convert from it.
    pub conversions: Table<Run>,
    /// The chain rules.
    pub chains: Table<Chain>,
}

/// The rules that apply to some terminals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Group {
    /// In [`Rules::members`].
    pub members: Run,
    /// In [`Rules::allowed`].
    pub allowed: Run,
    /// How many operand slots its base rules have.
    pub slots: u8,
}

/// `to <- node(slots)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BaseRule {
    /// The symbol that it derives.
    pub to: u32,
    /// The symbol that it wants of each operand.
    pub slots: [u32; 2],
    /// It has the cost. A hidden symbol's rule has none, and is free.
    pub production: u16,
}

/// A rule that converts one nonterminal to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chain {
    /// What it derives.
    pub to: Nonterminal,
    /// It has the cost.
    pub production: u16,
    /// Whether it applies only in the groups that allow it.
    pub conditional: bool,
}

/// What each operand slot can see of a node's costs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Views {
    /// The size at which a forest's cache is emptied.
    pub cache_bytes: u32,
    /// By group: each slot's view.
    pub slots: Table<[u32; 2]>,
    /// By view: its run of `uses`, in rising order of symbol.
    pub views: Table<Run>,
    /// A symbol is seen if one of its uses is beaten by no rival.
    pub uses: Table<Use>,
    /// Runs of rivals.
    pub rivals: Table<Rival>,
}

/// One rule's use of a symbol in a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    /// The symbol.
    pub symbol: u32,
    /// In [`Views::rivals`].
    pub rivals: Run,
}

/// It beats a use if its symbol's cost, plus the margin, is below that of the use's symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rival {
    /// The symbol that another rule wants in the same slot.
    pub symbol: u32,
    /// At most how much dearer that rule is otherwise.
    pub margin: i64,
}

/// The match sets of the patterns, with nonterminals as wildcards, in several parts.
///
/// A match set is one 16-bit number a *lane*, where 0 is the empty set. Disjoint sets are united
/// one at a time by a *join* table: `united = cells[join + united * width + piece]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parts {
    /// How many parts there are.
    pub count: u32,
    /// Whether one lane names the whole set. Otherwise each part has a lane.
    pub linear: bool,
    /// By group, and one more: where its blocks start. Any later group has none.
    pub groups: Table<u32>,
    /// By group, then by each part that has a subpattern for it.
    pub blocks: Table<Block>,
    /// See [`Block::slots`].
    pub slots: Table<Slot>,
    /// See [`Slot::links`].
    pub links: Table<Link>,
    /// Every mu, theta and join table.
    pub cells: Table<u16>,
    /// By lane: where its sets start in `starts`.
    pub lanes: Table<u32>,
    /// By lane and set, and one more: where its productions start in `matched`.
    pub starts: Table<u32>,
    /// Runs of the productions that match.
    pub matched: Table<Matched>,
}

/// Theta of one group in one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Where theta starts in [`Parts::cells`].
    pub theta: u32,
    /// Its first entry in [`Parts::slots`]; there is one for each of the group's slots.
    pub slots: u32,
    /// The lane that gets theta's result.
    pub lane: u32,
    /// With one lane: the table that joins the result to the earlier blocks'.
    pub join: u32,
    /// The length of that table's rows.
    pub width: u32,
}

/// Mu of one operand of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// In [`Parts::links`]. With none, the projection is 0.
    pub links: Run,
    /// What a projection is multiplied by to index theta.
    pub stride: u32,
}

/// The piece of a projection that comes from one lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The operand's lane.
    pub lane: u32,
    /// Where the row that maps that lane to a piece starts in [`Parts::cells`].
    pub mu: u32,
    /// The table that joins the piece to the earlier links'. A slot's first link has none.
    pub join: u32,
    /// The length of that table's rows.
    pub width: u32,
}

/// A production whose operators and conditions match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Matched {
    /// What it derives.
    pub to: Nonterminal,
    /// Its number.
    pub production: u16,
}

impl Method {
    /// The normal form, unless the states were built ahead.
    pub fn rules(&self) -> Option<&Rules> {
        match self {
            Self::Tables => None,
            Self::Lazy(rules, _) | Self::Split(rules, _) | Self::Naive(rules) => Some(rules),
        }
    }
}
