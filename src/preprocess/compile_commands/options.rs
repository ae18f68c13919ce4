//! What the options of gcc and clang mean for the preprocessor.
//!
//! Invariant: each option is followed, or is known to do nothing to the preprocessor, or is listed as
//! not followed. The compiler of `--cc` gets none that names a program, a plugin or an output.

use crate::preprocess::languages::c::Dialect;
use crate::preprocess::settings::{Given, Paths};
use std::path::{Component, Path, PathBuf};

/// The options that take a value, in the same word or the next. Each comes before its own prefixes.
const WITH_VALUE: &str = "-include-pch -include -imacros -iquote -isystem-after -isystem -idirafter \
    -isysroot -iprefix -iwithprefixbefore -iwithprefix -iwithsysroot -target -I -D -U -A -x \
    -Xassembler -Xlinker -mllvm -MF -MT -MQ -MJ -o -L -l -T -z --param -dumpbase-ext -dumpbase -dumpdir \
    -aux-info -framework --serialize-diagnostics --sysroot --std --target";

/// The long spellings of some of those.
const LONG: [(&str, &str); 12] = [
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include-with-prefix-after", "-iwithprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--language", "-x"),
    ("--output", "-o"),
];

// In the lists below, a final `*` matches any ending.

/// The options that leave the preprocessor's tokens as they are.
const IDLE: &str = "-c -S -E -P -C -CC -H -v -w -s -p -pg -r -- -W* -g* -M* -Q* -R* -d* -pedantic* \
    --pedantic* -pipe -save-temps* -shared* -static* -rdynamic -pie -no-pie -nostdlib -nostartfiles \
    -nodefaultlibs --coverage -coverage -no-canonical-prefixes -integrated-as -no-integrated-as \
    -emit-* --driver-mode=cl -fsyntax-only -fdirectives-only -fdiagnostics-* -fno-diagnostics-* -fcolor-diagnostics \
    -fno-color-diagnostics -fansi-escape-codes -fmessage-length=* -fmax-errors=* -ferror-limit=* \
    -fmacro-backtrace-limit=* -ftrack-macro-expansion* -ftabstop=* -fdump-* -fopt-info* -ftime-* \
    -fsave-optimization-record* -fstack-usage -fcallgraph-info* -fprofile-* -ftest-coverage \
    -fcoverage-* -fcompare-debug* -fdebug-* -fcrash-diagnostics* -fproc-stat-report* -fpch-* -fno-pch-* \
    -flto* -fno-lto -ffat-lto-objects -fuse-* -fvisibility* -frandom-seed=* -falign-* -ftls-model=* \
    -fstrict-* -fno-strict-* -fomit-frame-pointer -fno-omit-frame-pointer -fcommon -fno-common -fwrapv \
    -ffunction-sections -fdata-sections -fstack-clash-protection -fno-plt -funroll-loops \
    -fpatchable-function-entry=* -ftrivial-auto-var-init=* -fzero-* -finline-limit=* -fpack-struct* \
    -fsanitize-* -fno-sanitize-* -fasan-shadow-offset=* -fmin-function-alignment=* -fstack-check* \
    -fvect-cost-model=* -fworking-directory -fno-working-directory -fexec-charset=UTF-8";

/// Those that change the preprocessor itself, or have the compiler load something.
const FOREIGN: &str = "-fpreprocessed -fplugin* -fpass-plugin* -fmodule* -module*";

/// Those that may change what the compiler predefines. So may any `-f` option with no value.
const DESCRIBING: &str =
    "-O* -m* -ansi -pthread -undef -nostdinc -nostdlibinc -nobuiltininc -trigraphs \
    -fsanitize=* -fno-sanitize=* -fcf-protection=* -fexcess-precision=* -ffp-* -fopenmp* -fms-* \
    -fmsc-version=* -fgnuc-version=* -fpermitted-flt-eval-methods=* -fabi-version=*";

/// What some of those define, where there is no compiler to ask.
const DEFINING: [(&str, &str); 10] = [
    (
        "-g -g0 -O0 -undef -nostdinc -fhosted -fsigned-char -fno-unsigned-char",
        "",
    ),
    ("-Os -Oz", "__OPTIMIZE__ __OPTIMIZE_SIZE__"),
    ("-O -O1 -O2 -O3 -Og", "__OPTIMIZE__"),
    ("-pthread", "_REENTRANT"),
    ("-fpic", "__pic__ __PIC__"),
    ("-fPIC", "__pic__=2 __PIC__=2"),
    ("-fpie", "__pic__ __PIC__ __pie__ __PIE__"),
    ("-fPIE", "__pic__=2 __PIC__=2 __pie__=2 __PIE__=2"),
    ("-ffreestanding", "__STDC_HOSTED__=0"),
    ("-funsigned-char -fno-signed-char", "__CHAR_UNSIGNED__"),
];

