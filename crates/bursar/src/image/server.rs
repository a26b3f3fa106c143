//! The caller's end of a server: a process that holds an image, and forks for each call into it.
//!
//! A fork takes time in proportion to the memory of the process that forks. The caller holds every
//! function's IR, so if it forked itself, n lines of n functions would take time in n squared.

use super::link::{Linked, Place};
use super::process::Process;
use super::protocol::{CALL, LOAD, RETURNED, SIGNALLED, receive, send};
use super::{emulator, native};
use std::cell::{Cell, RefCell};
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use target_lexicon::{Architecture, HOST};

thread_local! {
    /// A server ends with the thread that started it, so each thread has its own.
    static IDLE: RefCell<Vec<Server>> = const { RefCell::new(Vec::new()) };
}

/// How the process of a call ended.
pub enum Ending {
    Returned,
    Signal(i32),
    Exit(i32),
}

pub struct Server {
    architecture: Architecture,
    socket: UnixStream,
    /// Whether a request is unanswered, so that it can take no other.
    is_busy: Cell<bool>,
    _process: Process,
}

impl Server {
    /// One that this thread has left idle, or else a new one.
    pub fn take(architecture: Architecture) -> io::Result<Self> {
        let is_fit = |server: &mut Self| server.architecture == architecture;
        if let Some(idle) = IDLE.with_borrow_mut(|idle| idle.extract_if(.., is_fit).next()) {
            return Ok(idle);
        }
        let (socket, theirs) = UnixStream::pair()?;
        let _process = match architecture == HOST.architecture {
            true => native::start(theirs)?,
            false => emulator::start(architecture, (&socket, theirs))?,
        };
        Ok(Self { architecture, socket, is_busy: Cell::new(false), _process })
    }

    /// Keeps it for this thread's next image.
    pub fn leave_idle(self) {
        if !self.is_busy.get() {
            IDLE.with_borrow_mut(|idle| idle.push(self));
        }
    }

    /// Replaces its image. Gives the symbols that no library has.
    pub fn load<'l>(&self, linked: &'l Linked) -> io::Result<Vec<&'l str>> {
        let mut request = Vec::new();
        send(&mut request, &[LOAD, linked.bytes.len()], &linked.bytes)?;
        send(&mut request, &[linked.addresses.len()], &[])?;
        for (at, place) in &linked.addresses {
            match place {
                Place::Image(offset) => send(&mut request, &[*at, *offset, 0], &[])?,
                Place::Library(name) => send(&mut request, &[*at, 0, name.len()], name.as_bytes())?,
            }
        }
        self.ask(&request, |socket| {
            let mut undefined = Vec::new();
            for (_, place) in &linked.addresses {
                if let ([0], Place::Library(name)) = (receive(socket)?, place) {
                    undefined.push(name.as_str());
                }
            }
            Ok(undefined)
        })
    }

    /// Calls the function at one offset through the trampoline at another, once for each `stride`
    /// bytes of `slots`.
    pub fn call(
        &self,
        [callee, trampoline]: [usize; 2],
        stride: usize,
        slots: &mut [u8],
    ) -> io::Result<Ending> {
        let mut request = Vec::new();
        send(&mut request, &[CALL, callee, trampoline, stride, slots.len()], slots)?;
        self.ask(&request, |mut socket| {
            let [outcome, detail] = receive(socket)?;
            socket.read_exact(slots)?;
            Ok(match outcome {
                RETURNED => Ending::Returned,
                SIGNALLED => Ending::Signal(detail as i32),
                _ => Ending::Exit(detail as i32),
            })
        })
    }

    fn ask<T>(
        &self,
        request: &[u8],
        read: impl FnOnce(&UnixStream) -> io::Result<T>,
    ) -> io::Result<T> {
        self.is_busy.set(true);
        (&self.socket).write_all(request)?;
        let answer = read(&self.socket)?;
        self.is_busy.set(false);
        Ok(answer)
    }
}
