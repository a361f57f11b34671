//! A random run, and what formulas come to on the way.

use rand::RngExt;
use rand::rngs::StdRng;
use stoklaim_calculi::{Entry, LabelId, Trajectory};

use super::monitor::Monitor;
use crate::plan::NodeId;
use crate::pointwise::{Cursor, Interrupt, Read, Reader};
use crate::reading::Reading;

pub(super) struct Runner<'a, 'space> {
    pub reader: Reader<'a, 'space>,
    pub trajectory: Trajectory,
    /// Present where reading the whole state would cost more than a step.
    monitor: Option<Monitor>,
    random: StdRng,
    /// Since the run began.
    pub steps: u64,
}

impl<'a, 'space> Runner<'a, 'space> {
    /// The `watched` nodes are those that will be read in nearly every state.
    pub(super) fn new(
        reader: Reader<'a, 'space>,
        start: &[Entry],
        watched: &[NodeId],
        random: StdRng,
    ) -> Self {
        let mut trajectory = Trajectory::new(reader.rules, start);
        let monitor = trajectory
            .is_by_site()
            .then(|| Monitor::new(reader.plan, reader.rules, watched, &mut trajectory));
        Runner { reader, trajectory, monitor, random, steps: 0 }
    }

    pub(super) fn restart(&mut self) {
        self.trajectory.restart(self.reader.rules);
        self.follow_changes();
        self.steps = 0;
    }

    fn follow_changes(&mut self) {
        if let Some(monitor) = &mut self.monitor {
            monitor.follow_changes(self.reader.plan, self.reader.rules, self.trajectory.changes());
        }
    }

    fn read(&mut self, node: NodeId) -> Read<Reading> {
        if let Some(known) = self.reader.plan.known(node) {
            return Ok(known);
        }
        if self.monitor.as_ref().is_some_and(Monitor::looks_at_steps) {
            self.total_rate()?;
        }
        let Runner { reader, trajectory, monitor, .. } = self;
        let followed = monitor.as_mut().and_then(|it| it.read(reader.rules, trajectory, node));
        let mut read_whole = || reader.read(node, Cursor::detached(trajectory.state()));
        let Some(reading) = followed else { return read_whole() };
        debug_assert!(read_whole().map_or(true, |whole| are_close(reading, whole)), "{reading:?}");
        Ok(reading)
    }

    /// Only a query can leave a verdict undecided, and an inner query is refused as pending before
    /// that.
    pub(super) fn holds(&mut self, node: NodeId) -> Read<bool> {
        let reading = self.read(node)?;
        let origin = self.reader.plan.origin(node);
        reading.condition(self.reader.rules.world(), origin)?.ok_or(Interrupt::Pending)
    }

    pub(super) fn reward(&mut self, node: NodeId) -> Read<f64> {
        let reading = self.read(node)?;
        Ok(reading.quantity(self.reader.rules.world(), self.reader.plan.origin(node))?.middle())
    }

    /// It is 0 in a deadlock.
    pub(super) fn total_rate(&mut self) -> Read<f64> {
        let work = self.trajectory.find_steps(self.reader.rules)?;
        self.reader.tick(1 + work)?;
        if let Some(monitor) = self.monitor.as_mut().filter(|_| work > 0) {
            monitor.follow_steps(self.reader.plan, self.reader.rules, &self.trajectory);
        }
        Ok(self.trajectory.total_rate())
    }

    /// Draws how long the run stays in its state, which is for ever in a deadlock.
    pub(super) fn delay(&mut self) -> Read<f64> {
        let rate = self.total_rate()?;
        let exponential = -(1.0 - self.random.random::<f64>()).ln();
        Ok(if rate > 0.0 { exponential / rate } else { f64::INFINITY })
    }

    /// Takes a random step. The total rate must have been asked for, and be positive.
    pub(super) fn step(&mut self) -> LabelId {
        let point = self.random.random::<f64>() * self.trajectory.total_rate();
        let label = self.trajectory.take(self.reader.rules, point);
        self.follow_changes();
        self.steps += 1;
        label
    }
}

/// Two ways to read a formula may add its terms in different orders.
fn are_close(first: Reading, second: Reading) -> bool {
    let number = |reading: Reading| reading.interval().map_or(f64::NAN, |it| it.middle());
    first == second || (number(first) - number(second)).abs() <= 1e-9 * number(second).abs()
}
