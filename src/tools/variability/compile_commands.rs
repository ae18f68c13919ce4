//! Reads a compilation database, `compile_commands.json`, for the options of each file.
//!
//! Invariant: no program that the database names is run. The compiler of `--cc` gets only those
//! options that describe the target and the dialect.

use super::preprocess::{Given, Settings};
use crate::diagnostic::Diagnostic;
use crate::source::decode::decode;
use crate::source::{Sources, Span};
use crate::Error;
use rustc_hash::FxHashMap;
use std::path::{Component, Path, PathBuf};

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
    /// The first entry of each file, by its [`identity`].
    entries: FxHashMap<PathBuf, Entry>,
}

/// The beginnings of the options that change what a compiler predefines, and do nothing else.
const DESCRIBING: &str = "-std= --std= -ansi -O -m -nostdinc -pthread -undef --target= --sysroot= \
    -fPIC -fpic -fPIE -fpie -fno-pic -fno-PIC -fno-pie -fno-PIE -ffreestanding -fhosted -fopenmp \
    -fsigned-char -funsigned-char -fshort-wchar -ffast-math -ffinite-math-only -fno-math-errno \
    -fstack-protector -fno-stack-protector -fsanitize= -fcf-protection -fexceptions -fno-builtin \
    -fgnu89-inline -fno-inline -fms-extensions -fblocks -fno-asynchronous-unwind-tables";

/// The options whose value may be the next word.
const WITH_VALUE: &str =
    "-include -imacros -iquote -isystem -idirafter -isysroot -target -I -D -U \
    -Xclang -Xpreprocessor -Xassembler -Xlinker -mllvm -MF -MT -MQ -o -x";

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
        let mut entries = FxHashMap::default();
        for mut entry in all {
            entry.directory = path.with_file_name("").join(entry.directory);
            let file = identity(&entry.directory.join(&entry.file));
            entries.entry(file).or_insert(entry);
        }
        Ok(CompileCommands {
            path: path.to_owned(),
            entries,
        })
    }

    /// Adds the options of a file to `settings`, and gives those for the compiler.
    pub fn apply(&self, file: &Path, settings: &mut Settings) -> Result<Vec<String>, Diagnostic> {
        let refuse = |what: &str| {
            let [database, file] = [&self.path, file].map(|path| path.display());
            Diagnostic::error(format!("{database} has {what} for {file}"))
        };
        let entry = self.entries.get(&identity(file)).ok_or_else(|| {
            refuse("no command").help("give its options with `-I` and `-D` instead")
        })?;
        let split = || shlex::split(entry.command.as_ref()?);
        let words = entry.arguments.clone().or_else(split);
        let words = words.ok_or_else(|| refuse("a command that cannot be read"))?;
        let mut words = words
            .iter()
            .skip(1)
            .flat_map(|word| match word.strip_prefix("-Wp,") {
                Some(list) => list.split(',').collect(),
                None => vec![word.as_str()],
            });
        let place = |written: &str| -> PathBuf {
            let path = entry.directory.join(written);
            path.components()
                .filter(|part| *part != Component::CurDir)
                .collect()
        };
        let mut first_files = Vec::new();
        let mut for_compiler = Vec::new();
        while let Some(word) = words.next() {
            let begins = |start: &&str| word.starts_with(*start);
            let Some(option) = WITH_VALUE.split_whitespace().find(begins) else {
                if DESCRIBING.split_whitespace().any(|start| begins(&start)) {
                    for_compiler.push(word.to_owned());
                }
                continue;
            };
            let value = match &word[option.len()..] {
                "" => words.next().unwrap_or_default(),
                joined => joined,
            };
            match option {
                "-D" => settings.given.push(Given::Define(value.to_owned())),
                "-U" => settings.given.push(Given::Undefine(value.to_owned())),
                "-I" => settings.folders.push(place(value)),
                "-iquote" => settings.quote_folders.push(place(value)),
                "-isystem" => settings.system_folders.push(place(value)),
                "-idirafter" => settings.late_folders.push(place(value)),
                "-include" | "-imacros" if place(value).is_file() => first_files.push(place(value)),
                "-include" | "-imacros" => first_files.push(value.into()),
                "-isysroot" => for_compiler.push(format!("--sysroot={}", place(value).display())),
                "-target" => for_compiler.push(format!("--target={value}")),
                _ => {}
            }
        }
        settings.first_files.splice(0..0, first_files);
        Ok(for_compiler)
    }
}
