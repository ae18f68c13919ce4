//! Reads a compilation database, `compile_commands.json`, for the options of each file.
//!
//! Invariant: no program that the database names is run. The compiler of `--cc` gets only those
//! options that describe the target and the dialect.

mod options;
mod words;

use crate::diagnostic::Diagnostic;
use crate::preprocess::settings::Settings;
use crate::source::decode::decode;
use crate::source::{Sources, Span};
use crate::Error;
use options::Options;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

#[derive(serde::Deserialize)]
struct Entry {
    #[serde(default)]
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

pub struct CompileCommands {
    path: PathBuf,
    /// The entries of each file, by its [`identity`].
    entries: FxHashMap<PathBuf, Vec<Entry>>,
}

/// The extensions of files that a compiler takes for another language than C.
const OTHER_LANGUAGES: [&str; 11] = [
    "cc", "cpp", "cxx", "c++", "C", "hpp", "m", "mm", "cu", "S", "sx",
];

impl Entry {
    /// `None` if the command cannot be split into words.
    fn options(&self) -> Option<Options> {
        let split = || {
            let command = self.command.as_ref()?;
            words::split(
                command,
                words::is_cl(&words::split(command, true).unwrap_or_default()),
            )
        };
        let all = self.arguments.clone().or_else(split)?;
        let is_cl = words::is_cl(&all);
        let is_for_cpp = words::programs(&all).any(|name| name.contains("++"));
        let mut all = words::with_response_files(all.get(1..)?.to_vec(), &self.directory, is_cl);
        if is_cl {
            all = words::from_cl(all, |word| self.directory.join(word).is_file());
        }
        let own = |path: &Path| identity(&self.directory.join(path));
        let is_input = |word: &&Path| {
            word.file_name() == self.file.file_name() && own(word) == own(&self.file)
        };
        let input = all
            .iter()
            .map(Path::new)
            .find(is_input)
            .unwrap_or(&self.file)
            .to_owned();
        let mut options = Options::new(&words::unwrapped(all), &self.directory);
        options.input = input;
        let extension = self
            .file
            .extension()
            .and_then(|extension| extension.to_str());
        options
            .unfollowed
            .extend(match (options.language.take(), extension) {
                (Some(name), _) => {
                    (name != "c" && name != "c-header").then(|| format!("-x {name}"))
                }
                (None, Some(extension)) if OTHER_LANGUAGES.contains(&extension) => {
                    Some(format!("*.{extension}"))
                }
                (None, _) => is_for_cpp.then(|| "-x c++".to_owned()),
            });
        Some(options)
    }
}

fn identity(path: &Path) -> PathBuf {
    let absolute = || std::path::absolute(path).unwrap_or(path.to_owned());
    path.canonicalize().unwrap_or_else(|_| absolute())
}

impl CompileCommands {
    pub fn load(path: &Path, bytes: Vec<u8>) -> Result<CompileCommands, Error> {
        let text = decode(bytes, None).text;
        let all: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let is_whole = |at: &usize| text.is_char_boundary(*at);
            let at = (0..=at.min(text.len())).rfind(is_whole).unwrap_or(0);
            let mut sources = Sources::default();
            let place = Span::new(sources.add(path, text.clone()), at..at);
            let message = Diagnostic::error("this is no compilation database")
                .label(place, error.to_string())
                .help("it is a list of objects with `directory`, `file`, and `arguments` or `command`");
            Error {
                sources: sources.into(),
                diagnostics: vec![message],
            }
        })?;
        let mut entries = FxHashMap::<_, Vec<_>>::default();
        for mut entry in all {
            entry.directory = path.with_file_name("").join(entry.directory);
            let file = identity(&entry.directory.join(&entry.file));
            entries.entry(file).or_default().push(entry);
        }
        Ok(CompileCommands {
            path: path.to_owned(),
            entries,
        })
    }

    /// Adds the options of a file to `settings`. Those that describe the platform are returned
    /// for its compiler. If none will be asked, they are followed as far as yard knows them.
    pub fn apply(&self, file: &Path, settings: &mut Settings) -> Result<Vec<String>, Diagnostic> {
        let refuse = |what: &str| {
            let [database, file] = [&self.path, file].map(|path| path.display());
            Diagnostic::error(format!("{database} has {what} for {file}"))
        };
        let entries = self.entries.get(&identity(file)).ok_or_else(|| {
            refuse("no command").help("give its options with `-I` and `-D` instead")
        })?;
        let options = entries[0].options();
        let mut options = options.ok_or_else(|| refuse("a command that cannot be read"))?;
        let warning = |what: &str| Diagnostic::warning(refuse(what).message);
        if entries[1..]
            .iter()
            .any(|other| other.options().as_ref() != Some(&options))
        {
            let several = warning("commands with different options").note("the first is taken");
            settings
                .unfollowed
                .push(several.help("keep just one of them in the database"));
        }
        if !options.unfollowed.is_empty() {
            let names = options.unfollowed.join("`, `");
            let unknown = warning(&format!("`{names}`, which yard cannot follow,"));
            settings
                .unfollowed
                .push(unknown.note("the file is read as C, and as if that were not there"));
        }
        if !settings.asks_compiler {
            let effects = options.effects();
            settings.dialect = effects.dialect;
            settings.unasked_option = effects.unknown;
            settings.given = effects.given;
            let root = options
                .root
                .filter(|_| !options.for_compiler.iter().any(|each| each == "-nostdinc"));
            let standard = root
                .iter()
                .flat_map(|root| ["usr/local/include", "usr/include"].map(|each| root.join(each)));
            options.paths.system_folders.extend(standard);
        }
        settings.given.extend(options.given);
        settings.paths.add(options.paths);
        let folder = |path: &Path| path.parent().unwrap_or(path).to_owned();
        settings.spellings = vec![
            (folder(file), folder(&options.input)),
            (file.to_owned(), options.input),
        ];
        settings.spellings.extend(options.spellings);
        settings.path_prefixes = options.path_prefixes;
        settings.encoding = settings.encoding.or(options.encoding);
        Ok(options.for_compiler)
    }
}
