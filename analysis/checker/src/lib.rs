//! The MoSL+ model checker of stoklaim-lsp, for any rate transition system.
//!
//! A formula is compiled to a plan and read in the initial state. Reading demands queries; solving
//! one reads its subformulas in every state of a chain, which may demand more. Every number is an
//! interval, and every verdict is true, false or undecided.

mod answer;
mod case;
mod checker;
mod compare;
mod explain;
mod export;
mod folding;
mod footing;
mod full_size;
mod inquiry;
mod interval;
mod keep;
mod key;
mod machine;
mod measures;
mod outcome;
mod plan;
mod pointwise;
mod reading;
mod reweigh;
mod sensitivity;
mod simulator;
mod solve;
mod statistical;
mod study;
mod sweep;
mod tabulate;
mod view;

pub use checker::{Checker, Engine, Settings};
pub use compare::compare;
pub use export::Format;
pub use key::{can_estimate, result_key};
pub use outcome::*;
pub use simulator::Simulator;
pub use stoklaim_markov::{Budget, Kernel};
