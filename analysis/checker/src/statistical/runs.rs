//! The value of a query on one random run.

use stoklaim_calculi::LabelId;

use super::runner::Runner;
use crate::plan::{ActionsId, Goal, NodeId, Query, Subject, Until};
use crate::pointwise::Read;

pub(super) enum Sample {
    Value(f64),
    /// A run with no time bound had taken all the steps that it may.
    Unfinished,
    /// A deadlock has kept the run from its goal, which makes the expected reward infinite.
    Missed,
}

impl From<bool> for Sample {
    fn from(truth: bool) -> Sample {
        Sample::Value(f64::from(u8::from(truth)))
    }
}

impl Runner<'_, '_> {
    /// Whether the step that has just been taken is in a set, and has led to the set's rest.
    fn has_led_on(&mut self, actions: ActionsId, label: LabelId) -> Read<bool> {
        let hits = self.reader.plan.label_hits(self.reader.rules, actions, label);
        let mut index = 0;
        while let Some(hit) = self.reader.plan.hit(hits, index) {
            if self.holds(hit.rest)? {
                return Ok(true);
            }
            index += 1;
        }
        Ok(false)
    }

    fn until(&mut self, until: Until, length: f64, most_steps: u64) -> Read<Sample> {
        let start = until.delay.map_or(0.0, |delay| delay.0);
        let mut now = 0.0;
        while self.steps < most_steps {
            let is_goal = matches!(until.goal, Goal::State(goal) if self.holds(goal)?);
            if is_goal && (until.delay.is_none() || now > start) {
                return Ok(true.into());
            }
            if !self.holds(until.hold)? {
                return Ok(false.into());
            }
            now += self.delay()?;
            if (is_goal && now > start) || now > start + length || now.is_infinite() {
                return Ok(is_goal.into());
            }
            let label = self.step();
            if let Goal::Step(last) = until.goal
                && now >= start
                && self.has_led_on(last, label)?
            {
                return Ok(true.into());
            }
            if until.during.is_some_and(|during| !self.reader.lets_pass(during, label)) {
                return Ok(false.into());
            }
        }
        Ok(Sample::Unfinished)
    }

    fn always(&mut self, hold: NodeId, start: f64, length: f64, most_steps: u64) -> Read<Sample> {
        let mut now = 0.0;
        while self.steps < most_steps {
            now += self.delay()?;
            if now > start && !self.holds(hold)? {
                return Ok(false.into());
            }
            if now > start + length || now.is_infinite() {
                return Ok(true.into());
            }
            self.step();
        }
        Ok(Sample::Unfinished)
    }

    /// The integral of a reward, if there is one, up to a finite time. The run then stands there.
    fn integrate(&mut self, reward: Option<NodeId>, end: f64) -> Read<f64> {
        let mut now = 0.0;
        let mut sum = 0.0;
        loop {
            let then = now + self.delay()?;
            if let Some(reward) = reward {
                sum += self.reward(reward)? * (then.min(end) - now);
            }
            if then > end {
                return Ok(sum);
            }
            self.step();
            now = then;
        }
    }

    fn reward_until(&mut self, reward: NodeId, goal: NodeId, most_steps: u64) -> Read<Sample> {
        let mut sum = 0.0;
        while self.steps < most_steps {
            if self.holds(goal)? {
                return Ok(Sample::Value(sum));
            }
            let delay = self.delay()?;
            if delay.is_infinite() {
                return Ok(Sample::Missed);
            }
            sum += self.reward(reward)? * delay;
            self.step();
        }
        Ok(Sample::Unfinished)
    }

    /// Makes a new run. One with no time bound is given up after `most_steps`.
    pub(super) fn sample(&mut self, query: Query, most_steps: u64) -> Read<Sample> {
        self.restart();
        let time = query.time.0;
        let most_steps = if time.is_finite() { u64::MAX } else { most_steps };
        match query.question.subject {
            Subject::Until(until) => self.until(until, time, most_steps),
            Subject::Always { hold, delay } => {
                self.always(hold, delay.map_or(0.0, |delay| delay.0), time, most_steps)
            }
            Subject::At(reward) => {
                self.integrate(None, time)?;
                self.reward(reward).map(Sample::Value)
            }
            Subject::UpTo(reward) => self.integrate(Some(reward), time).map(Sample::Value),
            Subject::RewardUntil { reward, goal } => self.reward_until(reward, goal, most_steps),
            Subject::LongRun(_) | Subject::Extreme { .. } => {
                unreachable!("no single run gives a sample of these")
            }
        }
    }
}
