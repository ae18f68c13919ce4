//! C23's `#embed` and `__has_embed`.

use crate::diagnostic::Diagnostic;
use crate::limits::Limit;
use crate::preprocess::bdd::Cond;
use crate::preprocess::expansion::Mode;
use crate::preprocess::languages::Include;
use crate::preprocess::state::State;
use crate::preprocess::token::{Gap, Kind, Place, Role, Token};
use crate::source::read_at_most;

/// The operands of one `#embed`.
#[derive(Default)]
struct Embed<'t> {
    name: &'t [Token],
    limit: Option<usize>,
    prefix: &'t [Token],
    suffix: &'t [Token],
    if_empty: &'t [Token],
    /// The first parameter that is not the standard's.
    unknown: Option<Token>,
}

impl State<'_> {
    /// `None` if they are malformed.
    fn read_embed<'t>(&mut self, tokens: &'t [Token], cond: Cond) -> Option<Embed<'t>> {
        let last = match tokens.first()?.kind {
            Kind::Quoted => 0,
            _ => tokens
                .iter()
                .position(|token| self.unit.texts.of(token) == ">")?,
        };
        let (name, mut rest) = tokens.split_at(last + 1);
        let mut embed = Embed {
            name,
            ..Embed::default()
        };
        while let Some((word, after)) = rest.split_first() {
            let mut inside = None;
            rest = after;
            if after
                .first()
                .is_some_and(|next| next.role == Role::Parenthesis)
            {
                let mut depth = 0;
                let close = after.iter().position(|token| {
                    depth += token.role.nesting();
                    depth == 0
                })?;
                (inside, rest) = (Some(&after[1..close]), &after[close + 1..]);
            }
            let text = self.unit.texts.of(word);
            match text
                .strip_prefix("__")
                .and_then(|text| text.strip_suffix("__"))
                .unwrap_or(text)
            {
                _ if embed.unknown.is_some() => {}
                "limit" => embed.limit = Some(self.constant(inside?, cond)?.try_into().ok()?),
                "prefix" => embed.prefix = inside?,
                "suffix" => embed.suffix = inside?,
                "if_empty" => embed.if_empty = inside?,
                _ => embed.unknown = Some(*word),
            }
        }
        Some(embed)
    }

    /// The file's first bytes. Past `most`, there is just one more.
    fn embedded_bytes(&self, embed: &Embed, most: usize) -> Result<Vec<u8>, Diagnostic> {
        let path = self.find(Include::Plain, embed.name)?.0;
        let limit = embed.limit.unwrap_or(usize::MAX);
        let mut bytes = read_at_most(&path, limit.min(most)).map_err(|error| {
            Diagnostic::error(format!("cannot embed {}: {error}", path.display()))
        })?;
        bytes.truncate(limit);
        Ok(bytes)
    }

    /// The value of `__has_embed`; `None` if its operand is malformed.
    pub fn has_embed(&mut self, operand: &[Token], cond: Cond) -> Option<u64> {
        let embed = self.read_embed(operand, cond)?;
        let bytes = self
            .embedded_bytes(&embed, 1)
            .ok()
            .filter(|_| embed.unknown.is_none());
        Some(bytes.map_or(0, |bytes| if bytes.is_empty() { 2 } else { 1 }))
    }

    pub fn embed(
        &mut self,
        tokens: Vec<Token>,
        place: Place,
        cond: Cond,
    ) -> Result<(), Diagnostic> {
        let tokens = self.expand(tokens, Mode::TEXT)?;
        for region in self.regions(cond, tokens.iter())? {
            let tokens = self.restricted(&tokens, region);
            let Some(embed) = self.read_embed(&tokens, region) else {
                self.unit.fail(
                    region,
                    Diagnostic::error("malformed `#embed`").at(place.span()),
                );
                continue;
            };
            if let Some(word) = embed.unknown {
                self.fail_at(word, |text| format!("`#embed` has no parameter `{text}`"));
                continue;
            }
            let bytes = match self.embedded_bytes(&embed, self.settings.limits[Limit::Expansion]) {
                Ok(bytes) => bytes,
                Err(error) => {
                    self.unit.fail_too(region, error.at(place.span()));
                    continue;
                }
            };
            self.count_added(2 * bytes.len(), place)?;
            let comma = Token {
                cond: region,
                version: self.table.version,
                ..Token::new(
                    self.unit.texts.name(","),
                    Kind::Punctuation,
                    Role::Separates,
                    Gap::Space,
                    place,
                )
            };
            let mut made = if bytes.is_empty() {
                embed.if_empty
            } else {
                embed.prefix
            }
            .to_vec();
            for (at, byte) in bytes.iter().enumerate() {
                made.extend((at > 0).then_some(comma));
                made.push(comma.replaced(self.unit.texts.name(&byte.to_string()), Kind::Number));
            }
            made.extend(embed.suffix.iter().filter(|_| !bytes.is_empty()));
            self.add_text(made.into_iter());
        }
        Ok(())
    }
}
