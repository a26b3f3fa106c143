//! What an editor does beyond the drawn grammars of `rule_edits`: actions, rewrites, burg's formats.

use bursar_gen::{Editor, Engine, Grammar, Objective, Options, Reach, RuleHandle, Selector};

const X: &str = r#"(to: "r", from: "x", cost: 1, action: "leaf"),"#;
const F: &str = r#"(to: "r", from: "f(a: r, b: r)", cost: 2, size: 7, action: "two"),"#;
const G: &str = r#"(to: "r", from: "g(c: r, d: r)", cost: 2, action: "two"),"#;
const K: &str = r#"(to: "r", from: "n: k", action: "constant"),"#;

/// It is all on one line, so that a rule is cited alike wherever it stands.
fn grammar(rules: &[&str]) -> Grammar {
    let head = r#"version: 1, operators: ["x", "k[..]", "f(_, _)", "g(_, _)"], predicates: ["p"]"#;
    let nonterminals = r#"nonterminals: [(name: "r", holds: "R"), (name: "s", holds: "R")]"#;
    let rewrites = r#"rewrites: [(from: "g(?a, ?b)", to: "f(?a, ?b)", fallback: true)]"#;
    let text = format!("({head}, {nonterminals}, {rewrites}, rules: [{}])", rules.concat());
    Grammar::parse("g.ron", &text).unwrap()
}

fn handles(editor: &Editor) -> Vec<RuleHandle> {
    editor.rules().map(|rule| rule.handle).collect()
}

#[track_caller]
fn assert_exports(editor: &mut Editor, rules: &[&str], options: &Options) {
    let (edited, fresh) = (editor.export().unwrap(), Selector::build(&grammar(rules), options));
    assert!(edited.tables() == fresh.as_ref().unwrap().tables());
    assert_eq!(edited.to_rust(), fresh.unwrap().to_rust());
}

#[test]
fn actions_and_fallbacks_follow_the_rules() {
    for options in [Options::new(), Options::new().engine(Engine::Lazy)] {
        let mut editor = Editor::new(&grammar(&[X, F]), &options).unwrap();
        let first = handles(&editor)[0];
        let (g, _) = editor.add_before(first, "g.ron", G).unwrap();
        assert_exports(&mut editor, &[G, X, F], &options);
        assert_eq!(editor.export().unwrap().stats().rewrites, 0);
        editor.add("g.ron", K).unwrap();
        editor.remove(g).unwrap();
        editor.remove(first).unwrap();
        // The action's last rule is gone, so it may have another signature.
        let leaf = r#"(to: "r", from: "f(a: r, x)", action: "leaf")"#;
        editor.add("g.ron", leaf).unwrap();
        assert_exports(&mut editor, &[F, K, leaf], &options);
    }
}

