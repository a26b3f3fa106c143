//! Builds the matcher that the flags ask for, or the fastest that the patterns allow.

use crate::failure::Failure;
use bursar_match::{
    Budget, Chase, Error, Incremental, Matcher, Naive, Partition, Patterns, Simple, Split,
    SplitOptions, Step,
};
use clap::{Args, ValueEnum, value_parser};
use std::io::{self, Write};

#[derive(Args)]
pub struct EngineArguments {
    /// How to find matches [default: the first of chase, simple, split and naive that can be built]
    #[arg(long, value_name = "NAME")]
    engine: Option<EngineName>,
    /// Cut split's tables into this many parts [default: the fastest form that fits]
    #[arg(long, value_name = "P", value_parser = value_parser!(u32).range(1..))]
    parts: Option<u32>,
    /// Split's step [default with --parts: quadratic]
    #[arg(long, value_name = "NAME")]
    step: Option<StepName>,
    /// How split cuts its parts [default with --parts: equal]
    #[arg(long, value_name = "NAME")]
    partition: Option<PartitionName>,
    /// Use the fastest form whose tables fit in this [default: 134217728]
    #[arg(long, value_name = "N")]
    max_table_bytes: Option<usize>,
    /// Stop past this much working memory [default: 268435456]
    #[arg(long, value_name = "N")]
    max_memory_bytes: Option<usize>,
    /// Stop building, or matching, past this much work [default: 600000000]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum EngineName {
    /// Every pattern tried at every node; needs no tables
    Naive,
    /// Chase's tables, built in one batch
    Chase,
    /// The same tables, built a pattern at a time
    Incremental,
    /// Smaller tables in several parts
    Split,
    /// Linear space, for patterns that do not overlap
    Simple,
}

#[derive(Clone, Copy, ValueEnum)]
enum StepName {
    /// O(p) a node; lists every match set
    Linear,
    /// O(p^2) a node; never lists the match sets
    Quadratic,
}

#[derive(Clone, Copy, ValueEnum)]
enum PartitionName {
    /// Parts of one size
    Equal,
    /// A part for each depth in the patterns
    ByLevel,
}

pub struct Engine {
    pub matcher: Box<dyn Matcher>,
    /// What was chosen, as the flags that ask for it.
    choices: Vec<(&'static str, String)>,
}

fn spelling(name: impl ValueEnum) -> String {
    name.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl EngineArguments {
    fn shapes_split(&self) -> bool {
        self.parts.is_some() || self.step.is_some() || self.partition.is_some()
    }

    pub fn check(&self) -> Result<(), Failure> {
        if self.shapes_split() && self.engine.is_some_and(|name| name != EngineName::Split) {
            return Err(Failure::Usage("--parts, --step and --partition are for --engine split"));
        }
        Ok(())
    }

    pub fn budget(&self) -> Budget {
        let budget = Budget::new();
        let budget = self.max_table_bytes.map_or(budget, |most| budget.max_table_bytes(most));
        let budget = self.max_memory_bytes.map_or(budget, |most| budget.max_memory_bytes(most));
        self.max_steps.map_or(budget, |most| budget.max_steps(most))
    }

    fn split_options(&self) -> SplitOptions {
        let options = SplitOptions::new();
        let options = self.parts.map_or(options, |parts| options.parts(parts as usize));
        let options = match self.step {
            Some(StepName::Linear) => options.step(Step::Linear),
            Some(StepName::Quadratic) => options.step(Step::Quadratic),
            None => options,
        };
        match self.partition {
            Some(PartitionName::Equal) => options.partition(Partition::Equal),
            Some(PartitionName::ByLevel) => options.partition(Partition::ByLevel),
            None => options,
        }
    }

    pub fn build(&self, patterns: &Patterns) -> Result<Engine, Error> {
        let budget = self.budget();
        if let Some(name) = self.engine.or(self.shapes_split().then_some(EngineName::Split)) {
            return self.build_one(name, patterns, &budget);
        }
        let attempt = |name, share: usize| {
            self.build_one(name, patterns, &budget.max_steps(budget.steps() / share))
        };
        attempt(EngineName::Chase, 4)
            .or_else(|_| attempt(EngineName::Simple, 2))
            .or_else(|_| attempt(EngineName::Split, 2))
            .or_else(|_| attempt(EngineName::Naive, 1))
    }

    fn build_one(
        &self,
        name: EngineName,
        patterns: &Patterns,
        budget: &Budget,
    ) -> Result<Engine, Error> {
        let mut choices = vec![("engine", spelling(name))];
        let matcher: Box<dyn Matcher> = match name {
            EngineName::Naive => Box::new(Naive::new(patterns)),
            EngineName::Chase => Box::new(Chase::new(patterns, budget)?),
            EngineName::Incremental => Box::new(Incremental::new(patterns, budget)?),
            EngineName::Simple => Box::new(Simple::new(patterns, budget)?),
            EngineName::Split => {
                let split = Split::new(patterns, &self.split_options(), budget)?;
                let step = match split.step() {
                    Step::Linear => StepName::Linear,
                    _ => StepName::Quadratic,
                };
                let partition = match split.partition() {
                    Partition::ByLevel => PartitionName::ByLevel,
                    _ => PartitionName::Equal,
                };
                choices.push(("parts", split.parts().to_string()));
                choices.extend([("step", spelling(step)), ("partition", spelling(partition))]);
                Box::new(split)
            }
        };
        Ok(Engine { matcher, choices })
    }
}

impl Engine {
    pub fn write_stats(&self, out: &mut dyn Write) -> io::Result<()> {
        let (stats, mut figures) = (self.matcher.stats(), self.choices.clone());
        if stats.subpatterns > 0 {
            figures.push(("subpatterns", stats.subpatterns.to_string()));
            figures.push(("states", stats.states.to_string()));
        }
        figures.push(("table_bytes", stats.table_bytes.to_string()));
        figures.extend(stats.uncompressed_bytes.map(|n| ("uncompressed_bytes", n.to_string())));
        figures.iter().try_for_each(|(name, value)| writeln!(out, "{name:<19}{value}"))
    }
}
