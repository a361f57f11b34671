//! Where a search tries next.
//!
//! Only verdicts move the ends of the bracket, so nothing here has to be right for the bounds to
//! hold. The values that were compared are interpolated to say where the verdict will turn, and as
//! in Brent's method the bracket is halved whenever that stops gaining.

use super::Gauge;
use crate::interval::Interval;

/// The ratio between neighbouring times of the first pass, and how many times it has at most. With
/// these, interpolation nearly always finds the turn closely enough for a second pass to enclose it.
const GRID_RATIO: f64 = 1.06;
const GRID_POINTS: i32 = 256;
/// The times of a later pass: so many on each side of the estimate at even distances, and then ever
/// further apart.
const CLUSTER_POINTS: i32 = 24;
const CLUSTER_GROWTH: f64 = 2.0;
/// How many samples are interpolated, where they are few and where they are dense.
const SPARSE_ORDER: usize = 4;
const DENSE_ORDER: usize = 8;
/// How far from the estimate a trial is, as a share of the width allowed. At the estimate itself the
/// verdict would be undecided, and two such trials make a bracket that is narrow enough.
const OFFSET: f64 = 0.45;

#[derive(Clone)]
pub(super) struct Sample {
    pub at: f64,
    pub verdict: Option<bool>,
    pub gauges: Vec<Gauge>,
}

#[derive(Default)]
pub(super) struct Samples {
    /// In ascending order.
    list: Vec<Sample>,
    /// How far each round went from the nearer end of its bracket, on the bracket's scale.
    steps: Vec<f64>,
}

pub(super) struct Proposal {
    pub values: Vec<f64>,
    /// What the queries will need, to be decided there.
    pub precision: f64,
}

/// The times of the first pass.
pub(super) fn grid([from, to]: [f64; 2]) -> Vec<f64> {
    let even = (1..GRID_POINTS / 8)
        .map(|k| from + (to - from) * f64::from(8 * k) / f64::from(GRID_POINTS));
    let geometric = (1..GRID_POINTS).map(|k| to / GRID_RATIO.powi(k));
    let is_wide = from >= 0.0 && from * GRID_RATIO.powi(GRID_POINTS / 8) < to;
    let inner: Vec<f64> = if is_wide { geometric.collect() } else { even.collect() };
    [from, to].into_iter().chain(inner.into_iter().filter(|&at| from < at && at < to)).collect()
}

/// A way to measure numbers on which their relation to others is often close to a straight line.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    /// For probabilities, which flatten out at both ends.
    Logit,
    Log,
    Linear,
}

impl Scale {
    fn of(self, number: f64) -> f64 {
        match self {
            Scale::Logit => (number / (1.0 - number)).ln(),
            Scale::Log => number.ln(),
            Scale::Linear => number,
        }
    }

    /// How far apart the two sides are, if the scale has room for all that they may be.
    fn gap(self, gauge: &Gauge) -> Option<f64> {
        let fits = |side: &Interval| {
            [side.lower.at, side.upper.at].iter().all(|&it| self.of(it).is_finite())
        };
        let [left, right] = gauge.sides.map(|side| self.of(side.middle()));
        gauge.sides.iter().all(fits).then_some(left - right)
    }
}

/// The two samples between which the verdict turns, with only undecided ones between them.
#[derive(Clone, Copy)]
struct Bracket<'a> {
    low: &'a Sample,
    high: &'a Sample,
    doubts: &'a [Sample],
}

impl Bracket<'_> {
    /// Logarithmic where the ends are positive, as rates and times are.
    fn position(&self, at: f64) -> f64 {
        if self.low.at > 0.0 { (at / self.low.at).ln() } else { at }
    }

    fn value(&self, position: f64) -> f64 {
        if self.low.at > 0.0 { self.low.at * position.exp() } else { position }
    }

    fn holds(&self, at: f64) -> bool {
        self.low.at < at && at < self.high.at
    }

    /// Halves it in terms of the doubles between its ends, more or less.
    fn middle(&self) -> f64 {
        let (low, high) = (self.low.at, self.high.at);
        match (low, high) {
            _ if low < 0.0 && high > 0.0 => 0.0,
            _ if low == 0.0 || high == 0.0 => (low + high) / 2.0,
            _ => (low.abs().sqrt() * high.abs().sqrt()).copysign(low),
        }
    }
}

