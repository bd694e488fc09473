//! Iterative refinement: each solution in `f64` is corrected from its residual in extended precision,
//! until the corrections show that it is right.

use num_complex::Complex64;
use pdd_runtime::rt::lanes::{Job, Lanes};
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_circuit::system::Incidence;

use super::arithmetic::{Complex, Vector};
use super::factors::Factors;
use super::layout::Layout;
use super::matrix::Matrix;

const MOST_CORRECTIONS: usize = 5;
/// Extended precision resolves no less than this share of the numbers that it sums.
const RESOLUTION: f64 = 1e-28;
/// About one rounding of it.
const ROUNDING: f64 = 1e-32;
/// Less than this may have underflowed on its way.
const UNDERFLOWED: f64 = 1e-280;

/// One right-hand side, and what its last correction may come to.
pub struct Side<'a> {
    pub rhs: Vec<(usize, Complex64)>,
    pub is_transposed: bool,
    /// As a share of each unknown. Factors that are too poor to converge give small corrections to
    /// a wrong output, but somewhere they show a correction that is as large as its unknown.
    pub share_of_unknowns: f64,
    /// As a share of each of `probes`.
    pub share_of_probes: f64,
    pub probes: &'a [Incidence],
}

impl Side<'_> {
    /// What rounding may leave of a null. Beside an enormous unknown it leaves more, which hides a result.
    pub fn negligible(&self) -> f64 {
        1e-20 * self.rhs.iter().map(|(_, value)| value.l1_norm()).fold(0.0, f64::max)
    }

    /// The step of each of its unknowns.
    fn unknowns<'l>(&self, layout: &'l Layout) -> &'l [usize] {
        &layout.steps[usize::from(!self.is_transposed)]
    }

    /// Writes its right-hand side, by step.
    #[inline(always)]
    fn load<V: Vector>(&self, layout: &Layout, rhs: &mut [Complex<V>]) {
        rhs.fill(Complex::splat(0.0, 0.0));
        for &(equation, value) in &self.rhs {
            let place = &mut rhs[layout.steps[usize::from(self.is_transposed)][equation]];
            *place = place.plus(Complex::splat(value.re, value.im));
        }
    }
}

/// Gives one unknown of one side.
pub type Solutions<'a> = &'a dyn Fn(usize, usize) -> ExtendedComplex;

/// Solves every side at each of `hz`, and hands `take` those points that settle.
pub struct Sweep<'a> {
    pub matrix: &'a Matrix,
    pub layout: &'a Layout,
    pub sides: &'a [Side<'a>],
    pub hz: &'a [f64],
    pub irregular_at: &'a dyn Fn(f64) -> Vec<ExtendedComplex>,
    pub take: &'a mut dyn FnMut(usize, Solutions),
}

impl Job<f64> for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) {
        let zeros = || vec![Complex::<V>::splat(0.0, 0.0); self.matrix.structure.size()];
        let mut factors = Factors::new(self.matrix, self.layout);
        let mut scratch = Scratch { residual: Vec::new(), step: Vec::new() };
        let mut solutions: Vec<_> =
            self.sides.iter().map(|_| Solution { first: zeros(), rest: zeros() }).collect();
        for (block, hz) in self.hz.chunks(V::WIDTH).enumerate() {
            let lane = |lane: usize| hz[lane.min(hz.len() - 1)];
            let irregular: Vec<_> = (0..V::WIDTH).map(|at| (self.irregular_at)(lane(at))).collect();
            factors.factor(V::from_fn(lane), &irregular, &mut solutions[0].first);
            let mut open = V::splat(0.0);
            for (side, solution) in self.sides.iter().zip(&mut solutions) {
                open = open + solution.find(side, self.layout, &factors, &mut scratch);
            }
            for lane in (0..hz.len()).filter(|&lane| open.lane(lane) == 0.0) {
                (self.take)(block * V::WIDTH + lane, &|side, at| {
                    solutions[side].unknown(self.sides[side].unknowns(self.layout)[at], lane)
                });
            }
        }
    }
}

/// Empty until some solution needs a second correction.
struct Scratch<V> {
    residual: Vec<Complex<V>>,
    step: Vec<Complex<V>>,
}

/// The first solution, and the sum of its corrections.
struct Solution<V> {
    first: Vec<Complex<V>>,
    rest: Vec<Complex<V>>,
}

