//! Every layout against the chain that it was made from.

use super::*;
use crate::part::OUTSIDE;
use crate::testing::Random;
use crate::{Chain, Edge};

/// Most moves go a fixed way ahead or back, and `scattered` of them anywhere. All rates are small
/// whole numbers.
fn chain(random: &mut Random, states: usize, kinds: usize, scattered: f64) -> Chain {
    let mut chain = Chain::default();
    (0..kinds).for_each(|kind| _ = chain.add_kind(1.0 + kind as f64));
    for state in 0..states {
        let mut row = Vec::new();
        for (way, stride) in
            [0, 1, 1, 2, 15, 16, 100, states - 1, states - 17].into_iter().enumerate()
        {
            let target = if random.chance(scattered) {
                random.below(states)
            } else {
                (state + stride) % states
            };
            let kind = if random.chance(scattered) {
                random.below(kinds)
            } else {
                (7 * way + state / 40) % kinds
            };
            row.extend(
                random.chance(0.9).then_some(Edge { target: target as u32, kind: kind as u32 }),
            );
        }
        chain.push_row(&row);
    }
    chain
}

/// With whole numbers the products are exact, in whatever order they are summed.
fn check(matrix: &Matrix, part: &Part, random: &mut Random) {
    let values: Vec<f64> = (0..part.len()).map(|_| random.below(1 << 20) as f64).collect();
    let (x, mut product) = (matrix.arrange(&values, 1.0, &Budget::default()).unwrap(), Vec::new());
    let mut sources = vec![Vec::new(); matrix.len() / BLOCK];
    for (block, sources) in sources.iter_mut().enumerate() {
        matrix.product(block, &x, |_| [1.0; LANES], |_, sums| product.extend(sums));
        matrix.visit_sources(block, |source| sources.push(source));
    }
    let (mut expected, mut lengths) = (vec![1.0; matrix.len()], vec![0; matrix.len()]);
    for member in 0..part.len() {
        for (target, rate) in part.rates(member).filter(|&(target, _)| target < part.len()) {
            let ends = if matrix.direction == Direction::Forward {
                [target, member]
            } else {
                [member, target]
            };
            let [row, column] = ends.map(|end| matrix.position[end] as usize);
            expected[row] += rate * values[ends[1]];
            lengths[row] += 1;
            assert!(
                sources[row / BLOCK].contains(&(column / BLOCK))
                    && lengths[row] <= matrix.longest_row
            );
        }
    }
    assert_eq!(product, expected);
}

#[test]
fn every_layout_multiplies_as_the_chain_does() {
    let (budget, mut random) = (Budget::default(), Random::new(0));
    for (index, kinds) in [1, 15, 16, 30, 31, 120, 121, 1920, 1921, 3000].into_iter().enumerate() {
        let (states, scattered) = ([600, 1024, 40_001][index % 3], [0.01, 1.0][index / 9]);
        let chain = chain(&mut random, states, kinds, scattered);
        let members: Vec<u32> =
            (0..states as u32).filter(|_| index % 2 == 1 || random.chance(0.98)).collect();
        let mut local = vec![OUTSIDE; states];
        (0..).zip(&members).for_each(|(index, &state)| local[state as usize] = index);
        let (part, rates) =
            (&Part::new(&chain, &members, &local), || Rates::new(chain.rates(), 1.0));
        for direction in [Direction::Forward, Direction::Backward] {
            let windows = windows::lay_out(part, direction, &rates(), &budget).unwrap();
            assert_eq!(windows.is_some(), kinds <= 1920, "{kinds} kinds");
            // Windows are checked even where the processor cannot multiply them.
            assert_eq!(windows.as_ref().and_then(|layout| layout.violation(&rates())), None);
            for kernel in Kernel::available() {
                let matrix = Matrix::for_kernel(kernel, part, direction, 1.0, &budget).unwrap();
                check(&matrix, part, &mut random);
            }
        }
    }
}

fn layout_name(matrix: &Matrix) -> &'static str {
    match matrix.groups {
        Groups::Narrow(_) | Groups::Wide(_) => "rows",
        Groups::Pairs(..) => "pairs",
        Groups::Diagonals(..) => "diagonals",
        Groups::Windows(_) => "windows",
    }
}

#[test]
fn every_kernel_has_a_layout_for_regular_chains_and_one_for_others() {
    let (budget, mut random) = (Budget::default(), Random::new(1));
    for (kinds, scattered) in [(3, 0.01), (100, 0.01), (3, 1.0), (20, 1.0), (100, 1.0)] {
        let chain = chain(&mut random, 5000, kinds, scattered);
        let all: Vec<u32> = (0..5000).collect();
        let part = &Part::new(&chain, &all, &all);
        let rates = Rates::new(chain.rates(), 1.0);
        let windows = windows::lay_out(part, Direction::Forward, &rates, &budget).unwrap();
        assert_eq!(windows.is_some(), scattered < 1.0);
        for kernel in Kernel::available() {
            let matrix =
                Matrix::for_kernel(kernel, part, Direction::Forward, 1.0, &budget).unwrap();
            let expected = match (kernel, scattered < 1.0) {
                (Kernel::Portable, _) => "rows",
                (Kernel::Avx512, true) => "windows",
                (Kernel::Avx512, false) if kinds <= 30 => "rows",
                (_, true) => "diagonals",
                (_, false) => "pairs",
            };
            assert_eq!(layout_name(&matrix), expected, "{kernel:?} with {kinds} kinds");
            check(&matrix, part, &mut random);
        }
    }
}

#[test]
fn a_layout_that_reads_out_of_bounds_is_caught() {
    let chain = chain(&mut Random::new(0), 600, 3, 0.01);
    let all: Vec<u32> = (0..600).collect();
    let part = &Part::new(&chain, &all, &all);
    let rates = Rates::new(chain.rates(), 1.0);
    let is_caught = |spoil: fn(&mut Layout)| {
        let mut layout =
            rows::lay_out(part, Direction::Forward, &rates, &Budget::default()).unwrap();
        spoil(&mut layout);
        layout.violation(&rates).is_some()
    };
    fn first_word(layout: &mut Layout) -> &mut u32 {
        let Groups::Narrow(groups) = &mut layout.groups else { panic!("the chain is small") };
        &mut groups[0][0]
    }
    assert!(!is_caught(|_| {}));
    assert!(is_caught(|layout| *first_word(layout) = Word::pack(640, 1)));
    assert!(is_caught(|layout| *first_word(layout) = Word::pack(0, TABLE as u32)));
    assert!(is_caught(|layout| layout.position[1] = layout.position[0]));
    assert!(is_caught(|layout| *layout.slice_starts.last_mut().unwrap() += 1));
}
