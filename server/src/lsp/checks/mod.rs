//! The job runner: which checks of one document run, in what order, and when they are given up.
//!
//! It lives on the session's thread and never waits. One job runs at a time, and passes its chain
//! on to the next.

mod job;
mod model;
mod results;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use stoklaim_checker::{Budget, Checker};
use stoklaim_model::Program;
use tokio::sync::oneshot;

use super::settings::Settings;
pub use job::{Done, Effort, Job, Product, Task};
pub use model::Model;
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
    waiters: Vec<oneshot::Sender<Ending>>,
}

impl Order {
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
    names: Arc<[Arc<str>]>,
}

#[derive(Default)]
pub struct Checks {
    pub results: Results,
    /// Nothing starts before this, while the user is typing.
    pub paused_until: Option<Instant>,
    /// Those that were asked for come first.
    queue: VecDeque<Order>,
    running: Option<Running>,
    checker: Option<Checker>,
    /// How the result that a user last asked for was found. It outlasts that result, for the view
    /// that shows it.
    efforts: BTreeMap<Task, Effort>,
    /// What the automatic checks since the last change have taken, and the resident size that they
    /// began with.
    spent: Duration,
    baseline: Option<usize>,
}

impl Checks {
    /// Follows the document, and says whether it now means something else.
    pub fn set_program(&mut self, program: Option<&Arc<Program>>) -> bool {
        let program = program.filter(|program| program.system.net.is_some());
        if program == self.results.model.as_ref().map(|model| &model.program) {
            return false;
        }
        self.results.set_model(program.cloned().map(Model::new));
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
        self.plan(tasks);
    }

    fn plan(&mut self, tasks: impl IntoIterator<Item = Task>) {
        (self.spent, self.baseline) = (Duration::ZERO, None);
        self.queue.retain(|order| order.effort != Effort::Automatic || !order.waiters.is_empty());
        let under_way: Vec<Task> = self.orders().map(|order| order.task.clone()).collect();
        for task in tasks {
            if !under_way.contains(&task)
                && self.results.current(&task).is_none()
                && let Some(key) = self.results.key(&task, Effort::Automatic)
            {
                self.queue.push_back(Order {
                    task,
                    effort: Effort::Automatic,
                    key,
                    waiters: Vec::new(),
                });
            }
        }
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
        let running = self.running.iter_mut().flat_map(|running| &mut running.order);
        if let Some(same) = running
            .chain(&mut self.queue)
            .find(|order| order.task == task && order.effort == effort)
        {
            same.waiters.push(waiter);
            return pending;
        }
        let mut order = Order { task, effort, key, waiters: vec![waiter] };
        order.waiters.extend(
            self.withdraw(|other| other.task == order.task).into_iter().flat_map(|old| old.waiters),
        );
        if effort != Effort::Automatic
            && let Some(interrupted) = self.interrupt(|other| other.effort == Effort::Automatic)
        {
            self.queue.push_back(interrupted);
        }
        let place = self.queue.iter().take_while(|other| other.effort != Effort::Automatic).count();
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

    pub fn cancel(&mut self) {
        self.withdraw(|_| true).into_iter().for_each(|order| order.end(Ending::Cancelled));
    }

    pub fn cancel_unawaited(&mut self, effort: Effort) {
        self.withdraw(|order| {
            order.effort == effort && order.waiters.iter().all(oneshot::Sender::is_closed)
        });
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

    /// The tasks that a user asked for and that have yet to start.
    pub fn waiting(&self) -> impl Iterator<Item = &Task> {
        self.queue
            .iter()
            .take_while(|order| order.effort != Effort::Automatic)
            .map(|order| &order.task)
    }

    /// The next job, if one may start now. Its `Done` must come back through `finish`.
    pub fn start(&mut self, allow_automatic: bool) -> Option<Job> {
        self.paused_until.take_if(|until| *until <= Instant::now());
        if self.running.is_some() || self.paused_until.is_some() {
            return None;
        }
        let order = self
            .queue
            .pop_front_if(|order| allow_automatic || order.effort != Effort::Automatic)?;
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
            program: model.program.clone(),
            formula: model.subject(&order.task),
            settings: self.results.settings.clone(),
            budget: budget.clone(),
            checker: self.checker.take(),
        };
        self.running = Some(Running { order: Some(order), budget, names: model.names.clone() });
        Some(job)
    }

    /// The checker, once all that it holds is an outdated chain or part of a huge one.
    pub fn take_useless_checker(&mut self) -> Option<Checker> {
        let is_idle = self.queue.is_empty() && self.results.model.is_some();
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
        let time = if !order.waiters.is_empty() {
            // A hover or a view may ask long after the automatic checks have used up their time.
            budget.time
        } else if self.queue.iter().any(|later| matches!(later.task, Task::Check(_))) {
            // One hard formula must leave time for those after it.
            left / 2
        } else {
            left
        };
        Budget::default().with_memory(bytes).with_timeout(time)
    }

    /// Records a job's result and returns its task, unless it had been given up.
    pub fn finish(&mut self, done: Done) -> Option<Task> {
        let Running { order, names, .. } = self.running.take()?;
        self.checker = done.checker;
        let order = order?;
        let task = order.task.clone();
        let is_final = done.product.is_final();
        self.results.insert(
            task.clone(),
            Record { key: order.key, effort: order.effort, product: done.product.into(), names },
        );
        if order.effort != Effort::Automatic {
            self.efforts.insert(task.clone(), order.effort);
        }
        match order.effort {
            Effort::Automatic => self.spent += done.elapsed,
            Effort::Full if is_final => self.describe_chain(),
            Effort::Full | Effort::Estimate => {}
        }
        order.end(Ending::Ready);
        Some(task)
    }

    /// After a user's check the chain may well be complete, so its size and its coverage come
    /// almost free.
    fn describe_chain(&mut self) {
        self.results.forget(|task, record| {
            matches!(task, Task::Explore | Task::Coverage)
                && record.effort == Effort::Automatic
                && !record.product.is_final()
        });
        let planned = self.queue.iter().filter(|order| matches!(order.task, Task::Check(_)));
        let planned: Vec<Task> = planned.map(|order| order.task.clone()).collect();
        self.plan([Task::Explore].into_iter().chain(planned).chain([Task::Coverage]));
    }
}
