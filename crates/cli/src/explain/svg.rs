//! `--svg`: each tree with its tiles as coloured shapes, and a numbered list of their rules.
//!
//! Invariant: all text goes through [`Escaped`], so no name or path can become markup. Widths
//! assume a monospaced font.

use super::words;
use crate::batch::{Input, Tree};
use bursar_gen::explain::{Labels, Tiling};
use bursar_grammar::model::RuleId;
use bursar_grammar::text::inert;
use std::fmt::{self, Write as _};
use std::io::{self, Write};

const CHARACTER: usize = 8;
const LINE: usize = 22;
const LEVEL: usize = 64;
const MARGIN: usize = 16;
/// Around a node's text, within its tile.
const PADDING: usize = 12;
const COLOURS: [&str; 8] =
    ["#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#f5e97a", "#8dd3c7", "#f4b6d2", "#d9c2a3"];
const FAULT: &str = "#ff8a80";
const UNTILED: &str = "#e8e8e8";

struct Escaped<'t>(&'t str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            // XML has no way to write most of these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char('\u{fffd}'),
            _ => f.write_char(c),
        })
    }
}

/// Where the elements go, and the room that they take so far.
struct Canvas<'o> {
    body: &'o mut dyn Write,
    width: usize,
    height: usize,
}

/// The picture's size comes before its elements. So that they need not be kept, they are drawn twice.
pub fn write(out: &mut dyn Write, input: &Input) -> io::Result<()> {
    let (width, height) = draw(&mut io::empty(), input)?;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="13">"#
    )?;
    writeln!(out, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    draw(out, input)?;
    writeln!(out, "</svg>")
}

/// Writes the elements, and gives the picture's width and height.
fn draw(body: &mut dyn Write, input: &Input) -> io::Result<(usize, usize)> {
    let (mut canvas, mut by_root) = (Canvas { body, width: 0, height: 0 }, None);
    for (batch, labels) in input.labelled() {
        let by_root = by_root.get_or_insert_with(|| labels.rules_by_root());
        batch.name.iter().try_for_each(|name| canvas.line(&inert(name), None))?;
        batch.trees.iter().try_for_each(|tree| canvas.tree(&labels, tree, by_root))?;
    }
    Ok((canvas.width + 2 * MARGIN, canvas.height + MARGIN))
}

fn width_of(text: &str) -> usize {
    text.chars().count() * CHARACTER
}

/// Each node's centre across and its level, and the whole width. A subtree gets a strip of its own.
fn place(tiling: &Tiling, texts: &[String]) -> (Vec<(usize, usize)>, usize) {
    let count = tiling.nodes.len();
    let (mut widths, mut below) = (vec![0; count], vec![0; count]);
    for (at, node) in tiling.nodes.iter().enumerate().rev() {
        widths[at] = below[at].max(width_of(&texts[at]) + 2 * PADDING + MARGIN);
        node.parent.into_iter().for_each(|parent| below[parent] += widths[at]);
    }
    // By node: where its next operand's strip starts.
    let (mut next, mut places) = (vec![0; count], Vec::<(usize, usize)>::with_capacity(count));
    for (at, node) in tiling.nodes.iter().enumerate() {
        let (left, level) = node.parent.map_or((MARGIN, 0), |up| (next[up], places[up].1 + 1));
        node.parent.into_iter().for_each(|parent| next[parent] += widths[at]);
        next[at] = left + (widths[at] - below[at]) / 2;
        places.push((left + widths[at] / 2, level));
    }
    (places, widths[0])
}

