//! What the constructs of the grammar language mean.

use crate::support::golden::assert_same;
use crate::support::*;

fn start_of(grammar: &str) -> String {
    let printed = Folder::with(grammar).yard("-gen yard g.yrd").success();
    printed
        .lines()
        .find(|line| line.starts_with("%start"))
        .unwrap()
        .to_owned()
}

#[test]
fn the_start_rule_is_the_one_that_reaches_most() {
    assert_eq!(start_of("a : A ; b : a ; c : C ;"), "%start b ;");
    assert_eq!(
        start_of("m<<x>> : x ; a : m<<b>> ; b : c ; c : a | C ;"),
        "%start a ;"
    );
    assert_eq!(
        start_of("t : T ; a : t b ; b : c ; c : a | C ;"),
        "%start c ;"
    );
    assert_eq!(start_of("a : b c ; +b : B ; +c : C ;"), "%start b c ;");
    assert_eq!(
        start_of("%start c ; a : b c ; +b : B ; c : C ;"),
        "%start c ;"
    );
    assert_eq!(
        answers("%start a ; a : A ; b : B ;", "--tokens --start b", &["B"]),
        ["(b B)"]
    );
}

#[test]
fn brackets_are_arguments_only_for_a_rule_with_attributes() {
    assert_eq!(
        counts(
            "s : plain[2] given[2] ; plain : A ; given[n] : B ;",
            &["A A B", "A A B B"]
        ),
        ["1", "0"]
    );
    assert_eq!(
        counts(
            "m<<x>> : x[2] ; n<<x>> : x[2] ; s : m<<A>> n<<given>> ; given[n] : B ;",
            &["A A B", "A A B B"]
        ),
        ["1", "0"]
    );
}

#[test]
fn a_wide_permutation_takes_each_item_once() {
    let grammar = "s : [| A, B, C, D, E, F, G, H, I, J, K?, L? |] ;";
    assert_eq!(
        counts(
            grammar,
            &[
                "J I H G F L E D C B A",
                "A B C D E F G H I",
                "A B C D E F G H I J K K"
            ]
        ),
        ["1", "0", "0"]
    );
}

#[test]
fn repetition_keeps_its_bounds() {
    let many = |count| "A ".repeat(count);
    assert_eq!(
        counts(
            "s : A[2, 1000] ;",
            &[&many(1), &many(2), &many(1000), &many(1001)]
        ),
        ["0", "1", "1", "0"]
    );
}

#[test]
fn includes_are_relative_and_read_once() {
    let folder =
        Folder::with("%include \"lib/a.yrd\" ; %include \"LIB\\b.yrd\" ;\ns : a @B.item @A.item ;");
    folder.write(
        "lib/a.yrd",
        "%module A ; %include \"b.yrd\" ; a : item ; item : X ;",
    );
    folder.write(
        "lib/b.yrd",
        "%module B ; %include \"../g.yrd\" ; item : Y ;",
    );
    assert_eq!(
        folder
            .yard_on("parse g.yrd --tokens --format sexp", "X Y X")
            .success(),
        "(s (a (a_item X)) (b_item Y) (a_item X))\n"
    );
}

#[test]
fn an_included_file_may_declare_the_language() {
    let folder = Folder::with("%include \"c.yrd\" ; s : A { (*p) } ;");
    assert!(folder
        .write("c.yrd", "%language c ;")
        .yard("-gen yard g.yrd")
        .success()
        .contains("{ (*p) }"));
}

#[test]
fn conditionals_follow_the_definitions() {
    let grammar = "s :\n#if one && !two\n A\n#elif two\n B\n#else\n C\n#endif\n;";
    for (options, accepted) in [("-D one", "A"), ("-D one -D two", "B"), ("", "C")] {
        assert_eq!(
            answers(grammar, &format!("--tokens {options}"), &[accepted]),
            [format!("(s {accepted})")]
        );
    }
}

#[test]
fn the_longest_match_wins_then_a_literal_then_the_earlier_token() {
    let grammar = r#"%token HEX /[a-f]+/ ; %token WORD /[a-z]+/ ; %skip / / ; s : ( HEX | WORD | "add" | "If"i | "." | "..." )* ;"#;
    assert_eq!(
        tree(grammar, "add adda addx iF ....."),
        r#"(s "add" (HEX "adda") (WORD "addx") ("If"i "iF") "..." "." ".")"#
    );
}

