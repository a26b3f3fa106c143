//! Writes random functions that end, and that touch only the eight words at their first parameter.

use fastrand::Rng;

/// What they call: it has effects, and takes arguments on the stack.
pub const CALLEE: &str = "fn mix(m, a, b, c, d, e, f, g):
    old = load m
    x = xor old, g
    y = sub x, f
    store m, y
    call print(e)
    z = sub a, d
    return z
";

const NUMBERS: [i64; 12] =
    [0, 1, -1, 2, 3, 8, 10, 64, 0x7fff_ffff, 0x8000_0000, -0x8000_0001, i64::MIN];

pub struct Writer {
    rng: Rng,
    text: String,
    names: usize,
    /// The numbers and the comparisons that are defined on every path to here.
    values: Vec<String>,
    conditions: Vec<String>,
}

impl Writer {
    pub fn function(name: &str, seed: u64) -> String {
        let (rng, text) = (Rng::with_seed(seed), format!("fn {name}(m, a, b):\n"));
        let values = vec!["a".to_owned(), "b".to_owned()];
        let mut writer = Self { rng, text, names: 0, values, conditions: Vec::new() };
        writer.region(3);
        let result = writer.operand();
        writer.text + &format!("    return {result}\n")
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn put(&mut self, instruction: String) {
        self.text += &format!("    {instruction}\n");
    }

    fn define(&mut self, instruction: String) -> String {
        let name = self.name();
        self.put(format!("{name} = {instruction}"));
        name
    }

    /// Some values are used only once, so that they can fold.
    fn operand(&mut self) -> String {
        match self.rng.u8(..6) {
            0 => self.rng.choice(NUMBERS).unwrap().to_string(),
            1..=3 if self.values.len() > 2 => {
                self.values.remove(self.rng.usize(self.values.len() - 2..self.values.len()))
            }
            _ => self.rng.choice(&self.values).unwrap().clone(),
        }
    }

    fn operands(&mut self, count: usize) -> String {
        (0..count).map(|_| self.operand()).collect::<Vec<_>>().join(", ")
    }

    fn address(&mut self) -> String {
        let mut address = "m".to_owned();
        if self.rng.bool() {
            let any = self.operand();
            let index = self.define(format!("and {any}, 3"));
            let offset = self.define(format!("mul 8, {index}"));
            address = self.define(format!("add {offset}, m"));
        }
        match self.rng.u8(..5) {
            0 => address,
            words => self.define(format!("add {address}, {}", 8 * words)),
        }
    }

    fn compare(&mut self) -> String {
        let (word, operands) = (self.rng.choice(["eq", "ne", "lt", "le"]), self.operands(2));
        self.define(format!("{} {operands}", word.unwrap()))
    }

    fn region(&mut self, depth: u8) {
        for _ in 0..self.rng.u8(..12) {
            match self.rng.u8(..if depth == 0 { 18 } else { 20 }) {
                0..=1 => {
                    let (address, mut value) = (self.address(), self.operand());
                    if self.rng.bool() {
                        let old = self.define(format!("load {address}"));
                        value = self.define(format!("add {value}, {old}"));
                    }
                    self.put(format!("store {address}, {value}"));
                }
                2 => {
                    let condition = self.compare();
                    self.conditions.push(condition);
                }
                3 => {
                    let value = self.operand();
                    self.put(format!("call print({value})"));
                }
                4..=17 => self.value(),
                18 => self.choice(depth - 1),
                _ => self.repetition(depth - 1),
            }
        }
    }

    fn value(&mut self) {
        let instructions = match self.rng.u8(..14) {
            0..=3 => vec![format!("load {}", self.address())],
            4 => vec![format!("call mix(m, {})", self.operands(7))],
            5 => {
                let operands = self.operands(2);
                let words = (0..self.rng.u8(1..=2)).map(|_| self.rng.choice(["div", "rem"]));
                words.map(|word| format!("{} {operands}", word.unwrap())).collect()
            }
            _ => {
                let word = self.rng.choice(["add", "sub", "mul", "and", "xor", "shl"]).unwrap();
                vec![format!("{word} {}", self.operands(2))]
            }
        };
        for instruction in instructions {
            let value = self.define(instruction);
            self.values.push(value);
        }
    }

    /// A branch round a region, so one of its edges must be split.
    fn choice(&mut self, depth: u8) {
        let condition = self.rng.choice(&self.conditions).cloned();
        let condition = condition.unwrap_or_else(|| self.compare());
        let [side, join, x, y, z] = [(); 5].map(|()| self.name());
        let mut edges =
            [format!("{side}({})", self.operand()), format!("{join}({})", self.operands(2))];
        self.rng.shuffle(&mut edges);
        self.put(format!("branch {condition}, {}\n{side}({x}):", edges.join(", ")));
        let outside = (self.values.clone(), self.conditions.clone());
        self.values.push(x);
        self.region(depth);
        let arguments = self.operands(2);
        self.put(format!("jump {join}({arguments})\n{join}({y}, {z}):"));
        (self.values, self.conditions) = outside;
        self.values.extend([y, z]);
    }

    /// A loop whose back edge mostly permutes its parameters.
    fn repetition(&mut self, depth: u8) {
        let [head, exit, left] = [(); 3].map(|()| self.name());
        let mut carried = [(); 4].map(|()| self.name());
        let (rounds, first) = (self.rng.u8(..4), self.operands(4));
        self.put(format!(
            "jump {head}({rounds}, {first})\n{head}({left}, {}):",
            carried.join(", ")
        ));
        let more = self.define(format!("lt 0, {left}"));
        self.values.extend(carried.clone());
        self.region(depth);
        let fewer = self.define(format!("sub {left}, 1"));
        self.values.extend(carried.clone());
        self.rng.shuffle(&mut carried);
        carried[0] = self.operand();
        self.put(format!(
            "branch {more}, {head}({fewer}, {}), {exit}\n{exit}:",
            carried.join(", ")
        ));
    }
}
