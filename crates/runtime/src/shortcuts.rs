//! Tables that let [`Reducer::reduce_all`](crate::Reducer::reduce_all) take most tiles in a fixed
//! number of reads.
//!
//! Invariant: they say nothing that the rest of a layout does not, so they are not saved.

use crate::layout::{Layout, Leaf, Path, Table};
use alloc::collections::BTreeMap;
use alloc::{vec, vec::Vec};

/// The most tiles of a [`Prefix`] and the production after it.
pub const TILES: usize = 4;

/// They are empty unless the states were built ahead.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shortcuts {
    /// By production.
    pub steps: Table<Step>,
    /// In step with [`Layout::choices`].
    pub choices: Table<Shortcut>,
    /// Each once.
    pub prefixes: Table<Prefix>,
}

/// A production's leaves in short, if all are operands of its root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// Their nonterminals, in order.
    pub goals: [u16; 2],
    /// The bit at which the first one's slot starts, in a word of both.
    pub first: u8,
    /// How many there are; more than two if they have no short form.
    pub count: u8,
}

/// A choice, followed down its chain rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(4))]
pub struct Shortcut {
    /// The choice that they lead to.
    pub production: u16,
    /// In [`Shortcuts::prefixes`].
    pub prefix: u16,
}

/// The chain rules that a cover starts with, or the first few, from the outermost. The last entry
/// counts their tiles and that of the production after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix(pub [u16; TILES]);

impl Step {
    fn of(leaves: &[Leaf]) -> Self {
        let (path, count, goals) = match *leaves {
            [] => (0, 0, [0; 2]),
            [Leaf { path: Path(path @ 2..=3), goal }] => (path, 1, [goal.0, 0]),
            [Leaf { path: Path(path @ 2..=3), goal }, other] if other.path.0 == path ^ 1 => {
                (path, 2, [goal.0, other.goal.0])
            }
            _ => (0, u8::MAX, [0; 2]),
        };
        Self { goals, first: (path % 2 * u32::BITS) as u8, count }
    }
}

impl Prefix {
    /// The place of the one that stands for no tile at all.
    pub(crate) const NO_TILE: u16 = 0;
    /// The place of the one that has no chain rule.
    const PLAIN: u16 = 1;

    /// It also gives the choice that follows.
    fn of(layout: &Layout, template: &[u16], mut choice: u16) -> (Self, u16) {
        let (mut entries, mut chains) = ([0; TILES], 0);
        while chains < TILES - 1
            && let Some(production) = layout.productions.get(usize::from(choice))
            && let [Leaf { path: Path::HERE, goal }] = production.leaves.of(&layout.leaves)
        {
            (entries[chains], choice) = (choice, template[goal.index()]);
            chains += 1;
        }
        entries[TILES - 1] = chains as u16 + 1;
        (Self(entries), choice)
    }
}

impl Shortcuts {
    /// Those of a valid layout.
    pub fn of(layout: &Layout) -> Self {
        if layout.method.rules().is_some() {
            return Self::default();
        }
        let mut prefixes = vec![Prefix([0; TILES]), Prefix([0, 0, 0, 1])];
        let (mut choices, mut places) = (Vec::with_capacity(layout.choices.len()), BTreeMap::new());
        for template in layout.choices.chunks_exact(layout.width()) {
            for &choice in template {
                let (prefix, production) = Prefix::of(layout, template, choice);
                choices.push(match u16::try_from(prefixes.len()) {
                    Ok(free) if production != choice => {
                        let place = *places.entry(prefix).or_insert(free);
                        prefixes.extend((place == free).then_some(prefix));
                        Shortcut { production, prefix: place }
                    }
                    // A chain rule that gets no prefix is taken as any other production is.
                    _ => Shortcut { production: choice, prefix: Prefix::PLAIN },
                });
            }
        }
        let steps = layout.productions.iter().map(|one| Step::of(one.leaves.of(&layout.leaves)));
        Self { steps: steps.collect(), choices: choices.into(), prefixes: prefixes.into() }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.steps) + size_of_val(&*self.choices) + size_of_val(&*self.prefixes)
    }
}
