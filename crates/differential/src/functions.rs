//! Draws whole programs as CLIF text.
//!
//! Every one ends, and has one right answer: loops count down, memory is a stack slot that is set
//! before it is read, and a NaN is replaced before anything could see its bits.

use crate::operations::{FLOATS, INTS, Operation, boundary_values, define, from_bits, operations};
use arbitrary::Unstructured;
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::{F32, I8, I32, I64, I128};

const SLOT_BYTES: usize = 96;

#[derive(Clone)]
struct Signature {
    parameters: Vec<Type>,
    results: Vec<Type>,
    text: String,
    convention: &'static str,
}

#[derive(Clone)]
struct Value {
    name: String,
    ty: Type,
}

struct Writer<'a, 'u> {
    input: &'a mut Unstructured<'u>,
    callees: Vec<Signature>,
    text: String,
    /// The values that dominate this point.
    scope: Vec<Value>,
    names: usize,
    conventions: &'static [&'static str],
    /// Whether this program may have `i128`s. One of them sends a whole function down another path.
    wide: bool,
}

/// The text, and lists of arguments for its last function.
pub fn draw(input: &mut Unstructured<'_>, fastcall: bool) -> (String, Vec<Vec<DataValue>>) {
    let conventions =
        &["system_v", "tail", "fast", "tail", "windows_fastcall"][..4 + usize::from(fastcall)];
    let wide = input.ratio(1, 3).unwrap_or(false);
    let mut writer = Writer {
        input,
        callees: Vec::new(),
        text: String::new(),
        scope: Vec::new(),
        names: 0,
        conventions,
        wide,
    };
    let (helpers, mut calls) = (writer.below(3), Vec::new());
    for number in 0..=helpers {
        let mut signature = writer.signature();
        if let Some(callee) = writer
            .callees
            .last()
            .cloned()
            .filter(|callee| callee.convention == "tail" && writer.below(2) == 0)
        {
            // With its results, this function can end in a tail call of it.
            let split = |text: &str| text.find(" -> ").unwrap_or(0);
            let text = format!(
                "{}{}",
                &signature.text[..split(&signature.text)],
                &callee.text[split(&callee.text)..]
            );
            signature = Signature { parameters: signature.parameters, text, ..callee };
        }
        calls = (0..4)
            .map(|_| signature.parameters.iter().map(|&ty| writer.constant(ty)).collect())
            .collect();
        writer.function(number, &signature, if number == helpers { 40 } else { 6 });
        writer.callees.push(signature);
    }
    (writer.text, calls)
}

fn names(values: &[Value]) -> String {
    values.iter().map(|value| &*value.name).collect::<Vec<_>>().join(", ")
}

impl Writer<'_, '_> {
    fn below(&mut self, bound: usize) -> usize {
        self.input.choose_index(bound).unwrap_or(0)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn ty(&mut self) -> Type {
        self.pick(&[self.ints(), &[I32, I64], &FLOATS].concat())
    }

    fn ints(&self) -> &'static [Type] {
        &INTS[..4 + usize::from(self.wide)]
    }

    fn types(&mut self, most: usize) -> Vec<Type> {
        (0..self.below(most + 1)).map(|_| self.ty()).collect()
    }

    fn constant(&mut self, ty: Type) -> DataValue {
        match self.below(4) {
            0 if ty.is_int() => from_bits(ty, self.input.arbitrary().unwrap_or(0)),
            _ => self.pick(&boundary_values(ty)),
        }
    }

    fn signature(&mut self) -> Signature {
        let most = self.pick(&[3, 20]);
        let (parameters, results) =
            (self.types(most), [vec![I64], self.types(most * 3 / 5)].concat());
        let mut list = |types: &[Type]| {
            let each = types.iter().map(|ty| {
                format!("{ty}{}", if ty.is_int() { self.pick(&["", " uext", " sext"]) } else { "" })
            });
            each.collect::<Vec<_>>().join(", ")
        };
        let text = format!("({}) -> {}", list(&parameters), list(&results));
        let convention = self.pick(self.conventions);
        Signature { parameters, results, text: format!("{text} {convention}"), convention }
    }

    fn line(&mut self, line: &str) {
        self.text.extend(["    ", line, "\n"]);
    }

    fn fresh(&mut self, ty: Type) -> Value {
        self.names += 1;
        Value { name: format!("v{}", self.names), ty }
    }

    fn new_block(&mut self) -> String {
        self.names += 1;
        format!("block{}", self.names)
    }

