//! Compiles SPICE netlists to transfer-function kernels.
//!
//! This library is for build scripts. The `pddc` command and the `circuit!` macro of the
//! `pdd-macros` crate are the other two ways in. Depend on it with `default-features = false`, which
//! leaves the command line out.
//!
//! ```
//! let netlist = "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u";
//! let compiled = pddc::Compiler::inline(netlist).output("v(out)").compile()?;
//! assert!(compiled.source.contains("pub fn sweep"));
//! # Ok::<(), pddc::Error>(())
//! ```
#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Much of the crate serves only the command line, and a build with it finds what is really dead.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod analysis;
mod circuit;
#[cfg(feature = "cli")]
mod cli;
mod compiler;
mod diagnostic;
mod diagram;
mod emit;
#[doc(hidden)]
pub mod expansion;
mod extended;
mod filter;
mod form;
#[cfg(feature = "cli")]
mod formula;
mod guard;
mod index;
#[cfg(any(test, feature = "cli"))]
mod interpreter;
mod ir;
mod machine;
#[cfg(feature = "cli")]
mod modular;
mod netlist;
mod options;
#[cfg(feature = "peers")]
#[doc(hidden)]
pub mod peers;
mod pipeline;
mod plan;
#[cfg(feature = "cli")]
mod plot;
mod problem;
mod random;
mod schedule;
mod settings;
mod system;
#[cfg(test)]
mod testing;
mod units;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use compiler::{Compiled, Compiler, Error};
pub use filter::Method;
pub use form::Form;
pub use ir::Float;
#[cfg(fuzzing)]
pub use netlist::fuzzing::exercise as exercise_reader;
