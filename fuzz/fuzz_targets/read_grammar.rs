//! The RON, burg and lburg readers on any bytes. The test cases are good seeds:
//!
//!     mkdir -p fuzz/corpus/read_grammar
//!     cargo fuzz run -s none read_grammar fuzz/corpus/read_grammar tests/errors tests/select
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::read_grammar(bytes);
});
