//! Work on whole polynomials, which loops of the runtime do. It starts from a program's outputs.

use super::Program;

/// The coefficients that vary, as a matrix times a vector.
pub struct Combination {
    /// Its outputs are the products of variables.
    pub weights: Program,
    /// By coefficient, and then by weight.
    pub numbers: Vec<Vec<f64>>,
}

/// Polynomials as sums of shifted multiples of earlier ones.
pub struct Convolution {
    /// Its outputs are node 0: the weights, and the small polynomials between zeros.
    pub leaves: Program,
    /// Each comes after those that it reads.
    pub nodes: Vec<Node>,
    /// The denominator and the numerators: where each power's coefficient is, unless it is zero.
    pub roots: Vec<Vec<Option<Place>>>,
}

/// A polynomial without its low zeros.
#[derive(Default)]
pub struct Node {
    pub length: usize,
    pub terms: Vec<Shifted>,
    /// Nodes of one level do not read each other.
    pub level: usize,
}

/// `weight` times `length` reals from `source` on, added to a node from its real `shift` on.
#[derive(Clone, Copy)]
pub struct Shifted {
    pub weight: Place,
    /// Both are 1 where lanes run along the polynomials. With designs in them, the weight is a
    /// polynomial of so many `taps`, and has a factor.
    pub taps: usize,
    pub factor: f64,
    pub source: Place,
    pub length: usize,
    pub shift: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub node: usize,
    pub offset: usize,
}
