//! Calls code for another architecture, through `driver.c` under qemu-user.
//!
//! Each thread builds and starts one driver, when it first needs it.

use super::link::Linked;
use super::{Call, Fault};
use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use target_lexicon::Architecture;

thread_local! {
    static RUNNING: RefCell<Option<(Architecture, Emulator)>> = const { RefCell::new(None) };
}

struct Emulator {
    process: Child,
    socket: UnixStream,
}

impl Emulator {
    fn start(architecture: Architecture) -> io::Result<Self> {
        let (compiler, qemu) =
            (format!("{architecture}-linux-gnu-gcc"), format!("qemu-{architecture}"));
        let missing = |tool: &str, error| {
            io::Error::other(format!("running {architecture} code here needs `{tool}`: {error}"))
        };
        let directory = tempfile::tempdir()?;
        let (source, driver) = (directory.path().join("driver.c"), directory.path().join("driver"));
        std::fs::write(&source, include_str!("driver.c"))?;
        let built = Command::new(&compiler).arg(&source).args(["-ldl", "-o"]).arg(&driver).output();
        let built = built.map_err(|error| missing(&compiler, error))?;
        if !built.status.success() {
            return Err(io::Error::other(format!(
                "`{compiler}` failed: {}",
                String::from_utf8_lossy(&built.stderr)
            )));
        }

        let (socket, theirs) = UnixStream::pair()?;
        let mut command = Command::new(&qemu);
        if std::env::var_os("QEMU_LD_PREFIX").is_none() {
            command.args(["-L", &format!("/usr/{architecture}-linux-gnu")]);
        }
        let process = command
            .arg(&driver)
            .stdin(OwnedFd::from(theirs))
            .spawn()
            .map_err(|error| missing(&qemu, error))?;
        drop(command);
        let mut emulator = Self { process, socket };
        // Once it answers, its file can go.
        emulator.socket.read_exact(&mut [0]).map_err(|error| missing(&qemu, error))?;
        Ok(emulator)
    }

    /// The driver's outcome and its detail.
    fn call(&mut self, linked: &Linked, call: &mut Call<'_>) -> io::Result<[u64; 2]> {
        let mut request = Vec::new();
        let mut send = |words: &[usize], bytes: &[u8]| {
            request.extend(
                words
                    .iter()
                    .flat_map(|&word| (word as u64).to_le_bytes())
                    .chain(bytes.iter().copied()),
            );
        };
        send(&[linked.bytes.len()], &linked.bytes);
        send(&[linked.addresses.len()], &[]);
        for (at, name) in &linked.addresses {
            match linked.offsets.get(name) {
                Some(&offset) => send(&[*at, offset, 0], &[]),
                None => send(&[*at, 0, name.len()], name.as_bytes()),
            }
        }
        send(&[call.callee, call.trampoline, call.stride, call.slots.len()], call.slots);
        self.socket.write_all(&request)?;
        let mut answer = [[0; 8]; 2];
        self.socket.read_exact(answer.as_flattened_mut())?;
        self.socket.read_exact(call.slots)?;
        Ok(answer.map(u64::from_le_bytes))
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        // It may have ended already, which is all that is wanted.
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

pub fn call(architecture: Architecture, linked: &Linked, mut call: Call<'_>) -> Result<(), Fault> {
    let running = RUNNING.take().filter(|(other, _)| *other == architecture);
    let mut emulator =
        running.map_or_else(|| Emulator::start(architecture), |(_, emulator)| Ok(emulator))?;
    let [outcome, detail] = emulator.call(linked, &mut call)?;
    RUNNING.set(Some((architecture, emulator)));
    match outcome {
        0 => Ok(()),
        1 => Err(Fault::Signal(detail as i32)),
        2 => Err(Fault::Exit(detail as i32)),
        _ => Err(Fault::Undefined(linked.addresses[detail as usize].1.clone())),
    }
}
