//! StoKlaim, and pKLAIM, which differs in how a step gets its rate.

mod actions;
mod by_site;
mod compile;
mod counted;
mod counting;
mod items;
mod ledger;
mod lookup;
mod moves;
mod resolve;
mod timing;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{
    Action, Calculus, Code, Evaluated, Evaluator, Instance, Layout, Number, Origin, Owner, Shape,
    SiteId, SiteNameId, Value,
};

pub(crate) use self::counted::{Counted, InitialNet, Unfolding, initial_net};
use self::items::{Content, Items, Place, PlaceId, Timer};
use self::moves::MoveTable;
use crate::counters::{self, Host};
use crate::state::changed;
use crate::steps::Obstacle;
use crate::threads::{self, Branch, BranchVisitor, Setting, Thread, Threads};
use crate::trajectory::SiteRules;
use crate::{Change, Entry, Item, Occupant, Rules, State, Steps, Thing, World, draw};

#[derive(Clone)]
pub(crate) struct Klaim {
    world: World,
    items: Items,
    table: MoveTable,
    sites: Vec<SiteId>,
    /// The places of the net's own sites, by site.
    fixed_places: Vec<Option<PlaceId>>,
    /// The names that some `newloc` gives.
    created_names: FxHashSet<Option<SiteNameId>>,
    /// Whether a site shares one rate among its steps, as in pKLAIM.
    shares_rates: bool,
    /// Whether a step may have a weighted sum to draw.
    has_draws: bool,
    nil: Value,
}

impl Klaim {
    pub(crate) fn start(world: World) -> Evaluated<(Klaim, State)> {
        Klaim::start_with(world, Items::new())
    }

    fn start_with(mut world: World, items: Items) -> Evaluated<(Klaim, State)> {
        let program = world.program.clone();
        world.evaluator.refuel();
        let layout = Layout::new(&program, &mut world.evaluator);
        if let Some(error) = layout.errors.into_iter().next() {
            return Err(Box::new(error));
        }
        let mut net = Klaim {
            nil: world.evaluator.process(Instance { shape: Shape::Nil, closure: None }, &[]).into(),
            world,
            items,
            table: MoveTable::default(),
            sites: layout.sites.iter().map(|site| site.site).collect(),
            fixed_places: Vec::new(),
            created_names: program.bodies().flat_map(|body| body.created_names()).collect(),
            shares_rates: program.system.calculus == Calculus::PKlaim,
            has_draws: program.has_draws(),
        };
        net.fixed_places.resize(net.sites.iter().max().map_or(0, |last| last.index() + 1), None);
        for site in &layout.sites {
            let place = Place {
                site: site.site,
                environment: site.environment,
                rate: site.rate.map(Number),
            };
            net.fixed_places[site.site.index()] = Some(net.items.add_place(place));
        }
        let mut changes: Vec<Change> = layout
            .tuples
            .iter()
            .map(|(site, fields)| Change::add(net.items.tuple(*site, fields)))
            .collect();
        net.world.evaluator.refuel();
        for (site, term, mut frame) in layout.processes {
            let (mut started, code) = (Threads::new(), Code::new(&program, Owner::Net));
            threads::add_term(
                &mut net.world.evaluator,
                code,
                &mut frame,
                term,
                Setting::PLAIN,
                &mut started,
            )?;
            let place = net.fixed_place(site).expect("a node introduces its site");
            changes.extend(net.put_threads(place, &started, Some(code.at_term(term)))?);
        }
        Ok((net, changed(&[], changes)))
    }

    /// Gives pKLAIM's sites the rates that the net now says. None if that may change the graph.
    fn renew_site_rates(&mut self) -> Option<()> {
        self.world.evaluator.refuel();
        let layout = Layout::new(&self.world.program, &mut self.world.evaluator);
        if !layout.errors.is_empty() {
            return None;
        }
        let mut rates = FxHashMap::default();
        for site in layout.sites {
            let old = self.items.place(self.fixed_place(site.site)?).rate;
            let new = site.rate.map(Number);
            if old != new {
                rates.insert(site.site, new);
            }
            if (old == Some(Number(0.0))) != (new == Some(Number(0.0))) {
                return None;
            }
        }
        // A created site has its creator's rate, so states that were equal may now differ.
        if !rates.is_empty() && !self.created_names.is_empty() {
            return None;
        }
        self.items.set_rates(&rates);
        Some(())
    }

    #[inline]
    fn fixed_place(&self, site: SiteId) -> Option<PlaceId> {
        self.fixed_places.get(site.index()).copied().flatten()
    }

    fn may_be_created(&self, site: SiteId) -> bool {
        self.created_names.contains(&self.world.evaluator.site_name(site).name)
    }

