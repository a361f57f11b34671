//! The job runner: which checks of one document run, in what order, and when they are given up.
//!
//! It lives on the session's thread and never waits. One job runs at a time, and passes its chain
//! on to the next. What the user waits for comes first, then the automatic checks, which are quick,
//! and last the large results that the user once asked for and that an edit has outdated.

pub mod background;
mod job;
mod model;
mod results;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use stoklaim_checker::{Budget, Checker};
use stoklaim_frontend::SoundPart;
use tokio::sync::oneshot;

use super::settings::Settings;
pub use job::{Done, Effort, Job, Product, Task};
pub use model::{Legend, Model};
pub use results::{Record, Results};

/// How the wait for a task ended. The sender is dropped where the model changed first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Ready,
    Cancelled,
}

/// A task that was asked for is given up once all of these are dropped.
pub type Pending = oneshot::Receiver<Ending>;

struct Order {
    task: Task,
    effort: Effort,
    key: u64,
    /// It follows from an edit, and not from a command or a request.
    is_planned: bool,
    waiters: Vec<oneshot::Sender<Ending>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Asked,
    Automatic,
    Background,
}

impl Order {
    fn rank(&self) -> Rank {
        match (self.effort, self.is_planned) {
            (Effort::Automatic, _) => Rank::Automatic,
            (_, true) => Rank::Background,
            (_, false) => Rank::Asked,
        }
    }

    fn end(self, ending: Ending) {
        for waiter in self.waiters {
            _ = waiter.send(ending);
        }
    }
}

struct Running {
    /// Absent once the job is given up and only has to come back.
    order: Option<Order>,
    budget: Budget,
}

#[derive(Default)]
pub struct Checks {
    pub results: Results,
    /// Nothing starts before this, while the user is typing.
    pub paused_until: Option<Instant>,
    /// In the order of their ranks.
    queue: VecDeque<Order>,
    running: Option<Running>,
    checker: Option<Checker>,
    /// How the result that a user last asked for was found. It outlasts that result, which is kept
    /// current in the same way.
    efforts: BTreeMap<Task, Effort>,
    /// Each is dropped once no result is on its way.
    watchers: Vec<oneshot::Sender<()>>,
    /// What the automatic checks since the last change have taken, and the resident size that they
    /// began with.
    spent: Duration,
    baseline: Option<usize>,
}

impl Checks {
    /// Follows the document, and says whether any declaration is different now.
    pub fn set_model(&mut self, part: Option<Arc<SoundPart>>, has_errors: bool) -> bool {
        let part = part.filter(|part| part.declarations().system.net.is_some());
        let old = self.results.model.as_ref().map(|model| Arc::as_ptr(model.part()));
        if part.as_ref().map(Arc::as_ptr) == old {
            return false;
        }
        self.results.set_model(part.and_then(Model::new), has_errors);
        (self.spent, self.baseline) = (Duration::ZERO, None);
        self.give_up_outdated();
        true
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        let old = std::mem::replace(&mut self.results.settings, settings.clone());
        if old.limits != settings.limits {
            self.results.forget(|_, record| !record.product.is_final());
        } else if old.budget != settings.budget {
            self.results.forget(|_, record| {
                record.effort == Effort::Automatic && !record.product.is_final()
            });
        }
        self.give_up_outdated();
    }

    /// Queues, within a new budget, whatever has no current result.
    pub fn plan_all(&mut self) {
        let Some(model) = &self.results.model else { return };
        let tasks: Vec<Task> =
            [Task::Explore].into_iter().chain(model.checks()).chain([Task::Coverage]).collect();
        (self.spent, self.baseline) = (Duration::ZERO, None);
        self.queue.retain(|order| !order.is_planned || !order.waiters.is_empty());
        let under_way: Vec<Task> = self.orders().map(|order| order.task.clone()).collect();
        for task in tasks.into_iter().filter(|task| !under_way.contains(task)) {
            self.plan(task);
        }
        // A small formula that has just been typed should not wait for a large one.
        let is_quick = |it: &Order| it.rank() == Rank::Automatic && it.task.formula().is_some();
        if self.queue.iter().any(is_quick)
            && let Some(interrupted) = self.interrupt(|order| order.rank() == Rank::Background)
        {
            self.enqueue(interrupted);
        }
    }

    fn plan(&mut self, task: Task) {
        // What even the user's limits cut short would only run into them again after every edit.
        let was_in_vain = self
            .results
            .latest(&task)
            .is_some_and(|record| record.effort != Effort::Automatic && !record.product.is_final());
        let asked = self.efforts.get(&task).copied().filter(|_| !was_in_vain);
        let effort = asked.unwrap_or(Effort::Automatic);
        if self.results.current(&task).is_none()
            && let Some(key) = self.results.key(&task, effort)
        {
            self.enqueue(Order { task, effort, key, is_planned: true, waiters: Vec::new() });
        }
    }

