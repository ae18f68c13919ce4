//! How `yard test` on the JDK's source gains from a second core, and what memory it takes.

use crate::bench::inputs;
use crate::tools::{Cost, Timed};
use anyhow::Result;
use std::path::Path;

/// A shared machine's speed moves from one second to the next, so it takes many rounds.
const ROUNDS: usize = 31;

struct Setting {
    name: &'static str,
    /// As `taskset -c` takes them.
    cores: &'static str,
    threads: &'static str,
    /// How often the JDK's folder is named.
    copies: usize,
}

/// The first is the one that the others are compared with.
const SETTINGS: [Setting; 4] = [
    Setting {
        name: "two cores",
        cores: "0,1",
        threads: "2",
        copies: 1,
    },
    Setting {
        name: "one core",
        cores: "0",
        threads: "1",
        copies: 1,
    },
    Setting {
        name: "-j 1, with two cores free",
        cores: "0,1",
        threads: "1",
        copies: 1,
    },
    Setting {
        name: "two cores, and four times the files",
        cores: "0,1",
        threads: "2",
        copies: 4,
    },
];

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn measure(yard: &Path) -> Result<()> {
    if std::thread::available_parallelism()?.get() < 2 {
        println!("  It is not measured: the machine has one core.");
        return Ok(());
    }
    let jdk = inputs()?.join("jdk");
    let mut costs: [Vec<Cost>; SETTINGS.len()] = Default::default();
    for _ in 0..ROUNDS {
        for (setting, costs) in SETTINGS.iter().zip(&mut costs) {
            let mut timed = Timed::new(Path::new("taskset"))?;
            timed
                .command
                .args(["-c", setting.cores])
                .arg(yard)
                .args(["test", "std:java", "-j", setting.threads])
                .args(vec![&jdk; setting.copies])
                .stdout(std::process::Stdio::null());
            costs.push(timed.run()?);
        }
    }
    let seconds = |costs: &[Cost]| median(costs.iter().map(|cost| cost.seconds));
    for (setting, own) in SETTINGS.iter().zip(&costs) {
        let mebibytes = || own.iter().map(|cost| cost.bytes / f64::from(1 << 20));
        println!(
            "  {}: {:.2} s, or {:.2} times the first; {:.0} MiB, and {:.0} at most",
            setting.name,
            seconds(own),
            seconds(own) / seconds(&costs[0]),
            median(mebibytes()),
            mebibytes().fold(0.0, f64::max)
        );
    }
    Ok(())
}
