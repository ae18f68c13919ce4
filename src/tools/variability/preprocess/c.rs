//! The C preprocessor of C23 but for `#embed`, with `#include_next`, the pragmas that act on macros
//! and files, and GNU's variadic forms.

use super::builtins::Builtin;
use super::language::{Directive, FrontEnd, Habits, Include, Macro, Part, Search, Statement, Test};
use super::token::{quoted_length, string_literal, Gap, Kind, Name, Place, Role, Texts, Token};
use crate::diagnostic::Diagnostic;
use crate::source::FileId;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct C;

const OPERATORS: &str = "... <<= >>= -> ++ -- << >> <= >= == != && || *= /= %= += -= &= ^= |= ##";

const HABITS: Habits = Habits {
    predefined: "#define __STDC__ 1\n#define __STDC_HOSTED__ 1\n#define __STDC_VERSION__ 201112L\n#undef __cplusplus\n\
        #define __DATE__ \"Jan  1 1970\"\n#define __TIME__ \"00:00:00\"\n#define _Pragma(text)\n\
        #define __TIMESTAMP__ \"Thu Jan  1 00:00:00 1970\"\n",
    builtins: &[
        ("__LINE__", Builtin::Line),
        ("__FILE__", Builtin::File),
        ("__FILE_NAME__", Builtin::FileName),
        ("__BASE_FILE__", Builtin::BaseFile),
        ("__COUNTER__", Builtin::Counter),
    ],
    has_sigil: false,
    infix: &[
        &[("||", "||")],
        &[("&&", "&&")],
        &[("|", "|")],
        &[("^", "^")],
        &[("&", "&")],
        &[("==", "=="), ("!=", "!=")],
        &[("<", "<"), ("<=", "<="), (">", ">"), (">=", ">=")],
        &[("<<", "<<"), (">>", ">>")],
        &[("+", "+"), ("-", "-")],
        &[("*", "*"), ("/", "/"), ("%", "%")],
    ],
    prefix: &[("!", "!"), ("-", "-"), ("+", "+"), ("~", "~")],
    has_booleans: false,
};

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

fn first_token(rest: &str) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    let word = bytes.iter().take_while(|&&byte| is_word_byte(byte)).count();
    let prefix = if matches!(&rest[..word], "L" | "u" | "U" | "u8") {
        word
    } else {
        0
    };
    if let Some(length) = rest[prefix..]
        .starts_with(['"', '\''])
        .then(|| quoted_length(&rest[prefix..], false))
        .flatten()
    {
        return (Kind::Quoted, prefix + length);
    }
    if let [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] = bytes {
        let mut length = 1;
        loop {
            length += match bytes[length - 1..] {
                [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] | [_, b'.', ..] => 1,
                [_, next, ..] if is_word_byte(next) => 1,
                // C23 separates digits so.
                [_, b'\'', next, ..] if next.is_ascii_alphanumeric() => 2,
                _ => return (Kind::Number, length),
            };
        }
    }
    match bytes {
        _ if word > 0 => (Kind::Word, word),
        [_, b'.' | b'<' | b'>' | b'+' | b'-' | b'=' | b'&' | b'|' | b'#', ..] => (
            Kind::Punctuation,
            OPERATORS
                .split(' ')
                .find(|operator| rest.starts_with(operator))
                .map_or(1, str::len),
        ),
        _ => (Kind::Punctuation, 1),
    }
}

