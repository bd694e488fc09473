//! What elements and laws write the DC equations with.

use std::cell::RefCell;

use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_circuit::netlist::{FlatNetlist, flat};
use pddc_circuit::{ElementId, ExprId, Kind, NodeId, QuantityId};
use pddc_ir::{Builder, Value};

use crate::equations::{Control, Flow, Limit, Node, Reading, Slack, Unknown, node};
use crate::equations::{FIRST_TABLED, TABLED_STRIDE, Tabled};
use crate::expressions;
use crate::real::{Operand, Real};
use crate::tables::Table;

pub const ZERO_CELSIUS: f64 = 273.15;
/// A conductance is in the equations, so a resistance that comes this near to 0 is lifted. One of
/// nominally less than 1 Ω may come nearer in proportion.
const SHORT_OHMS: f64 = 1e-6;

pub struct Assembler<'a> {
    pub flat: &'a FlatNetlist,
    ir: &'a RefCell<Builder>,
    symbols: &'a [QuantityId],
    exprs: Vec<Value>,
    /// By element: the current of a voltage source.
    pub branches: Vec<Node>,
    pub parts: RefCell<Parts>,
}

/// As in [`Equations`](crate::equations::Equations).
#[derive(Default)]
pub struct Parts {
    pub unknowns: Vec<Unknown>,
    pub controls: Vec<Control>,
    pub flows: Vec<Flow>,
    pub readings: Vec<Reading>,
    pub slack: Vec<Slack>,
    pub tabled: Vec<Tabled>,
}

impl<'a> Assembler<'a> {
    pub fn new(flat: &'a FlatNetlist, symbols: &'a [QuantityId], ir: &'a RefCell<Builder>) -> Self {
        let circuit = &flat.circuit;
        let exprs = expressions::lower(circuit, symbols.iter().copied(), &mut ir.borrow_mut());
        let unknowns = (1..circuit.nodes.len()).map(|index| Unknown::Voltage(NodeId::new(index)));
        let parts = RefCell::new(Parts { unknowns: unknowns.collect(), ..Parts::default() });
        let mut assembler = Self { flat, ir, symbols, exprs, branches: Vec::new(), parts };
        let branch = |kind| {
            matches!(kind, Kind::VoltageSource { .. }).then(|| assembler.unknown(Unknown::Current))
        };
        assembler.branches =
            circuit.elements.iter().map(|element| branch(element.kind).flatten()).collect();
        assembler
    }

