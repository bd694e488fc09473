//! From the text of a SPICE netlist to a [`Circuit`].

mod bias;
mod card;
mod deck;
mod device;
mod elaborate;
mod files;
mod flat;
mod formula;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod limits;
mod number;
mod scanner;
mod spice;
#[cfg(test)]
mod tests;
#[cfg(any(test, fuzzing, feature = "cli"))]
mod write;

pub use number::{likely_misreading, parse_number};
#[cfg(feature = "cli")]
pub use write::write;

use std::path::PathBuf;

use crate::circuit::Circuit;
use crate::diagnostic::{Report, Result};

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
    /// The inputs with which ngspice's response is taken. With none, the netlist's are.
    pub driven: Vec<String>,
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

pub fn read(source: &Source, options: &ReadOptions, report: &mut Report) -> Result<Circuit> {
    let mut simulator = |_deck: &str| match &options.bias {
        #[cfg(feature = "cli")]
        Bias::Ngspice(program) => bias::ngspice::run(program.as_deref(), _deck),
        _ => Err(crate::diagnostic::Diagnostic::error("only the `pddc` command runs ngspice")
            .help("save the small-signal circuit with `pddc linearize`, and use that file")),
    };
    read_with(source, options, &mut simulator, report)
}

fn read_with(
    source: &Source,
    options: &ReadOptions,
    simulator: bias::Simulator,
    report: &mut Report,
) -> Result<Circuit> {
    let deck = deck::load(source, &options.include_dirs, report)?;
    let flat = elaborate::flatten(&deck, options, report)?;
    bias::linearize(flat, options, simulator, report)
}
