//! ANTLR's lexer rules as YARD's.

use super::regex::{escaped, fragment_name, literal_token, unquoted, Writer};
use super::syntax::{Atom, Branch, Definition, Definitions};
use crate::automata::lexer::patterns::Lexicon;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::limits::Limits;
use crate::read::Loader;
use crate::syntax::*;
use rustc_hash::FxHashMap;

/// What a literal in a parser rule means, where a lexer rule is just that literal.
pub type Literals = FxHashMap<String, Terminal>;

pub fn convert(loader: &mut Loader, definitions: &Definitions) -> Literals {
    let mut writer = Writer::new(definitions);
    let mut tokens = Vec::new();
    let mut named = FxHashMap::default();
    for rule in definitions
        .rules
        .values()
        .filter(|rule| rule.is_lexical() && !rule.is_fragment)
    {
        let first = tokens.len();
        let is_split = rule
            .branches
            .iter()
            .any(|branch| !branch.commands.is_empty() || is_lazy(branch));
        for branches in rule
            .branches
            .chunks(if is_split { 1 } else { rule.branches.len() })
        {
            let ignore_case = rule.ignores_case.unwrap_or(definitions.ignores_case);
            let pattern = match literal(rule) {
                Some(text) => {
                    named
                        .entry(text.clone())
                        .or_insert((rule.name.text.clone(), ignore_case));
                    Pattern::Literal(literal_token(text, ignore_case))
                }
                None => Pattern::Regex(Text::new(
                    writer.pattern(&rule.name.text, None, branches),
                    branches[0].span,
                )),
            };
            let modes = rule
                .mode
                .iter()
                .map(mode)
                .filter(|mode| mode.text != DEFAULT_MODE)
                .collect();
            let mut token = TokenRule {
                outcome: Outcome::Token(rule.name.clone()),
                pattern: Some(pattern),
                modes,
                span: rule.name.span.to(branches[0].span),
                ..TokenRule::default()
            };
            // Commands after the last alternative are ANTLR's for that one alone.
            for command in branches[0].commands.iter() {
                writer.diagnostics.extend(apply(command, &mut token));
            }
            tokens.push(token);
        }
        let remarks = rule.branches.iter().flat_map(|branch| &branch.comments);
        tokens[first].comments = rule.comments.iter().chain(remarks).cloned().collect();
        tokens[first].doc = rule.doc.clone();
    }
    let mut fragments = Vec::new();
    while let Some(&(name, depth)) = writer.used.get_index(fragments.len()) {
        let rule = &definitions.rules[name];
        let regex = Text::new(
            writer.pattern(name, Some(depth), &rule.branches),
            rule.name.span,
        );
        let comments = if rule.is_fragment && fragment_name((name, depth)) == name {
            [&rule.comments[..], &rule.doc].concat()
        } else {
            Vec::new()
        };
        fragments.push(Fragment {
            name: Text::new(fragment_name((name, depth)), rule.name.span),
            regex,
            comments,
        });
    }
    fragments.sort_by_key(|fragment| fragment.name.span);
    let is_undefined = |name: &&Text| {
        !tokens
            .iter()
            .any(|rule| rule.name().is_some_and(|defined| defined.text == name.text))
    };
    let declared = |name: &Text| TokenRule {
        outcome: Outcome::Token(name.clone()),
        span: name.span,
        ..TokenRule::default()
    };
    let declared: Vec<TokenRule> = definitions
        .tokens
        .iter()
        .filter(is_undefined)
        .map(declared)
        .collect();
    loader.diagnostics.append(&mut writer.diagnostics);
    let grammar = &mut loader.written;
    grammar.tokens = [declared, tokens].concat();
    grammar.fragments = fragments;
    demote_hidden_literals(grammar, loader.settings.limits);
    // The parser may go on writing the literal if that means the same token in YARD.
    let vocabulary = Vocabulary::of_written(grammar);
    let meaning = |(text, (name, ignore_case)): (String, (String, bool))| {
        let literal = literal_token(text.clone(), ignore_case);
        let token = Terminal::Named(name);
        let is_same = vocabulary
            .find(&literal)
            .is_some_and(|id| Some(id) == vocabulary.find(&token));
        (text, if is_same { literal } else { token })
    };
    named.into_iter().map(meaning).collect()
}

