//! The timed methods take turns, so that none can starve a cheaper one.
//!
//! What most of them will cost shows only in trying. So each gets a share of work, and those that
//! it cut short come again with five times as much. The whole then costs a small multiple of what
//! the best method takes. All of them narrow the same bounds.

use super::allowance::Allowance;
use super::forward::Forward;
use super::front::Propagator;
use super::poisson::MOST_STEPS;
use super::strategy::{Costs, FEW_STATES, FEW_STEPS, LITTLE_WORK};
use super::truncation::{self, Escape};
use super::{Problem, absorption, backward, chebyshev, renewal, settling, squaring, stepping};
use crate::Stop;
use crate::arithmetic::{NEGLIGIBLE, UNIT};
use crate::attempt::Attempts;
use crate::elimination::Plan;

/// The first share is this much work, or this many products if that is more.
const FIRST_SHARE: f64 = 1e7;
const FIRST_PRODUCTS: f64 = 600.0;
const GROWTH: f64 = 5.0;
/// The most work that any method gets in one turn.
const MOST_WORK: f64 = 5e11;
/// The most for a method that succeeds early or not at all.
const MOST_SPECULATION: f64 = 1e10;
/// What time stepping may take beyond three times its estimate, as it does on a sharp front.
const MOST_OVERRUN: f64 = 1e11;
/// Time stepping needs another pass for about every so many orders of magnitude of a tiny answer.
const DIGITS_PER_PASS: f64 = 8.0;
/// The shares of a method that is likely to finish, and of one that is not.
const LIKELY: f64 = 5.0;
const UNLIKELY: f64 = 0.3;
/// The series may take this many times its estimate, which is for one stride.
const SERIES_ROOM: f64 = 4.0;
/// A multiplication in an elimination with 64-bit exponents, in matrix entries multiplied.
const SCALED_WORK: f64 = 8.0;
/// About the least relative error that a product adds.
const STEP_ERROR: f64 = 8.0 * UNIT;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Chebyshev,
    Forward,
    Truncation,
    Ordering,
    Absorption,
    Renewal,
    Settling,
    Backward,
    Squaring,
    Stepping,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Method::Chebyshev => chebyshev::METHOD,
            Method::Forward => "forward uniformisation",
            Method::Truncation => "truncation to the likely states",
            Method::Ordering => "ordering for elimination",
            Method::Absorption => absorption::METHOD,
            Method::Renewal => renewal::METHOD,
            Method::Settling => settling::METHOD,
            Method::Backward => backward::METHOD,
            Method::Squaring => squaring::METHOD,
            Method::Stepping => stepping::METHOD,
        }
    }
}

pub(super) struct Turns<'a> {
    problem: &'a Problem<'a>,
    costs: Costs,
    /// The methods that may still gain something, in the order of their turns.
    waiting: Vec<Method>,
    propagator: Option<Propagator>,
    forward: Forward,
    plan: Option<Plan>,
    /// How many orders of magnitude the least open answer is known to lie below its ceiling.
    depth: f64,
}

