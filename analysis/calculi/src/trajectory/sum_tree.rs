//! Many non-negative numbers, of which a few change at a time.

/// A binary tree in which each node is the sum of its children. A sum is worked out anew and not
/// adjusted, so rounding errors do not pile up, and it is 0 just if all its numbers are.
#[derive(Clone, Default)]
pub struct SumTree {
    /// The root is at 1, and the numbers themselves fill the second half.
    nodes: Vec<f64>,
}

impl SumTree {
    pub fn total(&self) -> f64 {
        self.nodes.get(1).copied().unwrap_or(0.0)
    }

    pub fn set(&mut self, index: usize, number: f64) {
        if index >= self.nodes.len() / 2 {
            self.widen((index + 1).next_power_of_two());
        }
        let mut node = self.nodes.len() / 2 + index;
        if self.nodes[node] == number {
            return;
        }
        self.nodes[node] = number;
        while node > 1 {
            node /= 2;
            self.nodes[node] = self.nodes[2 * node] + self.nodes[2 * node + 1];
        }
    }

    fn widen(&mut self, width: usize) {
        let old = std::mem::replace(&mut self.nodes, vec![0.0; 2 * width]);
        self.nodes[width..][..old.len() / 2].copy_from_slice(&old[old.len() / 2..]);
        for node in (1..width).rev() {
            self.nodes[node] = self.nodes[2 * node] + self.nodes[2 * node + 1];
        }
    }

    /// The number in which a point falls if all are laid end to end, and how far into it. It is never
    /// one that is 0, provided that the total is not.
    pub(crate) fn locate(&self, mut point: f64) -> (usize, f64) {
        let width = self.nodes.len() / 2;
        let mut node = 1;
        while node < width {
            node *= 2;
            if point >= self.nodes[node] && self.nodes[node + 1] > 0.0 {
                point -= self.nodes[node];
                node += 1;
            }
        }
        (node - width, point)
    }
}
