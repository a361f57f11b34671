//! Compiles atoms and action sets.

use stoklaim_calculi::Template;
use stoklaim_model::{
    self as model, ActionSet, ActionSpec, Datum, ExprId, Pattern, RunError, Sort, Value,
};

use super::compile::{Compiled, Compiler};
use super::{Actions, ActionsId, Atom, AtomId, Production, ProductionId, Spec, Target};

impl Compiler<'_> {
    fn template(&mut self, pattern: &Pattern) -> Compiled<Template> {
        Ok(match pattern {
            Pattern::Any => Template::Any,
            Pattern::Bind(variable) => Template::Bind(*variable, self.code.body[*variable].sort),
            Pattern::Equal(field) => Template::Equal(self.value(field.value)?),
            Pattern::Call(name, Some(arguments)) => {
                Template::Call(*name, Some(self.templates(arguments)?))
            }
            Pattern::Call(name, None) => {
                let takes_none = self.code.program.system.processes[name.index()].params.is_empty();
                Template::Call(*name, takes_none.then(Vec::new))
            }
        })
    }

    fn templates(&mut self, patterns: &[Pattern]) -> Compiled<Vec<Template>> {
        patterns.iter().map(|pattern| self.template(pattern)).collect()
    }

    fn site(&mut self, pattern: &Pattern) -> Compiled<Template> {
        match (pattern, self.template(pattern)?) {
            (Pattern::Equal(field), Template::Equal(value))
                if value.sort() != Some(Sort::Locality) =>
            {
                Err(self.wrong_sort(field.value, value, Sort::Locality))
            }
            (_, template) => Ok(template),
        }
    }

    pub(super) fn atom(
        &mut self,
        whole: ExprId,
        atom: &model::Atom,
        rest: Option<ExprId>,
    ) -> Compiled<AtomId> {
        let (site, mut companions) = (self.site(&atom.site)?, Vec::new());
        let target = match &atom.subject {
            model::Subject::Site => Target::Site,
            model::Subject::Tuple(fields) => Target::Tuple(self.templates(fields)?),
            model::Subject::Thread(pattern) => {
                let template = self.template(pattern)?;
                match template.ground(self.evaluator()).map(Value::datum) {
                    Some(Datum::Process(process)) => {
                        for (thread, copies) in self.rules.unfold(process)? {
                            let origin = self.code.at(whole);
                            self.evaluator().spend(copies as usize, origin)?;
                            companions.extend(std::iter::repeat_n(thread, copies as usize));
                        }
                        companions.pop().map_or(Target::Site, |thread| {
                            Target::Thread(Template::Equal(thread.into()))
                        })
                    }
                    _ => Target::Thread(template),
                }
            }
        };
        let rest = self.rest(whole, rest);
        let has_identity = self.rules.orbits().is_some_and(|it| target.has_identity(&site, it));
        let atom = Atom { target, site, companions, has_identity, rest };
        Ok(AtomId(self.plan.atoms.intern(atom, &[])))
    }

    pub(super) fn production(
        &mut self,
        whole: ExprId,
        atom: &model::Atom,
    ) -> Compiled<ProductionId> {
        let templates = match &atom.subject {
            model::Subject::Site => Vec::new(),
            model::Subject::Tuple(fields) => self.templates(fields)?,
            model::Subject::Thread(process) => vec![self.template(process)?],
        };
        let values: Option<Vec<Value>> =
            templates.iter().map(|template| template.ground(self.evaluator())).collect();
        let values = values.ok_or_else(|| {
            RunError::new(
                "sort-mismatch",
                self.code.at(whole),
                "what `<-` adds must be given in full, with no pattern",
            )
        })?;
        let is_tuple = matches!(atom.subject, model::Subject::Tuple(_));
        if let Some(&value) =
            values.first().filter(|value| !is_tuple && value.sort() != Some(Sort::Process))
        {
            return Err(self.wrong_sort(whole, value, Sort::Process));
        }
        let site = match self.site(&atom.site)?.ground(self.evaluator()).map(Value::datum) {
            Some(Datum::Site(site)) => Some(site),
            _ => None,
        };
        Ok(ProductionId(self.plan.productions.intern(Production { site, is_tuple }, &values)))
    }

    pub(super) fn actions(
        &mut self,
        whole: ExprId,
        set: &ActionSet,
        rest: Option<ExprId>,
    ) -> Compiled<ActionsId> {
        let specs = set.specs.iter().map(|spec| {
            Ok(match spec {
                ActionSpec::Rate(name) => Spec::Rate(*name),
                ActionSpec::Name(name) => Spec::Name(*name),
                ActionSpec::Tau => Spec::Tau,
                ActionSpec::Located { source, verb, fields, target } => {
                    let (source, fields, target) =
                        (self.site(source)?, self.templates(fields)?, self.site(target)?);
                    Spec::Located { source, verb: *verb, fields, target }
                }
            })
        });
        let specs = specs.collect::<Compiled<Vec<Spec>>>()?;
        let orbits = self.rules.orbits();
        let has_identity = orbits.is_some_and(|it| specs.iter().any(|spec| spec.has_identity(it)));
        let rest = self.rest(whole, rest);
        let actions = Actions { complement: set.complement, specs, has_identity, rest };
        Ok(ActionsId(self.plan.actions.intern(actions, &[])))
    }
}
