//! A problem's modified nodal equations, and their solution in extended precision.
//!
//! Nothing here goes through the diagram, so each can check the other.

mod deviation;
mod lu;
mod noise;
mod reference;
mod stability;

pub use deviation::Deviation;
pub use lu::{Lu, minimum_degree};
pub use noise::NoiseSource;
pub use reference::{Reference, Values, coupling_factor};
pub use stability::{runaway_warning, runs_away};

use crate::posed::{Output, Probe, Problem};
use crate::{ElementId, GROUND, Kind, NodeId, Pair, Term, Weight};

/// The equations A·x = drive, and the responses probe·x.
///
/// The first rows are the nodes' current laws, and the first columns their voltages. Constraints
/// and branch currents follow. Without pathological pairs a branch has the same row and column.
#[derive(Clone, Debug)]
pub struct System {
    pub rows: usize,
    pub columns: usize,
    /// The number of columns that are node voltages.
    pub voltages: usize,
    pub stamps: Vec<Stamp>,
    /// By element: the row and column of its branch current, if it has one.
    branches: Vec<Option<u32>>,
    /// The right-hand side of each of [`Problem::sources`].
    pub drives: Vec<Incidence>,
    /// The unknowns that make up each of [`Problem::outputs`].
    pub probes: Vec<Incidence>,
}

/// Rows or columns, each with whether it is negated.
pub type Incidence = Vec<(usize, bool)>;

/// One term of one entry of A.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub row: usize,
    pub column: usize,
    pub term: Term,
}

/// As an [`Incidence`], for one element.
type Lines = [Option<(usize, bool)>; 2];

/// The rows or columns of the voltage from the first node to the second.
pub fn across(nodes: Pair) -> Incidence {
    listed(between(nodes))
}

fn listed(lines: Lines) -> Incidence {
    lines.into_iter().flatten().collect()
}

fn between([plus, minus]: Pair) -> Lines {
    if plus == minus { [None; 2] } else { [of_node(plus, false), of_node(minus, true)] }
}

fn mirrored(nodes: Pair) -> Lines {
    nodes.map(|node| of_node(node, false))
}

fn of_node(node: NodeId, negated: bool) -> Option<(usize, bool)> {
    (node != GROUND).then(|| (node.index() - 1, negated))
}

impl System {
    /// A resistor for which `is_impedance` holds gets a branch current, so that it can be 0.
    pub fn new(problem: &Problem, is_impedance: impl Fn(ElementId) -> bool) -> Self {
        let elements = &problem.circuit.elements;
        let voltages = problem.circuit.nodes.len() - 1;
        let mut size = voltages;
        let branches = (elements.iter().enumerate())
            .map(|(index, element)| match element.kind {
                Kind::Resistor { .. } if !is_impedance(ElementId::new(index)) => None,
                Kind::Resistor { .. }
                | Kind::Inductor { .. }
                | Kind::Vcvs { .. }
                | Kind::Ccvs { .. }
                | Kind::VoltageSource { .. } => Some(take(&mut size) as u32),
                _ => None,
            })
            .collect();
        let (stamps, (drives, probes)) =
            (Vec::with_capacity(4 * elements.len()), Default::default());
        let mut system =
            Self { rows: size, columns: size, voltages, stamps, branches, drives, probes };
        let drive = |&source: &ElementId| match elements[source].kind {
            Kind::CurrentSource { nodes: [plus, minus], .. } => across([minus, plus]),
            _ => listed(system.branch(source)),
        };
        system.drives = problem.sources.iter().map(drive).collect();
        let probe = |output: &Output| match output.probe {
            Probe::Voltage(nodes) => across(nodes),
            Probe::Current(source) => listed(system.branch(source)),
        };
        system.probes = problem.outputs.iter().map(probe).collect();
        for (index, element) in elements.iter().enumerate() {
            system.add_element(ElementId::new(index), element.kind);
        }
        system
    }

    fn branch(&self, id: ElementId) -> Lines {
        [self.branches[id.index()].map(|line| (line as usize, false)), None]
    }

    fn add_element(&mut self, id: ElementId, kind: Kind) {
        let own = self.branch(id);
        let term = |weight, negated| Term { weight, negated };
        let (unit, plus, minus) = (
            term(Weight::One, false),
            term(Weight::Direct(id), false),
            term(Weight::Direct(id), true),
        );
        if let Kind::Resistor { nodes, .. }
        | Kind::Inductor { nodes, .. }
        | Kind::Vcvs { nodes, .. }
        | Kind::Ccvs { nodes, .. }
        | Kind::VoltageSource { nodes, .. } = kind
        {
            self.stamp(between(nodes), own, unit);
            self.stamp(own, between(nodes), unit);
        }
        match kind {
            Kind::Resistor { nodes, .. } if own[0].is_none() => {
                self.stamp(between(nodes), between(nodes), term(Weight::Conductance(id), false));
            }
            Kind::Resistor { .. } | Kind::Inductor { .. } => self.stamp(own, own, minus),
            Kind::Capacitor { nodes, .. } => self.stamp(between(nodes), between(nodes), plus),
            Kind::Coupling { inductors: [first, second], .. } => {
                self.stamp(self.branch(first), self.branch(second), minus);
                self.stamp(self.branch(second), self.branch(first), minus);
            }
            Kind::Vccs { nodes, control, .. } => self.stamp(between(nodes), between(control), plus),
            Kind::Vcvs { control, .. } => self.stamp(own, between(control), minus),
            Kind::Cccs { nodes, sensor, .. } => {
                self.stamp(between(nodes), self.branch(sensor), plus)
            }
            Kind::Ccvs { sensor, .. } => self.stamp(own, self.branch(sensor), minus),
            Kind::VoltageSource { .. } | Kind::CurrentSource { .. } => {}
            Kind::Nullator { nodes } => self.constrain(between(nodes), unit),
            Kind::VoltageMirror { nodes } => self.constrain(mirrored(nodes), unit),
            Kind::Norator { nodes } => self.release(between(nodes), unit),
            Kind::CurrentMirror { nodes } => self.release(mirrored(nodes), unit),
        }
    }

    fn constrain(&mut self, columns: Lines, unit: Term) {
        let row = [Some((take(&mut self.rows), false)), None];
        self.stamp(row, columns, unit);
    }

    fn release(&mut self, rows: Lines, unit: Term) {
        let column = [Some((take(&mut self.columns), false)), None];
        self.stamp(rows, column, unit);
    }

    fn stamp(&mut self, rows: Lines, columns: Lines, term: Term) {
        for (row, row_negated) in rows.into_iter().flatten() {
            for (column, column_negated) in columns.into_iter().flatten() {
                let negated = term.negated ^ row_negated ^ column_negated;
                self.stamps.push(Stamp { row, column, term: Term { negated, ..term } });
            }
        }
    }
}

fn take(counter: &mut usize) -> usize {
    *counter += 1;
    *counter - 1
}
