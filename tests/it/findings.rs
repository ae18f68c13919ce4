//! What `cargo xtask fuzz` has found, each made short.

use crate::support::*;

#[test]
fn code_that_braces_cannot_hold_is_not_printed_between_them() {
    for grammar in [
        "%{\nextern \"C\" {\n%}\n%%\ns : 'a' ;",
        "%%\ns : 'a' ;\n%%\nint main() {",
        "%%\ns : 'a' ;\n%%\n/* open",
    ] {
        let folder = Folder::new();
        assert!(folder
            .write("g.y", grammar)
            .yard("-gen yard g.y")
            .failure()
            .contains("cannot stand between braces"));
        folder.yard("-gen yard --no-actions g.y").success();
        folder.yard("-gen bison g.y").success();
    }
}

#[test]
fn a_control_character_is_a_syntax_error_in_each_format() {
    for (file, text) in [
        ("G.g4", "grammar G; s : e ; e : 'a' \u{1} ;"),
        ("g.y", "%%\ns : e ;\ne : 'a' \u{1} ;"),
        ("g.yrd", "s : e ; e : A \u{1} ;"),
    ] {
        let message = Folder::new()
            .write(file, text)
            .yard(&format!("-gen yard {file}"))
            .failure();
        assert!(message.contains("syntax error"), "{message}");
    }
}

#[test]
fn an_import_that_would_not_load_again_is_not_printed() {
    for (file, text, place) in [
        ("g.yrd", "[<Start>]\ns: A\nt<<x] (y>>: B", "g.yrd:3:1"),
        ("g.y", "%token <a;b> A\n%%\ns : A ;", "g.y:1:14"),
    ] {
        let folder = Folder::new();
        let message = folder
            .write(file, text)
            .yard(&format!("-gen yard {file}"))
            .failure();
        assert!(
            message.contains("cannot be written in YARD") && message.contains(place),
            "{message}"
        );
        folder
            .yard(&format!("-gen yard --no-actions {file}"))
            .success();
    }
}

#[test]
fn a_type_with_a_label_is_printed_so_that_it_loads() {
    let folder = Folder::new();
    folder
        .write(
            "g.mly",
            "%token <by:int -> int> A\n%start <unit> s\n%%\ns : A {}",
        )
        .yard("-gen yard -o g.yrd g.mly")
        .success();
    assert!(folder
        .yard("-gen menhir g.yrd")
        .success()
        .contains("(by:int -> int)"));
}

#[test]
fn a_level_of_precedence_needs_a_token() {
    for (file, text) in [
        ("g.y", "%nonassoc %left '+'\n%%\ns : '+' ;"),
        (
            "g.mly",
            "%nonassoc\n%token A\n%left A\n%start <unit> s\n%%\ns : A {}",
        ),
    ] {
        let message = Folder::new()
            .write(file, text)
            .yard(&format!("-gen yard {file}"))
            .failure();
        assert!(
            message.contains("`%nonassoc` names no token") && message.contains(":1:1"),
            "{message}"
        );
    }
}

#[test]
fn a_warning_does_not_hide_that_there_is_no_rule() {
    for command in ["check G.g4", "parse G.g4 G.g4", "-gen bison G.g4"] {
        let message = Folder::new()
            .write("G.g4", "grammar G; @members { int x; }")
            .yard(command)
            .failure();
        assert!(
            message.contains("no ordinary rule to start from"),
            "{message}"
        );
    }
}

#[test]
fn configurations_that_derive_a_cycle_in_different_orders_keep_their_tokens() {
    let grammar = r#"%start s ; s : t? t? ( t "b" )* s* ; t : "a" t? ( t "b" )* ;"#;
    let parser = yard_gen::Options::new()
        .load_text("g.yrd", grammar)
        .unwrap()
        .parser()
        .unwrap();
    let program = "#if C\na a\n#endif\n#if A\na\n#endif\nb a\n#if C\nb\n#endif\n";
    let all = yard_gen::Preprocessor::c().parse_text(&parser, "p", program);
    let token = |part| {
        if let yard_gen::Part::Token { text, .. } = part {
            Some(text)
        } else {
            None
        }
    };
    assert_eq!(
        all.project(&["A"]).filter_map(token).collect::<String>(),
        "aba"
    );
}

#[test]
fn a_misplaced_rule_may_have_a_name_in_any_script() {
    let message = Folder::new()
        .write("g.y", "%token A\n%{ %}\nправило : A ;")
        .yard("-gen yard g.y")
        .failure();
    assert!(
        message.contains("a rule stands before `%%`") && message.contains("g.y:3:1"),
        "{message}"
    );
}

#[test]
fn grmtools_joins_states_that_differ_in_the_error_token() {
    let grammar = r#"%conflicts grmtools ; s : a NAME* a | a ; a : ">>" s | error ;"#;
    assert!(Folder::with(grammar)
        .yard("check g.yrd")
        .success()
        .contains("class:"));
}
