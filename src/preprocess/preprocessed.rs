//! One configuration of an input as a text, which any parser can read.

use super::locations::{Located, Location};
use super::output::{Output, Projection};
use super::parsing::needs_one_text;
use super::state::preprocess;
use super::Preprocessor;
use crate::source::decode::Decoded;
use crate::Error;
use std::ops::Range;
use std::path::Path;

/// The preprocessor's output for one configuration.
///
/// Parsing its text gives an ordinary [`Tree`](crate::Tree), with a [`Parser`](crate::Parser) or with
/// a generated parser and its views, actions and recovery. [`Preprocessed::locate`] maps a span of
/// that tree, or of an error, to the files.
///
/// ```
/// use yard_gen::{Options, Preprocessor};
///
/// let parser = Options::new().load_text("sum.yrd", r#"sum : "1" ( "+" "1" )* ;"#)?.parser()?;
/// let source = "1\n#ifdef MORE\n+ 1\n#endif\n";
/// let output = Preprocessor::c().define("MORE").output_of_text("sum.c", source)?;
/// let tree = parser.parse(output.text())?;
/// let plus = tree.root().children().nth(1).unwrap();
/// assert_eq!(output.locate(plus.span()).position, (3, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Preprocessed {
    located: Located,
    projection: Projection,
}

impl Preprocessed {
    pub(super) fn new(
        preprocessor: &Preprocessor,
        path: &Path,
        input: Decoded,
    ) -> Result<Self, Error> {
        let mut settings = preprocessor.settings.clone();
        settings.undefines.push("*".to_owned());
        settings.needs_places = true;
        let (mut unit, tokens) = preprocess(path, input, &settings);
        let output = Output::new(tokens, &mut unit, false);
        let located = Located::new(output, &mut unit);
        let mut diagnostics: Vec<_> = unit
            .failures
            .problems
            .into_iter()
            .map(|each| each.message)
            .collect();
        if !located.output.is_unconditional() || located.output.has_placeholders() {
            diagnostics.push(needs_one_text("the output"));
        }
        if !diagnostics.is_empty() {
            return Err(Error {
                sources: located.sources,
                diagnostics,
            });
        }
        Ok(Preprocessed {
            projection: located.output.projection(|_| true),
            located,
        })
    }

    /// The text, with no directives or comments, and with its macros expanded.
    pub fn text(&self) -> &str {
        &self.projection.text
    }

    /// Where a part of the text is written. If that is in several places, the location ends with its
    /// first token.
    pub fn locate(&self, span: Range<usize>) -> Location<'_> {
        let end = span.end.min(self.text().len());
        self.located
            .location(&self.projection.in_output(&(span.start.min(end)..end)))
    }
}

impl std::fmt::Debug for Preprocessed {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Preprocessed")
            .field("text", &self.text())
            .finish_non_exhaustive()
    }
}
