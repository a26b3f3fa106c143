//! Forms of the `tables` engine that take less space, and more time to read.

use super::parts::Table;

/// If mu is factored: the low bits of one of a transition's rows, which name its map.
pub const MAP_BITS: u32 = 4;

/// If mu is narrow: the low bits of where a transition's matrix starts. Above them is its width,
/// less one.
pub const START_BITS: u32 = 24;

/// How tables differ from the plain ones.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Decomposition {
    /// Which steps were taken.
    pub steps: Steps,
    /// How many classes a map has.
    pub classes: u32,
    /// By map, then by class: a column of mu. In this order, labelling does not wait for a product.
    pub columns: Table<u16>,
    /// The matrices, if they hold numbers.
    pub cells: Table<u16>,
}

/// The ways to trade time for space. Any of them go together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Steps {
    /// Mu holds a projection's number, which fits in a byte, and labelling multiplies it.
    pub narrow: bool,
    /// A row of mu tells few classes apart, and related rows tell the same ones apart. So they
    /// share a *map*, which takes a class to one of far fewer columns.
    pub factored: bool,
    /// Theta lists each state once, and the matrices hold positions in that list.
    pub numbered: bool,
    /// A generated reducer too reads the rows of chosen rules through their templates.
    pub shared_rows: bool,
}

impl Steps {
    /// The plain tables.
    pub const NONE: Self =
        Self { narrow: false, factored: false, numbered: false, shared_rows: false };
    /// The smallest.
    pub const ALL: Self = Self { narrow: true, factored: true, numbered: true, shared_rows: true };
}

impl Decomposition {
    /// The row and the column of a factored mu that hold a class's entry in one of a transition's rows.
    #[inline(always)]
    pub fn locate(&self, row: u16, class: u16) -> (u16, u16) {
        let map = usize::from(row % (1 << MAP_BITS));
        (row >> MAP_BITS, self.columns[map * self.classes as usize + usize::from(class)])
    }
}
