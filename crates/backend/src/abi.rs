//! Calling conventions. A target describes each as data; this places a signature's values by it.
//!
//! A value travels as one *part*, or an `i128` as two, low half first. Results that do not fit in
//! registers go to a *return area*, whose address the caller passes.

use cranelift_codegen::ir::{AbiParam, ArgumentExtension, ArgumentPurpose, Signature, types};
use regalloc2::{PReg, PRegSet};

const WORD: u32 = 8;
const PAIR: u32 = 16;
/// Of the arguments or results of one call; it keeps their offsets in range.
const STACK_BYTES: u32 = 1 << 27;

/// A calling convention.
#[derive(Debug)]
pub struct Abi {
    /// The registers of integer arguments, and of float ones.
    pub arguments: [&'static [PReg]; 2],
    /// Those of results.
    pub results: [&'static [PReg]; 2],
    /// The registers that a call does not preserve.
    pub scratch: PRegSet,
    /// Whether an argument's position picks its register, whatever the classes before it.
    pub positional: bool,
    /// Bytes that the caller reserves below the stack arguments.
    pub shadow: u32,
    /// How an `i128` argument travels, and how such a result does.
    pub pairs: [Pairs; 2],
    /// Whether a struct may be passed by copying it onto the stack, whatever it holds.
    pub copies_structs: bool,
    /// The register in which a variadic callee expects to learn how many float registers hold
    /// arguments.
    pub float_count: Option<PReg>,
    /// The register for the address of a returned struct or a return area. Without one, that is
    /// the first argument, and a struct's address is also the first result.
    pub indirect_result: Option<PReg>,
    /// Whether the callee pops the stack arguments, as tail calls need.
    pub callee_pops: bool,
}

/// How the two parts of an `i128` are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairs {
    /// As two `i64`s, so the low half may take the last register.
    Split,
    /// Both in registers, or both on the stack, aligned. A later integer may take a register that
    /// is left.
    Together,
    /// The same, from an even register.
    Even,
    /// As [`Pairs::Even`], but once a pair is on the stack, so is every later integer.
    EvenAndInOrder,
}

impl Abi {
    /// Whether a signature is of the commonest kind: integers that take the argument registers in
    /// order, as they are, and at most one such result. It then needs no [`Convention`].
    #[inline]
    pub(crate) fn is_simple(&self, signature: &Signature) -> bool {
        let is_plain = |parameter: &AbiParam| {
            matches!(parameter.value_type, types::I8 | types::I16 | types::I32 | types::I64)
                && parameter.purpose == ArgumentPurpose::Normal
                && parameter.extension == ArgumentExtension::None
        };
        signature.params.len() <= self.arguments[0].len()
            && signature.returns.len() <= 1
            && self.shadow == 0
            && signature.params.iter().all(is_plain)
            && signature.returns.first().is_none_or(is_plain)
    }
}

/// The registers of a compare-and-swap of 128 bits. Each pair has its low half first.
#[derive(Clone, Copy, Debug)]
pub struct WideCas {
    /// The address, the expected value and the replacement.
    pub arguments: [PReg; 5],
    /// What was there.
    pub results: [PReg; 2],
    /// What else it overwrites.
    pub clobbers: PRegSet,
}

/// Where one part travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In a register.
    Register(PReg),
    /// This far into the stack arguments, or into the return area.
    Stack(u32),
}

/// One part of a signature.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub location: Location,
    pub parameter: AbiParam,
}

/// A signature under its calling convention.
#[derive(Clone, Debug, Default)]
pub struct Convention {
    pub parameters: Vec<Part>,
    pub results: Vec<Part>,
    /// The register of the return area's address, if there is one, and its bytes.
    pub return_area: Option<(PReg, u32)>,
    /// Where the callee gives back the address of a returned struct.
    pub struct_return: Option<PReg>,
    pub stack_bytes: u32,
    pub callee_pops: bool,
    /// [`Abi::float_count`], and the count.
    pub float_count: Option<(PReg, usize)>,
    pub clobbers: PRegSet,
}

struct Placer<'a> {
    abi: &'a Abi,
    registers: [&'static [PReg]; 2],
    positional: bool,
    pairs: Pairs,
    /// By class.
    used: [usize; 2],
    bytes: u32,
}

