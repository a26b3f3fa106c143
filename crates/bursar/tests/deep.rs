//! No step recurses on the depth of an expression.

use bursar::{Allocator, Compiler, Options};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, types};

const ADDITIONS: usize = 50_000;

/// The stack has too little room for even a return address and a frame pointer for each.
#[test]
fn a_long_chain_of_additions_compiles_on_a_small_stack() {
    let thread = std::thread::Builder::new().stack_size(10 * ADDITIONS);
    thread.spawn(compile_chain).unwrap().join().unwrap();
}

fn compile_chain() {
    let mut function = Function::new();
    function.signature.params.push(AbiParam::new(types::I64));
    function.signature.returns.push(AbiParam::new(types::I64));
    let block = function.dfg.make_block();
    let first = function.dfg.append_block_param(block, types::I64);
    let mut at = FuncCursor::new(&mut function);
    at.insert_block(block);
    let sum = (0..ADDITIONS).fold(first, |sum, _| at.ins().iadd(sum, first));
    at.ins().return_(&[sum]);

    let options = Options::new("x86_64-unknown-linux-gnu".parse().unwrap())
        .allocator(Allocator::Fast)
        .verify(false);
    let compiled = Compiler::new(&options).unwrap().compile(&function).unwrap();
    assert!(compiled.code().len() >= 3 * ADDITIONS);
}
