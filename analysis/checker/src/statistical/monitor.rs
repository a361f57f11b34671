//! Keeps the value of a formula up to date as a run goes, at a cost that follows the changes.
//!
//! Atoms keep tallies of their matches, and the operators above them are worked out again only
//! where an operand has changed. What this cannot follow, such as a consumption with a rest, has no
//! value here, and neither has a mistake. The caller then reads the whole state as usual.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_calculi::{Change, Item, Rules, SumTree, Trajectory};
use stoklaim_model::{Arithmetic, Interner, Origin, Quantifier, SiteId};

use crate::plan::{ActionsId, AtomId, NodeId, Op, Plan};
use crate::reading::Reading;

/// Sums of whole numbers up to this size stay exact.
const LARGEST_TERM: f64 = 1e6;

type CellId = usize;
/// What one copy of an item adds to the tally of a cell.
type Effect = (CellId, Tally);

const NOT_MET: u32 = u32::MAX;

/// The matches of an atom, by what its rest comes to.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Tally {
    holding: i64,
    failing: i64,
    /// The rest depends on the state, or is not what the operator takes.
    unknown: i64,
    sum: i64,
}

enum Formula {
    /// Its value never changes. It is none for a node that cannot be followed.
    Fixed,
    /// `count` is a sum, and a bare atom asks whether a match exists.
    Matches(Quantifier, AtomId, Tally),
    Throughput(ActionsId, SumTree),
    Deadlock,
    Junction {
        decisive: bool,
        sides: [CellId; 2],
    },
    If([CellId; 3]),
    Strict(Op, SmallVec<[CellId; 2]>, Origin),
}

struct Cell {
    formula: Formula,
    value: Option<Reading>,
    users: SmallVec<[CellId; 2]>,
    is_stale: bool,
}

pub(super) struct Monitor {
    /// Operands come before their operators.
    cells: Vec<Cell>,
    of_nodes: FxHashMap<NodeId, CellId>,
    stale: BinaryHeap<Reverse<CellId>>,
    /// The cells of the atoms, by the site that they name.
    atoms: FxHashMap<Option<SiteId>, Vec<CellId>>,
    /// Most items share their list with many others.
    effects: Interner<(), Effect>,
    /// By item.
    effects_of: Vec<u32>,
    /// The cells that look at the steps.
    stepping: Vec<CellId>,
}

impl Monitor {
    /// For some nodes, in the trajectory's present state. No step of that must have been found yet.
    pub(super) fn new(
        plan: &mut Plan,
        rules: &mut dyn Rules,
        nodes: &[NodeId],
        trajectory: &mut Trajectory,
    ) -> Monitor {
        let mut monitor = Monitor {
            cells: Vec::new(),
            of_nodes: FxHashMap::default(),
            stale: BinaryHeap::new(),
            atoms: FxHashMap::default(),
            effects: Interner::default(),
            effects_of: Vec::new(),
            stepping: Vec::new(),
        };
        nodes.iter().for_each(|&node| _ = monitor.cell_of(plan, node));
        let state = trajectory.state().iter();
        let state: Vec<Change> =
            state.map(|it| Change { item: it.item, by: it.copies as i32 }).collect();
        monitor.follow_changes(plan, rules, &state);
        monitor
    }

    fn add(&mut self, formula: Formula, operands: &[CellId]) -> CellId {
        let id = self.cells.len();
        operands.iter().for_each(|&operand| self.cells[operand].users.push(id));
        self.cells.push(Cell { formula, value: None, users: SmallVec::new(), is_stale: false });
        self.mark_stale(id);
        id
    }

    fn fixed(&mut self, value: Option<Reading>) -> CellId {
        let id = self.add(Formula::Fixed, &[]);
        self.cells[id].value = value;
        id
    }

