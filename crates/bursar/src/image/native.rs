//! Calls code for this machine, in a child process.
#![expect(unsafe_code, reason = "calling generated code cannot be checked by the compiler")]

use super::link::Linked;
use super::{Call, Fault};
use memmap2::MmapMut;
use std::ffi::CString;
use std::io::{self, Read, Write};
use std::ptr;

pub fn call(
    linked: &Linked,
    Call { callee, trampoline, stride, slots }: Call<'_>,
) -> Result<(), Fault> {
    let mut memory = MmapMut::map_anon(linked.bytes.len())?;
    memory.copy_from_slice(&linked.bytes);
    for (at, name) in &linked.addresses {
        let own = linked.offsets.get(name).map(|offset| memory.as_ptr().addr() + offset);
        let address =
            own.or_else(|| library_symbol(name)).ok_or_else(|| Fault::Undefined(name.clone()))?;
        memory[*at..at + 8].copy_from_slice(&address.to_le_bytes());
    }
    let memory = memory.make_exec()?;
    // SAFETY: the code there has this signature, by the construction in `trampoline`.
    let entry: extern "C" fn(*const u8, *mut u8) =
        unsafe { std::mem::transmute(memory[trampoline..].as_ptr()) };
    in_child(slots, |slots| {
        slots
            .chunks_mut(stride)
            .for_each(|call| entry(memory[callee..].as_ptr(), call.as_mut_ptr()))
    })
}

/// Runs `work` in a copy of this process, and brings back what it left in `slots`.
fn in_child(slots: &mut [u8], work: impl FnOnce(&mut [u8])) -> Result<(), Fault> {
    let (mut reader, mut writer) = io::pipe().map_err(Fault::System)?;
    // SAFETY: the child runs `work`, which does not allocate, writes to the pipe and exits.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: these take no pointers but to the local `none`. Inherited handlers are removed so
        // that a fault ends the child at once, and without a core file.
        unsafe {
            let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            libc::setrlimit(libc::RLIMIT_CORE, &raw const none);
            for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP] {
                libc::signal(fault, libc::SIG_DFL);
            }
        }
        work(slots);
        let failed = writer.write_all(slots).is_err();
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
    let complete = reader.read_exact(slots).is_ok();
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
