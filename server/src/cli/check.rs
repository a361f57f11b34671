//! `--check`: diagnostics, then the chain, then every formula.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use stoklaim_checker::{Answer, Answers, Budget, Checker, Engine, Fault, Limit, Outcome, Point};
use stoklaim_frontend::{Analysis, Code, Database};
use stoklaim_model::{FormulaId, FormulaKind, Owner};

use super::arguments::Arguments;
use super::limits::Limits;
use super::report::{self, Checked, FileReport, Kind, Reporter};
use super::shard::Shard;
use super::status::{Ending, Status};
use super::subject::Subject;
use super::workspace::{Model, Workspace};
use super::{inputs, plots, progress, selection};
use crate::present::{self, Survey};

/// How far the chain is explored merely to tell its size. A formula goes further if it must.
const SURVEY_STATES: usize = 1_000_000;
/// The survey leaves the formulas their part of `--timeout`.
const SURVEY_SHARE: u32 = 2;

pub fn run(arguments: &Arguments, limits: &Limits) -> Ending {
    let workspace = Workspace::load(inputs::find(arguments), arguments, limits);
    selection::validate(&workspace.models, arguments)?;
    if let Some(folder) = &arguments.plot {
        std::fs::create_dir_all(folder)
            .map_err(|error| super::atomic::cannot_write(folder, &error))?;
    }
    let mut reporter = report::reporter(arguments.format);
    let mut reports = Vec::new();
    let mut shard = arguments.shard.unwrap_or(Shard::WHOLE);
    let has_only_libraries = workspace.models.iter().all(Model::is_library);
    for model in workspace.models.iter().take_while(|_| !limits.is_interrupted()) {
        let _span = tracing::info_span!("file", name = model.name).entered();
        let mut report = FileReport::new(model, workspace.sources(model));
        if arguments.measures && has_only_libraries {
            report.error = Some(format!("--measures: {}", model.lack_of_net()));
        }
        if let Ok((_, analysis)) = &model.loaded {
            let (suspicions, certain): (Vec<_>, Vec<_>) =
                analysis.diagnostics.iter().cloned().partition(present::is_suspicion);
            certain
                .into_iter()
                .for_each(|diagnostic| report.add_diagnostic(&workspace.db, diagnostic));
            reporter.update(&report)?;
            if !arguments.no_formulas
                && let Some(subject) = Subject::of(model)
            {
                let (db, reporter) = (&workspace.db, &mut *reporter);
                let job = Job {
                    db,
                    analysis,
                    subject,
                    budget: limits.budget(),
                    report: &mut report,
                    reporter,
                    shard: &mut shard,
                };
                match catch_unwind(AssertUnwindSafe(|| job.run(arguments, limits))) {
                    Ok(written) => written?,
                    Err(_) => {
                        report.error =
                            Some(format!("an internal error ended the check of {}", model.name))
                    }
                }
            }
            for suspicion in suspicions {
                if !present::is_confirmed(&suspicion, &report.diagnostics) {
                    report.add_diagnostic(&workspace.db, suspicion);
                }
            }
        }
        reporter.end_file(&report)?;
        reports.push(report);
    }
    reporter.finish(&reports)?;
    if let Some(folder) = &arguments.plot {
        plots::write(folder, &reports)?;
    }
    Ok(reports
        .iter()
        .map(|report| report.status(arguments.deny_warnings))
        .max()
        .unwrap_or(Status::Success))
}

/// The work on one model.
struct Job<'a> {
    db: &'a Database,
    analysis: &'a Analysis,
    subject: Subject<'a>,
    budget: Budget,
    report: &'a mut FileReport,
    reporter: &'a mut dyn Reporter,
    shard: &'a mut Shard,
}

