//! How much work a method may do before the others get their turn. Work is counted in matrix
//! entries multiplied, and not in time, so that the result does not depend on how busy the machine is.

use std::cell::Cell;

pub(super) struct Allowance {
    limit: f64,
    spent: Cell<f64>,
    is_short: Cell<bool>,
}

impl Allowance {
    pub fn new(limit: f64) -> Allowance {
        Allowance { limit, spent: Cell::new(0.0), is_short: Cell::new(false) }
    }

    pub fn spent(&self) -> f64 {
        self.spent.get()
    }

    pub fn left(&self) -> f64 {
        self.limit - self.spent()
    }

    pub fn spend(&self, work: f64) {
        self.spent.set(self.spent() + work);
    }

    /// Whether so much more work fits. If not, the method counts as cut short.
    pub fn covers(&self, work: f64) -> bool {
        let fits = work <= self.left();
        if !fits {
            self.fall_short();
        }
        fits
    }

    /// Spends the work if it fits.
    pub fn take(&self, work: f64) -> bool {
        let fits = self.covers(work);
        if fits {
            self.spend(work);
        }
        fits
    }

    pub fn fall_short(&self) {
        self.is_short.set(true);
    }

    /// Whether a larger allowance might have given a better result.
    pub fn is_short(&self) -> bool {
        self.is_short.get()
    }
}
