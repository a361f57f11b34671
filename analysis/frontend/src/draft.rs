//! A lowered program that may still hold mistakes. It has no spans, so the checks on it outlive
//! edits to layout.

use std::collections::BTreeSet;
use std::sync::Arc;

use stoklaim_model::{
    Body, ConstantId, Expr, ExprId, FormulaId, Net, Origin, Owner, Part, Pattern, ProcessId,
    Program, Subject, Term, TermId, VarId, Variable,
};

use crate::Diagnostic;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Draft {
    /// Its variables have only the sorts that their binders fix. What could not be lowered is a
    /// [`hole`].
    pub program: Program,
    /// The declarations with a hole, a syntax error, or anything else that lowering reported.
    pub broken: BTreeSet<Owner>,
    /// Those with a syntax error, whose code may not be what was meant.
    pub garbled: BTreeSet<Owner>,
    /// The cooperations written `<*>`, whose sets are still empty.
    pub wildcards: BTreeSet<(Owner, TermId)>,
}

/// Stands for a mistake: a variable that nothing binds has no value and fits every sort.
pub(crate) fn hole() -> Variable {
    Variable { name: "".into(), sort: None }
}

/// Where a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Code(Origin),
    Binder(Owner, VarId),
    Name(Owner),
    /// The action at an index of a cooperation set.
    SharedAction(Owner, TermId, usize),
    /// The mapping whose first target this is, or else the expression itself.
    Mapping(ExprId),
}

impl Place {
    pub fn expr(owner: Owner, id: ExprId) -> Place {
        Place::Code(Origin::Expr(owner, id))
    }

    pub fn term(owner: Owner, id: TermId) -> Place {
        Place::Code(Origin::Term(owner, id))
    }
}

pub(crate) type Finding = Diagnostic<Place>;

/// Uniform access to the declarations of a program, numbered from 0.
pub(crate) trait Declarations {
    fn owners(&self) -> impl Iterator<Item = Owner> + use<Self>;
    fn number(&self, owner: Owner) -> usize;
    fn name(&self, owner: Owner) -> &str;
    fn params(&self, owner: Owner) -> &[VarId];
    /// The expression of a constant or a formula.
    fn value(&self, owner: Owner) -> Option<ExprId>;
    /// The outermost code of a declaration; a net of nodes has none.
    fn root(&self, owner: Owner) -> Option<Part>;
    fn body_mut(&mut self, owner: Owner) -> &mut Body;
    /// The `roots`, and the declarations that they can come to run, add, pass around or read.
    fn used_by(&self, roots: impl IntoIterator<Item = Owner>) -> BTreeSet<Owner>;
}

impl Declarations for Program {
    fn owners(&self) -> impl Iterator<Item = Owner> + use<> {
        let ids = |count: usize| 0..count as u32;
        (ids(self.system.constants.len()).map(|id| Owner::Constant(ConstantId(id))))
            .chain(ids(self.system.processes.len()).map(|id| Owner::Process(ProcessId(id))))
            .chain([Owner::Net])
            .chain(ids(self.formulas.len()).map(|id| Owner::Formula(FormulaId(id))))
    }

    fn number(&self, owner: Owner) -> usize {
        let (constants, processes) = (self.system.constants.len(), self.system.processes.len());
        match owner {
            Owner::Constant(id) => id.index(),
            Owner::Process(id) => constants + id.index(),
            Owner::Net => constants + processes,
            Owner::Formula(id) => constants + processes + 1 + id.index(),
        }
    }

    fn name(&self, owner: Owner) -> &str {
        match owner {
            Owner::Constant(id) => &self.system.constants[id.index()].name,
            Owner::Process(id) => &self.system.processes[id.index()].name,
            Owner::Net => "net",
            Owner::Formula(id) => &self.formulas[id.index()].name,
        }
    }

    fn params(&self, owner: Owner) -> &[VarId] {
        match owner {
            Owner::Constant(id) => &self.system.constants[id.index()].params,
            Owner::Process(id) => &self.system.processes[id.index()].params,
            Owner::Net => &[],
            Owner::Formula(id) => &self.formulas[id.index()].params,
        }
    }

    fn value(&self, owner: Owner) -> Option<ExprId> {
        match owner {
            Owner::Constant(id) => Some(self.system.constants[id.index()].value),
            Owner::Formula(id) => Some(self.formulas[id.index()].value),
            Owner::Process(_) | Owner::Net => None,
        }
    }

    fn root(&self, owner: Owner) -> Option<Part> {
        match (owner, &self.system.net) {
            (Owner::Process(id), _) => Some(Part::Term(self.system.processes[id.index()].term)),
            (Owner::Net, Some(Net::Term(term))) => Some(Part::Term(*term)),
            _ => self.value(owner).map(Part::Expr),
        }
    }

    fn used_by(&self, roots: impl IntoIterator<Item = Owner>) -> BTreeSet<Owner> {
        let mut used = BTreeSet::new();
        let mut pending = Vec::from_iter(roots);
        while let Some(owner) = pending.pop() {
            if !used.insert(owner) {
                continue;
            }
            let body = self.body(owner);
            for term in body.terms.iter() {
                if let Term::Call(id, _) = term {
                    pending.push(Owner::Process(*id));
                }
            }
            for expr in body.exprs.iter() {
                match expr {
                    Expr::Constant(id, _) => pending.push(Owner::Constant(*id)),
                    Expr::Formula(id, _) => pending.push(Owner::Formula(*id)),
                    Expr::Produce(atom, _) => match &atom.subject {
                        Subject::Tuple(fields) => add_processes(fields, &mut pending),
                        Subject::Thread(it) => {
                            add_processes(std::slice::from_ref(it), &mut pending)
                        }
                        Subject::Site => {}
                    },
                    _ => {}
                }
            }
        }
        used
    }

    fn body_mut(&mut self, owner: Owner) -> &mut Body {
        let system = &mut self.system;
        match owner {
            Owner::Constant(id) => &mut Arc::make_mut(system).constants[id.index()].body,
            Owner::Process(id) => &mut Arc::make_mut(system).processes[id.index()].body,
            Owner::Net => &mut Arc::make_mut(system).net_body,
            Owner::Formula(id) => &mut self.formulas[id.index()].body,
        }
    }
}

fn add_processes(patterns: &[Pattern], found: &mut Vec<Owner>) {
    for pattern in patterns {
        if let Pattern::Call(id, arguments) = pattern {
            found.push(Owner::Process(*id));
            add_processes(arguments.as_deref().unwrap_or_default(), found);
        }
    }
}
