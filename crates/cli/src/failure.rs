//! Why a command stopped, and the exit status that says so.

use bursar_grammar::Diagnostics;
use bursar_grammar::text::inert;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

pub enum Failure {
    /// Bad input or a failed check, with the whole message.
    Input(String),
    /// Failed checks, whose messages are already out.
    Reported,
    /// Arguments that cannot go together.
    Usage(&'static str),
    /// Nobody reads the messages of `--watch` any more, which is no error.
    ClosedPipe,
}

impl Failure {
    /// Bad input, with no place in a file to point to.
    pub fn new(message: impl Display) -> Self {
        Self::Input(format!("error: {message}"))
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Input(message) => (message, 1),
            Self::Usage(message) => (format!("error: {message}"), 2),
            Self::Reported => return ExitCode::FAILURE,
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        // If standard error is closed too, the status is all that is left to give.
        let _ = tell(message);
        ExitCode::from(status)
    }
}

/// Writes a message to standard error. Whatever a file's name or text put in it, no terminal obeys.
pub fn tell(message: impl Display) -> io::Result<()> {
    let lines = message.to_string().split('\n').map(|line| inert(line) + "\n").collect::<String>();
    io::stderr().write_all(lines.as_bytes())
}

impl From<Diagnostics> for Failure {
    fn from(diagnostics: Diagnostics) -> Self {
        Self::Input(diagnostics.to_string())
    }
}

impl From<bursar_gen::Error> for Failure {
    fn from(error: bursar_gen::Error) -> Self {
        Self::Input(error.to_string())
    }
}
