//! The three ways to compute a transfer function, each written as a program.

pub mod coefficients;
mod collapse;
mod convolution;
pub mod diagram;
mod draft;
mod fold;
mod noise;
mod pivots;
mod polynomials;
mod scaling;
pub mod sequence;

pub use draft::{Draft, Lowering};

use crate::ir::Float;
use crate::problem::Problem;
use crate::system::Values;

/// How a kernel computes its transfer function. [`crate::Compiler::form`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Evaluates the decision diagram at one frequency. No terms cancel and nothing is pivoted.
    Diagram,
    /// Expands numerator and denominator in powers of s once for each parameter set.
    Coefficients,
    /// Eliminates the circuit's equations down to its ports, with pivots fixed at compile time.
    Sequence,
}

impl Form {
    pub(crate) const ALL: [Self; 3] = [Self::Diagram, Self::Coefficients, Self::Sequence];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Diagram => "diagram",
            Self::Coefficients => "coefficients",
            Self::Sequence => "sequence",
        }
    }
}

/// What a program computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The transfer functions, by input and then by output.
    Transfer,
    /// The first output's noise power density: the total, and then by source. Only a sequence can.
    Noise,
}

/// What every form is told about the work ahead of its kernel.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub problem: &'a Problem,
    pub target: Target,
    pub float: Float,
    pub tolerance: f64,
    pub band: [f64; 2],
    /// Element values to expect, the nominal ones first.
    pub samples: &'a [Values],
    pub effort: f64,
}

impl Setting<'_> {
    /// How much a sum may shrink by cancellation before a kernel stops vouching for it.
    pub fn cancellation_limit(&self) -> f64 {
        (self.tolerance / (16.0 * self.float.roundoff())).max(16.0)
    }
}
