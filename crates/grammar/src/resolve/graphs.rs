//! What a grammar says about cutting an SSA function into trees: which leaves stand for a value in
//! a register, what each operator's effect is, what is worth copying, and what can be fused.

use super::pattern::{Leaves, Matches, Part};
use super::resolver::{Resolver, declare, find, word};
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::limits::within_limit;
use crate::model::{Head, Id, Named, OperatorId, Ranges};
use crate::read::syntax::{self, Description, Text};
use crate::resolve::constants::intervals;
use bursar_runtime::graphs::{
    Cheap, CheapOperand, Effect, Fusion, ROLES, Signature, Use, ValueType,
};
use bursar_runtime::{Nonterminal, Operator, Type};
use std::collections::{HashMap, HashSet};

/// Only this many of an operator's first operands can have a role.
const POSITIONS: usize = 3;

/// The kind of effect of an operator that a grammar with `values` lists nowhere.
const FIXED: &str = "fixed";

#[derive(Clone, Copy)]
struct RoleId(u8);

impl Id for RoleId {
    fn at(index: usize) -> Self {
        Self(index as u8)
    }

    fn index(self) -> usize {
        self.0.into()
    }
}

type Roles = Named<RoleId, ()>;

impl<'t> Resolver<'t> {
    pub(super) fn declare_values(&mut self, description: &Description) {
        let mut listed = HashSet::new();
        for text in &description.values {
            self.expand_word(text, |this, name| {
                if this.model.types.is_empty() {
                    let error = Diagnostic::error(name.span, "`values` needs `types`");
                    let help = "list the types, and give each value leaf one: `value[..] -> int`";
                    return Err(error.help(help.to_owned()));
                }
                for id in this.family(&name)? {
                    let leaf = &this.model.operators[id];
                    let is_numbered = leaf.values.as_ref().is_some_and(Ranges::is_all);
                    let is_plain = leaf.operands.is_empty() && leaf.effect.is_none() && leaf.only_with == 0;
                    if !is_numbered || !is_plain || leaf.result.is_none() {
                        let message = format!(
                            "a value leaf must be declared as `{}[..] -> type`, with no effect and no `only_with`",
                            this.model.operators.name(id)
                        );
                        let error = Diagnostic::error(name.span, message);
                        return Err(error.also(this.model.operators.span(id), "declared here"));
                    }
                    this.model.values.extend(listed.insert(id).then_some(id));
                }
                Ok(())
            });
        }
    }

    /// It comes after effects, values and temporaries, and before rewrites.
    pub(super) fn declare_graphs(&mut self, description: &Description) {
        if description.values.is_empty() {
            return self.refuse_graphs(description);
        }
        self.declare_signatures(description);
        self.declare_value_types();
        let roles = self.declare_roles(description);
        for entry in &description.cheap {
            let parts = [&*entry.from.value, entry.role.as_ref().map_or("", |text| &text.value)];
            self.expand(entry.from.span, &parts, |this, one| this.cheap(entry, one, &roles));
        }
        for entry in &description.fusions {
            let parts = [&entry.first, &entry.second, &entry.to].map(|text| &*text.value);
            self.expand(entry.first.span, &parts, |this, one| this.fusion(entry, one));
        }
    }

    fn refuse_graphs(&mut self, description: &Description) {
        let firsts = [
            ("pure", description.pure.first()),
            ("roles", description.roles.0.first().map(|(name, _)| name)),
            ("cheap", description.cheap.first().map(|entry| &entry.from)),
            ("fusions", description.fusions.first().map(|entry| &entry.first)),
        ];
        for (field, first) in firsts {
            self.errors.extend(first.map(|Text { span, .. }| {
                let help = "list the leaves that stand for a value in a register: \
                    `values: [\"value.T\"]`";
                Diagnostic::error(*span, format!("`{field}` needs `values`"))
                    .note("it says how to cut a graph into trees, and a cut leaves a value leaf")
                    .help(help.to_owned())
            }));
        }
    }

    fn declare_signatures(&mut self, description: &Description) {
        let mut pure: HashSet<_> = self.model.values.iter().copied().collect();
        for text in &description.pure {
            self.expand_word(text, |this, name| {
                for id in this.family(&name)? {
                    if let Some(effect) = this.model.operators[id].effect {
                        let (operator, effects) =
                            (this.model.operators.name(id), &this.model.effects);
                        let message = format!(
                            "`{operator}` is pure, but has the effect `{}`",
                            effects.name(effect)
                        );
                        let error = Diagnostic::error(name.span, message);
                        return Err(error.also(effects.span(effect), "listed under this"));
                    }
                    pure.insert(id);
                }
                Ok(())
            });
        }
        let model = &mut self.model;
        let signatures = model.operators.ids().map(|id| {
            let operator = &model.operators[id];
            let effect = match operator.effect.map(|effect| model.effects.name(effect)) {
                None if pure.contains(&id) => Effect::Pure,
                Some("read") => Effect::Read,
                Some("trap") => Effect::Trap,
                _ => Effect::Fixed,
            };
            let result = operator.result.map(|ty| Type::new(ty.0));
            Signature { effect, result, only_with: operator.only_with }
        });
        model.graphs.operators = signatures.collect();

        // What a cut may not move, a rewrite may not drop, repeat or reorder.
        pure.extend(
            model.temporaries.values().flat_map(|one| one.set.into_iter().chain([one.get])),
        );
        for id in model.operators.ids().filter(|id| !pure.contains(id)) {
            if model.operators[id].effect.is_none() {
                let (known, span) = (model.effects.find(FIXED), model.operators.span(id));
                let fixed = known.unwrap_or_else(|| model.effects.push(FIXED.into(), span, ()));
                model.operators[id].effect = Some(fixed);
            }
        }
    }

