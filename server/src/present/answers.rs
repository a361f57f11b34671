//! An answer in one line.

use stoklaim_checker::{Answer, Outcome, Quantity};
use stoklaim_model::Comparison;

use super::numbers::{ALL_DIGITS, DIGITS, bounds, justified_digits, number, rounded};

/// Whether the interval of an estimate is sure to have its confidence. It says nothing of an answer
/// that is no estimate.
#[derive(Clone, Copy, PartialEq)]
pub enum Assurance {
    Guaranteed,
    Approximate,
}

impl Assurance {
    /// Simulation gives them only as long-run means.
    pub const OF_MEASURES: Assurance = Assurance::Approximate;

    pub fn of(outcome: &Outcome) -> Assurance {
        if outcome.is_approximate() { Assurance::Approximate } else { Assurance::Guaranteed }
    }

    pub fn is_approximate(self, answer: &Answer) -> bool {
        self == Assurance::Approximate && answer.confidence.is_some()
    }

    /// To stand before "estimate".
    pub(super) fn adjective(self) -> &'static str {
        if self == Assurance::Approximate { "approximate " } else { "" }
    }
}

/// Such as `✓ 0.0100528 ≤ 0.2`. Its `error` is part of it only where there is nothing else to say.
pub fn answer(answer: &Answer, assurance: Assurance) -> String {
    let text = match (answer.verdict, &answer.quantity, answer.threshold) {
        (Some(holds), Some(quantity), Some((comparison, threshold))) => {
            format!("{} {}", mark(holds), compared(quantity, symbol(comparison, holds), threshold))
        }
        (Some(holds), Some(quantity), None) => format!("{} {}", mark(holds), value(quantity)),
        (Some(holds), None, _) => format!("{} {holds}", mark(holds)),
        (None, Some(quantity), Some((comparison, threshold))) => {
            format!(
                "? undecided: {} {} {}",
                value(quantity),
                symbol(comparison, true),
                written(threshold)
            )
        }
        (None, Some(quantity), None) => value(quantity),
        (None, None, _) => return format!("? {}", answer.error.as_deref().unwrap_or("no answer")),
    };
    match answer.confidence {
        Some(confidence) => {
            let adjective = assurance.adjective();
            format!("{text} ({adjective}estimate, {}% confidence)", written(confidence * 100.0))
        }
        None => text,
    }
}

/// The value, unless the work was cut short before even one digit of it was known. An estimate is a
/// mean of samples, which tells something wherever it has an interval.
pub fn known_value(answer: &Answer) -> Option<f64> {
    let is_known = |quantity: &Quantity| {
        let is_bounded = quantity.lower.is_finite() && quantity.upper.is_finite();
        justified_digits(quantity) > 0
            || is_bounded && (answer.error.is_none() || answer.confidence.is_some())
    };
    answer.quantity.filter(is_known).map(|quantity| quantity.value)
}

/// Which way a value has moved, such as `↑ 22%`. It is given only where the bounds prove it, and
/// the amount only where they fix its two digits.
pub fn movement(old: &Answer, new: &Answer) -> Option<String> {
    let (old, new) = (old.quantity?, new.quantity?);
    let arrow = match () {
        () if new.lower > old.upper => '↑',
        () if new.upper < old.lower => '↓',
        () => return None,
    };
    let per_cent = |from: f64, to: f64| 100.0 * (to / from - 1.0).abs();
    let ends = [per_cent(old.lower, new.upper), per_cent(old.upper, new.lower)];
    let is_known = old.lower > 0.0 && new.lower >= 0.0 && (ends[0] / ends[1] - 1.0).abs() < 0.01;
    if !is_known {
        return Some(arrow.into());
    }
    let factor = new.value / old.value;
    let two_digits = |amount| rounded(amount, 2).parse().map_or_else(|_| String::new(), number);
    Some(match factor {
        2.0.. => format!("{arrow} ×{}", two_digits(factor)),
        // A fall of 99.9% would read as one of 100%.
        f64::MIN_POSITIVE..=0.5 => format!("{arrow} ÷{}", two_digits(factor.recip())),
        _ => format!("{arrow} {}%", two_digits(per_cent(old.value, new.value))),
    })
}

fn mark(holds: bool) -> char {
    if holds { '✓' } else { '✗' }
}

/// The comparison if it `holds`, and else its opposite, so that what is shown is true.
fn symbol(comparison: Comparison, holds: bool) -> char {
    let (yes, no) = match comparison {
        Comparison::Less => ('<', '≥'),
        Comparison::LessOrEqual => ('≤', '>'),
        Comparison::Greater => ('>', '≤'),
        Comparison::GreaterOrEqual => ('≥', '<'),
        Comparison::Equal => ('=', '≠'),
        Comparison::NotEqual => ('≠', '='),
    };
    if holds { yes } else { no }
}

/// A number from the model, which is exact.
pub(super) fn written(value: f64) -> String {
    let (short, long) = (number(value), rounded(value, ALL_DIGITS - 3));
    if short.parse::<f64>() == long.parse() && short.len() < long.len() { short } else { long }
}

fn value(quantity: &Quantity) -> String {
    match justified_digits(quantity) {
        ALL_DIGITS if quantity.value.fract() == 0.0 => written(quantity.value),
        DIGITS.. => number(quantity.value),
        0 => bounds(quantity),
        digits => approximation(quantity, digits),
    }
}

