//! Where two versions of a model differ, as far as their code tells.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{
    Action, Arithmetic, Body, Calculus, Code, ConstantId, Evaluator, Expr, ExprId, Net, Node,
    Owner, Part, Program, Term, TermId,
};

use crate::case::Overrides;
use crate::footing::{Footing, is_same_code};

#[derive(Clone, Copy)]
pub(super) struct Version<'a> {
    pub program: &'a Program,
    pub overrides: &'a Overrides,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The pace of one prefix.
    Rate,
    /// It counts against those of other prefixes or operands.
    Weight,
    SiteRate,
}

/// A rate or a weight whose value may have changed, in the new version.
pub(super) struct Place<'a> {
    pub code: Code<'a>,
    pub expr: ExprId,
    pub role: Role,
}

pub(super) struct Difference<'a> {
    old: Version<'a>,
    new: Version<'a>,
    changed: FxHashMap<ConstantId, bool>,
}

impl<'a> Difference<'a> {
    pub(super) fn new(old: Version<'a>, new: Version<'a>) -> Self {
        Difference { old, new, changed: FxHashMap::default() }
    }

    /// None if anything but a rate or a weight may have changed.
    pub(super) fn places(&mut self, footing: &Footing) -> Option<Vec<Place<'a>>> {
        if !footing.owners().all(|owner| self.is_alike(owner)) {
            return None;
        }
        let mut places = Vec::new();
        for owner in footing.owners() {
            let code = Code::new(self.new.program, owner);
            match owner {
                // Threads may be running the code inside it.
                Owner::Constant(id) if self.has_changed(id) && self.has_terms(owner) => {
                    return None;
                }
                Owner::Constant(_) | Owner::Formula(_) => {}
                Owner::Process(_) | Owner::Net => self.add_places(code, &mut places)?,
            }
        }
        Some(places)
    }

    pub(super) fn changed_constants(&mut self, footing: &Footing) -> FxHashSet<ConstantId> {
        let changed = |owner| match owner {
            Owner::Constant(id) if self.has_changed(id) => Some(id),
            _ => None,
        };
        footing.owners().filter_map(changed).collect()
    }

    fn has_terms(&self, owner: Owner) -> bool {
        [self.old, self.new].iter().any(|version| !version.program.body(owner).terms.is_empty())
    }

    /// Whether a declaration differs at most in the value of a constant, or in literal numbers.
    fn is_alike(&self, owner: Owner) -> bool {
        let (old, new) = (&self.old.program.system, &self.new.program.system);
        match owner {
            _ if is_same_code(self.old.program, self.new.program, owner) => true,
            Owner::Constant(id) => new.constants.get(id.index()).is_some_and(|now| {
                let before = &old.constants[id.index()];
                before.name == now.name && before.params.len() == now.params.len()
            }),
            Owner::Process(id) => new.processes.get(id.index()).is_some_and(|now| {
                let before = &old.processes[id.index()];
                (&before.name, &before.params, before.term) == (&now.name, &now.params, now.term)
                    && differ_in_numbers_only(&before.body, &now.body)
            }),
            Owner::Net => {
                old.net == new.net && differ_in_numbers_only(&old.net_body, &new.net_body)
            }
            Owner::Formula(_) => false,
        }
    }

    /// Adds the changed expressions that are no part of another, which must all have a role.
    fn add_places(&mut self, code: Code<'a>, places: &mut Vec<Place<'a>>) -> Option<()> {
        let ids = || (0..code.body.exprs.len() as u32).map(ExprId);
        let inner: FxHashSet<ExprId> = ids().flat_map(|id| operands(code.body, id)).collect();
        let roles = roles(code);
        for root in ids().filter(|id| !inner.contains(id)) {
            if !self.is_affected(code, root) {
                continue;
            }
            let timing = code.body.timing(root);
            if timing.guard.into_iter().chain(timing.phases).any(|it| self.is_affected(code, it)) {
                return None;
            }
            places.push(Place { code, expr: timing.rate, role: *roles.get(&root)? });
        }
        Some(())
    }

    fn has_changed(&mut self, constant: ConstantId) -> bool {
        if let Some(&known) = self.changed.get(&constant) {
            return known;
        }
        // Should it be defined through itself, that ends here.
        self.changed.insert(constant, true);
        let owner = Owner::Constant(constant);
        let has_changed = match [self.old, self.new].map(|it| it.overrides.get(constant)) {
            [None, None] if is_same_code(self.old.program, self.new.program, owner) => {
                let mut exprs = self.new.program.body(owner).exprs.iter();
                exprs.any(|expr| matches!(expr, Expr::Constant(used, _) if self.has_changed(*used)))
            }
            [Some(old), Some(new)] => old != new,
            _ => true,
        };
        self.changed.insert(constant, has_changed);
        has_changed
    }

    /// The code must be alike in both versions.
    fn is_affected(&mut self, code: Code, expr: ExprId) -> bool {
        match &code.body[expr] {
            Expr::Constant(id, _) if self.has_changed(*id) => true,
            number @ Expr::Number(_) => *number != self.old.program.body(code.owner)[expr],
            _ => operands(code.body, expr).any(|operand| self.is_affected(code, operand)),
        }
    }

    /// Whether an expression is now its old value times one positive factor, whatever the state and
    /// its variables.
    pub(super) fn is_scaled(&mut self, code: Code, expr: ExprId) -> bool {
        if !self.is_affected(code, expr) {
            return true;
        }
        if let [Some(old), Some(new)] = [self.old, self.new].map(|it| it.size(code.owner, expr)) {
            return old == new || (old.is_normal() && new.is_normal() && old > 0.0 && new > 0.0);
        }
        match &code.body[expr] {
            Expr::Arithmetic(Arithmetic::Multiply | Arithmetic::Divide, left, right) => {
                self.is_scaled(code, *left) && self.is_scaled(code, *right)
            }
            Expr::Constant(id, arguments) => {
                let (program, owner) = (self.new.program, Owner::Constant(*id));
                let is_declared =
                    [self.old, self.new].iter().all(|it| it.overrides.get(*id).is_none());
                is_declared
                    && is_same_code(self.old.program, program, owner)
                    && !arguments.iter().any(|&argument| self.is_affected(code, argument))
                    && self.is_scaled(
                        Code::new(program, owner),
                        program.system.constants[id.index()].value,
                    )
            }
            _ => false,
        }
    }
}

