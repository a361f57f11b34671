//! The job runner: which checks of one document run, in what order, and when they are given up.
//!
//! It lives on the session's thread and never waits. One job runs at a time, and passes its chain
//! on to the next.

pub mod background;
mod job;
mod model;
mod queue;
mod results;
mod spending;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use stoklaim_checker::{Budget, Checker};
use stoklaim_frontend::SoundPart;
use tokio::sync::oneshot;

use super::settings::{Run, Settings};
pub use job::{Done, Effort, Job, Product, Task};
pub use model::{Legend, Model};
pub use queue::{Ending, Pending, Rank};
use queue::{Order, Queue};
pub use results::{Record, Results};
use spending::Spending;

#[derive(Default)]
pub struct Checks {
    pub results: Results,
    /// Nothing starts before this, while the user is typing.
    pub paused_until: Option<Instant>,
    queue: Queue,
    checker: Option<Checker>,
    /// How the result that a user last asked for was found. It outlasts that result, which is kept
    /// current in the same way.
    efforts: BTreeMap<Task, Effort>,
    /// Each is dropped once no result is on its way.
    watchers: Vec<oneshot::Sender<()>>,
    spending: Spending,
}

impl Checks {
    /// Follows the document, and says whether any declaration is different now.
    pub fn set_model(&mut self, part: Option<Arc<SoundPart>>, has_errors: bool) -> bool {
        let part = part.filter(|part| part.is_model());
        let old = self.results.model.as_ref().map(|model| Arc::as_ptr(model.part()));
        if part.as_ref().map(Arc::as_ptr) == old {
            return false;
        }
        self.results.set_model(part.map(Model::new), has_errors);
        self.spending = Spending::default();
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
        self.spending = Spending::default();
        self.queue.withdraw_waiting(|order| order.is_planned && order.waiters.is_empty());
        let under_way: Vec<Task> = self.queue.orders().map(|order| order.task.clone()).collect();
        for task in tasks.into_iter().filter(|task| !under_way.contains(task)) {
            self.plan(task);
        }
        // A small formula that has just been typed should not wait for a large one.
        let is_quick = |it: &Order| it.rank() == Rank::Automatic && it.task.formula().is_some();
        if self.queue.waiting().any(is_quick) {
            self.queue.make_way_for(Rank::Automatic);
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
            self.queue.push(Order::planned(task, effort, key));
        }
    }

    /// Asks for a task, unless a result that this effort cannot better is there already.
    pub fn demand(&mut self, task: Task, effort: Effort) -> Pending {
        let (waiter, pending) = oneshot::channel();
        let Some(key) = self.results.key(&task, effort) else { return pending };
        if let Task::Sensitivity(name) = &task {
            self.results.ranked = Some(name.clone());
        }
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
        if let Some(same) = self.queue.equal_to(&task, effort) {
            same.waiters.push(waiter);
            return pending;
        }
        let mut order = Order { task, effort, key, is_planned: false, waiters: vec![waiter] };
        for replaced in self.queue.withdraw(|other| other.task == order.task) {
            order.waiters.extend(replaced.waiters);
        }
        if effort != Effort::Automatic {
            self.queue.make_way_for(Rank::Asked);
        }
        self.queue.push_urgent(order);
        pending
    }

    /// Like `demand`, but for a view: it is content with what a user's own command has given, be it
    /// partial or an estimate, and after an edit it spends no more effort than that took.
    pub fn require(&mut self, task: Task) -> Pending {
        let asked = self
            .queue
            .orders()
            .find(|order| order.task == task && order.effort != Effort::Automatic);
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
        for order in self.queue.withdraw(|_| true) {
            if order.effort != Effort::Automatic {
                self.efforts.remove(&order.task);
            }
            order.end(Ending::Cancelled);
        }
    }

    /// Drops what was planned under other settings.
    pub fn cancel_planned(&mut self) {
        self.queue.withdraw(|order| order.rank() != Rank::Asked && !order.is_awaited());
    }

