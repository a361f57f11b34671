//! Evaluates the targets, fields and templates of actions in an environment.

use smallvec::smallvec;
use stoklaim_model::{
    Calculus, Code, Datum, EnvironmentId, Evaluated, Evaluator, ExprId, Field, Frame, Pattern,
    SiteId, Sort, Value,
};

use crate::Template;
use crate::locality::{self, Chances};

pub(super) struct Resolver<'a> {
    pub evaluator: &'a mut Evaluator,
    pub code: Code<'a>,
    pub frame: &'a mut [Value],
    pub environment: EnvironmentId,
}

impl Resolver<'_> {
    #[inline]
    pub(super) fn targets(&mut self, target: ExprId) -> Evaluated<Chances<SiteId>> {
        let value = self.evaluator.evaluate(self.code, self.frame, target)?;
        let sites = locality::sites(self.evaluator, self.environment, value.datum());
        sites.ok_or_else(|| {
            self.evaluator.wrong_sort(
                self.code.program,
                self.code.at(target),
                value,
                Sort::Locality,
            )
        })
    }

    /// A field of a tuple or a template, where pKLAIM implies the star.
    fn field(&mut self, field: Field) -> Evaluated<Chances<Value>> {
        let value = self.evaluator.evaluate(self.code, self.frame, field.value)?;
        let is_starred = field.starred || self.code.program.system.calculus == Calculus::PKlaim;
        let sites = locality::sites(self.evaluator, self.environment, value.datum());
        Ok(match (value.datum(), sites) {
            (Datum::Process(process), _) if is_starred => {
                smallvec![(self.evaluator.close(process, Some(self.environment)).into(), 1.0)]
            }
            (_, Some(sites)) if is_starred => {
                sites.into_iter().map(|(site, chance)| (site.into(), chance)).collect()
            }
            _ => smallvec![(value, 1.0)],
        })
    }

    /// Every way to extend the lists so far with one of `choices`.
    fn extend<T: Clone, List: Clone + Extend<T>>(
        &mut self,
        lists: &mut Chances<List>,
        choices: Chances<T>,
        at: ExprId,
    ) -> Evaluated<()> {
        for (list, chance) in std::mem::take(lists) {
            self.evaluator.spend(choices.len().saturating_sub(1), self.code.at(at))?;
            for (mut list, (choice, further)) in
                std::iter::repeat_n(list, choices.len()).zip(&choices)
            {
                list.extend([choice.clone()]);
                lists.push((list, chance * further));
            }
        }
        Ok(())
    }

    pub(super) fn tuples(&mut self, fields: &[Field]) -> Evaluated<Chances<Frame>> {
        let mut tuples = smallvec![(Frame::new(), 1.0)];
        for field in fields {
            let values = self.field(*field)?;
            self.extend(&mut tuples, values, field.value)?;
        }
        Ok(tuples)
    }

    pub(super) fn templates(&mut self, patterns: &[Pattern]) -> Evaluated<Chances<Vec<Template>>> {
        let mut templates: Chances<Vec<Template>> = smallvec![(Vec::new(), 1.0)];
        for pattern in patterns {
            if let Pattern::Equal(field) = pattern {
                let values = self
                    .field(*field)?
                    .into_iter()
                    .map(|(value, chance)| (Template::Equal(value), chance));
                self.extend(&mut templates, values.collect(), field.value)?;
            } else {
                let template = self.template(pattern)?;
                templates.iter_mut().for_each(|(list, _)| list.push(template.clone()));
            }
        }
        Ok(templates)
    }

    /// The arguments of a process stay as they are written, since a star closes the process as a
    /// whole.
    pub(super) fn template(&mut self, pattern: &Pattern) -> Evaluated<Template> {
        Ok(match pattern {
            Pattern::Any => Template::Any,
            Pattern::Bind(variable) => Template::Bind(*variable, self.code.body[*variable].sort),
            Pattern::Equal(field) => {
                Template::Equal(self.evaluator.evaluate(self.code, self.frame, field.value)?)
            }
            Pattern::Call(name, None) => Template::Call(*name, None),
            Pattern::Call(name, Some(arguments)) => {
                let arguments = arguments.iter().map(|argument| self.template(argument));
                Template::Call(*name, Some(arguments.collect::<Evaluated<_>>()?))
            }
        })
    }
}
