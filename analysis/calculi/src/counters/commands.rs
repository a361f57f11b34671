//! The compiled code of a head, and running it on the counters of a state.

use stoklaim_model::{Compiled, Evaluator, Origin};

use super::{Counters, Effect, Head, is_plain};
use crate::state::copies_of;
use crate::{Change, Entry, Steps};

#[derive(Clone)]
pub(super) enum Command {
    /// Goes on at a later command, unless the condition holds.
    Unless(Compiled, usize),
    Jump(usize),
    Offer(Box<Prefix>),
}

#[derive(Clone)]
pub(super) struct Prefix {
    pub effect: Effect,
    pub guard: Option<Compiled>,
    pub rate: Compiled,
    pub rate_origin: Origin,
    pub next: Next,
}

/// What a thread goes on as.
#[derive(Clone)]
pub(super) enum Next {
    If(Compiled, Box<[Next; 2]>),
    /// A head, or nothing if the thread ends, with the registers that may change.
    Become(Option<usize>, Vec<(usize, Compiled)>),
}

/// Why the commands cannot give the steps of a state yet.
pub(super) enum Snag {
    /// Something has no value, or the rate is not valid. The interpreter says what and where.
    Mistake,
    /// The evaluator keeps track of the rates that have been 0.
    Zero(Origin),
    /// The table lacks this value.
    NewValue(f64),
}

#[inline(always)]
fn holds(condition: &Compiled, registers: &[f64]) -> Result<bool, Snag> {
    let verdict = condition.run(registers);
    if verdict.is_nan() { Err(Snag::Mistake) } else { Ok(verdict != 0.0) }
}

/// A state, with its counters unpacked.
pub(super) struct Source<'a> {
    pub counters: &'a Counters,
    pub evaluator: &'a Evaluator,
    pub head: &'a Head,
    pub registers: &'a [f64],
    pub state: &'a [Entry],
}

impl Source<'_> {
    #[inline]
    pub(super) fn add_steps(&self, steps: &mut Steps) -> Result<(), Snag> {
        let mut at = 0;
        while let Some(command) = self.head.commands.get(at) {
            at += 1;
            match command {
                Command::Unless(condition, later) => {
                    if !holds(condition, self.registers)? {
                        at = *later;
                    }
                }
                Command::Jump(later) => at = *later,
                Command::Offer(prefix) => self.offer(prefix, steps)?,
            }
        }
        Ok(())
    }

    /// As in the interpreter, a mistake counts only where nothing else blocks the step.
    #[inline(always)]
    fn offer(&self, prefix: &Prefix, steps: &mut Steps) -> Result<(), Snag> {
        let Effect { label, needs, changes: effects } = &prefix.effect;
        let guard = prefix.guard.as_ref().map_or(1.0, |guard| guard.run(self.registers));
        if guard == 0.0 || needs.iter().any(|it| copies_of(self.state, it.item) < it.copies) {
            return Ok(());
        }
        let rate = prefix.rate.run(self.registers);
        if rate == 0.0 {
            let is_noted = self.evaluator.has_been_zero(prefix.rate_origin);
            return if is_noted { Ok(()) } else { Err(Snag::Zero(prefix.rate_origin)) };
        }
        if guard.is_nan() || !(rate > 0.0 && rate.is_finite()) {
            return Err(Snag::Mistake);
        }
        let mut result = Ok(());
        steps.push_with(*label, rate, |changes| {
            changes.extend(effects.iter().copied());
            result = self.go_on(&prefix.next, changes);
        });
        result
    }

    #[inline(always)]
    fn go_on(&self, mut next: &Next, changes: &mut Vec<Change>) -> Result<(), Snag> {
        let (head, updates) = loop {
            match next {
                Next::If(condition, ways) => {
                    next = &ways[usize::from(!holds(condition, self.registers)?)];
                }
                Next::Become(head, updates) => break (head, updates),
            }
        };
        let item = head.map(|head| self.counters.heads[head].item);
        if item != Some(self.head.item) {
            changes.push(Change::remove(self.head.item));
            changes.extend(item.map(Change::add));
        }
        for (register, update) in updates {
            let old = self.registers[*register];
            let new = update.run(self.registers) + 0.0;
            if new == old {
                continue;
            }
            if is_plain(old) && is_plain(new) {
                let item = self.counters.fields[*register].plain;
                changes.push(Change { item, by: (new - old) as i32 });
            } else {
                self.replace(*register, old, new, changes)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn replace(
        &self,
        register: usize,
        old: f64,
        new: f64,
        changes: &mut Vec<Change>,
    ) -> Result<(), Snag> {
        if new.is_nan() {
            return Err(Snag::Mistake);
        }
        for (value, sign) in [(old, -1), (new, 1)] {
            let copies = self.counters.encode(register, value).ok_or(Snag::NewValue(value))?;
            if copies.by != 0 {
                changes.push(Change { by: sign * copies.by, ..copies });
            }
        }
        Ok(())
    }
}
