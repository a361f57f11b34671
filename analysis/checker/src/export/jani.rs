//! JANI: one automaton with a location for each state, and a transient variable for each label.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Exported, OWN_LABELS};

/// Writes the items of a JSON array as they come, since there may be millions.
fn write_items(
    out: &mut impl Write,
    items: impl Iterator<Item = io::Result<Vec<Value>>>,
) -> io::Result<()> {
    let mut separator = "\n";
    for item in items {
        for value in item? {
            write!(out, "{}{value}", std::mem::replace(&mut separator, ",\n"))?;
        }
    }
    Ok(())
}

pub(super) fn write(exported: &Exported, out: &mut impl Write) -> io::Result<()> {
    // A JANI tool makes the labels for the initial state and for deadlocks by itself.
    let is_written = |name: &&str| !OWN_LABELS.contains(name);
    let names = exported.labels.iter().map(|(name, _)| name.as_str()).filter(is_written);
    let variables: Value =
        names.map(|name| json!({ "name": name, "type": "bool", "transient": true, "initial-value": false })).collect();
    let location = |state: u32| format!("s{state}");
    writeln!(
        out,
        r#"{{"jani-version":1,"name":"chain","type":"ctmc","actions":[],"variables":{variables},"properties":[],"#
    )?;
    writeln!(out, r#""system":{{"elements":[{{"automaton":"chain"}}]}},"#)?;
    write!(out, r#""automata":[{{"name":"chain","initial-locations":["s0"],"locations":["#)?;
    let describe = |state: u32| {
        let labels = exported.labels_of(state).map(|(_, name)| name).filter(is_written);
        let values: Value = labels.map(|name| json!({ "ref": name, "value": true })).collect();
        vec![json!({ "name": location(state), "transient-values": values })]
    };
    write_items(out, exported.states().map(|state| state.map(describe)))?;
    write!(out, "\n],\"edges\":[")?;
    let edges = |state: u32| {
        let row = exported.row(state).into_iter();
        row.map(|(target, rate)| json!({ "location": location(state), "rate": { "exp": rate.0 }, "destinations": [{ "location": location(target) }] })).collect()
    };
    write_items(out, exported.states().map(|state| state.map(edges)))?;
    writeln!(out, "\n]}}]}}")
}
