//! From the preprocessor's output back to the bytes of the files.

use super::output::Output;
use super::token::{Place, Texts};
use super::unit::Unit;
use crate::source::map::SourceMap;
use crate::source::{FileId, Sources};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Where some preprocessed text is written, which may be in a macro's definition. Text from `-D` or
/// from the compiler has the place of the macro's call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The file in which the text begins.
    pub file: &'a Path,
    /// Bytes of that file as it is stored, or of the text that was passed for it.
    pub span: Range<usize>,
    /// The line and the column of its start, both from 1.
    pub position: (usize, usize),
}

/// The output, with all that is needed to locate a part of it.
pub struct Located {
    pub output: Output,
    pub sources: Arc<Sources>,
    texts: Texts,
    maps: FxHashMap<FileId, SourceMap>,
    /// By its position, the outermost macro call of each token that no file on a disk has.
    calls: FxHashMap<usize, Place>,
}

impl Located {
    /// Takes the files out of `unit`.
    pub fn new(output: Output, unit: &mut Unit) -> Located {
        let tokens = output
            .tokens
            .iter()
            .enumerate()
            .filter(|_| !unit.maps.is_empty());
        let made_up = tokens.filter(|(_, token)| !unit.maps.contains_key(&token.place.file));
        Located {
            calls: made_up
                .map(|(at, token)| (at, unit.written_at(token)))
                .collect(),
            output,
            sources: std::mem::take(&mut unit.sources).into(),
            texts: std::mem::take(&mut unit.texts),
            maps: std::mem::take(&mut unit.maps),
        }
    }

    pub fn place(&self, span: &Range<usize>) -> Place {
        let call = self
            .output
            .position(span.start)
            .and_then(|at| self.calls.get(&at));
        call.copied()
            .unwrap_or_else(|| self.output.place(span, &self.texts))
    }

    pub fn location(&self, span: &Range<usize>) -> Location<'_> {
        let place = self.place(span);
        let (file, span) = (&self.sources.files[place.file], place.span().range());
        Location {
            file: &file.path,
            position: file.position(span.start),
            span: self
                .maps
                .get(&place.file)
                .map_or(span.clone(), |map| map.file_span(&span)),
        }
    }
}
