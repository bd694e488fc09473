//! Compiles SPICE netlists to transfer-function kernels.
#![forbid(unsafe_code)]

mod circuit;
mod diagnostic;
mod diagram;
mod index;
mod netlist;
mod problem;
mod random;
#[cfg(test)]
mod testing;
