//! Writes subjects as `.stg` text, or unpacked.
//!
//! One printer does both: unpacking is writing with no nonterminal named. A nonterminal gets a name
//! only if that saves symbols, so one without is used once or is tiny, and `.stg` text is linear in
//! the grammar.

use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::operations::ids;
use crate::grammar::stg::{Form, Stg, Term};
use crate::natural::Natural;
use crate::pack::pairs;
use crate::text::read::{RUN, VERSION, VERSION_LINE};
use bursar_match::Symbol;
use dashu_int::UBig;
use std::fmt::Write;

/// The name under which [`RUN`] is kept. With its space, it is that of no other symbol.
const KEPT_RUN: &str = "run of subjects";
/// So many subjects and runs go on one line.
const RUN_LINE: usize = 256;

/// How `.stg` text lists its subjects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subjects {
    /// One a line.
    Lines,
    /// In runs, `@subjects(a,b)`, which get names where they recur. It suits many small trees.
    Runs,
}

/// A grammar as `.stg` text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// The text, with its version line.
    pub text: String,
    /// Its size: the symbols, names and holes on all right sides and all lines of subjects.
    pub symbols: usize,
    /// Its definitions.
    pub definitions: usize,
}

/// A context's text is in two halves, one on each side of its hole.
#[derive(Clone, Copy)]
enum Task {
    Whole(Id),
    Before(Id),
    After(Id),
    Mark(char),
}

struct Printer<'a> {
    stg: &'a Stg,
    /// By nonterminal: the number of its name, or 0. Empty for plain text.
    names: Vec<usize>,
    text: String,
    symbols: usize,
    tasks: Vec<Task>,
}

impl Stg {
    pub(crate) fn run_symbol(&mut self, length: usize) -> Result<Symbol, Error> {
        self.symbol(KEPT_RUN, length)
    }

    pub(crate) fn is_run(&self, symbol: Symbol) -> bool {
        self.alphabet.name(symbol) == KEPT_RUN
    }

    /// Writes the rules that some subjects need.
    pub fn write(&mut self, subjects: &[Term], listed: Subjects) -> Result<Text, Error> {
        self.begin();
        let lines = match listed {
            Subjects::Lines => ids(subjects),
            Subjects::Runs => self.runs(subjects)?,
        };
        let live = self.live(lines.iter().copied());
        let mut uses = vec![0usize; self.len()];
        let parts = live.iter().flat_map(|&id| self.parts(id));
        lines.iter().chain(parts).for_each(|part| uses[part.index()] += 1);

        let mut printer = Printer::new(self, vec![0; self.len()]);
        printer.text = format!("{VERSION_LINE}{VERSION}\n");
        // By nonterminal: the symbols of each use, without the hole.
        let (mut widths, mut definitions) = (vec![0usize; self.len()], 0);
        for id in live {
            let own = usize::from(matches!(self.form(id), Form::Apply(..)));
            let width = own + self.parts(id).iter().map(|part| widths[part.index()]).sum::<usize>();
            let named = width + usize::from(self.is_context(id)) + uses[id.index()];
            widths[id.index()] = width;
            if width.saturating_mul(uses[id.index()]) > named {
                definitions += 1;
                let _ = write!(printer.text, "${definitions} = ");
                printer.line(id);
                (printer.names[id.index()], widths[id.index()]) = (definitions, 1);
            }
            self.check_with(printer.text.len() as u64)?;
        }
        for id in lines {
            printer.line(id);
            self.check_with(printer.text.len() as u64)?;
        }
        Ok(Text { text: printer.text, symbols: printer.symbols, definitions })
    }

    /// The lines that list some subjects, with a run for each stretch that is worth a name.
    fn runs(&mut self, subjects: &[Term]) -> Result<Vec<Id>, Error> {
        let first = self.len() as u32;
        let letters = subjects.iter().map(|subject| subject.0.index() as u32).collect();
        let (sequence, pairs) = pairs::replace(letters, first, 2);
        let mut uses = vec![0; pairs.len()];
        for letter in sequence.iter().chain(pairs.iter().flatten()) {
            letter.checked_sub(first).into_iter().for_each(|pair| uses[pair as usize] += 1);
        }
        // By letter: what is written for it. A pair that is not worth a name is written out.
        let mut spelled: Vec<Vec<Id>> = self.ids().map(|id| vec![id]).collect();
        let take = |spelled: &mut Vec<Vec<Id>>, letter: u32| {
            let is_last_use =
                letter.checked_sub(first).is_some_and(|pair| uses[pair as usize] == 1);
            let own = &mut spelled[letter as usize];
            if is_last_use { std::mem::take(own) } else { own.clone() }
        };
        for (&[left, right], &uses) in pairs.iter().zip(&uses) {
            let mut parts = take(&mut spelled, left);
            parts.extend(take(&mut spelled, right));
            if parts.len() * uses > parts.len() + 1 + uses {
                parts = vec![self.run(&parts)?];
            }
            spelled.push(parts);
        }
        let all: Vec<_> = sequence.iter().flat_map(|&letter| take(&mut spelled, letter)).collect();
        all.chunks(RUN_LINE).map(|line| self.run(line)).collect()
    }

