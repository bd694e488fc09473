//! Runs the second stage of the `coefficients` form natively, in less than half the machine's time.
//!
//! It takes the steps of `form::coefficients`, with the same check for cancellation.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pdd_runtime::rt::cpu;
use pdd_runtime::rt::drive::in_blocks;
use pdd_runtime::rt::lanes::{Cpu, Job, Lanes};
use pdd_runtime::rt::math::power_of_two;
use pdd_runtime::rt::native::Native;
use pddc_ir::machine::Runs;
use pddc_ir::schedule::{Routine, schedule};
use pddc_ir::{Builder, Parts, Program, Value};

use crate::plan::Rational;

/// Its inputs are the denominator and then the numerator, each from the power 0 up and filled to a
/// multiple of [`CHAINS`].
#[derive(Clone, Copy)]
pub struct Horner {
    /// How many inputs are the denominator's.
    below: usize,
    /// ω in the polynomials' unit, at 1 Hz.
    per_hertz: f64,
    /// A polynomial that cancels by more than this factor gives NaN.
    cancellation: f64,
    /// So does a frequency that is not between these.
    hz: [f64; 2],
}

const CHAINS: usize = 4;

impl Horner {
    /// With the routine that gives its inputs from the symbols.
    pub fn new(Rational { program, quotient, admitted, hz }: &Rational) -> (Routine, Self) {
        let [mut below, above] = quotient.polynomials.clone().map(|mut values| {
            values.resize(values.len().next_multiple_of(CHAINS), Value::ZERO);
            values
        });
        let mut ir = Builder::resume(Program::clone(program));
        below[0] = ir.require(below[0], *admitted, Value::ONE);
        let horner = Self {
            below: below.len(),
            per_hertz: TAU * power_of_two(-quotient.octaves),
            cancellation: quotient.cancellation,
            hz: [hz[0] * (1.0 - 1e-6), hz[1] * (1.0 + 1e-6)],
        };
        (schedule(&Parts::Real.split(&ir.finish([below, above].concat()))), horner)
    }

    /// Gives whether all that it puts in `out` is finite.
    pub fn run(self, runs: Runs, out: &mut Vec<Complex64>) -> bool {
        out.resize(runs.sets * runs.hz.len(), Complex64::ZERO);
        let mut is_finite = Native::run_512(Sweeps(self, runs, out));
        let is_inside = |hz: f64| (self.hz[0] <= hz.abs()) & (hz.abs() <= self.hz[1]);
        if cpu::on_vectors(
            runs.hz.len(),
            #[inline(always)]
            || runs.hz.iter().fold(true, |all, &hz| all & is_inside(hz)),
        ) {
            return is_finite;
        }
        for at in (0..runs.hz.len()).filter(|&at| !is_inside(runs.hz[at])) {
            let declined = out.iter_mut().skip(at).step_by(runs.hz.len());
            declined.for_each(|z| *z = Complex64::new(f64::NAN, f64::NAN));
            is_finite = false;
        }
        is_finite
    }
}

struct Sweeps<'a>(Horner, Runs<'a>, &'a mut [Complex64]);

impl Job<f64> for Sweeps<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) -> bool {
        let Self(Horner { below, per_hertz, cancellation, .. }, runs, out) = self;
        let mut is_finite = true;
        for (set, out) in out.chunks_mut(runs.hz.len().max(1)).enumerate() {
            let (below, above) = runs.set(set).split_at(below);
            is_finite &= in_blocks(
                runs.hz,
                out,
                #[inline(always)]
                |hz: V::Doubled| {
                    let omega = hz * V::Doubled::splat(per_hertz);
                    let [c, d] = horner(below, omega, cancellation);
                    let [a, b] = horner(above, omega, cancellation);
                    let factor = c.peak(d).unscale();
                    let [a, b, c, d] = [a * factor, b * factor, c * factor, d * factor];
                    let scale = V::Doubled::splat(1.0) / c.mul_add(c, d * d);
                    [a.mul_add(c, b * d) * scale, a.neg_mul_add(d, b * c) * scale]
                },
            );
        }
        is_finite
    }
}

#[inline(always)]
fn horner<L: Lanes<Real = f64>>(coefficients: &[f64], omega: L, cancellation: f64) -> [L; 2] {
    let square = omega * omega;
    let (fourth, mut chains) = (square * square, [L::splat(0.0); CHAINS]);
    let mut groups = coefficients.as_chunks::<CHAINS>().0.iter().rev();
    if let Some(&[a, b, c, d]) = groups.next() {
        chains = [L::splat(a), L::splat(b), L::splat(c), L::splat(d)];
    }
    for group in groups {
        for (chain, &coefficient) in chains.iter_mut().zip(group) {
            *chain = chain.mul_add(fourth, L::splat(coefficient));
        }
    }
    let re = square.neg_mul_add(chains[2], chains[0]);
    let im = square.neg_mul_add(chains[3], chains[1]) * omega;
    [re.require(chains[0].peak(chains[1] * omega), re.peak(im) * L::splat(cancellation)), im]
}
