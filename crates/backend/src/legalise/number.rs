//! Arithmetic on integers of any width, written as instructions on those up to 64 bits.
//!
//! The operands of one operation are all narrow or all wide, as CLIF's types require.

use Number::{Narrow, Wide};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{BlockArg, InstBuilder, Opcode, Type, Value};

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Narrow(Value),
    /// Low, high.
    Wide(Value, Value),
}

impl Number {
    pub fn parts(self) -> Vec<Value> {
        match self {
            Narrow(value) => vec![value],
            Wide(low, high) => vec![low, high],
        }
    }

    pub fn low(self) -> Value {
        let (Narrow(low) | Wide(low, _)) = self;
        low
    }

    pub fn high(self) -> Value {
        let (Narrow(high) | Wide(_, high)) = self;
        high
    }

    /// The two halves of a wide number, as narrow ones.
    pub fn halves(self) -> [Self; 2] {
        [Narrow(self.low()), Narrow(self.high())]
    }
}

/// Inserts before one instruction.
pub struct Builder<'f>(pub FuncCursor<'f>);

impl Builder<'_> {
    pub fn ty(&self, number: Number) -> Type {
        match number {
            Narrow(value) => self.0.func.dfg.value_type(value),
            Wide(..) => I128,
        }
    }

    pub fn constant(&mut self, ty: Type, value: i64) -> Number {
        match ty {
            I128 => Wide(self.0.ins().iconst(I64, value), self.0.ins().iconst(I64, value >> 63)),
            _ => Narrow(self.0.ins().iconst(ty, value)),
        }
    }

    /// A constant of another number's type.
    pub fn like(&mut self, other: Number, value: i64) -> Number {
        self.constant(self.ty(other), value)
    }

    pub fn unary(&mut self, opcode: Opcode, ty: Type, a: Value) -> Value {
        let (inst, dfg) = self.0.ins().Unary(opcode, ty, a);
        dfg.first_result(inst)
    }

    pub fn binary(&mut self, opcode: Opcode, a: Value, b: Value) -> Value {
        let ty = self.0.func.dfg.value_type(a);
        let (inst, dfg) = self.0.ins().Binary(opcode, ty, a, b);
        dfg.first_result(inst)
    }

    /// `binary` with a constant.
    pub fn with(&mut self, opcode: Opcode, a: Value, constant: i64) -> Value {
        let constant = self.like(Narrow(a), constant).low();
        self.binary(opcode, a, constant)
    }

    /// An operation on each half by itself.
    pub fn bitwise(&mut self, opcode: Opcode, a: Number, b: Number) -> Number {
        let low = self.binary(opcode, a.low(), b.low());
        if let Narrow(_) = a {
            Narrow(low)
        } else {
            Wide(low, self.binary(opcode, a.high(), b.high()))
        }
    }

    pub fn not(&mut self, a: Number) -> Number {
        let ones = self.like(a, -1);
        self.bitwise(Opcode::Bxor, a, ones)
    }

    pub fn select(&mut self, condition: Value, a: Number, b: Number) -> Number {
        self.choose(Opcode::Select, condition, a, b)
    }

    /// `select` or `select_spectre_guard`.
    pub fn choose(&mut self, opcode: Opcode, condition: Value, a: Number, b: Number) -> Number {
        let mut one = |a, b| {
            let ty = self.0.func.dfg.value_type(a);
            let (inst, dfg) = self.0.ins().Ternary(opcode, ty, condition, a, b);
            dfg.first_result(inst)
        };
        if let Narrow(a) = a {
            Narrow(one(a, b.low()))
        } else {
            Wide(one(a.low(), b.low()), one(a.high(), b.high()))
        }
    }

    /// A narrow value that is zero just when the number is.
    pub fn nonzero(&mut self, a: Number) -> Value {
        if let Wide(low, high) = a { self.binary(Opcode::Bor, low, high) } else { a.low() }
    }

    pub fn extend(&mut self, opcode: Opcode, ty: Type, value: Value) -> Number {
        let narrow = if ty == I128 { I64 } else { ty };
        let low = if self.ty(Narrow(value)) == narrow {
            value
        } else {
            self.unary(opcode, narrow, value)
        };
        match (ty, opcode) {
            (I128, Opcode::Sextend) => Wide(low, self.with(Opcode::Sshr, low, 63)),
            (I128, _) => Wide(low, self.0.ins().iconst(I64, 0)),
            _ => Narrow(low),
        }
    }

    /// All ones if the number is negative, else zero.
    pub fn sign(&mut self, a: Number) -> Number {
        let sign = self.with(Opcode::Sshr, a.high(), i64::from(self.ty(a).bits().min(64)) - 1);
        if let Narrow(_) = a { Narrow(sign) } else { Wide(sign, sign) }
    }

    pub fn is_negative(&mut self, a: Number) -> Value {
        let zero = self.like(Narrow(a.high()), 0).low();
        self.0.ins().icmp(IntCC::SignedLessThan, a.high(), zero)
    }

    pub fn compare(&mut self, condition: IntCC, a: Number, b: Number) -> Value {
        match (a, condition) {
            (Narrow(a), _) => self.0.ins().icmp(condition, a, b.low()),
            (_, IntCC::Equal | IntCC::NotEqual) => {
                let difference = self.bitwise(Opcode::Bxor, a, b);
                let (any, zero) = (self.nonzero(difference), self.0.ins().iconst(I64, 0));
                self.0.ins().icmp(condition, any, zero)
            }
            _ => {
                let by_low = self.0.ins().icmp(condition.unsigned(), a.low(), b.low());
                let by_high = self.0.ins().icmp(condition, a.high(), b.high());
                let tied = self.0.ins().icmp(IntCC::Equal, a.high(), b.high());
                self.0.ins().select(tied, by_low, by_high)
            }
        }
    }

    /// `iadd` or `isub`.
    pub fn sum(&mut self, opcode: Opcode, a: Number, b: Number) -> Number {
        let halves = self.bitwise(opcode, a, b);
        let Wide(low, high) = halves else { return halves };
        let (less, more) = if opcode == Opcode::Iadd { (low, a.low()) } else { (a.low(), b.low()) };
        let carry = self.0.ins().icmp(IntCC::UnsignedLessThan, less, more);
        let carry = self.unary(Opcode::Uextend, I64, carry);
        Wide(low, self.binary(opcode, high, carry))
    }

    pub fn negate(&mut self, a: Number) -> Number {
        let zero = self.like(a, 0);
        self.sum(Opcode::Isub, zero, a)
    }

    /// `a`, or `-a` where `sign` is all ones.
    pub fn with_sign(&mut self, a: Number, sign: Number) -> Number {
        let flipped = self.bitwise(Opcode::Bxor, a, sign);
        self.sum(Opcode::Isub, flipped, sign)
    }

    /// The whole product of two `i64`s.
    fn product(&mut self, a: Value, b: Value) -> Number {
        Wide(self.binary(Opcode::Imul, a, b), self.binary(Opcode::Umulhi, a, b))
    }

    pub fn multiply(&mut self, a: Number, b: Number) -> Number {
        let Wide(..) = a else { return self.bitwise(Opcode::Imul, a, b) };
        let lows = self.product(a.low(), b.low());
        let crossed = [(a.low(), b.high()), (a.high(), b.low())]
            .map(|(x, y)| self.binary(Opcode::Imul, x, y));
        Wide(
            lows.low(),
            crossed
                .into_iter()
                .fold(lows.high(), |high, term| self.binary(Opcode::Iadd, high, term)),
        )
    }

    /// `umulhi` or `smulhi`.
    pub fn multiply_high(&mut self, opcode: Opcode, a: Number, b: Number) -> Number {
        let Wide(..) = a else { return self.bitwise(opcode, a, b) };
        // Long multiplication; no sum of a product and two halves overflows.
        let step = |this: &mut Self, x, y, carries: &[Value]| {
            let product = this.product(x, y);
            carries.iter().fold(product, |total, &carry| {
                let carry = this.extend(Opcode::Uextend, I128, carry);
                this.sum(Opcode::Iadd, total, carry)
            })
        };
        let first = step(self, a.low(), b.low(), &[]);
        let second = step(self, a.high(), b.low(), &[first.high()]);
        let third = step(self, a.low(), b.high(), &[second.low()]);
        let unsigned = step(self, a.high(), b.high(), &[second.high(), third.high()]);
        let corrections = [(a, b), (b, a)].into_iter().filter(|_| opcode == Opcode::Smulhi);
        corrections.fold(unsigned, |total, (signed, other)| {
            let sign = self.sign(signed);
            let excess = self.bitwise(Opcode::Band, sign, other);
            self.sum(Opcode::Isub, total, excess)
        })
    }

    /// `ishl`, `ushr` or `sshr` of a wide number, by a count of any narrow type, modulo 128.
    pub fn shift(&mut self, opcode: Opcode, a: Number, count: Value) -> Number {
        let (left, [low, high]) = (opcode == Opcode::Ishl, a.halves().map(Number::low));
        let (source, sink, onward, back) = if left {
            (low, high, opcode, Opcode::Ushr)
        } else {
            (high, low, Opcode::Ushr, Opcode::Ishl)
        };
        // Two steps make a shift by 64 - count, which a count of 0 would otherwise turn into none.
        let (once, rest) = (self.with(back, source, 1), self.not(Narrow(count)).low());
        let (crossing, kept) = (self.binary(back, once, rest), self.binary(onward, sink, count));
        let (mixed, moved) =
            (self.binary(Opcode::Bor, kept, crossing), self.binary(opcode, source, count));
        let fill = if opcode == Opcode::Sshr { self.sign(a) } else { self.constant(I64, 0) }.low();
        let (far, near) = if left {
            (Wide(fill, moved), Wide(moved, mixed))
        } else {
            (Wide(moved, fill), Wide(mixed, moved))
        };
        let (bit, zero) = (self.with(Opcode::Band, count, 64), self.like(Narrow(count), 0).low());
        let is_far = self.0.ins().icmp(IntCC::NotEqual, bit, zero);
        self.select(is_far, far, near)
    }

    /// `clz` or `ctz` of a wide number, as an `i64`.
    pub fn zeros(&mut self, opcode: Opcode, a: Number) -> Value {
        let (first, second) =
            if opcode == Opcode::Clz { (a.high(), a.low()) } else { (a.low(), a.high()) };
        let [within, beyond] = [first, second].map(|half| self.unary(opcode, I64, half));
        let beyond = self.with(Opcode::Iadd, beyond, 64);
        self.0.ins().select(first, within, beyond)
    }

    /// Runs `body` on the state, and again while it gives a condition that holds. Gives the last state.
    pub fn repeat(
        &mut self,
        state: &[Value],
        body: impl FnOnce(&mut Self, &[Value]) -> (Vec<Value>, Value),
    ) -> Vec<Value> {
        let next = self.0.current_inst().expect("the builder is before an instruction");
        let before = self.0.current_block().expect("that is in a block");
        let [head, after] = [(); 2].map(|()| self.0.func.dfg.make_block());
        self.0.func.layout.split_block(after, next);
        self.0.func.layout.insert_block(head, after);
        let arguments =
            |values: &[Value]| values.iter().copied().map(BlockArg::Value).collect::<Vec<_>>();
        self.0.goto_bottom(before);
        self.0.ins().jump(head, &arguments(state));
        let dfg = &mut self.0.func.dfg;
        let parameters: Vec<_> = state
            .iter()
            .map(|&value| dfg.append_block_param(head, dfg.value_type(value)))
            .collect();
        self.0.goto_bottom(head);
        let (state, again) = body(self, &parameters);
        self.0.ins().brif(again, head, &arguments(&state), after, &[]);
        self.0.goto_inst(next);
        state
    }

    /// The quotient and remainder of wide unsigned numbers, a bit at a time. The divisor is not zero.
    pub fn divide(&mut self, a: Number, b: Number) -> [Number; 2] {
        let (zero, steps) = (self.0.ins().iconst(I64, 0), self.0.ins().iconst(I64, 128));
        let last = self.repeat(&[a.low(), a.high(), zero, zero, steps], |this, state| {
            // The dividend leaves the top of `bits` as the quotient enters at the bottom.
            let (bits, rest) = (Wide(state[0], state[1]), Wide(state[2], state[3]));
            let (top, spilt) = (this.with(Opcode::Ushr, bits.high(), 63), this.is_negative(rest));
            let [bits, rest] = [bits, rest].map(|number| this.sum(Opcode::Iadd, number, number));
            let rest = Wide(this.binary(Opcode::Bor, rest.low(), top), rest.high());
            let enough = this.compare(IntCC::UnsignedGreaterThanOrEqual, rest, b);
            let fits = this.binary(Opcode::Bor, enough, spilt);
            let (less, digit) =
                (this.sum(Opcode::Isub, rest, b), this.unary(Opcode::Uextend, I64, fits));
            let (rest, left) =
                (this.select(fits, less, rest), this.with(Opcode::Iadd, state[4], -1));
            (
                vec![
                    this.binary(Opcode::Bor, bits.low(), digit),
                    bits.high(),
                    rest.low(),
                    rest.high(),
                    left,
                ],
                left,
            )
        });
        [Wide(last[0], last[1]), Wide(last[2], last[3])]
    }
}
