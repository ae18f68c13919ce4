//! Finds the actions of a parser that reject the input, as Bison's `YYERROR` and ANTLR's
//! `notifyErrorListeners` do.

use super::c::paths::{Facts, Interpreter, Notes};
use super::c::syntax::Library;
use super::raising::Raising;
use super::{Code, Language};

/// These turn each way to reject into a call, which the interpreter can be told about.
const MACROS: &str = "\
#define YYERROR yard_reject()
#define YYABORT yard_reject()
#define throw yard_reject();
";
const WORDS_OF_C: &[&str] = &["YYERROR", "YYABORT", "syntax_error"];
const WORDS_OF_JAVA: &[&str] = &["notifyErrorListeners", "throw"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Always,
    /// A flag decides, such as an option of the program. An action that only checks a value, such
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
        if !self.has_word_in_header && !self.words.iter().any(|word| action.text.contains(word)) {
            return None;
        }
        let interpreter = Interpreter {
            library: &self.library,
            constant: &|_| None,
            conditions: 0,
            is_failure: |name| name == "yard_reject" || name.ends_with("notifyErrorListeners"),
        };
        let action = self.library.action(&action.text);
        let effects = interpreter.effects(&action, Facts::default(), &mut Notes::default());
        if !effects.is_empty() && effects.iter().all(|effect| effect.fails) {
            return Some(Rejection::Always);
        }
        (effects.iter().any(|effect| effect.fails_by_flag)).then_some(Rejection::ByFlag)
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
