//! Merges the classes that no tree tells apart, as Moore's algorithm does for a finite automaton.
//!
//! Two classes can differ in a cost that never changes which rule wins, at any node above. Such a
//! pair is found by starting with one block of all classes, and splitting a block whenever its
//! members lead somewhere to different rules or to different blocks.
//!
//! Class 0 stays alone, since errors blame the lowest node that has it.

use super::partition::Partition;
use crate::automaton::numbered::Matrix;
use crate::budget::Budget;
use crate::pack;
use bursar_runtime::layout::{Layout, State};
use indexmap::IndexSet;

/// Splitting stops after reading about this many entries, and then nothing is merged.
const WORK: usize = 1 << 28;

/// A matrix of theta, apart from the others.
struct Theta {
    views: [usize; 2],
    size: [usize; 2],
    states: Vec<State>,
}

impl Theta {
    fn at(&self, row: usize, column: usize, classes: &Partition) -> State {
        let state = self.states[row * self.size[1] + column];
        State { class: classes.blocks[usize::from(state.class)], ..state }
    }

    /// A slot's projections, together if they lead to the same rules and blocks.
    fn lines(&self, slot: usize, classes: &Partition) -> Partition {
        let at = |own, other| if slot == 0 { (own, other) } else { (other, own) };
        let line = |own| (0..self.size[1 - slot]).map(move |other| at(own, other));
        Partition::by(self.size[slot], |own| {
            line(own).map(|(row, column)| self.at(row, column, classes)).collect::<Vec<_>>()
        })
    }
}

pub struct Merged<'l> {
    plain: &'l Layout,
    /// By terminal: its matrix.
    groups: Vec<usize>,
    matrices: Vec<Theta>,
    /// By view: the classes, by their projections.
    views: Vec<Vec<u16>>,
    classes: Partition,
}

impl<'l> Merged<'l> {
    pub fn new(plain: &'l Layout) -> Self {
        let mut merged = Self::unpack(plain);
        let count = merged.classes.len();
        let size = count * merged.views.len()
            + merged.matrices.iter().map(|theta| 2 * theta.states.len()).sum::<usize>();
        let mut classes = Partition::by(count, |class| class == 0);
        for _ in 0..WORK / size {
            let (before, projections) = (classes.len(), merged.projections(&classes));
            for (view, lines) in merged.views.iter().zip(projections) {
                classes = classes.refined(|class| lines.blocks[usize::from(view[class])]);
            }
            if classes.len() == before {
                return Self { classes, ..merged };
            }
        }
        merged.classes = Partition::by(count, |class| class);
        merged
    }

    /// With each class alone.
    fn unpack(plain: &'l Layout) -> Self {
        let count = plain.theta.iter().map(|state| usize::from(state.class)).max().unwrap_or(0) + 1;
        let (mut rows, mut distinct) = (IndexSet::new(), IndexSet::new());
        let groups = plain.transitions.iter().map(|transition| {
            let mu = transition.mu.map(|row| rows.insert_full(row).0);
            distinct.insert_full((transition.theta as usize, mu)).0
        });
        let groups = groups.collect();
        let mut views = IndexSet::new();
        // By row of mu: its view, and each projection's offset in theta.
        let rows = rows.into_iter().map(|row| {
            let offset = |class| plain.project(row, class as u16) as usize;
            let Partition { blocks, firsts } = Partition::by(count, offset);
            (views.insert_full(blocks).0, firsts.into_iter().map(offset).collect::<Vec<_>>())
        });
        let rows: Vec<_> = rows.collect();
        let matrices = distinct.into_iter().map(|(start, mu)| {
            let [(left, downs), (right, acrosses)] = mu.map(|row| &rows[row]);
            let row = |down| acrosses.iter().map(move |across| plain.theta[start + down + across]);
            let states = downs.iter().flat_map(row).collect();
            Theta { views: [*left, *right], size: [downs.len(), acrosses.len()], states }
        });
        let (matrices, views) = (matrices.collect(), views.into_iter().collect());
        Self { plain, groups, matrices, views, classes: Partition::by(count, |class| class) }
    }

    /// By view: its projections, together if no matrix tells them apart.
    fn projections(&self, classes: &Partition) -> Vec<Partition> {
        let mut all = vec![None::<Partition>; self.views.len()];
        for (theta, slot) in self.matrices.iter().flat_map(|theta| [(theta, 0), (theta, 1)]) {
            let (own, known) = (theta.lines(slot, classes), &mut all[theta.views[slot]]);
            *known = Some(known.as_ref().map_or(own.clone(), |k| k.refined(|at| own.blocks[at])));
        }
        all.into_iter().flatten().collect()
    }

    /// The tables in which matrices go on sharing their views, which keeps mu small. `None` if they
    /// are too large to be narrow.
    pub fn by_view(&self, narrow: bool) -> Option<Layout> {
        let projections = self.projections(&self.classes);
        self.pack(narrow, |theta, slot| projections[theta.views[slot]].clone())
    }

    fn pack(&self, narrow: bool, lines: impl Fn(&Theta, usize) -> Partition) -> Option<Layout> {
        let mut views = IndexSet::from([vec![0; self.classes.len()]]);
        let (mut matrices, mut states) = (Vec::new(), Vec::new());
        for theta in &self.matrices {
            let both = [0, 1].map(|slot| lines(theta, slot));
            for &row in &both[0].firsts {
                states.extend(both[1].firsts.iter().map(|&at| theta.at(row, at, &self.classes)));
            }
            let views = [0, 1].map(|slot| {
                let (view, lines) = (&self.views[theta.views[slot]], &both[slot].blocks);
                let row = self.classes.firsts.iter().map(|&class| lines[usize::from(view[class])]);
                views.insert_full(row.collect()).0
            });
            matrices.push(Matrix { views, size: both.each_ref().map(Partition::len) });
        }
        let by_view: Vec<_> = views.iter().map(Vec::as_slice).collect();
        let (mut layout, budget) = (self.plain.clone(), &mut Budget::new(usize::MAX));
        layout.decomposition.steps.narrow = narrow;
        pack::states(&mut layout, &self.groups, (&matrices, &states), &by_view, budget).ok()?;
        Some(layout)
    }
}
