//! Rewrites operations on `i128`, and those with two results, into ones that trees can hold.
//!
//! It works on a copy, and only for functions that need it. Afterwards each `i128` is two `i64`
//! values, low half first, in blocks, branches, calls and returns alike. Signatures keep their
//! `i128`s, since conventions place the halves together; so the result is for selection only, and
//! would not pass the verifier. One instruction is new: an `atomic_cas` with a list of operands,
//! which are a trap code and those of the operator `wide_cas`.

mod builder;
mod expand;
mod number;

use crate::error::ErrorKind;
use builder::Builder;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::{EntityRef, SecondaryMap};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, BlockCall, Function, Inst, InstructionData, Opcode, Signature,
    Value, ValueList, types,
};
use cranelift_codegen::traversals::Dfs;
use number::Number;

/// For each instruction that rewriting made, the one that it stands for.
pub struct Origins {
    first: usize,
    made: Vec<Inst>,
}

impl Origins {
    pub fn of(&self, inst: Inst) -> Inst {
        inst.index().checked_sub(self.first).map_or(inst, |position| self.made[position])
    }
}

fn is_rewritten(function: &Function, inst: Inst) -> bool {
    let dfg = &function.dfg;
    let mut values = dfg.inst_values(inst).chain(dfg.inst_results(inst).iter().copied());
    values.any(|value| dfg.value_type(value) == types::I128)
        || expand::is_always_expanded(dfg.insts[inst].opcode())
}

/// Whether [`narrow`] would change anything.
pub fn is_needed(function: &Function) -> bool {
    function.layout.blocks().any(|block| {
        function.dfg.block_param_types(block).any(|ty| ty == types::I128)
            || function.layout.block_insts(block).any(|inst| is_rewritten(function, inst))
    })
}

pub fn narrow(original: &Function) -> Result<(Function, Origins), ErrorKind> {
    // The reachable blocks, each after its dominators.
    let blocks: Vec<_> = Dfs::new().pre_order_iter(original).collect();
    let mut function = original.clone();
    let mut origins = Origins { first: function.dfg.num_insts(), made: Vec::new() };
    // A call gets its results from its signature, so for now the signatures are split too.
    function.dfg.signatures.values_mut().for_each(split_results);
    let mut pass =
        Pass { at: Builder::new(FuncCursor::new(&mut function)), halves: SecondaryMap::new() };
    blocks.iter().for_each(|&block| pass.split_parameters(block));
    for block in blocks {
        for inst in original.layout.block_insts(block).filter(|&inst| is_rewritten(original, inst))
        {
            if pass.rewrite(inst).is_none() {
                let opcode = original.dfg.insts[inst].opcode();
                return Err(ErrorKind::no_rule(original, inst, format!("{opcode}.i128")));
            }
            origins.made.resize(pass.at.cursor.func.dfg.num_insts() - origins.first, inst);
        }
    }
    function.dfg.signatures.clone_from(&original.dfg.signatures);
    Ok((function, origins))
}

fn split_results(signature: &mut Signature) {
    let parts = |result: &AbiParam| match result.value_type {
        types::I128 => vec![AbiParam::new(types::I64); 2],
        _ => vec![*result],
    };
    signature.returns = signature.returns.iter().flat_map(parts).collect();
}

struct Pass<'f> {
    at: Builder<'f>,
    halves: SecondaryMap<Value, Option<Number>>,
}

impl Pass<'_> {
    fn number(&self, value: Value) -> Number {
        let value = self.at.cursor.func.dfg.resolve_aliases(value);
        self.halves[value].unwrap_or(Number::Narrow(value))
    }

    fn parts(&self, values: impl IntoIterator<Item = Value>) -> Vec<Value> {
        values.into_iter().flat_map(|value| self.number(value).parts()).collect()
    }

    /// Makes the uses of a detached result see something else.
    fn replace(&mut self, result: Value, with: Number) {
        match with {
            Number::Narrow(value) => self.at.cursor.func.dfg.change_to_alias(result, value),
            Number::Wide(..) => self.halves[result] = Some(with),
        }
    }

    fn split_parameters(&mut self, block: Block) {
        let dfg = &mut self.at.cursor.func.dfg;
        let parameters = dfg.block_params(block).to_vec();
        dfg.detach_block_params(block);
        for parameter in parameters {
            if dfg.value_type(parameter) == types::I128 {
                let [low, high] = [(); 2].map(|()| dfg.append_block_param(block, types::I64));
                self.halves[parameter] = Some(Number::Wide(low, high));
            } else {
                dfg.attach_block_param(block, parameter);
            }
        }
    }

    /// `None` if the instruction is not one that this knows.
    fn rewrite(&mut self, inst: Inst) -> Option<()> {
        self.at.cursor.goto_inst(inst);
        let dfg = &self.at.cursor.func.dfg;
        let (mut data, results) = (dfg.insts[inst], dfg.inst_results(inst).to_vec());
        let (arguments, types) = (
            dfg.inst_args(inst).to_vec(),
            results.iter().map(|&r| dfg.value_type(r)).collect::<Vec<_>>(),
        );
        let replacements = match &mut data {
            InstructionData::Call { args, .. }
            | InstructionData::CallIndirect { args, .. }
            | InstructionData::MultiAry { args, opcode: Opcode::Return } => {
                let parts = self.parts(arguments);
                let dfg = &mut self.at.cursor.func.dfg;
                *args = ValueList::from_slice(&parts, &mut dfg.value_lists);
                dfg.insts[inst] = data;
                dfg.clear_results(inst);
                dfg.make_inst_results(inst, types::I64);
                let mut made = dfg.inst_results(inst).iter().copied();
                let joined = types.iter().map(|&ty| match ty {
                    types::I128 => Some(Number::Wide(made.next()?, made.next()?)),
                    _ => made.next().map(Number::Narrow),
                });
                joined.collect::<Option<_>>()?
            }
            InstructionData::Jump { .. }
            | InstructionData::Brif { .. }
            | InstructionData::BranchTable { .. } => {
                self.branch(inst);
                Vec::new()
            }
            _ => {
                let operands: Vec<_> = arguments.iter().map(|&value| self.number(value)).collect();
                let ty = self.at.cursor.func.dfg.ctrl_typevar(inst);
                let replacements = expand::expand(&mut self.at, data, &operands, ty)?;
                self.at.cursor.func.dfg.clear_results(inst);
                self.at.cursor.func.layout.remove_inst(inst);
                replacements
            }
        };
        results.into_iter().zip(replacements).for_each(|(result, with)| self.replace(result, with));
        Some(())
    }

    fn branch(&mut self, inst: Inst) {
        if let InstructionData::Brif { arg, .. } = self.at.cursor.func.dfg.insts[inst] {
            let condition = self.at.nonzero(self.number(arg));
            self.at.cursor.func.dfg.inst_args_mut(inst)[0] = condition;
        }
        let dfg = &self.at.cursor.func.dfg;
        let calls =
            dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables).iter();
        let calls = calls.map(|call| {
            let arguments = call.args(&dfg.value_lists).filter_map(|argument| argument.as_value());
            (call.block(&dfg.value_lists), self.parts(arguments))
        });
        let calls: Vec<_> = calls.collect();
        let dfg = &mut self.at.cursor.func.dfg;
        let old =
            dfg.insts[inst].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables);
        for (call, (block, parts)) in old.iter_mut().zip(calls) {
            *call =
                BlockCall::new(block, parts.into_iter().map(BlockArg::Value), &mut dfg.value_lists);
        }
    }
}
