//! Evaluates the atoms of a rate or a guard, with their places resolved as the thread's targets
//! are.

use stoklaim_model::{Atom, Datum, Pattern, Sort, Subject, Value};

use super::compile::{Compiled, Compiler};
use crate::census::{Census, Sought};
use crate::{Template, locality};

impl Compiler<'_> {
    /// None if a place in it is unmapped, so that it finds nothing.
    pub(super) fn census(&mut self, atom: &Atom) -> Compiled<Option<Census>> {
        let Some(site) = self.site(&atom.site)? else { return Ok(None) };
        let sought = match &atom.subject {
            Subject::Site => Sought::Site,
            Subject::Tuple(fields) => {
                let Some(templates) = self.templates(fields)? else { return Ok(None) };
                if let Template::Equal(place) = site
                    && let Datum::Site(place) = place.datum()
                    && let Some(fields) = Template::literals(&templates)
                    && let Some(item) = self.host.tuple(place, &fields)
                {
                    return Ok(Some(Census::Item(item)));
                }
                Sought::Tuple(Some(templates))
            }
            Subject::Thread(pattern) => {
                let Some(template) = self.template(pattern)? else { return Ok(None) };
                match template.ground(self.host.evaluator()).map(Value::datum) {
                    Some(Datum::Process(process)) => {
                        let threads = self.host.unfold(process)?;
                        Sought::threads(self.host.evaluator(), threads)
                    }
                    _ => Sought::Thread(template),
                }
            }
        };
        Ok(Some(Census::Matching { site, sought }))
    }

    fn site(&mut self, pattern: &Pattern) -> Compiled<Option<Template>> {
        let Pattern::Equal(field) = pattern else { return self.template(pattern) };
        let place = self.value(field.value)?;
        if place.sort() != Some(Sort::Locality) {
            let (program, origin) = (self.code.program, self.code.at(field.value));
            let error = self.host.evaluator().wrong_sort(program, origin, place, Sort::Locality);
            return Err(error.into());
        }
        Ok(self.resolve(place).map(Template::Equal))
    }

    /// The site that a locality denotes here, if any. Other values stay as they are.
    fn resolve(&mut self, value: Value) -> Option<Value> {
        let Some(environment) = self.host.environment() else { return Some(value) };
        match locality::sites(self.host.evaluator(), environment, value.datum()) {
            // StoKlaim maps a locality to one site at most.
            Some(sites) => sites.first().map(|&(site, _)| site.into()),
            None => Some(value),
        }
    }

    fn template(&mut self, pattern: &Pattern) -> Compiled<Option<Template>> {
        Ok(match pattern {
            Pattern::Any => Some(Template::Any),
            Pattern::Bind(variable) => {
                Some(Template::Bind(*variable, self.code.body[*variable].sort))
            }
            Pattern::Equal(field) => {
                let value = self.value(field.value)?;
                let value = if field.starred { self.resolve(value) } else { Some(value) };
                value.map(Template::Equal)
            }
            Pattern::Call(name, Some(arguments)) => {
                self.templates(arguments)?.map(|list| Template::Call(*name, Some(list)))
            }
            Pattern::Call(name, None) => {
                let takes_none = self.code.program.system.processes[name.index()].params.is_empty();
                Some(Template::Call(*name, takes_none.then(Vec::new)))
            }
        })
    }

    fn templates(&mut self, patterns: &[Pattern]) -> Compiled<Option<Vec<Template>>> {
        patterns.iter().map(|pattern| self.template(pattern)).collect()
    }
}