#[test]
fn the_lexer_has_modes_fragments_lazy_loops_and_unicode() {
    let grammar = r#"
        %fragment LETTER /\p{Cyrillic}/ ;
        %token WORD /{LETTER}+/ ;
        %skip /\/\*.*?\*\// ;
        %more "<" %push quoted ;
        %more /[^>]/ %in quoted ;
        %token QUOTED ">" %in quoted %pop ;
        s : ( WORD | QUOTED | "ДА"i )* ;"#;
    assert_eq!(
        tree(grammar, "нет/* a */да/* b */<x /*>"),
        r#"(s (WORD "нет") ("ДА"i "да") (QUOTED "<x /*>"))"#
    );
    assert_eq!(tree(grammar, "<never closed"), "reject");
}

#[test]
fn a_literal_means_the_token_that_has_it_for_a_pattern() {
    assert_eq!(
        answers(
            "%token PLUS \"+\" ; s : \"+\" PLUS ;",
            "--tokens",
            &["PLUS +"]
        ),
        ["(s PLUS PLUS)"]
    );
}

#[test]
fn precedence_settles_conflicts_as_bison_does() {
    let grammar = r#"%nonassoc "<" ; %left "-" ; %right "^" ; %precedence SIGN ;
        e : e "<" e | e "-" e | e "^" e | "-" e %prec SIGN | e "?" e | "1" ;"#;
    let brackets = |input| {
        tree(grammar, input)
            .replace("(e \"1\")", "1")
            .replace(['"', 'e', ' '], "")
    };
    assert_eq!(brackets("1-1-1^1^1"), "((1-1)-(1^(1^1)))");
    assert_eq!(brackets("-1^1"), "((-1)^1)");
    assert_eq!(counts(grammar, &["1 < 1 < 1", "1 ? 1 ? 1"]), ["0", "2"]);
}

#[test]
fn yacc_s_choices_narrow_the_language() {
    let rules = "s : x A | B A C | y D E ; x : B | F ; y : F ;";
    assert_eq!(counts(rules, &["B A", "B A C"]), ["1", "1"]);
    assert_eq!(
        counts(&format!("%conflicts yacc ; {rules}"), &["B A", "B A C"]),
        ["0", "1"]
    );
}

#[test]
fn printing_keeps_everything_and_is_stable() {
    let printed = r#"// About the file.
%language rust ;
%start s t ;
%error String ;

{ use std::fmt; }

%fragment D /[0-9]/ ;
/// A number.
%token N /{D}+/ -> u8 { text.parse().unwrap() } ;
%token Q "'" %in default inner %push inner ;
%skip /(?i)[\/ ]/ ;

// Loosest first.
%left "+" N ;

// A note.
/// The start.
s[env: &Map<K, V>, n: u8] -> Vec<&str>
  : <(a, b)>=( N "\n"i ) =>{ a < '}' }=> -t[2] %prec "+" { vec![] }  // why
  // or else
  | m<<( N | t ) -> Option<u8> [| N, Q? |]>>[1, 3]
  | (* empty *)
  ;

t : N+ ;

m<<x y>> : x y* ;

{ fn footer() {} }

// The end.
"#;
    assert_same(
        printed,
        &Folder::with(printed).yard("-gen yard g.yrd").success(),
    );
}

/// An alternative of `e` with a group of operators, and the same with the group written out.
fn operator_alternative(random: &mut fastrand::Rng, operators: &[&str]) -> [String; 2] {
    let quoted: Vec<String> = operators.iter().map(|each| format!("\"{each}\"")).collect();
    let group = match (&quoted[..], random.u8(..3)) {
        ([first, rest @ ..], 0) if !rest.is_empty() => {
            format!("( {first} | ( {} ) )", rest.join(" | "))
        }
        (_, 1) => format!("op=( {} )", quoted.join(" | ")),
        _ => format!("( {} )", quoted.join(" | ")),
    };
    let form = ["e @ e", "e @ e", "@ e", "e @", "e \"?\" @ e"][random.usize(..5)];
    let plain: Vec<String> = quoted.iter().map(|each| form.replace('@', each)).collect();
    [form.replace('@', &group), plain.join(" | ")]
}

