//! Many non-negative numbers, of which a few change at a time.

/// The children of a node fill one line of the cache.
const WIDTH: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Children([f64; WIDTH]);

impl Children {
    fn total(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + b) + (c + d)) + ((e + f) + (g + h))
    }
}

/// A tree in which each node is the sum of its children. A sum is worked out anew and not adjusted,
/// so rounding errors do not pile up, and it is 0 just if all its numbers are.
#[derive(Clone, Default)]
pub struct SumTree {
    /// The numbers themselves come first, and the children of the root last.
    levels: Vec<Vec<Children>>,
    total: f64,
}

impl SumTree {
    pub fn total(&self) -> f64 {
        self.total
    }

    pub fn set(&mut self, mut index: usize, mut number: f64) {
        while self.levels.is_empty() || index >= WIDTH.pow(self.levels.len() as u32) {
            let mut root = Children::default();
            root.0[0] = self.total;
            self.levels.push(vec![root]);
        }
        for level in &mut self.levels {
            level.resize(level.len().max(index / WIDTH + 1), Children::default());
            let siblings = &mut level[index / WIDTH];
            if std::mem::replace(&mut siblings.0[index % WIDTH], number) == number {
                return;
            }
            number = siblings.total();
            index /= WIDTH;
        }
        self.total = number;
    }

    /// The number in which a point falls if all are laid end to end, and how far into it. It is
    /// never one that is 0, provided that the total is not.
    pub(crate) fn locate(&self, mut point: f64) -> (usize, f64) {
        let mut index = 0;
        for level in self.levels.iter().rev() {
            // The last takes a point that rounding has carried past them all.
            let mut found = (0, point);
            for (child, &sum) in level[index].0.iter().enumerate() {
                if sum > 0.0 && point >= 0.0 {
                    found = (child, point);
                }
                point -= sum;
            }
            index = WIDTH * index + found.0;
            point = found.1;
        }
        (index, point)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::SumTree;

    #[test]
    fn a_point_falls_where_a_plain_list_has_it() {
        let mut random = StdRng::seed_from_u64(1);
        let mut tree = SumTree::default();
        let mut numbers = vec![0.0; 700];
        for round in 1..numbers.len() {
            let index = random.random_range(0..=round);
            numbers[index] = f64::from(random.random_range(0..3));
            tree.set(index, numbers[index]);
            assert_eq!(tree.total(), numbers.iter().sum::<f64>());
            let mut start = 0.0;
            for (index, &number) in numbers.iter().enumerate().filter(|(_, it)| **it > 0.0) {
                assert_eq!(tree.locate(start), (index, 0.0));
                start += number;
            }
            if let Some(last) = numbers.iter().rposition(|&number| number > 0.0) {
                assert_eq!(tree.locate(start).0, last);
            }
        }
    }
}
