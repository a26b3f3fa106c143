//! Checks every declared instruction, and the branches, against GNU binutils.
//!
//! Each is put with random operands. The assembler must make the same bytes and relocations of its
//! text. The disassembler must know them, and its mnemonics say what each does to the flags.

use crate::address::{Memory, Offset, PairAddress, Pointer, WriteBack, at, pointer};
use crate::atomics::{Update, updating};
use crate::condition::{Cond, Condition, Nzcv, Part, Test};
use crate::generated::machine::{Fpr, Gpr, each_instruction, put};
use crate::immediates::{Bitmask, Bits, Distance, Halfword, Imm5, Imm12, ShortFloat, bits};
use crate::operands::{Modified, Modifier, Modifier::*, Reference, Size, shifted};
use crate::{AArch64, encode, print, sequences};
use bursar_backend::isa::{JumpTable, Reloc, Symbol, TrapCode};
use bursar_backend::sampling::{self, Case, Flags, Source};
use bursar_testing::{Tool, have};
use object::{Object, ObjectSection, RelocationFlags, elf};
use std::collections::BTreeSet;
use std::process::Command;

const ROUNDS: usize = 60;

pub type Sampler = sampling::Sampler<AArch64, Operands>;

pub struct Operands {
    rng: fastrand::Rng,
    instruction: String,
    /// Some instructions are unpredictable if a register repeats, so none does.
    unused: Vec<u8>,
}

fn sampler() -> Sampler {
    let rng = fastrand::Rng::with_seed(7);
    Sampler::new(Operands { rng, instruction: String::new(), unused: Vec::new() })
}

impl Source for Operands {
    fn begin(&mut self, name: &str) {
        name.clone_into(&mut self.instruction);
        self.unused = (0..31).collect();
        self.rng.shuffle(&mut self.unused);
    }
}

impl Operands {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn is(&self, names: &[&str]) -> bool {
        self.instruction.split('.').any(|part| names.contains(&part))
    }

    /// The operand size in the instruction's name.
    fn size(&self) -> Size {
        let sizes = [(["i8"; 2], Size::I8), (["i16"; 2], Size::I16), (["i32", "f32"], Size::I32)];
        sizes.into_iter().find(|(names, _)| self.is(names)).map_or(Size::I64, |(_, size)| size)
    }

    fn base(&mut self) -> Gpr {
        if self.rng.u8(..4) == 0 { Gpr::SP } else { self.sample() }
    }

    /// Of any size up to `bits`, and often at the edge of a size.
    fn integer(&mut self, bits: u32) -> i64 {
        let any = self.rng.i64(..);
        self.pick(&[any, any, i64::MIN, i64::MAX]) >> (64 - self.rng.u32(1..=bits))
    }
}