#[test]
fn operators_in_groups_parse_as_if_they_were_written_out() {
    let inputs = all_inputs(&["N", "+", "-", "*", "!", "?"], 5);
    for seed in seeds(12) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut operators = ["+", "-", "*", "!"];
        random.shuffle(&mut operators);
        let mut head = format!(
            "%conflicts {} ;",
            ["glr", "yacc", "menhir"][random.usize(..3)]
        );
        for level in operators.chunks(random.usize(1..3)).chain([&["?"][..]]) {
            let kind = ["left", "right", "nonassoc"][random.usize(..3)];
            head += &format!(" %{kind} \"{}\" ;", level.join("\" \""));
        }
        random.shuffle(&mut operators);
        let (some, others) = operators.split_at(random.usize(1..4));
        let [one, other] = [some, others].map(|part| operator_alternative(&mut random, part));
        let [grouped, plain] =
            [0, 1].map(|at| format!("{head} e : {} | {} | N ;", one[at], other[at]));
        let counts = |grammar: &str, options: &str| {
            let arguments = format!("parse g.yrd --tokens --lines {options}");
            Folder::with(grammar)
                .yard_on(&arguments, inputs.clone())
                .stdout
        };
        for format in ["--format count", "--format sexp"] {
            let trees = counts(&grouped, format)
                .replace("op: ", "")
                .replace("op:", "");
            assert!(trees == counts(&plain, format), "{grouped}");
        }
    }
}

#[test]
fn an_operator_has_its_level_wherever_its_group_comes_from() {
    let head = r#"%token N /[0-9]/ ; %left "+" ; %left "*" ; %precedence NEG ; %start e ;"#;
    for rules in [
        r#"e : binary<<( "*" | "+" )>> | N ; %inline binary<<op>> : e op e ;"#,
        r#"e : e op e | N ; %inline op : ( "*" | "+" ) ;"#,
        r#"e : e ( times | "+" ) e | N ; %inline times : "*" ;"#,
        r#"e : ( e "*" | e "+" ) e | N ;"#,
        r#"e : e ( "*" | "+" ) ( "." | %empty ) e | N ;"#,
    ] {
        let grammar = format!("{head} {rules}");
        assert_eq!(
            answers(&grammar, "--format count", &["1*2+3*4"]),
            ["1"],
            "{rules}"
        );
        assert!(
            tree(&grammar, "1*2+3").ends_with(r#""+" (e (N "3")))"#),
            "{rules}"
        );
    }
    let prefix = format!(r#"{head} e : ( "+" %prec NEG | "*" ) e | e "*" e | N ;"#);
    assert!(tree(&prefix, "+1*2").starts_with(r#"(e (e "+""#));
    let stated = format!(r#"{head} e : e ( "*" | "+" ) e %prec NEG | N ;"#);
    assert!(tree(&stated, "1+2*3").ends_with(r#""*" (e (N "3")))"#));
}

#[test]
fn a_grammar_printed_after_any_pass_keeps_the_levels_of_its_groups() {
    let grammar = r#"%token N /[0-9]/ ; %left "+" ; %left "*" ; e : e ( "*" | "+" ) e | N ;"#;
    for pass in crate::lowering::PASSES {
        let printed = Folder::with(grammar)
            .yard(&format!("-gen yard --after {pass} g.yrd"))
            .success();
        assert_eq!(
            answers(&printed, "--format count", &["1*2+3*4"]),
            ["1"],
            "{printed}"
        );
    }
}

#[test]
fn a_guessed_start_rule_is_reported_where_another_could_be_meant() {
    let folder = Folder::with("config : A* ; sum : term B term ; term : factor ; factor : C ;");
    for command in [
        "-gen rust g.yrd",
        "parse g.yrd --tokens",
        "sample g.yrd --tokens",
    ] {
        let said = folder.yard(command).stderr;
        assert!(
            said.contains("takes `sum`, which leaves out `config`"),
            "{said}"
        );
    }
    assert_eq!(folder.yard("-gen rust g.yrd --start sum").stderr, "");
    folder.write(
        "g.yrd",
        "term : A | B sum ; sum : term C ; list<<x>> : x* ;",
    );
    assert_eq!(folder.yard("-gen rust g.yrd").stderr, "");
}
