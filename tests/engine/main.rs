//! Holds the engine against closed forms and against deliberately naive interpreters of the rules.

mod bisimulation;
mod explaining;
mod exports;
mod faults;
mod infinite;
mod keeping;
mod klaim;
mod logic;
mod naive;
mod pepa;
mod statistical;
mod steps;
mod stoccs;
mod support;
