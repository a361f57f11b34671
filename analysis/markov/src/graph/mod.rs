//! Questions about a chain that its rates do not affect.

mod closure;
mod components;
mod lists;
mod recurrence;

pub(crate) use closure::{can_reach, reachable};
pub(crate) use components::Components;
pub(crate) use lists::Lists;
pub use recurrence::recurrent_states;
