//! The one interface that every calculus offers.

use std::sync::Arc;

use smallvec::SmallVec;
use stoklaim_markov::Budget;
use stoklaim_model::{Evaluated, Evaluator, InstanceId, Interner, Origin, Program, SiteId, Value};

use crate::label::{LabelEntry, RECENT_LABELS};
use crate::meter::{Meter, WORK_OF_MOVE, stopped_at};
use crate::steps::Obstacle;
use crate::threads::{Branch, BranchVisitor, Thread};
use crate::trajectory::SiteRules;
use crate::{Change, Counters, Entry, Item, LabelId, Orbits, State, Steps, threads};

/// A program with the values and labels that have been met so far.
#[derive(Clone)]
pub struct World {
    pub program: Arc<Program>,
    pub evaluator: Evaluator,
    pub(crate) labels: Interner<LabelEntry, Value>,
    pub(crate) recent_labels: [Option<LabelId>; RECENT_LABELS],
    /// What finding the steps of one state answers to. It has no limits at first.
    pub(crate) budget: Budget,
    pub(crate) meter: Meter,
}

impl World {
    pub(crate) fn new(program: Arc<Program>, evaluator: Evaluator) -> World {
        World {
            program,
            evaluator,
            labels: Interner::default(),
            recent_labels: [None; RECENT_LABELS],
            budget: Budget::default(),
            meter: Meter::default(),
        }
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// From now on, finding steps and evaluating fail with an error that
    /// [`stop_behind`](crate::stop_behind) knows once this has run out.
    pub fn set_budget(&mut self, budget: &Budget) {
        self.budget = budget.clone();
        let budget = budget.clone();
        self.evaluator
            .set_watch(move |origin| budget.check().map_err(|stop| stopped_at(stop, origin)));
    }

    /// Counts some moves that are being worked out.
    #[inline]
    pub(crate) fn pace(&mut self, moves: usize, origin: Origin) -> Evaluated<()> {
        self.meter
            .tick(moves * WORK_OF_MOVE, 0, &self.budget)
            .map_err(|stop| stopped_at(stop, origin))
    }

    pub fn show(&self, value: impl Into<Value>) -> String {
        self.evaluator.show(&self.program, value.into())
    }
}

struct PrefixFinder<'a> {
    evaluator: &'a mut Evaluator,
    has_found: bool,
}

impl BranchVisitor for PrefixFinder<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        self.evaluator
    }

    fn visit(&mut self, _: Branch) -> Evaluated<()> {
        self.has_found = true;
        Ok(())
    }
}

/// Something that a formula can find in a state.
#[derive(Clone, Copy, Debug)]
pub enum Thing<'a> {
    Tuple(&'a [Value]),
    Process(InstanceId),
    /// A created site.
    Site,
}

/// A part of an item. Only PEPA has items of several parts.
#[derive(Clone, Copy, Debug)]
pub struct Occupant<'a> {
    /// Absent in the calculi without sites.
    pub site: Option<SiteId>,
    pub thing: Thing<'a>,
    pub copies: u32,
    /// Its place in PEPA's system equation.
    pub position: u32,
}

/// A rate transition system.
///
/// The moves of an item are worked out once, in [`Rules::prepare`]. [`Rules::steps`] only looks
/// them up, so many threads can call it at once.
pub trait Rules: Send + Sync {
    fn world(&self) -> &World;

    fn world_mut(&mut self) -> &mut World;

    fn duplicate(&self) -> Box<dyn Rules>;

    /// The rules of a `world` that is this one but for the values of rates and weights, with the
    /// same items. None if those values are part of what an item is, in a way that has changed.
    fn reweighed(&self, _world: World) -> Option<Box<dyn Rules>> {
        None
    }

    /// The same rules and state, with a thread that keeps counters in its parameters spread over
    /// several items, which makes exploring much faster. None if there is no such thread.
    ///
    /// The new rules take plain states too. In a spread one, the thread's occupant lacks the values
    /// of its [`Counters`], and nothing may be produced.
    fn spread(&self, _state: &[Entry]) -> Option<(Box<dyn Rules>, State)> {
        None
    }

    /// What the items of a spread thread mean, if these rules have come from [`Rules::spread`].
    fn counters(&self) -> Option<&Counters> {
        None
    }

    /// How these rules count interchangeable parts, if they have come from a
    /// [`Symmetry`](crate::Symmetry).
    fn orbits(&self) -> Option<&dyn Orbits> {
        None
    }

    fn orbits_mut(&mut self) -> Option<&mut dyn Orbits> {
        None
    }

    /// Makes a state plain: a spread thread becomes one item again, and a folded state one of those
    /// that it stands for.
    fn gather(&mut self, _state: &mut State) {}

    /// A number that the states reachable from this one are sure not to exceed, if one is evident.
    fn most_states(&mut self, _state: &[Entry]) -> Option<f64> {
        None
    }

    /// Works out all that the steps of this state need. It may forget what other states need.
    fn prepare(&mut self, state: &[Entry]) -> Evaluated<()>;

    /// Appends the steps of a state.
    fn steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle>;

    /// The same rules, if they can find the steps of a plain state site by site.
    #[doc(hidden)]
    fn by_site(&mut self) -> Option<&mut dyn SiteRules> {
        None
    }

    fn occupants<'a>(&'a self, item: Item, visit: &mut dyn FnMut(Occupant<'a>));

    /// What tells an item from others with the same occupants, though no formula sees it: how far
    /// the `erlang` timers of a thread have got.
    fn remark(&self, _item: Item) -> Option<String> {
        None
    }

    /// The state as one term, where a list of its occupants would lose its structure.
    fn equation(&self, _state: &[Entry]) -> Option<String> {
        None
    }

    /// What is left of an item without one copy of its occupant number `index`.
    fn without(&mut self, _item: Item, _index: usize) -> Option<Item> {
        None
    }

    /// The changes that add a tuple or a process to a state; none if the site does not exist there.
    fn produce(
        &mut self,
        state: &[Entry],
        site: Option<SiteId>,
        thing: Thing,
    ) -> Evaluated<Option<Vec<Change>>>;

    /// The sites that exist in every state.
    fn fixed_sites(&self) -> &[SiteId] {
        &[]
    }

    /// The running processes that a process stands for, each with its number of copies.
    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>> {
        let world = self.world_mut();
        let started = threads::start(&mut world.evaluator, &world.program, process)?;
        Ok(started.iter().map(|thread| (thread.process, 1)).collect())
    }

    /// Whether an item has a thread with a prefix, enabled or not.
    fn offers_action(&mut self, item: Item) -> Evaluated<bool> {
        let mut processes = SmallVec::<[_; 2]>::new();
        self.occupants(item, &mut |occupant| {
            if let Thing::Process(process) = occupant.thing {
                processes.push(process);
            }
        });
        let World { program, evaluator, .. } = self.world_mut();
        let mut finder = PrefixFinder { evaluator, has_found: false };
        for process in processes {
            finder.evaluator.refuel();
            finder.visit_thread(program, Thread::plain(process))?;
            if finder.has_found {
                break;
            }
        }
        Ok(finder.has_found)
    }

    /// The prefix that stands for this one in steps, where the calculus takes equal terms to be
    /// one.
    fn representative(&mut self, prefix: Origin) -> Origin {
        prefix
    }

    /// The prefixes with an `in` or a `read` that the threads of a state are ready to do.
    fn waiting(&mut self, _state: &[Entry]) -> Vec<Origin> {
        Vec::new()
    }
}