impl Samples {
    /// It replaces an earlier one at the same value.
    pub(super) fn add(&mut self, sample: Sample) {
        match self.list.binary_search_by(|known| known.at.total_cmp(&sample.at)) {
            Ok(index) => self.list[index] = sample,
            Err(index) => self.list.insert(index, sample),
        }
    }

    pub(super) fn ends(&self) -> [&Sample; 2] {
        [&self.list[0], &self.list[self.list.len() - 1]]
    }

    fn first_turn(&self) -> Option<Bracket<'_>> {
        let first = self.list.first()?.verdict?;
        let high = self.list.iter().position(|sample| sample.verdict == Some(!first))?;
        let low = self.list[..high].iter().rposition(|sample| sample.verdict == Some(first))?;
        let doubts = &self.list[low + 1..high];
        Some(Bracket { low: &self.list[low], high: &self.list[high], doubts })
    }

    pub(super) fn bracket(&self) -> Option<Interval> {
        self.first_turn().map(|bracket| Interval::between(bracket.low.at, bracket.high.at))
    }

    pub(super) fn is_narrow(&self, precision: f64) -> bool {
        self.bracket().is_some_and(|it| {
            it.is_within(precision) || it.upper.at.abs().max(it.lower.at.abs()) < 1e-290
        })
    }

    /// One undecided trial is to be expected right at the turn, but not two.
    pub(super) fn has_lasting_doubt(&self) -> bool {
        self.first_turn().is_some_and(|bracket| bracket.doubts.len() > 1)
    }

    pub(super) fn forget_doubts(&mut self) {
        self.list.retain(|sample| sample.verdict.is_some());
        self.steps.clear();
    }

    /// None if no trial could narrow the bracket. `is_dense` if many cost no more than one.
    pub(super) fn propose(&mut self, precision: f64, is_dense: bool) -> Option<Proposal> {
        let bracket = self.first_turn()?;
        let estimate = self.estimate(bracket, if is_dense { DENSE_ORDER } else { SPARSE_ORDER });
        let mut needed = estimate.map_or(f64::INFINITY, |it| it.elasticity * precision / 8.0);
        let mut step = None;
        let mut values = match estimate {
            _ if !bracket.doubts.is_empty() => flanks(bracket, precision),
            Some(estimate) if is_dense => cluster(bracket, estimate.at, precision),
            Some(estimate) if let Some(near) = self.approach(bracket, estimate.at, precision) => {
                step = Some(near.step);
                // Far from the turn, a few digits decide the verdict and serve the next estimate.
                if near.step > 0.03 {
                    needed = f64::INFINITY;
                }
                vec![near.at]
            }
            _ if is_dense => grid([bracket.low.at, bracket.high.at]),
            _ => vec![self.halve(bracket)],
        };
        values.retain(|&at| bracket.holds(at) && bracket.doubts.iter().all(|it| it.at != at));
        match step {
            Some(step) => self.steps.push(step),
            None => self.steps.clear(),
        }
        (!values.is_empty()).then_some(Proposal { values, precision: needed })
    }

    /// Towards an end at 0 it goes ever faster, since there are a thousand halvings to go.
    fn halve(&self, bracket: Bracket) -> f64 {
        let middle = bracket.middle();
        if bracket.low.at != 0.0 && bracket.high.at != 0.0 {
            return middle;
        }
        let earlier = self.list.len().saturating_sub(3).min(8);
        middle * 0.5f64.powi((1 << earlier) - 1)
    }

    /// A trial just beyond the estimate, unless the steps have stopped shrinking.
    fn approach(&self, bracket: Bracket, estimate: f64, precision: f64) -> Option<Approach> {
        let (low, high) = (bracket.low.at, bracket.high.at);
        let offset = OFFSET * precision * estimate.abs();
        let (near, at) = match estimate - low < high - estimate {
            true => (low, (estimate + offset).max(low + 2.0 * offset)),
            false => (high, (estimate - offset).min(high - 2.0 * offset)),
        };
        let step = (at - near).abs() / at.abs().max(near.abs());
        let is_gaining = self.steps.iter().rev().nth(1).is_none_or(|&before| step < before / 2.0);
        (is_gaining && bracket.holds(at)).then_some(Approach { at, step })
    }

    /// Where the polynomial through the samples around the bracket says that the sides are equal.
    fn estimate(&self, bracket: Bracket, order: usize) -> Option<Estimate> {
        let partner = |sample: &Sample, gauge: &Gauge| {
            sample.gauges.iter().find(|other| other.origin == gauge.origin).copied()
        };
        let (low, high) = bracket.low.gauges.iter().find_map(|low| {
            let high = partner(bracket.high, low)?;
            (low.verdict() != high.verdict()).then_some((*low, high))
        })?;
        let (scale, gaps) = [Scale::Logit, Scale::Log, Scale::Linear]
            .into_iter()
            .find_map(|scale| Some((scale, [scale.gap(&low)?, scale.gap(&high)?])))?;
        let span = [bracket.low.at, bracket.high.at].map(|at| bracket.position(at));
        let secant = span[0] + (span[1] - span[0]) * gaps[0] / (gaps[0] - gaps[1]);

        let point = |sample: &Sample| {
            Some((bracket.position(sample.at), scale.gap(&partner(sample, &low)?)?))
        };
        let outside =
            self.list.iter().filter(|it| it.at < bracket.low.at || it.at > bracket.high.at);
        let mut points: Vec<_> = outside.filter_map(point).filter(|it| it.0.is_finite()).collect();
        // A value that has not moved is that of a step function, of which interpolation knows nothing.
        if !secant.is_finite() || points.iter().any(|it| gaps.contains(&it.1)) {
            return None;
        }
        points.sort_by(|a, b| (a.0 - secant).abs().total_cmp(&(b.0 - secant).abs()));
        points.truncate(order - 2);
        points.extend([(span[0], gaps[0]), (span[1], gaps[1])]);
        let position = root(&points, span, gaps[0] < gaps[1]);

        let difference = |gauge: Gauge| gauge.sides[0].middle() - gauge.sides[1].middle();
        let size =
            low.sides.iter().chain(&high.sides).map(|it| it.middle().abs()).fold(0.0, f64::max);
        let at = bracket.value(position);
        let slope = (difference(high) - difference(low)) / (bracket.high.at - bracket.low.at);
        Some(Estimate { at, elasticity: (slope * at / size).abs() })
    }
}

