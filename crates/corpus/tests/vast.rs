//! Terms far too large to unpack, whose answers are known by reasoning. The small budget stands for
//! "within a second": a step is about a nanosecond.

use bursar_corpus::{Budget, Error, Natural, Stg, Subjects, Syntax, Term};
use dashu_int::UBig;

fn two(exponent: usize) -> UBig {
    UBig::ONE << exponent
}

/// Defines `$NAMEi` as 2^i copies of a context.
fn doubled(name: &str, context: &str, times: usize) -> String {
    let rest = (0..times).map(|i| format!("${name}{} = ${name}{i}(${name}{i})\n", i + 1));
    format!("${name}0 = {context}\n") + &rest.collect::<String>()
}

/// Defines `$NAMEi` as a full binary tree of height i.
fn binary(name: &str, leaf: &str, height: usize) -> String {
    let rest = (0..height).map(|i| format!("${name}{} = g(${name}{i},${name}{i})\n", i + 1));
    format!("${name}0 = {leaf}\n") + &rest.collect::<String>()
}

/// Defines `$wi` as the i-th Fibonacci word over two contexts.
fn fibonacci(a: &str, b: &str, last: usize) -> String {
    let rest = (2..=last).map(|i| format!("$w{i} = $w{}($w{})\n", i - 1, i - 2));
    format!("$w0 = {b}\n$w1 = {a}\n") + &rest.collect::<String>()
}

/// The number of times that `$wi` stands in `$w(i+n)`, by its rules.
fn fibonacci_number(n: usize) -> UBig {
    (0..n).fold((UBig::ONE, UBig::ONE), |(a, b), _| (b.clone(), a + b)).0
}

fn read(patterns: &str, subjects: &str) -> (Stg, Vec<Term>, Vec<Term>) {
    let mut stg = Stg::with_budget(Budget::new().max_work(1_000_000_000));
    let terms = |read: Vec<(usize, Term)>| read.into_iter().map(|(_, term)| term).collect();
    let patterns = terms(stg.read_patterns(patterns, Syntax::Stg).unwrap());
    let subjects = terms(stg.read_subjects(subjects, Syntax::Stg).unwrap());
    (stg, patterns, subjects)
}

#[track_caller]
fn assert_counts(patterns: &str, subjects: &str, expected: &[UBig]) {
    let (mut stg, patterns, subjects) = read(patterns, subjects);
    let matches = stg.search(&patterns, &subjects).unwrap();
    let found = Vec::from_iter(stg.counts(&matches).unwrap().iter().map(Natural::to_string));
    assert_eq!(found, Vec::from_iter(expected.iter().map(UBig::to_string)));
}

#[test]
fn a_tower() {
    let patterns =
        doubled("p", "f(*)", 100) + "f(f(_))\nf(a)\n$p100(?x)\n$p100(a)\n$p100\n$p100(b)";
    let long = two(200) - two(100) + 1u8;
    let expected = [two(200) - 1u8, UBig::ONE, long.clone(), UBig::ONE, long, UBig::ZERO];
    assert_counts(&patterns, &(doubled("c", "f(*)", 200) + "$c200(a)"), &expected);
}

#[test]
fn a_full_binary_tree() {
    let patterns = binary("x", "?x", 100) + &binary("y", "_", 100) + "g(?x,?x)\n$x100\n$y100";
    let expected = [two(200) - 1u8, two(101) - 1u8, two(101) - 1u8];
    assert_counts(&patterns, &(binary("t", "a", 200) + "$t200"), &expected);
}

#[test]
fn one_term_from_different_rules() {
    let subjects = doubled("u", "f(h(*,b))", 200)
        + &doubled("v", "h(f(*),b)", 200)
        + "g($u200(f(a)),f($v200(a)))\ng($u200(f(a)),f($v200(b)))\ng($u199(f($v199(a))),f($v200(a)))";
    assert_counts("g(?x,?x)\ng(f(?x),f(?x))", &subjects, &[2u8.into(), 2u8.into()]);
}

#[test]
fn a_misaligned_period_with_sides() {
    let subjects = doubled("c", "g(a,g(h(*),g(b,b)))", 200) + "$c200(a)";
    let patterns = doubled("p", "h(g(a,g(*,g(b,b))))", 100)
        + &doubled("q", "h(g(a,g(*,g(?x,?x))))", 100)
        + &doubled("r", "h(g(?x,g(*,g(?x,b))))", 100)
        + &doubled("s", "h(g(_,g(*,_)))", 100)
        + "$p100(_)\n$q100(_)\n$r100(_)\n$s100(_)\n$q100(h(a))";
    let all = two(200) - two(100);
    assert_counts(&patterns, &subjects, &[all.clone(), all.clone(), UBig::ZERO, all, UBig::ONE]);
}

#[test]
fn a_variable_over_the_hole() {
    let subjects =
        doubled("f", "f(*)", 150) + &doubled("c", "g($f150(a),*)", 200) + "$c200($f149($f149(a)))";
    let patterns = doubled("p", "g(?x,*)", 100) + "g(?x,?x)\n$p100(?x)\n$p100(?y)";
    assert_counts(&patterns, &subjects, &[UBig::ONE, UBig::ONE, two(200) - two(100) + 1u8]);
}

#[test]
fn a_period_that_leaves_the_spine() {
    let subjects =
        doubled("c", "g(*,a)", 200) + &doubled("f", "f(*)", 300) + "$c200(g($c100(b),$f300(a)))";
    let patterns = doubled("p", "g(*,a)", 90) + "$p90(_)\n$p90(g($p90(_),_))";
    let in_runs = two(200) + two(100) - two(91) + 2u8;
    // The longer pattern fits in each run, and once more with its middle on the node between them.
    let longer = two(200) + two(100) - two(92) + 1u8;
    assert_counts(&patterns, &subjects, &[in_runs, longer]);
}