impl Job<'_> {
    fn run(mut self, arguments: &Arguments, limits: &Limits) -> io::Result<()> {
        let declarations = self.subject.declarations();
        let formulas = selection::formulas(declarations, arguments);
        let names = formulas.iter().map(|id| &declarations.formulas[id.index()].name);
        self.report.longest_name = names.map(|name| name.chars().count()).max().unwrap_or(0);
        let measures = arguments.measures;
        let is_all = !measures && formulas.iter().all(|&id| self.subject.formula(id).is_err());

        // The size of the chain alone is not worth the wait for someone with errors to mend.
        let is_wanted = !is_all || matches!(self.subject, Subject::Whole(_));
        let Some(program) = self.subject.program().filter(|_| is_wanted) else {
            for id in formulas {
                self.list_broken(id, self.subject.formula(id).err().unwrap_or_default());
            }
            return self.reporter.update(self.report);
        };
        let mut checker = limits.checker(program);
        self.report.has_unasked_measures = is_all && selection::expects_measures(declarations);

        let is_numeric = limits.settings.engine == Engine::Numeric;
        if is_numeric {
            let budget = limits.share_of_budget(if is_all { 1 } else { SURVEY_SHARE });
            let cap = arguments.max_states.filter(|_| is_all).map_or(SURVEY_STATES, usize::from);
            let survey = || Survey::new(&mut checker, cap, &budget);
            self.report.survey = Some(progress::during(&self.report.path, &budget, survey));
            self.report.is_stuck = checker.is_stuck_in_one_state();
            self.reporter.update(self.report)?;
        }
        for declared in formulas {
            match self.subject.formula(declared) {
                Ok(id) => self.check(&mut checker, declared, id, arguments.sensitivity),
                Err(reason) => self.list_broken(declared, reason),
            }
            self.reporter.update(self.report)?;
        }
        if measures && self.shard.takes_next() {
            let measures = progress::during("measures", &self.budget, || {
                checker.long_run_by_engine(&self.budget)
            });
            if let Err(refusal) = &measures {
                self.add_faults(&refusal.faults);
            }
            self.report.measures = Some(measures);
        }
        if is_numeric {
            self.report.quotient = checker.quotient().cloned();
            self.settle_chain(&mut checker, limits.settings.max_states);
        }
        Ok(())
    }

    fn kind(&self, declared: FormulaId) -> Kind {
        match self.subject.declarations().formulas[declared.index()].kind {
            FormulaKind::Formula => Kind::Formula,
            FormulaKind::Assert => Kind::Assert,
            FormulaKind::Sweep { .. } => Kind::Sweep,
        }
    }

    fn check(
        &mut self,
        checker: &mut Checker,
        declared: FormulaId,
        id: FormulaId,
        ranks_rates: bool,
    ) {
        let name = &self.subject.declarations().formulas[declared.index()].name;
        let (budget, is_assert) = (&self.budget, self.kind(declared) == Kind::Assert);
        let (mut dealt, mut taken) = (0, 0);
        let mut is_own = || {
            let takes = self.shard.takes_next();
            dealt += 1;
            taken += usize::from(takes);
            takes
        };
        let (outcome, witness, sensitivities) = progress::during(name, budget, || {
            let outcome = checker.check_share(id, &mut is_own, budget);
            let answer =
                if let Answers::One(answer) = &outcome.answers { Some(answer) } else { None };
            let fails = is_assert && answer.is_some_and(|answer| answer.verdict == Some(false));
            let has_value = answer.and_then(present::known_value).is_some();
            let witness = fails.then(|| checker.witness(id, budget)).flatten();
            let sensitivities =
                (ranks_rates && has_value).then(|| checker.sensitivities(id, budget));
            (outcome, witness, sensitivities)
        });
        if let Answers::Sweep { variables, .. } = &outcome.answers {
            self.report.swept.extend(variables.iter().cloned());
        }
        // A sweep with no points is nobody's, and every shard tells that it is empty.
        if taken > 0 || dealt == 0 {
            self.add_faults(&outcome.faults);
            let result = Checked { witness, sensitivities, ..self.result(declared, outcome) };
            self.report.results.push(result);
        }
    }

    fn list_broken(&mut self, declared: FormulaId, reason: String) {
        if self.subject.declarations().formulas[declared.index()].name.is_empty()
            || !self.shard.takes_next()
        {
            return;
        }
        let answer = Answer { error: Some(reason), ..Answer::default() };
        let answers = match self.kind(declared) {
            Kind::Formula | Kind::Assert => Answers::One(answer),
            // As for any sweep that cannot begin.
            Kind::Sweep => {
                let points = vec![Point { at: Vec::new(), answer }];
                Answers::Sweep { variables: Vec::new(), points }
            }
        };
        let outcome = Outcome {
            answers,
            method: String::new(),
            states: None,
            elapsed: Duration::ZERO,
            faults: Vec::new(),
            limit: None,
        };
        let result = self.result(declared, outcome);
        self.report.results.push(result);
    }

    fn result(&mut self, declared: FormulaId, outcome: Outcome) -> Checked {
        let span = self.analysis.sources.name(Owner::Formula(declared));
        span.iter().for_each(|span| self.report.sources.add(self.db, span.file, None));
        Checked {
            name: self.subject.declarations().formulas[declared.index()].name.to_string(),
            kind: self.kind(declared),
            span,
            outcome,
            witness: None,
            sensitivities: None,
            is_broken: self.subject.formula(declared).is_err(),
        }
    }

    /// The formulas may have explored further than the survey.
    fn settle_chain(&mut self, checker: &mut Checker, max_states: usize) {
        let Some(mut survey) = self.report.survey.take() else { return };
        if survey.chain.limit.is_some() {
            let first = std::mem::replace(&mut survey, Survey::new(checker, 0, &self.budget)).chain;
            if survey.chain.limit.is_some() {
                let limit = self.report.results.iter().find_map(|result| result.outcome.limit);
                survey.chain.limit = limit.or(first.limit);
                survey.chain.faults = first.faults;
            }
        }
        let chain = &mut survey.chain;
        // That the survey gave up where no formula needed more is no cause for a warning, whatever
        // stopped it.
        let gave_up =
            chain.limit == Some(Limit::States(SURVEY_STATES)) && SURVEY_STATES < max_states;
        let is_harmless = gave_up || self.report.is_answered_within_limits();
        let is_excused = |fault: &Fault| is_harmless && fault.code == Code::StateExplosion.name();
        let faults: Vec<Fault>;
        (chain.faults, faults) =
            std::mem::take(&mut chain.faults).into_iter().partition(is_excused);
        self.add_faults(&faults);
        // A formula may have told the story already.
        if self.report.diagnostics.iter().any(|it| it.code == Code::StateExplosion) {
            survey.chain.faults.clear();
        }
        self.report.survey = Some(survey);
    }

    fn add_faults(&mut self, faults: &[Fault]) {
        for fault in faults {
            let diagnostic = present::fault(&self.subject.declared(fault), &self.analysis.sources);
            if !self.report.diagnostics.iter().any(|known| present::repeats(&diagnostic, known)) {
                self.report.add_diagnostic(self.db, diagnostic);
            }
        }
    }
}
