//! The moves of one local state, which is most often a sequential component.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};
use stoklaim_model::{ActionNameId, Code, Evaluated, Origin, RunError};

use super::Pepa;
use super::functional::{FunctionalId, Reading};
use super::offers::{Activity, Offers, Setback, Shift};
use super::terms::{DEEPEST_UNFOLDING, Form, Local, Rate, too_deep};
use crate::meter::WORK_OF_MOVE;
use crate::{Act, stopped_at};

/// The system equation may be larger, since its slots hold one local state each.
const LARGEST_LOCAL_STATE: u32 = 1000;

#[derive(Clone, Debug)]
pub(super) struct Derivative {
    pub activity: Activity,
    pub next: Local,
    /// Every prefix that takes part.
    pub prefixes: SmallVec<[Origin; 1]>,
    /// Set while the rate of the activity is yet to be read in a state.
    pub functional: Option<FunctionalId>,
    /// It is only one of the operands' moves, in a composite state whose own moves cannot be told
    /// until its functional rates have been read.
    pub is_uncomposed: bool,
}

/// The functional rates of a local state, in one state of the system.
pub(super) type Readings = SmallVec<[(FunctionalId, Reading); 8]>;

impl Pepa {
    pub(super) fn explain(&self, setback: Setback) -> Box<RunError> {
        let activity = match setback {
            Setback::Mixed(activity) => activity,
            Setback::Stopped(stop, activity) => {
                return stopped_at(stop, self.world.label(activity.labels[0]).0.origin);
            }
        };
        let action = self.world.show_label(activity.labels[0]);
        let message = format!(
            "one side of a cooperation enables `{action}` passively here and also actively, so it has no apparent rate"
        );
        RunError::new("mixed-rates", self.world.label(activity.labels[0]).0.origin, message)
    }

    /// `origin` is the nearest place in the source around the term. With `readings`, no derivative
    /// is functional.
    pub(super) fn derive(
        &mut self,
        term: Local,
        origin: Origin,
        depth: usize,
        readings: &Readings,
    ) -> Evaluated<Arc<[Derivative]>> {
        if let Some(known) = self.derivatives.get(&term)
            && (readings.is_empty() || known.iter().all(|it| it.functional.is_none()))
        {
            return Ok(known.clone());
        }
        let origin = self.terms.origin(term).unwrap_or(origin);
        if depth > DEEPEST_UNFOLDING {
            return Err(too_deep(origin));
        }
        if self.terms.size(term) > LARGEST_LOCAL_STATE {
            let message = format!(
                "a component has grown into more than {LARGEST_LOCAL_STATE} parts, as a recursion through a cooperation does"
            );
            return Err(RunError::new("limit-exceeded", origin, message));
        }
        let program = self.world.program.clone();
        let (form, operands) = self.terms.get(term);
        let operands = operands.to_vec();
        let found: Arc<[Derivative]> = match (form, self.terms.source(term)) {
            (Form::Name(_), Some((owner, body, _))) => {
                let body = self.terms.lower(
                    &mut self.world.evaluator,
                    Code::new(&program, owner),
                    body,
                )?;
                self.derive(body, origin, depth + 1, readings)?
            }
            (Form::Prefix { action, rate }, Some((owner, prefix, _))) => {
                let is_named = (action as usize) < program.system.action_names.len();
                let acts =
                    [if is_named { Act::Named(ActionNameId(action)) } else { Act::Tau }, Act::Tau];
                let labels = acts
                    .map(|act| self.world.add_label(Code::new(&program, owner), prefix, act, &[]));
                let unread = Activity { action, rate: 1.0, passive: false, labels };
                let (activity, functional) = match rate {
                    Rate::Fixed { rate, passive } => {
                        (Activity { rate: rate.0, passive, ..unread }, None)
                    }
                    Rate::Functional(id) => match readings.iter().find(|(read, _)| *read == id) {
                        Some((_, reading)) => (reading.apply(unread), None),
                        None => (unread, Some(id)),
                    },
                };
                let derivative = Derivative {
                    activity,
                    next: operands[0].0,
                    prefixes: smallvec![origin],
                    functional,
                    is_uncomposed: false,
                };
                if activity.rate == 0.0 { Arc::new([]) } else { Arc::new([derivative]) }
            }
            (Form::Stop | Form::Name(_) | Form::Prefix { .. }, _) => Arc::new([]),
            _ => {
                let parts = operands
                    .iter()
                    .map(|&(part, _)| self.derive(part, origin, depth + 1, readings));
                let parts = parts.collect::<Evaluated<Vec<_>>>()?;
                self.world.evaluator.spend(parts.iter().map(|part| part.len()).sum(), origin)?;
                let all = || parts.iter().flat_map(|part| part.iter());
                match form {
                    Form::Choice => parts.concat().into(),
                    _ if all().any(|it| it.functional.is_some()) => {
                        all().map(|it| Derivative { is_uncomposed: true, ..it.clone() }).collect()
                    }
                    _ => self.compose(form, &operands, &parts)?.into(),
                }
            }
        };
        if readings.is_empty() {
            self.derivatives.insert(term, found.clone());
        }
        Ok(found)
    }

    /// The moves of a cooperation, a hiding or an array, from those of its operands.
    fn compose(
        &mut self,
        form: Form,
        operands: &[(Local, u32)],
        parts: &[Arc<[Derivative]>],
    ) -> Evaluated<Vec<Derivative>> {
        let (mut offers, mut groups) = (Offers::default(), Vec::new());
        for (from, (part, &(_, copies))) in (0..).zip(parts.iter().zip(operands)) {
            let start = offers.stack.len();
            for (choice, derivative) in (0..).zip(part.iter()) {
                offers.push(
                    derivative.activity,
                    Shift { from, to: derivative.next.0, copies: 1, choice },
                );
            }
            groups.push((start..offers.stack.len(), copies));
        }
        let composed = match form {
            Form::Cooperation(shared) => {
                offers.cooperate(0, parts[0].len(), self.terms.mask(shared), &self.world.budget)
            }
            Form::Array(shared) => {
                offers.replicate(&groups, self.terms.mask(shared), &self.world.budget)
            }
            Form::Hiding(hidden) => {
                offers.hide(0, self.terms.mask(hidden));
                Ok(())
            }
            _ => Ok(()),
        };
        self.world.meter.add(WORK_OF_MOVE * offers.meter.total());
        composed.map_err(|setback| self.explain(setback))?;
        let mut found = Vec::new();
        for offer in &offers.stack {
            let origin = self.world.label(offer.activity.labels[0]).0.origin;
            self.world.pace(operands.len(), origin)?;
            let (mut after, mut prefixes) = (operands.to_vec(), SmallVec::new());
            offers.shifts(offer, &mut |shift| {
                prefixes
                    .extend_from_slice(&parts[shift.from as usize][shift.choice as usize].prefixes);
                if matches!(form, Form::Array(_)) {
                    after[shift.from as usize].1 -= shift.copies;
                    after.push((Local(shift.to), shift.copies));
                } else {
                    after[shift.from as usize].0 = Local(shift.to);
                }
            });
            found.push(Derivative {
                activity: offer.activity,
                next: self.terms.make(form, &after),
                prefixes,
                functional: None,
                is_uncomposed: false,
            });
        }
        Ok(found)
    }
}