    pub fn real(&self, operand: impl Operand) -> Real<'a> {
        Real { ir: self.ir, value: operand.value(self.ir) }
    }

    pub fn expr(&self, expr: ExprId) -> Real<'a> {
        Real { ir: self.ir, value: self.exprs[expr.index()] }
    }

    pub fn quantity(&self, quantity: QuantityId) -> Real<'a> {
        let definition = self.flat.circuit.quantities[quantity].definition;
        match self.symbols.iter().position(|&symbol| symbol == quantity) {
            Some(at) => Real { ir: self.ir, value: self.ir.borrow_mut().input(at) },
            None => definition.map_or(self.real(f64::NAN), |expr| self.expr(expr)),
        }
    }

    /// What the table with the index `place` has at some coordinates, by quantity. Each is its value
    /// plus its slopes times differences that are 0, so it has the table's first derivatives.
    pub fn look_up(&self, place: usize, table: &Table, coordinates: &[Real<'a>]) -> Vec<Real<'a>> {
        let tabled = &mut self.parts.borrow_mut().tabled;
        let first = FIRST_TABLED + TABLED_STRIDE * tabled.len();
        tabled.push(Tabled {
            table: place,
            coordinates: coordinates.iter().map(|real| real.value).collect(),
        });
        let input = |at: usize| Real { ir: self.ir, value: self.ir.borrow_mut().input(first + at) };
        let quantity = |at: usize| {
            coordinates
                .iter()
                .zip(at + 1..)
                .fold(input(at), |sum, (&x, slope)| sum + input(slope) * (x - x.held()))
        };
        (0..table.scales.len()).map(|at| quantity(at * (1 + coordinates.len()))).collect()
    }

    /// A source's constant part, or a resistor's ohms where they differ at DC.
    pub fn dc(&self, element: ElementId) -> Result<Option<Real<'a>>> {
        let dc = self.flat.dc.get(&element).map(|dc| dc.as_ref().map_err(Diagnostic::clone));
        Ok(dc.transpose()?.map(|&expr| self.expr(expr)))
    }

    pub fn option(&self, key: &str, default: f64) -> f64 {
        self.flat.option(key).unwrap_or(default)
    }

    /// The conductance that SPICE puts across every junction.
    pub fn gmin(&self) -> Real<'a> {
        self.real(self.option("gmin", 1e-12))
    }

    pub fn celsius(&self) -> Real<'a> {
        let circuit = &self.flat.circuit;
        circuit.celsius.map_or_else(|| self.real(circuit.temperature), |expr| self.expr(expr))
    }

    pub fn kelvin(&self) -> Real<'a> {
        self.celsius() + ZERO_CELSIUS
    }

    pub fn sensed(&self, control: flat::Control) -> [Node; 2] {
        match control {
            flat::Control::Voltage(nodes) => nodes.map(node),
            flat::Control::Current(sensor) => {
                [self.branches[self.flat.sensors[sensor].index()], None]
            }
        }
    }

    pub fn unknown(&self, unknown: Unknown) -> Node {
        let unknowns = &mut self.parts.borrow_mut().unknowns;
        unknowns.push(unknown);
        Some(unknowns.len() - 1)
    }

    pub fn control(&self, across: [Node; 2], limit: Limit, start: Real) -> Real<'a> {
        let controls = &mut self.parts.borrow_mut().controls;
        controls.push(Control { across, limit, start: start.value });
        Real {
            ir: self.ir,
            value: self.ir.borrow_mut().input(self.symbols.len() + controls.len() - 1),
        }
    }

    pub fn linear(&self, across: [Node; 2]) -> Real<'a> {
        self.control(across, Limit::Linear, self.real(0.0))
    }

    /// `value` depends on no control but `controls`.
    pub fn flow(&self, rows: [Node; 2], value: Real<'a>, controls: &[Real<'a>]) {
        if value.is_zero() || rows[0] == rows[1] {
            return;
        }
        let slope = |&control: &Real<'a>| {
            let pddc_ir::Op::Input(input) = self.ir.borrow().op(control.value) else { return None };
            let slope = value.slope(control);
            (!slope.is_zero()).then_some((input as usize - self.symbols.len(), slope.value))
        };
        let slopes = controls.iter().filter_map(slope).collect();
        self.parts.borrow_mut().flows.push(Flow { rows, value: value.value, slopes });
    }

    /// A flow of `gain` times the difference `across`. Gives that difference.
    pub fn proportional(&self, rows: [Node; 2], gain: impl Operand, across: [Node; 2]) -> Real<'a> {
        let control = self.linear(across);
        self.flow(rows, control * gain, &[control]);
        control
    }

    /// `ohms`, kept from 0 with its derivative unchanged. `usual` is about its nominal size.
    pub fn lifted(&self, ohms: Real<'a>, usual: f64) -> Real<'a> {
        if ohms.constant().is_some() {
            return ohms.select(ohms, SHORT_OHMS);
        }
        let least = SHORT_OHMS * if usual == 0.0 { 1.0 } else { usual.abs().min(1.0) };
        ohms + 2.0 * least * ohms.abs().below(least)
    }

    pub fn resistor(&self, nodes: [Node; 2], ohms: Real<'a>, usual: f64) {
        self.proportional(nodes, self.lifted(ohms, usual).recip(), nodes);
    }

    /// The current `branch` flows between the nodes, and their voltage is whatever else enters its
    /// equation. Gives the current.
    pub fn short(&self, nodes: [Node; 2], branch: Node) -> Real<'a> {
        self.proportional([branch, None], 1.0, nodes);
        self.proportional(nodes, 1.0, [branch, None])
    }

    pub fn read(&self, name: String, unit: &'static str, value: Real) {
        self.parts.borrow_mut().readings.push(Reading { name, unit, value: value.value });
    }
}
