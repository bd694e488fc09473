//! Frequencies to sweep over.

use crate::rt::math;

/// Fills `out` from `start` to `stop` in equal ratios. Both ends are exact.
///
/// ```
/// let mut hz = [0.0; 4];
/// pdd_runtime::log_grid(1.0, 1e3, &mut hz);
/// assert_eq!(hz, [1.0, 10.0, 100.0, 1e3]);
/// ```
///
/// # Panics
///
/// Unless both ends are above 0.
#[track_caller]
pub fn log_grid(start: f64, stop: f64, out: &mut [f64]) {
    assert!(start > 0.0 && stop > 0.0, "a logarithmic grid needs both ends above 0");
    let decades = math::ln(stop / start) * core::f64::consts::LOG10_E;
    fill(start, stop, out, |step, steps| {
        // A whole number of decades is a product of tens, which keeps round numbers round.
        let exponent = decades * step / steps;
        let whole = math::floor(exponent + 0.5);
        start * math::pow(10.0, if (exponent - whole).abs() < 1e-14 { whole } else { exponent })
    });
}

/// Fills `out` from `start` to `stop` in equal steps. Both ends are exact.
///
/// ```
/// let mut hz = [0.0; 3];
/// pdd_runtime::linear_grid(0.0, 50.0, &mut hz);
/// assert_eq!(hz, [0.0, 25.0, 50.0]);
/// ```
pub fn linear_grid(start: f64, stop: f64, out: &mut [f64]) {
    fill(start, stop, out, |step, steps| (start * (steps - step) + stop * step) / steps);
}

fn fill(start: f64, stop: f64, out: &mut [f64], between: impl Fn(f64, f64) -> f64) {
    let steps = out.len().saturating_sub(1);
    for (step, out) in out.iter_mut().enumerate() {
        *out = match step {
            0 => start,
            _ if step == steps => stop,
            _ => between(step as f64, steps as f64),
        };
    }
}
