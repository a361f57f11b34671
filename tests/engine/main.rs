//! Holds the engine against closed forms and against deliberately naive interpreters of the rules.

mod bisimulation;
mod counters;
mod design;
mod explaining;
mod explosion;
mod exports;
mod faults;
mod infinite;
mod keeping;
mod klaim;
mod logic;
mod measures;
mod naive;
mod pepa;
mod reweighing;
mod searching;
mod statistical;
mod steps;
mod stoccs;
mod support;
mod symmetry;
mod trajectories;
