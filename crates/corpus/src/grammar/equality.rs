//! Decides whether two nonterminals stand for the same term, by giving each its
//! [canonical](super::canonical) name.

use crate::error::Error;
use crate::grammar::canonical::Letter;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg};
use crate::grammar::strings::Str;
use std::cmp::Reverse;

/// A string in the making: from the top, nonterminals that have a name, and single nodes.
enum Part {
    Named(Id),
    /// With the operand that the string goes on into.
    Node(Id, Option<usize>),
}

impl Stg {
    /// Whether two nonterminals stand for the same term or context.
    pub(crate) fn same(&mut self, a: Id, b: Id) -> Result<bool, Error> {
        let outline = |id| (self.node(id).size, self.node(id).depth, self.node(id).head);
        Ok(a == b || (outline(a) == outline(b) && self.name(a)? == self.name(b)?))
    }

    /// The name of a term, or of a context other than the bare hole.
    pub(crate) fn name(&mut self, root: Id) -> Result<Str, Error> {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            if self.canonical.names.contains_key(&id) {
                pending.pop();
                continue;
            }
            let (parts, before) = (self.spell(id)?, pending.len());
            for part in &parts {
                match *part {
                    Part::Named(part) => pending.push(part),
                    Part::Node(node, way) => {
                        let operands = self.parts(node).iter().enumerate();
                        pending.extend(operands.filter(|o| Some(o.0) != way).map(|o| *o.1));
                    }
                }
            }
            if pending[before..].iter().all(|part| self.canonical.names.contains_key(part)) {
                pending.truncate(before);
                let name = self.join(&parts, self.is_context(id))?;
                self.meter.hold(16);
                self.canonical.names.insert(id, name);
            }
        }
        Ok(self.canonical.names[&root])
    }

    /// Goes through the nonterminals that nothing else uses, which so need no name of their own.
    fn spell(&mut self, root: Id) -> Result<Vec<Part>, Error> {
        let (mut parts, mut pending) = (Vec::new(), vec![root]);
        while let Some(id) = pending.pop() {
            self.spend(30)?;
            if id != root && (self.node(id).uses > 1 || self.canonical.names.contains_key(&id)) {
                parts.push(Part::Named(id));
            } else if let Form::Fill(outer, inner) = self.form(id) {
                pending.extend([inner, outer]);
            } else if self.is_context(id) {
                parts.push(Part::Node(id, self.parts(id).iter().position(|&o| o == Id::HOLE)));
            } else {
                // Among sizes too large to tell apart here, `join` puts a wrong choice right.
                let operands = self.parts(id).iter().enumerate();
                let heavy = operands.min_by_key(|(_, operand)| Reverse(self.node(**operand).size));
                parts.push(Part::Node(id, heavy.map(|(way, _)| way)));
                pending.extend(heavy.map(|(_, operand)| *operand));
            }
        }
        Ok(parts)
    }

    fn join(&mut self, parts: &[Part], is_context: bool) -> Result<Str, Error> {
        let mut strings = Vec::with_capacity(parts.len());
        for part in parts {
            strings.push(match *part {
                Part::Named(id) => self.canonical.names[&id],
                Part::Node(id, way) => {
                    let side = |(at, side)| (Some(at) != way).then(|| self.canonical.names[side]);
                    let operands = self.parts(id).iter().enumerate().map(side).collect();
                    self.canonical.string_of(Letter { symbol: self.node(id).head, operands })
                }
            });
        }
        let term = if is_context { None } else { strings.pop() };
        // In slices, so that the budget is checked as the strings grow.
        let mut spine = None;
        for slice in strings.chunks(256) {
            spine = self.canonical.strings.concat_all(&[spine.as_slice(), slice].concat());
            self.spend(0)?;
        }
        let Some(mut term) = term else { return Ok(spine.expect("a context has a frame")) };

        while let Some(upper) = spine {
            let canonical = &mut self.canonical;
            let Some(offset) = canonical.last_light(upper, term) else {
                return Ok(canonical.strings.concat(upper, term));
            };
            if let Some(lower) = canonical.strings.suffix(upper, &(&offset + 1u8)) {
                term = canonical.strings.concat(lower, term);
            }
            let number = canonical.strings.letter_at(upper, &offset);
            let mut letter = canonical.letter(number).clone();
            letter.operands.iter_mut().for_each(|operand| *operand = operand.or(Some(term)));
            let operands = letter.operands.iter_mut();
            let heavy = operands.min_by_key(|side| Reverse(side.map(|side| canonical.size(side))));
            let heavy = heavy.and_then(Option::take).expect("a light letter has a side");
            let letter = canonical.string_of(letter);
            term = canonical.strings.concat(letter, heavy);
            spine = canonical.strings.prefix(upper, &offset);
            self.spend(0)?;
        }
        Ok(term)
    }
}
