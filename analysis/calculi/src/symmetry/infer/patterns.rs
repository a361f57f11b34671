//! Tuples, and the patterns that match them and threads.

use stoklaim_model::{
    ActionSet, ActionSpec, Atom, Expr, ExprId, Pattern, SiteNameId, Sort, Subject, Term, Verb,
};

use super::{Inference, Phase, Scope, Tuples};
use crate::symmetry::slots::{Slot, Use};
use crate::symmetry::typing::{Tag, TupleForm};

/// The name of the site that an expression denotes, if it is written there.
pub(super) fn site_name(scope: Scope, site: ExprId) -> Option<SiteNameId> {
    if let Expr::Site(name, _) = scope.code.body[site] { Some(name) } else { None }
}

fn site_name_in(scope: Scope, site: &Pattern) -> Option<SiteNameId> {
    if let Pattern::Equal(field) = site { site_name(scope, field.value) } else { None }
}

impl Inference<'_> {
    fn tag(&mut self, scope: Scope, field: ExprId) -> Tag {
        match (self.constant(scope, field), &scope.code.body[field]) {
            (Some(value), _) if value.sort() == Some(Sort::Symbol) => {
                Tag::Symbol(self.evaluator.export(value))
            }
            (Some(_), _) | (_, Expr::Site(..) | Expr::Process(_) | Expr::Arithmetic(..)) => {
                Tag::NoSymbol
            }
            (None, _) => Tag::Unknown,
        }
    }

    fn tag_in(&mut self, scope: Scope, pattern: &Pattern) -> Tag {
        match pattern {
            Pattern::Equal(field) => self.tag(scope, field.value),
            Pattern::Call(..) => Tag::NoSymbol,
            Pattern::Bind(variable) => match scope.code.body[*variable].sort {
                None | Some(Sort::Symbol) => Tag::Unknown,
                Some(_) => Tag::NoSymbol,
            },
            Pattern::Any => Tag::Unknown,
        }
    }

    fn fields_of(&mut self, form: TupleForm, is_made: bool) -> Vec<Slot> {
        let number = *self.tuple_numbers.entry(form.clone()).or_insert(self.tuples.len());
        if number == self.tuples.len() {
            let fields = form.tags.iter().map(|_| self.slots.fresh()).collect();
            self.tuples.push(Tuples { form, fields, is_made });
            // Each form is later held against all the others.
            self.work += number / 16;
        }
        self.tuples[number].is_made |= is_made;
        self.tuples[number].fields.clone()
    }

    /// A tuple is put at a site.
    pub(super) fn tuple(&mut self, scope: Scope, fields: &[ExprId], site: ExprId) {
        let tags = fields.iter().map(|&field| self.tag(scope, field)).collect();
        let slots = self.fields_of(TupleForm { site: site_name(scope, site), tags }, true);
        for (&field, slot) in fields.iter().zip(slots) {
            self.flow(scope, field, slot);
        }
    }

    /// Tuples are matched at a site, or one `is_made` there.
    pub(super) fn template(
        &mut self,
        scope: Scope,
        fields: &[Pattern],
        site: Option<SiteNameId>,
        is_made: bool,
    ) {
        let tags = fields.iter().map(|field| self.tag_in(scope, field)).collect();
        let slots = self.fields_of(TupleForm { site, tags }, is_made);
        for (field, slot) in fields.iter().zip(slots) {
            self.pattern(scope, field, slot);
        }
    }

    fn pattern(&mut self, scope: Scope, pattern: &Pattern, slot: Slot) {
        match pattern {
            Pattern::Any => {}
            Pattern::Bind(variable) => {
                let own = self.variable(scope, *variable);
                self.slots.join(own, slot);
            }
            Pattern::Equal(field) => self.flow(scope, field.value, slot),
            Pattern::Call(process, arguments) => {
                self.slots.note(slot, Use::HoldsProcess);
                let parameters = self.call(*process);
                for (argument, parameter) in arguments.iter().flatten().zip(parameters) {
                    self.pattern(scope, argument, parameter);
                }
            }
        }
    }

    /// A pattern is held against any site, or against any process.
    pub(super) fn pattern_of(&mut self, scope: Scope, pattern: &Pattern, content: Use) {
        let slot = self.slots.fresh();
        self.slots.note(slot, content);
        self.pattern(scope, pattern, slot);
    }

    pub(super) fn atom(&mut self, scope: Scope, atom: &Atom, is_made: bool) {
        self.pattern_of(scope, &atom.site, Use::HoldsSite);
        match &atom.subject {
            Subject::Site => {}
            Subject::Tuple(fields) => {
                self.template(scope, fields, site_name_in(scope, &atom.site), is_made);
            }
            Subject::Thread(process) => {
                self.pattern_of(scope, process, Use::HoldsProcess);
                // Teams are counted site by site, so every site must be there.
                if scope.phase == Phase::Step && self.may_be_team(process) {
                    self.partners = None;
                }
            }
        }
    }

    /// Whether a pattern may stand for several threads.
    fn may_be_team(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Any | Pattern::Bind(_) => false,
            Pattern::Equal(_) => true,
            Pattern::Call(name, _) => {
                let process = &self.program.system.processes[name.index()];
                let root = &process.body[process.term];
                !matches!(root, Term::Nil | Term::Prefix { .. } | Term::Choice(_) | Term::Sum(..))
            }
        }
    }

    pub(super) fn actions(&mut self, scope: Scope, actions: &ActionSet) {
        for spec in &actions.specs {
            let ActionSpec::Located { source, verb, fields, target } = spec else { continue };
            self.pattern_of(scope, source, Use::HoldsSite);
            self.pattern_of(scope, target, Use::HoldsSite);
            if matches!(verb, Verb::Out | Verb::In | Verb::Read) {
                self.template(scope, fields, site_name_in(scope, target), false);
            } else {
                fields.iter().for_each(|it| self.pattern_of(scope, it, Use::HoldsProcess));
            }
        }
    }
}
