//! Generates the x86-64 target's module with no states built ahead.

use bursar_gen::{Engine, Error, Options};

fn main() -> Result<(), Error> {
    Options::new().engine(Engine::Lazy).build(bursar_grammars::X86_64)
}
