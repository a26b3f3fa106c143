//! Static arrays and their entries, as text.

use bursar_runtime::layout::Run;

/// The widest that a line of entries gets before its last.
const COLUMNS: usize = 90;

pub fn run(run: Run) -> String {
    format!("r({}, {})", run.start, run.len)
}

/// Writes a static array.
pub fn array<T>(out: &mut String, name: &str, ty: &str, all: &[T], show: impl Fn(&T) -> String) {
    list(out, name, ty, all, |out, entry| out.push_str(&show(entry)));
}

pub fn numbers(out: &mut String, name: &str, all: &[u16]) {
    data(out, name, "u16", all.len(), all.iter().flat_map(|number| number.to_le_bytes()));
}

pub fn words(out: &mut String, name: &str, all: &[u32]) {
    records(out, name, "u32", all, |&word| [word]);
}

/// Writes a static array of `len` entries as their little-endian bytes, which rustc reads far faster.
pub fn data(out: &mut String, name: &str, ty: &str, len: usize, bytes: impl Iterator<Item = u8>) {
    put!(out, "    static {name}: [{ty}; {len}] = ::bursar_runtime::layout::unpack(*b\"\\");
    let mut line_end = out.len() + COLUMNS;
    for byte in bytes {
        if out.len() >= line_end {
            out.push_str("\\\n");
            line_end = out.len() + COLUMNS;
        }
        let digit = |digit: u8| char::from(b"0123456789abcdef"[usize::from(digit)]);
        match byte {
            0 => out.push_str("\\0"),
            b'!'..=b'~' if !matches!(byte, b'"' | b'\\') => out.push(byte.into()),
            _ => out.extend(['\\', 'x', digit(byte >> 4), digit(byte & 15)]),
        }
    }
    put!(out, "\");");
}

/// [`data`] for entries that are made of 32-bit numbers.
pub fn records<T, const COUNT: usize>(
    out: &mut String,
    name: &str,
    ty: &str,
    all: &[T],
    parts: impl Fn(&T) -> [u32; COUNT],
) {
    data(out, name, ty, all.len(), all.iter().flat_map(parts).flat_map(u32::to_le_bytes));
}

/// Two 16-bit fields, as one of the numbers of [`records`].
pub fn pair(first: impl Into<usize>, second: impl Into<usize>) -> u32 {
    (first.into() | second.into() << 16) as u32
}

pub fn list<T>(out: &mut String, name: &str, ty: &str, all: &[T], write: impl Fn(&mut String, &T)) {
    out.push_str(&format!("    static {name}: [{ty}; {}] = [", all.len()));
    let mut line_end = 0;
    for entry in all {
        if out.len() >= line_end {
            line_end = out.len() + COLUMNS;
            out.push_str("\n       ");
        }
        out.push(' ');
        write(out, entry);
        out.push(',');
    }
    put!(out, "\n    ];");
}

/// `format!` takes ten times as long over a number.
pub fn number(out: &mut String, number: u32) {
    match char::from_digit(number, 10) {
        Some(digit) => out.push(digit),
        None => out.push_str(itoa::Buffer::new().format(number)),
    }
}
