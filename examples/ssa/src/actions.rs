//! The actions. Each leaves its result in a new slot, and never writes to an operand's.

use crate::assembly::{ARGUMENTS, Assembly, Slot};
use crate::ir::Kind;
use crate::x86::{self, set::Cmp};
use bursar_runtime::graph::{Origin, Register};
use bursar_runtime::{Matched, TemplateError};
use std::fmt::Display;

type Named<'a> = Matched<Origin<'a>>;
type Outcome<T = ()> = Result<T, TemplateError>;
type Fields<'a> = &'a [(&'a str, &'a dyn Display)];

pub struct Address {
    base: Slot,
    /// With its scale.
    index: Option<(Slot, i64)>,
    offset: i64,
}

impl Assembly<'_> {
    /// Appends the template of the rule that matched.
    fn fill(&mut self, t: Named, fields: Fields) -> Outcome {
        self.put(&x86::TABLES.rule(t.rule()).fill_template(&[], &[], fields)?);
        Ok(())
    }

    /// The same for a template that leaves a value in `{out}`.
    fn compute(&mut self, t: Named, fields: Fields) -> Outcome<Slot> {
        let out = self.new_slot();
        self.fill(t, &[fields, &[("out", &out)]].concat())?;
        Ok(out)
    }

    /// Brings the parts of an address into registers that no template uses, and gives its text.
    fn fetch(&mut self, Address { base, index, offset }: Address) -> String {
        self.put(&format!("movq {base}, %rsi"));
        let Some((index, scale)) = index else { return format!("{offset}(%rsi)") };
        self.put(&format!("movq {index}, %rdi"));
        format!("{offset}(%rsi,%rdi,{scale})")
    }
}

impl x86::Actions<Origin<'_>> for Assembly<'_> {
    type Error = TemplateError;
    type Slot = Slot;
    type Source = String;
    type Address = Address;
    type Condition = &'static str;

    fn value(&mut self, _: Origin, n: i64) -> Outcome<Slot> {
        Ok(Slot(Register::new(n as u32)))
    }

    fn in_slot(&mut self, _: Origin, a: Slot) -> Outcome<String> {
        Ok(a.to_string())
    }

    fn immediate(&mut self, _: Origin, k: i64) -> Outcome<String> {
        Ok(format!("${k}"))
    }

    fn based(&mut self, _: Origin, a: Slot) -> Outcome<Address> {
        Ok(Address { base: a, index: None, offset: 0 })
    }

    fn indexed(&mut self, _: Origin, a: Slot, i: Slot, k: i64) -> Outcome<Address> {
        Ok(Address { base: a, index: Some((i, 1 << k)), offset: 0 })
    }

    fn displaced(&mut self, _: Origin, m: Address, k: i64) -> Outcome<Address> {
        Ok(Address { offset: k, ..m })
    }

    fn number(&mut self, _: Origin, t: Named, k: i64) -> Outcome<Slot> {
        self.compute(t, &[("k", &k)])
    }

    fn binary(&mut self, _: Origin, t: Named, a: Slot, b: String) -> Outcome<Slot> {
        self.compute(t, &[("a", &a), ("b", &b)])
    }

    fn load(&mut self, _: Origin, t: Named, m: Address) -> Outcome<Slot> {
        let m = self.fetch(m);
        self.compute(t, &[("m", &m)])
    }

    fn with_memory(&mut self, _: Origin, t: Named, a: Slot, m: Address) -> Outcome<Slot> {
        let m = self.fetch(m);
        self.compute(t, &[("a", &a), ("m", &m)])
    }

    fn compare(&mut self, _: Origin, t: Named, a: Slot, b: String) -> Outcome<&'static str> {
        self.fill(t, &[("a", &a), ("b", &b)])?;
        Ok(match Cmp::of(t.operator()).expect("the rule is for comparisons") {
            Cmp::Eq => "e",
            Cmp::Ne => "ne",
            Cmp::Lt => "l",
            Cmp::Le => "le",
        })
    }

    fn store(&mut self, _: Origin, t: Named, m: Address, b: String) -> Outcome {
        let m = self.fetch(m);
        self.fill(t, &[("m", &m), ("b", &b)])
    }

    fn divrem(&mut self, at: Origin, t: Named, a: Slot, b: String) -> Outcome {
        let (q, r) = (Slot(at.results()[0]), Slot(at.results()[1]));
        self.fill(t, &[("a", &a), ("b", &b), ("q", &q), ("r", &r)])
    }

    fn branch(&mut self, at: Origin, c: &'static str) -> Outcome {
        self.put(&format!("j{c} {}", self.label(at.targets()[0])));
        self.go_to(at.targets()[1]);
        Ok(())
    }

    fn call(&mut self, at: Origin) -> Outcome {
        let Kind::Call(callee) = &self.function.instructions[at.inst().index()].kind else {
            unreachable!("only a call is described as one");
        };
        let stacked = at.arguments().get(ARGUMENTS.len()..).unwrap_or_default();
        // The stack must be aligned to 16 bytes.
        if stacked.len() % 2 == 1 {
            self.put("pushq $0");
        }
        for &argument in stacked.iter().rev() {
            self.put(&format!("pushq {}", Slot(argument)));
        }
        for (&argument, register) in at.arguments().iter().zip(ARGUMENTS) {
            self.put(&format!("movq {}, {register}", Slot(argument)));
        }
        self.put(&format!("call {callee}"));
        if !stacked.is_empty() {
            self.put(&format!("addq ${}, %rsp", 8 * stacked.len().next_multiple_of(2)));
        }
        for &result in at.results() {
            self.put(&format!("movq %rax, {}", Slot(result)));
        }
        Ok(())
    }

    fn leave(&mut self, _: Origin, t: Named, b: String) -> Outcome {
        self.fill(t, &[("b", &b)])
    }
}
