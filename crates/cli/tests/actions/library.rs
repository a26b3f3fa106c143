//! A strict client of generated actions, whose values borrow, are generic and cannot be cloned.
#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs, unreachable_pub, unused_qualifications, rust_2018_idioms)]

extern crate alloc;

/// Public, so that lints on exported items apply.
pub mod awkward {
    include!(concat!(env!("OUT_DIR"), "/awkward.rs"));
}
mod unused {
    include!(concat!(env!("OUT_DIR"), "/awkward.rs"));
}
#[path = "../generated/tree.rs"]
mod tree;

use alloc::{format, string::String, vec, vec::Vec};
use awkward::operator::{FN, GEN, ID, K, MATCH, SEQ, WIDE, ZERO};
use bursar_runtime::Tiler;
use tree::Tree;

struct Unique(String);
struct Printer<'a, T>(&'a T);

impl<'a, T> awkward::Actions<&Tree> for Printer<'a, T> {
    type Error = ();
    type Error1 = Unique;
    type Self_ = (&'a T, Unique);
    type Self_3 = Vec<Unique>;
    type N = String;

    fn clone(&mut self, _: &Tree, byte: u8) -> Result<Unique, ()> {
        Ok(Unique(format!("{byte}")))
    }

    fn r#match(&mut self, _: &Tree, a: Unique, k: i64) -> Result<Unique, ()> {
        Ok(Unique(format!("match({} {k})", a.0)))
    }

    #[cfg(not(forgetful))]
    fn r#gen(&mut self, node: &Tree, a: Unique, k: i64) -> Result<Unique, ()> {
        Ok(Unique(format!("gen{}({} {k})", node.1, a.0)))
    }

    fn a_b(&mut self, _: &Tree, a: Unique) -> Result<Self::Self_, ()> {
        Ok((self.0, a))
    }

    fn a_b4(&mut self, _: &Tree, a: Self::Self_) -> Result<Vec<Unique>, ()> {
        Ok(vec![a.1])
    }

    fn self_(&mut self, _: &Tree, a: Vec<Unique>) -> Result<String, ()> {
        Ok(format!("wide({})", a[0].0))
    }
}

/// The value of a tree that needs every rule, and then the last rule's number, template and source.
pub fn describe() -> String {
    let leaf = |operator, value| Tree(operator, value, Vec::new());
    let swapped = Tree(MATCH, 0, vec![leaf(K, -1), Tree(ID, 0, vec![leaf(K, 255)])]);
    let first = Tree(FN, 0, vec![Tree(GEN, 9, vec![swapped, leaf(K, -2)])]);
    let last = Tree(SEQ, 0, vec![leaf(ZERO, 0), leaf(K, 1)]);
    let root = Tree(WIDE, 0, vec![first, leaf(K, 7), last]);
    let mut tiler = Tiler::new(&awkward::TABLES);
    let text = awkward::select::value(&mut tiler, &mut Printer(&0.5), &root).unwrap();
    let (_, rule) = awkward::TABLES.rules().last().unwrap();
    format!("{text}|{:?}|{}|{}", rule.number(), rule.template().unwrap(), rule.source())
}
