//! Multilevel aggregation (Horton and Leutenegger) for a stationary distribution. It only
//! multiplies, divides and adds, so weak coupling and tiny probabilities do not trouble it.
//! `balance` turns its result into bounds.

use super::balance;
use super::strategy::{System, Unknown};
use crate::arithmetic::{Double, Interval, UNDERFLOW, UNIT, greatest};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::{Budget, Stop};

pub(super) const METHOD: &str = "multilevel aggregation";
/// Each wanted total needs a distribution of its own.
const MOST_TOTALS: usize = 8;
const MOST_CYCLES: usize = 512;
const NONE: u32 = u32::MAX;
/// Weights are kept above this, relative to the greatest.
const LEAST_WEIGHT: f64 = 1e-250;

pub(super) fn solve(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    let (part, count) = (system.part, system.part.len());
    system.budget.reserve(100 * part.size())?;
    let moves =
        || (0..count).flat_map(|from| part.rates(from).map(move |(to, rate)| (from, to, rate)));
    let earned = |weights: &[f64]| {
        Double::sum(weights.iter().zip(system.source).map(|(weight, source)| weight * source)).high
    };
    let total = |weights: &[f64]| Double::sum(weights.iter().copied()).high;
    match system.unknown {
        Unknown::Mean => {
            let flows = Flows::new(count, moves, system.budget)?;
            converge(flows, system.budget, attempts, |weights, error, attempts| {
                narrow(attempts, 0, [earned(weights), total(weights)], error)
            })
        }
        Unknown::Distribution => {
            let flows = Flows::new(count, moves, system.budget)?;
            converge(flows, system.budget, attempts, |weights, error, attempts| {
                let total = total(weights);
                for (member, &weight) in weights.iter().enumerate() {
                    narrow(attempts, member, [weight, total], error);
                }
                attempts.is_over()
            })
        }
        Unknown::Totals(wanted) if wanted.len() <= MOST_TOTALS => {
            // Restarting from the outside makes a total the reward earned per restart.
            (0..).zip(wanted).try_for_each(|(index, &start)| {
                let rate: f64 = part.exit_rates(start as usize).sum();
                let flows = Flows::new(
                    count + 1,
                    || moves().chain([(count, start as usize, rate)]),
                    system.budget,
                )?;
                converge(flows, system.budget, attempts, |weights, error, attempts| {
                    narrow(attempts, index, [earned(weights), weights[count] * rate], error)
                })
            })
        }
        Unknown::Totals(_) => Ok(()),
    }
}

/// Narrows one answer, which is a quotient of two sums over weights with this relative `error`.
/// Says whether that settles it.
fn narrow(attempts: &mut Attempts, answer: usize, [above, below]: [f64; 2], error: f64) -> bool {
    let bounds = Interval::new((above - UNDERFLOW) / below, (above + UNDERFLOW) / below);
    let error = if below.is_normal() { error + 4.0 * UNIT } else { f64::INFINITY };
    attempts.narrow(answer, bounds.widened(error), METHOD);
    attempts.accuracy.is_settled(attempts.bounds[answer])
}

/// Shows `conclude` ever better stationary weights with their error, until it has had enough.
fn converge(
    flows: Flows,
    budget: &Budget,
    attempts: &mut Attempts,
    conclude: impl Fn(&[f64], f64, &mut Attempts) -> bool,
) -> Result<(), Stop> {
    let mut top = Level::new(flows);
    top.flows.update_exits();
    let (mut check_below, mut mark, mut marked_at) = (1e-10, f64::INFINITY, 0);
    for cycle in 1..=MOST_CYCLES {
        let before = top.weights.clone();
        // The groups follow the flows, which change a lot at first.
        if cycle <= 4 || cycle.is_power_of_two() {
            top.coarser = None;
        }
        top.cycle(0, budget)?;
        let heaviest = greatest(top.weights.iter().copied());
        top.weights.iter_mut().for_each(|weight| *weight = (*weight / heaviest).max(LEAST_WEIGHT));
        let change =
            greatest(top.weights.iter().zip(before).map(|(new, old)| (new - old).abs() / new));
        if change < 0.5 * mark {
            (mark, marked_at) = (change, cycle);
            budget.set_convergence(change, check_below);
        }
        let is_last = cycle == MOST_CYCLES || cycle - marked_at > if mark < 1e-12 { 4 } else { 48 };
        if change <= check_below || is_last {
            let error = balance::error(&top.flows, &top.weights, budget)?;
            if conclude(&top.weights, error, attempts) || is_last {
                break;
            }
            check_below = change * (0.2 * attempts.accuracy.precision / error).clamp(1e-3, 0.3);
        }
    }
    Ok(())
}

/// A strongly connected chain, as the rates into each state.
#[derive(Default)]
pub(super) struct Flows {
    starts: Vec<usize>,
    sources: Vec<u32>,
    rates: Vec<f64>,
    exits: Vec<f64>,
}

impl Flows {
    fn new<I: Iterator<Item = (usize, usize, f64)>>(
        count: usize,
        moves: impl Fn() -> I,
        budget: &Budget,
    ) -> Result<Flows, Stop> {
        let by_target = crate::graph::Lists::new(
            count,
            || moves().map(|(from, to, rate)| (to, (from as u32, rate))),
            budget,
        )?;
        let (sources, rates) = by_target.entries.into_iter().unzip();
        Ok(Flows { starts: by_target.starts, sources, rates, exits: vec![0.0; count] })
    }

