//! Random grammars compute the same values in every target. `cargo xtask corpus values` runs many
//! more.

#[path = "../../xtask/src/corpus/value_grammars.rs"]
mod value_grammars;
#[path = "../../xtask/src/corpus/value_targets.rs"]
mod value_targets;

use crate::support::{builds, elkhound, seeds};
use value_targets::{Outcome, Target, Tools, TARGETS};

fn agree(names: &[&str], count: u64) {
    let tools = Tools {
        yard: env!("CARGO_BIN_EXE_yard").as_ref(),
        builds: builds(),
        elkhound: elkhound::find().map(|found| (found.tool.clone(), found.ocaml_files())),
    };
    let targets: Vec<&Target> = TARGETS
        .iter()
        .filter(|target| names.contains(&target.name))
        .collect();
    let mut agreed = vec![0; targets.len()];
    for seed in seeds(count) {
        for (at, outcome) in tools
            .compare(seed, &targets)
            .into_iter()
            .flatten()
            .enumerate()
        {
            match outcome {
                Outcome::Agrees | Outcome::AgreesOnShorter => agreed[at] += 1,
                Outcome::Differs(how) => panic!("{}, seed {seed}: {how}", targets[at].name),
                Outcome::Refused(reason) => println!("{}, seed {seed}: {reason}", targets[at].name),
                Outcome::NotTried => {}
            }
        }
    }
    assert!(!agreed.contains(&0), "{agreed:?}");
}

#[test]
#[ignore = "needs Bison, flex, g++, LALRPOP and Menhir"]
fn in_the_lr_targets() {
    agree(&["bison", "bison-cpp", "lalrpop", "menhir"], 5);
}

#[test]
#[ignore = "needs ELKHOUND and OCaml"]
fn elkhound_agrees() {
    agree(&["elkhound"], 7);
}

#[test]
#[ignore = "needs Ostap"]
fn ostap_agrees() {
    agree(&["ostap"], 7);
}
