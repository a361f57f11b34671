//! The explicit formats of PRISM, which counts states from 0, and of MRMC, which counts from 1.

use std::io::{self, Write};

use super::Exported;

fn write_transitions(exported: &Exported, first: u32, out: &mut impl Write) -> io::Result<()> {
    for state in exported.states() {
        let state = state?;
        for (target, rate) in exported.row(state) {
            writeln!(out, "{} {} {rate}", state + first, target + first)?;
        }
    }
    Ok(())
}

/// Writes a line for each state that has labels.
fn write_labels(
    exported: &Exported,
    out: &mut impl Write,
    head: impl Fn(u32) -> String,
    word: impl Fn((usize, &str)) -> String,
) -> io::Result<()> {
    for state in exported.states() {
        let state = state?;
        let words: Vec<String> = exported.labels_of(state).map(&word).collect();
        if !words.is_empty() {
            writeln!(out, "{} {}", head(state), words.join(" "))?;
        }
    }
    Ok(())
}

pub(super) fn write_prism(
    exported: &Exported,
    extension: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    match extension {
        "tra" => {
            writeln!(out, "{} {}", exported.chain.states(), exported.transitions()?)?;
            write_transitions(exported, 0, out)
        }
        "lab" => {
            let names = exported
                .labels
                .iter()
                .enumerate()
                .map(|(number, (name, _))| format!("{number}=\"{name}\""));
            writeln!(out, "{}", names.collect::<Vec<_>>().join(" "))?;
            write_labels(
                exported,
                out,
                |state| format!("{state}:"),
                |(number, _)| number.to_string(),
            )
        }
        _ => {
            writeln!(out, "(s)")?;
            exported.states().try_for_each(|state| writeln!(out, "{0}:({0})", state?))
        }
    }
}

pub(super) fn write_mrmc(
    exported: &Exported,
    extension: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    if extension == "tra" {
        writeln!(
            out,
            "STATES {}\nTRANSITIONS {}",
            exported.chain.states(),
            exported.transitions()?
        )?;
        return write_transitions(exported, 1, out);
    }
    let names: Vec<&str> = exported.labels.iter().map(|(name, _)| name.as_str()).collect();
    writeln!(out, "#DECLARATION\n{}\n#END", names.join(" "))?;
    write_labels(exported, out, |state| (state + 1).to_string(), |(_, name)| name.to_owned())
}
