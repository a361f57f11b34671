//! `--export`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use stoklaim_checker::{Checker, Format};

use super::arguments::{Arguments, Export};
use super::atomic::{Replacement, cannot_write};
use super::limits::Limits;
use super::status::{Ending, Status};
use super::workspace::Workspace;
use super::{inputs, output, progress};

pub fn run(arguments: &Arguments, format: Export, limits: &Limits) -> Ending {
    let format = match format {
        Export::Dot => Format::Dot,
        Export::Prism => Format::Prism,
        Export::Mrmc => Format::Mrmc,
        Export::Drn => Format::Drn,
        Export::Jani => Format::Jani,
    };
    let paths =
        paths(arguments.output.as_deref().filter(|path| *path != "-"), format.extensions())?;
    let workspace =
        Workspace::load(vec![inputs::one(&arguments.paths[0], arguments)], arguments, limits);
    let mut checker = Checker::new(workspace.program(0)?, limits.settings.clone());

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
        Ok(match format.extensions().iter().zip(&files).find(|(known, _)| **known == extension) {
            Some((_, file)) => Box::new(file.file().try_clone()?),
            None => output::stdout(),
        })
    };
    let budget = limits.budget();
    progress::during("export", &budget, || checker.export(format, &mut open, &budget))
        .map_err(|refusal| workspace.refuse(0, &refusal))?;
    for (file, path) in files.into_iter().zip(&paths) {
        file.commit().map_err(|error| cannot_write(path, &error))?;
    }
    Ok(Status::Success)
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
