use std::collections::BTreeMap;

use super::*;
use crate::Edge;
use crate::testing::{Random, chain_of};

/// Splits by whole signatures until nothing changes. The rates are small integers, so sums are
/// exact.
fn naive(
    chain: &Chain,
    initial: &[u32],
    class_of_kind: &[u32],
    own_block_counts: bool,
) -> Vec<u32> {
    let mut blocks = initial.to_vec();
    loop {
        let mut numbers = BTreeMap::new();
        let number = |state: usize| {
            let mut totals = BTreeMap::new();
            for edge in chain
                .row(state as u32)
                .iter()
                .filter(|e| own_block_counts || blocks[e.target as usize] != blocks[state])
            {
                let key = (class_of_kind[edge.kind as usize], blocks[edge.target as usize]);
                *totals.entry(key).or_insert(0) += chain.rate(edge.kind) as u64;
            }
            let fresh = numbers.len() as u32;
            *numbers.entry((blocks[state], totals)).or_insert(fresh)
        };
        let refined: Vec<u32> = (0..chain.states()).map(number).collect();
        if refined == blocks {
            return blocks;
        }
        blocks = refined;
    }
}

#[test]
fn refinement_agrees_with_naive_splitting() {
    let (budget, mut merged) = (Budget::default(), 0);
    for seed in 0..1500 {
        let mut random = Random::new(seed);
        let states = 1 + random.below(30);
        let (mut chain, kinds, degree) =
            (Chain::default(), 1 + random.below(4), 2 + random.below(3));
        (0..kinds).for_each(|kind| _ = chain.add_kind((1 + kind % 2) as f64));
        for _ in 0..states {
            let count = random.below(degree);
            let edge =
                |_| Edge { target: random.below(states) as u32, kind: random.below(kinds) as u32 };
            chain.push_row(&(0..count).map(edge).collect::<Vec<_>>());
        }
        let initial: Vec<u32> = (0..states).map(|_| 7 * u32::from(random.chance(0.2))).collect();
        let classes: Vec<u32> = (0..kinds as u32).map(|kind| 5 - kind / 2).collect();
        let blocks = lump(&chain, &initial, &classes, 0.0, &budget).unwrap();
        assert_eq!(blocks, naive(&chain, &initial, &classes, true), "seed {seed}");
        let coarser = refine(&chain, &initial, Equivalence::Lumpability, &budget).unwrap();
        assert_eq!(coarser, naive(&chain, &initial, &[0; 4], false), "seed {seed}");
        merged += states - 1 - *blocks.iter().max().unwrap() as usize;
    }
    assert!(merged > 3000);
}

fn lump_rows(rows: &[&[(usize, f64)]], initial: &[u32], tolerance: f64) -> Vec<u32> {
    let chain =
        chain_of(initial.len(), |state| rows.get(state).map_or(Vec::new(), |row| row.to_vec()));
    lump(&chain, initial, &vec![0; chain.kinds()], tolerance, &Budget::default()).unwrap()
}

#[test]
fn only_the_tolerance_makes_rounded_sums_equal() {
    let rows: [&[_]; 3] =
        [&[(3, 0.1), (3, 0.2), (3, 0.3)], &[(3, 0.3), (3, 0.2), (3, 0.1)], &[(3, 0.6)]];
    assert_eq!(lump_rows(&rows, &[0; 4], 0.0), [0, 0, 1, 2]);
    assert_eq!(lump_rows(&rows, &[0; 4], 4.0 * f64::EPSILON), [0, 0, 0, 1]);
}

#[test]
fn a_small_rate_cannot_hide_beside_a_large_one() {
    // State 2 parts from the larger block of 3, 4 and 5 only after that has been a splitter.
    let rows: [&[_]; 3] = [&[(2, 1e20), (3, 1e-20)], &[(2, 1e20), (3, 2e-20)], &[(6, 1.0)]];
    assert_eq!(lump_rows(&rows, &[1, 1, 2, 2, 2, 2, 0], 4.0 * f64::EPSILON), [0, 1, 2, 3, 3, 3, 4]);
}
