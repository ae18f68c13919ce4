//! Finds a build of Elkhound. The tests include this file too.

use std::path::{Path, PathBuf};

/// The OCaml runtime's files, in the order in which they are linked.
pub const MODULES: &str =
    "smutil.ml arraystack.ml objpool.ml parsetables.ml useract.ml lexerint.ml glr.ml";

/// The executable and the folder of its OCaml runtime. `ELKHOUND` is a CMake build folder, or the
/// executable in one.
pub fn find() -> Option<(PathBuf, PathBuf)> {
    let named = std::fs::canonicalize(std::env::var_os("ELKHOUND")?).ok()?;
    let (build, cache) = named.ancestors().find_map(|folder| {
        Some((
            folder,
            std::fs::read_to_string(folder.join("CMakeCache.txt")).ok()?,
        ))
    })?;
    let source = cache
        .lines()
        .find_map(|line| line.strip_prefix("CMAKE_HOME_DIRECTORY:INTERNAL="))?;
    Some((
        build.join("elkhound/elkhound"),
        Path::new(source).join("elkhound/ocaml"),
    ))
}
