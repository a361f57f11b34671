//! Components that are written out several times, as in `W <> W <> W`, counted as an array is.
//!
//! Cooperation over one set of actions is associative and commutative, so the equal operands of a
//! chain of such cooperations can be regrouped as one array. The system is then laid out twice: as
//! it is written, for plain states, and as it is regrouped, for folded ones.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::Evaluated;

use super::terms::{Form, Local, MaskId};
use super::{BESIDE, Operation, Pepa};
use crate::state::changed;
use crate::symmetry::Count;
use crate::{Change, Entry, LabelId, Orbits, State, World};

/// A composite operand becomes one local state, which must stay small.
const LARGEST_REPEATED: u32 = 100;

/// The written slots that one regrouped slot stands for.
#[derive(Clone)]
enum Source {
    Single(u32),
    /// The copies of an operand, each by its first slot.
    Repeated(Local, Vec<u32>),
}

#[derive(Clone)]
pub(super) struct Repeats {
    pub equation: Vec<Operation>,
    /// The regrouped slots are numbered from here.
    first_slot: u32,
    sources: Vec<Source>,
    factorials: Vec<Count>,
}

/// The local states in each slot, with their copies.
type Contents = BTreeMap<u32, Vec<(Local, u32)>>;

impl Pepa {
    /// Such as "6 copies of `W`", for each operand that is repeated.
    pub(crate) fn repeated_components(world: World) -> Vec<String> {
        let Ok((system, _)) = Pepa::start_counting(world) else { return Vec::new() };
        let describe = |source: &Source| match source {
            Source::Single(_) => None,
            Source::Repeated(operand, copies) => {
                Some(format!("{} copies of `{}`", copies.len(), system.print_local(*operand)))
            }
        };
        system.repeats.iter().flat_map(|it| &it.sources).filter_map(describe).collect()
    }

    pub(crate) fn start_counting(world: World) -> Evaluated<(Pepa, State)> {
        let (mut system, initial) = Pepa::start(world)?;
        let Some(root) = system.root else { return Ok((system, initial)) };
        let mut sources = Vec::new();
        let regrouped = system.regroup(root, 0, &mut sources);
        let first_slot = system.slots;
        let written = std::mem::take(&mut system.equation);
        system.world.evaluator.refuel();
        system.lay_out(regrouped, &mut Vec::new())?;
        system.equation.push(Operation::Slots(BESIDE));
        let equation = std::mem::replace(&mut system.equation, written);
        let factorials = Count::factorials(first_slot as usize);
        system.repeats = Some(Repeats { equation, first_slot, sources, factorials });
        Ok((system, initial))
    }

