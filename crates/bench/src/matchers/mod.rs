//! `bursar-bench matchers`: the three claims of Cai, Paige and Tarjan's paper, measured.
//!
//! Invariant: a matcher is timed only after it has found as many matches as another one did.

mod workloads;

use crate::Result;
use crate::gauge::{least, peak_bytes, time};
use crate::plot::{self, Panel};
use bursar_match::{
    Budget, Chase, Incremental, Matcher, Naive, Partition, Simple, Split, SplitOptions, Step, Terms,
};
use std::fs;
use std::path::{Path, PathBuf};
use workloads::Workload;

#[derive(clap::Args)]
pub struct Arguments {
    /// Keep the least time of this many
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Replace the tables in this Markdown page, and write the plot beside it as an SVG file
    #[arg(long, value_name = "PAGE")]
    update: Option<PathBuf>,
}

/// A Markdown table, and its plots.
struct Section {
    name: &'static str,
    table: String,
    panels: [Panel; 2],
}

impl Section {
    fn new(name: &'static str, headings: &[&str], panels: [Panel; 2]) -> Self {
        let table =
            format!("| {} |\n|{}\n", headings.join(" | "), " ---: |".repeat(headings.len()));
        Self { name, table, panels }
    }

    fn row(&mut self, cells: &[String]) {
        self.table += &format!("| {} |\n", cells.join(" | "));
    }
}

fn budget() -> Budget {
    Budget::new().max_work(usize::MAX)
}

fn bytes(count: f64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (size, unit) = units.into_iter().find(|unit| count >= unit.0).unwrap_or((1e3, "kB"));
    format!("{:.1} {unit}", count / size)
}

fn count_matches(matcher: &dyn Matcher, terms: &Terms) -> Result<usize> {
    let mut count = 0;
    matcher.scan(terms, &budget(), &mut |_, matched| count += matched.len())?;
    Ok(count)
}

fn nanoseconds(matcher: &dyn Matcher, terms: &Terms, expected: usize, rounds: u32) -> Result<f64> {
    if count_matches(matcher, terms)? != expected {
        return Err("two matchers disagree".into());
    }
    Ok(least(rounds, || count_matches(matcher, terms)) * 1e9 / terms.node_count() as f64)
}

fn parts(rounds: u32) -> Result<Section> {
    let panels = ["Split: bytes of tables", "Split: nanoseconds a node"];
    let headings = ["patterns", "engine", "p", "O(p) step", "O(p²) step"];
    let mut section = Section::new("parts", &headings, panels.map(|t| Panel::new(t, "parts, p")));
    for workload in [Workload::random(400)?, Workload::worst(12)?, Workload::worst(32)?] {
        let Workload { name, patterns, terms } = &workload;
        let naive = Naive::new(patterns);
        let expected = count_matches(&naive, terms)?;
        let measure = |matcher: &dyn Matcher| {
            let time = nanoseconds(matcher, terms, expected, rounds);
            time.map(|time| [matcher.stats().table_bytes as f64, time])
        };
        let show = |figures: Option<[f64; 2]>| {
            figures
                .map_or("refused".into(), |[size, time]| format!("{}, {time:.0} ns", bytes(size)))
        };
        let chase = Chase::new(patterns, &budget()).ok().map(|m| measure(&m)).transpose()?;
        for (engine, cell) in
            [("naive", format!("{:.0} ns", measure(&naive)?[1])), ("chase", show(chase))]
        {
            section.row(&[name.clone(), engine.into(), String::new(), cell, String::new()]);
        }
        let equal = [1, 2, 4, 8, 16, 32].map(|parts| (Partition::Equal, "equal", parts));
        for (partition, label, parts) in
            equal.into_iter().chain([(Partition::ByLevel, "by level", 99)])
        {
            let mut cells = vec![name.clone(), format!("split, {label}"), parts.to_string()];
            for (step, order) in [(Step::Linear, "linear"), (Step::Quadratic, "quadratic")] {
                let options = SplitOptions::new().parts(parts).step(step).partition(partition);
                let split = Split::new(patterns, &options, &budget()).ok();
                let figures = split.as_ref().map(|split| measure(split)).transpose()?;
                if partition == Partition::Equal {
                    for (panel, &value) in section.panels.iter_mut().zip(figures.iter().flatten()) {
                        panel.add(&format!("{name}, {order} step"), parts, value);
                    }
                } else {
                    cells[2] = split.map_or(String::new(), |split| split.parts().to_string());
                }
                cells.push(show(figures));
            }
            section.row(&cells);
        }
    }
    Ok(section)
}

