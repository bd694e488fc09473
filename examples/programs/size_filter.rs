//! Sizes a lossy LC low-pass to a mask, and fails if the result misses it.

mod least_squares;

use std::f64::consts::LN_10;

use argmin::core::Error;
use pdd_runtime::{Complex, db, linear_grid};

pdd_macros::circuit! {
    mod filter, file = "lc_low_pass.cir", gradient = true,
    symbols = ["C1", "L2", "C3", "L4", "C5"],
}

/// Each band in hertz, with the most and the least loss that it may have in dB.
const MASK: [([f64; 2], [f64; 2]); 2] =
    [([10e3, 1e6], [0.5, -1.0]), ([2e6, 10e6], [f64::INFINITY, 38.0])];
/// The optimiser aims this many dB inside the mask, which it sees only at some points.
const MARGIN: f64 = 0.03;

fn frequencies(points_per_band: usize) -> Vec<f64> {
    let mut hz = vec![0.0; MASK.len() * points_per_band];
    for (hz, ([low, high], _)) in hz.chunks_mut(points_per_band).zip(MASK) {
        linear_grid(low, high, hz);
    }
    hz
}

/// How many dB the gain is above the mask, or negative below it.
fn excess(band: usize, h: Complex<f64>, margin: f64) -> f64 {
    let (gain, [most, least]) = (db(h), MASK[band].1);
    gain - gain.clamp(margin - most, -least - margin)
}

/// On a much finer grid than the optimiser's.
fn worst_excess(params: &filter::Params) -> f64 {
    let hz = frequencies(2000);
    let mut h = vec![Complex::default(); hz.len()];
    filter::sweep(params, &hz, &mut h);
    let misses = h.iter().enumerate().map(|(index, &h)| excess(index / 2000, h, 0.0).abs());
    misses.max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

fn main() -> Result<(), Error> {
    let start = filter::Params::NOMINAL;
    let in_nepers = |index: usize, h| Complex::from(excess(index / 40, h, MARGIN) * LN_10 / 20.0);
    let sized = least_squares::minimise(start, &frequencies(40), in_nepers)?;
    for (name, value) in filter::Params::NAMES.iter().zip(sized.to_array()) {
        println!("{name} = {value:.4e}");
    }
    let [before, after] = [&start, &sized].map(worst_excess);
    println!("outside the mask by {before:.2} dB before, and by {after:.2} dB after");
    if after == 0.0 { Ok(()) } else { Err(Error::msg("the filter misses its mask")) }
}
