//! Links compiled functions in memory and calls them, for `bursar run` and for tests.
//!
//! It is public only for bursar's own crates. Each call runs in a child process, so a trap or a
//! crash is a result like any other.

mod emulator;
mod link;
mod native;
mod process;
mod protocol;
mod server;

pub use link::Entry;

use crate::compiler::Compiler;
use crate::elf::LinkError;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName, types,
};
use cranelift_codegen::isa::CallConv;
use server::{Ending, Server};
use std::{fmt, io};
use target_lexicon::HOST;

/// The bytes that each argument and result has in a trampoline's buffer.
const SLOT: usize = 16;

/// A function `(callee, buffer)` that calls `callee` with arguments from the buffer, and leaves the
/// results there.
pub fn trampoline(signature: &Signature) -> Function {
    let mut own = Signature::new(CallConv::SystemV);
    own.params.extend([AbiParam::new(types::I64); 2]);
    // No CLIF name has a space.
    let name = UserFuncName::testcase("the trampoline");
    let mut function = Function::with_name_signature(name, own);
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
    /// It refers to something that is not there, perhaps through other functions.
    Link(LinkError),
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
            Self::Link(ref error) => write!(f, "a failure to link: {error}"),
            Self::System(ref error) => write!(f, "a failure to start: {error}"),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::System(error)
    }
}

/// Functions that are ready to be called, here or under qemu-user, by the thread that loaded them.
pub struct Image<'a> {
    functions: &'a [Entry<'a>],
    starts: Vec<usize>,
    errors: Vec<Option<LinkError>>,
    /// `None` only while it is dropped.
    server: Option<Server>,
}

impl<'a> Image<'a> {
    /// Whether a compiler's code can be called: it is for this CPU, or else for an emulated one.
    pub fn can_run(compiler: &Compiler) -> bool {
        compiler.triple.architecture != HOST.architecture || compiler.runs_here()
    }

    /// Makes later calls of a compiler's code quicker, the more so the smaller this process still is.
    pub fn prepare(compiler: &Compiler) {
        if compiler.triple.architecture == HOST.architecture {
            // If it fails, `load` will try again and say why.
            let _ = Server::take(HOST.architecture).map(Server::leave_idle);
        }
    }

    /// Links functions with one another, and otherwise with the C library. A reference that cannot
    /// be resolved fails only the calls that could reach it.
    pub fn load(compiler: &Compiler, functions: &'a [Entry<'a>]) -> io::Result<Self> {
        let (server, linked) = (Server::take(compiler.triple.architecture)?, link::link(functions));
        let errors = linked.errors(&server.load(&linked)?);
        Ok(Self { functions, starts: linked.starts, errors, server: Some(server) })
    }

    /// Calls a function once for each list of arguments, all in one child process. `callee` and the
    /// [`trampoline`] for its signature are positions among the functions that were loaded.
    pub fn call(
        &self,
        callee: usize,
        trampoline: usize,
        calls: &[Vec<DataValue>],
    ) -> Result<Vec<Vec<DataValue>>, Fault> {
        if let Some(error) = self.errors[callee].as_ref().or(self.errors[trampoline].as_ref()) {
            return Err(Fault::Link(error.clone()));
        }
        let Signature { params, returns, .. } = &self.functions[callee].0.signature;
        let stride = params.len().max(returns.len()).max(1);
        let mut slots = vec![[0; SLOT]; stride * calls.len()];
        for (slots, arguments) in slots.chunks_mut(stride).zip(calls) {
            slots.iter_mut().zip(arguments).for_each(|(slot, value)| value.write_to_slice_le(slot));
        }
        let server = self.server.as_ref().expect("it is not dropped");
        let offsets = [self.starts[callee], self.starts[trampoline]];
        match server.call(offsets, stride * SLOT, slots.as_flattened_mut())? {
            Ending::Returned => {}
            Ending::Signal(signal) => return Err(Fault::Signal(signal)),
            Ending::Exit(status) => return Err(Fault::Exit(status)),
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

impl Drop for Image<'_> {
    fn drop(&mut self) {
        self.server.take().into_iter().for_each(Server::leave_idle);
    }
}
