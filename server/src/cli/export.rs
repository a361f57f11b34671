//! `--export`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use stoklaim_checker::{Budget, Checker, Format, Refusal};
use stoklaim_model::Program;

use super::arguments::{Arguments, Export};
use super::atomic::{Replacement, cannot_write};
use super::limits::Limits;
use super::status::{Ending, Status};
use super::workspace::Workspace;
use super::{inputs, output, progress};
use crate::present::StateSheet;

pub fn run(arguments: &Arguments, format: Export, limits: &Limits) -> Ending {
    let format = match format {
        Export::Dot => Some(Format::Dot),
        Export::Prism => Some(Format::Prism),
        Export::Mrmc => Some(Format::Mrmc),
        Export::Drn => Some(Format::Drn),
        Export::Jani => Some(Format::Jani),
        Export::Csv => None,
    };
    let extensions = format.map_or(&["csv"][..], Format::extensions);
    let paths = paths(arguments.output.as_deref().filter(|path| *path != "-"), extensions)?;
    let workspace =
        Workspace::load(vec![inputs::one(&arguments.paths[0], arguments)], arguments, limits);
    let program = workspace.program(0)?;
    let mut checker = limits.checker(&program);

    // Opened before the chain is built, so that a wrong path is known at once.
    let mut files = Vec::new();
    for path in &paths {
        let is_source = |real: PathBuf| {
            workspace.db.files().into_iter().any(|file| workspace.db.path(file) == real)
        };
        if path.canonicalize().is_ok_and(is_source) {
            return Err(format!("the export would overwrite the model {}", path.display()).into());
        }
        files.push(Replacement::new(path).map_err(|error| cannot_write(path, &error))?);
    }
    let mut open = |extension: &str| -> io::Result<Box<dyn Write>> {
        Ok(match extensions.iter().zip(&files).find(|(known, _)| **known == extension) {
            Some((_, file)) => Box::new(file.file().try_clone()?),
            None => output::stdout(),
        })
    };
    let budget = limits.budget();
    let write = || match format {
        Some(format) => checker.export(format, &mut open, &budget).map(|()| Status::Success),
        None => tabulate(&mut checker, &program, open("csv"), &budget),
    };
    let status = progress::during("export", &budget, write)
        .map_err(|refusal| workspace.refuse(0, &refusal))?;
    for (file, path) in files.into_iter().zip(&paths) {
        file.commit().map_err(|error| cannot_write(path, &error))?;
    }
    Ok(status)
}

/// Writes the values in every state, and tells of the first that is missing or imprecise.
fn tabulate(
    checker: &mut Checker,
    program: &Program,
    out: io::Result<Box<dyn Write>>,
    budget: &Budget,
) -> Result<Status, Refusal> {
    let cannot_write = |error: io::Error| format!("cannot write the table: {error}");
    let mut table = StateSheet::new(out.map_err(cannot_write)?, program);
    checker.tabulate(&mut |row| table.row(&row), budget)?;
    let Some(shortfall) = table.finish().map_err(cannot_write)? else { return Ok(Status::Success) };
    output::warn(&shortfall);
    Ok(Status::Undecided)
}

/// One for each extension, or none for standard output.
fn paths(output: Option<&Path>, extensions: &[&str]) -> Result<Vec<PathBuf>, String> {
    match (output, extensions) {
        (_, [_]) => Ok(output.into_iter().map(Path::to_owned).collect()),
        (None, _) => Err(format!(
            "this format has several files (.{}); give their stem with -o",
            extensions.join(", .")
        )),
        (Some(path), _) => {
            let is_whole_name = extensions
                .iter()
                .any(|extension| path.extension().is_some_and(|it| it == *extension));
            let stem = if is_whole_name { path.with_extension("") } else { path.to_owned() };
            Ok(extensions.iter().map(|extension| stem.with_added_extension(extension)).collect())
        }
    }
}
