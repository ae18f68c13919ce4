//! Checks the declarations of tokens and precedence.

use super::names::is_token_name;
use crate::diagnostic::{closest, Diagnostic};
use crate::grammar::vocabulary::Vocabulary;
use crate::grammar::{
    Alternative, Conflicts, Expr, ExprKind, Grammar, Guard, LexerOption, Mention, Naming, Origin,
    Rule, Terminal, TokenRule,
};
use crate::source::Span;
use rustc_hash::FxHashMap;
use yard_runtime::input::MOST_LEXED_KINDS;

pub fn check(grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    check_tokens(grammar, errors);
    check_marks(grammar, errors);
    let vocabulary = Vocabulary::of(grammar);
    check_mentions(grammar, &vocabulary, errors);
    let mut ranked = FxHashMap::default();
    for (terminal, span) in grammar
        .disambiguation
        .precedence
        .iter()
        .flat_map(|level| &level.terminals)
    {
        if let Terminal::Named(name) = terminal {
            let may_be_lower = terminal.is_error()
                || grammar.naming == Naming::AsYacc
                || grammar.disambiguation.conflicts == Conflicts::Yecc;
            errors.extend(lower_case(name, *span).filter(|_| !may_be_lower));
        }
        if let Some(first) = ranked.insert(vocabulary.id(terminal), *span) {
            let error = Diagnostic::error(format!("{terminal} has two precedences"))
                .at(*span)
                .label(first, "first given here");
            errors.push(error.help(
                "for a second use of an operator, declare a new name and write `%prec NAME`",
            ));
        }
    }
    // These tools let `%prec` name a token that has no level.
    let is_lenient = grammar.naming == Naming::AsYacc
        || grammar.disambiguation.conflicts == Conflicts::Menhir
        || grammar.menhir.is_some();
    let alternatives = grammar
        .rules
        .iter()
        .flat_map(|rule| rule.all_alternatives());
    for (terminal, span) in alternatives.filter_map(|alternative| alternative.precedence.as_ref()) {
        if !vocabulary
            .find(terminal)
            .is_some_and(|id| is_lenient || ranked.contains_key(&id))
        {
            let error = Diagnostic::error(format!("{terminal} has no precedence")).at(*span);
            errors.push(error.help(format!("declare one, such as `%left {terminal} ;`")));
        }
    }
}

/// `%lazy` and `%right` mean something only where the leftmost decision counts.
fn check_marks(grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    for rule in grammar
        .rules
        .iter()
        .filter(|_| !grammar.disambiguation.is_leftmost())
    {
        let alternatives = rule.all_alternatives().into_iter();
        let marked = alternatives.filter(|each| each.marks.is_lazy || each.marks.is_right);
        let mut places: Vec<Span> = marked.map(|each| each.span).collect();
        rule.each_expr(&mut |expr| {
            if matches!(expr.kind, ExprKind::Repeat(_, repeat) if repeat.is_lazy()) {
                places.push(expr.span);
            }
        });
        for place in places {
            let error = Diagnostic::error("`%lazy` and `%right` in a rule need `%conflicts antlr`");
            errors.push(error.at(place).help("declare that, or remove the mark"));
        }
    }
    for rule in &grammar.rules {
        check_fallbacks(rule, grammar, errors);
    }
    for rule in grammar.start.iter().map(|&start| &grammar.rules[start]) {
        if rule.origin == Origin::Hidden {
            let error = Diagnostic::error("a start rule cannot be hidden").at(rule.name.span);
            errors.push(error.help("remove `%hidden`, or start from another rule"));
        }
    }
}

/// A rule with `%fallback` is a list of single tokens, of which the first has no mark.
fn check_fallbacks(rule: &Rule, grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    let all = rule.all_alternatives();
    let Some(marked) = all.iter().find(|each| each.marks.is_fallback) else {
        return;
    };
    let is_token = |expr: &Expr| match &expr.kind {
        ExprKind::Terminal(token) => token.guard().is_none() && !token.is_error(),
        _ => false,
    };
    let is_single = |each: &&Alternative| matches!(&each.items[..], [only] if is_token(&only.expr));
    let has_end = grammar.tokens.iter().any(|token| token.number == Some(0));
    let error = if grammar.disambiguation.conflicts != Conflicts::Lemon {
        Diagnostic::error("`%fallback` needs `%conflicts lemon`")
            .help("declare that, or remove the mark")
    } else if !all.iter().all(is_single) || all[0].marks.is_fallback || rule.is_inline || has_end {
        Diagnostic::error(
            "`%fallback` belongs in an ordinary rule whose alternatives are single tokens",
        )
        .help("write `name : ID | %fallback KEY ;`, and declare no token as `= 0`")
    } else {
        return;
    };
    errors.push(error.at(marked.span));
}

