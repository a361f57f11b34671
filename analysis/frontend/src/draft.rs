//! A program that may still hold mistakes. It has no spans, so the checks on it outlive edits to
//! layout.

use std::collections::BTreeSet;
use std::sync::Arc;

use stoklaim_model::{
    Body, Constant, ConstantId, Expr, ExprId, Formula, FormulaId, Net, Origin, Owner, Part,
    Pattern, Process, ProcessId, Program, Sort, Subject, Term, TermId, VarId, Variable,
};

use crate::Diagnostic;
use crate::chunked::Chunked;
use crate::link::Linked;
use crate::lower::{Definition, Root};
use crate::scope::Scope;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Draft {
    /// What could not be lowered is a [`hole`].
    pub program: Program,
    /// The declarations with a hole, a syntax error, or any other error that lowering found.
    pub broken: BTreeSet<Owner>,
    /// The cooperations written `<*>`, whose sets are still empty.
    pub wildcards: BTreeSet<(Owner, TermId)>,
}

impl Draft {
    /// Puts the declarations together, and gives their variables the inferred `sorts`.
    pub fn new(scope: &Scope, linked: &Chunked<Linked>, sorts: &[((Owner, VarId), Sort)]) -> Draft {
        let mut draft = Draft::default();
        let mut system = scope.system.clone();
        system.constants.reserve(scope.numbering.constants);
        system.processes.reserve(scope.numbering.processes);
        let linked: Vec<&Linked> = linked.iter().collect();
        let mut sorts = sorts.iter().peekable();
        for (owner, entry) in scope.entries() {
            let definition = &linked[entry.code].definition;
            let written = &linked[entry.member].definition;
            if definition.is_broken || written.is_broken {
                draft.broken.insert(owner);
            }
            draft.wildcards.extend(definition.wildcards.iter().map(|&term| (owner, term)));
            let mut body = definition.body.clone();
            while let Some(((_, variable), sort)) = sorts.next_if(|((of, _), _)| *of == owner) {
                body.variables[variable.index()].sort = Some(*sort);
            }
            let name = entry.name.clone();
            let params = match entry.code == entry.member {
                true => definition.params.clone(),
                false => adopt_params(&mut body, written),
            };
            match &definition.root {
                &Root::Constant { value, .. } => {
                    let is_rate = entry.is_rate;
                    system.constants.push(Constant { name, is_rate, params, value, body });
                }
                &Root::Process(term) => system.processes.push(Process { name, params, term, body }),
                Root::Net(net) => {
                    system.net = Some(net.clone());
                    system.net_body = body;
                }
                Root::Formula(kind, value) => {
                    let reported = scope.reported.contains(&entry.member) && params.is_empty();
                    let (kind, value) = (kind.clone(), *value);
                    let formula = Formula { name, kind, params, value, body, reported };
                    draft.program.formulas.push(formula);
                }
                Root::Nothing => {}
            }
        }
        // A second net is not run, but the editor still asks about its variables.
        for &member in scope.nets.iter().skip(1) {
            system.net_body.variables.extend_from_slice(&linked[member].definition.body.variables);
            draft.broken.insert(Owner::Net);
        }
        draft.program.system = Arc::new(system);
        draft
    }
}

/// The value that `--const` gives to a family still takes that family's arguments.
fn adopt_params(body: &mut Body, family: &Definition) -> Vec<VarId> {
    let first = body.variables.len() as u32;
    body.variables.extend(family.params.iter().map(|&param| family.body[param].clone()));
    (first..body.variables.len() as u32).map(VarId).collect()
}

/// Numbers the declarations of a program from 0: constants, processes, the net, and formulas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Numbering {
    pub constants: usize,
    pub processes: usize,
    pub formulas: usize,
}

impl Numbering {
    pub fn of(program: &Program) -> Numbering {
        Numbering {
            constants: program.system.constants.len(),
            processes: program.system.processes.len(),
            formulas: program.formulas.len(),
        }
    }

    pub fn count(self) -> usize {
        self.constants + self.processes + 1 + self.formulas
    }

    pub fn owners(self) -> impl Iterator<Item = Owner> {
        let ids = |count: usize| 0..count as u32;
        (ids(self.constants).map(|id| Owner::Constant(ConstantId(id))))
            .chain(ids(self.processes).map(|id| Owner::Process(ProcessId(id))))
            .chain([Owner::Net])
            .chain(ids(self.formulas).map(|id| Owner::Formula(FormulaId(id))))
    }

    pub fn number(self, owner: Owner) -> usize {
        match owner {
            Owner::Constant(id) => id.index(),
            Owner::Process(id) => self.constants + id.index(),
            Owner::Net => self.constants + self.processes,
            Owner::Formula(id) => self.constants + self.processes + 1 + id.index(),
        }
    }

    /// The number of an owner that may belong to another program.
    pub fn checked(self, owner: Owner) -> Option<usize> {
        let exists = match owner {
            Owner::Constant(id) => id.index() < self.constants,
            Owner::Process(id) => id.index() < self.processes,
            Owner::Net => true,
            Owner::Formula(id) => id.index() < self.formulas,
        };
        exists.then(|| self.number(owner))
    }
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
        Numbering::of(self).owners()
    }

    fn number(&self, owner: Owner) -> usize {
        Numbering::of(self).number(owner)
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
