//! The text of this crate, from which yard makes a parser that stands alone.

macro_rules! files {
    ($($path:literal)*) => { &[$(($path, include_str!($path))),*] };
}

/// Each file's path and text.
pub static FILES: &[(&str, &str)] = files! {
    "disambiguate/comparison.rs"
    "disambiguate/leftmost.rs"
    "disambiguate/mod.rs"
    "disambiguate/ties.rs"
    "disambiguate/token_rank.rs"
    "engine.rs"
    "error.rs"
    "eval/descent.rs"
    "eval/direct.rs"
    "eval/entry.rs"
    "eval/input.rs"
    "eval/keys.rs"
    "eval/mod.rs"
    "eval/predicates.rs"
    "eval/run.rs"
    "eval/search/mod.rs"
    "eval/search/state.rs"
    "eval/walk.rs"
    "forest/count.rs"
    "forest/mod.rs"
    "forest/sppf.rs"
    "glr/choice.rs"
    "glr/dominance.rs"
    "glr/gss.rs"
    "glr/limits.rs"
    "glr/memo.rs"
    "glr/mod.rs"
    "glr/stacks.rs"
    "glr/sweep.rs"
    "index.rs"
    "input/buffered.rs"
    "input/lattice.rs"
    "input/mod.rs"
    "input/tokens.rs"
    "input/words.rs"
    "lexer/defaults.rs"
    "lexer/layout.rs"
    "lexer/line_ends.rs"
    "lexer/mod.rs"
    "lexer/modes.rs"
    "lexer/nested.rs"
    "lexer/notes.rs"
    "lexer/rules.rs"
    "lexer/scanner.rs"
    "lexer/stateful.rs"
    "lexer/symbols.rs"
    "lib.rs"
    "lines.rs"
    "lr/cache_pool.rs"
    "lr/elided.rs"
    "lr/mod.rs"
    "lr/unit_reductions.rs"
    "macros/expansion.rs"
    "macros/fresh.rs"
    "macros/mod.rs"
    "macros/reparse.rs"
    "prelude.rs"
    "presence.rs"
    "recovery/bigrams.rs"
    "recovery/completion.rs"
    "recovery/mod.rs"
    "recovery/progress.rs"
    "recovery/repairer.rs"
    "scopes.rs"
    "tables.rs"
    "tree/ast.rs"
    "tree/child.rs"
    "tree/edits.rs"
    "tree/mod.rs"
    "tree/node.rs"
    "tree/text.rs"
    "tree/view.rs"
    "tree/visit.rs"
};

#[cfg(test)]
mod tests {
    use crate::prelude::*;
    use std::path::Path;

    fn find(folder: &Path, prefix: &str, found: &mut Vec<String>) {
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            if entry.path().is_dir() && name != "target" {
                find(&entry.path(), &format!("{name}/"), found);
            } else if name.ends_with(".rs") {
                found.push(name);
            }
        }
    }

    #[test]
    fn every_file_is_listed_unless_no_parser_needs_it() {
        let mut found = Vec::new();
        find(Path::new(env!("CARGO_MANIFEST_DIR")), "", &mut found);
        found.retain(|name| super::FILES.iter().all(|file| file.0 != name));
        found.retain(|name| !name.ends_with("tests.rs"));
        assert_eq!(found, ["sources.rs"]);
    }
}
