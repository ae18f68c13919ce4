//! What a parser says of an input, read from JSON.

use super::directives::{holds, Configuration};
use serde_json::Value;

/// A rule, a token or skipped text.
#[derive(Clone, Default)]
pub struct Node {
    pub name: String,
    /// A rule has none.
    pub text: Option<String>,
    pub is_skipped: bool,
    /// The field, the label and the span.
    notes: String,
    pub children: Vec<Node>,
}

impl Node {
    pub fn read(json: &Value) -> Option<Node> {
        Node::in_configuration(json, &[])
    }

    /// The tree that one configuration has in the tree of all.
    pub fn in_configuration(json: &Value, defined: Configuration) -> Option<Node> {
        let mut shared = Vec::new();
        find_shared(json, &mut shared);
        let mut roots = Vec::new();
        project(json, defined, &shared, &mut roots);
        (roots.len() == 1).then(|| roots.remove(0))
    }

    /// As `--format sexp` prints it.
    pub fn sexp(&self) -> String {
        self.written(&|node| match node.text.as_deref() {
            None => node.name.clone(),
            Some("") => format!("({} <missing>)", node.name),
            Some(_) if node.name.starts_with('"') => node.name.clone(),
            Some(text) => format!("({} {text:?})", node.name),
        })
    }

    /// The names, and the texts that are more than white space.
    pub fn outline(&self) -> String {
        self.written(&|node| match &node.text {
            Some(text) if !node.name.starts_with('"') => format!("{}:{}", node.name, text.trim()),
            _ => node.name.clone(),
        })
    }

    /// With fields, labels and spans. Without `names_tokens`, a token is only its text.
    pub fn detailed(&self, names_tokens: bool) -> String {
        self.written(&|node| match &node.text {
            Some(text) if names_tokens => format!("{}:{text:?}{}", node.name, node.notes),
            Some(text) => format!("{text:?}{}", node.notes),
            None => format!("{}{}", node.name, node.notes),
        })
    }

    /// An S-expression, in which `head` writes each token and the beginning of each rule.
    pub fn written(&self, head: &dyn Fn(&Node) -> String) -> String {
        if self.text.is_some() {
            return head(self);
        }
        let children = self.children.iter().filter(|child| !child.is_skipped);
        let children: String = children.map(|c| format!(" {}", c.written(head))).collect();
        format!("({}{children})", head(self))
    }

    pub fn leaves(&self) -> Vec<&Node> {
        match self.text {
            Some(_) => vec![self],
            None => self.children.iter().flat_map(Node::leaves).collect(),
        }
    }

    /// The text of all leaves.
    pub fn whole_text(&self) -> String {
        let leaves = self.leaves().into_iter();
        leaves.filter_map(|leaf| leaf.text.as_deref()).collect()
    }
}

fn children(json: &Value) -> impl Iterator<Item = &Value> {
    json["children"].as_array().into_iter().flatten()
}

fn find_shared<'a>(json: &'a Value, found: &mut Vec<&'a Value>) {
    found.extend(json.get("shared").map(|_| json));
    children(json).for_each(|child| find_shared(child, found));
}

fn project(json: &Value, defined: Configuration, shared: &[&Value], out: &mut Vec<Node>) {
    let name = json["rule"].as_str().or(json["token"].as_str());
    let is_skipped = json.get("skipped").is_some();
    if name.is_some() || is_skipped {
        let notes = ["field", "label", "span"].map(|key| json.get(key));
        let notes = notes.into_iter().flatten().map(|note| format!("/{note}"));
        let mut node = Node {
            name: name.unwrap_or_default().to_owned(),
            text: json["text"].as_str().map(str::to_owned),
            is_skipped,
            notes: notes.collect::<String>().replace('"', ""),
            children: Vec::new(),
        };
        children(json).for_each(|child| project(child, defined, shared, &mut node.children));
        out.push(node);
    } else if let Some(number) = json.get("again") {
        let same = shared.iter().filter(|part| part["shared"] == *number);
        same.for_each(|part| project(part, defined, shared, out));
    } else if json["if"].as_str().is_none_or(|test| holds(test, defined)) {
        children(json).for_each(|child| project(child, defined, shared, out));
    }
}

/// One object of `yard parse --format json`.
#[derive(Clone, Default)]
pub struct Answer {
    pub json: Value,
    pub tree: Option<Node>,
}

impl Answer {
    pub fn read(line: &str) -> Answer {
        let json: Value = serde_json::from_str(line).unwrap_or_else(|_| line.into());
        Answer {
            tree: Node::read(&json["tree"]),
            json,
        }
    }

    /// Whether the input parses, if every predicate holds.
    pub fn parses(&self) -> bool {
        self.json["errors"].as_array().is_some_and(Vec::is_empty)
    }

    pub fn count(&self) -> &str {
        self.json["count"].as_str().unwrap_or("no count")
    }

    /// Where the first error begins.
    pub fn error(&self) -> Option<u64> {
        self.json["errors"][0]["span"][0].as_u64()
    }

    /// `accept`, or `reject` with the place.
    pub fn verdict(&self) -> String {
        match self.error() {
            _ if self.parses() => "accept".to_owned(),
            Some(offset) => format!("reject at {offset}"),
            None => self.json.to_string(),
        }
    }

    /// The verdict, the count, the number of assumptions and the tree.
    pub fn summary(&self) -> String {
        let assumed = self.json["assumptions"].as_array().map_or(0, Vec::len);
        let tree = self.tree_as(|tree| tree.detailed(true));
        let (verdict, count) = (self.verdict(), self.count());
        format!("{verdict}, count {count}, {assumed} assumed, {tree}")
    }

    pub fn tree_as(&self, write: impl Fn(&Node) -> String) -> String {
        self.tree.as_ref().map_or("no tree".to_owned(), write)
    }
}
