//! The tasks of one document that are under way, and the order in which they get their turn.

use std::collections::VecDeque;

use stoklaim_checker::Budget;
use tokio::sync::oneshot;

use super::job::{Effort, Task};

/// How the wait for a task ended. The sender is dropped where the model changed first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Ready,
    Cancelled,
}

/// A task that was asked for is given up once all of these are dropped.
pub type Pending = oneshot::Receiver<Ending>;

pub struct Order {
    pub task: Task,
    pub effort: Effort,
    pub key: u64,
    /// It follows from an edit, and not from a command or a request.
    pub is_planned: bool,
    pub waiters: Vec<oneshot::Sender<Ending>>,
}

/// The first goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The user waits for it.
    Asked,
    /// Its budget keeps it quick.
    Automatic,
    /// A large result that the user once asked for, and that an edit has outdated.
    Background,
}

impl Order {
    pub fn planned(task: Task, effort: Effort, key: u64) -> Self {
        Order { task, effort, key, is_planned: true, waiters: Vec::new() }
    }

    pub fn rank(&self) -> Rank {
        match (self.effort, self.is_planned) {
            (Effort::Automatic, _) => Rank::Automatic,
            (_, true) => Rank::Background,
            (_, false) => Rank::Asked,
        }
    }

    pub fn is_awaited(&self) -> bool {
        self.waiters.iter().any(|waiter| !waiter.is_closed())
    }

    pub fn end(self, ending: Ending) {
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
pub struct Queue {
    running: Option<Running>,
    /// In the order of their ranks.
    waiting: VecDeque<Order>,
}

impl Queue {
    pub fn running(&self) -> Option<(&Order, &Budget)> {
        let running = self.running.as_ref()?;
        Some((running.order.as_ref()?, &running.budget))
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Order> {
        self.waiting.iter()
    }

    /// The one that is running, and those that wait.
    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.running().map(|(order, _)| order).into_iter().chain(&self.waiting)
    }

    /// An order that would do the same, and as soon, as a new one from the user.
    pub fn equal_to(&mut self, task: &Task, effort: Effort) -> Option<&mut Order> {
        let running = self.running.iter_mut().flat_map(|running| &mut running.order);
        let waiting = self.waiting.iter_mut().filter(|order| order.rank() != Rank::Background);
        running.chain(waiting).find(|order| order.task == *task && order.effort == effort)
    }

    /// Behind the others of its rank.
    pub fn push(&mut self, order: Order) {
        let place = self.waiting.partition_point(|other| other.rank() <= order.rank());
        self.waiting.insert(place, order);
    }

    /// Behind only those that the user waits for.
    pub fn push_urgent(&mut self, order: Order) {
        let place = self.waiting.partition_point(|other| other.rank() == Rank::Asked);
        self.waiting.insert(place, order);
    }

    /// Sends the running order back to wait, if its rank is below this one.
    pub fn make_way_for(&mut self, rank: Rank) {
        if let Some(interrupted) = self.interrupt(|order| order.rank() > rank) {
            self.push(interrupted);
        }
    }

    /// Takes out orders that have yet to start.
    pub fn withdraw_waiting(&mut self, unwanted: impl Fn(&Order) -> bool) -> VecDeque<Order> {
        let (withdrawn, kept) = std::mem::take(&mut self.waiting).into_iter().partition(unwanted);
        self.waiting = kept;
        withdrawn
    }

    /// Takes out orders, the running one too.
    pub fn withdraw(&mut self, unwanted: impl Fn(&Order) -> bool) -> VecDeque<Order> {
        let mut withdrawn = self.withdraw_waiting(&unwanted);
        withdrawn.extend(self.interrupt(unwanted));
        withdrawn
    }

    fn interrupt(&mut self, unwanted: impl Fn(&Order) -> bool) -> Option<Order> {
        let running = self.running.as_mut()?;
        running.order.take_if(|order| unwanted(order)).inspect(|_| running.budget.cancel())
    }

    /// The next order, unless a job has yet to come back or its rank is below `lowest`.
    pub fn pop(&mut self, lowest: Rank) -> Option<Order> {
        let is_free = self.running.is_none();
        self.waiting.pop_front_if(|order| is_free && order.rank() <= lowest)
    }

    pub fn start(&mut self, order: Order, budget: Budget) {
        self.running = Some(Running { order: Some(order), budget });
    }

    /// The order whose job has come back, unless it was given up.
    pub fn finish(&mut self) -> Option<Order> {
        self.running.take()?.order
    }
}
