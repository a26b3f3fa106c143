//! The server for another architecture's code: `driver.c`, built here and run under qemu-user.

use super::process::Process;
use super::protocol::receive;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use target_lexicon::Architecture;
use tempfile::TempDir;

/// A directory to build in, and a shell that cleans up even if this process is killed.
///
/// A C compiler starts programs of its own, which a parent-death signal would miss. So they all join
/// the shell's process group. When the shell's input closes, as it does however this process ends,
/// the shell ends that group and removes the directory.
struct Workshop {
    directory: TempDir,
    shell: Child,
}

impl Workshop {
    fn new() -> io::Result<Self> {
        let directory = tempfile::tempdir()?;
        let script = r#"trap '' TERM HUP; read -r _; kill -s TERM 0; command -p rm -rf -- "$0""#;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", script]).arg(directory.path()).stdin(Stdio::piped()).process_group(0);
        Ok(Self { shell: shell.spawn()?, directory })
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("TMPDIR", self.directory.path()).process_group(self.shell.id() as i32);
        command
    }
}

impl Drop for Workshop {
    fn drop(&mut self) {
        // This closes its input first.
        let _ = self.shell.wait();
    }
}

/// `sockets` are the caller's end and the server's. It returns once the server is ready.
pub fn start(
    architecture: Architecture,
    sockets: (&UnixStream, UnixStream),
) -> io::Result<Process> {
    let (compiler, qemu) =
        (format!("{architecture}-linux-gnu-gcc"), format!("qemu-{architecture}"));
    let missing = |tool: &str, error| {
        io::Error::other(format!("running {architecture} code here needs `{tool}`: {error}"))
    };
    let workshop = Workshop::new()?;
    let [source, driver] = ["driver.c", "driver"].map(|name| workshop.directory.path().join(name));
    std::fs::write(&source, include_str!("driver.c"))?;
    let built = workshop.command(&compiler).arg(&source).args(["-ldl", "-o"]).arg(&driver).output();
    let built = built.map_err(|error| missing(&compiler, error))?;
    if !built.status.success() {
        return Err(io::Error::other(format!(
            "`{compiler}` failed: {}",
            String::from_utf8_lossy(&built.stderr)
        )));
    }

    let mut command = Command::new(&qemu);
    if std::env::var_os("QEMU_LD_PREFIX").is_none() {
        command.args(["-L", &format!("/usr/{architecture}-linux-gnu")]);
    }
    command.arg(&driver).stdin(OwnedFd::from(sockets.1));
    let process = Process::spawn(&mut command).map_err(|error| missing(&qemu, error))?;
    drop(command);
    // Once it answers, its file can go.
    receive::<1>(sockets.0).map_err(|error| missing(&qemu, error))?;
    Ok(process)
}
