//! `--fmt`.

use std::io::Write;

use stoklaim_frontend::{Code, Database};
use stoklaim_syntax::{Language, encode, format, read_file};

use super::arguments::Arguments;
use super::inputs::{self, Content, Input, cannot_read};
use super::limits::Limits;
use super::report::show_diagnostics;
use super::sources::Sources;
use super::status::{Ending, Problem, Status};
use super::{atomic, output, workspace};
use crate::present::printable;

pub fn run(arguments: &Arguments, limits: &Limits) -> Ending {
    let inputs = inputs::find(arguments).into_iter().take_while(|_| !limits.is_interrupted());
    let statuses =
        inputs.map(|input| format_one(&input, arguments.dry_run).unwrap_or_else(Problem::complain));
    Ok(statuses.max().unwrap_or(Status::Success))
}

fn format_one(input: &Input, dry_run: bool) -> Ending {
    let decoded = match &input.content {
        Content::OnDisk => {
            read_file(&input.path).map_err(|error| cannot_read(&input.name, error))?
        }
        Content::Piped(decoded) => decoded.clone(),
        Content::Unusable(reason) => return Err(reason.clone().into()),
    };
    let Ok(formatted) = format(&decoded.text, Language::of_path(&input.path)) else {
        return refuse(input);
    };
    let changes = formatted != decoded.text;
    let mut out = output::stdout();
    match input.content {
        _ if dry_run && changes => writeln!(out, "{}", printable(&input.name))?,
        Content::Piped(_) if !dry_run => out.write_all(&encode(&formatted, decoded.encoding))?,
        _ if changes => atomic::write(&input.path, &encode(&formatted, decoded.encoding))?,
        _ => {}
    }
    out.flush()?;
    Ok(if dry_run && changes { Status::Failure } else { Status::Success })
}

fn refuse(input: &Input) -> Ending {
    let (mut db, mut sources) = (Database::default(), Sources::default());
    let file = workspace::open(&mut db, input)?;
    sources.add(&db, file, Some(&input.name));
    let mut errors = db.analyse(file).diagnostics;
    errors.retain(|diagnostic| matches!(diagnostic.code, Code::Syntax | Code::LimitExceeded));
    errors.iter().for_each(|error| sources.add_those_of(&db, error));
    show_diagnostics(&mut output::stderr(), &sources, &errors)?;
    output::complain(&format!("{} has syntax errors, so it is left as it is", input.name));
    Ok(Status::Failure)
}
