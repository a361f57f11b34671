//! Incremental name resolution, sorts, diagnostics and lowering for stoklaim-lsp.
