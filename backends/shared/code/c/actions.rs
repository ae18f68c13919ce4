//! Builds the code of one alternative. That code runs the nodes of its deferred items, tests its
//! predicates, takes the items' values, and then computes its own value.
//!
//! ```text
//! s -> int : -WORD n=count[2] =>{ n > 0 }=> { n + 1 } ;
//! ```
//! becomes, where the text of `WORD` is needed elsewhere,
//! ```text
//! struct yard_item yard_item2 = yard_item_of($2);
//! int yard_status = yard_run_count(&yard_item2, 2);
//! if (!yard_status) yard_status = (yard_item2.value.as_int > 0) ? 0 : YARD_REJECTED;
//! if (yard_status) { yard_drop_text(&$1); yard_finish(&yard_item2); YARD_STOP(yard_status); }
//! yard_drop_text(&$1);
//! int n = yard_item2.value.as_int; yard_finish(&yard_item2);
//! $$ = n + 1;
//! ```

use super::body::{braced, Action, Body};
use super::{string, Host, Values};
use crate::code::{self, Code};
use crate::diagnostic::{Checked, Diagnostic};
use crate::grammar::{Language, Text};
use crate::ir::cfg::{ProductionId, Symbol};
use crate::ir::plan::{LeftRecursion, Step};
use crate::source::Sources;
use rustc_hash::FxHashMap;

/// Where the code of a production stands.
#[derive(Clone, Copy)]
pub enum Site<'s> {
    /// In the parser's own action, where the items have these names.
    Parser(&'s [String]),
    /// In the function that runs a node.
    Node,
}

/// The code of one production, as it is put together.
struct ActionBuilder<'v> {
    values: &'v Values<'v>,
    id: ProductionId,
    steps: &'v [Step],
    site: Site<'v>,
}

/// The names of a binding that is a name or a tuple of names.
fn names_of(binding: &Text) -> Checked<Vec<&str>> {
    let names: Vec<&str> = binding
        .text
        .trim_matches(['(', ')'])
        .split(',')
        .map(str::trim)
        .collect();
    if !names.iter().all(|name| code::is_identifier(name)) {
        return Err(Diagnostic::error("C has no such pattern")
            .at(binding.span)
            .help("bind a name, or a tuple of names")
            .into());
    }
    Ok(names)
}

/// Makes the C compiler report the user's code at its place in the source.
fn with_line(action: String, written: Option<&Code>, sources: Option<&Sources>) -> String {
    let Some((written, sources)) = written.zip(sources) else {
        return action;
    };
    let file = &sources.files[written.span.file];
    let first = file.line(written.span.start);
    let code = &action[1..];
    let (line, code) = match code.trim_start_matches(' ').strip_prefix('\n') {
        Some(below) => (first + 1, below.to_owned()),
        None => (first, format!("     {code}")),
    };
    format!("{{\n#line {line} {}\n{code}", string(&file.name()))
}

