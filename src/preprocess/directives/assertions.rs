//! GNU's assertions: `#assert machine(vax)`, `#unassert`, and `#machine(vax)` in a test.
//!
//! Each answer is kept as a macro whose name, `#machine(vax)`, no program can write. So it has
//! conditions as any macro has. Where no directive has decided it, the compiler is asked.

use crate::diagnostic::Diagnostic;
use crate::preprocess::bdd::{Cond, NEVER};
use crate::preprocess::expansion::table::Change;
use crate::preprocess::languages::Macro;
use crate::preprocess::state::State;
use crate::preprocess::token::{Kind, Name, Place, Role, Token};

/// The predicates for which gcc has answers of its own.
const PREDEFINED: [&str; 3] = ["#cpu", "#machine", "#system"];

struct Assertion {
    /// With `#` before it.
    predicate: Name,
    /// The predicate with the answer, if there is one.
    whole: Option<Name>,
    /// The number of its tokens.
    length: usize,
}

impl State<'_> {
    /// Reads `PREDICATE` or `PREDICATE(ANSWER)` from the front of the tokens.
    fn read_assertion<'t>(
        &mut self,
        mut tokens: impl Iterator<Item = &'t Token>,
    ) -> Option<Assertion> {
        let texts = &mut self.unit.texts;
        let word = tokens.next().filter(|word| word.kind == Kind::Word)?;
        let mut text = format!("#{}", texts.of(word));
        let mut assertion = Assertion {
            predicate: texts.name(&text),
            whole: None,
            length: 1,
        };
        if tokens
            .next()
            .is_some_and(|next| next.role == Role::Parenthesis)
        {
            text.push('(');
            assertion.length += 2;
            while let Some(token) = Some(tokens.next()?).filter(|token| token.role != Role::Closes)
            {
                text.extend((token.is_spaced && assertion.length > 3).then_some(' '));
                text += texts.of(token);
                assertion.length += 1;
            }
            assertion.whole = Some(texts.name(&(text + ")")));
        }
        Some(assertion).filter(|assertion| assertion.length != 3)
    }

    /// `#assert` if `is_asserted`, and otherwise `#unassert`.
    pub fn assert(&mut self, tokens: &[Token], is_asserted: bool, place: Place, cond: Cond) {
        let assertion = self.read_assertion(tokens.iter());
        let Some(assertion) = assertion.filter(|each| each.whole.is_some() || !is_asserted) else {
            return self.unit.fail(
                cond,
                Diagnostic::error("malformed assertion").at(place.span()),
            );
        };
        let answers = self.answers.entry(assertion.predicate).or_default();
        answers.extend(assertion.whole);
        let all = || {
            answers
                .iter()
                .copied()
                .chain([assertion.predicate])
                .collect()
        };
        for name in assertion.whole.map_or_else(all, |whole| vec![whole]) {
            let definition = Macro::constant(name, place, []);
            let change = if is_asserted {
                Change::Define(&definition)
            } else {
                Change::Undefine
            };
            self.table
                .change(name, cond, change, &mut self.unit.conditions.bdd);
        }
    }

    /// Evaluates the assertion after `sign` in a test. What is malformed stays, for the expression's
    /// reader to refuse.
    pub fn test_assertion(&mut self, sign: Token, todo: &mut Vec<Token>) -> Token {
        let next = todo
            .iter()
            .rev()
            .take_while(|token| token.cond == sign.cond);
        let Some(assertion) = self.read_assertion(next) else {
            return sign;
        };
        todo.truncate(todo.len() - assertion.length);
        let known = self
            .answers
            .get(&assertion.predicate)
            .into_iter()
            .flatten()
            .copied();
        let mut holds = NEVER;
        for name in assertion
            .whole
            .map_or_else(|| known.collect(), |whole| vec![whole])
        {
            for (cond, _) in &self.table.meaning(name, sign.version).definitions {
                holds = self.or(holds, *cond);
            }
        }
        let name = assertion.whole.unwrap_or(assertion.predicate);
        let [a, b] =
            [name, assertion.predicate].map(|name| self.table.meaning(name, sign.version).open);
        let open = self.and(a, b);
        let text = self.unit.texts[name].to_owned();
        let from_outside = match &self.settings.platform {
            _ if open == NEVER => NEVER,
            Some(platform) if platform.asserts(&text) => open,
            None if PREDEFINED.contains(&&self.unit.texts[assertion.predicate]) => {
                let value = self.unevaluated(text, sign.place);
                self.truth(&value, open).holds
            }
            _ => NEVER,
        };
        let kind = Kind::Truth(self.or(holds, from_outside));
        Token { kind, ..sign }
    }
}
