//! Warns of tokens that no rule uses, or that the lexer can never give.

use crate::automata::lexer::hidden_rules;
use crate::automata::lexer::lexicon::{Effect, LexRule, Lexicon, Switch};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{ExprKind, Grammar, Item, Pattern, Terminal};
use crate::graph;
use crate::ir::cfg::Cfg;
use rustc_hash::FxHashSet;

pub fn lints(grammar: &Grammar, cfg: &Cfg) -> Checked<Vec<Diagnostic>> {
    Ok([
        unused(grammar, cfg),
        unmatchable(grammar, cfg)?,
        without_pattern(grammar, cfg),
    ]
    .concat())
}

fn unused(grammar: &Grammar, cfg: &Cfg) -> Vec<Diagnostic> {
    let declared: FxHashSet<&str> = grammar
        .tokens
        .iter()
        .filter_map(|rule| Some(rule.name()?.text.as_str()))
        .collect();
    let is_declared = |name: &&str| declared.contains(name);
    let idle = cfg
        .vocabulary
        .terminals
        .iter()
        .filter(|token| !token.is_used && !token.is_end && token.precedence.is_none());
    let lint = |name: &str| {
        Diagnostic::warning(format!("token `{name}` is never used"))
            .code("unused-token")
            .help("use it in a rule, or remove it")
    };
    idle.filter_map(|token| Some(lint(token.terminal.name().filter(is_declared)?).at(token.span)))
        .collect()
}

/// The tokens that the lexer is meant to give, and cannot.
pub fn unmatchable(grammar: &Grammar, cfg: &Cfg) -> Checked<Vec<Diagnostic>> {
    let lexicon = Lexicon::new(grammar, &cfg.vocabulary)?;
    let lint = |rule: &LexRule| {
        let what = match rule.effect {
            Effect::Token(token) => format!("token {}", cfg.vocabulary.display(token)),
            _ => "this pattern".to_owned(),
        };
        Diagnostic::warning(format!("{what} can never match"))
            .code("unmatchable-token")
            .at(rule.span)
    };
    let mut lints = Vec::new();
    for (rule, winner) in hidden_rules(&lexicon)?
        .into_iter()
        .filter(|each| !lexicon.rules[each.0].span.range().is_empty())
    {
        lints.push(match winner {
            Some(winner) => lint(&lexicon.rules[rule])
                .label(
                    lexicon.rules[winner].span,
                    "this matches the same text, and comes first",
                )
                .help("declare the narrower pattern before the wider"),
            None => lint(&lexicon.rules[rule]).help("its pattern matches no text"),
        });
    }
    let mut entered = vec![Vec::new(); lexicon.modes.len()];
    for rule in &lexicon.rules {
        let target = |switch: &Switch| {
            if let Switch::Push(mode) | Switch::Replace(mode) = switch {
                Some(*mode)
            } else {
                None
            }
        };
        for &mode in rule.modes.iter() {
            entered[mode].extend(rule.switches.iter().filter_map(target));
        }
    }
    let is_entered = graph::reachable(&entered, [0]);
    let stranded = lexicon
        .rules
        .iter()
        .filter(|rule| rule.modes.iter().all(|&mode| !is_entered[mode]));
    lints.extend(stranded.map(|rule| {
        lint(rule).help(format!(
            "nothing enters the mode `{}`; add `%push`",
            lexicon.modes[rule.modes[0]]
        ))
    }));
    lints.extend(captured_literals(grammar, cfg, &lexicon));
    Ok(lints)
}

fn without_pattern(grammar: &Grammar, cfg: &Cfg) -> Vec<Diagnostic> {
    let mut lints = Vec::new();
    if grammar
        .tokens
        .iter()
        .any(|rule| rule.name().is_some() && matches!(rule.pattern, Some(Pattern::Regex(_))))
    {
        lints.extend(
            cfg.vocabulary
                .terminals
                .iter()
                .filter(|token| token.is_external())
                .map(|token| {
                    let warning = Diagnostic::warning(format!(
                        "token {} has no pattern, although others have",
                        token.terminal
                    ));
                    warning
                        .code("unmatchable-token")
                        .at(token.span)
                        .help("give it one; without it, only your own lexer can produce it")
                }),
        );
    }
    lints
}

/// A literal in a rule means the token that has it as its pattern, and so holds only in that token's
/// modes. That is suspect where the token before it leaves the lexer in another mode.
fn captured_literals(grammar: &Grammar, cfg: &Cfg, lexicon: &Lexicon) -> Vec<Diagnostic> {
    let rules_of = |token: TerminalId| {
        let rules = lexicon.rules.iter();
        rules.filter(move |rule| rule.effect == Effect::Token(token))
    };
    let token_of = |item: &Item| match &item.expr.kind {
        ExprKind::Terminal(terminal) => cfg.vocabulary.find(terminal),
        _ => None,
    };
    // Text that gives no token may change the mode between any two.
    let is_left_silently = |mode: &usize| {
        let mut silent = lexicon
            .rules
            .iter()
            .filter(|rule| !matches!(rule.effect, Effect::Token(_)));
        silent.any(|rule| {
            rule.modes.contains(mode)
                && matches!(rule.switches[..], [Switch::Replace(_)] | [Switch::Pop])
        })
    };
    let mut lints = Vec::new();
    for alternative in grammar.rules.iter().flat_map(|rule| &rule.alternatives) {
        for pair in alternative.items.windows(2) {
            let ExprKind::Terminal(literal @ Terminal::Literal { .. }) = &pair[1].expr.kind else {
                continue;
            };
            let (Some(before), Some(token)) = (token_of(&pair[0]), token_of(&pair[1])) else {
                continue;
            };
            let Some(own) = rules_of(token).next() else {
                continue;
            };
            let is_elsewhere = |mode: &usize| {
                !is_left_silently(mode) && rules_of(token).all(|rule| !rule.modes.contains(mode))
            };
            let stays_elsewhere =
                |rule: &LexRule| rule.switches.is_empty() && rule.modes.iter().all(is_elsewhere);
            let Some(earlier) = rules_of(before)
                .next()
                .filter(|_| rules_of(before).all(stays_elsewhere))
            else {
                continue;
            };
            let [mode, own_mode] = [earlier, own].map(|rule| &lexicon.modes[rule.modes[0]]);
            let name = cfg.vocabulary.display(token);
            lints.push(
                Diagnostic::warning(format!(
                    "{literal} can never match here, in the mode `{mode}`"
                ))
                .code("unmatchable-token")
                .at(pair[1].expr.span)
                .label(
                    own.span,
                    format!("it means {name}, which holds in the mode `{own_mode}`"),
                )
                .help(format!("give {name} a second rule, `%in {mode}`")),
            );
        }
    }
    lints
}
