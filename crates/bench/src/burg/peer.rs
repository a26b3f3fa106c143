//! burg and iburg: running them, compiling what they write, and talking to the result.

use super::side::{Side, Work};
use crate::Result;
use crate::gauge::children_seconds;
use std::ffi::OsString;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

/// A program that turns a grammar into source.
pub struct Generator {
    pub name: &'static str,
    program: PathBuf,
    arguments: Vec<OsString>,
    /// It has a directory to itself.
    output: PathBuf,
}

impl Generator {
    /// `arguments` are followed by the output's path.
    pub fn new(
        name: &'static str,
        program: PathBuf,
        arguments: &[&Path],
        directory: &Path,
    ) -> Result<Self> {
        fs::create_dir(directory.join(name))?;
        let output = directory.join(name).join("selector.c");
        let arguments = arguments.iter().map(OsString::from).chain([output.clone().into()]);
        Ok(Self { name, program, arguments: arguments.collect(), output })
    }

    fn start(&self) -> Result<Child> {
        let mut command = Command::new(&self.program);
        let child = command.args(&self.arguments).stdin(Stdio::null()).spawn();
        child.map_err(|error| format!("cannot run `{}`: {error}", self.program.display()).into())
    }

    fn finish(&self, mut child: Child) -> Result<()> {
        let status = child.wait()?;
        if status.success() { Ok(()) } else { Err(format!("{} fails: {status}", self.name).into()) }
    }

    /// Runs it once, and says whether it ended in time.
    pub fn ends_within(&self, patience: Duration) -> Result<bool> {
        let (start, mut child) = (Instant::now(), self.start()?);
        while child.try_wait()?.is_none() {
            if start.elapsed() > patience {
                child.kill()?;
                child.wait()?;
                return Ok(false);
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        self.finish(child).map(|()| true)
    }

    /// The CPU seconds of the whole process, the kernel's included. The output is a new file.
    pub fn measure(&self) -> Result<f64> {
        fs::remove_file(&self.output)?;
        let start = children_seconds();
        self.finish(self.start()?)?;
        Ok(children_seconds() - start)
    }

    /// Compiles the C that it wrote. `costs` is the header that describes the rules.
    pub fn compile(&self, costs: &str) -> Result<Compiled> {
        let file = |name: &str| self.output.with_file_name(name);
        fs::write(file("node.h"), include_str!("node.h"))?;
        fs::write(file("driver.c"), include_str!("driver.c"))?;
        fs::write(file("costs.h"), costs)?;
        let run = |line: &str| -> Result<String> {
            let mut words = line.split(' ');
            let mut command = Command::new(words.next().unwrap_or(line));
            let output = command.args(words).current_dir(file("")).output();
            let output = output.map_err(|error| format!("cannot run `{line}`: {error}"))?;
            if !output.status.success() {
                let messages = String::from_utf8_lossy(&output.stderr);
                return Err(format!("`{line}` fails on {}'s C:\n{messages}", self.name).into());
            }
            Ok(String::from_utf8(output.stdout)?)
        };
        let cc = format!("cc -O2 -DNDEBUG -D{} -include node.h", self.name.to_uppercase());
        run(&format!("{cc} driver.c -o driver"))?;
        run(&format!("{cc} -c selector.c"))?;
        // A line of headings, then text, data, bss and their sum.
        let sizes = run("size selector.o")?;
        let bytes = sizes.lines().nth(1).and_then(|line| line.split_whitespace().nth(3));
        let bytes = bytes.ok_or("`size` prints no sum")?.parse()?;
        Ok(Compiled { name: self.name, driver: file("driver"), bytes })
    }
}

/// A selector, linked with a driver.
pub struct Compiled {
    pub name: &'static str,
    pub driver: PathBuf,
    /// Its code and data, without the driver's.
    pub bytes: usize,
}

/// A running driver. It does nothing between requests.
pub struct Driver {
    name: &'static str,
    child: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
    costs: Vec<Option<u64>>,
}

impl Driver {
    pub fn start(compiled: &Compiled, input: &str, trees: usize) -> Result<Self> {
        let mut command = Command::new(&compiled.driver);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (requests, answers) = child.stdin.take().zip(child.stdout.take()).ok_or("no pipes")?;
        let answers = BufReader::new(answers);
        let mut driver = Self { name: compiled.name, child, requests, answers, costs: Vec::new() };
        driver.requests.write_all(input.as_bytes())?;
        for _ in 0..trees {
            let cost: i64 = driver.answer()?;
            driver.costs.push(cost.try_into().ok());
        }
        Ok(driver)
    }

    fn answer<T: std::str::FromStr>(&mut self) -> Result<T> {
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        let stopped = |_| format!("{}'s selector stops on these trees {line}", self.name).into();
        line.trim().parse().map_err(stopped)
    }
}

impl Side for Driver {
    fn costs(&mut self) -> Result<Vec<Option<u64>>> {
        Ok(self.costs.clone())
    }

    fn measure(&mut self, work: Work, passes: usize) -> Result<f64> {
        let request = format!("{} {passes}\n", u8::from(work != Work::Label));
        self.requests.write_all(request.as_bytes())?;
        self.answer()
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
