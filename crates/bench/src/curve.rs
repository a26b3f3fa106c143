//! A chart of the forms that a limit on bytes can give each of some grammars.

use crate::Result;
use crate::plot::{self, Panel};
use bursar_gen::{Grammar, Options, Selector, sizes};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write the SVG
    #[arg(long, value_name = "FILE")]
    chart: PathBuf,
    /// Grammars
    #[arg(required = true)]
    grammars: Vec<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut panels = Vec::new();
    for path in &arguments.grammars {
        let (name, options) =
            (path.file_name().unwrap_or_default().to_string_lossy(), Options::new());
        let mut panel = Panel::new(format!("{name}: reads for a node and its tile"), "bytes");
        for point in sizes::curve(&Selector::build(&Grammar::read(path)?, &options)?, &options) {
            match point.tile_reads {
                Some(tile) => panel.add("tables", point.bytes, (point.node_reads + tile) as f64),
                None => {
                    panel.add("split, before costs", point.bytes, point.node_reads.max(1) as f64)
                }
            }
        }
        panels.push(panel);
    }
    let chart = &arguments.chart;
    Ok(std::fs::write(chart, plot::svg(&panels))
        .map_err(|error| format!("{}: {error}", chart.display()))?)
}
