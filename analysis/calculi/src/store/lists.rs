//! The form that holds any state: for each item its number, with a flag for whether a number of
//! copies follows.
//!
//! An entry's bytes do not depend on its neighbours, so a successor is the source with a few
//! entries spliced.

use crate::{Change, Entry, Item, State};

/// Short runs of bytes are copied as this many, which is faster than finding out how many. Buffers
/// leave room for it.
const OVERCOPY: usize = 32;
const LONGEST_ENTRY: usize = 10;

#[inline(always)]
fn write_number(mut number: u64, bytes: &mut [u8], end: &mut usize) {
    while number >= 0x80 {
        bytes[*end] = number as u8 | 0x80;
        *end += 1;
        number >>= 7;
    }
    bytes[*end] = number as u8;
    *end += 1;
}

/// Writes nothing if there is no copy.
#[inline(always)]
fn write_entry(Entry { item, copies }: Entry, bytes: &mut [u8], end: &mut usize) {
    if copies > 0 {
        write_number(u64::from(item.0) << 1 | u64::from(copies > 1), bytes, end);
    }
    if copies > 1 {
        write_number(copies.into(), bytes, end);
    }
}

#[inline(always)]
fn read_number(bytes: &[u8], at: &mut usize) -> u64 {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = bytes[*at];
        *at += 1;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return number;
        }
        shift += 7;
    }
}

/// Visits each entry with the end of its bytes.
#[inline(always)]
fn read_entries(bytes: &[u8], mut visit: impl FnMut(Entry, usize)) {
    let mut at = 0;
    while at < bytes.len() {
        let head = read_number(bytes, &mut at);
        let copies = if head & 1 == 1 { read_number(bytes, &mut at) as u32 } else { 1 };
        visit(Entry { item: Item((head >> 1) as u32), copies }, at);
    }
}

#[inline]
pub(super) fn unpack(bytes: &[u8], state: &mut State) {
    state.clear();
    read_entries(bytes, |entry, _| state.push(entry));
}

/// Equality that compares the usual short states in place, where `==` would call a library.
#[inline]
pub(super) fn same(a: &[u8], b: &[u8]) -> bool {
    fn ends_agree<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk::<N>())
            & (a.last_chunk::<N>() == b.last_chunk::<N>())
    }
    a.len() == b.len()
        && match a.len() {
            2..4 => ends_agree::<2>(a, b),
            4..8 => ends_agree::<4>(a, b),
            8..=16 => ends_agree::<8>(a, b),
            17..=32 => ends_agree::<16>(a, b),
            _ => a == b,
        }
}

/// A list whose successors are being spliced.
#[derive(Default)]
pub(super) struct Splicer {
    bytes: Vec<u8>,
    /// Where each entry begins, and where the last one ends.
    starts: Vec<usize>,
}

impl Splicer {
    #[inline]
    pub(super) fn load(&mut self, packed: &[u8], state: &mut State) {
        self.bytes.clear();
        self.bytes.extend_from_slice(packed);
        self.bytes.extend_from_slice(&[0; OVERCOPY]);
        state.clear();
        self.starts.clear();
        self.starts.push(0);
        read_entries(packed, |entry, end| {
            state.push(entry);
            self.starts.push(end);
        });
    }

    #[inline(always)]
    fn copy(&self, from: usize, to: usize, bytes: &mut [u8], end: &mut usize) {
        match to - from {
            0 => {}
            1..=OVERCOPY => {
                bytes[*end..][..OVERCOPY].copy_from_slice(&self.bytes[from..][..OVERCOPY])
            }
            length => bytes[*end..][..length].copy_from_slice(&self.bytes[from..to]),
        }
        *end += to - from;
    }
}

/// Lists, one after the other.
#[derive(Clone)]
pub(super) struct Lists {
    /// Longer than what it holds.
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Default for Lists {
    fn default() -> Self {
        Lists { bytes: Vec::new(), starts: vec![0] }
    }
}

impl Lists {
    pub(super) fn truncate(&mut self, states: usize) {
        self.starts.truncate(states + 1);
    }

    /// The bytes in use.
    #[inline]
    pub(super) fn size(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// Makes room for one more state, and says where it begins.
    #[inline]
    fn make_room(&mut self, most: usize) -> usize {
        let start = self.size();
        if self.bytes.len() < start + most {
            // The vector's capacity doubles, but only what is needed is touched.
            self.bytes.resize(start + most + start.min(4096), 0);
        }
        start
    }

    pub(super) fn push(&mut self, state: &[Entry]) {
        let mut end = self.make_room(state.len() * LONGEST_ENTRY);
        state.iter().for_each(|&entry| write_entry(entry, &mut self.bytes, &mut end));
        self.starts.push(end);
    }

    #[inline]
    pub(super) fn push_packed(&mut self, packed: &[u8]) {
        let start = self.make_room(packed.len());
        self.bytes[start..][..packed.len()].copy_from_slice(packed);
        self.starts.push(start + packed.len());
    }

    /// The changes are normalised.
    #[inline]
    pub(super) fn push_changed(&mut self, source: &Splicer, state: &[Entry], changes: &[Change]) {
        let (mut from, mut end) =
            (0, self.make_room(source.bytes.len() + changes.len() * LONGEST_ENTRY));
        let bytes = &mut self.bytes[..];
        for &Change { item, by } in changes {
            let at = state.partition_point(|entry| entry.item < item);
            let copies =
                state.get(at).map_or(0, |entry| entry.copies * u32::from(entry.item == item));
            source.copy(from, source.starts[at], bytes, &mut end);
            write_entry(Entry { item, copies: copies.saturating_add_signed(by) }, bytes, &mut end);
            from = source.starts[at + usize::from(copies > 0)];
        }
        source.copy(from, source.bytes.len() - OVERCOPY, bytes, &mut end);
        self.starts.push(end);
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, index: usize) {
        self.starts.get(index).inspect(|&&start| stoklaim_markov::prefetch(&self.bytes, start));
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.starts[index]..self.starts[index + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state::changed;

    #[test]
    fn splicing_gives_the_bytes_of_the_changed_state() {
        let entry = |(item, copies)| Entry { item: Item(item), copies };
        let short: State = [(0, 1), (63, 2), (127, 128), (u32::MAX, u32::MAX)].map(entry).to_vec();
        let long: State = (0..100).map(|item| entry((3 * item, 1 + item % 3))).collect();
        for state in [State::new(), short, long] {
            let (mut packed, mut source) = (Lists::default(), Splicer::default());
            packed.push(&state);
            let mut loaded = State::new();
            source.load(packed.get(0), &mut loaded);
            assert_eq!(loaded, state);
            for changes in [
                &[][..],
                &[(0, -1), (63, -1)],
                &[(1, 1), (127, -1), (290, 200)],
                &[(63, 0), (u32::MAX, -1)],
            ] {
                let changes: Vec<Change> =
                    changes.iter().map(|&(item, by)| Change { item: Item(item), by }).collect();
                packed.truncate(0);
                packed.push_changed(&source, &state, &changes);
                packed.push(&changed(&state, changes));
                assert_eq!(packed.get(0), packed.get(1));
            }
        }
    }

    #[test]
    fn every_byte_counts_in_a_comparison() {
        for length in 0..40 {
            let zeros = vec![0; length];
            assert!(same(&zeros, &zeros) && !same(&zeros, &vec![0; length + 1]));
            assert!((0..length).all(|at| !same(
                &zeros,
                &(0..length).map(|index| u8::from(index == at)).collect::<Vec<_>>()
            )));
        }
    }
}
