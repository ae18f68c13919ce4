//! How the runtime reaches a parser: as the crate `yard-runtime`, or in the file, with `std` or
//! without.

use crate::support::*;

const LIST: &str = r#"%token N /[0-9]+/ ; %skip / / ; list : "[" item* "]" ; item : N | list ;"#;

/// Inherited attributes, a predicate, an error type, a lexer mode and an ambiguity.
const SUMS: &str = r##"{ use alloc::string::{String, ToString}; }
%language rust ; %error String ;
%token N /[0-9]+/ -> u8 { text.parse().map_err(|_| "too large".to_string())? } ;
%skip / / ; %skip "#" %push comment ; %skip /[^#]/ %in comment ; %skip "#" %in comment %pop ;
all[limit: u8] -> u32 : parts=sum[limit]* %sep "," marks=counted<<"!"*>> { parts.iter().sum::<u32>() + marks.1 } ;
counted<<list>> -> (list, u32) : items=list { let count = items.len() as u32; (items, count) } ;
sum[limit: u8] -> u32 : a=sum[limit] "+" b=sum[limit] { a + b } | n=N =>{ n < limit }=> { n.into() } ;"##;

const TWICE: &str =
    r#"%token W /[a-z]/ ; %skip / / ; list : "<" W* ">" | "2" w=W %expand list `< $w $w >` ;"#;

const LEFTMOST: &str = r#"%conflicts antlr ; s : a | b ; a : "x" ; b : "x" ;"#;

const CHECK_SUMS: &str = r#"
    assert_eq!(sums::parse("1 + 2 #two# + 3, 4 !!", 9), Ok(12));
    assert_eq!(sums::parse("300", 9).unwrap_err().to_string(), "1:1: too large");
    assert_eq!(sums::parse("9", 9).unwrap_err().kind, sums::yard::ErrorKind::Predicate);
    let recovered = sums::AllParser::new().recover("1 + + 2", 9);
    assert_eq!((recovered.errors.len(), recovered.repairs.len()), (1, 1));"#;

/// Compiles `yard-runtime` into the folder, and gives the arguments with which rustc finds it.
pub fn compile_runtime(folder: &Folder, features: &str) -> &'static str {
    let mut arguments = vec![project("src/runtime/lib.rs").display().to_string()];
    let options = "--edition=2021 --crate-type=lib --crate-name=yard_runtime -Ccodegen-units=1";
    arguments.extend(options.split(' ').map(str::to_owned));
    let features = features.split_whitespace();
    arguments.extend(features.map(|name| format!("--cfg=feature={name:?}")));
    folder.run("rustc", arguments, "").success();
    "--extern yard_runtime=libyard_runtime.rlib -L ."
}

fn generate(folder: &Folder, name: &str, grammar: &str, options: &str) {
    folder.write(&format!("{name}.yrd"), grammar);
    let line = format!("{name}.yrd -o {name}.rs {options}");
    folder.yard(&line).success();
}

