//! A run of edits on one editor: each sampled rule is repriced, removed and added again.
//!
//! Rules take their turns a few at a time. Dead states are collected, off the clock, before a batch
//! and before its rules are added again, so that no edit finds its own states left from earlier.

use crate::Result;
use crate::gauge::time;
use bursar_gen::{Editor, Error, Reach};
use bursar_grammar::model::{Model, Pattern};
use bursar_grammar::source::Span;
use std::collections::HashSet;

const BATCH: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Reprice,
    Remove,
    Add,
}

/// A rule as it is written, with every instance of its template.
pub struct Sample {
    /// Among the written rules.
    pub position: usize,
    pub text: String,
    pub shape: &'static str,
}

pub const SHAPES: [&str; 4] = ["chain", "leaf", "one node", "nested"];

/// An edit of the rule at a position.
pub type Edit = (Kind, usize);

/// Every written rule.
pub fn written(model: &Model) -> Vec<Sample> {
    let firsts = model.rules.chunk_by(|a, b| a.span == b.span).map(|instances| &instances[0]);
    let samples = firsts.enumerate().map(|(position, rule)| {
        let shape = match &rule.from {
            Pattern::Leaf { .. } => 0,
            Pattern::Node { operands, .. } if operands.is_empty() => 1,
            Pattern::Node { operands, .. } => {
                2 + usize::from(operands.iter().any(|one| matches!(one, Pattern::Node { .. })))
            }
        };
        Sample { position, text: text(model, rule.span).to_owned(), shape: SHAPES[shape] }
    });
    samples.collect()
}

/// The rule around a pattern: in RON the parentheses around its string, and else its line.
fn text(model: &Model, span: Span) -> &str {
    let file = model.sources.text(span.file);
    if !file[..span.start].ends_with('"') {
        let line = model.sources.line_span(span.file, model.sources.line(span));
        return &file[line.start..line.end];
    }
    // The parenthesis that is not matched, going one way from inside a string.
    let unmatched = |places: &mut dyn Iterator<Item = usize>, [deeper, out]: [u8; 2]| {
        let (mut is_quoted, mut depth, bytes) = (true, 0, file.as_bytes());
        for at in places {
            match bytes[at] {
                b'"' if !file[..at].ends_with('\\') => is_quoted = !is_quoted,
                _ if is_quoted => {}
                byte if byte == out && depth == 0 => return at,
                byte => depth += i32::from(byte == deeper) - i32::from(byte == out),
            }
        }
        span.start
    };
    &file[unmatched(&mut (0..span.start).rev(), *b")(")
        ..=unmatched(&mut (span.end..file.len()), *b"()")]
}

/// Makes each edit but the `refused`, which gains those that pass the state budget. `after` is told
/// of the others, with their seconds. The editor ends with the rules that it had.
pub fn run(
    editor: &mut Editor,
    samples: &[Sample],
    refused: &mut HashSet<Edit>,
    mut after: impl FnMut(&mut Editor, Edit, f64, Reach) -> Result<()>,
) -> Result<()> {
    let rules: Vec<_> = editor.rules().collect();
    let mut handles: Vec<_> = rules.iter().map(|rule| Some(rule.handle)).collect();
    let mut timed =
        |editor: &mut Editor, edit, work: &mut dyn FnMut(&mut Editor) -> _| -> Result<_> {
            if refused.contains(&edit) {
                return Ok(false);
            }
            match time(|| work(editor)) {
                (_, Err(Error::Budget(_))) => Ok(!refused.insert(edit)),
                (seconds, reach) => after(editor, edit, seconds, reach?).map(|()| true),
            }
        };
    let batches = samples.len().div_ceil(BATCH);
    for batch in (0..batches).map(|first| samples.iter().skip(first).step_by(batches)) {
        editor.collect();
        for &Sample { position, .. } in batch.clone() {
            let (handle, cost) = (rules[position].handle, rules[position].cost);
            let reprice = &mut |editor: &mut Editor| Ok(editor.reprice(handle, cost + 1)?.reach);
            if timed(editor, (Kind::Reprice, position), reprice)? {
                editor.reprice(handle, cost)?;
            }
        }
        let mut removed = Vec::new();
        for sample @ &Sample { position, .. } in batch {
            let remove =
                &mut |editor: &mut Editor| Ok(editor.remove(rules[position].handle)?.reach);
            if timed(editor, (Kind::Remove, position), remove)? {
                handles[position] = None;
                removed.push(sample);
            }
        }
        editor.collect();
        for &Sample { position, ref text, .. } in removed.into_iter().rev() {
            let next = handles[position..].iter().find_map(|&handle| handle);
            timed(editor, (Kind::Add, position), &mut |editor| {
                let (handle, applied) = match next {
                    Some(next) => editor.add_before(next, "added", text)?,
                    None => editor.add("added", text)?,
                };
                handles[position] = Some(handle);
                Ok(applied.reach)
            })?;
        }
    }
    Ok(())
}