    fn enqueue(&mut self, order: Order) {
        let place = self.queue.partition_point(|other| other.rank() <= order.rank());
        self.queue.insert(place, order);
    }

    /// Asks for a task, unless a result that this effort cannot better is there already.
    pub fn demand(&mut self, task: Task, effort: Effort) -> Pending {
        let (waiter, pending) = oneshot::channel();
        let Some(key) = self.results.key(&task, effort) else { return pending };
        let known = self.results.current(&task).filter(|record| record.key == key);
        if let Some(record) =
            known.filter(|record| record.product.is_final() || effort == Effort::Automatic)
        {
            if effort != Effort::Automatic {
                self.efforts.insert(task, record.effort);
            }
            _ = waiter.send(Ending::Ready);
            return pending;
        }
        if effort != Effort::Automatic {
            self.efforts.insert(task.clone(), effort);
        }
        let running = self.running.iter_mut().flat_map(|running| &mut running.order);
        // A click moves up what is waiting in the background.
        let waiting = self.queue.iter_mut().filter(|order| order.rank() != Rank::Background);
        if let Some(same) =
            running.chain(waiting).find(|order| order.task == task && order.effort == effort)
        {
            same.waiters.push(waiter);
            return pending;
        }
        let mut order = Order { task, effort, key, is_planned: false, waiters: vec![waiter] };
        order.waiters.extend(
            self.withdraw(|other| other.task == order.task).into_iter().flat_map(|old| old.waiters),
        );
        if effort != Effort::Automatic
            && let Some(interrupted) = self.interrupt(|other| other.rank() != Rank::Asked)
        {
            self.enqueue(interrupted);
        }
        let place = self.queue.partition_point(|other| other.rank() == Rank::Asked);
        self.queue.insert(place, order);
        pending
    }

    /// Like `demand`, but for a view: it is content with what a user's own command has given, be it
    /// partial or an estimate, and after an edit it spends no more effort than that took.
    pub fn require(&mut self, task: Task) -> Pending {
        let asked =
            self.orders().find(|order| order.task == task && order.effort != Effort::Automatic);
        let suffices =
            |record: &Record| record.effort != Effort::Automatic || record.product.is_final();
        let is_known = self.results.current(&task).is_some_and(suffices);
        let effort = match asked {
            Some(order) => order.effort,
            None if is_known => {
                let (waiter, pending) = oneshot::channel();
                _ = waiter.send(Ending::Ready);
                return pending;
            }
            None => self.efforts.get(&task).copied().unwrap_or(Effort::Automatic),
        };
        self.demand(task, effort)
    }

    /// What the user cancels is no longer kept current beyond the budget.
    pub fn cancel(&mut self) {
        for order in self.withdraw(|_| true) {
            if order.effort != Effort::Automatic {
                self.efforts.remove(&order.task);
            }
            order.end(Ending::Cancelled);
        }
    }

    /// Drops what was planned under other settings.
    pub fn cancel_planned(&mut self) {
        self.withdraw(|order| {
            order.rank() != Rank::Asked && order.waiters.iter().all(oneshot::Sender::is_closed)
        });
    }

    /// Drops what only a request that has been cancelled was waiting for.
    pub fn cancel_unawaited(&mut self) {
        let abandoned = self.withdraw(|order| {
            order.rank() == Rank::Asked
                && order.effort == Effort::Full
                && order.waiters.iter().all(oneshot::Sender::is_closed)
        });
        for order in abandoned {
            self.efforts.remove(&order.task);
        }
    }

    /// Ends once no lens or hint is waiting for its result. `None` if that is so now.
    pub fn watch(&mut self) -> Option<oneshot::Receiver<()>> {
        self.watchers.retain(|watcher| !watcher.is_closed());
        let (watcher, watched) = oneshot::channel();
        self.has_results_coming().then(|| self.watchers.push(watcher))?;
        Some(watched)
    }

    pub fn wake_watchers(&mut self) {
        if !self.watchers.is_empty() && !self.has_results_coming() {
            self.watchers.clear();
        }
    }

    fn has_results_coming(&self) -> bool {
        self.orders().any(|order| matches!(order.task, Task::Explore | Task::Check(_)))
    }

    fn give_up_outdated(&mut self) {
        let results = std::mem::take(&mut self.results);
        self.withdraw(|order| results.key(&order.task, order.effort) != Some(order.key));
        self.results = results;
    }

    fn withdraw(&mut self, unwanted: impl Fn(&Order) -> bool) -> VecDeque<Order> {
        let mut withdrawn: VecDeque<Order>;
        (withdrawn, self.queue) = std::mem::take(&mut self.queue).into_iter().partition(&unwanted);
        withdrawn.extend(self.interrupt(unwanted));
        withdrawn
    }

