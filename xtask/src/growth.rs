//! How the time of the `yard` command grows with its input. The time that it takes to start is
//! taken off.

use crate::corpus::programs::applications;
use anyhow::{ensure, Result};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub type Measure = fn(&Path) -> Result<()>;

pub const WORKLOADS: &[(&str, Measure)] = &[
    ("conditional", conditional),
    ("erlang", erlang),
    ("macros", macros),
    ("grammars", grammars),
];
const ROUNDS: usize = 5;

/// The best time of each job, which is some commands. The jobs take turns.
fn race<const N: usize>(mut jobs: [Vec<Command>; N], must_succeed: bool) -> Result<[Duration; N]> {
    let mut best = [Duration::MAX; N];
    for _ in 0..ROUNDS {
        for (commands, best) in jobs.iter_mut().zip(&mut best) {
            let started = Instant::now();
            for command in commands {
                let status = command
                    .stdout(Stdio::null())
                    .stderr(Stdio::null())
                    .status()?;
                ensure!(
                    status.success() || !must_succeed && status.code() == Some(1),
                    "{command:?} failed"
                );
            }
            *best = started.elapsed().min(*best);
        }
    }
    Ok(best)
}

fn command(yard: &Path, arguments: &str, files: &[PathBuf]) -> Command {
    let mut command = Command::new(yard);
    command.args(arguments.split(' ')).args(files);
    command
}

/// Runs `arguments` on `copies` inputs of a size, and of ten times that size.
fn tenfold(
    yard: &Path,
    what: &str,
    arguments: &str,
    (size, copies): (usize, usize),
    input: &dyn Fn(usize) -> String,
) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let job = |(size, copies): (usize, usize)| {
        let path = folder.path().join(format!("{size}.yrd"));
        std::fs::write(&path, input(size))
            .map(|()| vec![command(yard, arguments, &vec![path; copies])])
    };
    let [start, small, large] = race(
        [
            job((1, 1))?,
            job((size, copies))?,
            job((10 * size, copies))?,
        ],
        true,
    )?;
    let [small, large] = [small, large].map(|time| time.saturating_sub(start) / copies as u32);
    println!(
        "  {what}: {size} take {small:.2?}, {} take {large:.2?}: {:.1} times",
        10 * size,
        large.div_duration_f64(small)
    );
    Ok(())
}

fn conditional(yard: &Path) -> Result<()> {
    for format in ["verdict", "sexp"] {
        for (what, grammar, first, item, last) in [
            (
                "members",
                "grammars/c.yrd",
                "struct s {",
                "int m@;",
                "int last; };",
            ),
            ("values", "grammars/c.yrd", "int a[] = { 0", ", @", "};"),
            (
                "right recursion",
                "bench/peers/right_list.yrd",
                "",
                "@ ,",
                "0",
            ),
        ] {
            let item = |number: usize| {
                format!(
                    "\n#ifdef M{number}\n{}\n#endif\n",
                    item.replace('@', &number.to_string())
                )
            };
            let arguments = format!("parse {grammar} --preprocess c --format {format}");
            tenfold(
                yard,
                &format!("{what}, {format}"),
                &arguments,
                (100, 100),
                &|size| format!("{first}{}{last}", (0..size).map(item).collect::<String>()),
            )?;
        }
    }
    Ok(())
}

fn erlang(yard: &Path) -> Result<()> {
    let mut batches = applications(None)?;
    let empty = tempfile::NamedTempFile::new()?;
    let is_conditional = |file: &PathBuf| {
        String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default())
            .lines()
            .any(|line| line.starts_with("-if"))
    };
    for batch in batches.iter_mut() {
        batch.files.retain(is_conditional);
    }
    batches.retain(|batch| !batch.files.is_empty());
    let count: usize = batches.iter().map(|batch| batch.files.len()).sum();
    for format in ["verdict", "sexp"] {
        let job = |option: &str, is_idle: bool| {
            let arguments =
                format!("parse grammars/erlang.yrd --preprocess erlang --format {format}{option}");
            let run = |batch: &crate::corpus::programs::Batch| {
                let mut command = command(
                    yard,
                    &arguments,
                    &if is_idle {
                        vec![empty.path().to_owned()]
                    } else {
                        batch.files.clone()
                    },
                );
                command.args(&batch.options);
                command
            };
            batches.iter().map(run).collect()
        };
        let [start, one, all] = race(
            [job("", true), job(" --config=", false), job("", false)],
            false,
        )?;
        let [one, all] = [one, all].map(|time| time.saturating_sub(start));
        println!(
            "  {count} files, {format}: one configuration {one:.2?}, all {all:.2?}: {:.1} times",
            all.div_duration_f64(one)
        );
    }
    Ok(())
}

fn macros(yard: &Path) -> Result<()> {
    let input = |size: usize| {
        "foreach (x in xs) for (i = 0; i < x; i = i + 1) print i;\n".repeat(size / 2 + 1)
    };
    tenfold(
        yard,
        "uses, parsed",
        "parse grammars/pico/loops.yrd --format sexp",
        (10_000, 1),
        &input,
    )?;
    tenfold(
        yard,
        "uses, expanded",
        "expand grammars/pico/loops.yrd",
        (10_000, 1),
        &input,
    )
}

fn grammars(yard: &Path) -> Result<()> {
    let rule = |number: usize| {
        format!(
            "/// Rule {number}.\nr{number} : \"k{number}\" ( A | list<<B{number} \",\">> )? r{} | C[1, 3] ;\n",
            number + 1
        )
    };
    let input = |size: usize| {
        format!(
            "%start r0 ;\nlist<<x sep>> : x ( sep x )* ;\n{}r{size} : A ;",
            (0..size).map(rule).collect::<String>()
        )
    };
    for arguments in ["-gen yard", "-gen yard --after predicates", "-gen html"] {
        tenfold(
            yard,
            &format!("rules, {arguments}"),
            arguments,
            (2_000, 1),
            &input,
        )?;
    }
    Ok(())
}
