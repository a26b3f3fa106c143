//! One view's row of mu while it grows: each class's projection, numbered in order of arrival.
//!
//! An edit leaves long stretches of classes in their order, and most views then meet their
//! projections in the same order too. Such a stretch is copied from the last build's row.
//!
//! Invariant: the row is the same whether it was copied or looked up.

use crate::automaton::ids::CostsId;
use std::ops::Range;

/// A projection that has not been met.
const UNKNOWN: u32 = u32::MAX;

/// A shorter stretch is faster to look up than to copy.
const COPIED: usize = 8;

/// One view's row of mu.
#[derive(Default)]
pub struct MuRow {
    /// By number: the projection in the memo.
    pub projections: Vec<u32>,
    /// By number: the first class that has it.
    pub firsts: Vec<u32>,
    /// By class: its projection's number.
    pub mu: Vec<u16>,
}

/// Some new classes in a row.
pub struct Stretch {
    classes: Range<usize>,
    /// Where they start among the last build's classes, if they were in a row there too.
    earlier: Option<usize>,
}

/// Divides some classes into stretches. `earlier` gives a class's number in the last build.
pub fn stretches(classes: Range<usize>, earlier: impl Fn(usize) -> Option<usize>) -> Vec<Stretch> {
    let (mut all, mut start) = (Vec::<Stretch>::new(), classes.start);
    while start < classes.end {
        let first = earlier(start);
        let follows = |&class: &usize| earlier(class) == first.map(|first| first + class - start);
        let end = start + (start..classes.end).take_while(follows).count();
        let earlier = first.filter(|_| end - start >= COPIED);
        match all.last_mut() {
            Some(last) if last.earlier.or(earlier).is_none() => last.classes.end = end,
            _ => all.push(Stretch { classes: start..end, earlier }),
        }
        start = end;
    }
    all
}

/// A view's row, with the projections that the walk has met so far.
pub struct MuBuilder {
    /// The view, in the memo.
    pub view: usize,
    pub mu_row: MuRow,
    /// By projection in the memo: its number, or `UNKNOWN`.
    numbers: Vec<u32>,
    /// The last build's, for as long as the projections have come in its order.
    earlier: Option<MuRow>,
}

impl MuBuilder {
    pub fn new(view: usize, earlier: Option<MuRow>) -> Self {
        let (projections, classes) =
            earlier.as_ref().map_or((0, 0), |old| (old.projections.len(), old.mu.len()));
        let mu_row = MuRow {
            projections: Vec::with_capacity(projections),
            firsts: Vec::with_capacity(projections),
            mu: Vec::with_capacity(classes + classes / 8),
        };
        Self { view, mu_row, numbers: Vec::new(), earlier }
    }

    /// Adds classes. `first` has each one's costs, and `known` the projection of any costs, which
    /// is below `projections`.
    pub fn extend(
        &mut self,
        stretches: &[Stretch],
        first: &[CostsId],
        known: &[u32],
        projections: usize,
    ) {
        self.numbers.resize(projections, UNKNOWN);
        for Stretch { classes, earlier } in stretches {
            if !earlier.is_some_and(|start| self.copy(start..start + classes.len())) {
                self.look_up(&first[classes.clone()], known);
            }
        }
    }

    /// Copies some of the last build's classes, unless a projection from before them is not met.
    fn copy(&mut self, classes: Range<usize>) -> bool {
        let Some(old) = &self.earlier else { return false };
        let MuRow { projections, firsts, mu } = &mut self.mu_row;
        while let Some(&first) = old.firsts.get(firsts.len())
            && (first as usize) < classes.end
        {
            let Some(offset) = (first as usize).checked_sub(classes.start) else { return false };
            let projection = old.projections[firsts.len()];
            self.numbers[projection as usize] = firsts.len() as u32;
            projections.push(projection);
            firsts.push((mu.len() + offset) as u32);
        }
        mu.extend_from_slice(&old.mu[classes]);
        true
    }

    fn look_up(&mut self, costs: &[CostsId], known: &[u32]) {
        let MuRow { projections, firsts, mu } = &mut self.mu_row;
        let (start, met, numbers) = (mu.len(), projections.len(), &mut self.numbers[..]);
        mu.resize(start + costs.len(), 0);
        for (at, (entry, &costs)) in mu[start..].iter_mut().zip(costs).enumerate() {
            let projection = known[costs.index()];
            let number = &mut numbers[projection as usize];
            if *number == UNKNOWN {
                *number = projections.len() as u32;
                projections.push(projection);
                firsts.push((start + at) as u32);
            }
            *entry = *number as u16;
        }
        let departs = |old: &mut MuRow| {
            let old = old.projections.iter().skip(met);
            old.zip(&projections[met..]).any(|(old, new)| old != new)
        };
        self.earlier.take_if(departs);
    }
}
