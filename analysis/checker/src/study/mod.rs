//! Answers cases, each on the machine of the model that it is about.
//!
//! A formula, the points of a sweep, a `with` and the trials of a `find` all come here. Cases that
//! agree on the system share a machine and its passes. A machine is made from an earlier one where
//! only rates differ, and its solvers then start from the earlier answers.

mod side_by_side;

use std::cell::LazyCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_calculi::Boundary;
use stoklaim_markov::{Budget, Guesses, Stop};
use stoklaim_model::{Body, ConstantId, Expr, Program};

use crate::answer::Finding;
use crate::case::{Case, Overrides};
use crate::folding::Folding;
use crate::footing::Footing;
use crate::machine::{Ground, Machine};
use crate::reweigh::{Donor, is_weight_only};
use crate::solve::{Notes, Solver};
use crate::{Answer, Engine, Fault, Limit, Settings};

pub(crate) struct Study<'a> {
    program: Arc<Program>,
    pub settings: Settings,
    budget: &'a Budget,
    /// As in [`Solver`].
    pub wants_values: bool,
    /// Whether the cases are the points that the progress tells of.
    pub is_sweep: bool,
    /// Whether interchangeable parts are counted. Only the numeric engine does that.
    pub uses_symmetry: bool,
    pub guesses: Guesses,
    pub notes: Notes,
    /// The machine that was made last, if its chain is complete.
    last: Option<Machine>,
}

/// The cases that agree on the system.
struct Group {
    overrides: Overrides,
    /// Groups of one family differ only in rates and weights.
    family: usize,
    members: Vec<usize>,
}

/// What is the same for all the groups of one call.
#[derive(Clone, Copy)]
struct Bench<'a> {
    program: &'a Arc<Program>,
    settings: &'a Settings,
    budget: &'a Budget,
    wants_values: bool,
    uses_symmetry: bool,
    cases: &'a [Case],
    wanted: &'a [bool],
}

/// What came of a group: a finding for each member.
struct Report {
    findings: Vec<Finding>,
    notes: Notes,
}

/// The constants that the chain may depend on, also once a formula has added to the net.
pub(crate) fn system_constants(program: &Program) -> FxHashSet<ConstantId> {
    let system = &program.system;
    let processes = system.processes.iter().map(|process| &process.body);
    let formulas = program.formulas.iter().map(|formula| &formula.body);
    let mut pending: Vec<&Body> = processes.chain([&system.net_body]).collect();
    pending.extend(formulas.filter(|body| body.has_nameless_process()));
    pending
        .extend(system.constants.iter().map(|it| &it.body).filter(|it| it.has_nameless_process()));
    let mut found = FxHashSet::default();
    while let Some(body) = pending.pop() {
        for expr in body.exprs.iter() {
            if let Expr::Constant(id, _) = expr
                && found.insert(*id)
            {
                pending.push(&system.constants[id.index()].body);
            }
        }
    }
    found
}

impl<'a> Study<'a> {
    pub(crate) fn new(program: Arc<Program>, settings: Settings, budget: &'a Budget) -> Self {
        Study {
            program,
            settings,
            budget,
            wants_values: false,
            is_sweep: false,
            uses_symmetry: false,
            guesses: Guesses::default(),
            notes: Notes::default(),
            last: None,
        }
    }

    /// `base` is a machine at hand. Its program may differ in the values of constants.
    pub(crate) fn answer(&mut self, base: Option<Ground>, cases: &[Case]) -> Vec<Finding> {
        self.answer_some(base, cases, &vec![true; cases.len()])
    }

    pub(crate) fn answer_one(&mut self, base: Option<Ground>, case: &Case) -> Finding {
        self.answer(base, std::slice::from_ref(case)).swap_remove(0)
    }