    /// Starts a block, and gives its parameters.
    fn block(&mut self, name: &str, types: &[Type]) -> Vec<Value> {
        let parameters: Vec<_> = types.iter().map(|&ty| self.fresh(ty)).collect();
        let list: Vec<_> =
            parameters.iter().map(|value| format!("{}: {}", value.name, value.ty)).collect();
        let cold = if name != "block0" && self.below(8) == 7 { " cold" } else { "" };
        self.text += &format!("{name}({}){cold}:\n", list.join(", "));
        self.scope.extend(parameters.clone());
        parameters
    }

    fn define(&mut self, ty: Type, instruction: &str) -> Value {
        let value = self.fresh(ty);
        self.line(&format!("{} = {instruction}", value.name));
        value
    }

    fn int(&mut self, ty: Type, value: usize) -> String {
        self.define(ty, &format!("iconst.{ty} {value}")).name
    }

    fn function(&mut self, number: usize, signature: &Signature, statements: usize) {
        self.text += &format!("function %f{number}{} {{\n", signature.text);
        let alignment = self.pick(&[16, 16, 16, 256]);
        self.line(&format!("ss0 = explicit_slot {SLOT_BYTES}, align = {alignment}"));
        for (number, callee) in self.callees.clone().iter().enumerate() {
            let near = self.pick(&["", "colocated "]);
            self.line(&format!("sig{number} = {}", callee.text));
            self.line(&format!("fn{number} = {near}%f{number} sig{number}"));
        }
        self.scope.clear();
        self.block("block0", &signature.parameters);
        let slot = self.define(I64, "stack_addr.i64 ss0").name;
        for offset in (0..SLOT_BYTES).step_by(8) {
            let value = self.value(I64, 0);
            self.line(&format!("store notrap {}, {slot}+{offset}", value.name));
        }
        self.statements(statements, 2);

        // Folding much of what is in scope into the result keeps it alive, and makes it matter.
        let mut sum = self.value(I64, 1).name;
        let memory: Vec<_> = (0..SLOT_BYTES)
            .step_by(8)
            .map(|at| self.define(I64, &format!("load.i64 notrap {slot}+{at}")))
            .collect();
        let step = 1 + self.below(3);
        for value in self.scope.clone().into_iter().step_by(step).chain(memory) {
            let mut bits = value.clone();
            if value.ty.is_float() {
                bits = self.define(
                    value.ty.as_int(),
                    &format!("bitcast.{} {}", value.ty.as_int(), value.name),
                );
            }
            if bits.ty == I128 {
                let [low, high] = [(); 2].map(|()| self.fresh(I64).name);
                self.line(&format!("{low}, {high} = isplit {}", bits.name));
                bits = self.define(I64, &format!("isub {low}, {high}"));
            }
            if bits.ty != I64 {
                bits = self.define(I64, &format!("uextend.i64 {}", bits.name));
            }
            let seven = self.int(I64, 7);
            let turned = self.define(I64, &format!("rotl {sum}, {seven}")).name;
            sum = self.define(I64, &format!("iadd {turned}, {}", bits.name)).name;
        }
        let results =
            |signature: &Signature| signature.text.split(" -> ").nth(1).map(str::to_owned);
        if let Some(callee) =
            self.callees.last().cloned().filter(|callee| {
                callee.convention == "tail" && results(callee) == results(signature)
            })
        {
            self.scope.push(Value { name: sum, ty: I64 });
            let (call, arguments) = self.callee(number - 1, &callee);
            self.line(&format!("return_{call}({arguments})\n}}\n"));
            return;
        }
        let others = self.values(&signature.results[1..]);
        self.line(&format!(
            "return {}",
            names(&[vec![Value { name: sum, ty: I64 }], others].concat())
        ));
        self.text += "}\n\n";
    }

    fn statements(&mut self, most: usize, depth: usize) {
        for _ in 0..self.below(most + 1) {
            match self.below(13) {
                0..=4 => {
                    let ty = self.ty();
                    let value = self.value(ty, 3);
                    self.scope.push(value);
                }
                5 | 6 => self.store(),
                7 => self.update(),
                8 if !self.callees.is_empty() => self.call(),
                9 | 10 if depth > 0 => self.choice(depth - 1),
                11 if depth > 0 => self.repeat(depth - 1),
                12 => self.atomic(),
                _ => {}
            }
        }
    }

    fn values(&mut self, types: &[Type]) -> Vec<Value> {
        types.iter().map(|&ty| self.value(ty, 1)).collect()
    }

    /// A value from the scope, a constant, a load or a tree. Some of a tree's parts enter the scope.
    fn value(&mut self, ty: Type, depth: usize) -> Value {
        let known: Vec<_> = self.scope.iter().filter(|value| value.ty == ty).cloned().collect();
        let value = match self.below(if depth == 0 { 3 } else { 9 }) {
            0 | 1 if !known.is_empty() => return self.pick(&known),
            0..=2 => {
                let (constant, [value, low, high]) =
                    (self.constant(ty), [(); 3].map(|()| self.fresh(ty)));
                self.line(&define(&value.name, [&low.name, &high.name], &constant));
                value
            }
            3 => self.load(ty, depth - 1),
            _ => self.operation(ty, depth - 1),
        };
        if self.below(6) == 5 {
            self.scope.push(value.clone());
        }
        value
    }

