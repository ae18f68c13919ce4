//! Finds a build of Elkhound. The tests include this file too.

use std::ffi::OsString;
use std::path::PathBuf;

/// The OCaml runtime's files, in the order in which they are linked.
pub const MODULES: &str =
    "smutil.ml arraystack.ml objpool.ml parsetables.ml useract.ml lexerint.ml glr.ml";

pub struct Installation {
    pub tool: PathBuf,
    build: PathBuf,
    source: PathBuf,
}

impl Installation {
    /// The places of the files in [`MODULES`].
    pub fn ocaml_files(&self) -> Vec<PathBuf> {
        MODULES
            .split(' ')
            .map(|module| self.source.join("elkhound/ocaml").join(module))
            .collect()
    }

    /// The options for a C++ compiler. They go after the files that it compiles.
    pub fn cpp_options(&self, links: bool) -> Vec<OsString> {
        let mut options = Vec::new();
        for part in ["elkhound", "smbase"] {
            options.extend(["-I".into(), self.source.join(part).into()]);
            if links {
                options.push(self.build.join(format!("{part}/lib{part}.a")).into());
            }
        }
        // The layout of classes in Elkhound's headers depends on `NDEBUG`, so that must be as in
        // the library.
        let flags = std::fs::read_to_string(
            self.build
                .join("elkhound/CMakeFiles/libelkhound.dir/flags.make"),
        );
        if flags.is_ok_and(|flags| flags.contains("-DNDEBUG")) {
            options.push("-DNDEBUG".into());
        }
        options
    }
}

/// `ELKHOUND` is a CMake build folder, or the executable in one.
pub fn find() -> Option<Installation> {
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
    Some(Installation {
        tool: build.join("elkhound/elkhound"),
        build: build.to_owned(),
        source: source.into(),
    })
}
