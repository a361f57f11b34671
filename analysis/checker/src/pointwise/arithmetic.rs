//! The operators that need all their operands.

use smallvec::SmallVec;

use super::{Cursor, Interrupt, Read, Reader};
use crate::interval::Interval;
use crate::plan::{NodeId, Op};
use crate::reading::Reading;

impl Reader<'_, '_> {
    /// Exact numbers, which is what nearly all states give, need no intervals.
    #[inline]
    pub(super) fn binary(&mut self, op: Op, node: NodeId, at: Cursor) -> Read<Reading> {
        let left = match self.read(self.operand(node, 0), at) {
            Err(Interrupt::Pending) => None,
            other => Some(other?),
        };
        let right = self.read(self.operand(node, 1), at)?;
        let left = left.ok_or(Interrupt::Pending)?;
        if let (Op::Arithmetic(operator), Reading::Exact(left), Reading::Exact(right)) =
            (op, left, right)
            && let Ok(result) = operator.apply(left.to_register(), right.to_register())
            && result.is_finite()
        {
            return Ok(result.into());
        }
        self.apply(op, node, &[left, right])
    }

    /// An overflow in one far state must not make a whole mean infinite.
    fn apply(&self, op: Op, node: NodeId, operands: &[Reading]) -> Read<Reading> {
        let result = op.apply(operands, self.rules.world(), self.plan.origin(node))?;
        let is_finite = |it: &Reading| it.interval().is_ok_and(|it| it.is_bounded());
        Ok(match result {
            Reading::Exact(value)
                if value.to_register().is_infinite() && operands.iter().all(is_finite) =>
            {
                let beyond = Interval::between(f64::MAX, f64::INFINITY);
                (if value.to_register() > 0.0 { beyond } else { beyond.negated() }).into()
            }
            _ => result,
        })
    }

    #[inline]
    pub(super) fn strict(&mut self, op: Op, node: NodeId, at: Cursor) -> Read<Reading> {
        let (mut readings, count) =
            (SmallVec::<[Reading; 8]>::new(), self.plan.operands(node).len());
        for index in 0..count {
            match self.read(self.operand(node, index), at) {
                Ok(reading) => readings.push(reading),
                Err(Interrupt::Pending) => {}
                Err(other) => return Err(other),
            }
        }
        if readings.len() < count {
            return Err(Interrupt::Pending);
        }
        if op == Op::Sum {
            let exact = |it: &Reading| {
                if let Reading::Exact(it) = it { it.to_register() } else { f64::NAN }
            };
            let total = readings.iter().map(exact).fold(0.0, |sum, term| sum + term);
            if total.is_finite() {
                return Ok(total.into());
            }
        }
        self.apply(op, node, &readings)
    }
}
