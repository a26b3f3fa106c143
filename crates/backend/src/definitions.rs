//! What is known of the symbols that a function refers to.
//!
//! CLIF says of a symbol only whether it is near. Two more facts make for shorter code. A function
//! that is compiled from CLIF is not variadic, so its callers need not count their float arguments.
//! And a private symbol cannot be preempted, so its address need not come from the GOT.

use cranelift_codegen::ir::{ExternalName, Function, UserExternalName, UserFuncName};
use rustc_hash::FxHashMap;

/// Who can see a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    /// Only its own library or program.
    Private,
    /// Others too, and one of theirs may take its place.
    Exported,
}

/// The symbols that are defined beside the functions being compiled.
#[derive(Default)]
pub struct Definitions {
    named: FxHashMap<Box<[u8]>, Visibility>,
    numbered: FxHashMap<UserExternalName, Visibility>,
}

impl Definitions {
    /// Adds a symbol, or changes its visibility.
    pub fn insert(&mut self, name: &UserFuncName, visibility: Visibility) {
        match name {
            UserFuncName::Testcase(name) => self.named.insert(name.raw().into(), visibility),
            UserFuncName::User(name) => self.numbered.insert(name.clone(), visibility),
        };
    }

    pub(crate) fn get(&self, user: &Function, name: &ExternalName) -> Option<Visibility> {
        match name {
            ExternalName::TestCase(name) => self.named.get(name.raw()),
            ExternalName::User(name) => {
                self.numbered.get(user.params.user_named_funcs().get(*name)?)
            }
            _ => None,
        }
        .copied()
    }
}