bursar_backend::samples! {
    from Operands;
    Gpr: |s| Gpr(s.unused.pop().unwrap()),
    Fpr: |s| Fpr(s.unused.pop().unwrap() + 1),
    Cond: |s| s.pick(&Cond::ALL),
    Nzcv: |s| Nzcv(s.rng.u8(..16)),
    Symbol: |_s| Symbol::new(0),
    Reference: |s| Reference(s.sample(), s.integer(29) as i32),
    TrapCode: |_s| TrapCode::HEAP_OUT_OF_BOUNDS,
    u8: |s| s.rng.u8(..s.size().bits()),
    i64: |s| s.integer(64),
    Imm5: |s| Imm5(s.rng.u8(..32)),
    Imm12: |s| Imm12(s.rng.u32(..4096) << s.pick(&[0, 12])),
    Bitmask: |s| {
        let all = bitmasks(s.size());
        Bitmask(s.pick(&all) as i64)
    },
    Halfword: |s| Halfword { value: s.rng.u16(..), position: s.rng.u8(..s.size().bits() / 16) },
    ShortFloat: |s| ShortFloat(s.rng.u8(..)),
    Bits: |s| bits(s.rng.i64(..), s.rng.u8(1..=64), s.size().bits()),
    Distance: |s| Distance(4 * s.rng.u8(..64)),
    Modified<Gpr>: |s| {
        let modifier: Modifier = if s.is(&["iadd", "isub", "adds", "cmp", "cmn"]) {
            let whole = if s.size() == Size::I64 { [Uxtx, Sxtx] } else { [Uxtw, Sxtw] };
            s.pick(&[Lsl, Lsr, Asr, Uxtb, Uxth, Uxtw, Sxtb, Sxth, Sxtw, whole[0], whole[1]])
        } else if s.is(&["neg"]) {
            s.pick(&[Lsl, Lsr, Asr])
        } else {
            s.pick(&[Lsl, Lsr, Asr, Ror])
        };
        let amount = if modifier.extension().is_some() { s.rng.u8(..=4) } else { s.sample() };
        shifted(s.sample(), modifier, amount)
    },
    Memory: |s| {
        let log = s.size().log();
        let offset = match s.rng.u8(..3) {
            0 => Offset::Index(shifted(s.sample(), s.pick(&[Lsl, Uxtw, Sxtw]), s.pick(&[0, log as u8]))),
            1 => Offset::Constant(s.integer(32) as i32),
            _ => Offset::Constant((s.integer(26) as i32) << log),
        };
        Memory { base: s.base(), offset, trap: Some(s.sample()) }
    },
    Pointer<Gpr>: |s| pointer(s.base(), 1),
    PairAddress: |s| PairAddress {
        base: s.base(),
        offset: 8 * s.rng.i32(-64..64),
        write_back: s.pick(&[WriteBack::Never, WriteBack::Before, WriteBack::After]),
    },
    Test<Gpr>: |s| {
        let bit = Part::Bit(s.rng.u8(..64));
        let part = s.pick(&[Part::Low(Size::I32), Part::Low(Size::I64), bit, bit]);
        Test { register: s.sample(), part, zero: s.rng.bool() }
    },
    Update: |s| updating(s.rng.i64(0..=10)),
    JumpTable: |_s| unreachable!("only a sequence takes a table"),
}

/// Every constant of a logical instruction, from the definition.
fn bitmasks(size: Size) -> Vec<u64> {
    let width = u32::from(size.bits());
    let shapes =
        (1..=width.ilog2()).flat_map(|log| (1..1 << log).map(move |ones| (1u32 << log, ones)));
    let all = shapes.flat_map(|(element, ones): (u32, u32)| {
        let repeated =
            (0..64).step_by(element as usize).fold(0, |all, at| all | ((1u64 << ones) - 1) << at);
        (0..element).map(move |by| repeated.rotate_left(by) >> (64 - width))
    });
    all.collect()
}

fn instructions() -> Vec<Case> {
    let mut sampler = sampler();
    (0..ROUNDS).for_each(|_| each_instruction(&mut sampler));
    assert!(sampler.cases.len() > 300 * ROUNDS);
    sampler.cases
}

/// Runs a tool of binutils on a file `in`, and gives the file `out` or else what it prints.
fn binutils(tool: &str, arguments: &[&str], input: &[u8]) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("in"), input).unwrap();
    let mut command = Command::new(format!("aarch64-linux-gnu-{tool}"));
    let output = command.args(arguments).arg("in").current_dir(&directory).output();
    let output = output.expect("this test needs GNU binutils for AArch64");
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && messages.is_empty(), "{messages}");
    std::fs::read(directory.path().join("out")).unwrap_or(output.stdout)
}

