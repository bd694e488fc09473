//! Operating points that no real circuit stays at, such as the middle one of a Schmitt trigger.
//!
//! Every real node has some capacitance, which far out on the positive real axis of s is a large shunt.
//! If the determinant has another sign there than near 0, a pole lies between, whatever the capacitances
//! are. An even number of such poles goes unseen, and so does an oscillation.

use pddc_base::diagnostic::Diagnostic;
use pddc_base::extended::{Extended, ExtendedComplex};

use super::{Reference, Values};
use crate::Kind;
use crate::posed::{LOOP_GAIN, Problem};

/// In rad/s. At 0 itself, a node that only capacitors reach has no equation.
const SLOWEST: f64 = 1e-6;
/// In siemens: more than any gain makes of any conductance.
const SHUNT: f64 = 1e40;

/// Whether positive feedback at DC has a loop gain of more than 1, for these values of the symbols.
pub fn runs_away(problem: &Problem, symbols: &[f64]) -> bool {
    // An ideal amplifier has no sign, and an opened loop is no longer the circuit that was biased.
    let is_ideal = |kind| matches!(kind, Kind::Nullator { .. } | Kind::VoltageMirror { .. });
    let is_opened = problem.outputs.iter().any(|output| output.name == LOOP_GAIN);
    if is_opened || problem.circuit.elements.iter().any(|element| is_ideal(element.kind)) {
        return false;
    }
    let reference = Reference::new(problem, Values::new(problem, symbols));
    // NaN where some value is not known.
    let sign = |shunt: f64| {
        let lu = reference.factor_shunted(ExtendedComplex::real(Extended::new(SLOWEST)), shunt);
        lu.map_or(f64::NAN, |lu| lu.inverse_determinant().map(|one| one.re.high.signum()).product())
    };
    sign(0.0) * sign(SHUNT) < 0.0 && reference.is_regular([SLOWEST; 2])
}

/// For a circuit that was linearised, if its nominal operating point [`runs_away`].
pub fn runaway_warning(problem: &Problem) -> Option<Diagnostic> {
    let nominal: Option<Vec<_>> = problem.symbols.iter().map(|symbol| symbol.nominal).collect();
    (problem.circuit.linearized && runs_away(problem, &nominal?)).then(|| {
        Diagnostic::warning("the operating point is unstable, so a real circuit would leave it")
            .help("check the sign of the feedback, or choose another point with `.nodeset V(node)=value`")
    })
}