    fn interrupt(&mut self, unwanted: impl Fn(&Order) -> bool) -> Option<Order> {
        let running = self.running.as_mut()?;
        running.order.take_if(|order| unwanted(order)).inspect(|_| running.budget.cancel())
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        self.running.iter().flat_map(|running| &running.order).chain(&self.queue)
    }

    /// The task that is being worked on.
    pub fn running(&self) -> Option<(&Task, Effort, &Budget)> {
        let running = self.running.as_ref()?;
        running.order.as_ref().map(|order| (&order.task, order.effort, &running.budget))
    }

    /// The tasks that a user asked for, now or before an edit, and that have yet to start.
    pub fn waiting(&self) -> impl Iterator<Item = &Task> {
        self.queue.iter().filter(|order| order.effort != Effort::Automatic).map(|order| &order.task)
    }

    /// The tasks that are running or queued.
    pub fn under_way(&self) -> impl Iterator<Item = &Task> {
        self.orders().map(|order| &order.task)
    }

    /// The next job, if one may start now. Its `Done` must come back through `finish`.
    pub fn start(&mut self, allow_automatic: bool) -> Option<Job> {
        self.paused_until.take_if(|until| *until <= Instant::now());
        if self.running.is_some() || self.paused_until.is_some() {
            return None;
        }
        let order =
            self.queue.pop_front_if(|order| allow_automatic || order.rank() == Rank::Asked)?;
        if order.task == Task::Coverage
            && !(self.results.settings.coverage && self.results.has_whole_chain())
        {
            return self.start(allow_automatic);
        }
        let budget = self.budget_for(&order);
        let model = self.results.model.as_ref()?;
        let job = Job {
            task: order.task.clone(),
            effort: order.effort,
            is_background: order.rank() == Rank::Background,
            code: model.code.clone(),
            formula: model.subject(&order.task),
            lacks_size: !self.results.has_whole_chain(),
            settings: self.results.settings.clone(),
            budget: budget.clone(),
            checker: self.checker.take(),
        };
        self.running = Some(Running { order: Some(order), budget });
        Some(job)
    }

    /// The checker, once all that it holds is an outdated chain or part of a huge one. While the
    /// net is broken it is kept, since undoing the mistake makes its chain current again.
    pub fn take_useless_checker(&mut self) -> Option<Checker> {
        let is_sound = self.results.key(&Task::Explore, Effort::Automatic).is_some();
        let is_idle = self.queue.is_empty() && is_sound;
        self.checker.take_if(|_| is_idle && !self.results.has_whole_chain())
    }

    fn budget_for(&mut self, order: &Order) -> Budget {
        static AVAILABLE: LazyLock<usize> = LazyLock::new(crate::memory::available);
        let Settings { budget, limits, .. } = self.results.settings;
        let most_bytes = limits.bytes.min(*AVAILABLE);
        if order.effort != Effort::Automatic {
            let allowed = Budget::default().with_memory(most_bytes);
            return if limits.time.is_zero() { allowed } else { allowed.with_timeout(limits.time) };
        }
        // Memory is measured for the whole process, which may hold a large chain that was asked
        // for.
        let resident = || memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        let bytes =
            self.baseline.get_or_insert_with(resident).saturating_add(budget.bytes).min(most_bytes);
        let left = budget.time.saturating_sub(self.spent);
        let time =
            if !order.waiters.is_empty() {
                // A hover or a view may ask long after the automatic checks have used up their time.
                budget.time
            } else if self.queue.iter().any(|later| {
                later.rank() == Rank::Automatic && matches!(later.task, Task::Check(_))
            }) {
                // One hard formula must leave time for those after it.
                left / 2
            } else {
                left
            };
        Budget::default().with_memory(bytes).with_timeout(time)
    }

    /// Records a job's result and returns its task, unless it had been given up.
    pub fn finish(&mut self, done: Done) -> Option<Task> {
        let Running { order, .. } = self.running.take()?;
        self.checker = done.checker;
        let order = order?;
        let task = order.task.clone();
        let record = |key, product: Product| Record {
            key,
            effort: order.effort,
            product: product.into(),
            legend: done.legend.clone(),
            earlier: None,
        };
        self.results.insert(task.clone(), record(order.key, done.product));
        if let Some((chain, key)) = done.chain.zip(self.results.key(&Task::Explore, order.effort)) {
            self.results.insert(Task::Explore, record(key, Product::Exploration(chain)));
        }
        if order.effort == Effort::Automatic {
            self.spent += done.elapsed;
        } else if self.results.has_whole_chain() {
            self.plan_coverage();
        }
        order.end(Ending::Ready);
        Some(task)
    }

    /// Once a user's check has completed the chain, its coverage comes almost free.
    fn plan_coverage(&mut self) {
        self.results.forget(|task, record| *task == Task::Coverage && !record.product.is_final());
        if self.under_way().all(|task| *task != Task::Coverage) {
            (self.spent, self.baseline) = (Duration::ZERO, None);
            self.plan(Task::Coverage);
        }
    }
}