/// Takes more than `digits` where rounding would carry the value out of its bounds.
fn approximation(quantity: &Quantity, digits: usize) -> String {
    let is_inside = |text: &String| {
        text.parse().is_ok_and(|shown| (quantity.lower..=quantity.upper).contains(&shown))
    };
    match (digits..=ALL_DIGITS).map(|digits| rounded(quantity.value, digits)).find(is_inside) {
        Some(shown) => format!("≈{shown} {}", bounds(quantity)),
        None => bounds(quantity),
    }
}

/// Rounding must not turn `0.9999999 < 1` into `1 < 1`: it takes more digits where they are known,
/// or else none.
fn compared(quantity: &Quantity, symbol: char, threshold: f64) -> String {
    let reads_true = |text: &String| {
        text.parse::<f64>().ok().is_none_or(|shown| match symbol {
            '<' => shown < threshold,
            '≤' => shown <= threshold,
            '>' => shown > threshold,
            '≥' => shown >= threshold,
            _ => true,
        })
    };
    let longer =
        (DIGITS + 1..=justified_digits(quantity)).map(|digits| rounded(quantity.value, digits));
    let shown = std::iter::once(value(quantity)).chain(longer).find(reads_true);
    format!("{} {symbol} {}", shown.as_deref().unwrap_or("barely"), written(threshold))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(answer: &Answer) -> String {
        super::answer(answer, Assurance::Guaranteed)
    }

    fn around(value: f64, error: f64) -> Answer {
        Answer {
            quantity: Some(Quantity { value, lower: value - error, upper: value + error }),
            ..Answer::default()
        }
    }

    fn judged(
        verdict: Option<bool>,
        comparison: Comparison,
        threshold: f64,
        rest: Answer,
    ) -> String {
        answer(&Answer { verdict, threshold: Some((comparison, threshold)), ..rest })
    }

    #[test]
    fn digits_follow_the_bounds() {
        assert_eq!(answer(&around(0.123456789, 1e-12)), "0.123457");
        assert_eq!(answer(&around(0.123456789, 5e-4)), "≈0.123 [0.12295, 0.12396]");
        assert_eq!(answer(&around(0.5, 0.5)), "[0, 1]");
        assert_eq!(answer(&around(12345678.0, 0.0)), "12345678");
    }

    #[test]
    fn a_value_lies_within_its_bounds() {
        assert_eq!(answer(&around(0.9525, 0.0182)), "≈0.95 [0.934, 0.971]");
        assert_eq!(answer(&around(-0.14491, 0.0012)), "≈-0.145 [-0.1462, -0.1437]");
    }

    #[test]
    fn there_is_no_value_without_a_digit() {
        let cut_short = |rest| Answer { error: Some("not precise".into()), ..rest };
        assert_eq!(answer(&around(1.0, 1.0)), "[0, 2]");
        assert_eq!(answer(&around(1e-300, 1e-300)), "[0, 2e-300]");
        assert_eq!(known_value(&cut_short(around(1.0, 1.0))), None);
        assert_eq!(known_value(&cut_short(around(1.0, 0.25))), Some(1.0));
        let estimate = |error| {
            known_value(&Answer { confidence: Some(0.99), ..cut_short(around(0.0, error)) })
        };
        assert_eq!([estimate(0.01), estimate(f64::INFINITY)], [Some(0.0), None]);
    }

    #[test]
    fn a_verdict_shows_a_true_comparison() {
        assert_eq!(
            judged(Some(true), Comparison::LessOrEqual, 0.2, around(0.01005282, 1e-9)),
            "✓ 0.0100528 ≤ 0.2"
        );
        assert_eq!(
            judged(Some(false), Comparison::LessOrEqual, 0.2, around(0.3, 1e-9)),
            "✗ 0.3 > 0.2"
        );
        assert_eq!(
            judged(Some(true), Comparison::Less, 1.0, around(0.99999998, 1e-12)),
            "✓ 0.99999998 < 1"
        );
        assert_eq!(
            judged(Some(false), Comparison::GreaterOrEqual, 1.0, around(1.0, 1e-9)),
            "✗ barely < 1"
        );
        assert_eq!(
            judged(None, Comparison::Greater, 0.5, around(0.5, 1e-14)),
            "? undecided: 0.5 > 0.5"
        );
    }

    #[test]
    fn a_movement_is_shown_as_far_as_the_bounds_prove_it() {
        let moved = |old, new, error| movement(&around(old, error), &around(new, error));
        assert_eq!(moved(0.5, 0.61, 1e-9).unwrap(), "↑ 22%");
        assert_eq!(moved(0.5, 0.4994, 1e-9).unwrap(), "↓ 0.12%");
        assert_eq!(moved(0.001, 0.123, 1e-9).unwrap(), "↑ ×120");
        assert_eq!(moved(0.3, 0.1, 1e-9).unwrap(), "↓ ÷3");
        assert_eq!(moved(0.0, 0.1, 0.0).unwrap(), "↑");
        assert_eq!(moved(1.0, f64::INFINITY, 0.0).unwrap(), "↑");
        assert_eq!(moved(0.5, 0.6, 0.04).unwrap(), "↑");
        assert_eq!(moved(0.5, 0.6, 0.06), None);
    }

    #[test]
    fn an_estimate_is_marked() {
        assert!(
            answer(&Answer { confidence: Some(0.99), ..around(0.5, 0.0) })
                .ends_with("(estimate, 99% confidence)")
        );
    }
}
