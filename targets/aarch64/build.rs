//! Generates the selector, instructions, printer and encoder from the grammar.

fn main() -> Result<(), bursar_gen::Error> {
    bursar_gen::Options::for_target("BURSAR_AARCH64_TABLE_BYTES")?.build(bursar_grammars::AARCH64)
}
