//! Every operation on a singleton tree grammar against unpacking and naive matching.
//!
//!     cargo fuzz run -s none packed_corpus -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::packed_corpus(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
