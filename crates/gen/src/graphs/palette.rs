//! What a grammar's functions can be made of.
//!
//! Operators drawn one by one would seldom form a large pattern. So each operator comes with the
//! patterns of the rules and rewrites that start with it, for drawing to follow.

use bursar_grammar::model::{Head, Id, Model, OperatorId, Pattern, Rewrite};
use bursar_runtime::Type;

/// A pattern of a rule or a rewrite.
#[derive(Default)]
pub struct Sketch<'m> {
    /// Parts with one name are one value, or have one constant.
    pub name: Option<String>,
    /// Without one, any value will do.
    pub head: Option<&'m Head>,
    pub operands: Vec<Self>,
}

impl<'m> Sketch<'m> {
    fn of_rule(pattern: &'m Pattern) -> Self {
        let name = pattern.name().map(str::to_owned);
        let Pattern::Node { head, operands, .. } = pattern else {
            return Self { name, ..Self::default() };
        };
        Self { name, head: Some(head), operands: operands.iter().map(Self::of_rule).collect() }
    }

    fn of_rewrite(rewrite: &'m Rewrite, place: u16) -> Self {
        let site = &rewrite.sites[usize::from(place)];
        Self {
            name: site.variable.map(|first| first.to_string()),
            head: site.head.as_ref(),
            operands: site.operands.iter().map(|&place| Self::of_rewrite(rewrite, place)).collect(),
        }
    }
}

pub struct Palette<'m> {
    pub model: &'m Model,
    /// The types that a register can hold.
    pub held: Vec<Type>,
    /// By type: the operators that give it. The first takes only types that can be made without
    /// this one.
    pub giving: Vec<Vec<OperatorId>>,
    pub valued: Vec<OperatorId>,
    pub statements: Vec<OperatorId>,
    /// By operator: whether it is in one of those lists.
    pub is_drawn: Vec<bool>,
    pub sketches: Vec<Sketch<'m>>,
    /// By operator: the sketches that start with it.
    pub starting: Vec<Vec<usize>>,
}

impl<'m> Palette<'m> {
    pub fn new(model: &'m Model, is_wanted: impl Fn(OperatorId) -> bool) -> Self {
        let types = &model.graphs.types;
        let is_held = |ty: usize| !types[ty].leaves.is_empty();
        let mut own = model.values.clone();
        own.extend(model.temporaries.values().flat_map(|one| one.set.into_iter().chain([one.get])));
        own.extend(model.graphs.fusions.iter().map(|one| OperatorId::at(one.whole.index())));
        let mut waiting: Vec<_> = model.operators.ids().collect();
        waiting.retain(|id| is_wanted(*id) && !own.contains(id));

        let mut palette = Self {
            model,
            held: (0..types.len())
                .filter(|&ty| is_held(ty))
                .map(|ty| Type::new(ty as u16))
                .collect(),
            giving: vec![Vec::new(); types.len()],
            valued: Vec::new(),
            statements: Vec::new(),
            is_drawn: vec![false; model.operators.len()],
            sketches: model.rules.iter().map(|rule| Sketch::of_rule(&rule.from)).collect(),
            starting: vec![Vec::new(); model.operators.len()],
        };
        loop {
            let can_make = |ty: usize| is_held(ty) || !palette.giving[ty].is_empty();
            let is_ready = |id: &mut OperatorId| {
                model.operators[*id].operands.iter().flatten().all(|ty| can_make(ty.index()))
            };
            let ready: Vec<_> = waiting.extract_if(.., is_ready).collect();
            if ready.is_empty() {
                break;
            }
            for id in ready {
                palette.is_drawn[id.index()] = true;
                match model.operators[id].result {
                    Some(ty) => {
                        palette.giving[ty.index()].push(id);
                        palette.valued.push(id);
                    }
                    None => palette.statements.push(id),
                }
            }
        }
        palette.sketches.extend(model.rewrites.iter().map(|one| Sketch::of_rewrite(one, 0)));
        for (at, sketch) in palette.sketches.iter().enumerate() {
            let roots = sketch.head.iter().flat_map(|head| &head.operators);
            roots.for_each(|root| palette.starting[root.index()].push(at));
        }
        palette
    }
}