impl FrontEnd for C {
    fn habits(&self) -> &'static Habits {
        &HABITS
    }

    fn tokens(
        &self,
        text: &str,
        file: FileId,
        texts: &mut Texts,
    ) -> Result<Vec<Token>, Diagnostic> {
        // A backslash at the end of a line joins it to the next, even inside a token.
        let joints: Vec<usize> = text
            .match_indices("\\\n")
            .enumerate()
            .map(|(number, (at, _))| at - 2 * number)
            .collect();
        let joined = text.replace("\\\n", "");
        let place = |start: usize, end: usize| Place {
            file,
            start: (start + 2 * joints.partition_point(|&joint| joint <= start)) as u32,
            end: (end + 2 * joints.partition_point(|&joint| joint < end)) as u32,
        };
        let mut tokens = Vec::new();
        let mut at = 0;
        let mut gap = Gap::Line;
        while at < joined.len() {
            let rest = &joined[at..];
            let (length, blank) = match rest.as_bytes() {
                [b'\n', ..] => (1, Gap::Line),
                [b' ' | b'\t' | b'\r' | 0x0B | 0x0C, ..] => (1, Gap::Space),
                [b'/', b'/', ..] => (rest.find('\n').unwrap_or(rest.len()), Gap::Space),
                [b'/', b'*', ..] => {
                    let unclosed = || {
                        Diagnostic::error("unclosed comment")
                            .label(place(at, at + 2).span(), "opened here")
                    };
                    (rest[2..].find("*/").ok_or_else(unclosed)? + 4, Gap::Space)
                }
                _ => {
                    let (kind, length) = first_token(rest);
                    let role = match &rest[..length] {
                        "(" => Role::Parenthesis,
                        ")" => Role::Closes,
                        "," => Role::Separates,
                        _ => Role::Plain,
                    };
                    tokens.push(Token::new(
                        texts.name(&rest[..length]),
                        kind,
                        role,
                        gap,
                        place(at, at + length),
                    ));
                    gap = Gap::None;
                    (length, Gap::None)
                }
            };
            at += length;
            gap = gap.max(blank);
        }
        Ok(tokens)
    }

    fn statements(&self, tokens: &[Token], texts: &mut Texts) -> Vec<Statement> {
        let hash = texts.name("#");
        let mut statements = Vec::<Statement>::new();
        let mut start = 0;
        for line in tokens.chunk_by(|_, next| next.gap != Gap::Line) {
            let range = start..start + line.len();
            let place = Place {
                end: line[line.len() - 1].place.end,
                ..line[0].place
            };
            start = range.end;
            match statements.last_mut().map(|last| &mut last.directive) {
                _ if line[0].name == hash => statements.extend(
                    directive(line, range.start, texts)
                        .map(|directive| Statement { place, directive }),
                ),
                Some(Directive::Text(text)) if text.end == range.start => text.end = range.end,
                _ => statements.push(Statement {
                    place,
                    directive: Directive::Text(range),
                }),
            }
        }
        statements
    }

    fn definition(&self, name: &str, value: Option<&str>) -> String {
        format!(
            "#define {name} {} \n",
            value.unwrap_or("1").replace('\n', " ")
        )
    }

    fn stringified(&self, tokens: &[Token], texts: &Texts) -> String {
        string_literal(&spelled(tokens, texts))
    }

    fn candidates(
        &self,
        tokens: &[Token],
        texts: &Texts,
        search: &Search,
    ) -> Option<Vec<(PathBuf, String)>> {
        let written = spelled(tokens, texts);
        let from = *search.open.last()?;
        let is_quoted = written.starts_with('"');
        let name = written
            .strip_prefix(['"', '<'])?
            .split_once(if is_quoted { '"' } else { '>' })?
            .0;
        let own = from
            .parent()
            .map(Path::to_owned)
            .filter(|_| is_quoted && search.kind == Include::Plain);
        let passed = search
            .folders
            .iter()
            .position(|folder| search.kind == Include::Special && folder.join(name) == from);
        let first = passed.map_or(if is_quoted { 0 } else { search.for_quotes }, |at| at + 1);
        let folders = own.into_iter().chain(search.folders[first..].to_vec());
        Some(folders.map(|folder| (folder, name.to_owned())).collect())
    }
}

fn spelled(tokens: &[Token], texts: &Texts) -> String {
    let spell = |(at, token): (usize, &Token)| {
        format!(
            "{}{}",
            if at > 0 && token.gap != Gap::None {
                " "
            } else {
                ""
            },
            texts.of(token)
        )
    };
    tokens.iter().enumerate().map(spell).collect()
}

/// `line` begins with `#`, at position `start` of the file's tokens.
fn directive(line: &[Token], start: usize, texts: &mut Texts) -> Option<Directive> {
    let (keyword, rest) = line[1..].split_first()?;
    let range = start + 2..start + line.len();
    let name = rest
        .first()
        .filter(|word| word.kind == Kind::Word)
        .map(|word| word.name);
    let defined = |wanted: bool| name.map_or(Test::Malformed, |name| Test::Defined(name, wanted));
    let malformed = |what: &str| Directive::Malformed(format!("malformed `#{what}`"));
    Some(match texts.of(keyword) {
        "if" => Directive::If(match denied(rest, texts) {
            Some(name) => Test::Defined(name, false),
            None => Test::Expression(range),
        }),
        "ifdef" => Directive::If(defined(true)),
        "ifndef" => Directive::If(defined(false)),
        "elif" => Directive::Elif(Test::Expression(range)),
        "elifdef" => Directive::Elif(defined(true)),
        "elifndef" => Directive::Elif(defined(false)),
        "else" => Directive::Else,
        "endif" => Directive::Endif,
        "define" => name
            .and_then(|_| definition(rest, texts))
            .map_or_else(|| malformed("define"), Directive::Define),
        "undef" => name.map_or_else(|| malformed("undef"), Directive::Undefine),
        "include" => Directive::Include(Include::Plain, range),
        "include_next" => Directive::Include(Include::Special, range),
        "error" => Directive::Error(format!("#error {}", spelled(rest, texts))),
        "pragma" => pragma(rest, texts)?,
        "line" => Directive::Line(range),
        "warning" | "ident" | "sccs" | "assert" | "unassert" => return None,
        _ if keyword.kind == Kind::Number => Directive::Line(start + 1..range.end),
        other => Directive::Malformed(format!("unknown directive `#{other}`")),
    })
}

