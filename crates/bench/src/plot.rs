//! Line charts on logarithmic axes, two to a row, as one SVG file.

const COLOURS: [&str; 5] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#444444"];
const CELL: [f64; 2] = [480.0, 350.0];
/// The plotting area within a cell: left, top, width, height.
const AREA: [f64; 4] = [60.0, 36.0, 390.0, 210.0];

pub struct Panel {
    title: String,
    across: &'static str,
    series: Vec<(String, Vec<[f64; 2]>)>,
}

fn text([x, y]: [f64; 2], anchor: &str, size: u32, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('\'', "&apos;");
    format!(
        "<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' font-size='{size}'>{words}</text>\n"
    )
}

fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], colour: &str, width: u32) -> String {
    let ends = format!("x1='{x1:.1}' y1='{y1:.1}' x2='{x2:.1}' y2='{y2:.1}'");
    format!("<line {ends} stroke='{colour}' stroke-width='{width}'/>\n")
}

fn label(value: f64) -> String {
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (size, unit) = units.into_iter().find(|unit| value >= unit.0).unwrap_or((1.0, ""));
    format!("{}{unit}", (value / size) as f32)
}

impl Panel {
    pub fn new(title: impl Into<String>, across: &'static str) -> Self {
        Self { title: title.into(), across, series: Vec::new() }
    }

    pub fn add(&mut self, series: &str, x: usize, y: f64) {
        match self.series.iter_mut().find(|(name, _)| name == series) {
            Some((_, points)) => points.push([x as f64, y]),
            None => self.series.push((series.to_owned(), vec![[x as f64, y]])),
        }
    }

    /// Round values that span the points along an axis.
    fn ticks(&self, axis: usize) -> Vec<f64> {
        let values = self.series.iter().flat_map(|(_, points)| points).map(|point| point[axis]);
        let (low, high) = values.fold((f64::MAX, 0.0), |(a, b), v| (v.min(a), v.max(b)));
        let leads: &[f64] = if high / low < 200.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decade = |power| leads.iter().map(move |lead| lead * 10f64.powi(power));
        let all: Vec<_> = (-6..15).flat_map(decade).collect();
        let first = all.partition_point(|&tick| tick <= low).saturating_sub(1);
        all[first..=all.partition_point(|&tick| tick < high).max(first + 1)].to_vec()
    }

    fn draw(&self, [x, y]: [f64; 2]) -> String {
        let (left, top, [_, _, width, height]) = (x + AREA[0], y + AREA[1], AREA);
        let (ticks, bottom) = ([self.ticks(0), self.ticks(1)], top + height);
        let share = |axis: usize, value: f64| {
            let ticks = &ticks[axis];
            (value / ticks[0]).ln() / (ticks[ticks.len() - 1] / ticks[0]).ln()
        };
        let place = |[x, y]: [f64; 2]| [left + width * share(0, x), bottom - height * share(1, y)];
        let mut svg = text([left, top - 14.0], "start", 15, &self.title);
        svg += &text([left + width / 2.0, bottom + 34.0], "middle", 12, self.across);
        for &tick in &ticks[0] {
            let [x, _] = place([tick, 1.0]);
            svg += &line([x, top], [x, bottom], "#dddddd", 1);
            svg += &text([x, bottom + 16.0], "middle", 12, &label(tick));
        }
        for &tick in &ticks[1] {
            let [_, y] = place([1.0, tick]);
            svg += &line([left, y], [left + width, y], "#dddddd", 1);
            svg += &text([left - 6.0, y + 4.0], "end", 12, &label(tick));
        }
        for (index, ((name, points), colour)) in self.series.iter().zip(COLOURS).enumerate() {
            svg.extend(points.windows(2).map(|two| line(place(two[0]), place(two[1]), colour, 2)));
            for [x, y] in points.iter().map(|&point| place(point)) {
                svg += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3' fill='{colour}'/>\n");
            }
            let (x, y) =
                (left + 200.0 * (index % 2) as f64, bottom + 52.0 + 16.0 * (index / 2) as f64);
            svg += &line([x, y], [x + 18.0, y], colour, 3);
            svg += &text([x + 24.0, y + 4.0], "start", 12, name);
        }
        svg
    }
}

pub fn svg(panels: &[Panel]) -> String {
    let size =
        format!("width='{}' height='{}'", 2.0 * CELL[0], panels.len().div_ceil(2) as f64 * CELL[1]);
    let corner = |index: usize| [(index % 2) as f64 * CELL[0], (index / 2) as f64 * CELL[1]];
    let drawn: String = panels.iter().enumerate().map(|(i, panel)| panel.draw(corner(i))).collect();
    let open = format!("<svg xmlns='http://www.w3.org/2000/svg' {size} font-family='sans-serif'>");
    format!("{open}\n<rect {size} fill='white'/>\n{drawn}</svg>\n").replace('\'', "\"")
}
