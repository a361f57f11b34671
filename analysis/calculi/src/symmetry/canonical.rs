//! One form for all molecules that differ only in the names of their members.
//!
//! A *molecule* is some identities that facts link, with those facts. Its form is found by colour
//! refinement and individualisation, as for graphs. Whatever falls apart once some members are
//! fixed is labelled part by part, which keeps stars and trees cheap.
//!
//! Any order of the members gives a true description of the molecule. So a search that is cut short
//! may give one molecule several forms, which costs states but never correctness.

use smallvec::SmallVec;

use super::Count;
use super::slots::Partition;

/// After visiting this many facts, the search follows only its first choice.
const MOST_WORK: usize = 1 << 20;
const OUTSIDE: u32 = u32::MAX;

/// Some copies of an item, as a template and the different identities that fill its holes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Fact {
    pub template: u32,
    pub members: SmallVec<[u32; 4]>,
    pub copies: u32,
}

impl Fact {
    pub(crate) fn renamed(&self, rename: impl FnMut(u32) -> u32) -> Fact {
        Fact { members: self.members.iter().copied().map(rename).collect(), ..*self }
    }

    pub(crate) fn exchanged(&self, first: u32, second: u32) -> Fact {
        self.renamed(|member| match member {
            _ if member == first => second,
            _ if member == second => first,
            _ => member,
        })
    }
}

/// Its members are numbered from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Molecule {
    /// The class of each member.
    pub classes: SmallVec<[u32; 4]>,
    pub facts: Vec<Fact>,
}

impl Molecule {
    /// Gives it its canonical form. Returns the number of ways to rename its members that leave it
    /// as it is, or none if the form may not be the only one.
    pub(crate) fn canonicalise(&mut self) -> Option<Count> {
        self.facts.sort_unstable();
        if self.classes.len() <= 1 {
            return Some(Count::ONE);
        }
        let mut search = Search::new(self);
        let labelling = search.label((0..self.classes.len() as u32).collect());
        let is_complete = !search.is_cut_short;
        let mut positions = std::mem::take(&mut search.positions);
        drop(search);
        for (position, &member) in (0..).zip(&labelling.order) {
            positions[member as usize] = position;
        }
        self.classes = labelling.order.iter().map(|&it| self.classes[it as usize]).collect();
        for member in self.facts.iter_mut().flat_map(|fact| &mut fact.members) {
            *member = positions[*member as usize];
        }
        self.facts.sort_unstable();
        is_complete.then_some(labelling.automorphisms)
    }
}