    /// The cases that are not `wanted` may be left without an answer.
    pub(crate) fn answer_some(
        &mut self,
        mut base: Option<Ground>,
        cases: &[Case],
        wanted: &[bool],
    ) -> Vec<Finding> {
        let mut groups = groups(&self.program, cases);
        groups.retain(|group| group.members.iter().any(|&member| wanted[member]));
        let uses_symmetry = self.uses_symmetry && self.settings.engine == Engine::Numeric;
        let Study { program, settings, budget, guesses, last, .. } = self;
        let bench = Bench {
            program,
            settings,
            budget,
            wants_values: self.wants_values,
            uses_symmetry,
            cases,
            wanted,
        };
        let points = groups.iter().map(|group| group.members.len()).sum();
        let tells_progress = self.is_sweep && groups.len() > 1;
        let tell = |begun: usize| {
            if tells_progress {
                bench.budget.set_point(Some((begun, points)));
            }
        };

        let donor = base.as_ref().and_then(Ground::donor);
        let reports = bench.small_ones_side_by_side(&groups, donor, &tell);
        let is_done = |(_, report): &(&Group, &Option<Report>)| report.is_some();
        let done = groups.iter().zip(&reports).filter(is_done);
        let mut begun: usize = done.map(|(group, _)| group.members.len()).sum();
        let mut findings = vec![Finding::default(); cases.len()];
        for (group, report) in groups.iter().zip(reports) {
            let report = report.unwrap_or_else(|| {
                begun += group.members.len();
                tell(begun);
                bench.in_turn(group, base.as_mut(), last, guesses)
            });
            self.notes.absorb(report.notes);
            for (&member, finding) in group.members.iter().zip(report.findings) {
                findings[member] = finding;
            }
        }
        if tells_progress {
            bench.budget.set_point(None);
        }
        findings
    }
}

/// The cases that are about the system as it is declared.
pub(crate) fn of_declared_system<'a>(program: &Program, cases: &'a [Case]) -> Vec<&'a Case> {
    let used = LazyCell::new(|| system_constants(program));
    let is_declared = |case: &&Case| case.overrides.list().iter().all(|(id, _)| !used.contains(id));
    cases.iter().filter(is_declared).collect()
}

/// In the order of the cases, but with each family together.
fn groups(program: &Program, cases: &[Case]) -> Vec<Group> {
    let used = LazyCell::new(|| system_constants(program));
    let net = LazyCell::new(|| Footing::of_net(program));
    let mut weights = FxHashMap::default();
    let (mut families, mut positions) = (FxHashMap::default(), FxHashMap::default());
    let mut groups: Vec<Group> = Vec::new();
    for (member, case) in cases.iter().enumerate() {
        let overrides = case.overrides.filtered(|constant| used.contains(&constant));
        let position = *positions.entry(overrides.clone()).or_insert(groups.len());
        if position == groups.len() {
            let shape = overrides.filtered(|id| {
                !*weights.entry(id).or_insert_with(|| is_weight_only(program, &net, id))
            });
            let count = families.len();
            let family = *families.entry(shape).or_insert(count);
            groups.push(Group { overrides, family, members: Vec::new() });
        }
        groups[position].members.push(member);
    }
    groups.sort_by_key(|group| group.family);
    groups
}

/// Why a group has no machine.
enum Setback {
    Fault(Fault),
    Stopped(Stop),
}

