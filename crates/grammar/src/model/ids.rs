//! Typed ids, and the lists that they index.

use crate::source::Span;
use indexmap::IndexMap;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// The position of a declaration among those of its kind.
pub trait Id: Copy {
    /// The id at a position.
    fn at(index: usize) -> Self;
    /// Its position.
    fn index(self) -> usize;
}

/// Declares ids that hold an integer type.
#[doc(hidden)]
#[macro_export]
macro_rules! ids {
    ($integer:ty; $($name:ident: $what:literal,)*) => {$(
        #[doc = concat!("Names ", $what, ".")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub $integer);

        impl $crate::model::Id for $name {
            #[inline]
            fn at(index: usize) -> Self {
                Self(index as $integer)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    u16;
    TypeId: "a type of the IR",
    OperatorId: "an operator",
    NonterminalId: "a nonterminal",
    PredicateId: "a predicate",
    FeatureId: "a CPU feature",
    ClassId: "a register class",
    InstructionId: "an instruction",
    ActionId: "an action of the client's",
    RuleId: "a rule",
    EffectId: "a kind of effect",
}

/// Declarations of one kind, by id and by name.
#[derive(Clone, Debug)]
pub struct Named<I, T> {
    entries: IndexMap<String, (Span, T)>,
    id: PhantomData<I>,
}

impl<I, T> Default for Named<I, T> {
    fn default() -> Self {
        Self { entries: IndexMap::new(), id: PhantomData }
    }
}

impl<I: Id, T> Named<I, T> {
    pub(crate) fn push(&mut self, name: String, span: Span, item: T) -> I {
        I::at(self.entries.insert_full(name, (span, item)).0)
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
    }

    /// The last one takes its id.
    pub(crate) fn swap_remove(&mut self, name: &str) {
        self.entries.swap_remove(name);
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The one with this name.
    pub fn find(&self, name: &str) -> Option<I> {
        self.entries.get_index_of(name).map(I::at)
    }

    /// Its name.
    pub fn name(&self, id: I) -> &str {
        self.entries.get_index(id.index()).expect("an id of this grammar").0
    }

    /// Where it is declared.
    pub fn span(&self, id: I) -> Span {
        self.entries[id.index()].0
    }

    /// Every name, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// Every id, in order.
    pub fn ids(&self) -> impl Iterator<Item = I> + use<I, T> {
        (0..self.len()).map(I::at)
    }
}

impl<I: Id, T> Index<I> for Named<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.entries[id.index()].1
    }
}

impl<I: Id, T> IndexMut<I> for Named<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.entries[id.index()].1
    }
}