fn pragma(tokens: &[Token], texts: &mut Texts) -> Option<Directive> {
    let words: Vec<&str> = tokens.iter().map(|token| texts.of(token)).collect();
    let (directive, name): (fn(Name) -> Directive, &str) = match words[..] {
        ["once", ..] => return Some(Directive::Once),
        ["GCC", "error", text] => {
            return Some(Directive::Error(format!("#pragma GCC error {text}")))
        }
        ["push_macro", "(", name, ")"] => (Directive::Push, name),
        ["pop_macro", "(", name, ")"] => (Directive::Pop, name),
        _ => return None,
    };
    let name = name.trim_matches('"').to_owned();
    Some(directive(texts.name(&name)))
}

/// The name in `!defined NAME` or `!defined(NAME)`, which many guards have for `#ifndef`.
fn denied(tokens: &[Token], texts: &Texts) -> Option<Name> {
    let words: Vec<&str> = tokens.iter().take(6).map(|token| texts.of(token)).collect();
    let name = match words[..] {
        ["!", "defined", _] => tokens[2],
        ["!", "defined", "(", _, ")"] => tokens[3],
        _ => return None,
    };
    (name.kind == Kind::Word).then_some(name.name)
}

fn definition(tokens: &[Token], texts: &mut Texts) -> Option<Rc<Macro>> {
    let (name, mut rest) = tokens.split_first()?;
    let mut parameters = None;
    let mut is_variadic = false;
    if rest
        .first()
        .is_some_and(|next| next.role == Role::Parenthesis && next.gap == Gap::None)
    {
        let close = rest.iter().position(|token| token.role == Role::Closes)?;
        let mut names = Vec::new();
        for parameter in rest[1..close]
            .split(|token| token.role == Role::Separates)
            .filter(|_| close > 1)
        {
            if is_variadic {
                return None;
            }
            is_variadic = texts.of(parameter.last()?) == "...";
            names.push(
                match &parameter[..parameter.len() - usize::from(is_variadic)] {
                    [] => texts.name("__VA_ARGS__"),
                    [word] if word.kind == Kind::Word => word.name,
                    _ => return None,
                },
            );
        }
        parameters = Some(names);
        rest = &rest[close + 1..];
    }
    let body = body(rest, parameters.as_deref(), is_variadic, texts)?;
    Some(Rc::new(Macro {
        name: name.name,
        place: name.place,
        arity: parameters.map(|names| names.len()),
        is_variadic,
        body,
    }))
}

fn body(
    mut rest: &[Token],
    parameters: Option<&[Name]>,
    allows_option: bool,
    texts: &Texts,
) -> Option<Vec<Part>> {
    let number = |token: &Token| parameters?.iter().position(|&name| name == token.name);
    let mut parts = Vec::new();
    while let Some((token, after)) = rest.split_first() {
        rest = after;
        parts.push(match (texts.of(token), number(token)) {
            (_, Some(number)) => Part::Argument(number, *token),
            ("##", _) => (!parts.is_empty() && !after.is_empty()).then_some(Part::Paste)?,
            ("#", _) if parameters.is_some() => {
                rest = after.get(1..)?;
                Part::Stringified(number(&after[0])?, *token)
            }
            ("__VA_OPT__", _) if allows_option => {
                let mut depth = 0;
                let close = after.iter().position(|token| {
                    depth += token.role.nesting();
                    depth <= 0
                })?;
                rest = &after[close + 1..];
                Part::IfVariadic(body(after.get(1..close)?, parameters, false, texts)?)
            }
            _ => Part::Token(*token),
        });
    }
    Some(parts)
}
