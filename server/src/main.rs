//! The `stoklaim-lsp` binary.

fn main() {}
