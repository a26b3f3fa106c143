//! A function too large for the register allocator or its checker is refused before either runs out
//! of memory, and only by the one that it is too large for.

use bursar::{Allocator, Compiler, ErrorKind, Options};
use cranelift_codegen::ir::Function;

const BOTH: [Allocator; 2] = [Allocator::Backtracking, Allocator::Fast];

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    String::from_iter((1..=count).map(text))
}

/// Loads `count` values, runs `between`, and stores them.
fn holding(count: usize, between: &str) -> Function {
    let loads = each(count, |n| format!("v{n} = load.i64 v0+{}\n", 8 * n));
    let stores = each(count, |n| format!("store v{n}, v0\n"));
    let text = format!("function %f(i64) {{\nblock0(v0: i64):\n{loads}{between}{stores}return\n}}");
    cranelift_reader::parse_functions(&text).unwrap().remove(0)
}

/// What each target says. After a refusal the compiler must still work.
#[track_caller]
fn assert_outcome(function: &Function, allocator: Allocator, check: bool, refusal: Option<&str>) {
    for target in ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"] {
        let options = Options::new(target.parse().unwrap()).verify(false);
        let mut compiler =
            Compiler::new(&options.allocator(allocator).check_allocation(check)).unwrap();
        match (compiler.compile(function), refusal) {
            (Ok(compiled), None) => assert!(!compiled.code().is_empty()),
            (Err(error), Some(words)) => {
                assert!(matches!(error.kind(), ErrorKind::Unsupported { .. }), "{error}");
                assert!(error.to_string().contains(words), "{target}: {error}");
                compiler.compile(&holding(40, "")).unwrap();
            }
            (outcome, _) => panic!("{target}, {allocator:?}: {:?}", outcome.err()),
        }
    }
}

#[test]
fn many_slots_in_many_blocks_are_too_much_for_the_checker() {
    let function = |count| {
        let edges = each(count, |n| format!(", block1(v{n})"));
        let switch = format!(
            "v99998 = load.i32 v0\nbr_table v99998, block1(v0), [block1(v0){edges}]\nblock1(v99999: i64):\n"
        );
        holding(count, &switch)
    };
    let (small, large) = (function(100), function(3_600));
    for allocator in BOTH {
        assert_outcome(&small, allocator, true, None);
    }
    assert_outcome(
        &large,
        Allocator::Fast,
        true,
        Some("checking an allocation past the limit of 1536 MiB"),
    );
}

#[test]
fn many_names_of_one_value_are_too_much_for_the_checker() {
    let function = |count| {
        let joins = each(count, |n| {
            format!("brif v0, block{n}(v{n}), block{n}(v{n})\nblock{n}(v{}: i64):\n", n + 1)
        });
        holding(1, &joins)
    };
    assert_outcome(&function(30), Allocator::Fast, true, None);
    let large = function(700);
    assert_outcome(&large, Allocator::Fast, true, Some("1536 MiB"));
    assert_outcome(&large, Allocator::Fast, false, None);
    assert_outcome(&large, Allocator::Backtracking, true, None);
}

#[test]
fn values_whose_lives_have_many_gaps_are_too_much_for_backtracking() {
    let exits = each(3_600, |n| {
        let (exit, next) = (2 * n - 1, 2 * n);
        format!("brif v0, block{exit}, block{next}\nblock{exit}:\nreturn\nblock{next}:\n")
    });
    assert_outcome(
        &holding(3_600, &exits),
        Allocator::Backtracking,
        false,
        Some("live across blocks"),
    );
}
