//! A central state of a closed part, and the order of the others by how easily they reach it.

use super::Lists;
use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop, prefetch};

/// A move costs one, plus this much for every halving of its probability, up to the most.
const COST_PER_HALVING: u32 = 4;
const MOST_COST: usize = 255;

/// The member that a long random walk visits most.
pub(crate) fn frequent_member(part: &Part, budget: &Budget) -> Result<usize, Stop> {
    let (steps, mut visits) = (1000 + part.len() / 4, vec![0u32; part.len()]);
    let (mut member, mut best, mut random, mut pacer) = (0, 0, 1u64, Pacer::new(budget));
    for step in 0..steps {
        random = random.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
        let mut left =
            part.exit_rates(member).sum::<f64>() * ((random >> 11) as f64 / (1u64 << 53) as f64);
        for (target, rate) in part.rates(member) {
            (member, left) = (target, left - rate);
            if left < 0.0 {
                break;
            }
        }
        visits[member] += u32::from(2 * step >= steps);
        best = if visits[member] > visits[best] { member } else { best };
        pacer.tick(32)?;
    }
    Ok(best)
}

/// The members, the nearest to `goal` first. Likely moves are the short ones.
pub(crate) fn by_distance_to(part: &Part, goal: usize, budget: &Budget) -> Result<Vec<u32>, Stop> {
    budget.reserve(16 * part.len())?;
    // The leading bits of a double are nearly its logarithm.
    let logarithm = |rate: f64| {
        (rate.to_bits() >> (f64::MANTISSA_DIGITS - 1 - COST_PER_HALVING.ilog2())) as u16
    };
    let moves = |member| {
        let exit = logarithm(part.exit_rates(member).sum());
        let cost = move |rate| MOST_COST.min(1 + usize::from(exit - logarithm(rate))) as u8;
        part.rates(member).map(move |(target, rate)| (target, (member as u32, cost(rate))))
    };
    let arrivals = Lists::new(part.len(), || (0..part.len()).flat_map(moves), budget)?;

    // Dial's form of Dijkstra's algorithm: a ring of lists, one for each distance that may be
    // waiting.
    let (mut waiting, mut count) = (vec![Vec::new(); MOST_COST + 1], 1);
    let (mut distances, mut order) = (vec![usize::MAX; part.len()], Vec::with_capacity(part.len()));
    let (mut distance, mut pacer) = (0, Pacer::new(budget));
    distances[goal] = 0;
    waiting[0].push(goal as u32);
    while count > 0 {
        let mut batch = std::mem::take(&mut waiting[distance % (MOST_COST + 1)]);
        count -= batch.len();
        batch.retain(|&state| distances[state as usize] == distance);
        // In a loop of their own, these scattered reads overlap.
        batch.iter().for_each(|&state| prefetch(arrivals.of(state), 0));
        order.extend(&batch);
        for state in batch.drain(..) {
            for &(source, cost) in arrivals.of(state) {
                let further = distance + usize::from(cost);
                if further < distances[source as usize] {
                    distances[source as usize] = further;
                    waiting[further % (MOST_COST + 1)].push(source);
                    count += 1;
                }
            }
            pacer.tick(8 * arrivals.of(state).len())?;
        }
        waiting[distance % (MOST_COST + 1)] = batch;
        distance += 1;
    }
    Ok(order)
}
