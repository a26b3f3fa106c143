//! The worked examples of the papers on adaptive automata, parallel-outermost matching and
//! repeated variables. The Euler strings and their tables are tested beside that matcher.

use bursar_match::raw::adaptive::Order;
use bursar_match::*;

struct Example {
    alphabet: Alphabet,
    patterns: Patterns,
    terms: Terms,
}

impl Example {
    fn new(patterns: &str, terms: &str) -> Self {
        let mut alphabet = Alphabet::new();
        let patterns = Patterns::parse(&mut alphabet, patterns).unwrap();
        let terms = Terms::parse(&mut alphabet, terms).unwrap();
        Self { alphabet, patterns, terms }
    }

    /// The position and the line of a match in the first term.
    fn cite(&self, node: NodeId, pattern: PatternId) -> String {
        let (mut above, mut path) = (self.terms.trees().next().unwrap().root(), Vec::new());
        while above != node {
            let operands = Vec::from_iter(self.terms.operands_reversed(above));
            let (number, &operand) =
                (1..).zip(operands.iter().rev()).find(|o| *o.1 >= node).unwrap();
            path.push(number.to_string());
            above = operand;
        }
        let position = if path.is_empty() { "-".to_owned() } else { path.join(".") };
        format!("{position} {}", self.patterns.get(pattern).line())
    }

    fn restarting(&self, order: Order) -> Outermost {
        Outermost::restarting(&self.patterns, order, &Budget::new()).unwrap()
    }

    fn resuming(&self) -> Outermost {
        Outermost::new(&self.patterns, &Budget::new()).unwrap()
    }

    /// The matches, and the symbols read.
    fn search(&self, outermost: &Outermost) -> (String, usize) {
        let mut found = Vec::new();
        let mut report = |node, pattern| found.push(self.cite(node, pattern));
        let reads = outermost.scan(&self.terms, &Budget::new(), &mut report).unwrap();
        (found.join(", "), reads)
    }
}

const THREE: &str = "f(_,a,b)\nf(b,a,a)\nf(_,a,_)";

#[test]
fn adaptive_order_announces_the_first_pattern_without_reading_argument_1() {
    let example = Example::new(THREE, "f(b,a,b)");
    let [adaptive, fixed] = [Order::default(), Order::LeftToRight].map(|o| example.restarting(o));
    assert_eq!(example.search(&adaptive), ("- 1".into(), 3));
    assert_eq!(example.search(&fixed), ("- 1".into(), 4));
    // Both have three states that announce, and one that fails.
    assert_eq!([adaptive.stats().states, fixed.stats().states], [4 + 4, 6 + 4]);
}

#[test]
fn argument_1_is_read_only_to_tell_the_second_pattern_from_the_third() {
    for (term, found, reads) in
        [("f(b,a,a)", "- 2", 4), ("f(c,a,a)", "- 3", 4), ("f(b,a,c)", "- 3", 3)]
    {
        let example = Example::new(THREE, term);
        assert_eq!(example.search(&example.resuming()), (found.into(), reads));
    }
}

/// Once argument 1 is `a`, the first pattern takes all that the second could match.
#[test]
fn nothing_is_read_for_a_pattern_outside_the_representative_set() {
    let example = Example::new("f(a,_,b)\nf(_,c,b)", "f(a,c,b)");
    assert_eq!(example.search(&example.restarting(Order::LeftToRight)), ("- 1".into(), 3));
}

/// Argument 2 is in more patterns, but argument 1 alone decides whether the first one matches.
#[test]
fn an_index_that_only_priorities_give_goes_before_the_greedy_choice() {
    let example = Example::new("f(a,_)\nf(_,b)\nf(_,c)", "f(a,b)");
    assert_eq!(example.search(&example.resuming()), ("- 1".into(), 2));
}

/// Pattern i wants `a` at arguments 2i and 2i + 1, so the tree automaton doubles with each.
#[test]
fn the_dag_is_linear_where_the_tree_is_exponential() {
    let line = |i| {
        let operands: Vec<_> = (0..80).map(|at| if at / 2 == i { "a" } else { "_" }).collect();
        format!("f({})\n", operands.join(","))
    };
    let example = Example::new(&String::from_iter((0..40).map(line)), "");
    assert_eq!(example.restarting(Order::default()).stats().states, 3 * 40 + 2);
    assert!(example.resuming().stats().states < 4_000);
}

#[test]
fn parallel_outermost_example_1_7() {
    let example = Example::new("f(a,_)\ng(b,_,c)", "f(f(a,b),g(g(b,a,c),g(?x,?y,?z),c))");
    assert_eq!(example.search(&example.resuming()).0, "1 1, 2.1 2");
}

/// Example 2.2 gives the patterns and 22 states, and example 4.2 the term and 15 reads.
#[test]
fn parallel_outermost_examples_2_2_and_4_2() {
    let example = Example::new(
        "f(_,g(a,_,b),b)\nf(_,g(_,c,c),b)\nf(h(b,c),_,b)\ng(_,a,b)\ng(f(_,_,a),c,_)\nh(g(_,_,_),c)",
        "f(h(g(f(g(a,b,c),h(a,b),a),c,f(a,b,c)),a),g(c,a,b),b)",
    );
    let restarting = example.restarting(Order::default());
    assert_eq!(restarting.stats().states, 22);
    assert_eq!(example.search(&example.resuming()), ("1.1 5, 2 4".into(), 15));
    assert_eq!(example.search(&restarting), ("1.1 5, 2 4".into(), 19));
}

/// Section 5: where the consistency check fails, the search goes on below.
#[test]
fn parallel_outermost_with_a_repeated_variable() {
    let example = Example::new("f(?x,f(?x,_))", "f(a,f(b,f(b,a)))");
    assert_eq!(example.search(&example.resuming()), ("2 1".into(), 4));
}

#[test]
fn the_matching_problems_of_the_slides() {
    for (pattern, subject, expected) in [
        ("f(?x,?y)", "f(g(?z),?x)", Some("?x=g(?z) ?y=?x")),
        ("f(?x,?x)", "f(?x,a)", None),
        ("f(g(?x),?x,?y)", "f(g(g(a)),g(a),b)", Some("?x=g(a) ?y=b")),
        ("f(?x)", "f(g(?x))", Some("?x=g(?x)")),
    ] {
        let Example { alphabet, patterns, terms } = &Example::new(pattern, subject);
        let (pattern, tree) = patterns.iter().zip(terms.trees()).next().unwrap();
        let spell = |(name, node)| format!("{name}={}", terms.display(node, alphabet));
        let bound = pattern.bindings(terms, tree.root());
        let found = bound.map(|nodes| Vec::from_iter(pattern.variables().zip(nodes).map(spell)));
        assert_eq!(found.map(|pairs| pairs.join(" ")).as_deref(), expected);
    }
}

#[test]
fn the_linear_pattern_of_the_slides_matches_twice_and_the_other_once() {
    let example = Example::new("f(f(a,?X),?Y)\nf(f(a,?X),?X)", "f(f(a,b),f(f(a,a),a))");
    let (euler, mut found) = (Euler::new(&example.patterns, &Budget::new()).unwrap(), Vec::new());
    let mut report = |node, matched: &[PatternId]| {
        found.extend(matched.iter().map(|&pattern| example.cite(node, pattern)));
    };
    euler.scan(&example.terms, &Budget::new(), &mut report).unwrap();
    assert_eq!(found, ["2 1", "2 2", "- 1"]);
}
