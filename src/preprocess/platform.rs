//! What a C compiler says of its platform: its folders, its macros, and its answers to
//! `__has_attribute` and the like.

use crate::diagnostic::Diagnostic;
use crate::preprocess::languages::c::Dialect;
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Mutex, PoisonError};

/// The operators of tests that a compiler may have.
pub const OPERATORS: &str =
    "__has_include __has_include_next __has_embed __has_attribute __has_c_attribute \
    __has_cpp_attribute __has_declspec_attribute __has_builtin __has_constexpr_builtin \
    __has_feature __has_extension __has_warning __is_identifier __building_module \
    __is_target_arch __is_target_vendor __is_target_os __is_target_environment";

/// Marks yard's own lines in the compiler's output.
const MARK: &str = "yard_asks_";

pub struct Platform {
    /// The program and its options.
    command: Vec<String>,
    /// Where `#include <…>` looks, in order.
    pub folders: Vec<PathBuf>,
    /// Where `#include "…"` looks before those.
    pub quote_folders: Vec<PathBuf>,
    pub dialect: Dialect,
    /// A `#define` line for each predefined macro.
    pub definitions: String,
    predefined: FxHashSet<String>,
    /// Those of [`OPERATORS`] that this compiler has.
    pub operators: Vec<&'static str>,
    /// For questions such as `__has_builtin(__builtin_trap)`.
    answers: Mutex<FxHashMap<String, u64>>,
}

fn preprocess(command: &[String], options: &[&str], text: &str) -> std::io::Result<Output> {
    let mut child = Command::new(&command[0])
        .args(&command[1..])
        .args(options)
        .args(["-w", "-E", "-x", "c", "-"])
        .env("LC_ALL", "C")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut input = child.stdin.take().expect("the input is piped");
    std::thread::scope(|scope| {
        // A compiler that refuses its options reads nothing, and its status says so.
        scope.spawn(move || input.write_all(text.as_bytes()));
        child.wait_with_output()
    })
}

impl Platform {
    /// `compiler` is a program, perhaps with options; `options` are those of one file.
    pub fn of(compiler: &str, options: &[String]) -> Result<Platform, Diagnostic> {
        let mut command: Vec<String> = if Path::new(compiler).is_file() {
            vec![compiler.to_owned()]
        } else {
            compiler.split_whitespace().map(str::to_owned).collect()
        };
        let refuse = |reason: &str| {
            Diagnostic::error(format!("cannot ask the compiler `{compiler}`: {reason}"))
                .help("`--cc` takes gcc, clang, or a compiler with their options")
        };
        if command.is_empty() {
            return Err(refuse("that names no program"));
        }
        command.extend_from_slice(options);
        let probe = |name: &str| format!("#ifdef {name}\n#define {MARK}{name}\n#endif\n");
        let probes: String = OPERATORS.split_whitespace().map(probe).collect();
        let output = preprocess(&command, &["-dM", "-v"], &(probes + Dialect::PROBES))
            .map_err(|error| refuse(&error.to_string()))?;
        let log = String::from_utf8_lossy(&output.stderr);
        let macros = String::from_utf8_lossy(&output.stdout);
        if !output.status.success() || !macros.starts_with("#define ") {
            let complaint = log.lines().find(|line| line.contains("error"));
            return Err(refuse(complaint.unwrap_or("it lists no macros")));
        }
        let folders = |heading: &str| {
            let lines = log.lines().skip_while(|line| !line.starts_with(heading));
            let listed = lines.skip(1).map_while(|line| line.strip_prefix(' '));
            let listed = listed.filter(|folder| !folder.ends_with("(framework directory)"));
            listed.map(PathBuf::from).collect()
        };
        let body = |name: &str| {
            let mut rests = macros
                .lines()
                .filter_map(|line| line.strip_prefix("#define ")?.strip_prefix(name));
            rests
                .find(|rest| rest.is_empty() || rest.starts_with([' ', '(']))
                .map(str::trim)
        };
        let name = |line: &str| Some(line.split([' ', '(']).nth(1)?.to_owned());
        let predefined: FxHashSet<String> = macros.lines().filter_map(name).collect();
        let is_there = |name: &&str| predefined.contains(&format!("{MARK}{name}"));
        let own = macros.lines().filter(|line| !line.contains(MARK));
        Ok(Platform {
            command,
            folders: folders("#include <"),
            quote_folders: folders("#include \""),
            dialect: Dialect::of_compiler(body),
            definitions: own.flat_map(|line| [line, "\n"]).collect(),
            operators: OPERATORS.split_whitespace().filter(is_there).collect(),
            predefined,
            answers: Mutex::default(),
        })
    }

    /// Whether an assertion such as `#machine(vax)` holds.
    pub fn asserts(&self, assertion: &str) -> bool {
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        let ask = || {
            let output = preprocess(
                &self.command,
                &["-P"],
                &format!("#if {assertion}\n{MARK}\n#endif\n"),
            );
            output
                .is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains(MARK))
                .into()
        };
        *answers.entry(assertion.to_owned()).or_insert_with(ask) != 0
    }

    /// The value of `operator(operand)`; `None` if the compiler refuses that. A compiler is slow to
    /// start, so it is asked about the `likely` operands at the same time.
    pub fn answer<'a>(
        &self,
        operator: &str,
        operand: &'a str,
        likely: impl Iterator<Item = &'a str>,
    ) -> Option<u64> {
        let question = |operand: &str| format!("{operator}({operand})");
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = answers.get(&question(operand)) {
            return Some(known);
        }
        let is_plain = |word: &&str| !self.predefined.contains(*word) && !word.starts_with("__has");
        let all = std::iter::once(operand).chain(likely.filter(is_plain));
        let questions: Vec<String> = all.map(question).collect();
        for count in [questions.len(), 1] {
            let line = |(number, text): (usize, &String)| format!("{MARK}{number} {text}\n");
            let text: String = questions[..count].iter().enumerate().map(line).collect();
            let output = preprocess(&self.command, &["-P"], &text).ok()?;
            if !output.status.success() {
                continue;
            }
            for line in String::from_utf8_lossy(&output.stdout).split(MARK).skip(1) {
                let mut numbers = line.split_whitespace();
                let asked = questions.get(numbers.next()?.parse::<usize>().ok()?)?;
                let value = numbers.next()?.trim_end_matches('L').parse().ok()?;
                answers.insert(asked.clone(), value);
            }
            break;
        }
        answers.get(&questions[0]).copied()
    }
}
