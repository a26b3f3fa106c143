//! A checked rewrite.
//!
//! Invariant: its replacement has the type of its pattern and, with the pattern's operands as
//! written and no effect in any variable, the same effects in the same order.

use crate::model::{EffectId, Head, Model, NonterminalId, Pattern, Rule};
use crate::source::Span;
use crate::{Grammar, limits};
use bursar_runtime::rewrites::{Check, Entry, Event};
use indexmap::IndexMap;

/// One instance of a rewrite.
#[derive(Clone, Debug)]
pub struct Rewrite {
    /// Where its pattern is written.
    pub span: Span,
    /// By place: the nodes and variables of its pattern, each before its operands.
    pub sites: Vec<Site>,
    /// What the runtime reads, but for the forms and the source.
    pub entry: Entry,
    /// Whether its condition is false whatever the constants.
    pub is_refuted: bool,
}

/// A node or a variable of a rewrite's pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// What the node must be. A plain variable has none.
    pub head: Option<Head>,
    /// Places.
    pub operands: Vec<u16>,
    /// For a variable, with or without a head: the first place with its name.
    pub variable: Option<u16>,
    /// The node's own effect, unless the pattern shows it to be harmless.
    pub effect: Option<EffectId>,
}

impl Rewrite {
    /// For each order of its commutative operands: the places whose first two swap.
    pub fn orders(&self, model: &Model) -> impl ExactSizeIterator<Item = Vec<u16>> + use<> {
        let swaps = |head: &Head| model.operators[head.operators[0]].commutative;
        let places = self.sites.iter().zip(0..);
        let places = places.filter(|(site, _)| site.head.as_ref().is_some_and(swaps));
        let places: Vec<u16> = places.map(|(_, place)| place).collect();
        (0..1u32 << places.len()).map(move |order| {
            (0..places.len()).filter(|bit| order >> bit & 1 != 0).map(|bit| places[bit]).collect()
        })
    }

    /// The operands of a place in the order in which a tree has them, if these places swap.
    pub fn operands(&self, place: u16, swapped: &[u16]) -> Vec<u16> {
        let mut operands = self.sites[usize::from(place)].operands.clone();
        if swapped.contains(&place) {
            operands.swap(0, 1);
        }
        operands
    }

    /// What a matched tree does, in order.
    pub fn events(&self, swapped: &[u16]) -> Vec<Event> {
        let (mut pending, mut events) = (vec![0], Vec::new());
        while let Some(place) = pending.pop() {
            let site = &self.sites[usize::from(place)];
            if let Some(first) = site.variable {
                events.push(Event::Tree(first));
            } else {
                events.extend(site.effect.map(|_| Event::Effect(place)));
                pending.extend(self.operands(place, swapped));
            }
        }
        events.reverse();
        events
    }

    /// [`Rewrite::events`], unless the replacement is sure to do the same.
    pub fn before(&self, model: &Model, swapped: &[u16]) -> Option<Vec<Event>> {
        let events = (!model.effects.is_empty()).then(|| self.events(swapped));
        events.filter(|events| *events != *self.entry.after)
    }

    /// Whether it fires wherever its operators, ranges, predicates and features match.
    pub fn is_certain(&self, model: &Model) -> bool {
        let is_local = |check: &Check| {
            matches!(check, Check::Within(..) | Check::Holds(..) | Check::Lacks(..))
        };
        // Swapping two plain variables matches no other tree.
        let has_shape = |&place: &u16| {
            let operands = &self.sites[usize::from(place)].operands[..2];
            operands.iter().any(|&operand| self.sites[usize::from(operand)].head.is_some())
        };
        let mut orders = self.orders(model).filter(|swapped| swapped.iter().all(has_shape));
        !self.is_refuted
            && self.entry.checks.iter().all(is_local)
            && orders.all(|swapped| self.before(model, &swapped).is_none())
    }

    /// The pattern below a place as a rule's, with this nonterminal for each plain variable. It
    /// recurses on the pattern's nesting, which the reader limits.
    fn pattern(&self, place: u16, any: NonterminalId) -> Pattern {
        let Site { head, operands, .. } = &self.sites[usize::from(place)];
        let Some(head) = head.clone() else {
            return Pattern::Leaf { name: None, nonterminal: any };
        };
        let operands = operands.iter().map(|&operand| self.pattern(operand, any)).collect();
        Pattern::Node { name: None, head, operands }
    }
}

/// A nonterminal that derives redexes, and the sets of features under which they are not.
pub type Redexes = (NonterminalId, Vec<u64>);

impl Grammar {
    /// A grammar without rewrites or costs that covers the same trees, and has further nonterminals
    /// that derive those at whose root a rewrite is certain to fire. `None` if that is too large.
    #[doc(hidden)]
    pub fn with_redexes(&self) -> Option<(Self, Vec<Redexes>)> {
        let old = self.model();
        let mut model = Model { rewrites: Vec::new(), ..old.clone() };
        model.rules.iter_mut().for_each(|rule| (rule.cost, rule.speed, rule.size) = (0, 0, 0));
        let declare = |model: &mut Model| {
            let (name, span) = (format!("({})", model.nonterminals.len()), old.rules[0].span);
            let has_room = model.nonterminals.len() < limits::ITEMS;
            has_room.then(|| model.nonterminals.push(name, span, Default::default()))
        };
        let any = declare(&mut model)?;
        let mut shapes = IndexMap::<_, Vec<_>>::new();
        for id in old.operators.ids() {
            let operator = &old.operators[id];
            shapes.entry((operator.operands.len(), operator.commutative)).or_default().push(id);
        }
        let mut added = Vec::new();
        for ((arity, _), operators) in shapes {
            let head = Head::new(operators);
            let operands = vec![Pattern::Leaf { name: None, nonterminal: any }; arity];
            added.push((any, Pattern::Node { name: None, head, operands }, 0));
        }
        let mut goals = IndexMap::new();
        for rewrite in old.rewrites.iter().filter(|rewrite| rewrite.is_certain(old)) {
            let unless = rewrite.entry.unless.to_vec();
            let goal = goals.get(&unless).copied().or_else(|| declare(&mut model))?;
            goals.insert(unless, goal);
            added.push((goal, rewrite.pattern(0, any), rewrite.entry.needs));
        }
        let plain = Rule {
            predicates: vec![],
            lacks: vec![],
            when: None,
            nodes: vec![],
            emit: vec![],
            yields: None,
            ..model.rules[0].clone()
        };
        let rules =
            added.into_iter().map(|(to, from, needs)| Rule { to, from, needs, ..plain.clone() });
        model.rules.extend(rules);
        let goals = goals.into_iter().map(|(unless, goal)| (goal, unless)).collect();
        (model.rules.len() <= limits::ITEMS).then(|| (Self(model.into()), goals))
    }
}