    /// The parts of a term that have a slot each, from left to right. With a `mask`, it stops at
    /// anything but a cooperation over that.
    fn operands(&self, term: Local, mask: Option<MaskId>) -> Vec<Local> {
        let mut operands = Vec::new();
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            let (form, parts) = self.terms.get(term);
            let is_split = match mask {
                Some(mask) => form == Form::Cooperation(mask),
                None => matches!(form, Form::Cooperation(_) | Form::Hiding(_)),
            };
            if is_split {
                pending.extend(parts.iter().rev().map(|&(part, _)| part));
            } else {
                operands.push(term);
            }
        }
        operands
    }

    /// Repeats inside an operand are worth more, and would be lost. A hiding could merge with one
    /// in the slot below it, and so make two states one.
    fn may_be_counted(&self, operand: Local) -> bool {
        let is_plain = |parts: Vec<Local>| FxHashSet::from_iter(&parts).len() == parts.len();
        self.terms.size(operand) <= LARGEST_REPEATED
            && !self.has_hiding(operand)
            && is_plain(self.operands(operand, None))
    }

    fn has_hiding(&self, term: Local) -> bool {
        match self.terms.get(term) {
            (Form::Hiding(_), _) => true,
            (Form::Cooperation(_), sides) => sides.iter().any(|&(side, _)| self.has_hiding(side)),
            _ => false,
        }
    }

    /// The term with arrays for its repeated operands. Its written slots begin at `slot`.
    fn regroup(&mut self, term: Local, mut slot: u32, sources: &mut Vec<Source>) -> Local {
        let mask = match self.terms.get(term) {
            (Form::Cooperation(mask), _) => mask,
            (hiding @ Form::Hiding(_), &[(inner, _)]) => {
                let inner = self.regroup(inner, slot, sources);
                return self.terms.make(hiding, &[(inner, 1)]);
            }
            _ => {
                sources.push(Source::Single(slot));
                return term;
            }
        };
        let mut groups: Vec<(Local, Vec<u32>)> = Vec::new();
        let mut positions = FxHashMap::default();
        for operand in self.operands(term, Some(mask)) {
            let position = *positions.entry(operand).or_insert(groups.len());
            if position == groups.len() {
                groups.push((operand, Vec::new()));
            }
            groups[position].1.push(slot);
            slot += self.operands(operand, None).len() as u32;
        }
        let mut regrouped = Vec::new();
        for (operand, slots) in groups {
            if slots.len() > 1 && self.may_be_counted(operand) {
                regrouped
                    .push(self.terms.make(Form::Array(mask), &[(operand, slots.len() as u32)]));
                sources.push(Source::Repeated(operand, slots));
            } else {
                regrouped.extend(slots.into_iter().map(|it| self.regroup(operand, it, sources)));
            }
        }
        self.cooperation(mask, &regrouped)
    }

    /// As a balanced tree, so that it is never deep.
    fn cooperation(&mut self, mask: MaskId, operands: &[Local]) -> Local {
        if let [only] = operands {
            return *only;
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let sides = [left, right].map(|side| (self.cooperation(mask, side), 1));
        self.terms.make(Form::Cooperation(mask), &sides)
    }

    fn contents(&self, state: &[Entry]) -> Contents {
        let mut contents = Contents::new();
        for entry in state {
            let (slot, term) = *self.items.head(entry.item.0);
            contents.entry(slot).or_default().push((term, entry.copies));
        }
        contents
    }

    fn state_of(&mut self, contents: Contents) -> State {
        let mut changes = Vec::new();
        for (slot, terms) in contents {
            for (term, copies) in terms {
                changes.push(Change { item: self.item(slot, term), by: copies as i32 });
            }
        }
        changed(&[], changes)
    }

    /// What an operand that was `written` so has become, taken from the slots from `slot` on.
    fn assemble(&mut self, written: Local, slot: &mut u32, contents: &mut Contents) -> Local {
        let (form, parts) = self.terms.get(written);
        if let (Form::Cooperation(_), &[(left, _), (right, _)]) = (form, parts) {
            let sides = [left, right].map(|side| (self.assemble(side, slot, contents), 1));
            return self.terms.make(form, &sides);
        }
        let own = contents.remove(slot).unwrap_or_default();
        *slot += 1;
        if matches!(form, Form::Array(_)) { self.terms.make(form, &own) } else { own[0].0 }
    }

    /// The other way round.
    fn scatter(&self, written: Local, now: Local, slot: &mut u32, contents: &mut Contents) {
        let (form, parts) = self.terms.get(written);
        let parts_now = self.terms.get(now).1;
        if matches!(form, Form::Cooperation(_)) {
            for (&(side, _), &(side_now, _)) in parts.iter().zip(parts_now) {
                self.scatter(side, side_now, slot, contents);
            }
            return;
        }
        let own = if matches!(form, Form::Array(_)) { parts_now.to_vec() } else { vec![(now, 1)] };
        contents.insert(*slot, own);
        *slot += 1;
    }

    /// Gives a folded state's components to the written slots, in the order of their items.
    pub(super) fn write_out(&mut self, state: &mut State) {
        let Some(repeats) = self.repeats.as_ref().filter(|_| self.is_folded(state)) else { return };
        let mut contents = self.contents(state);
        for (slot, source) in (repeats.first_slot..).zip(&repeats.sources) {
            let own = contents.remove(&slot).unwrap_or_default();
            match source {
                Source::Single(written) => _ = contents.insert(*written, own),
                Source::Repeated(operand, slots) => {
                    let each =
                        own.iter().flat_map(|&(now, it)| std::iter::repeat_n(now, it as usize));
                    for (now, mut first) in each.zip(slots.iter().copied()) {
                        self.scatter(*operand, now, &mut first, &mut contents);
                    }
                }
            }
        }
        *state = self.state_of(contents);
    }
}

impl Orbits for Pepa {
    fn is_folded(&self, state: &[Entry]) -> bool {
        let Some(repeats) = &self.repeats else { return false };
        let mut slots = state.iter().map(|entry| self.items.head(entry.item.0).0);
        slots.find(|&slot| slot != BESIDE).is_some_and(|slot| slot >= repeats.first_slot)
    }

    fn fold(&mut self, state: &mut State) {
        let Some(repeats) = self.repeats.as_ref().filter(|_| !self.is_folded(state)) else {
            return;
        };
        let sources: Vec<_> = (repeats.first_slot..).zip(repeats.sources.clone()).collect();
        let mut contents = self.contents(state);
        for (slot, source) in sources {
            let own = match source {
                Source::Single(written) => contents.remove(&written).unwrap_or_default(),
                Source::Repeated(operand, slots) => {
                    let each = |mut first| (self.assemble(operand, &mut first, &mut contents), 1);
                    slots.into_iter().map(each).collect()
                }
            };
            contents.insert(slot, own);
        }
        *state = self.state_of(contents);
    }

    /// A multinomial coefficient for each repeated operand.
    fn size(&self, state: &[Entry]) -> Option<Count> {
        let Repeats { first_slot, sources, factorials, .. } = self.repeats.as_ref()?;
        let mut size = Count::ONE;
        for source in sources {
            if let Source::Repeated(_, slots) = source {
                size = size * factorials[slots.len()];
            }
        }
        for entry in state {
            let slot = self.items.head(entry.item.0).0;
            if let Some(Source::Repeated(..)) = sources.get((slot - first_slot) as usize) {
                size = size / factorials[entry.copies as usize];
            }
        }
        Some(size)
    }

    /// Which of several prefixes sets the pace of a step may depend on their grouping.
    fn are_alike(&self, first: LabelId, second: LabelId) -> bool {
        self.world.label(first).0.act == self.world.label(second).0.act
    }
}
