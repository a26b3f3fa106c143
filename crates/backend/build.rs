//! Generates the tables of the rewrites that legalising applies.

fn main() -> Result<(), bursar_gen::Error> {
    bursar_gen::build(bursar_grammars::WIDE)
}
