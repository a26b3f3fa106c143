//! A program for cranelift-jit, switched to bursar by one line.
#![expect(unsafe_code, reason = "a JIT calls the code that it made")]

use bursar::BursarModule;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{AbiParam, InstBuilder, types};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let module = JITModule::new(JITBuilder::new(default_libcall_names())?);
    let mut module = BursarModule::new(module)?; // The one line.

    // distance(a, b) = labs(a - b), with labs from the C library.
    let mut context = module.make_context();
    let word = AbiParam::new(types::I64);
    context.func.signature.params.push(word);
    context.func.signature.returns.push(word);
    let labs = module.declare_function("labs", Linkage::Import, &context.func.signature)?;
    context.func.signature.params.push(word);
    let distance = module.declare_function("distance", Linkage::Export, &context.func.signature)?;

    let labs = module.declare_func_in_func(labs, &mut context.func);
    let block = context.func.dfg.make_block();
    let [a, b] = [(); 2].map(|()| context.func.dfg.append_block_param(block, types::I64));
    let mut at = FuncCursor::new(&mut context.func);
    at.insert_block(block);
    let difference = at.ins().isub(a, b);
    let call = at.ins().call(labs, &[difference]);
    let result = at.func.dfg.first_result(call);
    at.ins().return_(&[result]);

    module.define_function(distance, &mut context)?;
    module.finalize_definitions()?;
    // SAFETY: the function was declared with this signature, and the module is still alive.
    let distance: extern "C" fn(i64, i64) -> i64 =
        unsafe { std::mem::transmute(module.get_finalized_function(distance)) };
    assert_eq!(distance(3, 10), 7);
    println!("distance(3, 10) = {}", distance(3, 10));
    Ok(())
}

#[test]
fn it_runs() {
    main().unwrap();
}
