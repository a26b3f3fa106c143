//! Whatever is done to a grammar's text, the result is tables or a message, never a panic.

use bursar_gen::{Error, Grammar, Options, Selector};

const SAMPLES: [&str; 5] = [
    include_str!("../../../grammars/examples/tiny.ron"),
    include_str!("../../../tests/errors/actions.ron"),
    include_str!("../../../tests/errors/flags.ron"),
    include_str!("../../../tests/errors/instructions.ron"),
    include_str!("../../../tests/errors/templates.ron"),
];
const STRAYS: &str = "\"\\(){}[],:.@|=-_/*#'r0 \t\r\n\0é字\u{301}\u{feff}\u{2028}";

#[test]
fn damaged_text_is_read_or_refused() {
    let mut rng = fastrand::Rng::with_seed(1);
    let strays: Vec<char> = STRAYS.chars().collect();
    let (mut built, mut refused) = (0, 0);
    for sample in SAMPLES.iter().cycle().take(1000) {
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..=text.len());
            let end = text.len().min(at + rng.choice([0, 0, 0, 1, 1, 5, 1000]).unwrap());
            text.splice(at..end, rng.choice(&strays).copied().filter(|_| rng.u8(..4) > 0));
        }
        let grammar = Grammar::parse("damaged.ron", &String::from_iter(text)).map_err(Error::from);
        match grammar.and_then(|grammar| Selector::build(&grammar, &Options::new())) {
            Ok(selector) => built += usize::from(selector.to_rust().contains("static TABLES")),
            Err(error) => refused += usize::from(error.to_string().contains("damaged.ron:")),
        }
    }
    assert!(built > 20 && built + refused == 1000, "{built} built, {refused} refused");
}
