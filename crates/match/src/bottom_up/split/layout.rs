//! Lays out the tables of one form of the decomposition, and then fills them.
//!
//! Invariant: a layout knows the exact size of its tables before any cell is written. Tables are
//! shared by what they stand for, never by comparing their contents.

use super::form::{Form, Step};
use super::ranges::{Range, Ranges, Theta};
use super::tables::{Block, Link, Slot, SplitTables};
use crate::bottom_up::sets::{Set, intersect, number};
use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::numbering::Numbering;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How to write one table of `cells`.
enum Recipe {
    /// Maps each state of a lane to the number of its intersection with `wanted`.
    Mu { states: Range, wanted: Set, pieces: Numbering<Set> },
    /// With the number to store for each result.
    Theta(Rc<Theta>, Vec<u16>),
    /// A length, and the cells that can be read.
    Join(usize, Vec<(usize, u16)>),
}

pub struct Layout {
    pub form: Form,
    /// All but the cells.
    tables: SplitTables,
    recipes: Vec<Recipe>,
    cells: usize,
    /// The most cells that a step reads, and one for each lane: an estimate of its time.
    pub reads: usize,
}

struct Builder<'a> {
    forest: &'a PatternForest,
    meter: &'a mut Meter,
    ranges: Ranges<'a>,
    layout: Layout,
    lanes: Vec<Range>,
    lane_of: Vec<u32>,
    /// By position: its links.
    positions: FxHashMap<Set, (u32, u32)>,
    /// By the subpatterns that they decide.
    blocks: FxHashMap<Set, Block>,
}

/// The members of a set by the part or lane that holds them, ascending.
fn shares(set: &[Subpattern], owners: &[u32]) -> Vec<(u32, Set)> {
    let owner = |member: &Subpattern| owners[member.index()];
    let mut sorted = set.to_vec();
    sorted.sort_by_key(owner);
    sorted.chunk_by(|a, b| owner(a) == owner(b)).map(|run| (owner(&run[0]), run.into())).collect()
}

fn owners(forest: &PatternForest, parts: &[Vec<Subpattern>]) -> Vec<u32> {
    let mut owners = vec![0; forest.len()];
    for (members, part) in parts.iter().zip(0..) {
        members.iter().for_each(|member| owners[member.index()] = part);
    }
    owners
}

fn find(sets: &Numbering<Set>, set: &[Subpattern]) -> u16 {
    sets.get_index_of(set).expect("ranges are exact") as u16
}

impl Layout {
    pub fn new(forest: &PatternForest, form: Form, meter: &mut Meter) -> Result<Self, Error> {
        meter.spend(4 * LOOKUP * forest.len())?;
        let parts = form.partition.cut(forest, form.parts);
        let whole = [Vec::from_iter(forest.members())];
        let lanes = if form.step == Step::Linear { &whole[..] } else { &parts[..] };
        let (symbols, blocks, slots, links, cells) = Default::default();
        let tables = SplitTables {
            step: form.step,
            symbols,
            blocks,
            slots,
            links,
            cells,
            lanes: Vec::new(),
            accept_starts: vec![0],
            accepted: Vec::new(),
        };
        let form = Form { parts: parts.len(), ..form };
        let mut builder = Builder {
            forest,
            meter,
            ranges: Ranges::new(forest),
            layout: Self { form, tables, recipes: Vec::new(), cells: 0, reads: lanes.len() },
            lanes: Vec::new(),
            lane_of: owners(forest, lanes),
            positions: FxHashMap::default(),
            blocks: FxHashMap::default(),
        };
        builder.add_lanes(lanes)?;
        let part_of = owners(forest, &parts);
        for (symbol, members) in forest.by_symbol(&whole[0]) {
            builder.start_symbol(symbol.index())?;
            builder.add_symbol(&members, &part_of)?;
        }
        builder.start_symbol(forest.symbol_count())?;
        Ok(builder.layout)
    }

    pub fn bytes(&self) -> usize {
        self.tables.bytes().saturating_add(self.cells.saturating_mul(size_of::<u16>()))
    }

