//! The client's actions. A rule's pattern and nonterminal give its action a signature, and every
//! rule with that action must give the same.

use super::resolver::{Resolver, declare, word};
use super::scope::Scope;
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::expand::tokens::Parsed;
use crate::model::{Action, ActionId, Kind};
use crate::read::syntax;

impl Resolver<'_> {
    /// Declares a rule's action, or checks it against its first use.
    pub(super) fn action(
        &mut self,
        entry: &syntax::Rule,
        instance: &Instance<'_>,
        scope: &Scope,
        result: Kind,
    ) -> Parsed<Option<ActionId>> {
        let Some(text) = &entry.action else { return Ok(None) };
        let name = word(text, instance)?;
        if !self.model.instructions.is_empty() {
            let error = Diagnostic::error(name.span, "a grammar with instructions has no `action`");
            return Err(error.help("use `emit` and `yields`".to_owned()));
        }
        if let Some(yields) = &entry.yields {
            let error = Diagnostic::error(yields.span, "a rule with an action has no `yields`");
            return Err(error.also(name.span, "this gives its result"));
        }
        let parameters = scope.iter().filter_map(|(name, kind)| match kind {
            Kind::Nothing => None,
            Kind::Constant(_) => Some((name.clone(), Kind::Rust("i64".to_owned()))),
            _ => Some((name.clone(), kind.clone())),
        });
        let action = Action { parameters: parameters.collect(), result };
        let Some(id) = self.model.actions.find(&name.text) else {
            return declare(&mut self.model.actions, "action", name, action).map(Some);
        };
        let (here, first) =
            (self.signature_of(&action), self.signature_of(&self.model.actions[id]));
        if here != first {
            let message = format!("action `{}` has two signatures; here it is `{here}`", name.text);
            let label = format!("first used as `{first}`");
            return Err(
                Diagnostic::error(name.span, message).also(self.model.actions.span(id), label)
            );
        }
        Ok(Some(id))
    }

    /// `(Reg, i64) -> Reg`. Only equal signatures have equal text.
    fn signature_of(&self, action: &Action) -> String {
        let show = |kind: &Kind| match kind {
            Kind::Register(class) => format!("{} register", self.model.classes.name(*class)),
            Kind::Rust(ty) => ty.clone(),
            Kind::Node => "Matched<N>".to_owned(),
            Kind::Nothing | Kind::Constant(_) => "()".to_owned(),
        };
        let parameters: Vec<_> = action.parameters.iter().map(|(_, kind)| show(kind)).collect();
        format!("({}) -> {}", parameters.join(", "), show(&action.result))
    }
}
