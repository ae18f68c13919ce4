//! Tokens that no rule uses or no text can give, and precedence that settles nothing.

use crate::automata::lexer::hidden_rules;
use crate::automata::lexer::patterns::{Effect, LexRule, Lexicon, Switch};
use crate::automata::lr::conflicts::Settled;
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::vocabulary::TerminalId;
use crate::grammar::{Grammar, Pattern};
use crate::graph;
use crate::ir::cfg::Cfg;
use rustc_hash::FxHashSet;

pub fn lints(grammar: &Grammar, cfg: &Cfg, settled: &Settled) -> Checked<Vec<Diagnostic>> {
    Ok([
        unused(grammar, cfg),
        unmatchable(grammar, cfg)?,
        idle_precedence(grammar, cfg, settled),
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

fn unmatchable(grammar: &Grammar, cfg: &Cfg) -> Checked<Vec<Diagnostic>> {
    let lexicon = Lexicon::new(grammar, &cfg.vocabulary)?;
    let lint = |rule: &LexRule| {
        let what = match rule.effect {
            Effect::Token(token) => format!("token {}", cfg.vocabulary.display(token)),
            Effect::Skip | Effect::More => "this pattern".to_owned(),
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
    Ok(lints)
}

fn idle_precedence(grammar: &Grammar, cfg: &Cfg, settled: &Settled) -> Vec<Diagnostic> {
    let pairs = || settled.decided.iter();
    let used: FxHashSet<TerminalId> = pairs()
        .flat_map(|&(id, token)| cfg.productions[id].precedence.into_iter().chain([token]))
        .collect();
    let mut lints = Vec::new();
    for level in &grammar.choice.precedence {
        let idle: Vec<_> = level
            .terminals
            .iter()
            .filter(|(token, _)| !used.contains(&cfg.vocabulary.id(token)))
            .collect();
        let names: Vec<String> = idle.iter().map(|(token, _)| token.to_string()).collect();
        let warning = Diagnostic::warning(format!(
            "the precedence of {} settles nothing",
            names.join(", ")
        ))
        .code("idle-precedence");
        let warning = idle
            .iter()
            .fold(warning, |warning, (_, span)| warning.at(*span));
        if !idle.is_empty() {
            lints.push(warning.help("remove it; the language stays the same"));
        }
    }
    let mark = |id| cfg.alternative(id)?.precedence.as_ref().map(|each| each.1);
    // In a conflict, `%prec` may be what keeps the last token's precedence from settling it.
    let contested = settled
        .conflicts
        .iter()
        .flat_map(|conflict| &conflict.reductions)
        .copied();
    let useful: FxHashSet<_> = pairs()
        .map(|pair| pair.0)
        .chain(contested)
        .filter_map(mark)
        .collect();
    lints.extend(
        cfg.productions
            .indices()
            .filter_map(mark)
            .filter(|span| !useful.contains(span))
            .map(|span| {
                Diagnostic::warning("this `%prec` settles nothing")
                    .code("idle-precedence")
                    .at(span)
                    .help("remove it; the language stays the same")
            }),
    );
    lints
}
