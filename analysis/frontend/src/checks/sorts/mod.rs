//! Sort inference, and `sort-mismatch`.
//!
//! Demands flow one way, from a use to its variable and from a parameter to its arguments. What one
//! caller passes therefore never narrows what a binder in another caller matches.

mod demands;
mod mismatch;
mod set;

use std::collections::VecDeque;

use smallvec::SmallVec;
use stoklaim_model::{Domain, Expr, ExprId, Owner, Quantifier, Range, Sort, VarId};

pub(super) use self::demands::Demands;
use self::demands::{Demand, NUMBER, Receiver, Source};
use self::mismatch::{Conflict, Wanted};
use self::set::SortSet;
use super::Summary;
use super::cyclic_definition::dependencies;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Numbering, Place};
use crate::scope::numbering;

type Variable = (Owner, VarId);

pub(super) struct Sorts {
    /// The variables that have a sort, in the order of their owners.
    pub inferred: Vec<(Variable, Sort)>,
    pub conflicts: Vec<Conflict>,
}

#[salsa::tracked]
fn all_demands<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Summary<Demands>> {
    super::summaries(db, request, |summaries| &summaries.demands)
}

#[salsa::tracked]
fn all_rates<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Summary<()>> {
    super::summaries(db, request, |summaries| &summaries.rates)
}

#[salsa::tracked(no_eq)]
pub(super) fn infer_sorts<'db>(db: &'db dyn Db, request: Request<'db>) -> Sorts {
    let numbering = numbering(db, request);
    let nothing = Demands::default();
    let demands = super::by_number(numbering, all_demands(db, request), &nothing);
    let mut inference = Inference::new(numbering, &demands);
    for (rate, ()) in all_rates(db, request).iter().flat_map(|block| block.iter()) {
        inference.yields[numbering.number(*rate)].sorts = NUMBER;
    }
    for &owner in &dependencies(db, request).graph.order {
        inference.summarise(owner);
    }
    for owner in numbering.owners() {
        inference.apply_demands(owner);
    }
    inference.propagate();
    inference.check_stars();
    Sorts { inferred: inference.sorts(), conflicts: inference.conflicts }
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

/// The sorts that a variable may still have, and what narrowed them last.
#[derive(Clone, Copy)]
struct Known {
    allowed: SortSet,
    place: Place,
    reason: Reason,
}

#[derive(Clone)]
struct State {
    known: Known,
    /// A variable with a reported conflict asks nothing of its arguments.
    conflicted: bool,
    /// What becomes its value, and so must fit it.
    sources: SmallVec<[Leaf; 2]>,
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
    numbering: Numbering,
    /// These three go by the number of the owner.
    demands: &'a [&'a Demands],
    first_states: Vec<usize>,
    yields: Vec<Yield>,
    /// Those of all variables, by owner and then by id.
    states: Vec<(Variable, State)>,
    starred: Vec<Leaf>,
    conflicts: Vec<Conflict>,
}

