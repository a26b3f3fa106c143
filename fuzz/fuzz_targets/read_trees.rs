//! The reader of trees on any bytes, with the x86-64 grammar's operators.
//!
//!     cargo fuzz run -s none read_trees
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::read_trees(bytes);
});
