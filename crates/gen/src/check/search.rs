//! Visits each transition that a well-typed tree can take, with a smallest tree that takes it.
//!
//! This is Knuth's form of Dijkstra's algorithm, run on the packed tables, so what it proves holds
//! of the tables that ship. Invariant: trees are settled in rising order of size, and an operand
//! slot keeps the first tree that gives each of its projections. A parent can tell no more of its
//! operand than type and projection, so no other tree could make a smaller parent.

use crate::budget::{Budget, Exceeded};
use crate::normalise::alphabet::holding;
use crate::terms::{Term, TermId, Terms};
use bursar_grammar::model::{Id, Model, OperatorId, Pattern, PredicateId, Ranges, TypeId};
use bursar_runtime::Features;
use bursar_runtime::layout::{Layout, NO_PRODUCTION, PAIR, State, Test};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Each search may take the work that this state budget allows.
pub const BUDGET_STATES: usize = 40_000;

/// Which answers to an operator's tests a search considers.
#[derive(Clone, Copy)]
pub enum Conditions {
    /// These features, no shared node, no guard, and no predicate but those that some rule negates,
    /// which go either way. Any other test only adds rules when it holds, so these are the worst
    /// cases for finding a cover.
    Fewest(Features),
    /// These features, and every answer to the other tests.
    On(Features),
    /// Every answer at every node: all real trees, and some that no CPU or sharing gives.
    Any,
}

/// What a slot can hold.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sort {
    /// A missing operand.
    Nothing,
    /// A tree of this type, or any tree.
    Tree(Option<TypeId>),
    /// Half the operands of a wide operator.
    Pair([SortId; 2]),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SortId(usize);

const NOTHING: SortId = SortId(0);
const ANY: SortId = SortId(1);

/// A terminal, with the sorts of its operands.
struct Letter {
    /// None for a pair.
    operator: Option<OperatorId>,
    value: i64,
    terminal: u32,
    result: SortId,
    ports: [usize; 2],
}

/// A sort seen through one row of mu.
#[derive(Default)]
struct Port {
    row: u16,
    seen: FxHashSet<u32>,
    /// Each projection with its smallest tree.
    settled: Vec<(u32, Tree)>,
    /// Letters, each with its slot.
    users: Vec<(usize, usize)>,
}

/// A tree that a search has found. Trees compare by size first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tree {
    /// Its nodes. It saturates, since a smallest tree can be exponentially large.
    pub size: u64,
    letter: usize,
    /// Positions in the `settled` lists of the letter's ports.
    operands: [u32; 2],
}

/// A transition at an operator's node.
pub struct Visit {
    pub tree: Tree,
    pub operator: OperatorId,
    pub state: State,
    /// Its position in theta.
    pub entry: usize,
}

pub struct Search<'a> {
    model: &'a Model,
    layout: &'a Layout,
    /// By predicate: whether some rule asks that it does not hold.
    negated: Vec<bool>,
    sorts: IndexSet<Sort, FxBuildHasher>,
    letters: Vec<Letter>,
    ports: Vec<Port>,
    port_of: FxHashMap<(SortId, u16), usize>,
    ports_of: FxHashMap<SortId, Vec<usize>>,
    /// By sort and class: the least size offered so far.
    least: FxHashMap<(SortId, u16), u64>,
    frontier: BinaryHeap<Reverse<(Tree, usize, u16)>>,
}

/// The productions of a state, by nonterminal.
pub fn choices(layout: &Layout, state: State) -> impl Iterator<Item = Option<u16>> {
    let row = (0..layout.width()).map(move |goal| layout.choice(state.choice.into(), goal));
    row.map(|production| (production != NO_PRODUCTION).then_some(production))
}

/// The constant nearest to 0 that an operator can carry and that is in a set.
pub fn plainest(model: &Model, operator: OperatorId, set: &Ranges) -> Option<i64> {
    let Some(domain) = &model.operators[operator].values else {
        return set.contains(0).then_some(0);
    };
    let common = domain.intersect(set);
    let nearest = common.intervals().iter().map(|&(low, high)| 0.clamp(low, high));
    nearest.min_by_key(|value| value.unsigned_abs())
}

/// The constants of the interval with this number.
pub fn interval(bounds: &[i64], number: usize) -> Ranges {
    let low = number.checked_sub(1).map_or(i64::MIN, |before| bounds[before]);
    Ranges::new(vec![(low, bounds.get(number).map_or(i64::MAX, |next| next - 1))])
}

pub fn predicates(tests: impl Iterator<Item = Test>) -> Vec<PredicateId> {
    let predicate = |test| match test {
        Test::Predicate(predicate) => Some(PredicateId::at(predicate.index())),
        _ => None,
    };
    tests.filter_map(predicate).collect()
}

