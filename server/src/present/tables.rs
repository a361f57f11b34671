//! Sweeps and measures as tables.

use std::fmt;

use serde::Serialize;
use stoklaim_checker::{Answer, Coordinate, LongRun, Measures, Point};

use super::answers::written;
use super::{Assurance, answer};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Table {
    pub title: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// The heading and the rows in aligned columns, without the title.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || std::iter::once(&self.columns).chain(&self.rows);
        let width = |column: usize| {
            lines().map(|cells| cells[column].chars().count()).max().unwrap_or(0).min(80)
        };
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        lines().try_for_each(|cells| {
            let line: String = cells
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("{cell:width$}  "))
                .collect();
            writeln!(f, "{}", line.trim_end())
        })
    }
}

pub(super) fn coordinate(coordinate: &Coordinate) -> String {
    match coordinate {
        Coordinate::Number(value) => written(*value),
        Coordinate::Text(text) => text.clone(),
    }
}

pub fn sweep_table(
    name: &str,
    variables: &[String],
    points: &[Point],
    assurance: Assurance,
) -> Table {
    let row = |point: &Point| {
        point.at.iter().map(coordinate).chain([answer(&point.answer, assurance)]).collect()
    };
    Table {
        title: name.to_owned(),
        columns: variables.iter().cloned().chain([name.to_owned()]).collect(),
        rows: points.iter().map(row).collect(),
    }
}

/// Each kind of measure, by its name.
pub fn measure_groups(measures: &Measures) -> [(&'static str, &[(String, Answer)]); 3] {
    [
        ("throughput", &measures.throughputs),
        ("utilisation", &measures.utilisations),
        ("population", &measures.populations),
    ]
}

/// Why the first of them that is short of its precision is so.
pub fn measure_shortfall(long_run: &LongRun) -> Option<&str> {
    let rows = measure_groups(&long_run.measures).into_iter().flat_map(|(_, rows)| rows);
    let deadlock = long_run.deadlock.iter().map(|it| &it.probability);
    rows.map(|(_, answer)| answer).chain(deadlock).find_map(|answer| answer.error.as_deref())
}

pub fn measure_tables(measures: &Measures) -> Vec<Table> {
    let headings =
        [("Throughputs", "action"), ("Utilisations", "state"), ("Mean populations", "state")];
    let tables = measure_groups(measures).into_iter().zip(headings).map(
        |((measure, rows), (title, subject))| Table {
            title: title.to_owned(),
            columns: vec![subject.to_owned(), measure.to_owned()],
            rows: rows
                .iter()
                .map(|(name, result)| vec![name.clone(), answer(result, Assurance::OF_MEASURES)])
                .collect(),
        },
    );
    tables.collect()
}
