//! For the targets' tests of their encoders.
//!
//! The generated `each_instruction` puts every instruction with operands that it asks a sampler for.
//! The sampler keeps the bytes and the text of each. How an operand is drawn is the target's affair.

use crate::isa::{Emitter, Isa};
use crate::output::CompiledFunction;
use crate::settings::Settings;
use cranelift_codegen::ir::{ExtFuncData, ExternalName, Function, Signature};
use cranelift_codegen::isa::CallConv;

/// An instruction's declared effect on the condition flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flags {
    /// None.
    Keeps,
    /// It reads them.
    Reads,
    /// It writes them.
    Writes,
    /// It reads them, then writes them.
    Updates,
}

/// One instruction, put with some operands.
pub struct Case {
    /// As the grammar has it.
    pub name: String,
    /// What the grammar says of it.
    pub flags: Flags,
    /// What it became.
    pub put: CompiledFunction,
}

/// What a target draws operands from.
pub trait Source {
    /// The next operands are for the instruction of this name.
    fn begin(&mut self, name: &str);
}

/// An operand that can be drawn from `S`. The only symbol is number 0.
pub trait Sample<S> {
    /// Draws one.
    fn sample(source: &mut S) -> Self;
}

/// Collects cases.
pub struct Sampler<I: Isa, S> {
    /// Where operands come from.
    pub source: S,
    /// Those that have ended.
    pub cases: Vec<Case>,
    emitter: Emitter<I>,
    function: Function,
    current: (String, Flags),
}

impl<I: Isa, S: Source> Sampler<I, S> {
    /// A sampler without cases.
    pub fn new(source: S) -> Self {
        let mut function = Function::new();
        let signature = function.import_signature(Signature::new(CallConv::SystemV));
        let name = ExternalName::testcase("far");
        function.import_function(ExtFuncData {
            name,
            signature,
            colocated: false,
            patchable: false,
        });
        let emitter = Emitter::new(Settings { assembly: true, ..Settings::default() });
        Self {
            source,
            cases: Vec::new(),
            emitter,
            function,
            current: (String::new(), Flags::Keeps),
        }
    }

    /// Starts a case.
    pub fn begin(&mut self, name: &str, flags: Flags) {
        self.current = (name.to_owned(), flags);
        self.source.begin(name);
    }

    /// Draws an operand.
    pub fn sample<T: Sample<S>>(&mut self) -> T {
        T::sample(&mut self.source)
    }

    /// Where to put the instruction.
    pub fn emitter(&mut self) -> &mut Emitter<I> {
        &mut self.emitter
    }

    /// Ends a case, and gives what was put.
    pub fn end(&mut self) -> &CompiledFunction {
        let ((name, flags), put) = (self.current.clone(), self.emitter.finish(&self.function));
        &self.cases.push_mut(Case { name, flags, put }).put
    }
}

/// Implements [`Sample`] from one source for each of a list of types.
#[macro_export]
macro_rules! samples {
    (from $source:ty; $($ty:ty: |$s:ident| $value:expr,)*) => {
        impl $source {
            fn sample<T: $crate::sampling::Sample<Self>>(&mut self) -> T {
                T::sample(self)
            }
        }
        $(impl $crate::sampling::Sample<$source> for $ty {
            fn sample($s: &mut $source) -> Self {
                $value
            }
        })*
    };
}
