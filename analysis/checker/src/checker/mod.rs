//! The checker of one program, which keeps its chain between questions.

mod explaining;
mod whole_chain;

use std::sync::Arc;
use std::time::{Duration, Instant};

use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{FormulaId, FormulaKind, Program};
use tracing::{info, info_span};

use crate::answer::Finding;
use crate::case::Case;
use crate::keep::Keep;
use crate::machine::Machine;
use crate::solve::Notes;
use crate::study::{Study, of_declared_system};
use crate::sweep::Sweep;
use crate::{Answer, Answers, Exploration, Fault, Limit, Outcome, Point, Reduction};

/// About the memory that a point of a sweep takes while it is being answered.
const BYTES_FOR_A_POINT: usize = 2_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The width of the bounds, relative to the value.
    pub precision: f64,
    pub max_states: usize,
    pub engine: Engine,
    /// Whether to work on the bisimulation quotient.
    pub minimise: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            precision: 1e-6,
            max_states: 50_000_000,
            engine: Engine::Numeric,
            minimise: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Numeric,
    /// A sequential test may stop before it has taken all the samples.
    Statistical {
        confidence: f64,
        samples: u64,
        seed: u64,
    },
}

/// Deep models recurse deeply, so run it on a thread with a large stack.
pub struct Checker {
    program: Arc<Program>,
    settings: Settings,
    keep: Keep,
    /// The largest that a formula about this program has been solved on.
    quotient: Option<Reduction>,
}

impl Checker {
    pub fn new(program: Arc<Program>, settings: Settings) -> Checker {
        let mut keep = Keep::default();
        keep.uses_symmetry = true;
        Checker { program, settings, keep, quotient: None }
    }

    /// Whether interchangeable sites and components are counted, as they are at first, or explored
    /// one by one. The answers are the same.
    pub fn set_symmetry(&mut self, is_used: bool) {
        self.keep.uses_symmetry = is_used;
    }

    /// Keeps the chain if all that it rests on is the same, or differs only in rates. An
    /// exploration that a limit cut short goes on from there.
    pub fn update(&mut self, program: Arc<Program>, settings: Settings) {
        self.keep.follow(&program);
        if settings != self.settings {
            self.keep.machines.iter_mut().for_each(Machine::forgive);
        }
        self.quotient = None;
        (self.program, self.settings) = (program, settings);
    }

    /// Whether it holds a complete chain, which [`update`](Self::update) may be able to keep.
    pub fn has_whole_chain(&self) -> bool {
        self.keep.has_whole_chain()
    }

    /// Whether a limit has stopped the exploration in the middle of a state with very many steps.
    pub fn is_stuck_in_one_state(&self) -> bool {
        self.keep.machines.iter().any(|machine| machine.whole.is_stuck())
    }

    /// Explores the chain of the initial net, giving up without complaint beyond `cap` states.
    pub fn explore(&mut self, cap: usize, budget: &Budget) -> Exploration {
        let folding = self.keep.folding(&self.program, &[]);
        match self.keep.machine(&self.program, folding, budget) {
            Ok(machine) => machine.survey(cap, self.settings.max_states, budget),
            Err(fault) => Exploration {
                states: 0,
                transitions: None,
                elapsed: Duration::ZERO,
                faults: vec![fault],
                limit: None,
            },
        }
    }

    /// What [`explore`](Self::explore) has built, if it has counted interchangeable parts.
    pub fn reduction(&mut self) -> Option<Reduction> {
        self.keep.of_net(&self.program)?.reduction()
    }

    /// With [`Settings::minimise`], the largest quotient of the net's chain that a formula has been
    /// solved on. Each has its own, since it keeps only what that formula can see.
    pub fn quotient(&self) -> Option<&Reduction> {
        self.quotient.as_ref()
    }

    pub fn check(&mut self, formula: FormulaId, budget: &Budget) -> Outcome {
        self.check_share(formula, &mut || true, budget)
    }

