//! The lossless tree, in the library and on the command line.

use crate::support::*;
use fastrand::Rng;
use serde_json::{json, Value};
use yard_gen::{Node, Options, Parser, Piece, Tree, Visit};

const LETS: &str = r#"%token NAME /[\p{L}]+/ ; %skip /\s+/ ; %skip /#[^\n]*/ %named COMMENT ;
    program : statement* ;
    statement : "let" name=NAME value=( "=" sum )? ";" %as Let | "{" body=statement* "}" %as Block ;
    sum : terms=NAME+ %sep sign | left=NAME operator=times right=NAME ;
    sign : "+" | "-" ;
    %inline times : "*" | "/" ;"#;

pub fn parser(grammar: &str) -> Parser {
    let grammar = Options::new().load_text("g.yrd", grammar).unwrap();
    grammar.parser().unwrap()
}

fn nodes<'a>(tree: &'a Tree) -> impl Iterator<Item = Node<'a>> {
    tree.root().walk().filter_map(|visit| match visit {
        Visit::Enter(node) | Visit::Token(node) => Some(node),
        Visit::Leave(_) => None,
    })
}

/// Everything that the tree says of a node must follow from `children` and the text.
#[track_caller]
fn assert_consistent(tree: &Tree, text: &str) {
    assert_eq!(
        tree.leaves().map(|leaf| leaf.as_str()).collect::<String>(),
        text
    );
    assert_eq!(tree.root().parent(), None);
    for node in nodes(tree) {
        let children: Vec<Node> = node.children().collect();
        assert!(
            node.fields().map(|field| field.1).eq(children.clone()),
            "{text}"
        );
        let mut end = node.span().start;
        for (number, child) in children.iter().enumerate() {
            assert_eq!(child.parent(), Some(node), "{text}");
            assert_eq!(
                child.next_sibling(),
                children.get(number + 1).copied(),
                "{text}"
            );
            assert_eq!(
                child.previous_sibling(),
                children[..number].last().copied(),
                "{text}"
            );
            assert!(
                end <= child.span().start && child.span().end <= node.span().end,
                "{text}: {child:?}"
            );
            end = child.span().end;
        }
    }
    for offset in 0..=text.len() {
        let innermost = nodes(tree)
            .filter(|node| node.span().contains(&offset))
            .last();
        assert_eq!(tree.node_at(offset), innermost, "{text} at {offset}");
    }
}

/// Rules that are often empty or one symbol, with every kind of helper, binding and label.
pub fn random_rules(random: &mut Rng) -> String {
    fn item(random: &mut Rng, depth: usize) -> String {
        let atom = match random.usize(..if depth == 0 { 6 } else { 9 }) {
            token @ ..=2 => ["\"a\"", "\"b\"", "C"][token].to_owned(),
            3..=5 => ["t", "u", "v", "i", "h"][random.usize(..5)].to_owned(),
            6 => format!("( {} )", sequence(random, depth - 1)),
            7 => format!(
                "( {} | {} )",
                sequence(random, depth - 1),
                sequence(random, depth - 1)
            ),
            _ => format!(
                "{}<<( {} )>>",
                ["plain", "named"][random.usize(..2)],
                sequence(random, 0)
            ),
        };
        let suffix = [
            "",
            "",
            "",
            "",
            "?",
            "*",
            "+ %sep \"b\"",
            "* %sep C",
            "[0, 2]",
        ][random.usize(..9)];
        format!("{atom}{suffix}")
    }
    fn sequence(random: &mut Rng, depth: usize) -> String {
        let mut prefixes = ["x=", "y=", "-", "", "", "", ""];
        random.shuffle(&mut prefixes);
        let prefixes = &prefixes[..[0, 1, 1, 1, 2, 2, 3][random.usize(..7)]];
        let items = prefixes
            .iter()
            .map(|prefix| format!("{prefix}{}", item(random, depth)));
        items.collect::<Vec<_>>().join(" ")
    }
    let mut rules = r#"%token C /c/ ; %skip / / ; %start s ; plain<<p>> : p "a"? ; named<<p>> : y=p | "b" %as B ;
        %inline i : "a" | z=C v ; %hidden h : "b" h | v ;"#
        .to_owned();
    for name in ["s", "t", "u", "v"] {
        let label = |random: &mut Rng| ["", "", " %as One", " %as Two"][random.usize(..4)];
        let first = sequence(random, 1) + label(random);
        let last = ["", "C", "\"a\""][random.usize(..3)].to_owned() + label(random);
        rules += &format!("\n{name} : {first} | {} | {last} ;", sequence(random, 0));
    }
    rules
}

