//! Compiled programs print what they mean, and the tutorial shows this example as it is.

use std::fs;
use std::path::Path;
use std::process::Command;

/// What the program printed, and its listing or error.
fn toy(program: &str) -> (String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_toy")).arg(program).output().unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

/// Writes a random expression, and gives its value.
fn expression(rng: &mut fastrand::Rng, depth: usize, x: i64, text: &mut String) -> i64 {
    let (word, value) = match rng.u8(..if depth == 0 { 2 } else { 6 }) {
        0 => ("x".to_owned(), x),
        1 => rng.choice([-129, -128, 3, 127, 128, i64::MAX]).map(|k| (k.to_string(), k)).unwrap(),
        kind => {
            let [a, b] = [(); 2].map(|()| expression(rng, depth - 1, x, text));
            if kind < 4 { ("+".into(), a.wrapping_add(b)) } else { ("*".into(), a.wrapping_mul(b)) }
        }
    };
    *text += &format!(" {word}");
    value
}

#[test]
fn random_programs_print_their_values() {
    let mut listings = String::new();
    for seed in 0..30 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (mut program, mut expected, mut x) = ("5 =x".to_owned(), String::new(), 5);
        for _ in 0..10 {
            x = expression(rng, 4, x, &mut program);
            program += " =x x print";
            expected += &format!("{x}\n");
        }
        let (printed, listing) = toy(&program);
        assert_eq!(printed, expected, "{program}");
        listings += &listing;
    }
    for inst in [" Add(", " AddSmall(", " Mul(", " MulAdd("] {
        assert!(listings.contains(inst), "no program needed{inst}");
    }
}

#[test]
fn bad_programs_are_refused() {
    for (program, message) in [
        ("1 +", "`+` lacks an operand"),
        ("1 2 print", "`print` leaves a value unused"),
        ("1", "the last value is unused"),
        ("one", "unknown word `one`"),
        (&format!("1{} print", " 1 +".repeat(1000)), "the limit of 2000 words"),
    ] {
        let (printed, error) = toy(program);
        assert!(printed.is_empty() && error.contains(message), "{program}: {error}");
    }
}

/// A block marked `rust` or `ron` is the file that the text before it last links to, and one marked
/// `console` is a run.
#[test]
fn the_tutorial_is_this_example() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs");
    let tutorial = fs::read_to_string(docs.join("tutorial.md")).unwrap();
    let pieces: Vec<_> = tutorial.split("```").collect();
    let (mut files, mut runs) = (0, 0);
    for [prose, block] in pieces.as_chunks().0 {
        match block.split_once('\n').unwrap() {
            ("rust" | "ron", code) => {
                let link = prose.rsplit("](").next().unwrap().split(')').next().unwrap();
                assert_eq!(code, fs::read_to_string(docs.join(link)).unwrap(), "{link}");
                files += 1;
            }
            ("console", run) => {
                let (command, shown) = run.split_once('\n').unwrap();
                let (printed, listing) = toy(command.split('"').nth(1).unwrap());
                assert_eq!(shown, listing + &printed);
                runs += 1;
            }
            _ => {}
        }
    }
    assert_eq!((files, runs), (7, 2));
}
