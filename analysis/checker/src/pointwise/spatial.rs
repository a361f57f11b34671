//! Consumption, production, and what ranges over the matches of an atom.

use std::convert::Infallible;

use smallvec::SmallVec;
use stoklaim_calculi::{Change, Entry, Item, State, Thing, apply};
use stoklaim_model::{InstanceId, RunError, SiteId, Sort};

use super::{Cursor, Read, Reader, Sum, Tally};
use crate::plan::{AtomId, Hit, Hits, NodeId, ProductionId};
use crate::reading::Reading;

impl Reader<'_, '_> {
    /// Visits each match of an atom, with the item that it would take from and its number of
    /// copies, until `visit` says that it has seen enough.
    #[inline]
    fn any_hit<E>(
        &mut self,
        atom: AtomId,
        at: Cursor,
        mut visit: impl FnMut(&mut Self, Hit, Option<Item>, u32) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let mut visit_all = |this: &mut Self, hits: Hits, item: Option<Item>, copies: u32| {
            if let (Hits::OF_SPREAD_THREAD, Some(head)) = (hits, item) {
                let hit = this.plan.spread_hit(this.rules, atom, head, at.entries);
                return hit.map_or(Ok(false), |hit| visit(this, hit, item, copies));
            }
            let mut index = 0;
            while let Some(hit) = this.plan.hit(hits, index) {
                if visit(this, hit, item, copies)? {
                    return Ok(true);
                }
                index += 1;
            }
            Ok(false)
        };
        let takes = !self.plan.atom(atom).is_of_site();
        if !takes {
            let hits = self.plan.site_hits(self.rules, atom);
            if visit_all(self, hits, None, 1)? {
                return Ok(true);
            }
        }
        for entry in at.entries {
            let hits = self.plan.item_hits(self.rules, atom, entry.item);
            if !hits.is_empty() && visit_all(self, hits, takes.then_some(entry.item), entry.copies)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn consume(&mut self, atom: AtomId, at: Cursor) -> Read<Option<bool>> {
        let (mut tally, is_single) = (Tally::new(true), self.plan.atom(atom).companions.is_empty());
        let is_settled = self.any_hit(atom, at, |this, hit, item, _| {
            let verdict = match item.filter(|_| !is_single || this.plan.known(hit.rest).is_none()) {
                None => this.truth(hit.rest, at),
                Some(item) => this.with_state(|this, rest| {
                    this.take(at.entries, item, hit.occupant as usize, rest);
                    this.consume_companions(atom, 0, hit, rest)
                }),
            };
            tally.add(verdict)
        })?;
        tally.finish(is_settled)
    }

    /// Whether an atom's companions from `index` on can be taken so that the rest of its formula
    /// holds. Threads that match alike may differ in their timers or closures, so each is tried.
    fn consume_companions(
        &mut self,
        atom: AtomId,
        mut index: usize,
        hit: Hit,
        state: &mut State,
    ) -> Read<Option<bool>> {
        while let Some(&wanted) = self.plan.atom(atom).companions.get(index) {
            index += 1;
            let found = self.find(state, wanted, hit.site);
            match found[..] {
                [] => return Ok(Some(false)),
                [(item, occupant), ..]
                    if found.len() == 1 || self.plan.known(hit.rest).is_some() =>
                {
                    self.take_in_place(state, item, occupant)
                }
                _ => return self.consume_any(atom, index, hit, state, &found),
            }
        }
        self.truth(hit.rest, Cursor::detached(state))
    }

    /// Tries each of the `candidates` for the companion before `index`.
    fn consume_any(
        &mut self,
        atom: AtomId,
        index: usize,
        hit: Hit,
        state: &State,
        candidates: &[(Item, usize)],
    ) -> Read<Option<bool>> {
        let mut tally = Tally::new(true);
        for &(item, occupant) in candidates {
            self.tick(state.len())?;
            let verdict = self.with_state(|this, rest| {
                this.take(state, item, occupant, rest);
                this.consume_companions(atom, index, hit, rest)
            });
            if tally.add(verdict)? {
                return tally.finish(true);
            }
        }
        tally.finish(false)
    }

    /// Visits each match of an atom with its number of copies, until `visit` has seen enough.
    #[inline]
    fn any_match<E>(
        &mut self,
        atom: AtomId,
        at: Cursor,
        mut visit: impl FnMut(&mut Self, Hit, f64) -> Result<bool, E>,
    ) -> Result<bool, E> {
        if self.plan.atom(atom).companions.is_empty() {
            return self.any_hit(atom, at, |this, hit, _, copies| {
                visit(this, hit, f64::from(hit.copies) * f64::from(copies))
            });
        }
        // A name for several threads matches as often as all of them can be taken away.
        let (mut left, mut after) = (at.entries.to_vec(), State::new());
        loop {
            let (at, mut taken) = (Cursor::detached(&left), None);
            let Ok(_) = self.any_hit(atom, at, |this, hit, item, _| {
                let takes = item.is_some_and(|item| this.take_all(atom, at, item, hit, &mut after));
                taken = takes.then_some(hit);
                Ok::<_, Infallible>(takes)
            });
            let Some(hit) = taken else { return Ok(false) };
            if visit(self, hit, 1.0)? {
                return Ok(true);
            }
            std::mem::swap(&mut left, &mut after);
        }
    }

    pub(super) fn count(&mut self, atom: AtomId, at: Cursor) -> f64 {
        let mut total = 0.0;
        let Ok(_) = self.any_match(atom, at, |_, _, copies| {
            total += copies;
            Ok::<_, Infallible>(false)
        });
        total
    }

    pub(super) fn sum_of_matches(
        &mut self,
        node: NodeId,
        atom: AtomId,
        at: Cursor,
    ) -> Read<Reading> {
        let mut sum = Sum::ZERO;
        self.any_match(atom, at, |this, hit, copies| {
            let term = this.quantity(hit.rest, at);
            this.add_term(node, &mut sum, copies, term).map(|()| false)
        })?;
        sum.finish()
    }

    /// Whether the atom's rest holds for some match if `decisive`, or else for all.
    pub(super) fn quantify_matches(
        &mut self,
        atom: AtomId,
        decisive: bool,
        at: Cursor,
    ) -> Read<Option<bool>> {
        let mut tally = Tally::new(decisive);
        let is_settled =
            self.any_match(atom, at, |this, hit, _| tally.add(this.truth(hit.rest, at)))?;
        tally.finish(is_settled)
    }

    pub(super) fn is_finished(&mut self, at: Cursor) -> Read<bool> {
        for entry in at.entries {
            if self.plan.offers_action(self.rules, entry.item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn take(&mut self, from: &[Entry], item: Item, occupant: usize, rest: &mut State) {
        self.spares.changes.clear();
        self.spares.changes.push(Change::remove(item));
        self.spares.changes.extend(self.rules.without(item, occupant).map(Change::add));
        apply(from, &mut self.spares.changes, rest);
    }

    fn take_in_place(&mut self, state: &mut State, item: Item, occupant: usize) {
        self.with_state(|this, before| {
            std::mem::swap(before, state);
            this.take(before, item, occupant, state);
        });
    }

    /// Leaves in `rest` the state without a hit and the atom's companions, if they are all there.
    fn take_all(
        &mut self,
        atom: AtomId,
        at: Cursor,
        item: Item,
        hit: Hit,
        rest: &mut State,
    ) -> bool {
        self.take(at.entries, item, hit.occupant as usize, rest);
        (0..self.plan.atom(atom).companions.len()).all(|index| {
            let found = self.find(rest, self.plan.atom(atom).companions[index], hit.site);
            found.first().is_some_and(|&(item, occupant)| {
                self.take_in_place(rest, item, occupant);
                true
            })
        })
    }

    /// The items that hold a thread at a site, each with the thread's number among its occupants.
    fn find(
        &self,
        state: &State,
        wanted: InstanceId,
        site: Option<SiteId>,
    ) -> SmallVec<[(Item, usize); 4]> {
        let evaluator = &self.rules.world().evaluator;
        let mut found = SmallVec::new();
        for entry in state {
            let mut index = 0;
            self.rules.occupants(entry.item, &mut |occupant| {
                if let Thing::Process(process) = occupant.thing
                    && occupant.site == site
                    && evaluator.same(process.into(), wanted.into())
                {
                    found.push((entry.item, index));
                }
                index += 1;
            });
        }
        found
    }

    pub(super) fn produce(
        &mut self,
        node: NodeId,
        production: ProductionId,
        sort: Option<Sort>,
        at: Cursor,
    ) -> Read<Reading> {
        self.spares.changes.clear();
        if !self.plan.produce(self.rules, production, at.entries, &mut self.spares.changes)? {
            if sort != Some(Sort::Number) {
                return Ok(Reading::FALSE);
            }
            let message = "the site does not exist, so nothing can be added there and this number \
                           has no value";
            return Err(RunError::new("no-answer", self.plan.origin(node), message).into());
        }
        self.with_state(|this, larger| {
            apply(at.entries, &mut this.spares.changes, larger);
            this.read(this.operand(node, 0), Cursor::detached(larger))
        })
    }
}
