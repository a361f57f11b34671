//! The standard requests: each turns the plain data of `stoklaim_ide` and of the checks into
//! protocol types.

pub mod code_actions;
pub mod completion;
pub mod diagnostics;
pub mod formatting;
pub mod hints;
pub mod hover;
pub mod lenses;
pub mod navigation;
pub mod rename;
pub mod results;
pub mod semantic_tokens;
pub mod sensitivity;
pub mod structure;
pub mod summary;
