//! A target's registers and instructions as Rust: their type, their operand lists for the register
//! allocator, their printer and their encoder.
//!
//! Instructions with equal operand lists share a *format*: one variant of `Inst`, one function
//! that selects them and one that puts them. Registers are not in an `Inst`. They live in the
//! allocator's operand array: the register operands in order, then those inside fields.

use super::names::{self, list, variable};
use bursar_grammar::model::{Expr, Form, Id, InstructionId, Kind, Model, Piece, Place, Role};
use indexmap::IndexMap;

pub struct Formats<'m> {
    model: &'m Model,
    formats: IndexMap<Vec<&'m Form>, Vec<InstructionId>>,
    /// By instruction.
    format_of: Vec<usize>,
    variants: Vec<String>,
    functions: Vec<String>,
    /// By register class.
    classes: Vec<String>,
}

impl<'m> Formats<'m> {
    pub fn new(model: &'m Model) -> Self {
        let mut formats = IndexMap::<_, Vec<_>>::new();
        let format_of = model.instructions.ids().map(|id| {
            let entry =
                formats.entry(model.instructions[id].operands.iter().map(|o| &o.form).collect());
            let format = entry.index();
            entry.or_default().push(id);
            format
        });
        Self {
            format_of: format_of.collect(),
            model,
            formats,
            variants: names::distinct(model.instructions.names(), names::camel),
            functions: names::distinct(model.instructions.names(), names::lower),
            classes: names::distinct(model.classes.names(), names::camel),
        }
    }

    pub fn format(&self, id: InstructionId) -> usize {
        self.format_of[id.index()]
    }

    pub fn opcode(&self, id: InstructionId) -> String {
        format!("Op{}::{}", self.format(id), self.variants[id.index()])
    }

    pub fn write(&self, out: &mut String) {
        self.registers(out);
        put!(out, "\n#[derive(Clone, Copy, Debug)]\npub enum Inst {{");
        for (n, forms) in self.formats.keys().enumerate() {
            let stored = fields(forms).map(|(_, ty)| format!(", <{ty} as isa::Field>::Stored"));
            put!(out, "    Format{n}(Op{n}{}),", stored.collect::<String>());
        }
        put!(out, "}}");
        for (n, (forms, members)) in self.formats.iter().enumerate() {
            put!(out, "\n#[derive(Clone, Copy, Debug)]\npub enum Op{n} {{");
            for &id in members {
                let place = self.model.sources.cite(self.model.instructions.span(id));
                put!(out, "    {}, // {}", self.variants[id.index()], names::comment(&place));
            }
            put!(out, "}}");
            self.selector(out, n, forms);
            self.encoder(out, n, forms, members);
        }
        self.placer(out);
        self.by_name(out);
        self.sampler(out);
    }

    fn registers(&self, out: &mut String) {
        for (class, ty) in self.model.classes.ids().zip(&self.classes) {
            let registers = &self.model.classes[class];
            put!(out, "\n#[derive(Clone, Copy, Debug, PartialEq, Eq)]\npub struct {ty}(pub u8);");
            put!(out, "impl {ty} {{");
            for (number, name) in
                names::distinct(registers.iter().map(|r| &**r), names::upper).iter().enumerate()
            {
                put!(out, "    pub const {name}: Self = Self({number});");
            }
            put!(out, "}}\nimpl isa::Register for {ty} {{");
            put!(out, "    const CLASS: isa::RegClass = isa::CLASSES[{}];", class.index());
            put!(out, "    const NAMES: &[&str] = &{registers:?};");
            put!(out, "    #[inline]\n    fn new(number: u8) -> Self {{ Self(number) }}");
            put!(out, "    #[inline]\n    fn number(self) -> u8 {{ self.0 }}\n}}");
        }
    }

    /// The parameters and the result type of a function that selects an instruction.
    fn virtual_signature(&self, forms: &[&Form]) -> (String, String) {
        let inputs = forms.iter().enumerate().filter(|(_, form)| !form.is_result());
        let parameters = inputs.map(|(i, form)| match form {
            Form::Register(..) => format!(", o{i}: isa::VReg"),
            Form::Field(ty) => format!(", o{i}: {}", names::identifier(ty)),
        });
        let results = forms.iter().filter(|form| form.is_result()).count();
        (parameters.collect(), format!("[isa::VReg; {results}]"))
    }

    /// The parameters of a function that puts an instruction.
    fn placed_signature(&self, forms: &[&Form]) -> String {
        forms
            .iter()
            .enumerate()
            .map(|(i, form)| format!(", o{i}: {}", self.placed_type(form)))
            .collect()
    }

