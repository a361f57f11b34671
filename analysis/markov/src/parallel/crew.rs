//! Threads of the pool that stand by to help one thread through its many short parallel steps.
//!
//! That thread works too, and never waits for a helper that has not begun. Neither side sleeps
//! between steps, since waking a core takes longer than a step, and on a busy host far longer. With
//! no free core, one thread does it all.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

/// How long a thread keeps its core while it has nothing to do.
const PATIENCE: Duration = Duration::from_millis(2);

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
struct Crew {
    /// A helper holds the lock for as long as it uses the job.
    job: RwLock<Option<Job<'static>>>,
    /// How many jobs there have been.
    round: AtomicUsize,
    /// Those that stand by or have been called.
    helpers: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

thread_local! {
    static CREW: Arc<Crew> = Arc::default();
    /// Within a parallel step the cores are taken, so further steps run on one.
    static IS_IN_STEP: Cell<bool> = const { Cell::new(false) };
}

/// Runs `own` on this thread, while each of up to `most` helpers that is free runs `help`.
pub(super) fn with_help<R>(most: usize, help: Job, own: impl FnOnce() -> R) -> R {
    let wanted = most.min(rayon::current_num_threads() - 1);
    if wanted == 0 || IS_IN_STEP.get() {
        return own();
    }
    CREW.with(|crew| {
        let step = Step::begin(crew, help);
        for _ in crew.helpers.fetch_max(wanted, SeqCst)..wanted {
            let crew = crew.clone();
            rayon::spawn(move || crew.stand_by());
        }
        let result = catch_unwind(AssertUnwindSafe(own));
        drop(step);
        // Taken even if this thread panicked too, or it would be thrown at the next step.
        let helpers_panic = crew.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        match (result, helpers_panic) {
            (Ok(result), None) => result,
            (Err(panic), _) | (_, Some(panic)) => resume_unwind(panic),
        }
    })
}

/// The time during which a job is on offer.
struct Step<'a>(&'a Crew);

impl<'a> Step<'a> {
    fn begin(crew: &'a Crew, job: Job<'a>) -> Self {
        // SAFETY: dropping the step takes the job away, after every helper has let go of it.
        crew.offer(Some(unsafe { std::mem::transmute::<Job<'a>, Job<'static>>(job) }));
        crew.round.fetch_add(1, SeqCst);
        IS_IN_STEP.set(true);
        Step(crew)
    }
}

impl Drop for Step<'_> {
    fn drop(&mut self) {
        self.0.offer(None);
        IS_IN_STEP.set(false);
    }
}

impl Crew {
    fn offer(&self, job: Option<Job<'static>>) {
        let lock = poll(|| self.job.try_write().ok());
        *lock.unwrap_or_else(|| self.job.write().unwrap_or_else(PoisonError::into_inner)) = job;
    }

    fn stand_by(&self) {
        IS_IN_STEP.set(true);
        let mut served = 0;
        while let Some(round) =
            poll(|| Some(self.round.load(SeqCst)).filter(|&round| round != served))
        {
            served = round;
            if let Ok(job) = self.job.try_read()
                && let Some(Err(panic)) = job.map(|job| catch_unwind(AssertUnwindSafe(job)))
            {
                *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            }
        }
        self.helpers.fetch_sub(1, SeqCst);
        IS_IN_STEP.set(false);
    }
}

/// Asks until there is an answer or patience runs out. Any other thread that wants the core gets it
/// meanwhile.
fn poll<T>(ask: impl Fn() -> Option<T>) -> Option<T> {
    let mut since = None;
    loop {
        for _ in 0..64 {
            if let Some(answer) = ask() {
                return Some(answer);
            }
            std::hint::spin_loop();
        }
        if since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            return None;
        }
        std::thread::yield_now();
    }
}
