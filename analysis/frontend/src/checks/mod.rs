//! The checks that look across declarations. They need no spans, so an edit to layout or to a
//! comment runs none of them again.
//!
//! Sorts, unguarded recursion and cyclic definitions are fixed points over the whole model. Each is
//! a query that reads only a small [summary](Summaries) of each declaration, and so is spared by
//! the edits that leave those equal. The others evaluate constants, or compare one declaration with
//! those that it names, in one pass over the draft.

mod cooperation;
mod cyclic_definition;
mod frozen_argument;
mod functional_rate;
mod graph;
mod idle_sweep;
mod invalid_value;
mod layout;
mod never_matches;
mod sequential_choice;
mod sorts;
mod unfolded_atom;
mod unguarded_recursion;
mod weights;

use std::collections::BTreeSet;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use stoklaim_model::{Calculus, Owner, Program, Term};

pub(crate) use self::sorts::evident_sort;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Declarations, Draft, Finding};
use crate::link::linked;
use crate::lower::Definition;
use crate::scope::scope;

/// What the whole-model analyses need to know of one declaration.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Summaries {
    needs: Arc<cyclic_definition::Needs>,
    start: Arc<unguarded_recursion::Start>,
    demands: Arc<sorts::Demands>,
}

impl Summaries {
    pub fn of(definition: &Definition) -> Summaries {
        Summaries {
            needs: Arc::new(cyclic_definition::Needs::of(definition)),
            start: Arc::new(unguarded_recursion::Start::of(definition)),
            demands: Arc::new(sorts::Demands::of(definition)),
        }
    }
}

/// One kind of summary, by the number of the owner.
fn summaries<T: Default>(
    db: &dyn Db,
    request: Request,
    kind: impl Fn(&Summaries) -> &Arc<T>,
) -> Vec<Arc<T>> {
    let scope = scope(db, request);
    let linked = linked(db, request);
    let summary = |owner| Some(kind(&linked[scope.entry(owner)?.code].summaries).clone());
    scope.numbering.owners().map(|owner| summary(owner).unwrap_or_default()).collect()
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Checked {
    /// The draft with its sorts inferred and `<*>` spelled out.
    pub program: Arc<Program>,
    /// As in the draft.
    pub broken: BTreeSet<Owner>,
    pub findings: Vec<Finding>,
    /// In PEPA, the actions that the system equation may perform and does not hide.
    pub visible_actions: Option<FixedBitSet>,
}

#[salsa::tracked(no_eq)]
pub(crate) fn check<'db>(db: &'db dyn Db, request: Request<'db>) -> Checked {
    let dependencies = cyclic_definition::dependencies(db, request);
    let sorts = sorts::infer_sorts(db, request);
    let mut draft = Draft::new(scope(db, request), linked(db, request), &sorts.inferred);
    let program = &draft.program;

    let mut findings = dependencies.findings.clone();
    findings.extend_from_slice(unguarded_recursion::find_recursion(db, request));
    frozen_argument::check(program, &dependencies.graph, &mut findings);
    unfolded_atom::check(program, &mut findings);
    findings.extend(sorts.conflicts.iter().map(|conflict| conflict.finding(program)));
    let mut values = invalid_value::check(&draft, &dependencies.graph, &mut findings);
    let sites = layout::check(program, &mut values, &mut findings);
    idle_sweep::check(&draft, &mut values, &mut findings);
    never_matches::check(program, &sites, &mut values, &mut findings);

    let mut visible_actions = None;
    match program.system.calculus {
        Calculus::StoKlaim => weights::check(program, &mut values, &mut findings),
        Calculus::PKlaim => {}
        Calculus::StoCcs => sequential_choice::check(program, &mut findings),
        Calculus::Pepa => {
            functional_rate::check(program, &mut findings);
            let alphabets = cooperation::check(&draft, &mut values, &mut findings);
            visible_actions = Some(alphabets.visible);
            for ((owner, term), actions) in alphabets.wildcards {
                let terms = Arc::make_mut(&mut draft.program.body_mut(owner).terms);
                if let Term::Cooperation(_, shared, _) = &mut terms[term.index()] {
                    *shared = actions;
                }
            }
        }
    }
    Checked { program: Arc::new(draft.program), broken: draft.broken, findings, visible_actions }
}
