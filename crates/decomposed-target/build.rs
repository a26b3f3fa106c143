//! Generates the AArch64 target's module with about a third of its tables' bytes.

use bursar_gen::{Engine, Error, Options};

fn main() -> Result<(), Error> {
    Options::new().engine(Engine::Tables).max_table_bytes(388_000).build(bursar_grammars::AARCH64)
}