/// By predicate: whether some rule asks that it does not hold.
pub fn negated(model: &Model) -> Vec<bool> {
    let mut negated = vec![false; model.predicates.len()];
    for rule in model.rules.iter().filter(|_| !model.predicates.is_empty()) {
        let in_pattern = rule.from.parts().into_iter().flat_map(|part| match part {
            Pattern::Node { head, .. } => &head.lacks[..],
            Pattern::Leaf { .. } => &[],
        });
        in_pattern.chain(&rule.lacks).for_each(|predicate| negated[predicate.index()] = true);
    }
    negated
}

impl<'a> Search<'a> {
    /// `visit` says whether a tree may be an operand of others.
    pub fn run(
        model: &'a Model,
        layout: &'a Layout,
        conditions: Conditions,
        budget: &mut Budget,
        mut visit: impl FnMut(Visit) -> bool,
    ) -> Result<Self, Exceeded> {
        let mut search = Self {
            model,
            layout,
            negated: negated(model),
            sorts: IndexSet::from_iter([Sort::Nothing, Sort::Tree(None)]),
            letters: Vec::new(),
            ports: Vec::new(),
            port_of: FxHashMap::default(),
            ports_of: FxHashMap::default(),
            least: FxHashMap::default(),
            frontier: BinaryHeap::new(),
        };
        for operator in model.operators.ids() {
            search.add_operator(operator, conditions, budget)?;
        }
        search.offer(NOTHING, 0, Tree::default(), budget)?;
        while let Some(Reverse((tree, sort, class))) = search.frontier.pop() {
            if search.least[&(SortId(sort), class)] == tree.size {
                search.settle(SortId(sort), class, tree, budget, &mut visit)?;
            }
        }
        Ok(search)
    }

    fn add_operator(
        &mut self,
        id: OperatorId,
        conditions: Conditions,
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        let (operator, layout) = (&self.model.operators[id], self.layout);
        let entry = &layout.operators[id.index()];
        let (bounds, tests) = (layout.bounds_of(entry), layout.tests_of(entry));
        budget.spend(20 + 20 * operator.operands.len())?;
        let bits = |holds: &dyn Fn(Test) -> bool| {
            tests.iter().fold(0, |bits, &test| bits << 1 | usize::from(holds(test)))
        };
        // The answers that are fixed, and which of those are yes.
        let (fixed, on) = match conditions {
            Conditions::Fewest(on) => {
                (bits(&|test| !matches!(test, Test::Predicate(p) if self.negated[p.index()])), on)
            }
            Conditions::On(on) => (bits(&|test| matches!(test, Test::Feature(_))), on),
            Conditions::Any => (0, Features::ALL),
        };
        let fixed = fixed | bits(&|test| matches!(test, Test::Redex(_)));
        if operator.only_with & !on.bits() != 0 {
            return Ok(());
        }
        let yes =
            fixed & bits(&|test| matches!(test, Test::Feature(bit) if on.bits() >> bit & 1 != 0));
        budget.spend(1 << tests.len())?;
        let answers: Vec<_> = (0..1 << tests.len()).filter(|all| all & fixed == yes).collect();
        let domain = operator.values.as_ref().map_or(0, |values| values.intervals().len());
        budget.spend((bounds.len() + 1) * (20 + domain + 4 * answers.len()))?;
        let values = (0..=bounds.len()).filter_map(|number| {
            Some((plainest(self.model, id, &interval(bounds, number))?, number))
        });
        let mut values: Vec<_> = values.collect();
        values.sort_by_key(|&(value, _)| (value.unsigned_abs(), value < 0));

        let slots = self.slots(&operator.operands, budget)?;
        let result = SortId(self.sorts.insert_full(Sort::Tree(operator.result)).0);
        let mut seen = FxHashSet::default();
        for answers in answers {
            for &(value, number) in &values {
                let terminal = entry.first + (number << tests.len() | answers) as u32;
                let transition = layout.transitions[terminal as usize];
                if seen.insert((transition.theta, transition.mu)) {
                    let letter =
                        Letter { operator: Some(id), value, terminal, result, ports: [0; 2] };
                    self.add_letter(letter, slots, budget)?;
                }
            }
        }
        Ok(())
    }

    /// Splits operands as the forest does. It recurses on the logarithm of their number.
    fn slots(
        &mut self,
        operands: &[Option<TypeId>],
        budget: &mut Budget,
    ) -> Result<[SortId; 2], Exceeded> {
        let (left, right) = operands.split_at(operands.len() / 2);
        let mut slots = [NOTHING; 2];
        for (slot, half) in [left, right].into_iter().filter(|half| !half.is_empty()).enumerate() {
            let sort = match *half {
                [ty] => Sort::Tree(ty),
                _ => Sort::Pair(self.slots(half, budget)?),
            };
            let (number, new) = self.sorts.insert_full(sort);
            slots[slot] = SortId(number);
            if let (Sort::Pair(inner), true) = (sort, new) {
                let result = slots[slot];
                let pair =
                    Letter { operator: None, value: 0, terminal: PAIR, result, ports: [0; 2] };
                self.add_letter(pair, inner, budget)?;
            }
        }
        Ok(slots)
    }