impl Bench<'_> {
    /// Answers a group by itself, with all the threads for its solvers.
    fn in_turn(
        &self,
        group: &Group,
        base: Option<&mut Ground>,
        last: &mut Option<Machine>,
        guesses: &mut Guesses,
    ) -> Report {
        let is_at_hand = |base: &Ground| {
            *base.overrides == group.overrides
                && Arc::ptr_eq(&base.rules.world().program, self.program)
        };
        // A machine that keeps all sites apart serves any case.
        let folding = LazyCell::new(|| self.folding(group));
        let serves =
            |base: &Ground| base.symmetry.is_none_or(|it| folding.symmetry.as_ref() == Some(it));
        let donor = match base {
            Some(base) if is_at_hand(base) && serves(base) => {
                return self.examine(base.reborrow(), group, guesses);
            }
            other => other.and_then(|base| base.donor()),
        };
        match self.machine(group, folding.clone(), last.take(), donor) {
            Ok(mut machine) => {
                let report = self.examine_variant(&mut machine, group, guesses);
                *last = machine.whole.space.is_complete().then_some(machine);
                report
            }
            Err(setback) => self.set_back(group, setback),
        }
    }

    fn folding(&self, group: &Group) -> Folding {
        if !self.uses_symmetry {
            return Folding::default();
        }
        let cases: Vec<&Case> = group.members.iter().map(|&member| &self.cases[member]).collect();
        Folding::find(self.program, &group.overrides, &cases)
    }

    /// Made from the `last` one or from `base` if it can be, and else with nothing explored.
    fn machine(
        &self,
        group: &Group,
        folding: Folding,
        last: Option<Machine>,
        base: Option<Donor>,
    ) -> Result<Machine, Setback> {
        self.budget.check().map_err(Setback::Stopped)?;
        // An estimate must depend on its seed alone, not on how some chain numbered its items.
        let may_keep = self.settings.engine == Engine::Numeric;
        let donors = last.as_ref().and_then(Machine::donor).into_iter().chain(base);
        let net = LazyCell::new(|| Footing::of_net(self.program));
        for donor in donors.filter(|it| may_keep && it.symmetry == folding.symmetry.as_ref()) {
            match donor.reweighed(&net, self.program, &group.overrides, self.budget) {
                Ok(Some(machine)) => return Ok(machine),
                // Exploring may still fit, once the last machine is gone.
                Ok(None) | Err(Stop::Memory) => {}
                Err(stop) => return Err(Setback::Stopped(stop)),
            }
        }
        drop(last);
        Machine::new(self.program.clone(), group.overrides.clone(), Boundary::Closed, folding)
            .map_err(Setback::Fault)
    }

    fn set_back(&self, group: &Group, setback: Setback) -> Report {
        let mut notes = Notes::default();
        let finding = match setback {
            Setback::Fault(fault) => Finding::failed(self.placed(group, fault)),
            Setback::Stopped(stop) => {
                let error = Some(notes.limit.insert(Limit::from(stop)).to_string());
                Finding { answer: Answer { error, ..Answer::default() }, ..Finding::default() }
            }
        };
        Report { findings: vec![finding; group.members.len()], notes }
    }

    fn examine_variant(
        &self,
        machine: &mut Machine,
        group: &Group,
        guesses: &mut Guesses,
    ) -> Report {
        let mut report = self.examine(machine.ground(), group, guesses);
        if group.overrides != Overrides::default() {
            report.notes.quotient = None;
        }
        for finding in &mut report.findings {
            finding.fault = finding.fault.take().map(|fault| self.placed(group, fault));
        }
        report
    }

    /// Says which model a fault is in. A run of that cannot be replayed on the one in the file.
    fn placed(&self, group: &Group, mut fault: Fault) -> Fault {
        if group.overrides == Overrides::default() {
            return fault;
        }
        fault.message += &format!(", with {}", group.overrides.show(self.program));
        fault.without_trace()
    }

    fn examine(&self, mut ground: Ground, group: &Group, guesses: &mut Guesses) -> Report {
        let mut report = if self.settings.engine == Engine::Numeric {
            self.solve(ground.reborrow(), &group.members, (0, 1), guesses)
        } else {
            self.estimate(ground.reborrow(), &group.members)
        };
        let notes = &mut report.notes;
        if report.findings.iter().all(|finding| finding.answer.error.is_none()) {
            notes.limit = None;
            notes.explosions.clear();
        }
        notes.explosions.extend(notes.limit.and_then(|limit| ground.explosion(limit)));
        report
    }

    /// One by one, each with random numbers of its own, so that none depends on which others are
    /// wanted.
    fn estimate(&self, mut ground: Ground, members: &[usize]) -> Report {
        let mut all = Report { findings: Vec::new(), notes: Notes::default() };
        for (position, &member) in (0..).zip(members) {
            let streams = (position, members.len() as u64);
            let own = self.solve(ground.reborrow(), &[member], streams, &mut Guesses::default());
            all.findings.extend(own.findings);
            all.notes.absorb(own.notes);
        }
        all
    }

    fn solve(
        &self,
        mut ground: Ground,
        members: &[usize],
        streams: (u64, u64),
        guesses: &mut Guesses,
    ) -> Report {
        let mut solver = Solver::new(ground.reborrow(), self.settings, self.budget);
        solver.wants_values = self.wants_values;
        solver.uses_symmetry = self.uses_symmetry;
        solver.streams = streams;
        solver.guesses = std::mem::take(guesses);
        let cases = || members.iter().map(|&member| &self.cases[member]);
        let nodes: Vec<_> =
            cases().map(|case| case.compile(&mut solver.plan, solver.rules)).collect();
        let wanted: Vec<bool> = members.iter().map(|&member| self.wanted[member]).collect();
        let mut findings = solver.answer_some(&nodes, &wanted);
        for (finding, case) in findings.iter_mut().zip(cases()) {
            if self.wants_values && finding.gauges.is_empty() {
                finding.gauges.extend(solver.folded_gauge(case));
            }
        }
        *guesses = solver.guesses;
        Report { findings, notes: solver.notes }
    }
}