/// The median seconds to remove one pattern, and to add it back, over some evenly spaced ones.
fn edits(workload: &Workload, rounds: u32) -> Result<[f64; 2]> {
    let (mut matcher, mut readings) = (Incremental::default(), [vec![], vec![]]);
    let mut added = Vec::new();
    for pattern in workload.patterns.iter() {
        added.push((pattern, matcher.add(pattern, &budget())?));
    }
    for &(pattern, mut id) in added.iter().step_by(added.len().div_ceil(15)) {
        let mut best = [f64::INFINITY; 2];
        for _ in 0..rounds {
            let (removing, _) = time(|| matcher.remove(id));
            let (adding, outcome) = time(|| matcher.add(pattern, &budget()));
            (id, best) = (outcome?, [best[0].min(removing), best[1].min(adding)]);
        }
        readings.iter_mut().zip(best).for_each(|(all, reading)| all.push(reading));
    }
    Ok(readings.map(|mut all| {
        all.sort_by(f64::total_cmp);
        all[all.len() / 2]
    }))
}

fn building(rounds: u32) -> Result<Section> {
    let panels = ["Building: milliseconds", "Building: peak bytes of heap"];
    let headings = [
        "patterns",
        "match sets",
        "uncompressed",
        "Chase's tables",
        "batch ms",
        "one at a time ms",
        "batch heap",
        "one at a time heap",
        "remove ms",
        "add ms",
    ];
    let mut section =
        Section::new("building", &headings, panels.map(|t| Panel::new(t, "match sets")));
    let random = [50, 100, 200, 400, 800].map(|count| ("random", Workload::random(count)));
    let worst = [6, 8, 12, 16].map(|count| ("worst", Workload::worst(count)));
    for (family, workload) in random.into_iter().chain(worst) {
        let workload = workload?;
        let batch = || Chase::new(&workload.patterns, &budget());
        let single = || Incremental::new(&workload.patterns, &budget());
        let ((batch_heap, chase), (single_heap, grown)) = (peak_bytes(batch), peak_bytes(single));
        let stats = chase?.stats();
        if grown?.stats().states != stats.states {
            return Err("the two constructions disagree".into());
        }
        let (times, heaps) =
            ([least(rounds, batch), least(rounds, single)], [batch_heap, single_heap]);
        for (side, name) in ["batch", "one at a time"].into_iter().enumerate() {
            section.panels[0].add(&format!("{family}, {name}"), stats.states, times[side] * 1e3);
            section.panels[1].add(&format!("{family}, {name}"), stats.states, heaps[side]);
        }
        let mut cells = vec![workload.name.clone(), stats.states.to_string()];
        cells
            .extend([stats.uncompressed_bytes.unwrap_or(0.0), stats.table_bytes as f64].map(bytes));
        cells.extend(times.map(|seconds| format!("{:.2}", seconds * 1e3)));
        cells.extend(heaps.map(bytes));
        cells.extend(edits(&workload, rounds)?.map(|seconds| format!("{:.3}", seconds * 1e3)));
        section.row(&cells);
    }
    Ok(section)
}

fn simple(rounds: u32) -> Result<Section> {
    let panels = ["Simple patterns: bytes of tables", "Simple patterns: nanoseconds a node"];
    let headings =
        ["l", "simple", "bytes ÷ l", "build ms", "ns a node", "chase", "chase ns a node"];
    let mut section =
        Section::new("simple", &headings, panels.map(|t| Panel::new(t, "subpatterns, l")));
    for size in [102, 300, 1_000, 3_000, 10_000, 30_000, 100_000] {
        let Workload { patterns, terms, .. } = &Workload::simple(size)?;
        let matcher = Simple::new(patterns, &budget())?;
        let (size, table_bytes) = (matcher.stats().subpatterns, matcher.stats().table_bytes as f64);
        // Each term is an instance of one pattern, and no pattern matches inside another.
        let mut measure = |name, matcher: &dyn Matcher| -> Result<[String; 2]> {
            let time = nanoseconds(matcher, terms, terms.trees().len(), rounds)?;
            let table_bytes = matcher.stats().table_bytes as f64;
            section.panels[0].add(name, size, table_bytes);
            section.panels[1].add(name, size, time);
            Ok([bytes(table_bytes), format!("{time:.0}")])
        };
        let [space, time] = measure("simple", &matcher)?;
        let [chase, chase_time] = match Chase::new(patterns, &budget()) {
            Ok(chase) => measure("chase", &chase)?,
            Err(_) => ["refused".into(), String::new()],
        };
        let build = format!("{:.2}", 1e3 * least(rounds, || Simple::new(patterns, &budget())));
        let each = format!("{:.1}", table_bytes / size as f64);
        section.row(&[size.to_string(), space, each, build, time, chase, chase_time]);
    }
    Ok(section)
}

fn update(path: &Path, sections: [Section; 3]) -> Result<()> {
    crate::page::update(path, &sections.each_ref().map(|section| (section.name, &*section.table)))?;
    let panels: Vec<_> = sections.into_iter().flat_map(|section| section.panels).collect();
    Ok(fs::write(path.with_extension("svg"), plot::svg(&panels))?)
}

pub fn run(&Arguments { rounds, update: ref page }: &Arguments) -> Result<()> {
    let sections = [parts(rounds)?, building(rounds)?, simple(rounds)?];
    sections.iter().for_each(|section| println!("{}", section.table));
    page.as_ref().map_or(Ok(()), |page| update(page, sections))
}
