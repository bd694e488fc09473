//! Frequencies to sweep over.

use crate::rt::math;

/// The points of a logarithmic grid that share one power.
const RUN: usize = 64;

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
    let steps = out.len().saturating_sub(1).max(1) as f64;
    let exponent = |step: usize| decades * step as f64 / steps;
    // Each point is the product of two powers, so that a long grid needs few of them.
    let mut fine = [1.0; RUN];
    for (step, ratio) in fine.iter_mut().enumerate().take(out.len()) {
        *ratio = math::pow(10.0, exponent(step));
    }
    for (run, points) in out.chunks_mut(RUN).enumerate() {
        let first = start * math::pow(10.0, exponent(run * RUN));
        points.iter_mut().zip(fine).for_each(|(point, ratio)| *point = first * ratio);
    }
    // A whole number of decades is a product of tens, which keeps round numbers round.
    for whole in 1..=(decades.abs().min(700.0) + 0.5) as u32 {
        let whole = f64::from(whole).copysign(decades);
        let step = (whole / decades * steps + 0.5) as usize;
        if let Some(point) = out.get_mut(step).filter(|_| (exponent(step) - whole).abs() < 1e-14) {
            *point = start * math::pow(10.0, whole);
        }
    }
    pin_ends(start, stop, out);
}

/// Fills `out` from `start` to `stop` in equal steps. Both ends are exact.
///
/// ```
/// let mut hz = [0.0; 3];
/// pdd_runtime::linear_grid(0.0, 50.0, &mut hz);
/// assert_eq!(hz, [0.0, 25.0, 50.0]);
/// ```
pub fn linear_grid(start: f64, stop: f64, out: &mut [f64]) {
    let steps = out.len().saturating_sub(1) as f64;
    for (step, point) in out.iter_mut().enumerate() {
        *point = (start * (steps - step as f64) + stop * step as f64) / steps;
    }
    pin_ends(start, stop, out);
}

/// A single point is the start.
fn pin_ends(start: f64, stop: f64, out: &mut [f64]) {
    out.last_mut().into_iter().for_each(|last| *last = stop);
    out.first_mut().into_iter().for_each(|first| *first = start);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_grid_has_equal_ratios_and_round_decades() {
        let mut hz = [0.0; 901];
        for (start, stop, sign) in [(2.0, 2e9, 1.0), (2e9, 2.0, -1.0)] {
            log_grid(start, stop, &mut hz);
            for (step, &found) in hz.iter().enumerate() {
                let expected = start * 10f64.powf(sign * step as f64 / 100.0);
                assert!((found / expected - 1.0).abs() < 1e-14, "{found} at step {step}");
            }
        }
        log_grid(2.0, 2e9, &mut hz);
        assert_eq!([hz[0], hz[100], hz[500], hz[900]], [2.0, 20.0, 2e5, 2e9]);
        log_grid(3.0, 3.0, &mut hz);
        assert_eq!(hz, [3.0; 901]);
    }
}
