//! The rules as they are written, by substitution on terms and with dense matrices. Nothing here is
//! shared with the engine.

pub mod chain;
pub mod generate;
pub mod logic;
pub mod rules;
pub mod terms;
