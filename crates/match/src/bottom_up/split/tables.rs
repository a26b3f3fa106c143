//! The decomposition as plain arrays, and the step that reads them.
//!
//! A state is one 16-bit number a *lane*. The quadratic step has a lane for each part, which names
//! that part's share of the match set; the linear step has one lane, which names the whole set.
//! In every lane 0 is the empty set.
//!
//! Both steps must unite disjoint sets that they know only by number. A *join* table does that one
//! set at a time: `united = cells[join + united * width + piece]`.

use super::form::Step;
use crate::term::patterns::PatternId;
use crate::term::terms::Symbol;

/// Theta of one symbol in one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Where theta starts in `cells`.
    pub theta: u32,
    /// Its first entry in `slots`. There is one for each operand.
    pub slots: u32,
    /// The quadratic step: the lane that gets theta's result.
    pub lane: u32,
    /// The linear step: the table that joins theta's result to the earlier blocks', or to 0.
    pub join: u32,
    /// The length of that table's rows.
    pub width: u32,
}

/// Mu of one operand of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// Its first entry in `links`. With no links the projection is 0.
    pub start: u32,
    /// One past its last. The linear step has at most one.
    pub end: u32,
    /// What a projection is multiplied by to index theta.
    pub stride: u32,
}

/// The share of a projection that comes from one lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The lane of the operand's state.
    pub lane: u32,
    /// Where the row that maps that lane to a piece starts in `cells`.
    pub mu: u32,
    /// The table that joins the piece to the earlier links'. A slot's first link has none: its
    /// piece is the union so far.
    pub join: u32,
    /// The length of that table's rows.
    pub width: u32,
}

/// Everything that matching reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SplitTables {
    /// Which step reads them.
    pub step: Step,
    /// By symbol, and one more: where its blocks start. Any later symbol has none.
    pub symbols: Vec<u32>,
    /// By symbol, then by each part that has a subpattern for it.
    pub blocks: Vec<Block>,
    /// See [`Block::slots`].
    pub slots: Vec<Slot>,
    /// See [`Slot::start`].
    pub links: Vec<Link>,
    /// Every mu, theta and join table.
    pub cells: Vec<u16>,
    /// By lane: where its states start in `accept_starts`.
    pub lanes: Vec<u32>,
    /// By lane and state, and one more: where its patterns start in `accepted`.
    pub accept_starts: Vec<u32>,
    /// Ascending lists, disjoint between lanes. Lane 0 has the patterns that are a bare wildcard.
    pub accepted: Vec<PatternId>,
}

impl SplitTables {
    /// The size of the arrays.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.symbols[..])
            + size_of_val(&self.blocks[..])
            + size_of_val(&self.slots[..])
            + size_of_val(&self.links[..])
            + size_of_val(&self.cells[..])
            + size_of_val(&self.lanes[..])
            + size_of_val(&self.accept_starts[..])
            + size_of_val(&self.accepted[..])
    }

    #[inline]
    fn cell(&self, at: u32) -> u32 {
        self.cells[at as usize].into()
    }

    /// Writes a node's state, given its operands' end to end. Returns the cells read.
    #[inline]
    pub fn next_state(&self, symbol: Symbol, operands: &[u16], state: &mut [u16]) -> usize {
        state.fill(0);
        let Some(&[start, end]) = self.symbols.get(symbol.index()..symbol.index() + 2) else {
            return 0;
        };
        let (lanes, mut reads) = (state.len(), 0);
        for block in &self.blocks[start as usize..end as usize] {
            let (mut at, mut rest) = (block.theta, operands);
            for slot in &self.slots[block.slots as usize..] {
                let Some((operand, later)) = rest.split_at_checked(lanes) else { break };
                rest = later;
                let links = &self.links[slot.start as usize..slot.end as usize];
                reads += 1 + 2 * links.len();
                let Some((first, others)) = links.split_first() else { continue };
                let piece =
                    |link: &Link| self.cell(link.mu + u32::from(operand[link.lane as usize]));
                let join =
                    |united, link: &Link| self.cell(link.join + united * link.width + piece(link));
                at += slot.stride * others.iter().fold(piece(first), join);
            }
            let result = self.cell(at);
            reads += 2;
            state[block.lane as usize] = match self.step {
                Step::Quadratic => result,
                Step::Linear => self.cell(block.join + u32::from(state[0]) * block.width + result),
            } as u16;
        }
        reads
    }

    /// The patterns that match in a state, a lane at a time.
    #[inline]
    pub fn matched(&self, state: &[u16]) -> impl Iterator<Item = &[PatternId]> {
        self.lanes.iter().zip(state).map(|(&base, &state)| {
            let at = base as usize + usize::from(state);
            &self.accepted[self.accept_starts[at] as usize..self.accept_starts[at + 1] as usize]
        })
    }
}