#[test]
fn a_refused_edit_names_its_cause_and_changes_nothing() {
    let options = Options::new().engine(Engine::Tables).max_states(50);
    let rules = [X, F, r#"(to: "s", from: "x", action: "leaf"),"#];
    let mut editor = Editor::new(&grammar(&rules), &options).unwrap();
    for (text, message) in [
        ("", "the rule is empty"),
        ("(to: ", "new.ron:1:"),
        (r#"(to: "r", from: "h(r)")"#, "`h`"),
        (r#"(to: "t", from: "x")"#, "unknown nonterminal `t`"),
        (r#"(to: "r", from: "n: k", action: "leaf")"#, "two signatures"),
        (r#"(to: "s", from: "f(a: s, b: s)", action: "drifts")"#, "drift apart"),
        ("r: x = 1; r: k = 2;", "nothing after the rule"),
        ("r: x \"\" cost(a)", "must be a number"),
    ] {
        let error = editor.add("new.ron", text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert_exports(&mut editor, &rules, &options);
    }
    let [x, f, last] = handles(&editor)[..] else { panic!() };
    assert!(editor.reprice(f, u32::MAX).unwrap_err().to_string().contains("passes the limit"));
    editor.remove(f).and_then(|_| editor.remove(last)).unwrap();
    assert!(editor.remove(f).unwrap_err().to_string().contains("no such rule"));
    assert!(editor.remove(x).unwrap_err().to_string().contains("no rules"));
    assert_exports(&mut editor, &[X], &options);
}

#[test]
fn an_edit_says_how_far_it_reached() {
    let mut editor = Editor::new(&grammar(&[X, F, G]), &Options::new()).unwrap();
    let mut add = |rule| editor.add("g.ron", rule).unwrap().1;
    let applied = add(K);
    assert_eq!((applied.reach, applied.built_transitions), (Reach::Pattern, 1));
    assert_eq!(add(r#"(to: "s", from: "a: r", action: "one")"#).reach, Reach::Chain);
    assert_eq!(add(r#"(to: "r", from: "a: s[p]", action: "one")"#).reach, Reach::Everything);
}

#[test]
fn a_new_cost_is_that_of_the_objective() {
    let options = Options::new().optimize_for(Objective::Size);
    let mut editor = Editor::new(&grammar(&[X]), &options).unwrap();
    let (rule, _) = editor.add("g.ron", F).unwrap();
    assert_exports(&mut editor, &[X, F], &options);
    editor.reprice(rule, 3).unwrap();
    assert_exports(&mut editor, &[X, &F.replace("size: 7", "size: 3")], &options);
}

#[test]
fn a_rule_may_be_in_burgs_formats() {
    let grammar = |rules| Grammar::parse("g.brg", &format!("%term X=1 F=2 %% r: X = 1; {rules}"));
    let mut editor = Editor::new(&grammar("r: F(r) = 2 (2);").unwrap(), &Options::new()).unwrap();
    editor.add("g.brg", "r: F(X) = 3 (1);").unwrap();
    editor.add("g.brg", "r: F(F(r)) \"twice\" 3").unwrap();
    let edited = grammar("r: F(r) = 2 (2); r: F(X) = 3 (1); r: F(F(r)) \"twice\" 3").unwrap();
    let fresh = Selector::build(&edited, &Options::new()).unwrap();
    assert!(editor.export().unwrap().tables() == fresh.tables());
}

#[test]
fn many_rules_fit_in_one_place() {
    let mut editor = Editor::new(&grammar(&[X, F]), &Options::new()).unwrap();
    let (mut next, mut rules) = (handles(&editor)[1], vec![X.to_owned(), F.to_owned()]);
    for number in 0..70 {
        rules.insert(1, format!(r#"(to: "r", from: "k[0..={number}]", action: "leaf"),"#));
        next = editor.add_before(next, "g.ron", &rules[1]).unwrap().0;
    }
    assert_exports(&mut editor, &Vec::from_iter(rules.iter().map(|rule| &**rule)), &Options::new());
}

#[test]
fn a_long_run_of_edits_keeps_a_bounded_memory() {
    let mut editor = Editor::new(&grammar(&[X, F, K]), &Options::new()).unwrap();
    let sizes = Vec::from_iter((0..1000).map(|n| {
        let fields = format!(r#"from: "f(k[{n}], m: k)", when: "m > {n}", action: "a{n}""#);
        let (rule, _) = editor.add("g.ron", &format!(r#"(to: "r", {fields})"#)).unwrap();
        editor.remove(rule).unwrap();
        editor.remembered()
    }));
    let [early, late] = [&sizes[..200], &sizes[200..]].map(|run| *run.iter().max().unwrap());
    assert!(late <= early + early / 10, "{early} entries at first, and later {late}");
    assert_exports(&mut editor, &[X, F, K], &Options::new());
}

#[test]
fn an_automaton_at_its_budget_is_not_collected_at_each_edit() {
    let constant = |n| format!(r#"(to: "r", from: "k[{n}]", action: "leaf"),"#);
    let rules = Vec::from_iter((0..40).map(constant));
    let grammar = grammar(&Vec::from_iter(rules.iter().map(|rule| &**rule)));
    let options = Options::new().engine(bursar_gen::Engine::Tables);
    let states = Selector::build(&grammar, &options).unwrap().stats().states;
    let mut editor = Editor::new(&grammar, &options.max_states(states)).unwrap();
    let first = handles(&editor)[0];
    assert!(!editor.reprice(first, 1).unwrap().collected);
    assert_eq!(editor.export().unwrap().stats().states, states);
    editor.add("g.ron", &constant(40)).unwrap();
    assert!(editor.export().unwrap_err().to_string().contains("state budget"));
    assert!((41..70).any(|n| editor.add("g.ron", &constant(n)).is_err()));
}
