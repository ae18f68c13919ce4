//! Messages about a grammar.

use crate::support::golden::assert_golden;
use crate::support::*;

#[track_caller]
fn check(name: &str, target: &str, grammar: &str) {
    assert_golden(
        &format!("errors/{name}.txt"),
        &Folder::with(grammar)
            .yard(&format!("-gen {target} g.yrd"))
            .failure(),
    );
}

#[test]
fn one_run_reports_every_error() {
    let grammar = r#"%include "missing.yrd" ;
program : statment list<<A>> sized grow<<A>> ;
statement : A { print "}" ;
list<<item sep>> : item ( sep item )* ;
sized[n] : B[3, 1] ;
grow<<x>> : x | grow<<( x x )>> ;
sized[n] : C ;
"#;
    check("one_run", "yard", grammar);
}

#[test]
fn syntax_errors() {
    let grammar = "%tokn A ;\na : \"x\" b\nb : ( B | C ;\nc : “x” ;\nd : \"\" \"\\q\" ;\ne : \"open ;\n#else\nf : A [B] ;\nG : A ;\n(* never closed";
    check("syntax", "yard", grammar);
}

#[test]
fn declaration_errors() {
    let grammar = "%token A /(a/ ;\n%token B /{DIGT}/ ;\n%fragment DIGIT /[0-9]/ ;\n%token c ;\n%token D /^d/ ;\n%token E /e/ %push nowhere ;\n\
        %left A ;\n%right A ;\n%language cobol ;\ns : A %prec B ;\n";
    check("declarations", "yard", grammar);
}

#[test]
fn errors_inside_an_instance_name_the_call() {
    check(
        "instance",
        "yard",
        "apply<<m>> : m<<A>> ;\ntwo<<x y>> : x y ;\ns : apply<<two>> apply<<B>> ;\n",
    );
}

#[test]
fn type_errors() {
    let grammar = "%language rust ;\n%token N /[0-9]/ -> u8 ;\ns -> u8 : a=t b=( N { 1 } ) c=( N | N N ) { a + b + c } | N N ;\nt : n=N { n + 1 } ;\n";
    check("types", "rust", grammar);
}

#[test]
fn runaway_grammars_are_refused_with_the_limit() {
    let wide: Vec<String> = (0..40).map(|number| format!("T{number}")).collect();
    for grammar in [
        format!("s : {} A {} ;", "(".repeat(100_000), ")".repeat(100_000)),
        format!("s : A{} ;", "*".repeat(100_000)),
        format!("s : [| {} |] ;", wide.join(", ")),
        "s : A[0, 99999999999999999999999] ;".to_owned(),
        "%token A /[ab]*a[ab]{30}/ ; s : A ;".to_owned(),
    ] {
        assert!(Folder::with(&grammar)
            .yard("g.yrd")
            .failure()
            .contains("limit of"));
    }
    assert!(
        Folder::with("m<<x>> : m<<( x A )>> m<<( x B )>> | x ; s : m<<A>> ;")
            .yard("g.yrd")
            .failure()
            .contains("endless")
    );
}

/// With work that is quadratic in the lines, each of these would outlast the time that a command
/// is given.
#[test]
fn a_long_stretch_of_nonsense_is_passed_over() {
    let folder = Folder::new();
    for (format, head, line) in [
        ("yard", "s : A ;", ") x"),
        ("yaccconstructor", "s : A", ") x"),
        ("bison", "%%", ") x"),
        ("menhir", "%%", ") x"),
        ("antlr", "grammar g;", ") x"),
        ("grmtools", "%%", "a -> b"),
    ] {
        let line = format!("{line:60}\n");
        folder.write("g", format!("{head}\n{}", line.repeat(20_000)));
        let message = folder.yard(&format!("check g --from {format}")).failure();
        assert!(message.contains("--> g:2:"), "{format}: {message}");
    }
}

#[test]
fn places_that_lie_far_apart_are_both_shown() {
    let grammar = format!("s : A ;{}s : B ;", "\n".repeat(20_000));
    let message = Folder::with(&grammar).yard("g.yrd").failure();
    assert!(
        message.contains("    1 | s : A ;") && message.contains("20001 | s : B ;"),
        "{message}"
    );
}

#[test]
fn a_refusal_comes_with_the_warnings_of_loading() {
    let message = Folder::new()
        .write("g.yrd", b"s : s \"caf\xe9\" ;")
        .yard("g.yrd")
        .failure();
    assert!(
        message.contains("is not UTF-8") && message.contains("matches no input"),
        "{message}"
    );
}

#[test]
fn a_grammar_needs_a_start_that_matches_something() {
    assert!(Folder::with("")
        .yard("g.yrd")
        .failure()
        .contains("no ordinary rule"));
    assert!(Folder::with("s : s A ;")
        .yard("g.yrd")
        .failure()
        .contains("matches no input"));
    assert!(Folder::with("start : A ;")
        .yard("--start strat g.yrd")
        .failure()
        .contains("did you mean `start`"));
}

#[test]
fn no_damaged_grammar_panics() {
    let own = ["yard/yard.yrd", "calculator/rust.yrd", "calculator/c.yrd"]
        .map(|path| ("g.yrd", example(path)));
    damage(
        &[
            &own[..],
            &[("g.yrd", crate::yaccconstructor::GRAMMAR.to_owned())],
        ]
        .concat(),
    );
}

/// Loads each named grammar with random parts changed, and translates it to each target in turn.
pub fn damage(sources: &[(&str, String)]) {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..400 {
        let (name, source) = &sources[round % sources.len()];
        let mut text: Vec<char> = source.chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len() - 12);
            let from = random.usize(..text.len() - 12);
            let copied = text[from..from + random.usize(..12)].to_vec();
            text.splice(at..at + random.usize(..12), copied);
        }
        let text: String = text.into_iter().collect();
        let outcome = std::panic::catch_unwind(|| {
            let translated = yard_gen::Options::new()
                .load_text(name, &text)
                .and_then(|grammar| {
                    let names: Vec<&str> = yard_gen::Target::names().collect();
                    grammar.translate(
                        yard_gen::Target::from_name(names[round / sources.len() % names.len()])
                            .unwrap(),
                    )
                });
            translated.map_or_else(|error| error.to_string(), |translation| translation.text)
        });
        assert!(outcome.is_ok_and(|shown| !shown.is_empty()), "{text}");
    }
}
