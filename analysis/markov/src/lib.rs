//! Continuous-time Markov chains, solved with guaranteed bounds.
//!
//! Every operator returns intervals that hold the true values, truncation and rounding included.
//! Where the graph alone fixes an answer, the interval is that one point. `docs/numerics.md` says
//! which method runs when.

mod arithmetic;
mod attempt;
mod budget;
mod cache;
mod chain;
mod elimination;
mod graph;
mod guesses;
mod kernel;
mod lumping;
mod matrix;
mod operators;
mod parallel;
mod part;
mod request;
mod solution;
#[cfg(test)]
mod testing;
mod timed;
mod untimed;

pub use budget::{Budget, Progress, Stop};
pub use cache::prefetch;
pub use chain::{Chain, Edge, StateSet};
pub use graph::{greatest_reachable, recurrent_states};
pub use guesses::Guesses;
pub use kernel::Kernel;
pub use lumping::lump;
pub use operators::{
    accumulated_until, accumulated_within, expected_at, long_run, reach_eventually, reach_within,
    stay_within,
};
pub use parallel::alongside;
pub use request::{Request, Scope};
pub use solution::Solution;
pub use timed::reach_within_part;
pub use untimed::long_run_distribution;
