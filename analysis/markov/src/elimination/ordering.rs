//! An approximate minimum degree order (Amestoy, Davis and Duff) that can be cancelled, and that
//! gives up as soon as the elimination is known to be too dear.

use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop};

/// The states in the order of their elimination, in groups that go together.
pub(super) struct Order {
    pub states: Vec<u32>,
    pub group_ends: Vec<u32>,
}

/// The multiplications that eliminating `pivots` states of a dense front takes.
pub(super) fn front_work(pivots: usize, boundary: usize) -> f64 {
    (((pivots + boundary + 1) as f64).powi(3) - ((boundary + 1) as f64).powi(3)) / 3.0
}

/// Each member's neighbours in either direction.
pub(super) fn neighbours(part: &Part, budget: &Budget) -> Result<Vec<Vec<u32>>, Stop> {
    budget.reserve(250 * part.len() + 40 * part.edges())?;
    let (mut lists, mut pacer) = (vec![Vec::new(); part.len()], Pacer::new(budget));
    for member in 0..part.len() {
        for (target, _) in part.rates(member).filter(|&(target, _)| target < part.len()) {
            lists[member].push(target as u32);
            lists[target].push(member as u32);
            pacer.tick(8)?;
        }
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
        pacer.tick(list.len())?;
    }
    Ok(lists)
}

/// A state, or states that have become indistinguishable. Once eliminated it stands for the clique
/// that it leaves.
#[derive(Default)]
struct Node {
    /// Its uneliminated neighbours; for a clique, its members.
    neighbours: Vec<u32>,
    cliques: Vec<u32>,
    /// The other states that it stands for.
    followers: Vec<u32>,
    /// How many uneliminated states it stands for.
    weight: u32,
    /// A bound on the weight of its neighbourhood; for a clique, its weight, which is zero once it
    /// is absorbed.
    degree: u32,
    /// For a clique, the weight of its members outside the newest clique.
    outside: u32,
    /// The last round in which it was in or beside the newest clique.
    round: u32,
}

struct Graph {
    nodes: Vec<Node>,
    /// Nodes by degree. An entry is stale if the node's degree has changed since.
    queue: Vec<Vec<u32>>,
    least_degree: usize,
    round: u32,
    order: Order,
}

pub(super) fn order(
    neighbours: &[Vec<u32>],
    work_limit: f64,
    budget: &Budget,
) -> Result<Option<Order>, Stop> {
    // Hubs would be touched in almost every round, so they are set aside and go last.
    let hub_degree = 16 + 10 * neighbours.len().isqrt();
    let is_hub = |state: u32| neighbours[state as usize].len() > hub_degree;
    let hubs = neighbours.iter().filter(|list| list.len() > hub_degree).count();
    let order = Order { states: Vec::new(), group_ends: Vec::new() };
    let mut graph =
        Graph { nodes: Vec::new(), queue: Vec::new(), least_degree: 0, round: 0, order };
    let (mut work, mut pacer) = (0.0, Pacer::new(budget));
    for (state, list) in (0..).zip(neighbours) {
        let list: Vec<u32> = list.iter().copied().filter(|&other| !is_hub(other)).collect();
        pacer.tick(4 * list.len())?;
        graph.nodes.push(Node {
            weight: !is_hub(state) as u32,
            degree: list.len() as u32,
            neighbours: list,
            ..Node::default()
        });
        graph.enqueue(state);
    }
    while let Some(pivot) = graph.dequeue() {
        let before = graph.order.states.len();
        let boundary = graph.eliminate(pivot);
        work += front_work(graph.order.states.len() - before, boundary);
        // The states that remain have about as many neighbours, and are cheapest if they form
        // separate cliques.
        let remaining = (neighbours.len() - graph.order.states.len()).saturating_sub(hubs);
        if work + (remaining * boundary) as f64 * boundary as f64 / 3.0 > work_limit {
            return Ok(None);
        }
        pacer.tick(64 * boundary)?;
    }
    let mut order = graph.order;
    order.states.extend((0..neighbours.len() as u32).filter(|&state| is_hub(state)));
    if order.group_ends.last() != Some(&(order.states.len() as u32)) {
        order.group_ends.push(order.states.len() as u32);
    }
    Ok(Some(order))
}

impl Graph {
    fn enqueue(&mut self, node: u32) {
        let degree = self.nodes[node as usize].degree as usize;
        if self.queue.len() <= degree {
            self.queue.resize_with(degree + 1, Vec::new);
        }
        self.queue[degree].push(node);
        self.least_degree = self.least_degree.min(degree);
    }

