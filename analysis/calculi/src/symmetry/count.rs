//! The sizes of orbits, which are quotients of factorials that no integer type could hold.

use std::ops::{Div, Mul};

/// The Mersenne prime 2⁶¹ − 1. No factor of a count is a multiple of it.
const PRIME: u64 = (1 << 61) - 1;

/// A whole number of any size, as its logarithm and its remainder by a large prime. Where the first
/// shows it to be small, the second is the number itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Count {
    log2: f64,
    /// The remainder is this fraction, since dividing remainders takes long.
    above: u64,
    below: u64,
}

fn times(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    let folded = (product as u64 & PRIME) + (product >> 61) as u64;
    if folded >= PRIME { folded - PRIME } else { folded }
}

fn power(mut base: u64, mut exponent: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = times(result, base);
        }
        base = times(base, base);
        exponent /= 2;
    }
    result
}

impl Count {
    pub(crate) const ONE: Count = Count { log2: 0.0, above: 1, below: 1 };

    /// The number must be positive.
    pub(crate) fn new(number: usize) -> Count {
        Count { log2: (number as f64).log2(), above: number as u64, below: 1 }
    }

    /// The factorials of 0 to `last`.
    pub(crate) fn factorials(last: usize) -> Vec<Count> {
        let mut factorials = vec![Count::ONE];
        for number in 1..=last {
            factorials.push(factorials[number - 1] * Count::new(number));
        }
        factorials
    }

    pub(crate) fn pow(self, exponent: u32) -> Count {
        Count {
            log2: self.log2 * f64::from(exponent),
            above: power(self.above, exponent.into()),
            below: power(self.below, exponent.into()),
        }
    }

    pub fn log2(self) -> f64 {
        self.log2
    }

    /// None above 2⁶⁰.
    pub fn exact(self) -> Option<u64> {
        // By Fermat's little theorem, this power is the inverse.
        let by_remainder = || times(self.above, power(self.below, PRIME - 2));
        (self.log2 <= 60.0).then(by_remainder)
    }
}

impl Mul for Count {
    type Output = Count;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "logarithms add")]
    fn mul(self, other: Count) -> Count {
        Count {
            log2: self.log2 + other.log2,
            above: times(self.above, other.above),
            below: times(self.below, other.below),
        }
    }
}

impl Div for Count {
    type Output = Count;

    fn div(self, other: Count) -> Count {
        self * Count { log2: -other.log2, above: other.below, below: other.above }
    }
}

#[cfg(test)]
mod tests {
    use super::Count;

    #[test]
    fn a_small_quotient_of_huge_numbers_is_exact() {
        let factorials = Count::factorials(1000);
        let choose = |n: usize, k: usize| factorials[n] / factorials[k] / factorials[n - k];
        assert_eq!(choose(1000, 3).exact(), Some(166_167_000));
        assert_eq!(choose(60, 30).exact(), Some(118_264_581_564_861_424));
        assert_eq!(choose(1000, 500).exact(), None);
        assert_eq!(Count::new(3).pow(5).exact(), Some(243));
    }
}
