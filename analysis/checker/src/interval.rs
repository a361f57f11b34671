//! Arithmetic on numbers that are known only to lie between two others.

use stoklaim_model::{Arithmetic, Comparison, Function};

/// One end of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct End {
    pub at: f64,
    /// The value is known not to be this end. That is how `P>0` is true of a probability too small
    /// for a double.
    pub open: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lower: End,
    pub upper: End,
}

impl End {
    fn negated(self) -> End {
        End { at: -self.at, ..self }
    }

    /// Whether every value up to `self` is below every value from `other` on.
    fn is_below(self, other: End) -> bool {
        self.at < other.at || (self.at == other.at && (self.open || other.open))
    }

    /// The sum of two lower ends, rounded down.
    fn plus(self, other: End) -> End {
        let sum = self.at + other.at;
        if !sum.is_finite() {
            let overflowed = self.at.is_finite() && other.at.is_finite();
            return End {
                at: if sum.is_nan() {
                    f64::NEG_INFINITY
                } else if overflowed {
                    sum.next_down()
                } else {
                    sum
                },
                open: false,
            };
        }
        let part = sum - self.at;
        let lost = (self.at - (sum - part)) + (other.at - part);
        End {
            at: if lost < 0.0 { sum.next_down() } else { sum },
            open: self.open || other.open || lost != 0.0,
        }
    }
}

impl Interval {
    pub(crate) const EVERYTHING: Interval = Interval::between(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const UNIT: Interval = Interval::between(0.0, 1.0);

    pub(crate) const fn between(lower: f64, upper: f64) -> Interval {
        Interval { lower: End { at: lower, open: false }, upper: End { at: upper, open: false } }
    }

    pub(crate) const fn point(at: f64) -> Interval {
        Interval::between(at, at)
    }

    pub(crate) fn ends(self) -> (f64, f64) {
        (self.lower.at, self.upper.at)
    }

    pub(crate) fn is_point(self) -> bool {
        self.lower.at == self.upper.at
    }

    /// Only the answer to a `min` or a `max` over no states is.
    pub(crate) fn is_empty(self) -> bool {
        self.lower.at > self.upper.at
    }

    /// Whether the value is too close to 0 for a double to keep its relative precision.
    pub(crate) fn is_negligible(self) -> bool {
        self.lower.at >= 0.0 && self.upper.at < 1e-260
    }

    pub(crate) fn is_bounded(self) -> bool {
        (self.upper.at - self.lower.at).is_finite()
    }

    pub(crate) fn is_within(self, precision: f64) -> bool {
        let (lower, upper) = self.ends();
        self.is_point() || (self.is_bounded() && upper - lower <= precision * self.middle().abs())
    }

    /// A value to stand for the interval: its middle, or failing that a finite end.
    pub(crate) fn middle(self) -> f64 {
        let (lower, upper) = self.ends();
        let candidates = [lower + (upper - lower) / 2.0, lower, upper];
        candidates.into_iter().find(|value| value.is_finite()).unwrap_or(if self.is_point() {
            lower
        } else {
            0.0
        })
    }

    pub(crate) fn hull(self, other: Interval) -> Interval {
        let least = |a: End, b: End| match a.at.total_cmp(&b.at) {
            _ if a.at == b.at => End { open: a.open && b.open, ..a },
            order => {
                if order.is_lt() {
                    a
                } else {
                    b
                }
            }
        };
        Interval {
            lower: least(self.lower, other.lower),
            upper: least(self.upper.negated(), other.upper.negated()).negated(),
        }
    }

    /// What two intervals that hold the same value have in common.
    pub(crate) fn meet(self, other: Interval) -> Interval {
        let greatest = |a: End, b: End| if a.at > b.at || (a.at == b.at && a.open) { a } else { b };
        Interval {
            lower: greatest(self.lower, other.lower),
            upper: greatest(self.upper.negated(), other.upper.negated()).negated(),
        }
    }

    pub(crate) fn negated(self) -> Interval {
        Interval { lower: self.upper.negated(), upper: self.lower.negated() }
    }

    fn is_positive(self) -> bool {
        End { at: 0.0, open: false }.is_below(self.lower)
    }

    /// Undecided where the intervals allow both answers.
    pub(crate) fn compare(self, comparison: Comparison, other: Interval) -> Option<bool> {
        let less = |a: Interval, b: Interval| {
            if a.upper.is_below(b.lower) {
                Some(true)
            } else {
                (a.lower.at >= b.upper.at).then_some(false)
            }
        };
        let equal = || match (less(self, other), less(other, self)) {
            (Some(true), _) | (_, Some(true)) => Some(false),
            (Some(false), Some(false)) => Some(true),
            _ => None,
        };
        match comparison {
            Comparison::Less => less(self, other),
            Comparison::Greater => less(other, self),
            Comparison::LessOrEqual => less(other, self).map(|truth| !truth),
            Comparison::GreaterOrEqual => less(self, other).map(|truth| !truth),
            Comparison::Equal => equal(),
            Comparison::NotEqual => equal().map(|truth| !truth),
        }
    }

    /// Encloses a function that takes its extremes at the corners. It gives each corner's value,
    /// and whether that is exact; the others are taken to be within two units in the last place.
    fn corners(self, other: Interval, function: impl Fn(f64, f64) -> (f64, bool)) -> Interval {
        let ((a, b), (c, d)) = (self.ends(), other.ends());
        let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| match function(x, y) {
            (value, _) if value.is_nan() => Interval::EVERYTHING,
            (value, true) => Interval::point(value),
            (value, false) => {
                Interval::between(value.next_down().next_down(), value.next_up().next_up())
            }
        });
        corners.into_iter().reduce(Interval::hull).unwrap_or(Interval::EVERYTHING)
    }