    fn placed_type(&self, form: &Form) -> String {
        match form {
            Form::Register(class, ..) => self.classes[class.index()].clone(),
            Form::Field(ty) => format!("<{} as isa::Field>::Placed", names::identifier(ty)),
        }
    }

    fn selector(&self, out: &mut String, n: usize, forms: &[&Form]) {
        let (parameters, results) = self.virtual_signature(forms);
        put!(
            out,
            "\n#[inline]\nfn select_{n}(code: &mut isa::Code<Inst>, op: Op{n}{parameters}) -> {results} {{"
        );
        let mut operands = Vec::new();
        for (i, form) in forms.iter().enumerate() {
            let Form::Register(class, role, place) = form else { continue };
            let class = format!("<{} as isa::Register>", self.classes[class.index()]);
            if form.is_result() {
                put!(out, "    let o{i} = code.new_register({class}::CLASS);");
            }
            let constraint = match place {
                Place::Any => "Reg".to_owned(),
                Place::Fixed(number) => {
                    format!("FixedReg(isa::PReg::new({number}, {class}::CLASS))")
                }
                Place::Reuse(input) => {
                    format!("Reuse({})", input - fields(&forms[..*input]).count())
                }
            };
            let (kind, position) = match role {
                Role::Use => ("Use", "Early"),
                Role::LateUse => ("Use", "Late"),
                Role::Def => ("Def", "Late"),
                Role::EarlyDef => ("Def", "Early"),
            };
            // With its class spelled out, all but the register's number is a constant.
            operands.push(format!(
                "isa::Operand::new(isa::VReg::new(o{i}.vreg(), {class}::CLASS), isa::OperandConstraint::{constraint}, isa::OperandKind::{kind}, isa::OperandPos::{position})"
            ));
        }
        put!(out, "    code.operands([{}]);", list(operands));
        fields(forms).for_each(|(i, _)| put!(out, "    let o{i} = isa::Field::store(o{i}, code);"));
        put!(
            out,
            "    code.push(Inst::Format{n}(op{}));",
            arguments(fields(forms).map(|(i, _)| i))
        );
        let results = (0..forms.len()).filter(|&i| forms[i].is_result());
        put!(out, "    [{}]\n}}", list(results.map(|i| format!("o{i}"))));
    }

    fn encoder(&self, out: &mut String, n: usize, forms: &[&Form], members: &[InstructionId]) {
        let instructions = || members.iter().map(|&id| (id, &self.model.instructions[id]));
        let all = list((0..forms.len()).map(|i| format!("o{i}")));
        put!(out, "\nfn put_{n}(e: &mut Emitter, op: Op{n}{}) {{", self.placed_signature(forms));
        put!(out, "    static ASM: [&[isa::Piece<Style>]; {}] = [", members.len());
        for (_, instruction) in instructions() {
            let pieces = instruction.asm.iter().flatten().map(|piece| match piece {
                Piece::Text(text) => format!("isa::Piece::Text({text:?})"),
                Piece::Operand(i, None) => format!("isa::Piece::Operand({i}, None)"),
                Piece::Operand(i, Some(style)) => {
                    format!("isa::Piece::Operand({i}, Some({}))", names::identifier(style))
                }
            });
            put!(out, "        &[{}],", list(pieces));
        }
        put!(out, "    ];\n    match op {{");
        for (id, instruction) in instructions() {
            let bind = list(instruction.operands.iter().map(|operand| variable(&operand.name)));
            let bind = if forms.is_empty() {
                String::new()
            } else {
                format!("let ({bind},) = ({all},); ")
            };
            for ([a, b], other) in &instruction.instead {
                let (format, opcode) =
                    (self.format(other.instruction), self.opcode(other.instruction));
                let passed: String =
                    other.arguments.iter().map(|a| format!(", {}", names::expr(a))).collect();
                put!(
                    out,
                    "        {} if o{a} == o{b} => {{ {bind}return put_{format}(e, {opcode}{passed}); }}",
                    self.opcode(id)
                );
            }
            let Expr::Call(function, passed) = &instruction.encode else { continue };
            let passed: String = passed.iter().map(|a| format!(", {}", names::expr(a))).collect();
            put!(
                out,
                "        {} => {{ {bind}super::{}(e{passed}); }}",
                self.opcode(id),
                names::identifier(function)
            );
        }
        let borrowed = list((0..forms.len()).map(|i| format!("&o{i}")));
        put!(
            out,
            "    }}\n    if e.prints() {{\n        e.print(ASM[op as usize], &[{borrowed}]);\n    }}\n}}"
        );
    }

