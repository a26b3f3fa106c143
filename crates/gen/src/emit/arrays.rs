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
    halves(out, name, "u16", all, |&number| [number]);
}

pub fn words(out: &mut String, name: &str, all: &[u32]) {
    halves(out, name, "u32", all, |&word| [word as u16, (word >> 16) as u16]);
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

/// [`data`] for entries that are made of 16-bit numbers.
pub fn halves<T, const COUNT: usize>(
    out: &mut String,
    name: &str,
    ty: &str,
    all: &[T],
    parts: impl Fn(&T) -> [u16; COUNT],
) {
    data(out, name, ty, all.len(), all.iter().flat_map(parts).flat_map(u16::to_le_bytes));
}

/// An array whose entries a function makes of numbers.
pub fn calls<T, N: Into<u32>, const COUNT: usize>(
    out: &mut String,
    name: &str,
    ty: &str,
    function: &str,
    all: &[T],
    arguments: impl Fn(&T) -> [N; COUNT],
) {
    list(out, name, ty, all, |out, entry| call(out, function, arguments(entry).map(N::into)));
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

pub fn call<const COUNT: usize>(out: &mut String, function: &str, arguments: [u32; COUNT]) {
    out.push_str(function);
    for (position, argument) in arguments.into_iter().enumerate() {
        match position {
            0 => out.push('('),
            _ => out.push_str(", "),
        }
        number(out, argument);
    }
    out.push(')');
}

/// Numbers are most of the output, and `format!` takes ten times as long over one.
pub fn number(out: &mut String, number: u32) {
    match char::from_digit(number, 10) {
        Some(digit) => out.push(digit),
        None => out.push_str(itoa::Buffer::new().format(number)),
    }
}