    fn cell_of(&mut self, plan: &Plan, node: NodeId) -> CellId {
        if let Some(&known) = self.of_nodes.get(&node) {
            return known;
        }
        let origin = plan.origin(node);
        let operands = |this: &mut Self| -> SmallVec<[CellId; 2]> {
            plan.operands(node).iter().map(|&operand| this.cell_of(plan, operand)).collect()
        };
        let id = match *plan.op(node) {
            Op::Known(reading) => self.fixed(Some(reading)),
            Op::Count(atom) => self.atom(plan, Quantifier::Sum, atom),
            Op::Consume(atom) => self.atom(plan, Quantifier::Exists, atom),
            Op::Matches(quantifier, atom) => self.atom(plan, quantifier, atom),
            Op::Throughput(actions) => {
                self.stepping(Formula::Throughput(actions, SumTree::default()))
            }
            Op::Deadlock => self.stepping(Formula::Deadlock),
            Op::Junction { decisive, .. } => {
                let operands = operands(self);
                self.tree(&operands, &|sides| Formula::Junction { decisive, sides })
            }
            Op::Sum => {
                // A lone term must still become a number.
                let mut operands = operands(self);
                operands.push(self.fixed(Some(0.0.into())));
                let add = Op::Arithmetic(Arithmetic::Add);
                self.tree(&operands, &|sides| Formula::Strict(add, sides.into(), origin))
            }
            Op::If => {
                let operands = operands(self);
                self.add(Formula::If([operands[0], operands[1], operands[2]]), &operands)
            }
            op @ (Op::Not | Op::Negate | Op::Arithmetic(_) | Op::Compare(_) | Op::Function(_)) => {
                let operands = operands(self);
                self.add(Formula::Strict(op, operands.clone(), origin), &operands)
            }
            _ => self.fixed(None),
        };
        self.of_nodes.insert(node, id);
        id
    }

