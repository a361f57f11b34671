//! Solves the queries that reading a formula demands.

mod bounds;
mod marks;
mod numeric;
mod probe;
mod reach;
mod rewards;
mod roots;
mod tables;

use std::collections::BTreeSet;

use stoklaim_calculi::{Entry, Rules, Space, State, Symmetry};
use stoklaim_markov::{Budget, Guesses, StateSet, Stop};
use stoklaim_model::RunError;

pub(crate) use self::marks::Marks;
pub(crate) use self::numeric::{lump, number};
pub(crate) use self::probe::Probe;
pub(crate) use self::reach::Side;
pub(crate) use self::tables::{Detached, Region};
use crate::case::Overrides;
use crate::inquiry::Inquiries;
use crate::machine::{Ground, Whole};
use crate::plan::{NodeId, Plan, Question, Subject};
use crate::pointwise::{Cursor, Interrupt, Read, Reader, Spares};
use crate::reading::Reading;
use crate::{Fault, Limit, Reduction, Settings};

/// Why a formula has no value.
#[derive(Debug)]
pub(crate) enum Failure {
    Error {
        error: Box<RunError>,
        state: State,
        /// The state's number, if it is reachable from the initial net.
        number: Option<u32>,
    },
    Stopped(Stop),
    /// The engine cannot do this, for the reason given.
    Refused(String),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Failure::Stopped(stop)
    }
}

pub(crate) type Solved<T> = Result<T, Failure>;

/// What there is to tell about the work done.
#[derive(Default)]
pub(crate) struct Notes {
    pub methods: BTreeSet<&'static str>,
    pub states: Option<usize>,
    /// Why a solver missed its precision.
    pub shortfall: Option<String>,
    pub limit: Option<Limit>,
    /// The sample means of queries, which say more than the middles of their intervals.
    pub estimates: Vec<(NodeId, f64)>,
    /// What made a chain too large.
    pub explosions: Vec<Fault>,
    /// The largest bisimulation quotient of the chain of the initial net.
    pub quotient: Option<Reduction>,
}

impl Notes {
    /// Adds those of the work on another machine.
    pub(crate) fn absorb(&mut self, other: Notes) {
        self.methods.extend(other.methods);
        self.states = self.states.max(other.states);
        self.shortfall = other.shortfall.or(self.shortfall.take());
        self.limit = other.limit.or(self.limit);
        self.explosions.extend(other.explosions);
        self.add_quotient(other.quotient);
    }

    pub(crate) fn add_quotient(&mut self, quotient: Option<Reduction>) {
        self.quotient = self.quotient.take().into_iter().chain(quotient).max_by_key(|it| it.states);
    }
}

