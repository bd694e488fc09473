//! Writes out a deck's hierarchy and turns each card into primitive elements.

mod attributes;
mod built_in;
mod commands;
mod conditions;
mod controlled;
mod coupling;
mod defaults;
mod design;
mod devices;
mod elaborator;
mod evaluate;
mod independent;
mod line;
mod linear;
mod ltspice;
mod misreadings;
mod model_cards;
mod models;
mod noise;
mod nonlinear;
mod parameters;
mod parasitics;
mod passive;
mod passive_models;
mod realize;
mod rf_ports;
mod scopes;
mod sensors;
mod subcircuit;
mod sweeps;
mod transfers;
mod xspice;

use pddc_base::diagnostic::{Diagnostic, Report, Result};

use self::elaborator::{Elaborator, Part};
use self::scopes::{Scope, ScopeId};
use super::card::Card;
use super::deck::Deck;
use super::scanner::{Scanner, Word};
use super::{FlatNetlist, ReadOptions, limits};

pub fn flatten(deck: &Deck, options: &ReadOptions, report: &mut Report) -> Result<FlatNetlist> {
    let mut elaborator = Elaborator::new(deck, subcircuit::flat_size(deck)?, options, report);
    let steps = elaborator.read_options_and_steps()?;
    elaborator.declare_parameters();
    elaborator.body(Scope::TOP)?;
    elaborator.link_sensors()?;
    elaborator.conditions();
    elaborator.commands(steps)?;
    let Elaborator { mut flat, arena, .. } = elaborator;
    flat.circuit.exprs = arena.exprs;
    Ok(flat)
}

impl Elaborator<'_> {
    fn body(&mut self, scope: ScopeId) -> Result<()> {
        let body = &self.deck.bodies[self.scopes[scope].body];
        if let Some(fault) = &body.fault {
            return Err(fault.clone());
        }
        let cards = self.chosen_cards(scope, body)?;
        // A coupling may come before its inductors.
        let those = |are_couplings| {
            cards.iter().filter(move |card| (card.letter() == 'K') == are_couplings)
        };
        those(false).chain(those(true)).try_for_each(|card| self.card(scope, card))
    }

    fn card(&mut self, scope: ScopeId, card: &Card) -> Result<()> {
        let mut scanner = Scanner::new(card);
        let word = scanner.expect("an element's name")?;
        if scanner.rest().trim_start().strip_prefix("__").map(str::trim_end) == Some(word.text) {
            let warning = Diagnostic::warning(format!("`{}` is left out", word.text));
            self.remark(warning.at(word.span, "KiCad writes this for a symbol with no model"));
            return Ok(());
        }
        let part = self.part(scope, word, card)?;
        match card.letter() {
            'R' | 'C' | 'L' => self.passive(card.letter(), &part, scanner),
            'K' => self.coupling(&part, scanner),
            'V' | 'I' => self.independent(card.letter(), &part, scanner),
            'E' | 'F' | 'G' | 'H' => self.controlled(card.letter(), &part, scanner),
            'B' => self.behavioural(&part, scanner),
            'T' | 'O' => self.line(&part, scanner),
            'D' | 'Q' | 'J' | 'Z' | 'M' | 'S' | 'W' => self.device(card.letter(), &part, scanner),
            'A' => self.ota(&part, scanner).unwrap_or_else(|| self.code_model(&part, scanner)),
            'N' => self.nullor(&part, scanner),
            'X' => self.instance(&part, scanner),
            _ => Err(Diagnostic::error(format!("`{}` is no element that pddc reads", word.text))
                .at(word.span, "the first letter gives an element's kind")
                .help("start a comment with `*`, and a continued line with `+`")),
        }
    }

    fn part(&mut self, scope: ScopeId, word: Word, card: &Card) -> Result<Part> {
        let mut name = self.element_path(scope, word.text);
        self.cards += 1;
        if self.cards > limits::ELEMENTS {
            return Err(limits::exceeded("elements", limits::ELEMENTS).at(word.span, ""));
        }
        self.spend_bytes(card.text().len(), word.span)?;
        self.spend_bytes(name.len(), word.span)?;
        let count = self.names.entry(&name, || 0);
        *count += 1;
        if *count > 1 {
            name = format!("{name}#{count}");
            let warning = Diagnostic::warning(format!("two elements are named `{}`", word.text));
            self.remark(warning.at(word.span, format!("both count, and this one is `{name}`")));
        }
        Ok(Part { name, scope, instance: self.scopes[scope].instance, span: word.span })
    }
}
