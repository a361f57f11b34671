//! The timing of a step: its guard, its rate, and the phases of an `erlang`.

use stoklaim_model::{
    EnvironmentId, Evaluated, Evaluator, ExprId, InstanceId, Origin, SiteId, Value,
};

use super::Klaim;
use super::compile::{Compiler, Partial};
use super::items::Timer;
use super::moves::Wants;
use crate::functional::{self, Functional, Host, Setback};
use crate::threads::{Branch, BranchVisitor};
use crate::{Item, Rules};

/// What is known of a timing before any action. See the fields of [`Partial`].
pub(super) struct Pace {
    guard: Option<ExprId>,
    rate: Option<ExprId>,
    factor: f64,
    passing: Option<Timer>,
    is_erlang: bool,
}

impl Pace {
    /// The rate, if it is all there is to the timing, and is known.
    #[inline]
    pub(super) fn fixed_rate(&self) -> Option<f64> {
        (self.guard.is_none() && self.rate.is_none() && !self.is_erlang).then_some(self.factor)
    }

    pub(super) fn begin(self) -> Partial {
        let Pace { guard, rate, factor, passing, .. } = self;
        Partial { guard, rate, factor, passing, ..Partial::default() }
    }
}

impl Compiler<'_> {
    /// Evaluates what needs neither the state nor the step's binders. None if that blocks the step.
    ///
    /// A failure here is no error. That part is evaluated again in its turn, and fails again then
    /// if it is a mistake.
    #[inline]
    pub(super) fn foresee(&mut self, branch: &mut Branch) -> Option<Pace> {
        let mut pace =
            Pace { guard: None, rate: None, factor: 1.0, passing: None, is_erlang: false };
        let Some(written) = branch.rate else {
            pace.factor = branch.around.setting.weight * branch.around.branch_weight;
            return (pace.factor != 0.0).then_some(pace);
        };
        let timing = branch.code.body.timing(written);
        if timing.phases.is_some() {
            pace.is_erlang = true;
            pace.passing = self.next_phase(branch);
        }
        if let Some(guard) = timing.guard {
            match self.evaluator().condition(branch.code, branch.frame, guard) {
                Ok(true) => {}
                Ok(false) => return None,
                Err(_) => pace.guard = Some(guard),
            }
        }
        match self.evaluator().rate(branch.code, branch.frame, timing.rate, "rate") {
            Ok(0.0) => return None,
            Ok(rate) => pace.factor = rate,
            Err(_) => pace.rate = Some(timing.rate),
        }
        Some(pace)
    }

    /// The timer of an `erlang` prefix after one more phase, unless that phase is the step itself.
    fn next_phase(&mut self, branch: &mut Branch) -> Option<Timer> {
        let index = self.timers;
        self.timers += 1;
        let running = self.net.items.timers(self.mover.item).iter().find(|it| it.index == index);
        let passed = running.map_or(0, |timer| timer.passed) + 1;
        let phases = self.phases(branch).ok()?;
        (passed < phases).then_some(Timer { index, passed, phases })
    }

    /// The `k` of `erlang(k, r)`, and 1 for any other timing.
    pub(super) fn phases(&mut self, branch: &mut Branch) -> Evaluated<u32> {
        match branch.rate.and_then(|rate| branch.code.body.timing(rate).phases) {
            Some(phases) => self.evaluator().phases(branch.code, branch.frame, phases),
            None => Ok(1),
        }
    }

    pub(super) fn guard(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        guard: ExprId,
    ) -> Evaluated<()> {
        match self.evaluator().condition(branch.code, branch.frame, guard) {
            Ok(true) => self.advance(branch, Partial { guard: None, ..step }),
            Ok(false) => Ok(()),
            Err(_) if branch.code.reads_state(guard) => {
                self.read_state(branch, step, guard, Wants::Guard)
            }
            Err(error) => Err(step.mistake.unwrap_or(error)),
        }
    }

    pub(super) fn rate(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        rate: ExprId,
    ) -> Evaluated<()> {
        match self.evaluator().rate(branch.code, branch.frame, rate, "rate") {
            Ok(0.0) => Ok(()),
            Ok(value) => {
                self.advance(branch, Partial { rate: None, factor: step.factor * value, ..step })
            }
            Err(_) if branch.code.reads_state(rate) => {
                self.read_state(branch, step, rate, Wants::Rate)
            }
            Err(error) => Err(step.mistake.unwrap_or(error)),
        }
    }

    /// Suspends the step on a guard or a rate that must be read in each state.
    fn read_state(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        expr: ExprId,
        wanting: fn(Functional, Origin) -> Wants,
    ) -> Evaluated<()> {
        let environment = self.environment(branch);
        let mut host = Vantage { net: self.net, environment };
        let wants =
            match functional::compile(&mut host, branch.code, branch.frame, expr, &step.counts) {
                Ok(compiled) => wanting(compiled, branch.code.at(expr)),
                Err(Setback::Needs(census)) => Wants::Count(census),
                Err(Setback::Error(error)) => return Err(error),
            };
        self.suspend(branch, step, wants)
    }
}

/// The net as one thread sees it.
struct Vantage<'a> {
    net: &'a mut Klaim,
    environment: EnvironmentId,
}

impl Host for Vantage<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.net.world.evaluator
    }

    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        self.net.unfold(process)
    }

    fn environment(&self) -> Option<EnvironmentId> {
        Some(self.environment)
    }

    fn tuple(&mut self, site: SiteId, fields: &[Value]) -> Option<Item> {
        Some(self.net.items.tuple(site, fields))
    }
}
