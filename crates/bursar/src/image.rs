//! Links compiled functions into this process and calls them, for `bursar run` and for tests.
//!
//! It is public only for bursar's own crates. Each call runs in a child process, so a trap or a
//! crash is a result like any other.
#![expect(unsafe_code, reason = "calling generated code cannot be checked by the compiler")]

use crate::{CompiledFunction, LinkError};
use bursar_backend::{function_name, symbol_name};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName, types,
};
use cranelift_codegen::isa::CallConv;
use memmap2::{Mmap, MmapMut};
use std::collections::HashMap;
use std::ffi::CString;
use std::io::{self, Read, Write};
use std::{fmt, ptr};

/// The bytes that each argument and result has in a trampoline's buffer.
const SLOT: usize = 16;
/// `jmp *2(%rip)` and two bytes of padding: a stub whose address follows it, as its GOT entry.
const STUB: [u8; 8] = [0xff, 0x25, 2, 0, 0, 0, 0xcc, 0xcc];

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
            Self::System(ref error) => write!(f, "no process to run in: {error}"),
        }
    }
}

/// A function and its code.
pub type Entry<'a> = (&'a Function, &'a CompiledFunction);

/// A root hides a function of the library that has its name.
fn reachable<'a>(roots: &[Entry<'a>], library: &[Entry<'a>]) -> Vec<Entry<'a>> {
    let mut unused: HashMap<_, _> =
        library.iter().map(|&entry| (function_name(entry.0), entry)).collect();
    for (function, _) in roots {
        unused.remove(&function_name(function));
    }
    let (mut needed, mut next) = (roots.to_vec(), 0);
    while let Some(&(function, compiled)) = needed.get(next) {
        let names = compiled
            .relocations()
            .iter()
            .map(|relocation| symbol_name(function, &relocation.target));
        needed.extend(names.filter_map(|name| unused.remove(&name)));
        next += 1;
    }
    needed
}

/// Functions in executable memory.
pub struct Image {
    memory: Mmap,
    offsets: HashMap<String, usize>,
}

impl Image {
    /// Links `roots` with what they need of `library`, and otherwise of the C library.
    pub fn load(roots: &[Entry<'_>], library: &[Entry<'_>]) -> Result<Self, LinkError> {
        let functions = reachable(roots, library);
        let (mut bytes, mut offsets, mut starts) = (Vec::new(), HashMap::new(), Vec::new());
        for (function, compiled) in &functions {
            bytes.resize(bytes.len().next_multiple_of(compiled.alignment() as usize), 0);
            offsets.insert(function_name(function), bytes.len());
            starts.push(bytes.len());
            bytes.extend(compiled.code());
        }

        let (mut stubs, mut entries) = (HashMap::new(), Vec::new());
        for ((function, compiled), start) in functions.iter().zip(starts) {
            for relocation in compiled.relocations() {
                let name = symbol_name(function, &relocation.target);
                let mut stub = || {
                    *stubs.entry(name.clone()).or_insert_with(|| {
                        bytes.extend(STUB.into_iter().chain([0; 8]));
                        entries.push((name.clone(), bytes.len() - 8));
                        bytes.len() - 16
                    })
                };
                let target = match (relocation.kind, offsets.get(&name)) {
                    (Reloc::X86GOTPCRel4, _) => stub() + STUB.len(),
                    (_, Some(&offset)) => offset,
                    (Reloc::X86CallPCRel4, None) => stub(),
                    (_, None) => return Err(LinkError::Undefined(name)),
                };
                let at = start + relocation.offset as usize;
                let distance = target as i64 + relocation.addend - at as i64;
                bytes[at..at + 4].copy_from_slice(&(distance as i32).to_le_bytes());
            }
        }

        let system =
            |error: io::Error| LinkError::Output(format!("cannot map executable memory: {error}"));
        let mut memory = MmapMut::map_anon(bytes.len().max(1)).map_err(system)?;
        for (name, entry) in entries {
            let own = offsets.get(&name).map(|offset| memory.as_ptr().addr() + offset);
            let address =
                own.or_else(|| library_symbol(&name)).ok_or(LinkError::Undefined(name))?;
            bytes[entry..entry + 8].copy_from_slice(&address.to_le_bytes());
        }
        memory[..bytes.len()].copy_from_slice(&bytes);
        Ok(Self { memory: memory.make_exec().map_err(system)?, offsets })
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
            slots.iter_mut().zip(arguments).for_each(|(slot, value)| value.write_to_slice_ne(slot));
        }
        let address = |name: &str| self.memory[self.offsets[name]..].as_ptr();
        let (callee, entry) = (address(&function_name(function)), address(trampoline));
        // SAFETY: the code there has this signature, by the construction in `trampoline`.
        let entry: extern "C" fn(*const u8, *mut [u8; SLOT]) =
            unsafe { std::mem::transmute(entry) };
        in_child(&mut slots, |slots| {
            slots.chunks_mut(stride).for_each(|call| entry(callee, call.as_mut_ptr()))
        })?;
        let results = |slots: &[[u8; SLOT]]| {
            returns
                .iter()
                .zip(slots)
                .map(|(r, slot)| DataValue::read_from_slice_ne(slot, r.value_type))
                .collect()
        };
        Ok(slots.chunks(stride).map(results).collect())
    }
}

/// Runs `work` in a copy of this process, and brings back what it left in `slots`.
fn in_child(slots: &mut [[u8; SLOT]], work: impl FnOnce(&mut [[u8; SLOT]])) -> Result<(), Fault> {
    let (mut reader, mut writer) = io::pipe().map_err(Fault::System)?;
    // SAFETY: the child runs `work`, which does not allocate, writes to the pipe and exits.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: these take no pointers but to the local `none`. Rust's handlers are removed so
        // that a fault ends the child at once, and without a core file.
        unsafe {
            let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            libc::setrlimit(libc::RLIMIT_CORE, &raw const none);
            libc::signal(libc::SIGSEGV, libc::SIG_DFL);
            libc::signal(libc::SIGBUS, libc::SIG_DFL);
        }
        work(slots);
        let failed = writer.write_all(slots.as_flattened()).is_err();
        // SAFETY: a null stream means all of them, which shows what the function printed.
        unsafe {
            libc::fflush(ptr::null_mut());
            libc::_exit(failed.into());
        }
    }
    if child < 0 {
        return Err(Fault::System(io::Error::last_os_error()));
    }
    drop(writer);
    let complete = reader.read_exact(slots.as_flattened_mut()).is_ok();
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    if unsafe { libc::waitpid(child, &raw mut status, 0) } < 0 {
        return Err(Fault::System(io::Error::last_os_error()));
    }
    match (libc::WIFSIGNALED(status), complete) {
        (true, _) => Err(Fault::Signal(libc::WTERMSIG(status))),
        (false, false) => Err(Fault::Exit(libc::WEXITSTATUS(status))),
        (false, true) => Ok(()),
    }
}

fn library_symbol(name: &str) -> Option<usize> {
    let name = CString::new(name).ok()?;
    // SAFETY: both strings end in NUL. The maths library stays loaded, so its addresses stay good.
    let address = unsafe {
        libc::dlopen(c"libm.so.6".as_ptr(), libc::RTLD_NOW | libc::RTLD_GLOBAL);
        libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr())
    };
    (!address.is_null()).then(|| address.addr())
}
