//! The tokens of a LALRPOP grammar: those of its `extern` block, or the rules of its own lexer.

use super::syntax::{Entry, Enumeration, Kind, Source, Spelling};
use crate::automata::lexer::patterns;
use crate::code::{self, Language};
use crate::diagnostic::Diagnostic;
use crate::grammar::naming::{spelled, Names};
use crate::read::shared::literal::{between_slashes, escaped};
use crate::read::Loader;
use crate::source::Span;
use crate::syntax::{Outcome, Pattern, Terminal, Text, TokenRule};
use heck::ToShoutySnakeCase;
use indexmap::IndexMap;
use regex_syntax::hir::Hir;

/// What each spelling means in YARD's rules.
pub type Terminals = IndexMap<Spelling, Terminal>;

pub fn declare(source: &Source, loader: &mut Loader) -> Terminals {
    let mut used: IndexMap<&Spelling, Span> = IndexMap::new();
    for definition in &source.rules {
        definition.each_symbol(&mut |symbol| {
            if let Kind::Spelled(spelling) = &symbol.kind {
                used.entry(spelling).or_insert(symbol.span);
            }
        });
    }
    let of_blocks = source
        .blocks
        .iter()
        .flatten()
        .filter_map(|entry| match entry {
            Entry::Token { name, .. } => Some(name),
            _ => None,
        });
    let of_conversions = source
        .enumeration
        .iter()
        .flat_map(|each| &each.conversions)
        .map(|each| &each.0);
    let bare = used
        .keys()
        .copied()
        .chain(of_blocks)
        .chain(of_conversions)
        .filter_map(|spelling| match spelling {
            Spelling::Bare(name) => Some(name.as_str()),
            _ => None,
        });
    let mut names =
        Names::reserving(bare.chain(source.rules.iter().map(|each| each.name.text.as_str())));
    used.retain(|spelling, _| !matches!(spelling, Spelling::Bare(_)));
    let terminals = match &source.enumeration {
        Some(enumeration) => external(enumeration, &mut names, loader),
        None => built_in(source, &used, &mut names, loader),
    };
    for (_, &span) in used
        .iter()
        .filter(|(spelling, _)| !terminals.contains_key(**spelling))
    {
        let block = if source.enumeration.is_some() {
            "extern"
        } else {
            "match"
        };
        loader.error(
            Diagnostic::error(format!("the `{block}` block does not have this token")).at(span),
        );
    }
    terminals
}

/// A token's pattern with the variables `v0`, `v1`… in place of the types in angle brackets, and
/// those types.
pub fn payloads(pattern: &str) -> (String, Vec<String>) {
    let mut plain = String::new();
    let mut types: Vec<String> = Vec::new();
    let mut depth = 0;
    for piece in
        code::pieces(pattern, Language::Rust).filter(|piece| piece.kind != code::Kind::Comment)
    {
        let was_outside = depth == 0;
        depth += i32::from(piece.text == "<") - i32::from(piece.text == ">");
        match types.last_mut() {
            _ if was_outside && depth > 0 => {
                plain += &format!("v{}", types.len());
                types.push(String::new());
            }
            _ if was_outside => plain += piece.text,
            Some(written) if depth > 0 => *written += piece.text,
            _ => {}
        }
    }
    (plain.trim().to_owned(), types)
}

fn external(enumeration: &Enumeration, names: &mut Names, loader: &mut Loader) -> Terminals {
    let mut terminals = Terminals::new();
    for (spelling, pattern) in &enumeration.conversions {
        let span = pattern.span;
        let (name, alias) = match spelling {
            Spelling::Bare(name) => (name.clone(), None),
            Spelling::Quoted(text) | Spelling::Regex(text) => (
                names.fresh(&spelled(text).to_shouty_snake_case()),
                Some(Terminal::literal(text)).filter(|_| !text.is_empty()),
            ),
        };
        // With no part marked, the value is the whole token.
        let value_type = match &payloads(&pattern.text).1[..] {
            [] => enumeration.token_type.text.clone(),
            [only] => only.clone(),
            several => format!("({})", several.join(", ")),
        };
        terminals.insert(
            spelling.clone(),
            alias.clone().unwrap_or(Terminal::Named(name.clone())),
        );
        loader.written.tokens.push(TokenRule {
            outcome: Outcome::Token(Text::new(name, span)),
            alias,
            value_type: Some(crate::read::shared::yacc_symbols::one_line(Text::new(
                value_type, span,
            ))),
            span,
            ..TokenRule::default()
        });
    }
    terminals
}

