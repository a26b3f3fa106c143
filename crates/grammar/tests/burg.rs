//! burg's, iburg's and lburg's files mean what those tools, and the C compiler after them, make of
//! them. Where a tool accepts an input here, the expected value is the one that it gives.

use bursar_grammar::Grammar;
use std::collections::HashSet;

const TERMS: &str = "%term A=1 B=2\n%%\n";

/// Reads a grammar, and checks that the RON of `import` has the same rules.
fn read(text: &str) -> Result<Grammar, String> {
    let grammar = Grammar::parse("g.brg", text).map_err(|errors| errors.to_string())?;
    let imported = Grammar::parse("g.ron", &grammar.import().unwrap()).unwrap();
    let [ours, theirs] = [grammar.model(), imported.model()].map(|model| {
        let rules = model.rules.iter().map(|r| (r.to, r.cost, r.number, r.template.clone()));
        (model.start, Vec::from_iter(rules), Vec::from_iter(model.predicates.names()))
    });
    assert_eq!(ours, theirs);
    Ok(grammar)
}

fn costs(text: &str) -> Vec<u32> {
    let grammar = read(text).unwrap();
    assert!(grammar.model().predicates.is_empty(), "{text}");
    grammar.model().rules.iter().map(|rule| rule.cost).collect()
}

fn only_error(path: &str, text: &str) -> String {
    let errors = Grammar::parse(path, text).map(drop).expect_err(text).to_string();
    assert_eq!(errors.lines().filter(|line| line.starts_with("error")).count(), 1, "{errors}");
    errors
}

fn predicates(codes: &[&str]) -> Vec<String> {
    let rules = String::from_iter(codes.iter().map(|code| format!("s: A \"\" {code}\n")));
    let grammar = read(&format!("{TERMS}{rules}")).unwrap();
    grammar.model().predicates.names().map(str::to_owned).collect()
}

#[test]
fn a_constant_cost_has_its_value_in_c() {
    for (code, cost) in [
        ("", 0),
        ("017", 15),
        ("0X1fUL", 31),
        ("+4", 4),
        ("2 + 3 * 4 << 1", 28),
        ("1 /* load */ + 2 /* store */", 3),
        ("3 // cycles", 3),
        ("3 # cycles", 3),
        ("'#' - '\"'", 1),
        ("0 ? 1 / 0 : 5", 5),
        ("(unsigned char)-1", 255),
        ("2.9", 2),
        ("LBURG_MAX - 1", 32766),
    ] {
        assert_eq!(costs(&format!("{TERMS}s: A \"\" {code}\n")), [cost], "{code}");
    }
}

#[test]
fn a_macro_counts_only_if_it_is_certain() {
    let code = "%{\n#define SLOW 2 + \\\n FAST /* c */\n# define FAST 3\n/*\n#define HIDDEN 1\n*/\n\
        #ifdef X\n#define MAYBE 1\n#endif\n#define GONE 1\n#undef GONE\n#define CALL(n) 1\n\
        #define LOOP LOOP\n%}\n";
    assert_eq!(costs(&format!("{code}{TERMS}s: A \"\" SLOW * 2\n")), [8]);
    assert_eq!(costs(&format!("{TERMS}s: A \"\" FAST\n{code}")), [3]);
    for name in ["HIDDEN", "MAYBE", "GONE", "CALL(1)", "LOOP"] {
        let grammar = read(&format!("{code}{TERMS}s: A \"\" {name}\n")).unwrap();
        assert_eq!(grammar.model().predicates.len(), 1, "{name}");
    }
}

#[test]
fn a_chain_rules_cost_is_decimal() {
    let text = format!("{TERMS}s: t \"\" 017\ns: t \"\" +09\ns: t \"\" -0\nt: A \"\" 017\n");
    assert_eq!(costs(&text), [17, 9, 0, 15]);
}

