//! `invalid-rate`, `invalid-bound` and constants without a value, where that shows before anything
//! runs.

use std::cell::OnceCell;
use std::fmt::Display;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use stoklaim_model::{
    Body, Calculus, Content, Evaluator, Expr, ExprId, Frame, Measure, Net, Node, Number, Origin,
    Owner, Part, Path, Program, Query, RunError, Term, Timing, Window,
};

use super::Facts;
use super::cyclic_definition::callee;
use super::graph::References;
use crate::Code;
use crate::draft::{Declarations, Draft, Finding, Place};

/// The values of a program's constants, and which of them are known to be wrong.
pub(super) struct Values {
    pub evaluator: Evaluator,
    faulty: FxHashSet<Owner>,
}

impl Values {
    /// Whether the error only echoes one at the definition of a constant.
    pub fn is_echo(&self, program: &Program, error: &RunError) -> bool {
        let Origin::Expr(owner, id) = error.origin else { return false };
        self.faulty.contains(&owner)
            || callee(&program.body(owner)[id]).is_some_and(|(it, _)| self.faulty.contains(&it))
    }
}

pub(super) fn check(
    draft: &Draft,
    facts: &Facts,
    dependencies: &References,
    findings: &mut Vec<Finding>,
) -> Values {
    let program = &draft.program;
    let mut values = Values { evaluator: Evaluator::default(), faulty: FxHashSet::default() };
    let mut unknowable = FxHashSet::default();
    // Constants come first, each after those that it names.
    let ordered = dependencies.order.iter().copied();
    let constants = ordered.filter(|owner| matches!(owner, Owner::Constant(_)));
    let others = facts.evaluated.iter().copied().filter(|it| !matches!(it, Owner::Constant(_)));
    let mut is_evaluated = FixedBitSet::with_capacity(program.owners().count());
    is_evaluated.extend(facts.evaluated.iter().map(|&owner| program.number(owner)));
    for owner in constants.chain(others) {
        let code = stoklaim_model::Code::new(program, owner);
        let is_constant = matches!(owner, Owner::Constant(_));
        let lacks_value = || {
            dependencies.is_cyclic(owner)
                || dependencies.targets(owner).any(|it| unknowable.contains(&it))
        };
        if is_constant && (lacks_value() || draft.broken.contains(&owner)) {
            unknowable.insert(owner);
            values.faulty.insert(owner);
            continue;
        }
        if !is_evaluated.contains(program.number(owner)) {
            continue;
        }
        let before = findings.len();
        Checker {
            code,
            frame: code.frame(&[], &[]),
            values: &mut values,
            findings,
            unguarded: OnceCell::new(),
        }
        .declaration();
        let alias = program.value(owner).and_then(|value| callee(&code.body[value]));
        if is_constant
            && (findings.len() > before || alias.is_some_and(|(it, _)| values.faulty.contains(&it)))
        {
            values.faulty.insert(owner);
        }
    }
    values
}

struct Checker<'a> {
    code: stoklaim_model::Code<'a>,
    frame: Frame,
    values: &'a mut Values,
    findings: &'a mut Vec<Finding>,
    /// Found only once something is wrong.
    unguarded: OnceCell<FxHashSet<ExprId>>,
}

