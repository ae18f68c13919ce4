//! The shipped grammars accept valid programs and reject invalid ones.

use crate::support::*;

/// Fails with the programs on which `std:java` has another verdict.
#[track_caller]
fn assert_java(verdict: &str, programs: impl IntoIterator<Item = String>) {
    let programs: Vec<String> = programs.into_iter().collect();
    let answers = Folder::new()
        .yard_on("parse std:java --lines --format verdict", lines(&programs))
        .stdout;
    assert_eq!(answers.lines().count(), programs.len());
    let wrong = programs.iter().zip(answers.lines());
    let wrong: Vec<_> = wrong.filter(|(_, answer)| *answer != verdict).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Whole programs, then members of a class `A`, then statements of a method.
fn java(programs: &[&str], members: &[&str], statements: &[&str]) -> Vec<String> {
    let programs = programs.iter().map(|program| program.to_string());
    let members = members.iter().map(|each| format!("class A {{ {each} }}"));
    let in_method = |each| format!("class A {{ void f() {{ {each} }} }}");
    programs
        .chain(members)
        .chain(statements.iter().map(in_method))
        .collect()
}

#[test]
fn java_accepts_the_rare_forms_of_valid_programs() {
    let programs = [
        "class /* a comment */ lower { public lower() {} }",
        "class Größe { protected Größe (int a) {} }",
        "enum E { A(1), B() {}; private E(int... a) {} }",
        "record R<T>(@N({1}) T a) { public R {} public R() { this(null); } }",
        "interface I { int A = 1; default void f() {} class B { B() {} { } } }",
        "module m { requires static transitive a; exports record to b; }",
    ];
    let members = [
        "class B { class C {} public B() {} } enum D {} public A() {} public A(int a) {}",
        "Object a = A.class instanceof Object; public A() {}",
        "public static final synchronized <T> void f(final @N int a, T @N ... b) {}",
        "public @N static int publicity, constant, go_to, __;",
        "long a = 0_17L + 0 + 1__0 + 0b1_0; double b = 09.5 + 08e1 + 09f;",
    ];
    let statements = [
        "a = new B<>(); a = new B<>() {};",
        "try (var a = b) {} try {} finally {}",
        "try {} catch (@N B | @N C | D e) {}",
        "a = (@N int) b; a = (@N B & @N C) b;",
        "a = @N B::new; f(@N int[]::new, (@N B<C>::g));",
        "@N B a; final @N int b; abstract class C {} for (@N int c : d) {}",
        "if (a instanceof @N B || a instanceof final B b) f((@N B c) -> c, _ -> 1);",
    ];
    assert_java("accept", java(&programs, &members, &statements));
}

#[test]
fn java_rejects_what_the_compiler_cannot_parse() {
    let programs = [
        "class A extends B<> {}",
        "public public class A {}",
        "interface I { I() {} }",
        "interface I { static {} }",
        "@interface N { int f(); N() {} }",
        "record R() { public S {} }",
    ];
    let members = [
        "public f() {}",
        "static A() {}",
        "public final f() {}",
        "class B { private C() {} }",
        "public static @N public int a;",
        "static final static int a;",
        "final final int a;",
        "void f(int... a, int b) {}",
        "void f(static int a) {}",
        "int const;",
        "int a = 08;",
    ];
    let statements = [
        "try {}",
        "goto a;",
        "B<> a;",
        "a.<>f();",
        "_.f();",
        "private int a;",
        "static class B {}",
        "try {} catch (public B e) {}",
    ];
    assert_java("reject", java(&programs, &members, &statements));
}

#[test]
fn java_knows_what_may_follow_an_annotation() {
    let status = |program: &str| Folder::new().yard_on("parse std:java", program).status;
    let valid = "enum E { a() { class B {} }, @N\n be(1); } class low { @N\n low() {} }";
    assert_eq!(status(valid), 0);
    assert_eq!(status("class A { @N\n untyped() {} }"), 1);
}

#[test]
fn java_reports_a_missing_result_type_once() {
    let program = "class A { public f() {} public A() {} }";
    let output = Folder::new().yard_on("parse std:java --recover --format verdict", program);
    let message = output.failure();
    assert_eq!(message.matches("error:").count(), 1, "{message}");
    assert!(
        message.contains("method without a result type"),
        "{message}"
    );
}

#[test]
fn a_java_constructor_parses_without_its_class() {
    let output = Folder::new().yard_on("parse std:java --start member", "public A() {}");
    assert!(output.success().contains("constructor"));
}

#[test]
fn an_escaped_line_end_ends_a_java_comment() {
    let has_field = |comment: &str| {
        let program = format!("class A {{ // {comment} int x;\n}}");
        let tree = Folder::new().yard_on("parse std:java", program).success();
        tree.contains("field")
    };
    assert!(has_field(r"\u0041 \u000a") && !has_field(r"\\u000a"));
}
