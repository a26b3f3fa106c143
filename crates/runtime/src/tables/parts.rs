//! The small types that all tables are made of.

use alloc::{borrow::Cow, boxed::Box};
use core::ops::Deref;

/// A table that is either part of the program or built at run time.
pub type Table<T> = Cow<'static, [T]>;

/// A name that is either part of the program or read at run time.
pub type Name = Cow<'static, str>;

/// One value that is either part of the program or built at run time. Unlike a `Cow`, it is small
/// whatever it holds.
#[derive(Clone, Debug)]
pub enum Shared<T: 'static> {
    /// Part of the program.
    Static(&'static T),
    /// Built at run time.
    Owned(Box<T>),
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        match self {
            Self::Static(value) => value,
            Self::Owned(value) => value,
        }
    }
}

impl<T> From<T> for Shared<T> {
    fn from(value: T) -> Self {
        Self::Owned(value.into())
    }
}

impl<T: PartialEq> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for Shared<T> {}

/// A stretch of another table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Run {
    /// Where it starts.
    pub start: u32,
    /// How many entries it has.
    pub len: u32,
}

impl Run {
    /// Its entries.
    #[inline]
    pub fn of<T>(self, table: &[T]) -> &[T] {
        &table[self.start as usize..self.start as usize + self.len as usize]
    }
}

/// A way down from a node: operand slots from the lowest bit up, ended by the highest set bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Path(pub u32);

impl Path {
    /// The node itself.
    pub const HERE: Self = Self(1);

    /// One step further, into slot 0 or 1; `None` past 31 steps.
    pub fn then(self, slot: usize) -> Option<Self> {
        let end = 1u32 << self.0.ilog2();
        Some(Self(end.checked_mul(2)? | (self.0 ^ end) | (end * slot as u32)))
    }

    /// The path less its last step, and that step's slot. It is not [`Path::HERE`].
    pub(crate) fn split_last(self) -> (Self, u32) {
        let last = self.0.ilog2() - 1;
        (Self(self.0 & ((1 << last) - 1) | 1 << last), self.0 >> last & 1)
    }
}

/// An `Option` that is only integers, for an array that generated code holds as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Maybe<T> {
    /// 0 or 1.
    pub count: u32,
    /// The default, if there is none.
    pub value: T,
}

impl<T: Default> From<Option<T>> for Maybe<T> {
    fn from(option: Option<T>) -> Self {
        Self { count: option.is_some().into(), value: option.unwrap_or_default() }
    }
}

impl<T> Maybe<T> {
    /// The value, if there is one.
    #[inline]
    pub fn get(self) -> Option<T> {
        (self.count != 0).then_some(self.value)
    }
}