    fn operation(&mut self, ty: Type, depth: usize) -> Value {
        const COMMON: [&str; 8] =
            ["iadd", "band", "ishl", "imul", "uextend", "icmp", "select", "isub"];
        let (common, may_trap) = (ty.is_int() && self.below(2) == 0, self.below(16) == 15);
        let wide = self.wide;
        let fits = |op: &&Operation| {
            op.result == ty
                && (wide || op.of_two.is_none() && !op.operands.contains(&I128))
                && (may_trap || !op.can_trap())
                && (!common || COMMON.iter().any(|name| op.head.starts_with(name)))
        };
        let operation = self.pick(&operations().iter().filter(fits).collect::<Vec<_>>());
        let operands: Vec<_> =
            operation.operands.iter().map(|&ty| self.value(ty, depth).name).collect();
        let [value, spare] = [(); 2].map(|()| self.fresh(ty));
        self.line(&operation.text(&value.name, &spare.name, &operands));
        self.without_nan(value)
    }

    fn without_nan(&mut self, value: Value) -> Value {
        if !value.ty.is_float() {
            return value;
        }
        let ordered = self.define(I8, &format!("fcmp ord {0}, {0}", value.name)).name;
        let nan = self
            .define(value.ty, if value.ty == F32 { "f32const +NaN" } else { "f64const +NaN" })
            .name;
        self.define(value.ty, &format!("select {ordered}, {}, {nan}", value.name))
    }

    /// `address+offset`, at most 80 bytes into the slot.
    fn address(&mut self, depth: usize) -> String {
        let start = self.below(4);
        let mut address = self.define(I64, &format!("stack_addr.i64 ss0+{start}")).name;
        for _ in 0..self.below(3) {
            let term = if self.below(2) == 0 {
                let offset = self.below(25);
                self.int(I64, offset)
            } else {
                let (index, mask, shift) =
                    (self.value(I64, depth).name, self.int(I64, 3), self.below(4));
                let (index, shift) =
                    (self.define(I64, &format!("band {index}, {mask}")).name, self.int(I8, shift));
                self.define(I64, &format!("ishl {index}, {shift}")).name
            };
            let sum = if self.below(4) == 0 { [term, address] } else { [address, term] };
            address = self.define(I64, &format!("iadd {}", sum.join(", "))).name;
        }
        format!("{address}+{}", self.pick(&[0, 0, 1, 8, 29]))
    }

    fn load(&mut self, ty: Type, depth: usize) -> Value {
        let (address, flags) = (self.address(depth), self.pick(&["notrap", "notrap", ""]));
        let widths =
            [8, 16, 32].into_iter().filter(|&bits| ty.is_int() && ty != I128 && bits < ty.bits());
        let narrow = widths.flat_map(|bits| [format!("uload{bits}"), format!("sload{bits}")]);
        let opcodes: Vec<_> =
            ["load".to_owned(), "load".to_owned()].into_iter().chain(narrow).collect();
        let opcode = self.pick(&opcodes);
        let suffix = if opcode.ends_with("32") { String::new() } else { format!(".{ty}") };
        let value = self.define(ty, &format!("{opcode}{suffix} {flags} {address}"));
        // A store between a load and its use must stop it from folding.
        if self.below(8) == 7 {
            let other = self.value(ty, 0).name;
            self.line(&format!("store notrap {other}, {address}"));
        }
        value
    }

    fn store(&mut self) {
        let ty = self.ty();
        let (value, address) = (self.value(ty, 2).name, self.address(1));
        let narrow = [8, 16, 32]
            .into_iter()
            .filter(|&bits| ty.is_int() && ty != I128 && bits < ty.bits())
            .map(|bits| format!("istore{bits}"));
        let opcode = self.pick(
            &["store".to_owned(), "store".to_owned()].into_iter().chain(narrow).collect::<Vec<_>>(),
        );
        self.line(&format!("{opcode} notrap {value}, {address}"));
    }

    /// Reads, modifies and writes, nearly always one place.
    fn update(&mut self) {
        let (ty, address) = (self.pick(self.ints()), self.address(1));
        let mut operands =
            [self.value(ty, 1).name, self.define(ty, &format!("load.{ty} notrap {address}")).name];
        operands.rotate_left(self.below(2));
        let instruction = match self.pick(&["iadd", "isub", "band", "bor", "bxor", "bnot", "ineg"])
        {
            unary @ ("bnot" | "ineg") => format!("{unary} {}", operands[0]),
            binary => format!("{binary} {}", operands.join(", ")),
        };
        let value = self.define(ty, &instruction).name;
        let address = if self.below(6) == 5 { self.address(0) } else { address };
        self.line(&format!("store notrap {value}, {address}"));
    }

