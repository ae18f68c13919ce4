//! Runs the action of a scanner or a parser on what is known, and finds what each path through it
//! does to the tokens, and whether it reports an error.
//!
//! A test whose value is not known is followed both ways. So
//! ```text
//! { BEGIN(INITIAL); return is_type(yytext) ? TYPE : NAME; }
//! ```
//! has two effects, which both switch to `INITIAL`.

use super::calls::FATAL_MESSAGE;
use super::syntax::{Expr, Library, Statement, INPUT_VALUE};
use indexmap::IndexSet;
use std::collections::{BTreeMap, BTreeSet};

/// How many expressions and statements one run may evaluate.
const FUEL: usize = 30_000;
const DEEPEST_CALL: usize = 8;
/// A loop that pushes or pops would otherwise give a longer path with every turn.
const MOST_MOVES: usize = 16;
/// The name under which a `return` from the action itself counts as a call.
pub const RETURN: &str = "return";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Unknown,
    Number(i64),
    /// A position among the grammar's tokens.
    Token(usize),
    /// `yytext`.
    Text,
    /// `yyleng` plus this.
    Length(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    Begin(usize),
    Push(usize),
    Pop,
}

/// What one path does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    pub moves: Vec<Move>,
    /// The operand of `yyless`.
    pub less: Option<Value>,
    pub more: bool,
    /// Whether it reports an error.
    pub fails: bool,
    /// Whether the last test before that error was of a flag, and not of a value that the action got
    /// or made.
    pub fails_by_flag: bool,
    /// The first thing on the path that could not be followed.
    pub unread: Option<&'static str>,
    pub returns: Option<Value>,
    /// Whether it puts the last character of `input()` back.
    pub unputs: bool,
    /// Set where it calls `input()` once more than [`Facts::input`] allows: that call, and the
    /// variables.
    pub waits: Option<(usize, BTreeMap<String, Value>)>,
}

/// What is known of a match.
#[derive(Clone, Copy, Default)]
pub struct Facts<'a> {
    pub condition: usize,
    /// The beginning of its text.
    pub prefix: &'a [u8],
    pub is_whole: bool,
    /// What `input()` gives.
    pub input: &'a [i64],
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Flow {
    #[default]
    Runs,
    Breaks,
    Continues,
    Returns(Value),
    /// The action is over, whatever function the path is in.
    Stops,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Path {
    /// Those whose values are known.
    variables: BTreeMap<String, Value>,
    effect: Effect,
    flow: Flow,
    read: usize,
    /// Whether the last test whose result is not known was of a flag.
    has_tested_flag: bool,
    /// Whether it has passed a token to a function or a macro that is not defined.
    has_passed_token: bool,
    /// Whether it has written into `yytext`.
    has_changed_text: bool,
}

impl Path {
    fn fail(&mut self) {
        self.effect.fails = true;
        self.effect.fails_by_flag = self.has_tested_flag;
        self.flow = Flow::Stops;
    }
}

/// What runs found out besides their effects.
#[derive(Default)]
pub struct Notes {
    pub reads_text: bool,
    pub reads_condition: bool,
    /// The characters that values are compared with.
    pub constants: BTreeSet<u8>,
    /// What could not be followed.
    pub unread: IndexSet<&'static str>,
}

pub struct Interpreter<'a> {
    pub library: &'a Library,
    /// The value of a token's or a start condition's name.
    pub constant: &'a dyn Fn(&str) -> Option<Value>,
    pub conditions: usize,
    /// Whether a call of this name, with this first argument, reports an error. It is also asked
    /// about [`RETURN`] and [`FATAL_MESSAGE`].
    pub is_failure: fn(&str, Value) -> bool,
}

struct Run<'a> {
    interpreter: &'a Interpreter<'a>,
    facts: Facts<'a>,
    notes: &'a mut Notes,
    fuel: usize,
    calls: usize,
    /// The variables that, on some path, hold a value of the input or the result of an allocation.
    derived: BTreeSet<String>,
}

