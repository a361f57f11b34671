//! Which questions `--check` asks of a model.

use stoklaim_model::{Calculus, FormulaId, FormulaKind, Program};

use super::arguments::Arguments;
use super::workspace::Model;

pub fn formulas(program: &Program, arguments: &Arguments) -> Vec<FormulaId> {
    let is_chosen =
        |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    let formulas = (0..).map(FormulaId).zip(&program.formulas);
    formulas
        .filter(|(_, formula)| formula.reported && is_chosen(&formula.name))
        .map(|(id, _)| id)
        .collect()
}

/// Its users are used to getting the measures without asking.
pub fn expects_measures(program: &Program) -> bool {
    matches!(program.system.calculus, Calculus::Pepa | Calculus::StoCcs)
}

/// An option that applies to none of the models is a mistake, unless it may be meant for a broken
/// one.
pub fn validate(models: &[Model], arguments: &Arguments) -> Result<(), String> {
    if models.iter().any(Model::is_broken) {
        return Ok(());
    }
    let programs = || models.iter().filter_map(Model::runnable);
    let chosen = || {
        programs()
            .flat_map(|it| formulas(it, arguments).into_iter().map(|id| &it.formulas[id.index()]))
    };
    if let Some(unknown) =
        arguments.only.iter().find(|only| chosen().all(|formula| *formula.name != **only))
    {
        let all =
            programs().flat_map(|program| &program.formulas).filter(|formula| formula.reported);
        let names: Vec<&str> = all.map(|formula| &*formula.name).take(30).collect();
        let choice = if names.is_empty() {
            String::new()
        } else {
            format!("; choose from {}", names.join(", "))
        };
        return Err(format!(
            "--only: there is no formula, assert or sweep `{unknown}` to check{choice}"
        ));
    }
    let is_sweep = |kind: &FormulaKind| matches!(kind, FormulaKind::Sweep { .. });
    if !arguments.formulas.is_empty() && programs().next().is_none() {
        Err("--formula needs a model with a net or a system".to_owned())
    } else if arguments.plot.is_some() && !chosen().any(|formula| is_sweep(&formula.kind)) {
        super::output::warn("--plot: there is no sweep to draw");
        Ok(())
    } else {
        Ok(())
    }
}
