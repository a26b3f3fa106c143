//! Machine code whose branches have no size yet.
//!
//! Branches are kept apart from the other bytes. Each starts at its smallest and grows until all
//! reach; a place is then its offset among the bytes plus the sizes of the branches before it.

use crate::isa::Isa;

/// Growing one branch can push another out of reach, and so on. Real code settles in a few rounds;
/// past this many, all are made long, so that time stays linear.
const ROUNDS: usize = 16;

/// A place in the code that may be used before it is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub(super) u32);

/// What a 32-bit field that refers to a label holds.
#[derive(Clone, Copy, Debug)]
pub enum LabelUse {
    /// The distance from the end of the field.
    FromEnd,
    /// The distance from another label.
    From(Label),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    bytes: u32,
    branches: u32,
}

struct Branch<C> {
    at: u32,
    condition: Option<C>,
    size: u8,
    target: Label,
}

pub struct Buffer<I: Isa> {
    pub bytes: Vec<u8>,
    branches: Vec<Branch<I::Condition>>,
    labels: Vec<Mark>,
    fields: Vec<(Mark, Label, LabelUse)>,
    /// By branch: the sizes of all before it.
    before: Vec<u32>,
}

impl<I: Isa> Buffer<I> {
    pub fn new() -> Self {
        Self {
            bytes: Vec::new(),
            branches: Vec::new(),
            labels: Vec::new(),
            fields: Vec::new(),
            before: Vec::new(),
        }
    }

    /// Empties the buffer, and makes the first labels.
    pub fn reset(&mut self, labels: usize) {
        self.bytes.clear();
        self.branches.clear();
        self.fields.clear();
        self.labels.clear();
        self.labels.resize(labels, Mark::default());
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { bytes: self.bytes.len() as u32, branches: self.branches.len() as u32 }
    }

    pub fn new_label(&mut self) -> Label {
        self.labels.push(Mark::default());
        Label(self.labels.len() as u32 - 1)
    }

    #[inline]
    pub fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize] = self.mark();
    }

    #[inline]
    pub fn branch(&mut self, condition: Option<I::Condition>, target: Label) {
        let (at, size) = (self.bytes.len() as u32, I::branch_size(condition, 0));
        self.branches.push(Branch { at, condition, size, target });
    }

    /// How many branches there are so far.
    pub fn branches(&self) -> usize {
        self.branches.len()
    }

    /// A branch's condition, its size once finished, and its target.
    pub fn branch_at(&self, index: usize) -> (Option<I::Condition>, u8, Label) {
        let branch = &self.branches[index];
        (branch.condition, branch.size, branch.target)
    }

    pub fn field(&mut self, label: Label, kind: LabelUse) {
        self.fields.push((self.mark(), label, kind));
        self.bytes.extend([0; 4]);
    }

    /// Where a mark is in what [`Buffer::finish`] gave.
    #[inline]
    pub fn offset(&self, mark: Mark) -> u32 {
        mark.bytes + self.before[mark.branches as usize]
    }

    #[inline]
    pub fn position(&self, label: Label) -> i64 {
        self.offset(self.labels[label.0 as usize]).into()
    }

    #[inline]
    fn distance(&self, index: usize) -> i64 {
        let branch = &self.branches[index];
        self.position(branch.target) - i64::from(branch.at + self.before[index])
    }

    fn relax(&mut self) {
        for round in 0.. {
            self.before.clear();
            self.before.push(0);
            let mut total = 0;
            self.before.extend(self.branches.iter().map(|branch| {
                total += u32::from(branch.size);
                total
            }));
            let mut grew = false;
            for index in 0..self.branches.len() {
                let distance = if round == ROUNDS { i32::MAX.into() } else { self.distance(index) };
                let branch = &mut self.branches[index];
                let size = I::branch_size(branch.condition, distance).max(branch.size);
                grew |= size != branch.size;
                branch.size = size;
            }
            if !grew {
                break;
            }
        }
    }

    pub fn finish(&mut self) -> Vec<u8> {
        self.relax();
        let mut code = Vec::with_capacity(self.offset(self.mark()) as usize);
        let mut copied = 0;
        for (index, branch) in self.branches.iter().enumerate() {
            code.extend_from_slice(&self.bytes[copied..branch.at as usize]);
            copied = branch.at as usize;
            I::write_branch(branch.condition, branch.size, self.distance(index), &mut code);
        }
        code.extend_from_slice(&self.bytes[copied..]);
        for &(mark, label, kind) in &self.fields {
            let at = self.offset(mark) as usize;
            let origin = match kind {
                LabelUse::FromEnd => at as i64 + 4,
                LabelUse::From(origin) => self.position(origin),
            };
            code[at..at + 4]
                .copy_from_slice(&((self.position(label) - origin) as i32).to_le_bytes());
        }
        code
    }
}
