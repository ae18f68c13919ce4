//! ANTLR's lexer rules as YARD's.

use super::characters::{literal_token, unquoted};
use super::lexer_code;
use super::regex::Writer;
use super::syntax::{Atom, Branch, Definition, Definitions, Element};
use crate::automata::lexer::lexicon::{LexRule, Lexicon};
use crate::automata::lexer::patterns::matches;
use crate::diagnostic::Diagnostic;
use crate::grammar::vocabulary::Vocabulary;
use crate::limits::Limits;
use crate::read::shared::literal::escaped;
use crate::read::Loader;
use crate::source::Span;
use crate::syntax::*;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

/// What a literal in a parser rule means, where a lexer rule is just that literal.
pub type Literals = FxHashMap<String, Terminal>;

pub fn convert(loader: &mut Loader, definitions: &Definitions) -> Literals {
    let meanings = loader.meanings.clone();
    let mut writer = Writer::new(definitions, &meanings);
    let mut tokens = Vec::new();
    let mut named = FxHashMap::default();
    for rule in definitions
        .rules
        .values()
        .filter(|rule| rule.is_lexical() && !rule.is_fragment)
    {
        let first = tokens.len();
        let is_split = rule.branches.iter().any(|branch| {
            !branch.commands.is_empty()
                || !lexer_code::of(std::slice::from_ref(branch), definitions, &meanings).is_empty()
        });
        for branches in rule
            .branches
            .chunks(if is_split { 1 } else { rule.branches.len() })
        {
            let ignore_case = rule.ignores_case.unwrap_or(definitions.ignores_case);
            let regex = writer.pattern(&rule.name.text, false, branches);
            let pattern = match literal(rule) {
                Some(text) => {
                    named
                        .entry(text.clone())
                        .or_insert((rule.name.text.clone(), ignore_case));
                    Pattern::Literal(literal_token(text, ignore_case))
                }
                None => Pattern::Regex(Text::new(regex, branches[0].span)),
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
                span: rule.name.span.to(branches[branches.len() - 1].span),
                ..TokenRule::default()
            };
            // Commands after the last alternative are ANTLR's for that one alone.
            let code = lexer_code::of(branches, definitions, &meanings);
            let mut commands: Vec<_> = code.commands.iter().chain(&branches[0].commands).collect();
            // `skip` and `more` are types to ANTLR, so a later `type` undoes them.
            while let Some(undone) = (commands.iter().rposition(|each| each.0.text == "type"))
                .and_then(|last| {
                    commands[..last]
                        .iter()
                        .position(|each| ["skip", "more"].contains(&&*each.0.text))
                })
            {
                commands.remove(undone);
            }
            for command in commands {
                writer.diagnostics.extend(apply(command, &mut token));
            }
            token.options.extend(code.options);
            writer.diagnostics.extend(code.warnings);
            for meaning in writer.meant.drain(..) {
                token
                    .mode_changes
                    .extend(meaning.rule.mode_changes.iter().cloned());
                token.options.extend(meaning.rule.options.iter().cloned());
            }
            if token.name().is_none_or(|name| name.text != rule.name.text) {
                token.label = Some(rule.name.clone());
            }
            tokens.push(token);
        }
        let remarks = rule.branches.iter().flat_map(|branch| &branch.comments);
        tokens[first].comments = rule.comments.iter().chain(remarks).cloned().collect();
        tokens[first].doc = rule.doc.clone();
    }
    tokens.extend(unfinished_end(&tokens));
    let mut fragments = Vec::new();
    while let Some(&name) = writer.used.get_index(fragments.len()) {
        let rule = &definitions.rules[name];
        let regex = Text::new(writer.pattern(name, true, &rule.branches), rule.name.span);
        let comments = if rule.is_fragment {
            [&rule.comments[..], &rule.doc].concat()
        } else {
            Vec::new()
        };
        fragments.push(Fragment {
            name: rule.name.clone(),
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
    let own = grammar.tokens.len();
    grammar.tokens.extend(declared.into_iter().chain(tokens));
    grammar.fragments.extend(fragments);
    match_as_antlr(grammar, own, loader.settings.limits);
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
    let is_code = |element: &Element| matches!(element.atom, Atom::Action(_) | Atom::Predicate(_));
    let length = if elements.len() == 2 && is_code(&elements[1]) {
        1
    } else {
        elements.len()
    };
    match &elements[..length] {
        [only] if only.suffix.is_empty() => match &only.atom {
            Atom::Literal(literal) => Some(unquoted(literal)).filter(|text| !text.is_empty()),
            _ => None,
        },
        _ => None,
    }
}

/// At the end of the input, ANTLR drops the text that `more` has kept.
fn unfinished_end(tokens: &[TokenRule]) -> Option<TokenRule> {
    let more = tokens
        .iter()
        .find(|rule| matches!(rule.outcome, Outcome::More))?;
    let place = Span::new(more.span.file, 0..0);
    let modes = tokens
        .iter()
        .flat_map(|rule| &rule.modes)
        .map(|mode| mode.text.as_str());
    let modes: IndexSet<&str> = [DEFAULT_MODE].into_iter().chain(modes).collect();
    Some(TokenRule {
        outcome: Outcome::Skip,
        pattern: Some(Pattern::Regex(Text::new(r"\z", place))),
        modes: modes.iter().map(|&mode| Text::new(mode, place)).collect(),
        options: vec![LexerOption::Empty],
        label: Some(Text::new(BUILT_IN, place)),
        span: place,
        ..TokenRule::default()
    })
}

fn mode(name: &Text) -> Text {
    match name.text.as_str() {
        "DEFAULT_MODE" | "0" => Text::new(DEFAULT_MODE, name.span),
        other => further_mode(other, name.span),
    }
}

fn apply((command, operand): &(Text, Option<Text>), token: &mut TokenRule) -> Option<Diagnostic> {
    match (command.text.as_str(), operand) {
        ("channel", Some(channel))
            if ["DEFAULT_TOKEN_CHANNEL", "0"].contains(&channel.text.as_str()) => {}
        ("skip", None) | ("channel", Some(_)) => token.outcome = Outcome::Skip,
        ("more", None) => token.outcome = Outcome::More,
        ("type", Some(name)) if name.text == "EOF" => token.outcome = Outcome::Finish,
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

/// Makes the rules from `first` on match as they do in ANTLR.
fn match_as_antlr(grammar: &mut Grammar, first: usize, limits: Limits) {
    // A dialect's guards may name what is not known yet, and do not matter here.
    let bare = |rule: &TokenRule| TokenRule {
        options: Vec::new(),
        mode_changes: Vec::new(),
        ..rule.clone()
    };
    let tokens: Vec<TokenRule> = grammar.tokens[first..].iter().map(bare).collect();
    let vocabulary = Vocabulary::of_written(grammar);
    let Ok(lexicon) = Lexicon::of_declarations(&tokens, &grammar.fragments, &vocabulary, limits)
    else {
        return;
    };
    let is_exact = |rule: &LexRule| {
        matches!(
            rule.literal,
            Some(Terminal::Literal {
                ignore_case: false,
                ..
            })
        )
    };
    let rivals: Vec<&LexRule> = lexicon
        .rules
        .iter()
        .filter(|rule| !is_exact(rule))
        .collect();
    for rule in &lexicon.rules {
        let Some(position) = rule.declaration else {
            continue;
        };
        let token = &mut grammar.tokens[first + position];
        if token
            .label
            .as_ref()
            .is_some_and(|label| label.text == BUILT_IN)
        {
            continue;
        }
        // An empty match that stays in its mode would be taken for ever.
        let gets_on = rule.looks_for_end() || !token.mode_changes.is_empty();
        let may_be_empty = gets_on && rule.hir.properties().minimum_len() == Some(0);
        if may_be_empty {
            token.options.push(LexerOption::Empty);
        }
        if rule.is_lazy() || rule.looks_for_end() || may_be_empty {
            token.options.push(LexerOption::AsAntlr);
        }
        // The earlier rule wins a tie, even against a literal. Such a literal becomes a regular
        // expression.
        let Some(Terminal::Literal { text, ignore_case }) = &rule.literal else {
            continue;
        };
        let wins = |rival: &&LexRule| {
            rival.declaration.is_some_and(|other| other < position)
                && rival.modes == rule.modes
                && matches(&rival.hir, text, *ignore_case)
        };
        if rivals.iter().any(wins) {
            let regex = format!(
                "{}{}",
                if *ignore_case { "(?i)" } else { "" },
                escaped(text, false)
            );
            token.pattern = Some(Pattern::Regex(Text::new(regex, token.span)));
        }
    }
}
