//! Processes that can call themselves again without taking an action.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Body, Calculus, Expr, ExprId, Origin, Owner, Part, Range, Term, VarId};

use super::Summary;
use super::graph::{Cycle, Reference, References};
use crate::Code;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Finding, Numbering, Place};
use crate::lower::{Definition, Root};
use crate::scope::{Scope, numbering, scope};

/// How a process or a constant starts. For most, which start with an action, it is all but empty.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Start {
    unguarded: Unguarded,
    params: Vec<VarId>,
    has_condition: bool,
}

/// What running some code runs in turn, before any action.
#[derive(Debug, Default, PartialEq, Eq)]
struct Unguarded {
    calls: Vec<Call>,
    variables: Vec<VarId>,
    /// The values that a `sum` or a `par` lists for its variable, which run if that does.
    listed: Vec<(VarId, Unguarded)>,
}

#[derive(Debug, PartialEq, Eq)]
struct Call {
    at: Part,
    target: Owner,
    /// Each runs if its parameter does.
    arguments: Vec<Unguarded>,
}

impl Start {
    pub fn of(definition: &Definition) -> Start {
        let root = match definition.root {
            Root::Process(term) => Part::Term(term),
            Root::Constant { value, .. } => Part::Expr(value),
            _ => return Start::default(),
        };
        let body = &definition.body;
        Start {
            unguarded: Unguarded::of(body, root),
            params: definition.params.clone(),
            has_condition: body.terms.iter().any(|term| matches!(term, Term::If(..))),
        }
    }
}

impl Unguarded {
    fn of(body: &Body, root: Part) -> Unguarded {
        let of_value = |value: &ExprId| Unguarded::of(body, Part::Expr(*value));
        let call = |at, target, arguments: &[ExprId]| Call {
            at,
            target,
            arguments: arguments.iter().map(of_value).collect(),
        };
        let mut found = Unguarded::default();
        let mut pending = vec![root];
        while let Some(part) = pending.pop() {
            match part {
                Part::Expr(id) => match &body[id] {
                    Expr::Process(term) => pending.push(Part::Term(*term)),
                    Expr::Variable(variable) => found.variables.push(*variable),
                    Expr::If(_, then, otherwise) => {
                        pending.extend([*then, *otherwise].map(Part::Expr))
                    }
                    Expr::Constant(target, arguments) => {
                        found.calls.push(call(part, Owner::Constant(*target), arguments))
                    }
                    _ => {}
                },
                Part::Term(id) => match &body[id] {
                    Term::Nil | Term::Prefix { .. } => {}
                    Term::Variable(variable) => found.variables.push(*variable),
                    Term::If(_, left, right) | Term::Cooperation(left, _, right) => {
                        pending.extend([*left, *right].map(Part::Term))
                    }
                    Term::Choice(terms) | Term::Parallel(terms) => {
                        pending.extend(terms.iter().copied().map(Part::Term))
                    }
                    Term::Weighted(_, term) | Term::Hiding(term, _) | Term::Array { term, .. } => {
                        pending.push(Part::Term(*term))
                    }
                    Term::Sum(ranges, term) | Term::Par(ranges, term) => {
                        pending.push(Part::Term(*term));
                        for (variable, range) in &ranges.ranges {
                            let Range::List(values) = range else { continue };
                            found.listed.extend(values.iter().map(|it| (*variable, of_value(it))));
                        }
                    }
                    Term::Call(target, arguments) => {
                        found.calls.push(call(part, Owner::Process(*target), arguments))
                    }
                },
                Part::Binds(_) | Part::Uses(_) => {}
            }
        }
        found
    }
}

#[salsa::tracked]
fn starts<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Summary<Start>> {
    super::summaries(db, request, |summaries| &summaries.starts)
}

#[salsa::tracked]
pub(super) fn find_recursion<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Finding> {
    let numbering = numbering(db, request);
    let nothing = Start::default();
    let starts = super::by_number(numbering, starts(db, request), &nothing);
    let mut search = Search::new(numbering, &starts);
    for (owner, start) in numbering.owners().zip(&starts) {
        search.pending.push((owner, &start.unguarded, None));
    }
    while let Some((owner, unguarded, runner)) = search.pending.pop() {
        search.visit(owner, unguarded, runner);
    }
    let calls = References::new(numbering, search.calls);
    let mut findings = Vec::new();
    for (owner, start) in numbering.owners().zip(&starts) {
        if matches!(owner, Owner::Process(_)) && calls.is_cyclic(owner) {
            let scope = scope(db, request);
            let cycle = calls.cycle_through(scope, owner);
            findings.extend(cycle.map(|it| report(scope, owner, start, &it, &search.runners)));
        }
    }
    findings
}

