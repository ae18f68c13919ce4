//! Does jobs on several threads, and gives the results in order. No job can hold the others up for
//! good: a thread that is late is told to stop, left behind, and replaced.

use std::collections::VecDeque;
use std::io;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

/// For each thread, about so many jobs may be under way or wait for an earlier one.
const WINDOW: usize = 512;
/// So many jobs are fetched at once.
const BATCH: usize = 64;
/// How long a result, or a late job, may go unnoticed.
const LONGEST_PAUSE: Duration = Duration::from_millis(50);
const NO_JOB_UNDER_LOCK: &str = "no job runs under the lock";

pub struct Pool {
    pub threads: usize,
    pub stack: usize,
    /// How long one job may take.
    pub patience: Duration,
}

pub enum Ending<R> {
    Done(R),
    Late,
    Panicked,
}

enum State<R> {
    Waiting,
    Running(Instant),
    Ended(Duration, Ending<R>),
}

struct Slot<J, R> {
    job: J,
    is_stopped: AtomicBool,
    state: Mutex<State<R>>,
}

impl<J, R> Slot<J, R> {
    fn new(job: J) -> Arc<Self> {
        Arc::new(Slot {
            job,
            is_stopped: false.into(),
            state: Mutex::new(State::Waiting),
        })
    }

    fn state(&self) -> MutexGuard<'_, State<R>> {
        self.state.lock().expect(NO_JOB_UNDER_LOCK)
    }

    /// `false` if the job was given up meanwhile.
    fn work_on(&self, work: impl FnOnce(&J, &AtomicBool) -> R) -> bool {
        let start = Instant::now();
        *self.state() = State::Running(start);
        let result = catch_unwind(AssertUnwindSafe(|| work(&self.job, &self.is_stopped)));
        let mut state = self.state();
        let is_awaited = !self.is_stopped.load(Ordering::Relaxed);
        if is_awaited {
            *state = State::Ended(
                start.elapsed(),
                result.map_or(Ending::Panicked, Ending::Done),
            );
        }
        is_awaited
    }

    /// Whether it has just been given up.
    fn stop_if_late(&self, patience: Duration) -> bool {
        let mut state = self.state();
        let is_late = matches!(*state, State::Running(start) if start.elapsed() > patience);
        if is_late {
            self.is_stopped.store(true, Ordering::Relaxed);
            *state = State::Ended(patience, Ending::Late);
        }
        is_late
    }

    fn take_ending(&self) -> Option<(Duration, Ending<R>)> {
        let mut state = self.state();
        match std::mem::replace(&mut *state, State::Waiting) {
            State::Ended(time, ending) => return Some((time, ending)),
            other => *state = other,
        }
        None
    }
}

/// The jobs that have been fetched, and whose results have not been taken.
struct Window<J, R> {
    /// In the order of the jobs.
    slots: VecDeque<Arc<Slot<J, R>>>,
    /// So many of the first slots have been given to a worker.
    begun: usize,
    has_last_job: bool,
}

/// A job whose result waits to be taken.
struct Finished<J, R> {
    slot: Arc<Slot<J, R>>,
    time: Duration,
    ending: Ending<R>,
}

impl<J, R> Window<J, R> {
    /// Removes the first job, if it has ended.
    fn pop_finished(&mut self) -> Option<Finished<J, R>> {
        let (time, ending) = self.slots.front()?.take_ending()?;
        let slot = self.slots.pop_front()?;
        self.begun -= 1;
        Some(Finished { slot, time, ending })
    }
}

/// What the workers and the caller's thread share. Finding the jobs is work too, so the workers do
/// it: one fetches a batch while the others go on.
struct Queue<I: Iterator, R> {
    threads: usize,
    /// Invariant: it stays locked until a batch is in the window, which keeps the order.
    jobs: Mutex<I>,
    window: Mutex<Window<I::Item, R>>,
    /// Wakes the workers: there are new jobs, or there is room for some.
    has_work: Condvar,
    /// Wakes the caller's thread. To do so for each result would take time from the workers.
    has_results: Condvar,
}

impl<I: Iterator, R> Queue<I, R> {
    fn window(&self) -> MutexGuard<'_, Window<I::Item, R>> {
        self.window.lock().expect(NO_JOB_UNDER_LOCK)
    }

    /// For a worker. It waits for a job, unless all have been begun.
    fn next(&self) -> Option<Arc<Slot<I::Item, R>>> {
        let mut window = self.window();
        loop {
            let runs_low = window.slots.len() - window.begun < BATCH * self.threads;
            let has_room = window.slots.len() < WINDOW * self.threads;
            if runs_low && has_room && !window.has_last_job {
                if let Ok(mut jobs) = self.jobs.try_lock() {
                    drop(window);
                    let batch: Vec<_> = jobs.by_ref().take(BATCH).map(Slot::new).collect();
                    window = self.window();
                    window.has_last_job = batch.len() < BATCH;
                    window.slots.extend(batch);
                    self.has_work.notify_all();
                    self.has_results.notify_one();
                }
            }
            if let Some(slot) = window.slots.get(window.begun).cloned() {
                window.begun += 1;
                return Some(slot);
            }
            self.has_results.notify_one();
            if window.has_last_job {
                return None;
            }
            window = self.has_work.wait(window).expect(NO_JOB_UNDER_LOCK);
        }
    }
}

