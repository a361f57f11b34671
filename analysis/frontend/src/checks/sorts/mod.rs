//! Sort inference, and `sort-mismatch`.
//!
//! Demands flow one way, from a use to its variable and from a parameter to its arguments. What one
//! caller passes therefore never narrows what a binder in another caller matches.

mod demands;
mod mismatch;
mod set;

use std::collections::VecDeque;

use smallvec::SmallVec;
use stoklaim_model::{Expr, ExprId, Owner, Program, Quantifier, Sort, VarId};

use self::demands::{Demand, demands};
use self::set::SortSet;
use super::cyclic_definition::callee;
use super::graph::References;
use crate::draft::{Declarations, Draft, Finding, Place};

type Variable = (Owner, VarId);

/// The variables that get a sort from their uses.
pub(super) fn infer(
    draft: &Draft,
    dependencies: &References,
    findings: &mut Vec<Finding>,
) -> Vec<(Variable, Sort)> {
    let program = &draft.program;
    let mut inference = Inference::new(program, findings);
    for &owner in
        dependencies.components.iter().flatten().filter(|owner| !draft.garbled.contains(owner))
    {
        inference.summarise(owner);
    }
    program.owners().for_each(|owner| inference.apply_demands(owner));
    for &owner in &draft.garbled {
        inference.states[program.number(owner)].iter_mut().for_each(|state| state.sources.clear());
    }
    inference.propagate();
    inference.check_stars();
    inference.sorts()
}

/// Why something must have a sort.
#[derive(Clone, Copy)]
enum Reason {
    /// Its binder says so.
    Declared,
    Use(&'static str),
    PassedTo(Variable),
    Overrides(Owner),
}

#[derive(Clone)]
struct State {
    allowed: SortSet,
    /// What narrowed `allowed` last.
    cause: (Place, Reason),
    /// A variable with a reported conflict asks nothing of its arguments.
    conflicted: bool,
    /// What becomes its value, and so must fit it.
    sources: Vec<Leaf>,
}

/// An expression that can be the value of one around it.
#[derive(Clone, Copy)]
enum Leaf {
    Variable(Variable, Place),
    /// Its sorts are known from its form.
    Sorted(Owner, ExprId, SortSet),
}

/// What a constant or a formula can yield: values of some sorts, and some of its arguments
/// unchanged.
#[derive(Clone, Default)]
struct Yield {
    sorts: SortSet,
    arguments: Vec<usize>,
}

struct Inference<'a> {
    program: &'a Program,
    /// By the number of the declaration, then by variable.
    states: Vec<Vec<State>>,
    yields: Vec<Yield>,
    starred: Vec<Leaf>,
    findings: &'a mut Vec<Finding>,
}

impl<'a> Inference<'a> {
    fn new(program: &'a Program, findings: &'a mut Vec<Finding>) -> Self {
        let states_of = |owner| {
            let state = |(index, variable): (usize, &stoklaim_model::Variable)| State {
                allowed: variable.sort.map_or(SortSet::ANY, SortSet::of),
                cause: (Place::Binder(owner, VarId(index as u32)), Reason::Declared),
                conflicted: false,
                sources: Vec::new(),
            };
            program.body(owner).variables.iter().enumerate().map(state).collect()
        };
        let states: Vec<_> = program.owners().map(states_of).collect();
        Inference {
            program,
            yields: vec![Yield::default(); states.len()],
            states,
            starred: Vec::new(),
            findings,
        }
    }

    fn state(&self, (owner, id): Variable) -> &State {
        &self.states[self.program.number(owner)][id.index()]
    }

    fn state_mut(&mut self, (owner, id): Variable) -> &mut State {
        &mut self.states[self.program.number(owner)][id.index()]
    }