/// A parser's tree has runs of reductions packed, and comes from what earlier inputs left in its
/// caches. The one that `--format json` takes from the forest has neither.
#[test]
fn random_trees_are_consistent_and_equal_to_those_of_the_forest() {
    fn sexp(node: &Value) -> String {
        let Some(children) = node["children"].as_array() else {
            return node["token"].as_str().unwrap().to_owned();
        };
        let children: String = children
            .iter()
            .map(|child| format!(" {}", sexp(child)))
            .collect();
        format!("({}{children})", node["rule"].as_str().unwrap())
    }
    let inputs = all_inputs(&["a", "b", "c"], 3);
    let mut trees = 0;
    for seed in seeds(40) {
        let rules = random_rules(&mut Rng::with_seed(seed));
        let parser = parser(&rules);
        let answers =
            Folder::with(&rules).yard_on("parse g.yrd --lines --format json", inputs.as_str());
        assert_eq!(
            answers.stdout.lines().count(),
            inputs.lines().count(),
            "{rules}"
        );
        for (text, answer) in inputs.lines().zip(answers.stdout.lines()) {
            let answer: Value = serde_json::from_str(answer).unwrap();
            assert_eq!(
                parser.parse(text).is_ok(),
                answer["accepted"],
                "{rules}\n{text}"
            );
            if let Ok(tree) = parser.parse(text) {
                assert_eq!(
                    format!("{tree:?}"),
                    sexp(&answer["tree"]),
                    "{rules}\n{text}"
                );
                assert_consistent(&tree, text);
                trees += 1;
            }
        }
    }
    assert!(trees > 200, "{trees}");
}

#[test]
fn bindings_name_children_through_groups_lists_and_inline_rules() {
    let parser = parser(LETS);
    let tree = parser
        .parse("let a = b + c; { let d = e * f; let g; }")
        .unwrap();
    let fields = |node: Node| {
        let named = node
            .fields()
            .filter_map(|(name, child)| Some(format!("{}={}", name?, child.as_str())));
        format!(
            "{}: {}",
            node.label().unwrap_or(node.name()),
            named.collect::<Vec<_>>().join(", ")
        )
    };
    let found: Vec<String> = nodes(&tree)
        .filter(|node| ["statement", "sum"].contains(&node.name()))
        .map(fields)
        .collect();
    assert_eq!(
        found,
        [
            "Let: name=a, value=b + c",
            "sum: terms=b, terms=c",
            "Block: body=let d = e * f;, body=let g;",
            "Let: name=d, value=e * f",
            "sum: left=e, operator=*, right=f",
            "Let: name=g"
        ]
    );
}

#[test]
fn skipped_text_has_names_and_places() {
    let parser = parser(LETS);
    let text = "\u{feff}# één\r\n# two\n let é; # three";
    let tree = parser.parse(text).unwrap();
    assert_consistent(&tree, text);
    let statement = tree.root().children().next().unwrap();
    let before: Vec<_> = statement
        .skipped_before()
        .map(|each| (each.name, each.text))
        .collect();
    let comment = Some("COMMENT");
    assert_eq!(
        before,
        [
            (None, "\u{feff}"),
            (comment, "# één\r"),
            (None, "\n"),
            (comment, "# two"),
            (None, "\n ")
        ]
    );
    let last = statement.skipped_after().last().unwrap();
    assert_eq!(
        (last.text, tree.position(last.span.start)),
        ("# three", Some((3, 9)))
    );
    assert_eq!(statement.field("name").unwrap().position(), Some((3, 6)));
    assert_eq!(parser.parse(" # only").unwrap().leaves().count(), 2);
}