    fn add_letter(
        &mut self,
        mut letter: Letter,
        slots: [SortId; 2],
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        budget.spend(200)?;
        for (slot, sort) in slots.into_iter().enumerate() {
            let row = self.layout.transitions[letter.terminal as usize].mu[slot];
            let port = *self.port_of.entry((sort, row)).or_insert_with(|| {
                self.ports_of.entry(sort).or_default().push(self.ports.len());
                self.ports.push(Port { row, ..Port::default() });
                self.ports.len() - 1
            });
            self.ports[port].users.push((self.letters.len(), slot));
            letter.ports[slot] = port;
        }
        self.letters.push(letter);
        Ok(())
    }

    fn offer(
        &mut self,
        sort: SortId,
        class: u16,
        tree: Tree,
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        if self.least.get(&(sort, class)).is_none_or(|&least| tree.size < least) {
            budget.spend(100)?;
            self.least.insert((sort, class), tree.size);
            self.frontier.push(Reverse((tree, sort.0, class)));
        }
        Ok(())
    }

    fn settle(
        &mut self,
        sort: SortId,
        class: u16,
        tree: Tree,
        budget: &mut Budget,
        visit: &mut impl FnMut(Visit) -> bool,
    ) -> Result<(), Exceeded> {
        for number in self.ports_of.get(&sort).cloned().unwrap_or_default() {
            budget.spend(4)?;
            let port = &mut self.ports[number];
            let projection = self.layout.project(port.row, class);
            if !port.seen.insert(projection) {
                continue;
            }
            let newest = port.settled.len() as u32;
            port.settled.push((projection, tree));
            for (letter, slot) in port.users.clone() {
                let others = self.ports[self.letters[letter].ports[1 - slot]].settled.len();
                budget.spend(40 + 10 * others)?;
                for other in 0..others as u32 {
                    let operands = if slot == 0 { [newest, other] } else { [other, newest] };
                    self.combine(letter, operands, budget, visit)?;
                }
            }
        }
        Ok(())
    }

    fn combine(
        &mut self,
        number: usize,
        operands: [u32; 2],
        budget: &mut Budget,
        visit: &mut impl FnMut(Visit) -> bool,
    ) -> Result<(), Exceeded> {
        let Letter { operator, terminal, result, ports, .. } = self.letters[number];
        let [left, right] =
            [0, 1].map(|slot| self.ports[ports[slot]].settled[operands[slot] as usize]);
        let entry = self.layout.cell(self.layout.transitions[terminal as usize], [left.0, right.0]);
        let state = self.layout.state(entry);
        let size = left.1.size.saturating_add(right.1.size);
        let size = size.saturating_add(operator.is_some().into());
        let tree = Tree { size, letter: number, operands };
        if let Some(operator) = operator {
            if !visit(Visit { tree, operator, state, entry }) {
                return Ok(());
            }
            self.offer(ANY, state.class, tree, budget)?;
        }
        self.offer(result, state.class, tree, budget)
    }

    /// The tests that the search took to hold at a tree's root.
    pub fn tests(&self, tree: Tree) -> impl Iterator<Item = Test> + use<'a> {
        let Letter { operator, terminal, .. } = self.letters[tree.letter];
        let entry = operator.map(|operator| &self.layout.operators[operator.index()]);
        let tests = entry.map_or(&[][..], |entry| self.layout.tests_of(entry));
        holding(tests, entry.map_or(0, |entry| terminal - entry.first) as usize)
    }

    /// Writes out a visited tree, which the caller knows to be of a sane size. No node is shared.
    pub fn plant(&self, root: Tree, terms: &mut Terms) -> TermId {
        let (mut pending, mut done) = (vec![(root, false)], Vec::new());
        while let Some((tree, ready)) = pending.pop() {
            let Letter { operator, value, ports, .. } = self.letters[tree.letter];
            if !ready {
                pending.push((tree, true));
                let below =
                    [1, 0].map(|at| self.ports[ports[at]].settled[tree.operands[at] as usize].1);
                pending.extend(below.into_iter().filter(|t| t.size > 0).map(|t| (t, false)));
            } else if let Some(operator) = operator {
                let operands =
                    done.split_off(done.len() - self.model.operators[operator].operands.len());
                let predicates = predicates(self.tests(tree));
                done.push(terms.push(Term {
                    operator,
                    value,
                    predicates: &predicates,
                    costs: &[],
                    operands: &operands,
                }));
            }
        }
        done[0]
    }
}
