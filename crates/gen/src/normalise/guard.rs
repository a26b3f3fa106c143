//! A production's guard: one expression for all that it asks of constants beyond their ranges.
//!
//! Each distinct guard doubles the terminals of its operator, so equal conditions must give equal
//! guards, whatever their names.

use bursar_grammar::model::Condition;
use bursar_runtime::layout::{Guard, Path};
use bursar_runtime::rewrites::{Expression, Function};
use indexmap::IndexMap;

/// `when`, and that the constants at each pair of paths are equal. `None` if that asks nothing.
pub fn guard(
    when: Option<&Condition>,
    constants: &[(String, Path)],
    mut equal: Vec<[Path; 2]>,
) -> Option<Guard> {
    let path = |name: &String| constants.iter().find(|(its, _)| its == name).map(|&(_, path)| path);
    let mut paths: Vec<_> = when.iter().flat_map(|when| &when.names).filter_map(path).collect();
    let mut expressions = when.map_or(Vec::new(), |when| when.expressions.clone());
    equal.iter_mut().for_each(|pair| pair.sort_unstable());
    equal.sort_unstable();
    for pair in equal {
        let (place, at) = (paths.len() as u16, expressions.len() as u16);
        paths.extend(pair);
        expressions.extend([place, place + 1].map(Expression::Constant));
        expressions.push(Expression::Apply(Function::Equal, at, at + 1, 0));
        let before = at.checked_sub(1);
        expressions
            .extend(before.map(|before| Expression::Apply(Function::Both, before, at + 2, 0)));
    }
    (!paths.is_empty()).then(|| Guard { paths: paths.into(), expressions: expressions.into() })
}

/// The distinct guards of a grammar, by their `Debug` text, since an expression has no hash.
#[derive(Default)]
pub struct Guards<'p>(IndexMap<String, &'p Guard>);

impl<'p> Guards<'p> {
    pub fn number(&mut self, guard: &'p Guard) -> u32 {
        self.0.insert_full(format!("{guard:?}"), guard).0 as u32
    }

    pub fn to_vec(&self) -> Vec<Guard> {
        self.0.values().copied().cloned().collect()
    }
}
