//! The checks that look across declarations. They need no spans, so an edit to layout or to a
//! comment runs none of them again.
//!
//! Sorts, unguarded recursion and cyclic definitions are fixed points over the whole model. Each is
//! a query that reads only a small [summary](Summaries) of each declaration, and so is spared by
//! the edits that leave those equal. The others evaluate constants, or compare one declaration with
//! those that it names. They run on the draft, and visit the declarations that its [`Facts`] list.

mod cooperation;
mod cyclic_definition;
mod facts;
mod frozen_argument;
mod functional_rate;
mod graph;
mod idle_sweep;
mod invalid_value;
mod layout;
mod misplaced_question;
mod never_matches;
mod sequential_choice;
mod sorts;
mod unfolded_atom;
mod unguarded_recursion;
mod weights;

use std::collections::BTreeSet;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;
use stoklaim_model::{Calculus, ConstantId, Owner, Program, Term};

pub(crate) use self::facts::Facts;
pub(crate) use self::sorts::evident_sort;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Declarations, Draft, Finding, Numbering};
use crate::link::{linked, linked_blocks};
use crate::lower::Definition;
use crate::scope::lookup::Defined;
use crate::scope::scope;

/// What the whole-model analyses need to know of the declarations of one block. Those of which
/// there is nothing to tell are left out.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Summaries {
    needs: Summary<cyclic_definition::Needs>,
    starts: Summary<unguarded_recursion::Start>,
    demands: Summary<sorts::Demands>,
    /// The rates, unless they have a syntax error.
    rates: Summary<()>,
}

type Summary<T> = Arc<Vec<(Owner, T)>>;

impl Summaries {
    /// `rates` are those of the constants in its code that are rates.
    pub fn add(&mut self, defined: &Defined, code: &Definition, rates: &FxHashSet<ConstantId>) {
        fn add<T: Default + PartialEq>(summary: &mut Summary<T>, owner: Owner, told: T) {
            if told != T::default() {
                unshared(summary).push((owner, told));
            }
        }
        let owner = defined.owner;
        add(&mut self.needs, owner, cyclic_definition::Needs::of(code));
        add(&mut self.starts, owner, unguarded_recursion::Start::of(code));
        add(&mut self.demands, owner, sorts::Demands::of(code, defined.is_rate, rates));
        if defined.is_rate && !code.is_garbled {
            unshared(&mut self.rates).push((owner, ()));
        }
    }
}

fn unshared<T>(summary: &mut Summary<T>) -> &mut Vec<(Owner, T)> {
    Arc::get_mut(summary).expect("a summary is shared only once it is complete")
}

/// One kind of summary, for each block.
fn summaries<T>(
    db: &dyn Db,
    request: Request,
    kind: impl Fn(&Summaries) -> &Summary<T>,
) -> Vec<Summary<T>> {
    linked_blocks(db, request).map(|block| kind(&block.summaries).clone()).collect()
}

/// What the summaries tell of each owner, by its number.
fn by_number<'a, T>(
    numbering: Numbering,
    summaries: &'a [Summary<T>],
    nothing: &'a T,
) -> Vec<&'a T> {
    let mut told = vec![nothing; numbering.count()];
    for (owner, summary) in summaries.iter().flat_map(|block| block.iter()) {
        told[numbering.number(*owner)] = summary;
    }
    told
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Checked {
    /// The draft with its sorts inferred and `<*>` spelled out.
    pub program: Arc<Program>,
    /// As in the draft.
    pub broken: BTreeSet<Owner>,
    pub facts: Facts,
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
    let facts = Facts::merge(linked_blocks(db, request).map(|block| &block.facts));

    let mut findings = dependencies.findings.clone();
    findings.extend_from_slice(unguarded_recursion::find_recursion(db, request));
    frozen_argument::check(program, &dependencies.graph, &mut findings);
    misplaced_question::check(program, &dependencies.graph, &mut findings);
    unfolded_atom::check(program, &facts, &mut findings);
    findings.extend(sorts.conflicts.iter().map(|conflict| conflict.finding(program)));
    let mut values = invalid_value::check(&draft, &facts, &dependencies.graph, &mut findings);
    let sites = layout::check(program, &mut values, &mut findings);
    idle_sweep::check(&draft, &mut values, &mut findings);
    never_matches::check(program, &facts, &sites, &mut values, &mut findings);

    let mut visible_actions = None;
    match program.system.calculus {
        Calculus::StoKlaim if facts.has_weights => {
            weights::check(program, &mut values, &mut findings)
        }
        Calculus::StoKlaim | Calculus::PKlaim => {}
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
    Checked {
        program: Arc::new(draft.program),
        broken: draft.broken,
        facts,
        findings,
        visible_actions,
    }
}
