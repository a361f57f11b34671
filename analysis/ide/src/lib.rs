//! The editor features, one to a file. They take a file and byte offsets, give plain data, and work
//! on broken code.

mod completion;
mod definition;
mod describe;
#[cfg(test)]
mod fixture;
mod folding;
#[cfg(test)]
mod half_typed;
mod hover;
mod import_links;
mod inlay_hints;
mod markdown;
mod move_files;
mod quick_fixes;
mod references;
mod rename;
mod runnables;
mod selection;
mod semantic_tokens;
mod signature_help;
mod subformula;
mod symbols;
mod tokens;

pub use completion::{Completion, CompletionKind, completions};
pub use definition::definition;
pub use describe::SymbolKind;
pub use folding::{Fold, FoldKind, folding_ranges};
pub use hover::{Hover, hover};
pub use import_links::{Link, import_links};
pub use inlay_hints::{InlayHint, InlayKind, inlay_hints};
pub use markdown::escape_markdown;
pub use move_files::move_files;
pub use quick_fixes::{QuickFix, quick_fixes};
pub use references::{Highlight, highlights, references};
pub use rename::{prepare_rename, rename};
pub use runnables::{Runnable, RunnableKind, runnables};
pub use selection::selection_ranges;
pub use semantic_tokens::{SemanticToken, semantic_tokens};
pub use signature_help::{Signature, signature_help};
pub use subformula::{Subformula, subformula_at};
pub use symbols::{Symbol, document_symbols, workspace_symbols};
