//! PEPA. The system equation is a fixed tree over slots, and an item is a local state in one slot.

mod derive;
mod functional;
mod moves;
mod offers;
mod print;
mod repeats;
mod size;
mod terms;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{
    Code, Evaluated, InstanceId, Interner, Net, Origin, Owner, RunError, SiteId, TermId,
};

use self::derive::{Derivative, Readings};
use self::moves::{ItemMoves, Part, Parts, ReadMoves};
use self::offers::{Activity, Offers, Setback, Shift};
use self::repeats::Repeats;
use self::terms::{Form, Local, MaskId, Terms};
use crate::state::changed;
use crate::steps::Obstacle;
use crate::{Change, Entry, Item, Occupant, Orbits, Rules, State, Steps, Thing, World};

/// The system equation in postfix order. An empty cooperation needs no operation, as its offers
/// just stand together.
#[derive(Clone, Copy, Debug)]
enum Operation {
    /// Notes where the offers of an operand begin.
    Mark,
    /// The offers of all slots up to this one, whose copies do not cooperate.
    Slots(u32),
    /// The offers of one slot, whose copies cooperate.
    CooperatingSlot(u32, MaskId),
    Cooperate(MaskId),
    Hide(MaskId),
}

/// The buffers that finding the steps of a state needs.
#[derive(Default)]
pub(crate) struct Scratch {
    offers: Offers,
    read_moves: ReadMoves,
}

impl Scratch {
    pub(crate) fn work(&self) -> usize {
        self.offers.meter.total()
    }
}

/// The slot of the components that a formula adds beside the system.
const BESIDE: u32 = u32::MAX;

#[derive(Clone)]
pub(crate) struct Pepa {
    world: World,
    terms: Terms,
    derivatives: FxHashMap<Local, Arc<[Derivative]>>,
    /// The system equation as it is written, and as it is run.
    root: Option<Local>,
    equation: Vec<Operation>,
    /// Present if written-out copies are counted.
    repeats: Option<Repeats>,
    origin: Origin,
    slots: u32,
    items: Interner<(u32, Local)>,
    /// The moves of each item that has been prepared.
    moves: Vec<Option<ItemMoves>>,
    /// The moves of the composite items that have functional rates, for the values of those.
    composed: FxHashMap<(Item, Readings), ItemMoves>,
}

impl Pepa {
    pub(crate) fn start(world: World) -> Evaluated<(Pepa, State)> {
        let program = world.program.clone();
        let term = if let Some(Net::Term(term)) = program.system.net { Some(term) } else { None };
        let mut system = Pepa {
            world,
            terms: Terms::new(&program),
            derivatives: FxHashMap::default(),
            root: None,
            equation: Vec::new(),
            repeats: None,
            origin: Origin::Term(Owner::Net, term.unwrap_or(TermId(0))),
            slots: 0,
            items: Interner::default(),
            moves: Vec::new(),
            composed: FxHashMap::default(),
        };
        let mut changes = Vec::new();
        if let Some(term) = term {
            system.world.evaluator.refuel();
            let term = system.terms.lower(
                &mut system.world.evaluator,
                Code::new(&program, Owner::Net),
                term,
            )?;
            system.lay_out(term, &mut changes)?;
            system.root = Some(term);
        }
        system.equation.push(Operation::Slots(BESIDE));
        Ok((system, changed(&[], changes)))
    }

    fn item(&mut self, slot: u32, term: Local) -> Item {
        Item(self.items.intern((slot, term), &[]))
    }

    fn is_empty(&self, mask: MaskId) -> bool {
        !self.terms.mask(mask).contains(&true)
    }

