//! Answers queries in states whose chain has yet to be explored: the initial net, and nets that a
//! formula has changed.

use stoklaim_calculi::{Halt, Space, State};
use stoklaim_markov::{StateSet, Stop};
use stoklaim_model::{Comparison, Number};

use super::{Failure, Group, Probe, Region, Solved, Solver};
use crate::folding::fold;
use crate::interval::Interval;
use crate::machine::Whole;
use crate::plan::{Query, Question, Subject};
use crate::{Engine, Limit};

/// The whole chain is explored this many times as far as the likeliest part. The whole is the
/// cheaper state for state, and either may be the first to give the answer. It waits for as long
/// as each larger part shrinks the gap between the bounds by this factor.
const HEAD_START: usize = 16;
const GAINING: f64 = 0.9;
const FIRST_PROBE: usize = 1 << 10;
/// The part grows this many times in a round, but only by half once it is large and gaining.
const GROWTH: usize = 4;
const LARGE_PROBE: usize = 1 << 18;
/// A part that is gaining nothing ends at this size.
const LARGEST_PROBE: usize = 1 << 22;
/// Where only the whole chain can give the precision, a part of this size still gives bounds.
const CONSOLING_PROBE: usize = 1 << 14;
/// Beyond this size the whole may well have no end, and the smaller parts go first.
const HOPELESS_WHOLE: usize = 1 << 22;

/// A large part is not solved while more than this share of random runs leave it.
const MOST_ESCAPING: f64 = 5e-4;

/// What has come of a part.
enum Trial {
    Solved(Answers),
    /// It was not worth solving, since about this much probability leaves it.
    Leaks(f64),
}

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
            let mut place = |mut state: State| {
                fold(self.rules, &mut state);
                let number = distinct.add(&state) as usize;
                roots.extend((number == roots.len()).then_some(state));
                number
            };
            let mut places = Vec::<Vec<usize>>::new();
            for node in &group.nodes {
                let own = &self.detached.roots[node];
                places.push(
                    (own.answers.len()..own.count()).map(|root| place(own.state(root))).collect(),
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
        let is_initial = |whole: &Whole| match roots {
            [root] => root == self.initial || *root == whole.space.state(0),
            _ => false,
        };
        match self.whole.take_if(|whole| is_initial(whole)) {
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

    fn solve_part(
        &mut self,
        probe: &mut Probe,
        size: usize,
        is_last: bool,
        group: &Group,
        roots: usize,
    ) -> Solved<Trial> {
        probe.grow(self, size)?;
        // One bound may settle a threshold, however far off the other is.
        let may_wait = size >= LARGE_PROBE / GROWTH && !is_last && group.question.in_full;
        if may_wait
            && !probe.is_finished()
            && let Some(share) = probe.escaping_share(self)?.filter(|&it| it > MOST_ESCAPING)
        {
            return Ok(Trial::Leaks(share));
        }
        let part = probe.part(self.budget)?;
        let region = Region::new(&part, false);
        self.answers_in(region, group, roots, self.precision / 4.0).map(Trial::Solved)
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
        let largest = roots.len() + if converges { LARGEST_PROBE } else { CONSOLING_PROBE };
        let longest = group.times.iter().copied().fold(0.0, f64::max);
        let (methods, shortfall) = (self.notes.methods.clone(), self.notes.shortfall.clone());
        let mut probe = None;
        let mut size = Some(most.min(roots.len() + FIRST_PROBE));
        let (mut gap, mut is_gaining) = (widest(&best), false);
        let limit = loop {
            let reach = match size {
                None => most,
                Some(_) if !converges => HOPELESS_WHOLE,
                Some(size) if is_gaining => size.min(whole.states_found()),
                Some(size) if size >= LARGEST_PROBE => most,
                Some(size) => HOPELESS_WHOLE.min(size * HEAD_START),
            };
            let limit = match whole.explore(self.rules, reach, most, self.budget) {
                Ok(()) => {
                    // The work on the parts has had no share in this answer.
                    (self.notes.methods, self.notes.shortfall) = (methods, shortfall);
                    drop(probe);
                    let region = Region::new(&whole.space, is_initial);
                    let answers = self.answers_in(region, group, roots.len(), self.precision);
                    match answers {
                        Err(Failure::Stopped(stop)) => break stop.into(),
                        answers => return Ok(narrower(answers?, best)),
                    }
                }
                Err(Halt::Error { state, error }) => {
                    let number = is_initial.then_some(state);
                    return Err(Failure::Error { error, state: whole.space.state(state), number });
                }
                Err(Halt::States) => Limit::States(most),
                Err(Halt::Stopped(Stop::Memory)) => Limit::Memory,
                Err(Halt::Stopped(stop)) => break stop.into(),
            };
            let Some(states) = size else { break limit };
            let part = probe.get_or_insert_with(|| Probe::new(roots, subject, longest));
            let is_last = states >= most.min(largest);
            let gap_before = gap;
            match self.solve_part(part, states, is_last, group, roots.len()) {
                Ok(Trial::Solved(answers)) => {
                    best = narrower(best, answers);
                    gap = widest(&best);
                }
                Ok(Trial::Leaks(share)) => gap = share,
                Err(Failure::Stopped(stop)) => break stop.into(),
                Err(other) => return Err(other),
            }
            if part.is_finished()
                || best.iter().flatten().all(|&answer| self.is_enough(group.question, answer))
            {
                self.notes.methods.insert("on-the-fly exploration");
                return Ok(best);
            }
            is_gaining = converges && gap < gap_before * GAINING;
            let end = if is_gaining { most } else { most.min(largest) };
            let is_costly = is_gaining && states >= LARGE_PROBE;
            let larger = if is_costly { states + states / 2 } else { GROWTH * states };
            size = (states < end).then(|| end.min(larger));
            if size.is_none() {
                probe = None;
            }
        };
        if limit == Limit::Cancelled {
            return Err(Stop::Cancelled.into());
        }
        self.notes.limit = Some(limit);
        self.notes.states = self.notes.states.max(Some(whole.states_found()));
        Ok(best)
    }
}

/// The widest of the intervals.
fn widest(answers: &Answers) -> f64 {
    let widths = answers.iter().flatten().map(|answer| answer.upper.at - answer.lower.at);
    widths.fold(0.0, f64::max)
}

/// Both are sound, so each end can come from either.
fn narrower(mut earlier: Answers, later: Answers) -> Answers {
    for (old, new) in earlier.iter_mut().flatten().zip(later.into_iter().flatten()) {
        *old = old.meet(new);
    }
    earlier
}
