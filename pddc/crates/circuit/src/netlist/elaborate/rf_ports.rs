//! The ports of a network: ngspice's `portnum` sources, and LTspice's `.net`.

use pddc_base::diagnostic::{Diagnostic, Result};

use super::attributes::Attributes;
use super::elaborator::{Elaborator, Part};
use super::scopes::Scope;
use super::sweeps::responses;
use crate::netlist::arena::ONE;
use crate::netlist::scanner::{Scanner, Word};
use crate::{ElementId, ExprId, GROUND, Kind, NetworkPort, PortPlace, name_key};

impl Elaborator<'_> {
    /// The number and the impedance on a source's card, if it is a port.
    pub(super) fn port_fields(
        &mut self,
        part: &Part,
        fields: &mut Attributes,
    ) -> Result<Option<(f64, ExprId)>> {
        let number =
            fields.take(&["portnum"]).map(|number| self.number(part.scope, &number)).transpose()?;
        let Some(number) = number.filter(|&number| number > 0.0) else { return Ok(None) };
        let ohms = self.attribute(part.scope, fields, &["z0"])?;
        Ok(Some((number, ohms.unwrap_or_else(|| self.arena.number(50.0)))))
    }

    pub(super) fn add_port(&mut self, part: &Part, source: ElementId, number: f64) -> Result<()> {
        let ports = &self.flat.circuit.ports;
        if number.fract() != 0.0 || ports.iter().any(|port| port.number == number as usize) {
            return Err(
                Diagnostic::error("each port needs a whole number of its own").at(part.span, "")
            );
        }
        let port = self.source_port(source, number as usize, None);
        self.flat.circuit.ports.push(port);
        Ok(())
    }

    /// `.net I(Rout) V1`, or `.net V(out) V1` with `Rin=` and `Rout=`, which are 1 Ω by default.
    pub(super) fn net(&mut self, mut scanner: Scanner) -> Result<()> {
        // With no output it asks for one port's impedance, which `--out` gives.
        let Some((output, span)) = responses(scanner).into_iter().next() else { return Ok(()) };
        scanner.skip(|c| c != ')');
        let input = scanner.expect("a source")?;
        let is_source =
            |kind| matches!(kind, Kind::VoltageSource { .. } | Kind::CurrentSource { .. });
        let source = self.element_named(input, "source", is_source)?;
        let mut fields = Attributes::parse(&mut scanner)?;
        let [inner, outer] =
            ["rin", "rout"].map(|key| self.attribute(Scope::TOP, &mut fields, &[key]));
        fields.finish()?;
        let first = self.source_port(source, 1, inner?);
        let names: Vec<_> =
            output[2..output.len() - 1].split(',').map(|text| Word { text, span }).collect();
        let (nodes, termination) = if output.starts_with('i') {
            let id = self.element_named(names[0], "resistor", |kind| {
                matches!(kind, Kind::Resistor { .. })
            })?;
            let [a, b] = self.flat.circuit.elements[id].kind.terminals().unwrap_or([GROUND; 2]);
            (if a == GROUND { [b, a] } else { [a, b] }, Some(id))
        } else {
            let node = |word: &Word| match self.nodes.get(word.text) {
                Some(node) => Ok(node),
                None if self.is_ground(&word.key()) => Ok(GROUND),
                None => {
                    Err(Diagnostic::error(format!("there is no node `{}`", word.text)).at(span, ""))
                }
            };
            ([node(&names[0])?, names.get(1).map_or(Ok(GROUND), node)?], None)
        };
        let ohms =
            outer?.or_else(|| self.flat.circuit.elements[termination?].kind.value()).unwrap_or(ONE);
        let second = NetworkPort { number: 2, place: PortPlace::Across(nodes), termination, ohms };
        self.flat.circuit.ports = vec![first, second];
        Ok(())
    }

    /// Its `Rser`, or its `Rpar`, is its termination.
    fn source_port(&self, source: ElementId, number: usize, ohms: Option<ExprId>) -> NetworkPort {
        let elements = &self.flat.circuit.elements;
        let suffix = if elements[source].kind.sets_voltage() { "Rser" } else { "Rpar" };
        let name = format!("{}.{suffix}", elements[source].name);
        let termination =
            elements[..source.index()].iter().rposition(|element| element.name == name);
        let ohms = ohms.or_else(|| elements[termination?].kind.value()).unwrap_or(ONE);
        NetworkPort {
            number,
            place: PortPlace::Source(source),
            termination: termination.map(ElementId::new),
            ohms,
        }
    }

    fn element_named(
        &self,
        name: Word,
        noun: &str,
        test: impl Fn(Kind) -> bool,
    ) -> Result<ElementId> {
        let (key, mut elements) = (name.key(), self.flat.circuit.elements.iter());
        let index =
            elements.position(|element| test(element.kind) && name_key(&element.name) == key);
        let error =
            || Diagnostic::error(format!("there is no {noun} `{}`", name.text)).at(name.span, "");
        index.map(ElementId::new).ok_or_else(error)
    }
}