fn is_among(patterns: &str, word: &str) -> bool {
    patterns
        .split_whitespace()
        .any(|pattern| match pattern.strip_suffix('*') {
            Some(start) => word.starts_with(start),
            None => word == pattern,
        })
}

/// The options of one command, as far as they bear on the preprocessor.
#[derive(Default, PartialEq)]
pub struct Options {
    /// The source file, as the command spells it.
    pub input: PathBuf,
    pub given: Vec<Given>,
    pub paths: Paths,
    /// Each file or folder as yard finds it, and as the command spells it.
    pub spellings: Vec<(PathBuf, PathBuf)>,
    pub path_prefixes: Vec<(String, String)>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub root: Option<PathBuf>,
    /// The language that `-x` names.
    pub language: Option<String>,
    pub for_compiler: Vec<String>,
    pub unfollowed: Vec<String>,
}

/// What the options for a compiler do, as far as yard knows without asking one.
#[derive(Default)]
pub struct Effects {
    pub dialect: Dialect,
    pub given: Vec<Given>,
    /// The first option whose macros it does not know.
    pub unknown: Option<String>,
}

/// Each option with its value, or with `None` if it takes none. Input files are left out.
fn paired(words: &[String]) -> Vec<(&str, Option<&str>)> {
    let mut pairs = Vec::new();
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        let (name, value) = word
            .split_once('=')
            .map_or((word, None), |(name, value)| (name, Some(value)));
        let long = LONG
            .iter()
            .find(|long| long.0 == name)
            .map(|long| (long.1, value));
        let short = |option| Some((option, word.strip_prefix(option)?));
        let short =
            WITH_VALUE
                .split_whitespace()
                .find_map(short)
                .map(|(option, rest): (&str, &str)| {
                    let rest = rest
                        .strip_prefix('=')
                        .filter(|_| option.starts_with("--"))
                        .unwrap_or(rest);
                    (option, Some(rest).filter(|rest| !rest.is_empty()))
                });
        match long
            .or(short)
            .filter(|_| !matches!(word, "-I-" | "-load" | "-target-feature" | "-target-cpu"))
        {
            Some((option, value)) => {
                pairs.push((option, value.or_else(|| words.next()).or(Some(""))))
            }
            None if word.starts_with(['-', '@']) => pairs.push((word, None)),
            None => {}
        }
    }
    pairs
}

impl Options {
    /// Paths are relative to `folder`.
    pub fn new(words: &[String], folder: &Path) -> Options {
        let place = |written: &str| -> PathBuf {
            let path = folder.join(written);
            path.components()
                .filter(|part| *part != Component::CurDir)
                .collect()
        };
        let pairs = paired(words);
        let last = |name: &str| pairs.iter().rfind(|pair| pair.0 == name)?.1;
        let root = last("-isysroot").or(last("--sysroot")).map(place);
        let rooted = |written: &str| match written
            .strip_prefix('=')
            .or(written.strip_prefix("$SYSROOT"))
        {
            Some(rest) => root
                .clone()
                .unwrap_or("/".into())
                .join(rest.trim_start_matches('/')),
            None => place(written),
        };
        let file = |written: &str| {
            Some(place(written))
                .filter(|path| path.is_file())
                .unwrap_or(written.into())
        };
        let mut options = Options::default();
        let mut prefix = None;
        // These come after those of every `-I`.
        let mut prefixed_folders = Vec::new();
        for &(option, value) in &pairs {
            let Some(value) = value else {
                options.add_flag(option);
                continue;
            };
            let prefixed = prefix.map(|prefix| place(&format!("{prefix}{value}")));
            // CMake names a precompiled header, and also the header that it was made from.
            let is_source = |pair: &(&str, Option<&str>)| {
                *pair == ("-include", value.rsplit_once('.').map(|parts| parts.0))
            };
            if is_among("-I -iquote -isystem -idirafter -include -imacros", option) {
                options.spellings.push((place(value), value.into()));
            }
            match option {
                "-D" => options.given.push(Given::Define(value.to_owned())),
                "-U" => options.given.push(Given::Undefine(value.to_owned())),
                "-I" => options.paths.folders.push(rooted(value)),
                "-iquote" => options.paths.quote_folders.push(rooted(value)),
                "-isystem" => options.paths.system_folders.push(rooted(value)),
                "-iwithsysroot" => options
                    .paths
                    .system_folders
                    .push(rooted(&format!("={value}"))),
                "-idirafter" | "-isystem-after" => options.paths.late_folders.push(rooted(value)),
                "-iprefix" => prefix = Some(value),
                "-iwithprefix" if prefix.is_some() => options.paths.system_folders.extend(prefixed),
                "-iwithprefixbefore" if prefix.is_some() => prefixed_folders.extend(prefixed),
                "-include" => options.paths.first_files.push(file(value)),
                "-imacros" => options.paths.macro_files.push(file(value)),
                "-include-pch" if pairs.iter().any(is_source) => {}
                "-include-pch" | "-iwithprefix" | "-iwithprefixbefore" => {
                    options.unfollowed.push(format!("{option} {value}"))
                }
                "-x" => options.language = Some(value.to_owned()).filter(|name| name != "none"),
                "-A" => options.pass(&format!("-A{value}")),
                "--std" => options.add_flag(&format!("-std={value}")),
                "-target" | "--target" => options.pass(&format!("--target={value}")),
                _ => {}
            }
        }
        options.for_compiler.extend(
            root.iter()
                .map(|root| format!("--sysroot={}", root.display())),
        );
        options.paths.folders.extend(prefixed_folders);
        Options { root, ..options }
    }

