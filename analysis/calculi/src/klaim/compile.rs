//! Works out the moves of a thread.
//!
//! A step goes through its actions, its guard, its rate and its continuation, in that order, so
//! that a mistake in one counts only where those before it let the step happen. Wherever the next
//! part depends on the state, the step is suspended as an open move, and resumed for each partner.

use std::sync::Arc;

use stoklaim_model::{
    Code, EnvironmentId, Evaluated, Evaluator, ExprId, Frame, Origin, Owner, Program, RunError,
    TermId, Verb,
};

use super::Klaim;
use super::items::{PlaceId, Timer};
use super::ledger::Ledger;
use super::moves::{Move, Moves, OpenMove, Wants, append};
use crate::census::Census;
use crate::state::normalise;
use crate::threads::{Branch, BranchVisitor, Setting, Surroundings, Thread, Threads};
use crate::{Act, Change, Item, LabelId, draw, stop_behind};

/// The thread that moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    pub item: Item,
    pub place: PlaceId,
}

/// A step that is worked out in part.
#[derive(Clone, Default)]
pub(super) struct Partial {
    /// How many of its actions are done, and their label.
    pub done: usize,
    pub label: Option<LabelId>,
    pub ledger: Ledger,
    /// The guard and the rate, for as long as they are not known.
    pub guard: Option<ExprId>,
    pub rate: Option<ExprId>,
    /// The product of the rate, once it is known, and of the probabilities of the choices so far.
    pub factor: f64,
    /// The counts in the state that the guard and the rate have been compiled for.
    pub counts: Vec<(Census, f64)>,
    /// Set if all that happens is that a timer moves on to this.
    pub passing: Option<Timer>,
    /// What went wrong in an action. A false guard or a rate of 0 still excuses it.
    pub mistake: Option<Box<RunError>>,
}

/// All that it takes to go on with a step.
pub(super) struct Suspended {
    mover: Mover,
    owner: Owner,
    term: TermId,
    frame: Frame,
    setting: Setting,
    siblings: Vec<Thread>,
    pub step: Partial,
}

impl Suspended {
    pub(super) fn origin(&self) -> Origin {
        Origin::Term(self.owner, self.term)
    }
}

/// Adds the moves of one thread to the table.
pub(super) struct Compiler<'a> {
    pub net: &'a mut Klaim,
    pub mover: Mover,
    /// How many `erlang` prefixes of the thread have been visited.
    pub timers: u32,
}

impl BranchVisitor for Compiler<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.net.world.evaluator
    }

    fn visit(&mut self, mut branch: Branch) -> Evaluated<()> {
        self.net.world.pace(1, branch.code.at_term(branch.term))?;
        let Some(pace) = self.foresee(&mut branch) else { return Ok(()) };
        // A delay is most of what a model with counters does, and has no target or cargo to work
        // out.
        if let Some(rate) = pace.fixed_rate()
            && branch.code.body.is_busy(branch.action)
            && branch.around.setting.closure.is_none()
        {
            let source = self.net.items.place(self.mover.place).site;
            let act = Act::Located { source, verb: Verb::Eval, target: source };
            let label = self.net.world.add_label(branch.code, branch.term, act, &[self.net.nil]);
            let delay = Move { label, rate, needs: 0..0, changes: 0..0, clears: 0..0 };
            return self.continue_after(&mut branch, delay, &[]);
        }
        let step = pace.begin();
        self.guarded(&mut branch, step, Self::advance)
    }
}

