//! Whole files for the GNU assembler.

use crate::{CompiledFunction, Compiler, LinkError};
use bursar_backend::{function_name, quoted};
use cranelift_codegen::ir::{Function, Inst};
use std::collections::HashSet;
use std::path::PathBuf;

/// An assembly file in the making, which assembles to what an [`ObjectFile`](crate::ObjectFile)
/// would hold.
#[derive(Clone, Debug)]
pub struct AssemblyFile {
    text: String,
    defined: HashSet<String>,
    unwinds: bool,
    has_source: bool,
    property: Option<(u32, u32)>,
}

impl AssemblyFile {
    /// An empty file for a compiler's target.
    pub fn new(compiler: &Compiler) -> Self {
        let is_arm = compiler.target.object == object::Architecture::Aarch64;
        let text = if is_arm { "\t.arch armv8.5-a\n\t.text\n" } else { "\t.text\n" }.to_owned();
        let (unwinds, property) = (compiler.unwinds, compiler.property());
        Self { text, defined: HashSet::new(), unwinds, has_source: false, property }
    }

    /// Gives the functions that follow line numbers, which are those of this file.
    #[must_use]
    pub fn with_source(mut self, path: impl Into<PathBuf>) -> Self {
        let name = quoted(&path.into().to_string_lossy());
        let quote = if name.starts_with('"') { "" } else { "\"" };
        self.text += &format!("\t.file 1 {quote}{name}{quote}\n");
        self.has_source = true;
        self
    }

    /// Adds a function that was compiled with [`Options::assembly`](crate::Options::assembly).
    pub fn define(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
    ) -> Result<(), LinkError> {
        self.define_with_lines(function, compiled, |_| None)
    }

    /// As [`ObjectFile::define_with_lines`](crate::ObjectFile::define_with_lines).
    pub fn define_with_lines(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
        line: impl Fn(Option<Inst>) -> Option<u32>,
    ) -> Result<(), LinkError> {
        let name = function_name(function);
        let body = compiled.assembly().ok_or_else(|| LinkError::NoAssembly(name.clone()))?;
        let (symbol, alignment) = (quoted(&name), compiled.alignment());
        if let Some(name) = self.defined.replace(name) {
            return Err(LinkError::Duplicate(name));
        }
        let directive =
            |inst| line(inst).filter(|_| self.has_source).map(|line| format!("\t.loc 1 {line}\n"));
        let (open, close) =
            if self.unwinds { ("\t.cfi_startproc\n", "\t.cfi_endproc\n") } else { ("", "") };
        self.text += &format!(
            "\n\t.globl {symbol}\n\t.type {symbol}, %function\n\t.balign {alignment}\n{symbol}:\n{open}"
        );
        self.text.extend(directive(None));
        let mut locations = compiled.locations().iter();
        for text in body.split_inclusive('\n') {
            // The body has a comment at each location.
            let location = text.starts_with("\t/*").then(|| locations.next()).flatten();
            self.text +=
                location.and_then(|&(_, inst)| directive(Some(inst))).as_deref().unwrap_or(text);
        }
        self.text += &format!("{close}\t.size {symbol}, . - {symbol}\n");
        Ok(())
    }

    /// The file's text.
    pub fn finish(mut self) -> String {
        if let Some((kind, value)) = self.property {
            // The sizes of the note's name and of its contents, its type, and then those two.
            self.text += &format!(
                "\n\t.section .note.gnu.property, \"a\", %note\n\t.balign 8\n\t.long 4, 16, {}\n\
                 \t.asciz \"GNU\"\n\t.long {kind:#x}, 4, {value:#x}, 0\n",
                object::elf::NT_GNU_PROPERTY_TYPE_0
            );
        }
        self.text + "\n\t.section .note.GNU-stack, \"\", %progbits\n"
    }
}
