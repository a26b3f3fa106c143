//! Compiles a file of the SSA language to x86-64 assembly, or with `--dump` shows its trees.

mod actions;
mod assembly;
mod ir;
mod parse;
mod verify;
mod x86 {
    include!(concat!(env!("OUT_DIR"), "/x86.rs"));
}

use assembly::Assembly;
use bursar_runtime::SelectError;
use bursar_runtime::graph::{GraphTiler, Place};
use std::fmt::Display;
use std::io::Write;

/// The function `print`, which every program has.
const PRELUDE: &str = r#"    .section .note.GNU-stack, "", @progbits
    .text
.Lformat:
    .string "%ld\n"
print:
    movq %rdi, %rsi
    leaq .Lformat(%rip), %rdi
    xorl %eax, %eax
    jmp printf
"#;

fn compile(source: &str, dumps: bool) -> Result<String, String> {
    let functions = parse::parse(source)?;
    verify::verify(&functions)?;
    let mut tiler = GraphTiler::new(&x86::TABLES);
    let mut text = String::from(if dumps { "" } else { PRELUDE });
    for function in &functions {
        if dumps {
            text += &tiler.dump(function).map_err(|error| locate(function, &error))?;
        } else {
            let mut assembly = Assembly::new(function);
            let outcome = tiler.select(function, x86::Rules, &mut assembly);
            outcome.map_err(|error| locate(function, &error))?;
            text += &assembly.finish();
        }
    }
    Ok(text)
}

fn locate(function: &ir::Function, error: &SelectError<Place, impl Display>) -> String {
    let line = match error.node() {
        Place::Inst(inst) => function.instructions[inst.index()].line,
        Place::Block(block) => function.blocks[block.index()].line,
        _ => function.blocks[0].line,
    };
    format!("line {line}: {error}")
}

fn main() -> Result<(), String> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let (path, dumps) = match &arguments[..] {
        [flag, path] if flag == "--dump" => (path, true),
        [path] => (path, false),
        _ => return Err("usage: ssa [--dump] FILE".to_owned()),
    };
    let source = std::fs::read_to_string(path).map_err(|e| format!("{}: {e}", path.display()))?;
    let text = compile(&source, dumps)?;
    std::io::stdout().write_all(text.as_bytes()).map_err(|error| error.to_string())
}
