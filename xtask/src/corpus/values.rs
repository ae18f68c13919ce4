//! Compares the values of every target with the native parser's, on many random grammars.

#[path = "../../../backends/elkhound/installation.rs"]
#[expect(dead_code, reason = "only the OCaml runtime is used here")]
mod elkhound;

use super::value_targets::{Outcome, Target, Tools, TARGETS};
use anyhow::{ensure, Result};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

pub fn run_all(yard: &Path, count: usize, first: u64, only: &[String]) -> Result<()> {
    std::env::set_var("PATH", crate::tools::path_with_lalrpop()?);
    let builds = crate::tools::root().join("target/values");
    let tools = Tools {
        yard,
        builds: &builds,
        elkhound: elkhound::find().map(|found| (found.tool.clone(), found.ocaml_files())),
    };
    let has_ostap = Command::new("ocamlfind")
        .args(["query", "ostap"])
        .output()
        .is_ok_and(|output| output.status.success());
    let mut targets: Vec<&Target> = Vec::new();
    for target in TARGETS
        .iter()
        .filter(|target| only.is_empty() || only.iter().any(|name| name == target.name))
    {
        if target.name == "elkhound" && tools.elkhound.is_none()
            || target.name == "ostap" && !has_ostap
        {
            println!("{}: not installed, so not tested", target.name);
        } else {
            targets.push(target);
        }
    }
    let mut rows: Vec<(u64, Vec<Outcome>)> = Vec::new();
    let mut next = first;
    while rows.len() < count {
        let seeds = next..next + (count - rows.len()) as u64;
        next = seeds.end;
        rows.par_extend(
            seeds
                .into_par_iter()
                .filter_map(|seed| Some((seed, tools.compare(seed, &targets)?))),
        );
        ensure!(
            next - first < 2 * count as u64 + 20,
            "most grammars have no sentence"
        );
    }
    let mut differences = 0;
    for (column, target) in targets.iter().enumerate() {
        let mut counts: BTreeMap<String, usize> = BTreeMap::new();
        for (seed, outcomes) in &rows {
            let kind = match &outcomes[column] {
                Outcome::NotTried => continue,
                Outcome::AgreesOnShorter => "agree, up to an input that takes too long".to_owned(),
                Outcome::Agrees => "agree".to_owned(),
                Outcome::Refused(reason) => format!("refused: {reason}"),
                Outcome::Differs(how) => {
                    println!("{}, seed {seed}: {how}\n", target.name);
                    differences += 1;
                    "DIFFER".to_owned()
                }
            };
            *counts.entry(kind).or_default() += 1;
        }
        let tried: usize = counts.values().sum();
        for (kind, number) in counts {
            println!("{:10} {number:4} of {tried}  {kind}", target.name);
        }
    }
    ensure!(differences == 0, "some values differ");
    Ok(())
}
