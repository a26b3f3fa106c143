//! Tells a file in some other tool's format from one of ours with a mistake in it.
//!
//! Many tools took burg's `%term` and `name: tree`, and went on differently. Read as burg, such a
//! file has an error in every rule, and none says what is wrong. So a file that could not be read is
//! searched for signs of another dialect: a word that only another tool has, or rules most of which
//! end as no rule of burg, iburg or lburg does.

use crate::diagnostic::Diagnostic;
use crate::read::burg::c::tokens::{Token, tokens};
use crate::source::{FileId, Span};

/// What a line may start with, and whose it is. `%token` is not here, being a likely slip for `%term`.
const WORDS: [(&[&str], &str); 10] = [
    (&["%declare"], "olive"),
    (&["%include"], "pburg"),
    (&["%termprefix"], "monoburg or ML-Burg"),
    (&["%ruleprefix", "%sig"], "ML-Burg"),
    (&["%head", "%tail"], "ocamlburg"),
    (&["%union", "%left", "%right", "%nonassoc", "%define"], "yacc or Bison"),
    (&["INodeType", "INodeAdapter", "ReturnType", "BURMProperty"], "JBurg"),
    (&["(rule", "(decl"], "ISLE"),
    (&["(define_insn", "(define_expand"], "GCC's machine descriptions"),
    (&["def : Pat", "def: Pat", "multiclass", "defm"], "TableGen"),
];

/// A dialect takes this many rules that end as another tool's do, or one more that end in any way
/// but ours. Fewer are taken for mistakes.
const FOREIGN_RULES: usize = 2;

/// What follows a rule's tree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// It starts as one of ours does.
    Ours,
    /// With what it is like.
    Foreign(&'static str),
    Unknown,
}

/// The one error for a file that could not be read, if it is in another dialect. `is_burg` says
/// that it was not read as RON, whose fields look like rules.
pub fn recognise(file: FileId, text: &str, is_burg: bool) -> Option<Diagnostic> {
    let (start, end, sign) = foreign_word(text).or_else(|| foreign_rule(text, is_burg))?;
    let message = format!("this grammar is in another dialect, which bursar does not read: {sign}");
    let help = "bursar reads RON, burg's and iburg's `reg: ADD(reg, con) = 7 (1);`, \
                and lburg's `reg: ADD(reg, con) \"template\" 1`";
    Some(Diagnostic::error(Span { file, start, end }, message).help(help.to_owned()))
}

/// Each line less its indent, with its place. Those of comments and of `%{ %}` are left out.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let (mut end, mut closer) = (0, None);
    text.split_inclusive('\n').filter_map(move |whole| {
        end += whole.len();
        let (line, was_open) = (whole.trim_start(), closer.is_some());
        let pairs = [("%{", "%}"), ("/*", "*/")];
        let opened = || pairs.iter().find(|pair| line.starts_with(pair.0)).map(|pair| pair.1);
        closer = closer.or_else(opened).filter(|closer| !line.contains(closer));
        (!was_open).then(|| (end - line.len(), line.trim_end()))
    })
}

/// The lines before a second `%%`, after which a file of ours may hold anything.
fn grammar_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut separators = 0;
    lines(text).take_while(move |(_, line)| {
        separators += usize::from(line.starts_with("%%"));
        separators < 2
    })
}

fn in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn has_separator(text: &str) -> bool {
    lines(text).any(|(_, line)| line.starts_with("%%"))
}

fn foreign_word(text: &str) -> Option<(usize, usize, String)> {
    // Beside a directive of ours, any other word may be the name of a terminal or a nonterminal.
    let has_directives = has_separator(text);
    grammar_lines(text).find_map(|(start, line)| {
        let starts = |word: &&&str| {
            let after = line.strip_prefix(**word).filter(|after| !after.starts_with(in_name));
            after.is_some_and(|after| !after.trim_start().starts_with(':'))
                && (word.starts_with('%') || !has_directives)
        };
        let (word, tool) =
            WORDS.iter().find_map(|(words, tool)| Some((words.iter().find(starts)?, tool)))?;
        Some((start, start + word.len(), format!("it has `{word}`, as in {tool}")))
    })
}

