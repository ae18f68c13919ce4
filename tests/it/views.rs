//! Typed views and visitors of generated Rust parsers, and the size of those.

use crate::rust::check;
use crate::support::*;

#[test]
fn views_have_the_names_and_the_counts_of_the_grammar() {
    let grammar = r#"%token NAME /[a-z]+/ ; %token N /[0-9]+/ ; %skip / / ; %left "+" ; %left "*" ;
        program : ( function | import )* ;
        import : "use" path=commas<<NAME>> ";" ;
        function : "pub"? "fn" name=NAME "(" parameter* %sep "," ")" body=( "=" expr )? ";" ;
        parameter : NAME type=( ":" type )? ;
        type : "int" | "text" ;
        expr : left=expr operator=infix right=expr %as Binary | N %as Number | call | "(" expr ")" ;
        call : NAME "(" expr* %sep "," ")" ;
        %inline infix : "+" | "*" ;
        commas<<item>> : item ( "," item )* ;"#;
    let parser = Folder::with(grammar).yard("g.yrd").success();
    let views = &parser[parser.find("pub mod views").unwrap()..parser.find("pub mod ast").unwrap()];
    assert!(!["Many", "Opt_", "Comma", "Separated"]
        .iter()
        .any(|word| views.contains(word)));
    check(
        grammar,
        r#"use g::yard::{views::*, Next, Node, Token, Tokens, View};
        let tree = g::ProgramParser::new().tree("use a, b; pub fn f(x: int, y) = 1 + g(2, (3)) * 4; fn h();").unwrap();
        let program = Program::cast(tree.root()).unwrap();
        let path: Vec<&str> = program.imports().next().unwrap().path().map(|name| name.as_str()).collect();
        let [f, h]: [Function; 2] = program.functions().collect::<Vec<_>>().try_into().unwrap();
        assert_eq!((path, f.name().as_str(), f.pub_token().is_some()), (vec!["a", "b"], "f", true));
        assert!(h.body().is_none() && h.parameters().len() == 0 && Import::cast(*h).is_none());
        let types: Vec<_> = f.parameters().map(|each| Some(each.type_()?.token().as_str())).collect();
        assert_eq!(types, [Some("int"), None]);
        let Some(Expr::Binary(sum)) = f.body() else { panic!() };
        let (Expr::Number(one), Expr::Binary(product)) = (sum.left(), sum.right()) else { panic!() };
        let Expr::Call(call) = product.left() else { panic!() };
        assert_eq!((one.as_str(), product.operator().as_str(), product.span()), ("1", "*", 36..49));
        assert!(matches!(call.exprs().next_back(), Some(Expr::Lparen(inner)) if inner.expr().as_str() == "3"));
        assert_eq!(Binary::within(tree.root()).count(), 2);

        struct Notes(String);
        impl<'a> Visitor<'a> for Notes {
            fn enter_call(&mut self, _: Call<'a>) -> Next { Next::Sibling }
            fn leave_call(&mut self, call: Call<'a>) { self.0 += &format!("<{}>", call.name().as_str()) }
            fn enter_function(&mut self, view: Function<'a>) -> Next { if view.body().is_some() { Next::Children } else { Next::Stop } }
            fn token(&mut self, token: Node<'a>) { self.0 += token.as_str() }
        }
        let mut notes = Notes(String::new());
        notes.visit(tree.root());
        assert_eq!(notes.0, "usea,b;pubfnf(x:int,y)=1+<g>*4;");

        let far = 1 << 40;
        let tokens = [(Token::Use, 1..2), (Token::Name("a"), far..far + 1), (Token::Semicolon, far + 5..far + 6)];
        let tree = g::ProgramParser::new().tree(Tokens(tokens)).unwrap();
        assert_eq!((tree.root().span(), tree.node_at(far).unwrap().name()), (1..far + 6, "NAME"));"#,
    );
}

/// A visitor that calls every accessor, and notes what it is told.
fn thorough_visitor(parser: &str) -> String {
    let mut code = String::new();
    let mut calls = String::new();
    let mut owner = "";
    let views = &parser[parser.find("pub mod views").unwrap()..parser.find("pub mod ast").unwrap()];
    for line in views.lines().map(str::trim) {
        if let Some(rest) = line.strip_prefix("structure!(") {
            owner = rest.split(',').next().unwrap();
        } else if let Some((name, _)) = line
            .strip_prefix("pub fn ")
            .and_then(|rest| rest.split_once('('))
        {
            let found = match () {
                _ if line.contains("view::many") => format!("view.{name}().count()"),
                _ if line.contains("view::optional") => format!("view.{name}().iter().count()"),
                _ => format!("[view.{name}()].len()"),
            };
            let slot = line
                .split("Slot_::")
                .nth(1)
                .unwrap()
                .trim_end_matches([' ', '}']);
            let all = format!("super::yard_runtime::tree::view::many::<Node>(node, super::yard_runtime::tree::view::Slot::{slot}.len()");
            calls += &format!(
                "if let Some(view) = {owner}::cast(node) {{ assert_eq!({found}, {all}); }}\n"
            );
        } else if let Some((hook, rest)) = line
            .strip_prefix("fn enter_")
            .and_then(|rest| rest.split_once("(&mut self, view: "))
        {
            let view = rest.split('<').next().unwrap();
            let name = hook.split('_').next().unwrap();
            code += &format!(
                "fn enter_{hook}(&mut self, view: {view}<'a>) -> Next {{ as_cast(view, \"{name}\"); self.0 += \"({name} \"; if self.1 == \"{name}\" {{ Next::Sibling }} else {{ Next::Children }} }}
                fn leave_{hook}(&mut self, view: {view}<'a>) {{ as_cast(view, \"{name}\"); self.0 += \")\" }}\n"
            );
        }
    }
    format!(
        "#[allow(unused)] pub mod test {{ use super::yard::{{views::*, Next, Node, View, Visit}};
        struct Notes(String, &'static str);
        impl<'a> Visitor<'a> for Notes {{ {code} fn token(&mut self, token: Node<'a>) {{ self.0 += token.as_str() }} }}
        fn as_cast<'a, V: View<'a> + std::fmt::Debug>(view: V, name: &str) {{
            let own = std::iter::successors(Some(view.node()), Node::parent).find(|node| node.name() == name);
            let cast = V::cast(own.unwrap()).unwrap();
            assert_eq!((format!(\"{{view:?}}\"), view.node()), (format!(\"{{cast:?}}\"), cast.node()));
        }}
        fn expected(node: Node, passed: &str) -> String {{
            let inside = || node.children().map(|child| expected(child, passed)).collect::<String>();
            match node.name() {{
                _ if node.is_token() => node.as_str().to_owned(),
                \"plain\" => inside(),
                name if name == passed => format!(\"({{name}} )\"),
                name => format!(\"({{name}} {{}})\", inside()),
            }}
        }}
        pub fn run(text: &str) -> usize {{
            let Some(tree) = super::SParser::new().recover(text).tree else {{ return 0 }};
            assert_eq!(tree.leaves().map(|leaf| leaf.as_str()).collect::<String>(), text);
            for node in Node::within(tree.root()) {{
                {calls}
                for passed in [\"\", \"t\", \"v\"] {{
                    let mut notes = Notes(String::new(), passed);
                    notes.visit(node);
                    assert_eq!(notes.0, expected(node, passed), \"{{}}: {{text}}\", module_path!());
                }}
            }}
            1
        }} }}"
    )
}

#[test]
fn random_views_give_every_child_of_their_slots_and_the_visitor_follows_the_children() {
    let folder = Folder::new();
    let mut main = String::new();
    let mut calls = String::new();
    // Enums within enums, which random rules seldom give.
    let nested = r#"%token C /c/ ; %start s ;
        s : t | w | s "a" t %as More ;
        t : u | "b" t %as Prefix ;
        u : v | C ;
        v : "b" | "a" "b" %as Pair | %as Nothing ;
        w : v C | u "b" "b" ;"#;
    let random = |seed| {
        (
            seed,
            crate::trees::random_rules(&mut fastrand::Rng::with_seed(seed)),
        )
    };
    for (seed, rules) in seeds(3).map(random).chain([(u64::MAX, nested.to_owned())]) {
        folder.write("g.yrd", rules);
        let parser = folder.yard("g.yrd").success();
        folder.write(
            &format!("g{seed}.rs"),
            parser.clone() + &thorough_visitor(&parser),
        );
        main += &format!("mod g{seed};\n");
        calls += &format!("assert!(texts.lines().map(g{seed}::test::run).sum::<usize>() > 0);");
    }
    let texts = all_inputs(&["a", "b", "c"], 3);
    folder.write(
        "main.rs",
        format!("{main} fn main() {{ let texts = {texts:?}; {calls} }}"),
    );
    folder
        .rustc("--edition 2024 -D warnings -o program main.rs")
        .success();
    folder.program("").success();
}

#[test]
fn deep_tree_types_are_cloned_compared_and_printed() {
    check(
        r#"%token W /[a-z]/ ; s : list ; list : list item | ; item : W | "(" inner=item* ")" | "<" s ">" ;"#,
        r#"for (open, close) in [("a", ""), ("(b", ")"), ("<", "c>")] {
            let text = |depth: usize, middle: &str| open.repeat(depth) + middle + &close.repeat(depth);
            let [deep, other] = ["x", "y"].map(|middle| text(50_000, middle));
            let tree = g::parse(&deep).unwrap();
            assert!(tree.clone() == tree && tree != g::parse(&other).unwrap());
            assert_eq!(format!("{:?}", tree.clone()).matches("Leaf").count(), deep.matches(char::is_alphabetic).count());

            // Past the depth at which recursion stops, the text is still laid out as the derived
            // one.
            let shallow = text(40, "x");
            let tree = g::parse(&shallow).unwrap();
            let pretty = format!("{tree:#?}");
            let mut depth = 0;
            for line in pretty.lines() {
                depth -= usize::from(line.trim_start().starts_with([')', ']', '}']));
                assert_eq!(line.len() - line.trim_start().len(), 4 * depth);
                depth += usize::from(line.ends_with(['(', '[', '{']));
            }
            let bare = |text: &str| text.replace([' ', '\n', ','], "");
            assert_eq!(bare(&pretty), bare(&format!("{tree:?}")));
        }"#,
    );
}

#[test]
#[ignore = "builds the library again, with the crates that it needs"]
fn the_example_renames_a_parameter_across_a_folder() {
    let folder = Folder::new();
    let source =
        |path: &str| std::fs::read_to_string(project("examples/rename").join(path)).unwrap();
    let main = source("src/main.rs");
    assert!(main.lines().count() < 60);
    folder
        .write("src/main.rs", main)
        .write("build.rs", source("build.rs"));
    let java = "class A {\r\n  int size;\r\n  /** size */ int grow(int  @, B b) { // size\r\n\
        \x20   b.size = @ + this.size + size(@.length) + (size) b;\r\n\
        \x20   Runnable r = () -> f(@);\r\n\
        \x20   new B() { int f(int size) { return size; } int g() { return @; } };\r\n\
        \x20   return new B() { int size; int h() { return size; } }.h();\r\n  }\r\n\
        \x20 int other(int size) { return size; }\r\n}";
    folder
        .write("in/a/A.java", java.replace('@', "size"))
        .write("in/Bad.java", "class {");
    folder.build_with_library("glob = \"0.3\"");
    let output = folder.run(folder.path("program"), ["grow", "size", "amount", "in"], "");
    assert_eq!(folder.read("in/a/A.java"), java.replace('@', "amount"));
    assert!(
        output
            .stderr
            .contains("expected a name\n --> in/Bad.java:1:7"),
        "{output:?}"
    );
}

#[test]
fn without_the_owned_types_a_parser_still_has_its_tree_and_views() {
    let folder = Folder::with(
        r#"%language rust ; %token N /[0-9]+/ -> u8 { text.parse().unwrap() } ; %skip / / ;
        s : "(" items=s* %sep "," ")" | [| N, "!"? |] ;"#,
    );
    folder.yard("--no-ast -o g.rs g.yrd").success();
    assert!(!folder
        .read("g.rs")
        .contains("/// The syntax tree.\n#[allow"));
    let main = r#"mod g; use g::yard::{views::S, View};
        fn main() {
            let tree = g::SParser::new().tree("(1, ! 2)").unwrap();
            assert_eq!((g::parse("(1)"), S::cast(tree.root()).unwrap().items().len()), (Ok(()), 2));
        }"#;
    folder.write("main.rs", main);
    folder
        .rustc("--edition 2021 -D warnings -o program main.rs")
        .success();
    folder.program("").success();
    assert_eq!(folder.yard("--no-ast -gen bison g.yrd").status, 2);
}

/// Each grammar gets the short lexer, but for one feature that needs the whole.
#[test]
fn the_short_lexer_backs_up_and_is_not_taken_where_it_would_differ() {
    let folder = Folder::new();
    let mut modules = String::new();
    let mut checks = String::new();
    let texts = [
        "",
        "a.",
        "a..b",
        "a...",
        "a é",
        "\u{feff}a # b",
        "a # b\nc",
        "<a",
    ];
    for (number, extra) in ["", r"%skip /#.*(\n|\z)/ ;", "%more /</ ;", "%reject /a /;"]
        .iter()
        .enumerate()
    {
        let grammar =
            format!(r#"%token W /[a-z]/ ; %skip / / ; {extra} s : ( W | "." | "..." )* ;"#);
        let grammar_of = yard_gen::Options::new()
            .load_text("g.yrd", &grammar)
            .unwrap();
        let parser = grammar_of.parser().unwrap();
        let expected = texts.map(|text| format!("{:?}", parser.parse(text)));
        folder.write(
            &format!("g{number}.rs"),
            grammar_of.translate(yard_gen::Target::Rust).unwrap().text,
        );
        modules += &format!("mod g{number};");
        checks += &format!(
            "assert_eq!({texts:?}.map(|text| format!(\"{{:?}}\", g{number}::SParser::new().tree(text))), {expected:?});"
        );
    }
    assert!(!folder.read("g0.rs").contains("pub mod rules"));
    folder.write("main.rs", format!("{modules} fn main() {{ {checks} }}"));
    folder
        .rustc("--edition 2021 -D warnings -o program main.rs")
        .success();
    folder.program("").success();
}

#[test]
fn the_manual_s_examples_run() {
    let page = std::fs::read_to_string(project("docs/trees.md")).unwrap();
    let blocks = |language: &str| -> Vec<String> {
        let opening = format!("```{language}\n");
        page.split(&opening)
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap().to_owned())
            .collect()
    };
    let [edits, views, visitor] = &blocks("rust")[..] else {
        panic!()
    };
    let main = format!(
        r#"use g as parser; use g::yard;
        fn main() -> Result<(), Box<dyn std::error::Error>> {{
            let tree = g::FunctionParser::new().tree("fn f(a, b) = a + b")?;
            {views} {visitor} let name = function.name(); {edits}
            println!("{{names:?}} {{sums}} {{text}}");
            Ok(())
        }}"#
    );
    let output = Folder::with(&blocks("yrd")[0])
        .build_rust(&main)
        .program("")
        .success();
    assert_eq!(
        output,
        "a and b\n[\"a\", \"b\"] 1 # new\nfn total(a, b) = a + b\n"
    );
}