/// The work on one formula.
pub(crate) struct Solver<'a> {
    pub plan: Plan,
    pub rules: &'a mut dyn Rules,
    pub initial: &'a [Entry],
    /// The chain of the initial net, except while it is in use.
    whole: Option<&'a mut Whole>,
    symmetry: Option<&'a Symmetry>,
    overrides: &'a Overrides,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    /// What each query is solved to.
    pub precision: f64,
    /// Whether a value in the initial state matters even where it is only compared.
    pub wants_values: bool,
    /// As in [`Study`](crate::study::Study), for the models of `with` and `find`.
    pub uses_symmetry: bool,
    pub guesses: Guesses,
    pub inquiries: Inquiries,
    pub notes: Notes,
    /// The queries that the statistical engine has shared its risk among, and the most that one
    /// formula has.
    pub foreseen: BTreeSet<NodeId>,
    pub estimates_per_formula: usize,
    /// The number of the first stream of random numbers, and how far apart the next ones are.
    pub streams: (u64, u64),
    pub detached: Detached,
    spares: Spares,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(ground: Ground<'a>, settings: &'a Settings, budget: &'a Budget) -> Self {
        ground.rules.world_mut().set_budget(budget);
        Solver {
            plan: Plan::new(ground.symmetry.is_some()),
            symmetry: ground.symmetry,
            uses_symmetry: false,
            rules: ground.rules,
            initial: ground.initial,
            whole: Some(ground.whole),
            overrides: ground.overrides,
            wants_values: false,
            guesses: Guesses::default(),
            inquiries: Inquiries::default(),
            streams: (0, 1),
            settings,
            budget,
            precision: settings.precision,
            notes: Notes::default(),
            foreseen: BTreeSet::new(),
            estimates_per_formula: 0,
            detached: Detached::default(),
            spares: Spares::default(),
        }
    }

    /// Forgets all answers, so that they are solved again to this precision.
    pub(crate) fn start_over(&mut self, precision: f64) {
        self.detached = Detached::default();
        self.precision = precision;
        self.guesses.rewind();
    }

    /// The machine, for other work in between. None while its chain is in use.
    pub(crate) fn ground(&mut self) -> Option<Ground<'_>> {
        let Solver { symmetry, initial, overrides, .. } = *self;
        let whole = self.whole.as_deref_mut()?;
        Some(Ground { rules: self.rules, symmetry, initial, whole, overrides })
    }

    /// Reads a node in the initial state, as far as what has been solved goes.
    pub(crate) fn peek(&mut self, node: NodeId) -> Read<Reading> {
        let initial = self.initial;
        self.detached.initial = Some(initial.to_vec());
        let reading = self.reader(None).read(node, Cursor::detached(initial));
        self.detached.initial = None;
        reading
    }

    pub(crate) fn reader<'r, 'space>(
        &'r mut self,
        region: Option<&'r mut Region<'space>>,
    ) -> Reader<'r, 'space> {
        let Solver { plan, rules, detached, spares, budget, .. } = self;
        spares.memory.forget();
        Reader { plan, rules: &mut **rules, region, detached, spares, budget }
    }

    /// Does some work on the chain of the initial net, if all of that has been explored.
    pub(crate) fn with_whole<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Region) -> T,
    ) -> Option<T> {
        let whole = self.whole.take()?;
        let result =
            whole.space.is_complete().then(|| work(self, &mut Region::new(&whole.space, true)));
        self.whole = Some(whole);
        result
    }

    /// Reads nodes in the initial state. Each may fail by itself, but a failure in solving ends
    /// them all.
    pub(crate) fn read_initial(
        &mut self,
        nodes: &[NodeId],
    ) -> Solved<Vec<Result<Reading, Box<RunError>>>> {
        let mut readings = vec![None; nodes.len()];
        let mut has_solved = false;
        loop {
            for (&node, slot) in nodes.iter().zip(&mut readings).filter(|(_, slot)| slot.is_none())
            {
                // Bounds that a solver has left at the deadline must still be read.
                if has_solved {
                    self.spares.restart_count();
                }
                *slot = match self.peek(node) {
                    Ok(reading) => Some(Ok(reading)),
                    Err(Interrupt::Error(error)) => Some(Err(error)),
                    Err(Interrupt::Pending) => None,
                    Err(Interrupt::Stopped(stop)) => return Err(stop.into()),
                };
            }
            if readings.iter().all(Option::is_some) {
                return Ok(readings.into_iter().flatten().collect());
            }
            self.solve_detached()?;
            self.solve_inquiries()?;
            has_solved = true;
        }
    }

    /// Runs `visit` in each of some states until it gets through without a demand.
    pub(crate) fn in_each(
        &mut self,
        region: &mut Region,
        states: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&mut Reader, u32, Cursor) -> Read<()>,
    ) -> Solved<()> {
        let mut waiting = self.pass(region, states, &mut visit)?;
        while !waiting.is_clear() {
            self.solve_attached(region)?;
            self.solve_detached()?;
            waiting = self.pass(region, waiting.ones(), &mut visit)?;
        }
        Ok(())
    }

    /// Returns the states in which a query is pending.
    fn pass(
        &mut self,
        region: &mut Region,
        states: impl Iterator<Item = usize>,
        visit: &mut impl FnMut(&mut Reader, u32, Cursor) -> Read<()>,
    ) -> Solved<StateSet> {
        let (space, is_whole) = (region.space, region.is_whole);
        let (mut waiting, mut state) = (StateSet::with_capacity(space.states()), State::new());
        let mut reader = self.reader(Some(region));
        for number in states.map(|number| number as u32) {
            space.load(number, &mut state);
            match reader.tick(1).and_then(|()| {
                visit(&mut reader, number, Cursor { entries: &state, number: Some(number) })
            }) {
                Ok(()) => {}
                Err(Interrupt::Pending) => waiting.insert(number as usize),
                Err(Interrupt::Stopped(stop)) => return Err(stop.into()),
                Err(Interrupt::Error(error)) => {
                    return Err(Failure::Error {
                        error,
                        state,
                        number: is_whole.then_some(number),
                    });
                }
            }
        }
        Ok(waiting)
    }

    /// Sorts query nodes into those that one pass can solve.
    fn group(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<Group> {
        let (mut groups, mut index) = (Vec::<Group>::new(), rustc_hash::FxHashMap::default());
        for (node, query) in
            nodes.into_iter().filter_map(|node| Some((node, self.plan.query(node)?)))
        {
            let at = *index.entry(query.question).or_insert_with(|| {
                groups.push(Group {
                    question: query.question,
                    nodes: Vec::new(),
                    times: Vec::new(),
                });
                groups.len() - 1
            });
            groups[at].nodes.push(node);
            groups[at].times.push(query.time.0);
        }
        groups
    }

    fn solve_attached(&mut self, region: &mut Region) -> Solved<()> {
        let demands = std::mem::take(&mut region.demands);
        for group in self.group(demands.keys().copied()) {
            let mut wanted = StateSet::new();
            group.nodes.iter().for_each(|node| wanted.union_with(&demands[node]));
            let answers = self.solve(region, &group, &wanted, self.precision)?;
            region.record(&group.nodes, wanted, answers);
        }
        Ok(())
    }

    /// The bounds for each of the group's times, in the wanted states.
    fn solve(
        &mut self,
        region: &mut Region,
        group: &Group,
        wanted: &StateSet,
        precision: f64,
    ) -> Solved<Vec<bounds::Bounds>> {
        self.notes.states = self.notes.states.max(Some(region.space.states()));
        let Question { threshold, in_full, .. } = group.question;
        let threshold = threshold.filter(|_| !in_full).map(|threshold| threshold.0);
        let precision =
            if !in_full && self.is_qualitative(group.question) { f64::INFINITY } else { precision };
        let whole_states = region.is_whole.then(|| region.space.states());
        let aim = numeric::Aim { wanted: Some(wanted), precision, threshold, whole_states };
        match group.question.subject {
            Subject::Until(until) => self.until(region, until, &group.times, aim),
            Subject::Always { hold, delay } => self.always(region, hold, delay, &group.times, aim),
            Subject::LongRun(reward) => {
                self.mean(region, numeric::Task::LongRun, reward, &group.times, aim)
            }
            Subject::At(reward) => {
                self.mean(region, numeric::Task::ExpectedAt, reward, &group.times, aim)
            }
            Subject::UpTo(reward) => {
                self.mean(region, numeric::Task::Accumulated, reward, &group.times, aim)
            }
            Subject::RewardUntil { reward, goal } => self.reward_until(region, reward, goal, aim),
            Subject::Extreme { reward, among, is_greatest } => {
                self.extreme(region, reward, among, is_greatest)
            }
        }
    }

    /// Whether the graph alone settles the comparison.
    fn is_qualitative(&self, question: Question) -> bool {
        let is_probability = match question.subject {
            Subject::Until(_) | Subject::Always { .. } => true,
            Subject::LongRun(inner) => self.plan.is_condition(inner),
            _ => false,
        };
        is_probability
            && question.threshold.is_some_and(|threshold| threshold.0 == 0.0 || threshold.0 == 1.0)
    }
}

/// Queries that differ only in their times.
pub(crate) struct Group {
    pub question: Question,
    pub nodes: Vec<NodeId>,
    pub times: Vec<f64>,
}

/// A space that starts from these states.
fn space_from<'a>(roots: impl IntoIterator<Item = &'a State>) -> Space {
    let mut space = Space::default();
    for root in roots {
        space.add(root);
    }
    space
}