fn report(
    scope: &Scope,
    owner: Owner,
    start: &Start,
    cycle: &Cycle,
    runners: &FxHashMap<Origin, Runner>,
) -> Finding {
    let first = cycle.steps[0];
    let (name, callee) = (scope.name(owner), scope.name(first.target));
    let message =
        format!("`{name}` can call itself again without taking an action: {}", cycle.text);
    let mut finding = Finding::new(Code::UnguardedRecursion, Place::Code(first.origin), message);
    for (index, step) in cycle.steps.iter().enumerate() {
        let (from, to) = (scope.name(step.source()), scope.name(step.target));
        if index > 0 {
            let label = format!("`{from}` goes on to `{to}` here, still with no action");
            finding = finding.with_related(Place::Code(step.origin), label);
        }
        if let Some(&(runner, param)) = runners.get(&step.origin) {
            let label = format!(
                "`{to}` is passed to this parameter, which `{}` runs at once",
                scope.name(runner)
            );
            finding = finding.with_related(Place::Binder(runner, param), label);
        }
    }
    if finding.related.is_empty() {
        finding = finding.with_related(
            Place::Name(owner),
            format!("no action lies between the start of `{name}` and the call"),
        );
    }
    let action = match scope.system.calculus {
        Calculus::StoKlaim => "busy(1)",
        Calculus::PKlaim => "eval(nil)@self",
        Calculus::StoCcs | Calculus::Pepa => "(tau, 1)",
    };
    let note = if start.has_condition {
        "; an `if` is not an action, even one that ends the recursion"
    } else {
        ""
    };
    finding.with_help(format!(
        "put an action before a call on the cycle, as in `{action}.{callee}`{note}"
    ))
}

/// The parameter through which an argument comes to be run.
type Runner = (Owner, VarId);

type Pending<'a> = (Owner, &'a Unguarded, Option<Runner>);

/// Finds the calls that are made before any action of their declaration.
struct Search<'a> {
    numbering: Numbering,
    starts: &'a [&'a Start],
    pending: Vec<Pending<'a>>,
    run_variables: FxHashSet<(Owner, VarId)>,
    /// For each variable not yet known to be run, the values that are run if it is.
    waiting: FxHashMap<(Owner, VarId), Vec<Pending<'a>>>,
    calls: Vec<Reference>,
    runners: FxHashMap<Origin, Runner>,
}

impl<'a> Search<'a> {
    fn new(numbering: Numbering, starts: &'a [&'a Start]) -> Self {
        Search {
            numbering,
            starts,
            pending: Vec::new(),
            run_variables: FxHashSet::default(),
            waiting: FxHashMap::default(),
            calls: Vec::new(),
            runners: FxHashMap::default(),
        }
    }

    fn visit(&mut self, owner: Owner, unguarded: &'a Unguarded, runner: Option<Runner>) {
        for &variable in &unguarded.variables {
            self.run_variables.insert((owner, variable));
            self.pending.extend(self.waiting.remove(&(owner, variable)).unwrap_or_default());
        }
        for (variable, value) in &unguarded.listed {
            self.bind((owner, *variable), (owner, value, runner));
        }
        for call in &unguarded.calls {
            let origin = match call.at {
                Part::Expr(id) => Origin::Expr(owner, id),
                Part::Term(id) => Origin::Term(owner, id),
                Part::Binds(_) | Part::Uses(_) => continue,
            };
            self.calls.push(Reference { origin, target: call.target });
            self.runners.extend(runner.map(|runner| (origin, runner)));
            let params = &self.starts[self.numbering.number(call.target)].params;
            for (&param, argument) in params.iter().zip(&call.arguments) {
                let param = (call.target, param);
                self.bind(param, (owner, argument, Some(param)));
            }
        }
    }

    fn bind(&mut self, variable: (Owner, VarId), value: Pending<'a>) {
        if self.run_variables.contains(&variable) {
            self.pending.push(value);
        } else {
            self.waiting.entry(variable).or_default().push(value);
        }
    }
}