impl<'a> Turns<'a> {
    /// A problem that is not `whole` has been truncated already.
    pub fn new(problem: &'a Problem<'a>, costs: Costs, is_whole: bool) -> Turns<'a> {
        let has_one_start = problem.wanted.len() == 1;
        let is_forward =
            has_one_start && problem.part.len() >= FEW_STATES && costs.steps < MOST_STEPS;
        let is_long = costs.steps > FEW_STEPS;
        let is_hard = costs.is_hard();
        let mean = costs.rate * problem.horizon();
        let methods = [
            (Method::Chebyshev, is_forward && mean >= chebyshev::FEWEST_STEPS),
            (Method::Forward, is_forward),
            (Method::Truncation, is_hard && has_one_start && is_whole),
            (Method::Ordering, is_hard),
            (Method::Absorption, is_hard),
            (Method::Renewal, is_hard),
            (Method::Settling, is_hard),
            (Method::Backward, true),
            (Method::Squaring, true),
            // On a small chain, rate × time may be beyond even squaring.
            (Method::Stepping, is_long),
        ];
        let suitable = methods.into_iter().filter(|&(_, suits)| suits && costs.rate.is_finite());
        let waiting = suitable.map(|(method, _)| method).collect();
        Turns {
            problem,
            costs,
            waiting,
            propagator: None,
            forward: Forward::default(),
            plan: None,
            depth: 0.0,
        }
    }

    /// Gives the Chebyshev series its turn ahead of the others.
    pub fn try_series(&mut self, attempts: &mut Attempts) -> Result<(), Stop> {
        if self.waiting.contains(&Method::Chebyshev) {
            let total = Allowance::new(f64::INFINITY);
            self.take_turn(Method::Chebyshev, self.first_share(), &total, attempts)?;
        }
        Ok(())
    }

    fn first_share(&self) -> f64 {
        if !self.costs.is_hard() {
            return MOST_WORK;
        }
        FIRST_SHARE.max(FIRST_PRODUCTS * self.problem.part.size() as f64)
    }

    /// Goes on until the bounds are settled, no method is left, or the `total` is spent.
    pub fn take_all(mut self, total: &Allowance, attempts: &mut Attempts) -> Result<(), Stop> {
        let mut share = self.first_share();
        while !self.waiting.is_empty() && !attempts.is_over() {
            let is_last = share * UNLIKELY >= total.left().min(MOST_WORK) || share >= MOST_WORK;
            let mut unserved = self.waiting.clone();
            while let Some(method) = self.next(&mut unserved) {
                self.take_turn(method, share, total, attempts)?;
                self.depth = self.depth(attempts);
                if let Some(earlier) = self.earlier_times(attempts) {
                    return Turns::new(&earlier, Costs::of(&earlier)?, false)
                        .take_all(total, attempts);
                }
            }
            if is_last {
                break;
            }
            share *= GROWTH;
        }
        if total.left() < MOST_WORK && !self.waiting.is_empty() && !attempts.is_over() {
            total.fall_short();
        }
        attempts.give_up(self.obstacle());
        Ok(())
    }

    /// The methods with an estimate come last, and the cheapest of them first.
    fn next(&self, unserved: &mut Vec<Method>) -> Option<Method> {
        let estimate = |&at: &usize| match unserved[at] {
            Method::Backward | Method::Squaring | Method::Stepping => self.estimate(unserved[at]),
            _ => 0.0,
        };
        let at = (0..unserved.len()).min_by(|a, b| estimate(a).total_cmp(&estimate(b)))?;
        Some(unserved.remove(at))
    }

    /// The problem without its late times, if those are settled and that halves the horizon.
    fn earlier_times(&self, attempts: &Attempts) -> Option<Problem<'a>> {
        let problem = self.problem;
        let count = attempts.open().last()?.0 / problem.wanted.len() + 1;
        let times = problem.times.get(..count)?;
        (times[count - 1] <= problem.horizon() / 2.0).then_some(Problem { times, ..*problem })
    }

    fn depth(&self, attempts: &Attempts) -> f64 {
        let ceilings = self.problem.ceilings(0.0);
        let ceiling = |answer: usize| ceilings.get(answer / self.problem.wanted.len());
        let shares = attempts.open().filter_map(|(at, bounds)| Some(bounds.upper / ceiling(at)?));
        -shares.fold(1.0, f64::min).max(NEGLIGIBLE).log10()
    }

    fn obstacle(&self) -> &'static str {
        if !self.costs.rate.is_finite() {
            "the rates out of a state add up to more than floating-point numbers can hold"
        } else if self.problem.part.len() < FEW_STATES {
            "rate × time is too large, even for the stiff methods"
        } else {
            "rate × time is too large for uniformisation, and the chain is too large for the stiff methods"
        }
    }

    /// The work of the cheaper method whose cost is certain.
    fn certain_work(&self) -> f64 {
        self.costs.uniformisation.min(self.costs.squaring).min(MOST_WORK)
    }

    /// The least allowance on which a method is started.
    fn estimate(&self, method: Method) -> f64 {
        let Turns { problem, costs, .. } = *self;
        match (method, &self.plan) {
            (Method::Chebyshev, _) => chebyshev::work(problem, costs.steps),
            (Method::Backward, _) if costs.steps <= FEW_STEPS => {
                costs.uniformisation.min(MOST_WORK)
            }
            (Method::Backward, _) => costs.uniformisation,
            (Method::Squaring, _) => costs.squaring,
            (Method::Stepping, Some(plan)) => {
                stepping::work(problem, costs.rate, plan) * (1.0 + self.depth / DIGITS_PER_PASS)
            }
            (Method::Stepping, None) if !costs.is_hard() => MOST_WORK,
            (Method::Absorption | Method::Renewal, Some(plan)) => SCALED_WORK * plan.work(),
            (Method::Stepping | Method::Absorption | Method::Renewal, None) => f64::INFINITY,
            (Method::Forward | Method::Truncation | Method::Ordering | Method::Settling, _) => 0.0,
        }
    }

    /// Whether forward uniformisation would end by the next round, even with no steady state.
    fn is_forward_near(&self, share: f64, precision: f64) -> bool {
        let left = self.forward.work_left().unwrap_or(self.costs.uniformisation);
        self.waiting.contains(&Method::Forward)
            && self.costs.steps * STEP_ERROR < precision
            && left <= GROWTH * LIKELY * share
    }

    /// The work that a method gets in a round with this share, and the most that it ever gets.
    fn limits(&self, method: Method, share: f64, precision: f64) -> (f64, f64) {
        let costs = self.costs;
        let can_be_precise = costs.steps * STEP_ERROR < precision;
        let doublings = stepping::doublings(self.problem, costs.rate);
        let (shares, most) = match method {
            // It cannot go on where it was stopped, so it starts only with room to spare.
            Method::Chebyshev if can_be_precise && self.estimate(method) <= LIKELY * share => {
                ((SERIES_ROOM * self.estimate(method) / share).max(1.0), MOST_WORK)
            }
            Method::Chebyshev if can_be_precise => (0.0, MOST_WORK),
            Method::Chebyshev => (0.0, 0.0),
            Method::Forward if self.is_forward_near(share, precision) => (LIKELY, MOST_WORK),
            // A steady state is found early or not at all.
            Method::Forward if can_be_precise && self.forward.work_left().is_none() => {
                (1.0, MOST_WORK)
            }
            Method::Forward => (UNLIKELY, MOST_WORK),
            Method::Truncation | Method::Renewal => (1.0, self.certain_work()),
            Method::Ordering => (1.0, self.certain_work() / (doublings * stepping::FACTOR_WORK)),
            Method::Absorption => (1.0, MOST_WORK),
            Method::Settling => {
                let cheapest = self.certain_work().min(self.estimate(Method::Stepping));
                (UNLIKELY, (0.05 * cheapest).min(MOST_SPECULATION))
            }
            // Forward uniformisation does the same with less work, and may be under way.
            Method::Backward if self.waiting.contains(&Method::Forward) => (0.0, MOST_WORK),
            Method::Backward | Method::Squaring => (LIKELY, MOST_WORK),
            Method::Stepping if !costs.is_hard() => (1.0, MOST_WORK),
            Method::Stepping => {
                let shares = if self.is_forward_near(share, precision) { 1.0 } else { LIKELY };
                (shares, self.certain_work().min(3.0 * self.estimate(method) + MOST_OVERRUN))
            }
        };
        (most.min(shares * share), most)
    }

    fn take_turn(
        &mut self,
        method: Method,
        share: f64,
        total: &Allowance,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let (limit, most) = self.limits(method, share, attempts.accuracy.precision);
        let allowance = Allowance::new(limit.min(total.left()));
        if allowance.covers(self.estimate(method)) {
            let states = self.problem.part.len();
            attempts.try_method(method.name(), states, |it| self.run(method, &allowance, it))?;
        }
        total.spend(allowance.spent());
        let needs_plan = matches!(method, Method::Absorption | Method::Renewal | Method::Stepping);
        let awaits_plan = needs_plan && self.waiting.contains(&Method::Ordering);
        let is_hopeless = self.estimate(method) > most && !awaits_plan;
        let has_had_all = limit.min(total.left() + allowance.spent()) >= most && !awaits_plan;
        if !allowance.is_short() || is_hopeless || has_had_all {
            self.waiting.retain(|&other| other != method);
        }
        Ok(())
    }

    fn run(
        &mut self,
        method: Method,
        allowance: &Allowance,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let Turns { problem, costs: Costs { rate, .. }, .. } = *self;
        let solve_smaller = &|smaller: &Problem, attempts: &mut Attempts| {
            Turns::new(smaller, Costs::of(smaller)?, false).take_all(allowance, attempts)
        };
        if matches!(method, Method::Chebyshev | Method::Forward) && self.propagator.is_none() {
            self.propagator = Some(Propagator::new(problem, rate)?);
        }
        if matches!(
            method,
            Method::Absorption | Method::Renewal | Method::Backward | Method::Squaring
        ) {
            allowance.spend(self.estimate(method));
        }
        match (method, &self.propagator, &self.plan) {
            (Method::Chebyshev, Some(propagator), _) => {
                chebyshev::solve(problem, propagator, allowance, attempts)
            }
            (Method::Forward, Some(propagator), _) => {
                self.forward.run(problem, propagator, allowance, attempts)
            }
            (Method::Truncation, ..) => {
                truncation::solve(problem, attempts, Escape::Ends, solve_smaller)
            }
            (Method::Ordering, ..) => {
                self.plan = Plan::new(problem.part, allowance.left(), problem.budget)?;
                if self.plan.is_none() {
                    allowance.fall_short();
                }
                Ok(())
            }
            (Method::Absorption, _, Some(plan)) => absorption::solve(problem, plan, attempts),
            (Method::Renewal, _, Some(plan)) => {
                renewal::solve(problem, plan, attempts, solve_smaller)
            }
            (Method::Settling, ..) => settling::solve(problem, rate, allowance, attempts),
            (Method::Backward, ..) => backward::solve(problem, rate, attempts),
            (Method::Squaring, ..) => squaring::solve(problem, rate, attempts),
            (Method::Stepping, _, Some(plan)) => {
                stepping::solve(problem, rate, plan, allowance, attempts)
            }
            (Method::Stepping, _, None) => {
                let plan = Plan::new(problem.part, LITTLE_WORK, problem.budget)?;
                let allowance = &Allowance::new(allowance.left().min(MOST_SPECULATION));
                plan.map_or(Ok(()), |plan| {
                    stepping::solve(problem, rate, &plan, allowance, attempts)
                })
            }
            _ => unreachable!("a method is started only with what it needs"),
        }
    }
}
