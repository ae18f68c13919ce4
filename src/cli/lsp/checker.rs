//! Finds the messages about a grammar off the main thread, in two stages: errors at once, and then
//! lints and conflicts, which may take seconds. Each stage has a thread, so the second never holds
//! up the first.
//!
//! Invariant: of the jobs that wait for one grammar, a stage does only the newest.

use super::Event;
use crate::diagnostic::Diagnostic;
use crate::ide::Project;
use crate::read::Settings;
use indexmap::IndexMap;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::{mpsc, Arc};

pub struct Findings {
    pub main: PathBuf,
    /// The revision of the job, by which findings that are out of date are recognised.
    pub revision: u64,
    pub project: Arc<Project>,
    /// The lints and conflicts, which follow the messages from loading the project.
    pub further: Vec<Diagnostic>,
}

pub struct Checker(mpsc::Sender<(PathBuf, (u64, Settings))>);

/// Starts a thread that does the jobs which are sent to it, each for a grammar's main file.
fn stage<J: Send + 'static>(
    stack: usize,
    work: impl Fn(PathBuf, J) + Send + 'static,
) -> std::io::Result<mpsc::Sender<(PathBuf, J)>> {
    let (sender, inbox) = mpsc::channel::<(PathBuf, J)>();
    std::thread::Builder::new()
        .stack_size(stack)
        .spawn(move || {
            let mut waiting: IndexMap<PathBuf, J> = IndexMap::new();
            loop {
                waiting.extend(inbox.try_iter());
                let Some((main, job)) = waiting.shift_remove_index(0).or_else(|| inbox.recv().ok())
                else {
                    return;
                };
                // The panic has been printed, and the next edit may well not meet it.
                let _ = catch_unwind(AssertUnwindSafe(|| work(main, job)));
            }
        })?;
    Ok(sender)
}

impl Checker {
    /// Nothing can be done if a send fails: the server is ending.
    pub fn start(events: mpsc::Sender<Event>, stack: usize) -> std::io::Result<Checker> {
        let later = events.clone();
        let thorough = stage(
            stack,
            move |main, (revision, project): (u64, Arc<Project>)| {
                let further = project.findings();
                let _ = later.send(Event::Checked(Findings {
                    main,
                    revision,
                    project,
                    further,
                }));
            },
        )?;
        let quick = stage(
            stack,
            move |main: PathBuf, (revision, settings): (u64, Settings)| {
                let project = Arc::new(Project::load(&main, &settings));
                let findings = Findings {
                    main: main.clone(),
                    revision,
                    project: project.clone(),
                    further: Vec::new(),
                };
                let _ = events.send(Event::Checked(findings));
                if project.errors() == 0 {
                    let _ = thorough.send((main, (revision, project)));
                }
            },
        )?;
        Ok(Checker(quick))
    }

    pub fn check(&self, main: PathBuf, revision: u64, settings: Settings) {
        let _ = self.0.send((main, (revision, settings)));
    }
}
