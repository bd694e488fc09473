//! The one measure of how far a result is from the reference's.

use num_complex::Complex64;
use pddc_base::extended::{Extended, ExtendedComplex, magnitude};
use pddc_base::random::Random;

use super::Reference;

/// In a sweep, a response counts as no less than this share of its largest, so that a null is not a fault.
const NULL: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Deviation {
    /// The distance between the result and what was expected.
    pub miss: f64,
    /// The magnitude of what was expected.
    pub size: f64,
}

impl Deviation {
    pub fn new(found: Complex64, expected: Complex64) -> Self {
        Self { miss: magnitude(found - expected), size: magnitude(expected) }
    }

    /// Without a part of the miss that is no fault of the result, such as what rounding the element
    /// values alone would cause. A miss that is NaN stays so.
    pub fn excusing(self, allowance: f64) -> Self {
        Self { miss: if self.miss < allowance { 0.0 } else { self.miss - allowance }, ..self }
    }

    /// Relative to the size, or to `floor` if that is more.
    pub fn relative(self, floor: f64) -> f64 {
        self.miss / self.size.max(floor)
    }

    /// Whether the miss is at most this share of the size.
    pub fn is_within(self, share: f64) -> bool {
        self.miss <= share * self.size
    }

    /// The largest relative one of two sweeps, where both are finite. Each frequency has `pairs`
    /// responses.
    pub fn of_sweep(found: &[Complex64], expected: &[Complex64], pairs: usize) -> f64 {
        let of_pair = |pair: usize| {
            let all = found.iter().zip(expected).skip(pair).step_by(pairs);
            let all = all.map(|(&found, &expected)| Self::new(found, expected));
            let floor = NULL * all.clone().map(|one| one.size).fold(0.0, f64::max) + 1e-20;
            all.map(move |one| one.relative(floor))
        };
        (0..pairs).flat_map(of_pair).filter(|error| error.is_finite()).fold(0.0, f64::max)
    }
}

impl Reference<'_> {
    /// Whether the equations have one solution, somewhere in the band. A determinant that the last
    /// bits of the values decide is zero.
    pub fn is_regular(&self, [low, high]: [f64; 2]) -> bool {
        let perturbed = self.perturbed(f64::EPSILON / 2.0, &mut Random::new(2));
        [1.0371 * (low * high).sqrt(), 0.9127 * high].into_iter().any(|hz| {
            let level =
                |of: &Self| Some(of.factor(ExtendedComplex::at_frequency(hz))?.log_determinant());
            level(self).zip(level(&perturbed)).is_some_and(|(a, b)| (a - b).abs() < 1e-3)
        })
    }

    /// The circuit with each value off by up to twice `roundoff`.
    pub fn perturbed(&self, roundoff: f64, random: &mut Random) -> Self {
        let mut perturbed = self.clone();
        let shift =
            |size: &mut Extended| *size += size.scaled(roundoff * (4.0 * random.unit() - 2.0));
        perturbed.values.sizes.iter_mut().for_each(shift);
        perturbed
    }
}
