//! The operators that need all their operands, on readings.

use smallvec::SmallVec;
use stoklaim_calculi::World;
use stoklaim_model::{Arithmetic, Comparison, Evaluated, Origin, RunError, Sort};

use super::Op;
use crate::interval::Interval;
use crate::reading::Reading;

/// Encloses a numeric operator's result.
pub(super) fn enclose(op: Op, operands: &[Interval]) -> Interval {
    match (op, operands) {
        (Op::Negate, [inner]) => inner.negated(),
        (Op::Arithmetic(operator), [left, right]) => left.combine(operator, *right),
        (Op::Function(function), _) => Interval::apply(function, operands),
        (Op::Sum, _) => operands
            .iter()
            .fold(Interval::point(0.0), |sum, term| sum.combine(Arithmetic::Add, *term)),
        _ => Interval::EVERYTHING,
    }
}

impl Reading {
    #[inline]
    pub(crate) fn condition(self, world: &World, origin: Origin) -> Evaluated<Option<bool>> {
        self.truth()
            .map_err(|value| world.evaluator.wrong_sort(&world.program, origin, value, Sort::Bool))
    }

    #[inline]
    pub(crate) fn quantity(self, world: &World, origin: Origin) -> Evaluated<Interval> {
        self.interval().map_err(|value| {
            world.evaluator.wrong_sort(&world.program, origin, value, Sort::Number)
        })
    }
}

impl Op {
    /// Exact operands give what the same arithmetic in a model gives, and the others an enclosure.
    #[inline]
    pub(crate) fn apply(
        self,
        operands: &[Reading],
        world: &World,
        origin: Origin,
    ) -> Evaluated<Reading> {
        match (self, operands) {
            (Op::Not, [inner]) => Ok(inner.condition(world, origin)?.map(|truth| !truth).into()),
            (Op::Compare(comparison) | Op::Bounded(comparison), &[left, right]) => {
                let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
                Ok(match (left, right) {
                    (Reading::Exact(left), Reading::Exact(right)) if is_equality => {
                        Some(world.evaluator.same(left, right) == (comparison == Comparison::Equal))
                            .into()
                    }
                    _ => left
                        .quantity(world, origin)?
                        .compare(comparison, right.quantity(world, origin)?)
                        .into(),
                })
            }
            (Op::MeanOverSteps | Op::ShareOfSteps, _) => self.over_steps(operands, world, origin),
            _ => self.calculate(operands, world, origin),
        }
    }

    fn over_steps(self, operands: &[Reading], world: &World, origin: Origin) -> Evaluated<Reading> {
        let operand = |index: usize| operands[index].quantity(world, origin);
        let (first, second) = (operand(0)?, operand(1)?);
        let (zero, one) = (Interval::point(0.0), Interval::point(1.0));
        if second == zero && (self == Op::MeanOverSteps || first == zero) {
            let message =
                "no step of this set happens in the long run, so there is no mean after one";
            return Err(RunError::new("no-answer", origin, message));
        }
        if self == Op::MeanOverSteps {
            return Ok(first.combine(Arithmetic::Divide, second).meet(operand(2)?).into());
        }
        // In this form a share of 0 or 1 is exact, and any other is known to be neither.
        if first == zero || second == zero {
            return Ok(if first == zero { zero } else { one }.into());
        }
        let share = |part: Interval, rest: Interval| {
            let whole = one.combine(Arithmetic::Add, rest.combine(Arithmetic::Divide, part));
            one.combine(Arithmetic::Divide, whole)
        };
        let mut possible = Interval::UNIT;
        possible.lower.open = first.compare(Comparison::Greater, zero) == Some(true);
        possible.upper.open = second.compare(Comparison::Greater, zero) == Some(true);
        Ok(share(first, second).meet(possible).into())
    }

    fn calculate(self, operands: &[Reading], world: &World, origin: Origin) -> Evaluated<Reading> {
        let intervals = operands.iter().map(|operand| operand.quantity(world, origin));
        let intervals = intervals.collect::<Evaluated<SmallVec<[Interval; 4]>>>()?;
        let is_by_zero = matches!(self, Op::Arithmetic(Arithmetic::Divide | Arithmetic::Remainder))
            && intervals[1] == Interval::point(0.0);
        if !is_by_zero && !intervals.iter().all(|interval| interval.is_point()) {
            return Ok(enclose(self, &intervals).into());
        }
        let numbers: SmallVec<[f64; 4]> =
            intervals.iter().map(|interval| interval.middle()).collect();
        let result = match (self, &numbers[..]) {
            (Op::Negate, [inner]) => Ok(-inner),
            (Op::Arithmetic(operator), [left, right]) => operator.apply(*left, *right),
            (Op::Function(function), _) => function.apply(&numbers),
            _ => numbers.iter().try_fold(0.0, |sum, term| Arithmetic::Add.apply(sum, *term)),
        };
        result
            .map(Reading::from)
            .map_err(|message| RunError::new("evaluation-error", origin, message))
    }
}
