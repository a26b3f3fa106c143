//! `bursar-bench burg`: labelling, covering, generating and size, beside burg and iburg.
//!
//! Invariant: a side is timed only after it has found our least cost for every tree. Each round
//! takes one reading of every side in turn, and a ratio is of two readings from one round.

mod client;
mod peer;
mod restate;
mod side;

use crate::Result;
use crate::gauge::spread;
use bursar_gen::terms::Trees;
use bursar_gen::{Engine, Grammar, Options, Selector};
use peer::{Compiled, Driver, Generator};
use side::{Ours, Side, Work};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

/// The nodes of one reading, at least, so that reading the clock does not count.
const NODES: usize = 250_000;
const COPIES: usize = 10;

#[derive(clap::Args)]
#[command(
    after_help = "BURG and IBURG name the peers' executables. With neither, the peer is the \
    naive engine.\nBURSAR names the `bursar` command, if it is not beside this one. The tutorial's path is \
    built with rustc."
)]
pub struct Arguments {
    /// A burg file, or RON that needs nothing more
    grammar: PathBuf,
    /// One tree a line
    trees: PathBuf,
    /// How many times to measure
    #[arg(long, value_name = "N", default_value_t = 41, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Leave out a peer that takes longer than this to write its selector
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    patience: u64,
}

/// One measure of every side, ours first.
struct Row {
    /// `label_ns_per_node`
    figure: String,
    /// `label_speedup`
    ratio: String,
    /// By side, then by round.
    readings: Vec<Vec<f64>>,
}

/// Reads each side in turn, `rounds` times over.
fn alternate<S>(
    sides: &mut [S],
    rounds: u32,
    mut read: impl FnMut(&mut S) -> Result<f64>,
) -> Result<Vec<Vec<f64>>> {
    let mut readings = vec![Vec::new(); sides.len()];
    for _ in 0..rounds {
        for (side, readings) in sides.iter_mut().zip(&mut readings) {
            readings.push(read(side)?);
        }
    }
    Ok(readings)
}

/// The peers that the environment names, each of which has written its selector.
fn peers(arguments: &Arguments, selector: &Selector, directory: &Path) -> Result<Vec<Generator>> {
    let (mut peers, grammar) = (Vec::new(), directory.join("grammar.brg"));
    for (name, operands) in [("burg", &[&grammar, Path::new("-o")][..]), ("iburg", &[&grammar])] {
        let variable = name.to_uppercase();
        let Some(program) = env::var_os(&variable).filter(|path| !path.is_empty()) else {
            println!("{name} is left out: {variable} is not set");
            continue;
        };
        fs::write(&grammar, restate::grammar(selector)?)?;
        let peer = Generator::new(name, program.into(), operands, directory)?;
        if peer.ends_within(Duration::from_secs(arguments.patience))? {
            peers.push(peer);
        } else {
            println!("{name} is left out: it has no selector after {} s", arguments.patience);
        }
    }
    Ok(peers)
}

/// `bursar gen` on the file that the peers read.
fn our_generator(directory: &Path) -> Result<Option<Generator>> {
    let Some(program) = crate::command::find("generating")? else { return Ok(None) };
    let operands = [Path::new("gen"), &directory.join("grammar.brg"), Path::new("-o")];
    let ours = Generator::new("bursar", program, &operands, directory)?;
    ours.ends_within(Duration::MAX)?;
    Ok(Some(ours))
}

