//! A grammar with instructions gives the same code under the lazy engine, and with decomposed tables,
//! as with plain ones.

use bursar_backend::{Backend, Settings};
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

    type Make = fn(Settings) -> Box<dyn Backend>;
    let targets: [([Make; 2], _); 2] = [
        ([bursar_lazy_target::backend, bursar_x86_64::backend], &bursar_x86_64::TABLES),
        ([bursar_decomposed_target::backend, bursar_aarch64::backend], &bursar_aarch64::TABLES),
    ];
    assert!(bursar_decomposed_target::TABLES.bytes() < bursar_aarch64::TABLES.bytes() / 3);
    for (backends, tables) in targets {
        let all = tables.feature_names().filter_map(|name| tables.feature(name));
        for features in [Features::NONE, all.fold(Features::NONE, Features::union)] {
            let settings = Settings { features, assembly: true, ..Settings::default() };
            let mut backends = backends.map(|make| make(settings));
            for function in &functions {
                let [found, expected] =
                    backends.each_mut().map(|one| one.compile(function).unwrap());
                assert_eq!(found.assembly().unwrap(), expected.assembly().unwrap(), "{function}");
            }
        }
    }
}