#[test]
fn the_leaves_give_the_text_back_whatever_the_lexer_does() {
    let hidden = "grammar G; s : W+ EOF ; W : [a-z]+ ; NOTE : '/*' .*? '*/' -> channel(HIDDEN) ; SPACE : ' '+ -> skip ;";
    let grammar = Options::new()
        .load_text("G.g4", hidden)
        .unwrap()
        .parser()
        .unwrap();
    let tree = grammar.parse("a /* b */c").unwrap();
    let names: Vec<_> = tree
        .leaves()
        .map(|leaf| match leaf {
            Piece::Token(node) => node.name(),
            Piece::Skipped(skipped) => skipped.name.unwrap(),
        })
        .collect();
    assert_eq!(names, ["W", "SPACE", "NOTE", "W"]);
    for (lexer, text) in [
        (
            r#"%token NL /\n/ ; %skip / +|#.*/ ; %layout NL IN DE ; s : ( W NL ( IN s DE )? )+ ;"#,
            "a # b\n\n  c\n   d\ne",
        ),
        (
            r#"%more /</ %push m ; %skip />/ %in m %pop ; %skip / / ; %finish /!/ ; s : W* ;"#,
            "a <> b ! c ?",
        ),
        (
            r#"%skip / / ; %contextual ">>" "if" ; s : ( "if" W "." | W W ">" ">" | ">>" )* ;"#,
            "if a . if  b >> >> ",
        ),
    ] {
        let parser = parser(&format!("%token W /[a-z]+/ ; {lexer}"));
        assert_consistent(&parser.parse(text).unwrap(), text);
    }
}

#[test]
fn a_macro_s_node_covers_the_tokens_that_it_has_reordered() {
    let parser = parser(
        r#"%token N /[0-9]/ ; s : "(" pair ")" | "swap" a=N b=N %expand s `($b,$a)` ; pair : N "," N ;"#,
    );
    let tree = parser.parse("swap12").unwrap();
    for node in nodes(&tree) {
        let inside = |around: Node| {
            around.span().start <= node.span().start && node.span().end <= around.span().end
        };
        assert!(node.ancestors().all(inside), "{node:?}");
    }
    assert_eq!(
        tree.leaves()
            .map(|leaf| leaf.as_str())
            .filter(|text| text.len() == 1)
            .collect::<String>(),
        "(2,1)"
    );
}

#[test]
fn edits_leave_all_else_untouched() {
    let parser = parser(LETS);
    let tree = parser.parse("let a;  # keep\r\nlet é = b ;").unwrap();
    let [first, second] = [0, 1].map(|number| tree.root().children().nth(number).unwrap());
    let name = second.field("name").unwrap().span();
    let mut edits = tree.edit();
    edits
        .replace(name.clone(), "z")
        .delete(first.span())
        .insert(name.start, "x")
        .insert(name.start, "y");
    assert_eq!(edits.apply().unwrap(), "  # keep\r\nlet xyz = b ;");
    assert_eq!(
        edits.delete(second.span()).apply().unwrap_err().span,
        name.start..name.start
    );
    for span in [name.start + 1..name.end, 0..99] {
        assert_eq!(
            tree.edit().delete(span.clone()).apply().unwrap_err().span,
            span
        );
    }
}