impl Pool {
    /// `work` should end soon once its flag is set. Its `M` is what a thread keeps from one job to
    /// the next. `take` gets each job with its time.
    pub fn run<J: Send + Sync + 'static, M: Default, R: Send + 'static>(
        &self,
        jobs: impl Iterator<Item = J> + Send + 'static,
        work: impl Fn(&J, &mut M, &AtomicBool) -> R + Send + Sync + 'static,
        mut take: impl FnMut(&J, Duration, Ending<R>) -> io::Result<()>,
    ) -> io::Result<()> {
        let queue = Arc::new(Queue {
            threads: self.threads,
            jobs: Mutex::new(jobs),
            window: Mutex::new(Window {
                slots: VecDeque::new(),
                begun: 0,
                has_last_job: false,
            }),
            has_work: Condvar::new(),
            has_results: Condvar::new(),
        });
        let work = Arc::new(work);
        let spawn = || {
            let (queue, work) = (queue.clone(), work.clone());
            let builder = std::thread::Builder::new().stack_size(self.stack);
            builder.spawn(move || {
                let mut memory = M::default();
                while let Some(slot) = queue.next() {
                    if !slot.work_on(|job, is_stopped| work(job, &mut memory, is_stopped)) {
                        break;
                    }
                }
            })
        };
        for _ in 0..self.threads {
            spawn()?;
        }
        let mut window = queue.window();
        loop {
            assert!(!queue.jobs.is_poisoned(), "finding the jobs has failed");
            for slot in window.slots.range(..window.begun) {
                if slot.stop_if_late(self.patience) {
                    spawn()?;
                }
            }
            let finished: Vec<_> = std::iter::from_fn(|| window.pop_finished()).collect();
            if !finished.is_empty() {
                drop(window);
                queue.has_work.notify_all();
                for Finished { slot, time, ending } in finished {
                    take(&slot.job, time, ending)?;
                }
                window = queue.window();
            } else if window.has_last_job && window.slots.is_empty() {
                return Ok(());
            } else {
                let woken = queue.has_results.wait_timeout(window, LONGEST_PAUSE);
                window = woken.expect(NO_JOB_UNDER_LOCK).0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::AtomicUsize;

    #[test]
    fn a_job_that_hangs_or_panics_leaves_the_others_in_order() {
        let pool = Pool {
            threads: 1,
            stack: 1 << 20,
            patience: Duration::from_secs(2),
        };
        let work = |job: &u32, _: &mut (), _: &AtomicBool| match job {
            1 => loop {
                std::thread::park();
            },
            2 => panic!("on purpose"),
            _ => job * 10,
        };
        let mut seen = Vec::new();
        let take = |_: &u32, _, ending| {
            seen.push(match ending {
                Ending::Done(value) => format!("{value}"),
                Ending::Late => "late".to_owned(),
                Ending::Panicked => "panicked".to_owned(),
            });
            Ok(())
        };
        pool.run(0..4, work, take).unwrap();
        assert_eq!(seen, ["0", "late", "panicked", "30"]);
    }

    fn pool(threads: usize) -> Pool {
        Pool {
            threads,
            stack: 1 << 20,
            patience: Duration::from_secs(600),
        }
    }

    #[test]
    fn any_number_of_jobs_comes_back_in_order() {
        for threads in [1, 2, 7] {
            for count in [0, 1, BATCH - 1, BATCH, BATCH + 1, 3 * WINDOW * threads] {
                let mut seen = Vec::new();
                let take = |&job: &usize, _, ending| {
                    assert!(matches!(ending, Ending::Done(twice) if twice == 2 * job));
                    seen.push(job);
                    Ok(())
                };
                let work = |job: &usize, _: &mut (), _: &AtomicBool| 2 * job;
                pool(threads).run(0..count, work, take).unwrap();
                assert!(seen.into_iter().eq(0..count));
            }
        }
    }

    /// The first job lasts until the window is full, and a little longer.
    #[test]
    fn a_slow_job_keeps_the_others_from_running_far_ahead() {
        static FETCHED: AtomicUsize = AtomicUsize::new(0);
        let jobs = (0..10 * WINDOW).inspect(|_| _ = FETCHED.fetch_add(1, Ordering::Relaxed));
        let work = |&job: &usize, _: &mut (), _: &AtomicBool| {
            if job == 0 {
                while FETCHED.load(Ordering::Relaxed) < 2 * WINDOW {
                    std::thread::yield_now();
                }
                std::thread::sleep(2 * LONGEST_PAUSE);
            }
            FETCHED.load(Ordering::Relaxed)
        };
        let take = |&job: &usize, _, ending| {
            let most = job + 2 * WINDOW + BATCH;
            assert!(matches!(ending, Ending::Done(fetched) if fetched <= most));
            Ok(())
        };
        pool(2).run(jobs, work, take).unwrap();
        assert_eq!(FETCHED.load(Ordering::Relaxed), 10 * WINDOW);
    }

    #[test]
    #[should_panic(expected = "finding the jobs has failed")]
    fn a_panic_in_the_search_for_jobs_is_no_hang() {
        let jobs = (0..).inspect(|&job| assert!(job < 100, "on purpose"));
        let work = |_: &u32, _: &mut (), _: &AtomicBool| ();
        pool(2).run(jobs, work, |_, _, _| Ok(())).unwrap();
    }
}