    pub fn len(&self) -> usize {
        self.exits.len()
    }

    /// The sources and rates of the edges into a state.
    #[inline]
    pub fn entering(&self, state: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.starts[state]..self.starts[state + 1];
        self.sources[range.clone()]
            .iter()
            .zip(&self.rates[range])
            .map(|(&source, &rate)| (source as usize, rate))
    }

    fn update_exits(&mut self) {
        self.exits.fill(0.0);
        self.sources
            .iter()
            .zip(&self.rates)
            .for_each(|(&source, rate)| self.exits[source as usize] += rate);
    }
}

struct Level {
    flows: Flows,
    weights: Vec<f64>,
    coarser: Option<Box<Coarser>>,
}

/// Groups of states. The rates between them are the present flows, so their weights are factors of
/// correction.
struct Coarser {
    group_of: Vec<u32>,
    /// For each finer edge, the edge between groups that it is part of.
    edge_of: Vec<u32>,
    level: Level,
}

impl Level {
    fn new(flows: Flows) -> Level {
        Level { weights: vec![1.0; flows.len()], flows, coarser: None }
    }

    fn smooth(&mut self, states: impl Iterator<Item = usize>, budget: &Budget) -> Result<(), Stop> {
        let mut pacer = Pacer::new(budget);
        for state in states {
            let inflow: f64 =
                self.flows.entering(state).map(|(source, rate)| self.weights[source] * rate).sum();
            self.weights[state] = (inflow / self.flows.exits[state]).max(LEAST_WEIGHT);
            pacer.tick(8)?;
        }
        Ok(())
    }

    fn cycle(&mut self, depth: usize, budget: &Budget) -> Result<(), Stop> {
        let count = self.flows.len();
        self.smooth(0..count, budget)?;
        if count > 3 {
            let mut coarser = self.coarser.take().map_or_else(|| self.coarsen(budget), Ok)?;
            let below = &mut coarser.level;
            if below.flows.len() > 1 {
                below.flows.rates.fill(0.0);
                for ((&source, rate), &edge) in
                    self.flows.sources.iter().zip(&self.flows.rates).zip(&coarser.edge_of)
                {
                    if edge != NONE {
                        below.flows.rates[edge as usize] += self.weights[source as usize] * rate;
                    }
                }
                below.flows.update_exits();
                below.weights.fill(1.0);
                // Visiting every second level twice keeps the total work linear.
                (0..1 + depth % 2).try_for_each(|_| below.cycle(depth + 1, budget))?;
                self.weights
                    .iter_mut()
                    .zip(&coarser.group_of)
                    .for_each(|(weight, &group)| *weight *= below.weights[group as usize]);
            }
            self.coarser = Some(coarser);
        }
        self.smooth((0..count).rev(), budget)
    }

    /// Pairs each state with a source of much of its inflow, so that no group spans a weak link.
    fn coarsen(&self, budget: &Budget) -> Result<Box<Coarser>, Stop> {
        let (count, mut pacer) = (self.flows.len(), Pacer::new(budget));
        let (mut group_of, mut groups) = (vec![NONE; count], 0);
        for state in 0..count {
            pacer.tick(32)?;
            let inflows = self
                .flows
                .entering(state)
                .map(|(source, rate)| (self.weights[source] * rate, source));
            let by_flow = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
            let Some((most, strongest)) =
                inflows.clone().max_by(by_flow).filter(|_| group_of[state] == NONE)
            else {
                continue;
            };
            let free = inflows
                .filter(|&(flow, source)| flow >= 0.5 * most && group_of[source] == NONE)
                .max_by(by_flow);
            let partner = free.map_or(strongest, |(_, source)| source);
            if group_of[partner] == NONE {
                group_of[partner] = groups;
                groups += 1;
            }
            group_of[state] = group_of[partner];
        }

        let members = crate::graph::Lists::new(
            groups as usize,
            || group_of.iter().map(|&group| group as usize).zip(0..count),
            budget,
        )?;
        let mut flows =
            Flows { starts: vec![0], exits: vec![0.0; groups as usize], ..Flows::default() };
        let (mut edge_of, mut latest_from) =
            (vec![NONE; self.flows.sources.len()], vec![NONE; groups as usize]);
        for group in 0..groups {
            let first = flows.sources.len() as u32;
            for edge in members
                .of(group)
                .iter()
                .flat_map(|&state| self.flows.starts[state]..self.flows.starts[state + 1])
            {
                let source = group_of[self.flows.sources[edge] as usize];
                let latest = &mut latest_from[source as usize];
                if source != group && (*latest == NONE || *latest < first) {
                    *latest = flows.sources.len() as u32;
                    flows.sources.push(source);
                }
                edge_of[edge] = if source == group { NONE } else { *latest };
                pacer.tick(4)?;
            }
            flows.starts.push(flows.sources.len());
        }
        flows.rates = vec![0.0; flows.sources.len()];
        Ok(Box::new(Coarser { group_of, edge_of, level: Level::new(flows) }))
    }
}
