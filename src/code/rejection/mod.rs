//! Finds the actions of a parser that reject the input, as Bison's `YYERROR` and ANTLR's
//! `notifyErrorListeners` do.

mod raising;

use super::c::calls::FATAL_MESSAGE;
use super::c::paths::{Effect, Facts, Interpreter, Notes, Value, RETURN};
use super::c::syntax::Library;
use super::rust::lalrpop::as_fallible;
use super::{significant, Code, Language};
use raising::Raising;
use rustc_hash::FxHashSet;

/// These turn each way to reject into a call, which the interpreter can be told about.
const MACROS: &str = "\
#define YYERROR yard_reject()
#define YYABORT yard_reject()
#define YYNOMEM yard_reject()
#define YYACCEPT return 0
#define throw yard_reject();
";
/// These end the program, with their first argument as its status.
const EXITS: [&str; 6] = [
    "exit",
    "_exit",
    "_Exit",
    "quick_exit",
    "errx",
    "System.exit",
];
/// An action is followed only if it leads to one of these words, or to a function that reports errors.
const WORDS_OF_C: &[&str] = &[
    "YYERROR",
    "YYABORT",
    "syntax_error",
    "abort",
    "ERROR",
    "FATAL",
];
const WORDS_OF_JAVA: &[&str] = &["notifyErrorListeners", "throw"];
/// These take a token away from the parser.
const DROPPING_TOKENS: &[&str] = &["yyclearin", "consume"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Always,
    /// The program's state decides, such as an option; or the action drops a token, or reports an
    /// error and goes on. An action that only checks a value, such as the range of a number, is no
    /// matter of syntax and has no `Rejection`.
    ByFlag,
}

pub enum RejectionFinder {
    InC(Paths),
    ByRaising(Raising),
    InRust,
}

impl RejectionFinder {
    /// `definitions` is the grammar's code outside its rules. `is_bison` says that `return` in an
    /// action leaves the parser. The result is `None` for a language whose actions cannot reject.
    pub fn new(language: Language, definitions: &str, is_bison: bool) -> Option<RejectionFinder> {
        match language {
            Language::OCaml | Language::Erlang => {
                Some(Self::ByRaising(Raising::new(language, definitions)))
            }
            Language::Rust => Some(Self::InRust),
            _ => Paths::new(language, definitions, is_bison).map(Self::InC),
        }
    }

    pub fn of(&self, action: &Code) -> Option<Rejection> {
        match self {
            Self::InC(paths) => paths.of(&action.text),
            Self::ByRaising(raising) => raising.of(&action.text),
            Self::InRust => always_gives_error(&action.text).then_some(Rejection::Always),
        }
    }
}

/// Whether a Rust action reaches `Err(…)?` or `return Err(…)` before any test. LALRPOP's fallible
/// action may also just begin with `Err`.
fn always_gives_error(action: &str) -> bool {
    const CONDITIONAL: [&str; 8] = ["if", "else", "match", "while", "for", "fn", "|", "&"];
    if !action.contains("Err") {
        return false;
    }
    let fallible = as_fallible(action);
    let pieces = significant(fallible.unwrap_or(action), Language::Rust);
    let mut certain = pieces
        .iter()
        .take_while(|it| !CONDITIONAL.contains(&it.text));
    let Some(at) = certain.position(|piece| piece.text == "Err") else {
        return false;
    };
    let mut depth = 0;
    let mut after = pieces[at + 1..].iter().skip_while(|piece| {
        let was_inside = depth > 0;
        depth += piece.nesting();
        was_inside || depth > 0
    });
    match at.checked_sub(1).map(|before| pieces[before].text) {
        Some("return") => true,
        None | Some("{" | ";") if fallible.is_some() => true,
        _ => after.next().is_some_and(|next| next.text == "?"),
    }
}

/// Whether the input is lost once this is called.
fn rejects(name: &str, argument: Value) -> bool {
    let is_error_status = matches!(argument, Value::Number(status) if status != 0);
    ["yard_reject", "abort"].contains(&name)
        || name.ends_with("notifyErrorListeners")
        || EXITS.contains(&name) && is_error_status
}

/// Whether the program is likely to fail once this is called. A parser goes on after `yyerror`.
fn complains(name: &str, argument: Value) -> bool {
    rejects(name, argument)
        || name.ends_with("yyerror")
        || name == FATAL_MESSAGE
        || EXITS.contains(&name) && argument != Value::Number(0)
}

/// A result of `yyparse` other than 0 means an error to most callers, though not to all.
fn complains_in_bison(name: &str, argument: Value) -> bool {
    complains(name, argument) || name == RETURN && argument != Value::Number(0)
}