    fn run(&mut self, parts: &[Id]) -> Result<Id, Error> {
        match parts {
            [only] => Ok(*only),
            _ => self.run_symbol(parts.len()).map(|symbol| self.build(symbol, parts)),
        }
    }

    /// Writes terms out in full, one a line, unless that takes more than `max_bytes`.
    pub fn unpack(&mut self, terms: &[Term], max_bytes: usize) -> Result<String, Error> {
        self.begin();
        let (mut nodes, mut bytes) = (UBig::ZERO, UBig::from(terms.len()));
        self.weigh(&ids(terms), |stg, id, copies| {
            if let Form::Apply(symbol, operands) = stg.form(id) {
                let marks = operands.len() + usize::from(!operands.is_empty());
                nodes += copies;
                bytes += copies * (stg.spelling(symbol).len() + marks);
            }
        })?;
        if bytes > max_bytes.into() {
            return Err(Error::TooLarge { nodes: Natural(nodes), bytes: Natural(bytes) });
        }
        let mut printer = Printer::new(self, Vec::new());
        terms.iter().for_each(|term| printer.line(term.0));
        Ok(printer.text)
    }
}

impl<'a> Printer<'a> {
    fn new(stg: &'a Stg, names: Vec<usize>) -> Self {
        Self { stg, names, text: String::new(), symbols: 0, tasks: Vec::new() }
    }

    fn line(&mut self, id: Id) {
        self.tasks.push(Task::Whole(id));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Mark(mark) => self.text.push(mark),
                Task::Whole(id) if self.stg.is_context(id) => {
                    self.symbols += 1;
                    self.tasks.extend([Task::After(id), Task::Mark('*'), Task::Before(id)]);
                }
                Task::Whole(id) | Task::Before(id) => self.begin(id),
                Task::After(id) => self.end(id),
            }
        }
        self.text.push('\n');
    }

    fn name(&self, id: Id) -> Option<usize> {
        self.names.get(id.index()).copied().filter(|&name| name > 0)
    }

    /// A term, or a context up to its hole.
    fn begin(&mut self, id: Id) {
        let is_context = self.stg.is_context(id);
        if let Some(name) = self.name(id) {
            self.symbols += 1;
            let _ = write!(self.text, "${name}{}", if is_context { "(" } else { "" });
            return;
        }
        match self.stg.form(id) {
            Form::Hole => {}
            Form::Fill(outer, inner) if is_context => {
                self.tasks.extend([Task::Before(inner), Task::Before(outer)]);
            }
            Form::Fill(outer, inner) => {
                self.tasks.extend([Task::After(outer), Task::Whole(inner), Task::Before(outer)]);
            }
            Form::Apply(symbol, operands) => {
                self.symbol(symbol);
                let before = operands.iter().take_while(|&&operand| operand != Id::HOLE).count();
                for (at, &operand) in operands[..before].iter().enumerate().rev() {
                    let mark = if at + 1 == operands.len() { ')' } else { ',' };
                    self.tasks.extend([Task::Mark(mark), Task::Whole(operand)]);
                }
                self.text.extend(operands.first().map(|_| '('));
            }
        }
    }

    /// A context from its hole on.
    fn end(&mut self, id: Id) {
        match self.stg.form(id) {
            _ if self.name(id).is_some() => self.text.push(')'),
            Form::Hole => {}
            Form::Fill(outer, inner) => self.tasks.extend([Task::After(outer), Task::After(inner)]),
            Form::Apply(_, operands) => {
                self.tasks.push(Task::Mark(')'));
                for &side in operands.iter().rev().take_while(|&&operand| operand != Id::HOLE) {
                    self.tasks.extend([Task::Whole(side), Task::Mark(',')]);
                }
            }
        }
    }

    fn symbol(&mut self, symbol: Symbol) {
        let name = self.stg.spelling(symbol);
        let is_special =
            name.starts_with(['$', '\\']) || name.contains('=') || ["*", RUN].contains(&name);
        if is_special && !self.names.is_empty() {
            self.text.push('\\');
        }
        self.text += if name == KEPT_RUN { RUN } else { name };
        self.symbols += 1;
    }
}
