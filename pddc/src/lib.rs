//! Compiles SPICE netlists to transfer-function kernels.
#![forbid(unsafe_code)]

mod circuit;
mod diagnostic;
mod diagram;
mod extended;
mod index;
mod netlist;
mod problem;
mod random;
mod system;
#[cfg(test)]
mod testing;
