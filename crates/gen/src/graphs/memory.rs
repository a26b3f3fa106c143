//! The world outside a function, which remembers all that is done to it.

use super::dice::hash;
use bursar_runtime::graph::Block;
use bursar_runtime::{Operator, Tables};
use std::collections::BTreeMap;

/// An instruction has trapped, with a code of the client's choice. That ends the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trap(pub u64);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// With the values of its parameters, if those have registers.
    Enter(Block, Vec<u64>),
    Read(u64),
    Write(u64, u64),
    /// An operator with no given meaning might have trapped. The number stands for its operands.
    Check(u64),
    /// What the operator gave, and then the arguments.
    Call(u64, Vec<u64>),
    Trap(u64),
    End,
    /// The code makes no sense.
    Fault(String),
}

/// A cell of 64 bits at each address. A cell holds random bits at first, and again after each call.
#[derive(Debug)]
pub struct Memory {
    cells: BTreeMap<u64, u64>,
    seed: u64,
    /// The one that is running.
    pub(super) operator: Option<Operator>,
    events: Vec<(Event, Option<Operator>)>,
}

impl Memory {
    pub(super) fn new(seed: u64) -> Self {
        Self { cells: BTreeMap::new(), seed, operator: None, events: Vec::new() }
    }

    /// What a cell holds.
    pub fn read(&mut self, address: u64) -> u64 {
        self.note(Event::Read(address));
        self.cells.get(&address).copied().unwrap_or_else(|| hash([self.seed, address]))
    }

    /// Changes a cell.
    pub fn write(&mut self, address: u64, bits: u64) {
        self.note(Event::Write(address, bits));
        self.cells.insert(address, bits);
    }

    /// Gives a seed for the call's results.
    pub(super) fn call(&mut self, callee: u64, arguments: Vec<u64>) -> u64 {
        self.seed = hash([self.seed, callee].into_iter().chain(arguments.iter().copied()));
        self.cells.clear();
        self.note(Event::Call(callee, arguments));
        self.seed
    }

    pub(super) fn note(&mut self, event: Event) {
        self.events.push((event, self.operator));
    }

    pub(super) fn has_trapped(&self) -> bool {
        matches!(self.events.last(), Some((Event::Trap(_), _)))
    }

    /// The first thing that the selected code did otherwise than the function, whose memory this is.
    ///
    /// Between two other events, the code may do the function's reads in any order, and may leave
    /// some out. One that was needed then shows as a wrong value.
    pub(super) fn difference(&self, selected: &Self, tables: &Tables) -> Option<String> {
        let is_ordered = |(event, _): &(Event, _)| !matches!(event, Event::Read(_));
        let stretches = self.events.split_inclusive(is_ordered);
        for (wanted, found) in stretches.zip(selected.events.split_inclusive(is_ordered)) {
            let ((wanted, allowed), (found, reads)) = (wanted.split_last()?, found.split_last()?);
            let mut allowed: Vec<_> = allowed.iter().map(|(event, _)| event).collect();
            let stray = reads.iter().find(|(read, _)| {
                let position = allowed.iter().position(|&event| event == read);
                position.map(|at| allowed.swap_remove(at)).is_none()
            });
            let is_alike = match (&wanted.0, &found.0) {
                (Event::Enter(a, _), Event::Enter(b, values)) if values.is_empty() => a == b,
                (wanted, found) => wanted == found,
            };
            if let Some(found) = stray.or((!is_alike).then_some(found)) {
                let (wanted, found) = (show(wanted, tables), show(found, tables));
                return Some(format!("where the function {wanted}, the selected code {found}"));
            }
        }
        None
    }
}

fn show((event, operator): &(Event, Option<Operator>), tables: &Tables) -> String {
    let list =
        |all: &[u64]| all.iter().map(|bits| format!("{bits:#x}")).collect::<Vec<_>>().join(", ");
    let what = match event {
        Event::Enter(block, values) => {
            return format!("enters block{}({})", block.index(), list(values));
        }
        Event::End => return "ends".into(),
        Event::Fault(what) => return what.clone(),
        Event::Read(address) => format!("reads at {address:#x}"),
        Event::Write(address, bits) => format!("writes {bits:#x} at {address:#x}"),
        Event::Check(operands) => format!("may trap on {operands:#x}"),
        Event::Call(callee, arguments) => {
            return format!("calls {callee:#x} on ({})", list(arguments));
        }
        Event::Trap(code) => format!("traps with {code:#x}"),
    };
    what + &operator.map_or(String::new(), |by| format!(" in `{}`", tables.operator_name(by)))
}