/// The finaliser of SplitMix64, on two words.
fn mix(hash: u64, word: u64) -> u64 {
    let mut bits = (hash.rotate_left(23) ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// An order for some of the members, given that those around them are fixed.
struct Labelling {
    order: Vec<u32>,
    /// A hash of their facts under that order.
    code: u64,
    automorphisms: Count,
}

struct Search<'a> {
    molecule: &'a Molecule,
    facts_about: Vec<SmallVec<[&'a Fact; 4]>>,
    /// They depend on the structure of the molecule alone, and on the choices made so far.
    colours: Vec<u64>,
    /// [`OUTSIDE`], except while a part is being looked at.
    positions: Vec<u32>,
    work: usize,
    is_cut_short: bool,
}

impl<'a> Search<'a> {
    fn new(molecule: &'a Molecule) -> Self {
        let members = molecule.classes.len();
        let mut facts_about = vec![SmallVec::new(); members];
        for fact in &molecule.facts {
            fact.members.iter().for_each(|&member| facts_about[member as usize].push(fact));
        }
        Search {
            molecule,
            facts_about,
            colours: molecule.classes.iter().map(|&class| mix(0, class.into())).collect(),
            positions: vec![OUTSIDE; members],
            work: 0,
            is_cut_short: false,
        }
    }

    fn colour(&self, member: u32) -> u64 {
        self.colours[member as usize]
    }

    /// A hash of a member's facts, in which `name` stands for each of the others.
    fn describe(&self, member: u32, name: impl Fn(u32) -> u64) -> u64 {
        let hash = |fact: &&Fact| {
            let start = mix(mix(0, fact.template.into()), fact.copies.into());
            let names = fact.members.iter().map(|&it| if it == member { 0 } else { name(it) });
            names.fold(start, mix)
        };
        self.facts_about[member as usize].iter().map(hash).fold(0, u64::wrapping_add)
    }

    /// Recolours a part until its members' facts tell no more of them apart, and sorts it by
    /// colour.
    fn refine(&mut self, part: &mut [u32]) {
        let mut cells = 0;
        loop {
            let recolour =
                |&it: &u32| mix(self.colour(it), self.describe(it, |it| self.colour(it)));
            let colours: SmallVec<[u64; 16]> = part.iter().map(recolour).collect();
            for (&member, colour) in part.iter().zip(colours) {
                self.colours[member as usize] = colour;
                self.work += self.facts_about[member as usize].len();
            }
            part.sort_unstable_by_key(|&member| self.colour(member));
            let before = std::mem::replace(&mut cells, self.cells(part).count());
            if cells <= before || cells == part.len() {
                return;
            }
        }
    }

    fn cells<'p>(&self, part: &'p [u32]) -> impl Iterator<Item = &'p [u32]> {
        part.chunk_by(|&first, &second| self.colour(first) == self.colour(second))
    }

    fn label(&mut self, mut part: Vec<u32>) -> Labelling {
        self.refine(&mut part);
        let mut order = Vec::with_capacity(part.len());
        let mut alike = Vec::new();
        for cell in self.cells(&part) {
            if cell.len() == 1 { &mut order } else { &mut alike }.extend_from_slice(cell);
        }
        let components = self.components(&alike);
        if order.is_empty() && components.len() == 1 {
            return self.choose(&part);
        }
        let mut labellings: Vec<_> = components.into_iter().map(|it| self.label(it)).collect();
        labellings.sort_unstable_by_key(|labelling| labelling.code);
        let mut automorphisms = Count::ONE;
        for equal in labellings.chunk_by(|first, second| first.code == second.code) {
            for (count, labelling) in (1..).zip(equal) {
                automorphisms = automorphisms * labelling.automorphisms * Count::new(count);
                order.extend_from_slice(&labelling.order);
            }
        }
        Labelling { code: self.code(&order), order, automorphisms }
    }

    /// Tries each member of the smallest cell as the one that is fixed, and keeps the least result.
    fn choose(&mut self, part: &[u32]) -> Labelling {
        let cell = self.cells(part).min_by_key(|cell| cell.len()).unwrap_or(part);
        let colours: Vec<u64> = part.iter().map(|&member| self.colour(member)).collect();
        // Each choice that was followed, its result, and how many choices give the same.
        let mut tried: Vec<(u32, Labelling, usize)> = Vec::new();
        for &member in cell {
            if let Some(known) = tried.iter_mut().find(|it| self.allows_exchange(it.0, member)) {
                known.2 += 1;
                continue;
            }
            if self.work > MOST_WORK && !tried.is_empty() {
                self.is_cut_short = true;
                break;
            }
            self.colours[member as usize] = mix(self.colour(member), 1);
            tried.push((member, self.label(part.to_vec()), 1));
            for (&each, &colour) in part.iter().zip(&colours) {
                self.colours[each as usize] = colour;
            }
        }
        tried.sort_by_key(|(_, labelling, _)| labelling.code);
        let least = tried[0].1.code;
        let ways = tried.iter().filter(|it| it.1.code == least).map(|it| it.2).sum();
        let (_, best, _) = tried.swap_remove(0);
        Labelling { automorphisms: best.automorphisms * Count::new(ways), ..best }
    }

    fn allows_exchange(&self, first: u32, second: u32) -> bool {
        let is_kept = |fact: &&Fact| {
            self.molecule.facts.binary_search(&fact.exchanged(first, second)).is_ok()
        };
        [first, second].iter().all(|&it| self.facts_about[it as usize].iter().all(is_kept))
    }

    /// Does some work while `positions` has those of the members in a list.
    fn with_positions<T>(&mut self, members: &[u32], work: impl FnOnce(&Self) -> T) -> T {
        for (position, &member) in (0..).zip(members) {
            self.positions[member as usize] = position;
        }
        let result = work(self);
        members.iter().for_each(|&member| self.positions[member as usize] = OUTSIDE);
        result
    }

    /// Splits some members into those that facts link, but for links through any others.
    fn components(&mut self, members: &[u32]) -> Vec<Vec<u32>> {
        self.with_positions(members, |this| {
            let mut partition = Partition::default();
            partition.reset(members.len());
            for (position, &member) in (0..).zip(members) {
                let linked = this.facts_about[member as usize].iter().flat_map(|it| &it.members);
                let linked = linked.map(|&other| this.positions[other as usize]);
                linked.filter(|&it| it != OUTSIDE).for_each(|it| partition.join(position, it));
            }
            let mut components = vec![Vec::new(); members.len()];
            for (position, &member) in (0..).zip(members) {
                components[partition.root(position) as usize].push(member);
            }
            components.retain(|component| !component.is_empty());
            components
        })
    }

    fn code(&mut self, order: &[u32]) -> u64 {
        self.with_positions(order, |this| {
            let name = |member: u32| match this.positions[member as usize] {
                OUTSIDE => this.colour(member),
                position => u64::from(position) + 1,
            };
            order.iter().fold(0, |code, &member| {
                let class = this.molecule.classes[member as usize];
                mix(mix(code, class.into()), this.describe(member, name))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::SliceRandom;
    use rand::{RngExt, SeedableRng};

    use super::{Fact, Molecule};

    fn graph(members: usize, edges: impl IntoIterator<Item = (u32, u32, u32)>) -> Molecule {
        let fact =
            |(template, from, to)| Fact { template, members: [from, to][..].into(), copies: 1 };
        let mut facts: Vec<Fact> = edges.into_iter().map(fact).collect();
        facts.sort();
        facts.dedup();
        Molecule { classes: vec![0; members].into(), facts }
    }

    fn renamed(molecule: &Molecule, names: &[u32]) -> Molecule {
        let rename = |fact: &Fact| fact.renamed(|member| names[member as usize]);
        let mut facts: Vec<Fact> = molecule.facts.iter().map(rename).collect();
        facts.sort();
        Molecule { classes: molecule.classes.clone(), facts }
    }

    fn permutations(count: u32) -> Vec<Vec<u32>> {
        (0..count).fold(vec![Vec::new()], |shorter, new| {
            let longer = |old: &Vec<u32>, at| [&old[..at], &[new], &old[at..]].concat();
            shorter.iter().flat_map(|old| (0..=old.len()).map(move |at| longer(old, at))).collect()
        })
    }

    #[test]
    fn random_molecules_have_one_form_and_as_many_automorphisms_as_trying_all_finds() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let members = random.random_range(2..=6);
            let mut edges = Vec::new();
            // Edges that follow permutations make regular graphs, which refinement cannot split.
            for _ in 0..random.random_range(1..=3) {
                let mut targets: Vec<u32> = (0..members).collect();
                targets.shuffle(&mut random);
                let template = random.random_range(0..2);
                edges.extend((0..members).zip(targets).map(|(from, to)| (template, from, to)));
            }
            edges.retain(|&(_, from, to)| from != to && random.random_range(0..20) > 0);
            let molecule = graph(members as usize, edges);
            let all = permutations(members);
            let fixing = all.iter().filter(|names| renamed(&molecule, names) == molecule).count();
            let mut form = molecule.clone();
            assert_eq!(form.canonicalise().unwrap().exact(), Some(fixing as u64), "{molecule:?}");
            for _ in 0..5 {
                let mut other = renamed(&molecule, &all[random.random_range(0..all.len())]);
                other.canonicalise();
                assert_eq!(other, form);
            }
        }
    }

    #[test]
    fn large_stars_trees_and_cliques_are_not_searched_in_full() {
        let log_factorial = |count: u32| (1..=count).map(|it| f64::from(it).log2()).sum::<f64>();
        let star = graph(501, (1..=500).map(|leaf| (0, leaf, 0)));
        let tree = graph(201, (1..=100).flat_map(|arm| [(0, arm, 0), (0, arm + 100, arm)]));
        let pairs = (0..30).flat_map(|from| (0..30).map(move |to| (0, from, to)));
        let clique = graph(30, pairs.filter(|(_, from, to)| from != to));
        for (mut molecule, alike) in [(star, 500), (tree, 100), (clique, 30)] {
            let found = molecule.canonicalise().unwrap();
            assert!((found.log2() - log_factorial(alike)).abs() < 1e-6);
        }
    }
}