    /// The work of this was counted when the tables were laid out.
    pub fn fill(self) -> SplitTables {
        let (mut cells, mut both) = (Vec::with_capacity(self.cells), Vec::new());
        for recipe in self.recipes {
            match recipe {
                Recipe::Mu { states, wanted, pieces } => cells.extend(states.iter().map(|state| {
                    intersect(state, &wanted, &mut both);
                    find(&pieces, &both)
                })),
                Recipe::Theta(theta, results) => {
                    let mut table = vec![0u16];
                    for stage in theta.stages.iter().filter(|stage| stage.projections > 1) {
                        let width = stage.projections;
                        let row = |&before| &stage.next[usize::from(before) * width..][..width];
                        table = table.iter().flat_map(row).copied().collect();
                    }
                    cells.extend(table.iter().map(|&result| results[usize::from(result)]));
                }
                Recipe::Join(length, entries) => {
                    let start = cells.len();
                    cells.resize(start + length, 0);
                    entries.into_iter().for_each(|(at, united)| cells[start + at] = united);
                }
            }
        }
        SplitTables { cells, ..self.tables }
    }
}

impl Builder<'_> {
    fn check_size(&self) -> Result<(), Error> {
        self.meter.budget.check_tables(self.layout.bytes())
    }

    /// Where the table will start.
    fn reserve(&mut self, length: usize, recipe: Recipe) -> Result<u32, Error> {
        let start = self.layout.cells;
        self.layout.cells = start.saturating_add(length);
        self.layout.recipes.push(recipe);
        self.check_size()?;
        self.meter.hold(2 * size_of::<Recipe>())?;
        self.meter.spend(2 * length).map(|()| start as u32)
    }

    fn add_lanes(&mut self, lanes: &[Vec<Subpattern>]) -> Result<(), Error> {
        let patterns = self.forest.patterns_by_root();
        for members in lanes {
            let states = self.ranges.range(members, self.meter)?;
            let always = self.lanes.is_empty().then_some(&Subpattern::WILDCARD);
            self.layout.tables.lanes.push(self.layout.tables.accept_starts.len() as u32 - 1);
            for state in states.iter() {
                let SplitTables { accepted, accept_starts, .. } = &mut self.layout.tables;
                let start = accepted.len();
                accepted.extend(state.iter().chain(always).flat_map(|m| &patterns[m.index()]));
                accepted[start..].sort_unstable();
                accept_starts.push(accepted.len() as u32);
                self.meter.spend(state.len() + 8 * (accepted.len() - start))?;
                self.check_size()?;
            }
            self.lanes.push(states);
        }
        Ok(())
    }

    fn start_symbol(&mut self, symbol: usize) -> Result<(), Error> {
        let tables = &mut self.layout.tables;
        tables.symbols.resize(symbol + 1, tables.blocks.len() as u32);
        self.check_size()
    }

    fn add_symbol(&mut self, members: &[Subpattern], part_of: &[u32]) -> Result<(), Error> {
        let (groups, mut reads) = (shares(members, part_of), self.lanes.len());
        let is_linear = self.layout.form.step == Step::Linear;
        let whole = is_linear.then(|| self.ranges.theta(members, self.meter)).transpose()?;
        let mut united = vec![0; whole.as_ref().map_or(0, |whole| whole.results.len())];
        for (position, (_, group)) in groups.iter().enumerate() {
            let theta = self.ranges.theta(group, self.meter)?;
            let mut block = self.block(group, &theta)?;
            if let Some(whole) = &whole {
                let pieces = self.pieces(&whole.results, group, &mut theta.results.clone())?;
                let state = |set: &Set| find(&self.lanes[0], set);
                let is_last = position + 1 == groups.len();
                let states = is_last.then(|| whole.results.iter().map(state).collect());
                block.width = theta.results.len() as u32;
                block.join = self.join(&mut united, &pieces, theta.results.len(), states)?;
            }
            let slots = &self.layout.tables.slots[block.slots as usize..][..theta.stages.len()];
            let links = slots.iter().map(|slot| (slot.end - slot.start) as usize);
            reads += links.map(|links| (2 * links).saturating_sub(1)).sum::<usize>();
            reads += 1 + usize::from(is_linear);
            self.layout.tables.blocks.push(block);
        }
        self.layout.reads = self.layout.reads.max(reads);
        Ok(())
    }

    fn block(&mut self, group: &[Subpattern], theta: &Rc<Theta>) -> Result<Block, Error> {
        if let Some(known) = self.blocks.get(group) {
            return Ok(*known);
        }
        let lane = self.lane_of[group[0].index()];
        let results = match self.layout.form.step {
            Step::Linear => (0..theta.results.len()).map(|result| result as u16).collect(),
            Step::Quadratic => {
                theta.results.iter().map(|set| find(&self.lanes[lane as usize], set)).collect()
            }
        };
        let mut stride =
            theta.stages.iter().fold(1, |n, stage| stage.projections.saturating_mul(n));
        let start = self.reserve(stride, Recipe::Theta(theta.clone(), results))?;
        let slots = self.layout.tables.slots.len() as u32;
        for stage in &theta.stages {
            stride /= stage.projections;
            let (start, end) = self.links(&stage.wanted)?;
            self.layout.tables.slots.push(Slot { start, end, stride: stride as u32 });
        }
        let block = Block { theta: start, slots, lane, join: 0, width: 0 };
        self.blocks.insert(group.into(), block);
        Ok(block)
    }

    /// Mu for a position, split by lane. Unions are numbered as they first appear in the position's
    /// range, so the last link gives the number that the range has for the projection.
    fn links(&mut self, position: &[Subpattern]) -> Result<(u32, u32), Error> {
        if let Some(known) = self.positions.get(position) {
            return Ok(*known);
        }
        let projections = self.ranges.range(position, self.meter)?;
        let (start, mut united) = (self.layout.tables.links.len() as u32, Vec::new());
        for (lane, wanted) in shares(position, &self.lane_of) {
            let mut pieces = Numbering::default();
            let numbers = self.pieces(&projections, &wanted, &mut pieces)?;
            let (width, mut join) = (pieces.len(), 0);
            match united.is_empty() {
                true => united = numbers,
                false => join = self.join(&mut united, &numbers, width, None)?,
            }
            let states = self.lanes[lane as usize].clone();
            self.meter.spend(states.iter().map(|state| LOOKUP + 4 * state.len()).sum())?;
            let mu = self.reserve(states.len(), Recipe::Mu { states, wanted, pieces })?;
            self.layout.tables.links.push(Link { lane, mu, join, width: width as u32 });
        }
        let links = (start, self.layout.tables.links.len() as u32);
        self.positions.insert(position.into(), links);
        Ok(links)
    }

    /// By set: the number in `pieces` of its intersection with `wanted`.
    fn pieces(
        &mut self,
        sets: &Numbering<Set>,
        wanted: &[Subpattern],
        pieces: &mut Numbering<Set>,
    ) -> Result<Vec<u16>, Error> {
        let mut both = Vec::new();
        let piece = |set: &Set| {
            self.meter.spend(intersect(set, wanted, &mut both))?;
            Ok(number(pieces, &both, self.meter)? as u16)
        };
        sets.iter().map(piece).collect()
    }

    /// Joins one more piece to each union. The new unions get the given numbers, or fresh ones.
    fn join(
        &mut self,
        united: &mut [u16],
        pieces: &[u16],
        width: usize,
        numbers: Option<Vec<u16>>,
    ) -> Result<u32, Error> {
        self.meter.hold(united.len() * size_of::<(usize, u16)>())?;
        let rows = united.iter().max().map_or(0, |&last| usize::from(last) + 1);
        let (mut seen, mut entries) = (Numbering::default(), Vec::with_capacity(united.len()));
        for (set, (union, &piece)) in united.iter_mut().zip(pieces).enumerate() {
            let at = usize::from(*union) * width + usize::from(piece);
            *union = numbers.as_ref().map_or_else(|| seen.insert_full(at).0 as u16, |n| n[set]);
            entries.push((at, *union));
        }
        let length = rows.saturating_mul(width);
        self.reserve(length, Recipe::Join(length, entries))
    }
}
