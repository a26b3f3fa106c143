//! `bursar rewrite`: the normal form of each term.
//!
//! Invariant: nothing goes to standard output until every term is done and within the limits.

use crate::failure::Failure;
use crate::source::{self, Source};
use crate::{corpus, input, output};
use bursar_match::{Alphabet, Budget, Error, Limit, RewriteOptions, Rewriter, Rules, Terms};
use std::fmt::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// One rule a line, such as `f(?x,a) -> g(?x)`; a .stg file; or `-` for standard input
    rules: PathBuf,
    /// One term a line, such as `f(b,a)`; a .stg file; or `-` for standard input
    terms: PathBuf,
    /// Stop after this many steps and print what there is. A step rewrites every outermost match,
    /// or in a .stg file every copy of one
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Fail if a term needs more steps than this [default: 10000000, 10000 for .stg, or --steps]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// Fail if a term needs more work than this [default: 2000000000, or 10000000000 for a whole .stg file]
    #[arg(long, value_name = "N")]
    max_work: Option<usize>,
    /// Fail if a term needs more working memory than this [default: 268435456, or 1073741824 for .stg]
    #[arg(long, value_name = "N")]
    max_memory_bytes: Option<usize>,
    /// Refuse to print more than this
    #[arg(long, value_name = "N", default_value_t = 256 << 20)]
    max_output_bytes: usize,
}

impl Arguments {
    fn options(&self) -> RewriteOptions {
        let options = RewriteOptions::new();
        let options = self.steps.map_or(options, |steps| options.stop_after(steps));
        let options = self.max_steps.or(self.steps).map_or(options, |most| options.max_steps(most));
        let options = self.max_work.map_or(options, |most| options.max_work(most));
        self.max_memory_bytes.map_or(options, |most| options.max_memory_bytes(most))
    }
}

fn advice(cause: Error) -> String {
    let flag = match cause {
        Error::Exceeded { limit: Limit::MemoryBytes, .. } => "--max-memory-bytes",
        Error::Exceeded { limit: Limit::Steps, .. } => "--max-work",
        _ => "--max-steps",
    };
    format!("see the term on its way with --steps, or raise the limit with {flag}")
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.rules) && input::is_stdin(&arguments.terms) {
        return Err(Failure::Usage("the rules and the terms cannot both be standard input"));
    }
    let mut alphabet = Alphabet::new();
    let source = Source::read(&arguments.rules, source::PATTERN_BYTES)?;
    let subjects = Source::read(&arguments.terms, source::TERM_BYTES)?;
    if source.is_packed() || subjects.is_packed() {
        let &Arguments { steps, max_steps, max_work, max_memory_bytes, max_output_bytes, .. } =
            arguments;
        let limits = corpus::Limits { max_work, max_memory_bytes };
        let request = corpus::rewrite::Request { steps, max_steps, max_output_bytes, limits };
        return corpus::rewrite::run(&request, &source, &subjects);
    }
    let rules = source.parse(|text| Rules::parse(&mut alphabet, text))?;
    let terms = { subjects }.parse(|text| Terms::parse(&mut alphabet, text))?;

    let (rewriter, most) = (Rewriter::new(&rules, &Budget::new()), arguments.max_output_bytes);
    let mut text = String::new();
    for (tree, outcome) in terms.trees().zip(rewriter.rewrite(&terms, &arguments.options())) {
        let place = || format!("{}:{}", input::shown(input::name(&arguments.terms)), tree.line());
        let rewritten = outcome.map_err(|unfinished| {
            let message = format!("for the term at {}, {unfinished}", place());
            let help = advice(unfinished.cause());
            source.blame(rules.patterns(), unfinished.rules(), &message, &help)
        })?;
        let length = rewritten.text_len(&alphabet);
        if length >= most - text.len() {
            return Err(Failure::new(format!(
                "with the term at {}, the results pass the limit of {most} bytes of output\n  \
                 = help: stop sooner with --steps, or raise the limit with --max-output-bytes",
                place()
            )));
        }
        text.reserve(length + 1);
        writeln!(text, "{}", rewritten.display(&alphabet)).map_err(Failure::new)?;
    }
    output::print(|out| out.write_all(text.as_bytes()))
}
