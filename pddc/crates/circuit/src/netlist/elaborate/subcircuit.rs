//! `X` cards and `.if`.

use std::rc::Rc;

use pddc_base::diagnostic::{Diagnostic, Result, list};
use rustc_hash::FxHashMap;

use super::attributes::Attributes;
use super::elaborator::{Elaborator, Part};
use super::scopes::{Scope, ScopeId};
use crate::netlist::card::Card;
use crate::netlist::deck::{Body, BodyId, Deck, MAIN, assignments};
use crate::netlist::limits;
use crate::netlist::scanner::{Scanner, Word};
use crate::netlist::shapes::Shape;
use crate::{NodeId, name_key};

/// The nodes and the subcircuit's name.
fn words<'a>(scanner: &mut Scanner<'a>) -> Vec<Word<'a>> {
    let mut words = Vec::new();
    while !scanner.params_marker()
        && !scanner.at_assignment()
        && let Some(word) = scanner.word()
    {
        words.extend(Some(word).filter(|word| word.text != "/"));
    }
    words
}

/// About the cards that a hierarchy will flatten to. One that is past the limit is refused.
pub fn flat_size(deck: &Deck) -> Result<usize> {
    fn size(deck: &Deck, body: BodyId, depth: usize, sizes: &mut [Option<usize>]) -> usize {
        if depth > limits::SUBCIRCUIT_DEPTH || sizes[body.index()].is_some() {
            return sizes[body.index()].unwrap_or(0);
        }
        // Cycles, depth and what `.if` chooses are met while flattening.
        sizes[body.index()] = Some(0);
        let mut total: usize = 0;
        for card in deck.bodies[body].cards.iter().take_while(|card| card.letter() != '.') {
            let name = (card.letter() == 'X').then(|| words(&mut Scanner::after_name(card)).pop());
            let inner = name.flatten().and_then(|name| deck.subcircuit(body, &name.key()));
            let inner = inner.map_or(0, |inner| size(deck, inner, depth + 1, sizes));
            total = total.saturating_add(inner).saturating_add(1);
        }
        sizes[body.index()] = Some(total);
        total
    }
    let cards = size(deck, MAIN, 0, &mut vec![None; deck.bodies.len()]);
    if cards > limits::ELEMENTS {
        return Err(limits::exceeded("elements, with subcircuits written out", limits::ELEMENTS));
    }
    Ok(cards)
}

impl<'a> Elaborator<'a> {
    pub(super) fn instance(&mut self, part: &Part, mut scanner: Scanner) -> Result<()> {
        let mut words = words(&mut scanner);
        let name = words.pop().ok_or_else(|| scanner.expected("nodes and a subcircuit's name"))?;
        let key = name.key();
        let mut fields = scanner;
        let arguments = assignments(&mut scanner)?.into_iter();
        let mut arguments: FxHashMap<_, _> =
            arguments.map(|param| (name_key(&param.name), Rc::new(param))).collect();
        if let Some((shape, count)) = Shape::named(&key).filter(|_| self.is_saved()) {
            let pins = self.pins(part, name, &words, &vec!["pin"; count])?;
            return self.saved_primitive(part, shape, &pins, &arguments);
        }
        let deck = self.deck;
        let found =
            self.callers(part.scope).find_map(|at| deck.subcircuit(self.scopes[at].body, &key));
        let Some(id) = found else {
            let universal = Attributes::parse(&mut fields).ok();
            let universal =
                universal.and_then(|fields| self.universal_op_amp(part, name, &words, fields));
            return universal.unwrap_or_else(|| self.built_in(part, name, &words, arguments));
        };
        let body = &deck.bodies[id];
        // LTspice writes the name twice for some symbols.
        if words.len() == body.pins.len() + 1 {
            words.pop_if(|last| last.key() == key);
        }
        let pins = self.pins(part, name, &words, &body.pins)?;
        if self.callers(part.scope).any(|scope| self.scopes[scope].body == id) {
            return Err(Diagnostic::error(format!("subcircuit `{}` contains itself", body.name))
                .at(name.span, "this closes the cycle"));
        }
        if self.callers(part.scope).count() > limits::SUBCIRCUIT_DEPTH {
            return Err(
                limits::exceeded("nested subcircuits", limits::SUBCIRCUIT_DEPTH).at(name.span, "")
            );
        }

        let mut multiplier = self.scopes[part.scope].multiplier;
        if !self.parameters.is_defined_in(id, "m")
            && !body.uses_m
            && let Some(copies) = arguments.remove("m")
        {
            let mut copies =
                self.fixed(part.scope, copies.value.as_ref().map_err(Clone::clone)?)?;
            if self.may_wrap_a_device(body) {
                copies = self.size(&part.name, "m", Some(copies), part.span);
            }
            multiplier = self.arena.mul(multiplier, copies);
        }
        let part = self.group(part, &body.name, &pins);
        self.scopes.push(Scope {
            body: id,
            caller: Some(part.scope),
            instance: part.instance,
            arguments,
            multiplier,
        });
        for ((pin, node), word) in body.pins.iter().zip(pins).zip(words) {
            self.connect(&part, pin, node, word)?;
        }
        let scope = ScopeId::new(self.scopes.len() - 1);
        self.body(scope)?;
        self.check_arguments(scope);
        Ok(())
    }

