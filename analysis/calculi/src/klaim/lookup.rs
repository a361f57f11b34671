//! Finds the steps of a state, by walking each thread's tree of moves with the partners that the
//! state has. [`Klaim::grow`] walks it in the same way, and adds the parts that are missing.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{Evaluated, Number, Program, RunError};

use super::Klaim;
use super::compile::Mover;
use super::items::{Content, Place, PlaceId};
use super::moves::{Move, Moves, OpenMove, Wants, slice};
use crate::state::copies_of;
use crate::steps::Obstacle;
use crate::{Change, Entry, Item, Steps};

/// A state, or as much of one as has been needed so far.
pub(super) trait View {
    /// Takes in all that some moves look at, but not what those after them do.
    fn widen(&mut self, net: &Klaim, moves: &Moves);

    fn state(&self) -> &[Entry];
}

impl View for &[Entry] {
    fn widen(&mut self, _: &Klaim, _: &Moves) {}

    fn state(&self) -> &[Entry] {
        self
    }
}

impl Klaim {
    /// Works out all that the threads among some `movers` of a state need.
    pub(super) fn prepare_threads(
        &mut self,
        movers: &[Entry],
        mut state: &[Entry],
    ) -> Evaluated<()> {
        self.table.make_room(self.items.count());
        let program = self.world.program.clone();
        for entry in movers {
            let moves = self.moves_of(&program, entry.item)?;
            self.grow(&program, &moves, &mut state)?;
        }
        Ok(())
    }

    /// They are worked out if they have not been. Anything but a thread has none.
    #[inline]
    pub(super) fn moves_of(&mut self, program: &Program, item: Item) -> Evaluated<Moves> {
        const NONE: Moves = Moves { closed: 0..0, open: 0..0 };
        let Some((place, thread)) = self.thread(item) else { return Ok(NONE) };
        if let Some(known) = self.table.of(item) {
            return Ok(known.clone());
        }
        let moves = if self.items.place(place).rate == Some(Number(0.0)) {
            NONE
        } else {
            self.compile(program, Mover { item, place }, thread)?
        };
        self.table.add_thread(item, moves.clone());
        Ok(moves)
    }

    /// Appends the steps of the threads among some `movers` of a state, and tells `done` where each
    /// thread's end. In pKLAIM, the movers must have all the threads of their sites.
    #[inline(always)]
    pub(super) fn steps_of_threads(
        &self,
        movers: &[Entry],
        state: &[Entry],
        steps: &mut Steps,
        mut done: impl FnMut(Item, usize),
    ) -> Result<(), Obstacle> {
        let mut sharing = SmallVec::<[(PlaceId, usize); 16]>::new();
        for entry in movers {
            let Content::Thread { place, .. } = self.items.content(entry.item) else { continue };
            let moves = self.table.of(entry.item).ok_or(Obstacle::Unprepared)?;
            self.add_steps(moves, entry.item, f64::from(entry.copies), state, steps)?;
            done(entry.item, steps.list.len());
            if self.shares_rates {
                sharing.push((place, steps.list.len()));
            }
        }
        if self.shares_rates {
            self.share_rates(&sharing, steps)?;
        }
        Ok(())
    }

