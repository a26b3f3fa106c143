//! One suite, run over every matcher.

use bursar_match::*;

type Build = fn(&Patterns, &Budget) -> Result<Box<dyn Matcher>, Error>;

fn boxed(matcher: Result<impl Matcher + 'static, Error>) -> Result<Box<dyn Matcher>, Error> {
    matcher.map(|matcher| Box::new(matcher) as _)
}

fn three(step: Step) -> SplitOptions {
    SplitOptions::new().parts(3).step(step)
}

const MATCHERS: [(&str, Build); 10] = [
    ("naive", |p, _| boxed(Ok(Naive::new(p)))),
    ("chase", |p, b| boxed(Chase::new(p, b))),
    ("incremental", |p, b| boxed(Incremental::new(p, b))),
    ("simple", |p, b| boxed(Simple::new(p, b))),
    ("adaptive", |p, b| boxed(Adaptive::new(p, b))),
    ("euler", |p, b| boxed(Euler::new(p, b))),
    ("search", |p, b| boxed(Split::new(p, &SplitOptions::new(), b))),
    ("linear", |p, b| boxed(Split::new(p, &three(Step::Linear), b))),
    ("quadratic", |p, b| boxed(Split::new(p, &three(Step::Quadratic), b))),
    ("levels", |p, b| {
        boxed(Split::new(p, &three(Step::Quadratic).partition(Partition::ByLevel), b))
    }),
];

fn read(patterns: &str, terms: &str) -> (Patterns, Terms) {
    let alphabet = &mut Alphabet::new();
    (Patterns::parse(alphabet, patterns).unwrap(), Terms::parse(alphabet, terms).unwrap())
}

/// `expected` has each match's node in post-order, and its pattern.
fn check(patterns: &str, terms: &str, expected: &[(usize, usize)]) {
    let (patterns, terms) = read(patterns, terms);
    for (name, build) in MATCHERS {
        let (matcher, mut found) = (build(&patterns, &Budget::new()).expect(name), Vec::new());
        let mut report = |node: NodeId, matched: &[PatternId]| {
            found.extend(matched.iter().map(|pattern| (node.index(), pattern.index())));
        };
        matcher.scan(&terms, &Budget::new(), &mut report).unwrap();
        assert_eq!(found, expected, "{name}");
    }
}

fn nest(depth: usize, open: &str, leaf: &str) -> String {
    format!("{}{leaf}{}", open.repeat(depth), ")".repeat(depth))
}

/// Complete binary trees with `a` at one leaf.
fn worst_case(height: u32) -> String {
    fn tree(height: u32, leaf: Option<u32>) -> String {
        let Some(lower) = height.checked_sub(1) else { return leaf.map_or("_", |_| "a").into() };
        let side = |bit| tree(lower, leaf.filter(|leaf| leaf >> lower & 1 == bit));
        format!("f({},{})", side(0), side(1))
    }
    (0..1 << height).map(|leaf| tree(height, Some(leaf)) + "\n").collect()
}

#[test]
fn nothing_to_find_or_nowhere_to_look() {
    check("", "f(a)", &[]);
    check("f(_)", "# none\n", &[]);
}

#[test]
fn a_bare_wildcard_matches_every_node() {
    check("a\n_\n?x", "g(a)", &[(0, 0), (0, 1), (0, 2), (1, 1), (1, 2)]);
}

#[test]
fn equal_patterns_and_patterns_inside_others_are_all_reported() {
    check("f(g(_),b)\ng(_)\nf(g(?x),b)", "f(g(a),b)", &[(1, 1), (3, 0), (3, 2)]);
}

#[test]
fn a_repeated_variable_meets_the_same_subterm() {
    check("f(?x,?x)\nf(?x,?y)", "f(g(a),g(a))\nf(g(a),g(b))", &[(4, 0), (4, 1), (9, 1)]);
    check("f(?x,f(_,?x))", "f(?y,f(a,?y))\nf(?x,f(a,?y))\nf(g(a),f(a,a))", &[(4, 0)]);
}

#[test]
fn arity_is_part_of_a_symbol() {
    check("f\nf(_)\nf(_,_)", "f(f(f),a,b)", &[(0, 0), (1, 1)]);
}

#[test]
fn a_wide_symbol() {
    let wide = |filler: &str| format!("w({}a)", filler.repeat(2_000));
    check(&wide("_,"), &wide("b,"), &[(2_001, 0)]);
}

#[test]
fn a_term_a_million_deep() {
    check("g(g(a))", &nest(1_000_000, "g(", "a"), &[(2, 0)]);
}

