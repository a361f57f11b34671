//! Graphviz's DOT language.

use std::collections::BTreeMap;
use std::io::{self, Write};

use stoklaim_model::Number;

use super::Exported;

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}

pub(super) fn write(exported: &Exported, out: &mut impl Write) -> io::Result<()> {
    let (world, space) = (exported.machine.rules.world(), &exported.machine.whole.space);
    writeln!(out, "digraph chain {{\n  node [shape=box];")?;
    for state in exported.states() {
        let state = state?;
        let labels: Vec<&str> = exported.labels_of(state).map(|(_, name)| name).collect();
        let labels =
            if labels.is_empty() { String::new() } else { format!("\\n{{{}}}", labels.join(", ")) };
        let nodes = escape(&exported.show(state)).replace(" || ", "\\n");
        writeln!(
            out,
            "  {state} [label=\"{nodes}{labels}\"{}];",
            if state == 0 { ", penwidth=2" } else { "" }
        )?;
        let mut rates = BTreeMap::<(u32, String), f64>::new();
        for edge in exported.chain.row(state) {
            *rates.entry((edge.target, world.show_label(space.label(edge.kind)))).or_default() +=
                exported.chain.rate(edge.kind);
        }
        for ((target, action), rate) in rates {
            writeln!(
                out,
                "  {state} -> {target} [label=\"{}, {}\"];",
                escape(&action),
                Number(rate)
            )?;
        }
    }
    writeln!(out, "}}")
}
