//! Turns matches, which are found in post-order, into places from the root down.
//!
//! Invariant: the walk has its own stack and edits one position in place, so it is linear in the
//! terms however deep they are.

use bursar_match::{NodeId, PatternId, Terms};

/// No line of output is shorter than `1 - 1` and its end.
const SHORTEST_LINE: usize = 6;

pub struct Found<'a> {
    terms: &'a Terms,
    outermost: bool,
    /// By node, up to the last with a match, and one more: where its patterns start.
    starts: Vec<usize>,
    patterns: Vec<PatternId>,
    /// How many more matches could be printed. `None` once there are too many.
    room: Option<usize>,
}

fn push_number(text: &mut Vec<u8>, number: usize) {
    if number >= 10 {
        push_number(text, number / 10);
    }
    text.push(b'0' + (number % 10) as u8);
}

impl<'a> Found<'a> {
    pub fn new(terms: &'a Terms, outermost: bool, output_bytes: usize) -> Self {
        let room = Some(if outermost { usize::MAX } else { output_bytes / SHORTEST_LINE });
        Self { terms, outermost, starts: vec![0], patterns: Vec::new(), room }
    }

    /// Nodes come in ascending order.
    pub fn add(&mut self, node: NodeId, patterns: &[PatternId]) {
        let kept = if self.outermost { &patterns[..1] } else { patterns };
        self.room = self.room.and_then(|room| room.checked_sub(kept.len()));
        if !self.has_overflowed() {
            self.starts.resize(node.index() + 1, self.patterns.len());
            self.patterns.extend_from_slice(kept);
            self.starts.push(self.patterns.len());
        }
    }

    pub fn has_overflowed(&self) -> bool {
        self.room.is_none()
    }

    fn at(&self, node: NodeId) -> &[PatternId] {
        let bounds = self.starts.get(node.index()..node.index() + 2);
        bounds.map_or(&[], |bounds| &self.patterns[bounds[0]..bounds[1]])
    }

    /// Gives each match in preorder, with the term's line and the position as they are printed.
    pub fn visit<E>(
        &self,
        mut visit: impl FnMut(&[u8], NodeId, PatternId) -> Result<(), E>,
    ) -> Result<(), E> {
        // A node, its number among its parent's operands (0 for a root), and where that goes.
        let mut pending: Vec<(NodeId, u32, u32)> = Vec::new();
        let mut place = Vec::new();
        for tree in self.terms.trees() {
            place.clear();
            push_number(&mut place, tree.line());
            place.push(b' ');
            let start = place.len() as u32;
            pending.push((tree.root(), 0, start));
            while let Some((node, number, length)) = pending.pop() {
                place.truncate(length as usize);
                if length > start {
                    place.push(b'.');
                }
                match number {
                    0 => place.push(b'-'),
                    _ => push_number(&mut place, number as usize),
                }
                self.at(node).iter().try_for_each(|&pattern| visit(&place, node, pattern))?;
                if !self.outermost || self.at(node).is_empty() {
                    let length = if number == 0 { start } else { place.len() as u32 };
                    let operands = self.terms.operands_reversed(node);
                    let numbers = (1..=operands.len() as u32).rev();
                    pending.extend(operands.zip(numbers).map(|(node, n)| (node, n, length)));
                }
            }
        }
        Ok(())
    }
}