#[test]
fn a_deep_pattern_is_built_or_refused() {
    let text = nest(100_000, "g(", "a");
    let (patterns, _) = read(&text, "");
    let outcome = |build: Build| build(&patterns, &Budget::new().max_work(100_000_000)).err();
    for (name, error) in MATCHERS.map(|(name, build)| (name, outcome(build))) {
        assert!(matches!(error, None | Some(Error::Exceeded { .. })), "{name}");
        assert!(
            error.is_none() || !["naive", "simple", "adaptive", "euler"].contains(&name),
            "{name}"
        );
    }
    let text = nest(200, "g(", "a");
    check(&text, &text, &[(200, 0)]);
}

#[test]
fn a_refused_addition_leaves_nothing_behind() {
    let (patterns, _) = read(&nest(100_000, "g(", "a"), "");
    let mut matcher = Incremental::default();
    let budget = Budget::new().max_work(10_000_000);
    assert!(patterns.iter().all(|pattern| matcher.add(pattern, &budget).is_err()));
    assert_eq!(matcher.stats(), Incremental::default().stats());
}

#[test]
fn a_refusal_names_the_limit() {
    let (patterns, terms) = read("f(a,g(b))", &nest(100, "g(", "a"));
    for (name, build) in MATCHERS {
        let matcher = build(&patterns, &Budget::new()).unwrap();
        let error = matcher.scan(&terms, &Budget::new().max_work(50), &mut |_, _| {}).unwrap_err();
        assert_eq!(error.to_string(), "the matcher passes the limit of 50 steps");
        let error = build(&patterns, &Budget::new().max_table_bytes(9)).err();
        let expected = "the matcher passes the limit of 9 bytes of tables";
        assert_eq!(error.map(|e| e.to_string()).as_deref(), (name != "naive").then_some(expected));
    }
}

/// Every subset of the n patterns is the patterns of some match set.
#[test]
fn the_worst_case_has_exponentially_many_match_sets() {
    for height in 1..=3 {
        let (patterns, _) = read(&worst_case(height), "");
        let stats = Chase::new(&patterns, &Budget::new()).unwrap().stats();
        assert!(stats.states > 1 << (1 << height));
        assert_eq!(stats.uncompressed_bytes, Some(4.0 * (1 + stats.states.pow(2)) as f64));
        assert_eq!(
            Incremental::new(&patterns, &Budget::new()).unwrap().stats().states,
            stats.states
        );
        let linear = Split::new(&patterns, &three(Step::Linear), &Budget::new()).unwrap();
        assert_eq!(linear.stats().states, stats.states);
    }
}

/// The paper's cases 1 to 3: no patterns, then a constant, then a pattern with operands.
#[test]
fn each_kind_of_addition_and_its_removal() {
    let (patterns, _) = read("c\nf(c,_)\nf(_,c)", "");
    let mut matcher = Incremental::default();
    let mut ids = Vec::new();
    for (pattern, states) in patterns.iter().zip([2, 3, 5]) {
        ids.push(matcher.add(pattern, &Budget::new()).unwrap());
        assert_eq!(matcher.stats().states, states);
    }
    for (id, states) in ids.into_iter().zip([5, 3, 1]) {
        assert!(matcher.remove(id) && !matcher.remove(id));
        assert_eq!(matcher.stats().states, states);
    }
}

/// The paper's proposition: in Simple patterns, no pair is below another in one operand and above
/// it in the other.
#[test]
fn crossed_pairs_are_not_simple() {
    let text = "g(f(g(a),_))\nf(g(_),b)";
    let (patterns, _) = read(text, "");
    let Err(Error::NotSimple(places)) = Simple::new(&patterns, &Budget::new()) else { panic!() };
    assert_eq!(places.map(|place| &text[patterns.span(place)]), ["f(g(a),_)", "f(g(_),b)"]);
}

#[test]
fn very_simple_patterns_may_need_their_operands_in_another_order() {
    check("h(a,_,b)\nh(_,a,c)", "h(a,a,b)\nh(a,a,c)", &[(3, 0), (7, 1)]);
}

#[test]
fn simple_space_is_linear() {
    let bytes_each = |n: usize| {
        let line = |i| format!("f(g(_),d{i})\nf(g(c{i}),e{i})\n");
        let (patterns, _) = read(&(0..n).map(line).collect::<String>(), "");
        let stats = Simple::new(&patterns, &Budget::new()).unwrap().stats();
        stats.table_bytes / stats.subpatterns
    };
    assert!(bytes_each(10_000) * 10 < bytes_each(100) * 12);
}
