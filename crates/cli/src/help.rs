//! The examples in each command's help.

const EXAMPLES: &[&str] = &[
    "compile primes.clif -o primes.o",
    "compile primes.clif -S --cpu x86-64-v3 --optimize",
    "compile primes.clif -g --target aarch64-unknown-linux-gnu",
    "run primes.clif",
    "run --regalloc fast --check-regalloc a.clif b.clif",
    "check machine.ron",
    "explain machine.ron trees.txt --why machine.ron:12",
    #[cfg(feature = "clif")]
    "explain primes.clif --function count_primes --svg -o tiles.svg",
    "gen machine.ron -o selector.rs",
    "gen machine.ron -o selector.rs --watch",
    "gen machine.ron -o selector.rs --max-table-bytes 65536",
    "import x86.brg -o x86.ron",
    "stats machine.ron --json",
    "stats machine.ron --engine split --parts 4",
    "select machine.ron trees.txt",
    "select x86.brg trees.txt --costs --engine naive",
    "match patterns.txt terms.txt",
    "match patterns.txt terms.txt --count --engine split --parts 8 --stats",
    "match patterns.txt terms.txt --outermost --bindings",
    "rewrite rules.txt terms.txt",
    "rewrite rules.txt terms.txt --steps 3",
    "select x86.brg trees.txt --engine lazy --cache-bytes 1000000",
    "match patterns.txt corpus.stg --count",
    "rewrite rules.txt corpus.stg --steps 100",
    "pack terms.txt -o corpus.stg --stats",
    #[cfg(feature = "clif")]
    "pack a.clif b.clif --target aarch64-unknown-linux-gnu -o corpus.stg",
    "unpack corpus.stg",
    "unpack corpus.stg --subject 12",
    "suggest machine.ron corpus.stg --top 5",
    "completions bash",
];

pub fn with_examples(definition: clap::Command) -> clap::Command {
    let status = "Exit status: 0; 1 for bad input or a failed check; 2 for bad usage.";
    definition
        .after_help(format!(
            "`bursar COMMAND --help` has examples. `-` is standard input.\n{status}"
        ))
        .mut_subcommands(|command| {
            let lines: String = examples(command.get_name())
                .map(|example| format!("\n  bursar {example}"))
                .collect();
            command.after_help(format!("Examples:{lines}"))
        })
}

fn examples(command: &str) -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().copied().filter(move |example| example.split(' ').next() == Some(command))
}

#[cfg(test)]
mod tests {
    use super::examples;
    use crate::Command;
    use clap::{CommandFactory, Parser};

    #[test]
    fn every_command_has_examples_that_parse() {
        for command in Command::command().get_subcommands() {
            assert!(
                examples(command.get_name()).next().is_some(),
                "{} has no example",
                command.get_name()
            );
            for example in examples(command.get_name()) {
                let parsed =
                    Command::try_parse_from(["bursar"].into_iter().chain(example.split(' ')));
                parsed.unwrap_or_else(|error| panic!("{example}: {error}"));
            }
        }
    }
}
