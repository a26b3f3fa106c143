//! Sets of constants as they are written: `1 | 4..=8 | name`.
//!
//! A number above the greatest signed one stands for the negative constant with the same bits, so
//! an unsigned range may be two intervals.

use super::resolver::{Resolver, unknown};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens};
use crate::limits::{self, within_limit};
use crate::model::{Number, Ranges};
use bursar_runtime::rewrites::Interval;

const SIGNED: (i128, i128) = (i64::MIN as i128, i64::MAX as i128);
const UNSIGNED: (i128, i128) = (0, u64::MAX as i128);

impl Resolver<'_> {
    pub(super) fn ranges(&self, tokens: &mut Tokens) -> Parsed<Ranges> {
        let mut intervals = Vec::new();
        loop {
            if let Some(name) = tokens.try_word() {
                let known =
                    self.ranges.keys().map(String::as_str).chain(self.model.predicates.names());
                let named = self.ranges.get(&name.text);
                intervals.extend(named.ok_or_else(|| unknown("range", &name, known))?.intervals());
            } else {
                let (low, high) = range(tokens)?;
                let halves = [(low, high.min(SIGNED.1)), (low.max(SIGNED.1 + 1), high)];
                let halves = halves.into_iter().filter(|(low, high)| low <= high);
                intervals.extend(halves.map(|(low, high)| (low as i64, high as i64)));
            }
            within_limit(intervals.len(), limits::INTERVALS, tokens.span(), "intervals")?;
            if !tokens.eat("|") {
                return Ok(Ranges::new(intervals));
            }
        }
    }
}

/// The least and the greatest number of `5`, `0..8`, `0..=7`, `1..` or `..`.
fn range(tokens: &mut Tokens) -> Parsed<(i128, i128)> {
    let (span, low) = (tokens.span(), tokens.try_number());
    let is_closed = tokens.eat("..=");
    if !is_closed && !tokens.eat("..") {
        let only = low.ok_or_else(|| tokens.expected("a number, a range or a name"))?.bits();
        return Ok((only.into(), only.into()));
    }
    let high = tokens.try_number();
    if is_closed && high.is_none() {
        return Err(tokens.expected("a number"));
    }
    let exact = |bound| match bound {
        Number::Integer(value) => Ok(value),
        Number::Float(_) => Err(Diagnostic::error(span, "a float cannot be the end of a range")
            .note("it stands for its bits, whose order is not that of floats")),
    };
    let (low, high) = (low.map(exact).transpose()?, high.map(exact).transpose()?);
    let (least, greatest) = if low.max(high) > Some(SIGNED.1) { UNSIGNED } else { SIGNED };
    let (low, high) =
        (low.unwrap_or(least), high.map_or(greatest, |end| end - i128::from(!is_closed)));
    if low > high {
        return Err(Diagnostic::error(span, "this range is empty"));
    }
    if low < 0 && high > SIGNED.1 {
        let error = Diagnostic::error(span, "this range starts as signed and ends as unsigned");
        return Err(error.help("write two ranges, with `|` between".to_owned()));
    }
    Ok((low, high))
}

/// A set of constants as the runtime reads it.
pub(super) fn intervals(ranges: &Ranges) -> Vec<Interval> {
    ranges.intervals().iter().map(|&(low, high)| Interval(low, high)).collect()
}
