//! `bursar unpack`: the subjects of a `.stg` file, one a line.

use super::Limits;
use crate::failure::Failure;
use crate::source::Source;
use crate::{input, output};
use bursar_corpus::Syntax;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The packed terms, or `-` for standard input
    #[arg(value_name = "CORPUS.stg")]
    corpus: PathBuf,
    /// The file to write, or `-` for standard output
    #[arg(short, long, value_name = "TERMS", default_value = "-")]
    output: PathBuf,
    /// Unpack only this subject, counting from 1; it may be given again
    #[arg(long, value_name = "N")]
    subject: Vec<usize>,
    /// Refuse to print more than this
    #[arg(long, value_name = "N", default_value_t = 256 << 20)]
    max_output_bytes: usize,
    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut stg = arguments.limits.grammar();
    let all = Source::read(&arguments.corpus, input::BYTES)?
        .parse(|text| stg.read_subjects(text, Syntax::Stg))?;
    let chosen = |&number: &usize| {
        let missing = || format!("there is no subject {number}: the corpus has {}", all.len());
        all.get(number.wrapping_sub(1)).map(|found| found.1).ok_or_else(|| Failure::new(missing()))
    };
    let terms: Vec<_> = match arguments.subject.is_empty() {
        true => all.iter().map(|subject| subject.1).collect(),
        false => arguments.subject.iter().map(chosen).collect::<Result<_, _>>()?,
    };
    let text = stg.unpack(&terms, arguments.max_output_bytes)?;
    output::write(&arguments.output, text.as_bytes())
}
