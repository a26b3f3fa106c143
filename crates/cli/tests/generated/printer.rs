//! Generated actions print code from the templates of `text.ron`.

mod text {
    include!(concat!(env!("OUT_DIR"), "/text.rs"));
}

use crate::tree::Tree;
use bursar_runtime::{Matched, TemplateError, Tiler};
use text::operator::{ADD_I64, ARG, K, SUB_I32};
use text::set::Alu;

/// Each line, with the member of `ALU` that it is for.
struct Printer(Vec<(Option<Alu>, String)>);

impl<'t> text::Actions<&'t Tree> for Printer {
    type Error = TemplateError;
    type Register = String;

    fn argument(&mut self, _: &'t Tree, n: i64) -> Result<String, TemplateError> {
        Ok(format!("r{n}"))
    }

    fn immediate(
        &mut self,
        _: &'t Tree,
        t: Matched<&'t Tree>,
        a: String,
        c: Matched<&'t Tree>,
        k: i64,
    ) -> Result<String, TemplateError> {
        assert_eq!((c.operator(), c.constant(), c.node().1), (K, k, k));
        let line = text::TABLES.rule(t.rule()).fill_template(&[&a], &[k], &[])?;
        self.0.push((Alu::of(t.operator()), line));
        Ok(a)
    }
}

pub(crate) fn check() {
    let leaf = |operator, value| Tree(operator, value, Vec::new());
    let print = |last| {
        let sum = Tree(ADD_I64, 0, vec![leaf(K, 4), leaf(ARG, 1)]);
        let (tree, mut printer) = (Tree(SUB_I32, 0, vec![sum, leaf(K, last)]), Printer(Vec::new()));
        let result = text::select::reg(&mut Tiler::new(&text::TABLES), &mut printer, &tree);
        result.ok().map(|_| printer.0)
    };
    let lines = [(Alu::Add, "addq $4, r1"), (Alu::Sub, "subl $6, r1")];
    assert_eq!(print(6).unwrap(), lines.map(|(member, line)| (Some(member), line.to_owned())));
    assert_eq!(print(7), None);
}
