//! Checked models and formulas as plain data, and the evaluation of their expressions.
//!
//! Nothing here holds a span, so two texts that differ only in comments and layout give equal
//! programs.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

mod code;
mod compiled;
mod error;
mod evaluator;
mod instances;
mod interner;
mod layout;
mod operators;
mod portable;
mod print;
mod program;
mod quick;
mod ranges;
mod renumber;
mod value;
mod walk;

pub use code::*;
pub use compiled::{Compiled, Uncompilable};
pub use error::{Evaluated, RunError};
pub use evaluator::{Code, Evaluator, Frame};
pub use interner::Interner;
pub use layout::{Layout, SiteLayout};
pub use portable::Portable;
pub use program::*;
pub use ranges::Points;
pub use renumber::{List, Renumber};
pub use value::{Datum, EnvironmentId, Instance, InstanceId, Link, Shape, SiteId, SiteName, Value};
pub use walk::Part;