type Paths = IndexSet<Path>;
type Values = IndexSet<(Path, Value)>;

impl Interpreter<'_> {
    pub fn effects(&self, action: &Statement, facts: Facts, notes: &mut Notes) -> Vec<Effect> {
        let mut run = Run {
            interpreter: self,
            facts,
            notes,
            fuel: FUEL,
            calls: 0,
            derived: BTreeSet::new(),
        };
        let paths = run.statement(action, Path::default());
        let effect = |mut path: Path| {
            if let Flow::Returns(value) = path.flow {
                path.effect.returns = Some(value);
            }
            if run.fuel == 0 {
                run.give_up(&mut path, "code with this many paths");
            } else if path.has_passed_token && path.effect.returns.is_none() && !path.effect.fails {
                run.give_up(
                    &mut path,
                    "a macro that gets a token, and that the file does not define",
                );
            }
            path.effect
        };
        paths
            .into_iter()
            .map(effect)
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect()
    }
}

/// The values that a test may have.
fn truths(value: Value) -> &'static [bool] {
    match value {
        Value::Number(0) => &[false],
        Value::Number(_) | Value::Token(_) | Value::Text => &[true],
        Value::Unknown | Value::Length(_) => &[true, false],
    }
}

/// Whether a test such as `count >= MOST` or `top == capacity` asks if some room has run out.
fn compares_with_limit(operator: &str, bound: &Expr) -> bool {
    const LIMITING: [&str; 4] = ["max", "limit", "size", "capacity"];
    let is_above = [">", ">="].contains(&operator);
    match bound {
        Expr::Name(name) => {
            let is_named_so = || LIMITING.iter().any(|it| name.to_lowercase().contains(it));
            is_above && !name.contains(char::is_lowercase)
                || (is_above || operator == "==") && is_named_so()
        }
        Expr::Number(number) => is_above && *number >= 16,
        Expr::Binary(_, parts) | Expr::Index(parts) => {
            parts.iter().any(|it| compares_with_limit(operator, it))
        }
        _ => false,
    }
}

fn operate(operator: &str, left: Value, right: Value) -> Value {
    use Value::{Length, Number, Token};
    let truth = |holds: bool| Number(holds.into());
    match (operator, left, right) {
        (",", _, _) => right,
        ("==" | "!=", Number(_) | Token(_), Number(_) | Token(_)) => {
            truth((left == right) == (operator == "=="))
        }
        ("<", Number(a), Number(b)) => truth(a < b),
        (">", Number(a), Number(b)) => truth(a > b),
        ("<=", Number(a), Number(b)) => truth(a <= b),
        (">=", Number(a), Number(b)) => truth(a >= b),
        ("+", Number(a), Number(b)) => Number(a.wrapping_add(b)),
        ("-", Number(a), Number(b)) => Number(a.wrapping_sub(b)),
        ("-", Length(a), Number(b)) => Length(a.wrapping_sub(b)),
        _ => Value::Unknown,
    }
}