/// Nanoseconds a node for some kinds of work, in this process for `selectors` and then in each of
/// `drivers`.
fn select(
    arguments: &Arguments,
    (selectors, drivers): (&[Selector], &[&Compiled]),
    names: &[&str],
    (trees, suffix): (&Trees, &str),
    works: &[(&str, Work)],
) -> Result<Vec<Row>> {
    let mut sides = Vec::<Box<dyn Side>>::new();
    sides.extend(selectors.iter().map(|selector| Box::new(Ours::new(selector, trees)) as _));
    let input = restate::trees(trees);
    for peer in drivers {
        sides.push(Box::new(Driver::start(peer, &input, trees.roots.len())?));
    }
    let ours = sides[0].costs()?;
    for (side, name) in sides.iter_mut().zip(names).skip(1) {
        let theirs = side.costs()?;
        if let Some(at) = (0..ours.len()).find(|&at| ours[at] != theirs[at]) {
            let show = |cost: Option<u64>| cost.map_or("none".to_owned(), |cost| cost.to_string());
            let (file, line) = (arguments.trees.display(), trees.roots[at].0);
            let (ours, theirs) = (show(ours[at]), show(theirs[at]));
            return Err(format!("{file}:{line}: our cost is {ours}, {name}'s {theirs}").into());
        }
    }
    let nodes = trees.terms.ids().len();
    let passes = NODES.div_ceil(nodes);
    let rows = works.iter().map(|&(name, work)| {
        let readings = alternate(&mut sides, arguments.rounds, |side| {
            Ok(side.measure(work, passes)? * 1e9 / (passes * nodes) as f64)
        })?;
        let (figure, ratio) =
            (format!("{name}_ns_per_node{suffix}"), format!("{name}_speedup{suffix}"));
        Ok(Row { figure, ratio, readings })
    });
    rows.collect()
}

/// The tutorial's path under each engine, and iburg, in the same rounds. It prints a table and gives
/// the figures.
fn engines(
    arguments: &Arguments,
    (selector, default): (&Selector, &Compiled),
    iburg: Option<&Compiled>,
    trees: &Trees,
    directory: &Path,
) -> Result<Vec<String>> {
    let mut others = Vec::new();
    for (name, engine) in [("lazy", Engine::Lazy), ("split", Engine::Split)] {
        if engine != selector.engine() {
            match Selector::build(selector.grammar(), &Options::new().engine(engine)) {
                Ok(other) => others.push(client::build(name, &other, directory)?),
                Err(why) => println!("`{name}` is left out: {why}"),
            }
        }
    }
    let drivers: Vec<_> = [default].into_iter().chain(&others).chain(iburg).collect();
    let (own, mut names) =
        (selector.engine().to_string(), Vec::from_iter(drivers.iter().map(|one| one.name)));
    names[0] = &own;
    let rows =
        select(arguments, (&[], &drivers), &names, (trees, ""), &[("tutorial", Work::Cover)])?;
    let readings = |name| Some(&rows[0].readings[names.iter().position(|&other| other == name)?]);

    let mut figures = Vec::new();
    let mut show = |name: String, spread: [f64; 3]| {
        line(&name, &[cell(spread)]);
        figures.push(format!("{name} {:.2}", spread[1]));
    };
    println!("the tutorial's path under each engine");
    for (name, readings) in names.iter().zip(&rows[0].readings) {
        show(format!("{name}_ns_per_node"), spread(readings.iter().copied()));
    }
    for (name, above, below) in
        [("lazy_ratio", "lazy", "tables"), ("split_speedup", "iburg", "split")]
    {
        match readings(above).zip(readings(below)) {
            Some((above, below)) => show(name.to_owned(), ratios(above, below)),
            None => println!("{name} is left out: it needs both {above} and {below}"),
        }
    }
    println!();
    Ok(figures)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let grammar = Grammar::read(&arguments.grammar)?;
    let text = fs::read_to_string(&arguments.trees)
        .map_err(|error| format!("cannot read `{}`: {error}", arguments.trees.display()))?;
    let trees = Trees::parse(grammar.model(), &arguments.trees, &text)?;
    if trees.roots.is_empty() {
        return Err(format!("`{}` has no trees", arguments.trees.display()).into());
    }
    let mut selectors = vec![Selector::build(&grammar, &Options::new())?];
    let directory = tempfile::tempdir()?;
    let mut generators = peers(arguments, &selectors[0], directory.path())?;
    let costs = restate::costs(grammar.model());
    let peers: Vec<_> =
        generators.iter().map(|peer| peer.compile(&costs)).collect::<Result<_>>()?;
    let mut names = vec!["bursar"];
    names.extend(peers.iter().map(|peer| peer.name));
    if peers.is_empty() {
        println!("comparing with the naive engine instead");
        selectors.push(Selector::build(&grammar, &Options::new().engine(Engine::Naive))?);
        names.push("naive");
    }

    let clients =
        selectors.iter().zip(&names).map(|(one, name)| client::build(name, one, directory.path()));
    let clients: Vec<_> = match restate::grammar(&selectors[0]) {
        Ok(_) => client::build_runtime(directory.path()).and_then(|()| clients.collect())?,
        Err(why) => {
            println!("the tutorial's path is left out: {why}");
            Vec::new()
        }
    };
    let drivers: Vec<_> = clients.iter().chain(&peers).collect();
    let (many, suffix) = (restate::repeated(&trees, COPIES), format!("_{COPIES}x"));
    let mut rows = Vec::new();
    for input in [(&trees, ""), (&many, &*suffix)] {
        if !clients.is_empty() {
            rows.extend(select(
                arguments,
                (&[], &drivers),
                &names,
                input,
                &[("tutorial", Work::Cover)],
            )?);
        }
        let (sides, works) = (
            (&selectors[..], &drivers[clients.len()..]),
            [("label", Work::Label), ("cover", Work::Cover)],
        );
        rows.extend(select(arguments, sides, &names, input, &works)?);
    }
    let mut figures = Vec::new();
    if let Some(default) = clients.first() {
        let iburg = peers.iter().find(|peer| peer.name == "iburg");
        figures = engines(arguments, (&selectors[0], default), iburg, &trees, directory.path())?;
    }
    if !peers.is_empty()
        && let Some(ours) = our_generator(directory.path())?
    {
        generators.insert(0, ours);
        let readings = alternate(&mut generators, arguments.rounds, |g| Ok(g.measure()? * 1e3))?;
        let (figure, ratio) = ("generate_ms".to_owned(), "generate_speedup".to_owned());
        rows.push(Row { figure, ratio, readings });
    }
    let bytes = selectors.iter().map(|selector| selector.tables().bytes());
    let bytes: Vec<_> = bytes.chain(peers.iter().map(|peer| peer.bytes)).collect();
    println!(
        "{} trees, {} nodes, the `{}` engine; all costs agree; median (least to greatest) of {} rounds\n",
        trees.roots.len(),
        trees.terms.ids().len(),
        selectors[0].engine(),
        arguments.rounds
    );
    report(&names, &rows, &bytes, figures);
    Ok(())
}