    fn declare_value_types(&mut self) {
        let model = &mut self.model;
        let types = model.types.ids().map(|ty| ValueType {
            name: model.types.name(ty).to_owned().into(),
            goal: Nonterminal::new(model.types[ty].goal.unwrap_or(model.start).0),
            leaves: Vec::new().into(),
        });
        let mut types: Vec<_> = types.collect();
        for &leaf in &model.values {
            if let Some(ty) = model.operators[leaf].result {
                types[ty.index()].leaves.to_mut().push(Operator::new(leaf.0));
            }
        }
        model.graphs.types = types.into();
    }

    fn declare_roles(&mut self, description: &Description) -> Roles {
        let mut roles = Roles::default();
        for (name, _) in &description.roles.0 {
            self.expand_word(name, |_, name| {
                if roles.find(&name.text).is_none() {
                    within_limit(roles.len() + 1, ROLES, name.span, "roles")?;
                    declare(&mut roles, "role", name, ())?;
                }
                Ok(())
            });
        }
        let (mut within, mut listed) = (HashMap::new(), HashSet::new());
        for (name, places) in &description.roles.0 {
            for text in places {
                self.expand(text.span, &[&name.value, &text.value], |this, instance| {
                    // A role that is not there has been reported.
                    let Some(role) = roles.find(&word(name, instance)?.text) else { return Ok(()) };
                    let tokens = Tokens::new(text, instance)?;
                    for one in tokens.all(|tokens| this.uses(tokens, role, &roles))? {
                        if let Some(outer) = one.within
                            && let (first, span) =
                                *within.entry(one.operator).or_insert((outer, text.span))
                            && first != outer
                        {
                            let name =
                                this.model.operators.name(OperatorId::at(one.operator.index()));
                            let message = format!("`{name}` passes on roles within two roles");
                            return Err(
                                Diagnostic::error(text.span, message).also(span, "first here")
                            );
                        }
                        if listed.insert((one.operator, one.position, one.role, one.within)) {
                            this.model.graphs.uses.to_mut().push(one);
                        }
                    }
                    Ok(())
                });
            }
        }
        self.model.graphs.role_names = roles.names().map(|name| name.to_owned().into()).collect();
        roles
    }

    /// `store(_, ?)`, or `address: add(?, ?)`.
    fn uses(&self, tokens: &mut Tokens, RoleId(role): RoleId, roles: &Roles) -> Parsed<Vec<Use>> {
        let (mut name, mut within) = (tokens.word("an operator")?, None);
        if tokens.eat(":") {
            within = Some(find(roles, "role", &name)?.0);
            name = tokens.word("an operator")?;
        }
        let operators = self.family(&name)?;
        tokens.expect("(")?;
        let marks = tokens.list(Some(")"), |tokens| {
            let span = tokens.span();
            match tokens.eat("?") {
                true => Ok(Some(span)),
                false if tokens.eat_blank() => Ok(None),
                false => Err(tokens.expected("`?` or `_`")),
            }
        })?;
        if let Some(&span) = marks.iter().skip(POSITIONS).flatten().next() {
            let message = format!("only the first {POSITIONS} operands can have a role");
            return Err(Diagnostic::error(span, message));
        }
        if marks.iter().all(Option::is_none) {
            let error = Diagnostic::error(name.span, "this gives no operand the role");
            return Err(error.help("write `?` for each operand that has it".to_owned()));
        }
        let mut uses = Vec::new();
        for id in operators {
            self.check_arity(id, &name, marks.len())?;
            if within.is_some() {
                self.check_gives_value(id, &name)?;
            }
            let positions = (0..).zip(marks.iter().take(POSITIONS)).filter(|(_, m)| m.is_some());
            let operator = Operator::new(id.0);
            uses.extend(positions.map(|(position, _)| Use { operator, position, role, within }));
        }
        Ok(uses)
    }

