//! Checked models and formulas as plain data, and the evaluation of their expressions.
//!
//! Nothing here holds a span, so two texts that differ only in comments and layout give equal programs.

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
mod program;

pub use code::*;
pub use program::*;