impl Values<'_> {
    /// The action that the parser runs for a production. `items` says how the host names each item.
    pub fn action(&self, id: ProductionId, items: &[String]) -> Checked<Action> {
        let body = match (self.plan.get(id), self.types) {
            (Some(evaluation), Some(_)) if self.is_deferred(Symbol::Rule(evaluation.rule)) => {
                Some(self.new_node(id, items))
            }
            (Some(_), Some(_)) => return self.code(id, Site::Parser(items)),
            _ => None,
        };
        Ok(Action {
            preparation: Vec::new(),
            body,
        })
    }

    /// The same in Bison's notation, with its braces. `None` if the production needs no action.
    pub fn bison_action(
        &self,
        id: ProductionId,
        items: &[String],
        sources: &Sources,
    ) -> Checked<Option<String>> {
        let action = self.action(id, items)?;
        // The user's code of a deferred rule runs in the rule's function, and gets its `#line` there.
        let is_deferred = self.is_deferred(Symbol::Rule(self.cfg.productions[id].rule));
        let sources = Some(sources).filter(|_| !is_deferred);
        let block = (action.body.as_ref()).map(|body| self.block(id, body, sources));
        Ok(match action.preparation.is_empty() {
            true => block,
            false => Some(format!(
                "{{{} }}",
                action.before_block(&block.unwrap_or_default())
            )),
        })
    }

    /// The block that sets `$$`. With `sources`, the user's code in it gets a `#line`.
    pub(super) fn block(&self, id: ProductionId, body: &Body, sources: Option<&Sources>) -> String {
        with_line(braced(body.assigning()), self.plan[id].action(), sources)
    }

    /// The code that takes a production's items and computes its value.
    pub(super) fn code(&self, id: ProductionId, site: Site) -> Checked<Action> {
        let builder = ActionBuilder {
            values: self,
            id,
            steps: &self.plan[id].steps,
            site,
        };
        let mut statements = builder.calls_and_tests()?;
        let mut taken = Vec::new();
        for position in 0..builder.steps.len() {
            taken.push(builder.take(position, &mut statements)?);
        }
        Ok(Action {
            preparation: statements,
            body: builder.body(&taken)?,
        })
    }

    /// The binding of an item, if it is a plain name that nothing else in the alternative has.
    pub fn own_name(&self, id: ProductionId, position: usize) -> Option<&str> {
        let evaluation = self.plan.get(id).filter(|_| self.types.is_some())?;
        let name = evaluation.steps[position].binding.as_ref()?.text.as_str();
        let binders = evaluation
            .steps
            .iter()
            .filter(|step| step.bound_names(self.language).contains(&name));
        let mut attributes = self.cfg.grammar.rules[evaluation.rule].attributes.iter();
        let is_plain =
            name.is_ascii() && code::is_identifier(name) && !name.starts_with(char::is_uppercase);
        let is_reserved =
            KEYWORDS.split_whitespace().any(|word| word == name) || name.starts_with("yy");
        (is_plain
            && !is_reserved
            && binders.count() == 1
            && attributes.all(|each| each.pattern.text != name))
        .then_some(name)
    }

    /// Whether the action reads the item from the stack, with no variable between.
    pub fn is_read_in_place(&self, symbol: Symbol) -> bool {
        !self.is_deferred(symbol) && self.typed.get(&symbol).is_some_and(|of| !self.is_boxed(of))
    }

    /// Whether the parser's action for the production may end the parse by a status.
    pub fn may_stop(&self, id: ProductionId) -> bool {
        let Some(evaluation) = self.plan.get(id).filter(|_| self.types.is_some()) else {
            return false;
        };
        let has_test = |step: &Step| step.predicate.is_some() || self.is_deferred(step.symbol);
        !self.is_deferred(Symbol::Rule(evaluation.rule))
            && (evaluation.steps.iter().any(has_test) || self.must_see_end(id))
    }

    /// Bison may complete the start rule before it has seen that the input goes on. A caller whose
    /// parse then fails would not know that it has a value to free.
    fn must_see_end(&self, id: ProductionId) -> bool {
        let production = &self.cfg.productions[id];
        let is_owned = |symbol: &Symbol| self.drop_function(*symbol).is_some();
        self.host == Host::Bison
            && self.language == Language::C
            && Some(production.rule) == self.wrapper
            && production.symbols.last().is_some_and(is_owned)
    }
}

/// The keywords of C and C++ that could be the name of a binding, and the names that the parser's
/// code needs.
const KEYWORDS: &str = "and asm auto bool break case catch char class const continue default delete do double else enum \
    explicit export extern false float for friend goto if inline int long namespace new not operator or private protected \
    public register restrict return short signed sizeof static struct switch template this throw true try typedef typename \
    union unsigned using virtual void volatile while xor free scanner result std";

