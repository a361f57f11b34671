//! States as multisets.

/// A located tuple, a thread or the like, numbered by the [`Rules`](crate::Rules) that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Item(pub u32);

impl Item {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub item: Item,
    pub copies: u32,
}

/// In the order of the items, each with at least one copy.
pub type State = Vec<Entry>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    pub item: Item,
    pub by: i32,
}

impl Change {
    pub fn add(item: Item) -> Change {
        Change { item, by: 1 }
    }

    pub fn remove(item: Item) -> Change {
        Change { item, by: -1 }
    }
}

/// Sorts the changes from `start` on, sums those of one item, and drops those that cancel.
#[inline]
pub(crate) fn normalise(changes: &mut Vec<Change>, start: usize) {
    if let [first, second] = &mut changes[start..]
        && first.item != second.item
    {
        if first.item > second.item {
            std::mem::swap(first, second);
        }
    } else {
        sort_and_sum(changes, start);
    }
}

fn sort_and_sum(changes: &mut Vec<Change>, start: usize) {
    changes[start..].sort_unstable_by_key(|change| change.item);
    let mut end = start;
    for index in start..changes.len() {
        let change = changes[index];
        if end > start && changes[end - 1].item == change.item {
            changes[end - 1].by += change.by;
            // A tuple that one step puts and takes may be in no state, and so have no packed form.
            end -= usize::from(changes[end - 1].by == 0);
        } else {
            changes[end] = change;
            end += 1;
        }
    }
    changes.truncate(end);
}

/// Visits the entries of a state after normalised changes.
#[inline(always)]
pub(crate) fn merge(state: &[Entry], changes: &[Change], mut visit: impl FnMut(Entry)) {
    let mut rest = state;
    for change in changes {
        while let [first, later @ ..] = rest
            && first.item < change.item
        {
            visit(*first);
            rest = later;
        }
        let mut copies = 0;
        if let [first, later @ ..] = rest
            && first.item == change.item
        {
            copies = first.copies;
            rest = later;
        }
        let copies = copies.saturating_add_signed(change.by);
        if copies > 0 {
            visit(Entry { item: change.item, copies });
        }
    }
    rest.iter().copied().for_each(visit);
}

/// Replaces `target` with the state after some changes, which may come in any order.
pub fn apply(state: &[Entry], changes: &mut Vec<Change>, target: &mut State) {
    normalise(changes, 0);
    target.clear();
    merge(state, changes, |entry| target.push(entry));
}

pub(crate) fn changed(state: &[Entry], mut changes: Vec<Change>) -> State {
    let mut target = State::new();
    apply(state, &mut changes, &mut target);
    target
}

#[inline]
pub(crate) fn copies_of(state: &[Entry], item: Item) -> u32 {
    // On a short list, a pass with no branch beats a search.
    if state.len() <= 32 {
        state.iter().map(|entry| if entry.item == item { entry.copies } else { 0 }).sum()
    } else {
        state.binary_search_by_key(&item, |entry| entry.item).map_or(0, |at| state[at].copies)
    }
}

/// The normalised changes that lead from one state to another.
pub(crate) fn difference(mut from: &[Entry], to: &[Entry]) -> Vec<Change> {
    let removal = |entry: &Entry| Change { item: entry.item, by: -(entry.copies as i32) };
    let mut changes = Vec::new();
    for &Entry { item, copies } in to {
        let mut by = copies as i32;
        while let Some(first) = from.first().filter(|first| first.item <= item) {
            if first.item == item {
                by -= first.copies as i32;
            } else {
                changes.push(removal(first));
            }
            from = &from[1..];
        }
        changes.extend((by != 0).then_some(Change { item, by }));
    }
    changes.extend(from.iter().map(removal));
    changes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn state(entries: &[(u32, u32)]) -> State {
        entries.iter().map(|&(item, copies)| Entry { item: Item(item), copies }).collect()
    }

    #[test]
    fn changes_add_up_and_empty_entries_go() {
        let changes = [(9, 1), (2, -1), (9, 1), (5, -1), (0, 1), (7, 1), (7, -1)];
        let changes = changes.map(|(item, by)| Change { item: Item(item), by }).to_vec();
        assert_eq!(changed(&state(&[(2, 1), (5, 3)]), changes), state(&[(0, 1), (5, 2), (9, 2)]));
    }
}
