//! Generated code for sets, guards and graphs needs no standard library.
#![no_std]

mod sets {
    include!(concat!(env!("OUT_DIR"), "/sets.rs"));
}
mod graphs {
    include!(concat!(env!("OUT_DIR"), "/graphs.rs"));
}

use sets::operator::{BY_DOWN, O_SELF, S_NAME, SUB_I32, X_I64};
use sets::set::{Alu, Alu3, Option, Self_, T};

/// Checks what was generated. `saved` holds the tables of `graphs.ron`.
pub fn check(saved: &[u8]) {
    assert_eq!((Alu::of(SUB_I32), T::of(SUB_I32)), (Some(Alu::Sub), Some(T::I32)));
    assert_eq!((Alu::of(X_I64), T::of(X_I64).map(T::name)), (None, Some("i64")));
    assert_eq!(Option::of(O_SELF).map(Option::name), Some("self"));
    assert_eq!((Alu3::of(BY_DOWN), Alu3::N8.name()), (Some(Alu3::Minus8), "8"));
    assert_eq!(Self_::of(S_NAME), Some(Self_::Name));

    let loaded = bursar_runtime::Tables::from_bytes(saved).unwrap();
    let (loaded, generated) = (loaded.layout(), graphs::TABLES.layout());
    assert_eq!((&generated.graphs, &generated.guards), (&loaded.graphs, &loaded.guards));
    assert_eq!(generated.rewrites.entries[0].checks, loaded.rewrites.entries[0].checks);
    assert_eq!(generated.graphs.types[graphs::ty::BOOL.index()].name, "bool");
}
