//! Gain and phase.

use core::f64::consts::LOG10_E;

use num_complex::Complex;

use crate::rt::math;

/// 20·log₁₀|h|.
///
/// ```
/// # use pdd_runtime::{Complex, db};
/// assert!((db(Complex::new(6.0, -8.0)) - 20.0).abs() < 1e-12);
/// assert!((db(Complex::new(0.0, 1e-200)) + 4000.0).abs() < 1e-9);
/// ```
pub fn db(h: Complex<f64>) -> f64 {
    let (power, size) = (h.norm_sqr(), h.re.abs().max(h.im.abs()));
    if power.is_normal() || power.is_nan() {
        10.0 * LOG10_E * math::ln(power)
    } else if size == 0.0 || size.is_infinite() {
        math::ln(size)
    } else {
        10.0 * LOG10_E * (2.0 * math::ln(size) + math::ln((h / size).norm_sqr()))
    }
}

/// The phase in degrees, above −180 and up to 180. That of 0 is 0.
///
/// ```
/// # use pdd_runtime::{Complex, phase};
/// assert!((phase(Complex::new(-1.0, -1.0)) + 135.0).abs() < 1e-12);
/// assert_eq!(phase(Complex::new(-2.0, 0.0)), 180.0);
/// ```
pub fn phase(h: Complex<f64>) -> f64 {
    if h.re == 0.0 && h.im == 0.0 {
        return 0.0;
    }
    let acute = math::atan((h.im / h.re).abs()).to_degrees();
    let upper = if h.re < 0.0 { 180.0 - acute } else { acute };
    if h.im < 0.0 { -upper } else { upper }
}

/// The phase of each point in degrees, without jumps of 360°. Neighbours must be less than 180°
/// apart. A point that is not finite gives NaN, and does not disturb the rest.
///
/// ```
/// # use pdd_runtime::{Complex, unwrapped_phase};
/// let h = [(1.0, 0.0), (0.0, -1.0), (-1.0, 0.0), (0.0, 1.0)].map(|(re, im)| Complex::new(re, im));
/// let mut degrees = [0.0; 4];
/// unwrapped_phase(&h, &mut degrees);
/// assert_eq!(degrees, [0.0, -90.0, -180.0, -270.0]);
/// ```
///
/// # Panics
///
/// If the slices differ in length.
#[track_caller]
pub fn unwrapped_phase(h: &[Complex<f64>], out: &mut [f64]) {
    assert_eq!(h.len(), out.len(), "the slices differ in length");
    let mut last = 0.0;
    for (&h, out) in h.iter().zip(out) {
        *out = f64::NAN;
        if h.re.is_finite() && h.im.is_finite() {
            last = nearest_turn(phase(h), last);
            *out = last;
        }
    }
}

/// `degrees`, moved by whole turns to above `centre` − 180 and up to `centre` + 180.
pub(crate) fn nearest_turn(degrees: f64, centre: f64) -> f64 {
    degrees + 360.0 * math::floor((centre - degrees) / 360.0 + 0.5)
}
