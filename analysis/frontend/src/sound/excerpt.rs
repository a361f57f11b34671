//! The sound declarations of a model, as a program of their own.
//!
//! What the net uses comes first in each list. Its ids therefore stay the same while other
//! declarations come, go and break, and a checker can keep its chain.

use std::sync::Arc;

use stoklaim_model::{
    ConstantId, FormulaId, List, Origin, Owner, ProcessId, Program, Renumber, System,
};

use super::SoundPart;
use crate::Meaning;

/// A program that can be run.
#[derive(Debug)]
pub struct Excerpt {
    program: Arc<Program>,
    constants: Selection,
    processes: Selection,
    formulas: Selection,
}

impl Excerpt {
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// The id here of one of the [declarations](SoundPart::declarations)' formulas, unless it is
    /// broken.
    pub fn formula(&self, declared: FormulaId) -> Option<FormulaId> {
        self.formulas.new_ids.get(declared.index()).copied()?.map(FormulaId)
    }

    /// Where a piece of this program's code is among the declarations.
    pub fn declared(&self, origin: Origin) -> Origin {
        origin.moved(match origin.owner() {
            Owner::Constant(id) => Owner::Constant(ConstantId(self.constants.kept[id.index()])),
            Owner::Process(id) => Owner::Process(ProcessId(self.processes.kept[id.index()])),
            Owner::Net => Owner::Net,
            Owner::Formula(id) => Owner::Formula(FormulaId(self.formulas.kept[id.index()])),
        })
    }
}

/// What is kept of one list of the program.
#[derive(Debug)]
struct Selection {
    /// The old id of each new one.
    kept: Vec<u32>,
    new_ids: Vec<Option<u32>>,
}

impl Selection {
    fn new(count: usize, is_kept: impl Fn(u32) -> bool, is_first: impl Fn(u32) -> bool) -> Self {
        let mut kept: Vec<u32> = (0..count as u32).filter(|&id| is_kept(id)).collect();
        kept.sort_by_key(|&id| !is_first(id));
        let mut new_ids = vec![None; count];
        for (new, &old) in (0..).zip(&kept) {
            new_ids[old as usize] = Some(new);
        }
        Selection { kept, new_ids }
    }

    fn of<T: Clone>(&self, list: &[T]) -> Vec<T> {
        self.kept.iter().map(|&id| list[id as usize].clone()).collect()
    }
}

impl SoundPart {
    /// `None` if there is no net that can be run. This copies all the code, so it belongs on the
    /// thread that runs it.
    pub fn excerpt(&self) -> Option<Excerpt> {
        self.fingerprint(Owner::Net)?;
        let old = &self.program.system;
        let constants = self.select(old.constants.len(), |id| Owner::Constant(ConstantId(id)));
        let processes = self.select(old.processes.len(), |id| Owner::Process(ProcessId(id)));
        let formulas = self.select(self.program.formulas.len(), |id| Owner::Formula(FormulaId(id)));
        let [localities, site_names, action_names] = self.select_names();
        let mut system = System {
            calculus: old.calculus,
            constants: constants.of(&old.constants),
            processes: processes.of(&old.processes),
            values: old.values.clone(),
            localities: localities.of(&old.localities),
            site_names: site_names.of(&old.site_names),
            action_names: action_names.of(&old.action_names),
            net: old.net.clone(),
            net_body: old.net_body.clone(),
        };
        let mut kept_formulas = formulas.of(&self.program.formulas);

        let visit = &mut |list, id: &mut u32| {
            let selection = match list {
                List::Constants => &constants,
                List::Processes => &processes,
                List::Formulas => &formulas,
                List::Localities => &localities,
                List::SiteNames => &site_names,
                List::ActionNames => &action_names,
            };
            *id = selection.new_ids[*id as usize].expect("sound code uses only sound code");
        };
        system.constants.iter_mut().for_each(|constant| constant.body.renumber(visit));
        system.processes.iter_mut().for_each(|process| process.body.renumber(visit));
        system.net.renumber(visit);
        system.net_body.renumber(visit);
        for formula in &mut kept_formulas {
            formula.kind.renumber(visit);
            formula.body.renumber(visit);
        }
        let program = Arc::new(Program { system: Arc::new(system), formulas: kept_formulas });
        Some(Excerpt { program, constants, processes, formulas })
    }

    fn is_used_by_net(&self, owner: Owner) -> bool {
        self.usage.used_by_net.contains(self.scope.numbering.number(owner))
    }

    fn select(&self, count: usize, owner: fn(u32) -> Owner) -> Selection {
        let is_sound = |id| self.culprit(owner(id)).is_none();
        Selection::new(count, is_sound, |id| self.is_used_by_net(owner(id)))
    }

    /// The localities, the site names and the action names. They have no code, so all are kept.
    fn select_names(&self) -> [Selection; 3] {
        let system = &self.program.system;
        let lists = [&system.localities, &system.site_names, &system.action_names];
        let mut is_used = lists.map(|list| vec![false; list.len()]);
        for (_, entry) in self.scope.entries().filter(|(owner, _)| self.is_used_by_net(*owner)) {
            for symbol in self.linked[entry.code].uses() {
                match self.scope[symbol].meaning {
                    Meaning::Locality(id) => is_used[0][id.index()] = true,
                    Meaning::Site(id) => is_used[1][id.index()] = true,
                    Meaning::Action(id) => is_used[2][id.index()] = true,
                    _ => {}
                }
            }
        }
        is_used.map(|is_used| Selection::new(is_used.len(), |_| true, |id| is_used[id as usize]))
    }
}
