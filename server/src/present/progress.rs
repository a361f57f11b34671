//! How far a check has come, in a few words.

use stoklaim_checker::Budget;

use super::count;

/// Such as `point 3 of 20, solving, 120,000 states, 42%`.
pub fn progress(budget: &Budget) -> String {
    let progress = budget.progress();
    let point = budget.point().map(|(point, all)| format!("point {point} of {all}"));
    let phase = if progress.phase.is_empty() { "starting" } else { progress.phase };
    let noun = if phase == "simulating" { "run" } else { "state" };
    let states = (progress.states > 0).then(|| count(progress.states, noun));
    let percentage = percentage(budget).map(|percentage| format!("{percentage}%"));
    let parts = [point, Some(phase.to_owned()), states, percentage];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// Of the method under way. Its last steps are not counted, so it stops short of 100.
pub fn percentage(budget: &Budget) -> Option<u32> {
    budget.share().map(|share| ((100.0 * share) as u32).min(99))
}
