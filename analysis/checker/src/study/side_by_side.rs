//! Answers the groups whose chains are small on several threads at once.
//!
//! The solvers keep a small chain to one thread, so only this uses the others. Each group starts
//! from no guess, and so its answer does not depend on which thread had which before.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use stoklaim_markov::Guesses;
use stoklaim_model::Expr;

use super::{Bench, Group, Report};
use crate::Engine;
use crate::key::has_expr;
use crate::machine::Machine;
use crate::reweigh::{Donor, SMALL_CHAIN};

/// Deep models recurse deeply, and rayon's threads need not have the stack for that.
const STACK_SIZE: usize = 256 << 20;

impl Bench<'_> {
    /// No report for the groups that are left to be answered in turn. `tell` gets the number of
    /// cases begun.
    pub(super) fn small_ones_side_by_side(
        &self,
        groups: &[Group],
        base: Option<Donor>,
        tell: &(dyn Fn(usize) + Sync),
    ) -> Vec<Option<Report>> {
        let reports: Vec<_> = groups.iter().map(|_| Mutex::new(None)).collect();
        if groups.len() > 1 && self.settings.engine == Engine::Numeric {
            let base = base.filter(|donor| donor.space.states() <= SMALL_CHAIN);
            let is_large: Vec<AtomicBool> =
                (0..=groups[groups.len() - 1].family).map(|_| false.into()).collect();
            let (next, begun) = (AtomicUsize::new(0), AtomicUsize::new(0));
            on_all_threads(groups.len(), || {
                let mut last = None;
                while let index = next.fetch_add(1, Relaxed)
                    && let Some(group) = groups.get(index)
                {
                    if is_large[group.family].load(Relaxed) {
                        continue;
                    }
                    let size = group.members.len();
                    let begin = || tell(begun.fetch_add(size, Relaxed) + size);
                    let report = self.if_small(group, &mut last, base, begin);
                    is_large[group.family].fetch_or(report.is_none(), Relaxed);
                    *reports[index].lock().unwrap_or_else(PoisonError::into_inner) = report;
                }
            });
        }
        reports
            .into_iter()
            .map(|it| it.into_inner().unwrap_or_else(PoisonError::into_inner))
            .collect()
    }

    fn if_small(
        &self,
        group: &Group,
        last: &mut Option<Machine>,
        base: Option<Donor>,
        begin: impl FnOnce(),
    ) -> Option<Report> {
        let mut machine = match self.machine(group, self.folding(group), last.take(), base) {
            Ok(machine) => machine,
            Err(setback) => return Some(self.set_back(group, setback)),
        };
        let formula = self.cases[group.members[0]].formula;
        if has_expr(self.program, formula, |expr| matches!(expr, Expr::Query(..))) {
            let Machine { rules, whole, .. } = &mut machine;
            whole.explore(&mut **rules, SMALL_CHAIN, self.settings.max_states, self.budget).ok()?;
        }
        begin();
        let report = self.examine_variant(&mut machine, group, &mut Guesses::default());
        *last = machine.whole.space.is_complete().then_some(machine);
        Some(report)
    }
}

/// Runs `work` here, and on further threads up to the size of the pool or the number of `tasks`.
fn on_all_threads(tasks: usize, work: impl Fn() + Sync) {
    let span = tracing::Span::current();
    std::thread::scope(|scope| {
        for _ in 1..rayon::current_num_threads().min(tasks) {
            let builder = std::thread::Builder::new().stack_size(STACK_SIZE);
            if !has_room_for_a_stack()
                || builder.spawn_scoped(scope, || span.in_scope(&work)).is_err()
            {
                break;
            }
        }
        work();
    });
}

/// Under `ulimit -v`, stacks must not take the address space that the work needs.
fn has_room_for_a_stack() -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = probe.try_reserve_exact(4 * STACK_SIZE).is_ok();
    // Or else the compiler may drop the reservation, and take it to have succeeded.
    std::hint::black_box(&probe);
    fits
}
