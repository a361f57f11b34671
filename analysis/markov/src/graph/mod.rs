//! Questions about the paths of a chain. Only distances depend on its rates.

mod closure;
mod components;
mod distance;
mod extremes;
mod lists;
mod recurrence;

pub(crate) use closure::{can_reach, reachable};
pub(crate) use components::Components;
pub(crate) use distance::{by_distance_to, frequent_member};
pub use extremes::greatest_reachable;
pub(crate) use lists::Lists;
pub(crate) use recurrence::is_closed;
pub use recurrence::recurrent_states;
