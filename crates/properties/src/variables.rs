//! Small random patterns and rules with variables, and matching and rewriting straight from their
//! definitions. There are few symbols, so that subterms are often equal and rules often apply.

use crate::dice::Dice;
use crate::patterns::Drawn;
use std::collections::BTreeMap;

const INNER: [(char, usize); 6] = [('g', 1), ('f', 2), ('s', 1), ('f', 2), ('s', 1), ('h', 3)];

pub type Substitution<'a> = BTreeMap<char, &'a Drawn>;

impl Drawn {
    /// A tree whose leaves are among `leaves`. A capital is a variable.
    pub fn over(leaves: &[char], height: usize, dice: &mut Dice<'_, '_>) -> Self {
        if height == 0 || dice.below(4) == 0 {
            return Self(leaves[dice.below(leaves.len())], Vec::new());
        }
        Self::rooted(leaves, height, dice)
    }

    /// Likewise, with a symbol at the root.
    pub fn rooted(leaves: &[char], height: usize, dice: &mut Dice<'_, '_>) -> Self {
        let (name, arity) = dice.among(INNER);
        Self(name, (0..arity).map(|_| Self::over(leaves, height - 1, dice)).collect())
    }

    /// With each node's operands before it.
    pub fn subterms(&self) -> Vec<&Self> {
        self.1.iter().flat_map(Self::subterms).chain([self]).collect()
    }

    /// In the order in which they first occur.
    pub fn variables(&self) -> Vec<char> {
        let mut variables = Vec::new();
        for &Self(name, _) in self.subterms() {
            if name.is_uppercase() && !variables.contains(&name) {
                variables.push(name);
            }
        }
        variables
    }

    /// The substitution that makes this pattern `term`.
    pub fn matcher<'a>(&self, term: &'a Self) -> Option<Substitution<'a>> {
        let mut found = Substitution::new();
        self.extend(term, &mut found).then_some(found)
    }

    fn extend<'a>(&self, term: &'a Self, found: &mut Substitution<'a>) -> bool {
        match self.0 {
            '_' => true,
            name if name.is_uppercase() => *found.entry(name).or_insert(term) == term,
            name => name == term.0 && self.1.iter().zip(&term.1).all(|(p, t)| p.extend(t, found)),
        }
    }

    pub fn under(&self, substitution: &Substitution<'_>) -> Self {
        match substitution.get(&self.0) {
            Some(&term) => term.clone(),
            None => Self(self.0, self.1.iter().map(|own| own.under(substitution)).collect()),
        }
    }

    /// Each outermost place where a pattern matches, and the first pattern there. Nodes are
    /// numbered in post-order from `first`.
    pub fn outermost(&self, patterns: &[Self], mut first: usize) -> Vec<(usize, usize)> {
        if let Some(pattern) = patterns.iter().position(|pattern| pattern.matcher(self).is_some()) {
            return vec![(first + self.subterms().len() - 1, pattern)];
        }
        let mut found = Vec::new();
        for operand in &self.1 {
            found.extend(operand.outermost(patterns, first));
            first += operand.subterms().len();
        }
        found
    }

    /// After one parallel-outermost step.
    pub fn step(&self, lefts: &[Self], rights: &[Self]) -> Self {
        let apply = |(left, right): (&Self, &Self)| Some(right.under(&left.matcher(self)?));
        lefts.iter().zip(rights).find_map(apply).unwrap_or_else(|| {
            Self(self.0, self.1.iter().map(|operand| operand.step(lefts, rights)).collect())
        })
    }
}
