//! Analysis, output and option cards. A fault in one is only a warning, unless it passes a limit.

use pddc_base::diagnostic::{Diagnostic, Level, Result, Span};

use super::elaborator::{Elaborator, Part};
use super::scopes::{Scope, Scoping};
use super::sweeps::{Command, Fault, StepCard, responses};
use crate::netlist::card::Card;
use crate::netlist::scanner::Scanner;
use crate::netlist::shapes;
use crate::{GROUND, Kind, NodeId, QuantityId, Step, TOP, name_key};

/// The options that can change a response or an operating point.
#[rustfmt::skip]
const OPTIONS: [&str; 13] = [
    "temp", "tnom", "scale", "gmin", "defl", "defw", "defad", "defas", "rshunt", "gshunt", "cshunt",
    "gminsteps", "srcsteps",
];

/// Those that can too, in ways that are not read.
const UNREAD_OPTIONS: [&str; 7] =
    ["scalm", "wnflag", "defm", "defnrd", "defnrs", "badmos3", "rseries"];

/// Options of HSPICE's. Netlists for other simulators keep them, so they do not show a dialect.
const HSPICE_OPTIONS: [&str; 4] = ["post", "ingold", "measdgt", "runlvl"];

impl Elaborator<'_> {
    /// Reads the cards that elements depend on.
    pub(super) fn read_options_and_steps(&mut self) -> Result<Vec<StepCard>> {
        let rules = self.rules(self.deck.start());
        if rules.global_parameters {
            self.parameters.scoping = Scoping::Global;
        }
        let mut steps = Vec::new();
        for card in &self.deck.commands {
            let mut scanner = Scanner::after_name(card);
            let result = match card.keyword().as_str() {
                ".step" => self.step(scanner).map(|step| steps.push(step)),
                ".temp" => {
                    scanner.eat("=");
                    self.option("temp", &mut scanner).map_err(Fault::from)
                }
                keyword if keyword.starts_with(".opt") => {
                    self.read_options(scanner).map_err(Fault::from)
                }
                _ => Ok(()),
            };
            self.tolerate(card, result)?;
        }
        let nominal = self.flat.option("tnom").unwrap_or(rules.nominal_temperature);
        for (key, applies) in [("tnom", true), ("temp", rules.runs_at_nominal)] {
            if applies && nominal != 27.0 && self.flat.option(key).is_none() {
                self.flat.options.push((key, nominal));
            }
        }
        self.name_temperature();
        self.flat.circuit.linearized = self.flat.option(shapes::BIASED).is_some();
        self.nominal_temperature = nominal;
        Ok(steps)
    }

    /// Reads the cards that depend on elements.
    pub(super) fn commands(&mut self, steps: Vec<StepCard>) -> Result<()> {
        self.name_dc_values();
        let mut transient = Vec::new();
        for card in &self.deck.commands {
            let mut scanner = Scanner::after_name(card);
            let result = match card.keyword().as_str() {
                ".net" => self.net(scanner).map_err(Fault::from),
                ".ac" | ".sp" if self.flat.circuit.grid.is_none() => self.ac(scanner),
                ".noise" if self.flat.circuit.noise_card.is_none() => self.noise_card(scanner),
                ".print" | ".plot" | ".probe" | ".graph" => {
                    let other = scanner.keyword(&["tran", "dc", "op", "noise", "disto"]);
                    let list = if other.is_some() {
                        &mut transient
                    } else {
                        &mut self.flat.circuit.printed
                    };
                    list.extend(responses(scanner));
                    Ok(())
                }
                _ => Ok(()),
            };
            self.tolerate(card, result)?;
        }
        self.script_defaults(transient);
        for StepCard { name, span, values } in steps {
            let key = name_key(&name);
            let mut quantities = self.flat.circuit.quantities.iter();
            let element = || quantities.position(|q| name_key(&q.name) == key).map(QuantityId::new);
            match self.parameters.quantities.get(&key).copied().or_else(element) {
                Some(quantity) => self.flat.circuit.steps.push(Step { quantity, values }),
                None => self
                    .remark(Diagnostic::note("`.step` is skipped").at(span, "no element's value")),
            }
        }
        self.add_shunts();
        self.check_temperature();
        self.flat.overrides = self.unused_overrides();
        Ok(())
    }

    fn tolerate(&mut self, card: &Card, result: Command<()>) -> Result<()> {
        match result {
            Ok(()) => {}
            Err(Fault::PastLimit(error)) => return Err(error),
            Err(Fault::Unreadable(fault)) => {
                let message = format!("`{}` is skipped: {}", card.keyword(), fault.message);
                self.remark(Diagnostic { level: Level::Warning, message, ..fault });
            }
        }
        Ok(())
    }

    fn option(&mut self, key: &'static str, scanner: &mut Scanner) -> Result<()> {
        let formula = scanner.value()?;
        self.check_suffixes(&formula, &["x"]);
        let value = self.settled(Scope::TOP, &formula)?;
        self.flat.options.push((key, value));
        Ok(())
    }

    fn read_options(&mut self, mut scanner: Scanner) -> Result<()> {
        while !scanner.is_done() {
            if let Some(mark) = scanner.keyword(&[shapes::MARK, shapes::BIASED]) {
                self.flat.options.push((mark, 1.0));
                continue;
            }
            if scanner.keyword(&["parhier"]).is_some() {
                scanner.eat("=");
                let is_local = scanner.keyword(&["local", "global"]) == Some("local");
                self.parameters.scoping = if is_local { Scoping::Local } else { Scoping::Global };
                continue;
            }
            if scanner.keyword(&HSPICE_OPTIONS).is_some() {
                if self.parameters.scoping == Scoping::Default {
                    self.parameters.scoping = Scoping::Unstated;
                }
                continue;
            }
            if let Some(word) =
                scanner.peek().filter(|word| UNREAD_OPTIONS.contains(&word.key().as_str()))
            {
                let warning =
                    Diagnostic::warning(format!("the option `{}` is not read", word.text));
                self.remark(warning.at(word.span, "it may change the result"));
            }
            match scanner.keyword(&OPTIONS) {
                Some(key) if scanner.eat("=") || scanner.at_number() => {
                    self.option(key, &mut scanner)?
                }
                Some(_) => {}
                None => scanner.skip_field(),
            }
        }
        Ok(())
    }

    /// Where the cards give no sweep or no output, what a `.control` block or another analysis
    /// would use is the next best guess.
    fn script_defaults(&mut self, mut printed: Vec<(String, Span)>) {
        let is_analysis = |card: &&Card| ["ac", "run"].contains(&card.keyword().as_str());
        let mut setup = self.deck.script.iter().take_while(|card| !is_analysis(card));
        if let Some(card) = setup.find(|card| card.keyword().starts_with("alter")) {
            let warning = Diagnostic::warning("`.control` is not run, so this changes nothing");
            self.remark(warning.at(card.whole(), "").help("change a value with `--set`"));
        }
        for card in &self.deck.script {
            let scanner = Scanner::after_name(card);
            match card.keyword().as_str() {
                "ac" if self.flat.circuit.grid.is_none() => drop(self.ac(scanner)),
                "plot" | "print" | "wrdata" | "gnuplot" => printed.extend(responses(scanner)),
                _ => {}
            }
        }
        let has_output =
            ["out", "vout", "/out", "/vout"].iter().any(|key| self.nodes.contains(key));
        if self.flat.circuit.printed.is_empty() && !has_output {
            let exists = |name: &str| {
                self.is_ground(name) || self.nodes.contains(name) || self.names.contains(name)
            };
            printed.retain(|(name, _)| name_key(&name[2..name.len() - 1]).split(',').all(exists));
            self.flat.circuit.printed = printed;
        }
    }

    fn check_temperature(&mut self) {
        let nominal = self.nominal_temperature;
        let matters = self.drifts || !self.flat.devices.is_empty();
        let is_open = self.flat.circuit.dialect.is_none() && self.flat.option("temp").is_none();
        if matters && is_open && nominal != 27.0 {
            let message =
                format!("the circuit is at 27 °C, as in ngspice, though `tnom` is {nominal}");
            self.remark(
                Diagnostic::warning(message)
                    .help("PSpice and HSPICE would run it at `tnom`: choose with `.temp`"),
            );
        }
    }

    /// `.options rshunt` and its kin put an element from every node to ground.
    fn add_shunts(&mut self) {
        let given = |key| self.flat.option(key).filter(|value| value.is_normal() && *value > 0.0);
        let ohms = given("rshunt").or(given("gshunt").map(f64::recip));
        let [ohms, farads] =
            [ohms, given("cshunt")].map(|value| value.map(|v| self.arena.number(v)));
        for index in (1..self.flat.circuit.nodes.len()).take_while(|_| ohms.or(farads).is_some()) {
            let (nodes, name) =
                ([NodeId::new(index), GROUND], self.flat.circuit.nodes[index].name.clone());
            let is_inner = !self.nodes.contains(&name);
            let part = Part { name, scope: Scope::TOP, instance: TOP, span: self.deck.start() };
            let resistor = ohms.map(|ohms| ("rshunt", Kind::Resistor { nodes, ohms }));
            let capacitor = farads.map(|farads| ("cshunt", Kind::Capacitor { nodes, farads }));
            for (name, kind) in resistor.into_iter().chain(capacitor).filter(|_| !is_inner) {
                self.add(&part.member(name), kind);
            }
        }
    }
}
