//! How much time and memory each job gets.

use std::sync::LazyLock;
use std::time::Duration;

use stoklaim_checker::Budget;

use super::job::{Effort, Task};
use super::queue::{Order, Queue, Rank};
use crate::lsp::settings::Settings;

/// What the automatic checks since the last change have taken.
#[derive(Default)]
pub struct Spending {
    pub time: Duration,
    /// The resident size that they began with.
    baseline: Option<usize>,
}

impl Spending {
    /// `queue` holds the orders that come after this one.
    pub fn budget_for(&mut self, order: &Order, queue: &Queue, settings: &Settings) -> Budget {
        static AVAILABLE: LazyLock<usize> = LazyLock::new(crate::memory::available);
        let Settings { budget, limits, .. } = *settings;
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
        let left = budget.time.saturating_sub(self.time);
        let shares_budget =
            |later: &Order| later.rank() == Rank::Automatic && matches!(later.task, Task::Check(_));
        let time = if !order.waiters.is_empty() {
            // A hover or a view may ask long after the automatic checks have used up their time.
            budget.time
        } else if queue.waiting().any(shares_budget) {
            // One hard formula must leave time for those after it.
            left / 2
        } else {
            left
        };
        Budget::default().with_memory(bytes).with_timeout(time)
    }
}