#[derive(Clone, Copy)]
struct Estimate {
    at: f64,
    /// About how much the values compared change, relatively, for a relative change of the variable.
    elasticity: f64,
}

struct Approach {
    at: f64,
    /// Relative to the values.
    step: f64,
}

/// A zero within `span` of the polynomial through some points, among which are those at its ends.
fn root(points: &[(f64, f64)], [mut low, mut high]: [f64; 2], is_rising: bool) -> f64 {
    let lagrange = |at: f64| {
        let term = |&(own, value): &(f64, f64)| {
            let others = points.iter().filter(|other| other.0 != own);
            others.fold(value, |term, other| term * (at - other.0) / (own - other.0))
        };
        points.iter().map(term).sum::<f64>()
    };
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = low + (high - low) / 2.0;
        if (lagrange(middle) < 0.0) == is_rising {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// Values around an estimate, so close together that any two neighbours of one are narrow enough.
fn cluster(bracket: Bracket, estimate: f64, precision: f64) -> Vec<f64> {
    let spacing = (OFFSET * precision * estimate.abs()).max(f64::MIN_POSITIVE);
    let even = (0..CLUSTER_POINTS).map(|k| spacing * (f64::from(k) + 0.5));
    let growing =
        (1..=CLUSTER_POINTS).map(|k| spacing * f64::from(CLUSTER_POINTS) * CLUSTER_GROWTH.powi(k));
    let around =
        even.chain(growing).flat_map(|distance| [estimate - distance, estimate + distance]);
    around.chain([bracket.middle()]).collect()
}

/// A value on each side of the undecided ones, where there is room to gain. They go ever further
/// out while they stay undecided.
fn flanks(bracket: Bracket, precision: f64) -> Vec<f64> {
    let (first, last) = (bracket.doubts[0].at, bracket.doubts[bracket.doubts.len() - 1].at);
    let least = (OFFSET * precision * first.abs().min(last.abs())).max(f64::MIN_POSITIVE);
    let width = last - first;
    let flank = |inner: f64, outer: f64| {
        let room = (outer - inner).abs();
        let distance = (8.0 * width).min(room / 2.0).max(least);
        (room > 1.1 * least && room > width / 4.0).then(|| inner + distance.copysign(outer - inner))
    };
    [flank(first, bracket.low.at), flank(last, bracket.high.at)].into_iter().flatten().collect()
}