    /// A quantifier over all sites has many operands, and a change to one passes through few cells.
    fn tree(&mut self, operands: &[CellId], pair: &dyn Fn([CellId; 2]) -> Formula) -> CellId {
        if let [only] = operands {
            return *only;
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let sides = [left, right].map(|side| self.tree(side, pair));
        self.add(pair(sides), &sides)
    }

    fn atom(&mut self, plan: &Plan, quantifier: Quantifier, id: AtomId) -> CellId {
        let atom = plan.atom(id);
        if atom.is_of_site() || !atom.companions.is_empty() {
            return self.fixed(None);
        }
        let cell = self.add(Formula::Matches(quantifier, id, Tally::default()), &[]);
        self.atoms.entry(atom.site()).or_default().push(cell);
        cell
    }

    fn stepping(&mut self, formula: Formula) -> CellId {
        let cell = self.add(formula, &[]);
        self.stepping.push(cell);
        cell
    }

    fn mark_stale(&mut self, id: CellId) {
        if !std::mem::replace(&mut self.cells[id].is_stale, true) {
            self.stale.push(Reverse(id));
        }
    }

    fn find_effects(&self, plan: &mut Plan, rules: &mut dyn Rules, item: Item) -> Vec<Effect> {
        let mut site = None;
        rules.occupants(item, &mut |occupant| site = occupant.site);
        let mut effects = Vec::new();
        for &cell in [None, site].iter().filter_map(|site| self.atoms.get(site)).flatten() {
            let Formula::Matches(quantifier, atom, _) = self.cells[cell].formula else { continue };
            for hit in plan.find_hits(rules, atom, item) {
                effects.push((cell, Tally::of_match(quantifier, plan.known(hit.rest))));
            }
        }
        effects
    }

    pub(super) fn follow_changes(
        &mut self,
        plan: &mut Plan,
        rules: &mut dyn Rules,
        changes: &[Change],
    ) {
        for &Change { item, by } in changes {
            self.effects_of.resize(self.effects_of.len().max(item.index() + 1), NOT_MET);
            if self.effects_of[item.index()] == NOT_MET {
                let effects = self.find_effects(plan, rules, item);
                self.effects_of[item.index()] = self.effects.intern((), &effects);
            }
            for &(id, effect) in self.effects.list(self.effects_of[item.index()]) {
                let cell = &mut self.cells[id];
                if let Formula::Matches(_, _, tally) = &mut cell.formula {
                    tally.add(effect, by.into());
                }
                if !std::mem::replace(&mut cell.is_stale, true) {
                    self.stale.push(Reverse(id));
                }
            }
        }
    }

    pub(super) fn looks_at_steps(&self) -> bool {
        !self.stepping.is_empty()
    }

    /// To be called whenever the steps of a state have been found.
    pub(super) fn follow_steps(
        &mut self,
        plan: &mut Plan,
        rules: &mut dyn Rules,
        trajectory: &Trajectory,
    ) {
        for index in 0..self.stepping.len() {
            let cell = self.stepping[index];
            if let Formula::Throughput(actions, rates) = &mut self.cells[cell].formula {
                for &site in trajectory.renewed_sites() {
                    let steps = trajectory.steps_at(site);
                    let own =
                        steps.filter(|step| !plan.label_hits(rules, *actions, step.0).is_empty());
                    rates.set(site.index(), own.map(|step| step.1).sum::<f64>() + 0.0);
                }
            }
            self.mark_stale(cell);
        }
    }

    /// None if the whole state must be read.
    pub(super) fn read(
        &mut self,
        rules: &dyn Rules,
        trajectory: &Trajectory,
        node: NodeId,
    ) -> Option<Reading> {
        while let Some(Reverse(id)) = self.stale.pop() {
            let value = self.compute(rules, trajectory, id);
            self.cells[id].is_stale = false;
            if std::mem::replace(&mut self.cells[id].value, value) != value {
                for index in 0..self.cells[id].users.len() {
                    self.mark_stale(self.cells[id].users[index]);
                }
            }
        }
        self.cells[*self.of_nodes.get(&node)?].value
    }

    fn compute(&self, rules: &dyn Rules, trajectory: &Trajectory, id: CellId) -> Option<Reading> {
        let value = |cell: CellId| self.cells[cell].value;
        let truth = |cell| value(cell)?.truth().ok()?;
        match &self.cells[id].formula {
            Formula::Fixed => value(id),
            Formula::Matches(quantifier, _, tally) => tally.reading(*quantifier),
            Formula::Throughput(_, rates) => Some(rates.total().into()),
            Formula::Deadlock => Some(Some(trajectory.total_rate() == 0.0).into()),
            Formula::Junction { decisive, sides: [left, right] } => {
                let whole = if truth(*left)? == *decisive { *decisive } else { truth(*right)? };
                Some(Some(whole).into())
            }
            Formula::If([condition, then, otherwise]) => {
                value(if truth(*condition)? { *then } else { *otherwise })
            }
            Formula::Strict(op, operands, origin) => {
                let readings = operands.iter().map(|&operand| value(operand));
                let readings = readings.collect::<Option<SmallVec<[Reading; 2]>>>()?;
                let result = op.apply(&readings, rules.world(), *origin).ok()?;
                // The reader has its own way with an overflow.
                result.interval().is_ok_and(|interval| interval.is_bounded()).then_some(result)
            }
        }
    }
}

impl Tally {
    fn of_match(quantifier: Quantifier, rest: Option<Reading>) -> Tally {
        let unknown = Tally { unknown: 1, ..Tally::default() };
        let Some(rest) = rest else { return unknown };
        if quantifier != Quantifier::Sum {
            return match rest.truth() {
                Ok(Some(true)) => Tally { holding: 1, ..Tally::default() },
                Ok(Some(false)) => Tally { failing: 1, ..Tally::default() },
                _ => unknown,
            };
        }
        match rest.interval().map(|interval| interval.ends()) {
            Ok((term, same))
                if term == same && term.fract() == 0.0 && term.abs() <= LARGEST_TERM =>
            {
                Tally { sum: term as i64, ..Tally::default() }
            }
            _ => unknown,
        }
    }

    fn add(&mut self, other: Tally, times: i64) {
        self.holding += times * other.holding;
        self.failing += times * other.failing;
        self.unknown += times * other.unknown;
        self.sum += times * other.sum;
    }

    fn reading(self, quantifier: Quantifier) -> Option<Reading> {
        (self.unknown == 0).then(|| match quantifier {
            Quantifier::Exists => Some(self.holding > 0).into(),
            Quantifier::Forall => Some(self.failing == 0).into(),
            Quantifier::Sum => (self.sum as f64).into(),
        })
    }
}