    fn variables(&self) -> impl Iterator<Item = Variable> + use<'a> {
        let program = self.program;
        let ids = move |owner| {
            (0..program.body(owner).variables.len() as u32).map(move |id| (owner, VarId(id)))
        };
        program.owners().flat_map(ids)
    }

    fn summarise(&mut self, owner: Owner) {
        let Some(value) = self.program.value(owner) else { return };
        let mut summary = Yield::default();
        if matches!(owner, Owner::Constant(id) if self.program.system.constants[id.index()].is_rate)
        {
            summary.sorts = SortSet::of(Sort::Number);
        } else {
            for leaf in self.leaves(owner, value) {
                match leaf {
                    Leaf::Sorted(_, _, sorts) => summary.sorts = summary.sorts | sorts,
                    Leaf::Variable((_, id), _) => {
                        summary.arguments.extend(
                            self.program.params(owner).iter().position(|&param| param == id),
                        );
                    }
                }
            }
            summary.arguments.sort_unstable();
            summary.arguments.dedup();
        }
        self.yields[self.program.number(owner)] = summary;
    }

    fn leaves(&self, owner: Owner, root: ExprId) -> SmallVec<[Leaf; 2]> {
        let body = self.program.body(owner);
        let (mut leaves, mut pending, mut next) = (SmallVec::new(), Vec::new(), Some(root));
        while let Some(id) = next {
            match (&body[id], callee(&body[id])) {
                (Expr::Variable(variable), _) => {
                    leaves.push(Leaf::Variable((owner, *variable), Place::expr(owner, id)))
                }
                (Expr::If(_, then, otherwise), _) => pending.extend([*otherwise, *then]),
                (_, Some((target, arguments))) => {
                    let summary = &self.yields[self.program.number(target)];
                    leaves.extend((!summary.sorts.is_empty()).then_some(Leaf::Sorted(
                        owner,
                        id,
                        summary.sorts,
                    )));
                    pending
                        .extend(summary.arguments.iter().filter_map(|&index| arguments.get(index)));
                }
                (expr, None) => leaves.extend(
                    evident_sort(expr).map(|sort| Leaf::Sorted(owner, id, SortSet::of(sort))),
                ),
            }
            next = pending.pop();
        }
        leaves
    }

    fn apply_demands(&mut self, owner: Owner) {
        let mut demands = demands(self.program, owner);
        // Leaves are numbered as they are written, so the later of two conflicting uses gets the
        // blame.
        demands.sort_by_key(|demand| match demand {
            Demand::Override(..) => 0,
            Demand::Sorts(expr, ..) => expr.0,
            _ => u32::MAX,
        });
        for demand in demands {
            match demand {
                Demand::Sorts(expr, sorts, reason) => {
                    for leaf in self.leaves(owner, expr) {
                        self.require(leaf, sorts, Reason::Use(reason));
                    }
                }
                Demand::Run(term, id) => {
                    let leaf = Leaf::Variable((owner, id), Place::term(owner, term));
                    self.require(leaf, SortSet::of(Sort::Process), Reason::Use("as a process"));
                }
                Demand::Argument(expr, param) => {
                    let leaves = self.leaves(owner, expr);
                    self.state_mut(param).sources.extend(leaves);
                }
                Demand::Capture(id, param) => {
                    self.state_mut(param)
                        .sources
                        .push(Leaf::Variable((owner, id), Place::Binder(owner, id)));
                }
                Demand::Starred(expr) => self.starred.extend(self.leaves(owner, expr)),
                Demand::Override(id, constant) => {
                    if let Some(sort) = self.yields[self.program.number(constant)].sorts.only() {
                        let leaf = Leaf::Variable((owner, id), Place::Binder(owner, id));
                        self.require(leaf, SortSet::of(sort), Reason::Overrides(constant));
                    }
                }
            }
        }
    }

    /// Returns the variable that this narrows, if any.
    fn require(&mut self, leaf: Leaf, wanted: SortSet, reason: Reason) -> Option<Variable> {
        match leaf {
            Leaf::Sorted(owner, id, found) => {
                if (found & wanted).is_empty() {
                    self.findings.push(self.wrong_value(owner, id, found, wanted, reason));
                }
                None
            }
            Leaf::Variable(variable, place) => {
                let &State { allowed, conflicted, .. } = self.state(variable);
                if conflicted || allowed & wanted == allowed {
                    None
                } else if (allowed & wanted).is_empty() {
                    self.findings.push(self.wrong_use(variable, place, wanted, reason));
                    self.state_mut(variable).conflicted = true;
                    None
                } else {
                    let state = self.state_mut(variable);
                    (state.allowed, state.cause) = (allowed & wanted, (place, reason));
                    Some(variable)
                }
            }
        }
    }

    /// A variable narrows at most twice, so this is linear.
    fn propagate(&mut self) {
        let mut pending: VecDeque<_> = self.variables().collect();
        while let Some(variable) = pending.pop_front() {
            let &State { allowed, conflicted, .. } = self.state(variable);
            if allowed != SortSet::ANY && !conflicted {
                for leaf in self.state(variable).sources.clone() {
                    pending.extend(self.require(leaf, allowed, Reason::PassedTo(variable)));
                }
            }
        }
    }

    fn check_stars(&mut self) {
        for leaf in std::mem::take(&mut self.starred) {
            let undetermined = matches!(leaf, Leaf::Variable(variable, _) if self.state(variable).allowed == SortSet::ANY);
            if !undetermined {
                self.require(leaf, SortSet::CLOSABLE, Reason::Use("after `*`"));
            }
        }
    }

    fn sorts(&self) -> Vec<(Variable, Sort)> {
        let sort_of = |variable: Variable| {
            let State { allowed, conflicted, sources, .. } = self.state(variable);
            // Summing asks a binder for a number, while a parameter or a range variable may be
            // given a bool.
            let is_summed_binder = *allowed == SortSet::NUMERIC
                && sources.is_empty()
                && !self.program.params(variable.0).contains(&variable.1);
            let sort = if is_summed_binder {
                Sort::Number
            } else {
                allowed.only().filter(|_| !conflicted)?
            };
            Some((variable, sort))
        };
        self.variables().filter_map(sort_of).collect()
    }
}

/// The sort that an expression has by its form alone.
pub(crate) fn evident_sort(expr: &Expr) -> Option<Sort> {
    Some(match expr {
        Expr::Variable(_) | Expr::If(..) | Expr::Constant(..) | Expr::Formula(..) => return None,
        Expr::Number(_)
        | Expr::Passive
        | Expr::Timing(_)
        | Expr::Negate(_)
        | Expr::Arithmetic(..)
        | Expr::Function(..) => Sort::Number,
        Expr::Quantified(Quantifier::Sum, ..)
        | Expr::Count(_)
        | Expr::Throughput(_)
        | Expr::Query(_, None) => Sort::Number,
        Expr::Bool(_)
        | Expr::Not(_)
        | Expr::Compare(..)
        | Expr::Connective(..)
        | Expr::Quantified(..) => Sort::Bool,
        Expr::Consume(..)
        | Expr::Produce(..)
        | Expr::Deadlock
        | Expr::Possibly(..)
        | Expr::Necessarily(..) => Sort::Bool,
        Expr::Query(_, Some(_)) => Sort::Bool,
        Expr::Symbol(_) => Sort::Symbol,
        Expr::SelfLocality | Expr::Locality(_) | Expr::Site(..) => Sort::Locality,
        Expr::Process(_) => Sort::Process,
    })
}
