//! The form for models with few items: a field of bits for the copies of each. A step is then a few
//! additions.

use crate::{Change, Entry, Item, State};

const MOST_WORDS: usize = 4;
const WORD: u32 = u64::BITS;

/// The fields of one state, in the order of the items. The words that a layout does not use are
/// zero.
pub(super) type Key = [u64; MOST_WORDS];

#[derive(Clone, Copy)]
struct Field {
    item: u8,
    word: u8,
    shift: u8,
    /// The most copies that it holds, which is all its bits set.
    most: u32,
}

/// A layout. No field spans two words, and every bit belongs to one.
#[derive(Clone)]
pub(super) struct Fields {
    by_item: Vec<Field>,
    by_bit: Vec<[Field; WORD as usize]>,
    /// The bits that each item was known to need when the layout was made.
    needs: Vec<u32>,
}

fn bits_for(copies: u32) -> u32 {
    u32::BITS - copies.leading_zeros()
}

impl Fields {
    /// A layout for whatever `older` held, of which `used` has every bit that was ever set, and for
    /// `state` too.
    pub(super) fn holding(older: Option<(&Fields, &Key)>, state: &[Entry]) -> Option<Fields> {
        let (mut needs, mut held) = (Vec::new(), State::new());
        if let Some((older, used)) = older {
            needs.clone_from(&older.needs);
            older.unpack(&used[..older.words()], &mut held);
        }
        for Entry { item, copies } in held.iter().chain(state) {
            if item.index() >= MOST_WORDS * WORD as usize {
                return None;
            }
            needs.resize(needs.len().max(item.index() + 1), 1);
            needs[item.index()] = needs[item.index()].max(bits_for(*copies));
        }
        // Items with several copies tend to get more, and as many as each other.
        let widest = needs.iter().copied().max().unwrap_or(1);
        let with_room = |width: &dyn Fn(u32) -> u32| {
            Fields::new(
                needs.iter().map(|&bits| if bits > 1 { u32::BITS.min(width(bits) + 1) } else { 1 }),
                &needs,
            )
        };
        let modest = with_room(&|bits| bits)?;
        Some(
            with_room(&|_| widest)
                .filter(|ample| ample.words() == modest.words())
                .unwrap_or(modest),
        )
    }

    /// The bits that are left over go to the items that are yet to be met, one each.
    fn new(widths: impl Iterator<Item = u32>, needs: &[u32]) -> Option<Fields> {
        let (mut by_item, mut end) = (Vec::<Field>::new(), 0);
        let mut widths = widths.fuse();
        while let Some(width) = widths.next().or((end == 0 || end % WORD != 0).then_some(1)) {
            let start = if end % WORD + width > WORD { end.next_multiple_of(WORD) } else { end };
            if start >= MOST_WORDS as u32 * WORD {
                return None;
            }
            let (item, most) = (by_item.len() as u8, u32::MAX >> (u32::BITS - width));
            by_item.push(Field {
                item,
                word: (start / WORD) as u8,
                shift: (start % WORD) as u8,
                most,
            });
            end = start + width;
        }
        let mut by_bit = vec![[by_item[0]; WORD as usize]; (end / WORD) as usize];
        by_item
            .iter()
            .for_each(|field| by_bit[field.word as usize][field.shift as usize..].fill(*field));
        Some(Fields { by_item, by_bit, needs: needs.to_vec() })
    }

    #[inline]
    pub(super) fn words(&self) -> usize {
        self.by_bit.len()
    }

    /// Says whether the result fits; if not, the key is left in disorder.
    #[inline]
    pub(super) fn change(&self, key: &mut Key, Change { item, by }: Change) -> bool {
        self.add(key, item, by.into())
    }

    #[inline(always)]
    fn add(&self, key: &mut Key, item: Item, copies: i64) -> bool {
        let Some(field) = self.by_item.get(item.index()) else { return false };
        let (word, most) = (&mut key[field.word as usize % MOST_WORDS], u64::from(field.most));
        let after = (*word >> field.shift & most).wrapping_add_signed(copies);
        *word = word.wrapping_add_signed(copies << field.shift);
        after <= most
    }

    pub(super) fn pack(&self, state: &[Entry]) -> Option<Key> {
        let mut key = Key::default();
        state.iter().all(|entry| self.add(&mut key, entry.item, entry.copies.into())).then_some(key)
    }

    /// The bits of some items.
    pub(super) fn mask(&self, items: &[Item]) -> Key {
        let mut mask = Key::default();
        for field in items.iter().filter_map(|item| self.by_item.get(item.index())) {
            mask[field.word as usize] |= u64::from(field.most) << field.shift;
        }
        mask
    }

    #[inline]
    pub(super) fn unpack(&self, words: &[u64], state: &mut State) {
        state.clear();
        for (mut word, by_bit) in words.iter().copied().zip(&self.by_bit) {
            while word != 0 {
                let field = by_bit[word.trailing_zeros() as usize];
                let copies = word >> field.shift & u64::from(field.most);
                state.push(Entry { item: Item(field.item.into()), copies: copies as u32 });
                word ^= copies << field.shift;
            }
        }
    }
}
