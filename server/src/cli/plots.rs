//! `--plot`: a picture of each sweep.

use std::collections::HashSet;
use std::path::Path;

use stoklaim_checker::Answers;

use super::atomic;
use super::report::FileReport;
use crate::present::sweep_svg;

/// Each is named after its sweep, and also after its model where several were checked.
pub fn write(folder: &Path, reports: &[FileReport]) -> Result<(), String> {
    let mut taken = HashSet::new();
    for report in reports {
        let model = Path::new(&report.path).file_stem().unwrap_or_default().to_string_lossy();
        for result in &report.results {
            let Answers::Sweep { variables, points } = &result.outcome.answers else { continue };
            let name = if reports.len() > 1 {
                format!("{model}-{}", result.name)
            } else {
                result.name.clone()
            };
            let stem: String = name
                .chars()
                .take(60)
                .map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' })
                .collect();
            let mut stems =
                std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}-{number}")));
            // Some file systems do not tell case apart.
            let free = stems.find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default();
            atomic::write(
                &folder.join(free + ".svg"),
                sweep_svg(&result.name, variables, points, result.assurance()).as_bytes(),
            )?;
        }
    }
    Ok(())
}
