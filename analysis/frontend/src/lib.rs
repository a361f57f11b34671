//! From texts to a checked [`Program`](stoklaim_model::Program), with every diagnostic on the way,
//! on salsa.
//!
//! The queries run in this order: `project` finds the imports, `lower` resolves names into a
//! span-free draft and its source map, `checks` work on the draft alone, and `diagnostics` puts
//! their findings back on the text.

mod analysis;
mod checks;
mod code;
mod database;
mod diagnostic;
mod diagnostics;
mod draft;
mod expected;
mod lower;
mod names;
mod operand;
mod project;
mod recent;
mod source_map;
mod spelling;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Options};
pub use code::{Code, Severity};
pub use database::{Database, File};
pub use diagnostic::{Diagnostic, Edit, Fix, Related, Span, apply_edits};
pub use expected::Expected;
pub use names::{Binder, Binding, Meaning, Names, Occurrence, Symbol, SymbolId};
pub use project::{Import, has_sites};
pub use rowan::{TextRange, TextSize};
pub use source_map::SourceMap;
