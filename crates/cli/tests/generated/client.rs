//! A user of generated code. It prints the costs of `client.trees`, without and with `madd`.
#![warn(missing_docs, unreachable_pub, rust_2018_idioms)]
#![forbid(unsafe_code)]

mod tiny {
    include!(concat!(env!("OUT_DIR"), "/tiny.rs"));
}
mod printer;
mod tree;
mod awkward {
    include!(concat!(env!("OUT_DIR"), "/awkward.rs"));
}

use bursar_runtime::{Features, Forest, Reducer};
use tiny::operator::{ADD, ARG, CMP, CONST, LOAD, MUL, STORE};

fn main() {
    for features in [Features::NONE, tiny::feature::MADD] {
        let mut forest = Forest::new(&tiny::TABLES, features);
        let arg = forest.push(ARG, &[], 0, |_| false);
        let big = forest.push(CONST, &[], 1000, |_| false);
        let product = forest.push(MUL, &[arg, big], 0, |_| false);
        let mut roots = vec![forest.push(ADD, &[product, arg], 0, |_| false)];
        for (plain, value) in [(true, -128), (false, 128)] {
            let load = forest.push(LOAD, &[arg], 0, |p| plain && p == tiny::predicate::PLAIN);
            let constant = forest.push(CONST, &[], value, |_| false);
            let sum = forest.push(ADD, &[load, constant], 0, |_| false);
            roots.push(forest.push(STORE, &[arg, sum], 0, |_| false));
        }
        roots.push(forest.push(CMP, &[arg, arg], 0, |_| false));
        forest.label();
        for root in roots {
            let goal = tiny::TABLES.goal(forest.operator(root));
            println!("{}", Reducer::new().cost(&forest, root, goal).unwrap());
        }
    }
    assert_eq!(awkward::TABLES.operator("a.b"), Some(awkward::operator::A_B));
    assert_eq!(awkward::TABLES.nonterminal("self"), Some(awkward::nonterminal::SELF));
    printer::check();
    library::check(include_bytes!("../../../gen/tests/embedding/version-4.tables"));
}
