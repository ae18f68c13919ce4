//! Cuts EBNF and BNF into tokens.

use crate::code::{self, is_word_character};
use crate::read::shared::literal;
use crate::read::shared::mask::first_line;
use std::ops::Range;

/// How a file writes its rules. Standards differ, and do not say which they follow.
#[derive(Clone, Copy, Default)]
pub struct Style {
    /// Names stand in angle brackets, and any other word is a terminal.
    pub has_angles: bool,
    pub has_quotes: bool,
    /// Whether a backslash escapes inside quotes.
    pub has_escapes: bool,
    /// `[a-z]` is a set of characters, and no option.
    pub has_classes: bool,
    /// Whether `[ ]` and `{ }` belong to the notation.
    pub has_brackets: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Name(String),
    Defines,
    Literal(String),
    /// As a class of a regular expression.
    Class(String),
    Prose(String),
    Number(usize),
    Mark(char),
    Ellipsis,
    Comment(String),
    /// `<?TOKENS?>`: the rules after it are the lexer's.
    Tokens,
    Malformed(&'static str),
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub range: Range<usize>,
}

const TOKENS: &str = "<?TOKENS?>";

/// ISO 14977's other spellings, and those of typesetters.
const SPELLINGS: [(&str, char); 7] = [
    ("(/", '['),
    ("/)", ']'),
    ("(:", '{'),
    (":)", '}'),
    ("/", '|'),
    ("!", '|'),
    ("−", '-'),
];

pub fn tokens(text: &str, style: Style) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut at = 0;
    loop {
        let rest = text[at..].trim_start();
        let follows_space = rest.len() < text.len() - at || at == 0;
        at = text.len() - rest.len();
        if rest.is_empty() {
            return tokens;
        }
        let opens_line = || {
            text[..at]
                .chars()
                .rev()
                .take_while(|&c| c != '\n')
                .all(char::is_whitespace)
        };
        if let Some(length) = rule_number(rest).filter(|_| opens_line()) {
            at += length;
            continue;
        }
        let (kind, length) = common(rest, style).unwrap_or_else(|| match style.has_angles {
            true => of_bnf(rest, style),
            false => of_ebnf(rest, style, follows_space),
        });
        tokens.push(Token {
            kind,
            range: at..at + length,
        });
        at += length;
    }
}

/// The length of the `[28a]` before a rule of the W3C.
fn rule_number(rest: &str) -> Option<usize> {
    let after = rest
        .strip_prefix('[')?
        .strip_prefix(|c: char| c.is_ascii_digit())?;
    let after = after
        .trim_start_matches(|c: char| c.is_ascii_alphanumeric())
        .strip_prefix(']')?;
    let name = after.trim_start_matches([' ', '\t', '\u{a0}']);
    let defines = name[word_length(name)..].trim_start().starts_with("::=");
    (defines && word_length(name) > 0).then_some(rest.len() - after.len())
}

/// A hyphen between two letters belongs to the name.
fn word_length(rest: &str) -> usize {
    let ends = |&(at, c): &(usize, char)| {
        !(is_word_character(c)
            || c == '-' && at > 0 && rest[at + 1..].starts_with(is_word_character))
    };
    rest.char_indices()
        .find(ends)
        .map_or(rest.len(), |(at, _)| at)
}

fn comment(rest: &str, length: Option<usize>) -> (Kind, usize) {
    match length {
        Some(length) => {
            let inside = rest[2..length - 2].trim_matches('*').trim();
            (
                if inside == TOKENS {
                    Kind::Tokens
                } else {
                    Kind::Comment(inside.to_owned())
                },
                length,
            )
        }
        None => (Kind::Malformed("unclosed comment"), rest.len()),
    }
}