    pub(super) fn pins(
        &mut self,
        part: &Part,
        name: Word,
        words: &[Word],
        pins: &[impl AsRef<str>],
    ) -> Result<Vec<NodeId>> {
        if words.len() != pins.len() {
            let message = format!(
                "`{}` has {} pins, but `{}` connects {}",
                name.text,
                pins.len(),
                part.name,
                words.len()
            );
            return Err(Diagnostic::error(message)
                .at(name.span, "")
                .help(format!("its pins are {}", list(pins))));
        }
        words.iter().map(|word| self.node_named(part.scope, word.text, word.span)).collect()
    }

    fn connect(&mut self, part: &Part, pin: &str, node: NodeId, word: Word) -> Result<()> {
        let path = format!("{}.{pin}", part.name);
        self.spend_bytes(path.len(), word.span)?;
        let inside = match self.is_global(pin) {
            true => self.node_named(part.scope, pin, word.span)?,
            false => *self.nodes.entry(&path, || node),
        };
        if inside != node {
            let reason = if self.is_global(pin) { "a global node" } else { "an earlier pin too" };
            let warning =
                Diagnostic::warning(format!("`{}` is not connected, as in ngspice", word.text));
            self.remark(
                warning
                    .at(word.span, format!("its pin `{pin}` is {reason}"))
                    .help("rename the pin"),
            );
        }
        self.flat.circuit.aliases.push((path, inside));
        Ok(())
    }

    /// A body's element cards, less those that `.if` leaves out.
    pub(super) fn chosen_cards(&mut self, scope: ScopeId, body: &'a Body) -> Result<Vec<&'a Card>> {
        // For each open block: whether this branch is read, and whether no later one can be.
        let mut blocks: Vec<(bool, bool)> = Vec::new();
        let mut cards = Vec::with_capacity(body.cards.len());
        for card in &body.cards {
            let is_read = blocks.last().is_none_or(|block| block.0);
            if card.letter() != '.' {
                cards.extend(is_read.then_some(card));
                continue;
            }
            let keyword = card.keyword();
            let is_settled = match keyword.as_str() {
                ".if" => !is_read,
                _ => {
                    blocks
                        .pop()
                        .ok_or_else(|| Diagnostic::error("no `.if` is open").at(card.whole(), ""))?
                        .1
                }
            };
            if keyword != ".endif" {
                let is_chosen =
                    !is_settled && (keyword == ".else" || self.condition(scope, card)?);
                blocks.push((is_chosen, is_settled || is_chosen));
            }
        }
        self.spend_steps(body.cards.len() - cards.len(), body.span.unwrap_or(self.deck.start()))?;
        Ok(cards)
    }

    fn condition(&mut self, scope: ScopeId, card: &Card) -> Result<bool> {
        let formula = Scanner::after_name(card).expression()?;
        Ok(self.settled(scope, &formula)? != 0.0)
    }
}