#[test]
fn a_rule_at_lburg_max_is_left_out_but_its_nonterminal_stays() {
    for code in ["LBURG_MAX", "(LBURG_MAX + 1)", "0x7fff", "2000000", "1 ? SHRT_MAX : 0"] {
        let rules = format!("s: A \"\" {code}\nt: s \"\" 32767\nu: B(t) \"\" 1\n");
        let grammar = read(&format!("{TERMS}{rules}")).unwrap();
        let model = grammar.model();
        assert_eq!((model.rules.len(), model.nonterminals.name(model.start)), (1, "s"));
        assert_eq!(grammar.warnings().unwrap().to_string().matches("never matches").count(), 2);
    }
}

#[test]
fn a_template_is_a_c_string() {
    for (written, template) in [
        (r"\a\b\f\n\r\t\v\e", "\x07\x08\x0c\n\r\t\x0b\x1b"),
        (r#"\'\"\?\\"#, "'\"?\\"),
        (r"\42\1011\x0041g", "\"A1Ag"),
        (r"\303\251\u00e9é", "ééé"),
        (r"\351", "é"),
        (r"a\0b", "a"),
        (r"\%{T} /* # // */ %%", "%{T} /* # // */ %%"),
    ] {
        let grammar = read(&format!("{TERMS}s: A \"{written}\"\n")).unwrap();
        assert_eq!(grammar.model().rules[0].template.as_deref(), Some(template));
    }
}

#[test]
fn code_ends_where_its_tool_ends_it() {
    for code in [
        // iburg and lburg
        "%{\n// up to %}\nint n = 7 % 2;\n%}\n",
        "%{\r\n#if 0\r\n %}\r\n#endif\r\n%}\r\n",
        "%{\n// don't /* nest\n%}\n%{\n/* won't */\n%}\n",
        // burg
        "%{ char *s = \"\\\"%}\", c = '\"'; /* %} */ %}",
        "%{\n/*\n%}\n*/\n%}\n",
        "%{\nint n; %}\n",
        "%{ // note %} %{%}",
    ] {
        let text = format!("{code}{TERMS}s: A = 1 (3);\n{code}s: B = 2 (4);\n%%\n%}}\ns: %{{");
        assert_eq!(costs(&text), [3, 4], "{code}");
    }
}

#[test]
fn burg_takes_the_first_of_several_costs() {
    let rules = "s: A = 1 (010 2, 3);\ns: B = 2 (/* a */ 4 /* b */ 5\n, 6);\n";
    assert_eq!(costs(&format!("%start s\n%start s\n{TERMS}{rules}")), [10, 4]);
}

#[test]
fn a_mistake_gets_its_own_error() {
    for (rule, message) in [
        ("s: A \"\" 2 - 3", "is -1, but no cost can be negative"),
        ("s: s \"\" -2", "is -2, but no cost can be negative"),
        ("s: A \"\" 1u << 31", "does not fit"),
        ("s: A \"\" LBURG_MAX", "no rule can match"),
        ("s: A \"\" 1 / 0", "divides by zero"),
        ("s: A \"\" 1;", "has `;` where C wants an operator"),
        ("s: A \"\" f(a", "ends where C wants `)`"),
        ("s: A \"\" f(a));", "stray `)`"),
        ("s: A \"\" 2 cycles", "has `cycles` where C wants an operator"),
        ("s: A \"\" f(a) /* or */ g(a)", "has `g` where C wants an operator"),
        ("s: A \"\" f(a) +", "ends where C wants a number"),
        ("s: s \"\" 0x10", "write `16`"),
        ("s: A \"\\x100\"", "does not fit in a byte"),
        ("s: A \"\\xg\"", "has no digits"),
        ("s: A \"\\ud800\"", "names no character"),
        ("s: A \"one \\", "no closing quote"),
        ("s: A = 1 (+1);", "no sign"),
        ("s: A = 1 (1 -1);", "no sign"),
        ("s: A = 1 (0x10);", "not a decimal number"),
        ("s: A = 1;\ns: B = 01;", "two rules have the number 1"),
        ("s: A = 1 {2};", "expected `;`"),
        ("s:\n A = 1;\ns:\n A = 2;\ns:\n A = 3", "expected `;`"),
        ("s: A = 1; {\ns: A = 2;\ns: A = 3;", "expected a rule"),
        ("s: A 1 (2);", "expected `;`"),
        ("s: A = 1 # no; # end", "expected `;`"),
        ("s: A = 1;\ns: B { 2 };\ns: B = 3;", "expected `;`"),
    ] {
        let error = only_error("g.brg", &format!("{TERMS}{rule}\n"));
        assert!(error.contains(message), "{error}");
    }
    let error = only_error("g.brg", "%term A=1 B=1\n%%\ns: A = 1;");
    assert!(error.contains("two terminals have the number 1"), "{error}");
    let error = only_error("g.brg", "%term A=1 B=2\ns: A = 1;\ns: B = 2;");
    assert!(error.contains("expected `%%` before the first rule"), "{error}");
    for slip in ["%trem", "%token", "%terms"] {
        let error = only_error("g.brg", &format!("{slip} B=1\n%%\ns: B(s) = 1;\nt: B(t) = 2;"));
        assert!(error.contains(&format!("unknown directive `{slip}`")), "{error}");
        assert_eq!(error.contains("did you mean `term`?"), slip != "%token", "{error}");
    }
}

#[test]
fn no_single_slip_makes_a_file_another_dialect() {
    let samples = [
        "%{\nint f() { l: g(); }\n%}\n%term A=1\n%%\ns: A\n = 1;\nt: s (2);\n%%\nint g()\n{\nl: p->n = 1;\n}\n",
        "%term A=1 B=2\n%%\ns: A = 1 (2); # 2 # cycles\ns: B(s) = 2;\n",
        "%term A=1 B=2\n%%\ns: A \"{%a}\" 1\ns: B(s) \"# %0\"\n",
    ];
    for sample in samples {
        for (at, old) in sample.char_indices() {
            for new in ["", "{", "#", "|", "\n", "x", "\""] {
                let text = [&sample[..at], new, &sample[at + old.len_utf8()..]].concat();
                let errors = Grammar::parse("g.brg", &text).err().map(|errors| errors.to_string());
                assert!(!errors.unwrap_or_default().contains("dialect"), "{text}");
            }
        }
    }
}

#[test]
fn a_predicate_keeps_the_name_that_programs_already_use() {
    for (code, name) in [
        ("range(a, -1, 0x7f)", "range_a_minus_1_0x7f"),
        ("wide(a->kids[0])", "wide_a_minus_kids_0"),
        ("(far ? 0 : LBURG_MAX)", "far_0_lburg_max"),
        ("(far ? LBURG_MAX : 0)", "far_lburg_max_0"),
        ("(unsigned long) sizeof n", "unsigned_long_sizeof_n"),
        ("2 * width(a) + is(a, '+')", "cost_2_width_a_is_a"),
        ("a->kids[1]->x.y.z.n == 2 ? 1 : LBURG_MAX", "a_minus_kids_1_minus_x_y_z_n_2_1_lburg"),
    ] {
        assert_eq!(predicates(&[code]), [name]);
    }
}

#[test]
fn a_predicates_name_tells_it_from_its_opposite() {
    for (code, name) in [
        ("!far", "not_far"),
        ("!(p && q)", "not_open_p_and_q_close"),
        ("(a->n <= 8 ? 0 : LBURG_MAX)", "a_n_le_8_then_0_else_lburg_max"),
        ("(a->n != 8 ? 0 : LBURG_MAX)", "a_n_ne_8_then_0_else_lburg_max"),
        ("!is(a, '+')", "not_is_a_plus"),
        ("f(a, b, c, d, e, f, g, h, i, j, k) ? 0 : 1", "f_a_b_c_d_e_f_g_h_i_j_k_then_0_else_1"),
    ] {
        assert_eq!(predicates(&[code]), [name]);
    }
    assert_eq!(predicates(&["n == 1", "n != 1", "!p", "p"]), ["n_eq_1", "n_ne_1", "not_p", "p"]);
    assert_eq!(predicates(&["f(a,1)", "((f( a, /* c */ 1 )))"]), ["f_a_1"]);
}

#[test]
fn different_codes_have_different_names_in_any_order() {
    let operators = "< > <= >= == != + - * / % & | ^ && || << >> -> . ,".split(' ');
    let mut codes = Vec::from_iter(operators.map(|operator| format!("p {operator} q")));
    let long = "f(a, b, c, d, e, f, g, h, i, j, k, l, m)";
    codes.extend([format!("{long} ? 0 : LBURG_MAX"), format!("{long} ? LBURG_MAX : 0")]);
    let others = "p;!p;!!p;~p;-p;p(q);p[q];p_q;!p && q;!(p && q);(p) - (q);f(g(p), q);f(g(p, q))";
    codes.extend(others.split(';').map(str::to_owned));
    let mut codes = Vec::from_iter(codes.iter().map(String::as_str));
    let mut names = predicates(&codes);
    assert_eq!(HashSet::<&String>::from_iter(&names).len(), codes.len());
    codes.reverse();
    names.reverse();
    assert_eq!(predicates(&codes), names);
    assert_eq!(predicates(&["P", "p", "p_1", "f(' ')", "f('é')"]).len(), 5);
}

#[test]
fn another_dialect_gets_one_error() {
    let rules =
        |ending: &str| format!("{TERMS}s: A {ending}\ns: B(s, s) {ending}\nt: s {ending}\n");
    for (path, text, sign) in [
        ("g.bfe", rules("# 2 # emit(bnode);"), "bfe"),
        ("g.brg", rules("{ $cost[0].cost = 1; }\n= {\n  default: break;\n};"), "olive"),
        ("g.brg", rules("\n{\n  return 1;\n} = { emit(); };"), "code in braces"),
        ("g.brg", format!("%declare<void> s<int n>;\n{}", rules("{} = {};")), "olive"),
        ("g.brg", format!("%include \"y.tab.h\"\n{}", rules("1")), "pburg"),
        ("g.brg", rules("cheap { emit(p); }").replace("=1", "='+'"), "pburg"),
        (
            "g.brg",
            format!("#include <x.h>\nint n;\n%%\n{}", rules("\"2\" {\n}").replace("%%", "")),
            "monoburg",
        ),
        ("g.brg", rules("\"0\" { emit(\"}\"); }"), "monoburg"),
        ("g.brg", rules("= 1 (2) { emit(); }"), "code in braces"),
        ("g.burg", format!("%ruleprefix R\n{}", rules("= name (1);")), "ML-Burg"),
        ("g.burg", rules("= name (1);"), "neither"),
        ("g.brg", rules("\"2\"\n{\n  emit();\n}"), "code in braces"),
        ("g.brg", rules("= 1 (2) \"add\";"), "both"),
        ("g.brg", rules("(2);").replace(':', " ->"), "other than `:`"),
        ("g.brg", rules("[2] emit"), "neither"),
        ("g.brg", rules("\n2\nEMIT(p);\n").replace(TERMS, ""), "neither"),
        ("g.brg", rules("{ emit(); }").replace(TERMS, ""), "code in braces"),
        ("g.y", "%{\nint n;\n%}\n%token N\n%left '+'\n%%\ne: e '+' N | N;\n".to_owned(), "yacc"),
        ("g.y", "%%\ne: t\n | e t\n ;\nt: N | M;\n".to_owned(), "yacc"),
        ("g.jburg", "package p;\nINodeType Tree;\ne = ADD(e l, e r): 1 {}\n".to_owned(), "JBurg"),
        ("g.isle", ";; Adds.\n(rule (lower (iadd x y)) (add x y))\n".to_owned(), "ISLE"),
        ("g.md", "(define_insn \"add\"\n  [])\n".to_owned(), "GCC"),
        ("g.td", "def : Pat<(add x, y), (ADD x, y)>;\n".to_owned(), "TableGen"),
    ] {
        let error = only_error(path, &text);
        let headline = error.lines().next().unwrap();
        assert!(headline.contains("another dialect") && headline.contains(sign), "{error}");
        assert!(error.contains(&format!("--> {path}:")), "{error}");
    }
    assert!(only_error("g.ron", &rules("= 1;")).contains("in burg's format"));
    assert!(only_error("g.brg", "Grammar(\n version: 1,\n rules: [],\n)").contains("this is RON"));
}
