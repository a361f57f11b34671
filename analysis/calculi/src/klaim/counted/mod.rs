//! The rules of a net whose interchangeable identities are counted.
//!
//! An item that has identities links them. So a state falls apart into *molecules*: a worker's site
//! with what it holds, a client with its request at the server, two sites that name each other. A
//! folded state is the number of molecules of each *species*, as in rule-based chemistry, and has
//! the same size for a thousand sites as for ten.
//!
//! The rules of the calculus know nothing of this. They are run on a [`sample`], a plain state with
//! a few molecules of each species, and the steps that they find there are weighed and folded.

mod catalogue;
mod folding;
mod orbits;
mod renaming;
mod sample;
mod species;
mod steps;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use stoklaim_model::{Evaluated, InstanceId, Interner, Origin, SiteId};

use self::catalogue::Catalogue;
use self::orbits::Swap;
pub(crate) use self::renaming::{InitialNet, initial_net};
use self::species::{RESERVED_ITEMS, SpeciesTable};
pub(crate) use self::steps::Unfolding;
use self::steps::Workshop;
use super::Klaim;
use super::items::Items;
use crate::counters::Host;
use crate::steps::Obstacle;
use crate::symmetry::{Count, Identities};
use crate::{Change, Entry, Exchange, Item, Occupant, Orbits, Rules, State, Steps, Thing, World};

#[derive(Clone)]
pub(crate) struct Counted {
    net: Klaim,
    /// It knows every item and label that the net has, whenever the net is not being worked on.
    catalogue: Catalogue,
    species: SpeciesTable,
    /// How many molecules of one species a step can touch. None if it may be all of them.
    apart: Option<u32>,
    factorials: Arc<[Count]>,
    workshop: Option<Box<Workshop>>,
    exchanges: Interner<(), Swap>,
    exchanged: FxHashMap<(Exchange, Item), Item>,
}

impl Counted {
    pub(crate) fn start(world: World, identities: Arc<Identities>) -> Evaluated<(Counted, State)> {
        let mut items = Items::new();
        (0..RESERVED_ITEMS).for_each(|_| _ = items.reserve());
        let (mut net, initial) = Klaim::start_with(world, items)?;
        // A pile would take more than its share of a site's rate.
        let partners = identities.partners.filter(|_| !net.shares_rates);
        let mut catalogue = Catalogue::new(identities);
        catalogue.catch_up(&mut net);
        let counted = Counted {
            net,
            factorials: Count::factorials(catalogue.class_of.len()).into(),
            catalogue,
            species: SpeciesTable::default(),
            apart: partners.map(|partners| partners + 1),
            workshop: None,
            exchanges: Interner::default(),
            exchanged: FxHashMap::default(),
        };
        Ok((counted, initial))
    }
}

impl Rules for Counted {
    fn world(&self) -> &World {
        &self.net.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.net.world
    }

    fn duplicate(&self) -> Box<dyn Rules> {
        Box::new(self.clone())
    }

    fn reweighed(&self, world: World) -> Option<Box<dyn Rules>> {
        // The rate of a site is part of the templates of its threads.
        if self.net.shares_rates {
            return None;
        }
        Some(Box::new(Counted { net: self.net.with_world(world)?, ..self.clone() }))
    }

    fn orbits(&self) -> Option<&dyn Orbits> {
        Some(self)
    }

    fn orbits_mut(&mut self) -> Option<&mut dyn Orbits> {
        Some(self)
    }

    fn gather(&mut self, state: &mut State) {
        if self.is_folded(state) {
            self.in_workshop(|this, workshop| {
                let plain = this.unfold_state(state, &mut workshop.gathered);
                state.clone_from(plain);
            });
        }
    }

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        if self.is_folded(state) {
            return self.in_workshop(|this, workshop| this.prepare_folded(state, workshop));
        }
        let prepared = self.net.prepare(state);
        self.catalogue.catch_up(&mut self.net);
        prepared
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        if self.is_folded(state) {
            self.folded_steps(state, steps)
        } else {
            self.net.steps(state, steps)
        }
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        let Some(species) = self.species.get(item) else { return self.net.occupants(item, visit) };
        for &Entry { item, copies } in &species.example {
            self.net.occupants(item, &mut |occupant| visit(Occupant { copies, ..occupant }));
        }
    }

    fn remark(&self, item: Item) -> Option<String> {
        self.net.remark(item)
    }

    fn produce(
        &mut self,
        state: &[Entry],
        site: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>> {
        let produced = self.net.produce(state, site, thing);
        self.catalogue.catch_up(&mut self.net);
        produced
    }

    fn fixed_sites(&self) -> &[SiteId] {
        self.net.fixed_sites()
    }

    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        self.net.unfold(process)
    }

    fn waiting(&mut self, state: &[Entry]) -> Vec<Origin> {
        let mut plain = state.to_vec();
        self.gather(&mut plain);
        self.net.waiting(&plain)
    }
}
