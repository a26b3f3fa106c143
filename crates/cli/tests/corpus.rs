//! The commands on a packed corpus, each checked against another command. Their messages are among
//! the cases of `matching.rs`.

use std::fs;
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// A last argument `<NAME` is the command's standard input.
    fn output(&self, arguments: &str) -> Output {
        let input = arguments.split_once(" <");
        let arguments = input.map_or(arguments, |(before, _)| before);
        let input = input.map(|(_, name)| fs::File::open(self.0.path().join(name)).unwrap());
        let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
        command.args(arguments.split(' ').map(|word| word.replace("ROOT", ROOT)));
        let output = command.current_dir(&self.0).stdin(input.map_or(Stdio::null(), Stdio::from));
        output.output().unwrap()
    }

    /// The messages of a command that fails.
    #[track_caller]
    fn refusal(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert_eq!(output.status.code(), Some(1), "{arguments}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// What a command that succeeds prints.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The sum of the least costs of the trees in `trees`.
    fn cost(&self, grammar: &str) -> u64 {
        let costs = self.run(&format!("select {grammar} trees --costs"));
        costs.lines().map(|cost| cost.parse::<u64>().unwrap()).sum()
    }
}

/// Each proposal's saving, and its rule.
fn proposals(printed: &str) -> Vec<(u64, &str)> {
    let savings = printed.lines().filter_map(|line| line.split_once(". Saves "));
    let savings = savings.map(|(_, rest)| rest.split(' ').next().unwrap().parse().unwrap());
    savings.zip(printed.lines().filter(|line| !line.starts_with("//"))).collect()
}

#[test]
fn packed_and_plain_give_the_same_matches() {
    let tower = format!("{}*(=,$a){}\n", "f(g(a,".repeat(400), "))".repeat(400));
    let terms = tower + "g(f(a),f(a))\n\\\ng(?x,?x)\n@subjects(a,a)\ng(f(a),f(a))\n";
    let patterns = "g(a,f(_))\n\ng(?x,?x)\n*(_,$a)\na\n";
    let folder = Folder::with(&[("terms", &terms), ("patterns", patterns)]);
    folder.run("pack terms -o packed.stg");
    assert!(fs::metadata(folder.0.path().join("packed.stg")).unwrap().len() < 400);
    assert_eq!(folder.run("unpack packed.stg"), terms);
    for flags in ["", " --count", " --outermost"] {
        let plain = folder.run(&format!("match patterns terms{flags}"));
        assert_eq!(folder.run(&format!("match patterns packed.stg{flags}")), plain);
        assert_eq!(folder.run(&format!("match patterns -{flags} <packed.stg")), plain);
    }
}

#[test]
fn a_packed_file_is_known_under_any_name() {
    let by_hand = "$a = f(*)\n$a(a)\nb\n";
    let files = [("terms", "f(a)\nb\n"), ("patterns", "a\nb\n"), ("HAND.STG", by_hand)];
    let folder = Folder::with(&files);
    // As plain text, this would be one term whose root is `@subjects`.
    folder.run("pack terms --subjects runs -o packed.txt");
    for name in ["packed.txt", "HAND.STG"] {
        assert_eq!(folder.run(&format!("match patterns {name}")), "1 1 1\n2 - 2\n");
    }
}

#[test]
fn a_file_of_another_kind_gets_one_message_that_names_the_command_for_it() {
    let clif = fs::read_to_string(format!("{ROOT}/examples/primes.clif")).unwrap();
    let packed = "$a = neg(*)\n$a($a(arg))\n";
    let folder = Folder::with(&[("A.CLIF", &clif), ("a.stg", packed), ("patterns", "a\n")]);
    for (arguments, advice) in [
        ("select TINY a.stg", "`bursar unpack`"),
        ("explain TINY - <a.stg", "`bursar unpack`"),
        ("select TINY A.CLIF", "`bursar pack`"),
        ("suggest TINY A.CLIF", "`bursar pack`"),
        ("match patterns A.CLIF", "`bursar pack`"),
    ] {
        let message = folder.refusal(&arguments.replace("TINY", "ROOT/grammars/examples/tiny.ron"));
        assert!(message.lines().count() == 2 && message.contains(advice), "{arguments}: {message}");
    }
}

#[test]
fn the_limit_on_work_ends_a_loop_before_the_limit_on_steps() {
    let folder = Folder::with(&[("rules", "f(?x) -> f(f(?x))\n"), ("a.stg", "f(a)\n")]);
    let message = folder.refusal("rewrite rules a.stg --max-work 20000000");
    assert!(message.contains("--steps") && message.contains("--max-work"), "{message}");
}

#[test]
fn a_pasted_rule_saves_what_was_promised() {
    let tiny = fs::read_to_string(format!("{ROOT}/grammars/examples/tiny.ron")).unwrap();
    let burg = "%term ADD=1 MEM=2 REG=3\n%%\nreg: REG = 1 (0);\naddr: reg = 2 (0);\n\
                reg: MEM(addr) = 3 (2);\nreg: ADD(reg, reg) = 4 (1);\n";
    // The last tree of each is far larger than those that stand for themselves.
    let deep = |frame: &str, leaf| frame.repeat(300) + leaf + &"))".repeat(300);
    let ron_trees = "store(arg,neg(arg[1]))\nadd(const[999],mul(arg,arg))\n".repeat(3)
        + "select(cmp(arg,load(add(const[4],neg(arg)))),arg,arg)\n"
        + &deep("neg(sub(const[1000],", "arg");
    let burg_trees = "ADD(REG,MEM(REG))\n".to_owned() + &deep("MEM(ADD(REG,", "REG");
    let cases = [("ron", &*tiny, "    ],\n)", ron_trees), ("brg", burg, "reg: ADD", burg_trees)];
    for (extension, grammar, mark, trees) in cases {
        let name = format!("machine.{extension}");
        let folder = Folder::with(&[(&name, grammar), ("trees", &trees)]);
        folder.run("pack trees -o packed.stg");
        let (printed, before) =
            (folder.run(&format!("suggest {name} packed.stg")), folder.cost(&name));
        assert_eq!(folder.run(&format!("suggest {name} trees")), printed);
        let proposals = proposals(&printed);
        assert!(proposals.len() >= 2 && proposals.is_sorted_by(|a, b| a.0 >= b.0), "{printed}");
        for (saving, rule) in proposals {
            folder.write(&name, &grammar.replace(mark, &format!("{rule}\n{mark}")));
            assert_eq!(before - folder.cost(&name), saving, "{rule}");
        }
    }
}

const REWRITES: &str = "ROOT/grammars/examples/rewrites.ron";

#[test]
fn suggestions_are_for_the_rewritten_trees_and_their_temporaries() {
    let (grammar, deep) = (REWRITES, |frame: &str| frame.repeat(400) + "arg" + &")".repeat(400));
    let trees = "mul(load(neg(arg)),const[5])\nmul(load(neg(arg)),const[5])\n".to_owned()
        + &deep("sub(arg,");
    let by_hand = "save(load(neg(arg)))\nadd(saved,shl(saved,const[2]))\n".repeat(2)
        + &deep("add(arg,neg(")
        + &")".repeat(400);
    let folder = Folder::with(&[("trees", &trees), ("by_hand", &by_hand)]);
    folder.run("pack trees -o packed.stg");
    let expected = folder.run(&format!("suggest {grammar} by_hand"));
    assert!(expected.contains("load(neg(") && expected.contains("400 places"), "{expected}");
    for corpus in ["trees", "packed.stg"] {
        let output = folder.output(&format!("suggest {grammar} {corpus}"));
        assert_eq!((output.stdout, output.stderr), (expected.clone().into(), vec![]), "{corpus}");
    }
}

#[test]
fn a_tree_too_large_to_unpack_has_its_small_subtrees_rewritten() {
    let tower = |side: &str| {
        let doublings = (0..70).map(|n| format!("$c{} = $c{n}($c{n})\n", n + 1));
        format!("$c0 = or({side},*)\n{}$c70(arg)\n", doublings.collect::<String>())
    };
    let (written, by_hand) = (tower("mul(arg,const[8])"), tower("shl(arg,const[3])"));
    let folder = Folder::with(&[("a.stg", &written), ("by_hand.stg", &by_hand)]);
    let output = folder.output(&format!("suggest {REWRITES} a.stg"));
    let [printed, notes] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
    assert!(printed.contains(&format!("at {} places", 1u128 << 70)), "{printed}");
    assert_eq!(printed, folder.run(&format!("suggest {REWRITES} by_hand.stg")));
    assert!(notes.contains("1 of 1 trees are too large to unpack"), "{notes}");
}

#[test]
fn a_suggestion_keeps_the_conditions_of_its_tiles() {
    let grammar = r#"(
        version: 1,
        predicates: ["odd"],
        operators: ["x", "const[..]", "neg(_)", "add(_, _)", "pair(_, _)"],
        commutative: ["add"],
        rules: [
            (to: "reg", from: "x"),
            (to: "reg", from: "neg[!odd](reg)", cost: 1),
            (to: "reg", from: "add(lo: const, hi: const)", when: "lo < hi", cost: 1),
            (to: "reg", from: "pair(k: const, k: const)", cost: 1),
            // MORE
        ],
    )"#;
    let trees = "neg(add(const[2],const[1]))\nneg(pair(const[3],const[3]))\n";
    let folder = Folder::with(&[("g.ron", grammar), ("trees", trees)]);
    let printed = folder.run("suggest g.ron trees");
    assert!(printed.contains("it is neg(add(const[1], const[2]))"), "{printed}");
    let rules: Vec<_> = proposals(&printed).into_iter().map(|(_, rule)| rule).collect();
    assert_eq!(
        rules,
        [
            r#"(to: "reg", from: "neg[!odd](add(a: const, b: const))", when: "a < b", cost: 1),"#,
            r#"(to: "reg", from: "neg[!odd](pair(a: const, a: const))", cost: 1),"#,
        ]
    );
    folder.write("g.ron", &grammar.replace("// MORE", &rules.concat()));
    assert_eq!(folder.cost("g.ron"), 2);
}

#[cfg(feature = "clif")]
#[test]
fn the_trees_of_functions_have_the_costs_that_explain_shows() {
    let folder = Folder::with(&[]);
    let input = "ROOT/examples/primes.clif --target x86_64-unknown-linux-gnu";
    folder.run(&format!("pack {input} -o grouped.stg"));
    folder.run(&format!("pack {input} -o packed.stg --subjects runs"));
    let [grouped, ordered] = ["grouped", "packed"].map(|name| {
        let mut trees =
            Vec::from_iter(folder.run(&format!("unpack {name}.stg")).lines().map(String::from));
        trees.sort();
        trees
    });
    assert_eq!(grouped, ordered);
    folder.write("trees", &folder.run("unpack packed.stg"));
    let explained = folder.run(&format!("explain {input}"));
    let roots = explained.lines().filter(|line| !line.starts_with(' '));
    let expected: Vec<_> =
        roots.filter_map(|line| line.rsplit_once(": cost ")?.1.split(' ').next()).collect();
    let costs =
        folder.run("select ROOT/grammars/x86_64.ron trees --costs --features= --engine naive");
    assert!(expected.len() > 10);
    assert_eq!(Vec::from_iter(costs.lines()), expected);
}
