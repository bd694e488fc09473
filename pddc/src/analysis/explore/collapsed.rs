//! A kernel for a few values that stay near nominal, made in a few milliseconds.
//!
//! The planner tries every form and checks each over decades of values and frequencies, which takes
//! longer than ten thousand designs do. Here the ranges and the frequencies are known. So only the
//! form that collapses into numeric polynomials is made, and it is checked at those frequencies and
//! at corners of those ranges. Unless it passes with much room, the planner takes over.

use num_complex::Complex64;
use pdd_runtime::rt::lanes::Cpu;
use pdd_runtime::rt::math::power_of_two;
use pdd_runtime::rt::native::Native;
use rayon::prelude::*;

use super::rational::Rational;
use crate::diagram::{self, Goal, Options, Shape};
use crate::extended::ExtendedComplex;
use crate::form::coefficients::{self, Expanded};
use crate::form::{Lowering, Setting, Target};
use crate::ir::{Float, Parts, Value};
use crate::machine::{Machine, Runs};
use crate::plan;
use crate::problem::Problem;
use crate::schedule::schedule;
use crate::system::{Reference, Values};

const MOST_SYMBOLS: usize = 8;
const MOST_FREQUENCIES: usize = 2048;
/// The factor from nominal that no element's value may pass.
const REACH: f64 = 10.0;
/// The planner's own tolerance, and the share of it that the check allows.
const TOLERANCE: f64 = 1e-9;
const ALLOWED: f64 = 1e-2;
/// The corners take the frequencies in turns of this many.
const TURNS: usize = 8;
/// The diagram is used once, so the search is short.
const EFFORT: f64 = 0.004;
const VERTEX_BUDGET: usize = 20_000;

pub struct Collapsed {
    prepare: Machine,
    /// How many of its outputs are the denominator's.
    below: usize,
    per_hertz: f64,
    cancellation: f64,
    symbols: usize,
}

impl Collapsed {
    /// For a problem with one input and one output. The first of `designs` is the nominal one, and
    /// the others are corners.
    pub fn new(
        problem: &Problem,
        designs: &[Vec<f64>],
        hz: &[f64],
        band: Option<[f64; 2]>,
    ) -> Option<Self> {
        let samples: Vec<_> = designs.iter().map(|design| Values::new(problem, design)).collect();
        let is_near = |values: &Values| {
            let mut sizes = values.sizes.iter().zip(&samples[0].sizes);
            sizes.all(|(size, nominal)| {
                size == nominal || (1.0 / REACH..=REACH).contains(&(size.high / nominal.high))
            })
        };
        if problem.symbols.len() > MOST_SYMBOLS
            || hz.len() > MOST_FREQUENCIES
            || !samples.iter().all(is_near)
        {
            return None;
        }
        let setting = Setting {
            problem,
            target: Target::Transfer,
            float: Float::F64,
            tolerance: TOLERANCE,
            band: plan::band(problem, band),
            samples: &samples,
            effort: EFFORT,
        };
        let solve = |(index, values): (usize, &Values)| -> Vec<(f64, Complex64)> {
            let reference = Reference::new(problem, values.clone());
            let points = hz.iter().skip(index % TURNS).step_by(if index == 0 { 1 } else { TURNS });
            let solved = |&hz: &f64| {
                Some((hz, reference.transfer(ExtendedComplex::at_frequency(hz))?[0].rounded()))
            };
            points.filter_map(solved).collect()
        };
        let (kernel, expected): (_, Vec<_>) = rayon::join(
            || Self::build(&setting),
            || samples.par_iter().enumerate().map(solve).collect(),
        );
        kernel.filter(|kernel| {
            let agrees = |(design, expected): (&Vec<f64>, &Vec<(f64, Complex64)>)| {
                let hz: Vec<_> = expected.iter().map(|&(hz, _)| hz).collect();
                let mut pairs = kernel.sweep_many(design, 1, &hz).into_iter().zip(expected);
                pairs.all(|(found, (_, h))| (found - h).norm() <= ALLOWED * TOLERANCE * h.norm())
            };
            expected[0].len() > 1 && designs.iter().zip(&expected).all(agrees)
        })
    }

    fn build(setting: &Setting) -> Option<Self> {
        let problem = setting.problem;
        let impedances = vec![false; problem.circuit.elements.len()];
        let options = Options {
            effort: EFFORT,
            shape: Shape::Free,
            goal: Goal::Vertices,
            impedances,
            budget: VERTEX_BUDGET,
        };
        let diagram = diagram::build(problem, &options).ok()?;
        let mut lowering = Lowering::new(problem);
        let Expanded { polynomials, octaves } =
            coefficients::lowest(setting, &mut lowering, &diagram, usize::MAX).ok()?;
        let [mut below, mut above] =
            [polynomials[0].clone(), coefficients::first_numerator(&mut lowering, &polynomials)?];
        [&mut below, &mut above]
            .into_iter()
            .for_each(|values| values.resize(values.len().next_multiple_of(4), Value::ZERO));
        let program = Parts::Real.split(&lowering.ir.finish([&below[..], &above].concat()));
        Some(Self {
            prepare: Machine::new(&schedule(&program), Float::F64)?,
            below: below.len(),
            per_hertz: std::f64::consts::TAU * power_of_two(-octaves),
            cancellation: setting.cancellation_limit(),
            symbols: problem.symbols.len(),
        })
    }

    /// The sweeps of `designs` sets of symbols, end to end. A result that cancels is NaN.
    pub fn sweep_many(&self, sets: &[f64], designs: usize, hz: &[f64]) -> Vec<Complex64> {
        let prepared = self.prepare.run::<Native>(Runs {
            inputs: sets,
            stride: self.symbols,
            hz: &vec![0.0; designs],
        });
        let Self { below, per_hertz, cancellation, .. } = *self;
        let mut results = vec![Complex64::ZERO; designs * hz.len()];
        for (values, out) in
            prepared.chunks(prepared.len() / designs).zip(results.chunks_mut(hz.len().max(1)))
        {
            let polynomials =
                <[_; 2]>::from(values.split_at(below)).map(|values| values.as_chunks().0);
            Native::run(Rational { polynomials, per_hertz, cancellation, hz, out });
        }
        results
    }
}