/// The code that the assembler makes of some text, and each relocation's offset, type and addend.
fn assemble(text: &str) -> (Vec<u8>, Vec<(usize, u32, i64)>) {
    let bytes = binutils("as", &["-march=armv8.5-a", "-o", "out"], text.as_bytes());
    let file = object::File::parse(&*bytes).unwrap();
    let section = file.section_by_name(".text").unwrap();
    let relocations = section.relocations().map(|(at, relocation)| match relocation.flags() {
        RelocationFlags::Elf { r_type } => (at as usize, r_type, relocation.addend()),
        other => unreachable!("{other:?} in an ELF file"),
    });
    (section.data().unwrap().to_vec(), relocations.collect())
}

fn elf_type(kind: Reloc) -> u32 {
    match kind {
        Reloc::Arm64Call => elf::R_AARCH64_CALL26,
        Reloc::Aarch64AdrPrelPgHi21 => elf::R_AARCH64_ADR_PREL_PG_HI21,
        Reloc::Aarch64AddAbsLo12Nc => elf::R_AARCH64_ADD_ABS_LO12_NC,
        Reloc::Aarch64AdrGotPage21 => elf::R_AARCH64_ADR_GOT_PAGE,
        Reloc::Aarch64Ld64GotLo12Nc => elf::R_AARCH64_LD64_GOT_LO12_NC,
        Reloc::Aarch64TlsDescAdrPage21 => elf::R_AARCH64_TLSDESC_ADR_PAGE21,
        Reloc::Aarch64TlsDescLd64Lo12 => elf::R_AARCH64_TLSDESC_LD64_LO12,
        Reloc::Aarch64TlsDescAddLo12 => elf::R_AARCH64_TLSDESC_ADD_LO12,
        Reloc::Aarch64TlsDescCall => elf::R_AARCH64_TLSDESC_CALL,
        other => panic!("no instruction has the relocation {other}"),
    }
}

fn assert_assembles(cases: &[Case]) {
    if !have(&[Tool::Aarch64Binutils]) {
        return;
    }
    let text = |case: &Case| case.put.assembly().unwrap().to_owned();
    let (code, relocations) = assemble(&cases.iter().map(text).collect::<String>());
    let (mut at, mut relocations) = (0, relocations.into_iter());
    for case @ Case { name, put, .. } in cases {
        assert_eq!(put.code(), &code[at..at + put.code().len()], "{name}: {}", text(case));
        for ours in put.relocations() {
            // A linker treats this as it does a call.
            let kind = if name == "b" { elf::R_AARCH64_JUMP26 } else { elf_type(ours.kind) };
            assert_eq!(
                relocations.next(),
                Some((at + ours.offset as usize, kind, ours.addend)),
                "{name}"
            );
        }
        at += put.code().len();
    }
    assert_eq!((at, relocations.next()), (code.len(), None));
}

#[test]
fn bytes_and_text_are_the_same_instruction() {
    assert_assembles(&instructions());
}

#[test]
fn declarations_admit_every_use_of_the_flags() {
    if !have(&[Tool::Aarch64Binutils]) {
        return;
    }
    let cases = instructions();
    let last_words = cases.iter().flat_map(|case| case.put.code().last_chunk::<4>().unwrap());
    let arguments = ["-D", "-z", "-b", "binary", "-m", "aarch64", "-M", "no-aliases"];
    let listing = binutils("objdump", &arguments, &last_words.copied().collect::<Vec<_>>());
    let listing = String::from_utf8(listing).unwrap();
    let mnemonics: Vec<_> = listing.lines().filter_map(|line| line.split('\t').nth(2)).collect();
    assert_eq!(mnemonics.len(), cases.len());
    for (Case { name, flags, .. }, mnemonic) in cases.iter().zip(mnemonics) {
        let found = match mnemonic {
            ".inst" => panic!("`{name}` is no instruction"),
            "adds" | "subs" | "ands" | "fcmp" | "bl" | "blr" => Flags::Writes,
            "ccmp" | "ccmn" | "fccmp" => Flags::Updates,
            "csel" | "csinc" | "csinv" | "csneg" | "fcsel" => Flags::Reads,
            _ => Flags::Keeps,
        };
        assert_eq!(*flags, found, "{name}");
    }
}

