//! Checks a filter against the extended-precision solution at its mapped s.
//!
//! In a steady state, the exact solution gives the states that a step should find and how it
//! should change them. The filter takes one step from those states. The adjoint solution then
//! carries what it got wrong to the output, so no dense system has to be solved.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pdd_runtime::rt::filter::is_folded;
use pdd_runtime::rt::lanes::Portable;
use pdd_runtime::rt::math;
use pdd_runtime::rt::network::{Term, read};
use pddc_base::extended::magnitude;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_base::random::Random;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::{Deviation, Reference};
use pddc_ir::Float;
use pddc_ir::machine::{Machine, Runs};

use super::trial::Tuned;
use super::{Method, Shape, Tables};
use crate::guard::{self, Design, Reach};
use crate::plan::Plan;

/// Extended-precision products to spend on reference solutions.
const BUDGET: usize = 8_000_000;
/// An error counts against the response, or against this share of its peak if that is more. A
/// signal in time has one floor of rounding noise at all frequencies.
pub const FLOOR: f64 = 1e-2;
/// Away from the nominal values, a result may be off by this many roundings of the reactances.
const ROUNDINGS: f64 = 16.0;
/// The lowest frequency that is checked, as a share of the sample rate, and the highest.
const SPAN: [f64; 2] = [1e-4, 0.45];
const AUDIO_RATE: f64 = 48e3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Checked {
    pub sets: usize,
    /// Those of the sets that have a resistance of 0.
    pub shorted: usize,
    pub points: usize,
    pub rates: [f64; 2],
    pub error: f64,
    /// At the nominal values: the updates of a sparse step, the entries of the factors, and the
    /// multiply-adds that make them.
    pub updates: usize,
    pub factors: usize,
    pub factoring: usize,
}

/// The error is infinite where the filter gives no result.
#[derive(Clone, Copy, Debug, Default)]
pub struct Miss {
    pub error: f64,
    pub hz: f64,
    pub rate: f64,
}

pub struct Checker<'a> {
    pub method: Method,
    pub tables: &'a Tables,
    /// The nominal one first.
    pub cases: Vec<Case<'a>>,
    pub capacity: usize,
    pub band: [f64; 2],
    float: Float,
    tolerance: f64,
    machine: Machine,
    /// From the highest down.
    rates: Vec<f64>,
    /// The frequencies for each case and rate.
    density: usize,
    /// Further frequencies for the nominal case.
    resonances: Vec<f64>,
    nominal: Checked,
}

pub struct Case<'a> {
    pub design: Design<'a>,
    is_shorted: bool,
}

/// One point's error, and the part of it that rounding the reactances could cause.
struct Finding {
    deviation: Deviation,
    wobble: f64,
}

impl<'a> Checker<'a> {
    pub fn new(problem: &'a Problem, plan: &Plan, method: Method, tables: &'a Tables) -> Self {
        let Plan { float, tolerance, band: [low, high], .. } = *plan;
        let machine = Machine::new(&tables.weights, Float::F64);
        let top = 2.5 * high;
        let step = math::sqrt(math::sqrt(high / low)).max(100.0);
        let lower = std::iter::successors(Some(top), |rate| Some(rate / step));
        let rates: Vec<_> =
            [8.0 * top].into_iter().chain(lower.take_while(|&rate| rate > 2.4 * low)).collect();

        let case = |symbols: Vec<f64>, is_shorted| Case {
            design: Design::new(problem, &symbols, float, Some(&tables.system)),
            is_shorted,
        };
        let nominal = case(guard::centres(problem), false);
        let lu = nominal.design.reference.factor(ExtendedComplex::at_frequency(1.0371 * high));
        let factoring = lu.map_or(0, |lu| lu.work());
        let points = BUDGET / (factoring + 8 * tables.terms.len() + 1) / rates.len();
        let (draws, density) = if points > 100 { (6, (points / 16).min(12)) } else { (2, 4) };

        let random = &mut Random::new(7);
        let mut cases = vec![nominal];
        for index in 0..if problem.symbols.is_empty() { 0 } else { draws } {
            cases.push(case(guard::draw(problem, Reach::Decade, index % 3 == 2, random), false));
        }
        cases.extend(
            guard::ends(problem, |_| true, false, draws + 2, random)
                .into_iter()
                .map(|end| case(end, true)),
        );

        let (capacity, nominal) =
            (tables.most_factors(), Checked { factoring, ..Default::default() });
        let (band, resonances) = (plan.band, Vec::new());
        let mut checker = Self {
            method,
            tables,
            cases,
            capacity,
            band,
            float,
            tolerance,
            machine,
            rates,
            density,
            resonances,
            nominal,
        };
        checker.measure_factors();
        checker
    }

