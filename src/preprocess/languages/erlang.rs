//! Erlang's preprocessor, as `epp` of OTP 25.

use crate::diagnostic::Diagnostic;
use crate::preprocess::conditions::Range;
use crate::preprocess::expansion::builtins::Builtin;
use crate::preprocess::languages::c::Dialect;
use crate::preprocess::languages::{
    Candidate, Directive, FrontEnd, Include, LanguageOptions, Macro, Part, Search, Statement, Test,
};
use crate::preprocess::token::{
    quoted_length, string_literal, Gap, Kind, Name, Place, Role, Texts, Token,
};
use crate::source::FileId;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use yard_runtime::input::words::unquote;

pub struct Erlang;

const OPERATORS: [&str; 18] = [
    "...", "=:=", "=/=", "..", "<<", ">>", "<-", "<=", ">=", "->", "--", "++", "=<", "=>", "==",
    "/=", "||", ":=",
];

const OPTIONS: LanguageOptions = LanguageOptions {
    predefined: "-define(MACHINE, 'BEAM'). -define(BEAM, true).\n\
        -undef(MODULE). -undef(MODULE_STRING). -undef(FUNCTION_NAME). -undef(FUNCTION_ARITY).\n",
    builtins: &[("LINE", Builtin::Line), ("FILE", Builtin::File)],
    operators: &["FEATURE_AVAILABLE", "FEATURE_ENABLED"],
    // The macro came with release 21, as `-if` did.
    release: Some((
        "OTP_RELEASE",
        Range {
            start: 21,
            end: 1 << 32,
            built_in: Some(25),
        },
    )),
    has_sigil: true,
    infix: &[
        &[("orelse", "||")],
        &[("andalso", "&&")],
        &[
            ("==", "=="),
            ("=:=", "=="),
            ("/=", "!="),
            ("=/=", "!="),
            ("<", "<"),
            ("=<", "<="),
            (">", ">"),
            (">=", ">="),
        ],
        &[
            ("+", "+"),
            ("-", "-"),
            ("bor", "|"),
            ("bxor", "^"),
            ("bsl", "<<"),
            ("bsr", ">>"),
            ("or", "or"),
            ("xor", "xor"),
        ],
        &[
            ("*", "*"),
            ("div", "/"),
            ("rem", "%"),
            ("band", "&"),
            ("and", "and"),
        ],
    ],
    prefix: &[("not", "!"), ("-", "-"), ("+", "+"), ("bnot", "~")],
    has_booleans: true,
};

fn run(bytes: &[u8], from: usize, keeps: impl Fn(u8) -> bool) -> usize {
    from + bytes[from..]
        .iter()
        .take_while(|&&byte| keeps(byte))
        .count()
}

fn number_length(bytes: &[u8]) -> usize {
    let digits = |from: usize| run(bytes, from, |byte| byte.is_ascii_digit() || byte == b'_');
    let whole = digits(0);
    match bytes[whole..] {
        [b'#', next, ..] if next.is_ascii_alphanumeric() => run(bytes, whole + 1, |byte| {
            byte.is_ascii_alphanumeric() || byte == b'_'
        }),
        [b'.', b'0'..=b'9', ..] => match (digits(whole + 1), &bytes[digits(whole + 1)..]) {
            (end, [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..]) => {
                digits(end + 2)
            }
            (end, _) => end,
        },
        _ => whole,
    }
}

/// `$a`, `$\n`, `$\x{41}`, `$\101` or `$\^A`.
fn character_length(rest: &str) -> usize {
    let characters = |count: usize| {
        rest.char_indices()
            .nth(count)
            .map_or(rest.len(), |each| each.0)
    };
    match rest.as_bytes() {
        [_, b'\\', b'x', b'{', ..] => (run(rest.as_bytes(), 4, |byte| {
            byte.is_ascii_hexdigit() || byte == b'}'
        }))
        .min(rest.find('}').map_or(4, |at| at + 1)),
        [_, b'\\', b'x', ..] => run(rest.as_bytes(), 3, |byte| byte.is_ascii_hexdigit()).min(5),
        [_, b'\\', b'0'..=b'7', ..] => {
            run(rest.as_bytes(), 2, |byte| (b'0'..=b'7').contains(&byte)).min(5)
        }
        [_, b'\\', b'^', ..] => characters(4),
        [_, b'\\', ..] => characters(3),
        _ => characters(2),
    }
}

