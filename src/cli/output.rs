//! Writes a translation so that a failed run leaves the old file as it was.

use crate::diagnostic::Diagnostic;
use crate::{Error, Grammar};
use std::io::Write;
use std::path::Path;

pub fn write_stdout(text: &impl AsRef<[u8]>) -> std::io::Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_ref()).and_then(|()| out.flush())
}

pub fn write_file(path: &Path, text: &str, grammar: &Grammar) -> Result<(), Error> {
    // Through a link, the file that it points to is the one to replace.
    let target = path.canonicalize().unwrap_or(path.to_owned());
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
    replace(&target, text)
        .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let existing = std::fs::metadata(path).ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return std::fs::write(path, text);
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Created like any new file, so that the usual permissions apply.
    let mut file = tempfile::Builder::new()
        .prefix(".yard")
        .make_in(folder, |temporary| std::fs::File::create_new(temporary))?;
    file.write_all(text.as_bytes())?;
    existing.map_or(Ok(()), |existing| {
        file.as_file().set_permissions(existing.permissions())
    })?;
    file.persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}
