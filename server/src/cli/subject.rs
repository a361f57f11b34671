//! What `--check` runs of one model: all of it, or what its errors leave sound.

use std::sync::Arc;

use stoklaim_checker::Fault;
use stoklaim_frontend::{Excerpt, SoundPart};
use stoklaim_model::{FormulaId, Owner, Program};

use super::workspace::Model;

pub enum Subject<'a> {
    Whole(&'a Arc<Program>),
    /// There is no excerpt if the net is broken.
    Part(&'a SoundPart, Option<Excerpt>),
}

impl<'a> Subject<'a> {
    /// `None` for a library, and for a file that could not be read.
    pub fn of(model: &'a Model) -> Option<Self> {
        match &model.sound_part {
            Some(part) => part.is_model().then(|| Subject::Part(part, part.excerpt())),
            None => model.runnable().map(Subject::Whole),
        }
    }

    /// The source map goes by the ids of these.
    pub fn declarations(&self) -> &'a Arc<Program> {
        match self {
            Subject::Whole(program) => program,
            Subject::Part(part, _) => part.declarations(),
        }
    }

    pub fn program(&self) -> Option<&Arc<Program>> {
        match self {
            Subject::Whole(program) => Some(program),
            Subject::Part(_, excerpt) => excerpt.as_ref().map(Excerpt::program),
        }
    }

    /// The id of a declared formula in the program that is run, or why it cannot be run.
    pub fn formula(&self, declared: FormulaId) -> Result<FormulaId, String> {
        let Subject::Part(part, excerpt) = self else { return Ok(declared) };
        let id = excerpt.as_ref().and_then(|excerpt| excerpt.formula(declared));
        id.ok_or_else(|| {
            let obstacle = part.obstacle(Owner::Formula(declared)).unwrap_or_default();
            format!("not checked: it {obstacle}")
        })
    }

    /// The same fault, with its origin among the declarations.
    pub fn declared(&self, fault: &Fault) -> Fault {
        match self {
            Subject::Part(_, Some(excerpt)) => {
                Fault { origin: excerpt.declared(fault.origin), ..fault.clone() }
            }
            _ => fault.clone(),
        }
    }
}
