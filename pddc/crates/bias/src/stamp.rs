//! What a law sees of the equations: its own pins, controls and flows.

use std::ops::Deref;

use pddc_circuit::NodeId;
use pddc_circuit::netlist::device::Device;

use crate::assembler::Assembler;
use crate::equations::{Limit, Node, Unknown, node};
use crate::real::{Operand, Real};

pub struct Stamp<'a> {
    assembler: &'a Assembler<'a>,
    pins: &'a [NodeId],
    controls: Vec<Real<'a>>,
    /// Turns every later control and flow round, so that a law is written for one polarity.
    pub is_p_type: bool,
}

impl<'a> Deref for Stamp<'a> {
    type Target = Assembler<'a>;

    fn deref(&self) -> &Self::Target {
        self.assembler
    }
}

impl<'a> Stamp<'a> {
    pub fn new(assembler: &'a Assembler<'a>, device: &Device) -> Self {
        let pins = &assembler.flat.circuit.instances[device.instance].pins;
        Self { assembler, pins, controls: Vec::new(), is_p_type: false }
    }

    pub fn pin(&self, pin: usize) -> Node {
        node(self.pins[pin])
    }

    pub fn inner_node(&self, pin: usize) -> Node {
        self.unknown(Unknown::Voltage(self.pins[pin]))
    }

    /// The node behind a pin's series resistance.
    pub fn behind(&self, pin: usize, ohms: Real<'a>) -> Node {
        if ohms.is_zero() {
            return self.pin(pin);
        }
        let inner = self.inner_node(pin);
        self.resistor([self.pin(pin), inner], ohms, 1.0);
        inner
    }

    fn turned(&self, [first, second]: [Node; 2]) -> [Node; 2] {
        if self.is_p_type { [second, first] } else { [first, second] }
    }

    /// Every call gives an input of its own, so that slopes by it are partial ones.
    pub fn control(&mut self, across: [Node; 2], limit: Limit, start: impl Operand) -> Real<'a> {
        let control = self.assembler.control(self.turned(across), limit, self.real(start));
        self.controls.push(control);
        control
    }

    pub fn flow(&self, rows: [Node; 2], value: Real<'a>) {
        self.assembler.flow(self.turned(rows), value, &self.controls);
    }

    /// Sets the voltage across two nodes, and gives the current that this takes.
    pub fn hold(&self, nodes: [Node; 2], volts: Real<'a>) -> Real<'a> {
        let branch = self.unknown(Unknown::Current);
        self.assembler.flow([None, branch], volts, &self.controls);
        self.short(nodes, branch)
    }
}