fn foreign_rule(text: &str, is_burg: bool) -> Option<(usize, usize, String)> {
    let is_all_rules = is_burg && !has_separator(text);
    let rules =
        grammar_lines(text).skip_while(|(_, line)| !is_all_rules && !line.starts_with("%%"));
    let mut open_braces = 0usize;
    let endings = rules.filter_map(|(start, line)| {
        // An action may hold `default: break;`, which is no rule.
        let is_action = open_braces > 0 && !text[..start].ends_with('\n');
        for token in code(line) {
            open_braces += usize::from(token.text == "{");
            open_braces = open_braces.saturating_sub((token.text == "}").into());
        }
        let (has_colon, after) = after_tree(line).filter(|_| !is_action)?;
        let ending = match has_colon {
            true => ending(&text[start + line.len() - after.len()..]),
            false => Ending::Foreign("something other than `:` before the tree"),
        };
        Some((start, start + line.len(), ending))
    });
    let endings = Vec::from_iter(endings);
    let count = |wanted| endings.iter().filter(|rule| rule.2 == wanted).count();
    let (ours, unknown) = (count(Ending::Ours), count(Ending::Unknown));
    let others = endings.len() - ours;
    if others <= ours || others < FOREIGN_RULES + usize::from(unknown > 0) {
        return None;
    }
    let foreign = endings.iter().find_map(|&(start, end, ending)| match ending {
        Ending::Foreign(sign) => Some((start, end, format!("its rules have {sign}"))),
        _ => None,
    });
    foreign.or_else(|| {
        let &(start, end, _) = endings.iter().find(|rule| rule.2 == Ending::Unknown)?;
        let sign = "its rules have neither burg's `= number` nor lburg's template";
        Some((start, end, sign.to_owned()))
    })
}

fn code(line: &str) -> impl Iterator<Item = Token<'_>> {
    tokens(line, 0).take_while(|token| token.text != "#")
}

/// Of a line that starts with `name: tree` or the like: whether it has that colon, and the rest.
fn after_tree(line: &str) -> Option<(bool, &str)> {
    let after_name = line.trim_start_matches(in_name);
    let (mark, tree) = ["::=", ":=", ":", "<-", "-> ", "=>"]
        .iter()
        .find_map(|&mark| Some((mark, after_name.trim_start().strip_prefix(mark)?.trim_start())))?;
    if after_name.len() == line.len() || !tree.starts_with(in_name) {
        return None;
    }
    let after_root = tree.trim_start_matches(in_name).trim_start();
    let operands = after_root.strip_prefix('(').map(str::trim_start);
    if operands.is_none_or(|operands| operands.starts_with(|c: char| c.is_ascii_digit())) {
        return Some((mark == ":", after_root));
    }
    let mut depth = 0;
    let close = after_root.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    });
    close.map(|close| (mark == ":", &after_root[close + 1..]))
}

/// Judges the text after a rule's tree by its first line that is not blank, and by how the next starts.
fn ending(after: &str) -> Ending {
    let line = after.trim_start().lines().next().unwrap_or("");
    let is_same_line = !after[..after.len() - after.trim_start().len()].contains('\n');
    let is_before_brace = after.trim_start()[line.len()..].trim_start().starts_with('{');
    let starts_number = |text: &str| text.trim_start().starts_with(|c: char| c.is_ascii_digit());
    // A cost in the wrong brackets is no action.
    let action = code(line).find(|open| open.text == "{" && !starts_number(&line[open.end()..]));
    match line.split_at_checked(1) {
        Some(("#", rest)) if is_same_line && (starts_number(rest) || rest.contains('#')) => {
            Ending::Foreign("`# cost # action`, as in bfe")
        }
        Some(("{", rest)) if rest.contains("$cost") => {
            Ending::Foreign("`{ cost } = { action }`, as in olive")
        }
        Some(("|", _)) => Ending::Foreign("alternatives after `|`, as in yacc"),
        _ if action.is_some() || is_before_brace => {
            Ending::Foreign("code in braces, as in olive, pburg, monoburg and yacc")
        }
        Some(("=", rest)) if rest.trim_start().starts_with(|c: char| c.is_ascii_alphabetic()) => {
            Ending::Unknown
        }
        Some(("=", _)) if code(line).any(|token| token.text.starts_with('"')) => {
            Ending::Foreign("both burg's number and a template")
        }
        Some(("=" | "\"" | ";" | "(" | "/", _)) => Ending::Ours,
        _ => Ending::Unknown,
    }
}
