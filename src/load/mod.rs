//! Loads a file as a checked grammar, or else finds as many errors as one run can.

pub mod import_warnings;
pub mod round_trip;
pub mod tidy;

use crate::analysis;
use crate::automata::lexer::lexicon::Lexicon;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{Grammar, Rule};
use crate::ir::cfg::Cfg;
use crate::lower::{characters, lower, Pass};
use crate::read::{self, Format, Settings};
use crate::source::Sources;
use std::path::Path;

pub struct Loaded {
    pub grammar: Grammar,
    /// With `%characters`, the grammar before its tokens were taken apart.
    pub as_written: Option<Grammar>,
    pub sources: Sources,
    /// The errors and warnings, in the order of the files.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether some of it may be in another format than YARD.
    pub may_be_imported: bool,
    /// The format of the main file.
    pub format: Format,
    /// The rules whose definitions have syntax errors.
    pub broken: Vec<String>,
    has_syntax_errors: bool,
}

impl Loaded {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

pub fn load(path: &Path, bytes: &[u8], settings: &Settings) -> Loaded {
    let mut loaded = load_in_its_format(path, bytes, settings);
    let text = &loaded.sources.root().text;
    // YaccConstructor's spelling is so free that a short file for pest can pass as it.
    let is_guessed =
        loaded.format == Format::YaccConstructor && !read::resembles_yaccconstructor(text);
    if (loaded.has_errors() || is_guessed) && settings.format.is_none() {
        if let Some(error) = read::detect::unsupported::refusal(path, text) {
            loaded.diagnostics = vec![error];
        }
    }
    loaded
}

fn load_in_its_format(path: &Path, bytes: &[u8], settings: &Settings) -> Loaded {
    let load_as = |format| load_as(path, bytes, format, settings);
    if let Some(format) = settings
        .format
        .or_else(|| Format::of_content(path, bytes, settings))
        .or(read::shipped::is_named(path).then_some(Format::Yard))
    {
        return load_as(format);
    }
    let native = load_as(Format::Yard);
    if !native.has_errors() {
        return native;
    }
    // YARD and YaccConstructor's spelling both use `.yrd`. The latter is assumed if only it can
    // read the file, or if the file clearly looks like it.
    let text = &native.sources.root().text;
    let has_permutation = text.contains("[|") && !read::resembles_yaccconstructor(text);
    let has_optional_part = text.contains(" [") && !text.contains("<<");
    if has_permutation || !(native.has_syntax_errors || has_optional_part) {
        return native;
    }
    let other = load_as(Format::YaccConstructor);
    let is_meant = match (other.has_errors(), native.has_syntax_errors) {
        (false, _) => true,
        (true, true) => {
            read::resembles_yaccconstructor(text)
                || !other.has_syntax_errors && (text.contains(" '") || !text.contains(';'))
        }
        (true, false) => false,
    };
    if is_meant {
        other
    } else {
        native
    }
}

fn load_as(path: &Path, bytes: &[u8], format: Format, settings: &Settings) -> Loaded {
    let read::Loader {
        sources,
        written,
        mut diagnostics,
        has_syntax_errors,
        lacks_base,
        open_ended,
        may_be_ocamlyacc,
        ..
    } = read::read(path, bytes, format, settings);
    let broken: Vec<String> = written.broken.iter().cloned().collect();
    if lacks_base {
        return Loaded {
            grammar: Grammar::default(),
            as_written: None,
            sources,
            diagnostics,
            may_be_imported: true,
            format,
            broken,
            has_syntax_errors,
        };
    }
    let mut grammar = analysis::check(
        written,
        settings.start.as_deref(),
        settings.limits,
        &mut diagnostics,
    );
    let names = settings
        .defines
        .iter()
        .filter_map(|each| each.split('=').next());
    grammar.lexing.symbols = names.map(str::to_owned).collect();
    let starts = grammar.start.iter().map(|&start| grammar.name(start));
    for start in starts.filter(|start| open_ended.contains(&start.span)) {
        let warning = Diagnostic::warning(format!(
            "the start rule `{}` does not end with `EOF`",
            start.text
        ));
        diagnostics.push(
            warning
                .label(
                    start.span,
                    "ANTLR may stop before the end of the input, and yard reads it all",
                )
                .help("add `EOF` to the rule"),
        );
    }
    diagnostics.extend(
        Lexicon::new(&grammar, &Vocabulary::of(&grammar))
            .err()
            .into_iter()
            .flatten(),
    );
    let mut as_written = None;
    if let Some(declaration) = grammar
        .lexing
        .characters
        .filter(|_| !diagnostics.iter().any(Diagnostic::is_error))
    {
        match characters::spelled_out(&grammar, declaration) {
            Ok(spelled) => {
                as_written = Some(std::mem::replace(&mut grammar, spelled));
                grammar.lexing.is_spelled_out = true;
            }
            Err(errors) => diagnostics.extend(errors),
        }
        analysis::check_sizes(&mut grammar, &mut diagnostics);
    }
    if grammar.rules.iter().any(Rule::is_macro) {
        let mut errors = lower(grammar.clone(), Pass::Macros)
            .err()
            .unwrap_or_default();
        errors.retain(|error| {
            diagnostics
                .iter()
                .all(|known| known.place() != error.place())
        });
        diagnostics.extend(errors);
    }
    if grammar.expansions().next().is_some() && !diagnostics.iter().any(Diagnostic::is_error) {
        let surface = lower(grammar.clone(), Pass::BNF)
            .and_then(|lowered| Cfg::new(lowered, Vocabulary::of(&grammar)));
        diagnostics.extend(
            surface
                .and_then(|surface| crate::automata::macros::compile(&surface))
                .err()
                .into_iter()
                .flatten(),
        );
    }
    let has_foreign_file = |file: &crate::source::SourceFile| Format::of_file(&file.path).is_some();
    let is_imported = format != Format::Yard || sources.files.iter().any(has_foreign_file);
    if is_imported && !diagnostics.iter().any(Diagnostic::is_error) {
        diagnostics.extend(crate::load::import_warnings::of(
            &grammar,
            &sources,
            may_be_ocamlyacc,
        ));
    }
    diagnostics.sort_by_key(Diagnostic::place);
    diagnostics.dedup();
    let may_be_imported = format != Format::Yard || sources.files.len() > 1;
    Loaded {
        grammar,
        as_written,
        sources,
        diagnostics,
        may_be_imported,
        format,
        broken,
        has_syntax_errors,
    }
}
