//! The interpreted reducer. It goes down from a root with a stack of its own, and gives each tile
//! after those of its operands: the order in which actions run.

use crate::ids::{NodeId, Nonterminal};
use crate::label::forest::Forest;
use crate::tables::layout::Run;
use alloc::vec::Vec;

/// A node, and what it is reduced to.
pub type Wanted = (NodeId, Nonterminal);

/// What to do on coming to a node.
pub enum Visit {
    Descend,
    Skip,
    /// Walk this other tree, whose value nothing takes, and then come again.
    After(Wanted),
    Stop,
}

pub trait Visitor {
    /// Whether an operand that a rule names twice is walked twice.
    const REPEATS: bool = false;

    #[inline(always)]
    fn enter(&mut self, _: Wanted) -> Visit {
        Visit::Descend
    }

    fn leave(&mut self, wanted: Wanted, production: u16);

    /// The tree of a [`Visit::After`] has ended.
    fn discard(&mut self) {}
}

#[derive(Clone, Copy, Debug)]
enum Task {
    Enter(Wanted),
    Leave(Wanted, u16),
    Discard,
}

/// The memory that walking needs.
#[derive(Clone, Debug, Default)]
pub struct Walk(Vec<Task>);

impl Walk {
    /// It says whether it came to the end: the tree has a cover, and the visitor did not stop.
    #[inline]
    pub fn run<V: Visitor>(&mut self, forest: &Forest<'_>, root: Wanted, visitor: &mut V) -> bool {
        let (layout, tasks) = (forest.tables().layout(), &mut self.0);
        tasks.clear();
        tasks.push(Task::Enter(root));
        while let Some(task) = tasks.pop() {
            let wanted @ (node, goal) = match task {
                Task::Enter(wanted) => wanted,
                Task::Leave(wanted, production) => {
                    visitor.leave(wanted, production);
                    continue;
                }
                Task::Discard => {
                    visitor.discard();
                    continue;
                }
            };
            match visitor.enter(wanted) {
                Visit::Descend => {
                    let Some(production) = forest.production(node, goal) else { return false };
                    let entry = &layout.productions[usize::from(production)];
                    let len = entry.leaves.len + if V::REPEATS { entry.repeats.into() } else { 0 };
                    tasks.push(Task::Leave(wanted, production));
                    for leaf in (Run { len, ..entry.leaves }).of(&layout.leaves).iter().rev() {
                        tasks.push(Task::Enter((forest.follow(node, leaf.path), leaf.goal)));
                    }
                }
                Visit::Skip => {}
                Visit::After(other) => tasks.extend([task, Task::Discard, Task::Enter(other)]),
                Visit::Stop => return false,
            }
        }
        true
    }
}