impl Checker<'_> {
    fn declaration(&mut self) {
        if let Owner::Constant(id) = self.code.owner {
            let constant = &self.code.program.system.constants[id.index()];
            if constant.is_rate {
                self.rate(constant.value, format_args!("the rate `{}`", constant.name));
            } else {
                self.value(constant.value, Code::EvaluationError);
            }
        }
        for term in self.code.body.terms.iter() {
            match *term {
                Term::Prefix { rate: Some(rate), .. } => self.timing(self.code.body.timing(rate)),
                Term::Weighted(weight, _) => self.rate(weight, "this weight"),
                _ => {}
            }
        }
        for expr in self.code.body.exprs.iter() {
            if let Expr::Query(query, bound) = expr {
                self.query(query, bound.map(|(_, threshold)| threshold));
            }
        }
    }

    /// Under a guard or a range, or in a family, a value may be wrong only for constants that keep
    /// it from being used.
    fn is_certain(&self, expr: ExprId) -> bool {
        is_literal(self.code.body, expr)
            || self
                .unguarded
                .get_or_init(|| unguarded(self.code.program, self.code.owner))
                .contains(&expr)
    }

    /// The value, if it is a number that no variable affects. A failure to compute it is reported
    /// under `code`.
    fn value(&mut self, expr: ExprId, code: Code) -> Option<f64> {
        let has_full_fuel = self.values.evaluator.refuel_sparingly();
        let error = match self.values.evaluator.evaluate(self.code, &mut self.frame, expr) {
            Ok(value) => return value.as_number(),
            Err(error) => error,
        };
        let code = match Code::from_name(error.code)? {
            Code::EvaluationError => code,
            Code::LimitExceeded if has_full_fuel => Code::LimitExceeded,
            // Sorts are checked elsewhere, except that they do not tell a passive rate from a
            // number.
            Code::SortMismatch if error.message.ends_with("passive rate") => Code::InvalidRate,
            _ => return None,
        };
        if self.is_certain(expr) && !self.values.is_echo(self.code.program, &error) {
            let is_elsewhere =
                !matches!(error.origin, Origin::Expr(owner, _) if owner == self.code.owner);
            let origin = if is_elsewhere { self.code.at(expr) } else { error.origin };
            let mut finding = Finding::new(code, Place::Code(origin), error.message);
            if is_elsewhere {
                finding = finding.with_related(Place::Code(error.origin), "it happens here");
            }
            self.findings.push(finding);
        }
        None
    }

    fn require(
        &mut self,
        expr: ExprId,
        code: Code,
        what: impl Display,
        problem: fn(f64) -> Option<&'static str>,
    ) -> Option<f64> {
        let value = self.value(expr, code)?;
        let Some(problem) = problem(value) else { return Some(value) };
        let named = callee(&self.code.body[expr]).map(|(constant, _)| constant);
        if self.is_certain(expr)
            && !named.is_some_and(|constant| self.values.faulty.contains(&constant))
        {
            let mut finding = Finding::new(
                code,
                Place::Code(self.code.at(expr)),
                format!("{what} is {}, {problem}", Number(value)),
            );
            if let Some(constant) = named {
                finding = finding.with_related(Place::Name(constant), "defined here");
            }
            self.findings.push(finding);
        }
        None
    }

    fn timing(&mut self, timing: Timing) {
        self.rate(timing.rate, "this rate");
        let Some(phases) = timing.phases else { return };
        self.values.evaluator.refuel_sparingly();
        if let Err(error) = self.values.evaluator.phases(self.code, &mut self.frame, phases)
            && error.code == Code::InvalidRate.name()
            && self.is_certain(phases)
        {
            let finding = Finding::new(Code::InvalidRate, Place::Code(error.origin), error.message);
            self.findings.push(finding.with_help("`erlang(k, r)` has k phases; 1 is a plain rate"));
        }
    }

    fn rate(&mut self, expr: ExprId, what: impl Display) {
        // Where a functional rate of PEPA is negative, its action is just not offered.
        if self.code.program.system.calculus == Calculus::Pepa && self.code.reads_state(expr) {
            return;
        }
        let problem = |rate: f64| {
            (rate < 0.0)
                .then_some("which is negative")
                .or(rate.is_infinite().then_some("which is not finite"))
        };
        self.require(expr, Code::InvalidRate, what, problem);
    }

    fn time(&mut self, expr: ExprId) -> Option<f64> {
        self.require(expr, Code::InvalidBound, "this time", |time| {
            (time < 0.0).then_some("which is negative")
        })
    }

    fn query(&mut self, query: &Query, threshold: Option<ExprId>) {
        if let Some(threshold) =
            threshold.filter(|_| !matches!(query, Query::Reward(..) | Query::After(..)))
        {
            let problem = |probability| {
                (!(0.0..=1.0).contains(&probability))
                    .then_some("but a probability lies between 0 and 1")
            };
            self.require(threshold, Code::InvalidBound, "this threshold", problem);
        }
        match query {
            Query::Probability(Path::Until { window, .. } | Path::Always { window, .. }) => {
                self.window(window)
            }
            Query::Reward(_, Measure::At(time) | Measure::UpTo(time)) => drop(self.time(*time)),
            Query::Reward(..) | Query::After(..) | Query::LongRun(_) => {}
        }
    }

    fn window(&mut self, window: &Window) {
        let [from, to] = [window.from, window.to].map(|end| Some((end?, self.time(end?)?)));
        if let Some(((first, from), (second, to))) = from.zip(to)
            && from > to
            && self.is_certain(first)
            && self.is_certain(second)
        {
            let message = format!(
                "this window starts at {} but ends earlier, at {}",
                Number(from),
                Number(to)
            );
            let finding =
                Finding::new(Code::InvalidBound, Place::Code(self.code.at(first)), message);
            self.findings.push(
                finding
                    .with_related(Place::Code(self.code.at(second)), "it ends here")
                    .with_help("write the earlier time first"),
            );
        }
    }
}

/// The expressions of a declaration that no `if` and no range can keep from being used, and that
/// see the constants as they are declared.
pub(super) fn unguarded(program: &Program, owner: Owner) -> FxHashSet<ExprId> {
    let is_family = matches!(owner, Owner::Constant(_)) && !program.params(owner).is_empty();
    let (body, mut pending) =
        (program.body(owner), Vec::from_iter(program.root(owner).filter(|_| !is_family)));
    if let (Owner::Net, Some(Net::Nodes(nodes))) = (owner, &program.system.net) {
        for node in nodes {
            match node {
                Node::Site { content: Content::Process(term), .. } => {
                    pending.push(Part::Term(*term))
                }
                Node::Site { content: Content::Tuple(fields), .. } => {
                    pending.extend(fields.iter().copied().map(Part::Expr))
                }
                Node::For(..) => {}
            }
        }
    }
    let mut found = FxHashSet::default();
    while let Some(part) = pending.pop() {
        let guards = match part {
            Part::Term(id) => matches!(body[id], Term::If(..) | Term::Sum(..) | Term::Par(..)),
            Part::Expr(id) => {
                found.insert(id);
                matches!(
                    body[id],
                    Expr::If(..)
                        | Expr::Quantified(..)
                        | Expr::Matches(..)
                        | Expr::With(..)
                        | Expr::Find(_)
                        | Expr::Timing(Timing { guard: Some(_), .. })
                )
            }
            Part::Binds(_) | Part::Uses(_) => true,
        };
        if !guards {
            pending.extend(body.parts(part));
        }
    }
    found
}

/// Whether it is written with numbers alone.
pub(super) fn is_literal(body: &Body, expr: ExprId) -> bool {
    let is_literal_part = |part| matches!(part, Part::Expr(inner) if is_literal(body, inner));
    callee(&body[expr]).is_none() && body.parts(Part::Expr(expr)).into_iter().all(is_literal_part)
}
