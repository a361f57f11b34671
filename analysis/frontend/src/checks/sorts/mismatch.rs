//! The wording of `sort-mismatch`.

use stoklaim_model::{Expr, ExprId, Owner, Program, Sort, Term};

use super::set::SortSet;
use super::{Known, Reason, Variable};
use crate::Code;
use crate::checks::cyclic_definition::callee;
use crate::draft::{Declarations, Finding, Place};

/// A demand that was not met. It is put into words later, since that takes the code.
pub(in crate::checks) struct Conflict {
    culprit: Culprit,
    wanted: Wanted,
}

enum Culprit {
    Value { owner: Owner, expr: ExprId, found: SortSet },
    Use { variable: Variable, place: Place, known: Known },
}

#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub sorts: SortSet,
    pub reason: Reason,
    /// What was known then of the parameter that the reason names.
    pub passed_to: Option<Known>,
}

impl Conflict {
    pub(super) fn of_value(owner: Owner, expr: ExprId, found: SortSet, wanted: Wanted) -> Self {
        Conflict { culprit: Culprit::Value { owner, expr, found }, wanted }
    }

    pub(super) fn of_use(variable: Variable, place: Place, known: Known, wanted: Wanted) -> Self {
        Conflict { culprit: Culprit::Use { variable, place, known }, wanted }
    }

    pub fn finding(&self, program: &Program) -> Finding {
        let wording = Wording { program, wanted: self.wanted };
        match self.culprit {
            Culprit::Value { owner, expr, found } => wording.wrong_value(owner, expr, found),
            Culprit::Use { variable, place, known } => wording.wrong_use(variable, place, known),
        }
    }
}

struct Wording<'a> {
    program: &'a Program,
    wanted: Wanted,
}

