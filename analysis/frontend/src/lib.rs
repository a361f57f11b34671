//! From texts to a checked [`Program`](stoklaim_model::Program), with every diagnostic on the way,
//! on salsa.
//!
//! An edit should cost little more than what it touches. `project` finds the imports, and `block`
//! splits each file into its declarations. `scope` makes the one namespace from their signatures.
//! Each `declaration` is then lowered (`lower`) and linted (`lints`) by itself, and given the
//! model's ids (`link`). `checks` look across declarations, still without spans, and `diagnostics`
//! puts all findings back on the text. `sound` tells what can be run in spite of the errors.

mod analysis;
mod block;
mod checks;
mod chunked;
mod code;
mod damage;
mod database;
mod declaration;
mod diagnostic;
mod diagnostics;
mod draft;
mod expected;
mod green;
mod import_graph;
mod link;
mod lints;
mod lower;
mod names;
mod operand;
mod project;
mod scope;
mod sound;
mod source_map;
mod spelling;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Options};
pub use code::{Code, Severity};
pub use database::{Database, File};
pub use diagnostic::{Diagnostic, Edit, Fix, Related, Span, apply_edits};
pub use expected::Expected;
pub use import_graph::ImportGraph;
pub use names::{Binder, Binding, Meaning, Names, Occurrence, Symbol, SymbolId};
pub use project::{Import, has_sites};
pub use rowan::{TextRange, TextSize};
pub use sound::{Excerpt, SoundPart};
pub use source_map::SourceMap;
