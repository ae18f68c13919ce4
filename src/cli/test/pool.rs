//! Does jobs on several threads, and gives the results in order. No job can hold the others up for
//! good: a thread that is late is told to stop, left behind, and replaced.

use std::collections::VecDeque;
use std::io;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{mpsc, Arc, Mutex};
use std::time::{Duration, Instant};

/// How many jobs may be under way or wait for an earlier one.
const WINDOW: usize = 256;
const LONGEST_PAUSE: Duration = Duration::from_millis(16);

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
    fn state(&self) -> std::sync::MutexGuard<'_, State<R>> {
        self.state.lock().expect("no job runs under the lock")
    }

    /// `false` if the job was given up meanwhile.
    fn work_on(&self, work: &impl Fn(&J, &AtomicBool) -> R) -> bool {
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

impl Pool {
    /// `work` should end soon once its flag is set. `take` gets each job with its time.
    pub fn run<J: Clone + Send + Sync + 'static, R: Send + 'static>(
        &self,
        mut jobs: impl Iterator<Item = J>,
        work: impl Fn(&J, &AtomicBool) -> R + Send + Sync + 'static,
        mut take: impl FnMut(J, Duration, Ending<R>) -> io::Result<()>,
    ) -> io::Result<()> {
        let (enqueue, queue) = mpsc::channel::<Arc<Slot<J, R>>>();
        let shared = Arc::new((Mutex::new(queue), work));
        let spawn = || {
            let shared = shared.clone();
            std::thread::Builder::new()
                .stack_size(self.stack)
                .spawn(move || {
                    let (queue, work) = &*shared;
                    let next = || queue.lock().ok()?.recv().ok();
                    while next().is_some_and(|slot| slot.work_on(work)) {}
                })
        };
        for _ in 0..self.threads {
            spawn()?;
        }
        let mut window: VecDeque<Arc<Slot<J, R>>> = VecDeque::new();
        // Waking for each result would take time from the workers, so this thread looks in on them.
        let mut pause = Duration::from_millis(1);
        loop {
            for job in jobs.by_ref().take(WINDOW * self.threads - window.len()) {
                let slot = Arc::new(Slot {
                    job,
                    is_stopped: false.into(),
                    state: Mutex::new(State::Waiting),
                });
                enqueue
                    .send(slot.clone())
                    .expect("`shared` keeps the queue open");
                window.push_back(slot);
            }
            if window.is_empty() {
                return Ok(());
            }
            std::thread::sleep(pause);
            for slot in &window {
                if slot.stop_if_late(self.patience) {
                    spawn()?;
                }
            }
            pause = LONGEST_PAUSE.min(pause * 2);
            while let Some((time, ending)) = window.front().and_then(|slot| slot.take_ending()) {
                take(window[0].job.clone(), time, ending)?;
                window.pop_front();
                pause = Duration::from_millis(2);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_hangs_or_panics_leaves_the_others_in_order() {
        let pool = Pool {
            threads: 1,
            stack: 1 << 20,
            patience: Duration::from_secs(2),
        };
        let work = |job: &u32, _: &AtomicBool| match job {
            1 => loop {
                std::thread::park();
            },
            2 => panic!("on purpose"),
            _ => job * 10,
        };
        let mut seen = Vec::new();
        let take = |_, _, ending| {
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
}
