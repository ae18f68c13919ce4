//! The options in a compilation database are followed, or refused by name.

use super::values::assert_assumes;
use super::{json_texts, token_folder};
use crate::support::*;

const PARSE: &str = "parse g.yrd a.c --preprocess c --compile-commands . --config= --format json";

fn with_commands(program: &str, commands: &[&str]) -> Folder {
    let folder = token_folder();
    let entry = |command| serde_json::json!({"file": "a.c", "command": command});
    folder
        .write(
            "compile_commands.json",
            serde_json::Value::from_iter(commands.iter().map(entry)).to_string(),
        )
        .write("a.c", program)
        .write("m.h", "#define A from_macros\ndropped\n")
        .write("outer.rsp", "-DB=2 @inner.rsp")
        .write("inner.rsp", "'-DA=a b'\n")
        .write("cycle.rsp", "@cycle.rsp")
        .write("other/board.h", "other\n")
        .write("root/usr/include/board.h", "board\n");
    folder
}

#[test]
fn options_that_act_on_the_preprocessor_are_followed() {
    let board = "#include <board.h>";
    for (command, program, expected) in [
        ("ccache gcc @outer.rsp -c a.c", "A B", "a b 2"),
        ("gcc -include m.h -imacros m.h", "A", "dropped from_macros"),
        (
            "gcc -Wp,-DA=1,-MD,a.d -DA=2 -Xpreprocessor -D -Xpreprocessor B=3",
            "A B",
            "1 3",
        ),
        (
            "clang -Xclang -include-pch -Xclang m.h.pch -Xclang -include -Xclang m.h",
            "",
            "dropped",
        ),
        (
            "gcc --define-macro=A=1 --define-macro B=2 --undefine-macro A",
            "A B",
            "A 2",
        ),
        ("gcc --sysroot root", board, "board"),
        (
            "gcc -isysroot root -nostdinc -I=/usr/include",
            board,
            "board",
        ),
        (
            "gcc -iprefix root/usr/ -iwithprefixbefore include",
            board,
            "board",
        ),
        ("gcc -idirafter root/usr/include", board, "board"),
        (
            "gcc -iquote root/usr/include",
            "__has_include(<board.h>) __has_include(\"board.h\")",
            "0 1",
        ),
        (
            "gcc -O2 -pthread -fPIC -Wall -g -o a.o -std=c99",
            "__OPTIMIZE__ _REENTRANT __PIC__ __STDC_VERSION__ ??!",
            "1 1 2 199901L |",
        ),
        (
            "gcc -fmacro-prefix-map=root/..=X root/../a.c",
            "__FILE__",
            "\"X/a.c\"",
        ),
        (
            "gcc -iprefix root/ -iwithprefixbefore usr/include -Iother",
            board,
            "other",
        ),
        ("gcc -fmacro-prefix-map=a=src/a", "__FILE__", "\"src/a.c\""),
        (
            r"C:\VC\cl.exe /nologo /DA#1 -D B /Iroot\usr\include /FIboard.h /MD /W4 /Foa.obj /c a.c",
            "A B _DLL",
            "board 1 1 1",
        ),
    ] {
        assert_eq!(
            json_texts(with_commands(program, &[command]).yard(PARSE)),
            expected,
            "{command}"
        );
    }
}

#[test]
fn the_others_are_refused_by_name() {
    for (command, name) in [
        ("gcc -traditional-cpp", "`-traditional-cpp`"),
        (
            "gcc -fplugin=./p.so -specs=s -B tools",
            "`-fplugin=./p.so`, `-specs=s`, `-B`",
        ),
        ("clang -Xclang -load -Xclang p.so", "`-load`"),
        (
            "gcc -I- -fexec-charset=IBM1047",
            "`-I-`, `-fexec-charset=IBM1047`",
        ),
        ("g++ a.c", "`-x c++`"),
        ("gcc @gone.rsp", "`@gone.rsp`"),
        ("gcc @cycle.rsp", "`@cycle.rsp`"),
        ("cl /Za a.c", "`/Za`"),
        ("gcc -m32", "whether the option `-m32` defines `__i386__`"),
    ] {
        assert_assumes(
            &with_commands("#if __i386__\n#endif\n", &[command]),
            PARSE,
            name,
        );
    }
    assert_assumes(
        &with_commands("", &["gcc -DA", "gcc -DB"]),
        PARSE,
        "different options",
    );
    with_commands("", &["gcc -DA -o one.o", "gcc -DA -o two.o"])
        .yard(PARSE)
        .success();
}

#[test]
#[ignore = "needs gcc"]
fn the_compiler_gets_the_options_that_describe_the_platform_and_no_others() {
    let parse = format!("{PARSE} --cc gcc");
    let program = "#include <board.h>\n__OPTIMIZE_SIZE__ __FAST_MATH__ __GNUC_STDC_INLINE__";
    let folder = with_commands(program, &["gcc --sysroot root -Os -ffast-math -fgnu89-inline -MD -MF a.d -fdump-ada-spec -save-temps"]);
    let files = || std::fs::read_dir(folder.path("")).unwrap().count();
    let before = files();
    assert_eq!(
        json_texts(folder.yard(&parse)),
        "board 1 1 __GNUC_STDC_INLINE__"
    );
    assert_eq!(files(), before);
    assert_assumes(
        &with_commands("", &["clang -fno-such-option"]),
        &parse,
        "`-fno-such-option`",
    );
}
