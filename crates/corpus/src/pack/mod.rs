//! Finds the contexts that terms share.
//!
//! This is TreeRePair (Lohrey, Maneth and Mennicke) for contexts with one hole, run on the DAG in
//! which equal subterms are already one. With one hole, a context is a string of frames. So each
//! node is given the hole that makes its frame most common, the DAG falls into strings, and RePair
//! runs on those.

pub mod pairs;

use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::operations::ids;
use crate::grammar::stg::{Form, Stg, Term};
use indexmap::IndexSet;
use pairs::GAP;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cmp::Reverse;
use std::hash::BuildHasher;

/// A node of the DAG as a frame or a context over one of its parts.
#[derive(Clone, Copy)]
struct Link {
    letter: u32,
    inner: Id,
}

impl Stg {
    /// The same terms, from rules that share their contexts as well as their subterms. The time is
    /// near linear in the grammar's size.
    pub fn pack(&mut self, terms: &[Term]) -> Result<Vec<Term>, Error> {
        self.begin();
        let live = self.live(ids(terms));
        self.check_with(64 * live.len() as u64)?;
        let (frames, links) = self.link(&live);

        // A string goes on through each node that nothing else uses.
        let mut uses = vec![0usize; self.len()];
        let mut is_inside = vec![false; self.len()];
        let parts = live.iter().flat_map(|&id| self.parts(id));
        ids(terms).iter().chain(parts).for_each(|part| uses[part.index()] += 1);
        for Link { inner, .. } in links.iter().flatten() {
            is_inside[inner.index()] = uses[inner.index()] == 1 && links[inner.index()].is_some();
        }
        let (mut text, mut ends) = (Vec::new(), vec![None; self.len()]);
        for &top in live.iter().filter(|id| !is_inside[id.index()]) {
            let mut link = links[top.index()];
            while let Some(Link { letter, inner }) = link {
                text.push(letter);
                ends[top.index()] = Some(inner);
                link = links[inner.index()].filter(|_| is_inside[inner.index()]);
            }
            text.extend(ends[top.index()].map(|_| GAP));
        }
        let (text, pairs) = pairs::replace(text, frames.len() as u32, 2);

        let mut strings = text.split(|&letter| letter == GAP);
        let mut images = vec![Id::HOLE; self.len()];
        // By letter. A frame is built at its first use, when its sides have been.
        let mut contexts = vec![None; frames.len() + pairs.len()];
        for &id in live.iter().filter(|id| !is_inside[id.index()]) {
            let Some(end) = ends[id.index()] else {
                images[id.index()] = self.rebuild(id, |part| images[part.index()]);
                continue;
            };
            let mut term = images[end.index()];
            for &letter in strings.next().unwrap_or_default().iter().rev() {
                let mut pending = vec![letter as usize];
                while let Some(&next) = pending.last() {
                    let pair = next.checked_sub(frames.len()).map(|pair| pairs[pair]);
                    let parts =
                        pair.map(|pair| pair.map(|part| contexts[part as usize].ok_or(part)));
                    contexts[next] = match parts {
                        _ if contexts[next].is_some() => contexts[next],
                        None => Some(self.image(frames[next], &images)),
                        Some([Ok(outer), Ok(inner)]) => Some(self.plug(outer, inner)),
                        Some([Err(part), _] | [_, Err(part)]) => {
                            pending.push(part as usize);
                            continue;
                        }
                    };
                    pending.pop();
                }
                term = self.plug(contexts[letter as usize].unwrap_or(Id::HOLE), term);
            }
            images[id.index()] = term;
            self.spend(0)?;
        }
        Ok(terms.iter().map(|term| Term(images[term.0.index()])).collect())
    }

    /// A letter's context, over the packed forms of its parts.
    fn image(&mut self, context: Id, images: &[Id]) -> Id {
        match images.get(context.index()) {
            Some(&image) if image != Id::HOLE => image,
            _ => self.rebuild(context, |part| images[part.index()]),
        }
    }

    /// The context of each letter, and by nonterminal the link of each term that has a letter.
    fn link(&mut self, live: &[Id]) -> (IndexSet<Id, FxBuildHasher>, Vec<Option<Link>>) {
        // Hashes of frames only guide the choice.
        let mut counts = FxHashMap::<u64, u32>::default();
        for &id in live {
            self.frame_hashes(id).for_each(|hash| *counts.entry(hash).or_default() += 1);
        }
        let (mut frames, mut links) = (IndexSet::default(), vec![None; self.len()]);
        for &id in live {
            let rank = |&(way, hash): &(usize, u64)| {
                Reverse((counts[&hash], self.node(self.parts(id)[way]).size))
            };
            let best = self.frame_hashes(id).enumerate().min_by_key(rank);
            let (context, inner) = match (self.form(id), best) {
                (Form::Fill(outer, inner), _) if !self.is_context(id) => (outer, inner),
                (Form::Apply(symbol, operands), Some((way, hash))) if counts[&hash] > 1 => {
                    let mut sides = operands.to_vec();
                    let inner = std::mem::replace(&mut sides[way], Id::HOLE);
                    (self.build(symbol, &sides), inner)
                }
                _ => continue,
            };
            links[id.index()] = Some(Link { letter: frames.insert_full(context).0 as u32, inner });
        }
        links.resize(self.len(), None);
        (frames, links)
    }

    /// For each operand of a term, a hash of the frame that has its hole there.
    fn frame_hashes(&self, id: Id) -> impl Iterator<Item = u64> {
        let operands = match self.form(id) {
            Form::Apply(_, operands) if !self.is_context(id) => operands,
            _ => &[],
        };
        let symbol = self.node(id).head;
        let hash = move |way: usize, operand: Id| {
            let hash = FxBuildHasher.hash_one((symbol, way, operand));
            (hash ^ hash >> 31).wrapping_mul(0x94d0_49bb_1331_11eb).rotate_left(29)
        };
        let all = operands.iter().enumerate().fold(0, |all, (way, &o)| all ^ hash(way, o));
        operands.iter().enumerate().map(move |(way, &o)| all ^ hash(way, o) ^ hash(way, Id::HOLE))
    }
}