    fn atomic(&mut self) {
        let (ty, offset, flags) =
            (self.pick(self.ints()), 16 * self.below(6), self.pick(&["notrap", ""]));
        let (x, y, at) = (
            self.value(ty, 1).name,
            self.value(ty, 1).name,
            self.define(I64, &format!("stack_addr.i64 ss0+{offset}")).name,
        );
        let instruction = match self.below(6) {
            0 => return self.line(&format!("atomic_store {flags} {x}, {at}")),
            1 => format!("atomic_load.{ty} {flags} {at}"),
            2 => format!("atomic_cas {flags} {at}, {x}, {y}"),
            3 => format!(
                "atomic_cas {flags} {at}, {}, {y}",
                self.define(ty, &format!("load.{ty} {at}")).name
            ),
            _ => format!(
                "atomic_rmw.{ty} {flags} {} {at}, {x}",
                self.pick(cranelift_codegen::ir::AtomicRmwOp::all())
            ),
        };
        let value = self.define(ty, &instruction);
        self.scope.push(value);
    }

    fn call(&mut self) {
        let number = self.below(self.callees.len());
        let callee = self.callees[number].clone();
        let (call, arguments) = self.callee(number, &callee);
        let results: Vec<_> = callee.results.iter().map(|&ty| self.fresh(ty)).collect();
        self.line(&format!("{} = {call}({arguments})", names(&results)));
        self.scope.extend(results);
    }

    /// A call's text before its arguments, and those.
    fn callee(&mut self, number: usize, callee: &Signature) -> (String, String) {
        let arguments = names(&self.values(&callee.parameters));
        let call = match self.below(3) {
            0 => format!(
                "call_indirect sig{number}, {}",
                self.define(I64, &format!("func_addr.i64 fn{number}")).name
            ),
            _ => format!("call fn{number}"),
        };
        (call, arguments)
    }

    /// A `brif` or a `br_table`. Each way leads to a block of its own, or straight to the merge.
    fn choice(&mut self, depth: usize) {
        let (merge, types, table) = (self.new_block(), self.types(4), self.below(3) == 2);
        let (mut targets, mut arms): (Vec<String>, _) = (Vec::new(), Vec::new());
        for _ in 0..if table { 1 + self.below(6) } else { 2 } {
            let target = match self.below(4) {
                0 => format!("{merge}({})", names(&self.values(&types))),
                1 if table && !targets.is_empty() => self.pick(&targets),
                _ => {
                    let (arm, passed) = (self.new_block(), self.types(2));
                    let target = format!("{arm}({})", names(&self.values(&passed)));
                    arms.push((arm, passed));
                    target
                }
            };
            targets.push(target);
        }
        if table {
            let (index, mask) = (self.value(I32, 2).name, self.pick(&[7, 0x8000_0003]));
            let mask = self.int(I32, mask);
            let index = self.define(I32, &format!("band {index}, {mask}")).name;
            self.line(&format!("br_table {index}, {}, [{}]", targets[0], targets[1..].join(", ")));
        } else {
            let ty = self.pick(&[I8, I8, I32, I64]);
            let condition = self.value(ty, 2).name;
            self.line(&format!("brif {condition}, {}", targets.join(", ")));
        }
        let outer = self.scope.len();
        for (arm, passed) in arms {
            self.block(&arm, &passed);
            self.statements(4, depth);
            let arguments = names(&self.values(&types));
            self.line(&format!("jump {merge}({arguments})"));
            self.scope.truncate(outer);
        }
        self.block(&merge, &types);
    }

    fn repeat(&mut self, depth: usize) {
        let (head, exit, types, times) =
            (self.new_block(), self.new_block(), self.types(5), 1 + self.below(3));
        let (times, first) = (Value { name: self.int(I32, times), ty: I32 }, self.values(&types));
        self.line(&format!("jump {head}({})", names(&[vec![times], first].concat())));
        let counter = self.block(&head, &[&[I32], &types[..]].concat())[0].name.clone();
        self.statements(6, depth);
        let one = self.int(I32, 1);
        let (left, next) =
            (self.define(I32, &format!("isub {counter}, {one}")), self.values(&types));
        self.line(&format!(
            "brif {}, {head}({}), {exit}",
            left.name,
            names(&[vec![left.clone()], next].concat())
        ));
        self.block(&exit, &[]);
    }
}
