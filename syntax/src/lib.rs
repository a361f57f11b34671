//! Lossless syntax trees, a typed AST and a formatter for .sk and .pepa files.
