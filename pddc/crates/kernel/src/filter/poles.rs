//! Finds the poles of the nominal circuit, and warns of those that spoil a filter.
//!
//! These are all of its natural frequencies, roughly: the eigenvalues of the filter's own step. One that
//! the output does not see still overflows a state, so the poles of the transfer function, which the
//! analysis stage finds to the last digit, would not do.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Report};
use pddc_base::eigenvalues::eigenvalues;
use pddc_base::extended::ExtendedComplex;
use pddc_base::extended::magnitude;
use pddc_base::units::{engineering, hertz};
use pddc_circuit::Kind;
use pddc_circuit::problem::Problem;

use super::check::Checker;
use super::{MOST_DENSE_STATES, Method};
use crate::guard::natural_band;

/// One matrix places the poles within this factor of its k.
const REACH: f64 = 100.0;
/// A pole that is nearer the axis, for its size, may be on it.
const LEAST_GROWTH: f64 = 1e-6;
/// A passive circuit's poles only guide the check, so they are not worth more states than this.
const MOST_PASSIVE_STATES: usize = 40;

/// In rad/s, without those at 0. `None` if they were needed and could not be found.
///
/// A step of backward Euler has the eigenvalue k/(k − s) for each pole s. Poles span more decades
/// than one matrix resolves, so k steps through the band.
pub fn find(problem: &Problem, checker: &Checker) -> Option<Vec<Complex64>> {
    let (states, nominal) = (checker.tables.states, &checker.cases[0]);
    if states > MOST_PASSIVE_STATES && is_passive(problem, checker) {
        return Some(Vec::new());
    }
    if states > MOST_DENSE_STATES {
        return None;
    }
    let [low, high] = span(problem, checker);
    let mut poles = Vec::new();
    // The odd factor keeps k off a pole with a round value.
    let shifts =
        std::iter::successors(Some(1.0371 * TAU * low / REACH), |k| Some(k * REACH * REACH));
    for k in shifts.take_while(|&k| k < TAU * high * REACH * REACH * REACH) {
        let weights = checker.weights(nominal, k);
        let Some(matrix) = checker.tables.matrix::<f64>(&weights, checker.capacity, 1.0, false)
        else {
            continue;
        };
        let columns = matrix.chunks(states + 1).skip(1).map(|column| column[..states].to_vec());
        let found = eigenvalues(columns.collect())?.into_iter().map(|value| k - k / value);
        let near = found.filter(|&pole| (k / REACH..k * REACH).contains(&magnitude(pole)));
        poles.extend(near.filter(|&pole| is_pole(checker, pole)));
    }
    Some(poles)
}

/// Rounding splits a repeated eigenvalue into a ring, so a pole that grows must also show as a dip
/// in the exact determinant.
fn is_pole(checker: &Checker, s: Complex64) -> bool {
    if !grows(s) {
        return true;
    }
    let level = |s: Complex64| {
        checker.cases[0].design.reference.factor(s.into()).map(|lu| lu.log_determinant())
    };
    let Some(centre) = level(s) else { return true };
    let around = [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I];
    around.iter().all(|way| level(s + way * s.re / 2.0).is_none_or(|level| level > centre + 0.5))
}

fn grows(pole: Complex64) -> bool {
    pole.re > LEAST_GROWTH * magnitude(pole)
}

fn span(problem: &Problem, checker: &Checker) -> [f64; 2] {
    let [low, high] = natural_band(problem, &checker.cases[0].design.reference.values);
    [low.min(checker.band[0]), high.max(checker.band[1])]
}

fn is_passive(problem: &Problem, checker: &Checker) -> bool {
    let sizes = &checker.cases[0].design.reference.values.sizes;
    problem.circuit.elements.iter().zip(sizes).all(|(element, size)| match element.kind {
        Kind::Resistor { .. } | Kind::Capacitor { .. } | Kind::Inductor { .. } => size.high >= 0.0,
        Kind::VoltageSource { .. } | Kind::CurrentSource { .. } => true,
        _ => false,
    })
}

pub fn warn(
    problem: &Problem,
    checker: &Checker,
    poles: Option<&[Complex64]>,
    report: &mut Report,
) {
    if problem.symbols.iter().any(|symbol| symbol.nominal.is_none()) {
        return report.remark(Diagnostic::note(
            "some values are missing, so the filter's stability is not checked",
        ));
    }
    let Some(poles) = poles else {
        return report.remark(Diagnostic::warning(
            "the circuit's poles were not found, so the filter may be unstable",
        ));
    };
    let growing = poles.iter().filter(|&&pole| grows(pole));
    if let Some(pole) = growing.max_by(|a, b| a.re.total_cmp(&b.re)) {
        let ringing = match pole.im.abs() > LEAST_GROWTH * pole.re {
            true => format!("an oscillation at {}", hertz(pole.im.abs() / TAU)),
            false => "a real pole".into(),
        };
        let doubling = engineering(std::f64::consts::LN_2 / pole.re, "s");
        report.remark(
            Diagnostic::warning(format!(
                "the circuit is unstable: it has {ringing} that doubles every {doubling}"
            ))
            .help(
                "the filter's output may grow without bound; check the sign of each feedback path",
            ),
        );
    }

    let gain = |hz: f64| {
        let transfer =
            checker.cases[0].design.reference.transfer(ExtendedComplex::at_frequency(hz));
        transfer.map_or(f64::NAN, |transfer| transfer[0].size())
    };
    let [_, high] = span(problem, checker);
    let [near, far] = [1e7, 1e8].map(|factor| gain(factor * high));
    if checker.method == Method::Trapezoidal && far > 9.0 * near && far > gain(high) {
        report.remark(
            Diagnostic::warning("the response rises without bound, so the filter rings at half the sample rate and never settles")
                .help("use `--filter gear2`, or add the resistance that limits it"),
        );
    }
}
