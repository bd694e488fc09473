//! A circuit's DC equations, as sums of flows that depend on differences of unknowns.

use std::sync::Arc;

use pddc_base::diagnostic::Diagnostic;
use pddc_circuit::{Circuit, ElementId, GROUND, NodeId};
use pddc_ir::{Evaluation, Program, Value};

use crate::small_signal::SmallSignal;
use crate::tables::Filled;

/// An unknown, and the equation that goes with it. Ground has neither.
pub type Node = Option<usize>;

pub fn node(node: NodeId) -> Node {
    (node != GROUND).then(|| node.index() - 1)
}

/// Each unknown's equation says that the flows which leave it add up to 0.
#[derive(Clone, Debug)]
pub struct Equations {
    /// Every [`Value`] here is of this program. [`Self::input`] says what its inputs are.
    pub program: Program,
    pub symbols: usize,
    /// The voltages of the circuit's nodes come first, in their order.
    pub unknowns: Vec<Unknown>,
    pub controls: Vec<Control>,
    pub flows: Vec<Flow>,
    /// In the order of the netlist's devices.
    pub devices: Vec<SmallSignal<Value>>,
    /// What the operating point shows, but for the devices' small-signal values.
    pub readings: Vec<Reading>,
    pub slack: Vec<Slack>,
    pub tabled: Vec<Tabled>,
    pub filled: Arc<Filled>,
}

/// One device's place in a table.
#[derive(Clone, Debug)]
pub struct Tabled {
    pub table: usize,
    pub coordinates: Vec<Value>,
}

pub enum Input {
    Symbol(usize),
    Control(usize),
    /// The index of a [`Tabled`], and a place in what [`Table::read`](crate::tables::Table::read) gives for it.
    Tabled(usize, usize),
}

/// The first input that a table gives, and the room that each [`Tabled`] has.
pub const FIRST_TABLED: usize = 1 << 24;
pub const TABLED_STRIDE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unknown {
    /// That of a node, or of a device's inner node behind it.
    Voltage(NodeId),
    Current,
}

/// The first unknown less the second.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub across: [Node; 2],
    pub limit: Limit,
    /// Where a search with no better guess starts it.
    pub start: Value,
}

/// How far one step of Newton's method may move a control. No [`Value`] here depends on one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    /// No flow's slope depends on it, so it has no bearing on convergence either.
    Linear,
    None,
    /// Past a knee, by a few thermal voltages. The reverse one is that of the negated control.
    Junction {
        forward: Knee,
        reverse: Option<Knee>,
    },
    /// By `reach` volts more than its distance from `centre`.
    Gradual {
        centre: Value,
        reach: Value,
    },
    /// By `reach` volts, and not past the ends of a table.
    Within {
        low: Value,
        high: Value,
        reach: Value,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Knee {
    pub volts: Value,
    pub thermal: Value,
}

/// It leaves the first equation and enters the second.
#[derive(Clone, Debug)]
pub struct Flow {
    pub rows: [Node; 2],
    pub value: Value,
    /// By the index of each control that it depends on. With none, it is a source.
    pub slopes: Vec<(usize, Value)>,
}

#[derive(Clone, Debug)]
pub struct Reading {
    /// Such as `v(out)`, `i(VDD)` or `M1.id`.
    pub name: String,
    pub unit: &'static str,
    pub value: Value,
}

/// A voltage that must be 0 for a solution to be the circuit's own. Where the circuit leaves an
/// unknown open, the equations close it, and this shows that nothing pushes against that.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    pub volts: Value,
    pub cause: Openness,
}

#[derive(Clone, Copy, Debug)]
pub enum Openness {
    /// A node with no path to ground at DC, which is tied there.
    Floating(NodeId),
    /// An inductor or a resistor of 0 Ω that closes a loop of shorts, and is left open.
    Loop(ElementId),
}

/// The most that a [`Slack`] may be, in volts.
pub const MOST_SLACK: f64 = 1e-9;

impl Openness {
    /// For when something does push against it.
    pub fn error(self, circuit: &Circuit) -> Diagnostic {
        match self {
            Self::Floating(node) => Diagnostic::error(format!(
                "there is no operating point: a direct current flows into node `{}`, and has no way out",
                circuit.nodes[node].name
            ))
            .help("give the node a path to ground at DC, such as a large resistor"),
            Self::Loop(element) => {
                let element = &circuit.elements[element];
                Diagnostic::error(format!("there is no operating point: `{}` shorts a voltage at DC", element.name))
                    .at(element.span, "")
                    .help("put a resistance in the loop")
            }
        }
    }
}

impl Limit {
    pub fn linear_if(is_linear: bool) -> Self {
        if is_linear { Self::Linear } else { Self::None }
    }
}

impl Control {
    pub fn at(&self, unknowns: &[f64]) -> f64 {
        let [plus, minus] = self.across.map(|node| node.map_or(0.0, |index| unknowns[index]));
        plus - minus
    }
}

impl Equations {
    /// Every value of the program, at a solution or any other `unknowns`.
    pub fn evaluate(&self, symbols: &[f64], unknowns: &[f64]) -> Evaluation {
        self.evaluate_at(
            symbols,
            &self.controls.iter().map(|control| control.at(unknowns)).collect::<Vec<_>>(),
        )
    }

    pub fn evaluate_at(&self, symbols: &[f64], controls: &[f64]) -> Evaluation {
        let mut read = vec![None; self.tabled.len()];
        self.program.evaluate_with(|index, done| match self.input(index) {
            Input::Symbol(at) => symbols[at],
            Input::Control(at) => controls[at],
            Input::Tabled(device, at) => {
                let Tabled { table, coordinates } = &self.tabled[device];
                let coordinates =
                    || coordinates.iter().map(|&value| done.of(value)).collect::<Vec<_>>();
                read[device].get_or_insert_with(|| self.filled.tables[*table].read(&coordinates()))
                    [at]
            }
        })
    }

    pub fn input(&self, index: usize) -> Input {
        match (index.checked_sub(FIRST_TABLED), index.checked_sub(self.symbols)) {
            (Some(at), _) => Input::Tabled(at / TABLED_STRIDE, at % TABLED_STRIDE),
            (_, Some(at)) => Input::Control(at),
            _ => Input::Symbol(index),
        }
    }

    /// The size below which a control's changes count as absolute, and not as relative.
    pub fn scale(&self, control: &Control) -> f64 {
        match (control.limit, control.across) {
            (Limit::None, [Some(index), _]) if self.unknowns[index] == Unknown::Current => 1e-6,
            (Limit::None, _) => 1e-2,
            _ => 1.0,
        }
    }
}

/// The entries of a pair that are not ground, each with whether it is the second.
pub fn signed(pair: [Node; 2]) -> impl Iterator<Item = (usize, bool)> + Clone {
    pair.into_iter().zip([false, true]).filter_map(|(node, negated)| Some((node?, negated)))
}
