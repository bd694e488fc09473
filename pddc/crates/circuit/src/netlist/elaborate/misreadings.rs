//! Values that are well formed, and most likely not what their writer meant.

use pddc_base::diagnostic::{Diagnostic, Result, Span, closest, list};

use super::elaborator::Elaborator;
use super::scopes::{Scope, ScopeId};
use crate::netlist::device::Model;
use crate::netlist::formula::{Formula, Term};
use crate::netlist::number::likely_misreading;

impl Elaborator<'_> {
    /// A schematic's value field often holds a rating too, as in `10u/25V`, which is no quotient.
    pub(super) fn check_rating(&mut self, formula: &Formula) -> Result<()> {
        let [(Term::Number(_), first), (Term::Number(_), second), .., (Term::Call(operator, 2), _)] =
            &formula.terms[..]
        else {
            return Ok(());
        };
        let text = &self.report.files[first.file].text;
        let ends_with = |span: &Span, test: fn(char) -> bool| {
            text.get(..span.end as usize).is_some_and(|text| text.ends_with(test))
        };
        let is_bare = first.start == formula.span.start
            && formula.terms.iter().all(|(term, _)| !matches!(term, Term::Name(_)));
        if !is_bare || !["/", "-", "+"].contains(&operator.as_str()) {
            return Ok(());
        }
        let help = "leave a rating out, and put an expression in `{…}`";
        if ends_with(second, |c| "vVwWaA%".contains(c)) {
            let error = Diagnostic::error("this value has a rating attached");
            return Err(error.at(*second, "not part of the value").help(help));
        }
        if operator == "/" && ends_with(first, char::is_alphabetic) {
            let warning = Diagnostic::warning("this value is read as a quotient");
            self.remark(warning.at(formula.span, "").help(help));
        }
        Ok(())
    }

    /// `x^2` is most likely meant as a power, where the dialect has it as exclusive or.
    pub(super) fn check_exclusive_or(&mut self, formula: &Formula) {
        for (index, (term, span)) in formula.terms.iter().enumerate() {
            if !matches!(term, Term::Call(name, 2) if name == "xor") {
                continue;
            }
            let rules = self.rules(*span);
            // The comparison with 0.5 comes between the operand and the operator.
            let operand =
                formula.terms[..index].iter().nth_back(if rules.truth_above_half { 2 } else { 0 });
            if !matches!(operand, Some((Term::Voltage(..) | Term::Number(0.0 | 1.0), _))) {
                let warning =
                    Diagnostic::warning(format!("`^` is exclusive or, as in {}", rules.name));
                self.remark(warning.at(*span, "").help("write `**` for a power"));
            }
        }
    }

    /// Warns of each parameter of a model that is not among the `known`, which blanks separate.
    pub(super) fn check_params(&mut self, model: &Model, known: &str) {
        let is_known = |key: &str| key.is_empty() || known.split(' ').any(|other| other == key);
        let unread: Vec<_> =
            model.params.iter().map(|(key, _)| key).filter(|key| !is_known(key)).collect();
        if let Some(first) = unread.first() {
            let message = format!("the model has {}, which pddc does not read", list(&unread));
            let warning = Diagnostic::warning(message).at(model.span, "the result is without it");
            self.remark(warning.suggest(first, known.split(' ')));
        }
    }

    /// An argument that its subcircuit neither declares nor uses is most often misspelt.
    pub(super) fn check_arguments(&mut self, scope: ScopeId) {
        let Scope { body, arguments, .. } = &self.scopes[scope];
        let is_idle = |key: &String| {
            !self.parameters.is_defined_in(*body, key)
                && !self.parameters.values.contains_key(&(scope, key.clone()))
        };
        let mut idle: Vec<_> =
            arguments.iter().filter(|(key, _)| is_idle(key)).map(|entry| entry.1.clone()).collect();
        idle.sort_by_key(|param| param.span.start);
        let body = &self.deck.bodies[*body];
        for param in idle {
            let message = format!("`{}` has no use for `{}`", body.name, param.name);
            let meant = closest(&param.name, body.params.iter().map(|param| param.name.as_str()));
            let remark = match meant {
                Some(meant) => {
                    Diagnostic::warning(message).help(format!("did you mean `{meant}`?"))
                }
                None => Diagnostic::note(message),
            };
            self.remark(remark.at(param.span, ""));
        }
    }

    /// Warns of the `suffixes` that are easily misread. Libraries are taken to know better.
    pub(super) fn check_suffixes(&mut self, formula: &Formula, suffixes: &[&str]) {
        for &(ref term, span) in &formula.terms {
            if let Term::Number(value) = *term {
                self.check_suffix(value, span, suffixes);
            }
        }
    }

    pub(super) fn check_suffix(&mut self, value: f64, span: Span, suffixes: &[&str]) {
        let text = &self.report.files[span.file].text;
        if span.file == self.deck.file
            && let Some(text) = text.get(span.start as usize..span.end as usize)
            && let Some((suffix, meaning, help)) = likely_misreading(text)
            && suffixes.contains(&suffix)
            && self.rules(span).suffixes.iter().all(|(own, _)| *own != suffix)
        {
            let warning = Diagnostic::warning(format!("`{text}` is {value:e}: {meaning}"));
            self.remark(warning.at(span, "").help(help));
        }
    }
}