    /// Keeps the knowledge that a result is above 0, which rounding down may lose.
    fn positive_if(self, is_positive: bool) -> Interval {
        if is_positive && self.lower.at <= 0.0 {
            Interval { lower: End { at: 0.0, open: true }, ..self }
        } else {
            self
        }
    }

    pub(crate) fn combine(self, operator: Arithmetic, other: Interval) -> Interval {
        let both_positive = self.is_positive() && other.is_positive();
        match operator {
            Arithmetic::Add => {
                let upper = self.upper.negated().plus(other.upper.negated()).negated();
                Interval { lower: self.lower.plus(other.lower), upper }
            }
            Arithmetic::Subtract => self.combine(Arithmetic::Add, other.negated()),
            Arithmetic::Multiply => {
                let product = |x: f64, y: f64| match x == 0.0 || y == 0.0 {
                    true => (0.0, true),
                    false => (x * y, x.is_infinite() || y.is_infinite() || x == 1.0 || y == 1.0),
                };
                self.corners(other, product).positive_if(both_positive)
            }
            Arithmetic::Divide if other.negated().is_positive() => {
                self.negated().combine(operator, other.negated())
            }
            Arithmetic::Divide if other.is_positive() => {
                let quotient = |x: f64, y: f64| match x == 0.0 {
                    true => (0.0, true),
                    false => (x / y.abs(), x.is_infinite() || y.is_infinite() || y == 1.0),
                };
                self.corners(other, quotient)
                    .positive_if(both_positive && other.upper.at.is_finite())
            }
            Arithmetic::Divide => Interval::EVERYTHING,
            Arithmetic::Remainder => self.remainder(other),
        }
    }

    /// It lies between 0 and the divisor.
    fn remainder(self, divisor: Interval) -> Interval {
        let possible = divisor.hull(Interval::point(0.0));
        if divisor.is_point() && divisor.lower.at.is_infinite() {
            // Nothing can be taken off a value of the divisor's sign, and one of the other needs it
            // added once.
            let signed = if divisor.is_positive() { self } else { self.negated() };
            return match signed {
                _ if signed.lower.at >= 0.0 => self,
                _ if signed.negated().is_positive() => divisor,
                _ => possible,
            };
        }
        let times = Interval::apply(Function::Floor, &[self.combine(Arithmetic::Divide, divisor)]);
        if !times.is_point() || !times.lower.at.is_finite() {
            return possible;
        }
        self.combine(Arithmetic::Subtract, times.combine(Arithmetic::Multiply, divisor))
    }

