//! Finds the written rule or rewrite that `--why` names.

use crate::failure::Failure;
use bursar_grammar::model::{Model, RuleId};
use bursar_grammar::source::{FileId, Span};
use std::cell::Cell;
use std::io::{self, Write};

/// The rules and rewrites on one line, or the rules with one number.
pub struct Asked {
    place: String,
    pub rules: Vec<RuleId>,
    /// By position among the grammar's.
    pub rewrites: Vec<usize>,
    /// Whether any node so far could have taken it.
    answered: Cell<bool>,
}

impl Asked {
    /// Writes the heading before the `first` answer about a tree.
    pub fn introduce(&self, out: &mut dyn Write, first: &mut bool) -> io::Result<()> {
        self.answered.set(true);
        if std::mem::take(first) { writeln!(out, "  why {}", self.place) } else { Ok(()) }
    }

    /// Says so if there was no answer about any tree.
    pub fn conclude(&self, out: &mut dyn Write) -> io::Result<()> {
        match (self.answered.get(), self.rules.is_empty()) {
            (true, _) => Ok(()),
            (_, true) => writeln!(out, "why {}: its operators match at no node", self.place),
            _ => writeln!(out, "why {}: no node has the operator at its root", self.place),
        }
    }
}

/// A bare number is a rule's number if one has it, and else a line, by choice of the outermost file.
pub fn find(model: &Model, text: &str) -> Result<Asked, Failure> {
    let (file, number) = text.rsplit_once(':').map_or((None, text), |(file, n)| (Some(file), n));
    let Ok(number) = number.parse::<u32>() else {
        return Err(Failure::Usage("--why takes FILE:LINE, LINE or a rule's number"));
    };
    let sources = &model.sources;
    let in_file = |span: Span| file.is_none_or(|file| sources.path(span.file).ends_with(file));
    let on_line = |span: Span| sources.line(span) == number as usize && in_file(span);
    let readings: [&dyn Fn(Span, Option<u32>) -> bool; 3] = [
        &|_, own| file.is_none() && own == Some(number),
        &|span, _| on_line(span) && span.file == FileId::default(),
        &|span, _| on_line(span),
    ];
    let rules = model.rules.iter().map(|rule| (rule.span, rule.number));
    let written = rules.chain(model.rewrites.iter().map(|rewrite| (rewrite.span, None)));
    for is_meant in readings {
        let meant = written.clone().filter(|&(span, own)| is_meant(span, own));
        let mut places: Vec<_> = meant.map(|(span, _)| sources.cite(span)).collect();
        places.dedup();
        match &places[..] {
            [] => {}
            [place] => {
                let rules = model.rules().filter(|(_, rule)| is_meant(rule.span, rule.number));
                let rewrites = 0..model.rewrites.len();
                return Ok(Asked {
                    place: place.clone(),
                    rules: rules.map(|(id, _)| id).collect(),
                    rewrites: rewrites
                        .filter(|&at| is_meant(model.rewrites[at].span, None))
                        .collect(),
                    answered: Cell::new(false),
                });
            }
            _ => return Err(Failure::new(format!("`{text}` could be {}", places.join(" or ")))),
        }
    }
    let near = written.map(|(span, _)| span).filter(|&span| in_file(span));
    let near = near.min_by_key(|&span| sources.line(span).abs_diff(number as usize));
    let hint = near.map(|span| format!("; the nearest is at {}", sources.cite(span)));
    Err(Failure::new(format!("no rule's pattern is at `{text}`{}", hint.unwrap_or_default())))
}
