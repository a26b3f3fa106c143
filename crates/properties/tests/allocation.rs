//! A generated selector allocates nothing once its tiler has seen a tree of the size.

use bursar_runtime::{Matched, Node, Operator, Predicate, Tiler};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;
use std::rc::Rc;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

mod bare {
    include!(concat!(env!("OUT_DIR"), "/bare.rs"));
}

struct Tree(Operator, Vec<Rc<Tree>>);

impl Node for &Tree {
    fn operator(self) -> Operator {
        self.0
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.1.get(position).map(|operand| &**operand)
    }

    fn holds(self, _: Predicate) -> bool {
        true
    }

    fn identity(self) -> Option<usize> {
        Some(std::ptr::from_ref(self).addr())
    }
}

struct Count(usize);

impl<N> bare::Actions<N> for Count {
    type Error = ();

    fn tile(&mut self, _: Matched<N>) -> Result<(), ()> {
        self.0 += 1;
        Ok(())
    }
}

/// The only test here, so that no other allocates beside it.
#[test]
fn a_warm_tiler_allocates_nothing() {
    use bare::operator::{ADD, ARG, CONST, LOAD, PICK, STORE};
    let node = |operator, operands: &[&Rc<Tree>]| {
        Rc::new(Tree(operator, operands.iter().copied().cloned().collect()))
    };
    let (arg, constant) = (node(ARG, &[]), node(CONST, &[]));
    let load = node(LOAD, &[&arg]);
    let update = node(STORE, &[&arg, &node(ADD, &[&load, &constant])]);
    let wide = node(PICK, &[&constant, &load, &load, &constant]);
    let deep = (0..30).fold(wide.clone(), |sum, _| node(ADD, &[&load, &sum]));

    let (mut tiler, mut count) = (Tiler::new(&bare::TABLES), Count(0));
    bare::select::stmt(&mut tiler, &mut count, &*deep).unwrap();
    let (region, warming) = (Region::new(ALLOCATOR), count.0);
    for tree in [&update, &deep, &wide, &deep] {
        bare::select::stmt(&mut tiler, &mut count, &**tree).unwrap();
    }
    let change = region.change();
    assert_eq!((change.allocations, change.reallocations), (0, 0));
    assert!(count.0 > 3 * warming);
}
