//! `.nodeset` and `.ic`, which say where the operating point is looked for, or held.

use pddc_base::diagnostic::{Diagnostic, Level, Result};

use super::elaborator::{Elaborator, Part};
use super::scopes::ScopeId;
use crate::netlist::card::Card;
use crate::netlist::scanner::Scanner;
use crate::{GROUND, Kind, Response};

/// What holds a node, as a conductance: a source may be driving the node already.
const HOLDING_SIEMENS: f64 = 1e3;

impl Elaborator<'_> {
    /// A linear circuit has no use for them, and its response does not change with them.
    pub(super) fn conditions(&mut self) {
        let deck = self.deck;
        for scope in (0..self.scopes.len()).map(ScopeId::new) {
            for card in &deck.bodies[self.scopes[scope].body].conditions {
                let is_held = card.keyword() == ".ic";
                let matters =
                    card.dialect.rules().holds_initial_conditions && !self.flat.devices.is_empty();
                if (!is_held || matters)
                    && let Err(fault) = self.condition_card(scope, card, is_held)
                {
                    let message =
                        format!("`{}` is skipped from here: {}", card.keyword(), fault.message);
                    self.remark(Diagnostic { level: Level::Warning, message, ..fault });
                }
            }
        }
    }

    fn condition_card(&mut self, scope: ScopeId, card: &Card, is_held: bool) -> Result<()> {
        let mut scanner = Scanner::after_name(card);
        while !scanner.is_done() {
            let kind =
                scanner.keyword(&["v", "i"]).ok_or_else(|| scanner.expected("`V(node)=value`"))?;
            let name = scanner.expect("a node")?;
            scanner.skip(|c| c.is_whitespace() || c == ')' || c == '=');
            let formula = scanner.value()?;
            if kind == "i" {
                let warning =
                    Diagnostic::warning("an inductor's current is not held at the operating point");
                self.remark(warning.at(name.span, "it is a short there"));
                continue;
            }
            let path = if self.is_global(&name.key()) {
                name.text.into()
            } else {
                self.path(scope, name.text)
            };
            let node = self.nodes.get(&path.replace(':', ".")).or(self.nodes.get(&path));
            let node =
                node.ok_or_else(|| Diagnostic::error("there is no such node").at(name.span, ""))?;
            let volts = self.fixed(scope, &formula)?;
            if !is_held {
                self.flat.nodesets.push((node, self.known(volts, formula.span)?));
                continue;
            }
            let part = Part {
                name: format!("{path}#ic"),
                scope,
                instance: self.scopes[scope].instance,
                span: name.span,
            };
            let (nodes, gain) = ([node, GROUND], self.arena.number(HOLDING_SIEMENS));
            let id = self
                .add(&part, Kind::Vccs { nodes, control: nodes, gain, response: Response::Flat });
            self.flat.dc.insert(id, Ok(self.arena.scale(-HOLDING_SIEMENS, volts)));
            self.flat.holds.push(id);
        }
        Ok(())
    }
}
