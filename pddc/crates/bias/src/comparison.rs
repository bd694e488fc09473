//! Compares responses: a linearised problem's with ngspice's own of the nonlinear circuit, and others.

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_base::extended::ExtendedComplex;
use pddc_base::units::hertz;
use pddc_circuit::Circuit;
use pddc_circuit::problem::{self, Expected, Problem, Request};
use pddc_circuit::system::{Deviation, Reference, Values, runaway_warning};

const TOLERANCE: f64 = 1e-3;
/// ngspice works in `f64`, so this far below its peak a response is rounding.
const FLOOR: f64 = 1e-8;

/// Poses the problem, and warns of each output that is not what ngspice found, and of a bias that
/// cannot last.
pub fn pose(circuit: Circuit, request: &Request, report: &mut Report) -> Result<Problem> {
    let problem = problem::pose(circuit, request, report)?;
    mismatches(&problem).into_iter().for_each(|warning| report.remark(warning));
    report.remarks.extend(runaway_warning(&problem));
    Ok(problem)
}

/// For each output that ngspice has, the relative difference at each frequency.
fn differences(problem: &Problem, ngspice: &Expected) -> Vec<(usize, Vec<f64>)> {
    let nominal: Vec<_> =
        problem.symbols.iter().map(|symbol| symbol.nominal.unwrap_or(f64::NAN)).collect();
    let reference = Reference::new(problem, Values::new(problem, &nominal));
    let mut rhs = vec![ExtendedComplex::ZERO; reference.system.rows];
    for &(row, negated) in
        ngspice.sources.iter().flat_map(|&source| &reference.system.drives[source])
    {
        rhs[row] += if negated { -ExtendedComplex::ONE } else { ExtendedComplex::ONE };
    }
    let solve =
        |&hz: &f64| Some(reference.factor(ExtendedComplex::at_frequency(hz))?.solve(rhs.clone()));
    let solutions: Vec<_> = ngspice.hz.iter().map(solve).collect();
    let compare = |(output, expected): (usize, &Option<Vec<Complex64>>)| {
        let expected = expected.as_ref()?;
        let floor = expected.iter().fold(1e-18, |floor, z| (FLOOR * z.norm()).max(floor));
        let difference = |(solution, expected): (&Option<Vec<_>>, &Complex64)| {
            let probe = &reference.system.probes[output];
            let ours =
                solution.as_ref().map(|solution| Reference::measure(probe, solution).rounded());
            // A singular problem gets an error of its own.
            ours.map_or(0.0, |ours| Deviation::new(ours, *expected).relative(floor))
        };
        Some((output, solutions.iter().zip(expected).map(difference).collect()))
    };
    ngspice.responses.iter().enumerate().filter_map(compare).collect()
}

/// A warning for each output that is not what ngspice found.
pub fn mismatches(problem: &Problem) -> Vec<Diagnostic> {
    let Some(ngspice) = &problem.expected else { return Vec::new() };
    let mut warnings = Vec::new();
    for (output, differences) in differences(problem, ngspice) {
        let misses =
            differences.iter().zip(&ngspice.hz).filter(|(difference, _)| **difference > TOLERANCE);
        let (Some((_, &first)), Some((worst, &hz))) =
            (misses.clone().next(), misses.max_by(|a, b| a.0.total_cmp(b.0)))
        else {
            continue;
        };
        let (name, first, hz) = (&problem.outputs[output].name, hertz(first), hertz(hz));
        let message = format!(
            "in `{name}` the small-signal model differs from ngspice's `.ac` by more than {TOLERANCE:e} from {first}, and by {worst:.1e} at {hz}"
        );
        let help =
            "a device may have more inner nodes than its model here, or sit on a corner of its law";
        warnings.push(Diagnostic::warning(message).help(help));
    }
    warnings
}

/// By frequency, then by input and output.
pub fn responses(problem: &Problem, inputs: &[f64], hz: &[f64]) -> Vec<Complex64> {
    let reference = Reference::new(problem, Values::new(problem, inputs));
    let row = |&hz: &f64| match reference.transfer(ExtendedComplex::at_frequency(hz)) {
        Some(solved) => solved.into_iter().map(ExtendedComplex::rounded).collect(),
        None => vec![f64::NAN.into(); problem.inputs.len() * problem.outputs.len()],
    };
    hz.iter().flat_map(row).collect()
}
