//! The loops of the runtime that expand a diagram in powers of s.

use std::rc::Rc;

use pddc_ir::schedule::{Arena, Blocks};

/// The lanes of the first two run along the polynomials.
pub enum PolynomialLoop {
    Convolution(Arena),
    /// By result, the factor of each leaf.
    Combination(Vec<Vec<f64>>),
    Products(Rc<Blocks>),
}
