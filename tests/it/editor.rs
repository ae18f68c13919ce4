//! `yard lsp`.

use crate::support::editor::{position, uri, Editor};
use crate::support::*;
use serde_json::{json, Value};
use std::path::Path;

const MAIN: &str = "%include \"my parts/terms.yrd\" ;\n%start sum ;\n\n/// Terms with plus signs.\nsum : sum \"😀\" term | term ;\n";
const TERMS: &str = "%fragment DIGIT /[0-9]/ ;\n%token N /{DIGIT}+/ ;\nterm : N | \"(\" list<<sum>> \")\" ;\nlist<<term>> : term+ ;\n";

fn start(folder: &Folder) -> Editor {
    Editor::start(Path::new(env!("CARGO_BIN_EXE_yard")), &folder.path(""))
}

fn two_files() -> Folder {
    let folder = Folder::with(MAIN);
    folder.write("my parts/terms.yrd", TERMS);
    folder
}

/// Each as `file:line:column`, counted from 0.
fn places(answer: &Value) -> Vec<String> {
    let place = |each: &Value| {
        let start = &each["range"]["start"];
        format!(
            "{}:{}:{}",
            each["uri"].as_str().unwrap().rsplit('/').next().unwrap(),
            start["line"],
            start["character"]
        )
    };
    answer["result"]
        .as_array()
        .unwrap()
        .iter()
        .map(place)
        .collect()
}

