//! PEPA terms, kept by their structure so that equal derivatives are one state.

use rustc_hash::FxHashMap;
use stoklaim_model::{
    Action, ActionNameId, Code, Evaluated, Evaluator, ExprId, Instance, InstanceId, Interner,
    Number, Origin, Owner, ProcessId, Program, RunError, Shape, Term, TermId,
};

use super::functional::FunctionalId;
use super::offers::{ActionIndex, ActionMask};
use crate::functional::Functional;
use crate::threads::foreign;

/// The most copies that an array may have.
const LARGEST_ARRAY: f64 = 1e9;
/// The most names that may be unfolded one inside the other with no action between them.
pub(super) const DEEPEST_UNFOLDING: usize = 5_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Local(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct MaskId(u32);

/// The head of a term. Its operands are a list of terms, each with a number of copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Stop,
    /// Names a sequential term. The name of a cooperation, a hiding or an array is unfolded.
    Name(ProcessId),
    Prefix {
        action: ActionIndex,
        rate: Rate,
    },
    Choice,
    Cooperation(MaskId),
    Hiding(MaskId),
    /// Its operands are sorted and distinct.
    Array(MaskId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rate {
    Fixed { rate: Number, passive: bool },
    Functional(FunctionalId),
}

impl Rate {
    /// Whether both are blocked, passive, active or functional.
    fn is_like(self, other: Rate) -> bool {
        let nature = |rate| match rate {
            Rate::Fixed { rate, passive } => Some((rate.0 == 0.0, passive)),
            Rate::Functional(_) => None,
        };
        nature(self) == nature(other)
    }
}

#[derive(Clone, Default)]
pub(super) struct Terms {
    terms: Interner<Form, (Local, u32)>,
    sizes: Vec<u32>,
    /// The most copies of one component in each term, where arrays inside arrays multiply.
    multiplicities: Vec<f64>,
    masks: Interner<(), bool>,
    actions: usize,
    lowered: FxHashMap<(Owner, TermId), Local>,
    /// Where each sequential term was first met, and the process that formulas and views see there.
    sources: FxHashMap<Local, (Owner, TermId, InstanceId)>,
    pub functionals: Interner<Functional>,
    /// Where each functional rate was first met.
    pub functional_origins: Vec<Origin>,
    depth: usize,
}

impl Terms {
    pub(super) fn new(program: &Program) -> Terms {
        Terms { actions: program.system.action_names.len(), ..Terms::default() }
    }

    pub(super) fn get(&self, term: Local) -> (Form, &[(Local, u32)]) {
        (*self.terms.head(term.0), self.terms.list(term.0))
    }

    pub(super) fn make(&mut self, form: Form, operands: &[(Local, u32)]) -> Local {
        // Hiding twice is hiding once, and so a recursion through `/` has finitely many states.
        if let (Form::Hiding(outer), &[(operand, _)]) = (form, operands)
            && let (Form::Hiding(inner), &[innermost]) = self.get(operand)
        {
            let both: Vec<bool> =
                self.mask(outer).iter().zip(self.mask(inner)).map(|(a, b)| a | b).collect();
            let both = MaskId(self.masks.intern((), &both));
            return self.intern(Form::Hiding(both), &[innermost]);
        }
        if !matches!(form, Form::Array(_)) {
            return self.intern(form, operands);
        }
        let mut counts = std::collections::BTreeMap::<Local, u32>::new();
        for &(operand, copies) in operands.iter().filter(|(_, copies)| *copies > 0) {
            *counts.entry(operand).or_default() += copies;
        }
        self.intern(form, &counts.into_iter().collect::<Vec<_>>())
    }

    fn intern(&mut self, form: Form, operands: &[(Local, u32)]) -> Local {
        let term = Local(self.terms.intern(form, operands));
        if term.0 as usize == self.sizes.len() {
            let parts =
                if matches!(form, Form::Prefix { .. } | Form::Choice) { &[] } else { operands };
            self.sizes.push(
                parts.iter().fold(1, |size: u32, &(part, _)| size.saturating_add(self.size(part))),
            );
            let within = |&(part, copies): &(Local, u32)| {
                f64::from(copies) * self.multiplicities[part.0 as usize]
            };
            self.multiplicities.push(parts.iter().map(within).fold(1.0, f64::max));
        }
        term
    }

    /// How many operators and components a term has when it is written out.
    pub(super) fn size(&self, term: Local) -> u32 {
        self.sizes[term.0 as usize]
    }

    #[inline]
    pub(super) fn mask(&self, mask: MaskId) -> &ActionMask {
        self.masks.list(mask.0)
    }

    pub(super) fn add_mask(&mut self, actions: &[ActionNameId]) -> MaskId {
        let mut mask = vec![false; self.actions + 1];
        actions.iter().for_each(|action| mask[action.index()] = true);
        MaskId(self.masks.intern((), &mask))
    }

    /// Present for a name, a prefix and a choice.
    pub(super) fn source(&self, term: Local) -> Option<(Owner, TermId, InstanceId)> {
        self.sources.get(&term).copied()
    }

    pub(super) fn origin(&self, term: Local) -> Option<Origin> {
        self.source(term).map(|(owner, term, _)| Origin::Term(owner, term))
    }

    /// Visits the sequential components of a term, each with its number of copies.
    pub(super) fn components(
        &self,
        term: Local,
        copies: u32,
        visit: &mut impl FnMut(InstanceId, u32),
    ) {
        match self.source(term) {
            Some((_, _, process)) => visit(process, copies),
            None => self.get(term).1.iter().for_each(|&(part, each)| {
                self.components(part, copies.saturating_mul(each), visit)
            }),
        }
    }

    /// The sequential components that a process stands for, each with its number of copies.
    pub(super) fn unfold(
        &mut self,
        evaluator: &mut Evaluator,
        program: &Program,
        process: InstanceId,
    ) -> Evaluated<Vec<(InstanceId, u32)>> {
        let term = self.of_process(evaluator, program, process)?;
        let mut components = Vec::new();
        self.components(term, 1, &mut |process, copies| components.push((process, copies)));
        Ok(components)
    }

    /// The term with one copy of a component stopped. `index` counts down over the components that
    /// come before it.
    pub(super) fn stop(&mut self, term: Local, index: &mut usize) -> Option<Local> {
        if self.source(term).is_some() {
            let before = index.checked_sub(1);
            *index = before.unwrap_or(0);
            return before.is_none().then(|| self.make(Form::Stop, &[]));
        }
        let (form, operands) = self.get(term);
        let mut operands = operands.to_vec();
        let (position, stopped) =
            (0..operands.len()).find_map(|at| Some((at, self.stop(operands[at].0, index)?)))?;
        match form {
            Form::Array(_) => {
                operands[position].1 -= 1;
                operands.push((stopped, 1));
            }
            _ => operands[position].0 = stopped,
        }
        Some(self.make(form, &operands))
    }

    pub(super) fn of_process(
        &mut self,
        evaluator: &mut Evaluator,
        program: &Program,
        process: InstanceId,
    ) -> Evaluated<Local> {
        match evaluator.instance(process).0.shape {
            Shape::Nil => Ok(self.make(Form::Stop, &[])),
            Shape::Call(name) => self.of_name(evaluator, program, name),
            Shape::Place(owner, term) => self.lower(evaluator, Code::new(program, owner), term),
        }
    }

    fn of_name(
        &mut self,
        evaluator: &mut Evaluator,
        program: &Program,
        name: ProcessId,
    ) -> Evaluated<Local> {
        let (code, body) =
            (Code::new(program, Owner::Process(name)), program.system.processes[name.index()].term);
        if is_sequential(program, name) {
            let term = self.make(Form::Name(name), &[]);
            let process =
                evaluator.process(Instance { shape: Shape::Call(name), closure: None }, &[]);
            self.sources.insert(term, (code.owner, body, process));
            return Ok(term);
        }
        if self.depth >= DEEPEST_UNFOLDING {
            return Err(too_deep(code.at_term(body)));
        }
        self.depth += 1;
        let term = self.lower(evaluator, code, body);
        self.depth -= 1;
        term
    }

    fn rate(&mut self, evaluator: &mut Evaluator, code: Code, rate: ExprId) -> Evaluated<Rate> {
        match evaluator.activity_rate(code, &mut code.frame(&[], &[]), rate) {
            Ok((rate, passive)) => Ok(Rate::Fixed { rate: Number(rate), passive }),
            Err(_) if code.reads_state(rate) => {
                Ok(Rate::Functional(self.add_functional(evaluator, code, rate)?))
            }
            Err(error) => Err(error),
        }
    }

    /// The same terms with the same numbers, at the rates that the program now gives them. None if
    /// two terms would become one or one two, or if an activity would change its nature.
    pub(super) fn reweighed(&self, evaluator: &mut Evaluator, program: &Program) -> Option<Terms> {
        let mut new = Terms {
            functionals: Interner::default(),
            functional_origins: Vec::new(),
            ..self.clone()
        };
        let mut written: Vec<_> = self.lowered.iter().collect();
        written.sort_unstable();
        let mut rates = FxHashMap::default();
        for (&(owner, id), &term) in written {
            let code = Code::new(program, owner);
            let Term::Prefix { rate: Some(rate), .. } = code.body[id] else { continue };
            evaluator.refuel();
            let rate = new.rate(evaluator, code, rate).ok()?;
            if *rates.entry(term).or_insert(rate) != rate {
                return None;
            }
        }
        let old = std::mem::take(&mut new.terms);
        for id in 0..old.count() as u32 {
            let mut form = *old.head(id);
            if let Form::Prefix { rate, .. } = &mut form {
                *rate = *rates.get(&Local(id)).filter(|new| new.is_like(*rate))?;
            }
            if new.terms.intern(form, old.list(id)) != id {
                return None;
            }
        }
        Some(new)
    }

    pub(super) fn lower(
        &mut self,
        evaluator: &mut Evaluator,
        code: Code,
        id: TermId,
    ) -> Evaluated<Local> {
        if let Some(&known) = self.lowered.get(&(code.owner, id)) {
            return Ok(known);
        }
        let (form, operands, copies) = match &code.body[id] {
            Term::Nil => (Form::Stop, vec![], 1),
            Term::Call(name, _) => return self.of_name(evaluator, code.program, *name),
            Term::Prefix {
                action: action @ (Action::Activity(_) | Action::Tau),
                rate: Some(rate),
                next,
            } => {
                let action =
                    if let Action::Activity(name) = action { name.0 } else { self.actions as u32 };
                let rate = self.rate(evaluator, code, *rate)?;
                (Form::Prefix { action, rate }, vec![*next], 1)
            }
            Term::Choice(parts) => (Form::Choice, parts.clone(), 1),
            Term::Cooperation(left, shared, right) => {
                (Form::Cooperation(self.add_mask(shared)), vec![*left, *right], 1)
            }
            Term::Hiding(inner, hidden) => (Form::Hiding(self.add_mask(hidden)), vec![*inner], 1),
            Term::Array { term, copies: size, shared } => {
                let copies = evaluator.number(code, &mut code.frame(&[], &[]), *size)?;
                if copies.fract() != 0.0 || !(0.0..=LARGEST_ARRAY).contains(&copies) {
                    let message = format!(
                        "an array has a whole number of copies, from 0 to 1e9, not {}",
                        Number(copies)
                    );
                    return Err(RunError::new("evaluation-error", code.at(*size), message));
                }
                (Form::Array(self.add_mask(shared)), vec![*term], copies as u32)
            }
            _ => return Err(foreign(code, id)),
        };
        let operands =
            operands.into_iter().map(|operand| Ok((self.lower(evaluator, code, operand)?, copies)));
        let operands = operands.collect::<Evaluated<Vec<_>>>()?;
        let term = self.make(form, &operands);
        if self.multiplicities[term.0 as usize] > LARGEST_ARRAY {
            let message = "these arrays inside arrays make more than 1e9 copies of a component, which is the limit";
            return Err(RunError::new("limit-exceeded", code.at_term(id), message));
        }
        if matches!(form, Form::Prefix { .. } | Form::Choice) {
            let instance = Instance { shape: Shape::Place(code.owner, id), closure: None };
            self.sources
                .entry(term)
                .or_insert_with(|| (code.owner, id, evaluator.process(instance, &[])));
        }
        self.lowered.insert((code.owner, id), term);
        Ok(term)
    }
}

/// Whether a name, through any other names, stands for a sequential component.
pub(super) fn is_sequential(program: &Program, name: ProcessId) -> bool {
    let root = |name: ProcessId| {
        let process = &program.system.processes[name.index()];
        &process.body[process.term]
    };
    let named =
        |term: &&Term| if let Term::Call(next, _) = term { Some(root(*next)) } else { None };
    let last = std::iter::successors(Some(root(name)), named).take(DEEPEST_UNFOLDING).last();
    matches!(last, Some(Term::Nil | Term::Prefix { .. } | Term::Choice(_)))
}

pub(super) fn too_deep(origin: Origin) -> Box<RunError> {
    let message = format!("this unfolds more than {DEEPEST_UNFOLDING} levels deep with no action");
    RunError::new("limit-exceeded", origin, message)
}
