//! The actions, each of which appends one instruction.

use crate::ir::Tree;
use crate::machine::{Inst, Reg};
use crate::toy;
use bursar_runtime::Tiler;

pub fn compile(statements: &[Tree]) -> Result<Vec<Inst>, String> {
    let mut tiler = Tiler::new(&toy::TABLES);
    let mut compiler = Compiler::default();
    for statement in statements {
        toy::select::stmt(&mut tiler, &mut compiler, statement).map_err(|e| e.to_string())?;
    }
    Ok(compiler.code)
}

#[derive(Default)]
struct Compiler {
    code: Vec<Inst>,
    assigned: [bool; 26],
}

impl Compiler {
    fn emit(&mut self, inst: Inst) -> Result<Reg, String> {
        self.code.push(inst);
        Ok(Reg(self.code.len() - 1))
    }
}

impl toy::Actions<&Tree> for Compiler {
    type Error = String;
    type Reg = Reg;

    fn number(&mut self, _: &Tree, k: i64) -> Result<Reg, String> {
        self.emit(Inst::Number(k))
    }

    fn load(&mut self, _: &Tree, slot: i64) -> Result<Reg, String> {
        if !self.assigned[slot as usize] {
            return Err(format!("`{}` has no value", char::from(b'a' + slot as u8)));
        }
        self.emit(Inst::Load(slot as usize))
    }

    fn add(&mut self, _: &Tree, a: Reg, b: Reg) -> Result<Reg, String> {
        self.emit(Inst::Add(a, b))
    }

    fn add_small(&mut self, _: &Tree, a: Reg, k: i8) -> Result<Reg, String> {
        self.emit(Inst::AddSmall(a, k))
    }

    fn mul(&mut self, _: &Tree, a: Reg, b: Reg) -> Result<Reg, String> {
        self.emit(Inst::Mul(a, b))
    }

    fn mul_add(&mut self, _: &Tree, a: Reg, b: Reg, c: Reg) -> Result<Reg, String> {
        self.emit(Inst::MulAdd(a, b, c))
    }

    fn store(&mut self, _: &Tree, slot: i64, a: Reg) -> Result<(), String> {
        self.assigned[slot as usize] = true;
        self.emit(Inst::Store(slot as usize, a)).map(drop)
    }

    fn print(&mut self, _: &Tree, a: Reg) -> Result<(), String> {
        self.emit(Inst::Print(a)).map(drop)
    }
}