    pub fn weights(&self, case: &Case, k: f64) -> Vec<f64> {
        self.machine.run::<Portable, f64>(Runs::sweep(&case.design.symbols, &[k]))
    }

    fn weights_at(&self, case: &Case, rate: f64) -> Vec<f64> {
        self.weights(case, self.method.factors(self.float)[0] * rate)
    }

    /// The bound on the factors can be far above what any values need. A filter whose factors do
    /// not fit gives NaN, so it gets ample room.
    fn measure_factors(&mut self) {
        let entries = |case: &Case, rate: f64, threshold: f64| {
            self.tables.with_solver(&self.weights_at(case, rate), self.capacity, |solver| {
                solver
                    .factor(threshold)
                    .map_or(0, |()| self.capacity + solver.gap[0] - solver.gap[1])
            })
        };
        let at_rates = |case| self.rates.iter().map(move |&rate| entries(case, rate, 1.0));
        let most = self.cases.iter().flat_map(at_rates).max().unwrap_or(0);
        let (nominal, rate) = (&self.cases[0], self.rates[1]);
        let factors = entries(nominal, rate, 0.02);
        let capacity = self.capacity.min(2 * most.max(factors) + 64);
        let updates = self.tables.updates(&self.weights_at(nominal, rate), capacity);
        let updates = updates.map_or(self.tables.room(factors), |updates| updates.len());
        (self.capacity, self.nominal) = (capacity, Checked { factors, updates, ..self.nominal });
    }

    pub fn nominal_updates(&self) -> usize {
        self.nominal.updates
    }

    /// Adds frequencies on the flanks of the sharpest of these poles.
    pub fn look_near(&mut self, poles: &[Complex64]) {
        let mut sharp: Vec<_> = poles.iter().filter(|pole| pole.im > 2.0 * pole.re.abs()).collect();
        sharp.sort_by(|a, b| (a.re / a.im).abs().total_cmp(&(b.re / b.im).abs()));
        let flank = |pole: &&Complex64| (pole.im + pole.re.abs().max(5e-3 * pole.im)) / TAU;
        self.resonances = sharp.iter().take(self.density).map(flank).collect();
    }

    fn tune(&self, shape: Shape, weights: &[f64]) -> Option<Tuned> {
        let Self { tables, capacity, .. } = *self;
        let (gain, is_two_step) = (self.method.factors(self.float)[1], self.method.is_two_step());
        Some(match (shape, self.float) {
            (Shape::Sparse, _) => Tuned::Sparse {
                updates: tables.updates(weights, capacity)?,
                gain,
                slots: tables.slots(),
            },
            (Shape::Dense, Float::F32) => {
                Tuned::Single { matrix: tables.matrix(weights, capacity, gain, is_two_step)? }
            }
            (Shape::Dense, _) => Tuned::Double {
                matrix: tables.matrix(weights, capacity, gain, is_two_step)?,
                is_folded: is_folded::<f64>(is_two_step),
            },
        })
    }

    pub fn check(&self, shape: Shape) -> std::result::Result<Checked, Miss> {
        let unsolved = |rate| Miss { error: f64::INFINITY, hz: 0.0, rate };
        // A dense filter refines its solutions, so it takes rates that a sparse one declines.
        for rate in
            [AUDIO_RATE, 100.0 * self.rates[0]].into_iter().filter(|_| shape == Shape::Sparse)
        {
            self.tune(shape, &self.weights_at(&self.cases[0], rate)).ok_or(unsolved(rate))?;
        }
        // Far above every pole, rounding can swamp the equations. The filter gives NaN there.
        let is_swamped =
            |&&rate: &&f64| self.tune(shape, &self.weights_at(&self.cases[0], rate)).is_none();
        let swamped = self.rates.iter().take_while(is_swamped).count();
        let usable = Some(&self.rates[swamped..]).filter(|usable| !usable.is_empty());
        let usable = usable.ok_or(unsolved(self.rates[self.rates.len() - 1]))?;
        let rates = [usable[usable.len() - 1], usable[0]];
        let (mut checked, mut worst) = (Checked { rates, ..self.nominal }, Miss::default());
        let (random, mut nominal_peak) = (&mut Random::new(8), 0.0);
        for (index, case) in self.cases.iter().enumerate() {
            let mut findings = Vec::new();
            for &rate in usable {
                let weights = self.weights_at(case, rate);
                let Some(tuned) = self.tune(shape, &weights) else {
                    let is_regular =
                        || case.design.reference.factor(Complex64::from(rate).into()).is_some();
                    if index == 0 || shape == Shape::Sparse && is_regular() {
                        return Err(unsolved(rate));
                    }
                    continue;
                };
                for hz in self.frequencies(rate, index == 0, random) {
                    let finding = self.examine(case, &weights, &tuned, rate, hz);
                    findings.extend(finding.map(|finding| (finding, hz, rate)));
                }
            }
            let peak =
                findings.iter().map(|(finding, ..)| finding.deviation.size).fold(0.0, f64::max);
            nominal_peak = if index == 0 { peak } else { nominal_peak };
            let floor = FLOOR * peak.max(nominal_peak);
            for &(Finding { deviation, wobble }, hz, rate) in &findings {
                let excess = deviation.excusing(if index == 0 { 0.0 } else { ROUNDINGS * wobble });
                // Where the output is always 0, there is nothing to be relative to.
                let error = excess.relative(if floor > 1e-25 { floor } else { 1.0 });
                if error > worst.error || error.is_nan() {
                    worst = Miss { error, hz, rate };
                }
            }
            checked.points += findings.len();
            checked.sets += usize::from(!findings.is_empty());
            checked.shorted += usize::from(!findings.is_empty() && case.is_shorted);
        }
        if worst.error <= self.tolerance {
            Ok(Checked { error: worst.error, ..checked })
        } else {
            Err(worst)
        }
    }