impl Version<'_> {
    /// The number or the passive weight that an expression comes to with no state and no variables.
    fn size(self, owner: Owner, expr: ExprId) -> Option<f64> {
        let (mut evaluator, code) = (Evaluator::default(), Code::new(self.program, owner));
        self.overrides.apply(&mut evaluator, self.program);
        let value = evaluator.evaluate(code, &mut code.frame(&[], &[]), expr).ok()?;
        value.as_number().or_else(|| evaluator.weight(value))
    }
}

fn operands(body: &Body, expr: ExprId) -> impl Iterator<Item = ExprId> + use<> {
    let parts = body.parts(Part::Expr(expr)).into_iter();
    parts.filter_map(|part| if let Part::Expr(operand) = part { Some(operand) } else { None })
}

fn differ_in_numbers_only(old: &Body, new: &Body) -> bool {
    let is_alike = |pair| matches!(pair, (&Expr::Number(_), &Expr::Number(_))) || pair.0 == pair.1;
    old.terms == new.terms
        && old.variables == new.variables
        && old.exprs.len() == new.exprs.len()
        && old.exprs.iter().zip(new.exprs.iter()).all(is_alike)
}

/// The expressions of a declaration that no state holds the value of.
fn roles(code: Code) -> FxHashMap<ExprId, Role> {
    let mut roles = FxHashMap::default();
    let add_weight = |roles: &mut FxHashMap<_, _>, operand: TermId| {
        if let Term::Weighted(weight, _) = code.body[operand] {
            roles.insert(weight, Role::Weight);
        }
    };
    // pKLAIM's other weights are those of threads, which keep them.
    let draws = code.program.system.calculus == Calculus::StoKlaim;
    for (id, term) in (0..).map(TermId).zip(code.body.terms.iter()) {
        match term {
            Term::Prefix { action, rate: Some(rate), .. } => {
                let is_input = matches!(action, Action::Receive(_));
                roles.insert(*rate, if is_input { Role::Weight } else { Role::Rate });
            }
            Term::Weighted(..) if draws => add_weight(&mut roles, id),
            Term::Choice(operands) => operands.iter().for_each(|&it| add_weight(&mut roles, it)),
            Term::Sum(_, operand) => add_weight(&mut roles, *operand),
            _ => {}
        }
    }
    if let (Owner::Net, Some(Net::Nodes(nodes))) = (code.owner, &code.program.system.net) {
        let mut pending = Vec::from_iter(nodes);
        while let Some(node) = pending.pop() {
            match node {
                Node::For(_, inner) => pending.extend(inner),
                Node::Site { rate, .. } => roles.extend(rate.map(|rate| (rate, Role::SiteRate))),
            }
        }
    }
    roles
}
