//! Grammars as standards print them: EBNF, BNF and ABNF.

use crate::formats::{accepted, fixtures};
use crate::import::file;

#[test]
fn each_notation_states_the_same_language() {
    let inputs = ["AB-12/3", "CC-0", "AB-12/0", "ab-1", "A-1", "AB -1", "AB-"];
    for name in [
        "iso.ebnf",
        "w3c.ebnf",
        "wirth.ebnf",
        "angles.bnf",
        "marks.abnf",
    ] {
        assert_eq!(
            accepted(&fixtures(&[name]), name, "", &inputs),
            "1100000",
            "{name}"
        );
    }
}

#[test]
fn a_difference_of_regular_parts_is_exact() {
    let folder = file(
        "g.ebnf",
        "Note ::= '<' Name ' ' (Char* - (Char* '!>' Char*)) '!>'
         Name ::= [a-z]+ - ('no' | 'not')
         Char ::= [#x20-#x7E]",
    );
    let inputs = ["<n a!b>!!>", "<note !>", "<not !>", "<a b!>c!>"];
    assert_eq!(accepted(&folder, "g.ebnf", "", &inputs), "1100");
}

#[test]
fn a_difference_may_have_hundreds_of_ranges() {
    let ranges: Vec<String> = (0x100..0x500)
        .step_by(3)
        .map(|low| format!("[#x{low:X}-#x{:X}]", low + 1))
        .collect();
    let text = format!(
        "Name ::= Letter+ - 'no'\nLetter ::= [a-z] | {}",
        ranges.join(" | ")
    );
    let inputs = ["n\u{101}", "no", "n\u{102}"];
    assert_eq!(
        accepted(&file("g.ebnf", &text), "g.ebnf", "", &inputs),
        "100"
    );
}

#[test]
fn a_difference_of_nested_parts_is_refused() {
    let folder = file("g.ebnf", "a ::= b - '()'\nb ::= '(' b? ')'");
    let said = folder.yard("check g.ebnf").failure();
    assert!(
        said.contains("only a difference of regular parts"),
        "{said}"
    );
}

#[test]
fn a_dialect_fills_in_prose_and_names_the_words() {
    let folder = file(
        "manual.ebnf",
        r#"Move   = "move" name "to" name .
           name   = letter { letter } .
           letter = /* any letter of the alphabet */ ."#,
    );
    let said = folder.yard("check manual.ebnf").stderr;
    assert!(
        said.contains("manual.ebnf:3:") && said.contains("%token letter"),
        "{said}"
    );
    folder.write(
        "words.yrd",
        r#"%include "manual.ebnf" ; %token letter /[a-z]/ ; %lexical name ; %skip / +/ ;"#,
    );
    let inputs = ["move  tom to top", "move a b to c", "moveatob"];
    assert_eq!(accepted(&folder, "words.yrd", "", &inputs), "100");
}

#[test]
fn abnf_has_the_core_rules_and_ignores_case_unless_told() {
    let folder = file("g.abnf", "Line = \"go\" SP 2*3digit [%s\"Ok\"] *1%x21.21\n");
    let inputs = ["GO 12", "go 123Ok!!", "go 1", "go 12ok", "go 12!"];
    assert_eq!(accepted(&folder, "g.abnf", "", &inputs), "11000");
}

#[test]
fn the_rules_are_found_in_the_text_of_an_rfc() {
    let text = "\
Network Working Group                                          The Editor
Request for Comments: 0                                      January 2000

1.  Lists

   A list has items, and the count = the number of commas plus one.

      list   = item
               *( \",\" item )   ; no spaces

      item   = 1*DIGIT

The Editor                    Informational                      [Page 1]
\u{c}
RFC 0                             Lists                      January 2000

             / \"none\"

   That is all.
";
    let inputs = ["1,22,none", "1, 2", ""];
    assert_eq!(
        accepted(&file("rfc0.txt", text), "rfc0.txt", "", &inputs),
        "100"
    );
}

#[test]
fn a_lexer_of_fixed_texts_skips_only_what_it_marks() {
    for (tokens, spaced) in [
        ("T ::= 't'", "reject"),
        ("T ::= 't'+", "reject"),
        ("T ::= 't'\nSpace ::= ' ' /* ws: definition */", "accept"),
    ] {
        let folder = file("g.ebnf", &format!("s ::= T 'x'\n<?TOKENS?>\n{tokens}\n"));
        let verdicts = folder.yard_on("parse g.ebnf --lines --format verdict", "tx\nt x\n");
        assert_eq!(verdicts.stdout, format!("accept\n{spaced}\n"), "{tokens}");
    }
    for (grammar, spaced) in [
        (r#"s : "t" "x" ;"#, "accept"),
        (r#"%token T /t/ ; s : T "x" ;"#, "reject"),
        (r#"%skip /[^\s\S]/ ; s : "t" "x" ;"#, "reject"),
    ] {
        let folder = file("g.yrd", grammar);
        folder.yard("-gen ebnf -o g.ebnf g.yrd").success();
        let verdicts = folder.yard_on("parse g.ebnf --lines --format verdict", "tx\nt x\n");
        assert_eq!(verdicts.stdout, format!("accept\n{spaced}\n"), "{grammar}");
    }
}

#[test]
fn a_name_that_unicode_bars_from_identifiers_is_quoted_in_yard() {
    let folder = file("g.bnf", "<m²> ::= <ⓦ> <½>\n<ⓦ> ::= \"w\"\n<½> ::= \"h\"\n");
    folder.yard("-gen yard -o g.yrd g.bnf").success();
    assert!(folder.read("g.yrd").contains(r#"@"m²" : @"ⓦ" @"½""#));
    let verdict = folder.yard_on("parse g.yrd --format verdict", "wh");
    assert_eq!(verdict.success(), "accept\n");
}

#[test]
fn a_guess_between_two_notations_is_reported() {
    let said = |text: &str| file("g.ebnf", text).yard("-gen yard g.ebnf").stderr;
    assert!(said(r#"a = "x\n" ;"#).contains("the backslash as an ordinary character"));
    assert!(said("a ::= 'x' [b] b\nb ::= 'y'").contains("as a set of characters"));
    assert_eq!(said("a ::= [b-z]+"), "");
}
