//! Running a job so that the editor and the session's thread come first.

/// How far a background thread's priority is lowered, of 19.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;

/// Runs `work` with a thread pool of its own. A thread cannot take its priority back, so these end
/// with the work.
pub fn run<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let builder = rayon::ThreadPoolBuilder::new().stack_size(crate::memory::stack_size());
    match give_way(builder).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

#[cfg(target_os = "linux")]
fn give_way(builder: rayon::ThreadPoolBuilder) -> rayon::ThreadPoolBuilder {
    builder.start_handler(|_| _ = rustix::process::nice(NICENESS))
}

/// Elsewhere niceness belongs to the whole process, so one core is left free instead.
#[cfg(not(target_os = "linux"))]
fn give_way(builder: rayon::ThreadPoolBuilder) -> rayon::ThreadPoolBuilder {
    builder.num_threads(rayon::current_num_threads().saturating_sub(1).max(1))
}
