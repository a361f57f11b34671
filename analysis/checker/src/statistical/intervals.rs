//! Confidence intervals for a mean. `risk` is the chance, on both sides together, that one misses.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::factorial::ln_binomial;

use crate::interval::Interval;

/// The normal approximation is not trusted until this many samples lie on each side of the mean.
const FEWEST_EACH_SIDE: f64 = 30.0;

/// With more samples, Student's distribution is as good as normal.
const MOST_FOR_STUDENT: f64 = 1e4;

/// What is kept of some samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summary {
    pub count: f64,
    pub mean: f64,
    /// The sum of the squared distances from the mean.
    spread: f64,
    /// The least and the greatest sample, each with how often it came.
    extremes: [(f64, f64); 2],
}

impl Summary {
    pub(super) const EMPTY: Summary = Summary {
        count: 0.0,
        mean: 0.0,
        spread: 0.0,
        extremes: [(f64::INFINITY, 0.0), (f64::NEG_INFINITY, 0.0)],
    };

    pub(super) fn of(sample: f64) -> Summary {
        Summary { count: 1.0, mean: sample, spread: 0.0, extremes: [(sample, 1.0); 2] }
    }

    pub(super) fn zeros(count: f64) -> Summary {
        let some = Summary { count, mean: 0.0, spread: 0.0, extremes: [(0.0, count); 2] };
        if count > 0.0 { some } else { Summary::EMPTY }
    }

    pub(super) fn merge(self, other: Summary) -> Summary {
        let (count, gap) = (self.count + other.count, other.mean - self.mean);
        let share = if count == 0.0 { 0.0 } else { other.count / count };
        let extremes = [0, 1].map(|end| match (self.extremes[end], other.extremes[end]) {
            (a, b) if a.0 == b.0 => (a.0, a.1 + b.1),
            (a, b) => {
                if (a.0 < b.0) == (end == 0) {
                    a
                } else {
                    b
                }
            }
        });
        Summary {
            count,
            mean: self.mean + gap * share,
            spread: self.spread + other.spread + gap * gap * self.count * share,
            extremes,
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        self.extremes[0].0 == self.extremes[1].0
    }

    fn variance(&self) -> f64 {
        self.spread / (self.count - 1.0)
    }

    /// The exact interval of Clopper and Pearson, for samples that are 0 or 1. So many of the zeros
    /// may be `unknown`, and then count as ones for the upper end.
    pub(super) fn proportion(&self, unknown: u64, risk: f64) -> Interval {
        let (runs, hits) = (self.count as u64, (self.mean * self.count).round() as u64);
        Interval::between(
            least_chance(hits, runs, risk / 2.0),
            1.0 - least_chance(runs - hits - unknown, runs, risk / 2.0),
        )
    }

    /// The empirical Bernstein bound of Maurer and Pontil, for samples that cannot leave a range.
    pub(super) fn bounded(&self, range: Interval, risk: f64) -> Interval {
        if self.count < 2.0 {
            return range;
        }
        let (width, strictness) = (range.upper.at - range.lower.at, (4.0 / risk).ln());
        let margin = (2.0 * self.variance() * strictness / self.count).sqrt()
            + 7.0 * width * strictness / (3.0 * (self.count - 1.0));
        range.meet(Interval::between(self.mean - margin, self.mean + margin))
    }

    /// Half the width of the interval that would be right if the samples were normal.
    pub(super) fn margin(&self, risk: f64) -> f64 {
        let level = 1.0 - risk / 2.0;
        let quantile = match StudentsT::new(0.0, 1.0, self.count - 1.0) {
            Ok(student) if self.count < MOST_FOR_STUDENT => student.inverse_cdf(level),
            _ => Normal::standard().inverse_cdf(level),
        };
        quantile * (self.variance() / self.count).sqrt()
    }

    /// The normal approximation; none while nearly all samples are equal, as they are when what
    /// matters is rare.
    pub(super) fn approximate(&self, range: Interval, risk: f64) -> Option<Interval> {
        let margin = self.margin(risk);
        let is_varied =
            self.extremes.iter().all(|&(_, times)| self.count - times >= FEWEST_EACH_SIDE);
        (is_varied && margin.is_finite())
            .then(|| range.meet(Interval::between(self.mean - margin, self.mean + margin)))
    }
}

/// The least chance of success under which this many hits or more have probability `risk`.
fn least_chance(hits: u64, runs: u64, risk: f64) -> f64 {
    let tail = |chance: f64| {
        let first = ln_binomial(runs, hits)
            + hits as f64 * chance.ln()
            + (runs - hits) as f64 * (-chance).ln_1p();
        let (mut term, mut sum) = (first.exp(), 0.0);
        for count in hits..=runs {
            sum += term;
            term *= (runs - count) as f64 / (count + 1) as f64 * chance / (1.0 - chance);
            if term <= sum * 1e-17 {
                break;
            }
        }
        sum
    };
    let (mut low, mut high) = (0.0, hits as f64 / runs as f64);
    while high - low > high * 1e-12 {
        let middle = (low + high) / 2.0;
        if tail(middle) < risk { low = middle } else { high = middle }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(samples: impl IntoIterator<Item = f64>) -> Summary {
        samples.into_iter().map(Summary::of).fold(Summary::EMPTY, Summary::merge)
    }

    #[test]
    fn proportions_match_the_closed_forms() {
        let (lower, upper) = summary([0.0; 100]).proportion(0, 0.05).ends();
        assert_eq!(lower, 0.0);
        assert!((upper - (1.0 - 0.025f64.powf(0.01))).abs() < 1e-9);
        // With one hit in two runs, the tail is 1 - (1 - p)^2.
        let (lower, upper) = summary([0.0, 1.0]).proportion(0, 0.05).ends();
        assert!(
            (lower - (1.0 - 0.975f64.sqrt())).abs() < 1e-9
                && (upper - 0.975f64.sqrt()).abs() < 1e-9
        );
    }

    #[test]
    fn a_rare_event_gets_no_normal_interval() {
        let rare = summary((0..10_000).map(|index| f64::from(u8::from(index < 3))));
        assert_eq!(rare.approximate(Interval::EVERYTHING, 0.05), None);
        let even = summary((0..10_000).map(|index| f64::from(index % 2)));
        let (lower, upper) = even.approximate(Interval::EVERYTHING, 0.05).unwrap().ends();
        assert!((upper - lower - 2.0 * 1.959964 * 0.005).abs() < 1e-5);
    }
}