#[test]
fn fibonacci_words() {
    let words = |a, b| fibonacci(a, b, 150);
    let subjects = words("g(a,*)", "g(b,*)") + "$w150(c)";
    let patterns = words("g(a,*)", "g(b,*)") + "$w81(_)";
    // With i odd, each `$wi` of the rules, and each `$w(i-1)` but the last, begins an occurrence.
    let count = fibonacci_number(150 - 80) - 1u8;
    assert_counts(&patterns, &subjects, std::slice::from_ref(&count));
    assert_counts(&(words("g(?x,*)", "g(?y,*)") + "$w81(_)"), &subjects, &[count]);
    let anywhere = fibonacci_number(150) - two(60) + 1u8;
    assert_counts(&(doubled("p", "g(_,*)", 60) + "$p60(_)"), &subjects, &[anywhere]);
}

#[test]
fn a_deep_grammar() {
    let mut rng = fastrand::Rng::with_seed(1);
    let frames: Vec<_> = (0..20_000).map(|_| ["f(*)", "h(*,a)"][rng.usize(..2)]).collect();
    let mut subjects = "$l0 = *\n$r0 = *\n".to_owned();
    for (i, (left, right)) in frames.iter().zip(frames.iter().rev()).enumerate() {
        let right = right.replace('*', &format!("$r{i}"));
        subjects += &format!("$l{0} = $l{i}({left})\n$r{0} = {right}\n", i + 1);
    }
    subjects += "g($l20000(a),$r20000(a))";
    let pairs = frames.windows(2).filter(|pair| pair == &["f(*)"; 2]).count();
    assert_counts("g(?x,?x)\nf(f(_))", &subjects, &[UBig::ONE, (2 * pairs).into()]);
}

#[test]
fn long_positions_are_compressed() {
    let (mut stg, patterns, subjects) =
        read("h(_)", &(doubled("c", "g(a,*)", 70) + "f($c70(h(a)))"));
    let matches = stg.search(&patterns, &subjects).unwrap();
    let [place] = stg.places(&matches, 10).unwrap()[..] else { panic!("not one place") };
    assert_eq!(stg.show_position(place.position), format!("1.2^{}", two(70)));
    let subterm = stg.subterm(subjects[0], place.position).unwrap();
    assert_eq!(stg.unpack(&[subterm], 100).unwrap(), "h(a)\n");
    let Err(Error::TooLarge { nodes, .. }) = stg.unpack(&subjects, 1 << 30) else { panic!() };
    assert_eq!(nodes, Natural::power_of_two(71) + &3.into());
}

/// The result, as `.stg` text, and the steps that it took.
fn rewritten(rules: &str, subjects: &str, steps: u64) -> (String, u64) {
    let (mut stg, _, subjects) = read("", subjects);
    let rules = stg.read_rules(rules, Syntax::Stg).unwrap();
    let rewritten = stg.rewrite(&rules, &subjects, steps).unwrap();
    assert_eq!(rewritten.is_normal, rewritten.steps < steps);
    (stg.write(&rewritten.terms, Subjects::Lines).unwrap().text, rewritten.steps)
}

#[test]
fn one_step_rewrites_a_context() {
    let tower = doubled("c", "f(*)", 200) + "$c200(a)";
    let (text, steps) = rewritten("f(?x) -> g(?x,b)", &tower, 10);
    assert_eq!(steps, 1);
    assert_counts("g(_,b)\nf(_)", &text, &[two(200), UBig::ZERO]);

    assert_eq!(rewritten("f(f(?x)) -> b", &tower, 10), ("# stg version 1\nb\n".to_owned(), 1));
    assert_eq!(
        rewritten("f(f(?x)) -> f(?x)", &tower, 999),
        ("# stg version 1\nf(a)\n".to_owned(), 200)
    );
    let (text, _) = rewritten(&(doubled("p", "f(*)", 100) + "$p100(?x) -> h(?x)"), &tower, 10);
    assert_counts("h(_)\nf(_)", &text, &[two(100), UBig::ZERO]);
}

#[test]
fn a_rule_that_copies_the_hole_rewrites_terms() {
    let (text, _) = rewritten("f(?x) -> g(?x,?x)", &(doubled("c", "f(*)", 200) + "$c200(a)"), 50);
    assert_counts("g(?x,?x)\na", &text, &[two(50) - 1u8, two(50)]);
}

#[test]
fn the_budget_stops_a_hard_search() {
    let mut stg = Stg::with_budget(Budget::new().max_work(50_000_000));
    let subject = fibonacci("g(a,*)", "g(b,*)", 90) + "$w90(c)";
    let pattern = doubled("p", "g(_,*)", 40) + "$p40(g(a,_))";
    let [subject, pattern] =
        [subject, pattern].map(|text| stg.read_patterns(&text, Syntax::Stg).unwrap()[0].1);
    assert_eq!(stg.search(&[pattern], &[subject]).err(), Some(Error::Work(50_000_000)));
}

#[test]
fn the_budget_stops_rules_that_never_end() {
    for rules in ["f(?x) -> f(f(?x))", "g(?x,?y) -> g(?y,?x)"] {
        let mut stg = Stg::with_budget(Budget::new().max_work(20_000_000));
        let (_, subject) = stg.read_subjects("g(f(a),b)", Syntax::Plain).unwrap()[0];
        let rules = stg.read_rules(rules, Syntax::Plain).unwrap();
        assert_eq!(stg.rewrite(&rules, &[subject], u64::MAX).err(), Some(Error::Work(20_000_000)));
    }
}
