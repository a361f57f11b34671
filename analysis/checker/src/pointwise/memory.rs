//! The readings of large nodes that several others share. Without them, sixty formulas that each
//! use the one before twice would take 2⁶⁰ readings.

use rustc_hash::FxHashMap;
use stoklaim_calculi::State;

use super::{Cursor, Interrupt, Read, Reader};
use crate::plan::NodeId;
use crate::reading::Reading;

/// The entries of all the states that it holds.
const MOST_ENTRIES: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct Memory {
    /// None for a reading that is pending.
    readings: FxHashMap<(NodeId, Option<u32>, State), Option<Reading>>,
    entries: usize,
}

impl Memory {
    /// Readings hold only until more queries are solved.
    pub(crate) fn forget(&mut self) {
        if self.entries > 0 {
            *self = Memory::default();
        }
    }
}

impl Reader<'_, '_> {
    #[inline(never)]
    pub(super) fn recall(&mut self, node: NodeId, at: Cursor) -> Read<Reading> {
        let key = (node, at.number, at.entries.to_vec());
        if let Some(known) = self.spares.memory.readings.get(&key) {
            return known.ok_or(Interrupt::Pending);
        }
        let reading = match self.compute(node, at) {
            Err(Interrupt::Pending) => None,
            other => Some(other?),
        };
        let memory = &mut self.spares.memory;
        if memory.entries > MOST_ENTRIES {
            memory.forget();
        }
        memory.entries += 8 + at.entries.len();
        memory.readings.insert(key, reading);
        reading.ok_or(Interrupt::Pending)
    }
}
