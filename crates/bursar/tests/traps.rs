//! Each instruction that can trap has a record with its code, and nothing else has.

use bursar::{Compiler, Options};

const TARGETS: [&str; 2] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

/// Instructions over `v0: i64, v1: i64, v2: f64` that give `v9`, and the codes of their records.
const CASES: [(&str, &str); 13] = [
    ("v9 = load.i64 notrap v0", ""),
    ("v9 = load.i64 v0+8", "heap_oob"),
    ("v3 = load.i64 user7 v0\n v9 = iadd v3, v1", "user7"),
    ("v3 = load.i64 user1 v0\n v4 = load.i64 user2 v1\n v9 = isub v4, v3", "user1 user2"),
    ("store user3 v1, v0\n v9 -> v0", "user3"),
    ("v3 = load.i128 user4 v0\n v9 -> v0", "user4 user4"),
    ("v9 = atomic_load.i64 user5 v0", "user5"),
    ("v9 = udiv v0, v1", "int_divz"),
    ("v9 = sdiv v0, v1", "int_divz int_ovf"),
    ("v9 = srem v0, v1", "int_divz"),
    ("v9 = fcvt_to_sint.i64 v2", "bad_toint int_ovf"),
    ("v9 = uadd_overflow_trap v0, v1, user8", "user8"),
    ("trapz v0, user9\n trapnz v1, user10\n v9 -> v0", "user9 user10"),
];

#[test]
fn records_have_the_codes_in_order() {
    for target in TARGETS {
        let mut compiler = Compiler::new(&Options::new(target.parse().unwrap())).unwrap();
        for (body, expected) in CASES {
            let text = format!(
                "function %f(i64, i64, f64) -> i64 {{\nblock0(v0: i64, v1: i64, v2: f64):\n{body}\nreturn v9\n}}"
            );
            let compiled =
                compiler.compile(&cranelift_reader::parse_functions(&text).unwrap()[0]).unwrap();
            let mut codes: Vec<_> = compiled.traps().iter().map(|t| t.code.to_string()).collect();
            // Of one instruction's traps, any may be the one that is put out of the way.
            if !body.contains('\n') {
                codes.sort();
            }
            assert_eq!(codes.join(" "), expected, "{target}: {body}");
            assert!(compiled.traps().is_sorted_by(|a, b| a.offset < b.offset));
        }
    }
}

#[test]
fn a_record_is_at_the_first_byte_of_its_instruction() {
    let text = "function %f(i64, i16) -> i16 {\nblock0(v0: i64, v1: i16):\nv2 = atomic_rmw.i16 add v0, v1\nreturn v2\n}";
    let mut compiler = Compiler::new(&Options::new(TARGETS[0].parse().unwrap())).unwrap();
    let compiled = compiler.compile(&cranelift_reader::parse_functions(text).unwrap()[0]).unwrap();
    // lock, operand size, xadd
    assert!(
        compiled.code()[compiled.traps()[0].offset as usize..]
            .starts_with(&[0xf0, 0x66, 0x0f, 0xc1])
    );
}