/// Marks need `%declarable`, which lists every token that they declare.
fn check_declarable(grammar: &Grammar, vocabulary: &Vocabulary, errors: &mut Vec<Diagnostic>) {
    let declarable = &grammar.lexing.declarable;
    for info in &vocabulary.terminals {
        let Some(mark) = info.terminal.guard().filter(|guard| guard.is_mark()) else {
            continue;
        };
        let is_listed = |token: &&Terminal| {
            let id = vocabulary.find(token);
            declarable.iter().any(|each| vocabulary.find(&each.0) == id)
        };
        let error = match mark.tokens().iter().find(|token| !is_listed(token)) {
            _ if declarable.is_empty() => {
                Diagnostic::error(format!("`{}` has no names to work on", info.terminal))
            }
            Some(token) => Diagnostic::error(format!("a name cannot be declared as {token}")),
            None => continue,
        };
        errors.push(error.at(info.span).help(
            "list the token of names, and what they can become: `%declarable NAME TYPE_NAME ;`",
        ));
    }
}

/// The expansion of a syntax macro needs the kind that the lexer gave each name, and a token has
/// room for only so many kinds.
fn check_lexed_kinds(grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    let has_pattern = |token: &Terminal| {
        let mut with_patterns = grammar.tokens.iter().filter(|rule| rule.pattern.is_some());
        token.name().is_none_or(|name| {
            with_patterns.any(|rule| rule.name().is_some_and(|own| own.text == name))
        })
    };
    let mut later = grammar.lexing.declarable.iter().skip(MOST_LEXED_KINDS);
    let Some((token, span)) = later.find(|each| has_pattern(&each.0)) else {
        return;
    };
    if grammar.expansions().next().is_some() {
        errors.push(
            Diagnostic::error(format!(
                "with syntax macros, {token} must be among the first {MOST_LEXED_KINDS} tokens of `%declarable`, since it has a pattern"
            ))
            .at(*span),
        );
    }
}

/// The tokens that guards and the lexer's declarations name must be known from elsewhere.
fn check_mentions(grammar: &Grammar, vocabulary: &Vocabulary, errors: &mut Vec<Diagnostic>) {
    let mut mentions: Vec<Mention> = grammar.lexing.mentions().cloned().collect();
    for option in grammar.tokens.iter().flat_map(|rule| &rule.options) {
        if let LexerOption::After(tokens) | LexerOption::NotAfter(tokens) = option {
            mentions.extend(tokens.iter().cloned());
        }
    }
    for info in &vocabulary.terminals {
        let tokens = info.terminal.guard().map_or(&[][..], Guard::tokens);
        mentions.extend(tokens.iter().map(|token| (token.clone(), info.span)));
    }
    for (token, span) in mentions {
        if vocabulary.find(&token).is_none() {
            let names = vocabulary
                .terminals
                .iter()
                .filter_map(|info| info.terminal.name());
            let help = match token.name().and_then(|name| closest(name, names)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "declare it with `%token`, or use it in a rule".to_owned(),
            };
            errors.push(
                Diagnostic::error(format!("the grammar has no token {token}"))
                    .at(span)
                    .help(help),
            );
        }
    }
    check_declarable(grammar, vocabulary, errors);
    check_lexed_kinds(grammar, errors);
    let rules = grammar.rule_ids();
    for symbol in grammar.elkhound.iter().map(|function| &function.symbol) {
        let token = vocabulary.find(&Terminal::Named(symbol.text.clone()));
        if token.is_none() && !rules.contains_key(symbol.text.as_str()) {
            let message = format!("the grammar has no rule or token `{}`", symbol.text);
            errors.push(Diagnostic::error(message).at(symbol.span));
        }
    }
}

fn lower_case(name: &str, span: Span) -> Option<Diagnostic> {
    let error = || Diagnostic::error(format!("`{name}` is not a token's name")).at(span);
    (!is_token_name(name)).then(|| {
        error().help(format!(
            "tokens start upper-case: `{}`",
            name.to_uppercase()
        ))
    })
}

fn check_tokens(grammar: &Grammar, errors: &mut Vec<Diagnostic>) {
    let mut first_rules: FxHashMap<&str, &TokenRule> = FxHashMap::default();
    for rule in &grammar.tokens {
        let Some(name) = rule.name() else { continue };
        errors
            .extend(lower_case(&name.text, name.span).filter(|_| grammar.naming == Naming::ByCase));
        if rule.pattern.is_none() && !rule.options.is_empty() {
            errors.push(
                Diagnostic::error("a token with no pattern has no guards")
                    .at(rule.span)
                    .help("give it a pattern"),
            );
        } else if rule.pattern.is_none() && rule.uses_modes() {
            errors.push(
                Diagnostic::error("a token with no pattern has no modes")
                    .at(rule.span)
                    .help("give it a pattern"),
            );
        }
        let first = *first_rules.entry(&name.text).or_insert(rule);
        if !std::ptr::eq(first, rule)
            && (rule.pattern.is_none() || rule.value_type.is_some() || rule.action.is_some())
        {
            let error = Diagnostic::error(format!("duplicate token `{}`", name.text))
                .at(name.span)
                .label(first.span, "first declared here");
            errors.push(error.help(
                "a further `%token` may add a pattern; the type and the action stand in the first",
            ));
        }
    }
}
