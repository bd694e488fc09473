//! The `name=value` fields and flags that end an element's card.

use pddc_base::diagnostic::{Diagnostic, Result, Span};

use super::elaborator::{Elaborator, Part};
use super::scopes::ScopeId;
use crate::ExprId;
use crate::netlist::formula::Formula;
use crate::netlist::scanner::Scanner;

/// Initial conditions, ratings, catalogue data and hints for a transient analysis.
const IGNORED: &str = "ic mfg pn type v irms ipk ppk pwr tol dev lot mtbf ppm desc description \
    bv_max tripdv tripdt nojacob window nfft mtol error smoothbsrc";

/// Those whose value may follow a blank, with no `=`.
pub const SPACED: [&str; 6] = ["ic", "tc", "tc1", "tc2", "portnum", "z0"];

#[derive(Default)]
pub struct Attributes {
    fields: Vec<Field>,
}

pub struct Field {
    pub key: String,
    pub span: Span,
    /// `None` for a flag.
    pub value: Option<Formula>,
}

impl Attributes {
    /// Reads to the end of the card.
    pub fn parse(scanner: &mut Scanner) -> Result<Self> {
        let mut attributes = Self::default();
        while !scanner.is_done() && !scanner.at_remark() {
            if !scanner.params_marker() {
                attributes.parse_field(scanner)?;
            }
        }
        Ok(attributes)
    }

    /// `TC=a,b` becomes `tc1` and `tc2`.
    pub fn parse_field(&mut self, scanner: &mut Scanner) -> Result<()> {
        let name = scanner.expect("`name=value`")?;
        let (key, span) = (name.key(), name.span);
        let has_value = scanner.eat("=") || (SPACED.contains(&key.as_str()) && scanner.at_number());
        if !has_value {
            self.fields.push(Field { key, span, value: None });
        } else if key == "tc" {
            scanner.skip_separators();
            self.fields.push(Field { key: "tc1".into(), span, value: Some(scanner.value()?) });
            if scanner.at_number() {
                self.fields.push(Field { key: "tc2".into(), span, value: Some(scanner.value()?) });
            }
        } else if is_ignored(&key) {
            scanner.skip_field();
            while scanner.at_number() {
                scanner.skip_field();
            }
        } else {
            let value =
                if key == "laplace" { scanner.transform()? } else { scanner.expression()? };
            self.fields.push(Field { key, span, value: Some(value) });
        }
        Ok(())
    }

    /// Takes the value that goes by any of `keys`. Of several, the last counts.
    pub fn take(&mut self, keys: &[&str]) -> Option<Formula> {
        let matches =
            |field: &mut Field| field.value.is_some() && keys.contains(&field.key.as_str());
        self.fields.extract_if(.., matches).last().and_then(|field| field.value)
    }

    /// As `take`, and leaves it for another.
    pub fn peek(&self, keys: &[&str]) -> Option<&Formula> {
        self.fields.iter().rfind(|field| keys.contains(&field.key.as_str()))?.value.as_ref()
    }

    pub fn flag(&mut self, key: &str) -> bool {
        let before = self.fields.len();
        self.fields.retain(|field| field.value.is_some() || field.key != key);
        self.fields.len() < before
    }

    pub fn rest(self) -> impl Iterator<Item = Field> {
        self.fields.into_iter().filter(|field| !is_ignored(&field.key))
    }

    /// What is left might change the response, so it is refused.
    pub fn finish(self) -> Result<()> {
        self.rest().next().map_or(Ok(()), |field| Err(field.refusal()))
    }
}

impl Field {
    pub fn refusal(&self) -> Diagnostic {
        Diagnostic::error(format!("`{}` is not read on this element", self.key))
            .at(self.span, "")
            .help("remove it if it does not matter, or start a comment with `;`")
    }
}

fn is_ignored(key: &str) -> bool {
    IGNORED.split_whitespace().any(|ignored| ignored == key)
}

impl Elaborator<'_> {
    #[inline]
    pub(super) fn attribute(
        &mut self,
        scope: ScopeId,
        attributes: &mut Attributes,
        keys: &[&str],
    ) -> Result<Option<ExprId>> {
        if attributes.fields.is_empty() {
            return Ok(None);
        }
        attributes.take(keys).map(|formula| self.fixed(scope, &formula)).transpose()
    }

    /// The number of parallel copies: the card's `m`, times that of the instances around it.
    pub(super) fn multiplier(
        &mut self,
        scope: ScopeId,
        attributes: &mut Attributes,
    ) -> Result<ExprId> {
        let inherited = self.scopes[scope].multiplier;
        let own = self.attribute(scope, attributes, &["m"])?;
        Ok(own.map_or(inherited, |own| self.arena.mul(inherited, own)))
    }

    /// Whether there are no copies of a part, which then is left out for good.
    pub(super) fn is_absent(&mut self, part: &Part, multiplier: ExprId) -> bool {
        let is_absent = self.arena.value(multiplier) == Some(0.0);
        if is_absent {
            self.settle(multiplier, part.span);
        }
        is_absent
    }
}
