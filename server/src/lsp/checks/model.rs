//! What can be run of a document, and the keys that say whether a result still holds for it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use stoklaim_frontend::{Excerpt, SoundPart};
use stoklaim_model::{
    ConstantId, Formula, FormulaId, FormulaKind, Origin, Owner, ProcessId, Program,
};

use super::job::{Effort, Task};
use crate::lsp::settings::Settings;

/// The declarations of a document that is no library, broken or not.
pub struct Model {
    pub code: Arc<Code>,
    formulas: HashMap<Arc<str>, FormulaId>,
    /// The constants and the processes.
    definitions: OnceCell<HashMap<Arc<str>, Owner>>,
}

/// What a worker needs of a model. The first that asks makes the excerpt, so no edit waits for it.
pub struct Code {
    part: Arc<SoundPart>,
    excerpt: OnceLock<(Excerpt, Arc<Legend>)>,
}

/// The names behind the ids of an excerpt. A result outlives those ids, but not the names.
#[derive(Default)]
pub struct Legend {
    constants: Vec<Arc<str>>,
    processes: Vec<Arc<str>>,
    formulas: Vec<Arc<str>>,
}

impl Code {
    /// The net must be sound.
    pub fn excerpt(&self) -> &(Excerpt, Arc<Legend>) {
        self.excerpt.get_or_init(|| {
            let excerpt = self.part.excerpt().expect("work starts only while the net is sound");
            let program = excerpt.program();
            let legend = Legend {
                constants: program.system.constants.iter().map(|it| it.name.clone()).collect(),
                processes: program.system.processes.iter().map(|it| it.name.clone()).collect(),
                formulas: program.formulas.iter().map(|it| it.name.clone()).collect(),
            };
            (excerpt, Arc::new(legend))
        })
    }
}

impl Model {
    pub fn new(part: Arc<SoundPart>) -> Self {
        let program = part.declarations();
        let names = program.formulas.iter().map(|formula| formula.name.clone());
        let formulas = names.zip((0..).map(FormulaId)).collect();
        let code = Arc::new(Code { part, excerpt: OnceLock::new() });
        Model { code, formulas, definitions: OnceCell::new() }
    }

    pub fn part(&self) -> &Arc<SoundPart> {
        &self.code.part
    }

    fn declarations(&self) -> &Program {
        self.part().declarations()
    }

    pub fn formula(&self, name: &str) -> Option<FormulaId> {
        self.formulas.get(name).copied()
    }

    pub fn formula_name(&self, id: FormulaId) -> Option<&Arc<str>> {
        Some(&self.declarations().formulas.get(id.index())?.name)
    }

    /// The formula that a task is about.
    pub fn subject(&self, task: &Task) -> Option<FormulaId> {
        self.formula(task.formula()?)
    }

    /// The formula or else the net. `None` if the formula is gone.
    pub fn owner(&self, task: &Task) -> Option<Owner> {
        task.formula().map_or(Some(Owner::Net), |name| self.formula(name).map(Owner::Formula))
    }

    fn definition(&self, task: &Task) -> Option<&Formula> {
        Some(&self.declarations().formulas[self.subject(task)?.index()])
    }

    /// A check for each formula that the file reports, broken or not.
    pub fn checks(&self) -> impl Iterator<Item = Task> {
        let reported = self.declarations().formulas.iter().filter(|formula| formula.reported);
        reported.map(|formula| Task::Check(formula.name.clone()))
    }

    /// Why a task cannot be done now, as a sentence.
    pub fn obstacle(&self, task: &Task) -> Option<String> {
        let obstacle = self.part().obstacle(self.owner(task)?)?;
        let has_sites = stoklaim_frontend::has_sites(self.declarations().system.calculus);
        let net = if has_sites { "The net" } else { "The system" };
        Some(format!("{} {obstacle}.", task.formula().unwrap_or(net)))
    }

    pub fn can_estimate(&self, task: &Task) -> bool {
        let can = |id| stoklaim_checker::can_estimate(self.declarations(), id);
        // A broken formula may be defined through itself.
        self.obstacle(task).is_none() && self.subject(task).is_some_and(can)
    }

    pub fn is_sweep(&self, task: &Task) -> bool {
        self.definition(task).is_some_and(|it| matches!(it.kind, FormulaKind::Sweep { .. }))
    }

    pub fn has_named_rates(&self) -> bool {
        self.declarations().system.constants.iter().any(|constant| constant.is_rate)
    }

    pub fn is_assert(&self, task: &Task) -> bool {
        self.definition(task).is_some_and(|it| it.kind == FormulaKind::Assert)
    }

    /// Covers the code that the task's result depends on. `None` if that is broken or gone.
    pub fn fingerprint(&self, task: &Task) -> Option<u64> {
        self.part().fingerprint(self.owner(task)?)
    }

    /// Covers the settings too.
    pub fn key(&self, task: &Task, effort: Effort, settings: &Settings) -> Option<u64> {
        let subject = self.fingerprint(task)?;
        Some(match (task, effort) {
            (Task::Explore | Task::Coverage, _) => subject,
            (Task::Graph, _) => hash((subject, settings.graph_states)),
            (_, Effort::Estimate) => {
                hash((subject, settings.confidence.to_bits(), settings.samples, settings.seed))
            }
            _ => hash((subject, settings.precision.to_bits())),
        })
    }

    /// Covers all that a view could show. A broken formula is as good as none, unless it is a
    /// sweep, whose view says why.
    pub fn meaning(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for task in [Task::Explore].into_iter().chain(self.checks()) {
            match self.fingerprint(&task) {
                Some(fingerprint) => fingerprint.hash(&mut hasher),
                None if task == Task::Explore || self.is_sweep(&task) => {
                    self.obstacle(&task).hash(&mut hasher)
                }
                None => {}
            }
        }
        hasher.finish()
    }

    /// The constant or the process of this name.
    pub fn declared(&self, name: &str) -> Option<Owner> {
        let definitions = self.definitions.get_or_init(|| {
            let system = &self.declarations().system;
            let constants = (0..).map(ConstantId).zip(&system.constants);
            let processes = (0..).map(ProcessId).zip(&system.processes);
            let constants = constants.map(|(id, it)| (it.name.clone(), Owner::Constant(id)));
            let processes = processes.map(|(id, it)| (it.name.clone(), Owner::Process(id)));
            constants.chain(processes).collect()
        });
        definitions.get(name).copied()
    }

    /// Where an origin in a result that still holds lies among the declarations now.
    pub fn relocate(&self, legend: &Legend, origin: Origin) -> Option<Origin> {
        Some(origin.moved(match origin.owner() {
            Owner::Constant(id) => self.declared(legend.constants.get(id.index())?)?,
            Owner::Process(id) => self.declared(legend.processes.get(id.index())?)?,
            Owner::Net => Owner::Net,
            Owner::Formula(id) => Owner::Formula(self.formula(legend.formulas.get(id.index())?)?),
        }))
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
