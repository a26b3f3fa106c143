//! The arguments that choose an engine and bound its size.

use crate::failure::Failure;
use bursar_gen::{Engine, Options};
use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};

#[derive(Args)]
pub struct EngineArguments {
    /// How to find covers [default: tables, or lazy past the state budget]
    #[arg(long, value_name = "NAME")]
    engine: Option<Name>,
    /// Use the split engine, with this many parts
    #[arg(long, value_name = "P", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    parts: Option<usize>,
    /// Use the fastest form whose tables fit in this many bytes
    #[arg(long, value_name = "N")]
    max_table_bytes: Option<usize>,
    /// Empty the lazy engine's cache at this size [default: 16777216]
    #[arg(long, value_name = "N")]
    cache_bytes: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Name {
    /// Every state built ahead
    Tables,
    /// States built on first use, in a bounded cache
    Lazy,
    /// Tables without costs, in parts; costs are added at each node
    Split,
    /// Dynamic programming straight from the rules
    Naive,
}

impl EngineArguments {
    pub fn is_naive(&self) -> bool {
        self.engine == Some(Name::Naive)
    }

    pub fn apply(&self, options: Options) -> Result<Options, Failure> {
        if self.parts.is_some() && self.engine.is_some_and(|name| name != Name::Split) {
            return Err(Failure::Usage("--parts is for --engine split"));
        }
        let may_be_lazy =
            self.engine.map_or(self.parts.is_none() && self.max_table_bytes.is_none(), |name| {
                name == Name::Lazy
            });
        if self.cache_bytes.is_some() && !may_be_lazy {
            return Err(Failure::Usage("--cache-bytes is for --engine lazy"));
        }
        let engine = self.engine.map(|name| match name {
            Name::Tables => Engine::Tables,
            Name::Lazy => Engine::Lazy,
            Name::Split => Engine::Split,
            Name::Naive => Engine::Naive,
        });
        let options = engine.into_iter().fold(options, Options::engine);
        let options = self.parts.into_iter().fold(options, Options::parts);
        let options = self.max_table_bytes.into_iter().fold(options, Options::max_table_bytes);
        Ok(self.cache_bytes.into_iter().fold(options, Options::cache_bytes))
    }
}