    fn placer(&self, out: &mut String) {
        put!(out, "\n/// Puts a selected instruction with the registers that it was given.");
        put!(
            out,
            "#[inline]\npub fn place(inst: Inst, assigned: &mut isa::Assigned<'_>, e: &mut Emitter) {{\n    match inst {{"
        );
        for (n, forms) in self.formats.keys().enumerate() {
            put!(
                out,
                "        Inst::Format{n}(op{}) => {{",
                arguments(fields(forms).map(|(i, _)| i))
            );
            for i in (0..forms.len()).filter(|&i| matches!(forms[i], Form::Register(..))) {
                put!(out, "            let o{i} = assigned.register();");
            }
            fields(forms).for_each(|(i, ty)| {
                put!(out, "            let o{i} = <{ty} as isa::Field>::place(o{i}, assigned);")
            });
            put!(out, "            put_{n}(e, op{});\n        }}", arguments(0..forms.len()));
        }
        put!(out, "    }}\n}}");
    }

    /// A function for each instruction, for the ABI and for sequences.
    fn by_name(&self, out: &mut String) {
        let (mut select, mut put) = (String::new(), String::new());
        for (n, (forms, members)) in self.formats.iter().enumerate() {
            let (parameters, results) = self.virtual_signature(forms);
            let inputs = arguments((0..forms.len()).filter(|&i| !forms[i].is_result()));
            let (placed, all) = (self.placed_signature(forms), arguments(0..forms.len()));
            for &id in members {
                let (name, opcode) = (&self.functions[id.index()], self.opcode(id));
                put!(
                    select,
                    "    #[inline] pub fn {name}(code: &mut isa::Code<Inst>{parameters}) -> {results} {{ super::select_{n}(code, {opcode}{inputs}) }}"
                );
                put!(
                    put,
                    "    #[inline] pub fn {name}(e: &mut Emitter{placed}) {{ super::put_{n}(e, {opcode}{all}) }}"
                );
            }
        }
        put!(
            out,
            "\n/// Appends an instruction over virtual registers.\npub mod select {{\n    use super::*;\n{select}}}"
        );
        put!(
            out,
            "\n/// Writes an instruction over real registers.\npub mod put {{\n    use super::*;\n{put}}}"
        );
    }

    /// Lets a target's tests put every instruction that has assembly text.
    fn sampler(&self, out: &mut String) {
        put!(out, "\n#[cfg(test)]\npub fn each_instruction(s: &mut Sampler) {{");
        for (n, (forms, members)) in self.formats.iter().enumerate() {
            let printed = members.iter().filter(|&&id| self.model.instructions[id].asm.is_some());
            let cases = printed.map(|&id| {
                let (name, flags) =
                    (self.model.instructions.name(id), self.model.instructions[id].flags);
                format!("({name:?}, Flags::{flags:?}, {})", self.opcode(id))
            });
            put!(out, "    let cases: &[(&str, Flags, Op{n})] = &[{}];", list(cases));
            put!(out, "    for &(name, flags, op) in cases {{\n        s.begin(name, flags);");
            let mut order: Vec<_> = forms.iter().enumerate().collect();
            order.sort_by_key(|(_, form)| matches!(form, Form::Register(_, _, Place::Reuse(_))));
            for (i, form) in order {
                let value = match form {
                    Form::Register(_, _, Place::Reuse(input)) => format!("o{input}"),
                    Form::Register(_, _, Place::Fixed(number)) => {
                        format!("isa::Register::new({number})")
                    }
                    _ => "s.sample()".to_owned(),
                };
                put!(out, "        let o{i}: {} = {value};", self.placed_type(form));
            }
            put!(
                out,
                "        put_{n}(s.emitter(), op{});\n        s.end();\n    }}",
                arguments(0..forms.len())
            );
        }
        put!(out, "}}");
    }
}

/// The operands that are not registers: their positions and types.
fn fields<'a>(forms: &'a [&Form]) -> impl Iterator<Item = (usize, String)> + 'a {
    forms.iter().enumerate().filter_map(|(i, form)| match form {
        Form::Field(ty) => Some((i, names::identifier(ty))),
        Form::Register(..) => None,
    })
}

fn arguments(positions: impl Iterator<Item = usize>) -> String {
    positions.map(|i| format!(", o{i}")).collect()
}

/// An expression where a value of type `ty` is wanted. The reader has checked that a constant fits.
pub fn converted(expr: &Expr, ty: &str) -> String {
    match expr {
        Expr::Name(name, Kind::Constant(_)) => format!("{} as {ty}", variable(name)),
        _ => names::expr(expr),
    }
}
