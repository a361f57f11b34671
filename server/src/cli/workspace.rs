//! Loads and analyses the inputs of a run.

use std::sync::Arc;
use std::time::Instant;

use stoklaim_checker::Refusal;
use stoklaim_frontend::{
    Analysis, Database, Diagnostic, File, Meaning, Options, Severity, SoundPart,
};
use stoklaim_model::{Calculus, Program};

use super::arguments::Arguments;
use super::inputs::{Content, Input, cannot_read};
use super::limits::Limits;
use super::output;
use super::report::show_diagnostics;
use super::sources::Sources;
use super::status::{Problem, Status};
use crate::present;

pub struct Workspace {
    pub db: Database,
    pub models: Vec<Model>,
}

pub struct Model {
    pub name: String,
    /// Or why it cannot be used.
    pub loaded: Result<(File, Analysis), String>,
    /// What can be run in spite of its errors, if it has any.
    pub sound_part: Option<Arc<SoundPart>>,
}

impl Model {
    /// The program, if it has a net and no error.
    pub fn runnable(&self) -> Option<&Arc<Program>> {
        self.loaded.as_ref().ok()?.1.program.as_ref().filter(|program| program.system.net.is_some())
    }

    pub fn is_library(&self) -> bool {
        !self.is_broken() && self.runnable().is_none()
    }

    /// What to say of a library where a model is needed.
    pub fn lack_of_net(&self) -> String {
        let program = self.loaded.as_ref().ok().and_then(|(_, analysis)| analysis.program.as_ref());
        match program.map(|program| program.system.calculus) {
            Some(Calculus::Pepa) => format!(
                "{} has no system equation; a PEPA model ends with one, such as `P <a> Q`",
                self.name
            ),
            _ => format!("{} has no net or system to run", self.name),
        }
    }

    pub fn is_broken(&self) -> bool {
        self.loaded.as_ref().map_or(true, |(_, analysis)| analysis.program.is_none())
    }
}

impl Workspace {
    pub fn load(inputs: Vec<Input>, arguments: &Arguments, limits: &Limits) -> Self {
        let started = Instant::now();
        let workspace = limits.analyse(inputs.len(), || Self::analyse(inputs, arguments));
        let files = present::count(workspace.models.len(), "file");
        tracing::info!("analysing {files} took {:.1?}", started.elapsed());
        workspace
    }

    fn analyse(inputs: Vec<Input>, arguments: &Arguments) -> Self {
        let mut db = Database::default();
        // All are loaded before any is analysed, since a name that only an importer uses is not
        // unused.
        let files: Vec<_> = inputs.iter().map(|input| open(&mut db, input)).collect();
        let options = options_for_each(&db, &files, arguments);
        let models = inputs.into_iter().zip(files).zip(options).map(|((input, file), options)| {
            let loaded = file.map(|file| (file, db.analyse_with(file, &options)));
            let broken = loaded.as_ref().ok().filter(|(_, analysis)| analysis.program.is_none());
            let sound_part = broken.map(|(file, _)| db.sound_part(*file, &options));
            Model { name: input.name, loaded, sound_part }
        });
        Self { models: models.collect(), db }
    }

    /// For the modes that run a model: its program, or else its errors on standard error.
    pub fn program(&self, index: usize) -> Result<Arc<Program>, Problem> {
        let model = &self.models[index];
        let (_, analysis) = model.loaded.as_ref().map_err(String::clone)?;
        match model.runnable() {
            Some(program) => Ok(program.clone()),
            None if model.is_broken() => {
                let errors: Vec<_> =
                    analysis.diagnostics.iter().filter(|it| it.is_error()).cloned().collect();
                Err(Problem::Reported(self.show(index, &errors)?))
            }
            None => Err(model.lack_of_net().into()),
        }
    }

    /// Shows on standard error why the checker would not go on.
    pub fn refuse(&self, index: usize, refusal: &Refusal) -> Problem {
        let Ok((_, analysis)) = &self.models[index].loaded else {
            return refusal.message.clone().into();
        };
        let faults: Vec<_> =
            refusal.faults.iter().map(|fault| present::fault(fault, &analysis.sources)).collect();
        match self.show(index, &faults) {
            Ok(Status::Success) if refusal.limit.is_some() => {
                output::complain(&refusal.message);
                Problem::Reported(Status::Undecided)
            }
            Ok(Status::Success) => refusal.message.clone().into(),
            Ok(status) => Problem::Reported(status),
            Err(problem) => problem,
        }
    }

    fn show(&self, index: usize, diagnostics: &[Diagnostic]) -> Result<Status, Problem> {
        let mut sources = self.sources(&self.models[index]);
        diagnostics.iter().for_each(|diagnostic| sources.add_those_of(&self.db, diagnostic));
        show_diagnostics(&mut output::stderr(), &sources, diagnostics)?;
        Ok(diagnostics
            .iter()
            .map(|diagnostic| status_of(diagnostic, &sources))
            .max()
            .unwrap_or(Status::Success))
    }

    pub fn sources(&self, model: &Model) -> Sources {
        let mut sources = Sources::default();
        if let Ok((file, _)) = model.loaded {
            sources.add(&self.db, file, Some(&model.name));
        }
        sources
    }
}

/// A `--const` that makes no sense is bad usage, and no fault of the model.
pub fn status_of(diagnostic: &Diagnostic, sources: &Sources) -> Status {
    let file = diagnostic.span.file;
    match diagnostic.severity {
        Severity::Error
            if sources.is_argument(file) && sources.path(file).starts_with("<const") =>
        {
            Status::Usage
        }
        Severity::Error => Status::Failure,
        _ => Status::Success,
    }
}

pub fn open(db: &mut Database, input: &Input) -> Result<File, String> {
    let file = match &input.content {
        Content::OnDisk => db.file(&input.path),
        Content::Piped(decoded) => db.open(&input.path, &decoded.text),
        Content::Unusable(reason) => return Err(reason.clone()),
    };
    db.read_error(file).map_or(Ok(file), |reason| Err(cannot_read(&input.name, reason)))
}

/// A `--const` goes to the files that declare its name; if none does, to all, so that it is
/// reported.
fn options_for_each(
    db: &Database,
    files: &[Result<File, String>],
    arguments: &Arguments,
) -> Vec<Options> {
    let mut options =
        vec![Options { constants: Vec::new(), formulas: arguments.formulas.clone() }; files.len()];
    for constant in &arguments.constants {
        let name = stoklaim_syntax::name_value(&constant.0);
        // By the names, since the value that is to be replaced may be what keeps the file from
        // having a program.
        let declares = |file: &Result<File, String>| {
            let Ok(names) = file.as_ref().map(|&file| db.names(file)) else { return false };
            let meaning = names.declared(&name).map(|id| &names[id].meaning);
            matches!(meaning, Some(Meaning::Constant(_) | Meaning::Rate { .. }))
        };
        let declaring: Vec<bool> =
            if files.len() > 1 { files.iter().map(declares).collect() } else { vec![true] };
        let is_unknown = !declaring.contains(&true);
        for (options, _) in
            options.iter_mut().zip(declaring).filter(|&(_, declares)| declares || is_unknown)
        {
            options.constants.push(constant.clone());
        }
    }
    options
}
