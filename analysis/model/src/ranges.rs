//! Enumerates ranges.

use crate::{Code, Evaluated, Evaluator, ExprId, Number, Origin, Range, Ranges, RunError, Value};

/// The most values that one range may have.
const LONGEST_RANGE: f64 = 1e6;
/// How far rounding may have moved the end of a range, and the most of a step that this may be.
const ULPS_OF_SLACK: f64 = 4.0;
const MOST_SLACK: f64 = 1e-4;

/// The combinations of some ranges' values that pass their filter, with the last range running
/// fastest.
pub struct Points {
    width: usize,
    values: Vec<Value>,
}

impl Points {
    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        self.values.chunks_exact(self.width.max(1))
    }
}

impl Ranges {
    pub fn bind(&self, point: &[Value], frame: &mut [Value]) {
        for ((variable, _), value) in self.ranges.iter().zip(point) {
            frame[variable.index()] = *value;
        }
    }
}

impl Evaluator {
    pub fn points(
        &mut self,
        code: Code,
        frame: &mut [Value],
        ranges: &Ranges,
    ) -> Evaluated<Points> {
        let mut points = Points { width: ranges.ranges.len(), values: Vec::new() };
        self.enumerate(code, frame, ranges, 0, &mut points.values)?;
        Ok(points)
    }

    fn enumerate(
        &mut self,
        code: Code,
        frame: &mut [Value],
        ranges: &Ranges,
        level: usize,
        found: &mut Vec<Value>,
    ) -> Evaluated<()> {
        let Some((variable, range)) = ranges.ranges.get(level) else {
            if ranges.filter.map_or(Ok(true), |filter| self.condition(code, frame, filter))? {
                found.extend(ranges.ranges.iter().map(|(variable, _)| frame[variable.index()]));
            }
            return Ok(());
        };
        let values = match range {
            Range::Steps { from, to, step } => {
                let step = step.map_or(Ok(1.0), |step| self.number(code, frame, step))?;
                let (first, last) =
                    (self.number(code, frame, *from)?, self.number(code, frame, *to)?);
                self.steps(first, last, step, code.at(*to))?
            }
            Range::List(exprs) => self.listed(code, frame, exprs)?,
        };
        for value in values {
            frame[variable.index()] = value;
            self.enumerate(code, frame, ranges, level + 1, found)?;
        }
        Ok(())
    }

    fn listed(
        &mut self,
        code: Code,
        frame: &mut [Value],
        exprs: &[ExprId],
    ) -> Evaluated<Vec<Value>> {
        if let Some(&first) = exprs.first() {
            self.spend(exprs.len(), code.at(first))?;
        }
        Ok(self.evaluate_all(code, frame, exprs)?.into_vec())
    }

    /// The values of `first..last step step`.
    pub fn steps(
        &mut self,
        first: f64,
        last: f64,
        step: f64,
        origin: Origin,
    ) -> Evaluated<Vec<Value>> {
        if step == 0.0 || ![first, last, step].iter().all(|number| number.is_finite()) {
            let message = "a range needs finite ends and a step other than 0";
            return Err(RunError::new("evaluation-error", origin, message));
        }
        // The slack keeps the end of `0..0.3 step 0.1`, which rounding would drop. It is what a few
        // units in the last place of the ends come to, in steps.
        let rounding = ULPS_OF_SLACK * f64::EPSILON * (first.abs() + last.abs());
        let slack = (rounding / step.abs()).min(MOST_SLACK);
        let count = (((last - first) / step + slack).floor() + 1.0).max(0.0);
        if count > LONGEST_RANGE {
            let message =
                format!("this range has {} values; the limit is {LONGEST_RANGE}", Number(count));
            return Err(RunError::new("limit-exceeded", origin, message));
        }
        self.spend(count as usize, origin)?;
        // Counting in whole multiples of a power of ten gives 0.3 as it is written, not
        // 0.30000000000000004.
        let is_whole_at = |scale: f64| {
            let fits = last.abs().max(first.abs()) * scale < 1e15;
            fits && [first, step].iter().all(|x| (x * scale).round() / scale == *x)
        };
        let values = (0..count as usize).map(|k| k as f64);
        Ok(match (0..=22).map(|digits| 10f64.powi(digits)).find(|&scale| is_whole_at(scale)) {
            Some(scale) => values
                .map(|k| ((first * scale).round() + k * (step * scale).round()) / scale)
                .map(Value::from)
                .collect(),
            None => values.map(|k| (first + k * step).into()).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Owner;

    fn steps(first: f64, last: f64, step: f64) -> Result<Vec<f64>, &'static str> {
        let values =
            Evaluator::default().steps(first, last, step, Origin::Expr(Owner::Net, ExprId(0)));
        Ok(values
            .map_err(|error| error.code)?
            .iter()
            .filter_map(|value| value.as_number())
            .collect())
    }

    #[test]
    fn decimal_steps_hit_the_decimals() {
        assert_eq!(steps(0.0, 0.3, 0.1), Ok(vec![0.0, 0.1, 0.2, 0.3]));
        assert_eq!(steps(-0.3, 0.0, 0.1), Ok(vec![-0.3, -0.2, -0.1, 0.0]));
        assert_eq!(steps(3.0, 1.0, -1.0), Ok(vec![3.0, 2.0, 1.0]));
        assert_eq!(steps(1.0, 0.0, 1.0), Ok(vec![]));
    }

    #[test]
    fn a_range_passes_its_end_by_no_more_than_rounding() {
        let count = |first, last, step| steps(first, last, step).unwrap().len();
        assert_eq!(count(0.0, 0.9999999999, 1.0), 1);
        assert_eq!(count(0.0, 2999999999.5, 1e9), 3);
        assert_eq!(count(1.0, 1e-10, -1.0), 1);
        assert_eq!(count(1e15, 1e15 + 2.875, 1.0), 3);
        assert_eq!(count(0.0, 0.1 + 0.7, 0.1), 9);
        assert_eq!(count(0.0, 1.0, 1.0 / 3.0), 4);
        assert_eq!(count(1e9, 1e9 + 0.3, 0.1), 4);
        for hundredths in 1..=1000 {
            let last = f64::from(hundredths) / 100.0;
            assert_eq!(steps(0.0, last, 0.01).unwrap().last(), Some(&last));
        }
    }

    #[test]
    fn endless_ranges_are_refused() {
        assert_eq!(steps(1.0, 2.0, 0.0), Err("evaluation-error"));
        assert_eq!(steps(1.0, 1e12, 1.0), Err("limit-exceeded"));
    }
}
