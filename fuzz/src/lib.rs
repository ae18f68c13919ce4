//! What each fuzz target does. A panic, a hang or a failed assertion is a finding.

mod runtime;

pub use runtime::runtime;

use std::path::Path;
use std::sync::LazyLock;
use yard_gen::cli::for_fuzzing;
use yard_gen::{Format, Options, Parser, Part, Preprocessor, Target};

/// Low limits keep each run short.
fn options() -> Options {
    let limits = [
        ("permutation-width", 5),
        ("repetition-bound", 30),
        ("macro-instances", 500),
        ("inlined-alternatives", 200),
        ("precedence-copies", 5000),
        ("pattern-size", 2000),
        ("lexer-states", 1000),
        ("parser-states", 1000),
        ("lr1-states", 1000),
        ("forest-size", 200_000),
        ("expansion", 20_000),
        ("configurations", 200),
    ];
    limits
        .into_iter()
        .fold(Options::new(), |options, (name, value)| {
            options.limit(name, value).expect("the limit exists")
        })
}

/// Loads a grammar and translates it. Its printed form must load again.
pub fn reader(format: Format, text: &str) {
    translate(options().format(format), text);
}

/// A scanner for a small grammar: flex's for Bison, or lrlex's for grmtools. The scanner's own text
/// serves as an input too.
pub fn scanner(format: Format, text: &str) {
    const GRAMMAR: &str =
        "%token WORD NUMBER TEXT KEY\n%%\ns : | s WORD | s NUMBER '+' | s TEXT KEY ;\n";
    let path = std::env::temp_dir().join(format!("yard-fuzz-{}.l", std::process::id()));
    std::fs::write(&path, text).expect("the temporary folder is writable");
    let options = options().format(format).lexer(&path);
    if let Ok(parser) = options
        .load_text("absent/g", GRAMMAR)
        .and_then(|grammar| grammar.parser())
    {
        assert!(parser
            .parse(text)
            .err()
            .is_none_or(|error| text.get(error.span).is_some()));
    }
    translate(
        options,
        &format!("{GRAMMAR}{}", " ".repeat(text.len() % 32)),
    );
    std::fs::remove_file(path).expect("the file was written");
}

fn translate(reading: Options, text: &str) {
    let grammar = match reading.load_text("absent/g", text) {
        Ok(grammar) => grammar,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let names: Vec<&str> = Target::names().collect();
    let target = Target::from_name(names[text.len() % names.len()]).expect("it is a target's name");
    if let Err(error) = grammar.translate(target) {
        assert!(!error.to_string().contains("fault in yard"), "{error}");
    }
    // Only code may keep a grammar from being printed.
    let printed = grammar
        .translate(Target::Yard)
        .or_else(|_| grammar.without_actions().translate(Target::Yard));
    let printed = printed.expect("it is printed").text;
    if let Err(error) = options()
        .format(Format::Yard)
        .load_text("absent/g", &printed)
    {
        assert!(error.to_string().contains("limit"), "{printed}\n{error}");
    }
}

/// The compiler gets options only: no word that it would take for a file, or read more from.
pub fn compile_commands(bytes: &[u8]) {
    match for_fuzzing::compiler_options(bytes, Path::new("absent/a.c")) {
        Ok(options) => assert!(options.iter().all(|option| option.starts_with('-'))),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

/// What is laid out stays as it is. `yard fmt` has made the line ends `\n` by then.
pub fn formatter(text: &str) {
    if let Some(once) = for_fuzzing::laid_out(&text.replace('\r', "")) {
        assert_eq!(for_fuzzing::laid_out(&once).as_ref(), Some(&once));
    }
}

/// Three lines are patterns, the fourth has options and declarations, and the rest is the input.
pub fn lexer(text: &str) {
    let [a, b, skipped, more, input] = text.splitn(5, '\n').collect::<Vec<_>>()[..] else {
        return;
    };
    let grammar = format!("%token A /{a}/ %push m ; %token B /{b}/ %in default m %pop {more} ; %skip /{skipped}/ ; %more \"<\" %in m ; s : ( A | B | \"if\"i )* ;");
    let Ok(parser) = options()
        .format(Format::Yard)
        .load_text("absent/g", &grammar)
        .and_then(|grammar| grammar.parser())
    else {
        return;
    };
    match parser.parse(input) {
        Ok(tree) => {
            let mut tokens = tree.root().children();
            assert!(tokens.all(|token| input.get(token.span()).is_some()));
            let leaves = tree.leaves().map(|leaf| leaf.as_str());
            assert_eq!(leaves.collect::<String>(), *input);
        }
        Err(error) => {
            assert!(error.render("input", input).contains('^'));
            assert!(input.get(error.span).is_some());
        }
    }
}

/// Both front ends. The verdict, the errors and the tree must fit each other.
pub fn preprocessor(text: &str) {
    const ANYTHING: &str = r#"%token WORD /[^\s(),]+/ ; %skip /\s+/ ; %start s ; s : item* ; item : WORD | "(" s ( "," s )* ")" ;"#;
    static PARSER: LazyLock<Parser> = LazyLock::new(|| {
        options()
            .load_text("g.yrd", ANYTHING)
            .and_then(|grammar| grammar.parser())
            .expect("it loads")
    });
    for preprocessor in [Preprocessor::c(), Preprocessor::erlang()] {
        let all = preprocessor.parse_text(&PARSER, "absent/p", text);
        let errors: String = all
            .errors()
            .take(5)
            .map(|(error, _)| error.to_string())
            .collect();
        assert_eq!(errors.is_empty(), all.accepted().is_always());
        let depth = |part: Part| match part {
            Part::End => -1,
            Part::Token { .. } | Part::Again(_) => 0,
            _ => 1,
        };
        assert_eq!(all.walk().map(depth).sum::<isize>(), 0);
        assert_eq!(all.project(&[]).next().is_some(), all.accepted().holds(&[]));
    }
}
