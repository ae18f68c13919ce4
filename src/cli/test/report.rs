//! Prints each problem as it comes, and then the summary: one screen, or the rest of one JSON object.

use super::expected::Comparison;
use super::files::MOST_PASSED_OVER;
use super::trial::Outcome;
use crate::cli::check::place_json;
use crate::cli::output::write_stdout;
use crate::corpus::{Example, Group, Summary, WrittenAlternative};
use crate::diagnostic::counted;
use crate::source::Sources;
use serde_json::{json, Value};
use std::io;
use std::path::Path;
use std::time::Duration;

/// How many entries of each list the screen has.
const CAUSES_SHOWN: usize = 5;
const RULES_SHOWN: usize = 3;
const UNUSED_SHOWN: usize = 5;
const SLOW_SHOWN: usize = 3;
const LONGEST_LINE: usize = 100;

pub struct Reporter {
    is_json: bool,
    has_problems: bool,
}

impl Reporter {
    pub fn new(is_json: bool) -> io::Result<Reporter> {
        if is_json {
            write_stdout(&r#"{"problems":["#)?;
        }
        Ok(Reporter {
            is_json,
            has_problems: false,
        })
    }

    pub fn problem(&mut self, file: &Path, outcome: &Outcome) -> io::Result<()> {
        let is_first = !std::mem::replace(&mut self.has_problems, true);
        let is_blessed = outcome.comparison == Comparison::Blessed;
        let difference = match &outcome.comparison {
            Comparison::Differs(difference) => Some(difference.as_str()),
            Comparison::Broken => {
                Some("  its .tree file is kept; delete that if the input is meant to be rejected\n")
            }
            _ => None,
        };
        if self.is_json {
            let error = outcome.rejection.as_ref().map(|rejection| {
                let mut object = example_json(&rejection.example);
                object["message"] = json!(rejection.message);
                object["cause"] = json!(rejection.cause);
                object["condition"] = json!(rejection.condition);
                object
            });
            let object = json!({"file": file.to_string_lossy(), "error": error, "difference": difference, "blessed": is_blessed});
            return write_stdout(&format!("{}{object}", if is_first { "" } else { "," }));
        }
        let mut text = String::new();
        if let Some(rejection) = &outcome.rejection {
            if rejection.example.file != file {
                text += &format!("{}: in ", file.display());
            }
            text += &format!("{}: {}\n", rejection.example.place(), rejection.text());
        }
        if is_blessed {
            text += "  this error is now expected\n";
        }
        write_stdout(&(text + difference.unwrap_or("")))
    }

    pub fn finish(
        self,
        summary: &Summary,
        alternatives: &[WrittenAlternative],
        sources: &Sources,
        time: Duration,
    ) -> io::Result<()> {
        let coverage = Coverage {
            all: alternatives.len(),
            unused: alternatives
                .iter()
                .filter(|each| !summary.has_used(each))
                .collect(),
            sources,
        };
        if self.is_json {
            let fields = summary_json(summary, &coverage, time).to_string();
            return write_stdout(&fields.replacen('{', "],", 1)).and_then(|()| write_stdout(&"\n"));
        }
        let gap = if self.has_problems { "\n" } else { "" };
        write_stdout(&format!("{gap}{}", screen(summary, &coverage, time)))
    }
}

struct Coverage<'a> {
    all: usize,
    unused: Vec<&'a WrittenAlternative>,
    /// Those of the grammar.
    sources: &'a Sources,
}

impl Coverage<'_> {
    /// Without the mark that it begins with.
    fn text(&self, alternative: &WrittenAlternative) -> &str {
        let text = self.sources.text(alternative.span).trim();
        let is_group = text.matches('(').count() == text.matches(')').count();
        let bare = text
            .strip_prefix([':', '|'])
            .or(text.strip_prefix('(').filter(|_| !is_group));
        Some(bare.unwrap_or(text).trim())
            .filter(|bare| !bare.is_empty())
            .unwrap_or("%empty")
    }

    fn line(&self, alternative: &WrittenAlternative) -> String {
        let file = &self.sources.files[alternative.span.file];
        let place = Example::at(&file.path, &file.text, alternative.span.start).place();
        let words: Vec<&str> = self.text(alternative).split_whitespace().collect();
        shortened(&format!(
            "{place}  {} : {}",
            alternative.rule,
            words.join(" ")
        ))
    }
}

fn shortened(line: &str) -> String {
    match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}

