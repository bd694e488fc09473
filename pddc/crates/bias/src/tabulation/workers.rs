//! Runs independent jobs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Holds work to one piece for each core, where jobs that run on all cores start such jobs in turn.
#[derive(Default)]
pub struct Turns {
    running: Mutex<usize>,
    ended: Condvar,
}

impl Turns {
    pub fn take<T>(&self, work: impl FnOnce() -> T) -> T {
        let (lock, most) =
            (|| self.running.lock().unwrap_or_else(PoisonError::into_inner), cores());
        let free = self.ended.wait_while(lock(), |running| *running >= most);
        *free.unwrap_or_else(PoisonError::into_inner) += 1;
        let result = work();
        *lock() -= 1;
        self.ended.notify_one();
        result
    }
}

/// The results are in the order of the jobs. `progress` is told the share that has been started.
pub fn on_all_cores<J: Sync, T: Send>(
    jobs: &[J],
    progress: &(dyn Fn(f64) + Sync),
    work: impl Fn(&J) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let take = || {
        let at = next.fetch_add(1, Ordering::Relaxed);
        let job = jobs.get(at)?;
        progress(at as f64 / jobs.len() as f64);
        Some((at, work(job)))
    };
    let mut done: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores().min(jobs.len()))
            .map(|_| scope.spawn(|| std::iter::from_fn(&take).collect::<Vec<_>>()))
            .collect();
        workers
            .into_iter()
            .flat_map(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .collect()
    });
    done.sort_by_key(|&(at, _)| at);
    done.into_iter().map(|(_, result)| result).collect()
}
