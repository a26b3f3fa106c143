//! bursar where Cranelift was: behind its modules, with its settings, and beside its code.

mod build;
mod conventions;
mod module;
mod settings;
