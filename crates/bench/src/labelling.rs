//! Labelling alone: the tables beside the naive engine, on the forests of real functions.

use crate::Result;
use crate::timing::time;
use bursar::Compiler;
use bursar_gen::Grammar;
use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::Terms;
use bursar_runtime::{Features, Forest, Tables};
use cranelift_codegen::ir::Function;

/// The same trees in each engine's own form.
pub struct Labelling {
    grammar: Grammar,
    features: Features,
    forests: Vec<Forest<'static>>,
    terms: Vec<Terms>,
}

impl Labelling {
    pub fn new<'f>(
        compiler: &mut Compiler,
        functions: impl Iterator<Item = &'f Function>,
    ) -> Result<Self> {
        let (mut forests, mut terms) = (Vec::new(), Vec::new());
        for function in functions {
            let forest = compiler.select(function)?.record.forest();
            forests.push(forest.clone());
            terms.push(Terms::from_forest(forest).0);
        }
        Ok(Self {
            grammar: Grammar::embedded(compiler.grammar())?,
            features: compiler.features(),
            forests,
            terms,
        })
    }

    /// The same trees, for other tables of the same grammar.
    pub fn forests(&self, tables: &'static Tables) -> Vec<Forest<'static>> {
        let forest = |terms| {
            let mut engine = TableEngine::new(tables, self.features);
            engine.set_terms(terms);
            engine.forest().clone()
        };
        self.terms.iter().map(forest).collect()
    }

    /// Each function is labelled from a fresh copy, which is in the cache as it would be after being
    /// built.
    pub fn seconds(forests: &[Forest<'_>]) -> f64 {
        let label = |mut forest: Forest<'_>| time(|| std::hint::black_box(&mut forest).label()).0;
        forests.iter().cloned().map(label).sum()
    }

    /// Nanoseconds a node for the tables and for the naive engine.
    pub fn measure(&self) -> [f64; 2] {
        let mut naive = Oracle::new(self.grammar.model(), self.features);
        let (by_tables, mut by_rules, mut nodes) = (Self::seconds(&self.forests), 0.0, 0);
        for terms in &self.terms {
            let terms = terms.clone();
            by_rules += time(|| naive.label(&terms)).0;
            nodes += terms.ids().len();
        }
        [by_tables, by_rules].map(|seconds| seconds * 1e9 / nodes as f64)
    }
}
