//! Short programs that each dialect must accept or reject. They are no part of `cargo test`, since
//! the dialects need a checkout of their bases.
//!
//! `snippets/DIALECT.txt` has one on each line, after `+ ` if it is valid and after `- ` if it is
//! not. `¶` stands for a line break. Other lines are comments.

use super::{beside, Yard};
use crate::corpus::verdicts::Table;
use crate::tools::files;
use anyhow::{Context, Result};

pub fn add_rows(table: &mut Table, yard: Yard) -> Result<()> {
    for list in files(&beside("snippets"), "*.txt") {
        let dialect = list.file_stem().context("a file has a name")?;
        let grammar = format!("std:antlr/{}", dialect.to_string_lossy());
        let text = std::fs::read_to_string(&list)?;
        let is_snippet = |line: &&str| line.starts_with("+ ") || line.starts_with("- ");
        let lines: Vec<&str> = text.lines().filter(is_snippet).collect();
        let folder = tempfile::tempdir()?;
        let mut paths = Vec::new();
        for (number, line) in lines.iter().enumerate() {
            let path = folder.path().join(number.to_string());
            std::fs::write(&path, line[2..].replace('¶', "\n") + "\n")?;
            paths.push(path);
        }
        let accepted = yard.accepts(&grammar, &paths)?;
        let case =
            |(line, accepted): (&str, bool)| (line.to_owned(), line.starts_with('+') == accepted);
        let cases: Vec<_> = lines.into_iter().zip(accepted).map(case).collect();
        table.row(&format!("{grammar} is right on snippets"), &cases, 100.0);
    }
    Ok(())
}
