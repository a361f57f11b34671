//! Processes that can call themselves again without taking an action.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{
    Calculus, Expr, ExprId, Origin, Owner, Program, Range, Ranges, Term, TermId, VarId,
};

use super::graph::{Cycle, Reference, References};
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, findings: &mut Vec<Finding>) {
    let mut search = Search::new(program);
    for owner in program.owners() {
        match owner {
            Owner::Process(id) => {
                search.reach(owner, Part::Term(program.system.processes[id.index()].term), None)
            }
            Owner::Constant(id) => {
                search.reach(owner, Part::Expr(program.system.constants[id.index()].value), None)
            }
            Owner::Net | Owner::Formula(_) => {}
        }
    }
    while let Some((owner, part, runner)) = search.pending.pop() {
        search.visit(owner, part, runner);
    }
    let calls = References::new(program, search.calls);
    for owner in program.owners().filter(|owner| matches!(owner, Owner::Process(_))) {
        findings.extend(
            calls.cycle_through(owner).map(|cycle| report(program, owner, &cycle, &search.runners)),
        );
    }
}

fn report(
    program: &Program,
    owner: Owner,
    cycle: &Cycle,
    runners: &FxHashMap<Origin, Runner>,
) -> Finding {
    let first = cycle.steps[0];
    let (name, callee) = (program.name(owner), program.name(first.target));
    let message =
        format!("`{name}` can call itself again without taking an action: {}", cycle.text);
    let mut finding = Finding::new(Code::UnguardedRecursion, Place::Code(first.origin), message);
    for (index, step) in cycle.steps.iter().enumerate() {
        let (from, to) = (program.name(step.source()), program.name(step.target));
        if index > 0 {
            let label = format!("`{from}` goes on to `{to}` here, still with no action");
            finding = finding.with_related(Place::Code(step.origin), label);
        }
        if let Some(&(runner, param)) = runners.get(&step.origin) {
            let label = format!(
                "`{to}` is passed to this parameter, which `{}` runs at once",
                program.name(runner)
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
    let action = match program.system.calculus {
        Calculus::StoKlaim => "busy(1)",
        Calculus::PKlaim => "eval(nil)@self",
        Calculus::StoCcs | Calculus::Pepa => "(tau, 1)",
    };
    let has_condition = program.body(owner).terms.iter().any(|term| matches!(term, Term::If(..)));
    let note = if has_condition {
        "; an `if` is not an action, even one that ends the recursion"
    } else {
        ""
    };
    finding.with_help(format!(
        "put an action before a call on the cycle, as in `{action}.{callee}`{note}"
    ))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Term(TermId),
    Expr(ExprId),
    Variable(VarId),
}

/// The parameter through which an argument comes to be run.
type Runner = (Owner, VarId);

type Pending = (Owner, Part, Option<Runner>);

/// Finds the code that runs before any action of its declaration.
struct Search<'a> {
    program: &'a Program,
    reached: FxHashSet<(Owner, Part)>,
    pending: Vec<Pending>,
    /// For each variable not yet known to be run, the expressions that are run if it is.
    waiting: FxHashMap<(Owner, VarId), Vec<Pending>>,
    calls: Vec<Reference>,
    runners: FxHashMap<Origin, Runner>,
}

impl<'a> Search<'a> {
    fn new(program: &'a Program) -> Self {
        let (reached, pending, waiting, calls, runners) = Default::default();
        Search { program, reached, pending, waiting, calls, runners }
    }

    fn reach(&mut self, owner: Owner, part: Part, runner: Option<Runner>) {
        if self.reached.insert((owner, part)) {
            self.pending.push((owner, part, runner));
        }
    }

    fn visit(&mut self, owner: Owner, part: Part, runner: Option<Runner>) {
        let body = self.program.body(owner);
        let mut reach = |part| self.reach(owner, part, runner);
        match part {
            Part::Variable(variable) => {
                for (owner, value, runner) in
                    self.waiting.remove(&(owner, variable)).unwrap_or_default()
                {
                    self.reach(owner, value, runner);
                }
            }
            Part::Expr(id) => match &body[id] {
                Expr::Process(term) => reach(Part::Term(*term)),
                Expr::Variable(variable) => reach(Part::Variable(*variable)),
                Expr::If(_, then, otherwise) => {
                    [then, otherwise].into_iter().for_each(|it| reach(Part::Expr(*it)))
                }
                Expr::Constant(target, arguments) => self.call(
                    Reference { origin: Origin::Expr(owner, id), target: Owner::Constant(*target) },
                    arguments,
                    runner,
                ),
                _ => {}
            },
            Part::Term(id) => match &body[id] {
                Term::Nil | Term::Prefix { .. } => {}
                Term::Variable(variable) => reach(Part::Variable(*variable)),
                Term::If(_, left, right) | Term::Cooperation(left, _, right) => {
                    [left, right].into_iter().for_each(|it| reach(Part::Term(*it)));
                }
                Term::Choice(terms) | Term::Parallel(terms) => {
                    terms.iter().for_each(|it| reach(Part::Term(*it)))
                }
                Term::Weighted(_, term) | Term::Hiding(term, _) | Term::Array { term, .. } => {
                    reach(Part::Term(*term))
                }
                Term::Sum(ranges, term) | Term::Par(ranges, term) => {
                    reach(Part::Term(*term));
                    self.ranges(owner, ranges, runner);
                }
                Term::Call(target, arguments) => self.call(
                    Reference { origin: Origin::Term(owner, id), target: Owner::Process(*target) },
                    arguments,
                    runner,
                ),
            },
        }
    }

    fn call(&mut self, call: Reference, arguments: &[ExprId], runner: Option<Runner>) {
        self.calls.push(call);
        self.runners.extend(runner.map(|runner| (call.origin, runner)));
        for (&param, &argument) in self.program.params(call.target).iter().zip(arguments) {
            self.bind((call.target, param), call.source(), argument, Some((call.target, param)));
        }
    }

    fn ranges(&mut self, owner: Owner, ranges: &Ranges, runner: Option<Runner>) {
        for (variable, range) in &ranges.ranges {
            if let Range::List(values) = range {
                values
                    .iter()
                    .for_each(|&value| self.bind((owner, *variable), owner, value, runner));
            }
        }
    }

    fn bind(
        &mut self,
        variable: (Owner, VarId),
        owner: Owner,
        value: ExprId,
        runner: Option<Runner>,
    ) {
        if self.reached.contains(&(variable.0, Part::Variable(variable.1))) {
            self.reach(owner, Part::Expr(value), runner);
        } else {
            self.waiting.entry(variable).or_default().push((owner, Part::Expr(value), runner));
        }
    }
}
