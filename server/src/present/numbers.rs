//! Numbers, with no more digits than are known.

use std::time::Duration;

use stoklaim_checker::Quantity;

pub(super) const DIGITS: usize = 6;
/// As many as a double always holds.
pub(super) const ALL_DIGITS: usize = 15;

pub fn number(value: f64) -> String {
    rounded(value, DIGITS)
}

/// To `digits` significant digits, with no zeros at the end of a fraction.
pub(super) fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let (mantissa, _) = scientific.split_once('e').unwrap_or_default();
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
            .to_owned()
    };
    match exponent(&scientific) {
        power if power < -4 || power >= digits as i32 => format!("{}e{power}", trimmed(mantissa)),
        power => trimmed(&format!("{value:.*}", (digits as i32 - 1 - power) as usize)),
    }
}

fn exponent(scientific: &str) -> i32 {
    scientific.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
}

/// The worth of the last of `digits` significant digits.
fn unit(value: f64, digits: usize) -> f64 {
    format!("1e{}", exponent(&format!("{value:e}")) + 1 - digits as i32).parse().unwrap_or(0.0)
}

/// How many digits of the value lie within one unit of the last from both bounds. None do if the
/// bounds leave even its size open, as `[0, 2]` does for 1.
pub(super) fn justified_digits(&Quantity { value, lower, upper }: &Quantity) -> usize {
    if lower == upper {
        return ALL_DIGITS;
    }
    let error = (upper - value).max(value - lower);
    let is_known = |&digits: &usize| {
        value.is_finite() && error < value.abs() / 2.0 && error <= unit(value, digits)
    };
    (1..=ALL_DIGITS).take_while(is_known).count()
}

/// `[lower, upper]`, rounded outwards so that it still holds the true value.
pub fn bounds(quantity: &Quantity) -> String {
    let digits = (justified_digits(quantity) + 2).clamp(3, 10);
    let outwards = |bound: f64, direction: f64| {
        let text = rounded(bound, digits);
        let shown: f64 = text.parse().unwrap_or(bound);
        let is_inside = if direction < 0.0 { shown > bound } else { shown < bound };
        if is_inside { rounded(shown + direction * unit(bound, digits), digits) } else { text }
    };
    format!("[{}, {}]", outwards(quantity.lower, -1.0), outwards(quantity.upper, 1.0))
}

/// Such as `1 state` or `12,345 states`.
pub fn count(count: usize, noun: &str) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    format!("{digits} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn duration(elapsed: Duration) -> String {
    match elapsed.as_millis() {
        millis @ ..1_000 => format!("{} ms", millis.max(1)),
        ..100_000 => format!("{:.1} s", elapsed.as_secs_f64()),
        _ => format!("{} min {} s", elapsed.as_secs() / 60, elapsed.as_secs() % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_significant_digits() {
        let values = [
            0.010052823,
            0.000316516,
            1.5e-7,
            0.99999996,
            100.0,
            999999.7,
            -2.5,
            -0.0,
            f64::INFINITY,
        ];
        assert_eq!(
            values.map(number),
            ["0.0100528", "0.000316516", "1.5e-7", "1", "100", "1e6", "-2.5", "0", "inf"]
        );
    }

    #[test]
    fn bounds_round_outwards() {
        assert_eq!(
            bounds(&Quantity { value: 0.5, lower: 0.12399, upper: 0.87601 }),
            "[0.123, 0.877]"
        );
        assert_eq!(
            bounds(&Quantity { value: 0.5, lower: 0.99999, upper: 1.00001 }),
            "[0.999, 1.01]"
        );
        assert_eq!(bounds(&Quantity { value: 5.0, lower: 0.0, upper: f64::INFINITY }), "[0, inf]");
    }

    #[test]
    fn counts_have_commas() {
        assert_eq!(
            [1, 999, 1000, 1234567].map(|n| count(n, "x")),
            ["1 x", "999 xs", "1,000 xs", "1,234,567 xs"]
        );
    }
}