fn line(first: &str, cells: &[String]) {
    let cells: String = cells.iter().map(|cell| format!("{cell:>26}")).collect();
    println!("{first:<24}{cells}");
}

fn cell([least, median, most]: [f64; 3]) -> String {
    format!("{median:.2} ({least:.2} to {most:.2})")
}

/// The spread of the ratios of two sides' readings, round by round.
fn ratios(above: &[f64], below: &[f64]) -> [f64; 3] {
    spread(above.iter().zip(below).map(|(above, below)| above / below))
}

/// The ratios over the first peer have plain names; a second peer's start with its own.
fn report(names: &[&str], rows: &[Row], bytes: &[usize], mut figures: Vec<String>) {
    let prefix = |side: usize| if side == 0 { String::new() } else { format!("{}_", names[side]) };
    line("", &names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>());
    for Row { figure, ratio, readings } in rows {
        let (mut times, mut speedups) = (Vec::new(), vec![String::new()]);
        for (side, own) in readings.iter().enumerate() {
            let time = spread(own.iter().copied());
            times.push(cell(time));
            figures.push(format!("{}{figure} {:.2}", prefix(side), time[1]));
            if side > 0 {
                let speedup = ratios(own, &readings[0]);
                speedups.push(cell(speedup));
                let prefix = if side == 1 { String::new() } else { prefix(side) };
                figures.push(format!("{prefix}{ratio} {:.2}", speedup[1]));
            }
        }
        line(figure, &times);
        line(&format!("  {ratio}"), &speedups);
    }
    line("bytes", &bytes.iter().map(usize::to_string).collect::<Vec<_>>());
    println!("\n{}\ntable_bytes {}", figures.join("\n"), bytes[0]);
    (1..names.len()).for_each(|side| println!("{}bytes {}", prefix(side), bytes[side]));
    println!("bytes_ratio {:.3}", bytes[0] as f64 / bytes[1] as f64);
}
