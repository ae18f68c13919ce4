//! Writes a grammar that came from LALRPOP as it stands, so that it can replace its source: with
//! the same parameters, token type, macros and actions.

use super::header::Header;
use super::{embedded, lexer, File, PrintedAlternative, Rule, LALRPOP};
use crate::automata::lr::conflicts::ResolvedAutomaton;
use crate::backends::shared::text::{line_comments, remarks, rule_comments};
use crate::backends::Job;
use crate::code::rust::lalrpop::{
    self, IMPORTS, LAST_END_RULE, NEXT_START_RULE, RECOVERY_RULE, SUPPORT,
};
use crate::code::{self, Code, Language};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::naming::Names;
use crate::grammar::vocabulary::{TerminalId, Vocabulary};
use crate::grammar::{self, Alternative, Expr, ExprKind, Grammar, Item, Repeat, RuleId, Terminal};
use crate::ir::cfg::Cfg;
use crate::lower::{lower, Pass};
use crate::source::Span;
use index_vec::IndexVec;

/// The rules that stand for LALRPOP's own symbols.
const BUILT_IN: [(&str, &str); 3] = [
    (NEXT_START_RULE, "@L"),
    (LAST_END_RULE, "@R"),
    (RECOVERY_RULE, "!"),
];

/// The text, or else the place of a construct that LALRPOP's notation lacks.
type Written<T> = Result<T, Span>;

struct RoundTripWriter<'a> {
    grammar: &'a Grammar,
    vocabulary: &'a Vocabulary,
    /// How rules write each token, if the lexer is LALRPOP's own.
    tokens: Option<IndexVec<TerminalId, String>>,
    header: &'a Header,
}

/// Returns `None` if the grammar did not come from LALRPOP, or if it has since gained something
/// that LALRPOP lacks.
pub fn file(job: &mut Job) -> Checked<Option<File>> {
    let Some(kept) = job.grammar.lalrpop.clone() else {
        return Ok(None);
    };
    let mut grammar = job.grammar.clone();
    grammar
        .footer
        .retain(|code| !code.text.trim_start().starts_with(SUPPORT));
    let vocabulary = Vocabulary::of(&grammar);
    let cfg = Cfg::new(lower(grammar.clone(), Pass::BNF)?, vocabulary.clone())?;
    let mut messages = Vec::new();
    let mut names = Names::reserving(grammar.rules.iter().map(|rule| rule.name.text.as_str()));
    let (lexer, tokens) = (!kept.has_external_tokens)
        .then(|| lexer::declare(&cfg, &mut names, &mut messages))
        .transpose()?
        .unzip();
    let header = Header::split(&grammar, &mut messages);
    let writer = RoundTripWriter {
        grammar: &grammar,
        vocabulary: &vocabulary,
        tokens,
        header: &header,
    };
    let rules = match writer.rules(&ResolvedAutomaton::new(&cfg)?, &cfg) {
        Ok(rules) => rules,
        Err(place) => {
            let warning = Diagnostic::warning(format!(
                "the {} target rewrites the rules, so the grammar's own declarations are not kept",
                LALRPOP.name
            ));
            job.messages
                .push(warning.label(place, "LALRPOP does not take this as it stands"));
            return Ok(None);
        }
    };
    job.messages.extend(messages);
    let imports = header
        .imports
        .iter()
        .map(|import| import.replace(IMPORTS[1], IMPORTS[0]));
    Ok(Some(File {
        comments: line_comments(&grammar.comments),
        closing_comments: line_comments(&grammar.closing_comments),
        imports: kept.module_attributes.into_iter().chain(imports).collect(),
        moved: line_comments(&header.moved),
        kept: Some(kept.after_imports),
        lexer: lexer.unwrap_or_default(),
        rules,
        ..File::default()
    }))
}

fn escaped_name(name: &str) -> String {
    match code::is_identifier(name) {
        true => name.to_owned(),
        false => format!("`{name}`"),
    }
}

