//! Labelling alone: the tables beside the naive engine, on the forests of real functions.

use crate::Result;
use crate::timing::time;
use bursar::Compiler;
use bursar_gen::Grammar;
use bursar_gen::engine::Engine;
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::Terms;
use bursar_runtime::{Features, Forest};
use cranelift_codegen::ir::Function;

/// The same trees in each engine's own form.
pub struct Labelling {
    grammar: Grammar,
    features: Features,
    forests: Vec<(Forest<'static>, Terms)>,
}

impl Labelling {
    pub fn new<'f>(
        compiler: &mut Compiler,
        functions: impl Iterator<Item = &'f Function>,
    ) -> Result<Self> {
        let mut forests = Vec::new();
        for function in functions {
            let forest = compiler.select(function)?.record.forest();
            forests.push((forest.clone(), Terms::from_forest(forest).0));
        }
        Ok(Self {
            grammar: Grammar::embedded(compiler.grammar())?,
            features: compiler.features(),
            forests,
        })
    }

    /// Nanoseconds a node for the tables and for the naive engine. Each function is labelled from
    /// a fresh copy, which is in the cache as it would be after being built.
    pub fn measure(&self) -> [f64; 2] {
        let mut naive = Oracle::new(self.grammar.model(), self.features);
        let (mut by_tables, mut by_rules, mut nodes) = (0.0, 0.0, 0);
        for (forest, _) in &self.forests {
            let mut forest = forest.clone();
            by_tables += time(|| std::hint::black_box(&mut forest).label()).0;
        }
        for (_, terms) in &self.forests {
            let terms = terms.clone();
            by_rules += time(|| naive.label(&terms)).0;
            nodes += terms.ids().len();
        }
        [by_tables, by_rules].map(|seconds| seconds * 1e9 / nodes as f64)
    }
}
