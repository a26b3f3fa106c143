//! One program, run both ways.

use bursar::image::{Fault, Image, trampoline};
use bursar::{Compiler, Options};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{Function, Inst, InstBuilder, Opcode, TrapCode, types};
use cranelift_interpreter::environment::FunctionStore;
use cranelift_interpreter::interpreter::{Interpreter, InterpreterState};
use cranelift_interpreter::step::{ControlFlow, CraneliftTrap};

/// Each call that traps needs a process of its own, so only this many are tried.
const TRAPS: usize = 2;

/// What was compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Calls that returned.
    pub returned: usize,
    /// Calls that trapped.
    pub trapped: usize,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        (self.returned, self.trapped) =
            (self.returned + other.returned, self.trapped + other.trapped);
    }
}

/// Calls the last function of some CLIF text with each list of arguments. The results must be the
/// interpreter's, any NaN standing for any other, and so must the traps. regalloc2's checker is on.
pub fn compare(text: &str, calls: &[Vec<DataValue>], options: &Options) -> Result<Tally, String> {
    let functions = for_interpreter(text)?;
    let oracle = |arguments: &[DataValue]| Ok(interpret(&functions, arguments)?.ok());
    compare_with(text, calls, options, oracle)
}

/// The functions, with other instructions in place of those that the interpreter gets wrong.
fn for_interpreter(text: &str) -> Result<Vec<Function>, String> {
    let mut functions =
        cranelift_reader::parse_functions(text).map_err(|error| format!("{error}\n{text}"))?;
    for mut at in functions.iter_mut().map(FuncCursor::new) {
        while at.next_block().is_some() {
            while let Some(inst) = at.next_inst() {
                replace(&mut at, inst);
            }
        }
    }
    Ok(functions)
}

fn replace(at: &mut FuncCursor<'_>, inst: Inst) {
    let dfg = &at.func.dfg;
    let (results, ty) = (dfg.inst_results(inst).to_vec(), dfg.ctrl_typevar(inst));
    let values = match (dfg.insts[inst].opcode(), dfg.inst_args(inst)) {
        // It traps on the least integer by -1, where CLIF gives 0. By 1 the remainder is the same.
        (Opcode::Srem, &[_, divisor]) => {
            let (negated, inverted) = (at.ins().ineg(divisor), at.ins().bnot(divisor));
            at.func.dfg.inst_args_mut(inst)[1] = at.ins().select(inverted, divisor, negated);
            return;
        }
        // It joins and splits only an `i128`. These multiply and divide, where the back end shifts.
        (Opcode::Iconcat, &[low, high]) if ty != types::I64 => {
            let whole = dfg.value_type(results[0]);
            let [low, high] = [low, high].map(|half| at.ins().uextend(whole, half));
            let base = at.ins().iconst(whole, 1 << ty.bits());
            let high = at.ins().imul(high, base);
            vec![at.ins().iadd(low, high)]
        }
        (Opcode::Isplit, &[whole]) if ty != types::I128 => {
            let half = dfg.value_type(results[0]);
            let base = at.ins().iconst(ty, 1 << half.bits());
            let high = at.ins().udiv(whole, base);
            vec![at.ins().ireduce(half, whole), at.ins().ireduce(half, high)]
        }
        _ => return,
    };
    at.func.dfg.clear_results(inst);
    results.into_iter().zip(values).for_each(|(old, new)| at.func.dfg.change_to_alias(old, new));
    at.remove_inst_and_step_back();
}

/// What a call should return, or `None` if it should trap.
type Expected = Result<Option<Vec<DataValue>>, String>;

/// [`compare`] with another oracle.
pub fn compare_with(
    text: &str,
    calls: &[Vec<DataValue>],
    options: &Options,
    oracle: impl Fn(&[DataValue]) -> Expected,
) -> Result<Tally, String> {
    run(text, calls, options, oracle)
        .map_err(|problem| format!("{problem}\nwith {options:?}\n{text}"))
}

/// Whether some call returns in the interpreter, and none strays out of its memory.
pub fn returns_somewhere(text: &str, calls: &[Vec<DataValue>]) -> bool {
    let functions = for_interpreter(text).unwrap_or_default();
    let outcomes = calls.iter().map(|arguments| match interpret(&functions, arguments) {
        Ok(Ok(_)) => Some(true),
        Ok(Err(CraneliftTrap::User(code))) if code != TrapCode::HEAP_OUT_OF_BOUNDS => Some(false),
        _ => None,
    });
    outcomes.collect::<Option<Vec<_>>>().is_some_and(|returned| returned.contains(&true))
}

fn run(
    text: &str,
    calls: &[Vec<DataValue>],
    options: &Options,
    oracle: impl Fn(&[DataValue]) -> Expected,
) -> Result<Tally, Box<dyn std::error::Error>> {
    let mut functions = cranelift_reader::parse_functions(text)?;
    let main = functions.len().checked_sub(1).ok_or("no function")?;
    functions.push(trampoline(&functions[main].signature));
    let mut compiler = Compiler::new(&options.clone().check_allocation(true))?;
    let compiled = functions
        .iter()
        .map(|function| compiler.compile(function))
        .collect::<Result<Vec<_>, _>>()?;
    let entries: Vec<_> = functions.iter().zip(&compiled).collect();
    let image = Image::load(&compiler, &entries)?;

    let (mut returning, mut expected, mut tally) = (Vec::new(), Vec::new(), Tally::default());
    for arguments in calls {
        if let Some(results) = oracle(arguments)? {
            returning.push(arguments.clone());
            expected.push(results);
        } else if tally.trapped < TRAPS {
            match image.call(main, main + 1, std::slice::from_ref(arguments)) {
                Err(fault @ Fault::Signal(_)) if fault.is_trap() => tally.trapped += 1,
                other => {
                    return Err(format!("{arguments:?} should trap, but gave {other:?}").into());
                }
            }
        }
    }
    let found = image
        .call(main, main + 1, &returning)
        .map_err(|fault| format!("{fault} in one of {returning:?}"))?;
    for ((arguments, expected), found) in returning.iter().zip(&expected).zip(&found) {
        if !expected.iter().zip(found).all(|(a, b)| a.bitwise_eq(b) || (is_nan(a) && is_nan(b))) {
            return Err(
                format!("{arguments:?} should give {expected:?}, but gave {found:?}").into()
            );
        }
    }
    Ok(Tally { returned: returning.len(), ..tally })
}

fn interpret(
    functions: &[Function],
    arguments: &[DataValue],
) -> Result<Result<Vec<DataValue>, CraneliftTrap>, String> {
    let main = functions.last().ok_or("no function")?;
    let mut store = FunctionStore::default();
    functions.iter().for_each(|function| store.add(function.name.to_string(), function));
    let mut interpreter = Interpreter::new(InterpreterState::default().with_function_store(store));
    match interpreter.call_by_name(&main.name.to_string(), arguments) {
        Ok(ControlFlow::Return(results)) => Ok(Ok(results.to_vec())),
        Ok(ControlFlow::Trap(trap)) => Ok(Err(trap)),
        other => Err(format!("on {arguments:?} the interpreter gave {other:?}")),
    }
}

fn is_nan(value: &DataValue) -> bool {
    matches!(value, DataValue::F32(x) if x.is_nan())
        || matches!(value, DataValue::F64(x) if x.is_nan())
}
