//! Links compiled functions in memory and calls them, for `bursar run` and for tests.
//!
//! It is public only for bursar's own crates. Each call runs in a child process, so a trap or a
//! crash is a result like any other.

mod emulator;
mod link;
mod native;

use crate::{CompiledFunction, Compiler, LinkError};
use bursar_backend::function_name;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName, types,
};
use cranelift_codegen::isa::CallConv;
use std::{fmt, io};
use target_lexicon::{Architecture, HOST};

/// The bytes that each argument and result has in a trampoline's buffer.
const SLOT: usize = 16;

/// A function `(callee, buffer)` that calls `callee` with arguments from the buffer, and leaves the
/// results there.
pub fn trampoline(signature: &Signature, name: &str) -> Function {
    let mut own = Signature::new(CallConv::SystemV);
    own.params.extend([AbiParam::new(types::I64); 2]);
    let mut function = Function::with_name_signature(UserFuncName::testcase(name), own);
    let block = function.dfg.make_block();
    let [callee, buffer] = [(); 2].map(|()| function.dfg.append_block_param(block, types::I64));
    let imported = function.import_signature(signature.clone());
    let mut at = FuncCursor::new(&mut function);
    at.insert_block(block);
    let (flags, offsets) = (MemFlagsData::trusted(), (0..).step_by(SLOT));
    let slots = signature.params.iter().zip(offsets.clone());
    let arguments: Vec<_> =
        slots.map(|(p, offset)| at.ins().load(p.value_type, flags, buffer, offset)).collect();
    let call = at.ins().call_indirect(imported, callee, &arguments);
    for (result, offset) in at.func.dfg.inst_results(call).to_vec().into_iter().zip(offsets) {
        at.ins().store(flags, result, buffer, offset);
    }
    at.ins().return_(&[]);
    function
}

/// Why a call gave no results.
#[derive(Debug)]
pub enum Fault {
    /// The process was killed by this signal.
    Signal(i32),
    /// The function ended the process with this status.
    Exit(i32),
    /// No library has this symbol.
    Undefined(String),
    /// The call could not be made.
    System(io::Error),
}

impl Fault {
    /// Whether it is how a trapping instruction ends a process.
    pub fn is_trap(&self) -> bool {
        matches!(self, Self::Signal(libc::SIGILL | libc::SIGTRAP | libc::SIGFPE))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Signal(libc::SIGILL | libc::SIGTRAP) => write!(f, "a trap"),
            Self::Signal(libc::SIGFPE) => write!(f, "a trap in a division"),
            Self::Signal(libc::SIGSEGV | libc::SIGBUS) => write!(f, "a bad memory access"),
            Self::Signal(other) => write!(f, "signal {other}"),
            Self::Exit(status) => write!(f, "an exit with status {status}"),
            Self::Undefined(ref name) => write!(f, "a failure to link: `{name}` is not defined"),
            Self::System(ref error) => write!(f, "a failure to start: {error}"),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::System(error)
    }
}

/// A function and its code.
pub type Entry<'a> = (&'a Function, &'a CompiledFunction);

/// Calls of one function: offsets in the image, and the buffers of all the calls.
struct Call<'a> {
    callee: usize,
    trampoline: usize,
    stride: usize,
    slots: &'a mut [u8],
}

/// Functions that are ready to be called, here or under qemu-user.
pub struct Image {
    architecture: Architecture,
    linked: link::Linked,
}

impl Image {
    /// Whether a compiler's code can be called: it is for this CPU, or else for an emulated one.
    pub fn can_run(compiler: &Compiler) -> bool {
        compiler.triple.architecture != HOST.architecture || compiler.runs_here()
    }

    /// Links `roots` with what they need of `library`, and otherwise of the C library.
    pub fn load(
        compiler: &Compiler,
        roots: &[Entry<'_>],
        library: &[Entry<'_>],
    ) -> Result<Self, LinkError> {
        Ok(Self { architecture: compiler.triple.architecture, linked: link::link(roots, library)? })
    }

    /// Calls `function` once for each list of arguments, all in one child process. `trampoline` is
    /// the name of the [`trampoline`] for its signature.
    ///
    /// # Panics
    /// If either is not in the image.
    pub fn call(
        &self,
        function: &Function,
        trampoline: &str,
        calls: &[Vec<DataValue>],
    ) -> Result<Vec<Vec<DataValue>>, Fault> {
        let Signature { params, returns, .. } = &function.signature;
        let stride = params.len().max(returns.len()).max(1);
        let mut slots = vec![[0; SLOT]; stride * calls.len()];
        for (slots, arguments) in slots.chunks_mut(stride).zip(calls) {
            slots.iter_mut().zip(arguments).for_each(|(slot, value)| value.write_to_slice_le(slot));
        }
        let (callee, trampoline) =
            (self.linked.offsets[&function_name(function)], self.linked.offsets[trampoline]);
        let call =
            Call { callee, trampoline, stride: stride * SLOT, slots: slots.as_flattened_mut() };
        if self.architecture == HOST.architecture {
            native::call(&self.linked, call)?;
        } else {
            emulator::call(self.architecture, &self.linked, call)?;
        }
        let results = |slots: &[[u8; SLOT]]| {
            returns
                .iter()
                .zip(slots)
                .map(|(r, slot)| DataValue::read_from_slice_le(slot, r.value_type))
                .collect()
        };
        Ok(slots.chunks(stride).map(results).collect())
    }
}
