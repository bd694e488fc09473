//! Compares a linearised problem with ngspice's own response of the nonlinear circuit.

use num_complex::Complex64;

use super::{Probe, Problem};
use crate::circuit::{GROUND, Simulation};
use crate::diagnostic::{Diagnostic, Report};
use crate::extended::ExtendedComplex;
use crate::system::{Reference, Values};
use crate::units::hertz;

const TOLERANCE: f64 = 1e-3;
/// ngspice works in `f64`, so this far below its peak a response is rounding.
const FLOOR: f64 = 1e-8;

/// ngspice's results in the terms of a problem, which still hold once that is pruned.
pub struct Expected {
    hz: Vec<f64>,
    /// Indices into [`Problem::sources`].
    sources: Vec<usize>,
    /// By output and then by frequency.
    responses: Vec<Option<Vec<Complex64>>>,
}

impl Expected {
    pub fn new(problem: &Problem, simulation: Simulation) -> Option<Self> {
        let Simulation { hz, drive, voltages, currents } = simulation;
        let sources = drive.iter().map(|id| problem.sources.iter().position(|source| source == id));
        let voltage = |node| match node {
            GROUND => Some(vec![Complex64::ZERO; hz.len()]),
            _ => voltages.get(node.index())?.clone(),
        };
        let response = |probe| match probe {
            Probe::Voltage([plus, minus]) => {
                Some(voltage(plus)?.iter().zip(voltage(minus)?).map(|(a, b)| a - b).collect())
            }
            Probe::Current(source) => currents.get(source.index())?.clone(),
        };
        let responses = problem.outputs.iter().map(|output| response(output.probe)).collect();
        Some(Self { sources: sources.collect::<Option<_>>()?, responses, hz })
    }

    /// For each output that ngspice has: the largest relative difference, and its frequency.
    pub fn differences(&self, problem: &Problem) -> Vec<(usize, f64, f64)> {
        let nominal: Vec<_> =
            problem.symbols.iter().map(|symbol| symbol.nominal.unwrap_or(f64::NAN)).collect();
        let reference = Reference::new(problem, Values::new(problem, &nominal));
        let mut rhs = vec![ExtendedComplex::ZERO; reference.system.rows];
        for &(row, negated) in
            self.sources.iter().flat_map(|&source| &reference.system.drives[source])
        {
            rhs[row] += if negated { -ExtendedComplex::ONE } else { ExtendedComplex::ONE };
        }
        let solve = |&hz: &f64| {
            Some(reference.factor(ExtendedComplex::at_frequency(hz))?.solve(rhs.clone()))
        };
        let solutions: Vec<_> = self.hz.iter().map(solve).collect();
        let worst = |(output, expected): (usize, &Option<Vec<Complex64>>)| {
            let expected = expected.as_ref()?;
            let floor = expected.iter().fold(1e-18, |floor, z| (FLOOR * z.norm()).max(floor));
            let points = solutions.iter().zip(expected).zip(&self.hz).filter_map(
                |((solution, expected), &hz)| {
                    let ours =
                        Reference::measure(&reference.system.probes[output], solution.as_ref()?)
                            .rounded();
                    Some((output, (ours - expected).norm() / expected.norm().max(floor), hz))
                },
            );
            points.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        self.responses.iter().enumerate().filter_map(worst).collect()
    }

    pub fn check(&self, problem: &Problem, report: &mut Report) {
        for (output, difference, hz) in self.differences(problem) {
            if difference > TOLERANCE {
                let (name, hz) = (&problem.outputs[output].name, hertz(hz));
                let message = format!(
                    "the small-signal model differs from ngspice's `.ac` by {difference:.1e} in `{name}` at {hz}"
                );
                report.remark(Diagnostic::warning(message).help(
                    "a device may have more inner nodes than its model here, or sit on a corner of its law",
                ));
            }
        }
    }
}
