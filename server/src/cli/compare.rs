//! `--compare`.

use std::io::Write;

use super::arguments::{Arguments, Format};
use super::limits::Limits;
use super::status::{Ending, Status};
use super::workspace::Workspace;
use super::{inputs, output, progress};
use crate::present::printable;

pub fn run(arguments: &Arguments, limits: &Limits) -> Ending {
    let workspace = Workspace::load(
        arguments.paths.iter().map(|path| inputs::one(path, arguments)).collect(),
        arguments,
        limits,
    );
    let (first, second, budget) = (workspace.program(0)?, workspace.program(1)?, limits.budget());
    let compare =
        || stoklaim_checker::compare(&first, &second, limits.settings.max_states, &budget);
    let difference = progress::during("compare", &budget, compare)
        .map_err(|(index, refusal)| workspace.refuse(index, &refusal))?;

    let mut out = output::stdout();
    let [first, second] = [0, 1].map(|index| &workspace.models[index].name);
    if arguments.format == Format::Json {
        let bisimilar = difference.is_none();
        let report = serde_json::json!({ "version": 1, "paths": [first, second], "bisimilar": bisimilar, "difference": difference });
        writeln!(out, "{report:#}")?;
    } else {
        let verdict = if difference.is_some() { "are not bisimilar" } else { "are bisimilar" };
        writeln!(out, "{} and {} {verdict}", printable(first), printable(second))?;
        difference
            .iter()
            .flat_map(|text| text.lines())
            .try_for_each(|line| writeln!(out, "  {}", printable(line)))?;
    }
    out.flush()?;
    Ok(if difference.is_some() { Status::Failure } else { Status::Success })
}
