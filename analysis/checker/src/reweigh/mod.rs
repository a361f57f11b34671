//! Keeps an explored chain for a model that differs only in the values of rates and weights.
//!
//! Three things must hold, or the model is explored anew:
//!
//! 1. What has changed reaches nothing but rates and weights. Then every step that both models have
//!    does the same, and [`difference`] tells this from the code.
//! 2. No rate has left 0, so the new model has no step that the old one lacks. A rate is either
//!    a positive multiple of what it was, or was never found to be 0.
//! 3. No rate has become 0. Given the second point, a state then has as many steps as before.

mod difference;

use std::sync::Arc;
use std::time::Instant;

use stoklaim_calculi::{Entry, Rules, Space, Symmetry};
use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{Calculus, ConstantId, Owner, Program};
use tracing::info;

use self::difference::{Difference, Role, Version};
use crate::case::Overrides;
use crate::footing::Footing;
use crate::machine::{Ground, Machine, Whole};

/// A chain up to this size has every step worked out anew. That is quick, and gives the very bits
/// that exploring would, whichever chain it starts from.
pub(crate) const SMALL_CHAIN: usize = 1 << 14;

/// A machine whose chain is complete.
#[derive(Clone, Copy)]
pub(crate) struct Donor<'a> {
    rules: &'a dyn Rules,
    pub symmetry: Option<&'a Symmetry>,
    initial: &'a [Entry],
    pub space: &'a Space,
    overrides: &'a Overrides,
}

impl Machine {
    pub(crate) fn donor(&self) -> Option<Donor<'_>> {
        let Machine { rules, symmetry, initial, whole: Whole { space, .. }, overrides, .. } = self;
        let symmetry = symmetry.as_ref();
        space.is_complete().then_some(Donor {
            rules: &**rules,
            symmetry,
            initial,
            space,
            overrides,
        })
    }
}

impl Ground<'_> {
    pub(crate) fn donor(&self) -> Option<Donor<'_>> {
        let Ground { rules, symmetry, initial, whole: Whole { space, .. }, overrides } = self;
        space.is_complete().then_some(Donor {
            rules: &**rules,
            symmetry: *symmetry,
            initial,
            space,
            overrides,
        })
    }
}

/// Whether a constant reaches nothing but rates and weights in the chain of the initial net.
pub(crate) fn is_weight_only(program: &Program, net: &Footing, constant: ConstantId) -> bool {
    let (declared, mut other) = (Overrides::default(), Overrides::default());
    other.set(constant, 1.0.into());
    let [old, new] = [&declared, &other].map(|overrides| Version { program, overrides });
    Difference::new(old, new).places(net).is_some()
}

impl Donor<'_> {
    fn difference<'a>(&'a self, program: &'a Program, overrides: &'a Overrides) -> Difference<'a> {
        let old = Version { program: &self.rules.world().program, overrides: self.overrides };
        Difference::new(old, Version { program, overrides })
    }

    /// Whether the code allows it to be reweighed for another program.
    pub(crate) fn may_serve(&self, footing: &Footing, program: &Program) -> bool {
        self.difference(program, self.overrides).places(footing).is_some()
    }

    /// The machine of another model, with the same states and edges. `footing` is what the donor
    /// stands on; all else in the two programs must have the same names, and the symmetry must hold
    /// in both.
    pub(crate) fn reweighed(
        &self,
        footing: &Footing,
        program: &Arc<Program>,
        overrides: &Overrides,
        budget: &Budget,
    ) -> Result<Option<Machine>, Stop> {
        let started = Instant::now();
        let mut difference = self.difference(program, overrides);
        let Some(places) = difference.places(footing) else { return Ok(None) };
        // PEPA's minima, and all shares, mix the rates of several prefixes in one step.
        let mut are_all_scaled = program.system.calculus != Calculus::Pepa;
        for place in places {
            let is_scaled =
                place.role == Role::SiteRate || difference.is_scaled(place.code, place.expr);
            let may_have_blocked = place.code.reads_state(place.expr)
                || self.rules.world().evaluator.has_been_zero(place.code.at(place.expr));
            if !is_scaled && may_have_blocked {
                return Ok(None);
            }
            are_all_scaled &= is_scaled && place.role != Role::Weight;
        }

        let mut world = self.rules.world().clone();
        let stale = difference.changed_constants(footing);
        world.evaluator.retain(|owner| {
            footing.has(owner) && !matches!(owner, Owner::Constant(id) if stale.contains(&id))
        });
        world.program = program.clone();
        world.set_budget(budget);
        overrides.apply(&mut world.evaluator, program);
        let Some(mut rules) = self.rules.reweighed(world) else { return Ok(None) };

        budget.set_phase("weighing");
        let space = if are_all_scaled && self.space.states() > SMALL_CHAIN {
            self.space.rescaled(&mut *rules, budget)?
        } else {
            self.space.reweighed(&*rules, budget)?
        };
        let Some(space) = space else { return Ok(None) };
        info!("weighing {} kept states again took {:.1?}", space.states(), started.elapsed());
        let mut whole = Whole::new(space);
        whole.elapsed = started.elapsed();
        Ok(Some(Machine {
            rules,
            symmetry: self.symmetry.cloned(),
            initial: self.initial.to_vec(),
            whole,
            footing: footing.renewed(program),
            overrides: overrides.clone(),
        }))
    }
}
