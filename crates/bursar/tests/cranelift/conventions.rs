//! Functions with random signatures call one another across compilers: bursar, Cranelift and C.
//!
//! A case is a caller, a callee and, under `tail`, a function between them that passes on other
//! arguments. Every value is a constant that its receiver checks. Both ends also keep values in all
//! the registers that a call must preserve.

use crate::build::{AARCH64, X86_64, cc, define, object_module, run, targets};
use bursar::{BursarModule, Compiler, Options};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64, I128};
use cranelift_codegen::ir::{AbiParam, ArgumentPurpose, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_module::Linkage;
use fastrand::Rng;
use std::fmt::Write;
use std::fs;

const CASES: usize = 100;
/// More than any convention has registers to keep, in either class.
const KEPT: usize = 11;
/// Of a returned struct.
const RETURNED_BYTES: u32 = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Maker {
    Bursar,
    Cranelift,
    C,
}

/// The constant for one place of one signature. Those of a struct's words count up from it.
fn constant(position: usize) -> u64 {
    0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(position as u64 + 1) >> 2
}

/// A parameter's constant is apart from that of the result at its position.
const RESULTS: usize = 100;

struct Draw<'a> {
    random: Rng,
    target: &'a str,
    has_llvm_extensions: bool,
}

impl Draw<'_> {
    fn values(&mut self, most: usize, convention: CallConv, peer: Maker) -> Vec<AbiParam> {
        // Cranelift panics on any other i128.
        let is_wide = self.has_llvm_extensions || self.target != X86_64 || peer == Maker::C;
        let mut types = vec![I8, I16, I32, I64, I64, F32, F64];
        types.extend([I128; 3].into_iter().filter(|_| is_wide || convention == CallConv::Tail));
        match self.random.u8(..4) {
            0 => types.retain(|ty| ty.is_float() || *ty == I64),
            1 | 2 => types.retain(|ty| ty.is_int()),
            _ => {}
        }
        let mut values = Vec::new();
        for _ in 0..self.random.usize(..=most) {
            let plain = AbiParam::new(*self.random.choice(&types).unwrap());
            // C's narrow types are unsigned here.
            values.push(match (plain.value_type, self.random.u8(..3)) {
                (I8 | I16, _) if peer == Maker::C => plain.uext(),
                (I8 | I16 | I32, 0) => plain.uext(),
                (I8 | I16 | I32, 1) if peer != Maker::C => plain.sext(),
                _ => plain,
            });
        }
        values
    }

    fn signature(&mut self, convention: CallConv, peer: Maker) -> Signature {
        let mut signature = Signature::new(convention);
        signature.params = self.values(20, convention, peer);
        let results = if peer == Maker::C { 1 } else { *self.random.choice(&[3, 4, 14]).unwrap() };
        signature.returns = self.values(results, convention, peer);
        if convention == CallConv::Tail {
            return signature;
        }
        if self.target == X86_64 && self.random.u8(..4) == 0 {
            let size = *self.random.choice(&[24, 40, 200]).unwrap();
            let copied = AbiParam::special(I64, ArgumentPurpose::StructArgument(size));
            signature.params.insert(self.random.usize(..=signature.params.len()), copied);
        }
        if signature.returns.is_empty() && self.random.bool() {
            signature.params.insert(0, AbiParam::special(I64, ArgumentPurpose::StructReturn));
        }
        signature
    }
}

/// Whether an `i128` goes to the stack while one register is left. Cranelift and the platform's ABI
/// then disagree on whether a later integer takes that register.
fn leaves_one_register(signature: &Signature, target: &str) -> bool {
    let mut left: i32 = if target == X86_64 { 6 } else { 8 };
    // x86-64 passes the address of a return area first, if there is one.
    let mut starts = vec![left];
    starts.extend((target == X86_64 && signature.returns.len() > 1).then_some(left - 1));
    starts.into_iter().any(|start| {
        left = start;
        signature.params.iter().any(|parameter| {
            match (parameter.purpose, parameter.value_type) {
                (ArgumentPurpose::StructArgument(_), _) | (_, F32 | F64) => {}
                (ArgumentPurpose::StructReturn, _) if target == AARCH64 => {}
                (_, I128) if left == 1 => return true,
                (_, I128) => left -= 2 + if target == AARCH64 { left % 2 } else { 0 },
                _ => left -= 1,
            }
            false
        })
    })
}

/// A CLIF function's text in the making.
struct Clif {
    head: String,
    body: String,
    values: usize,
}

