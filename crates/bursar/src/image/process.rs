//! Child processes that do not outlive their parent, however it ends.
//!
//! A parent that gets `SIGKILL` can do nothing for them, so each asks the kernel to kill it then.
//! Only Linux offers that.
#![expect(unsafe_code, reason = "the standard library has no fork and no parent-death signal")]

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::panic::{self, AssertUnwindSafe};
use std::process::{Command, ExitStatus};

/// It is killed when it is dropped, or when the thread that started it ends.
pub struct Process(libc::pid_t);

impl Process {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let parent = std::process::id();
        let prepare = move || {
            end_with(parent);
            Ok(())
        };
        // SAFETY: `end_with` makes only system calls.
        Ok(Self(unsafe { command.pre_exec(prepare) }.spawn()?.id() as libc::pid_t))
    }

    /// Runs `work` in a copy of this process, whose status is 0 if that succeeds.
    ///
    /// # Safety
    /// The copy has only this thread, so `work` must take no lock that another thread might hold,
    /// other than those that the C library resets in a fork.
    pub unsafe fn fork(work: impl FnOnce() -> io::Result<()>) -> io::Result<Self> {
        let parent = std::process::id();
        // SAFETY: the copy runs only `work`, and exits.
        match unsafe { libc::fork() } {
            ..0 => Err(io::Error::last_os_error()),
            0 => {
                end_with(parent);
                let failed = !matches!(panic::catch_unwind(AssertUnwindSafe(work)), Ok(Ok(())));
                // SAFETY: it has no preconditions.
                unsafe { libc::_exit(failed.into()) }
            }
            child => Ok(Self(child)),
        }
    }

    pub fn wait(self) -> io::Result<ExitStatus> {
        std::mem::ManuallyDrop::new(self).reap()
    }

    fn reap(&self) -> io::Result<ExitStatus> {
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        while unsafe { libc::waitpid(self.0, &raw mut status, 0) } < 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        Ok(ExitStatus::from_raw(status))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: it takes no pointers. The child is not yet reaped, so the number is still its own.
        unsafe { libc::kill(self.0, libc::SIGKILL) };
        let _ = self.reap();
    }
}

fn end_with(parent: u32) {
    // SAFETY: these take no pointers.
    unsafe {
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
        // The parent may have ended before that request.
        if libc::getppid() as u32 != parent {
            libc::_exit(1);
        }
    }
}
