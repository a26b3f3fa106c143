//! A normal form and its automaton, which rules enter and leave one at a time.
//!
//! An edit marks the operators that it names. To *settle* is to split only those into groups again,
//! to exchange their matrices, and to close the automaton. As in the paper, a nested pattern is
//! counted, and its hidden symbol has a rule for as long as some pattern has it.
//!
//! Where a step gives `None`, a limit was passed and all of this is spoilt. A fresh build of the
//! same rules then has the message, or another engine.
//!
//! Invariant: once settled, the automaton has the groups that the whole grammar's alphabet has.

use crate::automaton::ids::{GuardId, MatrixId, RuleKey};
use crate::automaton::mutable::Automaton;
use crate::automaton::rules::Members;
use crate::automaton::store::{Store, entry};
use crate::budget::Budget;
use crate::compile::Kept;
use crate::input::Input;
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::{BaseRule, ChainRule, Root, Symbol, Symbols};
use crate::normalise::production::{self, Production, Weight};
use crate::options::Options;
use crate::rewrite;
use crate::selector::Selector;
use crate::update::applied::{Applied, Reach};
use bursar_grammar::Grammar;
use bursar_grammar::model::{Id, Model, OperatorId, Rule, RuleId};
use bursar_runtime::layout::Test;
use bursar_runtime::rewrites::Rewrites;
use rustc_hash::FxHashSet;
use std::mem::take;

/// A rule's place in the order that breaks ties.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub written: u64,
    /// Among those of its template.
    pub instance: usize,
}

/// What one instance of a rule has put in.
pub struct Instance {
    productions: Vec<Production>,
    nodes: usize,
    /// By production.
    keys: Vec<RuleKey>,
    /// The symbol of each of its nested patterns.
    hidden: Vec<Symbol>,
    /// As the tables show it, once it has been exported.
    text: Option<String>,
}

/// What a key stands for.
#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    #[default]
    Removed,
    Base,
    Chain,
}

/// An operator, or the pair.
#[derive(Clone, Default)]
struct Node {
    /// Its base rules' keys. Until it is settled they may be out of order, or removed.
    rules: Vec<u32>,
    /// Those of its groups.
    matrices: Vec<MatrixId>,
}

pub struct Live {
    automaton: Automaton,
    symbols: Symbols,
    /// By key, like the next two. Only base rules' entries mean anything.
    base: Vec<BaseRule<'static>>,
    kinds: Vec<Kind>,
    ranks: Vec<Rank>,
    free: Vec<RuleKey>,
    /// By symbol: how many nested patterns are a hidden one's, and the key of its rule.
    counts: Vec<usize>,
    hidden: Vec<RuleKey>,
    /// The `Debug` text of each guard. Its number is that of its test.
    guards: Store<GuardId, String>,
    /// The pair, and then the operators.
    nodes: Vec<Node>,
    /// By nonterminal: the base rules that derive it or have it in a slot.
    mentions: Vec<FxHashSet<RuleKey>>,
    conditional: Vec<(RuleKey, ChainRule)>,
    weight: Weight,
    pending: Pending,
    /// The grammar that was last exported, with its rewrites compiled.
    rewrites: Option<(Grammar, Rewrites)>,
}

/// What has changed since it was last settled.
#[derive(Default)]
struct Pending {
    nodes: Vec<usize>,
    /// What the changed chain rules convert from.
    sources: Vec<Symbol>,
    /// Whether one of those has a condition.
    splits_all: bool,
    /// Earlier matrices still name these, so they are not free yet.
    removed: Vec<RuleKey>,
    /// Hidden symbols whose count fell to 0. A later edit may take it up again.
    unused: Vec<Symbol>,
}

/// Where a rule's operators are in [`Live::nodes`].
fn nodes(rule: &BaseRule<'_>) -> impl Iterator<Item = usize> {
    let operators = rule.operators.iter().map(|operator| operator.index() + 1);
    operators.chain(rule.operators.is_empty().then_some(0))
}

fn mentioned(rule: &BaseRule<'_>, named: usize) -> impl Iterator<Item = usize> {
    rule.slots.iter().chain([&rule.to]).map(|symbol| symbol.index()).filter(move |&at| at < named)
}

