//! The checker of one program, which keeps its chain between questions.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use stoklaim_calculi::Boundary;
use stoklaim_markov::Budget;
use stoklaim_model::{Code, Evaluator, ExprId, FormulaId, FormulaKind, Owner, Part, Program};
use tracing::{info, info_span};

use crate::machine::Machine;
use crate::solve::{Notes, Solver};
use crate::sweep::{Assignment, Job};
use crate::{
    Answers, Census, Coverage, Exploration, Fault, Format, Graph, Inspection, Limit, Measures,
    Outcome, Point, Refusal, Witness, explain, export, measures,
};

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
    machine: Option<Machine>,
}

/// The machine of a program, which is made when it is first needed.
fn machine<'a>(
    slot: &'a mut Option<Machine>,
    program: &Arc<Program>,
) -> Result<&'a mut Machine, Fault> {
    let machine = match slot.take() {
        Some(machine) => machine,
        None => Machine::new(program.clone(), Evaluator::default(), Boundary::Closed)?,
    };
    let machine = slot.insert(machine);
    machine.rules.world_mut().evaluator.set_overrides(&[]);
    Ok(machine)
}

impl Checker {
    pub fn new(program: Arc<Program>, settings: Settings) -> Checker {
        Checker { program, settings, machine: None }
    }

    /// Keeps the chain if all that it rests on is the same. An exploration that a limit cut short
    /// goes on from there.
    pub fn update(&mut self, program: Arc<Program>, settings: Settings) {
        self.machine.take_if(|machine| !machine.adopt(&program));
        if let Some(machine) = self.machine.as_mut().filter(|_| settings != self.settings) {
            machine.forgive();
        }
        (self.program, self.settings) = (program, settings);
    }

    /// Explores the chain of the initial net, giving up without complaint beyond `cap` states.
    pub fn explore(&mut self, cap: usize, budget: &Budget) -> Exploration {
        match machine(&mut self.machine, &self.program) {
            Ok(machine) => machine.explore(cap, self.settings.max_states, budget),
            Err(fault) => Exploration {
                states: 0,
                transitions: None,
                elapsed: Duration::ZERO,
                faults: vec![fault],
                limit: None,
            },
        }
    }

    pub fn check(&mut self, formula: FormulaId, budget: &Budget) -> Outcome {
        let started = Instant::now();
        let (program, settings) = (&self.program, &self.settings);
        let _span =
            info_span!("formula", name = &*program.formulas[formula.index()].name).entered();
        let mut job = Job {
            program,
            formula,
            settings,
            budget,
            notes: Notes::default(),
            faults: Vec::new(),
            exploring: Duration::ZERO,
        };
        // An estimate must depend on its seed alone, not on the order in which a kept chain
        // numbered its items.
        let mut fresh = None;
        let slot = if settings.engine == Engine::Numeric { &mut self.machine } else { &mut fresh };
        let answers = answer(&mut job, slot).unwrap_or_else(|fault| {
            let answer = job.fail(fault);
            match &program.formulas[formula.index()].kind {
                FormulaKind::Sweep { .. } => Answers::Sweep {
                    variables: Vec::new(),
                    points: vec![Point { at: Vec::new(), answer }],
                },
                _ => Answers::One(answer),
            }
        });
        info!("checking took {:.1?}", started.elapsed());
        let methods: Vec<&str> = job.notes.methods.iter().copied().collect();
        Outcome {
            answers,
            method: if methods.is_empty() { "evaluation".to_owned() } else { methods.join(", ") },
            states: job.notes.states,
            elapsed: started.elapsed().saturating_sub(job.exploring),
            faults: job.faults,
            limit: job.notes.limit,
        }
    }

