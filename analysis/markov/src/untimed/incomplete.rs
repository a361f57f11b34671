//! Elimination of a closed part that forgets unlikely moves, as if they were self-loops. Its
//! factors stay sparse, and solve a chain that is nearly the given one. Like the Krylov method that
//! it serves, it need not be right for the bounds to hold.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::Pacer;
use crate::graph::{by_distance_to, frequent_member};
use crate::part::Part;
use crate::{Budget, Stop, parallel, prefetch};

/// A move is forgotten if its rate is below a share of those that lead on. That share rises from
/// the least towards the greatest for as long as rows take more than the usual work.
const LEAST_SHARE: f64 = 1e-3;
const GREATEST_SHARE: f64 = 3e-2;
/// Multiplications for each state and edge of the part.
const USUAL_WORK: usize = 40;
const MOST_WORK: usize = 100;
/// The rows of the part that are read at a time.
const BATCH: usize = 128;

/// States are ranked by their distance from a root. The furthest goes first, so that every state
/// keeps a likely move that leads on.
pub(super) struct Incomplete {
    /// The member of each rank, or its position once renumbered.
    places: Vec<u32>,
    /// The rates into states that went before, and the probabilities of the moves that lead on.
    backward: Rows,
    onward: Rows,
    holding: Vec<f64>,
    /// The time from each rank until a later one is reached. The root's is in proportion to a round
    /// trip.
    delays: Vec<f64>,
    root_exit: f64,
    by_rank: Vec<f64>,
}

impl Incomplete {
    /// Nothing if the factors would not be sparse.
    pub fn new(part: &Part, budget: &Budget) -> Result<Option<Incomplete>, Stop> {
        // What is earned on the way to a root that is rarely visited would be a difference of huge
        // numbers.
        let root = frequent_member(part, budget)?;
        let mut places = by_distance_to(part, root, budget)?;
        places.reverse();
        budget.reserve(60 * part.len() + 24 * part.edges())?;
        let mut factors = Incomplete {
            places,
            backward: Rows::new(),
            onward: Rows::new(),
            holding: Vec::with_capacity(part.len()),
            delays: Vec::new(),
            root_exit: part.exit_rates(root).sum(),
            by_rank: vec![0.0; part.len()],
        };
        if !factors.eliminate(part, budget)? {
            return Ok(None);
        }
        factors.gather(|_| 1.0, budget)?;
        factors.delays = factors.by_rank.clone();
        Ok(Some(factors))
    }

    fn eliminate(&mut self, part: &Part, budget: &Budget) -> Result<bool, Stop> {
        let (count, mut pacer) = (part.len(), Pacer::new(budget));
        let mut ranks = vec![0; count];
        (0..).zip(&self.places).for_each(|(rank, &member)| ranks[member as usize] = rank);
        let mut row = Row { rates: vec![0.0; count], ..Row::default() };
        let (usual_work, most_work) = (USUAL_WORK * part.size() / count, MOST_WORK * part.size());
        let (mut share, mut all_work) = (LEAST_SHARE, 0);
        let mut given = Rows::new();
        for rank in 0..count as u32 {
            if (rank as usize).is_multiple_of(BATCH) {
                given.load(
                    part,
                    &self.places[rank as usize..count.min(rank as usize + BATCH)],
                    &ranks,
                );
            }
            (row.rank, row.escape) = (rank, 0.0);
            given
                .row(rank as usize % BATCH)
                .iter()
                .for_each(|entry| row.add(entry.rank, entry.weight));
            let mut work = 0;
            while let Some(Reverse(earlier)) = row.earlier.pop() {
                let rate = std::mem::take(&mut row.rates[earlier as usize]);
                if rate > share * row.escape {
                    self.backward.entries.push(Entry { rank: earlier, weight: rate });
                    let moves = self.onward.row(earlier as usize);
                    moves.iter().for_each(|entry| row.add(entry.rank, rate * entry.weight));
                    work += 1 + moves.len();
                    pacer.tick(8 * moves.len())?;
                }
            }
            let least = row.escape * share.min(0.5 / row.later.len() as f64);
            let kept: f64 = row
                .later
                .iter()
                .map(|&later| row.rates[later as usize])
                .filter(|&rate| rate > least)
                .sum();
            for later in row.later.drain(..) {
                let rate = std::mem::take(&mut row.rates[later as usize]);
                if rate > least {
                    self.onward.entries.push(Entry { rank: later, weight: rate / kept });
                }
            }
            self.holding.push(if kept > 0.0 { kept.recip() } else { 1.0 });
            share = (share * if work > usual_work { 1.01 } else { 0.99 })
                .clamp(LEAST_SHARE, GREATEST_SHARE);
            all_work += work;
            let is_on_course = all_work <= most_work / 16 + most_work / count * rank as usize;
            if !(is_on_course && self.backward.end_row() && self.onward.end_row()) {
                return Ok(false);
            }
            pacer.tick(32)?;
        }
        Ok(true)
    }

    /// From now on vectors are indexed by the positions of the members.
    pub fn renumber(&mut self, positions: &[u32]) {
        self.places.iter_mut().for_each(|place| *place = positions[*place as usize]);
    }

