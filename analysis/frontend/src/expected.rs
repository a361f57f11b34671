//! What the place of a name asks for.

use stoklaim_model::Calculus;

use crate::{Meaning, has_sites};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Expected {
    Operand,
    /// An operand in a formula.
    Formula,
    /// A field or an argument.
    Data,
    /// A field where a binder could stand.
    TemplateField,
    Rate,
    /// A rate's name in an action set.
    RateName,
    Target,
    Site,
    /// What an environment maps.
    Locality,
    Process,
    Action,
    /// The name in `--const`.
    Override,
}

impl Expected {
    /// Whether a name with this meaning is a likely one here.
    pub fn suits(self, meaning: &Meaning, calculus: Calculus) -> bool {
        use Expected::*;
        match meaning {
            Meaning::Constant(_) => {
                matches!(self, Operand | Formula | Data | TemplateField | Rate | Override)
            }
            Meaning::Rate { .. } => {
                matches!(
                    self,
                    Operand | Formula | Data | TemplateField | Rate | RateName | Override
                )
            }
            Meaning::Value => matches!(self, Operand | Data | TemplateField),
            Meaning::Locality(_) => {
                matches!(self, Operand | Data | TemplateField | Target | Locality)
            }
            Meaning::Site(_) => matches!(self, Operand | Data | TemplateField | Target | Site),
            Meaning::Action(_) => self == Action,
            Meaning::Process(_) => {
                matches!(self, Data | TemplateField | Process)
                    || (self == Formula && !has_sites(calculus))
            }
            Meaning::Formula(_) => self == Formula,
            Meaning::Sweep(_) => false,
            Meaning::Variable(_) => !matches!(self, RateName | Locality | Action | Override),
        }
    }
}
