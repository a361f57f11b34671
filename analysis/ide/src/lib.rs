//! The editor features of stoklaim-lsp, as plain data.
