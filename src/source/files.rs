//! Finds and reads the files that others include.

use std::io::Read;
use std::path::{Path, PathBuf};

/// A file's bytes, cut off just past `most`, so that an endless one is seen to be too large.
pub fn read_at_most(path: &Path, most: usize) -> std::io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    let wanted = (most as u64).saturating_add(1);
    // With room for all of it, one call of the system reads the file.
    let size = file.metadata().map_or(0, |about| about.len().min(wanted));
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(usize::try_from(size).unwrap_or(0))?;
    file.take(wanted).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The path by which a file is known, through links too. For a file that does not exist, the links
/// and dots in its folder's path are resolved as far as that exists.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) => identity(folder).join(name),
            _ => path.to_owned(),
        })
}

/// Finds a file as Windows would: either slash separates, and case does not matter where nothing
/// matches exactly.
pub fn locate(folder: &Path, written: &str) -> PathBuf {
    let relative = written.replace('\\', "/");
    let mut path = folder.to_owned();
    for part in Path::new(&relative).components() {
        let exact = path.join(part);
        let wanted = part.as_os_str().to_string_lossy().to_lowercase();
        let similar = || {
            let names = std::fs::read_dir(path.join("."))
                .ok()?
                .flatten()
                .map(|entry| entry.file_name());
            names
                .filter(|name| name.to_string_lossy().to_lowercase() == wanted)
                .min()
                .map(|name| path.join(name))
        };
        path = if exact.exists() {
            exact
        } else {
            similar().unwrap_or(exact)
        };
    }
    path
}
