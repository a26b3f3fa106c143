//! Reads the text form, which has one heading or instruction a line. `#` starts a comment.

use crate::ir::{BasicBlock, Function, Instruction, Kind};
use crate::x86::{TABLES, operator};
use bursar_runtime::graph::{Block, Value};
use std::collections::HashMap;

const VALUES: &str = "add sub mul and xor shl div rem eq ne lt le load";

struct Line {
    number: usize,
    /// Those still to read, from the last.
    words: Vec<String>,
}

impl Line {
    fn new(number: usize, text: &str) -> Self {
        let mut text = text.split('#').next().unwrap_or_default().to_owned();
        for mark in ["(", ")", ",", ":", "="] {
            text = text.replace(mark, &format!(" {mark} "));
        }
        Self { number, words: text.split_whitespace().rev().map(str::to_owned).collect() }
    }

    fn error<T>(&self, why: &str) -> Result<T, String> {
        Err(format!("line {}: {why}", self.number))
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        let found = self.words.last().map_or("the end of the line".into(), |w| format!("`{w}`"));
        self.error(&format!("expected {what}, but found {found}"))
    }

    fn eat(&mut self, word: &str) -> bool {
        self.words.pop_if(|next| next == word).is_some()
    }

    fn expect(&mut self, word: &str) -> Result<(), String> {
        if self.eat(word) { Ok(()) } else { self.expected(&format!("`{word}`")) }
    }

    fn name(&mut self, what: &str) -> Result<String, String> {
        let is_name = |word: &mut String| {
            word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                && !word.starts_with(|c: char| c.is_ascii_digit())
        };
        self.words.pop_if(is_name).map_or_else(|| self.expected(what), Ok)
    }

    /// Values in parentheses, or none.
    fn list(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<Value, String>,
    ) -> Result<Vec<Value>, String> {
        let mut values = Vec::new();
        if self.eat("(") {
            while !self.eat(")") {
                if !values.is_empty() {
                    self.expect(",")?;
                }
                values.push(item(self)?);
            }
        }
        Ok(values)
    }

    /// The name of the block that this line starts, if it is such a line.
    fn label(&self) -> Option<&String> {
        self.words.last().filter(|_| self.words[0] == ":")
    }

    fn starts_function(&self) -> bool {
        self.words.last().is_some_and(|word| word == "fn")
    }
}

#[derive(Default)]
struct Parser {
    function: Function,
    values: HashMap<String, Value>,
    blocks: HashMap<String, Block>,
    /// Those of the block that is being read.
    numbers: HashMap<i64, Value>,
}

pub fn parse(source: &str) -> Result<Vec<Function>, String> {
    let lines = source.lines().zip(1..).map(|(text, number)| Line::new(number, text));
    let mut lines: Vec<_> = lines.filter(|line| !line.words.is_empty()).collect();
    let functions = lines.chunk_by_mut(|_, next| !next.starts_function());
    functions.map(|lines| Parser::default().function(lines)).collect()
}

impl Parser {
    fn function(mut self, lines: &mut [Line]) -> Result<Function, String> {
        for line in &lines[1..] {
            let block = Block::new(self.blocks.len() as u32 + 1);
            if let Some(name) = line.label()
                && self.blocks.insert(name.clone(), block).is_some()
            {
                return line.error(&format!("there are two blocks named `{name}`"));
            }
        }
        for (position, line) in lines.iter_mut().enumerate() {
            if position == 0 {
                line.expect("fn")?;
                self.function.name = self.heading(line)?;
            } else if line.label().is_some() {
                self.heading(line)?;
            } else {
                self.instruction(line)?;
            }
            if !line.words.is_empty() {
                return line.expected("the end of the line");
            }
        }
        Ok(self.function)
    }

    fn heading(&mut self, line: &mut Line) -> Result<String, String> {
        let name = line.name("a name")?;
        let parameters = line.list(|line| Ok(self.named(line.name("a parameter")?)))?;
        line.expect(":")?;
        let start = self.function.instructions.len();
        let block = BasicBlock { line: line.number, parameters, instructions: start..start };
        self.function.blocks.push(block);
        self.numbers.clear();
        Ok(name)
    }

    fn instruction(&mut self, line: &mut Line) -> Result<(), String> {
        let (mut word, mut result) = (line.name("an instruction")?, None);
        if line.eat("=") {
            result = Some(self.named(word));
            word = line.name("an instruction")?;
        }
        let (mut operands, mut targets) = (Vec::new(), Vec::new());
        let gives = VALUES.split(' ').any(|name| name == word);
        let kind = match (word.as_str(), TABLES.operator(&word)) {
            ("call", _) => {
                let callee = line.name("a function")?;
                operands = line.list(|line| self.operand(line))?;
                Kind::Call(callee)
            }
            ("jump", _) => {
                targets.push(self.target(line)?);
                Kind::Jump
            }
            (_, Some(operator)) if gives || matches!(&*word, "store" | "branch" | "return") => {
                for position in 0..TABLES.arity(operator) {
                    if position > 0 {
                        line.expect(",")?;
                    }
                    operands.push(self.operand(line)?);
                }
                while operator == operator::BRANCH && targets.len() < 2 {
                    line.expect(",")?;
                    targets.push(self.target(line)?);
                }
                Kind::Plain(operator)
            }
            _ => return line.error(&format!("there is no instruction `{word}`")),
        };
        if word != "call" && result.is_some() != gives {
            let why = if gives { "needs a name for its result" } else { "has no result" };
            return line.error(&format!("`{word}` {why}"));
        }
        self.push(Instruction { line: line.number, result, kind, operands, targets });
        Ok(())
    }

    fn target(&mut self, line: &mut Line) -> Result<(Block, Vec<Value>), String> {
        let name = line.name("a block")?;
        let Some(&block) = self.blocks.get(&name) else {
            return line.error(&format!("there is no block `{name}`"));
        };
        Ok((block, line.list(|line| self.operand(line))?))
    }

    /// A number becomes an instruction of its own. Equal ones in a block are one value, so that
    /// `div n, 10` and `rem n, 10` have the same operands and can fuse.
    fn operand(&mut self, line: &mut Line) -> Result<Value, String> {
        let Some(number) = line.words.last().and_then(|word| word.parse().ok()) else {
            return Ok(self.named(line.name("a value or a signed 64-bit number")?));
        };
        let word = line.words.pop();
        if let Some(&value) = self.numbers.get(&number) {
            return Ok(value);
        }
        let value = Value::new(self.function.values.len() as u32);
        self.function.values.extend(word);
        self.numbers.insert(number, value);
        let (kind, operands, targets) = (Kind::Const(number), Vec::new(), Vec::new());
        self.push(Instruction { line: line.number, result: Some(value), kind, operands, targets });
        Ok(value)
    }

    fn named(&mut self, name: String) -> Value {
        *self.values.entry(name).or_insert_with_key(|name| {
            self.function.values.push(name.clone());
            Value::new(self.function.values.len() as u32 - 1)
        })
    }

    fn push(&mut self, instruction: Instruction) {
        self.function.instructions.push(instruction);
        self.function.blocks.last_mut().expect("a heading comes first").instructions.end += 1;
    }
}
