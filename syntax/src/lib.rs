//! Lossless syntax trees, a typed AST and a formatter for .sk and .pepa files.

pub mod ast;
mod doc;
mod error;
mod kind;
mod lexer;

pub use error::{Fix, SyntaxError};
pub use kind::{SyntaxElement, SyntaxKind, SyntaxNode, SyntaxNodePtr, SyntaxToken, Tree};
pub use rowan::{TextRange, TextSize, TokenAtOffset, WalkEvent};

/// The words that may follow the `:` of a parameter or a binder.
pub const SORTS: [&str; 5] = ["number", "bool", "symbol", "locality", "process"];