/// A heading and the first entries, or nothing if there are none.
fn section(heading: &str, entries: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let count = entries.len();
    let mut text: String = entries
        .take(most)
        .map(|entry| format!("  {entry}\n"))
        .collect();
    if count > most {
        text += &format!("  and {} more; `--format json` lists all\n", count - most);
    }
    if count == 0 {
        return text;
    }
    format!("\n{heading}\n{text}")
}

fn screen(summary: &Summary, coverage: &Coverage, time: Duration) -> String {
    // Rounded down, so that 100% means all.
    let share = (summary.accepted * 1000 / summary.files.max(1)) as f64 / 10.0;
    let files = counted(summary.files, "file");
    let mut text = format!(
        "accepted {} of {files} ({share}%) in {:.1} s\n",
        summary.accepted,
        time.as_secs_f64()
    );
    for (count, what) in [
        (summary.rightly_rejected, "rejected as expected"),
        (
            summary.unexpected,
            "not as expected; `--bless` takes the new results",
        ),
        (summary.blessed, "blessed"),
    ] {
        if count > 0 {
            text += &format!("{} {what}\n", counted(count, "file"));
        }
    }
    if let Some(first) = summary.passed_over.first() {
        let count = summary.passed_over.len();
        let at_least = if count == MOST_PASSED_OVER {
            "at least "
        } else {
            ""
        };
        let first = Example {
            file: first.clone(),
            ..Example::default()
        };
        text += &format!(
            "passed over {at_least}{}, such as {}; `--no-ignore` takes hidden and ignored files, and a link to a folder must be named\n",
            counted(count, "path"),
            first.place()
        );
    }
    let group = |(name, group): (&str, &Group)| {
        let Group { files, shortest } = group;
        let example = format!("{}  {}", shortest.place(), shortest.excerpt);
        format!(
            "{files:>5}  {}\n         {}",
            shortened(name),
            example.trim_end()
        )
    };
    let causes = summary.causes.commonest_first();
    text += &section(
        "failures by cause, with the shortest file of each:",
        causes.into_iter().map(group),
        CAUSES_SHOWN,
    );
    let rules = summary.ambiguous.commonest_first();
    text += &section(
        "rules with several readings, by number of files:",
        rules.into_iter().map(group),
        RULES_SHOWN,
    );
    let unused = coverage
        .unused
        .iter()
        .map(|alternative| coverage.line(alternative));
    let heading = format!(
        "alternatives never used, {} of {}:",
        coverage.unused.len(),
        coverage.all
    );
    if coverage.unused.len() < coverage.all {
        text += &section(&heading, unused, UNUSED_SHOWN);
    }
    let slowest = summary.slowest.iter().take(SLOW_SHOWN);
    let slowest =
        slowest.map(|(time, file)| format!("{:>7.3} s  {}", time.as_secs_f64(), file.display()));
    text + &section("slowest:", slowest, SLOW_SHOWN)
}

fn example_json(example: &Example) -> Value {
    let (line, column) = example.position.unzip();
    json!({"file": example.file.to_string_lossy(), "line": line, "column": column, "excerpt": example.excerpt})
}

fn summary_json(summary: &Summary, coverage: &Coverage, time: Duration) -> Value {
    let groups = |key: &str, all: Vec<(&str, &Group)>| -> Value {
        let one = |(name, group): (&str, &Group)| json!({key: name, "files": group.files, "example": example_json(&group.shortest)});
        all.into_iter().map(one).collect()
    };
    let unused = coverage.unused.iter().map(|alternative| {
        let mut object = place_json(alternative.span, coverage.sources);
        object["rule"] = json!(alternative.rule);
        object["text"] = json!(coverage.text(alternative));
        object
    });
    let slowest = summary
        .slowest
        .iter()
        .map(|(time, file)| json!({"file": file.to_string_lossy(), "seconds": time.as_secs_f64()}));
    json!({
        "files": summary.files,
        "accepted": summary.accepted,
        "failed": summary.failed(),
        "rejected_as_expected": summary.rightly_rejected,
        "not_as_expected": summary.unexpected,
        "blessed": summary.blessed,
        "passed_over": Value::from_iter(summary.passed_over.iter().map(|path| path.to_string_lossy())),
        "seconds": time.as_secs_f64(),
        "causes": groups("cause", summary.causes.commonest_first()),
        "ambiguous": groups("rule", summary.ambiguous.commonest_first()),
        "alternatives": coverage.all,
        "unused": Value::from_iter(unused),
        "slowest": Value::from_iter(slowest),
    })
}