#[test]
fn errors_and_then_conflicts_follow_the_edits() {
    let folder = two_files();
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    let version = editor.open(&main);
    assert_eq!(editor.messages(&main, version, ""), json!([]));
    let version = editor.edit(&main, position(4, 15), position(4, 19), "trem");
    let errors = editor.messages(&main, version, "did you mean `term`");
    assert_eq!(
        errors[0]["range"],
        json!({"start": position(4, 15), "end": position(4, 19)})
    );
    let version = editor.edit(&main, position(4, 15), position(4, 19), "sum");
    assert_eq!(
        editor.messages(&main, version, "ambiguity")[0]["severity"],
        2
    );
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn an_included_file_is_checked_in_its_grammar_with_unsaved_text() {
    let folder = two_files();
    let (mut editor, main, terms) = (
        start(&folder),
        folder.path("g.yrd"),
        folder.path("my parts/terms.yrd"),
    );
    let version = editor.open(&terms);
    assert_eq!(editor.messages(&terms, version, ""), json!([]));
    let version = editor.open(&main);
    editor.edit(&terms, position(2, 0), position(2, 4), "atom");
    editor.messages(&main, version, "undefined rule `term`");
}

#[test]
fn names_are_found_across_includes() {
    let folder = two_files();
    let (mut editor, main, terms) = (
        start(&folder),
        folder.path("g.yrd"),
        folder.path("my parts/terms.yrd"),
    );
    editor.open(&main);
    editor.open(&terms);
    let mut ask =
        |method, file, line, column| places(&editor.ask(method, file, position(line, column), ""));
    assert_eq!(ask("definition", &main, 4, 16), ["terms.yrd:2:0"]);
    assert_eq!(
        ask("references", &main, 4, 16),
        ["g.yrd:4:15", "g.yrd:4:22", "terms.yrd:2:0"]
    );
    assert_eq!(
        ask("references", &terms, 2, 22),
        ["g.yrd:1:7", "g.yrd:4:0", "g.yrd:4:6", "terms.yrd:2:21"]
    );
    assert_eq!(ask("definition", &terms, 3, 16), ["terms.yrd:3:6"]);
    assert_eq!(ask("definition", &terms, 1, 12), ["terms.yrd:0:10"]);
    let hover =
        editor.ask("hover", &main, position(4, 7), "")["result"]["contents"]["value"].to_string();
    assert!(
        hover.contains("Terms with plus signs.") && hover.contains(r"example:\n```\nN\n"),
        "{hover}"
    );
    let outline = editor.ask("documentSymbol", &terms, Value::Null, "");
    let names: Vec<&Value> = outline["result"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| &each["name"])
        .collect();
    assert_eq!(names, ["DIGIT", "N", "term", "list"]);
}

#[test]
fn renaming_reaches_every_dialect_and_refuses_to_break_one() {
    let folder = two_files();
    folder.write(
        "dialect.yrd",
        "%include \"g.yrd\" ;\n%override term : %prev | \"x\" ;\n",
    );
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    editor.open(&main);
    let changes = &editor.ask("rename", &main, position(4, 16), "atom")["result"]["changes"];
    let counts = ["g.yrd", "dialect.yrd", "my parts/terms.yrd"]
        .map(|name| changes[uri(&folder.path(name))].as_array().map(Vec::len));
    assert_eq!(counts, [Some(2), Some(1), Some(1)], "{changes}");
    for (name, reason) in [
        ("sum", "already"),
        ("Atom", "would break"),
        ("a b", "no name"),
    ] {
        let answer = editor.ask("rename", &main, position(4, 16), name);
        assert!(
            answer["error"]["message"].to_string().contains(reason),
            "{answer}"
        );
    }
}

#[test]
fn a_rule_that_is_being_typed_gets_completions_and_colours() {
    let folder = Folder::with("// note\ns : t \"a\" ;\nt : NUMBER ;\nu : %s\n");
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    editor.open(&main);
    let mut labels = |line, column| {
        let answer = editor.ask("completion", &main, position(line, column), "");
        answer["result"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| each["label"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(labels(3, 4), ["s", "t", "NUMBER", "u"]);
    assert!(labels(3, 6).contains(&"%sep".to_owned()));
    let colours = editor.ask("semanticTokens/full", &main, Value::Null, "");
    let (comment, rule, operator) = (12, 0, 11);
    assert_eq!(
        colours["result"]["data"].as_array().unwrap()[..15],
        [0, 0, 7, comment, 0, 1, 0, 1, rule, 0, 0, 2, 1, operator, 0]
    );
}

#[test]
fn imported_grammars_have_messages_and_navigation() {
    for (name, text, used, defined) in [
        (
            "g.y",
            "%token N\n%%\ns : item item ;\nitem : N | lost ;\n",
            (2, 10),
            "3:0",
        ),
        (
            "G.g4",
            "grammar G;\ns : x=item* EOF ;\nitem : 'a' | lost ;\n",
            (1, 7),
            "2:0",
        ),
        (
            "g.mly",
            "%token N\n%start <unit> s\n%%\ns : item { () }\nitem : N { () } | lost { () }\n",
            (3, 5),
            "4:0",
        ),
        (
            "g.lalrpop",
            "grammar;\npub S = <Item> \"b\";\nItem = { \"a\", lost };\n",
            (1, 10),
            "2:0",
        ),
    ] {
        let folder = Folder::new();
        let file = folder.write(name, text).path(name);
        let mut editor = start(&folder);
        let version = editor.open(&file);
        editor.messages(&file, version, "lost");
        let at = position(used.0, used.1);
        assert_eq!(
            places(&editor.ask("definition", &file, at.clone(), "")),
            [format!("{name}:{defined}")]
        );
        assert!(editor.ask("rename", &file, at, "other")["error"]
            .to_string()
            .contains(".yrd"));
    }
}

#[test]
fn the_server_survives_random_edits() {
    let bison = include_str!("../fixtures/tally.y").to_owned();
    for (name, text) in [
        ("g.yrd", example("calculator/rust.yrd")),
        ("g.yrd", TERMS.replace("sum", "term")),
        ("g.y", bison),
    ] {
        let folder = Folder::new();
        let file = folder.write(name, &text).path(name);
        let mut editor = start(&folder);
        editor.open(&file);
        let lines: Vec<&str> = text.lines().collect();
        for seed in seeds(150) {
            let version = editor.edit_at_random(&file, &lines, &mut fastrand::Rng::with_seed(seed));
            editor.messages(&file, version, "");
        }
        assert_eq!(editor.stop(&folder.path("")), "");
    }
}

#[test]
#[ignore = "needs Neovim"]
fn neovim_works_with_the_lines_of_the_manual() {
    let page = std::fs::read_to_string(project("docs/editors.md")).unwrap();
    let set_up = page
        .split("```lua\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let folder = two_files();
    folder
        .write("init.lua", set_up)
        .write("steps.lua", include_str!("support/neovim.lua"));
    let line =
        "HOME=$PWD nvim --headless -n -i NONE -u init.lua g.yrd -c 'luafile steps.lua' -c cquit";
    let said = crate::docs::shell(&folder, line).success();
    assert!(said.contains("undefined rule `lost`"), "{said}");
    assert_eq!(
        folder.read("g.yrd"),
        MAIN.replace(" term", " atom") + "extra : lost ;\n"
    );
    assert!(folder.read("my parts/terms.yrd").contains("\natom : N"));
}

#[test]
#[ignore = "needs npm, and VS Code as `code`"]
fn vs_code_takes_the_extension_of_the_manual() {
    let page = std::fs::read_to_string(project("docs/editors.md")).unwrap();
    let section = page.split_once("### VS Code").unwrap().1;
    let folder = Folder::new();
    for (name, block) in ["package.json", "main.js"]
        .into_iter()
        .zip(crate::docs::blocks(section))
    {
        folder.write(&format!("extension/{name}"), block.1);
    }
    let introduction = section.split_once("\n```").unwrap().0;
    let quoted = introduction.split('`').skip(1).step_by(2);
    let steps: Vec<&str> = quoted.filter(|words| words.contains(' ')).collect();
    assert_eq!(steps.len(), 3);
    // The editor gets a home of its own, so that the real one's extensions stay as they are.
    let at_home = |line: &str| {
        let own =
            "env -u XDG_CONFIG_HOME -u XDG_DATA_HOME -u VSCODE_IPC_HOOK_CLI HOME=$PWD/.. code ";
        let line = line
            .strip_prefix("code ")
            .map_or(line.to_owned(), |options| format!("{own}{options}"));
        crate::docs::shell(&folder, &format!("cd extension && {line}")).success()
    };
    for step in steps {
        at_home(step);
    }
    assert!(at_home("code --list-extensions").contains("local.yard"));
}

const USER: &str = "%include \"part.yrd\" ;\n%start s ;\ns : item ;\n";

/// The lines at which a renaming edits the file.
fn edited_lines(answer: &Value, file: &Path) -> Vec<u64> {
    let edits = answer["result"]["changes"][uri(file)].as_array().unwrap();
    edits
        .iter()
        .map(|edit| edit["range"]["start"]["line"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_file_that_is_not_open_is_read_again_without_being_told() {
    let folder = Folder::with(USER);
    let (mut editor, main, part) = (
        start(&folder),
        folder.path("g.yrd"),
        folder.path("part.yrd"),
    );
    editor.open(&main);
    assert!(places(&editor.ask("definition", &main, position(2, 5), "")).is_empty());
    for line in 0..3 {
        folder.write("part.yrd", "\n".repeat(line) + "item : A ;");
        let answer = editor.ask("rename", &main, position(2, 5), "entry");
        assert_eq!(edited_lines(&answer, &part), [line as u64]);
    }
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn an_include_finds_a_document_that_was_never_saved_by_any_form_of_address() {
    let folder = Folder::with(&USER.replace("part.yrd", "sub/../part.yrd"));
    folder.write("sub/other", "");
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    let version = editor.open(&main);
    editor.messages(&main, version, "no such file");
    for scheme in ["file:", "FILE://localhost", "file://"] {
        let document = json!({"uri": format!("{scheme}{}", folder.path("part.yrd").display()), "text": "item : A ;"});
        editor
            .send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
        let answer = editor.ask("definition", &main, position(2, 5), "");
        assert_eq!(answer["result"][0]["uri"], document["uri"]);
        editor
            .send(json!({"method": "textDocument/didClose", "params": {"textDocument": document}}));
    }
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn renaming_reaches_every_dialect_or_is_refused() {
    let folder = Folder::with("item : A ;\n");
    for number in 0..20 {
        folder.write(&format!("d{number}.yrd"), USER.replace("part", "G"));
    }
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    editor.open(&main);
    let answer = editor.ask("rename", &main, position(0, 1), "entry");
    assert_eq!(answer["result"]["changes"].as_object().unwrap().len(), 21);
    for unread in ["#if EXTRA\nt : item ;\n#endif\n", "t : item ) ;\n"] {
        folder.write("d0.yrd", USER.replace("part", "g") + unread);
        let answer = editor.ask("rename", &main, position(0, 1), "entry");
        assert!(
            answer["error"]["message"].to_string().contains("d0.yrd"),
            "{answer}"
        );
    }
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn the_server_goes_on_after_malformed_messages() {
    let folder = Folder::with("s : \"😀\" t ;\rt : A ;");
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    editor.open(&main);
    let deep = "[".repeat(10_000);
    for body in [
        "",
        "{",
        "[1]",
        "7",
        r#"{"id":{},"method":"x"}"#,
        r#"{"id":null,"error":{}}"#,
        r#"{"method":7}"#,
        &deep,
    ] {
        editor.send_body(body);
    }
    // This takes out half of the pair, and makes one line end of `\r` and `\n`.
    editor.edit(&main, position(0, 6), position(0, 7), "");
    editor.edit(&main, position(1, 0), position(1, 0), "\n");
    let answer = editor.ask("references", &main, position(1, 0), "");
    assert_eq!(places(&answer), ["g.yrd:0:8", "g.yrd:1:0"]);
    assert_eq!(
        edited_lines(&editor.ask("rename", &main, position(1, 0), "u"), &main),
        [0, 1]
    );
    editor.edit(&main, position(0, 0), Value::Null, "\n");
    let answer = editor.ask("rename", &main, position(1, 0), "u");
    assert!(
        answer["error"]["message"]
            .to_string()
            .contains("missed a change"),
        "{answer}"
    );
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn a_request_without_its_position_is_an_error() {
    let folder = Folder::with("s : t ;\nt : s | A ;\n");
    let (mut editor, main) = (start(&folder), folder.path("g.yrd"));
    editor.open(&main);
    for method in [
        "definition",
        "references",
        "prepareRename",
        "rename",
        "completion",
        "hover",
    ] {
        for bad in [
            Value::Null,
            json!({"line": 1}),
            json!({"line": -1, "character": 0}),
        ] {
            let answer = editor.ask(method, &main, bad, "u");
            assert_eq!(answer["error"]["code"], -32602, "{method}: {answer}");
        }
    }
    let answer = editor.ask("definition", &main, position(0, 4), "");
    assert_eq!(places(&answer), ["g.yrd:1:0"]);
    assert_eq!(editor.stop(&folder.path("")), "");
}

#[test]
fn an_unescaped_address_and_an_endless_range_are_understood() {
    let folder = Folder::new();
    let mut editor = start(&folder);
    let address = format!("file://{}", folder.path("ä [1].yrd").display());
    let document = json!({"uri": address, "version": 1, "text": "s : A ;"});
    editor.send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
    let range = json!({"start": position(0, 4), "end": position(usize::MAX, usize::MAX)});
    let changes = json!([{"range": range, "text": "t ;\nt : A ;"}]);
    let parameters =
        json!({"textDocument": document, "contentChanges": changes, "position": position(0, 4)});
    editor.send(json!({"method": "textDocument/didChange", "params": parameters}));
    let answer = editor.request("textDocument/definition", parameters);
    assert_eq!(places(&answer), ["%C3%A4%20%5B1%5D.yrd:1:0"]);
    assert_eq!(editor.stop(&folder.path("")), "");
}