    /// Keeps an option for the compiler, unless it holds a path.
    fn pass(&mut self, option: &str) {
        match option.contains(['/', '\\']) {
            true => self.unfollowed.push(option.to_owned()),
            false => self.for_compiler.push(option.to_owned()),
        }
    }

    fn add_flag(&mut self, word: &str) {
        let (name, value) = word.split_once('=').unwrap_or((word, ""));
        let is_switch = word.starts_with("-f") && name == word;
        match (
            name,
            value.split_once('='),
            crate::source::decode::encoding(value),
        ) {
            ("-fmacro-prefix-map" | "-ffile-prefix-map", Some((old, new)), _) => {
                self.path_prefixes.push((old.to_owned(), new.to_owned()))
            }
            ("-finput-charset", _, Ok(encoding)) => self.encoding = Some(encoding),
            ("-std", ..) if Dialect::of_standard(value).is_some() => self.pass(word),
            ("-g0", ..) => self.pass(word),
            _ if is_among("-g -g1 -g2 -g3 -ggdb* -gdwarf*", word) => self.pass("-g"),
            _ if is_among(IDLE, word) => {}
            _ if (is_switch || is_among(DESCRIBING, word)) && !is_among(FOREIGN, word) => {
                self.pass(word)
            }
            _ => self.unfollowed.push(
                word.strip_prefix("-/")
                    .map_or(word.to_owned(), |own| format!("/{own}")),
            ),
        }
    }

    pub fn effects(&self) -> Effects {
        let mut effects = Effects::default();
        let define = |text: &str| Given::Define(text.to_owned());
        let standard = self
            .for_compiler
            .iter()
            .rev()
            .find_map(|option| match option.as_str() {
                "-ansi" => Some("c90"),
                other => other.strip_prefix("-std="),
            });
        if let Some((dialect, version)) = standard.and_then(Dialect::of_standard) {
            effects.dialect = dialect;
            effects.given = ["__STDC_VERSION__", "__STRICT_ANSI__"]
                .map(|name| Given::Undefine(name.into()))
                .into();
            effects
                .given
                .extend((version > 0).then(|| define(&format!("__STDC_VERSION__={version}L"))));
            effects.given.extend(
                standard
                    .filter(|name| !name.starts_with("gnu"))
                    .map(|_| define("__STRICT_ANSI__")),
            );
        }
        let level = self
            .for_compiler
            .iter()
            .rfind(|option| option.starts_with("-O"));
        for option in &self.for_compiler {
            let defined = DEFINING
                .iter()
                .find(|each| is_among(each.0, option))
                .map(|each| each.1);
            let is_overruled = option.starts_with("-O") && Some(option) != level;
            effects.given.extend(
                defined
                    .filter(|_| !is_overruled)
                    .into_iter()
                    .flat_map(str::split_whitespace)
                    .map(define),
            );
            let dialect = &mut effects.dialect;
            match option.as_str() {
                "-trigraphs" | "-ftrigraphs" => dialect.trigraphs = true,
                "-fno-trigraphs" => dialect.trigraphs = false,
                "-fdollars-in-identifiers" => dialect.dollars = true,
                "-fno-dollars-in-identifiers" => dialect.dollars = false,
                "-fextended-identifiers" => dialect.unicode_names = true,
                "-fno-extended-identifiers" => dialect.unicode_names = false,
                "-funsigned-char" | "-fno-signed-char" => dialect.char_is_unsigned = Some(true),
                "-fsigned-char" | "-fno-unsigned-char" => {
                    dialect.char_is_unsigned = Some(false);
                    effects
                        .given
                        .push(Given::Undefine("__CHAR_UNSIGNED__".to_owned()));
                }
                "-fshort-wchar" => {
                    (dialect.wide_char_bits, dialect.wide_char_is_unsigned) = (16, true)
                }
                _ if defined.is_some() || is_among("-ansi -std=* --sysroot=*", option) => {}
                _ => {
                    _ = effects
                        .unknown
                        .get_or_insert_with(|| format!("the option `{option}`"))
                }
            }
        }
        effects
    }
}