impl<'a> Inference<'a> {
    fn new(numbering: Numbering, demands: &'a [&'a Demands]) -> Self {
        let mut first_states = Vec::with_capacity(demands.len());
        let mut states = Vec::new();
        for (owner, demands) in numbering.owners().zip(demands) {
            first_states.push(states.len());
            for (id, sort) in (0..).map(VarId).zip(&demands.variables) {
                let known = Known {
                    allowed: sort.map_or(SortSet::ANY, SortSet::of),
                    place: Place::Binder(owner, id),
                    reason: Reason::Declared,
                };
                states.push((
                    (owner, id),
                    State { known, conflicted: false, sources: SmallVec::new() },
                ));
            }
        }
        Inference {
            numbering,
            demands,
            first_states,
            yields: vec![Yield::default(); demands.len()],
            states,
            starred: Vec::new(),
            conflicts: Vec::new(),
        }
    }

    fn demands(&self, owner: Owner) -> &'a Demands {
        self.demands[self.numbering.number(owner)]
    }

    fn index(&self, (owner, id): Variable) -> usize {
        self.first_states[self.numbering.number(owner)] + id.index()
    }

    fn state(&self, variable: Variable) -> &State {
        &self.states[self.index(variable)].1
    }

    fn state_mut(&mut self, variable: Variable) -> &mut State {
        let index = self.index(variable);
        &mut self.states[index].1
    }

    fn summarise(&mut self, owner: Owner) {
        let demands = self.demands(owner);
        if demands.is_garbled || demands.value.is_empty() {
            return;
        }
        let mut summary = Yield::default();
        for leaf in self.leaves(owner, &demands.value) {
            match leaf {
                Leaf::Sorted(_, _, sorts) => summary.sorts = summary.sorts | sorts,
                Leaf::Variable((_, id), _) => {
                    summary.arguments.extend(demands.params.iter().position(|&it| it == id))
                }
            }
        }
        summary.arguments.sort_unstable();
        summary.arguments.dedup();
        self.yields[self.numbering.number(owner)] = summary;
    }

    fn leaves(&self, owner: Owner, sources: &[Source]) -> SmallVec<[Leaf; 2]> {
        let mut leaves = SmallVec::new();
        for source in sources {
            match *source {
                Source::Variable(expr, variable) => {
                    leaves.push(Leaf::Variable((owner, variable), Place::expr(owner, expr)))
                }
                Source::Sorted(expr, sort) => {
                    leaves.push(Leaf::Sorted(owner, expr, SortSet::of(sort)))
                }
                Source::Call(expr, target, ref arguments) => {
                    let summary = &self.yields[self.numbering.number(target)];
                    if !summary.sorts.is_empty() {
                        leaves.push(Leaf::Sorted(owner, expr, summary.sorts));
                    }
                    for argument in summary.arguments.iter().filter_map(|&it| arguments.get(it)) {
                        leaves.extend(self.leaves(owner, argument));
                    }
                }
            }
        }
        leaves
    }

    fn apply_demands(&mut self, owner: Owner) {
        let demands = self.demands(owner);
        for demand in &demands.list {
            match *demand {
                Demand::Sorts(ref sources, sorts, reason) => {
                    for leaf in self.leaves(owner, sources) {
                        self.require(leaf, sorts, Reason::Use(reason));
                    }
                }
                Demand::Run(term, id) => {
                    let leaf = Leaf::Variable((owner, id), Place::term(owner, term));
                    self.require(leaf, SortSet::of(Sort::Process), Reason::Use("as a process"));
                }
                Demand::Argument(ref sources, receiver) => {
                    self.pass(owner, self.leaves(owner, sources), receiver)
                }
                Demand::Capture(id, receiver) => {
                    let leaf = Leaf::Variable((owner, id), Place::Binder(owner, id));
                    self.pass(owner, [leaf], receiver);
                }
                Demand::Starred(ref sources) => self.starred.extend(self.leaves(owner, sources)),
                Demand::Override(id, constant) => {
                    let yielded = self.yields[self.numbering.number(constant)].sorts;
                    if let Some(sort) = yielded.only() {
                        let leaf = Leaf::Variable((owner, id), Place::Binder(owner, id));
                        self.require(leaf, SortSet::of(sort), Reason::Overrides(constant));
                    }
                }
            }
        }
    }

    fn pass(&mut self, owner: Owner, leaves: impl IntoIterator<Item = Leaf>, receiver: Receiver) {
        let variable = match receiver {
            Receiver::Range(id) => (owner, id),
            Receiver::Parameter(target, position) => {
                let Some(&id) = self.demands(target).params.get(position) else { return };
                (target, id)
            }
        };
        // Code with a syntax error may not be what was meant, so it asks nothing of its callers.
        if !self.demands(variable.0).is_garbled {
            self.state_mut(variable).sources.extend(leaves);
        }
    }

    /// Returns the variable that this narrows, if any.
    fn require(&mut self, leaf: Leaf, sorts: SortSet, reason: Reason) -> Option<Variable> {
        let wanted = || {
            let passed_to = match reason {
                Reason::PassedTo(param) => Some(self.state(param).known),
                _ => None,
            };
            Wanted { sorts, reason, passed_to }
        };
        match leaf {
            Leaf::Sorted(owner, expr, found) => {
                if (found & sorts).is_empty() {
                    self.conflicts.push(Conflict::of_value(owner, expr, found, wanted()));
                }
                None
            }
            Leaf::Variable(variable, place) => {
                let &State { known, conflicted, .. } = self.state(variable);
                let allowed = known.allowed & sorts;
                if conflicted || allowed == known.allowed {
                    None
                } else if allowed.is_empty() {
                    self.conflicts.push(Conflict::of_use(variable, place, known, wanted()));
                    self.state_mut(variable).conflicted = true;
                    None
                } else {
                    self.state_mut(variable).known = Known { allowed, place, reason };
                    Some(variable)
                }
            }
        }
    }

    /// A variable narrows at most twice, so this is linear.
    fn propagate(&mut self) {
        let mut pending: VecDeque<_> = self.states.iter().map(|(variable, _)| *variable).collect();
        while let Some(variable) = pending.pop_front() {
            let &State { known: Known { allowed, .. }, conflicted, .. } = self.state(variable);
            if allowed == SortSet::ANY || conflicted {
                continue;
            }
            for index in 0..self.state(variable).sources.len() {
                let leaf = self.state(variable).sources[index];
                pending.extend(self.require(leaf, allowed, Reason::PassedTo(variable)));
            }
        }
    }

    fn check_stars(&mut self) {
        for leaf in std::mem::take(&mut self.starred) {
            let is_undetermined = matches!(leaf, Leaf::Variable(variable, _)
                if self.state(variable).known.allowed == SortSet::ANY);
            if !is_undetermined {
                self.require(leaf, SortSet::CLOSABLE, Reason::Use("after `*`"));
            }
        }
    }

    fn sorts(&self) -> Vec<(Variable, Sort)> {
        let sort_of = |((owner, id), state): &(Variable, State)| {
            let allowed = state.known.allowed;
            // Summing asks a binder for a number, while a parameter or a range variable may be
            // given a bool.
            let is_summed_binder = allowed == SortSet::NUMERIC
                && state.sources.is_empty()
                && !self.demands(*owner).params.contains(id);
            let sort = match is_summed_binder {
                true => Sort::Number,
                false => allowed.only().filter(|_| !state.conflicted)?,
            };
            Some(((*owner, *id), sort))
        };
        self.states.iter().filter_map(sort_of).collect()
    }
}

