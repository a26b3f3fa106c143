//! The patterns and terms that are measured, as text made from fixed seeds.

use crate::Result;
use bursar_match::{Alphabet, Patterns, Terms};
use fastrand::Rng;

const NODES: usize = 200_000;

pub struct Workload {
    pub name: String,
    pub patterns: Patterns,
    pub terms: Terms,
}

impl Workload {
    /// The terms are random patterns with something from `fill` for each wildcard.
    fn new(name: String, lines: &[String], fill: impl Fn(&mut Rng) -> String) -> Result<Self> {
        let (rng, mut text, mut nodes) = (&mut Rng::with_seed(1), String::new(), 0);
        while nodes < NODES {
            let start = text.len();
            for c in lines[rng.usize(..lines.len())].chars().chain(['\n']) {
                if c == '_' { text += &fill(rng) } else { text.push(c) }
            }
            nodes += text[start..].matches(['(', ',', '\n']).count();
        }
        let alphabet = &mut Alphabet::new();
        let patterns = Patterns::parse(alphabet, &lines.join("\n"))?;
        Ok(Self { name, patterns, terms: Terms::parse(alphabet, &text)? })
    }

    /// Complete binary trees with `a` at one leaf: n of them have over 2^n match sets.
    pub fn worst(count: usize) -> Result<Self> {
        let tree = |leaf| {
            let leaves =
                (0..count.next_power_of_two()).map(|at| if at == leaf { "a" } else { "_" });
            let mut level: Vec<_> = leaves.map(str::to_owned).collect();
            while level.len() > 1 {
                level = level.chunks(2).map(|pair| format!("f({})", pair.join(","))).collect();
            }
            level.remove(0)
        };
        let lines: Vec<_> = (0..count).map(tree).collect();
        Self::new(format!("worst {count}"), &lines, |rng| if rng.bool() { "a" } else { "b" }.into())
    }

    /// Up to three operators tall, over 12 binary and 6 unary operators and 8 constants.
    pub fn random(count: usize) -> Result<Self> {
        let rng = &mut Rng::with_seed(2);
        let lines: Vec<_> = (0..count).map(|_| operator(rng, 2, 0.5)).collect();
        Self::new(format!("random {count}"), &lines, |rng| operand(rng, 2, 0.0))
    }

    /// Simple patterns with about this many subpatterns. Half of them share a general first
    /// operand and are visible from all the rest, so without persistence space would be quadratic.
    pub fn simple(subpatterns: usize) -> Result<Self> {
        let count = subpatterns / 6;
        let pair = |i| [format!("f(g(_),d{i})"), format!("f(g(c{i}),e{i})")];
        let lines: Vec<_> = (0..count).flat_map(pair).collect();
        Self::new("simple".to_owned(), &lines, |rng| format!("c{}", rng.usize(..count)))
    }
}

fn operator(rng: &mut Rng, height: u32, wildcards: f64) -> String {
    let (number, first) = (rng.usize(..18), operand(rng, height, wildcards));
    match number {
        0..12 => format!("b{number}({first},{})", operand(rng, height, wildcards)),
        _ => format!("u{number}({first})"),
    }
}

fn operand(rng: &mut Rng, height: u32, wildcards: f64) -> String {
    if rng.f64() < wildcards {
        "_".to_owned()
    } else if height == 0 || rng.usize(..3) == 0 {
        format!("c{}", rng.usize(..8))
    } else {
        operator(rng, height - 1, wildcards)
    }
}