#[test]
fn a_trap_is_recorded_at_the_access_and_not_at_its_detour() {
    let mut sampler = sampler();
    for (offset, detour) in [(32760, 0), (-256, 0), (32768, 4), (-257, 4), (0x1234_5678, 8)] {
        let place = Memory { trap: Some(TrapCode::HEAP_OUT_OF_BOUNDS), ..at(Gpr::X1, offset) };
        put::load_i64(sampler.emitter(), Gpr::X0, place);
        let put = sampler.end();
        assert_eq!(
            (put.traps()[0].offset, put.code().len() as u32),
            (detour, detour + 4),
            "{offset}"
        );
    }
}

#[test]
fn bitmasks_are_those_of_the_definition() {
    let mut sampler = sampler();
    for (size, put) in
        [(Size::I32, put::bitmask_i32 as fn(&mut _, _, _)), (Size::I64, put::bitmask_i64)]
    {
        let all = BTreeSet::from_iter(bitmasks(size));
        for &mask in &all {
            put(sampler.emitter(), Gpr::X3, Bitmask(mask as i64));
            sampler.end();
            for near in (0..size.bits()).map(|bit| mask ^ 1 << bit) {
                assert_eq!(Bitmask(near as i64).fits(size), all.contains(&near), "{near:#x}");
            }
        }
    }
    assert_assembles(&sampler.cases);
}

#[test]
fn short_floats_are_recognised_exactly() {
    for short in (0..=255).map(ShortFloat) {
        let (single, double) =
            ((short.value() as f32).to_bits().into(), short.value().to_bits() as i64);
        for (size, bits) in [(Size::F32, single), (Size::F64, double)] {
            assert_eq!(ShortFloat::new(size, bits).map(|found| found.0), Some(short.0));
            assert!(ShortFloat::new(size, bits ^ 1).is_none());
        }
    }
}

#[test]
fn constants_take_the_fewest_instructions() {
    let mut sampler = sampler();
    let lengths = [
        (0, 1),
        (-1, 1),
        (0xffff_1234, 1),
        (0x1234 << 48, 1),
        (!(0x1234 << 32), 1),
        (0x5555_5555, 1),
        (0x00ff_00ff_00ff_00ff, 1),
        (0x1234_5678, 2),
        (-0x1234_5678, 2),
        (0x1234_0000_5678_9abc, 3),
        (0x1234_5678_9abc_def0, 4),
    ];
    for (value, length) in lengths {
        sequences::constant(sampler.emitter(), Size::I64, Gpr::X0, value);
        assert_eq!(sampler.end().code().len(), 4 * length, "{value:#x}");
    }
    assert_assembles(&sampler.cases);
}

#[test]
fn branches_grow_just_where_they_stop_reaching() {
    let (mut s, mut text, mut code) = (sampler(), String::new(), Vec::new());
    for _ in 0..ROUNDS {
        s.begin("branch", Flags::Keeps);
        for condition in
            [None, Some(Condition::Flags(s.sample())), Some(Condition::Register(s.sample()))]
        {
            let reach: i64 = match condition {
                None => 1 << 27,
                Some(Condition::Register(Test { part: Part::Bit(_), .. })) => 1 << 15,
                Some(_) => 1 << 20,
            };
            let beyond = condition.map(|_| [(reach, 8), (-reach - 4, 8)]).into_iter().flatten();
            for (distance, size) in [(0, 4), (reach - 4, 4), (-reach, 4)].into_iter().chain(beyond)
            {
                assert_eq!(encode::branch_size(condition, distance), size);
                encode::write_branch(condition, size, distance, &mut code);
                text +=
                    &format!("1: {}\n", print::branch(condition, size, &format!("1b{distance:+}")));
            }
        }
    }
    if have(&[Tool::Aarch64Binutils]) {
        assert_eq!(assemble(&text), (code, Vec::new()));
    }
}