impl Live {
    /// With a grammar's declarations, and none of its rules.
    pub fn new(model: &Model) -> Self {
        let (named, nodes) = (model.nonterminals.len(), model.operators.len() + 1);
        Self {
            automaton: Automaton::new(named),
            symbols: Symbols::new(model),
            base: Vec::new(),
            kinds: Vec::new(),
            ranks: Vec::new(),
            free: Vec::new(),
            counts: Vec::new(),
            hidden: Vec::new(),
            guards: Store::default(),
            nodes: vec![Node::default(); nodes],
            mentions: vec![FxHashSet::default(); named],
            conditional: Vec::new(),
            weight: Weight::default(),
            pending: Pending { nodes: (0..nodes).collect(), ..Pending::default() },
            rewrites: None,
        }
    }

    /// How many entries it has of the kinds that edits leave behind.
    pub fn size(&self) -> usize {
        self.automaton.size() + self.kinds.len() + self.symbols.end + self.guards.len()
    }

    pub fn add(&mut self, model: &Model, rule: &Rule, rank: Rank) -> Option<Instance> {
        let (before, mut productions) = (self.weight.nodes, Vec::new());
        let numbered = (RuleId::default(), rule);
        production::expand_rule(model, numbered, &mut self.weight, &mut productions).ok()?;
        let (nodes, keys, hidden) = (self.weight.nodes - before, Vec::new(), Vec::new());
        let mut instance = Instance { productions, nodes, keys, hidden, text: None };
        self.install(&mut instance, rule, rank);
        Some(instance)
    }

    pub fn remove(&mut self, mut instance: Instance) {
        self.weight.nodes -= instance.nodes;
        self.weight.productions -= instance.productions.len();
        self.uninstall(&mut instance);
    }

    /// `rule` is the instance's, with another cost.
    pub fn reprice(&mut self, instance: &mut Instance, rule: &Rule, rank: Rank) {
        self.uninstall(instance);
        self.install(instance, rule, rank);
    }

    /// The ranks must keep the order that they had.
    pub fn set_rank(&mut self, instance: &Instance, rank: Rank) {
        instance.keys.iter().for_each(|key| self.ranks[key.index()] = rank);
    }

    fn install(&mut self, instance: &mut Instance, rule: &Rule, rank: Rank) {
        let mut nested = Vec::new();
        for production in &instance.productions {
            let guard = |guard| self.guards.intern(&format!("{guard:?}")).0.0;
            let root =
                self.symbols.lower(rule, (production, 0), guard, &mut |one| nested.push(one));
            for rule in nested.drain(..) {
                let symbol = rule.to;
                instance.hidden.push(symbol);
                *entry(&mut self.counts, symbol.index()) += 1;
                if !self.is_defined(symbol) {
                    *entry(&mut self.hidden, symbol.index()) = self.add_base(rule, Rank::default());
                }
            }
            instance.keys.push(match root {
                Root::Base(rule) => self.add_base(rule, rank),
                Root::Chain(chain) => self.add_chain(chain, rank),
            });
        }
    }

    fn uninstall(&mut self, instance: &mut Instance) {
        instance.keys.drain(..).for_each(|key| self.remove_key(key));
        for symbol in instance.hidden.drain(..) {
            self.counts[symbol.index()] -= 1;
            self.pending.unused.extend((self.counts[symbol.index()] == 0).then_some(symbol));
        }
    }

    /// Whether a hidden symbol has its rule.
    fn is_defined(&self, symbol: Symbol) -> bool {
        let is_its = |key: &RuleKey| {
            self.kinds[key.index()] == Kind::Base && self.base[key.index()].to == symbol
        };
        self.hidden.get(symbol.index()).is_some_and(is_its)
    }

    fn new_key(&mut self, kind: Kind, rank: Rank) -> RuleKey {
        let key = self.free.pop().unwrap_or(RuleKey::at(self.kinds.len()));
        *entry(&mut self.kinds, key.index()) = kind;
        *entry(&mut self.ranks, key.index()) = rank;
        key
    }

