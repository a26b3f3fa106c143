//! What a caller and its server say to each other, over a socket. `driver.c` follows this too.
//!
//! All is little-endian 64-bit words, and bytes after a word with their length. `driver.c` sends one
//! word when it has started. A server then answers requests:
//!
//! | request | what follows | answer |
//! | --- | --- | --- |
//! | [`LOAD`] | the image; a count of addresses to fill in; for each its place, an offset in the image, and a library symbol's name or else no bytes | for each address, 0 if no library has it, else 1 |
//! | [`CALL`] | the offsets of the callee and its trampoline; the size of one call's slots; all the slots | an outcome; its detail; the slots, without their length |

use std::io::{self, Read, Write};

pub const LOAD: usize = 0;
pub const CALL: usize = 1;

pub const RETURNED: usize = 0;
/// The detail is the signal.
pub const SIGNALLED: usize = 1;
/// The detail is the status.
pub const EXITED: usize = 2;

pub fn send(mut to: impl Write, words: &[usize], bytes: &[u8]) -> io::Result<()> {
    words.iter().try_for_each(|&word| to.write_all(&(word as u64).to_le_bytes()))?;
    to.write_all(bytes)
}

pub fn receive<const N: usize>(mut from: impl Read) -> io::Result<[usize; N]> {
    let mut words = [[0; 8]; N];
    from.read_exact(words.as_flattened_mut())?;
    Ok(words.map(|word| u64::from_le_bytes(word) as usize))
}
