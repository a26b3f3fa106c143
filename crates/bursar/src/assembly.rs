//! Whole files for the GNU assembler.

use crate::{CompiledFunction, LinkError};
use bursar_backend::{function_name, quoted};
use cranelift_codegen::ir::Function;
use std::collections::HashSet;

/// An assembly file in the making, with the symbols that an [`ObjectFile`](crate::ObjectFile)
/// would have.
#[derive(Clone, Debug, Default)]
pub struct AssemblyFile {
    functions: String,
    defined: HashSet<String>,
}

impl AssemblyFile {
    /// An empty file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a function that was compiled with [`Options::assembly`](crate::Options::assembly).
    pub fn define(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
    ) -> Result<(), LinkError> {
        let name = function_name(function);
        let body = compiled.assembly().ok_or_else(|| LinkError::NoAssembly(name.clone()))?;
        let (symbol, alignment) = (quoted(&name), compiled.alignment());
        if let Some(name) = self.defined.replace(name) {
            return Err(LinkError::Duplicate(name));
        }
        self.functions += &format!(
            "\n\t.globl {symbol}\n\t.type {symbol}, %function\n\t.balign {alignment}\n{symbol}:\n{body}\t.size {symbol}, . - {symbol}\n"
        );
        Ok(())
    }

    /// The file's text.
    pub fn finish(self) -> String {
        format!("\t.text\n{}\n\t.section .note.GNU-stack, \"\", %progbits\n", self.functions)
    }
}