    fn add_base(&mut self, rule: BaseRule<'_>, rank: Rank) -> RuleKey {
        let key = self.new_key(Kind::Base, rank);
        self.automaton.rules.set(key, (&rule).into());
        for node in nodes(&rule) {
            self.nodes[node].rules.push(key.0);
            self.pending.nodes.push(node);
        }
        for nonterminal in mentioned(&rule, self.mentions.len()) {
            self.mentions[nonterminal].insert(key);
        }
        *entry(&mut self.base, key.index()) = rule.into_owned();
        key
    }

    fn add_chain(&mut self, chain: ChainRule, rank: Rank) -> RuleKey {
        let key = self.new_key(Kind::Chain, rank);
        if !chain.tests.is_empty() {
            self.conditional.push((key, chain.clone()));
            self.pending.splits_all = true;
        }
        let rules = &mut self.automaton.rules;
        let others = &rules.chains_to[chain.to.index()];
        let position = others.partition_point(|other| self.ranks[other.index()] < rank);
        self.pending.sources.push(chain.from);
        rules.add_chain(key, chain, position);
        key
    }

    fn remove_key(&mut self, key: RuleKey) {
        self.pending.removed.push(key);
        if take(&mut self.kinds[key.index()]) == Kind::Chain {
            self.pending.sources.push(self.automaton.rules.get(key).slots[0]);
            self.automaton.rules.remove_chain(key);
            let conditional = self.conditional.len();
            self.conditional.retain(|&(other, _)| other != key);
            self.pending.splits_all |= self.conditional.len() < conditional;
        } else {
            let rule = take(&mut self.base[key.index()]);
            self.pending.nodes.extend(nodes(&rule));
            for nonterminal in mentioned(&rule, self.mentions.len()) {
                self.mentions[nonterminal].remove(&key);
            }
        }
    }

    /// Brings the automaton up to date. It collects dead states if `collects`, or if that is due.
    pub fn settle(
        &mut self,
        model: &Model,
        collects: bool,
        budget: &mut Budget,
    ) -> Option<Applied> {
        if self.weight.productions == 0 {
            return None;
        }
        for symbol in take(&mut self.pending.unused) {
            if self.counts[symbol.index()] == 0 && self.is_defined(symbol) {
                self.remove_key(self.hidden[symbol.index()]);
            }
        }
        let Pending { mut nodes, mut sources, splits_all, removed, .. } = take(&mut self.pending);
        if splits_all {
            nodes = (0..self.nodes.len()).collect();
        }
        nodes.sort_unstable();
        nodes.dedup();
        sources.sort_unstable();
        sources.dedup();
        self.automaton.allow(self.symbols.end);
        self.automaton.chains_changed(&sources);
        self.split(model, &nodes, budget)?;
        for node in self.converting(&sources) {
            for &matrix in &self.nodes[node].matrices {
                self.automaton.renew(matrix, budget).ok()?;
            }
        }
        let work = self.automaton.close(collects, budget).ok()?;
        self.free.extend(removed);
        if work.is_collected {
            self.forget_unused();
        }
        let reach = match (splits_all, sources.is_empty()) {
            (true, _) => Reach::Everything,
            (false, false) => Reach::Chain,
            (false, true) => Reach::Pattern,
        };
        Some(Applied { reach, built_transitions: work.built, collected: work.is_collected })
    }

