//! Times several parsers on the same work, and prints how they compare.

use std::time::{Duration, Instant};

const ROUNDS: usize = 9;
/// An entrant that has used this much sits the remaining rounds out.
const BUDGET: Duration = Duration::from_secs(4);

struct Entrant<'a> {
    name: &'static str,
    run: Box<dyn FnMut() -> u64 + 'a>,
    best: Duration,
    used: Duration,
}

#[derive(Default)]
pub struct Race<'a> {
    entrants: Vec<Entrant<'a>>,
    has_no_budget: bool,
}

/// Each entrant's best time in seconds; yard's is first.
pub struct Times(Vec<(&'static str, f64)>);

impl<'a> Race<'a> {
    /// `run` gives a result that must be the same for all, and not 0.
    pub fn with(mut self, name: &'static str, run: impl FnMut() -> u64 + 'a) -> Self {
        self.entrants.push(Entrant {
            name,
            run: Box::new(run),
            best: Duration::MAX,
            used: Duration::ZERO,
        });
        self
    }

    /// Gives each entrant every round. The best of fewer runs is slower, which would skew a ratio
    /// between sizes.
    pub fn in_full(self) -> Self {
        Race {
            has_no_budget: true,
            ..self
        }
    }

    /// The entrants take turns, so that a busy moment of the machine hits them alike.
    pub fn run(mut self, title: &str, tokens: Option<usize>) -> Times {
        let mut agreed = None;
        for _ in 0..ROUNDS {
            for entrant in self
                .entrants
                .iter_mut()
                .filter(|entrant| self.has_no_budget || entrant.used < BUDGET)
            {
                let start = Instant::now();
                let result = std::hint::black_box((entrant.run)());
                let time = start.elapsed();
                entrant.best = entrant.best.min(time);
                entrant.used += time;
                assert!(
                    result != 0 && result == *agreed.get_or_insert(result),
                    "{title}: {} gives {result}, not {agreed:?}",
                    entrant.name
                );
            }
        }
        println!("\n{title}");
        let times = Times(
            self.entrants
                .iter()
                .map(|entrant| (entrant.name, entrant.best.as_secs_f64()))
                .collect(),
        );
        for &(name, seconds) in &times.0 {
            let rate = tokens.map_or(String::new(), |tokens| {
                format!("{:8.1} M tokens/s", tokens as f64 / seconds / 1e6)
            });
            println!(
                "  {name:<34}{:10.1} ms{rate}{:9.2}×",
                seconds * 1e3,
                seconds / times.0[0].1
            );
        }
        times
    }
}

impl Times {
    /// One entrant's time over another's, by their positions.
    pub fn ratio(&self, slower: usize, faster: usize) -> f64 {
        self.0[slower].1 / self.0[faster].1
    }

    /// Prints whether yard is at least `wanted` times as fast as the fastest peer whose name begins
    /// so.
    pub fn expect(&self, peer: &str, wanted: f64) -> &Times {
        match self.0[1..]
            .iter()
            .filter(|entry| entry.0.starts_with(peer))
            .map(|entry| entry.1)
            .reduce(f64::min)
        {
            Some(seconds) => target(
                &format!("at least {wanted}× {peer}"),
                seconds / self.0[0].1,
                |ratio| ratio >= wanted,
            ),
            None => {
                println!("  target: at least {wanted}× {peer}: not measured, the peer is not built")
            }
        }
        self
    }
}

pub fn target(wanted: &str, ratio: f64, is_met: impl Fn(f64) -> bool) {
    println!(
        "  target: {wanted}: {ratio:.2}×, {}",
        if is_met(ratio) { "met" } else { "MISSED" }
    );
}

/// How many KiB `work` adds to the process's peak memory.
pub fn peak_memory<T>(work: impl FnOnce() -> T) -> u64 {
    let field = |name: &str| -> u64 {
        let status =
            std::fs::read_to_string("/proc/self/status").expect("memory is measured on Linux");
        status
            .lines()
            .find_map(|line| {
                line.strip_prefix(name)?
                    .trim()
                    .strip_suffix(" kB")?
                    .parse()
                    .ok()
            })
            .unwrap()
    };
    let before = field("VmRSS:");
    let _result = std::hint::black_box(work());
    field("VmHWM:") - before
}