    fn cheap(
        &mut self,
        entry: &syntax::Cheap,
        instance: &Instance<'t>,
        roles: &Roles,
    ) -> Parsed<()> {
        let role = entry.role.as_ref().map(|text| find(roles, "role", &word(text, instance)?));
        let (role, nearby) = (role.transpose()?.map(|role| role.0), entry.nearby);
        let parts = self.pattern(Tokens::new(&entry.from, instance)?, Leaves::Variables)?;
        parts.iter().enumerate().try_for_each(|(place, part)| check_cheap(part, place == 0))?;
        let Matches::Node(name, head) = &parts[0].matches else {
            return Err(Diagnostic::error(parts[0].span, "expected an operator, found `_`"));
        };
        for &id in &head.operators {
            self.check_gives_value(id, name)?;
            if self.model.graphs.operators[id.index()].effect != Effect::Pure {
                let message = format!("`{}` is cheap, but not pure", self.model.operators.name(id));
                let help = "list it under `pure`, if it may be computed again at each use";
                return Err(Diagnostic::error(name.span, message).help(help.to_owned()));
            }
            let leaves = parts[1..].iter().enumerate().filter_map(|(position, leaf)| {
                let Matches::Node(name, head) = &leaf.matches else { return None };
                Some(self.cheap_operand(id, position, name, head))
            });
            let operands = leaves.collect::<Parsed<_>>()?;
            let (operator, values) = (Operator::new(id.0), intervals(&head.values).into());
            let cheap = Cheap { operator, values, operands, role, nearby };
            self.model.graphs.cheap.to_mut().push(cheap);
        }
        Ok(())
    }

    fn cheap_operand(
        &self,
        parent: OperatorId,
        position: usize,
        name: &Word,
        head: &Head,
    ) -> Parsed<CheapOperand> {
        let all = &self.model.operators;
        self.count_operators(head.operators.len(), name.span)?;
        let allowed = all[parent].operands[position].map(|ty| [ty].into());
        let operators = self.giving(head.operators.clone(), &allowed, name)?;
        Ok(CheapOperand {
            position: position as u8,
            operators: operators.iter().map(|id| Operator::new(id.0)).collect(),
            values: intervals(&head.values).into(),
        })
    }

    /// Of families, the members that take the same types go together.
    fn fusion(&mut self, entry: &syntax::Fusion, instance: &Instance<'t>) -> Parsed<()> {
        let [first, second, to] =
            [&entry.first, &entry.second, &entry.to].map(|t| word(t, instance));
        let (first, second, to) = (first?, second?, to?);
        for one in self.family(&first)? {
            let (other, whole) = (self.partner(one, &second)?, self.partner(one, &to)?);
            let all = &self.model.operators;
            for (id, name) in [(one, &first), (other, &second)] {
                self.check_gives_value(id, name)?;
                let effect = self.model.graphs.operators[id.index()].effect;
                let problem = match all[id].operands.len() {
                    0 | 3.. => "must take one operand or two",
                    _ if !matches!(effect, Effect::Pure | Effect::Trap) => {
                        "must be pure, or have the effect `trap`"
                    }
                    _ => continue,
                };
                let message = format!("to be fused, `{}` {problem}", all.name(id));
                return Err(Diagnostic::error(name.span, message));
            }
            if one == other {
                let message = format!("`{}` cannot be fused with itself", all.name(one));
                return Err(Diagnostic::error(second.span, message));
            }
            if all[whole].result.is_some() {
                let message = format!("`{}` must be a statement", all.name(whole));
                let help = "declare it without `-> type`; its results are those of its parts";
                return Err(Diagnostic::error(to.span, message).help(help.to_owned()));
            }
            let parts = [one, other].map(|id| Operator::new(id.0));
            self.model
                .graphs
                .fusions
                .to_mut()
                .push(Fusion { parts, whole: Operator::new(whole.0) });
        }
        Ok(())
    }

    /// The one operator called `name` that takes the same operands as `first`.
    fn partner(&self, first: OperatorId, name: &Word) -> Parsed<OperatorId> {
        let (all, mut named) = (&self.model.operators, self.family(name)?);
        named.retain(|&id| all[id].operands == all[first].operands);
        let how_many = match named[..] {
            [only] => return Ok(only),
            [] => "no",
            _ => "more than one",
        };
        let (family, first) = (&name.text, all.name(first));
        let message = format!("{how_many} operator `{family}` takes the operands of `{first}`");
        Err(Diagnostic::error(name.span, message))
    }

    fn check_gives_value(&self, id: OperatorId, name: &Word) -> Parsed<()> {
        let all = &self.model.operators;
        if all[id].result.is_none() {
            let error = Diagnostic::error(name.span, format!("`{}` gives no value", all.name(id)));
            return Err(error.also(all.span(id), "declared here"));
        }
        Ok(())
    }
}

/// A cheap pattern is one operator over leaves and blanks, with ranges as its only conditions.
fn check_cheap(part: &Part, is_root: bool) -> Parsed<()> {
    let problem = match &part.matches {
        _ if part.label.is_some() || part.variable.is_some() => "a cheap pattern has no names",
        _ if !is_root && !part.operands.is_empty() => "only a leaf or `_` can stand here",
        Matches::Node(_, head) if !head.predicates.is_empty() || !head.lacks.is_empty() => {
            "what is cheap can depend on a range, but not on a predicate"
        }
        _ => return Ok(()),
    };
    Err(Diagnostic::error(part.span, problem))
}
