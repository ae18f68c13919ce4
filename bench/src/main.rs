//! yard beside its peers. The arguments choose the workloads; none means all.

mod attributes;
mod by_hand;
mod context;
mod general;
mod inputs;
mod json;
mod languages;
mod parsers;
mod race;
mod repairs;
mod visitor;

const WORKLOADS: &[(&str, fn())] = &[
    ("java", languages::java),
    ("c", languages::c),
    ("repairs", repairs::repairs),
    ("tokens", json::tokens),
    ("expression", general::expression),
    ("attributes", attributes::attributes),
    ("text", json::text),
    ("context", context::context),
    ("tree", json::tree),
    ("conflicts", general::conflicts),
    ("ambiguous", general::ambiguous),
    ("cubic", general::cubic),
    ("command", json::command),
    ("scaling", json::scaling),
];

/// How many tokens the deterministic workloads have.
const TOKENS: usize = 10_000_000;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let ["--child", job, operand] = &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..]
    {
        let result = match *job {
            "cubic" => general::cubic_forest(operand.parse().unwrap()),
            "attributes" => attributes::memory(operand),
            "java" => languages::java_memory(operand),
            _ => json::child(job, operand),
        };
        println!("{result}");
        return;
    }
    println!("Each figure is the best of up to 9 runs; × is a peer's time over yard's.");
    for (_, workload) in WORKLOADS
        .iter()
        .filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|wanted| wanted == name))
    {
        workload();
    }
}

fn c_string(tokens: impl Into<Vec<u8>>) -> std::ffi::CString {
    std::ffi::CString::new(tokens).expect("no token is zero")
}

/// Runs a job in a process of its own, and gives the number that it prints.
fn in_child(job: &str, operand: &str) -> u64 {
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--child", job, operand])
        .output()
        .unwrap();
    String::from_utf8_lossy(&output.stdout)
        .trim()
        .parse()
        .unwrap_or_else(|_| panic!("{job}: {output:?}"))
}
