//! A grammar past each default limit must be refused within 5 s and 1 GiB.

use crate::tools;
use anyhow::{ensure, Result};
use std::path::Path;

fn each(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// Each limit, a target, and a grammar.
fn cases() -> Vec<(&'static str, &'static str, String)> {
    let tokens = |count: usize| each(count, " ", |number| format!("T{number}"));
    let swaps = each(9, " | ", |at| {
        format!(
            "m<<{}>>",
            each(10, " ", |n| format!(
                "p{}",
                if n == at {
                    n + 1
                } else if n == at + 1 {
                    at
                } else {
                    n
                }
            ))
        )
    });
    // The parser must remember which of the tokens it has seen.
    let without = |count: usize, own: usize| {
        each(count, " | ", |other| {
            if other == own {
                format!("U{own}")
            } else {
                format!("T{other} r{own}")
            }
        })
    };
    let subsets = format!(
        "%start s ; s : {} ; {}",
        each(24, " | ", |own| format!("r{own}")),
        each(24, " ", |own| format!("r{own} : {} ;", without(24, own)))
    );
    // Each context tells `x` from `y` by the next token in a way of its own, so no two share states.
    let contexts = each(900, " | ", |number| {
        each(10, " | ", |bit| {
            format!("A{number} {} B{bit}", ["x", "y"][(number >> bit) & 1])
        })
    });
    let levels = each(150, " ", |number| format!("%left T{number} ;"));
    let operators = each(150, " | ", |number| {
        format!("e T{number} e | T{number} e | e T{number} X")
    });
    vec![
        ("file-size", "rust", " ".repeat(40 << 20)),
        (
            "nesting",
            "rust",
            format!("s : {}A{} ;", "(".repeat(1_000_000), ")".repeat(1_000_000)),
        ),
        (
            "permutation-width",
            "rust",
            format!("s : [| {} |] ;", tokens(40).replace(' ', ", ")),
        ),
        ("repetition-bound", "rust", "s : A[0, 1000000] ;".to_owned()),
        (
            "macro-instances",
            "rust",
            format!(
                "s : m<<{}>> ; m<<{}>> : p0 | {swaps} ;",
                tokens(10),
                each(10, " ", |n| format!("p{n}"))
            ),
        ),
        (
            "inlined-alternatives",
            "rust",
            format!("s : {} ; %inline i : A | B ;", "i ".repeat(40)),
        ),
        (
            "precedence-copies",
            "lalrpop",
            format!("{levels} e : N | {operators} ;"),
        ),
        (
            "pattern-size",
            "rust",
            format!(
                "%fragment F0 /a/ ; {} %token A /{{F40}}/ ; s : A ;",
                each(40, " ", |n| format!(
                    "%fragment F{} /{{F{n}}}{{F{n}}}/ ;",
                    n + 1
                ))
            ),
        ),
        (
            "lexer-states",
            "rust",
            "%token A /[ab]*a[ab]{30}/ ; s : A ;".to_owned(),
        ),
        ("parser-states", "rust", subsets),
        (
            "lr1-states",
            "rust",
            format!(
                "%conflicts lr1 ; %start s ; s : {contexts} ; x : {0} ; y : {0} ;",
                tokens(900)
            ),
        ),
        // Few states, but each of a conflict's many reductions comes through every item.
        (
            "lr1-states",
            "rust",
            format!(
                "%conflicts lr1 ; %start s ; s : e B ; e : B {} ;",
                "| e A e ".repeat(1000)
            ),
        ),
    ]
}

/// The search for an ambiguity could deepen its stacks here for ever.
const ENDLESS_SEARCH: &str = r#"s : "box" size NAME? | N* s ; size : ( N ( N "," )* )* ;"#;

/// Prints what a command takes on a grammar, and says whether that is within the bounds and its
/// messages hold `expected`.
fn passes(
    yard: &Path,
    what: &str,
    arguments: &[&str],
    grammar: &str,
    expected: &str,
) -> Result<bool> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("g.yrd"), grammar)?;
    let mut timed = tools::Timed::new(yard)?;
    timed
        .command
        .args(arguments)
        .arg("g.yrd")
        .current_dir(folder.path());
    let (output, cost) = timed.output()?;
    let messages = String::from_utf8_lossy(&output.stderr);
    let mebibytes = cost.bytes / f64::from(1 << 20);
    let is_named = messages.contains(expected) && messages.contains("g.yrd:");
    println!(
        "{what}: {:.1} s, {:.0} MiB{}",
        cost.seconds,
        mebibytes,
        if is_named {
            ""
        } else {
            "; not stopped by this limit"
        }
    );
    Ok(is_named && cost.seconds <= 5.0 && mebibytes <= 1024.0)
}

pub fn measure(yard: &Path) -> Result<()> {
    tools::install_packages(&[("time", "time")])?;
    let mut over = Vec::new();
    for (limit, target, grammar) in cases() {
        if !passes(
            yard,
            limit,
            &["-gen", target],
            &grammar,
            &format!("--limit {limit}="),
        )? {
            over.push(limit);
        }
    }
    if !passes(
        yard,
        "the search for ambiguities",
        &["check"],
        ENDLESS_SEARCH,
        "a bounded search",
    )? {
        over.push("check");
    }
    ensure!(
        over.is_empty(),
        "too slow, too large or not refused: {}",
        over.join(", ")
    );
    Ok(())
}
