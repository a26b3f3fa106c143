//! Long derivations and deep terms. Work is counted, so a limit on it shows that it is linear.

use bursar_match::*;

const ADD: &str = "add(z,?y) -> ?y\nadd(s(?x),?y) -> s(add(?x,?y))\n";

fn nest(depth: usize, name: &str, leaf: &str) -> String {
    format!("{}{leaf}{}", format!("{name}(").repeat(depth), ")".repeat(depth))
}

fn numeral(n: usize) -> String {
    nest(n, "s", "z")
}

/// The result and its steps.
fn rewrite(
    rules: &str,
    term: &str,
    options: &RewriteOptions,
) -> Result<(String, usize), Unfinished> {
    let alphabet = &mut Alphabet::new();
    let (rules, terms) = (Rules::parse(alphabet, rules).unwrap(), Terms::parse(alphabet, term));
    let rewriter = Rewriter::new(&rules, &Budget::new());
    let found = rewriter.rewrite(&terms.unwrap(), options).next().unwrap()?;
    Ok((found.display(alphabet).to_string(), found.steps()))
}

fn check_linear(rules: &str, term: &str, expected: &str, size: usize) {
    let (found, _) = rewrite(rules, term, &RewriteOptions::new().max_work(1_000 * size)).unwrap();
    assert!(found == expected, "{found:.100}");
}

#[test]
fn a_redex_that_sinks() {
    let n = 20_000;
    check_linear(ADD, &format!("add({},z)", numeral(n)), &numeral(n), n);
}

#[test]
fn a_redex_that_rises_through_a_term_a_million_deep() {
    check_linear("f(a) -> a", &nest(1_000_000, "f", "a"), "a", 1_000_000);
}

/// Every other step is at the outer sum, which carries the second inner one along half done.
#[test]
fn a_deep_redex_in_a_subterm_that_moves() {
    let (n, sum) = (10_000, format!("add({},z)", numeral(10_000)));
    check_linear(ADD, &format!("add({sum},{sum})"), &numeral(2 * n), 3 * n);
}

#[test]
fn a_product() {
    let rules = format!("{ADD}mul(z,_) -> z\nmul(s(?x),?y) -> add(?y,mul(?x,?y))");
    check_linear(&rules, &format!("mul({0},{0})", numeral(150)), &numeral(22_500), 22_500);
}

#[test]
fn a_repeated_variable_that_waits_for_a_normal_form() {
    let (n, rules) = (20_000, format!("{ADD}eq(?x,?x) -> yes"));
    check_linear(&rules, &format!("eq(add({0},z),{0})", numeral(n)), "yes", n);
}

/// The two sides never reach normal form, and become equal out of the left side's reach.
#[test]
fn a_repeated_variable_sees_a_change_at_any_depth() {
    let term = format!("g(g(eq({},{})))", nest(9, "s", "a"), nest(9, "s", "c"));
    let found = rewrite("eq(?x,?x) -> yes\na -> b\nb -> c\nc -> c", &term, &RewriteOptions::new());
    assert_eq!(found.unwrap(), ("g(g(yes))".into(), 3));
}

/// One copy of `a` is outermost while the other is still under a redex, which then sees it unchanged.
#[test]
fn copies_of_a_subterm_are_rewritten_apart() {
    let rules = "d(?x) -> p(?x,w(?x))\nw(?x) -> v(?x)\nv(a) -> early\na -> b";
    assert_eq!(rewrite(rules, "d(a)", &RewriteOptions::new()).unwrap().0, "p(b,early)");
}

#[test]
fn a_term_that_doubles_is_shared_until_it_is_dropped() {
    let rules = "f(s(?n),?x) -> f(?n,p(?x,?x))\nf(z,_) -> done\nloop -> loop";
    check_linear(rules, &format!("f({},loop)", numeral(500)), "done", 500);
}

#[test]
fn a_limit_names_the_rules_of_the_loop() {
    let rules = "start -> a\nunused -> a\na -> b\nb -> a\nf(?x) -> g(f(?x),f(?x))";
    let (few, small) =
        (RewriteOptions::new().max_steps(99), RewriteOptions::new().max_memory_bytes(9_999));
    for (term, options, limit, blamed) in [
        ("start", few, "99 steps", &[2, 3][..]),
        ("start", RewriteOptions::new().max_work(9_999), "9999 units of work", &[2, 3]),
        ("f(c)", small, "9999 bytes of working memory", &[4]),
    ] {
        let error = rewrite(rules, term, &options).unwrap_err();
        assert!(error.to_string().ends_with(limit), "{error}");
        assert_eq!(Vec::from_iter(error.rules().iter().map(|rule| rule.index())), blamed);
    }
    assert!(rewrite(ADD, "add(s(z),z)", &RewriteOptions::new().max_steps(2)).is_ok());
    assert!(rewrite(ADD, "add(s(z),z)", &RewriteOptions::new().max_steps(1)).is_err());
}

#[test]
fn a_term_that_gives_up_leaves_nothing_to_the_next() {
    let alphabet = &mut Alphabet::new();
    let rules = Rules::parse(alphabet, "f(?x) -> g(f(?x),f(?x))\na -> b").unwrap();
    let terms = Terms::parse(alphabet, "f(c)\ng(a,a)").unwrap();
    let rewriter = Rewriter::new(&rules, &Budget::new());
    let outcomes = rewriter.rewrite(&terms, &RewriteOptions::new().max_work(5_000));
    let spell = |found: Rewritten| found.display(alphabet).to_string();
    assert_eq!(Vec::from_iter(outcomes.map(|o| o.ok().map(spell))), [None, Some("g(b,b)".into())]);
}
