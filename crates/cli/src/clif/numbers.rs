//! Refuses entity numbers that would exhaust memory.
//!
//! Cranelift's reader makes room for every number below the highest, in each function, so one short
//! line can ask for gigabytes.

const PREFIXES: [&str; 11] =
    ["v", "block", "ss", "dss", "dt", "gv", "fn", "sig", "const", "region", "userextname"];
/// How much room a file may ask for beyond four entries for each of its bytes.
const SPARE: u64 = 1 << 21;

/// The line at which the room asked for passes the limit, and a message.
pub fn check(text: &str) -> Option<(usize, String)> {
    let (limit, mut total, mut highest) =
        (SPARE + 4 * text.len() as u64, 0u64, [0; PREFIXES.len()]);
    for (line, number) in text.lines().zip(1..) {
        let code = line.split(';').next().unwrap_or(line);
        for word in code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '%') {
            if word == "function" {
                highest.fill(0);
            }
            let (prefix, digits) =
                word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
            let Some((kind, value)) =
                PREFIXES.iter().position(|&known| known == prefix).zip(digits.parse::<u64>().ok())
            else {
                continue;
            };
            total = total.saturating_add(value.saturating_sub(highest[kind]));
            highest[kind] = highest[kind].max(value);
            if total > limit {
                return Some((
                    number,
                    format!(
                        "`{word}` is numbered too high: the highest numbers of all functions may add up to {limit} in a file of this size"
                    ),
                ));
            }
        }
    }
    None
}
