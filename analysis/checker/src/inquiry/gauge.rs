//! The numbers that a condition compares. They tell a search how far it is from a turn.

use rustc_hash::FxHashSet;
use stoklaim_model::{Comparison, Expr, Number, Origin, Owner};

use crate::case::Case;
use crate::interval::Interval;
use crate::plan::{NodeId, Op};
use crate::solve::Solver;

/// A condition with more comparisons is searched by its first ones.
const MOST_GAUGES: usize = 64;
/// A side with bounds this close is shown as one number.
const SHOWN_PRECISION: f64 = 1e-5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gauge {
    /// It tells the same comparison in another trial.
    pub origin: Origin,
    pub comparison: Comparison,
    pub sides: [Interval; 2],
}

impl Gauge {
    pub(super) fn verdict(&self) -> Option<bool> {
        self.sides[0].compare(self.comparison, self.sides[1])
    }

    /// Such as `0.123381 <= 0.01`, or `[0, 1] <= 0.01` where a side is not known that well.
    pub(super) fn show(&self) -> String {
        let rounded = |value: f64| Number(format!("{value:.5e}").parse().unwrap_or(value));
        let [left, right] = self.sides.map(|side| match side.ends() {
            (value, _) if side.is_point() => Number(value).to_string(),
            _ if side.is_within(SHOWN_PRECISION) => rounded(side.middle()).to_string(),
            (lower, upper) => format!("[{}, {}]", rounded(lower), rounded(upper)),
        });
        format!("{left} {} {right}", self.comparison.symbol())
    }
}

impl Solver<'_> {
    /// The comparisons that have been read on the way to a condition's verdict.
    pub(crate) fn gauges(&mut self, condition: NodeId) -> Vec<Gauge> {
        let (mut pending, mut seen) = (vec![condition], FxHashSet::default());
        let mut gauges = Vec::new();
        while let Some(node) = pending.pop().filter(|_| gauges.len() < MOST_GAUGES) {
            if !seen.insert(node) {
                continue;
            }
            match (*self.plan.op(node), self.plan.operands(node)) {
                (Op::Not | Op::Junction { .. } | Op::If, operands) => {
                    pending.extend(operands.iter().rev());
                }
                (Op::Compare(comparison) | Op::Bounded(comparison), &[left, right]) => {
                    gauges.extend(self.gauge(self.plan.origin(node), comparison, [left, right]));
                }
                _ if let Some(Some(Ok(reply))) = self.detached.replies.get(&node) => {
                    gauges.extend(&reply.gauges);
                }
                _ => {}
            }
        }
        gauges
    }

    /// For a comparison that has no node, as one of two plain numbers has not.
    pub(crate) fn folded_gauge(&mut self, case: &Case) -> Option<Gauge> {
        let owner = Owner::Formula(case.formula);
        let Expr::Compare(comparison, left, right) =
            self.rules.world().program.body(owner)[case.expr]
        else {
            return None;
        };
        let sides = [left, right]
            .map(|expr| Case { expr, ..case.clone() }.compile(&mut self.plan, self.rules));
        self.gauge(Origin::Expr(owner, case.expr), comparison, sides)
    }

    fn gauge(
        &mut self,
        origin: Origin,
        comparison: Comparison,
        sides: [NodeId; 2],
    ) -> Option<Gauge> {
        let [left, right] = sides.map(|side| self.peek(side).ok()?.interval().ok());
        Some(Gauge { origin, comparison, sides: [left?, right?] })
    }
}
