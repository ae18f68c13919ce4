//! Finds the actions of a parser that reject the input, as Bison's `YYERROR` and ANTLR's
//! `notifyErrorListeners` do.

use super::c::paths::{Effect, Facts, Interpreter, Notes};
use super::c::syntax::Library;
use super::raising::Raising;
use super::{significant, Code, Language};

/// These turn each way to reject into a call, which the interpreter can be told about.
const MACROS: &str = "\
#define YYERROR yard_reject()
#define YYABORT yard_reject()
#define YYACCEPT return 0
#define throw yard_reject();
";
const WORDS_OF_C: &[&str] = &["YYERROR", "YYABORT", "syntax_error"];
const WORDS_OF_JAVA: &[&str] = &["notifyErrorListeners", "throw"];
/// These take a token away from the parser.
const DROPPING_TOKENS: &[&str] = &["yyclearin", "consume"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Always,
    /// The program's state decides, such as an option; or the action drops a token, or reports an
    /// error and goes on. An action that only checks a value, such
    /// as the range of a number, is no matter of syntax and has no `Rejection`.
    ByFlag,
}

pub enum RejectionFinder {
    InC(Paths),
    ByRaising(Raising),
}

impl RejectionFinder {
    /// `None` for a language whose actions cannot reject.
    pub fn new(language: Language, header: &str) -> Option<RejectionFinder> {
        match language {
            Language::OCaml | Language::Erlang => {
                Some(Self::ByRaising(Raising::new(language, header)))
            }
            _ => Paths::new(language, header).map(Self::InC),
        }
    }

    pub fn of(&self, action: &Code) -> Option<Rejection> {
        match self {
            Self::InC(paths) => paths.of(action),
            Self::ByRaising(raising) => raising.of(&action.text),
        }
    }
}

/// Follows the paths through an action in C, C++ or Java, which is near enough to C for this.
pub struct Paths {
    words: &'static [&'static str],
    /// Whether an action may reject through a macro or a function of the header.
    has_word_in_header: bool,
    library: Library,
}

impl Paths {
    fn new(language: Language, header: &str) -> Option<Paths> {
        let words = match language {
            Language::C | Language::Cpp => WORDS_OF_C,
            Language::Java => WORDS_OF_JAVA,
            _ => return None,
        };
        let has_word_in_header = words.iter().any(|word| header.contains(word));
        let header = if has_word_in_header { header } else { "" };
        Some(Paths {
            words,
            has_word_in_header,
            library: Library::new(&[MACROS, header].concat()),
        })
    }

    fn of(&self, action: &Code) -> Option<Rejection> {
        let has = |word: &&str| action.text.contains(*word);
        let mut effects = Vec::new();
        if self.has_word_in_header || self.words.iter().any(has) {
            effects = self.effects(action, |name| {
                name == "yard_reject" || name.ends_with("notifyErrorListeners")
            });
        }
        let always_fails =
            |effects: &[Effect]| !effects.is_empty() && effects.iter().all(|effect| effect.fails);
        if always_fails(&effects) {
            return Some(Rejection::Always);
        }
        let drops_token = || {
            let pieces = significant(&action.text, Language::C);
            pieces
                .iter()
                .any(|piece| DROPPING_TOKENS.contains(&piece.text))
        };
        // The parser goes on after `yyerror`, but the program is likely to fail.
        let always_complains =
            || always_fails(&self.effects(action, |name| name.ends_with("yyerror")));
        let is_doubtful = effects.iter().any(|effect| effect.fails_by_flag)
            || DROPPING_TOKENS.iter().any(has) && drops_token()
            || has(&"yyerror") && always_complains();
        is_doubtful.then_some(Rejection::ByFlag)
    }

    fn effects(&self, action: &Code, is_failure: fn(&str) -> bool) -> Vec<Effect> {
        let interpreter = Interpreter {
            library: &self.library,
            constant: &|_| None,
            conditions: 0,
            is_failure,
        };
        let action = self.library.action(&action.text);
        interpreter.effects(&action, Facts::default(), &mut Notes::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_a_rejection_from_the_check_of_a_value() {
        use Rejection::*;
        let header = "#define GIVE_UP(why) do { yyerror(why); YYABORT; } while (0)";
        for (language, action, expected) in [
            (Language::C, "yyerror(\"no\"); YYERROR;", Some(Always)),
            (Language::C, "GIVE_UP(\"no\");", Some(Always)),
            (Language::C, "if (a) YYERROR; else YYABORT;", Some(Always)),
            (Language::C, "if (!state->in_loop) YYERROR;", Some(ByFlag)),
            (
                Language::C,
                "if (dialect == OLD) { GIVE_UP(\"new\"); }",
                Some(ByFlag),
            ),
            (Language::C, "if ($3 == 0) YYERROR; $$ = $1 / $3;", None),
            (Language::C, "if ($name) YYERROR;", None),
            (Language::C, "n = atoi($<text>1); if (n < 0) YYERROR;", None),
            (Language::C, "if (!find(table, $2->name)) YYERROR;", None),
            (Language::C, "if (version < 2) YYERROR;", Some(ByFlag)),
            (Language::C, "int m = mode; if (!m) YYERROR;", Some(ByFlag)),
            (
                Language::C,
                "if (!in_loop() || !open[top]) YYERROR;",
                Some(ByFlag),
            ),
            (
                Language::C,
                "switch (dialect) { case OLD: YYERROR; }",
                Some(ByFlag),
            ),
            (Language::C, "if (!depth) YYACCEPT; YYERROR;", Some(ByFlag)),
            (
                Language::C,
                "yyerror(\"a comma is missing\");",
                Some(ByFlag),
            ),
            (Language::C, "if (!declared($1)) yyerror(\"who?\");", None),
            (
                Language::C,
                "n = 0; for (p = $1; *p; p++) n++; if (n != 2) YYERROR;",
                None,
            ),
            (Language::C, "yyclearin;", Some(ByFlag)),
            (Language::C, "p = malloc(8); if (!p) YYABORT;", None),
            (Language::C, "if (depth > MOST) YYABORT;", None),
            (Language::C, "puts(\"YYERROR\"); /* YYERROR; */", None),
            (
                Language::Cpp,
                "throw yy::parser::syntax_error(@1, \"no\");",
                Some(Always),
            ),
            (
                Language::Java,
                "this.notifyErrorListeners(\"no\");",
                Some(Always),
            ),
            (
                Language::Java,
                "if (strict) throw new Refusal();",
                Some(ByFlag),
            ),
            (Language::Java, "if ($n.int > 9) throw new Refusal();", None),
        ] {
            let finder = RejectionFinder::new(language, header).unwrap();
            let code = Code::new(action, Default::default(), language);
            assert_eq!(finder.of(&code), expected, "{action}");
        }
    }
}
