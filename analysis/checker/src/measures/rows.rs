//! What the measures have a row for, and which items and edges count towards each.
//!
//! Interchangeable sites each have their rows, with equal figures. A chain of orbits gives only the
//! total of such rows, which the first of them, their *leader*, stands for.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_calculi::{Entry, Item, LabelId, Rules, Space, State};
use stoklaim_markov::{Budget, StateSet};

use super::headings::{Heading, Outline, Table};
use crate::{Limit, Refusal};

/// The most items, or labels, that may differ only in their sites.
const MOST_ALIKE: usize = 2_000_000;

pub(super) struct Row {
    pub name: String,
    pub leader: usize,
    /// How many rows have this leader.
    pub peers: usize,
}

/// What one copy of an item adds to the total of a leader.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub row: usize,
    pub population: f64,
    /// Whether it is about one of several peers, which nothing else in the state then occupies.
    pub is_of_peer: bool,
}

pub(super) struct Rows {
    pub actions: Vec<Row>,
    pub occupants: Vec<Row>,
    of_kinds: Vec<Vec<usize>>,
    of_items: Vec<Vec<Share>>,
    /// If the chain has a thread spread, its states with that thread as one item.
    pub plain: Option<Space>,
}

/// Some rows, and for each source those that it counts towards and how often.
struct Section {
    rows: Vec<Row>,
    by_source: FxHashMap<usize, Vec<(usize, u32)>>,
}

impl Section {
    /// The sources in each of the lists that are `alike` differ only in their sites.
    fn new(table: Table, alike: &[Vec<usize>]) -> Section {
        let mut by_source = FxHashMap::<usize, Vec<_>>::default();
        let mut rows = Vec::new();
        for (row, (name, sources)) in table.into_iter().enumerate() {
            for (source, copies) in sources {
                by_source.entry(source).or_default().push((row, copies));
            }
            rows.push(Row { name, leader: row, peers: 1 });
        }
        for sources in alike.iter().filter(|sources| sources.len() > 1) {
            // Each has its rows at the same levels of detail.
            let lists: Vec<_> = sources.iter().filter_map(|it| by_source.get(it)).collect();
            for level in 0..lists.first().map_or(0, |list| list.len()) {
                let peers: FxHashSet<usize> = lists.iter().map(|list| list[level].0).collect();
                let leader = peers.iter().copied().fold(usize::MAX, usize::min);
                for &row in &peers {
                    rows[row].leader = leader;
                    rows[row].peers = peers.len();
                }
            }
        }
        Section { rows, by_source }
    }

    fn of(&self, source: usize) -> &[(usize, u32)] {
        self.by_source.get(&source).map_or(&[], Vec::as_slice)
    }

    /// Those of an item that stands for these plain ones.
    fn shares(&self, example: &State) -> Vec<Share> {
        let mut populations = FxHashMap::<usize, f64>::default();
        for entry in example {
            for &(row, copies) in self.of(entry.item.index()) {
                *populations.entry(row).or_default() += f64::from(entry.copies) * f64::from(copies);
            }
        }
        let share = |(row, population): (usize, f64)| {
            let Row { leader, peers, .. } = self.rows[row];
            Share { row: leader, population, is_of_peer: peers > 1 }
        };
        populations.into_iter().map(share).collect()
    }
}

/// Completes some sources with all that are like them, each list once.
fn with_all_alike(
    sources: impl Iterator<Item = usize>,
    budget: &Budget,
    mut like: impl FnMut(usize) -> Option<Vec<usize>>,
) -> Result<Vec<Vec<usize>>, Refusal> {
    let mut seen = StateSet::new();
    let mut lists = Vec::new();
    for source in sources {
        if seen.contains(source) {
            continue;
        }
        let too_many = || format!("the measures would have more than {MOST_ALIKE} rows");
        let alike = like(source).ok_or_else(too_many)?;
        if alike.len() > 1 {
            budget.check().map_err(Limit::from)?;
        }
        alike.iter().for_each(|&other| seen.grow_and_insert(other));
        lists.push(alike);
    }
    Ok(lists)
}

impl Rows {
    pub(super) fn new(
        rules: &mut dyn Rules,
        space: &Space,
        budget: &Budget,
    ) -> Result<Rows, Refusal> {
        let (mut items, mut state) = (StateSet::new(), State::new());
        let mut plain = rules.counters().map(|_| Space::default());
        for number in 0..space.states() {
            if number % super::STATES_PER_CHECK == 0 {
                budget.check().map_err(Limit::from)?;
            }
            space.load(number as u32, &mut state);
            if let Some(plain) = &mut plain {
                rules.gather(&mut state);
                plain.add(&state);
            }
            state.iter().for_each(|entry| items.grow_and_insert(entry.item.index()));
        }
        let example = |item: usize| {
            let item = Item(item as u32);
            rules.orbits().map_or_else(|| vec![Entry { item, copies: 1 }], |it| it.example(item))
        };
        let examples: Vec<(usize, State)> = items.ones().map(|it| (it, example(it))).collect();
        let occupants = occupant_section(rules, &examples, budget)?;
        let mut of_items = vec![Vec::new(); items.len()];
        for (item, example) in &examples {
            of_items[*item] = occupants.shares(example);
        }
        let labels = || (0..space.chain().kinds() as u32).map(|kind| space.label(kind).0 as usize);
        let actions = action_section(rules, labels(), budget)?;
        let leaders =
            |label| actions.of(label).iter().map(|it| actions.rows[it.0].leader).collect();
        let of_kinds = labels().map(leaders).collect();
        Ok(Rows { actions: actions.rows, occupants: occupants.rows, of_kinds, of_items, plain })
    }

    /// The leaders of the rows that an edge counts towards.
    pub(super) fn of_kind(&self, kind: u32) -> &[usize] {
        &self.of_kinds[kind as usize]
    }

    pub(super) fn of_item(&self, item: Item) -> &[Share] {
        &self.of_items[item.index()]
    }
}

fn occupant_section(
    rules: &mut dyn Rules,
    examples: &[(usize, State)],
    budget: &Budget,
) -> Result<Section, Refusal> {
    let items = examples.iter().flat_map(|(_, example)| example).map(|entry| entry.item.index());
    let alike = with_all_alike(items, budget, |item| {
        let Some(orbits) = rules.orbits_mut() else { return Some(vec![item]) };
        Some(
            orbits
                .items_like(Item(item as u32), MOST_ALIKE)?
                .into_iter()
                .map(Item::index)
                .collect(),
        )
    })?;
    let mut outline = Outline::default();
    for &item in alike.iter().flatten() {
        rules.occupants(Item(item as u32), &mut |occupant| {
            if let Some(heading) = Heading::of_occupant(rules.world(), occupant) {
                outline.add((item, occupant.copies), heading);
            }
        });
    }
    Ok(Section::new(outline.into_table(), &alike))
}

fn action_section(
    rules: &mut dyn Rules,
    labels: impl Iterator<Item = usize>,
    budget: &Budget,
) -> Result<Section, Refusal> {
    let alike = with_all_alike(labels, budget, |label| {
        let Some(orbits) = rules.orbits_mut() else { return Some(vec![label]) };
        let all = orbits.labels_like(LabelId(label as u32), MOST_ALIKE)?;
        Some(all.into_iter().map(|label| label.0 as usize).collect())
    })?;
    let mut outline = Outline::default();
    for &label in alike.iter().flatten() {
        for heading in Heading::of_label(rules.world(), LabelId(label as u32)) {
            outline.add((label, 1), heading);
        }
    }
    Ok(Section::new(outline.into_table(), &alike))
}
