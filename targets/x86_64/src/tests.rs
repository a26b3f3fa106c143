//! Checks every declared instruction against the GNU assembler and an independent decoder.
//!
//! Each is put with random operands. Its text is assembled; iced-x86 must then read the same
//! instruction, and no shorter one, from those bytes as from ours. The decoder also knows what each
//! does to the flags.

use crate::Emitter;
use crate::generated::machine::{Gpr, Xmm, each_instruction};
use crate::operands::{Cond, Index, Memory, Mode};
use bursar_backend::isa::{Settings, Symbol, TrapCode};
use cranelift_codegen::ir::{ExtFuncData, ExternalName, Function, Signature};
use cranelift_codegen::isa::CallConv;
use iced_x86::{Decoder, DecoderOptions, Formatter, GasFormatter, Instruction};
use std::process::Command;

const ROUNDS: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flags {
    Keeps,
    Reads,
    Writes,
    Updates,
}

struct Case {
    name: String,
    flags: Flags,
    text: String,
    bytes: Vec<u8>,
    /// Where a symbol is referred to, and the addend.
    relocation: Option<(usize, i64)>,
}

pub struct Sampler {
    rng: fastrand::Rng,
    emitter: Emitter,
    /// Declares the one symbol that operands refer to.
    function: Function,
    current: (String, Flags),
    cases: Vec<Case>,
}

pub trait Sample {
    fn sample(s: &mut Sampler) -> Self;
}

impl Sampler {
    pub fn begin(&mut self, name: &str, flags: Flags) {
        self.current = (name.to_owned(), flags);
    }

    pub fn sample<T: Sample>(&mut self) -> T {
        T::sample(self)
    }

    pub fn emitter(&mut self) -> &mut Emitter {
        &mut self.emitter
    }

    pub fn end(&mut self) {
        let ((name, flags), put) = (self.current.clone(), self.emitter.finish(&self.function));
        let relocation = put.relocations().first().map(|r| (r.offset as usize, r.addend));
        self.cases.push(Case {
            name,
            flags,
            text: put.assembly().unwrap().to_owned(),
            bytes: put.code().to_vec(),
            relocation,
        });
    }

    /// Of any size up to `bits`, and often at the edge of a size.
    fn integer(&mut self, bits: u32) -> i64 {
        let unused = 64 - [bits, 8.min(bits), 16.min(bits), 2][self.rng.usize(..4)];
        let raw = [self.rng.i64(..), i64::MIN, i64::MAX][self.rng.usize(..3)];
        raw >> unused
    }
}

macro_rules! samples {
    ($($ty:ty: |$s:ident| $value:expr,)*) => {$(
        impl Sample for $ty {
            fn sample($s: &mut Sampler) -> Self {
                $value
            }
        }
    )*};
}

samples! {
    Xmm: |s| Xmm(s.rng.u8(..16)),
    // The allocator never hands out `rsp`, and `sum` could not take it as an index.
    Gpr: |s| std::iter::repeat_with(|| Gpr(s.rng.u8(..16))).find(|&r| r != Gpr::RSP).unwrap(),
    Cond: |s| Cond::ALL[s.rng.usize(..16)],
    Symbol: |_s| Symbol::new(0),
    u8: |s| s.rng.u8(..8),
    u32: |s| s.integer(32) as u32,
    i64: |s| s.integer(64),
    i32: |s| {
        let bits = [(".i8.", 8), (".i16.", 16)].into_iter().find(|(ty, _)| s.current.0.contains(ty));
        s.integer(bits.map_or(32, |(_, bits)| bits)) as i32
    },
    u16: |s| s.rng.u16(1..),
    TrapCode: |_s| TrapCode::STACK_OVERFLOW,
    Memory: |s| s.sample::<Mode>().into(),
    Mode: |s| match s.rng.u8(..8) {
        0 => Mode::Symbol(s.sample(), s.integer(28) as i32),
        1 => Mode::Got(s.sample()),
        _ => Mode::Based {
            base: Gpr(s.rng.u8(..16)),
            index: s.rng.bool().then(|| Index { register: s.sample(), shift: s.rng.u8(..4) }),
            displacement: s.integer(32) as i32,
        },
    },
    bursar_backend::isa::JumpTable: |_s| unreachable!("only a sequence takes a table"),
}

fn cases() -> Vec<Case> {
    let mut function = Function::new();
    let signature = function.import_signature(Signature::new(CallConv::SystemV));
    function.import_function(ExtFuncData {
        name: ExternalName::testcase("far"),
        signature,
        colocated: false,
        patchable: false,
    });
    let current = (String::new(), Flags::Keeps);
    let mut sampler = Sampler {
        rng: fastrand::Rng::with_seed(7),
        emitter: Emitter::new(Settings { assembly: true, ..Settings::default() }),
        function,
        current,
        cases: Vec::new(),
    };
    (0..ROUNDS).for_each(|_| each_instruction(&mut sampler));
    sampler.cases
}

/// The code that the GNU assembler makes of some text, and its relocations.
fn assemble(text: &str) -> (Vec<u8>, Vec<(usize, i64)>) {
    use object::{Object, ObjectSection};
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("all.s"), text).unwrap();
    let output =
        Command::new("as").args(["--64", "all.s", "-o", "all.o"]).current_dir(&directory).output();
    let output = output.expect("this test needs the GNU assembler for x86-64");
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let bytes = std::fs::read(directory.path().join("all.o")).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    let section = file.section_by_name(".text").unwrap();
    let relocations =
        section.relocations().map(|(at, relocation)| (at as usize, relocation.addend()));
    let mut relocations: Vec<_> = relocations.collect();
    relocations.sort_unstable();
    (section.data().unwrap().to_vec(), relocations)
}

fn decode(bytes: &[u8]) -> (Instruction, String) {
    let (instruction, mut text) =
        (Decoder::new(64, bytes, DecoderOptions::NONE).decode(), String::new());
    let mut formatter = GasFormatter::new();
    formatter.options_mut().set_gas_show_mnemonic_size_suffix(true);
    formatter.format(&instruction, &mut text);
    (instruction, text)
}

#[test]
fn bytes_and_text_are_the_same_instruction() {
    let cases = cases();
    assert!(cases.len() > 300 * ROUNDS);
    let (code, relocations) = assemble(&cases.iter().map(|case| &*case.text).collect::<String>());
    let (mut at, mut relocations) = (0, relocations.into_iter());
    for Case { name, text, bytes, relocation, .. } in &cases {
        let ((ours, our_text), (theirs, their_text)) = (decode(bytes), decode(&code[at..]));
        let context = format!("{name}: {text}{bytes:02x?}");
        assert!(!ours.is_invalid(), "{context}");
        assert_eq!(
            (our_text, ours.len(), bytes.len()),
            (their_text, theirs.len(), theirs.len()),
            "{context}"
        );
        if let Some((offset, addend)) = *relocation {
            assert_eq!(relocations.next(), Some((at + offset, addend)), "{context}");
        }
        at += theirs.len();
    }
    assert_eq!((at, relocations.next()), (code.len(), None));
}

#[test]
fn declarations_admit_every_use_of_the_flags() {
    for Case { name, flags, bytes, .. } in cases() {
        let (instruction, _) = decode(&bytes);
        let (reads, writes) = (instruction.rflags_read() != 0, instruction.rflags_modified() != 0);
        // A trap to the debugger comes back with the flags that it left with.
        let writes = writes && name != "int3";
        assert_eq!(reads, matches!(flags, Flags::Reads | Flags::Updates), "{name}");
        assert!(!writes || matches!(flags, Flags::Writes | Flags::Updates), "{name}");
    }
}