impl Clif {
    fn new(name: &str, signature: &Signature) -> Self {
        let parameters = signature.params.iter().enumerate();
        let parameters = parameters.map(|(at, one)| format!("v{at}: {}", one.value_type));
        Self {
            head: format!(
                "function %{name}{signature} {{\nss0 = explicit_slot 200\nss1 = explicit_slot 200
                gv0 = symbol %kept\nfn0 = %check(i64, i64) system_v\n"
            ),
            body: format!("block0({}):\n", parameters.collect::<Vec<_>>().join(", ")),
            values: signature.params.len(),
        }
    }

    fn fresh(&mut self) -> String {
        self.values += 1;
        format!("v{}", self.values - 1)
    }

    fn value(&mut self, instruction: String) -> String {
        let value = self.fresh();
        writeln!(self.body, "{value} = {instruction}").unwrap();
        value
    }

    fn word(&mut self, bits: u64) -> String {
        self.value(format!("iconst.i64 {bits:#x}"))
    }

    /// A narrow value has the rest of the constant above it, as junk.
    fn make(&mut self, parameter: AbiParam, position: usize) -> String {
        let (word, ty) = (self.word(constant(position)), parameter.value_type);
        match (parameter.purpose, ty) {
            (ArgumentPurpose::StructReturn, _) => self.value("stack_addr.i64 ss0".into()),
            (ArgumentPurpose::StructArgument(size), _) => {
                let address = self.value("stack_addr.i64 ss1".into());
                self.fill(&address, size, position);
                address
            }
            (_, I64) => word,
            (_, I128) => {
                let high = self.word(constant(position) + 1);
                self.value(format!("iconcat {word}, {high}"))
            }
            (_, F64) => self.value(format!("bitcast.f64 {word}")),
            (_, F32) => {
                let low = self.value(format!("ireduce.i32 {word}"));
                self.value(format!("bitcast.f32 {low}"))
            }
            _ => self.value(format!("ireduce.{ty} {word}")),
        }
    }

    fn make_all(&mut self, parameters: &[AbiParam], first: usize) -> Vec<String> {
        parameters.iter().zip(first..).map(|(&one, position)| self.make(one, position)).collect()
    }

    fn fill(&mut self, address: &str, size: u32, position: usize) {
        for at in 0..u64::from(size / 8) {
            let word = self.word(constant(position) + at);
            writeln!(self.body, "store {word}, {address}+{}", 8 * at).unwrap();
        }
    }

    fn check_word(&mut self, word: &str, expected: u64) {
        let expected = self.word(expected);
        writeln!(self.body, "call fn0({word}, {expected})").unwrap();
    }

    fn check_struct(&mut self, address: &str, size: u32, position: usize) {
        for at in [0, u64::from(size / 8) - 1] {
            let word = self.value(format!("load.i64 {address}+{}", 8 * at));
            self.check_word(&word, constant(position) + at);
        }
    }

    fn check(&mut self, value: &str, parameter: AbiParam, position: usize) {
        let (ty, expected) = (parameter.value_type, constant(position));
        match (parameter.purpose, ty) {
            (ArgumentPurpose::StructReturn, _) => self.fill(value, RETURNED_BYTES, RESULTS),
            (ArgumentPurpose::StructArgument(size), _) => self.check_struct(value, size, position),
            (_, I64) => self.check_word(value, expected),
            (_, I128) => {
                let [low, high] = [self.fresh(), self.fresh()];
                writeln!(self.body, "{low}, {high} = isplit {value}").unwrap();
                self.check_word(&low, expected);
                self.check_word(&high, expected + 1);
            }
            (_, F32 | F64) => {
                let bits = self.value(format!("bitcast.{} {value}", ty.as_int()));
                self.check(&bits, AbiParam::new(ty.as_int()), position);
            }
            _ => {
                let word = self.value(format!("uextend.i64 {value}"));
                self.check_word(&word, expected % (1 << ty.bits()));
            }
        }
    }

    /// Writes `work` between loads of many values and their checks.
    fn keeping(&mut self, work: impl FnOnce(&mut Self)) {
        let address = self.value("symbol_value.i64 gv0".into());
        let mut kept = Vec::new();
        for (at, ty) in (0..KEPT).flat_map(|at| [(2 * at, I64), (2 * at + 1, F64)]) {
            // A callee's values differ from its caller's.
            let at = at + 2 * KEPT * usize::from(self.head.contains("%caller"));
            kept.push((self.value(format!("load.{ty} {address}+{}", 8 * at)), ty, at));
        }
        work(self);
        kept.into_iter().for_each(|(value, ty, at)| self.check(&value, AbiParam::new(ty), at));
    }

    fn check_parameters(&mut self, signature: &Signature) {
        for (position, &parameter) in signature.params.iter().enumerate() {
            self.check(&format!("v{position}"), parameter, position);
        }
    }

