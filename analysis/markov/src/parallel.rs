//! Sharing work among threads. The tasks never depend on the number of threads, and so neither do the results.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Budget, Stop};

/// Less work than this, in edges or entries, is not worth a second thread.
pub(crate) const WORTH_SHARING: usize = 100_000;
/// The states, or entries of a vector, in a task.
pub(crate) const CHUNK: usize = 1 << 14;

/// The results of some tasks in order, which together are about `size` work.
pub(crate) fn map<T: Send, R: Send>(
    size: usize,
    tasks: impl Iterator<Item = T>,
    work: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    if size >= WORTH_SHARING {
        tasks.collect::<Vec<_>>().into_par_iter().map(work).collect()
    } else {
        tasks.map(work).collect()
    }
}

/// Like `map`, with a look at the budget before each task.
pub(crate) fn try_map<T: Send, R: Send>(
    size: usize,
    tasks: impl Iterator<Item = T>,
    budget: &Budget,
    work: impl Fn(T) -> R + Sync + Send,
) -> Result<Vec<R>, Stop> {
    map(size, tasks, |task| budget.check().map(|()| work(task))).into_iter().collect()
}

pub(crate) fn join<A: Send, B: Send>(
    size: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if size >= WORTH_SHARING { rayon::join(first, second) } else { (first(), second()) }
}

/// Moves `work` into the thread pool, so that its many short parallel steps need not each wake the pool.
pub(crate) fn in_pool<R: Send>(size: usize, work: impl FnOnce() -> R + Send) -> R {
    if size >= WORTH_SHARING { rayon::scope(|_| work()) } else { work() }
}

/// The indices below `count`, a task's worth at a time.
pub(crate) fn ranges(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(CHUNK).map(move |start| start..count.min(start + CHUNK))
}

/// A vector in tasks, each with its indices.
pub(crate) fn chunks<T>(vector: &mut [T]) -> impl Iterator<Item = (Range<usize>, &mut [T])> {
    ranges(vector.len()).zip(vector.chunks_mut(CHUNK))
}
