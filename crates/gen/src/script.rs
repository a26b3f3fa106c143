//! The one call of a build script: reads a grammar, writes its selector and talks to Cargo.
//!
//! Cargo reads an instruction from each line, so no text from a grammar may start a line.

use crate::check::Verdict;
use crate::error::Error;
use crate::options::Options;
use crate::selector::Selector;
use bursar_grammar::{Diagnostics, Grammar};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// [`Options::build`] with the defaults.
///
/// ```no_run
/// fn main() -> Result<(), bursar_gen::Error> {
///     bursar_gen::build("toy.ron")
/// }
/// ```
pub fn build(grammar: impl AsRef<Path>) -> Result<(), Error> {
    Options::new().build(grammar)
}

impl Options {
    /// For the build script of one of bursar's targets: the defaults, within the bytes that an
    /// environment variable gives, if it is set.
    #[doc(hidden)]
    pub fn for_target(variable: &str) -> Result<Self, Error> {
        tell_cargo(&format!("cargo::rerun-if-env-changed={variable}\n"))?;
        let Some(text) = env::var_os(variable) else { return Ok(Self::new()) };
        let bytes = text.to_str().and_then(|text| text.parse().ok());
        let refusal = || Error::Output(format!("`{variable}` is {text:?}, not a number of bytes"));
        Ok(Self::new().max_table_bytes(bytes.ok_or_else(refusal)?))
    }

    /// For a build script: writes the selector of `NAME.ron` to `NAME.rs` in `OUT_DIR`, shows the
    /// warnings of the grammar and of the selector, and has Cargo run the script again when any of
    /// the grammar's files changes.
    pub fn build(&self, grammar: impl AsRef<Path>) -> Result<(), Error> {
        let Some(directory) = env::var_os("OUT_DIR") else {
            return Err(Error::Output("`OUT_DIR` is not set; call this from build.rs".to_owned()));
        };
        let mut name = grammar.as_ref().file_stem().unwrap_or_default().to_owned();
        name.push(".rs");
        self.write(grammar.as_ref(), &PathBuf::from(directory).join(name))
    }

    fn write(&self, grammar: &Path, output: &Path) -> Result<(), Error> {
        let grammar = Grammar::read(grammar)?;
        tell_cargo(&instructions(&grammar))?;
        let selector = Selector::build(&grammar, self)?;
        tell_cargo(&warnings(selector.warnings()))?;
        let report = self.require_complete.then(|| selector.check());
        if let Some(report) = report.filter(|report| report.verdict() != Verdict::Complete) {
            return Err(Error::Incomplete(report.to_string()));
        }
        let source = selector.to_rust()?;
        replace(output, &source)
            .map_err(|error| Error::Output(format!("cannot write `{}`: {error}", output.display())))
    }
}

/// Replaces a file whole or not at all, and leaves it untouched if it would not change.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    // Cargo runs one script at a time in a directory, so the name is free.
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let written = fs::write(&partial, text).and_then(|()| fs::rename(&partial, path));
    written.inspect_err(|_| drop(fs::remove_file(&partial)))
}

fn instructions(grammar: &Grammar) -> String {
    let watch = grammar.files().map(|file| format!("cargo::rerun-if-changed={}\n", watched(file)));
    watch.chain([warnings(grammar.warnings().as_ref())]).collect()
}

fn warnings(all: Option<&Diagnostics>) -> String {
    let text = all.map(Diagnostics::to_string).unwrap_or_default();
    let lines = text.lines().map(|line| line.strip_prefix("warning: ").unwrap_or(line));
    lines.map(|line| format!("cargo::warning={line}\n")).collect()
}

fn tell_cargo(instructions: &str) -> Result<(), Error> {
    let written = io::stdout().write_all(instructions.as_bytes());
    written.map_err(|error| Error::Output(format!("cannot write to Cargo: {error}")))
}

/// The file or, if Cargo could not read its name back, the nearest directory that it could.
fn watched(file: &Path) -> &str {
    let survives = |name: &&str| !name.is_empty() && !name.contains('\n') && name.trim() == *name;
    file.ancestors().filter_map(Path::to_str).find(survives).unwrap_or(".")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_of_a_warning_goes_to_cargo() {
        let text = "%term CNST=1\n%%\ncon: CNST \"%a\" range(a, 0, 255)\n";
        let printed = instructions(&Grammar::parse("small.md", text).unwrap());
        let warning = printed.strip_prefix("cargo::rerun-if-changed=small.md\n").unwrap();
        assert!(warning.lines().all(|line| line.starts_with("cargo::warning=")), "{warning}");
        assert!(warning.contains("small.md:3:") && warning.contains("range_a_0_255"), "{warning}");
    }

    #[test]
    fn a_grammar_that_is_not_proved_complete_can_fail_the_build() {
        let directory = tempfile::tempdir().unwrap();
        let [grammar, output] = ["g.ron", "g.rs"].map(|name| directory.path().join(name));
        let build = |options: Options, fields: &str, rule: &str| {
            fs::write(&grammar, format!("(version: 1, {fields}, rules: [(to: \"r\", {rule})])"))
                .unwrap();
            options.write(&grammar, &output).map_err(|error| error.to_string())
        };
        let (typed, untyped) =
            (r#"types: ["t"], operators: ["k[..] -> t"]"#, r#"operators: ["k[..]"]"#);
        for (fields, rule, expected) in [
            (typed, r#"from: "k[..256]""#, "the smallest is `k[256]`"),
            (untyped, r#"from: "k[..256]""#, "a smallest with no cover is `k[256]`"),
            (typed, r#"from: "n: k", when: "n == n""#, "undecided"),
        ] {
            let error = build(Options::new().require_complete(), fields, rule).unwrap_err();
            assert!(error.contains(expected) && !output.exists(), "{error}");
        }
        build(Options::new(), typed, r#"from: "k[..256]""#).unwrap();
        build(Options::new().require_complete(), typed, r#"from: "k""#).unwrap();
        assert!(output.exists());
    }

    #[test]
    fn an_output_is_replaced_only_if_it_changes() {
        let directory = tempfile::tempdir().unwrap();
        let (output, long_ago) = (directory.path().join("g.rs"), std::time::UNIX_EPOCH);
        let modified = || output.metadata().unwrap().modified().unwrap();
        replace(&output, "old").unwrap();
        fs::File::options().write(true).open(&output).unwrap().set_modified(long_ago).unwrap();
        replace(&output, "old").unwrap();
        assert_eq!(modified(), long_ago);
        let mut reader = fs::File::open(&output).unwrap();
        replace(&output, "new").unwrap();
        assert_eq!(io::read_to_string(&mut reader).unwrap(), "old");
        assert_eq!(fs::read_to_string(&output).unwrap(), "new");
        assert_eq!(directory.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn every_file_is_watched_and_no_name_starts_a_line() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name: &str| directory.path().join(name);
        let main = r#"(version: 1, include: ["a.ron", "b\ncargo::error=x"])"#;
        fs::write(path("main.ron"), main).unwrap();
        fs::write(path("a.ron"), r#"(version: 1, operators: ["x"])"#).unwrap();
        fs::write(path("b\ncargo::error=x"), r#"(version: 1, rules: [(to: "r", from: "x")])"#)
            .unwrap();
        let expected = [path("main.ron"), path("a.ron"), directory.path().to_owned()]
            .map(|path| format!("cargo::rerun-if-changed={}\n", path.display()));
        assert_eq!(instructions(&Grammar::read(path("main.ron")).unwrap()), expected.concat());
    }
}