impl RoundTripWriter<'_> {
    fn rules(&self, resolved: &ResolvedAutomaton, cfg: &Cfg) -> Written<Vec<Rule>> {
        let grammar = self.grammar;
        let level = grammar
            .disambiguation
            .precedence
            .iter()
            .flat_map(|level| &level.terminals)
            .map(|token| token.1)
            .next();
        let conflict = resolved.conflicts.first().map(|first| {
            cfg.grammar
                .name(cfg.productions[first.reductions[0]].rule)
                .span
        });
        let valued = grammar
            .tokens
            .iter()
            .find(|rule| rule.action.is_some() || rule.pattern.is_some() != self.tokens.is_some());
        let is_inlined = grammar.disambiguation.inlines_helpers();
        if let Some(place) = level
            .or(conflict)
            .or(valued.map(|rule| rule.span))
            .or((!is_inlined).then_some(grammar.start_name().span))
        {
            return Err(place);
        }
        let own = grammar
            .rules
            .iter_enumerated()
            .filter(|(_, rule)| BUILT_IN.iter().all(|each| each.0 != rule.name.text));
        own.map(|(id, rule)| self.rule(id, rule)).collect()
    }

    fn rule(&self, id: RuleId, rule: &grammar::Rule) -> Written<Rule> {
        if let Some(attribute) = rule.attributes.first() {
            return Err(attribute.pattern.span);
        }
        let mut name = escaped_name(&rule.name.text);
        if rule.is_macro() {
            name += &format!(
                "<{}>",
                rule.parameters
                    .iter()
                    .map(|each| each.text.as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        // A rule that only leads to itself is one with no alternative.
        let is_circle = |each: &&Alternative| matches!(&each.items[..], [only] if only.expr.rule() == Some(id) && rule.alternatives.len() == 1);
        let alternatives = rule
            .alternatives
            .iter()
            .filter(|each| !is_circle(each))
            .map(|each| self.printed_alternative(each));
        Ok(Rule {
            name,
            is_public: self.grammar.start.contains(&id),
            is_inline: rule.is_inline,
            result: rule
                .result_type
                .as_ref()
                .map_or(String::new(), |written| written.text.clone()),
            comments: rule_comments(rule),
            alternatives: alternatives.collect::<Written<_>>()?,
        })
    }

    fn printed_alternative(&self, alternative: &Alternative) -> Written<PrintedAlternative> {
        let text = match alternative.code() {
            Some(action) => {
                let words = alternative
                    .items
                    .iter()
                    .map(|item| self.bound(item, action));
                let mut words = words.collect::<Written<Vec<String>>>()?;
                words.push(self.action(action)?);
                words.join(" ")
            }
            None if alternative.items.is_empty() => "()".to_owned(),
            None => self.sequence(alternative)?,
        };
        Ok(PrintedAlternative {
            comments: line_comments(&alternative.comments),
            remarks: remarks(alternative, false),
            ..PrintedAlternative::plain(text)
        })
    }

    fn action(&self, action: &Code) -> Written<String> {
        let with_header = |code: &str| match self.header.needed_by(action).join(" ") {
            items if items.is_empty() && is_expression(code) => embedded(code.trim()),
            items => format!("{{ {items}{} }}", embedded(code)),
        };
        let may_fail = self.grammar.error_type.is_some()
            && code::significant(&action.text, Language::Rust)
                .iter()
                .any(|piece| piece.text == "?");
        Ok(
            match (
                lalrpop::as_fallible(&action.text),
                lalrpop::as_closed(&action.text),
            ) {
                _ if action.facts().reads_span() => return Err(action.span),
                (Some(code), _) => format!("=>? {}", with_header(code)),
                (_, Some(code)) => format!("=> {}", with_header(code)),
                _ if may_fail => format!("=>? Ok({})", with_header(&action.text)),
                _ => format!("=> {}", with_header(&action.text)),
            },
        )
    }

    fn bound(&self, item: &Item, action: &Code) -> Written<String> {
        let symbol = self.symbol(item)?;
        Ok(match &item.binding {
            None => symbol,
            Some(name)
                if code::is_identifier(&name.text)
                    && action.facts().usage(&name.text).may_change() =>
            {
                format!("<mut {}:{symbol}>", name.text)
            }
            Some(pattern) => format!("<{}:{symbol}>", pattern.text),
        })
    }

    /// Symbols with no action, whose value is those in angle brackets.
    fn sequence(&self, alternative: &Alternative) -> Written<String> {
        let kept = alternative.kept().count();
        if alternative.action.is_some() || kept == 0 && !alternative.items.is_empty() {
            return Err(alternative.span);
        }
        let word = |item: &Item| {
            let symbol = self.symbol(item)?;
            Ok(if item.omitted || kept == alternative.items.len() {
                symbol
            } else {
                format!("<{symbol}>")
            })
        };
        Ok(alternative
            .items
            .iter()
            .map(word)
            .collect::<Written<Vec<String>>>()?
            .join(" "))
    }

    fn symbol(&self, item: &Item) -> Written<String> {
        match &item.predicate {
            Some(predicate) => Err(predicate.span),
            None => self.expr(&item.expr),
        }
    }

    fn expr(&self, expr: &Expr) -> Written<String> {
        Ok(match &expr.kind {
            ExprKind::Terminal(Terminal::Guard(_)) => return Err(expr.span),
            ExprKind::Terminal(token) if token.is_error() => "!".to_owned(),
            ExprKind::Terminal(token) => {
                let id = self.vocabulary.id(token);
                match (&self.tokens, &self.vocabulary.terminals[id].alias) {
                    (Some(tokens), _) => tokens[id].clone(),
                    (None, Some(alias)) => lexer::quoted(alias.text()),
                    (None, None) => token.name().ok_or(expr.span)?.to_owned(),
                }
            }
            ExprKind::Call(call) => {
                let name = self.grammar.callee_name(&call.callee);
                let arguments = call
                    .macro_arguments
                    .iter()
                    .map(|each| self.expr(each))
                    .collect::<Written<Vec<String>>>()?;
                match BUILT_IN.iter().find(|each| each.0 == name) {
                    Some((_, symbol)) => (*symbol).to_owned(),
                    None if arguments.is_empty() => escaped_name(name),
                    None => format!("{name}<{}>", arguments.join(", ")),
                }
            }
            ExprKind::Group { alternatives, .. } if alternatives.len() == 1 => {
                format!("({})", self.sequence(&alternatives[0])?)
            }
            ExprKind::Repeat(
                inner,
                repeat @ (Repeat::Optional | Repeat::ZeroOrMore | Repeat::OneOrMore),
            ) => format!("{}{repeat}", self.expr(inner)?),
            _ => return Err(expr.span),
        })
    }
}

/// Whether LALRPOP reads the code to its end without braces around it.
fn is_expression(code: &str) -> bool {
    let mut depth = 0;
    let pieces = code::significant(code, Language::Rust);
    let is_whole = pieces.iter().all(|piece| {
        depth += piece.nesting();
        depth > 0 || !matches!(piece.text, "," | ";")
    });
    is_whole
        && pieces
            .last()
            .is_some_and(|last| code[last.end()..].trim().is_empty())
}
