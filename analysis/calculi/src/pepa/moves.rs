//! The moves of each item, and what they come to in one state of the system.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;
use stoklaim_model::{Evaluated, RunError};

use super::Pepa;
use super::derive::{Derivative, Readings};
use super::offers::{Activity, Offers, Shift};
use crate::steps::Obstacle;
use crate::{Entry, Item};

/// An activity, and the item that it leads to.
pub(super) type Move = (Activity, Item);

/// The moves of a local state in one slot, one for each of its derivatives.
#[derive(Clone)]
pub(super) struct ItemMoves {
    moves: Box<[Move]>,
    derivatives: Arc<[Derivative]>,
    dependence: Dependence,
}

/// How the moves of an item depend on the rest of the system.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dependence {
    None,
    /// Some of their rates are functional.
    Rates,
    /// Functional rates meet a cooperation inside the item, so it has other moves for each
    /// [`Readings`].
    Moves,
}

/// A buffer for the moves whose rates have been read, to reuse from state to state.
#[derive(Default)]
pub(super) struct ReadMoves(Vec<Move>);

/// An entry of a state, with its slot and its moves.
pub(super) struct Part<'a> {
    pub slot: u32,
    pub entry: Entry,
    moves: &'a [Move],
    pub derivatives: &'a [Derivative],
}

pub(super) type Parts<'a> = SmallVec<[Part<'a>; 32]>;

impl Part<'_> {
    #[inline]
    pub(super) fn offer(&self, offers: &mut Offers, factor: f64) -> Range<usize> {
        let start = offers.stack.len();
        for (choice, (activity, next)) in (0..).zip(self.moves) {
            if activity.rate != 0.0 {
                let shift = Shift { from: self.entry.item.0, to: next.0, copies: 1, choice };
                offers.push(Activity { rate: activity.rate * factor, ..*activity }, shift);
            }
        }
        start..offers.stack.len()
    }
}

impl Pepa {
    pub(super) fn prepare_item(&mut self, item: Item, state: &[Entry]) -> Evaluated<()> {
        if self.moves[item.index()].is_none() {
            self.moves[item.index()] = Some(self.item_moves(item, &Readings::new())?);
        }
        let Ok(own) = self.moves_of(item) else { return Ok(()) };
        if own.dependence == Dependence::Moves {
            let key = (item, self.readings(own, state, &mut None));
            if !self.composed.contains_key(&key) {
                let moves = self.item_moves(item, &key.1)?;
                self.composed.insert(key, moves);
            }
        }
        Ok(())
    }

    /// All that a prepared item may become. None if that depends on the rest of the system.
    pub(super) fn successors(&self, item: Item) -> Option<impl Iterator<Item = Item>> {
        let own = self.moves_of(item).ok().filter(|own| own.dependence != Dependence::Moves)?;
        Some(own.moves.iter().map(|&(_, next)| next))
    }

    fn item_moves(&mut self, item: Item, readings: &Readings) -> Evaluated<ItemMoves> {
        let (slot, term) = *self.items.head(item.0);
        let derivatives = self.derive(term, self.origin, 0, readings)?;
        let dependence = if derivatives.iter().any(|it| it.is_uncomposed) {
            Dependence::Moves
        } else if derivatives.iter().any(|it| it.functional.is_some()) {
            Dependence::Rates
        } else {
            Dependence::None
        };
        let moves = derivatives.iter().map(|it| (it.activity, self.item(slot, it.next))).collect();
        Ok(ItemMoves { moves, derivatives, dependence })
    }

    #[inline]
    fn moves_of(&self, item: Item) -> Result<&ItemMoves, Obstacle> {
        self.moves.get(item.index()).and_then(Option::as_ref).ok_or(Obstacle::Unprepared)
    }

    fn readings(
        &self,
        own: &ItemMoves,
        state: &[Entry],
        failure: &mut Option<Box<RunError>>,
    ) -> Readings {
        let functionals = own.derivatives.iter().filter_map(|it| it.functional);
        functionals.map(|id| (id, self.read(id, state, failure))).collect()
    }

    /// The parts of a state, in the order of their slots. `failure` gets the first functional rate
    /// that could not be read.
    #[inline]
    pub(super) fn parts<'a>(
        &'a self,
        state: &[Entry],
        buffer: &'a mut ReadMoves,
        failure: &mut Option<Box<RunError>>,
        parts: &mut Parts<'a>,
    ) -> Result<(), Obstacle> {
        if self.terms.functionals.count() > 0 {
            self.read_moves(state, &mut buffer.0, failure)?;
        }
        let mut read = &buffer.0[..];
        for &entry in state {
            let mut own = self.moves_of(entry.item)?;
            let moves = match own.dependence {
                Dependence::None => &own.moves,
                Dependence::Rates => {
                    read.split_off(..own.moves.len()).expect("its rates have been read")
                }
                Dependence::Moves => {
                    let key = (entry.item, self.readings(own, state, failure));
                    own = self.composed.get(&key).ok_or(Obstacle::Unprepared)?;
                    &own.moves
                }
            };
            let slot = self.items.head(entry.item.0).0;
            parts.push(Part { slot, entry, moves, derivatives: &own.derivatives });
        }
        parts.sort_by_key(|part| part.slot);
        Ok(())
    }

    fn read_moves(
        &self,
        state: &[Entry],
        read: &mut Vec<Move>,
        failure: &mut Option<Box<RunError>>,
    ) -> Result<(), Obstacle> {
        read.clear();
        for entry in state {
            let own = self.moves_of(entry.item)?;
            if own.dependence != Dependence::Rates {
                continue;
            }
            for (&(activity, next), derivative) in own.moves.iter().zip(own.derivatives.iter()) {
                let activity = match derivative.functional {
                    Some(id) => self.read(id, state, failure).apply(activity),
                    None => activity,
                };
                read.push((activity, next));
            }
        }
        Ok(())
    }
}
