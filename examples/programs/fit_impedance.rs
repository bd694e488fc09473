//! Fits a battery cell's equivalent circuit to an impedance spectrum, and fails unless the values
//! that made the spectrum come back.

mod least_squares;

use std::f64::consts::TAU;

use argmin::core::Error;
use pdd_runtime::{Complex, db, log_grid, phase};

pdd_macros::circuit! { mod cell, file = "cell.cir", gradient = true }

const TRUTH: cell::Params =
    cell::Params { l0: 240e-9, r0: 18e-3, r1: 4.2e-3, c1: 0.35, r2: 27e-3, c2: 3.1 };
/// The relative error of each point of the spectrum, and what is allowed in each fitted value.
const SCATTER: f64 = 1e-3;
const ALLOWED: f64 = 0.01;

/// Stands for a measurement, so it is worked out without the kernel.
fn measure(hz: f64) -> Complex<f64> {
    let (s, cell::Params { l0, r0, r1, c1, r2, c2 }) = (Complex::new(0.0, TAU * hz), TRUTH);
    let exact = s * l0 + r0 + (s * c1 + 1.0 / r1).inv() + (s * c2 + 1.0 / r2).inv();
    let (sine, cosine) = (1e6 * hz.ln()).sin_cos();
    exact * Complex::new(1.0 + SCATTER * cosine, SCATTER * sine)
}

fn main() -> Result<(), Error> {
    let mut hz = [0.0; 71];
    log_grid(0.01, 1e5, &mut hz);
    let spectrum = hz.map(measure);
    let fitted = least_squares::minimise(cell::Params::NOMINAL, &hz, |index, z| {
        let ratio = z / spectrum[index];
        Complex::new(db(ratio) * std::f64::consts::LN_10 / 20.0, phase(ratio).to_radians())
    })?;

    let mut is_recovered = true;
    for ((name, found), truth) in
        cell::Params::NAMES.iter().zip(fitted.to_array()).zip(TRUTH.to_array())
    {
        let error = found / truth - 1.0;
        println!("{name} = {found:.4e}, {:+.2} % from {truth:.4e}", 100.0 * error);
        is_recovered &= error.abs() < ALLOWED;
    }
    if is_recovered { Ok(()) } else { Err(Error::msg("the fit did not recover the values")) }
}
