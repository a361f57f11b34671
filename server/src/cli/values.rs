//! The values of options.

use std::num::NonZeroUsize;
use std::time::Duration;

type Parsed<T> = Result<T, &'static str>;

fn number(text: &str, is_allowed: impl Fn(f64) -> bool, expected: &'static str) -> Parsed<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|&value: &f64| value.is_finite() && is_allowed(value))
        .ok_or(expected)
}

pub fn constant(text: &str) -> Parsed<(String, String)> {
    let parts =
        text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    parts
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or("expected NAME=VALUE, such as N=4")
}

pub fn fraction(text: &str) -> Parsed<f64> {
    number(text, |value| 0.0 < value && value < 1.0, "expected a number between 0 and 1")
}

pub fn time(text: &str) -> Parsed<f64> {
    number(text, |value| value >= 0.0, "expected a number that is not negative")
}

pub fn seconds(text: &str) -> Parsed<Duration> {
    let seconds = number(text, |value| value > 0.0, "expected a number of seconds above 0")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn count(text: &str) -> Parsed<NonZeroUsize> {
    let expected = "expected a whole number above 0, such as 5000 or 1e6";
    NonZeroUsize::new(
        number(&text.replace('_', ""), |value| value.fract() == 0.0, expected)? as usize
    )
    .ok_or(expected)
}

/// Bytes, or a number and a unit. Every unit is a power of 1024.
pub fn size(text: &str) -> Parsed<usize> {
    let expected = "expected a size, such as 512M or 8G";
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].to_ascii_lowercase();
    let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
    let power =
        ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix).ok_or(expected)?;
    Ok((number(digits, |value| value > 0.0, expected)? * 1024f64.powi(power as i32)) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        assert_eq!(
            ["4096", "2k", "1.5GB", "512 MiB"].map(size),
            [Ok(4096), Ok(2048), Ok(3 << 29), Ok(512 << 20)]
        );
        assert!(["", "G", "-1G", "3 bananas", "inf"].into_iter().all(|text| size(text).is_err()));
    }
}