    fn dequeue(&mut self) -> Option<u32> {
        loop {
            match self.queue.get_mut(self.least_degree)?.pop() {
                None => self.least_degree += 1,
                Some(index) => {
                    let node = &self.nodes[index as usize];
                    if node.weight > 0 && node.degree as usize == self.least_degree {
                        return Some(index);
                    }
                }
            }
        }
    }

    fn emit(&mut self, index: u32) {
        let node = &mut self.nodes[index as usize];
        node.weight = 0;
        self.order.states.push(index);
        self.order.states.extend(std::mem::take(&mut node.followers));
    }

    /// Eliminates a node, and those that have no neighbour beyond its own. Returns the weight of
    /// the clique left.
    fn eliminate(&mut self, pivot: u32) -> usize {
        self.round += 1;
        self.emit(pivot);
        let mut members = self.gather_clique(pivot);
        self.measure_cliques_beside(&members);
        let mut signed = Vec::with_capacity(members.len());
        for &member in &members {
            match self.prune(member, pivot) {
                Some(signature) => signed.push((signature, member)),
                None => self.emit(member),
            }
        }
        self.order.group_ends.push(self.order.states.len() as u32);
        signed.sort_unstable();
        signed.chunk_by(|a, b| a.0 == b.0).for_each(|alike| self.merge_equals(alike));

        members.retain(|&member| self.nodes[member as usize].weight > 0);
        let weight: u32 = members.iter().map(|&member| self.nodes[member as usize].weight).sum();
        let remaining = (self.nodes.len() - self.order.states.len()) as u32;
        for &member in &members {
            let node = &mut self.nodes[member as usize];
            node.degree = (node.degree + weight).min(remaining) - node.weight;
            self.enqueue(member);
        }
        let clique = &mut self.nodes[pivot as usize];
        (clique.neighbours, clique.degree) = (members, weight);
        weight as usize
    }

    /// The pivot's neighbourhood, which absorbs the cliques that the pivot is in.
    fn gather_clique(&mut self, pivot: u32) -> Vec<u32> {
        let mut members = Vec::new();
        for source in
            std::mem::take(&mut self.nodes[pivot as usize].cliques).into_iter().chain([pivot])
        {
            self.nodes[source as usize].degree = 0;
            for member in std::mem::take(&mut self.nodes[source as usize].neighbours) {
                let node = &mut self.nodes[member as usize];
                if node.weight > 0 && node.round != self.round {
                    node.round = self.round;
                    members.push(member);
                }
            }
        }
        members
    }

    fn measure_cliques_beside(&mut self, members: &[u32]) {
        for &member in members {
            let weight = self.nodes[member as usize].weight;
            for index in 0..self.nodes[member as usize].cliques.len() {
                let clique = self.nodes[member as usize].cliques[index];
                let clique = &mut self.nodes[clique as usize];
                if clique.round != self.round {
                    (clique.round, clique.outside) = (self.round, clique.degree);
                }
                clique.outside = clique.outside.saturating_sub(weight);
            }
        }
    }

    /// Drops what the new clique covers from a member's lists, and bounds its degree outside that
    /// clique. Returns a hash of the lists, or nothing if the clique covers them all.
    fn prune(&mut self, member: u32, pivot: u32) -> Option<u64> {
        let mut node = std::mem::take(&mut self.nodes[member as usize]);
        let (mut degree, mut signature) = (0u64, 0u64);
        let mut count = |index: u32, weight: u32| {
            degree += u64::from(weight);
            signature += u64::from(index) * u64::from(weight > 0);
            weight > 0
        };
        node.cliques.retain(|&clique| count(clique, self.nodes[clique as usize].outside));
        node.neighbours.retain(|&index| {
            let other = &self.nodes[index as usize];
            count(index, if other.round == self.round { 0 } else { other.weight })
        });
        node.cliques.push(pivot);
        node.degree = degree.min(u64::from(node.degree)) as u32;
        self.nodes[member as usize] = node;
        (degree > 0).then_some(signature)
    }

    /// Merges nodes whose lists are equal. Lists stay in the order of their making, so equal sets
    /// are equal lists.
    fn merge_equals(&mut self, alike: &[(u64, u32)]) {
        let mut leader = alike[0].1;
        for &(_, other) in &alike[1..] {
            let (first, second) = (&self.nodes[leader as usize], &self.nodes[other as usize]);
            if first.cliques != second.cliques || first.neighbours != second.neighbours {
                leader = other;
                continue;
            }
            let merged = std::mem::take(&mut self.nodes[other as usize]);
            let node = &mut self.nodes[leader as usize];
            node.weight += merged.weight;
            node.followers.push(other);
            node.followers.extend(merged.followers);
        }
    }
}