fn common(rest: &str, style: Style) -> Option<(Kind, usize)> {
    let first = rest.chars().next()?;
    let is_bare = style.has_angles && !style.has_quotes;
    let closed = |end: &str| rest[2..].find(end).map(|at| at + 4);
    Some(match first {
        '<' if rest.starts_with(TOKENS) => (Kind::Tokens, TOKENS.len()),
        ':' if rest.starts_with("::=") => (Kind::Defines, 3),
        '/' if rest.starts_with("/*") && (!is_bare || closed("*/").is_some()) => {
            comment(rest, closed("*/"))
        }
        '(' if rest.starts_with("(*") && !is_bare => {
            comment(rest, code::nested_comment(rest, "(*", "*)", |_| None))
        }
        '/' if rest.starts_with("//") && !is_bare => {
            let line = first_line(rest);
            (Kind::Comment(line[2..].trim().to_owned()), line.len())
        }
        '"' | '\'' | '`' | '“' | '‘' if style.has_quotes => quoted(rest, first, style),
        '…' => (Kind::Ellipsis, first.len_utf8()),
        '.' if rest.starts_with("...") => (Kind::Ellipsis, 3),
        'ε' if word_length(rest) == first.len_utf8() => {
            (Kind::Literal(String::new()), first.len_utf8())
        }
        '|' => (Kind::Mark('|'), 1),
        _ => return None,
    })
}

fn quoted(rest: &str, quote: char, style: Style) -> (Kind, usize) {
    // Wirth doubles a quote inside quotes.
    if rest.starts_with("\"\"\"\"") {
        return (Kind::Literal("\"".to_owned()), 4);
    }
    let unclosed = || (Kind::Malformed("unclosed literal"), first_line(rest).len());
    if style.has_escapes && matches!(quote, '"' | '\'') {
        let Some(length) = crate::read::shared::mask::on_one_line(rest) else {
            return unclosed();
        };
        let text = yard_runtime::input::words::unquote(&rest[..length]);
        return (
            text.map_or(
                Kind::Malformed("unknown escape in a literal"),
                Kind::Literal,
            ),
            length,
        );
    }
    let closer = match quote {
        '“' => '”',
        '‘' => '’',
        same => same,
    };
    let inside = &rest[quote.len_utf8()..];
    match inside
        .find([closer, '\n'])
        .filter(|&end| inside[end..].starts_with(closer))
    {
        Some(end) => (
            Kind::Literal(inside[..end].to_owned()),
            quote.len_utf8() + end + closer.len_utf8(),
        ),
        None => unclosed(),
    }
}

/// The name in angle brackets that opens `rest`, and its whole length.
fn angled(rest: &str) -> Option<(String, usize)> {
    let inside = rest
        .strip_prefix(['<', '⟨'])
        .filter(|inside| inside.starts_with(char::is_alphanumeric))?;
    let (end, closer) = inside
        .char_indices()
        .take(200)
        .find(|(_, c)| "<>⟩|".contains(*c))?;
    let name = inside[..end]
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    ">⟩"
        .contains(closer)
        .then_some((name, rest.len() - inside.len() + end + closer.len_utf8()))
}

fn of_bnf(rest: &str, style: Style) -> (Kind, usize) {
    if let Some((name, length)) = angled(rest) {
        return (Kind::Name(name), length);
    }
    if let Some(prose) = rest.strip_prefix("!!") {
        let line = first_line(prose);
        return (Kind::Prose(line.trim().to_owned()), line.len() + 2);
    }
    let is_mark = |c: char| {
        c == '|'
            || style.has_brackets && "[]{}".contains(c)
            || style.has_quotes && "()*+?;".contains(c)
    };
    let first = rest.chars().next().unwrap_or(' ');
    if is_mark(first) {
        return (Kind::Mark(first), 1);
    }
    let ends = |&(at, c): &(usize, char)| {
        let later = &rest[at..];
        c.is_whitespace()
            || is_mark(c)
            || angled(later).is_some()
            || later.starts_with("::=")
            || later.starts_with("...")
    };
    let length = rest
        .char_indices()
        .skip(1)
        .find(ends)
        .map_or(rest.len(), |(at, _)| at);
    (Kind::Literal(rest[..length].to_owned()), length)
}