impl Compiler<'_> {
    #[inline]
    pub(super) fn environment(&mut self, branch: &Branch) -> EnvironmentId {
        let of_site = self.net.items.place(self.mover.place).environment;
        self.evaluator().overlay(branch.around.setting.closure, of_site)
    }

    /// Does `work`. If that fails, the failure waits for the guard and the rate, since
    /// `(out(6 / n)@s, 1 when n > 0)` is sound.
    fn guarded(
        &mut self,
        branch: &mut Branch,
        step: Partial,
        work: impl FnOnce(&mut Self, &mut Branch, Partial) -> Evaluated<()>,
    ) -> Evaluated<()> {
        let mark = self.net.table.mark();
        let Partial { guard, rate, factor, .. } = step;
        let has_actions_left = step.done < branch.action.parts().len();
        let Err(mistake) = work(self, branch, step) else { return Ok(()) };
        if !has_actions_left || stop_behind(&mistake).is_some() {
            return Err(mistake);
        }
        self.net.table.rewind(mark);
        let mistake = Some(mistake);
        let done = branch.action.parts().len();
        self.advance(branch, Partial { done, guard, rate, factor, mistake, ..Partial::default() })
    }

    /// Goes on with the next part of a step.
    pub(super) fn advance(&mut self, branch: &mut Branch, step: Partial) -> Evaluated<()> {
        if let Some(action) = branch.action.parts().get(step.done) {
            self.act(branch, step, action)
        } else if let Some(guard) = step.guard {
            self.guard(branch, step, guard)
        } else if let Some(rate) = step.rate {
            self.rate(branch, step, rate)
        } else {
            self.finish(branch, step)
        }
    }

    pub(super) fn suspend(
        &mut self,
        branch: &Branch,
        mut step: Partial,
        wants: Wants,
    ) -> Evaluated<()> {
        self.evaluator().spend(step.ledger.changes.len(), branch.code.at_term(branch.term))?;
        // They are checked before any partner is sought, so what follows need not repeat them.
        let needs = append(&mut self.net.table.needs, &std::mem::take(&mut step.ledger.needs));
        let rest = Arc::new(Suspended {
            mover: self.mover,
            owner: branch.code.owner,
            term: branch.term,
            frame: Frame::from_slice(branch.frame),
            setting: branch.around.setting,
            siblings: branch.around.siblings.to_vec(),
            step,
        });
        self.net.table.open.push(OpenMove { needs, wants, rest });
        Ok(())
    }

    fn resume(
        &mut self,
        branch: &mut Branch,
        mut step: Partial,
        wants: &Wants,
        partner: u32,
    ) -> Evaluated<()> {
        match wants {
            Wants::Tuple { site, template } => {
                return self.match_tuple(branch, step, *site, template, Item(partner));
            }
            Wants::Site { cargo, .. } => {
                return self.reach_created_site(branch, step, cargo, Item(partner));
            }
            Wants::FreshSite(name) => return self.create(branch, step, *name, partner),
            Wants::Count(census) => step.counts.push((census.clone(), f64::from(partner))),
            Wants::Guard(..) => step.guard = None,
            Wants::Rate(..) => step.rate = None,
        }
        self.advance(branch, step)
    }

    fn finish(&mut self, branch: &mut Branch, step: Partial) -> Evaluated<()> {
        let Partial { label, ledger, factor, passing, mistake, .. } = step;
        if let Some(mistake) = mistake {
            return Err(mistake);
        }
        let rate = factor * f64::from(self.phases(branch)?);
        let needs = append(&mut self.net.table.needs, &ledger.needs);
        if let Some(timer) = passing {
            let site = self.net.items.place(self.mover.place).site;
            let label = self.net.world.add_phase_label(branch.code, branch.term, site);
            let later = Change::add(self.net.items.with_timer(self.mover.item, timer));
            self.add_move(Move { label, rate, needs, changes: 0..0, clears: 0..0 }, &[later], &[]);
            return Ok(());
        }
        let label = label.expect("a step has an action");
        let clears = append(&mut self.net.table.clears, &ledger.clears);
        let found = Move { label, rate, needs, changes: 0..0, clears };
        self.continue_after(branch, found, &ledger.changes)
    }

    /// Adds a move for each way in which the thread may go on, after the `effects` of its actions.
    #[inline]
    fn continue_after(
        &mut self,
        branch: &mut Branch,
        found: Move,
        effects: &[Change],
    ) -> Evaluated<()> {
        let mut continuation = Threads::new();
        branch.continue_in(self.evaluator(), &mut continuation)?;
        if !self.net.has_draws {
            self.add_move(found, effects, &continuation);
            return Ok(());
        }
        let outcomes = draw::outcomes(self.evaluator(), branch.code.program, &continuation)?;
        for (threads, chance) in outcomes {
            let origin = branch.code.at_term(branch.term);
            self.evaluator().spend(effects.len() / 8, origin)?;
            let rate = draw::scale(found.rate, chance, origin)?;
            self.add_move(Move { rate, ..found.clone() }, effects, &threads);
        }
        Ok(())
    }

    /// Gives a move its changes: the `effects`, and `threads` in the place of the one that moves.
    #[inline]
    fn add_move(&mut self, found: Move, effects: &[Change], threads: &[Thread]) {
        let Klaim { table, items, .. } = &mut *self.net;
        let start = table.changes.len();
        table.changes.extend(effects.iter().copied());
        for thread in threads {
            table.changes.push(Change::add(items.thread(self.mover.place, *thread)));
        }
        table.changes.push(Change::remove(self.mover.item));
        normalise(&mut table.changes, start);
        table.closed.push(Move { changes: start as u32..table.changes.len() as u32, ..found });
    }
}

impl Klaim {
    pub(super) fn compile(
        &mut self,
        program: &Program,
        mover: Mover,
        thread: Thread,
    ) -> Evaluated<Moves> {
        let mark = self.table.mark();
        Compiler { net: self, mover, timers: 0 }.visit_thread(program, thread)?;
        Ok(self.table.since(mark))
    }

    /// Works out what an open move goes on to with one partner.
    pub(super) fn complete(
        &mut self,
        program: &Program,
        open: &OpenMove,
        partner: u32,
    ) -> Evaluated<Moves> {
        let Suspended { mover, owner, term, ref frame, setting, ref siblings, ref step } =
            *open.rest;
        let code = Code::new(program, owner);
        self.world.pace(1, code.at_term(term))?;
        self.world.evaluator.spend(1, code.at_term(term))?;
        let mut frame = frame.clone();
        let around = Surroundings { setting, branch_weight: 1.0, siblings };
        let mut branch = Branch::again(code, &mut frame, term, around)?;
        let mark = self.table.mark();
        let mut compiler = Compiler { net: self, mover, timers: 0 };
        compiler.guarded(&mut branch, step.clone(), |compiler, branch, step| {
            compiler.resume(branch, step, &open.wants, partner)
        })?;
        Ok(self.table.since(mark))
    }
}
