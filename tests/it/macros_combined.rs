//! Syntax macros together with other features. An input must give the tree and the value that its
//! expansion gives when it is written out.

use crate::support::*;

/// A base grammar in `base.yrd`, and a dialect of it with macros in `g.yrd`.
fn dialect(base: &str, macros: &str) -> Folder {
    let folder = Folder::with(&format!("%include \"base.yrd\" ; %start s ; {macros}"));
    folder.write("base.yrd", base);
    folder
}

/// Each input expands to the text beside it, and has the tree that this has in the base grammar.
#[track_caller]
fn assert_expansions(folder: &Folder, cases: &[(&str, &str)]) {
    for &(input, written_out) in cases {
        let tree = |grammar, text| {
            let command = format!("parse {grammar} --start s --format sexp --approximate");
            folder.yard_on(&command, text).success()
        };
        assert_eq!(
            tree("g.yrd", input),
            tree("base.yrd", written_out),
            "{input}"
        );
        let expanded = folder.yard_on("expand g.yrd --approximate", input);
        assert_eq!(expanded.success(), written_out);
    }
}

/// The generated parser gives both texts of each case one tree.
#[track_caller]
fn assert_generated_trees(folder: &Folder, cases: &[(&str, &str)]) {
    let main = format!(
        r#"use g::yard::Visit;
        fn shape(text: &str) -> String {{
            let tree = g::SParser::new().tree(text).unwrap();
            let show = |visit: Visit| match visit {{
                Visit::Enter(node) => format!("({{}} ", node.name()),
                Visit::Token(node) => format!("{{}}={{}} ", node.name(), node.text(text)),
                _ => ")".to_owned(),
            }};
            tree.root().walk().map(show).collect()
        }}
        fn main() {{
            for (input, written_out) in {cases:?} {{
                assert_eq!(shape(input), shape(written_out));
            }}
        }}"#
    );
    folder.build_rust(&main).program("").success();
}

const LAYOUT: &str = r##"%token NAME /[a-z_0-9]+/ ; %token NEWLINE /\n/ ; %skip /[ \t]+|#.*/ ;
    %layout NEWLINE INDENT DEDENT %open "(" %close ")" ;
    s : statement+ ;
    statement : e NEWLINE | "if" e ":" block ( "else" ":" block )? ;
    block : NEWLINE INDENT statement+ DEDENT ;
    e : NAME | NAME "(" e ")" ;"##;

const LAYOUT_MACROS: &str = r#"%override e : %prev | "twice" x=NAME %expand e `f(f($x))` ;
        %override statement : %prev
          | "show" x=e NEWLINE %expand statement `print($x)`
          | "unless" test=e ":" body=block %expand statement `
              if $test:
                  pass
              else: $body
            `
          | "both" ":" NEWLINE INDENT body=statement+ DEDENT %expand statement `
              if one:
                $body
                if two:
                  $body $body
            ` ;
        %override block : %prev | "skip" NEWLINE %expand block `
  pass` ;"#;

#[test]
fn a_replacement_may_have_lines_and_blocks() {
    let folder = dialect(LAYOUT, LAYOUT_MACROS);
    let cases = [
        ("twice a\nshow twice b\n", "f(f(a))\nprint(f(f(b)))\n"),
        (
            "if a:\n\tunless b:  # why\n\t\tshow c\n\n\t# next\n\td\ne\n",
            "if a:\n\tif b:\n\t    pass\n\telse:  # why\n\t\tprint(c)\n\n\t# next\n\td\ne\n",
        ),
        (
            "both:\n if a:\n  b\nc\n",
            "if one:\n  if a:\n      b\n  if two:\n    if a:\n        b\n    if a:\n        b\nc\n",
        ),
        ("if a: skip\nb\n", "if a: \n  pass\nb\n"),
        ("if a:\n  show b # why\n", "if a:\n  # why\n  print(b)\n"),
    ];
    assert_expansions(&folder, &cases);
    assert_generated_trees(&folder, &cases);
    let unfinished = folder.yard_on("expand g.yrd", "both:\n  a").success();
    assert_eq!(unfinished, "if one:\n  a\n  if two:\n    a\n    a");
}

