//! Reads a text of either syntax. Plain terms, patterns and rules go through the readers of
//! `bursar-match`, so they mean here what they mean there.

use crate::grammar::id::Id;
use crate::grammar::stg::{Stg, Term};
use crate::rewrite::Rule;
use crate::text::read::{Content, Reader};
use bursar_match::raw::Piece;
use bursar_match::{
    Alphabet, Pattern, PatternId, Patterns, Rules, Symbol, SyntaxError, SyntaxErrors, Terms,
};

/// How a text is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// One term a line, in which `$`, `*` and `=` mean nothing special.
    Plain,
    /// With definitions: `$name = term`, `*` for the hole, and `$c(X)` for X in the hole of `$c`.
    Stg,
}

/// A limit that one line of a plain text passed.
fn refusal(text: &str, line: usize, error: &crate::Error) -> SyntaxErrors {
    let start = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    SyntaxErrors::new(vec![SyntaxError::new(line, start..start, error.to_string())])
}

impl Stg {
    /// Reads ground terms, in which `?x` is a constant like any other. Each comes with its number:
    /// its line in plain text, and in `.stg` text its place among the subjects, from 1.
    pub fn read_subjects(
        &mut self,
        text: &str,
        syntax: Syntax,
    ) -> Result<Vec<(usize, Term)>, SyntaxErrors> {
        self.read_terms(text, syntax, Content::Subjects)
    }

    /// Reads terms that may hold `_` and `?x`, numbered as by [`Stg::read_subjects`]. One that has
    /// a hole is read with `_` in it.
    pub fn read_patterns(
        &mut self,
        text: &str,
        syntax: Syntax,
    ) -> Result<Vec<(usize, Term)>, SyntaxErrors> {
        self.read_terms(text, syntax, Content::Patterns)
    }

    /// Reads one `left -> right` a line.
    pub fn read_rules(&mut self, text: &str, syntax: Syntax) -> Result<Vec<Rule>, SyntaxErrors> {
        self.begin();
        if syntax == Syntax::Stg {
            return Reader::read(self, text, Content::Rules).map(|reader| reader.rules);
        }
        let mut alphabet = Alphabet::new();
        let rules = Rules::parse(&mut alphabet, text)?;
        let read = rules.patterns().iter().enumerate().map(|(index, pattern)| {
            let sides = [pattern.pieces(), rules.replacement(PatternId::at(index))];
            let [left, right] = sides.map(|pieces| self.assemble(&alphabet, pattern, pieces));
            let rule = left.and_then(|left| self.rule(left, right?));
            rule.map_err(|error| refusal(text, pattern.line(), &error))
        });
        read.collect()
    }

    fn read_terms(
        &mut self,
        text: &str,
        syntax: Syntax,
        content: Content,
    ) -> Result<Vec<(usize, Term)>, SyntaxErrors> {
        self.begin();
        match (syntax, content) {
            (Syntax::Stg, _) => Reader::read(self, text, content).map(|reader| reader.terms),
            (Syntax::Plain, Content::Subjects) => self.plain_subjects(text),
            (Syntax::Plain, _) => self.plain_patterns(text),
        }
    }

    fn plain_subjects(&mut self, text: &str) -> Result<Vec<(usize, Term)>, SyntaxErrors> {
        let mut alphabet = Alphabet::new();
        let terms = Terms::parse(&mut alphabet, text)?;
        let (mut symbols, mut stack) = (vec![None; alphabet.symbols().len()], Vec::new());
        let read = terms.trees().map(|tree| {
            let (mut pending, mut nodes) = (vec![tree.root()], Vec::new());
            while let Some(node) = pending.pop() {
                nodes.push(terms.symbol(node));
                let start = pending.len();
                pending.extend(terms.operands_reversed(node));
                pending[start..].reverse();
            }
            let built = nodes.into_iter().rev().try_for_each(|theirs| {
                let arity = alphabet.arity(theirs);
                let symbol = match symbols[theirs.index()] {
                    Some(known) => known,
                    None => self.constant(alphabet.name(theirs), arity)?,
                };
                symbols[theirs.index()] = Some(symbol);
                self.reduce(&mut stack, symbol);
                self.spend(0)
            });
            built.map_err(|error| refusal(text, tree.line(), &error))?;
            Ok((tree.line(), Term(stack.remove(0))))
        });
        read.collect()
    }

    fn plain_patterns(&mut self, text: &str) -> Result<Vec<(usize, Term)>, SyntaxErrors> {
        let mut alphabet = Alphabet::new();
        let patterns = Patterns::parse(&mut alphabet, text)?;
        let read = patterns.iter().map(|pattern| {
            let term = self.assemble(&alphabet, pattern, pattern.pieces());
            Ok((pattern.line(), term.map_err(|error| refusal(text, pattern.line(), &error))?))
        });
        read.collect()
    }

    /// A term from its nodes in post-order, whose variables are those of a pattern.
    fn assemble(
        &mut self,
        alphabet: &Alphabet,
        pattern: Pattern<'_>,
        pieces: &[Piece],
    ) -> Result<Term, crate::Error> {
        let (names, mut stack) = (Vec::from_iter(pattern.variables()), Vec::new());
        for piece in pieces {
            let symbol = match *piece {
                Piece::Symbol(symbol, arity) => {
                    self.symbol(alphabet.name(symbol), arity as usize)?
                }
                Piece::Wildcard => self.symbol("_", 0)?,
                Piece::Variable(variable) => self.symbol(names[variable.index()], 0)?,
            };
            self.reduce(&mut stack, symbol);
        }
        self.spend(0).map(|()| Term(stack[0]))
    }

    /// Replaces a symbol's operands, on top of a stack, with the term.
    fn reduce(&mut self, stack: &mut Vec<Id>, symbol: Symbol) {
        let first = stack.len() - self.alphabet.arity(symbol);
        let id = self.build(symbol, &stack[first..]);
        stack.truncate(first);
        stack.push(id);
    }
}
