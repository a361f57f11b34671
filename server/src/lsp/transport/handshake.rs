//! Lets `initialize` through whatever it holds.
//!
//! tower-lsp refuses the whole request for one value of an enumeration that it does not know, and
//! the protocol tells servers to put up with those.

use serde_json::{Value, json};
use tower_lsp::lsp_types::InitializeParams;

/// Drops the fields that cannot be read, and wraps the capabilities so that they are not read at
/// all.
pub fn make_readable(params: &mut Value) {
    let Some(fields) = params.as_object_mut() else { return };
    let capabilities = fields.remove("capabilities");
    fields.retain(|name, value| {
        let alone = json!({ "capabilities": {}, name: value });
        serde_json::from_value::<InitializeParams>(alone).is_ok()
    });
    fields.insert("capabilities".into(), json!({ "experimental": capabilities }));
}

/// The capabilities as the client wrote them.
pub fn capabilities(params: &InitializeParams) -> Value {
    params.capabilities.experimental.clone().unwrap_or_default()
}