#[test]
fn wrong_indentation_in_a_replacement_is_reported_at_its_place() {
    let macros =
        "%override statement : %prev | \"m\" NEWLINE %expand statement `if a:\n    b\n  c` ;";
    let message = dialect(LAYOUT, macros).yard("check g.yrd").failure();
    assert!(
        message.contains("indented like no block") && message.contains("g.yrd:3:3"),
        "{message}"
    );
}

#[test]
fn the_lexer_keeps_its_mode_across_the_holes_of_a_replacement() {
    let folder = dialect(
        r#"%token NAME /[a-z]+/ ; %skip / / ;
        %token OPEN /"/ %push text ; %token CLOSE /"/ %in text %pop ; %token TEXT /[^"{%]+/ %in text ;
        %token FIELD /\{/ %in text %push default ; %token FIELD_END /\}/ %pop ;
        %token PERCENT /%/ %in text ;
        s : e+ ; e : NAME | OPEN part* CLOSE ; part : TEXT | FIELD e FIELD_END ;"#,
        r#"%override e : %prev | "!" x=e %expand e `"is {$x} so"` | "?" OPEN all=part* CLOSE %expand e `"{a}$all{b}"` ;
        %override part : %prev | PERCENT %expand part `{percent}` ;"#,
    );
    let cases = [
        ("a !b", r#"a "is {b} so""#),
        (r#"?"x y{!c}% z""#, r#""{a}x y{"is {c} so"}{percent} z{b}""#),
    ];
    assert_expansions(&folder, &cases);
}

#[test]
fn guards_see_the_gaps_and_the_tokens_of_a_replacement() {
    let base = r#"%token NAME /[a-z]+/ ; %skip /\s+/ ; %token PATTERN /\/[a-z ]+\// %not_after NAME ;
        s : statement* ; statement : "return" ( %same_line e )? end | e end | "{" statement* "}" ;
        end : ";" | %new_line | %next("}") ;
        e : NAME | PATTERN | e "/" NAME | NAME %adjacent "(" e ")" | "(" e ")" ;"#;
    let folder = dialect(
        base,
        "%override statement : %prev | \"leave\" x=e \";\" %expand statement `{ return\n$x }`
          | \"give\" x=e \";\" %expand statement `{ return $x }` ;
        %override e : %prev | \"half\" x=NAME %expand e `$x / a / b` | \"call\" x=NAME %expand e `f($x)` ;",
    );
    let cases = [
        ("leave a; give b;", "{ return\na } { return b }"),
        ("half c\ncall d", "c / a / b\nf(d)"),
    ];
    assert_expansions(&folder, &cases);
    let spaced = "%override e : %prev | \"call\" x=NAME %expand e `f ($x)` ;";
    assert!(dialect(base, spaced)
        .yard("check g.yrd")
        .failure()
        .contains("unexpected `(`"));
}

#[test]
fn the_parser_chooses_the_tokens_of_a_replacement() {
    let folder = dialect(
        r#"%token NAME /[a-z]+/ ; %skip / / ; %contextual ">>" "type" ;
        s : statement* ; statement : "type" NAME "=" type ";" | NAME "=" shift ";" ;
        type : NAME | NAME "<" type ">" ; shift : NAME | shift ">>" NAME ;"#,
        r#"%contextual "matrix" ; %override statement : %prev
          | "matrix" n=NAME t=type ";" %expand statement `type $n = row<row<$t>>;`
          | "halve" n=NAME ";" %expand statement `type = $n>>one;` ;"#,
    );
    let cases = [
        (
            "matrix m int; halve type;",
            "type m = row<row<int>>; type = type>>one;",
        ),
        (
            "matrix = a; matrix matrix b<c<d>>;",
            "matrix = a; type matrix = row<row<b<c<d>> >>;",
        ),
    ];
    assert_expansions(&folder, &cases);
    assert_generated_trees(&folder, &cases);
}

const NAMES: &str = r#"%token NAME /[a-z_0-9]+/ ; %skip /\s+/ ; %declarable NAME TYPE ; %left "+" ; %left "*" ;
    s : statement* ;
    statement : "type" ( name %declare(TYPE) )+ ";" | TYPE "*"? name %declare(NAME) ";" | e ";"
      | "{" %enter statement* "}" %leave ;
    e : NAME | e "*" e | e "+" e | "(" e ")" ;
    %inline name : NAME | TYPE ;"#;

#[test]
fn a_use_declares_what_its_replacement_does() {
    let folder = dialect(
        NAMES,
        r#"%override statement : %prev
          | "class" n=NAME ";" %expand statement `type $n;`
          | "struct" n=NAME ";" %expand statement `class $n;`
          | "classes" all=NAME+ ";" %expand statement `type $all;`
          | "prelude" ";" %expand statement `type size;`
          | "with" n=NAME body=statement %expand statement `{ type $n; $body }`
          | "local" body=statement %expand statement `{ $body }`
          | "drop" statement %expand statement `{}`
          | "own" n=NAME ";" %expand statement `{ type $n $!t; $n * a; $!t b; }`
          | "pointer" n=NAME ";" %expand statement `size * $n;`
          | body=e "where" n=NAME ";" %expand statement `{ type $n; $body; }`
          | "twice" body=statement %expand statement `{ $body $body }` ;
        %override e : %prev | "double" "(" x=e ")" %expand e `$x * two` ;"#,
    );
    let cases = [
        (
            "class t; t x; struct u; u * y;",
            "type t; t x; type u; u * y;",
        ),
        ("classes t u; t x; u y;", "type t u; t x; u y;"),
        (
            "pointer p; prelude; size n; pointer p;",
            "size * p; type size; size n; size * p;",
        ),
        ("with t t x; t * y;", "{ type t; t x; } t * y;"),
        (
            "local type t; t + a; drop type u; u + a;",
            "{ type t; } t + a; {} u + a;",
        ),
        ("own t; t * a;", "{ type t t_1; t * a; t_1 b; } t * a;"),
        ("a * b where t;", "{ type t; a * b; }"),
        ("type t; twice t * t;", "type t; { t * t; t * t; }"),
    ];
    assert_expansions(&folder, &cases);
    assert_generated_trees(&folder, &cases);
    let grouped = folder.yard_on("expand g.yrd", "double(a + b);").success();
    assert_eq!(grouped, "(a + b) * two;");
    // The second copy has `t` as a variable, where a type must stand.
    let invalid = folder.yard_on("parse g.yrd --format verdict", "type t; twice t t;");
    assert_eq!(invalid.stdout, "reject\n");
    assert!(invalid.failure().contains("once the macros are expanded"));
}

#[test]
fn macros_work_with_the_typedef_names_of_c() {
    let folder = dialect(
        "%include \"std:c\" ; s : translation_unit ;",
        r#"%override declaration : %prev
          | "handle" n=NAME ";" %expand declaration `typedef struct $n *$n;`
          | "counter" n=NAME ";" %expand declaration `size_t $n = 0;` ;"#,
    );
    let cases = [(
        "typedef int size_t; handle h; void f(h a) { counter n; h * b; (h) - n; }",
        "typedef int size_t; typedef struct h *h; void f(h a) { size_t n = 0; h * b; (h) - n; }",
    )];
    assert_expansions(&folder, &cases);
}

#[test]
fn an_expansion_has_the_tree_that_antlr_would_choose() {
    let folder = dialect(
        r#"%conflicts antlr ; %token N /[0-9]/ ; s : item* ; item : "[" e* "]" | "if" e item ( "else" item )? ;
        e : %right e "^" e | "-" e | e "*" e | e "-" e | "(" e ")" | N ; %skip / / ;"#,
        r#"%override e : %prev | "poly" x=N %expand e `$x ^ 2 ^ 3 * 4 - -$x - 1` ;
        %override item : %prev | "all" "[" xs=e* "]" %expand item `if 1 if 2 [$xs 7 - 8] else []` ;"#,
    );
    let cases = [
        ("[poly 5]", "[5 ^ 2 ^ 3 * 4 - -5 - 1]"),
        ("all [1 - 2 3]", "if 1 if 2 [1 - 2 3 7 - 8] else []"),
    ];
    assert_expansions(&folder, &cases);
}

const SIZES: &str = r#"%language rust ; %token N /[0-9]+/ -> u32 { text.parse().unwrap() } ; %skip / / ;
    %left "+" ; %left "*" ;
    s -> String : all=size* { all.join(" ") } ;
    size -> String : n=e ";" =>{ n < 10 }=> { format!("small{n}") } | n=e ";" { format!("large{n}") }
      | "!" n=N =>{ n > 0 }=> { "positive".to_owned() } ;
    e -> u32 : a=e "+" b=e { a + b } | a=e "*" b=e { a * b } | N ;"#;
const SIZE_MACROS: &str = r#"%override size : %prev | "triple" x=e ";" %expand size `$x * 3;`
    | "check" n=N %expand size `! $n` ;"#;

#[test]
fn predicates_choose_among_the_derivations_of_an_expansion() {
    let main = r#"fn main() {
        print!("{} ", g::parse("triple 1 + 2; triple 2 + 2; 4; 40;").unwrap());
        let tree = g::SParser::new().tree("triple 4;").unwrap();
        print!("{} {}", tree.root().children().count(), g::parse("check 0").is_err());
    }"#;
    let folder = dialect(SIZES, SIZE_MACROS);
    let printed = folder.build_rust(main).program("").success();
    assert_eq!(printed, "small9 large12 small4 large40 1 true");
}

#[test]
fn a_verdict_rests_on_the_predicates_in_an_expansion() {
    let folder = dialect(SIZES, SIZE_MACROS);
    let verdict = folder.yard_on("parse g.yrd --format verdict", "check 0");
    assert_eq!((&*verdict.stdout, verdict.status), ("accept if n > 0\n", 1));
    assert!(folder
        .yard_on("expand g.yrd", "check 0")
        .failure()
        .contains("n > 0"));
}

#[test]
fn the_tree_of_a_repaired_input_is_expanded() {
    let folder = dialect(
        NAMES,
        r#"%override statement : %prev | "class" n=NAME ";" %expand statement `type $n;` ;"#,
    );
    let tree = |grammar, text| {
        let command = format!("parse {grammar} --start s --recover --format sexp");
        folder.yard_on(&command, text).stdout
    };
    let expected = tree("base.yrd", "type t; t x; (a + b;");
    assert!(expected.contains("TYPE"), "{expected}");
    assert_eq!(tree("g.yrd", "class t; t x; (a + b;"), expected);
    let main = r#"fn main() {
        let recovered = g::SParser::new().recover("class t; t x; (a + b;");
        let tree = recovered.tree.unwrap();
        let first = tree.root().children().next().unwrap().children().next().unwrap();
        print!("{} {}", first.name(), recovered.errors.len());
    }"#;
    assert_eq!(folder.build_rust(main).program("").success(), "\"type\" 1");
}

/// The tree that all configurations of a file have, as `yard parse` prints it on one line.
fn tree_of_all(folder: &Folder, grammar: &str, text: &str) -> Output {
    let command = format!("parse {grammar} --start s --preprocess c --format sexp");
    folder.yard_on(&command, text)
}

#[test]
fn the_tree_of_all_configurations_is_expanded() {
    let folder = dialect(
        r#"%token NAME /[a-z_0-9]+/ ; %skip /\s+/ ;
        s : statement* ; statement : NAME ";" | "{" statement* "}" | "(" NAME* ")" ;"#,
        r#"%override statement : %prev
          | "swap" a=statement b=statement %expand statement `{ $b twice $a }`
          | "twice" a=statement %expand statement `{ $a $a }`
          | "list" all=NAME* ";" %expand statement `($!first $all last)` ;"#,
    );
    let item = "{ a;\n#ifdef A\nb;\n#endif\n}\n";
    let cases = [
        (
            format!("x; swap {item} c; y;"),
            format!("x; {{ c; {{ {item} {item} }} }} y;"),
        ),
        (
            "x;\n#ifdef A\ntwice a;\n#else\nb;\n#endif\ny;".to_owned(),
            "x;\n#ifdef A\n{ a; a; }\n#else\nb;\n#endif\ny;".to_owned(),
        ),
    ];
    for (input, written_out) in cases {
        let expected = tree_of_all(&folder, "base.yrd", &written_out).success();
        assert_eq!(tree_of_all(&folder, "g.yrd", &input).success(), expected);
    }
    let spliced = tree_of_all(&folder, "g.yrd", "list a\n#ifdef A\nb\n#endif\n;").success();
    let words = |text: &str| Vec::from_iter(text.split('"').skip(1).step_by(2)).join(" ");
    assert!(
        words(&spliced).contains("( first_1 a b last )"),
        "{spliced}"
    );
    assert!(words(&spliced).contains("( first_1 a last )"), "{spliced}");
}

#[test]
fn declarations_by_macros_hold_in_their_configurations() {
    let folder = dialect(
        NAMES,
        r#"%override statement : %prev
          | "class" n=NAME ";" %expand statement `type $n;`
          | "pointer" n=NAME ";" %expand statement `size * $n;` ;"#,
    );
    let tree = tree_of_all(&folder, "g.yrd", "#ifdef A\nclass t;\n#endif\nt * x;").success();
    let declared = r#"(#if [A] (statement "type" (NAME "t") ";") (statement (TYPE "t") "*""#;
    let multiplied = r#"(#else (statement (e (e (NAME "t")) "*""#;
    assert!(
        tree.contains(declared) && tree.contains(multiplied),
        "{tree}"
    );
    let dependent = "#ifdef A\ntype size;\n#endif\npointer p;";
    let tree = tree_of_all(&folder, "g.yrd", dependent).success();
    assert!(tree.contains(r#"(TYPE "size")"#), "{tree}");
    assert_eq!(tree.matches(r#"(NAME "size")"#).count(), 2, "{tree}");
    let others: String = (0..5)
        .map(|n| format!("#ifdef M{n}\nx * y;\n#endif\n"))
        .collect();
    let message = tree_of_all(&folder, "g.yrd", &(others + dependent)).failure();
    assert!(message.contains("depends on declarations"), "{message}");
    let one = folder.yard_on(
        "parse g.yrd --preprocess c --config A --format sexp",
        dependent,
    );
    assert!(one.success().contains(r#"(TYPE "size")"#));
}

/// Lines at one indentation, with blocks that nest at most `depth` deep.
fn random_block(random: &mut fastrand::Rng, indentation: &str, depth: u8) -> String {
    let line = |_| {
        let heads = [
            "a",
            "show twice b",
            "c  # note",
            "if d:",
            "unless e:",
            "both:",
        ];
        let head = heads[random.usize(..if depth == 0 { 3 } else { heads.len() })];
        let blank = ["", "", "\n", " # alone\n"][random.usize(..4)];
        let inner = [indentation, &" ".repeat(random.usize(1..6))].concat();
        let body = head
            .ends_with(':')
            .then(|| random_block(random, &inner, depth - 1));
        format!("{blank}{indentation}{head}\n{}", body.unwrap_or_default())
    };
    (0..3).map(line).collect()
}

#[test]
fn random_programs_with_layout_expand_to_text_with_the_same_tree() {
    let folder = dialect(LAYOUT, LAYOUT_MACROS);
    let mut random = fastrand::Rng::with_seed(3);
    let tree = |grammar, text: &str| {
        let command = format!("parse {grammar} --start s --format sexp");
        folder.yard_on(&command, text).success()
    };
    for _ in 0..20 {
        let program = random_block(&mut random, "", 3);
        let expanded = folder.yard_on("expand g.yrd", program.clone()).success();
        assert_eq!(
            tree("g.yrd", &program),
            tree("base.yrd", &expanded),
            "{program}"
        );
    }
}