    /// The member that goes last. It is asked for before renumbering.
    pub fn root_member(&self) -> usize {
        self.places[self.places.len() - 1] as usize
    }

    /// Its place and its exit rate.
    pub fn root(&self) -> (u32, f64) {
        (self.places[self.places.len() - 1], self.root_exit)
    }

    /// What each rank earns until a later one is reached.
    fn gather(&mut self, source: impl Fn(usize) -> f64, budget: &Budget) -> Result<(), Stop> {
        for ranks in parallel::ranges(self.places.len()) {
            budget.check()?;
            // In a loop of their own, the scattered reads overlap.
            ranks.clone().for_each(|rank| self.by_rank[rank] = source(self.places[rank] as usize));
            for rank in ranks {
                self.by_rank[rank] = (self.by_rank[rank]
                    + self.backward.times(rank, &self.by_rank))
                    * self.holding[rank];
            }
        }
        Ok(())
    }

    /// Replaces a source by about the `x` with `−Q x = source − mean`, where the root's entry times
    /// its exit rate is the mean.
    pub fn solve(&mut self, vector: &mut [f64], budget: &Budget) -> Result<(), Stop> {
        self.gather(|at| vector[at], budget)?;
        let root = self.places.len() - 1;
        let mean = self.by_rank[root] / self.delays[root];
        let offset = mean / self.root_exit;
        for ranks in parallel::ranges(self.places.len()).rev() {
            budget.check()?;
            for rank in ranks.clone().rev() {
                self.by_rank[rank] +=
                    self.onward.times(rank, &self.by_rank) - mean * self.delays[rank];
            }
            ranks.for_each(|rank| vector[self.places[rank] as usize] = self.by_rank[rank] + offset);
        }
        Ok(())
    }

    /// Replaces a source by about the `x` with `−x Q = source` in all states but the root, where it
    /// is 0. These are the two passes of `solve`, transposed.
    pub fn solve_forward(&mut self, vector: &mut [f64], budget: &Budget) -> Result<(), Stop> {
        let Incomplete { places, backward, onward, holding, by_rank, .. } = self;
        let root = places.len() - 1;
        for (entry, &place) in by_rank.iter_mut().zip(&*places) {
            *entry = vector[place as usize];
        }
        budget.check()?;
        for rank in 0..root {
            onward.spread(rank, by_rank[rank], by_rank);
        }
        by_rank[root] = 0.0;
        budget.check()?;
        for rank in (0..root).rev() {
            by_rank[rank] *= holding[rank];
            backward.spread(rank, by_rank[rank], by_rank);
        }
        for (&entry, &place) in by_rank.iter().zip(&*places) {
            vector[place as usize] = entry;
        }
        Ok(())
    }
}

/// Sparse rows, one for each rank.
struct Rows {
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    rank: u32,
    weight: f64,
}

impl Rows {
    fn new() -> Rows {
        Rows { starts: vec![0], entries: Vec::new() }
    }

    #[inline(always)]
    fn row(&self, index: usize) -> &[Entry] {
        &self.entries[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    #[inline(always)]
    fn times(&self, index: usize, values: &[f64]) -> f64 {
        self.row(index).iter().map(|entry| entry.weight * values[entry.rank as usize]).sum()
    }

    #[inline(always)]
    fn spread(&self, index: usize, amount: f64, values: &mut [f64]) {
        for entry in self.row(index) {
            values[entry.rank as usize] += entry.weight * amount;
        }
    }

    /// Becomes the rows of some members. Each loop is short enough for its scattered reads to
    /// overlap.
    fn load(&mut self, part: &Part, members: &[u32], ranks: &[u32]) {
        members
            .iter()
            .for_each(|&member| prefetch(part.chain.row(part.members[member as usize]), 0));
        self.starts.truncate(1);
        self.entries.clear();
        for &member in members {
            self.entries.extend(
                part.rates(member as usize)
                    .map(|(target, weight)| Entry { rank: target as u32, weight }),
            );
            self.starts.push(self.entries.len() as u32);
        }
        self.entries.iter_mut().for_each(|entry| entry.rank = ranks[entry.rank as usize]);
    }

    /// Says whether the entries can still be numbered.
    fn end_row(&mut self) -> bool {
        self.entries.len().try_into().map(|end| self.starts.push(end)).is_ok()
    }
}

/// The row that is being eliminated.
#[derive(Default)]
struct Row {
    rank: u32,
    rates: Vec<f64>,
    /// The ranks with a rate, before and after its own.
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
    /// The rate towards later ranks so far.
    escape: f64,
}

impl Row {
    #[inline(always)]
    fn add(&mut self, rank: u32, rate: f64) {
        if rank == self.rank || rate == 0.0 {
            return;
        }
        let is_new = self.rates[rank as usize] == 0.0;
        self.rates[rank as usize] += rate;
        if rank > self.rank {
            self.escape += rate;
            if is_new {
                self.later.push(rank);
            }
        } else if is_new {
            self.earlier.push(Reverse(rank));
        }
    }
}
