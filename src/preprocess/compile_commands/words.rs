//! Turns a compile command into a list of options in gcc's spelling: it reads response files, unwraps
//! the options that are meant for the preprocessor, and translates those of Microsoft's `cl`.

use crate::source::decode::decode;
use crate::source::read_at_most;
use std::path::Path;

/// The bytes of all the response files of one command. Each counts as at least a thousandth of that,
/// which also ends a cycle.
const MOST_BYTES: usize = 1 << 24;

/// The options of `cl` that take a value, and gcc's for them.
const CL_WITH_VALUE: [(&str, &str); 6] = [
    ("external:I", "-isystem"),
    ("imsvc", "-isystem"),
    ("FI", "-include"),
    ("D", "-D"),
    ("U", "-U"),
    ("I", "-I"),
];

/// The other options of `cl` that act on the preprocessor, and what they do.
const CL_FLAGS: [(&str, &str); 14] = [
    ("J", "-funsigned-char -D_CHAR_UNSIGNED"),
    ("X", "-nostdinc"),
    ("u", "-undef"),
    ("TP", "-xc++"),
    ("MD", "-D_MT -D_DLL"),
    ("MDd", "-D_MT -D_DLL -D_DEBUG"),
    ("MT", "-D_MT"),
    ("MTd", "-D_MT -D_DEBUG"),
    ("RTC1", "-D__MSVC_RUNTIME_CHECKS"),
    ("Zc:trigraphs", "-trigraphs"),
    ("std:c11", "-std=gnu11"),
    ("std:c17", "-std=gnu17"),
    ("std:clatest", "-std=gnu2x"),
    ("utf-8", "-finput-charset=utf-8"),
];

/// The beginnings of the options of `cl` that do not.
const CL_IDLE: &str = "nologo TC Tc W w O Z7 Zi ZI Zp Zc:inline Zc:preprocessor Zc:forScope Zc:wchar_t \
    Fa Fd Fe Fo Fp FC FS FR Gd GF GL Gm GS Gw Gy EH MP bigobj showIncludes diagnostics: errorReport: \
    external:W permissive sdl fp:precise";

/// A command's words. For `cl`, a backslash is a part of a path unless a quote follows it.
pub fn split(command: &str, is_cl: bool) -> Option<Vec<String>> {
    match is_cl {
        true => shlex::split(&command.replace('\\', "\\\\").replace("\\\\\"", "\\\"")),
        false => shlex::split(command),
    }
}

/// The name of the program that a word names, without its folders and `.exe`.
pub fn program(word: &str) -> String {
    let name = word
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or(word)
        .to_lowercase();
    name.trim_end_matches(".exe").to_owned()
}

/// The words before the first option: the compiler, perhaps after a launcher such as `ccache`.
pub fn programs(words: &[String]) -> impl Iterator<Item = String> + '_ {
    words
        .iter()
        .take_while(|word| !word.starts_with('-'))
        .take(2)
        .map(|word| program(word))
}

pub fn is_cl(words: &[String]) -> bool {
    programs(words).any(|name| name == "cl" || name.starts_with("clang-cl"))
        || words.iter().any(|word| word == "--driver-mode=cl")
}

/// With the words of each `@FILE` in its place. One that cannot be read stays.
pub fn with_response_files(words: Vec<String>, folder: &Path, is_cl: bool) -> Vec<String> {
    let mut room = MOST_BYTES;
    let mut read = |word: &str| {
        let path = Some(folder.join(word.strip_prefix('@')?)).filter(|path| path.is_file())?;
        let bytes = read_at_most(&path, room).ok()?;
        room = room.checked_sub(bytes.len().max(MOST_BYTES / 1000))?;
        split(&decode(bytes, None).text.replace('\r', "\n"), is_cl)
    };
    let mut todo = Vec::from_iter(words.into_iter().rev());
    let mut all = Vec::new();
    while let Some(word) = todo.pop() {
        match read(&word) {
            Some(inside) => todo.extend(inside.into_iter().rev()),
            None => all.push(word),
        }
    }
    all
}

/// The options behind `-Wp,`, `-Xpreprocessor` and `-Xclang` come last, as a driver passes them.
pub fn unwrapped(words: Vec<String>) -> Vec<String> {
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        if let Some(list) = word.strip_prefix("-Wp,") {
            inner.extend(list.split(',').map(str::to_owned));
        } else if let Some(option) = word.strip_prefix("-Xclang=") {
            inner.push(option.to_owned());
        } else if word == "-Xpreprocessor" || word == "-Xclang" {
            inner.extend(words.next());
        } else {
            outer.push(word);
        }
    }
    [outer, inner].concat()
}

/// The options of `cl` as gcc's. One that yard does not know gets `-` before it, and no other
/// change, so that it is refused by its name. `is_input` tells a source file from an option.
pub fn from_cl(words: Vec<String>, is_input: impl Fn(&str) -> bool) -> Vec<String> {
    let mut all = Vec::new();
    let mut words = words
        .into_iter()
        .take_while(|word| word != "/link" && word != "--");
    while let Some(word) = words.next() {
        let Some(option) = word.strip_prefix(['/', '-']).filter(|_| !is_input(&word)) else {
            all.extend(word.starts_with('@').then_some(word));
            continue;
        };
        let with_value =
            |&(own, gcc): &(&str, &'static str)| Some((gcc, option.strip_prefix(own)?));
        if let Some((gcc, value)) = CL_WITH_VALUE.iter().find_map(with_value) {
            let value = Some(value.to_owned()).filter(|value| !value.is_empty());
            let value = value.or_else(|| words.next()).unwrap_or_default();
            let value = match (gcc, value.find(['=', '#'])) {
                ("-D", Some(at)) => format!("{}={}", &value[..at], &value[at + 1..]),
                ("-D" | "-U", _) => value,
                _ => value.replace('\\', "/"),
            };
            all.extend([gcc.to_owned(), value]);
        } else if let Some((_, gcc)) = CL_FLAGS.iter().find(|flag| flag.0 == option) {
            all.extend(gcc.split(' ').map(str::to_owned));
        } else if let Some(own) = option.strip_prefix("clang:") {
            all.push(own.to_owned());
        } else if word == "-Xclang" {
            all.extend([word].into_iter().chain(words.next()));
        } else if option != "c"
            && !CL_IDLE
                .split_whitespace()
                .any(|idle| option.starts_with(idle))
        {
            let is_clang_s = word.starts_with("--")
                || word.starts_with("-m")
                || word.starts_with("-f") && !word.contains(':');
            all.push(if is_clang_s {
                word
            } else {
                format!("-/{option}")
            });
        }
    }
    all
}
