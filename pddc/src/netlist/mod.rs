//! From the text of a SPICE netlist to a [`Circuit`].

use std::path::PathBuf;

use crate::circuit::Circuit;
use crate::diagnostic::{Diagnostic, Report, Result};

#[derive(Clone, Debug)]
pub enum Source {
    File(PathBuf),
    /// Text with no title line. Its includes are looked for in `directory`.
    Inline {
        text: String,
        directory: PathBuf,
    },
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub include_dirs: Vec<PathBuf>,
    /// Adds LTspice's implicit 1 mΩ to inductors.
    pub ltspice_rser: bool,
    /// Nominal values that replace the netlist's, by quantity name. They move the bias point too.
    pub set: Vec<(String, f64)>,
    pub bias: Bias,
}

/// Where the operating point of nonlinear devices comes from.
#[derive(Clone, Debug, Default)]
pub enum Bias {
    /// No program may be started, so a nonlinear netlist is an error.
    #[default]
    Refuse,
    /// Small-signal values become symbols with no nominal value.
    Symbolic,
    /// From ngspice, at this path or else on PATH.
    Ngspice(Option<PathBuf>),
}

pub fn read(_source: &Source, _options: &ReadOptions, _report: &mut Report) -> Result<Circuit> {
    Err(Diagnostic::error("no reader"))
}

/// A SPICE number such as `1k3` or `10uF`.
pub fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok()
}
