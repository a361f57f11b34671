//! The checks that need no spans. An edit that leaves the draft equal runs none of them again.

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

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use stoklaim_model::{Calculus, Program, Term};

pub(crate) use self::sorts::evident_sort;
use crate::Code;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Declarations, Draft, Finding};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Checked {
    /// The draft with its sorts inferred and `<*>` spelled out.
    pub program: Arc<Program>,
    pub findings: Vec<Finding>,
    /// In PEPA, the actions that the system equation may perform and does not hide.
    pub visible_actions: Option<FixedBitSet>,
}

/// Parts the draft from its spans, so that salsa can see when it has not changed.
#[salsa::tracked]
fn draft<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<Draft> {
    crate::lower::lower(db, request).draft.clone()
}

#[salsa::tracked(no_eq)]
pub(crate) fn check<'db>(db: &'db dyn Db, request: Request<'db>) -> Checked {
    let draft = draft(db, request);
    let (program, mut findings) = (&draft.program, Vec::new());
    let dependencies = cyclic_definition::dependencies(program);
    cyclic_definition::check(program, &dependencies, &mut findings);
    unguarded_recursion::check(program, &mut findings);
    frozen_argument::check(program, &dependencies, &mut findings);
    unfolded_atom::check(program, &mut findings);
    let sorts = sorts::infer(draft, &dependencies, &mut findings);
    let mut values = invalid_value::check(draft, &dependencies, &mut findings);
    let sites = layout::check(program, &mut values, &mut findings);
    // These evaluate too, and would take as long to reach the same limit.
    if findings.iter().all(|finding| finding.code != Code::LimitExceeded) {
        idle_sweep::check(draft, &mut values, &mut findings);
        never_matches::check(program, &sites, &mut values, &mut findings);
    }

    let mut visible_actions = None;
    let mut complete = program.clone();
    for ((owner, variable), sort) in sorts {
        complete.body_mut(owner).variables[variable.index()].sort = Some(sort);
    }
    match program.system.calculus {
        Calculus::StoKlaim => weights::check(program, &mut values, &mut findings),
        Calculus::PKlaim => {}
        Calculus::StoCcs => sequential_choice::check(program, &mut findings),
        Calculus::Pepa => {
            functional_rate::check(program, &mut findings);
            let alphabets = cooperation::check(draft, &mut values, &mut findings);
            visible_actions = Some(alphabets.visible);
            for ((owner, term), actions) in alphabets.wildcards {
                if let Term::Cooperation(_, shared, _) =
                    &mut Arc::make_mut(&mut complete.body_mut(owner).terms)[term.index()]
                {
                    *shared = actions;
                }
            }
        }
    }
    Checked { program: Arc::new(complete), findings, visible_actions }
}