impl<V: Vector> Solution<V> {
    /// Gives 1 in the lanes that did not settle, and else 0. A lane that has settled changes no more,
    /// so that it does not depend on its neighbours.
    #[inline(always)]
    fn find(
        &mut self,
        side: &Side,
        layout: &Layout,
        factors: &Factors<V>,
        scratch: &mut Scratch<V>,
    ) -> V {
        let Scratch { residual, step } = scratch;
        side.load(layout, &mut self.first);
        factors.solve(&mut self.first, side.is_transposed);
        let mut floor = V::splat(0.0);
        for unknown in &self.first {
            floor = floor.peak(unknown.size() * V::splat(RESOLUTION));
        }
        // Poor factors may give a probe that has underflowed, which only the least unknowns would show.
        let has_underflowed = |lane| {
            let size = |&(at, _): &(usize, bool)| self.first[side.unknowns(layout)[at]].size();
            (side.probes.iter().filter(|probe| !probe.is_empty()))
                .any(|probe| probe.iter().all(|at| size(at).lane(lane) < UNDERFLOWED))
        };
        let floor = at_most(floor, side.negligible());
        let floor =
            V::from_fn(|lane| if has_underflowed(lane) { UNDERFLOWED } else { floor.lane(lane) });
        // The first correction is found in place, since it is most often the last.
        side.load(layout, &mut self.rest);
        factors.reduce(&mut self.rest, &self.first, side.is_transposed);
        if !residual.is_empty() {
            residual.copy_from_slice(&self.rest);
        }
        factors.solve(&mut self.rest, side.is_transposed);
        let mut open = self.still_open(side, layout, &self.rest, V::splat(1.0), floor);
        for round in 1..MOST_CORRECTIONS {
            if (0..V::WIDTH).all(|lane| open.lane(lane) == 0.0) {
                break;
            }
            if residual.is_empty() {
                residual.resize(self.first.len(), Complex::splat(0.0, 0.0));
                side.load(layout, residual);
                factors.reduce(residual, &self.first, side.is_transposed);
            }
            factors.reduce(
                residual,
                if round == 1 { &self.rest } else { step },
                side.is_transposed,
            );
            step.clone_from(residual);
            factors.solve(step, side.is_transposed);
            for (rest, step) in self.rest.iter_mut().zip(&*step) {
                *rest = rest.plus(step.scaled(open));
            }
            open = self.still_open(side, layout, step, open, floor);
        }
        open
    }

    /// Those of the `open` lanes in which `step`, the last correction, was too large.
    #[inline(always)]
    fn still_open(
        &self,
        side: &Side,
        layout: &Layout,
        step: &[Complex<V>],
        open: V,
        floor: V,
    ) -> V {
        let (mut verdict, share) = (V::splat(0.0), V::splat(side.share_of_unknowns));
        // The sum of the corrections is rounded, which matters where it cancels the first solution.
        let rounding = |rest: Complex<V>| rest.size() * V::splat(f64::EPSILON);
        for ((first, &rest), step) in self.first.iter().zip(&self.rest).zip(step) {
            verdict = verdict.require(step.size() + rounding(rest), first.size() * share + floor);
        }
        let unknowns = side.unknowns(layout);
        for probe in side.probes {
            let (mut sums, [mut bulk, mut rounded]) =
                ([Complex::splat(0.0, 0.0); 3], [V::splat(0.0); 2]);
            for (at, negated) in probe.iter().map(|&(at, negated)| (unknowns[at], negated)) {
                let sign = V::splat(if negated { -1.0 } else { 1.0 });
                for (sum, part) in sums.iter_mut().zip([self.first[at], self.rest[at], step[at]]) {
                    *sum = sum.plus(part.scaled(sign));
                }
                bulk = bulk + self.first[at].size();
                rounded = rounded + rounding(self.rest[at]);
            }
            let allowed = sums[0].plus(sums[1]).size() * V::splat(side.share_of_probes);
            let null = at_most(bulk * V::splat(RESOLUTION), side.negligible());
            let error = sums[2].size() + rounded + bulk * V::splat(ROUNDING);
            verdict = verdict.require(error, allowed + null);
        }
        V::from_fn(|lane| if verdict.lane(lane) == 0.0 { 0.0 } else { open.lane(lane) })
    }

    fn unknown(&self, at: usize, lane: usize) -> ExtendedComplex {
        let (first, rest) = (self.first[at], self.rest[at]);
        let sum = |a: V, b: V| Extended::new(a.lane(lane)) + Extended::new(b.lane(lane));
        ExtendedComplex { re: sum(first.re, rest.re), im: sum(first.im, rest.im) }
    }
}

#[inline(always)]
fn at_most<V: Vector>(values: V, most: f64) -> V {
    V::from_fn(|lane| values.lane(lane).min(most))
}
