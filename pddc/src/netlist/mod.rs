//! From the text of a SPICE netlist to a [`Circuit`].

mod card;
mod deck;
mod elaborate;
mod files;
mod flat;
mod formula;
mod limits;
mod number;
mod scanner;
#[cfg(test)]
mod tests;

pub use number::parse_number;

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

pub fn read(source: &Source, options: &ReadOptions, report: &mut Report) -> Result<Circuit> {
    let deck = deck::load(source, &options.include_dirs, report)?;
    let flat = elaborate::flatten(&deck, options, report)?;
    if let Some((name, _)) = flat.settings.first() {
        let known = flat.circuit.quantities.iter().map(|quantity| quantity.name.as_str());
        let error = Diagnostic::error(format!(
            "`{name}` cannot be set: no parameter or element has that name"
        ));
        return Err(error.suggest(name, known));
    }
    Ok(flat.circuit)
}
