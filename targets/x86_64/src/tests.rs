//! Checks every declared instruction against the GNU assembler and an independent decoder.
//!
//! Each is put with random operands. Its text is assembled; iced-x86 must then read the same
//! instruction, and no shorter one, from those bytes as from ours. The decoder also knows what each
//! does to the flags.

use crate::X86_64;
use crate::comparison::Comparison;
use crate::generated::machine::{Gpr, Xmm, each_instruction};
use crate::operands::{Cond, Index, Memory, Mode};
use bursar_backend::isa::{Symbol, TrapCode};
use bursar_backend::sampling::{self, Case, Flags, Source};
use bursar_testing::{Tool, have};
use iced_x86::{Decoder, DecoderOptions, Formatter, GasFormatter, Instruction};
use std::process::Command;

const ROUNDS: usize = 60;

pub type Sampler = sampling::Sampler<X86_64, Operands>;

pub struct Operands {
    rng: fastrand::Rng,
    instruction: String,
}

impl Source for Operands {
    fn begin(&mut self, name: &str) {
        name.clone_into(&mut self.instruction);
    }
}

impl Operands {
    /// Of any size up to `bits`, and often at the edge of a size.
    fn integer(&mut self, bits: u32) -> i64 {
        let unused = 64 - [bits, 8.min(bits), 16.min(bits), 2][self.rng.usize(..4)];
        let raw = [self.rng.i64(..), i64::MIN, i64::MAX][self.rng.usize(..3)];
        raw >> unused
    }
}

bursar_backend::samples! {
    from Operands;
    Xmm: |s| Xmm(s.rng.u8(..16)),
    // The allocator never hands out `rsp`, and `sum` could not take it as an index.
    Gpr: |s| std::iter::repeat_with(|| Gpr(s.rng.u8(..16))).find(|&r| r != Gpr::RSP).unwrap(),
    Cond: |s| Cond::ALL[s.rng.usize(..16)],
    Symbol: |_s| Symbol::new(0),
    u8: |s| s.rng.u8(..8),
    u32: |s| s.integer(32) as u32,
    i64: |s| s.integer(64),
    i32: |s| {
        let bits = [(".i8.", 8), (".i16.", 16)].into_iter().find(|(ty, _)| s.instruction.contains(ty));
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
    Comparison<Gpr>: |_s| unreachable!("only a sequence takes a comparison"),
    bursar_backend::isa::JumpTable: |_s| unreachable!("only a sequence takes a table"),
}

fn cases() -> Vec<Case> {
    let rng = fastrand::Rng::with_seed(7);
    let mut sampler = Sampler::new(Operands { rng, instruction: String::new() });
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
    if !have(&[Tool::As]) {
        return;
    }
    let cases = cases();
    assert!(cases.len() > 300 * ROUNDS);
    let (code, relocations) =
        assemble(&cases.iter().map(|case| case.put.assembly().unwrap()).collect::<String>());
    let (mut at, mut relocations) = (0, relocations.into_iter());
    for Case { name, put, .. } in &cases {
        let (text, bytes) = (put.assembly().unwrap(), put.code());
        let ((ours, our_text), (theirs, their_text)) = (decode(bytes), decode(&code[at..]));
        let context = format!("{name}: {text}{bytes:02x?}");
        assert!(!ours.is_invalid(), "{context}");
        assert_eq!(
            (our_text, ours.len(), bytes.len()),
            (their_text, theirs.len(), theirs.len()),
            "{context}"
        );
        for ours in put.relocations() {
            assert_eq!(
                relocations.next(),
                Some((at + ours.offset as usize, ours.addend)),
                "{context}"
            );
        }
        at += theirs.len();
    }
    assert_eq!((at, relocations.next()), (code.len(), None));
}

#[test]
fn declarations_admit_every_use_of_the_flags() {
    for Case { name, flags, put } in cases() {
        let (instruction, _) = decode(put.code());
        let (reads, writes) = (instruction.rflags_read() != 0, instruction.rflags_modified() != 0);
        // A trap to the debugger comes back with the flags that it left with.
        let writes = writes && name != "int3";
        assert_eq!(reads, matches!(flags, Flags::Reads | Flags::Updates), "{name}");
        assert!(!writes || matches!(flags, Flags::Writes | Flags::Updates), "{name}");
    }
}