    /// Drops what only a request that has been cancelled was waiting for.
    pub fn cancel_unawaited(&mut self) {
        let abandoned = self.queue.withdraw(|order| {
            order.rank() == Rank::Asked && order.effort == Effort::Full && !order.is_awaited()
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
        self.queue.orders().any(|order| matches!(order.task, Task::Explore | Task::Check(_)))
    }

    fn give_up_outdated(&mut self) {
        self.queue.withdraw(|order| self.results.key(&order.task, order.effort) != Some(order.key));
    }

    /// The task that is being worked on.
    pub fn running(&self) -> Option<(&Task, Effort, &Budget)> {
        self.queue.running().map(|(order, budget)| (&order.task, order.effort, budget))
    }

    /// The tasks that a user asked for, now or before an edit, and that have yet to start.
    pub fn waiting(&self) -> impl Iterator<Item = &Task> {
        self.queue
            .waiting()
            .filter(|order| order.effort != Effort::Automatic)
            .map(|order| &order.task)
    }

    /// Whether a check with more than the budget is under way, and may yet complete the chain.
    pub fn is_going_on(&self) -> bool {
        self.queue.orders().any(|order| order.effort == Effort::Full)
    }

    /// The tasks that are running or queued.
    pub fn under_way(&self) -> impl Iterator<Item = &Task> {
        self.queue.orders().map(|order| &order.task)
    }

    /// The next job, if one may start now. Its `Done` must come back through `finish`.
    pub fn start(&mut self, allow_automatic: bool) -> Option<Job> {
        self.paused_until.take_if(|until| *until <= Instant::now());
        if self.paused_until.is_some() {
            return None;
        }
        let order = self.queue.pop(if allow_automatic { Rank::Background } else { Rank::Asked })?;
        if order.task == Task::Coverage
            && !(self.results.settings.coverage && self.results.has_whole_chain())
        {
            return self.start(allow_automatic);
        }
        let budget = self.spending.budget_for(&order, &self.queue, &self.results.settings);
        let model = self.results.model.as_ref()?;
        let job = Job {
            task: order.task.clone(),
            effort: order.effort,
            is_background: order.rank() == Rank::Background,
            code: model.code.clone(),
            formula: model.subject(&order.task),
            unsized_net: model
                .fingerprint(&Task::Explore)
                .filter(|_| !self.results.has_whole_chain()),
            settings: self.results.settings.clone(),
            budget: budget.clone(),
            checker: self.checker.take(),
        };
        self.queue.start(order, budget);
        Some(job)
    }

    /// The checker, once all that it holds is part of a huge chain. A whole one is kept even if it is
    /// outdated: only the next job can tell whether just its rates are.
    pub fn take_useless_checker(&mut self) -> Option<Checker> {
        let is_idle = self.queue.waiting().next().is_none();
        self.checker.take_if(|checker| is_idle && !checker.has_whole_chain())
    }

    /// Records a job's result and returns its order's task and rank, unless it had been given up.
    pub fn finish(&mut self, done: Done) -> Option<(Task, Rank)> {
        self.checker = done.checker;
        let record = |key, product: Product| Record {
            key,
            effort: done.effort,
            product: product.into(),
            legend: done.legend.clone(),
            earlier: None,
        };
        // Even a job that was given up may have completed the chain first.
        let net = self.results.key(&Task::Explore, done.effort);
        let chain = done.chain.filter(|(key, _)| Some(*key) == net);
        let is_newly_whole = chain.is_some();
        if let Some((key, chain)) = chain {
            self.results.insert(Task::Explore, record(key, Product::Exploration(chain)));
        }
        let order = self.queue.finish()?;
        let finished = (order.task.clone(), order.rank());
        self.results.insert(order.task.clone(), record(order.key, done.product));
        if order.effort == Effort::Automatic {
            self.spending.time += done.elapsed;
        } else if self.results.has_whole_chain() {
            self.spending = Spending::default();
            if is_newly_whole || order.task == Task::Explore {
                self.plan_cut_short();
            }
            self.plan_coverage();
        }
        order.end(Ending::Ready);
        Some(finished)
    }

    /// The formulas that the budget cut short may fit into it, now that the chain is there.
    fn plan_cut_short(&mut self) {
        if self.results.settings.run == Run::Manual {
            return;
        }
        for (task, record) in self.results.all_current() {
            let is_cut_short = record.effort == Effort::Automatic && !record.product.is_final();
            let is_under_way = self.queue.orders().any(|order| order.task == *task);
            if matches!(task, Task::Check(_)) && is_cut_short && !is_under_way {
                self.queue.push(Order::planned(task.clone(), Effort::Automatic, record.key));
            }
        }
    }

    /// Once a user's check has completed the chain, its coverage comes almost free.
    fn plan_coverage(&mut self) {
        self.results.forget(|task, record| *task == Task::Coverage && !record.product.is_final());
        if self.under_way().all(|task| *task != Task::Coverage) {
            self.plan(Task::Coverage);
        }
    }
}
