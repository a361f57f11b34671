//! The value of a query on one random run.

use rand::rngs::StdRng;
use stoklaim_calculi::{State, Steps};

use crate::plan::{Goal, NodeId, Query, Subject, Until};
use crate::pointwise::{Cursor, Interrupt, Read, Reader, Target};
use crate::simulator::race;

pub(super) struct Runner<'a, 'space> {
    pub reader: Reader<'a, 'space>,
    pub random: StdRng,
    pub state: State,
    pub steps: Steps,
    pub next: State,
}

impl Runner<'_, '_> {
    /// Only a query can leave a verdict undecided, and an inner query is refused as pending before
    /// that.
    fn holds(&mut self, node: NodeId) -> Read<bool> {
        self.reader.truth(node, Cursor::detached(&self.state))?.ok_or(Interrupt::Pending)
    }

    fn reward(&mut self, node: NodeId) -> Read<f64> {
        Ok(self.reader.quantity(node, Cursor::detached(&self.state))?.middle())
    }

    /// The next step and when it is taken, which is never in a deadlock.
    fn draw(&mut self, now: f64) -> Read<(usize, f64)> {
        self.steps.find(self.reader.rules, &self.state)?;
        self.reader
            .tick(4 + self.steps.all().len() + self.reader.rules.world().evaluator.spent())?;
        let winner = race(self.steps.all().iter().map(|step| step.rate), &mut self.random);
        Ok(winner.map_or((0, f64::INFINITY), |(step, delay)| (step, now + delay)))
    }

    fn take(&mut self, step: usize) {
        self.steps.apply(&self.steps.all()[step], &self.state, &mut self.next);
        std::mem::swap(&mut self.state, &mut self.next);
    }

    /// Visits each state up to the time `end` with when it is entered and left, until `visit` has a
    /// result.
    fn follow(
        &mut self,
        end: f64,
        mut visit: impl FnMut(&mut Self, f64, f64) -> Read<Option<f64>>,
    ) -> Read<Option<f64>> {
        let mut now = 0.0;
        loop {
            let (step, then) = self.draw(now)?;
            match visit(self, now, then)? {
                None if then <= end => self.take(step),
                result => return Ok(result),
            }
            now = then;
        }
    }

    fn until(&mut self, until: Until, length: f64) -> Read<bool> {
        let (start, mut now) = (until.delay.map_or(0.0, |delay| delay.0), 0.0);
        loop {
            let is_goal = matches!(until.goal, Goal::State(goal) if self.holds(goal)?);
            if is_goal && (until.delay.is_none() || now > start) {
                return Ok(true);
            }
            if !self.holds(until.hold)? {
                return Ok(false);
            }
            let (index, then) = self.draw(now)?;
            if (is_goal && then > start) || then > start + length {
                return Ok(is_goal);
            }
            let step = &self.steps.all()[index];
            if let Goal::Step(last) = until.goal
                && then >= start
            {
                let target = Target::After(&self.steps, step, Cursor::detached(&self.state));
                if self
                    .reader
                    .leads_on(last, true, step.label, target)?
                    .ok_or(Interrupt::Pending)?
                {
                    return Ok(true);
                }
            }
            if until.during.is_some_and(|during| !self.reader.lets_pass(during, step.label)) {
                return Ok(false);
            }
            self.take(index);
            now = then;
        }
    }

    /// Runs from the current state. The query's time is finite.
    pub(super) fn sample(&mut self, query: Query) -> Read<f64> {
        let time = query.time.0;
        Ok(match query.question.subject {
            Subject::Until(until) => f64::from(u8::from(self.until(until, time)?)),
            Subject::Always { hold, delay } => {
                let start = delay.map_or(0.0, |delay| delay.0);
                self.follow(start + time, |this, _, left| {
                    Ok((left > start && !this.holds(hold)?).then_some(0.0))
                })?
                .unwrap_or(1.0)
            }
            Subject::At(reward) => {
                self.follow(time, |_, _, _| Ok(None))?;
                self.reward(reward)?
            }
            Subject::UpTo(reward) => {
                let mut sum = 0.0;
                self.follow(time, |this, entered, left| {
                    sum += this.reward(reward)? * (left.min(time) - entered);
                    Ok(None)
                })?;
                sum
            }
            Subject::LongRun(_) | Subject::RewardUntil { .. } | Subject::Extreme { .. } => {
                unreachable!("these have no finite time")
            }
        })
    }
}
