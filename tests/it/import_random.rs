//! Random grammars with conflicts and precedence get the verdicts and the trees of their own tools.
//! `cargo xtask corpus random` runs many more.

#[path = "../../xtask/src/corpus/random_grammars.rs"]
pub mod random_grammars;

use crate::import::file;
use crate::support::seeds;

/// Runs `yard verify` on the kinds of grammar whose names have this ending.
fn agree(ending: &str, options: &str, count: u64) {
    agree_on(150, ending, options, count);
}

fn agree_on(sentences: usize, ending: &str, options: &str, count: u64) {
    let mut compared = 0;
    for (name, write) in random_grammars::KINDS
        .iter()
        .filter(|kind| kind.0.ends_with(ending))
    {
        for seed in seeds(count) {
            let text = write(seed);
            let verify = |options: &str| {
                file(name, &text).yard(&format!("verify {name} -n {sentences} {options}"))
            };
            let mut output = verify("-gen yard");
            if output.status == 0 && options != "-gen yard" {
                output = verify(options);
            }
            // The tools refuse some, and precedence leaves some without a sentence.
            let excuses = [
                "not asked",
                "no sentence",
                "matches no input",
                "Menhir takes no",
            ];
            let needs_glr = text.contains("%glr-parser") && output.stderr.contains("not LR(1)");
            if !needs_glr && !excuses.iter().any(|excuse| output.stderr.contains(excuse)) {
                assert_eq!(output.status, 0, "seed {seed}\n{text}{}", output.stderr);
                compared += 1;
            }
        }
    }
    assert!(compared * 4 >= seeds(count).count(), "{compared}");
}

#[test]
#[ignore = "needs Bison"]
fn with_bison_for_each_kind_of_states() {
    agree(".y", "-gen yard", 8);
}

#[test]
#[ignore = "needs Menhir"]
fn with_menhir() {
    agree(".mly", "-gen yard", 25);
}

#[test]
#[ignore = "needs yecc"]
fn with_yecc() {
    agree(".yrl", "-gen yard", 12);
}

#[test]
#[ignore = "needs ANTLR"]
fn with_antlr() {
    // On a very ambiguous grammar, both ANTLR and yard's model of it take long for a sentence.
    agree_on(20, ".g4", "-gen yard", 2);
}

#[test]
#[ignore = "needs Lemon and gcc"]
fn with_lemon() {
    agree(".lemon", "-gen yard", 10);
}

#[test]
#[ignore = "needs Bison, gcc, Menhir and yecc"]
fn one_tool_s_choices_are_kept_for_another() {
    agree(".mly", "-gen bison", 10);
    agree(".yrl", "-gen bison", 10);
    agree("ielr.y", "-gen menhir", 10);
}
