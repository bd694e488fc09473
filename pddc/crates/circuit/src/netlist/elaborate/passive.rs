//! Resistors, capacitors and inductors.

use std::sync::Arc;

use pddc_base::diagnostic::{Diagnostic, Result};

use super::attributes::{Attributes, SPACED};
use super::elaborator::{Elaborator, Part};
use super::parasitics::Parasitics;
use super::scopes::Context;
use super::transfers::times;
use crate::netlist::arena::ONE;
use crate::netlist::device::Model;
use crate::netlist::formula::Formula;
use crate::netlist::law::law;
use crate::netlist::scanner::Scanner;
use crate::netlist::signal::as_fixed;
use crate::netlist::signal::{Control, Drive, Step};
use crate::{ElementId, ExprId, Kind, Pair, name_key};

impl Elaborator<'_> {
    pub(super) fn passive(
        &mut self,
        letter: char,
        part: &Part,
        mut scanner: Scanner,
    ) -> Result<()> {
        let scope = part.scope;
        let nodes = self.pair(scope, &mut scanner)?;
        let (keys, unit, suffixes): (&[&str], _, &[&str]) = match letter {
            'R' => (&["r", "resistance", "value"], "Ω", &["M", "x"]),
            'C' => (&["c", "cap", "capacitance", "value"], "F", &["F", "a"]),
            _ => (&["l", "inductance", "value"], "H", &["a"]),
        };
        // Most lines of a large netlist are no more than this.
        if letter != 'L'
            && self.scopes[scope].multiplier == ONE
            && let Some((number, span)) = scanner.last_number()
        {
            self.check_suffix(number, span, suffixes);
            self.spend_steps(1, span)?;
            let number = self.arena.number(number);
            let value = self.quantity(part, unit, Some(number))?;
            match letter {
                'R' => self.add_resistor(part, nodes, value, ONE),
                _ => drop(self.add(part, Kind::Capacitor { nodes, farads: value })),
            }
            return Ok(());
        }
        let (formula, model) = self.value_and_model(part, &mut scanner)?;
        let mut attributes = Attributes::parse(&mut scanner)?;
        let mut value = None;
        let multiplier = self.multiplier(scope, &mut attributes)?;
        let mut parasitics = match letter {
            'R' => {
                Parasitics { is_noiseless: attributes.flag("noiseless"), ..Parasitics::default() }
            }
            _ => self.parasitics(part, letter, &mut attributes)?,
        };
        if (letter != 'C' || parasitics.has_impedance()) && self.is_absent(part, multiplier) {
            return Ok(());
        }
        let stored = attributes.take(match letter {
            'C' => &["q"],
            'L' => &["flux"],
            _ => &[],
        });
        if let Some(formula) = stored {
            attributes.finish()?;
            let part = self.group(part, "stored", &nodes);
            let (part, nodes) = self.surround(&part, nodes, parasitics, multiplier)?;
            let element = if letter == 'C' { Self::charge } else { Self::flux };
            return element(self, &part, nodes, &formula, multiplier);
        }
        if let Some(formula) = attributes.take(keys).or(formula) {
            self.check_rating(&formula)?;
            self.check_suffixes(&formula, suffixes);
            let steps = self.signal(scope, &formula, false)?;
            let varies =
                |step: &Step| matches!(*step, Step::Fixed(value) if self.arena.varies(value));
            if steps.iter().any(varies) || (letter != 'L' && as_fixed(&steps).is_none()) {
                if let Some(model) = model {
                    let error = Diagnostic::error("a value that varies cannot have a model");
                    return Err(error.at(formula.span, "").at(model.span, ""));
                }
                let drift = self.temperature_factor(part, None, &mut attributes)?;
                let steps = if drift == ONE { steps } else { times(steps, [Step::Fixed(drift)]) };
                attributes.finish()?;
                let (part, nodes) = self.surround(part, nodes, parasitics, multiplier)?;
                return self.varying_passive(letter, &part, nodes, steps, multiplier);
            }
            value = Some(as_fixed(&steps).map_or_else(|| self.fixed(scope, &formula), Ok)?);
        }
        let geometry = self.geometry(part, &mut attributes)?;
        if let Some(model) = &model {
            value = self.modelled_value(letter, part, value, model, geometry)?;
        }
        let own_temperature = self.own_temperature(part, model.as_deref(), &attributes)?;
        let mut factor = self.temperature_factor(part, model.as_deref(), &mut attributes)?;
        if let Some(scale) = self.attribute(scope, &mut attributes, &["scale"])? {
            factor = self.arena.mul(factor, scale);
        }
        let mut sized = |this: &mut Self, value: ExprId| {
            let value = this.arena.mul(value, factor);
            if letter == 'C' {
                this.arena.mul(value, multiplier)
            } else {
                this.arena.div(value, multiplier)
            }
        };
        if letter == 'R' {
            let noisy = self.attribute(scope, &mut attributes, &["noisy", "noise"])?;
            let (resistor, ohms) =
                self.resistor_card(part, nodes, value, attributes, &mut sized)?;
            let is_quiet = parasitics.is_noiseless
                || model.as_ref().is_some_and(|model| model.list("noiseless").is_some())
                || noisy.is_some_and(|noisy| self.arena.value(noisy) == Some(0.0));
            if is_quiet {
                return Ok(());
            }
            self.thermal_noise(resistor, own_temperature);
            let flicker = model.and_then(|model| {
                let current = law!(self.arena, "nodes/ohms", nodes, ohms);
                self.flicker(&model, geometry, current, multiplier)
            });
            return flicker.map_or(Ok(()), |(power, exponent)| {
                self.biased_noise(&part.member("flicker"), nodes, power, exponent)
            });
        }

        attributes.finish()?;
        if letter == 'L' && parasitics.series_ohms.is_none() {
            parasitics.series_ohms = self.implicit_resistance(part);
        }
        let value = self.quantity(part, unit, value)?;
        let value = sized(self, value);
        let (part, nodes) = self.surround(part, nodes, parasitics, multiplier)?;
        if letter == 'C' {
            self.add(&part, Kind::Capacitor { nodes, farads: value });
        } else {
            let id = self.add(&part, Kind::Inductor { nodes, henries: value });
            self.inductors.insert(name_key(&part.name), id);
            self.multiplied.extend((multiplier != ONE).then_some(id));
        }
        Ok(())
    }

    /// A value and a model's name, in either order. Both are optional.
    fn value_and_model(
        &mut self,
        part: &Part,
        scanner: &mut Scanner,
    ) -> Result<(Option<Formula>, Option<Arc<Model>>)> {
        let (mut value, mut model) = (None, None);
        while !scanner.is_done() && !scanner.at_assignment() && !scanner.at_remark() {
            let mut ahead = *scanner;
            let word = ahead.word().filter(|word| !word.text.starts_with('\''));
            let key = word.map(|word| word.key()).unwrap_or_default();
            let context = Context { scope: part.scope, defines: None };
            let is_name = key.starts_with(char::is_alphabetic) && !ahead.rest().starts_with('(');
            let is_param =
                value.is_none() && !ahead.at_number() && self.binding(context, &key).is_some();
            let is_model = (is_name || value.is_some() || ahead.at_number())
                && !is_param
                && self.model_card(part.scope, &key).is_some();
            match word {
                _ if value.is_some() && !is_model && SPACED.contains(&key.as_str()) => break,
                Some(word) if model.is_none() && (is_model || is_name && ahead.at_number()) => {
                    model = Some(self.model(part.scope, word)?);
                    *scanner = ahead;
                }
                _ if value.is_none() && key != "noiseless" => value = Some(scanner.value()?),
                _ => break,
            }
        }
        Ok((value, model))
    }

    /// Gives the resistor, and its ohms at DC.
    fn resistor_card(
        &mut self,
        part: &Part,
        nodes: Pair,
        value: Option<ExprId>,
        mut attributes: Attributes,
        sized: &mut impl FnMut(&mut Self, ExprId) -> ExprId,
    ) -> Result<(ElementId, ExprId)> {
        let ac = self.attribute(part.scope, &mut attributes, &["ac"])?;
        attributes.finish()?;
        let ohms = self.quantity(part, "Ω", ac.or(value))?;
        let mut ohms = sized(self, ohms);
        let resistor = self.add(part, Kind::Resistor { nodes, ohms });
        if let (Some(_), Some(dc)) = (ac, value) {
            ohms = sized(self, dc);
            self.flat.dc.insert(resistor, Ok(ohms));
        }
        Ok((resistor, ohms))
    }

    /// An element whose value depends on signals, or on the frequency.
    fn varying_passive(
        &mut self,
        letter: char,
        part: &Part,
        nodes: Pair,
        value: Vec<Step>,
        copies: ExprId,
    ) -> Result<()> {
        if letter == 'C' {
            let steps = law!(self.arena, "value*ddt(nodes)", value, nodes);
            return self.source(part, Drive::Current, nodes, steps, copies);
        }
        if letter == 'R' && as_fixed(&value).is_none() {
            return self.varying_resistor(part, nodes, value, copies);
        }
        // As an impedance, so that it may be 0 at some frequency.
        let part = self.group(part, "impedance", &nodes).member("z");
        let current = self.own_current(&part);
        let text = if letter == 'R' { "value/copies*current" } else { "value/copies*ddt(current)" };
        let steps = law!(self.arena, text, value, copies, current);
        self.source(&part, Drive::Voltage, nodes, steps, ONE)
    }

    pub(super) fn varying_resistor(
        &mut self,
        part: &Part,
        nodes: Pair,
        ohms: Vec<Step>,
        multiplier: ExprId,
    ) -> Result<()> {
        let voltage = Step::Control(Control::Voltage(nodes));
        let steps = [voltage].into_iter().chain(ohms).chain([Step::Call("/", 2)]).collect();
        self.source(part, Drive::Current, nodes, steps, multiplier)
    }

    /// A physical resistor that stands for `multiplier` of them in parallel.
    pub(super) fn resistor(
        &mut self,
        part: &Part,
        nodes: Pair,
        ohms: ExprId,
        multiplier: ExprId,
    ) -> Result<()> {
        let ohms = self.quantity(part, "Ω", Some(ohms))?;
        self.add_resistor(part, nodes, ohms, multiplier);
        Ok(())
    }

    pub(super) fn add_resistor(
        &mut self,
        part: &Part,
        nodes: Pair,
        ohms: ExprId,
        multiplier: ExprId,
    ) {
        let ohms = self.arena.div(ohms, multiplier);
        let resistor = self.add(part, Kind::Resistor { nodes, ohms });
        self.thermal_noise(resistor, None);
    }
}
