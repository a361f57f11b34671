//! Compiles `with` and `find`. What stands inside is about another model, so it is kept as a
//! [`Case`] and compiled on the machine of that model.

use stoklaim_model::{
    self as model, ConstantId, Domain, ExprId, Number, Portable, RunError, Setting, VarId,
};

use super::compile::{Compiled, Compiler};
use super::{InquiryId, NodeId, Op, Plan};
use crate::case::{Case, Given, Overrides};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Inquiry {
    With(Case),
    Find(Search),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Search {
    /// The variable has no value in it yet.
    pub condition: Case,
    pub variable: VarId,
    pub overrides: Option<ConstantId>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Span {
    Between(Number, Number),
    Values(Vec<Portable>),
}

impl Search {
    pub(crate) fn trial(&self, value: Portable) -> Case {
        let mut case = self.condition.clone();
        case.bind(self.variable, self.overrides, value);
        case
    }
}

impl Plan {
    pub(crate) fn inquiry(&self, node: NodeId) -> Option<&Inquiry> {
        if let Op::Inquiry(id) = self.op(node) { Some(self.inquiries.head(id.0)) } else { None }
    }
}

impl Compiler<'_> {
    /// The expression with the values that its variables and the constants have here, but for
    /// the variables that are about to be `bound`.
    fn case(&mut self, expr: ExprId, bound: &[VarId]) -> Case {
        let free = self.free_variables(expr);
        let evaluator = &self.rules.world().evaluator;
        let binding = |&variable: &VarId| {
            let reading = self.plan.known(self.scope.frame[variable.index()]?)?;
            Some((variable, Given::of(reading, evaluator)))
        };
        let bindings = free.iter().filter(|it| !bound.contains(it)).filter_map(binding).collect();
        let mut overrides = Overrides::default();
        for &(constant, value) in self.plan.overrides.list(self.scope.overrides.0) {
            overrides.set(constant, evaluator.export(value));
        }
        Case { formula: self.scope.formula, expr, bindings, overrides }
    }

    fn inquire(&mut self, inquiry: Inquiry) -> Op {
        Op::Inquiry(InquiryId(self.plan.inquiries.intern(inquiry, &[])))
    }

    pub(super) fn with(&mut self, settings: &[Setting], inner: ExprId) -> Compiled<Op> {
        let bound: Vec<VarId> = settings.iter().map(|setting| setting.variable).collect();
        let mut case = self.case(inner, &bound);
        for setting in settings {
            let value = self.value(setting.value)?;
            case.bind(setting.variable, Some(setting.constant), self.evaluator().export(value));
        }
        Ok(self.inquire(Inquiry::With(case)))
    }

    pub(super) fn find(&mut self, search: &model::Search) -> Compiled<Op> {
        let span = match &search.domain {
            Domain::Interval(from, to) => self.interval(*from, *to)?,
            Domain::Range(range) => {
                let values = self.range(range)?;
                let evaluator = self.evaluator();
                Span::Values(values.into_iter().map(|value| evaluator.export(value)).collect())
            }
        };
        let model::Search { variable, overrides, condition, .. } = *search;
        let condition = self.case(condition, &[variable]);
        Ok(self.inquire(Inquiry::Find(Search { condition, variable, overrides, span })))
    }

    fn interval(&mut self, from: ExprId, to: ExprId) -> Compiled<Span> {
        let (first, last) = (self.number(from)?, self.number(to)?);
        if !(last - first).is_finite() {
            let message = "the interval of a `find` needs finite ends";
            return Err(RunError::new("evaluation-error", self.code.at(to), message).into());
        }
        Ok(Span::Between(Number(first.min(last)), Number(first.max(last))))
    }
}