    /// Like `check`, for a share of the work. `is_own` is asked once for each point of a sweep's
    /// ranges, in order, and once for anything else. What is not its own has no point in the
    /// outcome, or an empty answer.
    pub fn check_share(
        &mut self,
        formula: FormulaId,
        is_own: &mut dyn FnMut() -> bool,
        budget: &Budget,
    ) -> Outcome {
        let started = Instant::now();
        let program = self.program.clone();
        let definition = &program.formulas[formula.index()];
        let _span = info_span!("formula", name = &*definition.name).entered();
        let mut work = Work::default();
        let answers = match &definition.kind {
            // Every share says so, since its own points are not known.
            FormulaKind::Sweep { .. }
                if let Err(stop @ (Stop::Time | Stop::Cancelled)) = budget.check() =>
            {
                unanswered(*work.notes.limit.insert(stop.into()))
            }
            FormulaKind::Sweep { ranges, overrides } => {
                match Sweep::new(&program, formula, ranges, overrides) {
                    Ok(sweep) => self.sweep(formula, sweep, is_own, &mut work, budget),
                    Err(fault) => {
                        let failure = is_own().then(|| work.take(Finding::failed(fault)));
                        let points = failure.map(|answer| Point { at: Vec::new(), answer });
                        Answers::Sweep { variables: Vec::new(), points: Vec::from_iter(points) }
                    }
                }
            }
            FormulaKind::Formula | FormulaKind::Assert => {
                let cases = [Case::of_formula(&program, formula)];
                let finding = self.study(formula, &cases, &[is_own()], &mut work, budget).remove(0);
                Answers::One(work.take(finding))
            }
        };
        info!("checking took {:.1?}", started.elapsed());
        work.notes.add_quotient(self.quotient.take());
        let Notes { methods, states, limit, explosions, quotient, .. } =
            std::mem::take(&mut work.notes);
        self.quotient = quotient;
        // Time runs out in the middle of some other model's chain. That says nothing about its
        // size.
        let is_finite = self.keep.machines.last().is_some_and(|it| it.whole.space.is_complete());
        if !(is_finite && limit == Some(Limit::Time)) {
            explosions.into_iter().for_each(|fault| work.add_fault(fault));
        }
        let methods = Vec::from_iter(methods);
        Outcome {
            answers,
            method: if methods.is_empty() { "evaluation".to_owned() } else { methods.join(", ") },
            states,
            elapsed: started.elapsed().saturating_sub(work.exploring),
            faults: work.faults,
            limit,
        }
    }

    fn sweep(
        &mut self,
        formula: FormulaId,
        sweep: Sweep,
        is_own: &mut dyn FnMut() -> bool,
        work: &mut Work,
        budget: &Budget,
    ) -> Answers {
        // All the series of a point go together, since they share its chain.
        let own: Vec<bool> = (0..sweep.length).map(|_| is_own()).collect();
        let wanted: Vec<bool> = own.into_iter().cycle().take(sweep.cases.len()).collect();
        if let Err(stop) = budget.reserve(BYTES_FOR_A_POINT * sweep.cases.len()) {
            return unanswered(*work.notes.limit.insert(stop.into()));
        }
        let findings = self.study(formula, &sweep.cases, &wanted, work, budget);
        if let Some(limit) = work.notes.limit.filter(|_| findings.iter().all(Finding::is_blank)) {
            return unanswered(limit);
        }
        let points = sweep.coordinates.into_iter().zip(findings).zip(wanted);
        let points = points.filter(|(_, is_wanted)| *is_wanted);
        let points = points.map(|((at, finding), _)| Point { at, answer: work.take(finding) });
        Answers::Sweep { variables: sweep.variables, points: points.collect() }
    }

    fn study(
        &mut self,
        formula: FormulaId,
        cases: &[Case],
        wanted: &[bool],
        work: &mut Work,
        budget: &Budget,
    ) -> Vec<Finding> {
        let name = &self.program.formulas[formula.index()].name;
        let mut study = Study::new(self.program.clone(), self.settings.clone(), budget);
        study.is_sweep = true;
        // An estimate must depend on its seed alone, not on the order in which a kept chain
        // numbered its items.
        let mut fresh = Keep::default();
        let keep =
            if self.settings.engine == Engine::Numeric { &mut self.keep } else { &mut fresh };
        study.guesses = keep.guesses(name);
        study.uses_symmetry = keep.uses_symmetry;
        let exploring = |keep: &mut Keep| keep.of_net(&self.program).map(|it| it.whole.elapsed);
        let before = exploring(keep).unwrap_or_default();
        let folding = keep.folding(&self.program, &of_declared_system(&self.program, cases));
        // If it cannot be made, the cases that need it fail as they try again.
        let base = keep.machine(&self.program, folding, budget).ok().map(|machine| {
            machine.footing.note(formula);
            machine.ground()
        });
        let findings = study.answer_some(base, cases, wanted);
        work.exploring = exploring(keep).unwrap_or_default().saturating_sub(before);
        work.notes = study.notes;
        keep.remember(name, study.guesses);
        findings
    }
}

/// A sweep that a limit has kept from every answer is one line, however many points it has.
fn unanswered(limit: Limit) -> Answers {
    let answer = Answer { error: Some(limit.to_string()), ..Answer::default() };
    Answers::Sweep { variables: Vec::new(), points: vec![Point { at: Vec::new(), answer }] }
}

/// What there is to tell of the work on one formula, beside its answers.
#[derive(Default)]
struct Work {
    notes: Notes,
    faults: Vec<Fault>,
    /// The time that went into the chain of the initial net, which is reported by itself.
    exploring: Duration,
}

impl Work {
    fn take(&mut self, finding: Finding) -> Answer {
        finding.fault.into_iter().for_each(|fault| self.add_fault(fault));
        finding.answer
    }

    fn add_fault(&mut self, fault: Fault) {
        if !self.faults.iter().any(|known| (known.code, known.origin) == (fault.code, fault.origin))
        {
            self.faults.push(fault);
        }
    }
}