    fn frequencies(&self, rate: f64, is_nominal: bool, random: &mut Random) -> Vec<f64> {
        let (low, high) = (self.band[0].max(SPAN[0] * rate), self.band[1].min(SPAN[1] * rate));
        let at = |index: usize| {
            low * math::pow(high / low, (index as f64 + random.unit()) / self.density as f64)
        };
        let near = self.resonances.iter().filter(|hz| is_nominal && (low..=high).contains(hz));
        (0..self.density).map(at).chain(near.copied()).collect()
    }

    /// The s at which the circuit responds as the filter does at `hz`. For the trapezoidal rule,
    /// `hz` is taken as warped already.
    fn mapped(&self, rate: f64, hz: f64) -> Complex64 {
        let half = TAU * hz / rate / 2.0;
        let (sine, cosine) = (math::sin(half), math::cos(half));
        // 1 − 1/z, without the subtraction.
        let difference = Complex64::new(sine, cosine) * (2.0 * sine);
        match self.method {
            Method::Trapezoidal => Complex64::new(0.0, TAU * hz),
            Method::BackwardEuler => difference * rate,
            Method::Gear2 => (difference + difference * difference / 2.0) * rate,
        }
    }

    /// `None` where the circuit has no solution.
    fn examine(
        &self,
        case: &Case,
        weights: &[f64],
        tuned: &Tuned,
        rate: f64,
        hz: f64,
    ) -> Option<Finding> {
        let (Tables { states, order, system, .. }, s) = (self.tables, self.mapped(rate, hz));
        let lu = case.design.reference.factor(s.into())?;
        let (solution, adjoint) =
            (lu.solve(case.design.reference.drive(0)), case.design.reference.adjoint(&lu));
        let sensed = |values: &[ExtendedComplex], weight: u16, ends: [u16; 2]| {
            let value = |end| order.get(usize::from(end)).map(|&at| values[at]).unwrap_or_default();
            (value(ends[0]) - value(ends[1])).times(Extended::new(read(weights, weight)))
        };
        let mut charges = vec![ExtendedComplex::ZERO; states + 1];
        for &Term([result, _], weight, columns) in &self.tables.measures {
            charges[usize::from(result)] += sensed(&solution, weight, columns);
        }
        let mut effects = vec![ExtendedComplex::ZERO; states + 1];
        for &Term(rows, weight, [source, _]) in &self.tables.injections {
            effects[usize::from(source)] += sensed(&adjoint, weight, rows);
        }

        let [k, gain] = self.method.exact_factors();
        let ratio = s / (k * rate);
        let history = charges[..*states].iter().map(|charge| charge.rounded() * (1.0 - ratio));
        let sources: Vec<_> = [Complex64::ONE].into_iter().chain(history).collect();
        let [re, im] = [|z: &Complex64| z.re, |z: &Complex64| z.im]
            .map(|part| tuned.respond(&sources.iter().map(part).collect::<Vec<_>>()));
        let expected = Reference::measure(&system.probes[0], &solution).rounded();
        let (mut error, mut wobble) = (Complex64::new(re[*states], im[*states]) - expected, 0.0);
        for state in 0..*states {
            let (change, effect) = (charges[state].rounded() * ratio, effects[state + 1].rounded());
            error +=
                (Complex64::new(re[state], im[state]) / gain - change) * effect * (1.0 - ratio);
            wobble += magnitude(change * effect) * self.float.roundoff();
        }
        let deviation = Deviation { miss: magnitude(error), size: magnitude(expected) };
        Some(Finding { deviation, wobble })
    }
}
