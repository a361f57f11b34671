//! Follows values through all the code that the net and the observers can come to run.
//!
//! It errs on one side only: it may join slots between which nothing ever passes, and find a breach
//! that is never run. Both cost a reduction, and neither can make one wrong.

mod expressions;
mod patterns;
mod summary;
mod terms;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{
    Code, ConstantId, Datum, Evaluator, ExprId, FormulaId, Frame, Net, Number, Origin, Owner, Part,
    Portable, ProcessId, Program, Shape, TermId, Value, VarId,
};

pub(super) use self::summary::{IdentitySort, Sorts};
use super::Observer;
use super::slots::{Breach, Name, Slot, Slots, Use};
use super::typing::TupleForm;

/// Past this many steps of evaluating and following code, the search is given up.
const MOST_WORK: usize = 5_000_000;

/// When a piece of code runs.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Once, to give the initial net, which is then inspected as it is.
    Layout,
    Step,
    Formula,
}

/// A declaration as it is being followed.
#[derive(Clone, Copy)]
struct Scope<'a> {
    code: Code<'a>,
    /// Which node of the net it is in, from 1.
    node: u32,
    /// The variables whose values are known.
    frame: &'a [Value],
    phase: Phase,
}

/// Code that has been reached.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Task {
    Term(Owner, TermId),
    Constant(ConstantId),
    /// With those of its arguments that are known.
    Helper(FormulaId, Frame),
}

struct Tuples {
    form: TupleForm,
    fields: Vec<Slot>,
    is_made: bool,
}

/// The variables that are free in a query, and whose values are not known.
struct Capture {
    formula: FormulaId,
    variables: Vec<VarId>,
    origin: Origin,
}

struct Inference<'a> {
    program: &'a Program,
    evaluator: &'a mut Evaluator,
    slots: Slots,
    pending: Vec<Task>,
    reached: FxHashSet<Task>,
    /// The constants and helpers that have been reached under the present overrides.
    reached_here: FxHashSet<Task>,
    tuples: Vec<Tuples>,
    tuple_numbers: FxHashMap<TupleForm, usize>,
    /// The terms that may become threads, each with its node.
    places: FxHashSet<(Owner, u32, TermId)>,
    /// A slot that may hold a process, and one among that process's values.
    nestings: Vec<(Slot, Slot, Origin)>,
    captures: Vec<Capture>,
    /// For each expression of a declaration, whether it is free of the state and of processes.
    is_data: FxHashMap<Owner, Vec<bool>>,
    has_timers: bool,
    /// As in [`Identities`](super::Identities).
    partners: Option<u32>,
    work: usize,
}

pub(super) fn set_overrides(
    evaluator: &mut Evaluator,
    program: &Program,
    overrides: &[(ConstantId, Portable)],
) -> Vec<(ConstantId, Value)> {
    let import = |(id, value): &(ConstantId, Portable)| (*id, evaluator.import(program, value));
    let values: Vec<_> = overrides.iter().map(import).collect();
    evaluator.set_overrides(&values);
    values
}

/// None if the code is too much to follow.
pub(super) fn sorts(
    program: &Program,
    evaluator: &mut Evaluator,
    overrides: &[(ConstantId, Portable)],
    observers: &mut dyn Iterator<Item = Observer>,
) -> Option<Sorts> {
    let Some(Net::Nodes(nodes)) = &program.system.net else { return None };
    let mut inference = Inference {
        program,
        evaluator,
        slots: Slots::default(),
        pending: Vec::new(),
        reached: FxHashSet::default(),
        reached_here: FxHashSet::default(),
        tuples: Vec::new(),
        tuple_numbers: FxHashMap::default(),
        places: FxHashSet::default(),
        nestings: Vec::new(),
        captures: Vec::new(),
        is_data: FxHashMap::default(),
        has_timers: terms::has_timers(program),
        partners: Some(0),
        work: 0,
    };
    inference.set_overrides(overrides);
    inference.nodes(nodes, &mut 0);
    inference.catch_up()?;
    for observer in observers {
        inference.observer(&observer);
        inference.catch_up()?;
    }
    Some(inference.summarise())
}

impl<'a> Inference<'a> {
    fn set_overrides(&mut self, overrides: &[(ConstantId, Portable)]) {
        self.reached_here.clear();
        // Any of them may be a process, whose code nothing else leads to.
        for (_, value) in set_overrides(self.evaluator, self.program, overrides) {
            if matches!(value.datum(), Datum::Process(_)) {
                let slot = self.slots.fresh();
                self.fixed(value, slot);
            }
        }
    }

    fn observer(&mut self, observer: &Observer) {
        self.set_overrides(observer.overrides);
        let code = Code::new(self.program, Owner::Formula(observer.formula));
        let mut frame = code.frame(&[], &[]);
        for (variable, value) in &observer.bindings {
            frame[variable.index()] = self.evaluator.import(self.program, value);
        }
        let scope = self.formula_scope(code, &frame);
        self.quantity(scope, observer.expr);
    }