impl Canvas<'_> {
    /// A heading or, with a colour, an entry of the list.
    fn line(&mut self, text: &str, colour: Option<&str>) -> io::Result<()> {
        self.height += LINE;
        let (y, x) = (self.height, if colour.is_some() { MARGIN + LINE } else { MARGIN });
        if let Some(colour) = colour {
            let top = y - 12;
            writeln!(
                self.body,
                r#"<rect x="{MARGIN}" y="{top}" width="14" height="14" rx="3" fill="{colour}"/>"#
            )?;
        }
        self.width = self.width.max(x + width_of(text));
        let weight = if colour.is_some() { "" } else { r#" font-weight="bold""# };
        writeln!(self.body, r#"<text x="{x}" y="{y}"{weight}>{}</text>"#, Escaped(text))
    }

    fn tree(
        &mut self,
        labels: &Labels<'_>,
        tree: &Tree,
        by_root: &[Vec<RuleId>],
    ) -> io::Result<()> {
        self.line(&words::heading(labels, tree), None)?;
        words::note(tree).iter().try_for_each(|note| self.line(note, None))?;
        let (model, tiling) = (labels.model, labels.tiling(tree.root, tree.goal));
        let fault = tiling.tiles.is_empty().then(|| labels.fault(tree.root, tree.goal, by_root).0);
        // A chain rule has no node of its own, so it takes the number of the tile under it.
        let mut numbers = vec![0; tiling.nodes.len()];
        for (same, number) in tiling.tiles.chunk_by(|a, b| a.node == b.node).zip(1..) {
            numbers[same[0].node] = number;
        }
        let colour = |at: usize| match tiling.nodes[at].tile {
            Some(tile) => COLOURS[(numbers[tiling.tiles[tile].node] - 1) % COLOURS.len()],
            None if fault == Some(tiling.nodes[at].term) => FAULT,
            None => UNTILED,
        };
        let texts = tiling.nodes.iter().map(|node| {
            let is_repeat = node.tile.is_none() && fault.is_none();
            labels.terms.show_node(model, node.term) + if is_repeat { " again" } else { "" }
        });
        let texts: Vec<_> = texts.collect();
        let (places, width) = place(&tiling, &texts);
        let top = self.height + LINE + MARGIN;
        let centre = |at: usize| (places[at].0, top + places[at].1 * LEVEL);

        for (at, node) in tiling.nodes.iter().enumerate() {
            let Some(parent) = node.parent else { continue };
            let ((x1, y1), (x2, y2)) = (centre(parent), centre(at));
            let ends = format!(r#"x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}""#);
            if node.tile.is_some() && node.tile == tiling.nodes[parent].tile {
                writeln!(self.body, r#"<line {ends} stroke="{}" stroke-width="24"/>"#, colour(at))?;
            }
            writeln!(self.body, r#"<line {ends} stroke="dimgray"/>"#)?;
        }
        for (at, text) in texts.iter().enumerate() {
            let ((x, y), width) = (centre(at), width_of(text) + 2 * PADDING);
            let (left, upper, base) = (x - width / 2, y - 15, y + 4);
            writeln!(
                self.body,
                r#"<rect x="{left}" y="{upper}" width="{width}" height="30" rx="12" fill="{}"/>"#,
                colour(at)
            )?;
            writeln!(
                self.body,
                r#"<text x="{x}" y="{base}" text-anchor="middle">{}</text>"#,
                Escaped(text)
            )?;
            if numbers[at] > 0 {
                writeln!(
                    self.body,
                    r#"<text x="{left}" y="{upper}" font-size="11" font-weight="bold">{}</text>"#,
                    numbers[at]
                )?;
            }
            self.height = self.height.max(y + LINE);
        }
        self.width = self.width.max(width);

        for tile in &tiling.tiles {
            let cost =
                labels.terms.get(tiling.nodes[tile.node].term).cost_of(model.rule(tile.rule));
            let rule = words::rule(model, tile.rule);
            let entry = format!("{}. {rule}, cost {cost}", numbers[tile.node]);
            self.line(&entry, Some(colour(tile.node)))?;
        }
        if let Some(term) = fault {
            self.line(&format!("at fault: {}", words::top(labels, term)), Some(FAULT))?;
        }
        self.height += MARGIN;
        Ok(())
    }
}
