//! The operators that look one step ahead.

use stoklaim_calculi::{LabelId, Space, State, Step, Steps};

use super::{Cursor, Read, Reader, Sum, Tally};
use crate::plan::{ActionsId, NodeId};
use crate::reading::Reading;

/// Where a step leads. The state is loaded only if a formula looks at it.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Numbered(&'a Space, u32),
    After(&'a Steps, &'a Step, Cursor<'a>),
}

impl Target<'_> {
    fn load(self, state: &mut State) -> Option<u32> {
        match self {
            Target::Numbered(space, number) => {
                space.load(number, state);
                Some(number)
            }
            Target::After(steps, step, before) => {
                steps.apply(step, before.entries, state);
                None
            }
        }
    }
}

impl Reader<'_, '_> {
    /// Visits the steps of a state until `visit` says that it has seen enough.
    #[inline]
    fn any_step(
        &mut self,
        at: Cursor,
        mut visit: impl FnMut(&mut Self, LabelId, f64, Target) -> Read<bool>,
    ) -> Read<bool> {
        // The edges of an orbit will not do where one state of it has been taken.
        let is_unfolded = self.rules.orbits().is_some() && !self.is_folded(at);
        let space = self.region.as_ref().filter(|_| !is_unfolded).map(|region| region.space);
        if let Some((space, row)) = space.and_then(|space| Some((space, space.row(at.number?)?))) {
            for edge in row {
                let (label, rate) = (space.label(edge.kind), space.chain().rate(edge.kind));
                if visit(self, label, rate, Target::Numbered(space, edge.target))? {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        let mut steps = self.spares.steps.pop().unwrap_or_default();
        steps.find(self.rules, at.entries)?;
        let mut verdicts = steps
            .all()
            .iter()
            .map(|step| visit(self, step.label, step.rate, Target::After(&steps, step, at)));
        let result = verdicts.find(|verdict| !matches!(verdict, Ok(false))).unwrap_or(Ok(false));
        self.spares.steps.push(steps);
        result
    }

    #[inline]
    fn is_among(&mut self, actions: ActionsId, label: LabelId) -> bool {
        !self.plan.label_hits(self.rules, actions, label).is_empty()
    }

    /// Whether an until whose first action set is `during` lets a path go on through a step.
    #[inline]
    pub(crate) fn lets_pass(&mut self, during: ActionsId, label: LabelId) -> bool {
        self.is_among(during, label) || self.rules.world().is_phase(label)
    }

    pub(super) fn is_deadlock(&mut self, at: Cursor) -> Read<bool> {
        Ok(!self.any_step(at, |_, _, _, _| Ok(true))?)
    }

    pub(super) fn throughput(&mut self, actions: ActionsId, at: Cursor) -> Read<f64> {
        let mut total = 0.0;
        self.any_step(at, |this, label, rate, _| {
            total += if this.is_among(actions, label) { rate } else { 0.0 };
            Ok(false)
        })?;
        Ok(total)
    }

    pub(super) fn flow(&mut self, node: NodeId, actions: ActionsId, at: Cursor) -> Read<Reading> {
        let (reward, mut sum) = (self.operand(node, 0), Sum::ZERO);
        self.any_step(at, |this, label, rate, target| {
            if this.is_among(actions, label) {
                let term = this.with_state(|this, state| {
                    let number = target.load(state);
                    this.quantity(reward, Cursor { entries: state, number })
                });
                this.add_term(node, &mut sum, rate, term)?;
            }
            Ok(false)
        })?;
        sum.finish()
    }

    /// Whether a step is in the set and, under some match if `decisive` or else under all, leads to
    /// the set's rest.
    pub(crate) fn leads_on(
        &mut self,
        actions: ActionsId,
        decisive: bool,
        label: LabelId,
        target: Target,
    ) -> Read<Option<bool>> {
        let (hits, mut tally, mut index) =
            (self.plan.label_hits(self.rules, actions, label), Tally::new(decisive), 0);
        while let Some(hit) = self.plan.hit(hits, index) {
            let verdict = self.with_state(|this, state| {
                let number =
                    if this.plan.known(hit.rest).is_some() { None } else { target.load(state) };
                this.truth(hit.rest, Cursor { entries: state, number })
            });
            if tally.add(verdict)? {
                return tally.finish(true);
            }
            index += 1;
        }
        tally.finish(false)
    }

    pub(super) fn modality(
        &mut self,
        actions: ActionsId,
        decisive: bool,
        at: Cursor,
    ) -> Read<Option<bool>> {
        let mut tally = Tally::new(decisive);
        let is_settled = self.any_step(at, |this, label, _, target| {
            tally.add(this.leads_on(actions, decisive, label, target))
        })?;
        tally.finish(is_settled)
    }
}
