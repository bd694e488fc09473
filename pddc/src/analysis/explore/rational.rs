//! Sweeps a quotient of two numeric polynomials, as the `coefficients` form does, but natively.

use num_complex::Complex64;
use pdd_runtime::rt::drive::in_blocks;
use pdd_runtime::rt::lanes::{Job, Lanes};

pub struct Rational<'a> {
    /// The denominator and the numerator, from the power 0 up, in groups of four powers.
    pub polynomials: [&'a [[f64; 4]]; 2],
    /// ω in the polynomials' unit, at 1 Hz.
    pub per_hertz: f64,
    /// A polynomial that cancels by more than this factor gives NaN.
    pub cancellation: f64,
    pub hz: &'a [f64],
    pub out: &'a mut [Complex64],
}

impl Job<f64> for Rational<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) {
        let Self { polynomials: [below, above], per_hertz, cancellation, hz, out } = self;
        in_blocks(
            hz,
            out,
            #[inline(always)]
            |hz: V| {
                let omega = hz * V::splat(per_hertz);
                let [c, d] = horner(below, omega, cancellation);
                let [a, b] = horner(above, omega, cancellation);
                let factor = c.peak(d).unscale();
                let [a, b, c, d] = [a * factor, b * factor, c * factor, d * factor];
                let scale = V::splat(1.0) / c.mul_add(c, d * d);
                [a.mul_add(c, b * d) * scale, a.neg_mul_add(d, b * c) * scale]
            },
        );
    }
}

#[inline(always)]
fn horner<L: Lanes<Real = f64>>(groups: &[[f64; 4]], omega: L, cancellation: f64) -> [L; 2] {
    let square = omega * omega;
    let (fourth, mut chains) = (square * square, [L::splat(0.0); 4]);
    for group in groups.iter().rev() {
        for (chain, &coefficient) in chains.iter_mut().zip(group) {
            *chain = chain.mul_add(fourth, L::splat(coefficient));
        }
    }
    let re = square.neg_mul_add(chains[2], chains[0]);
    let im = square.neg_mul_add(chains[3], chains[1]) * omega;
    [re.require(chains[0].peak(chains[1] * omega), re.peak(im) * L::splat(cancellation)), im]
}