impl ActionBuilder<'_> {
    /// The `struct yard_item` that holds the value, if it is not on the stack.
    fn item(&self, position: usize) -> Option<String> {
        match self.site {
            Site::Node => Some(format!("yard_node->items[{position}]")),
            Site::Parser(_) => self
                .values
                .is_deferred(self.steps[position].symbol)
                .then(|| format!("yard_item{}", position + 1)),
        }
    }

    /// Where the value, or its box, is kept.
    fn stored(&self, position: usize) -> Option<String> {
        let of = self.values.typed.get(&self.steps[position].symbol)?;
        Some(match (self.item(position), self.site) {
            (None, Site::Parser(items)) => items[position].clone(),
            (item, _) => format!("{}.value.{}", item?, self.values.members[of]),
        })
    }

    /// The value, for code that only borrows it.
    fn lent(&self, position: usize) -> String {
        let symbol = self.steps[position].symbol;
        match (self.stored(position), self.values.literal(symbol)) {
            (Some(stored), _) if self.values.is_boxed(&self.values.typed[&symbol]) => {
                format!("(*{stored})")
            }
            (Some(stored), _) => stored,
            (None, Some(text)) if self.values.language == Language::Cpp => {
                match text.contains('\0') {
                    true => format!("std::string({}, {})", string(text), text.len()),
                    false => format!("std::string({})", string(text)),
                }
            }
            (None, Some(text)) => string(text),
            (None, None) => "0".to_owned(),
        }
    }

    /// The statement that frees an item whose value was taken or is not wanted.
    fn release(&self, position: usize, is_taken: bool) -> Option<String> {
        match (self.site, self.item(position)) {
            // A node is freed together with the tree that contains it.
            (Site::Node, _) => None,
            (_, Some(item)) => Some(format!("yard_finish(&{item});")),
            (_, None) if is_taken => None,
            (_, None) => self
                .values
                .dropping(self.steps[position].symbol, &whole(&self.stored(position)?)),
        }
    }

    fn calls_and_tests(&self) -> Checked<Vec<String>> {
        let values = self.values;
        let lent: Vec<String> = (0..self.steps.len())
            .map(|position| self.lent(position))
            .collect();
        let mut statements = Vec::new();
        let mut attempts = Vec::new();
        if values.must_see_end(self.id) {
            attempts.push("YARD_AT_END ? 0 : YARD_UNFINISHED".to_owned());
        }
        for (position, step) in self.steps.iter().enumerate() {
            let is_done = matches!(self.site, Site::Node)
                && position == 0
                && values.plan[self.id].recursion == LeftRecursion::Again;
            if let Some(rule) = step
                .symbol
                .rule()
                .filter(|_| values.is_deferred(step.symbol) && !is_done)
            {
                let item = self.item(position).unwrap_or_default();
                if let Site::Parser(items) = self.site {
                    statements.push(format!(
                        "struct yard_item {item} = yard_item_of({});",
                        items[position]
                    ));
                }
                let mut arguments = vec![format!("&{item}")];
                arguments.extend(values.context.iter().map(|each| each.name.clone()));
                for argument in &step.arguments {
                    arguments.push(self.substituted(&argument.code, &lent[..position])?);
                }
                if Some(values.plan[self.id].rule) == values.wrapper {
                    arguments.extend(
                        values
                            .entry_attributes(self.id)
                            .into_iter()
                            .map(|each| each.name),
                    );
                }
                attempts.push(format!(
                    "yard_run_{}({})",
                    values.names[rule],
                    arguments.join(", ")
                ));
            }
            if let Some(predicate) = &step.predicate {
                let test = self.substituted(predicate, &lent[..=position])?;
                attempts.push(format!(
                    "({}) ? 0 : YARD_REJECTED",
                    code::c::closed(test.trim())
                ));
            }
        }
        let Some((first, others)) = attempts.split_first() else {
            return Ok(statements);
        };
        statements.push(format!("int yard_status = {first};"));
        statements.extend(
            others
                .iter()
                .map(|each| format!("if (!yard_status) yard_status = {each};")),
        );
        let released: String = (0..self.steps.len())
            .filter_map(|at| self.release(at, false))
            .map(|each| each + " ")
            .collect();
        statements.push(match self.site {
            Site::Node => "if (yard_status) return yard_status;".to_owned(),
            Site::Parser(_) => format!("if (yard_status) {{ {released}YARD_STOP(yard_status); }}"),
        });
        Ok(statements)
    }

    /// Whether an action, or an argument to the right of the item, names this variable of it.
    fn is_named(&self, position: usize, name: &str) -> bool {
        let rebinds = |step: &Step| step.bound_names(self.values.language).contains(&name);
        for step in &self.steps[position + 1..] {
            if step
                .arguments
                .iter()
                .any(|argument| argument.code.facts().reads(name))
            {
                return true;
            } else if rebinds(step) {
                return false;
            }
        }
        self.values.plan[self.id]
            .action()
            .is_some_and(|action| action.facts().reads(name))
    }

    /// Adds the statements that take an item over, and gives the expression for its value.
    fn take(&self, position: usize, statements: &mut Vec<String>) -> Checked<String> {
        let values = self.values;
        let step = &self.steps[position];
        let evaluation = &values.plan[self.id];
        let names = step.binding.as_ref().map_or(Ok(Vec::new()), names_of)?;
        let number = (position + 1).to_string();
        let is_own = |word: &&str| *word == number || names == [*word];
        let has_dollar = evaluation
            .action()
            .is_some_and(|action| code::c::dollar_references(&action.text).iter().any(is_own));
        let is_whole = step.is_yielded
            || has_dollar
            || Some(evaluation.rule) == values.wrapper && step.symbol.rule().is_some();
        let named: Vec<bool> = names
            .iter()
            .map(|name| is_whole || self.is_named(position, name))
            .collect();
        if !is_whole && !named.contains(&true) {
            statements.extend(self.release(position, false));
            return Ok("0".to_owned());
        }
        let is_used_here = is_whole
            || evaluation
                .action()
                .is_some_and(|action| names.iter().any(|name| action.facts().reads(name)));
        let variable = values
            .own_name(self.id, position)
            .map_or(format!("yard_{}", position + 1), str::to_owned);
        let value = match (self.stored(position), values.literal(step.symbol)) {
            (Some(stored), _)
                if self.item(position).is_none() && values.is_read_in_place(step.symbol) =>
            {
                stored
            }
            (Some(stored), _) => {
                let of = &values.typed[&step.symbol];
                let value = if values.is_boxed(of) {
                    format!("yard_take({stored})")
                } else {
                    stored
                };
                let disowned = self
                    .item(position)
                    .filter(|_| values.drop_function(step.symbol).is_some());
                let disowned =
                    disowned.map_or(String::new(), |item| format!(" {item}.drop = NULL;"));
                statements.push(format!(
                    "{} {variable} = {value};{disowned}",
                    values.spell(of)
                ));
                if !is_used_here {
                    statements.push(format!("(void) {variable};"));
                }
                variable
            }
            (None, Some(text)) if values.owns_texts && is_used_here => {
                statements.push(format!(
                    "const char *{variable} = yard_copy({});",
                    string(text)
                ));
                variable
            }
            (None, _) => self.lent(position),
        };
        let owned = values.owned(step.symbol);
        for at in (0..names.len()).filter(|&at| !named[at]) {
            let freeing = owned
                .part(at, names.len())
                .freeing(&values.part(&whole(&value), at, names.len()), 0);
            statements.extend(Some(freeing).filter(|freeing| !freeing.is_empty()));
        }
        statements.extend(self.release(position, true));
        Ok(value)
    }

    /// The code that computes the production's value from the values of its items.
    fn body(&self, taken: &[String]) -> Checked<Option<Body>> {
        let values = self.values;
        let evaluation = &values.plan[self.id];
        if Some(evaluation.rule) == values.wrapper {
            return Ok(self.handing_over(&taken[taken.len() - 1]));
        }
        let result = values.typed.get(&Symbol::Rule(evaluation.rule));
        let body = match (evaluation.action(), result) {
            (None, None) => return Ok(None),
            (None, Some(result)) => {
                let taken: Vec<String> = taken.iter().map(|value| whole(value)).collect();
                values.structural(&evaluation.semantic_action, &taken, result)
            }
            (Some(action), _) => {
                let code = self.substituted(action, taken)?;
                let code = if code.contains('\n') {
                    &code
                } else {
                    code.trim()
                };
                let is_item = taken.iter().any(|value| value == code);
                match (code::c::is_expression(&action.text), result) {
                    (true, Some(_)) if is_item => Body::value(values.moved(code)),
                    (true, Some(_)) => Body::value(code::c::operand(code)),
                    (true, None) => Body::Effects(format!("{};", code::c::operand(code))),
                    _ if code::c::sets_result(code) => Body::Written(code::c::closed(code)),
                    _ => Body::Effects(code::c::closed(code)),
                }
            }
        };
        Ok(Some(match result.filter(|of| values.is_boxed(of)) {
            Some(of) => body.boxed(&values.spell(of)),
            None => body,
        }))
    }

    /// Gives an entry point's value to the parser's caller.
    fn handing_over(&self, value: &str) -> Option<Body> {
        let values = self.values;
        let of = values.typed.get(&self.steps.last()?.symbol)?;
        Some(match values.result(self.id) {
            Some(result) => Body::Effects(format!("*{} = {};", result.name, values.moved(value))),
            None if values.is_boxed(of) => {
                Body::value(format!("(SemanticValue) yard_box(std::move({value}))"))
            }
            None => Body::value(format!("(SemanticValue) {value}")),
        })
    }

    /// The code with the values of the first items in place of their bindings.
    fn substituted(&self, written: &Code, values: &[String]) -> Checked<String> {
        let mut references = FxHashMap::default();
        for (step, value) in self.steps.iter().zip(values) {
            let names = step.binding.as_ref().map_or(Ok(Vec::new()), names_of)?;
            for (at, &name) in names.iter().enumerate() {
                let part = match names.len() {
                    1 => value.clone(),
                    width => self.values.part(&whole(value), at, width),
                };
                references.insert(name, part);
            }
        }
        let mut out = String::new();
        let mut previous = "";
        for piece in code::pieces(&written.text, self.values.language) {
            let rest = &written.text[piece.end()..];
            let numbered = piece
                .text
                .parse::<usize>()
                .ok()
                .and_then(|number| values.get(number.checked_sub(1)?));
            let is_member =
                [".", "->", "::", "struct"].contains(&previous) || rest.starts_with("::");
            let named = references.get(piece.text).filter(|_| !is_member);
            match named.or(numbered.filter(|_| previous == "$")) {
                Some(value) => {
                    if previous == "$" {
                        out.pop();
                    }
                    out += &if rest.starts_with(['.', '-']) {
                        whole(value)
                    } else {
                        value.clone()
                    };
                }
                None => out += piece.text,
            }
            if piece.kind != code::Kind::Space {
                previous = piece.text;
            }
        }
        Ok(out)
    }
}

/// The value in a form that may stand before a dot or a dash, which Bison takes for part of a name.
fn whole(value: &str) -> String {
    match value
        .strip_prefix('$')
        .filter(|name| code::is_identifier(name))
    {
        Some(name) => format!("$[{name}]"),
        None => value.to_owned(),
    }
}