impl Placer<'_> {
    #[inline]
    fn place(&mut self, parameter: AbiParam, parts: &mut Vec<Part>) -> Result<(), String> {
        let (class, count) = match parameter.value_type {
            types::I8 | types::I16 | types::I32 | types::I64 => (0, 1),
            types::F32 | types::F64 => (1, 1),
            types::I128 => (0, 2),
            other => return Err(format!("a parameter or result of type `{other}`")),
        };
        let mut push = |location| parts.push(Part { location, parameter });
        match (parameter.purpose, self.abi.indirect_result) {
            (ArgumentPurpose::StructArgument(_), _) if !self.abi.copies_structs => {
                return Err("an `sarg` parameter on this target, where a struct's fields decide \
                            how it is passed,"
                    .to_owned());
            }
            (ArgumentPurpose::StructArgument(size), _) => {
                push(Location::Stack(self.bytes));
                self.bytes += size.min(STACK_BYTES + 1).next_multiple_of(WORD);
            }
            (ArgumentPurpose::StructReturn, Some(register)) => push(Location::Register(register)),
            _ if self.pairs == Pairs::Split => {
                (0..count).for_each(|_| self.take(class, 1, &mut push))
            }
            _ => self.take(class, count, &mut push),
        }
        if self.bytes > STACK_BYTES {
            return Err(format!("passing more than {STACK_BYTES} bytes on the stack"));
        }
        Ok(())
    }

    /// Gives `count` parts that stay together the next registers of their class, or else the stack.
    #[inline]
    fn take(&mut self, class: usize, count: usize, mut push: impl FnMut(Location)) {
        let is_even = matches!(self.pairs, Pairs::Even | Pairs::EvenAndInOrder);
        let first = self.used[class].next_multiple_of(if is_even { count } else { 1 });
        let registers = self.registers[class].get(first..first + count);
        if registers.is_some() || self.pairs == Pairs::EvenAndInOrder || self.positional {
            self.used[class] = first + count;
        }
        if self.positional {
            self.used[1 - class] = self.used[class];
        }
        if let Some(registers) = registers {
            registers.iter().for_each(|&register| push(Location::Register(register)));
        } else {
            let start = self.bytes.next_multiple_of(WORD * count as u32);
            (0..count as u32).for_each(|half| push(Location::Stack(start + WORD * half)));
            self.bytes = start + WORD * count as u32;
        }
    }
}

impl Convention {
    fn clear(&mut self, clobbers: PRegSet) {
        self.parameters.clear();
        self.results.clear();
        (self.return_area, self.struct_return, self.stack_bytes) = (None, None, 0);
        (self.callee_pops, self.float_count, self.clobbers) = (false, None, clobbers);
    }

    /// An error names what is not supported.
    #[inline]
    pub fn locate(&mut self, signature: &Signature, abi: &Abi) -> Result<(), String> {
        self.clear(abi.scratch);
        let mut placer = Placer {
            abi,
            registers: abi.results,
            positional: false,
            pairs: abi.pairs[1],
            used: [0; 2],
            bytes: 0,
        };
        for &result in &signature.returns {
            if !matches!(result.purpose, ArgumentPurpose::Normal | ArgumentPurpose::VMContext) {
                return Err(format!("a `{}` result", result.purpose));
            }
            placer.place(result, &mut self.results)?;
        }
        let area = placer.bytes.next_multiple_of(PAIR);

        placer = Placer {
            abi,
            registers: abi.arguments,
            positional: abi.positional,
            pairs: abi.pairs[0],
            used: [0; 2],
            bytes: abi.shadow,
        };
        if area > 0 {
            self.return_area = Some((abi.indirect_result.unwrap_or(abi.arguments[0][0]), area));
            let taken = usize::from(abi.indirect_result.is_none());
            placer.used = [taken, if abi.positional { taken } else { 0 }];
        }
        let mut returns_struct = !signature.returns.is_empty();
        for &parameter in &signature.params {
            let is_address = matches!(
                parameter.purpose,
                ArgumentPurpose::StructReturn | ArgumentPurpose::StructArgument(_)
            );
            if is_address && parameter.value_type != types::I64 {
                return Err(format!("a struct's address of type `{}`", parameter.value_type));
            }
            if parameter.purpose == ArgumentPurpose::StructReturn {
                if std::mem::replace(&mut returns_struct, true) {
                    return Err("returning a struct and other results".to_owned());
                }
                self.struct_return = abi.indirect_result.is_none().then(|| abi.results[0][0]);
            }
            placer.place(parameter, &mut self.parameters)?;
        }
        (self.stack_bytes, self.callee_pops) =
            (placer.bytes.next_multiple_of(PAIR), abi.callee_pops);
        let floats = placer.used[1].min(abi.arguments[1].len());
        self.float_count = abi.float_count.map(|register| (register, floats));
        Ok(())
    }

    pub fn locate_wide_cas(&mut self, registers: &WideCas) {
        self.clear(registers.clobbers | registers.results.into_iter().collect());
        let part = |register| Part {
            location: Location::Register(register),
            parameter: AbiParam::new(types::I64),
        };
        self.parameters.extend(registers.arguments.map(part));
        self.results.extend(registers.results.map(part));
    }
}
