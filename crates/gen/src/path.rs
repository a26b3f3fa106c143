//! Where an operand is in a forest, whose nodes have two slots whatever their arity.

use bursar_runtime::layout::Path;

/// The path from a node with this arity to one of its operands, continuing `path`.
pub fn operand_path(mut path: Path, mut arity: usize, mut position: usize) -> Option<Path> {
    loop {
        let left = (arity / 2).max(1);
        let slot = usize::from(position >= left);
        path = path.then(slot)?;
        position -= slot * left;
        arity = [left, arity - left][slot];
        if arity == 1 {
            return Some(path);
        }
    }
}
