//! Writes the selector of `x86.ron` to `x86.rs` in `OUT_DIR`, unless some tree has no cover.

fn main() -> Result<(), bursar_gen::Error> {
    bursar_gen::Options::new().require_complete().build("x86.ron")
}
