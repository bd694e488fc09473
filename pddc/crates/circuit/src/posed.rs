//! A problem as plain data: what posing gives, and the equations are made from.

use num_complex::Complex64;

use crate::{Circuit, ElementId, Pair, QuantityId};

/// The name of a loop gain's output.
pub const LOOP_GAIN: &str = "T";

#[derive(Clone, Debug)]
pub struct Problem {
    /// Without the elements that cannot affect an output. Every node but ground is in use.
    pub circuit: Circuit,
    /// The independent sources that some input drives.
    pub sources: Vec<ElementId>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// In the order of the fields of `Params`. Every other quantity in use has a definition.
    pub symbols: Vec<Symbol>,
    pub expected: Option<Expected>,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    /// Indices into [`Problem::sources`] with their amplitudes. A lone source has amplitude 1.
    pub drive: Vec<(usize, Complex64)>,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    pub probe: Probe,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Probe {
    Voltage(Pair),
    /// Through a voltage source, from its plus node to its minus node.
    Current(ElementId),
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub quantity: QuantityId,
    /// A distinct identifier that is no keyword of Rust, C or Python.
    pub field: String,
    pub nominal: Option<f64>,
}

/// ngspice's results in the terms of a problem, which still hold once that is pruned.
#[derive(Clone, Debug)]
pub struct Expected {
    pub hz: Vec<f64>,
    /// Indices into [`Problem::sources`].
    pub sources: Vec<usize>,
    /// By output and then by frequency.
    pub responses: Vec<Option<Vec<Complex64>>>,
}
