//! Answers queries in states whose chain has yet to be explored: the initial net, and nets that a
//! formula has changed.

use stoklaim_calculi::{Halt, Space, State};
use stoklaim_markov::{StateSet, Stop};
use stoklaim_model::{Comparison, Number};

use super::{Failure, Group, Probe, Region, Solved, Solver};
use crate::interval::Interval;
use crate::machine::Whole;
use crate::plan::{Query, Question, Subject};
use crate::{Engine, Limit};

/// The whole chain is explored this many times as far as the likeliest part. The whole is the
/// cheaper state for state, and either may be the first to give the answer.
const HEAD_START: usize = 16;
const FIRST_PROBE: usize = 1 << 10;
const LARGEST_PROBE: usize = 1 << 22;
/// Where only the whole chain can give the precision, a part of this size still gives bounds.
const CONSOLING_PROBE: usize = 1 << 14;

/// For each of a group's times, the answer in each root.
type Answers = Vec<Vec<Interval>>;

impl Solver<'_> {
    pub(super) fn solve_detached(&mut self) -> Solved<()> {
        let demands = std::mem::take(&mut self.detached.demands);
        let mut groups = self.group(demands);
        for group in &mut groups {
            group.question.in_full |= self.wants_values;
        }
        for group in &groups {
            let (mut distinct, mut roots) = (Space::default(), Vec::new());
            let mut place = |state: State| {
                let number = distinct.add(&state) as usize;
                roots.extend((number == roots.len()).then_some(state));
                number
            };
            let mut places = Vec::<Vec<usize>>::new();
            for node in &group.nodes {
                let own = &self.detached.roots[node];
                places.push(
                    (own.answers.len()..own.states.states())
                        .map(|root| place(own.states.state(root as u32)))
                        .collect(),
                );
            }
            if roots.is_empty() {
                continue;
            }
            let answers = match self.settings.engine {
                Engine::Numeric => self.solve_roots(group, &roots)?,
                Engine::Statistical { .. } => self.estimate(group, &roots)?,
            };
            for ((node, places), answers) in group.nodes.iter().zip(places).zip(answers) {
                let own = self.detached.roots.entry(*node).or_default();
                own.answers.extend(places.into_iter().map(|place| answers[place]));
            }
        }
        Ok(())
    }

    fn solve_roots(&mut self, group: &Group, roots: &[State]) -> Solved<Answers> {
        match self.whole.take_if(|_| matches!(roots, [root] if root == self.initial)) {
            Some(whole) => {
                // In the form in which the chain has it.
                let root = whole.space.state(0);
                let answers = self.pursue(group, &[root], whole, true);
                self.whole = Some(whole);
                answers
            }
            None => self.pursue(group, roots, &mut Whole::new(super::space_from(roots)), false),
        }
    }

    fn answers_in(
        &mut self,
        mut region: Region,
        group: &Group,
        roots: usize,
        precision: f64,
    ) -> Solved<Answers> {
        let mut wanted = StateSet::with_capacity(roots);
        wanted.insert_range(..);
        let bounds = self.solve(&mut region, group, &wanted, precision)?;
        Ok(bounds
            .iter()
            .map(|bounds| (0..roots as u32).map(|root| bounds.at(root)).collect())
            .collect())
    }

    /// Whether exploring the likeliest states can ever be enough.
    fn converges_on_the_fly(&self, subject: Subject) -> bool {
        match subject {
            Subject::Until(_) | Subject::Always { .. } | Subject::RewardUntil { .. } => true,
            Subject::At(reward) | Subject::UpTo(reward) => self.plan.range(reward).is_bounded(),
            Subject::LongRun(_) | Subject::Extreme { .. } => false,
        }
    }

    fn is_enough(&self, question: Question, answer: Interval) -> bool {
        let is_precise = answer.is_within(self.precision) || answer.is_negligible();
        let Some(threshold) = question.threshold else { return is_precise };
        let is_decided = answer.compare(Comparison::Equal, Interval::point(threshold.0)).is_some();
        // No precision settles 0 or 1, but more of the graph may.
        if self.is_qualitative(question) {
            is_decided && (is_precise || !question.in_full)
        } else {
            is_precise || (is_decided && !question.in_full)
        }
    }

    /// Explores the whole chain and its likeliest part in turns, until one of them gives the
    /// answers or a limit is hit.
    fn pursue(
        &mut self,
        group: &Group,
        roots: &[State],
        whole: &mut Whole,
        is_initial: bool,
    ) -> Solved<Answers> {
        let (subject, most) = (group.question.subject, self.settings.max_states);
        let unknown = |&time| {
            vec![
                self.plan.range_of(Query { question: group.question, time: Number(time) });
                roots.len()
            ]
        };
        let mut best: Answers = group.times.iter().map(unknown).collect();
        let converges = self.converges_on_the_fly(subject);
        let largest =
            most.min(roots.len() + if converges { LARGEST_PROBE } else { CONSOLING_PROBE });
        let (mut probe, mut size) = (None, largest.min(roots.len() + FIRST_PROBE));
        let limit = loop {
            let reach = if converges && size < largest { size * HEAD_START } else { most };
            let limit = match whole.explore(self.rules, reach, most, self.budget) {
                Ok(()) => {
                    return self.answers_in(
                        Region::new(&whole.space, is_initial),
                        group,
                        roots.len(),
                        self.precision,
                    );
                }
                Err(Halt::Error { state, error }) => {
                    return Err(Failure::Error {
                        error,
                        state: whole.space.state(state),
                        number: is_initial.then_some(state),
                    });
                }
                Err(Halt::States) => Limit::States(most),
                Err(Halt::Stopped(Stop::Memory)) => Limit::Memory,
                Err(Halt::Stopped(stop)) => break stop.into(),
            };
            let longest = group.times.iter().copied().fold(0.0, f64::max);
            let probe = probe.get_or_insert_with(|| Probe::new(roots, subject, longest));
            let found = probe.grow(self, size);
            match found.and_then(|()| {
                self.answers_in(
                    Region::new(&probe.space, false),
                    group,
                    roots.len(),
                    self.precision / 4.0,
                )
            }) {
                Ok(answers) => best = narrower(best, answers),
                Err(Failure::Stopped(stop)) => break stop.into(),
                Err(other) => return Err(other),
            }
            if probe.is_finished()
                || best.iter().flatten().all(|&answer| self.is_enough(group.question, answer))
            {
                self.notes.methods.insert("on-the-fly exploration");
                return Ok(best);
            }
            if size >= largest {
                break limit;
            }
            size = largest.min(4 * size);
        };
        if limit == Limit::Cancelled {
            return Err(Stop::Cancelled.into());
        }
        self.notes.limit = Some(limit);
        self.notes.states = self.notes.states.max(Some(whole.states_found()));
        Ok(best)
    }
}

/// Both are sound, so each end can come from either.
fn narrower(mut earlier: Answers, later: Answers) -> Answers {
    for (old, new) in earlier.iter_mut().flatten().zip(later.into_iter().flatten()) {
        *old = old.meet(new);
    }
    earlier
}
