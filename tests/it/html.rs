//! The HTML target.

use crate::support::*;

#[test]
fn each_rule_has_a_diagram_and_every_link_a_target() {
    let page = Folder::with(&example("cobol/data_division.yrd"))
        .yard("-gen html g.yrd")
        .success();
    let sections: Vec<&str> = page.split("<section").skip(1).collect();
    assert_eq!(sections.len(), 20);
    assert!(sections.iter().all(|section| section.contains("<svg")));
    for link in page
        .split("href=\"")
        .skip(1)
        .map(|rest| &rest[..rest.find('"').unwrap()])
        .filter(|&link| link != "data:,")
    {
        assert!(
            page.contains(&format!("id=\"{}\"", link.strip_prefix('#').unwrap())),
            "{link}"
        );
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

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_in_a_browser() {
    const HOSTILE: &str = "</script><img src=x onerror=alert(1)>";
    let folder = Folder::with(&format!(
        "{}\n/// {HOSTILE}\nodd : \"{HOSTILE}\" ;",
        example("calculator/rust.yrd")
    ));
    folder.yard("-gen html -o g.html g.yrd").success();
    let mut browser = browser::Browser::open(&folder, "g.html");

    for key in "/pow".chars() {
        browser.press(&key.to_string());
    }
    assert_eq!(
        browser.value("[...document.querySelectorAll('nav li:not([hidden])')].map(item => item.textContent).join()"),
        "signed,power"
    );
    browser.press("Enter");
    browser.wait_for("location.hash == '#rule-power'");
    browser.click("#rule-power svg a");
    browser.wait_for("location.hash == '#rule-atom'");

    assert_eq!(
        browser.value("document.querySelector('#rule-odd .doc').textContent"),
        HOSTILE
    );
    assert_eq!(
        browser.value("document.querySelector('#rule-odd svg text').textContent"),
        format!("\"{HOSTILE}\"")
    );
    assert_eq!(browser.value("document.images.length"), 0);
    let of_kind = |method: &'static str| {
        browser
            .events
            .iter()
            .filter(move |event| event["method"] == method)
    };
    let requests = of_kind("Network.requestWillBeSent")
        .filter_map(|event| event["params"]["request"]["url"].as_str());
    assert_eq!(
        requests.filter(|url| !url.starts_with("data:")).count(),
        1,
        "only the page itself is loaded"
    );
    let complaints = [
        "Runtime.exceptionThrown",
        "Runtime.consoleAPICalled",
        "Log.entryAdded",
    ]
    .into_iter()
    .flat_map(of_kind);
    assert_eq!(complaints.map(ToString::to_string).collect::<String>(), "");
}

#[test]
fn a_token_of_one_fixed_text_is_drawn_as_that_text() {
    let rules = r#"%token OPEN "<" ; %token WORD /[a-z]+/ ; s : OPEN WORD ;"#;
    let page = Folder::with(rules).yard("-gen html g.yrd").success();
    let diagram = &page[page.find("<svg").unwrap()..page.rfind("</svg>").unwrap()];
    let labels = diagram
        .split("</text>")
        .filter_map(|part| part.rsplit('>').next());
    assert_eq!(
        labels.map(str::trim).take(2).collect::<Vec<_>>(),
        ["&lt;", "WORD"]
    );
}
