//! Sparse square matrices: where their entries are, an order that keeps the fill low, and Gaussian
//! elimination over any kind of number.

mod elimination;
mod structure;

pub use elimination::{Elimination, Pivots, Scalar};
pub use structure::{Order, Structure, inverse};