fn of_ebnf(rest: &str, style: Style, follows_space: bool) -> (Kind, usize) {
    let first = rest.chars().next().unwrap_or(' ');
    let word = &rest[..word_length(rest)];
    if let Some(&(spelling, mark)) = SPELLINGS.iter().find(|each| rest.starts_with(each.0)) {
        return (Kind::Mark(mark), spelling.len());
    }
    match first {
        '=' | '→' => (Kind::Defines, first.len_utf8()),
        '.' if rest.starts_with("..") => (Kind::Ellipsis, 2),
        '#' => match code_point(rest) {
            Some((c, length)) => (
                char::from_u32(c).map_or(Kind::Malformed("this is no character"), |c| {
                    Kind::Literal(c.into())
                }),
                length,
            ),
            None => (Kind::Mark('#'), 1),
        },
        '[' if is_constraint(rest) => {
            let length = rest.find(']').map_or(rest.len(), |end| end + 1);
            (Kind::Comment(rest[..length].to_owned()), length)
        }
        '[' if style.has_classes => match rest
            .find([']', '\n'])
            .filter(|&end| rest[end..].starts_with(']'))
        {
            Some(end) => (class(&rest[1..end]), end + 1),
            None => (Kind::Malformed("unclosed set of characters"), 1),
        },
        // After an operand with no space between, it makes that optional.
        '?' if follows_space && !style.has_classes => match rest[1..].find('?') {
            Some(end) => (Kind::Prose(rest[1..=end].trim().to_owned()), end + 2),
            None => (Kind::Mark('?'), 1),
        },
        _ if first.is_ascii_digit() => {
            let digits = rest.len() - rest.trim_start_matches(|c: char| c.is_ascii_digit()).len();
            match digits == word.len() {
                true => (Kind::Number(word.parse().unwrap_or(usize::MAX)), digits),
                false => (Kind::Name(word.to_owned()), word.len()),
            }
        }
        _ if !word.is_empty() => (Kind::Name(word.to_owned()), word.len()),
        _ => angled(rest).map_or((Kind::Mark(first), first.len_utf8()), |(name, length)| {
            (Kind::Name(name), length)
        }),
    }
}

/// The W3C's `[ WFC: … ]` and `[ VC: … ]`, which are no part of the rule.
fn is_constraint(rest: &str) -> bool {
    let inside = rest[1..].trim_start_matches(' ');
    let opens = |word: &str| {
        inside
            .get(..word.len())
            .is_some_and(|first| first.eq_ignore_ascii_case(word))
    };
    opens("wfc: ") || opens("vc: ")
}

/// The value of `#x41`, and its length.
fn code_point(rest: &str) -> Option<(u32, usize)> {
    let digits = rest.strip_prefix("#x")?;
    let count = digits.len()
        - digits
            .trim_start_matches(|c: char| c.is_ascii_hexdigit())
            .len();
    Some((u32::from_str_radix(&digits[..count], 16).ok()?, count + 2))
}

fn class(written: &str) -> Kind {
    let negated = written.strip_prefix('^').filter(|rest| !rest.is_empty());
    let mut rest = negated.unwrap_or(written);
    let member = |rest: &str| {
        code_point(rest).or_else(|| rest.chars().next().map(|c| (c.into(), c.len_utf8())))
    };
    let mut members = String::new();
    while let Some((low, length)) = member(rest) {
        rest = &rest[length..];
        let (high, length) = rest
            .strip_prefix('-')
            .and_then(member)
            .map_or((low, 0), |(high, length)| (high, length + 1));
        if high < low {
            return Kind::Malformed("this set has a range that ends before it begins");
        }
        members += &literal::range(low, high);
        rest = &rest[length..];
    }
    Kind::Class(match (members.is_empty(), negated.is_some()) {
        (true, true) => r"[\s\S]".to_owned(),
        (true, false) => r"[^\s\S]".to_owned(),
        (false, true) => format!("[^{members}]"),
        (false, false) => format!("[{members}]"),
    })
}
