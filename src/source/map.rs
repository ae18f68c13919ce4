//! Maps offsets in a decoded text to offsets in the file that it was decoded from.

use encoding_rs::{DecoderResult, Encoding};
use std::ops::Range;

/// Consecutive characters that have one length in the text, and one length in its source.
#[derive(Clone, Copy, Debug)]
struct Segment {
    text_start: usize,
    source_start: usize,
    text_width: usize,
    source_width: usize,
}

/// The map for one step from a source to a text, such as decoding or the joining of lines.
///
/// Invariant: the segments are in order, and leave no gap in the text. An offset past the last
/// segment keeps its distance from that segment's end.
#[derive(Clone, Debug, Default)]
pub struct OffsetMap {
    segments: Vec<Segment>,
    text_end: usize,
    source_end: usize,
}

impl OffsetMap {
    /// Records that the next `source_width` bytes of the source became the next `text_width` bytes
    /// of the text. With a `text_width` of 0, those bytes were dropped.
    pub fn replace(&mut self, source_width: usize, text_width: usize) {
        self.push(source_width, text_width, 1);
    }

    /// Records that the next `length` bytes are the same in the source and in the text.
    pub fn copy(&mut self, length: usize) {
        self.push(1, 1, length);
    }

    fn push(&mut self, source_width: usize, text_width: usize, count: usize) {
        let continues_last = self.segments.last().is_some_and(|last| {
            (last.source_width, last.text_width) == (source_width, text_width)
                && last.source_offset(self.text_end) == self.source_end
        });
        if !continues_last && text_width * count > 0 {
            self.segments.push(Segment {
                text_start: self.text_end,
                source_start: self.source_end,
                text_width,
                source_width,
            });
        }
        self.text_end += text_width * count;
        self.source_end += source_width * count;
    }

    /// The map from the text that `encoding` makes of `bytes`. The first `mark` bytes are a byte
    /// order mark, which is not part of the text.
    pub fn of_decoding(bytes: &[u8], mark: usize, encoding: &'static Encoding) -> OffsetMap {
        let mut map = OffsetMap::default();
        map.replace(mark, 0);
        let mut decoder = encoding.new_decoder_without_bom_handling();
        let mut output = [0; 16];
        let mut read = mark;
        let mut holds_bytes = false;
        // The decoder gets one byte at a time, so each character shows where it ends. After an
        // error it first gets none, so that it gives up the character that it has read ahead.
        loop {
            let end = bytes.len().min(read + usize::from(!holds_bytes));
            let is_last = end == bytes.len();
            let (result, taken, written) =
                decoder.decode_to_utf8_without_replacement(&bytes[read..end], &mut output, is_last);
            read += taken;
            let (malformed, read_ahead) = match result {
                DecoderResult::Malformed(length, after) => (length.into(), after.into()),
                _ => (0, 0),
            };
            holds_bytes = read_ahead > 0;
            if written == 1 && encoding.is_ascii_compatible() {
                map.copy(1);
            } else if written > 0 {
                let end = read.saturating_sub(malformed + read_ahead);
                map.replace(end.saturating_sub(map.source_end), written);
            }
            if malformed > 0 {
                let width = (read - read_ahead).saturating_sub(map.source_end);
                map.replace(width, char::REPLACEMENT_CHARACTER.len_utf8());
            } else if is_last {
                return map;
            }
        }
    }

    /// The offset in the source at which the character at `offset` of the text begins.
    pub fn source_offset(&self, offset: usize) -> usize {
        if offset >= self.text_end {
            return self.source_end + (offset - self.text_end);
        }
        let following = (self.segments).partition_point(|segment| segment.text_start <= offset);
        self.segments[following - 1].source_offset(offset)
    }
}

impl Segment {
    fn source_offset(&self, offset: usize) -> usize {
        self.source_start + (offset - self.text_start) / self.text_width * self.source_width
    }
}

/// The steps that lead from a file's bytes to a text, the earliest first. With no step, the text
/// has the file's own offsets.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    steps: Vec<OffsetMap>,
}

impl SourceMap {
    /// Adds a step that made a new text of the present one.
    pub fn then(mut self, step: OffsetMap) -> SourceMap {
        self.steps.push(step);
        self
    }

    pub fn file_offset(&self, offset: usize) -> usize {
        (self.steps.iter()).rfold(offset, |offset, step| step.source_offset(offset))
    }

    /// The bytes of the file from which this part of the text was made.
    pub fn file_span(&self, span: &Range<usize>) -> Range<usize> {
        self.file_offset(span.start)..self.file_offset(span.end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_character_is_decoded_from_its_own_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        for name in "utf-8 utf-16le utf-16be latin1 shift_jis gb18030 euc-kr euc-jp".split(' ') {
            let encoding = Encoding::for_label(name.as_bytes()).unwrap();
            for _ in 0..2000 {
                let byte = |_| {
                    random
                        .choice(*b"a0\n\0\x81\x98\xA4\xC3\xD8\xDC\xE3\xF0")
                        .unwrap()
                };
                let bytes: Vec<u8> = (0..9).map(byte).collect();
                let text = encoding.decode_without_bom_handling(&bytes).0;
                let map = SourceMap::default().then(OffsetMap::of_decoding(&bytes, 0, encoding));
                assert_eq!(map.file_offset(text.len()), bytes.len(), "{name} {bytes:?}");
                for (at, c) in text.char_indices().filter(|each| each.1 != '\u{fffd}') {
                    let own = &bytes[map.file_span(&(at..at + c.len_utf8()))];
                    let alone = encoding.decode_without_bom_handling(own).0;
                    assert_eq!(alone, c.to_string(), "{name} {bytes:?}");
                }
            }
        }
    }

    #[test]
    fn steps_add_up() {
        let bytes = b"\xFF\xFEa\0\r\0\n\0\xE9\0";
        let mut line_ends = OffsetMap::default();
        line_ends.copy(1);
        line_ends.replace(2, 1);
        let map = SourceMap::default()
            .then(OffsetMap::of_decoding(bytes, 2, encoding_rs::UTF_16LE))
            .then(line_ends);
        assert_eq!([0, 1, 2, 4].map(|at| map.file_offset(at)), [2, 4, 8, 10]);
    }
}
