//! Storm's direct encoding.

use std::io::{self, Write};

use stoklaim_model::Number;

use super::Exported;

pub(super) fn write(exported: &Exported, out: &mut impl Write) -> io::Result<()> {
    let states = exported.chain.states();
    writeln!(
        out,
        "@type: CTMC\n@parameters\n\n@reward_models\n\n@nr_states\n{states}\n@nr_choices\n{states}\n@model"
    )?;
    for state in exported.states() {
        let state = state?;
        let mut row = exported.row(state);
        // Storm refuses a state with no transition. A loop changes no probability over states.
        row.extend(row.is_empty().then_some((state, Number(1.0))));
        let exit = Number(row.iter().map(|(_, rate)| rate.0).sum());
        let labels: String =
            exported.labels_of(state).map(|(_, name)| format!(" {name}")).collect();
        writeln!(out, "state {state} !{exit}{labels}\n\taction 0")?;
        row.iter().try_for_each(|(target, rate)| writeln!(out, "\t\t{target} : {rate}"))?;
    }
    Ok(())
}