/// Follows the paths through an action in C, C++ or Java, which is near enough to C for this.
pub struct Paths {
    words: &'static [&'static str],
    /// The grammar's macros and functions through which an action may reach one of the words.
    suspects: FxHashSet<String>,
    is_bison: bool,
    library: Library,
}

impl Paths {
    pub fn new(language: Language, definitions: &str, is_bison: bool) -> Option<Paths> {
        let words = match language {
            Language::C | Language::Cpp => WORDS_OF_C,
            Language::Java => WORDS_OF_JAVA,
            _ => return None,
        };
        let mut paths = Paths {
            words,
            suspects: FxHashSet::default(),
            is_bison,
            library: Library::new(&[MACROS, definitions].concat()),
        };
        paths.suspects = (paths.library).names_leading_to(|word| paths.may_reject(word));
        Some(paths)
    }

    /// Whether a word is a way to reject, or names a macro or a function that has one.
    pub fn may_reject(&self, word: &str) -> bool {
        self.words.contains(&word)
            || EXITS.contains(&word)
            || word.ends_with("yyerror")
            || self.suspects.contains(word)
    }

    pub fn mentions_rejection(&self, code: &str) -> bool {
        let pieces = significant(code, Language::C);
        pieces.iter().any(|piece| self.may_reject(piece.text))
    }

    pub fn of(&self, action: &str) -> Option<Rejection> {
        let pieces = significant(action, Language::C);
        let mut words = pieces.iter().map(|piece| piece.text);
        let drops_token = words.clone().any(|word| DROPPING_TOKENS.contains(&word));
        if !words.any(|word| self.may_reject(word) || self.is_bison && word == RETURN) {
            return drops_token.then_some(Rejection::ByFlag);
        }
        let statement = self.library.action(action);
        let effects = |is_failure| {
            let interpreter = Interpreter {
                library: &self.library,
                constant: &|_| None,
                conditions: 0,
                is_failure,
            };
            interpreter.effects(&statement, Facts::default(), &mut Notes::default())
        };
        let always_fails =
            |effects: &[Effect]| !effects.is_empty() && effects.iter().all(|effect| effect.fails);
        if always_fails(&effects(rejects)) {
            return Some(Rejection::Always);
        }
        let complaints = effects(match self.is_bison {
            true => complains_in_bison,
            false => complains,
        });
        let is_doubtful = drops_token
            || always_fails(&complaints)
            || complaints.iter().any(|effect| effect.fails_by_flag);
        is_doubtful.then_some(Rejection::ByFlag)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_a_rejection_from_the_check_of_a_value() {
        use Rejection::*;
        let header = "#define GIVE_UP(why) do { yyerror(why); YYABORT; } while (0)
            void die(char *why) { puts(why); exit(EXIT_FAILURE); }
            void emit(int code) { if (next >= &codes[CODES] || used == max_used) die(\"full\"); }
            int twice(int n) { return 2 * n; }
            void needs() throws Refusal { if (!modern) throw new Refusal(); }";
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
            (
                Language::C,
                "if (!depth) yyerror(\"where?\");",
                Some(ByFlag),
            ),
            (Language::C, "die(\"no\");", Some(Always)),
            (Language::C, "if (strict) exit(2);", Some(ByFlag)),
            (Language::C, "exit(status);", Some(ByFlag)),
            (Language::C, "if (!$3) abort();", None),
            (Language::C, "exit(0);", None),
            (Language::C, "emit(twice($1));", None),
            (Language::C, "return 1;", Some(ByFlag)),
            (Language::C, "if ($1 > 9) return 1; return 0;", None),
            (Language::C, "report(ERROR, \"no\");", Some(ByFlag)),
            (Language::Java, "this.needs();", Some(ByFlag)),
            (Language::Java, "System.exit(1);", Some(Always)),
            (Language::Rust, "Err(old(a))?", Some(Always)),
            (Language::Rust, "log(a); return Err(Old);", Some(Always)),
            (Language::Rust, "if a > 9 { Err(Large)? } a", None),
            (Language::Rust, "Err(Kept(a?))", None),
            (Language::C, "N *n = (N *) $1; if (n->bad) YYERROR;", None),
            (
                Language::C,
                "n = 0; each (p, $1) { if (p->bad) YYERROR; n = 1; } if (!n) YYERROR;",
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
            let finder = RejectionFinder::new(language, header, true).unwrap();
            let code = Code::new(action, Default::default(), language);
            assert_eq!(finder.of(&code), expected, "{action}");
        }
    }
}
