//! Large arrays as strings of bytes.
//!
//! rustc takes about as long over one number in an array as over a whole line of a string. So
//! generated code has its large arrays as little-endian bytes, and [`unpack`]s them as it is compiled.

use super::layout::{
    Binding, Conditions, OperatorEntry, Path, Production, Row, RuleEntry, State, Transition,
};

/// A type that is only unsigned integers. It cannot be named outside this crate.
///
/// # Safety
/// Any bytes must be a value of it.
#[expect(unsafe_code, reason = "`unpack` relies on it")]
pub unsafe trait Integers: Copy {
    /// The bytes of each, in order.
    const WIDTHS: &[usize];
}

macro_rules! integers {
    ($($ty:ty: $widths:expr),*) => {$(
        #[expect(unsafe_code, reason = "each of these is `repr(C)`, or an integer")]
        // SAFETY: its fields are integers of these widths, with no padding.
        unsafe impl Integers for $ty {
            const WIDTHS: &[usize] = &$widths;
        }

        const _: () = assert!(sum(&$widths) == size_of::<$ty>());
    )*};
}

const fn sum(widths: &[usize]) -> usize {
    match widths {
        [] => 0,
        [first, rest @ ..] => *first + sum(rest),
    }
}

integers!(u8: [1], u16: [2], u32: [4], Path: [4], State: [2, 2], Row: [2, 2]);
integers!(Transition: [4, 2, 2], OperatorEntry: [4, 2, 2, 4], Conditions: [4; 6], Binding: [4; 4]);
integers!(Production: [2, 2, 4, 4, 4], RuleEntry: [2, 2, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4]);

/// The array that has these little-endian bytes.
#[expect(unsafe_code, reason = "to decode them one by one would take rustc longer than numbers do")]
pub const fn unpack<T: Integers, const LEN: usize, const BYTES: usize>(
    mut bytes: [u8; BYTES],
) -> [T; LEN] {
    assert!(BYTES == size_of::<[T; LEN]>());
    if cfg!(target_endian = "big") {
        reverse_each(&mut bytes, T::WIDTHS);
    }
    // SAFETY: the sizes are equal, and any bytes are a `T`.
    unsafe { core::mem::transmute_copy(&bytes) }
}

/// Turns round each integer of an array whose entries have these widths.
const fn reverse_each(mut bytes: &mut [u8], widths: &[usize]) {
    let mut count = 0;
    while !bytes.is_empty() {
        let integer;
        (integer, bytes) = bytes.split_at_mut(widths[count % widths.len()]);
        integer.reverse();
        count += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_in_order_and_little_endian() {
        let mut bytes = [1, 2, 3, 4, 5, 6, 7, 8];
        assert_eq!(
            unpack::<Transition, 1, 8>(bytes),
            [Transition { theta: 0x0403_0201, mu: [0x0605, 0x0807] }]
        );
        assert_eq!(unpack::<State, 1, 4>([1, 2, 3, 4]), [State { class: 0x0201, choice: 0x0403 }]);
        assert_eq!(unpack::<Row, 1, 4>([1, 2, 3, 4]), [Row { template: 0x0201, own: 0x0403 }]);
        reverse_each(&mut bytes, Transition::WIDTHS);
        assert_eq!(bytes, [4, 3, 2, 1, 6, 5, 8, 7]);
    }
}