impl Run<'_> {
    fn has_fuel(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }

    fn give_up(&mut self, path: &mut Path, what: &'static str) {
        self.notes.unread.insert(what);
        path.effect.unread.get_or_insert(what);
    }

    /// Whether a test looks at a value of the input, an allocation or an upper limit. Any other asks
    /// about the program's state, as `!strict`, `version < 2` and `in_loop()` do, and is a *flag*.
    fn checks_value(&self, test: &Expr) -> bool {
        const OF_INPUT: [&str; 5] = [INPUT_VALUE, "yytext", "yyleng", "yylval", "errno"];
        const ALLOCATING: [&str; 6] = ["alloc", "new", "dup", "make", "create", "open"];
        let holds_value = |name: &str| {
            let owner = name.split('.').next().unwrap_or(name);
            self.derived.contains(name) || self.derived.contains(owner) || OF_INPUT.contains(&owner)
        };
        let any = |parts: &[Expr]| parts.iter().any(|part| self.checks_value(part));
        match test {
            Expr::Number(_) => false,
            Expr::Name(name) => holds_value(name),
            Expr::Call(name, arguments) => {
                holds_value(name)
                    || any(arguments)
                    || ALLOCATING
                        .iter()
                        .any(|word| name.to_lowercase().contains(word))
            }
            Expr::Not(inner) => self.checks_value(inner),
            Expr::Binary(operator, parts) => {
                any(&**parts) || compares_with_limit(operator, &parts[1])
            }
            Expr::Index(parts) => any(&**parts),
            Expr::Choice(parts) => any(&**parts),
            Expr::Unknown(parts) => any(parts),
        }
    }

    fn sequence(&mut self, statements: &[Statement], path: Path) -> Paths {
        let mut paths = Paths::from([path]);
        for statement in statements {
            paths = paths
                .into_iter()
                .flat_map(|path| self.statement(statement, path))
                .collect();
        }
        paths
    }

    fn statement(&mut self, statement: &Statement, mut path: Path) -> Paths {
        if path.flow != Flow::Runs || !self.has_fuel() {
            return Paths::from([path]);
        }
        let ending = |flow: Flow, path: Path| match path.flow {
            Flow::Runs => Path { flow, ..path },
            _ => path,
        };
        match statement {
            Statement::Expr(expr) => self
                .expr(expr, path)
                .into_iter()
                .map(|each| each.0)
                .collect(),
            Statement::Block(statements) => self.sequence(statements, path),
            Statement::Case(_) => Paths::from([path]),
            Statement::Break => Paths::from([ending(Flow::Breaks, path)]),
            Statement::Continue => Paths::from([ending(Flow::Continues, path)]),
            Statement::Goto => {
                self.give_up(&mut path, "`goto`");
                Paths::from([ending(Flow::Returns(Value::Unknown), path)])
            }
            Statement::TooLarge => {
                self.give_up(&mut path, "code that is this large or this deep");
                Paths::from([path])
            }
            Statement::Return(expr) => {
                let values = self.expr(expr, path).into_iter();
                let leave = |(mut path, value): (Path, Value)| {
                    let leaves_action = self.calls == 0 && path.flow == Flow::Runs;
                    if leaves_action && (self.interpreter.is_failure)(RETURN, value) {
                        path.fail();
                    }
                    ending(Flow::Returns(value), path)
                };
                values.map(leave).collect()
            }
            Statement::If(test, branches) => {
                let ways = self.test(test, path).into_iter();
                ways.flat_map(|(path, holds)| self.statement(&branches[usize::from(!holds)], path))
                    .collect()
            }
            Statement::Switch(subject, body) => {
                let values = self.expr(subject, path).into_iter();
                values
                    .flat_map(|(mut path, value)| {
                        if value == Value::Unknown {
                            path.has_tested_flag = !self.checks_value(subject);
                        }
                        self.switch(value, body, path)
                    })
                    .collect()
            }
            Statement::Loop {
                test,
                body,
                step,
                tests_first,
            } => self.repeat(test, body, step, *tests_first, path),
        }
    }

    fn test(&mut self, test: &Expr, path: Path) -> Vec<(Path, bool)> {
        let values = self.expr(test, path);
        let is_flag = !self.checks_value(test);
        let ways = |(mut path, value): (Path, Value)| {
            if truths(value).len() > 1 {
                path.has_tested_flag = is_flag;
            }
            (truths(value).iter()).map(move |&holds| (path.clone(), holds))
        };
        values.into_iter().flat_map(ways).collect()
    }

    fn switch(&mut self, subject: Value, body: &[Statement], path: Path) -> Paths {
        let mut entries = Vec::new();
        let mut otherwise = Some(body.len());
        for (position, statement) in body.iter().enumerate() {
            match statement {
                Statement::Case(None) => otherwise = otherwise.and(Some(position)),
                Statement::Case(Some(label)) => {
                    let label = self
                        .expr(label, Path::default())
                        .pop()
                        .map_or(Value::Unknown, |each| each.1);
                    match truths(self.compare("==", subject, label)) {
                        [false] => {}
                        [true] => {
                            entries = vec![position];
                            otherwise = None;
                            break;
                        }
                        _ => entries.push(position),
                    }
                }
                _ => {}
            }
        }
        let entries = entries.into_iter().chain(otherwise);
        let after = |path: Path| {
            if path.flow == Flow::Breaks {
                Path {
                    flow: Flow::Runs,
                    ..path
                }
            } else {
                path
            }
        };
        entries
            .flat_map(|entry| self.sequence(&body[entry..], path.clone()))
            .map(after)
            .collect()
    }

    /// Goes round until no turn begins in a new way.
    fn repeat(
        &mut self,
        test: &Expr,
        body: &Statement,
        step: &Expr,
        tests_first: bool,
        path: Path,
    ) -> Paths {
        let mut after = Paths::new();
        let mut turns = Paths::new();
        let mut ways = if tests_first {
            self.test(test, path)
        } else {
            vec![(path, true)]
        };
        while let Some((path, holds)) = ways.pop() {
            if !holds || path.flow != Flow::Runs || self.fuel == 0 {
                after.insert(path);
            } else if turns.insert(path.clone()) {
                for path in self.statement(body, path) {
                    let (flow, goes_on) = match path.flow {
                        Flow::Runs | Flow::Continues => (Flow::Runs, true),
                        Flow::Breaks => (Flow::Runs, false),
                        other => (other, false),
                    };
                    let path = Path { flow, ..path };
                    if !goes_on {
                        after.insert(path);
                        continue;
                    }
                    for (path, _) in self.expr(step, path) {
                        ways.extend(self.test(test, path));
                    }
                }
            }
        }
        after
    }

    fn compare(&mut self, operator: &str, left: Value, right: Value) -> Value {
        for value in [left, right] {
            if let Value::Number(character @ 0..=127) = value {
                self.notes.constants.insert(character as u8);
            }
        }
        operate(operator, left, right)
    }

    /// The paths through all of `exprs`, each with their values.
    fn all(&mut self, exprs: &[Expr], path: Path) -> Vec<(Path, Vec<Value>)> {
        let mut ways = vec![(path, Vec::new())];
        for expr in exprs {
            let mut longer = Vec::new();
            for (path, values) in ways {
                let with = |(path, value): (Path, Value)| (path, [&values[..], &[value]].concat());
                longer.extend(self.expr(expr, path).into_iter().map(with));
            }
            ways = longer;
        }
        ways
    }

    fn expr(&mut self, expr: &Expr, mut path: Path) -> Values {
        if path.flow != Flow::Runs || !self.has_fuel() {
            return Values::from([(path, Value::Unknown)]);
        }
        match expr {
            Expr::Number(number) => Values::from([(path, Value::Number(*number))]),
            Expr::Name(name) => {
                match name.as_str() {
                    "REJECT" => self.give_up(&mut path, "`REJECT`"),
                    "YY_FLUSH_BUFFER" => self.give_up(&mut path, "a change of the input"),
                    _ => {}
                }
                let value = self.name(name, &path);
                Values::from([(path, value)])
            }
            Expr::Unknown(parts) => self
                .all(parts, path)
                .into_iter()
                .map(|each| (each.0, Value::Unknown))
                .collect(),
            Expr::Not(inner) => self
                .test(inner, path)
                .into_iter()
                .map(|(path, holds)| (path, Value::Number((!holds).into())))
                .collect(),
            Expr::Choice(parts) => {
                let ways = self.test(&parts[0], path).into_iter();
                ways.flat_map(|(path, holds)| self.expr(&parts[2 - usize::from(holds)], path))
                    .collect()
            }
            Expr::Index(parts) => {
                let ways = self.all(&**parts, path).into_iter();
                ways.map(|(path, values)| match path.has_changed_text {
                    true => (path, Value::Unknown),
                    false => (path, self.element(values[0], values[1])),
                })
                .collect()
            }
            Expr::Binary(operator, parts) => self.binary(operator, parts, path),
            Expr::Call(name, arguments) => {
                let site = std::ptr::from_ref(expr) as usize;
                let is_fatal = matches!(arguments.first(), Some(Expr::Name(level)) if ["ERROR", "FATAL"].contains(&level.as_str()));
                let name = if is_fatal { FATAL_MESSAGE } else { name };
                let ways = self.all(arguments, path).into_iter();
                ways.flat_map(|(path, values)| self.call(name, &values, site, path))
                    .collect()
            }
        }
    }

    fn binary(&mut self, operator: &str, parts: &[Expr; 2], path: Path) -> Values {
        let mut values = Values::new();
        match operator {
            "=" => {
                // A variable that starts from a constant counts something in this match.
                let is_derived =
                    matches!(parts[1], Expr::Number(_)) || self.checks_value(&parts[1]);
                if let (Expr::Name(name), true) = (&parts[0], is_derived) {
                    self.derived.insert(name.clone());
                }
                let writes_text = matches!(&parts[0], Expr::Index(inner) if matches!(&inner[0], Expr::Name(name) if name == "yytext"));
                for (mut path, value) in self.expr(&parts[1], path) {
                    match (&parts[0], value) {
                        (Expr::Name(name), Value::Unknown) => drop(path.variables.remove(name)),
                        (Expr::Name(name), _) => drop(path.variables.insert(name.clone(), value)),
                        _ => {}
                    }
                    path.has_changed_text |= writes_text;
                    values.insert((path, value));
                }
            }
            "&&" | "||" => {
                for (path, holds) in self.test(&parts[0], path) {
                    let ways = if holds == (operator == "&&") {
                        self.test(&parts[1], path)
                    } else {
                        vec![(path, holds)]
                    };
                    values.extend(
                        ways.into_iter()
                            .map(|(path, holds)| (path, Value::Number(holds.into()))),
                    );
                }
            }
            _ => {
                for (path, operands) in self.all(parts, path) {
                    values.insert((path, self.compare(operator, operands[0], operands[1])));
                }
            }
        }
        values
    }

    fn element(&mut self, array: Value, index: Value) -> Value {
        self.notes.reads_text |= array == Value::Text;
        match (array, index) {
            (Value::Text, Value::Number(at)) => {
                let byte = usize::try_from(at)
                    .ok()
                    .and_then(|at| self.facts.prefix.get(at));
                byte.map_or(Value::Unknown, |&byte| Value::Number(byte.into()))
            }
            _ => Value::Unknown,
        }
    }

    fn name(&mut self, name: &str, path: &Path) -> Value {
        match name {
            _ if path.variables.contains_key(name) => path.variables[name],
            "yytext" => Value::Text,
            "yyleng" if self.facts.is_whole && path.effect.less.is_none() => {
                Value::Number(self.facts.prefix.len() as i64)
            }
            "yyleng" if path.effect.less.is_none() => Value::Length(0),
            "YY_START" | "YYSTATE" => {
                self.notes.reads_condition = true;
                match path.effect.moves.last() {
                    None => Value::Number(self.facts.condition as i64),
                    Some(Move::Begin(condition) | Move::Push(condition)) => {
                        Value::Number(*condition as i64)
                    }
                    Some(Move::Pop) => Value::Unknown,
                }
            }
            _ => (self.interpreter.constant)(name).unwrap_or(match name {
                "YY_NULL" | "YYEOF" | "NULL" | "false" | "EXIT_SUCCESS" => Value::Number(0),
                "true" | "EXIT_FAILURE" => Value::Number(1),
                "EOF" => Value::Number(-1),
                // Bison's names for a token that is an error.
                "YYerror" | "YYUNDEF" => Value::Number(256),
                _ => Value::Unknown,
            }),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Value], site: usize, mut path: Path) -> Values {
        let first = arguments.first().copied().unwrap_or(Value::Unknown);
        let mut value = Value::Unknown;
        match (name, first) {
            _ if path.flow != Flow::Runs => {}
            ("BEGIN" | "yy_push_state" | "yy_pop_state", _)
                if path.effect.moves.len() == MOST_MOVES =>
            {
                self.give_up(&mut path, "so many changes of the start condition");
            }
            ("BEGIN" | "yy_push_state", Value::Number(condition))
                if (0..self.interpreter.conditions as i64).contains(&condition) =>
            {
                let moves = &mut path.effect.moves;
                let made = if name == "BEGIN" {
                    Move::Begin
                } else {
                    Move::Push
                };
                moves.pop_if(|last| matches!(last, Move::Begin(_)) && name == "BEGIN");
                moves.push(made(condition as usize));
            }
            ("BEGIN" | "yy_push_state", _) => {
                self.give_up(&mut path, "a start condition that is computed")
            }
            ("yy_pop_state", _) => path.effect.moves.push(Move::Pop),
            ("yymore", _) => path.effect.more = true,
            ("yyless", Value::Number(0..) | Value::Length(..0)) => path.effect.less = Some(first),
            ("yyless", Value::Length(_)) => {}
            ("yyless", _) => self.give_up(&mut path, "`yyless` of a length that is computed"),
            ("input" | "yyinput", _) => match self.facts.input.get(path.read) {
                Some(&character) => {
                    path.read += 1;
                    value = Value::Number(character);
                }
                None => {
                    path.effect.waits = Some((site, path.variables.clone()));
                    path.flow = Flow::Stops;
                }
            },
            ("unput", Value::Number(character))
                if self.facts.input.last() == Some(&character) && !path.effect.unputs =>
            {
                path.effect.unputs = true
            }
            ("unput" | "yyunput", _) => self.give_up(&mut path, "`unput`"),
            (
                "yy_switch_to_buffer"
                | "yypush_buffer_state"
                | "yyrestart"
                | "yy_scan_string"
                | "yy_scan_bytes"
                | "yy_flush_buffer"
                | "yy_set_bol",
                _,
            ) => {
                self.give_up(&mut path, "a change of the input");
            }
            _ if (self.interpreter.is_failure)(name, first) => path.fail(),
            _ => match self.interpreter.library.functions.get(name) {
                Some(function) if self.calls < DEEPEST_CALL => {
                    return self.enter(function, arguments, path)
                }
                Some(_) => self.give_up(&mut path, "calls that nest this deep"),
                _ if name == "yyterminate" => {
                    path.effect.returns = Some(Value::Number(0));
                    path.flow = Flow::Stops;
                }
                // Bison's C++ parsers make a token with `make_NAME`.
                _ => {
                    // Only a macro can return from the action, and macros have names in capitals.
                    path.has_passed_token |= !name.contains(char::is_lowercase)
                        && arguments.iter().any(|each| matches!(each, Value::Token(_)));
                    value = name
                        .strip_prefix("make_")
                        .map_or(value, |token| self.name(token, &path))
                }
            },
        }
        Values::from([(path, value)])
    }

    /// A function sees none of its caller's variables, and leaves them as they are.
    fn enter(
        &mut self,
        function: &super::syntax::Function,
        arguments: &[Value],
        path: Path,
    ) -> Values {
        let known = function
            .parameters
            .iter()
            .cloned()
            .zip(arguments.iter().copied());
        let variables = known.filter(|each| each.1 != Value::Unknown).collect();
        self.derived.extend(function.parameters.iter().cloned());
        self.calls += 1;
        let paths = self.statement(
            &function.body,
            Path {
                variables,
                ..path.clone()
            },
        );
        self.calls -= 1;
        let leave = |inner: Path| {
            let (flow, value) = match inner.flow {
                Flow::Stops => (Flow::Stops, Value::Unknown),
                Flow::Returns(value) => (Flow::Runs, value),
                _ => (Flow::Runs, Value::Unknown),
            };
            (
                Path {
                    variables: path.variables.clone(),
                    flow,
                    ..inner
                },
                value,
            )
        };
        paths.into_iter().map(leave).collect()
    }
}
