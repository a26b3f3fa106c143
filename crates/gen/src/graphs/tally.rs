//! How much a check has tried.

use std::ops::AddAssign;

macro_rules! tally {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// What happened in the functions that passed. A count of 0 shows what was not tried.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Tally {
            $($(#[$doc])* pub $field: usize,)*
        }

        impl AddAssign for Tally {
            fn add_assign(&mut self, other: Self) {
                $(self.$field += other.$field;)*
            }
        }
    };
}

tally! {
    /// Functions.
    functions,
    /// Tiles.
    tiles,
    /// Instructions with operands that were folded into a user's tree.
    folds,
    /// Those of them that read memory.
    folded_reads,
    /// Those of them that may trap.
    folded_traps,
    /// Further uses of such an instruction, at which it was computed again.
    copies,
    /// Pairs of instructions that became one tile.
    fusions,
    /// Uses of a `values` leaf that keeps what is known of its value.
    known_leaves,
    /// Trees that were ended to keep fewer registers alive.
    pressure_cuts,
    /// Steps of rewriting.
    rewrites,
    /// Temporaries that those made.
    temporaries,
    /// Edges that got a block of their own.
    split_edges,
    /// Cycles among an edge's copies that were broken.
    cycles,
    /// Runs that ended in a trap.
    traps,
    /// Instructions that were taken out of a function because they had no cover.
    uncovered,
    /// Instructions that were taken out because their tree was rewritten, which only
    /// [`Semantics`](super::Semantics) can judge.
    unjudged,
}
