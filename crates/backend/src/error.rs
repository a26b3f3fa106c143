//! Why a function could not be compiled.

use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{Function, Inst};

/// Why a function could not be compiled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("in function `{function}`: {kind}")]
pub struct Error {
    function: String,
    kind: ErrorKind,
}

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Cranelift's verifier rejects the function.
    #[error("{message}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong.
        entity: AnyEntity,
        /// Why.
        message: String,
    },
    /// The target's grammar has no rule for an operation.
    #[error("no rule for `{operation}`, in `{text}`")]
    #[non_exhaustive]
    NoRule {
        /// The instruction.
        inst: Inst,
        /// The operation and its types, such as `iadd.i128`.
        operation: String,
        /// The instruction as CLIF text.
        text: String,
    },
    /// The function uses something that the back end does not implement, or passes a limit.
    #[error("{what} is not supported")]
    #[non_exhaustive]
    Unsupported {
        /// Where it is used.
        entity: AnyEntity,
        /// What it is.
        what: String,
    },
    /// A fault in bursar.
    #[error("internal error: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn new(function: &Function, kind: ErrorKind) -> Self {
        Self { function: function.name.to_string(), kind }
    }

    #[doc(hidden)]
    pub fn invalid(function: &Function, entity: AnyEntity, message: String) -> Self {
        Self::new(function, ErrorKind::Invalid { entity, message })
    }

    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }

    /// The part of the function that the error is about.
    pub fn entity(&self) -> AnyEntity {
        match self.kind {
            ErrorKind::Invalid { entity, .. } | ErrorKind::Unsupported { entity, .. } => entity,
            ErrorKind::NoRule { inst, .. } => inst.into(),
            ErrorKind::Internal(_) => AnyEntity::Function,
        }
    }
}

impl ErrorKind {
    #[cold]
    pub(crate) fn unsupported(entity: impl Into<AnyEntity>, what: impl Into<String>) -> Self {
        Self::Unsupported { entity: entity.into(), what: what.into() }
    }

    /// The same error, about the instruction of `function` that `origin` gives.
    pub(crate) fn moved(self, function: &Function, origin: impl Fn(Inst) -> Inst) -> Self {
        match self {
            Self::NoRule { inst, operation, .. } => {
                Self::no_rule(function, origin(inst), operation)
            }
            Self::Unsupported { entity: AnyEntity::Inst(inst), what } => {
                Self::unsupported(origin(inst), what)
            }
            other => other,
        }
    }

    #[cold]
    pub(crate) fn no_rule(function: &Function, inst: Inst, operation: String) -> Self {
        let text = function.dfg.display_inst(inst).to_string();
        // The display may end in a comment that lists constant operands.
        let text = text.split(';').next().unwrap_or_default().trim().to_owned();
        Self::NoRule { inst, operation, text }
    }
}
