//! Generates the selector, instructions, printer and encoder from the grammar.

fn main() -> Result<(), bursar_gen::Error> {
    bursar_gen::build(bursar_grammars::AARCH64)
}
