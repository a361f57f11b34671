//! The numbers of an elimination, and solving with them.

use super::ordering::front_work;
use super::plan::{Front, Plan};
use crate::arithmetic::Number;
use crate::budget::Pacer;
use crate::kernel::vectorised;
use crate::{Budget, Stop};

/// This many pivot rows are applied to the rest of a front at once, while they are in the cache.
const PANEL: usize = 16;

/// The factors of `shift − Q`, where `Q` is the generator of a part.
pub(crate) struct Factors<'a, N> {
    plan: &'a Plan,
    /// For each front, its pivots' rows and then its boundary's entries in the pivots' columns.
    /// Left of the diagonal are rates into eliminated states, on it mean holding times, and right
    /// of it the probabilities of the next state.
    entries: Vec<N>,
    /// Whether all of them kept their relative accuracy.
    pub in_range: bool,
}

/// What eliminating a front's pivots adds to the rates among its boundary, each row ending with the
/// rate to the outside.
struct Remains<'a> {
    boundary: &'a [u32],
    start: usize,
}

impl<'a, N: Number> Factors<'a, N> {
    /// With `strict`, the factors are left unfinished as soon as a number is out of range.
    pub fn new(plan: &'a Plan, shift: f64, strict: bool, budget: &Budget) -> Result<Self, Stop> {
        let largest = plan.fronts.iter().map(Front::size).max().unwrap_or(0);
        budget.reserve((plan.factor_entries() + 3 * largest * largest) * size_of::<N>())?;
        let mut factors =
            Factors { plan, entries: Vec::with_capacity(plan.factor_entries()), in_range: true };
        let (mut matrix, mut stack, mut remains) =
            (Vec::new(), Vec::<N>::new(), Vec::<Remains>::new());
        let (outside, mut pacer) = (plan.order.len(), Pacer::new(budget));
        let mut slot = vec![0; outside + 1];
        let all_work = plan.work();
        let mut work = 0.0;
        for front in &plan.fronts {
            let (pivots, width) = (front.pivots.len(), front.size() + 1);
            let boundary = &plan.boundaries[front.boundary.clone()];
            let positions =
                front.pivots.clone().chain(boundary.iter().map(|&at| at as usize)).chain([outside]);
            positions.enumerate().for_each(|(index, position)| slot[position] = index);

            matrix.clear();
            matrix.resize(front.size() * width, N::ZERO);
            (0..pivots).for_each(|row| matrix[row * width + width - 1] = N::of(shift));
            for entry in front.pivots.clone().flat_map(|pivot| plan.rates.of(pivot as u32)) {
                let cell = &mut matrix[slot[entry.from as usize] * width + slot[entry.to as usize]];
                *cell = cell.plus(N::of(entry.rate));
            }
            for child in remains.drain(remains.len() - front.children..).rev() {
                for (&from, added) in
                    child.boundary.iter().zip(stack[child.start..].chunks(child.boundary.len() + 1))
                {
                    let row = &mut matrix[slot[from as usize] * width..][..width];
                    for (&to, &rate) in child.boundary.iter().zip(added) {
                        row[slot[to as usize]] = row[slot[to as usize]].plus(rate);
                    }
                    row[width - 1] = row[width - 1].plus(added[child.boundary.len()]);
                }
                stack.truncate(child.start);
            }

            for first in (0..pivots).step_by(PANEL) {
                let last = pivots.min(first + PANEL);
                factors.in_range &= vectorised(
                    #[inline(always)]
                    || eliminate_panel(&mut matrix, width, first, last),
                );
                if strict && !factors.in_range {
                    return Ok(factors);
                }
                pacer.tick(width * width)?;
                // Time stepping eliminates many times, with a shift, and tells its own progress.
                if shift == 0.0 {
                    work += front_work(last - first, front.size() - last);
                    budget.set_share(work / all_work);
                }
            }

            if !boundary.is_empty() {
                remains.push(Remains { boundary, start: stack.len() });
            }
            for (index, row) in matrix.chunks(width).enumerate() {
                let kept = if index < pivots { width - 1 } else { pivots };
                factors.entries.extend_from_slice(&row[..kept]);
                if index >= pivots {
                    stack.extend_from_slice(&row[pivots..]);
                }
            }
        }
        Ok(factors)
    }

