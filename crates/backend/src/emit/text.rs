//! The assembly text that an emitter writes beside its bytes.
//!
//! A symbol's name and a branch's size are known only at the end. Until then each is a number
//! between control characters, which no name or template holds.

use super::{Emitter, Label};
use crate::isa::{Dwarf, Isa, Piece, Print, Unwind};
use crate::symbol::{Symbol, quoted, symbol_name};
use cranelift_codegen::ir::{Function, Inst};

const SYMBOL: char = '\u{1}';
const BRANCH: char = '\u{2}';

/// Replaces each number between two marks.
fn fill(text: &str, mark: char, with: impl Fn(u32) -> String) -> String {
    let pieces = text.split(mark).enumerate().map(|(position, piece)| match piece.parse() {
        Ok(number) if position % 2 == 1 => with(number),
        _ => piece.to_owned(),
    });
    pieces.collect()
}

impl<I: Isa> Emitter<I> {
    pub(super) fn finish_text(&mut self, function: &Function) -> Option<String> {
        let text = self.text.as_mut().map(std::mem::take)?;
        let text = fill(&text, BRANCH, |index| {
            let (condition, size, target) = self.buffer.branch_at(index as usize);
            I::print_branch(condition, size, &self.label_text(target)).replace('\n', "\n\t")
        });
        Some(fill(&text, SYMBOL, |value| {
            quoted(&symbol_name(function, &Symbol::new(value.into()).resolve(function)))
        }))
    }

    pub(super) fn note_branch(&mut self, index: usize) {
        self.line(&format!("{BRANCH}{index}{BRANCH}"));
    }

    pub(super) fn note_label(&mut self, at: usize, label: Label) {
        let line = format!("{}:\n", self.label_text(label));
        self.text.get_or_insert_default().insert_str(at, &line);
    }

    /// A comment, which a file with line numbers replaces by a directive.
    pub(super) fn note_location(&mut self, root: Inst) {
        if self.prints() {
            self.line(&format!("/* {root} */"));
        }
    }

    #[inline]
    pub(super) fn note_unwind(&mut self, step: Unwind) {
        if self.prints() {
            let Dwarf { stack_pointer, frame_pointer, .. } = I::DWARF;
            self.line(&match step {
                Unwind::FrameAddress(offset) => format!(".cfi_def_cfa {stack_pointer}, {offset}"),
                Unwind::FramePointer(offset) => format!(".cfi_def_cfa {frame_pointer}, {offset}"),
                Unwind::Restored(register) => format!(".cfi_restore {register}"),
                Unwind::Moved(register, to) => format!(".cfi_register {register}, {to}"),
                Unwind::Saved(register, below) => format!(".cfi_offset {register}, -{below}"),
                Unwind::Remember => ".cfi_remember_state".to_owned(),
                Unwind::Restore => ".cfi_restore_state".to_owned(),
                Unwind::ToggleSigned => ".cfi_negate_ra_state".to_owned(),
            });
        }
    }

    /// Whether assembly text is wanted.
    #[inline]
    pub fn prints(&self) -> bool {
        self.text.is_some()
    }

    /// Adds a line of assembly text, if it is wanted.
    pub fn line(&mut self, line: &str) {
        if let Some(text) = &mut self.text {
            text.extend(["\t", line, "\n"]);
        }
    }

    /// Adds an instruction's text. A sequence has no pieces, and adds nothing.
    #[cold]
    pub fn print(&mut self, pieces: &[Piece<I::Style>], operands: &[&dyn Print<I>]) {
        let pieces = pieces.iter().map(|piece| match *piece {
            Piece::Text(text) => text.to_owned(),
            Piece::Operand(position, style) => operands[position].print(style, self),
        });
        let line: String = pieces.collect();
        if !line.is_empty() {
            self.line(&line);
        }
    }

    /// A label in assembly text.
    pub fn label_text(&self, label: Label) -> String {
        let name = format!("{}{}", self.label_prefix, label.0);
        if name.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c)) {
            name
        } else {
            quoted(&name)
        }
    }

    /// A symbol in assembly text.
    pub fn symbol_text(&self, symbol: Symbol) -> String {
        format!("{SYMBOL}{}{SYMBOL}", symbol.value())
    }
}
