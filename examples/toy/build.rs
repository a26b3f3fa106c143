//! Writes the selector of `toy.ron` to `toy.rs` in `OUT_DIR`.

fn main() -> Result<(), bursar_gen::Error> {
    bursar_gen::build("toy.ron")
}