    /// Solves `(shift − Q) x = source`. Also says whether every number stayed in range.
    pub fn solve(
        &self,
        source: impl Fn(usize) -> f64,
        budget: &Budget,
    ) -> Result<(Vec<N>, bool), Stop> {
        let (mut values, mut in_range) = self.push_forward(source, budget)?;
        let (mut end, mut local, mut pacer) = (self.entries.len(), Vec::new(), Pacer::new(budget));
        for front in self.plan.fronts.iter().rev() {
            let (pivots, size) = (front.pivots.len(), front.size());
            end -= pivots * (size + front.boundary.len());
            pacer.tick(pivots * size)?;
            let boundary = &self.plan.boundaries[front.boundary.clone()];
            // Thin chains consist of such fronts, and time stepping solves them thousands of times.
            if pivots == 1 {
                let terms = self.entries[end + 1..].iter().zip(boundary);
                let own = values[front.pivots.start];
                let value = terms
                    .fold(own, |sum, (entry, &at)| sum.plus(entry.times(values[at as usize])))
                    .normalised();
                in_range &= value.is_in_range();
                values[front.pivots.start] = value;
                continue;
            }
            local.clear();
            local.extend_from_slice(&values[front.pivots.clone()]);
            local.extend(boundary.iter().map(|&at| values[at as usize]));
            for pivot in (0..pivots).rev() {
                let row = &self.entries[end + pivot * size..][..size];
                local[pivot] =
                    local[pivot].plus(dot(&row[pivot + 1..], &local[pivot + 1..])).normalised();
                in_range &= local[pivot].is_in_range();
                values[front.pivots.start + pivot] = local[pivot];
            }
        }
        let mut solution = vec![N::ZERO; values.len()];
        self.plan
            .order
            .iter()
            .zip(values)
            .for_each(|(&member, value)| solution[member as usize] = value);
        Ok((solution, in_range))
    }

    /// The long-run mean of `rewards` in a closed, strongly connected part: what is earned between
    /// two visits to the last state, over the time that passes. Nothing if a number left the range.
    pub fn mean(&self, rewards: &[f64], budget: &Budget) -> Result<Option<N>, Stop> {
        let (earned, earned_in_range) = self.push_forward(|member| rewards[member], budget)?;
        let (elapsed, elapsed_in_range) = self.push_forward(|_| 1.0, budget)?;
        let last = earned.len() - 1;
        Ok((earned_in_range && elapsed_in_range).then(|| earned[last].over(elapsed[last])))
    }

    /// By member, a multiple of the stationary distribution of a closed, strongly connected part.
    /// Nothing if a number left the range.
    pub fn stationary(&self, budget: &Budget) -> Result<Option<Vec<N>>, Stop> {
        let last = self.plan.order.len() - 1;
        let mut weights = vec![N::ZERO; last + 1];
        let (mut end, mut pacer) = (self.entries.len(), Pacer::new(budget));
        weights[last] = N::of(1.0);
        // A state's weight is what flows into it from the later ones, times its holding time. Until
        // its turn comes, its entry gathers that flow.
        for front in self.plan.fronts.iter().rev() {
            let (first, pivots, size) = (front.pivots.start, front.pivots.len(), front.size());
            let boundary = &self.plan.boundaries[front.boundary.clone()];
            end -= pivots * (size + boundary.len());
            pacer.tick(pivots * size)?;
            let (rows, columns) = self.entries[end..].split_at(pivots * size);
            for (&source, rates) in boundary.iter().zip(columns.chunks(pivots)) {
                let weight = weights[source as usize];
                add_multiples(&mut weights[first..first + pivots], [weight], [rates]);
            }
            for (pivot, row) in rows.chunks(size).enumerate().rev() {
                let inflow = weights[first + pivot];
                let weight = inflow.times(row[pivot]).normalised();
                if !inflow.is_in_range() || !weight.is_in_range() {
                    return Ok(None);
                }
                weights[first + pivot] = weight;
                add_multiples(&mut weights[first..first + pivot], [weight], [row]);
            }
        }
        let mut by_member = vec![N::ZERO; weights.len()];
        for (&member, weight) in self.plan.order.iter().zip(weights) {
            by_member[member as usize] = weight;
        }
        Ok(Some(by_member))
    }

