//! The server for this machine's code: a copy of this process, made before it has grown.
#![expect(unsafe_code, reason = "calling generated code cannot be checked by the compiler")]

use super::process::Process;
use super::protocol::{EXITED, LOAD, RETURNED, SIGNALLED, receive, send};
use memmap2::{Mmap, MmapMut};
use std::ffi::CString;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::ptr;

/// The usual limit on open files.
const DESCRIPTORS: i32 = 1024;

pub fn start(socket: UnixStream) -> io::Result<Process> {
    // SAFETY: the name ends in NUL, and the maths library stays loaded. The server takes only the
    // locks of the allocator and the dynamic linker.
    unsafe {
        libc::dlopen(c"libm.so.6".as_ptr(), libc::RTLD_NOW | libc::RTLD_GLOBAL);
        Process::fork(|| serve(&socket))
    }
}

fn serve(socket: &UnixStream) -> io::Result<()> {
    // SAFETY: these take no pointers but to the local `none`, and nothing here uses another file.
    unsafe {
        // As `exec` would. Another thread may be waiting for the end of one of these pipes.
        for other in (3..DESCRIPTORS).filter(|&other| other != socket.as_raw_fd()) {
            if libc::fcntl(other, libc::F_GETFD) == libc::FD_CLOEXEC {
                libc::close(other);
            }
        }
        // A fault is to end a call's process at once, without a core file, and be seen by `wait`.
        let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        libc::setrlimit(libc::RLIMIT_CORE, &raw const none);
        let faults = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];
        for signal in faults.into_iter().chain([libc::SIGCHLD]) {
            libc::signal(signal, libc::SIG_DFL);
        }
    }
    let mut image = None;
    loop {
        match (receive(socket)?, &image) {
            ([LOAD], _) => image = Some(load(socket)?),
            (_, Some(image)) => call(socket, image)?,
            (_, None) => return Err(io::ErrorKind::InvalidData.into()),
        }
    }
}

fn bytes(mut socket: &UnixStream) -> io::Result<Vec<u8>> {
    let [length] = receive(socket)?;
    let mut bytes = vec![0; length];
    socket.read_exact(&mut bytes).map(|()| bytes)
}

fn load(mut socket: &UnixStream) -> io::Result<Mmap> {
    let [length] = receive(socket)?;
    let mut image = MmapMut::map_anon(length)?;
    socket.read_exact(&mut image)?;
    let ([count], mut answer) = (receive(socket)?, Vec::new());
    for _ in 0..count {
        let ([at, offset], name) = (receive(socket)?, bytes(socket)?);
        let address = if name.is_empty() { image.as_ptr().addr() + offset } else { symbol(name) };
        image[at..at + 8].copy_from_slice(&address.to_le_bytes());
        send(&mut answer, &[usize::from(address != 0)], &[])?;
    }
    socket.write_all(&answer)?;
    image.make_exec()
}

/// Its address, or 0 if no library has it.
fn symbol(name: Vec<u8>) -> usize {
    // SAFETY: the name ends in NUL.
    let find = |name: CString| unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }.addr();
    CString::new(name).map_or(0, find)
}

fn call(socket: &UnixStream, image: &[u8]) -> io::Result<()> {
    let ([callee, trampoline, stride], mut slots) = (receive(socket)?, bytes(socket)?);
    // SAFETY: the code there has this signature, by the construction in `trampoline`.
    let entry: extern "C" fn(*const u8, *mut u8) =
        unsafe { std::mem::transmute(image[trampoline..].as_ptr()) };
    let (mut reader, mut writer) = io::pipe()?;
    let work = || {
        slots
            .chunks_mut(stride)
            .for_each(|call| entry(image[callee..].as_ptr(), call.as_mut_ptr()));
        // SAFETY: a null stream means all of them, which shows what the function printed.
        unsafe { libc::fflush(ptr::null_mut()) };
        writer.write_all(&slots)
    };
    // SAFETY: the server has no other thread.
    let child = unsafe { Process::fork(work) }?;
    drop(writer);
    let is_complete = reader.read_exact(&mut slots).is_ok();
    let status = child.wait()?;
    let outcome = match (status.signal(), is_complete) {
        (Some(signal), _) => [SIGNALLED, signal as usize],
        (None, false) => [EXITED, status.code().unwrap_or_default() as usize],
        (None, true) => [RETURNED, 0],
    };
    send(socket, &outcome, &slots)
}
