//! A machine with 26 variables and any number of registers. Arithmetic wraps.

/// The register that the instruction at this position writes.
#[derive(Clone, Copy, Debug)]
pub struct Reg(pub usize);

#[derive(Clone, Copy, Debug)]
pub enum Inst {
    Number(i64),
    Load(usize),
    Add(Reg, Reg),
    AddSmall(Reg, i8),
    Mul(Reg, Reg),
    MulAdd(Reg, Reg, Reg),
    Store(usize, Reg),
    Print(Reg),
}

pub fn run(code: &[Inst]) {
    let (mut registers, mut variables) = (vec![0i64; code.len()], [0; 26]);
    for (position, &inst) in code.iter().enumerate() {
        let get = |Reg(number)| registers[number];
        match inst {
            Inst::Number(value) => registers[position] = value,
            Inst::Load(slot) => registers[position] = variables[slot],
            Inst::Add(a, b) => registers[position] = get(a).wrapping_add(get(b)),
            Inst::AddSmall(a, k) => registers[position] = get(a).wrapping_add(k.into()),
            Inst::Mul(a, b) => registers[position] = get(a).wrapping_mul(get(b)),
            Inst::MulAdd(a, b, c) => {
                registers[position] = get(a).wrapping_mul(get(b)).wrapping_add(get(c));
            }
            Inst::Store(slot, a) => variables[slot] = get(a),
            Inst::Print(a) => println!("{}", get(a)),
        }
    }
}