    /// Visits each partner that an open move has in a state, with the factor that it gives the
    /// rate.
    #[inline]
    fn partners<E: From<Box<RunError>>>(
        &self,
        open: &OpenMove,
        state: &[Entry],
        mut visit: impl FnMut(u32, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        if !self.table.are_met(&open.needs, state) {
            return Ok(());
        }
        let step = &open.rest.step;
        // A timing that fails after an action has failed most likely lacks that action's binders.
        let blame = |error| step.mistake.clone().unwrap_or(error);
        match &open.wants {
            Wants::Tuple { site: wanted, .. } => {
                let is_there = |item: Item| matches!(self.items.content(item), Content::Tuple { site, .. } if site == *wanted);
                let is_first = step.done == 0;
                for &entry in state {
                    if is_there(entry.item) && (is_first || step.ledger.leaves(self, entry)) {
                        let share = if self.shares_rates { f64::from(entry.copies) } else { 1.0 };
                        visit(entry.item.0, share)?;
                    }
                }
                for item in step.ledger.new_tuples(self) {
                    if is_there(item) && copies_of(state, item) == 0 {
                        visit(item.0, 1.0)?;
                    }
                }
                Ok(())
            }
            Wants::Site { site, .. } => {
                self.created_site(state, *site).map_or(Ok(()), |(item, _)| visit(item.0, 1.0))
            }
            Wants::FreshSite(name) => {
                let created = self.created_sites(state).map(|(_, place)| place);
                visit(self.last_ordinal(*name, created), 1.0)
            }
            Wants::Count(census) => visit(census.count(self, state) as u32, 1.0),
            Wants::Guard(guard, origin) => {
                let holds = guard.holds(self, state, *origin).map_err(blame)?;
                if holds { visit(0, 1.0) } else { Ok(()) }
            }
            Wants::Rate(rate, origin) => {
                let rate = rate.number(self, state, *origin).map_err(blame)?;
                let rate = RunError::check_rate(rate, *origin, "rate").map_err(blame)?;
                if rate > 0.0 { visit(0, rate) } else { Ok(()) }
            }
        }
    }

    /// Completes the open moves among `moves`, and those that they lead to, for this state.
    pub(super) fn grow(
        &mut self,
        program: &Program,
        moves: &Moves,
        view: &mut impl View,
    ) -> Evaluated<()> {
        view.widen(self, moves);
        for index in moves.open.clone() {
            let state = view.state();
            let origin = self.table.open[index as usize].rest.origin();
            self.world.pace(1 + state.len() / 32, origin)?;
            let mut partners = SmallVec::<[u32; 8]>::new();
            self.partners(
                &self.table.open[index as usize],
                state,
                |partner, _| -> Evaluated<()> {
                    partners.push(partner);
                    Ok(())
                },
            )?;
            for partner in partners {
                let outcome = match self.table.outcomes.get(&(index, partner)) {
                    Some(known) => known.clone(),
                    None => {
                        let open = self.table.open[index as usize].clone();
                        let outcome = self.complete(program, &open, partner)?;
                        self.table.outcomes.insert((index, partner), outcome.clone());
                        outcome
                    }
                };
                self.grow(program, &outcome, view)?;
            }
        }
        Ok(())
    }

    /// Adds the steps that some moves of the thread `mover` give, with their rates times `factor`.
    #[inline(always)]
    fn add_steps(
        &self,
        moves: &Moves,
        mover: Item,
        factor: f64,
        state: &[Entry],
        steps: &mut Steps,
    ) -> Result<(), Obstacle> {
        for found in slice(&self.table.closed, &moves.closed) {
            if !self.table.are_met(&found.needs, state) {
                continue;
            }
            if found.clears.is_empty() {
                let changes = slice(&self.table.changes, &found.changes);
                steps.push(found.label, found.rate * factor, changes);
            } else {
                steps.pace(8 * state.len(), &self.world, || {
                    self.world.label(found.label).0.origin
                })?;
                self.add_clearing_step(found, mover, factor, state, steps);
            }
        }
        for open in moves.open.clone() {
            self.add_open_steps(open, mover, factor, state, steps)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn add_clearing_step(
        &self,
        found: &Move,
        mover: Item,
        factor: f64,
        state: &[Entry],
        steps: &mut Steps,
    ) {
        let clears = slice(&self.table.clears, &found.clears);
        steps.push_with(found.label, found.rate * factor, |changes| {
            changes.extend_from_slice(slice(&self.table.changes, &found.changes));
            for entry in state {
                if clears.iter().any(|census| census.covers(self, entry.item)) {
                    // The thread that acts is not killed; the move's own changes replace it.
                    let removed = entry.copies - u32::from(entry.item == mover);
                    let change = Change { item: entry.item, by: -(removed as i32) };
                    changes.extend((removed > 0).then_some(change));
                }
            }
        });
    }

    fn add_open_steps(
        &self,
        index: u32,
        mover: Item,
        factor: f64,
        state: &[Entry],
        steps: &mut Steps,
    ) -> Result<(), Obstacle> {
        let open = &self.table.open[index as usize];
        steps.pace(state.len(), &self.world, || open.rest.origin())?;
        let first = steps.list.len();
        let is_phase = open.rest.step.passing.is_some();
        let mut matching = 0.0;
        self.partners(open, state, |partner, share| {
            let before = steps.list.len();
            // A phase passes no faster for several matches.
            if is_phase && before > first {
                return Ok(());
            }
            let outcome = self.table.outcomes.get(&(index, partner)).ok_or(Obstacle::Unprepared)?;
            self.add_steps(outcome, mover, factor * share, state, steps)?;
            if steps.list.len() > before {
                matching += share;
            }
            Ok::<_, Obstacle>(())
        })?;
        // pKLAIM picks uniformly among the matching tuples.
        if self.shares_rates {
            steps.list[first..].iter_mut().for_each(|step| step.rate /= matching);
        }
        Ok(())
    }

    /// Turns the weights of the steps into shares of their sites' rates. Each thread comes with the
    /// end of its steps.
    fn share_rates(&self, threads: &[(PlaceId, usize)], steps: &mut Steps) -> Evaluated<()> {
        let starts = [0].into_iter().chain(threads.iter().map(|&(_, end)| end));
        let spans =
            || threads.iter().zip(starts.clone()).map(|(&(place, end), start)| (place, start..end));
        let mut totals = FxHashMap::<PlaceId, f64>::default();
        for (place, span) in spans() {
            *totals.entry(place).or_default() +=
                steps.list[span].iter().map(|step| step.rate).sum::<f64>();
        }
        for (place, span) in spans() {
            let Place { site, rate, .. } = *self.items.place(place);
            for step in &mut steps.list[span] {
                let origin = self.world.label(step.label).0.origin;
                let rate = rate
                    .ok_or_else(|| RunError::missing_site_rate(&self.world.show(site), origin))?;
                step.rate = rate.0 * (step.rate / totals[&place]);
            }
        }
        Ok(())
    }
}
