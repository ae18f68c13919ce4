//! An imported grammar means what it means to its own tool, or yard refuses it.

use crate::support::*;

fn folder_with(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        folder.write(name, text);
    }
    folder
}

/// The command fails with these words, and goes on with `--approximate`.
#[track_caller]
fn assert_refused(folder: &Folder, command: &str, words: &str) {
    let said = folder.yard(command).failure();
    assert!(
        said.contains(words) && said.contains("--approximate"),
        "{said}"
    );
    folder.yard(&format!("{command} --approximate")).success();
}

#[test]
fn an_action_that_raises_takes_its_alternative_away() {
    let menhir = "%token A B C EOF %start <int> s %%
        s : A EOF { 1 } | B EOF { raise Parsing.Parse_error } | C EOF { if !strict then $syntaxerror else 2 }";
    let yecc = "Nonterminals s. Terminals 'A' 'B' 'C' 'EOF'. Rootsymbol s.
        s -> 'A' 'EOF' : 1.
        s -> 'B' 'EOF' : return_error(1, \"no\").
        s -> 'C' 'EOF' : case get(strict) of true -> return_error(1, \"no\"); _ -> 2 end.\n";
    for (name, text) in [("g.mly", menhir), ("g.yrl", yecc)] {
        let folder = folder_with(&[(name, text)]);
        let command = format!("parse {name} --tokens --lines --format verdict");
        let verdicts = folder.yard_on(&command, "A EOF\nB EOF\nC EOF\n").stdout;
        assert_eq!(
            verdicts,
            "accept\nreject\naccept if the action in s does not reject\n"
        );
        assert_eq!(
            folder.yard(&format!("sample {name} --tokens")).success(),
            "A EOF\n"
        );
    }
    folder_with(&[("g.mly", menhir)])
        .yard("-gen menhir g.mly")
        .success();
}

#[test]
fn what_elkhound_settles_by_declarations_is_refused_until_a_dialect_says_it() {
    let tokens = "terminals { 0 : EOF; 1 : A; 2 : B; @ }";
    for (in_tokens, in_rule, keyword) in [
        ("", "fun maximal() {}", "maximal"),
        ("", "subsets t;", "subsets"),
        (
            "token(int) A { fun classify(v) { return 2; } }",
            "",
            "classify",
        ),
    ] {
        let tokens = tokens.replace('@', in_tokens);
        let text = format!("{tokens} nonterm s {{ {in_rule} -> A; -> t; }} nonterm t {{ -> B; }}");
        let dialect = format!("%means {{ {keyword} }} ; %include \"g.gr\" ;");
        let folder = folder_with(&[("g.gr", &text), ("g.yrd", &dialect)]);
        assert_refused(&folder, "sample g.gr --tokens", keyword);
        folder.yard("sample g.yrd --tokens").success();
    }
    let levels = tokens.replace('@', "precedence { left 1 A; right 1 B; }");
    let folder = folder_with(&[(
        "g.gr",
        &format!("{levels} nonterm s {{ -> s A s; -> s B s; -> A; }}"),
    )]);
    assert_refused(&folder, "sample g.gr --tokens", "one associativity");
}

#[test]
fn levels_of_two_menhir_files_are_refused_only_where_they_meet() {
    let sums = "%token N PLUS TIMES EOF %left PLUS %start <unit> s %%
        s : e EOF {} %public e : N {} | e PLUS e {}";
    let folder = folder_with(&[
        ("g.yrd", "%include \"a.mly\" ; %include \"b.mly\" ;"),
        ("a.mly", sums),
        (
            "b.mly",
            "%token L R %left TIMES %% %public e : L t R {} t : N {} | t TIMES t {}",
        ),
    ]);
    assert_eq!(folder.yard("sample g.yrd --tokens").stderr, "");
    folder.write("b.mly", "%left TIMES %% %public e : e TIMES e {}");
    assert_refused(&folder, "sample g.yrd --tokens", "levels of two files");
}

#[test]
fn a_rule_that_matches_nothing_is_refused_only_if_it_brings_a_conflict() {
    let head = "%token A B EOF %start <unit> s %% s : t B EOF {} | u {} t : A {}";
    let folder = folder_with(&[("g.mly", &format!("{head} u : B u {{}}"))]);
    folder.yard("sample g.mly --tokens").success();
    folder.write("g.mly", format!("{head} u : A B u {{}}"));
    assert_refused(&folder, "sample g.mly --tokens", "can win a conflict");
}

#[test]
fn a_change_of_state_in_lrlex_is_refused_only_if_a_pop_can_show_the_old_stack() {
    let scanner = "%x A B C\n%%\na <+A>\"T\"\n<A>b <@>\"T\"\n<B>c <C>\"T\"\n<C>d <-C>\"T\"\n";
    let folder = folder_with(&[
        ("g.y", "%start s\n%%\ns -> (): 'T' {} ;"),
        ("g.l", &scanner.replace('@', "B")),
    ]);
    let command = "-gen yard --from grmtools g.y --lexer g.l";
    assert_eq!(folder.yard(command).stderr, "");
    folder.write("g.l", scanner.replace('@', "+B"));
    assert_refused(&folder, command, "empties the stack");
}

#[test]
fn lrlex_without_unicode_has_the_classes_of_ascii() {
    let folder = folder_with(&[("g.y", "%start s\n%%\ns -> (): 'T' {} ;")]);
    for (option, verdicts) in [
        ("unicode", "accept\naccept\n"),
        ("!unicode", "accept\nreject\n"),
    ] {
        folder.write("g.l", format!("%grmtools {{{option}}}\n%%\n\\w+ \"T\"\n"));
        let command = "parse --from grmtools g.y --lexer g.l --lines --format verdict";
        assert_eq!(folder.yard_on(command, "a\né\n").stdout, verdicts);
    }
}

#[test]
fn a_location_that_lalrpop_finds_elsewhere_is_refused_in_a_rust_parser() {
    let text =
        "grammar; pub S: usize = \"a\" E <at:@R> \"b\" => at; E: () = { => (), \"e\" => () };";
    let folder = folder_with(&[("g.lalrpop", text)]);
    assert_refused(&folder, "-gen rust g.lalrpop", "may differ from LALRPOP's");
    folder.yard("-gen lalrpop g.lalrpop").success();
}

#[test]
fn a_rule_of_an_rfc_may_have_any_number_of_paragraphs() {
    let more: String = (0..60)
        .map(|number| format!("\n          / \"n{number}\"\n"))
        .collect();
    let folder = folder_with(&[(
        "rfc9.txt",
        &format!("Request for Comments: 9\n\n   name = \"first\"\n{more}"),
    )]);
    folder
        .yard_on("parse rfc9.txt --from abnf", "n59")
        .success();
}