    /// A variable that is known here may be an identity where the same code is used again, and
    /// must then not be exchanged.
    fn formula_scope<'s>(&mut self, code: Code<'s>, frame: &'s [Value]) -> Scope<'s> {
        let scope = Scope { code, node: 0, frame, phase: Phase::Formula };
        for (variable, &value) in (0..).map(VarId).zip(frame) {
            if value != Value::UNBOUND {
                let slot = self.variable(scope, variable);
                self.fixed(value, slot);
            }
        }
        scope
    }

    fn reach(&mut self, task: Task) {
        let reached = match task {
            Task::Term(..) => &mut self.reached,
            Task::Constant(_) | Task::Helper(..) => &mut self.reached_here,
        };
        if reached.insert(task.clone()) {
            self.pending.push(task);
        }
    }

    /// The slots of the parameters of a process, whose code is reached.
    fn call(&mut self, process: ProcessId) -> Vec<Slot> {
        let definition = &self.program.system.processes[process.index()];
        let owner = Owner::Process(process);
        self.reach(Task::Term(owner, definition.term));
        self.variables(owner, &definition.params)
    }

    fn variables(&mut self, owner: Owner, variables: &[VarId]) -> Vec<Slot> {
        let slot = |&variable| self.slots.named(Name::Variable { owner, node: 0, variable });
        variables.iter().map(slot).collect()
    }

    fn variable(&mut self, scope: Scope, variable: VarId) -> Slot {
        self.slots.named(Name::Variable { owner: scope.code.owner, node: scope.node, variable })
    }

    fn catch_up(&mut self) -> Option<()> {
        while self.work <= MOST_WORK {
            let Some(task) = self.pending.pop() else { return Some(()) };
            self.follow(task);
        }
        None
    }

    fn follow(&mut self, task: Task) {
        let program = self.program;
        match task {
            Task::Term(owner, term) => {
                let code = Code::new(program, owner);
                let frame = &code.frame(&[], &[]);
                self.term(Scope { code, node: 0, frame, phase: Phase::Step }, term);
            }
            Task::Constant(id) => {
                let code = Code::new(program, Owner::Constant(id));
                let scope =
                    Scope { code, node: 0, frame: &code.frame(&[], &[]), phase: Phase::Step };
                self.result(scope, program.system.constants[id.index()].value);
            }
            Task::Helper(id, arguments) => {
                let definition = &program.formulas[id.index()];
                let code = Code::new(program, Owner::Formula(id));
                let frame = code.frame(&definition.params, &arguments);
                let scope = self.formula_scope(code, &frame);
                self.result(scope, definition.value);
            }
        }
    }

    fn result(&mut self, scope: Scope, value: ExprId) {
        let slot = self.slots.named(Name::Result(scope.code.owner));
        self.flow(scope, value, slot);
    }

    fn breach(&mut self, scope: Scope, slot: Slot, breach: Breach) {
        let is_layout = scope.phase == Phase::Layout;
        self.slots.note(slot, if is_layout { Use::MayBreak(breach) } else { Use::Breaks(breach) });
    }

    fn give_up(&mut self) {
        self.work = MOST_WORK + 1;
    }

    /// A constant goes into a slot, which singles out every identity in it.
    fn fixed(&mut self, value: Value, slot: Slot) {
        self.work += 1;
        match value.datum() {
            _ if self.work > MOST_WORK => {}
            Datum::Number(number) => self.slots.note(slot, Use::Fixed(Number(number))),
            Datum::SelfLocality | Datum::Locality(_) => self.slots.note(slot, Use::HoldsSite),
            Datum::Site(site) => {
                let indices = Frame::from_slice(self.evaluator.site_indices(site));
                let Some(family) = self.evaluator.site_name(site).name else { return };
                for (position, &index) in indices.iter().enumerate() {
                    let name = Name::Index { family, arity: indices.len(), position };
                    let own = self.slots.named(name);
                    self.fixed(index, own);
                }
            }
            Datum::Process(process) => {
                self.slots.note(slot, Use::HoldsProcess);
                let (instance, values) = self.evaluator.instance(process);
                let values = Frame::from_slice(values);
                let slots = match instance.shape {
                    // Only a match in a state gives these, and it is not worth following.
                    _ if instance.closure.is_some() => return self.give_up(),
                    Shape::Place(Owner::Net, _) => return self.give_up(),
                    Shape::Nil => return,
                    Shape::Call(name) => self.call(name),
                    Shape::Place(owner, term) => {
                        self.reach(Task::Term(owner, term));
                        let code = Code::new(self.program, owner);
                        let free = self.evaluator.free_variables(code, Part::Term(term));
                        self.variables(owner, &free)
                    }
                };
                for (value, own) in values.into_iter().zip(slots) {
                    self.fixed(value, own);
                }
            }
            Datum::Bool(_) | Datum::Symbol(_) | Datum::Passive(_) | Datum::Unbound => {}
        }
    }
}
