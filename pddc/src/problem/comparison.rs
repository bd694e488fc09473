//! Compares a linearised problem with ngspice's own response of the nonlinear circuit.

use num_complex::Complex64;

use super::{Probe, Problem};
use crate::circuit::{GROUND, Simulation};
use crate::diagnostic::Diagnostic;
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

    /// For each output that ngspice has, the relative difference at each frequency.
    fn differences(&self, problem: &Problem) -> Vec<(usize, Vec<f64>)> {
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
        let compare = |(output, expected): (usize, &Option<Vec<Complex64>>)| {
            let expected = expected.as_ref()?;
            let floor = expected.iter().fold(1e-18, |floor, z| (FLOOR * z.norm()).max(floor));
            let difference = |(solution, expected): (&Option<Vec<_>>, &Complex64)| {
                let probe = &reference.system.probes[output];
                let ours =
                    solution.as_ref().map(|solution| Reference::measure(probe, solution).rounded());
                // A singular problem gets an error of its own.
                ours.map_or(0.0, |ours| (ours - expected).norm() / expected.norm().max(floor))
            };
            Some((output, solutions.iter().zip(expected).map(difference).collect()))
        };
        self.responses.iter().enumerate().filter_map(compare).collect()
    }

    pub fn check(&self, problem: &Problem) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for (output, differences) in self.differences(problem) {
            let misses =
                differences.iter().zip(&self.hz).filter(|(difference, _)| **difference > TOLERANCE);
            let (Some((_, &first)), Some((worst, &hz))) =
                (misses.clone().next(), misses.max_by(|a, b| a.0.total_cmp(b.0)))
            else {
                continue;
            };
            let (name, first, hz) = (&problem.outputs[output].name, hertz(first), hertz(hz));
            let message = format!(
                "in `{name}` the small-signal model differs from ngspice's `.ac` by more than {TOLERANCE:e} from {first}, and by {worst:.1e} at {hz}"
            );
            let help = "a device may have more inner nodes than its model here, or sit on a corner of its law";
            warnings.push(Diagnostic::warning(message).help(help));
        }
        warnings
    }
}
