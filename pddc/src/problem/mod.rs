//! What is asked of a circuit: its inputs, its outputs and the values that stay variable.

use num_complex::Complex64;

use crate::circuit::{Circuit, ElementId, Pair, QuantityId};
use crate::diagnostic::{Diagnostic, Report, Result};

/// The user's choices, as typed. An empty list or `None` takes the default.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Names and globs. An empty list leaves nothing variable.
    pub symbols: Option<Vec<String>>,
}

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

pub fn pose(_circuit: Circuit, _request: &Request, _report: &mut Report) -> Result<Problem> {
    Err(Diagnostic::error("no problem"))
}

/// The error for a problem whose equations have no unique solution, with the best cause found.
pub fn singular(_problem: &Problem) -> Diagnostic {
    Diagnostic::error("the circuit is singular")
}
