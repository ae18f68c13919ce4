//! The `%` declarations, the header and the footer.

use super::{Pair, Reader, Rule};
use crate::diagnostic::Diagnostic;
use crate::read::kept;
use crate::syntax::*;

impl Reader<'_, '_> {
    pub(super) fn declaration(&mut self, pair: Pair) {
        let kind = pair.as_rule();
        let span = self.file.span(&pair);
        let (mut comments, doc) = self
            .file
            .comments
            .split_before(self.file.end_with_comments());
        if matches!(
            kind,
            Rule::token | Rule::tokenless | Rule::fragment | Rule::replacing
        ) {
            return self.definition(pair, comments, doc);
        }
        comments.extend(doc);
        if kind == Rule::code {
            let code = self.file.inside(&pair, 1);
            let grammar = &mut self.file.loader.written;
            grammar.comments.extend(comments);
            return if self.rules.is_empty() && self.overrides.is_empty() {
                grammar.header.push(code)
            } else {
                grammar.footer.push(code)
            };
        }
        if self.lexer_setting(&pair) {
            return self.grammar().comments.extend(comments);
        }
        let mut parts = pair.into_inner();
        let keyword = parts.next().map_or("", |keyword| keyword.as_str());
        if kind == Rule::level {
            let Some(associativity) = Associativity::ALL
                .into_iter()
                .find(|each| each.keyword() == keyword)
            else {
                return self
                    .file
                    .loader
                    .error(Diagnostic::error(format!("unknown declaration `{keyword}`")).at(span));
            };
            let terminals = parts.map(|part| self.terminal(part)).collect();
            return self
                .grammar()
                .disambiguation
                .precedence
                .push(PrecedenceLevel {
                    associativity,
                    terminals,
                    comments,
                });
        }
        let first = parts.next().expect("every declaration has an operand");
        self.grammar().comments.extend(comments);
        match kind {
            Rule::start => {
                for reference in std::iter::once(first).chain(parts) {
                    let (module, mut name) = self.reference(reference);
                    name.text = module.map_or(name.text.clone(), |module| {
                        format!("{module}.{}", name.text)
                    });
                    self.grammar().start.push(name);
                }
            }
            Rule::include => self.file.loader.include(&Text {
                span,
                ..self.file.inside(&first, 1)
            }),
            Rule::bison => self.grammar().bison = Some(kept::bison(self.file.inside(&first, 1))),
            Rule::menhir => self.grammar().menhir = Some(kept::menhir(self.file.inside(&first, 1))),
            Rule::lalrpop => {
                self.grammar().lalrpop = Some(kept::lalrpop(self.file.inside(&first, 1)))
            }
            Rule::elkhound => {
                let code = parts.next().expect("code follows the name");
                let function = ElkhoundFunction {
                    symbol: self.name(first),
                    text: self.file.inside(&code, 1),
                };
                self.grammar().elkhound.push(function);
            }
            Rule::context => {
                let list = self.file.inside(&first, 1);
                let grammar = self.grammar();
                grammar
                    .parameters
                    .extend(crate::read::shared::statements::attributes(
                        &list,
                        grammar.language,
                    ));
            }
            Rule::conflicts => self.conflicts(first, parts.next()),
            Rule::error_type => self.grammar().error_type = Some(self.type_text(&first)),
            _ => {
                let value = self.name(first);
                self.setting(kind, value);
            }
        }
    }

    pub(super) fn grammar(&mut self) -> &mut Grammar {
        self.file.grammar()
    }

    fn conflicts(&mut self, way: Pair, states: Option<Pair>) {
        let way = self.name(way);
        if !self.grammar().disambiguation.set_mode(&way.text) {
            let error =
                Diagnostic::error(format!("unknown way to settle conflicts `{}`", way.text));
            let help = "write `yacc`, `lr1`, `menhir`, `yecc`, `antlr`, `lemon`, `grmtools`, `elkhound`, `lalrpop` or `glr`";
            self.file.loader.error(error.at(way.span).help(help));
        }
        let Some(word) = states.map(|states| self.name(states)) else {
            return;
        };
        let choice = &mut self.grammar().disambiguation;
        let error = match States::from_keyword(&word.text) {
            _ if choice.is_leftmost() => {
                Diagnostic::error("ANTLR's choice does not depend on states")
                    .help("remove this word")
            }
            Some(states) => return choice.states = states,
            None => Diagnostic::error(format!("unknown kind of states `{}`", word.text))
                .help("write `lalr`, `ielr`, `pager` or `canonical`"),
        };
        self.file.loader.error(error.at(word.span));
    }

    fn setting(&mut self, kind: Rule, value: Text) {
        let loader = &mut *self.file.loader;
        let unknown = |what: &str, help: &str| {
            Diagnostic::error(format!("unknown {what} `{}`", value.text))
                .at(value.span)
                .help(help)
        };
        match (kind, value.text.as_str()) {
            (Rule::module, _) if self.module.is_some() => {
                loader.error(
                    Diagnostic::error("a file has one `%module`")
                        .at(value.span)
                        .help("put each module in a file of its own"),
                );
            }
            (Rule::module, _) => self.module = Some(value.text),
            (Rule::names, "yacc") => loader.written.naming = Naming::AsYacc,
            (Rule::names, _) => loader.error(unknown("convention for names", "write `yacc`")),
            _ => match (
                Language::from_keyword(&value.text),
                loader.declared_language,
            ) {
                (None, _) => loader.error(unknown(
                    "language",
                    "the languages are rust, c, cpp, ocaml, fsharp, erlang and java",
                )),
                (Some(language), Some(earlier)) if language != loader.written.language => loader
                    .error(
                        Diagnostic::error("a grammar has one action language")
                            .at(value.span)
                            .label(earlier, "declared here first"),
                    ),
                (Some(language), _) => {
                    loader.written.language = language;
                    loader.declared_language.get_or_insert(value.span);
                }
            },
        }
    }

    /// A literal or a token's name.
    pub(super) fn terminal(&mut self, pair: Pair) -> (Terminal, crate::source::Span) {
        let span = self.file.span(&pair);
        if pair.as_rule() == Rule::name {
            return (Terminal::Named(self.name(pair).text), span);
        }
        let mut parts = pair.into_inner();
        let text = self
            .file
            .unquoted(&parts.next().expect("a literal opens with a string"));
        (
            Terminal::Literal {
                text,
                ignore_case: parts.next().is_some(),
            },
            span,
        )
    }
}
