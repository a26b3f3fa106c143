//! A grammar with instructions gives the same code under the lazy engine as under tables.

use bursar_backend::Settings;
use bursar_runtime::Features;
use std::path::Path;

#[test]
fn the_run_tests_compile_to_the_same_assembly() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/run");
    let mut functions = Vec::new();
    for entry in cases.read_dir().unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        functions.extend(cranelift_reader::parse_functions(&text).unwrap());
    }
    assert!(!functions.is_empty());

    let newer = ["sse41", "popcnt", "lzcnt", "bmi1", "bmi2", "avx", "fma"];
    let newer = newer.map(|name| bursar_x86_64::TABLES.feature(name).unwrap());
    for features in [Features::NONE, newer.into_iter().fold(Features::NONE, Features::union)] {
        let settings = Settings { features, assembly: true, ..Settings::default() };
        let mut lazy = bursar_lazy_target::backend(settings);
        let mut tables = bursar_x86_64::backend(settings);
        for function in &functions {
            let [found, expected] = [&mut lazy, &mut tables].map(|b| b.compile(function).unwrap());
            assert_eq!(found.assembly().unwrap(), expected.assembly().unwrap(), "{function}");
        }
    }
}
