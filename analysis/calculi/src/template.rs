//! Matching values against evaluated patterns.

use smallvec::SmallVec;
use stoklaim_model::{Datum, Evaluator, Frame, ProcessId, Shape, Sort, Value, VarId};

pub type Bindings = SmallVec<[(VarId, Value); 4]>;

/// A pattern whose expressions have been evaluated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Template {
    Any,
    Bind(VarId, Option<Sort>),
    Equal(Value),
    /// With no list it matches any arguments.
    Call(ProcessId, Option<Vec<Template>>),
}

impl Template {
    /// Adds to `bindings`, also when it fails.
    pub fn matches(&self, evaluator: &Evaluator, value: Value, bindings: &mut Bindings) -> bool {
        match self {
            Template::Any => true,
            Template::Bind(variable, sort) => {
                bindings.push((*variable, value));
                value.fits(*sort)
            }
            Template::Equal(wanted) => evaluator.same(*wanted, value),
            Template::Call(name, templates) => {
                let Datum::Process(process) = value.datum() else { return false };
                let (instance, arguments) = evaluator.instance(process);
                instance.shape == Shape::Call(*name)
                    && templates.as_ref().is_none_or(|list| {
                        Template::all_match(list, evaluator, arguments, bindings)
                    })
            }
        }
    }

    pub fn all_match(
        templates: &[Template],
        evaluator: &Evaluator,
        values: &[Value],
        bindings: &mut Bindings,
    ) -> bool {
        templates.len() == values.len()
            && templates
                .iter()
                .zip(values)
                .all(|(template, value)| template.matches(evaluator, *value, bindings))
    }

    /// The fields of the only tuple that matches. A process is not among them, since it also
    /// matches its closures.
    pub(crate) fn literals(templates: &[Template]) -> Option<Frame> {
        let literal = |template: &Template| match template {
            Template::Equal(value) if value.sort() != Some(Sort::Process) => Some(*value),
            _ => None,
        };
        templates.iter().map(literal).collect()
    }

    /// The one value that it matches, up to closures, if there is just one.
    pub fn ground(&self, evaluator: &mut Evaluator) -> Option<Value> {
        match self {
            Template::Equal(value) => Some(*value),
            Template::Call(name, Some(templates)) => {
                let arguments = templates
                    .iter()
                    .map(|each| each.ground(evaluator))
                    .collect::<Option<Vec<_>>>()?;
                let instance =
                    stoklaim_model::Instance { shape: Shape::Call(*name), closure: None };
                Some(evaluator.process(instance, &arguments).into())
            }
            Template::Any | Template::Bind(..) | Template::Call(_, None) => None,
        }
    }
}