    fn lay_out(&mut self, term: Local, initial: &mut Vec<Change>) -> Evaluated<()> {
        self.world.evaluator.spend(4, self.origin)?;
        let (form, operands) = self.terms.get(term);
        let (content, shared) = match (form, operands.to_vec()) {
            (Form::Cooperation(mask) | Form::Hiding(mask), operands) => {
                let is_needed = !self.is_empty(mask);
                for (operand, _) in operands {
                    self.equation.extend(is_needed.then_some(Operation::Mark));
                    self.lay_out(operand, initial)?;
                }
                let operation = if form == Form::Hiding(mask) {
                    Operation::Hide(mask)
                } else {
                    Operation::Cooperate(mask)
                };
                self.equation.extend(is_needed.then_some(operation));
                return Ok(());
            }
            (Form::Array(mask), operands) => {
                (operands, Some(mask).filter(|&mask| !self.is_empty(mask)))
            }
            _ => (vec![(term, 1)], None),
        };
        let slot = self.slots;
        self.slots += 1;
        initial.extend(
            content
                .into_iter()
                .map(|(term, copies)| Change { item: self.item(slot, term), by: copies as i32 }),
        );
        match (shared, self.equation.last_mut()) {
            (Some(mask), _) => self.equation.push(Operation::CooperatingSlot(slot, mask)),
            (None, Some(Operation::Slots(last))) => *last = slot,
            (None, _) => self.equation.push(Operation::Slots(slot)),
        }
        Ok(())
    }

    /// Leaves the offers of the whole system on the stack. The parts are in the order of their
    /// slots.
    fn combine(
        &self,
        equation: &[Operation],
        mut parts: &[Part],
        offers: &mut Offers,
    ) -> Result<(), Setback> {
        let mut marks = SmallVec::<[usize; 32]>::new();
        let mut take = |last: u32| {
            let taken;
            (taken, parts) =
                parts.split_at(parts.iter().take_while(|part| part.slot <= last).count());
            taken
        };
        for operation in equation {
            match *operation {
                Operation::Mark => marks.push(offers.stack.len()),
                Operation::Slots(last) => {
                    for part in take(last) {
                        part.offer(offers, f64::from(part.entry.copies));
                    }
                }
                Operation::CooperatingSlot(slot, shared) => {
                    let groups =
                        take(slot).iter().map(|part| (part.offer(offers, 1.0), part.entry.copies));
                    let groups: SmallVec<[_; 8]> = groups.collect();
                    offers.replicate(&groups, self.terms.mask(shared), &self.world.budget)?;
                }
                Operation::Cooperate(shared) => {
                    let (middle, start) =
                        marks.pop().zip(marks.pop()).expect("a cooperation has two operands");
                    offers.cooperate(start, middle, self.terms.mask(shared), &self.world.budget)?;
                }
                Operation::Hide(hidden) => offers
                    .hide(marks.pop().expect("a hiding has an operand"), self.terms.mask(hidden)),
            }
        }
        Ok(())
    }

    fn add_steps(
        &self,
        state: &[Entry],
        scratch: &mut Scratch,
        steps: &mut Steps,
    ) -> Result<(), Obstacle> {
        let Scratch { offers, read_moves } = scratch;
        let mut failure = None;
        let mut parts = Parts::new();
        self.parts(state, read_moves, &mut failure, &mut parts)?;
        offers.clear();
        let equation = match &self.repeats {
            Some(repeats) if self.is_folded(state) => &repeats.equation,
            _ => &self.equation,
        };
        let gathered = self.combine(equation, &parts, offers);
        if let Some(failure) = failure
            && !matches!(gathered, Err(Setback::Stopped(..)))
            && (gathered.is_err() || offers.stack.iter().any(|it| it.activity.rate.is_nan()))
        {
            return Err(failure.into());
        }
        gathered.map_err(|setback| self.explain(setback))?;
        Ok(self.emit(&parts, offers, steps)?)
    }