/// A pattern, and the token that it gives unless it is skipped.
type Line<'a> = (&'a Spelling, Option<&'a Spelling>, Span);

/// The rules of the lexer, the strongest first. Within a block, a literal wins over a pattern.
fn by_priority<'a>(source: &'a Source, used: &IndexMap<&'a Spelling, Span>) -> Vec<Line<'a>> {
    let is_named = |spelling: &Spelling| {
        source
            .blocks
            .iter()
            .flatten()
            .any(|entry| matches!(entry, Entry::Token { name, .. } if name == spelling))
    };
    let others = || {
        used.iter()
            .filter(|(spelling, _)| !is_named(spelling))
            .map(|(&spelling, &span)| (spelling, Some(spelling), span))
    };
    let mut blocks: Vec<Vec<Line>> = Vec::new();
    for block in &source.blocks {
        let mut lines = Vec::new();
        for entry in block {
            match entry {
                Entry::Others => lines.extend(others()),
                Entry::Token {
                    pattern,
                    name,
                    span,
                } => lines.push((pattern, Some(name), *span)),
                Entry::Skip { pattern, span } => lines.push((pattern, None, *span)),
            }
        }
        blocks.push(lines);
    }
    if blocks.is_empty() {
        blocks.push(others().collect());
    }
    for lines in &mut blocks {
        lines.sort_by_key(|line| matches!(line.0, Spelling::Regex(_)));
    }
    blocks.concat()
}

/// A pattern takes its name from a rule that is only that.
fn name_for(spelling: &Spelling, source: &Source, names: &mut Names) -> String {
    let is_only = |definition: &&super::syntax::Definition| {
        let mut symbols = definition
            .productions
            .iter()
            .flat_map(|production| &production.symbols);
        matches!((symbols.next(), symbols.next()), (Some(only), None) if matches!(&only.kind, Kind::Spelled(own) if own == spelling))
    };
    let owner = source.rules.iter().find(is_only);
    names.fresh(&owner.map_or("PATTERN".to_owned(), |owner| {
        spelled(&owner.name.text).to_shouty_snake_case()
    }))
}

fn built_in(
    source: &Source,
    used: &IndexMap<&Spelling, Span>,
    names: &mut Names,
    loader: &mut Loader,
) -> Terminals {
    let mut lines = by_priority(source, used);
    // With no rule of its own for that, LALRPOP skips white space, which then wins every tie.
    let space = Spelling::Regex(r"\s+".to_owned());
    if lines.iter().all(|line| line.1.is_some()) {
        lines.insert(0, (&space, None, source.signature.span));
    }
    let mut terminals = Terminals::new();
    let mut stronger: Vec<Hir> = Vec::new();
    for (pattern, name, span) in lines {
        if [Some(pattern), name].contains(&Some(&Spelling::Quoted(String::new()))) {
            loader.error(Diagnostic::error("a literal cannot be empty").at(span));
            continue;
        }
        let terminal = name.map(|name| {
            let entry = terminals.entry(name.clone()).or_insert_with(|| match name {
                Spelling::Bare(name) => Terminal::Named(name.clone()),
                Spelling::Quoted(text) => Terminal::literal(text),
                Spelling::Regex(_) => Terminal::Named(name_for(name, source, names)),
            });
            entry.clone()
        });
        let written = match pattern {
            Spelling::Regex(regex) => {
                stronger.extend(regex_syntax::parse(regex));
                Pattern::Regex(Text::new(
                    if regex.is_empty() {
                        "(?:)".to_owned()
                    } else {
                        between_slashes(regex)
                    },
                    span,
                ))
            }
            // In YARD a literal would win over those patterns.
            Spelling::Quoted(text) | Spelling::Bare(text)
                if stronger
                    .iter()
                    .any(|hir| patterns::matches(hir, text, false)) =>
            {
                Pattern::Regex(Text::new(escaped(text, false), span))
            }
            Spelling::Quoted(text) | Spelling::Bare(text) => {
                Pattern::Literal(Terminal::literal(text))
            }
        };
        let is_used = name.is_some_and(|name| used.contains_key(name));
        let outcome = match (terminal, &written) {
            (None, _) => Outcome::Skip,
            (Some(Terminal::Named(name)), _) => Outcome::Token(Text::new(name, span)),
            // A literal of the rules matches its own text with no declaration.
            (Some(literal), Pattern::Literal(own)) if literal == *own && is_used => continue,
            (Some(literal), _) => Outcome::Literal(literal),
        };
        loader.written.tokens.push(TokenRule {
            outcome,
            pattern: Some(written),
            span,
            ..TokenRule::default()
        });
    }
    terminals
}