#[test]
fn a_long_list_is_walked_sideways_and_upwards() {
    let parser = parser(LETS);
    let tree = parser.parse(&"let a;".repeat(30_000)).unwrap();
    let statements = std::iter::successors(tree.root().children().next(), Node::next_sibling);
    assert_eq!(
        statements
            .filter(|each| each.parent() == Some(tree.root()))
            .count(),
        30_000
    );
}

#[test]
fn json_has_fields_labels_and_if_asked_the_skipped_text() {
    fn leaves(node: &Value) -> String {
        let children = node["children"].as_array().into_iter().flatten();
        node["text"]
            .as_str()
            .map_or_else(|| children.map(leaves).collect(), str::to_owned)
    }
    let folder = Folder::with(LETS);
    let answer = |options: &str, text: &str| -> Value {
        let output = folder.yard_on(&format!("parse g.yrd --format json {options}"), text);
        serde_json::from_str(&output.stdout).unwrap()
    };
    let text = " let a ; # b\n{ }\n";
    for engine in ["glr", "reference"] {
        assert_eq!(
            leaves(&answer(&format!("--skipped --engine {engine}"), text)["tree"]),
            text
        );
    }
    let tree = &answer("--skipped", text)["tree"];
    assert_eq!(tree["span"], json!([0, 17]));
    assert_eq!(
        tree["children"][3],
        json!({"skipped": "COMMENT", "text": "# b", "span": [9, 12], "error": false})
    );
    let plain = &answer("", text)["tree"]["children"][0];
    assert_eq!(
        (&plain["label"], &plain["children"][1]["field"]),
        (&json!("Let"), &json!("name"))
    );

    let text = "let a = b b; let c let d;";
    let repaired = answer("--skipped --recover", text);
    assert_eq!(leaves(&repaired["tree"]), text);
    assert_eq!(
        repaired["repairs"][1],
        json!({"span": [18, 18], "deleted": [], "inserted": ["\";\""]})
    );
    assert!(repaired["tree"].to_string().contains(r#""missing":true"#));
}

#[test]
fn a_separator_follows_a_star_or_a_plus() {
    let rules = r#"s : "(" "a"* %sep "," ")" | ( "b"+ %sep ( "," | ";" )? )? ;"#;
    let inputs = ["( )", "( a , a )", "( a , )", "( , )", "b b ; b", "b ;", ""];
    let printed = Folder::with(rules).yard("-gen yard g.yrd").success();
    for (rules, engine) in [(rules, "glr"), (rules, "reference"), (&printed, "glr")] {
        let options = format!("--tokens --format count --engine {engine}");
        assert_eq!(
            answers(rules, &options, &inputs),
            ["1", "1", "0", "0", "1", "0", "1"]
        );
    }
    let error = Folder::with(r#"s : "a"? %sep "," ;"#)
        .yard("check g.yrd")
        .failure();
    assert!(
        error.contains("`%sep` must follow `*` or `+`") && error.contains("g.yrd:1:10"),
        "{error}"
    );
}

#[test]
fn tidy_writes_separated_lists_and_drops_the_markers_that_decide_nothing() {
    let folder = Folder::new();
    folder.write(
        "g.y",
        "%token W\n%%\ns : W { a(); } '(' maybe ')' | '!' { b(); } W '?' | '!' W '.' ;\n\
         maybe : %empty | words ;\nwords : W | words ',' W ;",
    );
    let tidied = folder.yard("-gen yard --tidy --no-actions g.y").success();
    assert!(
        tidied.contains(r#"W "(" W* %sep "," ")""#) && tidied.contains(r#""!" ( "#),
        "{tidied}"
    );
}

#[test]
fn an_inline_rule_that_is_the_item_of_a_list_keeps_its_node() {
    let folder = crate::import::file("s.yrd", r#"s : r* ; %inline r : ">" ;"#);
    for options in ["", "--engine reference"] {
        let trees = crate::import::parsed(&folder, "s.yrd", options, &[">"]);
        assert_eq!(trees.concat(), r#"(s (r ">"))"#);
    }
}
