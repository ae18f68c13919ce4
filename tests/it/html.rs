//! The HTML target.

use crate::support::*;

#[test]
fn each_rule_has_a_diagram_and_every_link_a_target() {
    let page = Folder::with(&example("cobol/data_division.yrd")).yard("-gen html g.yrd").success();
    let sections: Vec<&str> = page.split("<section").skip(1).collect();
    assert_eq!(sections.len(), 20);
    assert!(sections.iter().all(|section| section.contains("<svg")));
    for link in
        page.split("href=\"").skip(1).map(|rest| &rest[..rest.find('"').unwrap()]).filter(|&link| link != "data:,")
    {
        assert!(page.contains(&format!("id=\"{}\"", link.strip_prefix('#').unwrap())), "{link}");
    }
    assert!(!page.contains("http") && !page.contains("src="));
}

#[test]
fn the_grammar_s_text_never_becomes_markup() {
    let grammar = "// <img a>\n/// <img b> `<img c>`\n%token T /<img d>/ ;\n/// <img e>\n@\"s<img f>\"[x] : \"</script><img g>\" =>{ <img h> }=> T { \"<img i>\" } ; // <img j>";
    let page = Folder::with(grammar).yard("-gen html g.yrd").success();
    assert!(!page.contains("<img") && page.contains("&lt;img g"));
    assert_eq!(page.matches("</script>").count(), 1);
}
