//! The MoSL+ model checker of stoklaim-lsp.