/// The sort that an expression has by its form alone.
pub(crate) fn evident_sort(expr: &Expr) -> Option<Sort> {
    Some(match expr {
        Expr::Variable(_) | Expr::If(..) | Expr::Constant(..) | Expr::Formula(..) => return None,
        Expr::Produce(..) | Expr::With(..) | Expr::Series(_) => return None,
        Expr::Find(search) if matches!(search.domain, Domain::Range(Range::List(_))) => {
            return None;
        }

        Expr::Number(_)
        | Expr::Passive
        | Expr::Timing(_)
        | Expr::Negate(_)
        | Expr::Arithmetic(..)
        | Expr::Function(..) => Sort::Number,
        Expr::Quantified(Quantifier::Sum, ..)
        | Expr::Matches(Quantifier::Sum, ..)
        | Expr::Find(_)
        | Expr::Count(_)
        | Expr::Throughput(_)
        | Expr::Query(_, None) => Sort::Number,
        Expr::Bool(_)
        | Expr::Not(_)
        | Expr::Compare(..)
        | Expr::Connective(..)
        | Expr::Quantified(..) => Sort::Bool,
        Expr::Consume(..)
        | Expr::Matches(..)
        | Expr::Finished
        | Expr::Deadlock
        | Expr::Possibly(..)
        | Expr::Necessarily(..) => Sort::Bool,
        Expr::Query(_, Some(_)) => Sort::Bool,
        Expr::Symbol(_) => Sort::Symbol,
        Expr::SelfLocality | Expr::Locality(_) | Expr::Site(..) => Sort::Locality,
        Expr::Process(_) => Sort::Process,
    })
}
