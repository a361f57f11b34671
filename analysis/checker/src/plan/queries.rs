//! Compiles `P`, `S` and `R`.

use stoklaim_model::{
    self as model, ActionSet, Comparison, ExprId, Measure, Number, Path, RunError, Window,
};

use super::compile::{Compiled, Compiler, Setback};
use super::{Goal, NodeId, Op, Plan, Query, Question, Subject, Until};
use crate::reading::Reading;

/// A window as the time before it opens and its length.
type Span = (Option<Number>, f64);

impl Compiler<'_> {
    fn invalid(&self, expr: ExprId, message: String) -> Setback {
        RunError::new("invalid-bound", self.code.at(expr), message).into()
    }

    fn time(&mut self, expr: ExprId, may_be_infinite: bool) -> Compiled<f64> {
        match self.number(expr)? {
            time if time < 0.0 => Err(self
                .invalid(expr, format!("a time cannot be negative, and this is {}", Number(time)))),
            time if time.is_infinite() && !may_be_infinite => {
                Err(self.invalid(expr, "this time must be finite".into()))
            }
            time => Ok(time),
        }
    }

    /// None for `<0`, in which no time lies. An `end` takes the place of the window's own.
    fn span(&mut self, window: &Window, end: Option<f64>) -> Compiled<Option<Span>> {
        let from = window.from.map_or(Ok(0.0), |from| self.time(from, false))?;
        let to =
            end.map_or_else(|| window.to.map_or(Ok(f64::INFINITY), |to| self.time(to, true)), Ok)?;
        if let Some(end) = window.to.filter(|_| to < from) {
            return Err(self.invalid(
                end,
                format!("the window [{}, {}] ends before it begins", Number(from), Number(to)),
            ));
        }
        let is_delayed = from > 0.0 || (window.strict && window.from.is_some());
        Ok((!window.strict || to > 0.0).then_some((is_delayed.then_some(Number(from)), to - from)))
    }

    /// The query's subject and time, or else its constant value.
    fn subject(
        &mut self,
        whole: ExprId,
        query: &model::Query,
        end: Option<f64>,
    ) -> Compiled<Result<(Subject, f64), f64>> {
        Ok(Ok(match query {
            model::Query::Probability(Path::Until { hold, during, window, last, goal }) => {
                let Some((delay, length)) = self.span(window, end)? else { return Ok(Err(0.0)) };
                let during =
                    during.as_ref().filter(|set| !(set.complement && set.specs.is_empty()));
                let during = during.map(|set| self.actions(whole, set, None)).transpose()?;
                let goal = match last {
                    Some(set) => Goal::Step(self.actions(whole, set, Some(*goal))?),
                    None => Goal::State(self.expr(*goal)),
                };
                let hold = match hold {
                    Some(hold) => self.expr(*hold),
                    None => self.constant(whole, Reading::TRUE),
                };
                (Subject::Until(Until { hold, during, delay, goal }), length)
            }
            model::Query::Probability(Path::Always { window, hold }) => {
                let Some((delay, length)) = self.span(window, end)? else { return Ok(Err(1.0)) };
                (Subject::Always { hold: self.expr(*hold), delay }, length)
            }
            model::Query::LongRun(reward) | model::Query::Reward(reward, Measure::LongRun) => {
                (Subject::LongRun(self.expr(*reward)), f64::INFINITY)
            }
            model::Query::Reward(reward, Measure::At(time)) => {
                (Subject::At(self.expr(*reward)), self.time(*time, false)?)
            }
            model::Query::Reward(reward, Measure::UpTo(time)) => {
                (Subject::UpTo(self.expr(*reward)), self.time(*time, false)?)
            }
            model::Query::Reward(reward, Measure::Until(goal)) => (
                Subject::RewardUntil { reward: self.expr(*reward), goal: self.expr(*goal) },
                f64::INFINITY,
            ),
            model::Query::Reward(
                reward,
                end @ (Measure::Least(among) | Measure::Greatest(among)),
            ) => {
                let (reward, among) = (self.expr(*reward), self.expr(*among));
                let is_greatest = matches!(end, Measure::Greatest(_));
                (Subject::Extreme { reward, among, is_greatest }, f64::INFINITY)
            }
            model::Query::After(..) => unreachable!("it is a quotient of two other queries"),
        }))
    }

    fn unbounded(
        &mut self,
        whole: ExprId,
        query: &model::Query,
        end: Option<f64>,
    ) -> Compiled<NodeId> {
        if let model::Query::After(reward, steps) = query {
            return self.after(whole, *reward, steps);
        }
        Ok(match self.subject(whole, query, end)? {
            Ok((subject, time)) => {
                self.plan.node(Op::Query(Query::new(subject, time)), &[], self.code.at(whole))
            }
            Err(constant) => self.constant(whole, constant.into()),
        })
    }

    fn after(&mut self, whole: ExprId, reward: ExprId, steps: &ActionSet) -> Compiled<NodeId> {
        let (steps, reward) = (self.actions(whole, steps, None)?, self.expr(reward));
        let origin = self.code.at(whole);
        let long_run = |plan: &mut Plan, op, operands: &[NodeId]| {
            let rate = plan.node(op, operands, origin);
            plan.node(Op::Query(Query::new(Subject::LongRun(rate), f64::INFINITY)), &[], origin)
        };
        let flow = long_run(self.plan, Op::Flow(steps), &[reward]);
        if self.plan.is_condition(reward) {
            let negation = self.strict(whole, Op::Not, &[reward])?;
            let rest = long_run(self.plan, Op::Flow(steps), &[negation]);
            return Ok(self.plan.node(Op::ShareOfSteps, &[flow, rest], origin));
        }
        let throughput = long_run(self.plan, Op::Throughput(steps), &[]);
        let range = self.constant(whole, self.plan.range(reward).into());
        Ok(self.plan.node(Op::MeanOverSteps, &[flow, throughput, range], origin))
    }

    /// The bounds on the end of a window, where that is itself the answer to a query.
    fn uncertain_end(&mut self, query: &model::Query) -> Compiled<Option<(f64, f64)>> {
        let model::Query::Probability(Path::Until { window, .. } | Path::Always { window, .. }) =
            query
        else {
            return Ok(None);
        };
        let Some(end) = window.to else { return Ok(None) };
        let node = self.settled(end)?;
        Ok(if let Some(Reading::Between(bounds)) = self.plan.known(node) {
            Some(bounds.ends())
        } else {
            None
        })
    }

    pub(super) fn query(
        &mut self,
        whole: ExprId,
        query: &model::Query,
        bound: Option<(Comparison, ExprId)>,
    ) -> Compiled<NodeId> {
        let node = match self.uncertain_end(query)? {
            None => self.unbounded(whole, query, None)?,
            // A probability moves one way as its window grows, so it lies between those for the two
            // ends.
            Some((earliest, latest)) => {
                let [first, last] =
                    [earliest, latest].map(|end| self.unbounded(whole, query, Some(end)));
                let operands = [self.constant(whole, Reading::Undecided), first?, last?];
                self.plan.node(Op::If, &operands, self.code.at(whole))
            }
        };
        let Some((comparison, written)) = bound else { return Ok(node) };
        let threshold = self.expr(written);
        let is_probability =
            matches!(query, model::Query::Probability(_) | model::Query::LongRun(_));
        match self
            .threshold(threshold)
            .filter(|number| is_probability && !(0.0..=1.0).contains(number))
        {
            Some(number) => Err(self.invalid(
                written,
                format!("a probability lies in [0, 1], and this is {}", Number(number)),
            )),
            None => self.comparison(whole, Op::Bounded(comparison), [node, threshold]),
        }
    }

    /// `1 - P=? [ F Φ ]` as `P=? [ G !Φ ]` and the other way round, which keeps the digits that
    /// subtracting would lose.
    pub(super) fn complement(
        &mut self,
        whole: ExprId,
        one: NodeId,
        query: NodeId,
    ) -> Option<NodeId> {
        let query = self.plan.query(query).filter(|_| self.threshold(one) == Some(1.0))?;
        let always = self.constant(whole, Reading::TRUE);
        let mut not = |node| self.strict(whole, Op::Not, &[node]).ok();
        let subject = match query.question.subject {
            Subject::Until(Until { hold, during: None, delay, goal: Goal::State(goal) })
                if hold == always =>
            {
                Subject::Always { hold: not(goal)?, delay }
            }
            Subject::Always { hold, delay } => Subject::Until(Until {
                hold: always,
                during: None,
                delay,
                goal: Goal::State(not(hold)?),
            }),
            _ => return None,
        };
        Some(self.plan.node(Op::Query(Query::new(subject, query.time.0)), &[], self.code.at(whole)))
    }

    fn threshold(&self, node: NodeId) -> Option<f64> {
        if let Some(Reading::Exact(value)) = self.plan.known(node) {
            value.as_number()
        } else {
            None
        }
    }

    /// Tells a query on either side what it is compared with, so that it need be no more precise
    /// than that takes.
    pub(super) fn comparison(
        &mut self,
        whole: ExprId,
        op: Op,
        [left, right]: [NodeId; 2],
    ) -> Compiled<NodeId> {
        let operands = [(left, right), (right, left)].map(|(own, other)| {
            let threshold = self.threshold(other).map(Number);
            self.plan.rephrased(own, |question| {
                *question = Question { threshold, in_full: threshold.is_none(), ..*question }
            })
        });
        self.strict(whole, op, &operands)
    }
}
