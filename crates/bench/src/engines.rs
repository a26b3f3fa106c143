//! `bursar-bench engines`: each engine's bytes and time a node, on one grammar and its trees.
//!
//! Every round labels with every engine in turn, and an engine's figure is its least. An engine is
//! timed only after its least costs have been compared with the oracle's.

use crate::Result;
use crate::gauge::{least, time};
use bursar_gen::engine::{Engine as _, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::{Terms, Trees};
use bursar_gen::{Engine, Error, Grammar, Options, Selector};
use bursar_runtime::{Features, Forest};
use std::hint::black_box;
use std::path::PathBuf;

/// The nodes that one reading labels, at least, so that reading the clock does not count.
const NODES: usize = 100_000;
const BUILDS: u32 = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// A RON or burg file
    grammar: PathBuf,
    /// One tree a line
    trees: PathBuf,
    /// The numbers of parts to try the split engine with
    #[arg(long, value_name = "P,Q", value_delimiter = ',', default_value = "1,2,4,8,16,32")]
    parts: Vec<usize>,
    /// A small cache to try the lazy engine with
    #[arg(long, value_name = "N", default_value_t = 65_536)]
    cache_bytes: usize,
    /// How many times to measure
    #[arg(long, value_name = "N", default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

struct Contender {
    name: String,
    selector: Selector,
    build: f64,
}

fn contenders(arguments: &Arguments, grammar: &Grammar) -> Result<Vec<Contender>> {
    let named = |engine: Engine| (engine.to_string(), Options::new().engine(engine));
    let small = named(Engine::Lazy).1.cache_bytes(arguments.cache_bytes);
    let mut forms = vec![named(Engine::Tables), named(Engine::Lazy)];
    forms.extend([("lazy_small".to_owned(), small), named(Engine::Split)]);
    forms.extend(arguments.parts.iter().map(|&p| (format!("split_{p}"), Options::new().parts(p))));
    forms.push(named(Engine::Naive));
    let mut contenders = Vec::new();
    for (name, options) in forms {
        match Selector::build(grammar, &options) {
            Ok(selector) => {
                let build = least(BUILDS, || Selector::build(grammar, &options));
                contenders.push(Contender { name, selector, build });
            }
            Err(Error::Budget(why)) => {
                println!("{name} is left out: {}", why.to_string().lines().next().unwrap_or(""));
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(contenders)
}

/// The trees as a forest whose cache is empty, and as one that has labelled them.
fn forests<'s>(selector: &'s Selector, terms: &Terms) -> [Forest<'s>; 2] {
    let mut engine = TableEngine::new(selector.tables(), Features::ALL);
    engine.set_terms(terms);
    let (cold, mut warm) = (engine.forest().clone(), engine.forest().clone());
    warm.label();
    [cold, warm]
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let grammar = Grammar::read(&arguments.grammar)?;
    let (model, text) = (grammar.model(), std::fs::read_to_string(&arguments.trees)?);
    let Trees { terms, roots } = Trees::parse(model, &arguments.trees, &text)?;
    let nodes = terms.ids().len();
    if nodes == 0 {
        return Err("there is no tree to label".into());
    }
    let mut oracle = Oracle::new(model, Features::ALL);
    oracle.label(&terms);
    let contenders = contenders(arguments, &grammar)?;
    for Contender { name, selector, .. } in &contenders {
        let mut engine = TableEngine::new(selector.tables(), Features::ALL);
        engine.label(&terms);
        for &(line, root) in &roots {
            let goal = model.goal(terms.get(root).operator);
            if engine.cost(root, goal) != oracle.cost(root, goal) {
                return Err(format!("{name} and the oracle differ on line {line}").into());
            }
        }
    }

    let mut forests: Vec<_> = contenders.iter().map(|c| forests(&c.selector, &terms)).collect();
    let (mut best, repeats) = (vec![[f64::INFINITY; 2]; forests.len()], NODES.div_ceil(nodes));
    for _ in 0..arguments.rounds {
        for ([cold, warm], best) in forests.iter_mut().zip(&mut best) {
            let mut cold = cold.clone();
            best[0] = best[0].min(time(|| cold.label()).0);
            warm.label();
            let all = time(|| (0..repeats).for_each(|_| black_box(&mut *warm).label())).0;
            best[1] = best[1].min(all / repeats as f64);
        }
    }

    println!("{} trees, {nodes} distinct nodes\n", roots.len());
    println!("engine      parts  table bytes  cache bytes  build ms  first ns/node  warm ns/node");
    for ((contender, [_, forest]), best) in contenders.iter().zip(&forests).zip(&best) {
        let (name, stats, cache) =
            (&contender.name, contender.selector.stats(), forest.cache_bytes());
        let (build, [first, warm]) = (contender.build * 1e3, best.map(|s| s * 1e9 / nodes as f64));
        let (parts, bytes) = (stats.parts, stats.table_bytes);
        println!(
            "{name:<11} {parts:>5} {bytes:>12} {cache:>12} {build:>9.1} {first:>14.1} {warm:>13.1}"
        );
    }
    let warm = |name| Some(best[contenders.iter().position(|c| c.name == name)?][1]);
    if let Some(tables) = warm("tables") {
        println!();
        for (name, seconds) in ["lazy", "split"].into_iter().filter_map(|n| Some((n, warm(n)?))) {
            println!("{name}_over_tables {:.2}", seconds / tables);
        }
    }
    Ok(())
}
