//! Replaces a file's content. A failed run leaves the old content, and the file stays the same file:
//! it keeps its links, its owner and its permissions.

use super::output::write_stdout;
use crate::Error;
use same_file::Handle;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    replace(path, bytes)
        .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let chain = links_from(path);
    let target = &chain[chain.len() - 1];
    let existing = match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return persist(temporary_beside(target, bytes)?, target);
        }
        other => other?,
    };
    if !existing.is_file() {
        return std::fs::write(path, bytes);
    } else if Handle::stdout().is_ok_and(|out| Handle::from_path(path).is_ok_and(|own| own == out))
    {
        return write_stdout(&bytes);
    } else if chain.iter().any(|link| is_descriptor(link)) {
        return OpenOptions::new().append(true).open(path)?.write_all(bytes);
    }
    // Opening it also keeps a file that is read-only from being replaced.
    let file = OpenOptions::new().write(true).open(path)?;
    match temporary_beside(target, bytes) {
        Ok(new) if can_stand_in(new.as_file(), &existing) => {
            new.as_file().set_permissions(existing.permissions())?;
            persist(new, target)
        }
        Err(error) if error.kind() != ErrorKind::PermissionDenied => Err(error),
        // The temporary file has shown that there is room, unless the folder is read-only.
        temporary => {
            drop(temporary);
            overwrite(file, &std::fs::read(path)?, bytes)
        }
    }
}

/// The path, and each path that a symbolic link leads to from there. The last need not exist.
fn links_from(path: &Path) -> Vec<PathBuf> {
    let next = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), next);
    chain.take(MOST_LINKS).collect()
}

fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    folder.unwrap_or(Path::new("."))
}

/// Whether the path names a file that the shell has opened, as `/dev/fd/3` does.
fn is_descriptor(path: &Path) -> bool {
    let folder = folder_of(path).canonicalize().unwrap_or_default();
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
}

fn temporary_beside(path: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    // It is created like any new file, so that the usual permissions apply.
    let mut file = tempfile::Builder::new()
        .prefix(".yard")
        .make_in(folder_of(path), |temporary| File::create_new(temporary))?;
    file.write_all(bytes)?;
    Ok(file)
}

fn persist(file: tempfile::NamedTempFile, path: &Path) -> io::Result<()> {
    file.persist(path).map(drop).map_err(|failed| failed.error)
}

/// Whether a new file can take the old one's name with no loss. It is given the old one's owner.
#[cfg(unix)]
fn can_stand_in(new: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{fchown, MetadataExt};
    old.nlink() == 1 && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
}

/// The standard library tells neither a file's owner nor its hard links here.
#[cfg(not(unix))]
fn can_stand_in(_: &File, _: &Metadata) -> bool {
    false
}

/// Writes into the file itself, and puts the old content back if that fails.
fn overwrite(mut file: File, old: &[u8], new: &[u8]) -> io::Result<()> {
    let mut write = |bytes: &[u8]| {
        file.rewind()?;
        file.write_all(bytes)?;
        file.set_len(bytes.len() as u64)
    };
    write(new).inspect_err(|_| drop(write(old)))
}
