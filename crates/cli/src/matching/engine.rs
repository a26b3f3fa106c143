//! Builds the matcher that the flags ask for, or the fastest that the patterns allow.

use crate::corpus::Limits;
use crate::failure::Failure;
use bursar_match::raw::adaptive::Order;
use bursar_match::{
    Adaptive, Budget, Chase, Error, Euler, Incremental, Matcher, Naive, NodeId, Outermost,
    Partition, PatternId, Patterns, Simple, Split, SplitOptions, Stats, Step, Terms,
};
use clap::{Args, ValueEnum, value_parser};
use std::io::{self, Write};

#[derive(Args)]
pub struct EngineArguments {
    /// How to find matches [default: the first of chase, simple, split and naive that can be
    /// built; with --outermost, adaptive before them]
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
    /// The order in which adaptive reads a term [default: adaptive]
    #[arg(long, value_name = "NAME")]
    order: Option<OrderName>,
    /// Stop building adaptive's automaton past this many states [default: 1000000]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// Use the fastest form whose tables fit in this [default: 134217728]
    #[arg(long, value_name = "N")]
    max_table_bytes: Option<usize>,
    /// Stop past this much working memory [default: 268435456, or 1073741824 for .stg]
    #[arg(long, value_name = "N")]
    max_memory_bytes: Option<usize>,
    /// Stop building, or matching, past this much work [default: 600000000, or 10000000000 for .stg]
    #[arg(long, visible_alias = "max-work", value_name = "N")]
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
    /// An automaton that reads from the root down
    Adaptive,
    /// String matching on the terms' Euler strings
    Euler,
}

#[derive(Clone, Copy, ValueEnum)]
enum OrderName {
    /// The position that the patterns need most
    Adaptive,
    /// Preorder, to compare with
    LeftToRight,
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

enum Searcher {
    Everywhere(Box<dyn Matcher>),
    Adaptive(Adaptive),
    /// Gives only the outermost places, and the first pattern at each.
    Outermost(Outermost),
}

pub struct Engine {
    searcher: Searcher,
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

    /// The engine that the flags ask for.
    fn named(&self) -> Option<EngineName> {
        let implied = self.order.map(|_| EngineName::Adaptive);
        self.engine.or(self.shapes_split().then_some(EngineName::Split)).or(implied)
    }

    pub fn check(&self) -> Result<(), Failure> {
        if self.shapes_split() && self.engine.is_some_and(|name| name != EngineName::Split) {
            return Err(Failure::Usage("--parts, --step and --partition are for --engine split"));
        }
        if self.order.is_some() && self.named() != Some(EngineName::Adaptive) {
            return Err(Failure::Usage("--order is for --engine adaptive"));
        }
        Ok(())
    }

    /// The limits for a packed corpus, which has no choice of engine.
    pub fn corpus_limits(&self) -> Result<Limits, Failure> {
        if self.named().is_some() || self.max_table_bytes.or(self.max_states).is_some() {
            return Err(Failure::Usage(
                "the engines and their tables are for plain text, not .stg",
            ));
        }
        Ok(Limits { max_work: self.max_steps, max_memory_bytes: self.max_memory_bytes })
    }

    pub fn budget(&self) -> Budget {
        let budget = Budget::new();
        let budget = self.max_table_bytes.map_or(budget, |most| budget.max_table_bytes(most));
        let budget = self.max_memory_bytes.map_or(budget, |most| budget.max_memory_bytes(most));
        let budget = self.max_states.map_or(budget, |most| budget.max_states(most));
        self.max_steps.map_or(budget, |most| budget.max_work(most))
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

    fn order(&self) -> Order {
        match self.order {
            Some(OrderName::LeftToRight) => Order::LeftToRight,
            Some(OrderName::Adaptive) | None => Order::default(),
        }
    }

    /// The automaton for `--outermost`, unless another engine is named or must stand in for it.
    pub fn build_outermost(&self, patterns: &Patterns) -> Result<Option<Engine>, Error> {
        let whole = self.budget();
        let share = whole.max_work(whole.steps() / 4);
        let restarting = match self.named() {
            Some(EngineName::Adaptive) => {
                Some(Outermost::restarting(patterns, self.order(), &whole)?)
            }
            Some(_) => None,
            None => Outermost::restarting(patterns, self.order(), &share).ok(),
        };
        Ok(restarting.map(|restarting| {
            let (outermost, failure) = match restarting.resuming(&share) {
                Ok(resuming) => (resuming, "resumes"),
                Err(_) => (restarting, "restarts"),
            };
            let engine = spelling(EngineName::Adaptive);
            let choices = vec![("engine", engine), ("failure", failure.to_owned())];
            Engine { searcher: Searcher::Outermost(outermost), choices }
        }))
    }

    /// Whether another engine may be tried when one gives up.
    pub fn leaves_choice(&self) -> bool {
        self.named().is_none()
    }

    /// An engine that finds every match.
    pub fn build(&self, patterns: &Patterns) -> Result<Engine, Error> {
        let budget = self.budget();
        if let Some(name) = self.named() {
            return self.build_one(name, patterns, &budget);
        }
        let attempt = |name, share: usize| {
            self.build_one(name, patterns, &budget.max_work(budget.steps() / share))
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
            EngineName::Euler => Box::new(Euler::new(patterns, budget)?),
            EngineName::Adaptive => {
                let adaptive = Adaptive::with_order(patterns, self.order(), budget)?;
                return Ok(Engine { searcher: Searcher::Adaptive(adaptive), choices });
            }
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
        Ok(Engine { searcher: Searcher::Everywhere(matcher), choices })
    }
}

impl Engine {
    /// Reports nodes in ascending order. Gives the symbols read, if the engine counts them.
    pub fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<Option<usize>, Error> {
        match &self.searcher {
            Searcher::Everywhere(matcher) => matcher.scan(terms, budget, report).map(|()| None),
            Searcher::Adaptive(matcher) => matcher.scan_counting(terms, budget, report).map(Some),
            Searcher::Outermost(outermost) => {
                outermost.scan(terms, budget, &mut |node, first| report(node, &[first])).map(Some)
            }
        }
    }

    fn stats(&self) -> Stats {
        match &self.searcher {
            Searcher::Everywhere(matcher) => matcher.stats(),
            Searcher::Adaptive(matcher) => matcher.stats(),
            Searcher::Outermost(outermost) => outermost.stats(),
        }
    }

    pub fn write_stats(&self, reads: Option<usize>, out: &mut dyn Write) -> io::Result<()> {
        let (stats, mut figures) = (self.stats(), self.choices.clone());
        let sizes = [("subpatterns", stats.subpatterns), ("states", stats.states)];
        figures.extend(sizes.iter().filter(|size| size.1 > 0).map(|(k, n)| (*k, n.to_string())));
        figures.push(("table_bytes", stats.table_bytes.to_string()));
        figures.extend(stats.uncompressed_bytes.map(|n| ("uncompressed_bytes", n.to_string())));
        figures.extend(reads.map(|n| ("symbols_read", n.to_string())));
        figures.iter().try_for_each(|(name, value)| writeln!(out, "{name:<19}{value}"))
    }
}
