//! Changes one token of a valid file, and asks whether the grammar rejects what the language's own
//! parser does.

use super::judges::Judge;
use super::{Library, Yard};
use crate::corpus::verdicts::Table;
use anyhow::{ensure, Result};
use fastrand::Rng;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// At most 3 invalid files in 1,000 may be accepted.
const LEAST_PERCENT_REJECTED: f64 = 99.7;

/// An invalid file.
struct Mutant {
    path: PathBuf,
    /// What was changed in which file, and the error that this gives.
    description: String,
}

/// Adds a row for each library that has a judge.
pub fn add_rows(
    table: &mut Table,
    yard: Yard,
    libraries: &[Library],
    count: usize,
    seed: u64,
) -> Result<()> {
    for library in libraries {
        let Some(judge) = library.judge else {
            continue;
        };
        let folder = tempfile::tempdir()?;
        let mut random = Rng::with_seed(seed);
        let mutants = invalid_copies(&library.files, judge, count, &mut random, folder.path())?;
        let paths: Vec<PathBuf> = mutants.iter().map(|each| each.path.clone()).collect();
        let accepted = yard.accepts(library.grammar, &paths)?;
        let case = |(mutant, accepted): (Mutant, bool)| (mutant.description, !accepted);
        let cases: Vec<_> = mutants.into_iter().zip(accepted).map(case).collect();
        let title = format!("{} rejects one changed token", library.grammar);
        table.row(&title, &cases, LEAST_PERCENT_REJECTED);
    }
    Ok(())
}

/// Writes changed copies of random files to `folder`, until the judge has rejected `count` of them.
fn invalid_copies(
    files: &[PathBuf],
    judge: &Judge,
    count: usize,
    random: &mut Rng,
    folder: &Path,
) -> Result<Vec<Mutant>> {
    ensure!(!files.is_empty(), "found no .{} files", judge.extension);
    let tokenizer = judge.tokenizer()?;
    let mut invalid = Vec::new();
    let mut drawn = 0;
    while invalid.len() < count {
        ensure!(drawn <= 10 * count + 100, "nearly all changes are valid");
        // Most changes are invalid, so one round with a third more is usually enough.
        let round = drawn..drawn + (count - invalid.len()) * 4 / 3 + 10;
        drawn = round.end;
        let mut paths = Vec::new();
        let mut changes = Vec::new();
        for number in round {
            let original = &files[random.usize(..files.len())];
            // A few files are in other encodings than UTF-8, and some have no tokens.
            let text = String::from_utf8(std::fs::read(original)?).unwrap_or_default();
            let Some((span, new)) = change(&text, &tokenizer.tokens(&text), random) else {
                continue;
            };
            let path = folder.join(format!("m{number}.{}", judge.extension));
            let (before, old, after) =
                (&text[..span.start], &text[span.clone()], &text[span.end..]);
            std::fs::write(&path, [before, &new, after].concat())?;
            let line = before.matches('\n').count() + 1;
            changes.push(format!("{}:{line}: {old:?} to {new:?}", original.display()));
            paths.push(path);
        }
        let errors = judge.errors(&paths)?;
        for ((path, change), error) in paths.into_iter().zip(changes).zip(errors) {
            invalid.extend(error.map(|error| Mutant {
                path,
                description: format!("{change}: {error}"),
            }));
        }
    }
    invalid.truncate(count);
    Ok(invalid)
}

/// Deletes a token, puts another of the text before it or in its place, or swaps it with the next.
/// Gives the span to replace, and its new text.
fn change(text: &str, tokens: &[Range<usize>], random: &mut Rng) -> Option<(Range<usize>, String)> {
    let [this, next] = random.choice(tokens.windows(2))? else {
        return None;
    };
    let word = |span: &Range<usize>| &text[span.clone()];
    let other = word(random.choice(tokens)?);
    let (end, new) = match random.u8(..4) {
        0 => (this.end, String::new()),
        1 => (this.end, format!("{other} {} ", word(this))),
        2 => (this.end, format!("{other} ")),
        _ => {
            let between = Some(&text[this.end..next.start]).filter(|gap| !gap.is_empty());
            let swapped = [word(next), between.unwrap_or(" "), word(this), " "];
            (next.end, swapped.concat())
        }
    };
    // A space keeps the neighbours apart. None is added to a line's indentation.
    let is_apart = this.start == 0 || text[..this.start].ends_with(char::is_whitespace);
    let space = if is_apart { "" } else { " " };
    Some((this.start..end, format!("{space}{new}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_four_changes_keep_tokens_apart() {
        let mut seen = std::collections::BTreeSet::new();
        let mut random = Rng::with_seed(0);
        for _ in 0..100 {
            let mut text = "a+".to_owned();
            let (span, new) = change(&text, &[0..1, 1..2], &mut random).unwrap();
            text.replace_range(span, &new);
            seen.insert(text.trim().to_owned());
        }
        let expected = ["+", "+ +", "+ a", "+ a +", "a +", "a a +"];
        assert_eq!(Vec::from_iter(seen), expected);
    }
}