    /// Does some work on a formula with the numeric engine, whatever the settings say.
    fn solve<T>(
        &mut self,
        formula: FormulaId,
        budget: &Budget,
        work: impl FnOnce(&mut Solver) -> T,
    ) -> Result<T, Fault> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        let machine = machine(&mut self.machine, &self.program)?;
        machine.footing.note(formula);
        Ok(work(&mut Solver::new(machine, &settings, budget)))
    }

    /// The most probable run that explains the verdict of a formula or an assert.
    pub fn witness(&mut self, formula: FormulaId, budget: &Budget) -> Option<Witness> {
        let definition = &self.program.formulas[formula.index()];
        let expr =
            (!matches!(definition.kind, FormulaKind::Sweep { .. })).then_some(definition.value)?;
        let _span = info_span!("witness", of = &*definition.name).entered();
        info!("searching for the likeliest run");
        self.solve(formula, budget, |solver| {
            let node = solver.plan.compile(solver.rules, (formula, expr), &[], &[]);
            solver.witness(node).ok()?
        })
        .ok()?
    }

    /// What a part of a formula comes to, unless it has free variables.
    pub fn inspect(
        &mut self,
        formula: FormulaId,
        expr: ExprId,
        budget: &Budget,
    ) -> Option<Inspection> {
        let program = self.program.clone();
        self.solve(formula, budget, |solver| {
            let code = Code::new(&program, Owner::Formula(formula));
            if !solver.rules.world_mut().evaluator.free_variables(code, Part::Expr(expr)).is_empty()
            {
                return None;
            }
            let node = solver.plan.compile(solver.rules, (formula, expr), &[], &[]);
            let initial = solver.answer(&[node]).answers.pop()?;
            let marks = solver.with_whole(|solver, region| {
                solver.plan.is_condition(node).then(|| solver.marks(region, node).ok())?
            });
            let census = marks.flatten().map(|marks| {
                let holds = marks.must.count_ones(..);
                Census {
                    holds,
                    undecided: marks.may.count_ones(..) - holds,
                    states: marks.must.len(),
                }
            });
            Some(Inspection { initial, census })
        })
        .ok()?
    }

    /// None unless the chain has been explored completely.
    pub fn coverage(&mut self, budget: &Budget) -> Option<Coverage> {
        explain::coverage(
            self.machine.as_mut().filter(|machine| machine.whole.space.is_complete())?,
            budget,
        )
    }

    fn complete(&mut self, max_states: usize, budget: &Budget) -> Result<&mut Machine, Refusal> {
        let machine = machine(&mut self.machine, &self.program)?;
        machine.complete(max_states, budget)?;
        Ok(machine)
    }

    /// The chain with its states written out, if it has no more than `max_states`.
    pub fn graph(&mut self, max_states: usize, budget: &Budget) -> Result<Graph, Refusal> {
        let machine = self.complete(max_states, budget)?;
        if machine.whole.space.states() > max_states {
            return Err(Limit::States(max_states).into());
        }
        Ok(explain::graph(machine))
    }

    /// The long-run figures of every action and local state of a PEPA or StoCCS system.
    pub fn measures(&mut self, budget: &Budget) -> Result<Measures, Refusal> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        measures::require_bare_processes(&self.program)?;
        let _span = info_span!("measures").entered();
        Ok(measures::measure(self.complete(settings.max_states, budget)?, &settings, budget))
    }

    /// Writes one file for each of the format's extensions, which `open` is given once the chain is
    /// complete.
    pub fn export(
        &mut self,
        format: Format,
        open: &mut dyn FnMut(&str) -> io::Result<Box<dyn Write>>,
        budget: &Budget,
    ) -> Result<(), Refusal> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        let formulas = self.program.formulas.len() as u32;
        let machine = self.complete(settings.max_states, budget)?;
        (0..formulas).for_each(|id| machine.footing.note(FormulaId(id)));
        export::export(machine, format, open, &settings, budget)
    }
}

fn answer(job: &mut Job, slot: &mut Option<Machine>) -> Result<Answers, Fault> {
    let formula = &job.program.formulas[job.formula.index()];
    let mut on_kept_machine =
        |job: &mut Job, points: &dyn Fn(&Job, &mut Evaluator) -> Result<_, Fault>| {
            let before = slot.as_ref().map_or(Duration::ZERO, |machine| machine.whole.elapsed);
            let machine = machine(slot, job.program)?;
            machine.footing.note(job.formula);
            let (points, coordinates): (Vec<Assignment>, _) =
                points(job, &mut machine.rules.world_mut().evaluator)?;
            let answers = job.answer(machine, &points);
            job.exploring = machine.whole.elapsed - before;
            Ok::<_, Fault>((answers, coordinates))
        };
    let FormulaKind::Sweep { ranges, overrides } = &formula.kind else {
        let (mut answers, _) =
            on_kept_machine(job, &|_, _| Ok((vec![Assignment::default()], Vec::new())))?;
        return Ok(Answers::One(answers.remove(0)));
    };
    let (answers, coordinates) = if job.changes_system() {
        let mut evaluator = Evaluator::default();
        let (points, coordinates) = job.points(&mut evaluator, ranges, overrides)?;
        let answers = job.answer_apart(&evaluator, &points);
        // Time runs out in the middle of some point's chain. That says nothing about its size.
        let is_finite = slot.as_ref().is_some_and(|machine| machine.whole.space.is_complete());
        if is_finite && job.notes.limit == Some(Limit::Time) {
            job.faults.retain(|fault| fault.code != explain::STATE_EXPLOSION);
        }
        (answers, coordinates)
    } else {
        on_kept_machine(job, &|job, evaluator| job.points(evaluator, ranges, overrides))?
    };
    let variables = ranges
        .ranges
        .iter()
        .map(|(variable, _)| formula.body[*variable].name.to_string())
        .collect();
    Ok(Answers::Sweep {
        variables,
        points: coordinates
            .into_iter()
            .zip(answers)
            .map(|(at, answer)| Point { at, answer })
            .collect(),
    })
}