    /// The text after `call` or `return_call`, which is direct or not.
    fn call(
        &mut self,
        name: &str,
        signature: &Signature,
        is_direct: bool,
    ) -> (String, Vec<String>) {
        writeln!(self.head, "sig9 = {signature}\nfn1 = colocated %{name} sig9").unwrap();
        let arguments = self.make_all(&signature.params, 0);
        let address = self.value("func_addr.i64 fn1".into());
        let callee = if is_direct { " fn1".into() } else { format!("_indirect sig9, {address}") };
        (format!("{callee}({})", arguments.join(", ")), arguments)
    }

    fn end(self, last: &str) -> String {
        format!("{}{}{last}\n}}\n", self.head, self.body)
    }
}

fn clif_caller(name: &str, callee: &str, signature: &Signature, is_direct: bool) -> String {
    let mut text = Clif::new(name, &Signature::new(CallConv::SystemV));
    text.keeping(|text| {
        let (call, arguments) = text.call(callee, signature, is_direct);
        let results: Vec<_> = signature.returns.iter().map(|_| text.fresh()).collect();
        let defines = if results.is_empty() { "" } else { " = " };
        writeln!(text.body, "{}{defines}call{call}", results.join(", ")).unwrap();
        for ((value, &result), position) in results.iter().zip(&signature.returns).zip(RESULTS..) {
            text.check(value, result, position);
        }
        if signature.uses_struct_return_param() {
            text.check_struct(&arguments[0], RETURNED_BYTES, RESULTS);
        }
    });
    text.end("return")
}

/// It returns, or passes on to the function with a name and a signature.
fn clif_callee(name: &str, own: &Signature, next: Option<(&str, &Signature, bool)>) -> String {
    let mut text = Clif::new(name, own);
    text.keeping(|text| text.check_parameters(own));
    let last = match next {
        Some((name, next, is_direct)) => {
            format!("return_call{}", text.call(name, next, is_direct).0)
        }
        None => format!("return {}", text.make_all(&own.returns, RESULTS).join(", ")),
    };
    text.end(&last)
}

/// In C, a value is the first bytes of the words that count up from its constant.
const C_HEAD: &str = r#"#include <stdio.h>
#include <string.h>
typedef unsigned long word;
#define STRUCT(size) typedef struct { word words[size / 8]; } struct##size;
STRUCT(24) STRUCT(40) STRUCT(200)
#define MAKE(type, first) ({ type made; fill(&made, sizeof made, first); made; })
#define CHECK(value, first) ({ __auto_type got = value; __auto_type expected = MAKE(__typeof__(got), first); \
    check(memcmp(&got, &expected, sizeof got), 0); })
static void fill(void *out, int size, word first) {
    word words[25];
    for (int i = 0; i < 25; i++) words[i] = first + i;
    memcpy(out, words, size);
}
void check(word found, word expected) { if (found != expected) printf(" wrong"); }
"#;

fn c_type(parameter: &AbiParam) -> String {
    match (parameter.purpose, parameter.value_type) {
        (ArgumentPurpose::StructReturn, _) => format!("struct{RETURNED_BYTES}"),
        (ArgumentPurpose::StructArgument(size), _) => format!("struct{size}"),
        (_, F32) => "float".into(),
        (_, F64) => "double".into(),
        (_, I128) => "__int128".into(),
        (_, ty) => format!("__UINT{}_TYPE__", ty.bits()),
    }
}

/// A C function with this signature, and a caller of one.
fn c_functions(caller: &str, callee: &str, signature: &Signature) -> [String; 2] {
    let hidden = usize::from(signature.uses_struct_return_param());
    let result = signature.params[..hidden].iter().chain(&signature.returns).next().map(c_type);
    let each = |text: fn(usize, String, u64) -> String, between| {
        let parameters = signature.params.iter().enumerate().skip(hidden);
        parameters
            .map(|(at, one)| text(at, c_type(one), constant(at)))
            .collect::<Vec<_>>()
            .join(between)
    };
    let parameters = each(|at, ty, _| format!("{ty} p{at}"), ", ");
    let head = format!("{} {callee}({parameters})", result.as_deref().unwrap_or("void"));
    let mut call =
        format!("{callee}({})", each(|_, ty, first| format!("MAKE({ty}, {first})"), ", "));
    let mut body = each(|at, _, first| format!("CHECK(p{at}, {first}); "), "");
    if let Some(ty) = result {
        call = format!("CHECK({call}, {})", constant(RESULTS));
        write!(body, "return MAKE({ty}, {});", constant(RESULTS)).unwrap();
    }
    [format!("{head};\nvoid {caller}(void) {{ {call}; }}\n"), format!("{head} {{ {body} }}\n")]
}

