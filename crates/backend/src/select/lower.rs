//! Builds the instructions that are several nodes of `clif.ron`.

use super::adaptor::{Tag, extra_alignment, unpack};
use super::operators::Scalar;
use super::state::{Access, Builder, Lowering, RECENT, Stop};
use crate::code::JumpTable;
use crate::isa::Isa;
use bursar_runtime::Operator;
use bursar_runtime::graph::{self, Custom, Rules, Term};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{GlobalValueData, Inst, InstructionData as Data, Opcode, Value};

impl<'a, I: Isa, R: Rules<Lowering<'a, I>>> Builder<'_, 'a, '_, '_, I, R> {
    /// Gives an instruction's tree, unless it has reduced its trees by itself.
    #[inline(always)]
    pub fn custom(&mut self, custom: Custom<'_>) -> Result<Option<Term>, Stop<R::Error>> {
        let inst = Inst::from_u32(custom.inst.index() as u32);
        if custom.tag == Tag::Conditional as u8 {
            let condition = self.condition(custom.operands[0])?;
            return Ok(Some(self.selection.node(custom.operator, custom.constant, &[condition])));
        }
        if custom.tag == Tag::Call as u8 {
            return self.call(inst, custom.operands, custom.constant).map(|()| None);
        }
        self.other(inst, custom)
    }

    #[inline(never)]
    fn other(&mut self, inst: Inst, custom: Custom<'_>) -> Result<Option<Term>, Stop<R::Error>> {
        let Custom { operator, constant, operands, .. } = custom;
        let (term, (low, high)) = (|at: usize| self.selection.term(operands[at]), unpack(constant));
        Ok(Some(match Tag::ALL[usize::from(custom.tag)] {
            Tag::Select => {
                let (yes, no) = (term(1), term(2));
                let condition = self.condition(operands[0])?;
                self.node(operator, 0, &[condition, yes, no])
            }
            Tag::Boolean => {
                let compare = self.node(Operator::new(high), low.into(), &[term(0), term(1)]);
                self.node(operator, 0, &[compare])
            }
            Tag::Load => {
                let address = self.address((term(0), low, high as u8));
                self.selection.node(operator, 0, &[address])
            }
            Tag::Store => {
                let value = term(0);
                let address = self.address((term(1), low, high as u8));
                self.selection.node(operator, 0, &[value, address])
            }
            Tag::Atomic => {
                let mut terms = [0, 1, 2].map(|at| term(at.min(operands.len() - 1)));
                terms[0] = self.address((terms[0], 0, high as u8));
                self.node(operator, low.into(), &terms[..operands.len()])
            }
            Tag::Address => self.displaced(inst, operator, constant),
            Tag::Table => {
                let index = term(0);
                let (code, targets) = (&mut *self.client.code, self.selection.targets());
                let table =
                    JumpTable { start: code.jump_tables.len() as u32, len: targets.len() as u32 };
                code.jump_tables
                    .extend(targets.iter().map(|label| regalloc2::Block::new(label.index())));
                self.node(operator, table.value(), &[index])
            }
            Tag::Libcall => return self.libcall(inst).map(|()| None),
            Tag::Return => return self.leave(inst, operator).map(|()| None),
            Tag::Conditional | Tag::Call => unreachable!("`custom` takes these itself"),
        }))
    }

    /// A value as a condition: a comparison itself, anything else compared with zero.
    #[inline(always)]
    fn condition(&mut self, value: graph::Value) -> Result<Term, Stop<R::Error>> {
        let term = self.selection.term(value);
        if term.has_type(self.client.operators.condition) { Ok(term) } else { self.nonzero(value) }
    }

    #[inline(never)]
    fn nonzero(&mut self, value: graph::Value) -> Result<Term, Stop<R::Error>> {
        let (operators, term) = (self.client.operators, self.selection.term(value));
        let ty = self.scalar(Value::from_u32(value.index() as u32))?;
        let zero = self.selection.node(operators.constant(ty), 0, &[]);
        let compare = operators.known(Opcode::Icmp, ty, ty);
        Ok(self.selection.node(compare, IntCC::NotEqual as i64, &[term, zero]))
    }

    /// The address of an access. A recent equal one is the same node, so that a rule can see a
    /// store to what was loaded.
    fn address(&mut self, access @ (base, offset, trap): Access) -> Term {
        let slot = (base.node().index() ^ (offset as usize >> 2)) % RECENT;
        if let Some((_, known)) = self.client.addresses[slot].filter(|known| known.0 == access) {
            return known;
        }
        let mut address = self.offset(base, offset.into());
        if trap != 0 {
            address = self.selection.node(self.client.operators.trapping, trap.into(), &[address]);
        }
        self.client.addresses[slot] = Some((access, address));
        address
    }

    /// A symbol or a stack slot that is more than its leaf.
    fn displaced(&mut self, inst: Inst, operator: Operator, constant: i64) -> Term {
        let (function, mut base) = (self.client.function, self.node(operator, constant, &[]));
        let offset = match function.dfg.insts[inst] {
            Data::StackAddr { stack_slot, offset, .. } => {
                // The frame leaves room to round such a slot's address up.
                if let Some(alignment) = extra_alignment::<I>(function, stack_slot) {
                    let raised = self.offset(base, alignment - 1);
                    let mask =
                        self.node(self.client.operators.constant(Scalar::I64), -alignment, &[]);
                    base =
                        self.node(self.client.operators.untyped(Opcode::Band), 0, &[raised, mask]);
                }
                offset.into()
            }
            Data::UnaryGlobalValue { global_value, .. } => {
                match function.global_values[global_value] {
                    GlobalValueData::Symbol { offset, .. } => offset.bits(),
                    _ => 0,
                }
            }
            _ => 0,
        };
        self.offset(base, offset)
    }
}