    /// Finds the groups of some nodes, which rise, and exchanges their matrices.
    fn split(&mut self, model: &Model, nodes: &[usize], budget: &mut Budget) -> Option<()> {
        for &node in nodes {
            let rules = &mut self.nodes[node].rules;
            rules.retain(|&key| self.kinds[key as usize] == Kind::Base);
            rules.sort_by_key(|&key| self.ranks[key as usize]);
        }
        self.conditional.iter_mut().zip(0..).for_each(|((_, chain), at)| chain.production = at);
        let chains: Vec<_> = self.conditional.iter().map(|(_, chain)| chain).collect();
        let (pair, operators) = nodes.split_at(nodes.partition_point(|&node| node == 0));
        let pairs = pair.iter().flat_map(|_| &self.nodes[0].rules).copied().collect();
        // What rewrites ask splits terminals further, but makes no group with rules.
        let each =
            operators.iter().map(|&n| (OperatorId::at(n - 1), &*self.nodes[n].rules, &[][..]));
        let Alphabet { splits, terminals, groups, .. } =
            Alphabet::of(model, &self.base, &chains, pairs, each, budget).ok()?;
        budget.foresee(groups.iter().map(|group| 2 * group.members().len()).sum()).ok()?;

        let firsts = pair.iter().copied().chain(splits.iter().map(|split| split.first));
        let ends: Vec<_> = firsts.chain([terminals.len()]).collect();
        let (mut last_user, mut members) = (vec![None; groups.len()], Members::default());
        let mut released = Vec::new();
        for (&node, ends) in nodes.iter().zip(ends.windows(2)) {
            let (old, mut new) = (take(&mut self.nodes[node].matrices), Vec::new());
            for &group in &terminals[ends[0]..ends[1]] {
                if last_user[group].replace(node) != Some(node) {
                    let base = groups[group].members().iter().map(|&key| RuleKey(key));
                    let chains = groups[group].chains.iter();
                    let chains = chains.map(|&at| self.conditional[usize::from(at)].0);
                    self.automaton.rules.group(base, chains, &mut members);
                    let like = old.get(new.len()).or(old.last()).copied();
                    new.push(self.automaton.acquire(&members, like, budget).ok()?);
                }
            }
            self.nodes[node].matrices = new;
            released.extend(old);
        }
        released.into_iter().for_each(|matrix| self.automaton.release(matrix));
        Some(())
    }

    /// The nodes with a rule that mentions one of some nonterminals, or one that converts to them.
    fn converting(&self, sources: &[Symbol]) -> Vec<usize> {
        let rules = &self.automaton.rules;
        let (mut seen, mut ahead) =
            (FxHashSet::from_iter(sources.iter().copied()), sources.to_vec());
        let mut all = Vec::new();
        while let Some(symbol) = ahead.pop() {
            let before = rules.chains_to[symbol.index()].iter().map(|&key| rules.get(key).slots[0]);
            ahead.extend(before.filter(|&from| seen.insert(from)));
            let keys = self.mentions[symbol.index()].iter();
            all.extend(keys.flat_map(|key| nodes(&self.base[key.index()])));
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// After a collection, no state has a hidden symbol that no pattern uses.
    fn forget_unused(&mut self) {
        self.symbols.retain(|symbol| self.counts[symbol.index()] > 0);
        let tests = self.base.iter().flat_map(|rule| &rule.tests);
        let guard = |test| if let Test::When(number) = test { Some(number) } else { None };
        let used: FxHashSet<_> = tests.filter_map(|answer| guard(answer.test)).collect();
        self.guards.retain(|number| used.contains(&number.0));
    }

    /// The selector of a grammar whose rules are these instances, and how many transitions it has.
    pub fn export(
        &mut self,
        grammar: &Grammar,
        mut instances: Vec<&mut Instance>,
        options: &Options,
    ) -> Option<(Selector, usize)> {
        let model = grammar.model();
        let mut productions = Vec::with_capacity(self.weight.productions);
        for (instance, (rule, _)) in instances.iter_mut().zip(model.rules()) {
            let own = instance.productions.iter();
            productions.extend(own.map(|one| Production { rule, ..one.clone() }));
            instance.text.get_or_insert_with(|| model.show_rule(rule));
        }
        let texts: Vec<_> = instances.iter().map(|instance| instance.text.as_deref()).collect();
        let known = self.rewrites.take().filter(|(old, _)| rewrite::are_same(old.model(), model));
        let rewrites = known.map_or_else(|| rewrite::compile(model).ok(), |known| Some(known.1))?;
        self.rewrites = Some((grammar.clone(), rewrites.clone()));
        let mut kept = Kept {
            automaton: &mut self.automaton,
            symbols: &mut self.symbols,
            productions: instances.iter().flat_map(|instance| &instance.keys).copied().collect(),
            hidden: &self.hidden,
            transitions: None,
        };
        let input =
            Input { model, productions: &productions, texts: &texts, rewrites: &rewrites, options };
        let built = input.build(Some(&mut kept)).ok()?;
        Some((Selector::new(grammar.clone(), productions, built), kept.transitions?))
    }
}