fn literal(rule: &Definition) -> Option<String> {
    let [Branch { elements, .. }] = &rule.branches[..] else {
        return None;
    };
    match &elements[..] {
        [only] if only.suffix.is_empty() => match &only.atom {
            Atom::Literal(literal) => Some(unquoted(literal)).filter(|text| !text.is_empty()),
            _ => None,
        },
        _ => None,
    }
}

/// A lazy loop stops only its own alternative, so such an alternative gets a pattern to itself.
fn is_lazy(branch: &Branch) -> bool {
    branch.elements.iter().any(|element| {
        element.suffix.len() == 2
            || matches!(&element.atom, Atom::Block(inner) if inner.iter().any(is_lazy))
    })
}

fn mode(name: &Text) -> Text {
    Text::new(
        if ["DEFAULT_MODE", "0"].contains(&name.text.as_str()) {
            DEFAULT_MODE
        } else {
            &name.text
        },
        name.span,
    )
}

fn apply((command, operand): &(Text, Option<Text>), token: &mut TokenRule) -> Option<Diagnostic> {
    match (command.text.as_str(), operand) {
        ("channel", Some(channel))
            if ["DEFAULT_TOKEN_CHANNEL", "0"].contains(&channel.text.as_str()) => {}
        ("skip", None) | ("channel", Some(_)) => token.outcome = Outcome::Skip,
        ("more", None) => token.outcome = Outcome::More,
        ("type", Some(name)) if token.name().is_some() => {
            token.outcome = Outcome::Token(name.clone())
        }
        ("type", Some(_)) => {}
        ("pushMode", Some(name)) => token.mode_changes.push(ModeChange::Push(mode(name))),
        ("mode", Some(name)) => token.mode_changes.push(ModeChange::Switch(mode(name))),
        ("popMode", None) => token.mode_changes.push(ModeChange::Pop),
        (other, _) => {
            let help = "the commands are skip, more, popMode, type(…), channel(…), mode(…) and pushMode(…)";
            return Some(
                Diagnostic::error(format!("unknown lexer command `{other}`"))
                    .at(command.span)
                    .help(help),
            );
        }
    }
    None
}

/// In ANTLR the earlier rule wins a tie, even against a literal. Such a literal becomes a regular
/// expression.
fn demote_hidden_literals(grammar: &mut Grammar, limits: Limits) {
    let vocabulary = Vocabulary::of_written(grammar);
    let Ok(lexicon) =
        Lexicon::of_declarations(&grammar.tokens, &grammar.fragments, &vocabulary, limits)
    else {
        return;
    };
    let rivals: Vec<_> = lexicon
        .rules
        .iter()
        .filter(|rule| {
            !matches!(
                rule.literal,
                Some(Terminal::Literal {
                    ignore_case: false,
                    ..
                })
            )
        })
        .collect();
    let order: FxHashMap<_, usize> = grammar
        .tokens
        .iter()
        .enumerate()
        .flat_map(|(position, rule)| {
            let regex = if let Some(Pattern::Regex(regex)) = &rule.pattern {
                Some(regex.span)
            } else {
                None
            };
            regex
                .into_iter()
                .chain([rule.span])
                .map(move |span| (span, position))
        })
        .collect();
    for (position, token) in grammar.tokens.iter_mut().enumerate() {
        let Some(Pattern::Literal(Terminal::Literal { text, ignore_case })) = &token.pattern else {
            continue;
        };
        let mode = token
            .modes
            .first()
            .and_then(|mode| lexicon.modes.get_index_of(&mode.text))
            .unwrap_or(0);
        let forms = if *ignore_case {
            vec![text.to_lowercase(), text.to_uppercase()]
        } else {
            vec![text.clone()]
        };
        let mut earlier = rivals.iter().filter(|rival| {
            order
                .get(&rival.span)
                .is_some_and(|&other| other < position)
                && rival.modes.contains(&mode)
        });
        if earlier.any(|rival| forms.iter().any(|form| rival.matches(form))) {
            let regex = format!(
                "{}{}",
                if *ignore_case { "(?i)" } else { "" },
                escaped(text, false)
            );
            token.pattern = Some(Pattern::Regex(Text::new(regex, token.span)));
        }
    }
}
