//! Lossless syntax trees, a typed AST and a formatter for .sk and .pepa files.
//!
//! Parsing never fails: any text gives a tree that prints back byte for byte, and one error for
//! each mistake.

pub mod ast;
mod doc;
mod encoding;
mod error;
mod extension;
mod format;
mod grammar;
mod kind;
mod lexer;
mod limits;
mod lines;
mod parse;
mod parser;
mod reparse;

pub use encoding::{Charset, Decoded, Encoding, decode, encode, read, read_file};
pub use error::{Fix, SyntaxError};
pub use format::format;
pub use kind::{SyntaxElement, SyntaxKind, SyntaxNode, SyntaxToken, Tree};
pub use lexer::{name_shape, name_value};
pub use limits::{MAX_ERRORS, MAX_FILE_SIZE, MAX_HEIGHT, MAX_NESTING, STACK_SIZE};
pub use lines::{line_breaks, line_end};
pub use parse::{
    Atoms, Language, Parse, is_model_path, is_name, parse, parse_expression, parse_with_atoms,
    refuse_dialect,
};
pub use rowan::{TextRange, TextSize, WalkEvent};

/// The words that may follow the `:` of a parameter or a binder.
pub const SORTS: [&str; 5] = ["number", "bool", "symbol", "locality", "process"];

/// The names that are special before a `(`.
pub const FUNCTIONS: [&str; 10] =
    ["min", "max", "abs", "floor", "ceil", "pow", "sqrt", "exp", "log", "count"];
