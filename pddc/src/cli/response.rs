//! A circuit's transfer functions at its nominal values, for the commands that print them.

use num_complex::Complex64;

use super::common;
use super::console::Console;
use crate::diagnostic::{Diagnostic, Result};
use crate::extended::ExtendedComplex;
use crate::interpreter::Interpreter;
use crate::ir::Float;
use crate::plan::{self, Kernel, Tuning};
use crate::problem::{self, Problem};
use crate::system::{Reference, Values};
use crate::units::hertz;

/// A kernel that is run once does not repay a long search.
pub const BRIEF_EFFORT: f64 = 0.05;
const POINTS_PER_DECADE: f64 = 20.0;

/// The `.ac` line's frequencies, unless a band was asked for or there is no such line.
pub fn default_frequencies(problem: &Problem, asked: Option<[f64; 2]>) -> Vec<f64> {
    if let (Some(grid), None) = (&problem.circuit.grid, asked) {
        return grid.frequencies();
    }
    let [start, stop] = plan::band(problem, asked);
    let steps = (POINTS_PER_DECADE * (stop / start).log10() - 1e-9).ceil().max(0.0) as usize;
    let at =
        |step: usize| start * pdd_runtime::rt::math::pow(stop / start, step as f64 / steps as f64);
    (0..steps).map(at).chain([stop]).collect()
}

/// By frequency, then by input and output. Accuracy is checked over the span of `hz` unless the
/// tuning has a band.
pub fn response(
    problem: &Problem,
    tuning: &Tuning,
    hz: &[f64],
    console: &mut Console,
) -> Result<Vec<Complex64>> {
    let symbols = common::nominal_values(problem)?;
    let positive: Vec<_> = hz.iter().copied().filter(|&hz| hz != 0.0).collect();
    let band = tuning.band.or((!positive.is_empty()).then(|| plan::span(&positive)));
    let pairs = problem.inputs.len() * problem.outputs.len();
    // Nothing but a kernel will do for a user who chose how it computes.
    let is_free = tuning.form.is_none() && tuning.float == Float::F64;
    let mut results =
        match plan::plan(problem, &Tuning { band, ..tuning.clone() }, &console.progress()) {
            Ok(plan) => {
                Interpreter::new(&Kernel::of(&plan), symbols.len(), plan.float)?.sweep(&symbols, hz)
            }
            Err(error) if is_free && error.message != problem::singular(problem).message => {
                let note = Diagnostic::note(
                    "no kernel passes, so each point is solved in extended precision",
                );
                console.remark(note.help(error.message));
                vec![f64::NAN.into(); hz.len() * pairs]
            }
            Err(error) => return Err(error),
        };

    let reference =
        std::cell::LazyCell::new(|| Reference::new(problem, Values::new(problem, &symbols)));
    let mut failed = Vec::new();
    for (&hz, row) in hz.iter().zip(results.chunks_mut(pairs)) {
        if row.iter().all(|result| result.is_finite()) {
            continue;
        }
        match is_free.then(|| reference.transfer(ExtendedComplex::at_frequency(hz))).flatten() {
            Some(solved) => {
                row.iter_mut().zip(solved).for_each(|(result, solved)| *result = solved.rounded())
            }
            None => failed.push(hz),
        }
    }
    if let Some(&first) = failed.first() {
        let more = if failed.len() > 1 {
            format!(" and {} more frequencies", failed.len() - 1)
        } else {
            String::new()
        };
        let warning =
            Diagnostic::warning(format!("the response is not finite at {}{more}", hertz(first)));
        console.remark(warning.help("the circuit has a pole there, or no unique solution"));
    }
    Ok(results)
}
