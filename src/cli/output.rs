//! Writes a translation so that a failed run leaves the old file as it was.

use super::parse::one_file;
use crate::diagnostic::Diagnostic;
use crate::source::decode::{before_malformed, encode_like, unix_newlines, Decoded};
use crate::source::{identity, FileId, Span};
use crate::{Error, Grammar};
use std::io::Write;
use std::path::Path;

pub fn write_stdout(text: &impl AsRef<[u8]>) -> std::io::Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_ref()).and_then(|()| out.flush())
}

pub fn write_file(path: &Path, text: &str, grammar: &Grammar) -> Result<(), Error> {
    // Through a link, the file that it points to is the one to replace.
    let target = identity(path);
    if grammar
        .files()
        .any(|file| file.canonicalize().is_ok_and(|file| file == target))
    {
        let error = Diagnostic::error(format!(
            "{} is part of the grammar being read",
            path.display()
        ));
        return Err(error.help("name another file with `-o`").into());
    }
    replace_file(path, text.as_bytes())
}

/// Writes the file whole, or not at all.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    replace(&identity(path), bytes)
        .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let existing = std::fs::metadata(path).ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return std::fs::write(path, bytes);
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Created like any new file, so that the usual permissions apply.
    let mut file = tempfile::Builder::new()
        .prefix(".yard")
        .make_in(folder, |temporary| std::fs::File::create_new(temporary))?;
    file.write_all(bytes)?;
    existing.map_or(Ok(()), |existing| {
        file.as_file().set_permissions(existing.permissions())
    })?;
    file.persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}

/// `new`, which was made from the text `read`, with the encoding and the line ends of the file
/// `name`, which holds `bytes`. It refuses where a byte of the file or a character of `new` would be
/// lost.
pub fn saved_like(
    new: String,
    read: &str,
    name: &Path,
    bytes: &[u8],
    decoded: &Decoded,
) -> Result<Vec<u8>, Error> {
    let encoding = decoded.encoding.name();
    if let Some(before) = before_malformed(bytes, decoded.encoding) {
        let start = unix_newlines(before).len();
        let end = start + char::REPLACEMENT_CHARACTER.len_utf8();
        let place = Span::new(FileId::default(), start..end);
        let error = Diagnostic::error(format!("{} is not valid {encoding}", name.display()))
            .label(place, "these bytes would be lost")
            .help("name its encoding with `--encoding`, or retype this character");
        return Err(Error {
            sources: one_file(name, &unix_newlines(decoded.text.clone())).into(),
            diagnostics: vec![error],
        });
    }
    let new = with_line_ends(new, read, &decoded.text);
    encode_like(&new, bytes, decoded.encoding).ok_or_else(|| {
        Diagnostic::error(format!("the result has a character that {encoding} lacks"))
            .help("save the input as UTF-8")
            .into()
    })
}

/// New lines end as those of the `saved` file do. So do all lines, if the text that was
/// `read` lacked their returns.
fn with_line_ends(new: String, read: &str, saved: &str) -> String {
    let has_returns = saved.contains("\r\n");
    let is_uniform = saved.matches('\n').count() == saved.matches("\r\n").count();
    if has_returns && (is_uniform || !read.contains('\r')) {
        new.replace("\r\n", "\n").replace('\n', "\r\n")
    } else if read.contains('\n') && !saved.contains('\n') {
        new.replace('\n', "\r")
    } else {
        new
    }
}

/// A unified diff, whose two sides have these titles.
pub fn difference(old: &str, new: &str, titles: [&str; 2]) -> String {
    let mut settings = similar::TextDiff::configure();
    let lines = settings
        .timeout(std::time::Duration::from_secs(1))
        .diff_lines(old, new);
    lines
        .unified_diff()
        .header(titles[0], titles[1])
        .to_string()
}
