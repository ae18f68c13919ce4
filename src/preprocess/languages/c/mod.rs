//! The C preprocessor of C23, with `#include_next`, `#import`, the pragmas that act on macros and
//! files, and GNU's variadic forms.

pub mod constants;
mod dialect;
mod lexer;

use crate::diagnostic::Diagnostic;
use crate::preprocess::expansion::builtins::Builtin;
use crate::preprocess::languages::{
    Candidate, Directive, FrontEnd, Include, LanguageOptions, Macro, Part, Pragma, Search,
    Statement, Test,
};
use crate::preprocess::token::{Gap, Kind, Name, Place, Role, Texts, Token};
use crate::source::FileId;
pub use dialect::Dialect;
use std::rc::Rc;

pub struct C;

const OPTIONS: LanguageOptions = LanguageOptions {
    predefined: "#define __STDC__ 1\n#define __STDC_HOSTED__ 1\n#define __STDC_VERSION__ 201112L\n#undef __cplusplus\n\
        #define __STDC_EMBED_NOT_FOUND__ 0\n#define __STDC_EMBED_FOUND__ 1\n#define __STDC_EMBED_EMPTY__ 2\n",
    builtins: &[
        ("__LINE__", Builtin::Line),
        ("__FILE__", Builtin::File),
        ("__FILE_NAME__", Builtin::FileName),
        ("__BASE_FILE__", Builtin::BaseFile),
        ("__INCLUDE_LEVEL__", Builtin::IncludeLevel),
        ("__COUNTER__", Builtin::Counter),
        ("__DATE__", Builtin::Date),
        ("__TIME__", Builtin::Time),
        ("__TIMESTAMP__", Builtin::Timestamp),
        ("_Pragma", Builtin::Pragma),
    ],
    operators: &["__has_include", "__has_include_next", "__has_embed"],
    release: None,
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

impl FrontEnd for C {
    fn options(&self) -> &'static LanguageOptions {
        &OPTIONS
    }

    fn tokens(
        &self,
        text: &str,
        file: FileId,
        texts: &mut Texts,
        dialect: &Dialect,
    ) -> Result<Vec<Token>, Diagnostic> {
        lexer::tokens(text, file, texts, dialect)
    }

    fn statements(&self, tokens: &[Token], texts: &mut Texts, dialect: &Dialect) -> Vec<Statement> {
        let hashes = ["#", "%:"].map(|hash| texts.name(hash));
        let mut statements = Vec::<Statement>::new();
        let mut start = 0;
        for line in tokens.chunk_by(|_, next| next.gap != Gap::Line) {
            let range = start..start + line.len();
            let place = Place {
                end: line[line.len() - 1].place.end,
                ..line[0].place
            };
            start = range.end;
            let is_comment = |pair: &[Token]| {
                !pair[1].is_spaced && pair.iter().all(|each| texts.of(each) == "/")
            };
            if !dialect.line_comments
                && !hashes.contains(&line[0].name)
                && line.windows(2).any(is_comment)
            {
                let directive = Directive::Malformed("C90 has no comments with `//`".to_owned());
                statements.push(Statement { place, directive });
            }
            match statements.last_mut().map(|last| &mut last.directive) {
                _ if hashes.contains(&line[0].name) => statements.extend(
                    directive(line, range.start, texts, dialect)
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
        // The comment keeps a final backslash from joining the next line.
        let value = value.unwrap_or("1").replace('\n', " ");
        format!("#define {name} {value} /**/\n")
    }

    fn stringified(&self, tokens: &[Token], texts: &Texts) -> String {
        let mut text = String::new();
        // Whether the padding since the last token asks for a space, if it has decided that.
        let mut padding = None;
        for token in tokens {
            padding = padding.or(token.leading_space);
            if token.kind == Kind::End {
                padding = padding.filter(|&is_spaced| is_spaced);
            }
            if token.is_padding() {
                continue;
            }
            if padding.take().unwrap_or(token.is_spaced) && !text.is_empty() {
                text.push(' ');
            }
            for character in texts.of(token).chars() {
                match character {
                    '\\' | '"' if token.kind == Kind::Quoted => text.extend(['\\', character]),
                    '\n' => text += "\\n",
                    _ => text.push(character),
                }
            }
        }
        // A last backslash would escape the closing quote.
        if (text.len() - text.trim_end_matches('\\').len()) % 2 == 1 {
            text.pop();
        }
        format!("\"{text}\"")
    }

    fn candidates(
        &self,
        tokens: &[Token],
        texts: &Texts,
        search: &Search,
    ) -> Option<Vec<Candidate>> {
        let written = spelled(tokens, texts);
        let is_quoted = written.starts_with('"');
        let name = written.strip_prefix(['"', '<'])?;
        let name = name.split_once(if is_quoted { '"' } else { '>' })?.0;
        let next = search
            .next_folder
            .filter(|_| search.kind == Include::Special);
        let own = search
            .open
            .last()?
            .parent()
            .filter(|_| is_quoted && next.is_none());
        let first = next.unwrap_or(if is_quoted { 0 } else { search.for_quotes });
        let listed = search.folders.iter().enumerate().skip(first);
        let listed = listed.map(|(at, folder)| (folder.as_path(), at + 1));
        let candidate = |(folder, next): (&std::path::Path, usize)| Candidate {
            folder: folder.to_owned(),
            name: name.to_owned(),
            next_folder: Some(next),
        };
        let mut all: Vec<Candidate> = own
            .map(|own| (own, 0))
            .into_iter()
            .chain(listed)
            .map(candidate)
            .collect();
        if std::path::Path::new(name).is_absolute() {
            all = vec![Candidate::new(Default::default(), name)];
        }
        Some(all)
    }
}

fn spelled(tokens: &[Token], texts: &Texts) -> String {
    let spell = |(at, token): (usize, &Token)| {
        format!(
            "{}{}",
            if at > 0 && token.is_spaced { " " } else { "" },
            texts.of(token)
        )
    };
    tokens.iter().enumerate().map(spell).collect()
}

/// `line` begins with `#`, at position `start` of the file's tokens.
fn directive(
    line: &[Token],
    start: usize,
    texts: &mut Texts,
    dialect: &Dialect,
) -> Option<Directive> {
    let (keyword, rest) = line[1..].split_first()?;
    let range = start + 2..start + line.len();
    let name = rest
        .first()
        .filter(|word| word.kind == Kind::Word)
        .map(|word| texts.canonical(word.name));
    let is_reserved = |name: &Name| &texts[*name] == "defined";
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
        "elifdef" if dialect.elifdef => Directive::Elif(defined(true)),
        "elifndef" if dialect.elifdef => Directive::Elif(defined(false)),
        "else" => Directive::Else,
        "endif" => Directive::Endif,
        "define" => name
            .filter(|name| !is_reserved(name))
            .and_then(|_| definition(rest, texts))
            .map_or_else(|| malformed("define"), Directive::Define),
        "undef" => name
            .filter(|name| !is_reserved(name))
            .map_or_else(|| malformed("undef"), Directive::Undefine),
        "include" => Directive::Include(Include::Plain, range),
        "include_next" => Directive::Include(Include::Special, range),
        "import" => Directive::Include(Include::Once, range),
        "embed" => Directive::Embed(range),
        "error" => Directive::Error(format!("#error {}", spelled(rest, texts))),
        "pragma" => Directive::Pragma(pragma(rest, texts)?),
        "line" => Directive::Line(range),
        "warning" | "ident" | "sccs" => return None,
        "assert" => Directive::Assert(true, range),
        "unassert" => Directive::Assert(false, range),
        _ if keyword.kind == Kind::Number => Directive::Line(start + 1..range.end),
        other => Directive::Malformed(format!("unknown directive `#{other}`")),
    })
}

/// `None` for a pragma that changes no token.
pub fn pragma(tokens: &[Token], texts: &mut Texts) -> Option<Pragma> {
    let words: Vec<&str> = tokens.iter().map(|token| texts.of(token)).collect();
    let (pragma, name): (fn(Name) -> Pragma, &str) = match words[..] {
        ["once", ..] => return Some(Pragma::Once),
        ["GCC", "error", text, ..] => {
            return Some(Pragma::Error(format!("#pragma GCC error {text}")))
        }
        ["GCC" | "clang", "poison", ..] => {
            return Some(Pragma::Poison(
                tokens[2..].iter().map(|word| word.name).collect(),
            ))
        }
        ["GCC", "target" | "optimize", ..] => return Some(Pragma::Options(spelled(tokens, texts))),
        ["GCC", "pop_options" | "reset_options", ..] => return Some(Pragma::EndOptions),
        ["push_macro", "(", name, ")", ..] => (Pragma::Push, name),
        ["pop_macro", "(", name, ")", ..] => (Pragma::Pop, name),
        _ => return None,
    };
    let name = constants::with_characters(name.split('"').nth(1)?);
    Some(pragma(texts.name(&name)))
}

/// The name in `!defined NAME` or `!defined(NAME)`, which many guards have for `#ifndef`.
fn denied(tokens: &[Token], texts: &Texts) -> Option<Name> {
    let words: Vec<&str> = tokens.iter().take(6).map(|token| texts.of(token)).collect();
    let name = match words[..] {
        ["!", "defined", _] => tokens[2],
        ["!", "defined", "(", _, ")"] => tokens[3],
        _ => return None,
    };
    (name.kind == Kind::Word).then(|| texts.canonical(name.name))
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
            let name = match &parameter[..parameter.len() - usize::from(is_variadic)] {
                [] => texts.name("__VA_ARGS__"),
                [word] if word.kind == Kind::Word => texts.canonical(word.name),
                _ => return None,
            };
            if names.contains(&name) {
                return None;
            }
            names.push(name);
        }
        parameters = Some(names);
        rest = &rest[close + 1..];
    }
    let mut body = body(rest, parameters.as_deref(), is_variadic, texts)?;
    if let Some(Part::Token(first)) = body.first_mut() {
        first.is_spaced = false;
    }
    Some(Rc::new(Macro {
        name: texts.canonical(name.name),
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
    let number = |token: &Token| {
        let own = texts.canonical(token.name);
        parameters?.iter().position(|&name| name == own)
    };
    let mut parts = Vec::new();
    let mut sign = None;
    while let Some((token, after)) = rest.split_first() {
        rest = after;
        let part = match (texts.of(token), number(token)) {
            (_, Some(number)) => Part::Argument(number, *token),
            ("##" | "%:%:", _) if parts.is_empty() || after.is_empty() => return None,
            ("##" | "%:%:", _) => Part::Paste,
            ("#" | "%:", _) if parameters.is_some() && sign.is_none() => {
                sign = Some(*token);
                continue;
            }
            ("__VA_OPT__", _) if allows_option => {
                let mut depth = 0;
                let close = after.iter().position(|token| {
                    depth += token.role.nesting();
                    depth <= 0
                })?;
                let inside = after.get(1..close)?;
                if inside.iter().any(|each| each.name == token.name) {
                    return None;
                }
                rest = &after[close + 1..];
                Part::IfVariadic(body(inside, parameters, false, texts)?, *token)
            }
            _ => Part::Token(*token),
        };
        parts.push(match (sign.take(), part) {
            (None, part) => part,
            (Some(sign), part @ (Part::Argument(..) | Part::IfVariadic(..))) => {
                Part::Stringified(part.into(), sign)
            }
            (Some(_), _) => return None,
        });
    }
    sign.is_none().then_some(parts)
}
