//! Numbers as a grammar or a tree writes them. Each stands for a constant of 64 bits.

/// A number as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    /// From the least signed number of 64 bits to the greatest unsigned one.
    Integer(i128),
    /// A float's bits. Those of an `f32` are the low half.
    Float(u64),
}

impl Number {
    /// `12`, `-0x80`, `1_000`, `1.5`, `2e-3` or `1.5f32`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replace('_', "");
        let (sign, digits) = text.strip_prefix('-').map_or((1, &*text), |digits| (-1, digits));
        let magnitude = match digits.strip_prefix("0x") {
            Some(hex) => u64::from_str_radix(hex, 16),
            None if digits.contains(['.', 'e', 'f']) => return float(&text, digits),
            None => digits.parse(),
        };
        let value = sign * i128::from(magnitude.ok()?);
        (value >= i64::MIN.into()).then_some(Self::Integer(value))
    }

    /// The constant that has its bits.
    pub fn bits(self) -> i64 {
        match self {
            Self::Integer(value) => value as i64,
            Self::Float(bits) => bits.cast_signed(),
        }
    }
}

fn float(text: &str, digits: &str) -> Option<Number> {
    if !digits.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let bits = match text.strip_suffix("f32") {
        Some(text) => text.parse().ok().filter(|x: &f32| x.is_finite())?.to_bits().into(),
        None => {
            let text = text.strip_suffix("f64").unwrap_or(text);
            text.parse().ok().filter(|x: &f64| x.is_finite())?.to_bits()
        }
    };
    Some(Number::Float(bits))
}

/// The constant that a signed number, an unsigned number or a float stands for.
pub fn integer(text: &str) -> Option<i64> {
    Number::parse(text).map(Number::bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_writing_some_bits_gives_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = [0, 1 << 63, u64::MAX, 1.5f64.to_bits(), 0x1f32, 0x1e5];
        for bits in edges.into_iter().chain((0..500).map(|_| rng.u64(..))) {
            let (signed, double) = (bits.cast_signed(), f64::from_bits(bits));
            let mut texts = vec![signed.to_string(), bits.to_string(), format!("{bits:#x}")];
            if double.is_finite() {
                texts.extend([format!("{double:?}"), format!("{double:e}f64")]);
            }
            texts.iter().for_each(|text| assert_eq!(integer(text), Some(signed), "{text}"));
            let single = f32::from_bits(bits as u32);
            let expected = single.is_finite().then_some(i64::from(bits as u32));
            assert_eq!(integer(&format!("{single:?}f32")), expected);
        }
    }

    #[test]
    fn what_no_constant_holds_is_refused() {
        let large = ["0x1_0000_0000_0000_0000", "-0x8000_0000_0000_0001", "1e999", "1e39f32"];
        for text in large.into_iter().chain(["inf", "-inf", "1.5f16", "1.2.3", "0x1.8", "-", ""]) {
            assert_eq!(integer(text), None, "{text}");
        }
    }
}