impl Wording<'_> {
    /// An expression whose sort is plain stands where another is needed.
    fn wrong_value(&self, owner: Owner, id: ExprId, found: SortSet) -> Finding {
        let Wanted { sorts: wanted, reason, .. } = self.wanted;
        let expr = &self.program.body(owner)[id];
        let name = self.written_name(owner, expr);
        let subject = name.map_or("this".to_owned(), |name| format!("`{name}`"));
        let message =
            format!("{subject} is {found}, but it {}, which needs {wanted}", self.describe(reason));
        let mut finding = Finding::new(Code::SortMismatch, Place::expr(owner, id), message);
        if let Some((target, _)) = callee(expr) {
            finding =
                finding.with_related(Place::Name(target), format!("{subject} is defined here"));
        }
        let reads_state = matches!(owner, Owner::Formula(_)) || self.is_in_guard(owner, id);
        let has_sites = crate::has_sites(self.program.system.calculus);
        let (name, wants_truth) = (name.unwrap_or("P"), wanted.contains(Sort::Bool));
        let help = match (found.only(), expr) {
            (_, Expr::Query(_, None)) if wants_truth => {
                "give the query a threshold in place of `=?`, such as `>= 0.9`".into()
            }
            (_, Expr::Query(_, Some(_))) => {
                "write `=?` in place of the threshold to get the number".into()
            }
            (Some(Sort::Process), _) if reads_state && has_sites && wants_truth => {
                format!("say where it runs: `{name}@site`, or `{name}@_` for anywhere")
            }
            (_, Expr::Symbol(_))
                if reads_state && has_sites && (wants_truth || wanted.contains(Sort::Process)) =>
            {
                format!(
                    "to look for the tuple, write `<{name}>@site`, or `<{name}>@_` for anywhere"
                )
            }
            (_, Expr::Symbol(_))
                if owner == Owner::Net && wanted == SortSet::of(Sort::Locality) =>
            {
                format!(
                    "a value is no site; use it as an index, as in `site[{name}] :: …`, or remove \
                     its declaration and add a node `{name} :: nil`"
                )
            }
            (_, Expr::Consume(_, None)) => "`count(…)` around it gives the number of copies".into(),
            (Some(Sort::Number), _) if wants_truth => {
                "compare it with something, as in `… > 0`".into()
            }
            (Some(Sort::Bool), _) if wanted.contains(Sort::Number) => {
                "`if … then 1 else 0` turns it into a number".into()
            }
            _ if wanted == SortSet::CLOSABLE => {
                "remove the `*`: only localities and processes depend on the site".into()
            }
            _ => format!("write {wanted} here"),
        };
        self.trace(finding).with_help(help)
    }

    /// Whether an expression is a `when`, or an operand of its connectives.
    fn is_in_guard(&self, owner: Owner, id: ExprId) -> bool {
        let body = self.program.body(owner);
        let guard = |expr: &Expr| if let Expr::Timing(timing) = expr { timing.guard } else { None };
        let mut pending: Vec<ExprId> = body.exprs.iter().filter_map(guard).collect();
        while let Some(next) = pending.pop() {
            match body[next] {
                _ if next == id => return true,
                Expr::Not(inner) => pending.push(inner),
                Expr::Connective(_, left, right) => pending.extend([left, right]),
                _ => {}
            }
        }
        false
    }

    /// A variable is used in a way that its binder, or another use, rules out.
    fn wrong_use(&self, variable: Variable, place: Place, known: Known) -> Finding {
        let Wanted { sorts: wanted, reason, .. } = self.wanted;
        let name = self.name(variable);
        let message = format!(
            "`{name}` is {}, but here it {}, which needs {wanted}",
            known.allowed,
            self.describe(reason)
        );
        let finding = Finding::new(Code::SortMismatch, place, message);
        let finding = self.trace(self.explain(finding, variable, known));
        let (owner, _) = variable;
        let lists_values = owner == Owner::Net && known.allowed.only() == Some(Sort::Symbol);
        if lists_values && wanted == SortSet::of(Sort::Locality) {
            return finding.with_help(format!(
                "a value is no site; use it as an index, as in `site[{name}] :: …`"
            ));
        }
        finding.with_help(format!(
            "a variable has one sort in all its uses; bind a second one where {wanted} is meant"
        ))
    }

    fn trace(&self, finding: Finding) -> Finding {
        match (self.wanted.reason, self.wanted.passed_to) {
            (Reason::PassedTo(param), Some(known)) => self.explain(finding, param, known),
            (Reason::Overrides(constant), _) => {
                finding.with_related(Place::Name(constant), "the sweep overrides this")
            }
            _ => finding,
        }
    }

    /// Points to what gave a variable its sort.
    fn explain(&self, finding: Finding, variable: Variable, known: Known) -> Finding {
        let name = self.name(variable);
        let Known { place, reason, .. } = known;
        finding.with_related(
            place,
            format!("`{name}` is {} because it {} here", known.allowed, self.describe(reason)),
        )
    }

    fn describe(&self, reason: Reason) -> String {
        match reason {
            Reason::Declared => "is bound as one".into(),
            Reason::Use(how) => format!("is used {how}"),
            Reason::PassedTo(param @ (owner, id)) if self.program.params(owner).contains(&id) => {
                format!("is passed to `{}` of `{}`", self.name(param), self.program.name(owner))
            }
            Reason::PassedTo(variable) => format!("is a value of `{}`", self.name(variable)),
            Reason::Overrides(constant) => format!("overrides `{}`", self.program.name(constant)),
        }
    }

    fn name(&self, (owner, id): Variable) -> &str {
        &self.program.body(owner)[id].name
    }

    fn written_name<'e>(&'e self, owner: Owner, expr: &'e Expr) -> Option<&'e str> {
        let system = &self.program.system;
        match expr {
            Expr::Symbol(name) => Some(name),
            Expr::SelfLocality => Some("self"),
            Expr::Locality(id) => Some(&system.localities[id.index()]),
            Expr::Site(id, _) => Some(&system.site_names[id.index()]),
            Expr::Process(term) => match self.program.body(owner)[*term] {
                Term::Call(id, _) => Some(self.program.name(Owner::Process(id))),
                _ => None,
            },
            _ => callee(expr).map(|(target, _)| self.program.name(target)),
        }
    }
}
