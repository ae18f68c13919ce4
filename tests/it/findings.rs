//! What `cargo xtask fuzz` has found, each made short.

use crate::support::*;

#[test]
fn code_that_braces_cannot_hold_is_not_printed_between_them() {
    for grammar in
        ["%{\nextern \"C\" {\n%}\n%%\ns : 'a' ;", "%%\ns : 'a' ;\n%%\nint main() {", "%%\ns : 'a' ;\n%%\n/* open"]
    {
        let folder = Folder::new();
        assert!(folder.write("g.y", grammar).yard("-gen yard g.y").failure().contains("cannot stand between braces"));
        folder.yard("-gen yard --no-actions g.y").success();
        folder.yard("-gen bison g.y").success();
    }
}