fn first_token(rest: &str) -> Option<(Kind, usize)> {
    let bytes = rest.as_bytes();
    let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii();
    Some(match bytes {
        [b'0'..=b'9', ..] => (Kind::Number, number_length(bytes)),
        [first, ..] if is_letter(*first) => (
            Kind::Word,
            run(bytes, 0, |byte| is_letter(byte) || byte == b'@'),
        ),
        [b'"', ..] => (Kind::Quoted, quoted_length(rest, true)?),
        [b'\'', ..] => (Kind::Word, quoted_length(rest, true)?),
        [b'$', ..] => (Kind::Quoted, character_length(rest)),
        [b'?', b'=', ..] | [b':', b':', ..] => (Kind::Punctuation, 2),
        [b'?', ..] => (Kind::Sigil, 1),
        [b'(' | b')' | b',' | b'{' | b'}' | b'[' | b']' | b';', ..] => (Kind::Punctuation, 1),
        _ => (
            Kind::Punctuation,
            OPERATORS
                .iter()
                .find(|operator| rest.starts_with(**operator))
                .map_or(1, |operator| operator.len()),
        ),
    })
}

impl FrontEnd for Erlang {
    fn options(&self) -> &'static LanguageOptions {
        &OPTIONS
    }

    fn tokens(
        &self,
        text: &str,
        file: FileId,
        texts: &mut Texts,
        _: &Dialect,
    ) -> Result<Vec<Token>, Diagnostic> {
        let mut tokens = Vec::<Token>::new();
        let mut at = 0;
        let mut gap = Gap::Line;
        let fun = texts.name("fun");
        while let Some(&first) = text.as_bytes().get(at) {
            let rest = &text[at..];
            if first <= b' ' || first == b'%' {
                at += if first == b'%' {
                    rest.find('\n').unwrap_or(rest.len())
                } else {
                    1
                };
                gap = gap.max(if first == b'\n' {
                    Gap::Line
                } else {
                    Gap::Space
                });
                continue;
            }
            let place = |length: usize| Place {
                file,
                start: at as u32,
                end: (at + length) as u32,
            };
            let (kind, length) = first_token(rest).ok_or_else(|| {
                Diagnostic::error("unclosed quotes").label(place(1).span(), "opened here")
            })?;
            let role = match &rest[..length] {
                "(" => Role::Parenthesis,
                "[" | "{" | "<<" | "begin" | "case" | "if" | "receive" | "try" => Role::Opens,
                ")" | "]" | "}" | ">>" | "end" => Role::Closes,
                "," => Role::Separates,
                _ => Role::Plain,
            };
            // Only a `fun` with clauses has an `end`.
            match &mut tokens[..] {
                [.., opener] if role == Role::Parenthesis && opener.name == fun => {
                    opener.role = Role::Opens
                }
                [.., opener, name]
                    if role == Role::Parenthesis
                        && opener.name == fun
                        && name.kind == Kind::Word =>
                {
                    opener.role = Role::Opens
                }
                _ => {}
            }
            tokens.push(Token::new(
                texts.name(&rest[..length]),
                kind,
                role,
                gap,
                place(length),
            ));
            at += length;
            gap = Gap::None;
        }
        Ok(tokens)
    }

    fn statements(&self, tokens: &[Token], texts: &mut Texts, _: &Dialect) -> Vec<Statement> {
        let dot = texts.name(".");
        let mut statements = Vec::new();
        let mut start = 0;
        for form in tokens.chunk_by(|last, next| last.name != dot || next.gap == Gap::None) {
            let place = Place {
                end: form[form.len() - 1].place.end,
                ..form[0].place
            };
            let directives = match directive(form, start, texts) {
                Some(directive) => vec![directive],
                None => implied(form, texts)
                    .into_iter()
                    .map(Directive::Set)
                    .chain(file_attribute(form, start, texts))
                    .chain([Directive::Text(start..start + form.len())])
                    .collect(),
            };
            statements.extend(
                directives
                    .into_iter()
                    .map(|directive| Statement { place, directive }),
            );
            start += form.len();
        }
        statements.retain(
            |statement| !matches!(&statement.directive, Directive::Text(range) if range.is_empty()),
        );
        statements
    }

    fn definition(&self, name: &str, value: Option<&str>) -> String {
        format!("-define({name}, {}).\n", value.unwrap_or("true"))
    }

    fn macro_name(&self, word: &Token, texts: &mut Texts) -> Name {
        match texts
            .of(word)
            .strip_prefix('\'')
            .and_then(|rest| rest.strip_suffix('\''))
            .map(str::to_owned)
        {
            Some(bare) => texts.name(&bare),
            None => word.name,
        }
    }

    fn stringified(&self, tokens: &[Token], texts: &Texts) -> String {
        string_literal(
            &tokens
                .iter()
                .map(|token| texts.of(token))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    fn candidates(
        &self,
        tokens: &[Token],
        texts: &Texts,
        search: &Search,
    ) -> Option<Vec<Candidate>> {
        let string = |token: &Token| {
            texts
                .of(token)
                .starts_with('"')
                .then(|| unquote(texts.of(token)))?
        };
        let name: String = tokens.iter().map(string).collect::<Option<_>>()?;
        let name = with_variable(name);
        let near = search
            .open
            .iter()
            .rev()
            .filter_map(|file| file.parent().map(Path::to_owned));
        let mut candidates: Vec<_> = near
            .chain(search.folders.iter().cloned())
            .map(|folder| Candidate::new(folder, &name))
            .collect();
        if let Some((application, rest)) = name
            .split_once('/')
            .filter(|_| search.kind == Include::Special)
        {
            candidates.extend(
                applications(application, search)
                    .into_iter()
                    .map(|folder| Candidate::new(folder, rest)),
            );
        }
        Some(candidates)
    }
}

/// A path in which a first part `$NAME` is that variable of the environment, if it is set.
fn with_variable(path: String) -> String {
    let (first, rest) = path.split_at(path.find('/').unwrap_or(path.len()));
    let value = first
        .strip_prefix('$')
        .and_then(|name| std::env::var(name).ok());
    value.map(|value| value + rest).unwrap_or(path)
}

/// `-file("NAME", LINE).` stays in the text, and also changes `?FILE` and `?LINE`.
fn file_attribute(form: &[Token], start: usize, texts: &Texts) -> Option<Directive> {
    let is_it = form.len() == 8 && texts.of(&form[0]) == "-" && texts.of(&form[1]) == "file";
    is_it.then_some(Directive::File(start + 3..start + 6))
}

/// The value of an integer, in any base.
pub fn integer(text: &str) -> Option<i128> {
    let text = text.replace('_', "");
    let (radix, digits) = text.split_once('#').unwrap_or(("10", &text));
    let radix = radix
        .parse()
        .ok()
        .filter(|radix| (2..=36).contains(radix))?;
    u64::from_str_radix(digits, radix).ok().map(i128::from)
}

/// The folders `name` or `name-VERSION` in the `-I` folders, in `ERL_LIBS`, and beside the main
/// file's own application.
fn applications(name: &str, search: &Search) -> Vec<PathBuf> {
    let main = search
        .open
        .first()
        .and_then(|main| main.canonicalize().ok())
        .unwrap_or_default();
    let beside = main
        .ancestors()
        .find(|folder| folder.ends_with("src"))
        .and_then(|source| source.parent()?.parent());
    let listed = std::env::var_os("ERL_LIBS")
        .map_or(Vec::new(), |list| std::env::split_paths(&list).collect());
    let is_it = |folder: &PathBuf| {
        let rest = folder
            .file_name()
            .and_then(|own| own.to_str()?.strip_prefix(name));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    };
    let of_library = |library: PathBuf| {
        let mut found: Vec<PathBuf> = std::fs::read_dir(library)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .filter(is_it)
            .collect();
        found.sort_by(|a, b| b.cmp(a));
        found
    };
    search
        .folders
        .iter()
        .cloned()
        .chain(listed)
        .chain(beside.map(Path::to_owned))
        .flat_map(of_library)
        .collect()
}

/// The macros that a form defines by being there: the module's name, or the function's name and
/// arity.
fn implied(form: &[Token], texts: &mut Texts) -> Vec<Rc<Macro>> {
    let values = match form {
        [minus, keyword, _, name, _, _]
            if texts.of(minus) == "-" && texts.of(keyword) == "module" =>
        {
            let text = texts.of(name);
            [
                ("MODULE", text.to_owned(), Kind::Word),
                (
                    "MODULE_STRING",
                    string_literal(text.trim_matches('\'')),
                    Kind::Quoted,
                ),
            ]
        }
        [name, open, rest @ ..] if name.kind == Kind::Word && open.role == Role::Parenthesis => {
            let mut depth = 1;
            let mut commas = 0;
            let length = rest.iter().position(|token| {
                commas += usize::from(depth == 1 && token.role == Role::Separates);
                depth += token.role.nesting();
                depth == 0
            });
            let arity = commas + usize::from(length != Some(0));
            [
                ("FUNCTION_NAME", texts.of(name).to_owned(), Kind::Word),
                ("FUNCTION_ARITY", arity.to_string(), Kind::Number),
            ]
        }
        _ => return Vec::new(),
    };
    let model = if form[0].kind == Kind::Word {
        form[0]
    } else {
        form[3]
    };
    let constant = |(name, text, kind): (&str, String, Kind)| {
        Macro::constant(
            texts.name(name),
            model.place,
            [model.replaced(texts.name(&text), kind)],
        )
    };
    values.map(constant).into()
}

/// `form` is at position `start` of the file's tokens.
fn directive(form: &[Token], start: usize, texts: &mut Texts) -> Option<Directive> {
    let [minus, keyword, rest @ .., dot] = form else {
        return None;
    };
    if texts.of(minus) != "-" || texts.of(dot) != "." {
        return None;
    }
    let inside = match rest {
        [open, inside @ .., close] if open.role == Role::Parenthesis && texts.of(close) == ")" => {
            inside
        }
        _ => &[],
    };
    let whole = start + 2..start + 2 + rest.len();
    let range = start + 3..start + 3 + inside.len();
    let name = if let [word @ Token {
        kind: Kind::Word, ..
    }] = inside
    {
        Some(Erlang.macro_name(word, texts))
    } else {
        None
    };
    let defined = |wanted: bool| name.map_or(Test::Malformed, |name| Test::Defined(name, wanted));
    let malformed = |what: &str| Directive::Malformed(format!("malformed `-{what}`"));
    Some(match texts.of(keyword) {
        "if" => Directive::If(Test::Expression(whole)),
        "ifdef" => Directive::If(defined(true)),
        "ifndef" => Directive::If(defined(false)),
        "elif" => Directive::Elif(Test::Expression(whole)),
        "else" if rest.is_empty() => Directive::Else,
        "endif" if rest.is_empty() => Directive::Endif,
        "define" => {
            definition(inside, texts).map_or_else(|| malformed("define"), Directive::Define)
        }
        "undef" => name.map_or_else(|| malformed("undef"), Directive::Undefine),
        "include" => Directive::Include(Include::Plain, range),
        "include_lib" => Directive::Include(Include::Special, range),
        "error" => Directive::Error(format!(
            "-error({})",
            inside
                .iter()
                .map(|token| texts.of(token))
                .collect::<String>()
        )),
        "warning" => Directive::Text(start..start),
        _ => return None,
    })
}

fn definition(tokens: &[Token], texts: &mut Texts) -> Option<Rc<Macro>> {
    let (word, mut rest) = tokens
        .split_first()
        .filter(|(word, _)| word.kind == Kind::Word)?;
    let mut parameters: Option<Vec<Name>> = None;
    if rest.first()?.role == Role::Parenthesis {
        let close = rest.iter().position(|token| token.role == Role::Closes)?;
        let parameter = |tokens: &[Token]| {
            if let [word @ Token {
                kind: Kind::Word, ..
            }] = tokens
            {
                Some(word.name)
            } else {
                None
            }
        };
        parameters = Some(
            rest[1..close]
                .split(|token| token.role == Role::Separates)
                .filter(|_| close > 1)
                .map(parameter)
                .collect::<Option<_>>()?,
        );
        rest = &rest[close + 1..];
    }
    rest = rest
        .split_first()
        .filter(|(comma, _)| comma.role == Role::Separates)?
        .1;
    let number = |token: &Token| {
        parameters
            .as_ref()?
            .iter()
            .position(|&name| name == token.name)
    };
    let mut body = Vec::new();
    while let Some(first) = rest.first() {
        let stringified = rest
            .get(2)
            .and_then(number)
            .filter(|_| rest[..2].iter().all(|sign| sign.kind == Kind::Sigil));
        rest = &rest[if stringified.is_some() { 3 } else { 1 }..];
        let argument = || number(first).map(|number| Part::Argument(number, *first));
        body.push(
            stringified
                .map(|number| Part::Stringified(Part::Argument(number, *first).into(), *first))
                .or_else(argument)
                .unwrap_or(Part::Token(*first)),
        );
    }
    let arity = parameters.as_ref().map(Vec::len);
    Some(Rc::new(Macro {
        name: Erlang.macro_name(word, texts),
        place: word.place,
        arity,
        is_variadic: false,
        body,
    }))
}
