//! Every matcher, and the bindings, on patterns that repeat variables, against the definition.
//!
//!     cargo fuzz run -s none repeated_variables -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::repeated_variables(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
