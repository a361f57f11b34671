//! Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman), by dense fronts.
//!
//! Eliminating a state redirects the edges into it, and each pivot is the sum of the rates that
//! leave. Every number therefore keeps a small relative error, however the rates are scaled.

mod factors;
mod ordering;
mod plan;

pub(crate) use factors::Factors;
pub(crate) use plan::Plan;
