//! Functional rates: those that count the components of the whole system.

use stoklaim_model::{
    Code, Evaluated, Evaluator, ExprId, InstanceId, Number, Origin, Program, RunError, Shape,
};

use super::Pepa;
use super::offers::Activity;
use super::terms::{Terms, is_sequential};
use crate::Entry;
use crate::functional::{Amount, Functional, Host, Setback, compile};

/// Equal rates have one number, wherever they are written, so that equal terms are one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct FunctionalId(pub u32);

/// A functional rate in one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reading {
    /// It is 0 where the action is not offered, and NaN where the rate fails. A NaN spreads to
    /// every step that the activity bears on, so the failure counts only if a partner lets one
    /// happen.
    rate: Number,
    passive: bool,
}

impl Reading {
    pub(super) fn apply(self, activity: Activity) -> Activity {
        Activity { rate: self.rate.0, passive: self.passive, ..activity }
    }
}

impl Terms {
    pub(super) fn add_functional(
        &mut self,
        evaluator: &mut Evaluator,
        code: Code,
        rate: ExprId,
    ) -> Evaluated<FunctionalId> {
        let mut host =
            Components { terms: self, evaluator, program: code.program, rate: code.at(rate) };
        let compiled = match compile(&mut host, code, &code.frame(&[], &[]), rate, &[]) {
            Ok(compiled) => compiled,
            Err(Setback::Error(error)) => return Err(error),
            Err(Setback::Needs(_)) => {
                let message = "a functional rate cannot use a number of components in a range";
                return Err(RunError::new("sort-mismatch", code.at(rate), message));
            }
        };
        let id = self.functionals.intern(compiled, &[]);
        if id as usize == self.functional_origins.len() {
            self.functional_origins.push(code.at(rate));
        }
        Ok(FunctionalId(id))
    }

    fn functional(&self, id: FunctionalId) -> (&Functional, Origin) {
        (self.functionals.head(id.0), self.functional_origins[id.0 as usize])
    }
}

impl Pepa {
    /// Reads a rate in a state, and keeps the first `failure`.
    pub(super) fn read(
        &self,
        id: FunctionalId,
        state: &[Entry],
        failure: &mut Option<Box<RunError>>,
    ) -> Reading {
        self.try_read(id, state).unwrap_or_else(|error| {
            failure.get_or_insert(error);
            Reading { rate: Number(f64::NAN), passive: false }
        })
    }

    fn try_read(&self, id: FunctionalId, state: &[Entry]) -> Evaluated<Reading> {
        let (functional, origin) = self.terms.functional(id);
        let (rate, passive) = match functional.read(self, state)? {
            Amount::Passive(weight) => (weight.0, true),
            plain => (Functional::Known(plain).number(self, state, origin)?, false),
        };
        let rate = RunError::check_rate(rate.max(0.0), origin, "rate")?;
        Ok(Reading { rate: Number(rate), passive })
    }
}

struct Components<'a> {
    terms: &'a mut Terms,
    evaluator: &'a mut Evaluator,
    program: &'a Program,
    rate: Origin,
}

impl Host for Components<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        self.evaluator
    }

    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        // Counting its parts would find it where they are present but do not cooperate.
        if let Shape::Call(name) = self.evaluator.instance(process).0.shape
            && !is_sequential(self.program, name)
        {
            let message = format!(
                "this rate counts `{}`, which is no state of a sequential component; count one \
                 of its parts",
                self.program.system.processes[name.index()].name
            );
            return Err(RunError::new("sort-mismatch", self.rate, message));
        }
        self.terms.unfold(self.evaluator, self.program, process)
    }
}