    /// By position, what each state earns until it reaches a later one.
    fn push_forward(
        &self,
        source: impl Fn(usize) -> f64,
        budget: &Budget,
    ) -> Result<(Vec<N>, bool), Stop> {
        let mut values: Vec<N> =
            self.plan.order.iter().map(|&member| N::of(source(member as usize))).collect();
        let (mut rest, mut in_range, mut pacer) =
            (&self.entries[..], self.in_range, Pacer::new(budget));
        for front in &self.plan.fronts {
            let (pivots, size) = (front.pivots.len(), front.size());
            let boundary = &self.plan.boundaries[front.boundary.clone()];
            pacer.tick(pivots * size)?;
            if pivots == 1 {
                let earned = values[front.pivots.start];
                let own = earned.times(rest[0]).normalised();
                in_range &= earned.is_in_range() && own.is_in_range();
                values[front.pivots.start] = own;
                for (rate, &at) in rest[size..].iter().zip(boundary) {
                    values[at as usize] = values[at as usize].plus(rate.times(own));
                }
                rest = &rest[size + boundary.len()..];
                continue;
            }
            let (own, later) = values[front.pivots.start..].split_at_mut(pivots);
            for pivot in 0..pivots {
                let row = &rest[pivot * size..][..size];
                let earned = own[pivot].plus(dot(&row[..pivot], &own[..pivot]));
                own[pivot] = earned.times(row[pivot]).normalised();
                in_range &= earned.is_in_range() && own[pivot].is_in_range();
            }
            rest = &rest[pivots * size..];
            for &position in boundary {
                let value = &mut later[position as usize - front.pivots.end];
                *value = value.plus(dot(&rest[..pivots], own));
                rest = &rest[pivots..];
            }
        }
        Ok((values, in_range))
    }
}

#[inline(always)]
fn dot<N: Number>(left: &[N], right: &[N]) -> N {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let rest = left_rest.iter().zip(right_rest).fold(N::ZERO, |sum, (a, b)| sum.plus(a.times(*b)));
    if left.is_empty() {
        return rest;
    }
    let mut sums = [rest, N::ZERO, N::ZERO, N::ZERO];
    for (a, b) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane].plus(a[lane].times(b[lane])));
    }
    sums[0].plus(sums[1]).plus(sums[2].plus(sums[3]))
}

/// Eliminates the pivots `first..last` from all later rows, and says whether every factor was in
/// range.
#[inline(always)]
fn eliminate_panel<N: Number>(matrix: &mut [N], width: usize, first: usize, last: usize) -> bool {
    let mut in_range = true;
    for index in first..width - 1 {
        let (above, below) = matrix.split_at_mut(index * width);
        let (row, done) = (&mut below[..width], last.min(index));
        let pivot_row = |pivot: usize| &above[pivot * width..][..width];
        let (mut used, mut count) = ([0; PANEL], 0);
        for pivot in first..done {
            in_range &= row[pivot].is_in_range();
            let rate = row[pivot].normalised();
            row[pivot] = rate;
            if !rate.is_zero() {
                add_multiples(
                    &mut row[pivot + 1..done],
                    [rate],
                    [&pivot_row(pivot)[pivot + 1..done]],
                );
                used[count] = pivot;
                count += 1;
            }
        }
        let (rates, tail) = row.split_at_mut(done);
        let (fours, singles) = used[..count].as_chunks::<4>();
        for four in fours {
            add_multiples(
                tail,
                four.map(|pivot| rates[pivot]),
                four.map(|pivot| &pivot_row(pivot)[done..]),
            );
        }
        for &pivot in singles {
            add_multiples(tail, [rates[pivot]], [&pivot_row(pivot)[done..]]);
        }
        if index < last {
            let exit = N::total(&row[index + 1..]);
            // Only the last state of a closed part has no way out.
            let exit = if exit.is_zero() { N::of(1.0) } else { exit };
            in_range &= exit.is_in_range();
            row[index] = N::of(1.0).over(exit);
            for cell in &mut row[index + 1..] {
                in_range &= cell.is_in_range();
                *cell = cell.over(exit);
                in_range &= cell.is_in_range();
            }
        }
    }
    in_range
}

#[inline(always)]
fn add_multiples<N: Number, const K: usize>(target: &mut [N], factors: [N; K], rows: [&[N]; K]) {
    let rows = rows.map(|row| &row[..target.len()]);
    for (column, cell) in target.iter_mut().enumerate() {
        for (factor, row) in factors.iter().zip(rows) {
            *cell = cell.plus(factor.times(row[column]));
        }
    }
}