#[test]
fn parsers_that_use_the_crate_share_its_types() {
    let folder = Folder::new();
    let features = "std lexer lexer-rules leftmost attributes macros ast words";
    let runtime = compile_runtime(&folder, features);
    let header = "{ macro_rules! vec { () => { 7 } } pub const SEVEN: u8 = vec!(); }";
    let headed = format!("{header} %language rust ; {LIST}");
    generate(&folder, "list", &headed, "--runtime crate --main");
    generate(&folder, "sums", SUMS, "--runtime crate");
    generate(&folder, "twice", TWICE, "--runtime crate");
    let main = r#"
        extern crate alloc;
        mod list; mod sums; mod twice;
        use list::yard::{views, View};
        fn shown(tree: Result<yard_runtime::Tree, yard_runtime::Error>) -> String {
            tree.map_or_else(|error| error.to_string(), |tree| format!("{tree:?}"))
        }
        struct Items(u8);
        impl<'a> views::Visitor<'a> for Items {
            fn leave_item(&mut self, _: views::Item<'a>) { self.0 += 1 }
        }
        fn main() {
            let (lists, doubles) = (list::ListParser::new(), twice::ListParser::new());
            assert_eq!(shown(lists.tree("[1]")), "(list \"[\" (item N) \"]\")");
            assert_eq!(shown(doubles.tree("2 a")), "(list \"<\" W W \">\")");
            assert_eq!(shown(doubles.tree("2")), "1:2: unexpected end of input; expected W");
            // The views and the visitor of one grammar do not take the nodes of another.
            let trees = [lists.tree("[1 [2 3] 4 5 6]").unwrap(), doubles.tree("<a>").unwrap()];
            let mut items = Items(0);
            for (tree, is_own) in trees.iter().zip([true, false]) {
                assert_eq!(views::List::cast(tree.root()).is_some(), is_own);
                views::Visitor::visit(&mut items, tree.root());
            }
            assert_eq!(items.0, list::SEVEN);
            // This lexer has no rules, while the crate has the code for those.
            assert_eq!(lists.recover("[1 ? [2").repairs.len(), 2);
            CHECK_SUMS
        }"#;
    folder.write("main.rs", main.replace("CHECK_SUMS", CHECK_SUMS));
    let options = "--edition 2024 -D warnings -o program";
    let line = format!("{options} {runtime} main.rs");
    folder.rustc(&line).success();
    folder.program("").success();

    let version = format!("{:?}", env!("CARGO_PKG_VERSION"));
    let older = folder.read("list.rs").replace(&version, "\"0.0.1\"");
    folder.write("list.rs", older.replace("Tables", "OlderTables"));
    let said = folder.rustc(&line).failure();
    let heading = format!(
        "error: this parser was generated by yard 0.0.1, but yard-runtime is {};",
        env!("CARGO_PKG_VERSION")
    );
    assert!(said.starts_with(&heading), "{said}");
}

#[test]
fn the_library_gives_the_types_of_the_crate() {
    fn is_shared(_: &(impl Send + Sync)) {}
    let options = yard_gen::Options::new().runtime(yard_gen::Runtime::Crate);
    let grammar = options.no_std().load_text("g.yrd", LIST).unwrap();
    let parser = grammar.parser().unwrap();
    let tree: Result<yard_runtime::Tree, yard_runtime::Error> = parser.parse("[]");
    is_shared(&tree);
    let by_command = Folder::with(LIST).yard("g.yrd --runtime crate --no-std");
    let translation = grammar.translate(yard_gen::Target::Rust).unwrap();
    assert!(translation.text == by_command.success());
}

#[test]
fn the_least_parser_that_uses_the_crate_is_short() {
    let folder = Folder::with(r#"s : "a" ;"#);
    let text = folder.yard("g.yrd --runtime crate").success();
    let unprotected = text.replace("#[rustfmt::skip]", "");
    let formatted = folder.run("rustfmt", ["--edition=2021"], unprotected);
    let formatted = formatted.success();
    let count = formatted.lines().count();
    assert!(count < 500, "{count}");
    // rustfmt leaves alone what it cannot fit.
    let is_long = |line: &&str| line.trim_end_matches(" {}").len() > 100;
    let long: Vec<&str> = formatted.lines().filter(is_long).collect();
    assert!(long.is_empty(), "{long:#?}");
}

#[test]
fn parsers_work_in_a_crate_without_std() {
    let folder = Folder::new();
    let runtime = compile_runtime(&folder, "lexer ast");
    generate(&folder, "list", LIST, "--no-std --runtime crate");
    generate(&folder, "sums", SUMS, "--no-std");
    generate(&folder, "twice", TWICE, "--no-std");
    // The crate's own macros must not reach the runtime.
    let library = "#![no_std] extern crate alloc;
        #[allow(unused)] macro_rules! matches { () => {} }
        pub mod list; pub mod sums; pub mod twice;";
    folder.write("parsers.rs", library);
    let main = r#"
        use parsers::{list, sums, twice};
        fn main() {
            let tree = list::ListParser::new().tree("[1 [2]]").unwrap();
            assert_eq!(tree.node_at(4).unwrap().parent().unwrap().position(), Some((1, 5)));
            assert_eq!(twice::ListParser::new().tree("2 a").unwrap().root().children().len(), 4);
            let owned = list::parse("[1 [2]]").unwrap();
            assert!(owned.clone() == owned && format!("{owned:?}").contains("\"2\""));
            assert!(list::parse(&("[".repeat(100_000) + &"]".repeat(100_000))).is_ok());
            CHECK_SUMS
        }"#;
    folder.write("main.rs", main.replace("CHECK_SUMS", CHECK_SUMS));
    let options = format!("--edition 2021 -D warnings {runtime}");
    for rest in [
        "--crate-type lib parsers.rs",
        "--extern parsers=libparsers.rlib -o program main.rs",
    ] {
        folder.rustc(&format!("{options} {rest}")).success();
    }
    folder.program("").success();

    // A feature that is missing must not change a parser's results in silence.
    for (feature, grammar) in [
        ("leftmost", LEFTMOST),
        ("lexer-rules", r#"%skip /a/ %line_start ; s : "a" ;"#),
    ] {
        generate(&folder, "needy", grammar, "--runtime crate");
        let said = folder.rustc(&format!("{options} --crate-type lib needy.rs"));
        assert!(said.failure().contains(&format!("`{feature}` feature")));
    }
}

#[test]
fn options_that_do_not_fit_are_refused() {
    let folder = Folder::with(LIST);
    for options in [
        "--no-std --main",
        "--no-std -gen html",
        "--runtime crate -gen bison",
    ] {
        assert_eq!(folder.yard(&format!("g.yrd {options}")).status, 2);
    }
}

#[test]
fn a_standalone_parser_has_only_the_modules_that_it_needs() {
    let least = Folder::with(r#"s : "a" ;"#).yard("g.yrd").success();
    for (module, grammar, options) in [
        ("rules", SUMS, ""),
        ("search", SUMS, ""),
        ("child", LIST, ""),
        ("words", LIST, "--main"),
        ("macros", r#"s : "a" | "b" %expand s `a` ;"#, ""),
        ("leftmost", LEFTMOST, ""),
    ] {
        let head = format!("pub mod {module} {{");
        let text = Folder::with(grammar).yard(&format!("g.yrd {options}"));
        assert!(text.success().contains(&head), "{module}");
        assert!(!least.contains(&head), "{module}");
    }
    assert!(!least.contains("#[cfg(") && !least.contains("#[test]"));
}
