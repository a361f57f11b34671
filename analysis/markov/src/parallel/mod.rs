//! Sharing work among threads. The tasks never depend on the number of threads, and so neither do
//! the results.

mod crew;

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Budget, Stop};

/// Less work than this, in edges or entries, is not worth a second thread.
pub(crate) const WORTH_SHARING: usize = 100_000;
/// The states, or entries of a vector, in a task.
pub(crate) const CHUNK: usize = 1 << 14;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `own` on this thread while the others begin on the tasks, and then joins them.
pub fn alongside<T: Send, R>(tasks: Vec<T>, work: impl Fn(T) + Sync, own: impl FnOnce() -> R) -> R {
    let (count, waiting) = (tasks.len(), Mutex::new(tasks.into_iter()));
    // Taken from opposite ends, a task tends to stay with the core that has its data from the step
    // before.
    let help = || std::iter::from_fn(|| lock(&waiting).next_back()).for_each(&work);
    crew::with_help(count, &help, || {
        let result = own();
        std::iter::from_fn(|| lock(&waiting).next()).for_each(&work);
        result
    })
}

/// The results of some tasks in order, which together are about `size` work.
pub(crate) fn map<T: Send, R: Send>(
    size: usize,
    tasks: impl Iterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    if size < WORTH_SHARING {
        return tasks.map(work).collect();
    }
    let tasks: Vec<T> = tasks.collect();
    let mut results: Vec<Option<R>> = tasks.iter().map(|_| None).collect();
    let (mut jobs, run) = (tasks.into_iter().zip(&mut results), |(task, result): (T, &mut _)| {
        *result = Some(work(task))
    });
    let first = jobs.next();
    alongside(jobs.collect(), run, || first.map(run));
    results.into_iter().flatten().collect()
}

/// Like `map`, with a look at the budget before each task.
pub(crate) fn try_map<T: Send, R: Send>(
    size: usize,
    tasks: impl Iterator<Item = T>,
    budget: &Budget,
    work: impl Fn(T) -> R + Sync,
) -> Result<Vec<R>, Stop> {
    map(size, tasks, |task| budget.check().map(|()| work(task))).into_iter().collect()
}

pub(crate) fn join<A, B: Send>(
    size: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if size < WORTH_SHARING {
        return (first(), second());
    }
    let mut other = None;
    let own =
        alongside(vec![(second, &mut other)], |(second, other)| *other = Some(second()), first);
    (own, other.expect("every task has been run"))
}

/// The indices below `count`, a task's worth at a time.
pub(crate) fn ranges(count: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..count).step_by(CHUNK).map(move |start| start..count.min(start + CHUNK))
}

/// A vector in tasks, each with its indices.
pub(crate) fn chunks<T>(vector: &mut [T]) -> impl Iterator<Item = (Range<usize>, &mut [T])> {
    ranges(vector.len()).zip(vector.chunks_mut(CHUNK))
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::mpsc::channel;

    use super::*;

    fn pool(threads: usize) -> rayon::ThreadPool {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
    }

    #[test]
    fn results_come_in_order_also_from_steps_within_steps() {
        pool(4).install(|| {
            for count in 0..200usize {
                let sums: Vec<usize> = map(WORTH_SHARING, 0..count, |end| {
                    map(WORTH_SHARING, 0..end % 9, |it| it).iter().sum()
                });
                assert_eq!(sums, (0..count).map(|end| (0..end % 9).sum()).collect::<Vec<usize>>());
            }
        });
    }

    #[test]
    fn a_helper_that_cannot_come_is_not_waited_for() {
        let (pool, (release, released), (start, started)) = (pool(2), channel::<()>(), channel());
        pool.spawn(move || _ = (start.send(()), released.recv()));
        started.recv().unwrap();
        assert_eq!(pool.install(|| map(WORTH_SHARING, 0..3, |task| 2 * task)), [0, 2, 4]);
        drop(release);
    }

    #[test]
    fn a_panic_of_a_helper_reaches_the_thread_that_it_helps() {
        fn fail() -> bool {
            panic!("in the helper")
        }
        pool(2).install(|| {
            let both = Barrier::new(2);
            let failing =
                || join(WORTH_SHARING, || both.wait(), || both.wait().is_leader() | fail());
            let panic = std::panic::catch_unwind(failing).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"in the helper"));
            assert_eq!(join(WORTH_SHARING, || 1, || 2), (1, 2));
        });
    }

    #[test]
    fn a_step_in_which_both_threads_panic_leaves_no_panic_behind() {
        pool(2).install(|| {
            let both = Barrier::new(2);
            let fail = || {
                both.wait();
                panic!("in both")
            };
            assert!(std::panic::catch_unwind(|| join(WORTH_SHARING, fail, fail)).is_err());
            assert_eq!(join(WORTH_SHARING, || 1, || 2), (1, 2));
        });
    }
}