    pub(crate) fn apply(function: Function, arguments: &[Interval]) -> Interval {
        let Some(&first) = arguments.first() else { return Interval::EVERYTHING };
        let (lower, upper) = first.ends();
        let rising = |map: fn(f64) -> f64| first.corners(first, |x, _| (map(x), x.is_infinite()));
        match (function, &arguments[1..]) {
            (Function::Min, rest) => rest.iter().fold(first, |least, &next| {
                let upper = if next.upper.at < least.upper.at { next.upper } else { least.upper };
                Interval { upper, ..least.hull(next) }
            }),
            (Function::Max, _) => {
                let negated: Vec<Interval> =
                    arguments.iter().map(|argument| argument.negated()).collect();
                Interval::apply(Function::Min, &negated).negated()
            }
            (Function::Abs, _) if lower >= 0.0 => first,
            (Function::Abs, _) if upper <= 0.0 => first.negated(),
            (Function::Abs, _) => Interval::between(0.0, upper.max(-lower)),
            (Function::Floor, _) => Interval::between(
                lower.floor(),
                if first.upper.open { upper.ceil() - 1.0 } else { upper.floor() },
            ),
            (Function::Ceil, _) => Interval::apply(Function::Floor, &[first.negated()]).negated(),
            (Function::Sqrt, _) => rising(f64::sqrt).positive_if(first.is_positive()),
            (Function::Exp, _) => rising(f64::exp).positive_if(lower.is_finite()),
            (Function::Log, _) => rising(f64::ln),
            (Function::Pow, &[exponent]) => {
                let at_corners = first.corners(exponent, |x, y| (x.powf(y), x == 0.0 || y == 0.0));
                let is_whole = exponent.is_point() && exponent.lower.at.fract() == 0.0;
                match (lower >= 0.0, is_whole) {
                    (true, _) => at_corners,
                    (_, true) if upper < 0.0 => at_corners,
                    (_, true) if exponent.lower.at >= 0.0 => at_corners.hull(Interval::point(0.0)),
                    _ => Interval::EVERYTHING,
                }
            }
            (Function::Pow, _) => Interval::EVERYTHING,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const TINY: Interval =
        Interval { lower: End { at: 0.0, open: true }, upper: End { at: 1e-300, open: false } };

    #[test]
    fn an_open_end_decides_its_own_threshold() {
        assert_eq!(TINY.compare(Comparison::Greater, Interval::point(0.0)), Some(true));
        assert_eq!(
            Interval::between(0.0, 1e-300).compare(Comparison::Greater, Interval::point(0.0)),
            None
        );
        let almost_one = Interval::point(1.0).combine(Arithmetic::Subtract, TINY);
        assert_eq!(
            almost_one.compare(Comparison::GreaterOrEqual, Interval::point(1.0)),
            Some(false)
        );
        let square = TINY.combine(Arithmetic::Multiply, TINY);
        assert_eq!(square.compare(Comparison::NotEqual, Interval::point(0.0)), Some(true));
    }

    #[test]
    fn a_remainder_by_infinity_has_its_sign() {
        let numbers = [-0.3f64, -0.2, 0.0, 0.2, 0.3];
        for infinity in [f64::INFINITY, f64::NEG_INFINITY] {
            let finite = 5f64.copysign(infinity);
            let wide = Interval::point(finite).hull(Interval::point(infinity));
            for (lower, upper) in
                numbers.iter().flat_map(|&a| numbers.map(|b| (a.min(b), a.max(b))))
            {
                for (divisor, x) in [Interval::point(infinity), wide]
                    .into_iter()
                    .flat_map(|it| [(it, lower), (it, upper)])
                {
                    let found =
                        Interval::between(lower, upper).combine(Arithmetic::Remainder, divisor);
                    let exact = Arithmetic::Remainder.apply(x, infinity).unwrap();
                    assert!(
                        found.lower.at <= exact && exact <= found.upper.at,
                        "{x} % {divisor:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn results_hold_the_value_at_every_inner_point() {
        let mut random = StdRng::seed_from_u64(1);
        let mut draw = || {
            let mut three = [0; 3].map(|_| {
                f64::from(random.random_range(-24..24)) / [1.0, 7.0][random.random_range(0..2)]
            });
            three.sort_by(f64::total_cmp);
            let is_point = random.random_bool(0.3);
            (
                three[1],
                if is_point {
                    Interval::point(three[1])
                } else {
                    Interval::between(three[0], three[2])
                },
            )
        };
        let holds = |interval: Interval, value: Result<f64, String>| {
            value.is_err()
                || value.is_ok_and(|value| interval.lower.at <= value && value <= interval.upper.at)
        };
        for _ in 0..20_000 {
            let ((x, xs), (y, ys)) = (draw(), draw());
            use {Arithmetic::*, Function::*};
            for operator in [Add, Subtract, Multiply, Divide, Remainder] {
                assert!(
                    holds(xs.combine(operator, ys), operator.apply(x, y)),
                    "{xs:?} {operator:?} {ys:?}"
                );
            }
            for function in [Abs, Floor, Ceil, Sqrt, Exp, Log] {
                assert!(
                    holds(Interval::apply(function, &[xs]), function.apply(&[x])),
                    "{function:?} {xs:?}"
                );
            }
            for function in [Min, Max, Pow] {
                assert!(
                    holds(Interval::apply(function, &[xs, ys]), function.apply(&[x, y])),
                    "{function:?} {xs:?} {ys:?}"
                );
            }
        }
    }
}
