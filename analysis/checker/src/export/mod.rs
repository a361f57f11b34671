//! Writes the chain for other tools.

mod dot;
mod drn;
mod explicit;
mod jani;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use stoklaim_markov::{Budget, Chain, StateSet};
use stoklaim_model::{FormulaId, FormulaKind, Number};

use crate::key::has_inquiry;
use crate::machine::Machine;
use crate::solve::{Solved, Solver, lump};
use crate::view::view;
use crate::{Limit, Refusal, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Dot,
    /// PRISM's explicit files.
    Prism,
    Mrmc,
    /// Storm's direct encoding.
    Drn,
    Jani,
}

impl Format {
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Format::Dot => &["dot"],
            Format::Prism => &["tra", "lab", "sta"],
            Format::Mrmc => &["tra", "lab"],
            Format::Drn => &["drn"],
            Format::Jani => &["jani"],
        }
    }
}

/// The labels that every export has. The initial state is the first.
const OWN_LABELS: [&str; 2] = ["init", "deadlock"];

/// A chain as it is written.
struct Exported<'a> {
    machine: &'a Machine,
    chain: &'a Chain,
    /// The state of the machine that stands for each state of a quotient.
    members: Option<&'a [u32]>,
    labels: Vec<(String, StateSet)>,
    budget: &'a Budget,
}

impl Exported<'_> {
    /// Ends with an error when the budget does.
    fn states(&self) -> impl Iterator<Item = io::Result<u32>> {
        (0..self.chain.states() as u32).map(|state| match state % 256 {
            0 => self.budget.check().map(|()| state).map_err(io::Error::other),
            _ => Ok(state),
        })
    }

    /// The total rate to each target, in the order of the targets.
    fn row(&self, state: u32) -> Vec<(u32, Number)> {
        let mut rates = BTreeMap::<u32, f64>::new();
        self.chain
            .row(state)
            .iter()
            .for_each(|edge| *rates.entry(edge.target).or_default() += self.chain.rate(edge.kind));
        rates.into_iter().map(|(target, rate)| (target, Number(rate))).collect()
    }

    fn transitions(&self) -> io::Result<usize> {
        self.states().map(|state| Ok(self.row(state?).len())).sum()
    }

    /// The labels of a state, by number and name.
    fn labels_of(&self, state: u32) -> impl Iterator<Item = (usize, &str)> {
        let labels = self
            .labels
            .iter()
            .enumerate()
            .filter(move |(_, (_, states))| states.contains(state as usize));
        labels.map(|(number, (name, _))| (number, name.as_str()))
    }

    fn show(&self, state: u32) -> String {
        let state = self.members.map_or(state, |members| members[state as usize]);
        view(&*self.machine.rules, &self.machine.whole.space.state(state)).to_string()
    }
}

/// A name that every tool reads: ASCII letters, digits and `_`, with no digit first, and different
/// from those taken.
fn identifier(name: &str, taken: &[(String, StateSet)]) -> String {
    let escape = |letter: char| {
        if letter.is_ascii_alphanumeric() || letter == '_' {
            letter.to_string()
        } else {
            format!("_u{:04x}", u32::from(letter))
        }
    };
    let mut name: String = name.chars().map(escape).collect();
    if name.starts_with(|letter: char| letter.is_ascii_digit()) {
        name.insert(0, '_');
    }
    while OWN_LABELS.contains(&name.as_str()) || taken.iter().any(|(other, _)| *other == name) {
        name.push('_');
    }
    name
}

/// Where each formula of the file that is a condition holds, and where it is undecided if it is
/// anywhere.
fn formula_labels(solver: &mut Solver) -> Solved<Vec<(String, StateSet)>> {
    let (program, mut labels) = (solver.rules.world().program.clone(), Vec::new());
    for (id, formula) in (0..).zip(&program.formulas) {
        let is_sweep = matches!(formula.kind, FormulaKind::Sweep { .. });
        if !formula.reported || is_sweep || has_inquiry(&program, FormulaId(id)) {
            continue;
        }
        let node = solver.plan.compile(solver.rules, (FormulaId(id), formula.value), &[], &[]);
        let marks = solver.with_whole(|solver, region| {
            solver.plan.is_condition(node).then(|| solver.marks(region, node))
        });
        let Some(marks) = marks.flatten().transpose()? else { continue };
        let undecided: StateSet = marks.may.difference(&marks.must).collect();
        labels.push((identifier(&formula.name, &labels), marks.must));
        if !undecided.is_clear() {
            labels.push((identifier(&format!("{}_undecided", formula.name), &labels), undecided));
        }
    }
    Ok(labels)
}

/// The chain must be complete.
pub(crate) fn export(
    machine: &mut Machine,
    format: Format,
    open: &mut dyn FnMut(&str) -> io::Result<Box<dyn Write>>,
    settings: &Settings,
    budget: &Budget,
) -> Result<(), Refusal> {
    let found = formula_labels(&mut Solver::new(machine.ground(), settings, budget));
    let mut labels = found.map_err(|failure| machine.ground().refusal(failure))?;
    let (machine, space) = (&*machine, &machine.whole.space);
    let holds_in =
        |state| labels.iter().map(|(_, states)| states.contains(state)).collect::<Vec<_>>();
    let action = |kind| machine.rules.world().show_label(space.label(kind as u32));
    // Only dot shows actions. The other formats have states and rates alone, and so allow a smaller
    // quotient.
    let quotient = settings.minimise.then(|| {
        lump(space.chain(), holds_in, |kind| (format == Format::Dot).then(|| action(kind)), budget)
    });
    let quotient = quotient.transpose().map_err(Limit::from)?;
    let smaller = quotient.as_ref().map(|quotient| quotient.chain(space.chain()));
    let chain = smaller.as_ref().unwrap_or(space.chain());
    if let Some(quotient) = &quotient {
        labels.iter_mut().for_each(|(_, states)| *states = quotient.set(states));
    }
    let deadlocks =
        (0..chain.states()).filter(|&state| chain.row(state as u32).is_empty()).collect();
    labels.splice(
        0..0,
        OWN_LABELS.map(str::to_owned).into_iter().zip([StateSet::from_iter([0]), deadlocks]),
    );
    let exported = Exported {
        machine,
        chain,
        members: quotient.as_ref().map(|quotient| &quotient.members[..]),
        labels,
        budget,
    };
    budget.set_phase("writing");
    tracing::info!("writing {} states", chain.states());
    for &extension in format.extensions() {
        let written = open(extension).and_then(|file| {
            let out = &mut BufWriter::new(file);
            match format {
                Format::Dot => dot::write(&exported, out),
                Format::Prism => explicit::write_prism(&exported, extension, out),
                Format::Mrmc => explicit::write_mrmc(&exported, extension, out),
                Format::Drn => drn::write(&exported, out),
                Format::Jani => jani::write(&exported, out),
            }?;
            out.flush()
        });
        written.map_err(|error| match budget.check() {
            Err(stop) => Limit::from(stop).into(),
            Ok(()) => Refusal::from(format!("cannot write the .{extension} file: {error}")),
        })?;
    }
    Ok(())
}