fn all_agree(target: &str, settings: &str, seed: u64) {
    let has_llvm_extensions = settings.contains("llvm");
    let mut draw = Draw { random: Rng::with_seed(seed), target, has_llvm_extensions };
    // By default Cranelift copies a struct by calling `memcpy` under its callee's convention.
    let settings =
        format!("is_pic enable_multi_ret_implicit_sret libcall_call_conv=system_v {settings}");
    let mut ours = BursarModule::new(object_module(target, &settings)).unwrap();
    let mut theirs = object_module(target, &format!("{settings} preserve_frame_pointers"));
    let (mut c, mut main, mut cases) = (C_HEAD.to_owned(), String::new(), Vec::new());
    let mut add = |maker, clif: String, in_c: &str| match maker {
        Maker::Bursar => drop(define(&mut ours, Linkage::Export, &clif).unwrap()),
        Maker::Cranelift => drop(define(&mut theirs, Linkage::Export, &clif).unwrap()),
        Maker::C => c += in_c,
    };
    for case in 0..CASES {
        let (convention, mut peer) = [
            (CallConv::SystemV, Maker::C),
            (CallConv::SystemV, Maker::Cranelift),
            (CallConv::Fast, Maker::Cranelift),
            (CallConv::Tail, Maker::Cranelift),
            (CallConv::WindowsFastcall, Maker::Cranelift),
        ][case % 5];
        let mut signature = draw.signature(convention, peer);
        if convention == CallConv::SystemV
            && peer != Maker::C
            && leaves_one_register(&signature, target)
        {
            peer = Maker::Bursar;
        }
        let makers = if case % 2 == 0 { [Maker::Bursar, peer] } else { [peer, Maker::Bursar] };
        let [caller, mut callee] = ["caller", "callee"].map(|name| format!("{name}{case}"));
        let in_c = c_functions(&caller, &callee, &signature);
        let mut description = format!("{makers:?} {signature}");
        add(makers[0], clif_caller(&caller, &callee, &signature, draw.random.bool()), &in_c[0]);
        while convention == CallConv::Tail && draw.random.u8(..3) > 0 {
            let (maker, name) = (makers[draw.random.usize(..2)], format!("{callee}_next"));
            let next = Signature { params: draw.values(20, convention, peer), ..signature.clone() };
            write!(description, ", which by {maker:?} passes on to {next}").unwrap();
            add(
                maker,
                clif_callee(&callee, &signature, Some((&name, &next, draw.random.bool()))),
                "",
            );
            (callee, signature) = (name, next);
        }
        add(makers[1], clif_callee(&callee, &signature, None), &in_c[1]);
        writeln!(main, r#"void {caller}(void); printf("case"), {caller}(), puts(" ends");"#)
            .unwrap();
        cases.push(description);
    }
    let kept: String = (0..4 * KEPT).map(|at| format!("{}, ", constant(at))).collect();
    write!(c, "word kept[] = {{{kept}}};\nint main(void) {{ setbuf(stdout, 0);\n{main}}}").unwrap();

    let directory = tempfile::tempdir().unwrap();
    let at = directory.path();
    fs::write(at.join("ours.o"), ours.finish().emit().unwrap()).unwrap();
    fs::write(at.join("theirs.o"), theirs.finish().emit().unwrap()).unwrap();
    fs::write(at.join("main.c"), c).unwrap();
    cc(target, at, "-Wno-psabi main.c ours.o theirs.o");
    let (status, printed) = run(target, at);
    for (line, case) in printed.lines().zip(&cases) {
        assert_eq!(line, "case ends", "{target}, {settings}: {case}");
    }
    assert_eq!((status, printed.lines().count()), (Some(0), CASES));
}

/// `SEEDS=N` tries more.
#[test]
fn random_signatures_cross_between_compilers() {
    let seeds = std::env::var("SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    for (target, seed) in targets().flat_map(|target| (0..seeds).map(move |seed| (target, seed))) {
        let other =
            if target == X86_64 { "enable_llvm_abi_extensions" } else { "sign_return_address" };
        all_agree(target, "", 2 * seed);
        all_agree(target, other, 2 * seed + 1);
    }
}

#[test]
fn aarch64_refuses_a_struct_argument_that_c_might_pass() {
    let mut compiler = Compiler::new(&Options::new(AARCH64.parse().unwrap())).unwrap();
    for convention in ["system_v", "fast", "tail"] {
        let text =
            format!("function %f(i64 sarg(24)) {convention} {{\nblock0(v0: i64):\nreturn\n}}");
        let error = compiler.compile(&crate::build::parse(&text)).err();
        assert_eq!(error.is_some_and(|e| e.to_string().contains("`sarg`")), convention != "tail");
    }
}
