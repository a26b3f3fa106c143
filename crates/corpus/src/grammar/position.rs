//! Positions, which can be as long as a term is deep, as compressed strings of operand numbers.

use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg};
use crate::grammar::strings::{Shape, Str};
use crate::natural::Natural;
use dashu_int::UBig;
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// A position with more steps is printed compressed.
const PLAIN_STEPS: usize = 1000;
/// In a compressed position, a part with no more steps is never given a name.
const NAMELESS_STEPS: u8 = 8;

/// The way from a root to a node, kept by one [`Stg`]. Equal positions are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position(pub(crate) Option<Str>);

impl Position {
    /// The position of the root, in every grammar.
    pub const ROOT: Self = Self(None);
}

/// Part of a way down.
#[derive(Clone, Copy, Debug)]
pub enum Segment {
    /// From 0.
    Operand(usize),
    /// The whole spine of a context.
    Through(Id),
}

enum Task {
    Text(&'static str),
    Copies(UBig),
    Part(Str),
}

impl Stg {
    /// The position that takes these operands in turn, each numbered from 0.
    pub fn position(&mut self, operands: &[u32]) -> Position {
        let paths = &mut self.canonical.paths;
        let letters: Vec<_> = operands.iter().map(|&operand| paths.letter(operand)).collect();
        Position(paths.concat_all(&letters))
    }

    /// One position and then another.
    pub fn then(&mut self, first: Position, second: Position) -> Position {
        Position(
            self.canonical.paths.concat_all(&Vec::from_iter(first.0.into_iter().chain(second.0))),
        )
    }

    /// The number of steps in a position.
    pub fn depth(&self, position: Position) -> Natural {
        Natural(position.0.map_or(UBig::ZERO, |path| self.canonical.paths.length(path).clone()))
    }

    pub(crate) fn extend(&mut self, from: Position, steps: &[Segment]) -> Result<Position, Error> {
        let mut parts = Vec::from_iter(from.0);
        for step in steps {
            match *step {
                Segment::Operand(operand) => {
                    parts.push(self.canonical.paths.letter(operand as u32))
                }
                Segment::Through(context) => parts.extend(self.spine(context)?.0),
            }
        }
        let path = self.canonical.paths.concat_all(&parts);
        self.spend(0).map(|()| Position(path))
    }

    /// The position of a context's hole.
    pub(crate) fn spine(&mut self, context: Id) -> Result<Position, Error> {
        let is_new = |stg: &Self, id| stg.is_context(id) && !stg.canonical.spines.contains_key(&id);
        for id in self.below(context, is_new) {
            if id != context && self.node(id).uses < 2 {
                continue;
            }
            let (mut parts, mut pending) = (Vec::new(), vec![id]);
            while let Some(part) = pending.pop() {
                if let Some(&known) = self.canonical.spines.get(&part) {
                    parts.push(known);
                } else if let Form::Fill(outer, inner) = self.form(part) {
                    pending.extend([inner, outer]);
                } else {
                    let way = self.parts(part).iter().take_while(|&&o| o != Id::HOLE).count();
                    parts.push(self.canonical.paths.letter(way as u32));
                }
            }
            let path = self.canonical.paths.concat_all(&parts);
            self.canonical.spines.extend(path.map(|path| (id, path)));
            self.spend(0)?;
        }
        Ok(Position(self.canonical.spines.get(&context).copied()))
    }

    /// A position as `bursar match` prints it: `-` for the root, or operand numbers from 1, as in
    /// `2.1`. Past 1,000 steps it is compressed: `(1.2)^5` is five copies, and `$1` is a part that
    /// is defined after a `;`, as in `$1.2.$1;$1=1^900.3`. It has no spaces.
    pub fn show_position(&self, position: Position) -> String {
        let Some(root) = position.0 else { return "-".to_owned() };
        let paths = &self.canonical.paths;
        let is_plain = *paths.length(root) <= PLAIN_STEPS.into();
        let (mut uses, mut pending) = (FxHashMap::<Str, usize>::default(), vec![root]);
        while let Some(part) = pending.pop().filter(|_| !is_plain) {
            if *uses.entry(part).and_modify(|count| *count += 1).or_insert(1) == 1 {
                match *paths.shape(part) {
                    Shape::Letter(_) => {}
                    Shape::Pair(left, right) => pending.extend([left, right]),
                    Shape::Run(part, _) => pending.push(part),
                }
            }
        }
        let is_named = |part: Str| {
            uses.get(&part).is_some_and(|&count| count > 1)
                && *paths.length(part) > NAMELESS_STEPS.into()
        };

        let (mut text, mut named) = (String::new(), indexmap::IndexSet::from([root]));
        let mut next = 0;
        while let Some(&whole) = named.get_index(next) {
            if next > 0 {
                let _ = write!(text, ";${next}=");
            }
            next += 1;
            let mut tasks = vec![Task::Part(whole)];
            while let Some(task) = tasks.pop() {
                let _ = match task {
                    Task::Text(mark) => text.write_str(mark),
                    Task::Copies(copies) => write!(text, "^{copies}"),
                    Task::Part(part) if part != whole && is_named(part) => {
                        write!(text, "${}", named.insert_full(part).0)
                    }
                    Task::Part(part) => match *paths.shape(part) {
                        Shape::Letter(operand) => write!(text, "{}", u64::from(operand) + 1),
                        ref shape => {
                            let is_short = is_plain || *paths.length(part) <= NAMELESS_STEPS.into();
                            let is_atom = |part| is_named(part) || paths.length(part).is_one();
                            push_parts(shape, is_short, is_atom, &mut tasks);
                            Ok(())
                        }
                    },
                };
            }
        }
        text
    }
}

fn push_parts(shape: &Shape, is_short: bool, is_atom: impl Fn(Str) -> bool, tasks: &mut Vec<Task>) {
    match *shape {
        Shape::Letter(_) => {}
        Shape::Pair(left, right) => {
            tasks.extend([Task::Part(right), Task::Text("."), Task::Part(left)]);
        }
        Shape::Run(part, ref copies) if is_short => {
            for _ in 1..usize::try_from(copies).unwrap_or_default() {
                tasks.extend([Task::Part(part), Task::Text(".")]);
            }
            tasks.push(Task::Part(part));
        }
        Shape::Run(part, ref copies) => {
            let (open, close) = if is_atom(part) { ("", "") } else { ("(", ")") };
            tasks.push(Task::Copies(copies.clone()));
            tasks.extend([Task::Text(close), Task::Part(part), Task::Text(open)]);
        }
    }
}