    fn emit(&self, parts: &[Part], offers: &Offers, steps: &mut Steps) -> Evaluated<()> {
        for offer in &offers.stack {
            let Activity { rate, passive, labels: [label, _], .. } = offer.activity;
            if passive {
                let action = self.world.show_label(label);
                let message = format!(
                    "the system can do `{action}` passively here: no partner gives it a rate"
                );
                return Err(RunError::new(
                    "unmatched-passive",
                    self.world.label(label).0.origin,
                    message,
                ));
            }
            steps.pace(parts.len(), &self.world, || self.world.label(label).0.origin)?;
            steps.push_with(label, rate, |changes| {
                offers.shifts(offer, &mut |Shift { from, to, copies, .. }| {
                    changes.push(Change { item: Item(from), by: -(copies as i32) });
                    changes.push(Change { item: Item(to), by: copies as i32 });
                });
            });
            if let Some(partners) = &mut steps.partners {
                offers.shifts(offer, &mut |shift| {
                    for part in parts.iter().filter(|part| part.entry.item.0 == shift.from) {
                        partners.extend(&part.derivatives[shift.choice as usize].prefixes);
                    }
                });
            }
        }
        Ok(())
    }
}

impl Rules for Pepa {
    fn world(&self) -> &World {
        &self.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    fn duplicate(&self) -> Box<dyn Rules> {
        Box::new(self.clone())
    }

    fn reweighed(&self, mut world: World) -> Option<Box<dyn Rules>> {
        let terms = self.terms.reweighed(&mut world.evaluator, &world.program)?;
        Some(Box::new(Pepa {
            world,
            terms,
            derivatives: FxHashMap::default(),
            equation: self.equation.clone(),
            repeats: self.repeats.clone(),
            items: self.items.clone(),
            moves: Vec::new(),
            composed: FxHashMap::default(),
            ..*self
        }))
    }

    fn orbits(&self) -> Option<&dyn Orbits> {
        if self.repeats.is_some() { Some(self) } else { None }
    }

    fn orbits_mut(&mut self) -> Option<&mut dyn Orbits> {
        if self.repeats.is_some() { Some(self) } else { None }
    }

    fn gather(&mut self, state: &mut State) {
        self.write_out(state);
    }

    fn most_states(&mut self, state: &[Entry]) -> Option<f64> {
        self.bound_on_states(state)
    }

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        self.moves.resize(self.items.count(), None);
        for &Entry { item, .. } in state {
            self.prepare_item(item, state)?;
        }
        Ok(())
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        let mut scratch = std::mem::take(&mut steps.scratch);
        let result = self.add_steps(state, &mut scratch, steps);
        steps.scratch = scratch;
        result
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        let (position, term) = *self.items.head(item.0);
        self.terms.components(term, 1, &mut |process, copies| {
            visit(Occupant { site: None, thing: Thing::Process(process), copies, position });
        });
    }

    fn equation(&self, state: &[Entry]) -> Option<String> {
        self.root.map(|root| self.print(root, state))
    }

    fn without(&mut self, item: Item, mut index: usize) -> Option<Item> {
        let (slot, term) = *self.items.head(item.0);
        let stopped = self.terms.stop(term, &mut index)?;
        Some(self.item(slot, stopped))
    }

    fn produce(
        &mut self,
        _: &[Entry],
        _: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>> {
        let Thing::Process(process) = thing else { return Ok(Some(Vec::new())) };
        let term =
            self.terms.of_process(&mut self.world.evaluator, &self.world.program, process)?;
        Ok(Some(vec![Change::add(self.item(BESIDE, term))]))
    }

    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        self.terms.unfold(&mut self.world.evaluator, &self.world.program, process)
    }

    fn representative(&mut self, prefix: Origin) -> Origin {
        let Origin::Term(owner, term) = prefix else { return prefix };
        let lowered = self.terms.lower(
            &mut self.world.evaluator,
            Code::new(&self.world.program, owner),
            term,
        );
        lowered.ok().and_then(|term| self.terms.origin(term)).unwrap_or(prefix)
    }
}