    fn created_sites<'a>(
        &'a self,
        state: &'a [Entry],
    ) -> impl Iterator<Item = (Item, PlaceId)> + 'a {
        state.iter().filter_map(|entry| match self.items.content(entry.item) {
            Content::CreatedSite(place) => Some((entry.item, place)),
            _ => None,
        })
    }

    fn created_site(&self, state: &[Entry], site: SiteId) -> Option<(Item, PlaceId)> {
        self.created_sites(state).find(|&(_, place)| self.items.place(place).site == site)
    }

    /// How many sites of this name there are among some created ones.
    fn last_ordinal(&self, name: Option<SiteNameId>, places: impl Iterator<Item = PlaceId>) -> u32 {
        let names =
            places.map(|place| self.world.evaluator.site_name(self.items.place(place).site));
        names.filter(|each| each.name == name).map(|each| each.ordinal).max().unwrap_or(0)
    }

    fn thread(&self, item: Item) -> Option<(PlaceId, Thread)> {
        let Content::Thread { place, process, marks } = self.items.content(item) else {
            return None;
        };
        Some((place, Thread { process, weight: self.items.weight(marks) }))
    }

    /// The changes that run threads which no step has started, at `origin` if that is known.
    fn put_threads(
        &mut self,
        place: PlaceId,
        started: &[Thread],
        origin: Option<Origin>,
    ) -> Evaluated<Vec<Change>> {
        if self.has_draws {
            draw::refuse(&mut self.world.evaluator, &self.world.program, started, origin)?;
        }
        Ok(started.iter().map(|thread| Change::add(self.items.thread(place, *thread))).collect())
    }
}

impl Rules for Klaim {
    fn world(&self) -> &World {
        &self.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    fn duplicate(&self) -> Box<dyn Rules> {
        Box::new(self.clone())
    }

    fn reweighed(&self, world: World) -> Option<Box<dyn Rules>> {
        Some(Box::new(self.with_world(world)?))
    }

    fn spread(&self, state: &[Entry]) -> Option<(Box<dyn Rules>, State)> {
        // A share of a site's rate depends on all the threads there.
        if self.shares_rates { None } else { counters::spread(self, state) }
    }

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        self.prepare_threads(state, state)
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        self.steps_of_threads(state, state, steps, |_, _| {})
    }

    fn by_site(&mut self) -> Option<&mut dyn SiteRules> {
        Some(self)
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        let (site, thing) = match self.items.content(item) {
            Content::Tuple { site, fields } => (site, Thing::Tuple(self.items.fields(fields))),
            Content::Thread { place, process, .. } => {
                (self.items.place(place).site, Thing::Process(process))
            }
            Content::CreatedSite(place) => (self.items.place(place).site, Thing::Site),
            Content::Reserved => return,
        };
        visit(Occupant { site: Some(site), thing, copies: 1, position: 0 });
    }

    fn remark(&self, item: Item) -> Option<String> {
        let show = |&Timer { index, passed, phases }: &Timer| match index {
            0 => format!("erlang: {passed} of {phases}"),
            _ => format!("erlang #{}: {passed} of {phases}", index + 1),
        };
        let timers: Vec<String> = self.items.timers(item).iter().map(show).collect();
        (!timers.is_empty()).then(|| timers.join(", "))
    }

    fn produce(
        &mut self,
        state: &[Entry],
        site: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>> {
        let place = site.and_then(|site| {
            self.fixed_place(site).or_else(|| Some(self.created_site(state, site)?.1))
        });
        let (Some(site), Some(place)) = (site, place) else { return Ok(None) };
        Ok(Some(match thing {
            Thing::Site => Vec::new(),
            Thing::Tuple(fields) => vec![Change::add(self.items.tuple(site, fields))],
            Thing::Process(process) => {
                let started =
                    threads::start(&mut self.world.evaluator, &self.world.program, process)?;
                self.put_threads(place, &started, None)?
            }
        }))
    }

    fn fixed_sites(&self) -> &[SiteId] {
        &self.sites
    }

    fn waiting(&mut self, state: &[Entry]) -> Vec<Origin> {
        let running: Vec<Thread> =
            state.iter().filter_map(|entry| Some(self.thread(entry.item)?.1)).collect();
        self.world.evaluator.refuel();
        let mut finder =
            RetrievalFinder { evaluator: &mut self.world.evaluator, found: Vec::new() };
        for thread in running {
            // A thread that cannot be unfolded has already stopped the exploration with its error.
            if finder.visit_thread(&self.world.program, thread).is_err() {
                break;
            }
        }
        finder.found
    }
}

struct RetrievalFinder<'a> {
    evaluator: &'a mut Evaluator,
    found: Vec<Origin>,
}

impl BranchVisitor for RetrievalFinder<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        self.evaluator
    }

    fn visit(&mut self, branch: Branch) -> Evaluated<()> {
        if branch.action.parts().iter().any(|action| matches!(action, Action::Retrieve { .. })) {
            self.found.push(branch.code.at_term(branch.term));
        }
        Ok(())
    }
}
