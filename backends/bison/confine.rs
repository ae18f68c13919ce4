//! Keeps Bison and flex inside the temporary folder, whatever the user's files say.
//!
//! Both tools have directives that name output files, and both pass text from their input through
//! m4, which can run shell commands. The functions here look at every occurrence of a directive, in
//! comments and code too, so they do not depend on reading the file exactly as the tool does.

use crate::backends::shared::tools::runner::ToolRunner;
use crate::code;
use crate::diagnostic::Checked;

/// The directives of Bison whose argument, a string, is the name of a file.
const FILE_DIRECTIVES: [&str; 5] = [
    "%output",
    "%file-prefix",
    "%defines",
    "%header",
    "%skeleton",
];

/// The skeletons for C and C++ that come with Bison.
const OWN_SKELETONS: [&str; 5] = ["yacc.c", "glr.c", "lalr1.cc", "glr.cc", "glr2.cc"];

/// The variable that names the file for a C++ parser's locations, and a harmless one that takes a
/// string too.
const LOCATION_FILE: [&str; 2] = ["api.location.file", "yard.location.file"];

/// The string at the start of `text`, after an optional `=`, and the text that follows it.
fn string_argument(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let text = text.strip_prefix('=').unwrap_or(text).trim_start();
    let (string, rest) = text.strip_prefix('"')?.split_once('"')?;
    (!string.contains('\n')).then_some((string, rest))
}

/// The Bison grammar without the directives that name a file. Its lines keep their numbers.
pub fn without_file_names(grammar: &str) -> String {
    let mut out = String::new();
    let mut rest = grammar;
    while let Some(at) = rest.find('%') {
        out += &rest[..at];
        rest = &rest[at..];
        let Some(directive) = FILE_DIRECTIVES.iter().find(|each| rest.starts_with(**each)) else {
            out.push('%');
            rest = &rest[1..];
            continue;
        };
        let after = &rest[directive.len()..];
        let line = out.rsplit('\n').next().unwrap_or_default().trim_start();
        let is_among_directives = line.is_empty() || line.starts_with('%');
        let following = match string_argument(after) {
            Some((name, _)) if *directive == "%skeleton" && OWN_SKELETONS.contains(&name) => {
                out += directive;
                rest = after;
                continue;
            }
            Some((_, following)) => following,
            None if is_among_directives => after,
            // With a space it means the same in C, and is no directive.
            None => {
                out += "% ";
                rest = &rest[1..];
                continue;
            }
        };
        out.push(' ');
        out.extend(rest[..rest.len() - following.len()].matches('\n'));
        rest = following;
    }
    out + rest
}

/// Why Bison must not run its skeleton on this grammar: some of its text could reach m4 as code, or
/// name a file there.
pub fn danger_in_skeleton(grammar: &str) -> Option<String> {
    let has_own_skeleton = grammar.match_indices("%skeleton").any(|(at, directive)| {
        string_argument(&grammar[at + directive.len()..])
            .is_some_and(|(name, _)| !OWN_SKELETONS.contains(&name))
    });
    if has_own_skeleton {
        return Some("it names a `%skeleton` that is not one of Bison's for C or C++".to_owned());
    }
    let mut words = grammar.split(|c| !code::is_word_character(c));
    let is_macro = |word: &&str| {
        let word = word.trim_start_matches('_');
        word.starts_with("m4_") || word.starts_with("b4_")
    };
    if let Some(word) = words.find(is_macro) {
        return Some(format!("m4 could take `{word}` for one of its macros"));
    }
    // Bison escapes m4's quotes in all other text that it passes on.
    let is_odd = |(at, directive): (usize, &str)| {
        let rest = grammar[at + directive.len()..].trim_start();
        let name = rest
            .strip_prefix('<')
            .map(|tag| tag.split_once('>').map_or(tag, |parts| parts.0));
        match name {
            Some(name) => !name
                .chars()
                .all(|c| code::is_word_character(c) || " :".contains(c)),
            None => rest.starts_with(['/', ',', '#']),
        }
    };
    let has_odd_merge = grammar.match_indices("%merge").any(is_odd);
    has_odd_merge.then(|| "m4 could take the argument of a `%merge` for code".to_owned())
}

/// The Bison grammar for a run with its skeleton.
pub fn for_skeleton(grammar: &str) -> String {
    let [variable, harmless] = LOCATION_FILE;
    let confined = without_file_names(grammar);
    // Bison refuses a variable that nothing uses, so a definition on a line of its own is left out.
    let line = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["%define", name, _] if name == variable => "\n".to_owned(),
        _ => line.replace(variable, harmless),
    };
    confined.split_inclusive('\n').map(line).collect()
}

/// The flex scanner without the options that name a file.
pub fn scanner_without_file_names(scanner: &str) -> String {
    let line = |line: &str| {
        let is_option = line
            .get(..7)
            .is_some_and(|word| word.eq_ignore_ascii_case("%option"));
        if !is_option {
            return line.to_owned();
        }
        let mut out = String::new();
        let mut rest = line;
        while let Some((before, after)) = rest.split_once('"') {
            let (value, after) = after.split_once('"').unwrap_or((after, "\n"));
            let through_name = before.trim_end().trim_end_matches('=').trim_end();
            let start = through_name.rfind([' ', '\t']).map_or(0, |at| at + 1);
            let name = through_name[start..].to_ascii_lowercase();
            let is_kept = ["prefix", "extra-type", "yyclass"].contains(&name.as_str());
            if is_kept && !value.contains(['/', '\\']) {
                out += &format!("{before}\"{value}\"");
            } else {
                out += &before[..start];
            }
            rest = after;
        }
        out + rest
    };
    scanner.split_inclusive('\n').map(line).collect()
}

/// Writes a script that runs m4 without its macros that run commands or write files, and gives its
/// path. flex's skeleton needs none of them.
pub fn restricted_m4(runner: &ToolRunner) -> Checked<std::path::PathBuf> {
    const SCRIPT: &str = "#!/bin/sh\nexec m4 \"$@\" -Um4_syscmd -Um4_esyscmd -Um4_builtin \
        -Um4_debugfile -Um4_mkstemp -Um4_maketemp\n";
    runner.write_script("restricted-m4", SCRIPT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directives_that_name_files_go_and_lines_stay() {
        let grammar = "%output\n= \"/a\"\n%yacc %defines\n%skeleton \"glr.c\" %skeleton \"./b\"\n{ a %header }";
        assert_eq!(
            without_file_names(grammar),
            " \n\n%yacc  \n%skeleton \"glr.c\"  \n{ a % header }"
        );
    }

    #[test]
    fn only_options_that_name_no_file_keep_their_values() {
        let scanner = "%OPTION 8bit outfile = \"/a\" prefix=\"p\"header=\"b\" stack\n\"c\" ;\n";
        assert_eq!(
            scanner_without_file_names(scanner),
            "%OPTION 8bit  prefix=\"p\" stack\n\"c\" ;\n"
        );
    }

    #[test]
    fn only_text_that_m4_could_expand_is_a_danger() {
        let plain = "%define api.prefix {p}\n%%\ns : a[x] %merge <join> { f(y[$x]); } ;";
        assert_eq!(danger_in_skeleton(plain), None);
        for grammar in ["%define a {b4_fatal}", "%merge <]>", "%merge /**/ <]>"] {
            assert!(danger_in_skeleton(grammar).is_some(), "{grammar}");
        }
    }
}
