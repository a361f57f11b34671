//! StoKlaim, and pKLAIM, which differs in how a step gets its rate.

mod compile;
mod items;
mod moves;
mod resolve;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use stoklaim_model::{
    Action, Calculus, Code, Evaluated, Evaluator, Instance, Layout, Number, Origin, Owner,
    RunError, Shape, SiteId, SiteNameId, Value,
};

use self::compile::Compiler;
use self::items::{Content, Items, Place, PlaceId};
use self::moves::{MoveTable, Mover, Wants};
use crate::state::changed;
use crate::state::contains;
use crate::steps::Obstacle;
use crate::threads::{self, Branch, BranchVisitor, Setting, Thread, Threads};
use crate::{Change, Entry, Item, Occupant, Rules, State, Steps, Thing, World};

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
    nil: Value,
}

impl Klaim {
    pub(crate) fn start(mut world: World) -> Evaluated<(Klaim, State)> {
        let program = world.program.clone();
        world.evaluator.refuel();
        let layout = Layout::new(&program, &mut world.evaluator);
        if let Some(error) = layout.errors.into_iter().next() {
            return Err(Box::new(error));
        }
        let bodies = program
            .system
            .processes
            .iter()
            .map(|process| &process.body)
            .chain([&program.system.net_body]);
        let bodies = bodies.chain(program.formulas.iter().map(|formula| &formula.body));
        let mut net = Klaim {
            nil: world.evaluator.process(Instance { shape: Shape::Nil, closure: None }, &[]).into(),
            world,
            items: Items::new(),
            table: MoveTable::default(),
            sites: layout.sites.iter().map(|site| site.site).collect(),
            fixed_places: Vec::new(),
            created_names: bodies.flat_map(|body| body.created_names()).collect(),
            shares_rates: program.system.calculus == Calculus::PKlaim,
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
            changes
                .extend(started.iter().map(|thread| Change::add(net.items.thread(place, *thread))));
        }
        Ok((net, changed(&[], changes)))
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

    /// Visits each partner that an open move has in a state, with its number of copies.
    #[inline]
    fn partners<E>(
        &self,
        wants: &Wants,
        state: &[Entry],
        mut visit: impl FnMut(u32, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        match wants {
            Wants::Tuple { site: wanted, .. } => {
                state.iter().try_for_each(|entry| match self.items.content(entry.item) {
                    Content::Tuple { site, .. } if site == *wanted => {
                        visit(entry.item.0, entry.copies)
                    }
                    _ => Ok(()),
                })
            }
            Wants::Site { site, .. } => {
                self.created_site(state, *site).map_or(Ok(()), |(item, _)| visit(item.0, 1))
            }
            Wants::FreshSite(name) => {
                let created =
                    self.created_sites(state).map(|(_, place)| self.items.place(place).site);
                let names = created.map(|site| self.world.evaluator.site_name(site));
                visit(
                    names
                        .filter(|each| each.name == *name)
                        .map(|each| each.ordinal)
                        .max()
                        .unwrap_or(0),
                    1,
                )
            }
        }
    }

    fn thread(&self, item: Item) -> Option<(PlaceId, Thread)> {
        let Content::Thread { place, process, weight } = self.items.content(item) else {
            return None;
        };
        Some((place, Thread { process, weight: self.items.weight(weight) }))
    }

    #[inline]
    fn open_steps(
        &self,
        open: u32,
        copies: f64,
        state: &[Entry],
        steps: &mut Steps,
    ) -> Result<(), Obstacle> {
        let (first, mut matching) = (steps.list.len(), 0.0);
        self.partners(&self.table.open[open as usize].wants, state, |partner, partner_copies| {
            if let Some(found) =
                self.table.outcomes.get(&(open, partner)).ok_or(Obstacle::Unprepared)?
            {
                let share = if self.shares_rates { f64::from(partner_copies) } else { 1.0 };
                matching += share;
                steps.push(found.label, found.rate * copies * share, self.table.changes(found));
            }
            Ok::<_, Obstacle>(())
        })?;
        if self.shares_rates {
            steps.list[first..].iter_mut().for_each(|step| step.rate /= matching);
        }
        Ok(())
    }

    /// Turns the weights of the steps into shares of their sites' rates. Each thread comes with the
    /// end of its steps.
    fn share_rates(&self, threads: &[(PlaceId, usize)], steps: &mut Steps) -> Evaluated<()> {
        let starts = [0].into_iter().chain(threads.iter().map(|&(_, end)| end));
        let spans =
            || threads.iter().zip(starts.clone()).map(|(&(place, end), start)| (place, start..end));
        let mut totals = FxHashMap::<PlaceId, f64>::default();
        for (place, span) in spans() {
            *totals.entry(place).or_default() +=
                steps.list[span].iter().map(|step| step.rate).sum::<f64>();
        }
        for (place, span) in spans() {
            let Place { site, rate, .. } = *self.items.place(place);
            for step in &mut steps.list[span] {
                let origin = self.world.label(step.label).0.origin;
                let rate = rate
                    .ok_or_else(|| RunError::missing_site_rate(&self.world.show(site), origin))?;
                step.rate = rate.0 * (step.rate / totals[&place]);
            }
        }
        Ok(())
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

    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()> {
        self.table.make_room(self.items.count());
        let program = self.world.program.clone();
        for entry in state {
            let Some((place, thread)) = self.thread(entry.item) else { continue };
            if self.table.of(entry.item).is_none() {
                let mark = self.table.mark();
                if self.items.place(place).rate != Some(Number(0.0)) {
                    Compiler { net: self, mover: Mover { item: entry.item, place } }
                        .visit_thread(&program, thread)?;
                }
                self.table.finish(entry.item, mark);
            }
            for index in self.table.of(entry.item).map_or(0..0, |moves| moves.open.clone()) {
                let mut unmet = SmallVec::<[u32; 4]>::new();
                self.partners(
                    &self.table.open[index as usize].wants,
                    state,
                    |partner, _| -> Evaluated<()> {
                        unmet.extend(
                            (!self.table.outcomes.contains_key(&(index, partner)))
                                .then_some(partner),
                        );
                        Ok(())
                    },
                )?;
                for partner in unmet {
                    let outcome =
                        self.complete(&program, &self.table.open[index as usize].clone(), partner)?;
                    self.table.outcomes.insert((index, partner), outcome);
                }
            }
        }
        Ok(())
    }

    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        let mut sharing = SmallVec::<[(PlaceId, usize); 16]>::new();
        for entry in state {
            let Content::Thread { place, .. } = self.items.content(entry.item) else { continue };
            let (compiled, copies) =
                (self.table.of(entry.item).ok_or(Obstacle::Unprepared)?, f64::from(entry.copies));
            for found in
                &self.table.moves[compiled.moves.start as usize..compiled.moves.end as usize]
            {
                if found.needs.is_none_or(|tuple| contains(state, tuple)) {
                    steps.push(found.label, found.rate * copies, self.table.changes(found));
                }
            }
            for open in compiled.open.clone() {
                self.open_steps(open, copies, state, steps)?;
            }
            if self.shares_rates {
                sharing.push((place, steps.list.len()));
            }
        }
        if self.shares_rates {
            self.share_rates(&sharing, steps)?;
        }
        Ok(())
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>)) {
        let (site, thing) = match self.items.content(item) {
            Content::Tuple { site, fields } => (site, Thing::Tuple(self.items.fields(fields))),
            Content::Thread { place, process, .. } => {
                (self.items.place(place).site, Thing::Process(process))
            }
            Content::CreatedSite(place) => (self.items.place(place).site, Thing::Site),
        };
        visit(Occupant { site: Some(site), thing, copies: 1, position: 0 });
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
                started
                    .iter()
                    .map(|thread| Change::add(self.items.thread(place, *thread)))
                    .collect()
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
        if matches!(branch.action, Action::Retrieve { .. }) {
            self.found.push(branch.code.at_term(branch.term));
        }
        Ok(())
    }
}
