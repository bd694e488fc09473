//! The points that the guard checks, each with its reference solution.

use std::cell::OnceCell;

use num_complex::Complex64;
use pdd_runtime::rt::math;
use pddc_base::extended::magnitude;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_base::random::Random;
use pddc_circuit::ElementId;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::{Deviation, Lu, Reference, Values};
use pddc_ir::Float;

use super::band::natural_band;
use super::coupling::{loosest_tight, tight};
use super::design::Design;
use super::samples::{Reach, centres, draw, ends, extremes};
use crate::form::Target;

/// Extended-precision products to spend on reference solutions. Large circuits get fewer points.
const BUDGET: usize = 6_000_000;
/// The cases beside the nominal one: their reach, and how many.
const SCHEDULE: [(Reach, usize); 3] = [(Reach::Decade, 12), (Reach::Far, 4), (Reach::Farthest, 3)];
/// The cases at an end that every form is tried at, and the most that one may have to pass.
const ENDS: usize = 6;
const MOST_ENDS: usize = 16;
/// Where the frequencies are listed, the designs take them in turns of this many.
const TURNS: usize = 8;
/// At a null or an undamped pole, a result may be off by this many roundings of the values.
const ROUNDINGS: f64 = 32.0;
/// A rounding of a tight coupling may move a result by the tolerance over this.
const LEAKAGE_MARGIN: f64 = 16.0;
/// A response this much smaller than the largest unknown may be an exact zero.
const NULL: f64 = 1e-20;

pub struct Cases<'a> {
    pub cases: Vec<Case<'a>>,
    pub band: [f64; 2],
    pub float: Float,
    pub tolerance: f64,
    /// The frequencies and the values beyond which nothing is looked at.
    pub explored_hz: [f64; 2],
    pub farthest: Reach,
    pub has_listed_designs: bool,
    /// The products of one solution, or 0 where nothing depends on that.
    pub work: usize,
    /// The points of a case's grid, and the frequency that stands in for 0 Hz.
    density: usize,
    floor: f64,
}

pub enum NoCases {
    /// At its nominal values.
    Singular,
    /// One solution takes this many products.
    TooMuchWork(usize),
}

pub struct Case<'a> {
    pub design: Design<'a>,
    pub reach: Reach,
    /// 0 Hz comes last.
    pub points: Vec<Point>,
    target: Target,
    /// The largest magnitude of each result within the band.
    peaks: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Grid,
    NearResonance,
    Outside,
}

pub struct Point {
    pub hz: f64,
    pub place: Place,
    /// Where the reference was solved. For 0 Hz that is far below every pole.
    solved_at: f64,
    /// Infinite where the limit at 0 Hz does not exist.
    pub expected: Vec<Complex64>,
    /// How far each expected value may be from the limit.
    doubt: Vec<f64>,
    /// How far one rounding of every element value moves each result.
    wobble: OnceCell<Vec<f64>>,
}

impl Point {
    pub fn has_result(&self) -> bool {
        self.expected.iter().all(|expected| expected.is_finite())
    }
}

impl<'a> Cases<'a> {
    /// `designs` are those that a form must pass, the nominal one first. With none, they are drawn.
    /// `most_work` is the most products that one solution may take.
    pub fn new(
        problem: &'a Problem,
        target: Target,
        designs: &[Vec<f64>],
        band: [f64; 2],
        float: Float,
        tolerance: f64,
        most_work: usize,
    ) -> Result<Self, NoCases> {
        let centre = designs.first().cloned().unwrap_or_else(|| centres(problem));
        let mut nominal = Case::new(problem, target, &centre, Reach::Nominal, float);
        let work = nominal.work_if_regular(band, most_work)?;
        let density = (BUDGET / work / 40).clamp(3, 32);
        let floor = 1e-12 * band[0].min(natural_band(problem, &nominal.design.reference.values)[0]);
        let mut random = Random::new(1);
        nominal.populate(band, floor, 3 * density, 8 * density, float, &mut random);

        let mut cases = vec![nominal];
        let mut add = |symbols: &[f64], reach, random: &mut Random| {
            let mut case = Case::new(problem, target, symbols, reach, float);
            let refinements = if reach == Reach::Decade { density } else { 0 };
            case.populate(band, floor, density, refinements, float, random);
            cases.push(case);
        };
        designs.iter().skip(1).for_each(|design| add(design, Reach::Decade, &mut random));
        let is_drawn = |&(reach, _): &(Reach, usize)| {
            !problem.symbols.is_empty() && (designs.is_empty() || reach > Reach::Decade)
        };
        for (reach, count) in SCHEDULE.into_iter().filter(is_drawn) {
            for index in 0..if density > 3 { count } else { count.div_ceil(3) } {
                add(&draw(problem, reach, index % 4 == 3, &mut random), reach, &mut random);
            }
        }
        // An `f32` overflows first where every value is large, or every one small.
        for symbols in extremes(problem, Reach::Far).into_iter().filter(|_| float == Float::F32) {
            add(&symbols, Reach::Far, &mut random);
        }
        for symbols in
            ends(problem, |_| true, true, if density > 3 { ENDS } else { 1 }, &mut random)
        {
            add(&symbols, Reach::End, &mut random);
        }
        cases.retain(|case| !case.points.is_empty());
        let mut all = Self {
            cases,
            band,
            float,
            tolerance,
            explored_hz: [0.0, f64::INFINITY],
            farthest: Reach::Farthest,
            has_listed_designs: !designs.is_empty(),
            work,
            density,
            floor,
        };
        all.allow_for_leakage();
        Ok(all)
    }

    fn tight(&self, case: &Case) -> Vec<ElementId> {
        let Reference { problem, values, .. } = &case.design.reference;
        tight(problem, values, loosest_tight(self.float, self.tolerance))
    }

    /// Where a coupling is tight at its nominal value, ends the range before its rounding shows.
    fn allow_for_leakage(&mut self) {
        if self.cases.first().is_none_or(|nominal| self.tight(nominal).is_empty()) {
            return;
        }
        let highest = |case: &Case| {
            let mut looser = case.design.reference.clone();
            for coupling in self.tight(case) {
                let size = &mut looser.values.sizes[coupling.index()];
                *size -= size.scaled(2.0 * self.float.roundoff());
            }
            let shows = |point: &&Point| {
                let lu = looser.factor(ExtendedComplex::at_frequency(point.solved_at));
                let moved = lu.iter().flat_map(|lu| case.results(&looser, lu, point.solved_at));
                let moved: Vec<_> = moved.map(ExtendedComplex::rounded).collect();
                let is_real =
                    |&at: &usize| !self.is_null(case, point, at) || case.target == Target::Noise;
                let miss = |at: &usize| {
                    magnitude(moved[*at] - point.expected[*at]) * LEAKAGE_MARGIN
                        > self.tolerance * case.scale(point, *at)
                };
                (0..moved.len()).filter(miss).any(|at| is_real(&at))
            };
            let mut points: Vec<_> = case.points.iter().filter(|point| point.hz > 0.0).collect();
            points.sort_by(|a, b| a.hz.total_cmp(&b.hz));
            points
                .into_iter()
                .take_while(|point| !shows(point))
                .last()
                .map_or(0.0, |point| point.hz)
        };
        self.explored_hz[1] = self.near().map(highest).fold(f64::INFINITY, f64::min);
        self.farthest = Reach::Decade;
    }

    /// The cases that a fast form may be given. A check keeps a loose coupling from becoming tight.
    pub(super) fn ordinary(&self) -> impl Iterator<Item = &Case<'a>> {
        let nominal = self.cases.first().map(|case| self.tight(case)).unwrap_or_default();
        self.cases.iter().filter(move |case| self.tight(case).iter().all(|id| nominal.contains(id)))
    }

    /// Below this size, a result's error is absolute.
    pub(super) fn underflow(&self) -> f64 {
        math::power_of_two(-self.float.octaves()) / self.float.roundoff() / self.tolerance
    }

    /// The share of the first result that rounding the element values alone may account for.
    pub(super) fn excuse(&self, case: &Case, point: &Point) -> f64 {
        let wobble = point.wobble.get_or_init(|| case.wobble(point, self.float.roundoff()))[0];
        ROUNDINGS * wobble / (magnitude(point.expected[0]) + self.underflow())
    }

    /// Just these points, in `f64`: the first design at every frequency, and the others in turns.
    /// `None` if the first has a solution at fewer than two of them.
    pub fn at_points(
        problem: &'a Problem,
        designs: &[Vec<f64>],
        hz: &[f64],
        band: [f64; 2],
        tolerance: f64,
    ) -> Option<Self> {
        let case = |(index, design): (usize, &Vec<f64>)| {
            let (reach, step) =
                if index == 0 { (Reach::Nominal, 1) } else { (Reach::Decade, TURNS) };
            let mut case = Case::new(problem, Target::Transfer, design, reach, Float::F64);
            hz.iter()
                .skip(index % TURNS)
                .step_by(step)
                .for_each(|&hz| _ = case.add(hz, Place::Grid));
            case
        };
        let mut cases: Vec<_> = designs.iter().enumerate().map(case).collect();
        cases.first().filter(|nominal| nominal.points.len() > 1)?;
        cases.retain(|case| !case.points.is_empty());
        Some(Self {
            cases,
            band,
            float: Float::F64,
            tolerance,
            explored_hz: super::span(hz),
            farthest: Reach::Decade,
            has_listed_designs: true,
            work: 0,
            density: hz.len(),
            floor: band[0],
        })
    }

    /// Makes pots at their ends cases that a form must pass. False if there are no pots.
    pub fn add_pot_ends(&mut self) -> bool {
        let (problem, target) = (self.cases[0].design.reference.problem, self.cases[0].target);
        let is_ratio = |symbol: usize| {
            problem.circuit.quantities[problem.symbols[symbol].quantity].unit.is_empty()
        };
        let (random, before) = (&mut Random::new(3), self.cases.len());
        for symbols in ends(problem, is_ratio, false, MOST_ENDS, random) {
            let mut case = Case::new(problem, target, &symbols, Reach::Decade, self.float);
            case.populate(self.band, self.floor, self.density, 0, self.float, random);
            // Pivots are chosen on the first samples.
            if !case.points.is_empty() {
                self.cases.insert(1, case);
            }
        }
        self.cases.len() > before
    }

    /// Element values up to a decade from nominal, the nominal ones first.
    pub fn samples(&self) -> Vec<Values> {
        self.near().map(|case| case.design.reference.values.clone()).collect()
    }

    /// The number of parameter sets, and of points in all, that a form must pass.
    pub fn extent(&self) -> (usize, usize) {
        let points = self.near().flat_map(|case| &case.points);
        (self.near().count(), points.filter(|point| point.place != Place::Outside).count())
    }

    fn near(&self) -> impl Iterator<Item = &Case<'a>> {
        self.cases.iter().filter(|case| case.reach <= Reach::Decade)
    }

    /// Whether the reference's result number `index` is no more than its own rounding error.
    pub fn is_null(&self, case: &Case, point: &Point, index: usize) -> bool {
        let (reference, outputs) =
            (&case.design.reference, case.design.reference.system.probes.len());
        let lu = (case.target == Target::Transfer)
            .then(|| reference.factor(ExtendedComplex::at_frequency(point.solved_at)));
        let solution =
            lu.flatten().map(|lu| lu.solve(reference.drive(index / outputs))).unwrap_or_default();
        let largest = solution.iter().map(|unknown| unknown.size()).fold(0.0, f64::max);
        // A current source can leave every unknown at zero.
        magnitude(point.expected[index]) <= NULL * largest.max(1.0)
    }

    /// The largest relative error among finite `results`. One above `plain` is looked at again,
    /// and what rounding the element values alone would cause is not held against it.
    pub fn error(&self, case: &Case, point: &Point, results: &[Complex64], plain: f64) -> f64 {
        let roundoff = self.float.roundoff();
        let error = |(index, (&result, &expected)): (usize, (&Complex64, &Complex64))| {
            if !expected.is_finite() {
                return if point.hz == 0.0 { f64::INFINITY } else { 0.0 };
            }
            let size = case.scale(point, index) + self.underflow();
            let found = Deviation { size, ..Deviation::new(result, expected) };
            let found = found.excusing(point.doubt[index]);
            if found.miss <= plain * size {
                return found.relative(0.0);
            }
            let wobble = point.wobble.get_or_init(|| case.wobble(point, roundoff))[index];
            // The nominal circuit gets no such excuse where its response is large and regular.
            let is_regular = wobble < 1e5 * roundoff * size
                && case.peaks.get(index).is_some_and(|peak| size > 0.01 * peak);
            let is_strict =
                case.reach == Reach::Nominal && point.place != Place::Outside && is_regular;
            found.excusing(if is_strict { 0.0 } else { ROUNDINGS * wobble }).relative(0.0)
        };
        results.iter().zip(&point.expected).enumerate().map(error).fold(0.0, f64::max)
    }
}

impl<'a> Case<'a> {
    fn new(
        problem: &'a Problem,
        target: Target,
        symbols: &[f64],
        reach: Reach,
        float: Float,
    ) -> Self {
        let design = Design::new(problem, symbols, float, None);
        Self { design, reach, points: Vec::new(), target, peaks: Vec::new() }
    }

    /// What the error of a result is measured against. A source's noise matters only beside the total.
    fn scale(&self, point: &Point, index: usize) -> f64 {
        magnitude(point.expected[if self.target == Target::Noise { 0 } else { index }])
    }

    fn results(&self, reference: &Reference, lu: &Lu, hz: f64) -> Vec<ExtendedComplex> {
        if self.target == Target::Transfer {
            return reference.responses(lu);
        }
        let powers = reference.noise(lu, hz);
        let total = powers.iter().fold(Extended::ZERO, |sum, &power| sum + power);
        [total].into_iter().chain(powers).map(ExtendedComplex::real).collect()
    }

    /// The cost of one solution. A determinant that the last bits of the values decide is zero.
    fn work_if_regular(&self, [low, high]: [f64; 2], most: usize) -> Result<usize, NoCases> {
        let reference = &self.design.reference;
        let perturbed = reference.perturbed(Float::F64.roundoff(), &mut Random::new(2));
        for s in [1.0371 * math::sqrt(low * high), 0.9127 * high].map(ExtendedComplex::at_frequency)
        {
            let Some(lu) = reference.factor(s) else { continue };
            if lu.work() > most {
                return Err(NoCases::TooMuchWork(lu.work()));
            }
            let is_steady =
                |other: Lu| (lu.log_determinant() - other.log_determinant()).abs() < 1e-3;
            if perturbed.factor(s).is_some_and(is_steady) {
                return Ok(lu.work() + reference.system.stamps.len() + 1);
            }
        }
        Err(NoCases::Singular)
    }

    fn populate(
        &mut self,
        [low, high]: [f64; 2],
        floor: f64,
        count: usize,
        refinements: usize,
        float: Float,
        random: &mut Random,
    ) {
        let count = if low < high { count } else { 1 };
        let mut grid = Vec::new();
        for index in 0..=count {
            let jitter = if index % count == 0 { 0.0 } else { random.unit() - 0.5 };
            let hz = low * math::pow(high / low, (index as f64 + jitter) / count as f64);
            grid.extend(self.add(float.round(hz), Place::Grid));
        }
        self.refine(&grid, refinements, float);
        for point in &self.points {
            self.peaks.resize(point.expected.len(), 0.0);
            for (peak, expected) in self.peaks.iter_mut().zip(&point.expected) {
                *peak = peak.max(magnitude(*expected));
            }
        }
        let decades: &[f64] = if count > 8 { &[0.0, 1.0, 2.0, 3.0, 5.0, 8.0] } else { &[1.0, 5.0] };
        for decade in decades {
            let factor = math::pow(10.0, decade + random.unit());
            self.add(float.round(low / factor), Place::Outside);
            self.add(float.round(high * factor), Place::Outside);
        }
        self.add_static(floor);
    }

    /// Bisects where ln |det| bends most against ln f. A pole near the axis bends it at every
    /// scale down to its own width, so the points gather at the resonances.
    fn refine(&mut self, grid: &[Knot], refinements: usize, float: Float) {
        let bend = |[a, b, c]: [Knot; 3]| {
            let share = math::ln(b.hz / a.hz) / math::ln(c.hz / a.hz);
            (a.log_det + share * (c.log_det - a.log_det) - b.log_det).abs()
        };
        let mut spans: Vec<(f64, i32, Knot, Knot)> = Vec::new();
        for (index, pair) in grid.windows(2).enumerate() {
            let around = grid[index.saturating_sub(1)..].windows(3).take(2);
            let bend = around.map(|knots| bend([knots[0], knots[1], knots[2]])).fold(0.0, f64::max);
            spans.push((bend, 0, pair[0], pair[1]));
        }
        for _ in 0..refinements {
            // Depth counts against a span, or one undamped pole would take every point.
            let urge = |&(bend, depth, ..): &(f64, i32, Knot, Knot)| {
                bend / f64::from(4 + depth * depth / 8)
            };
            let best =
                (0..spans.len()).max_by(|&a, &b| urge(&spans[a]).total_cmp(&urge(&spans[b])));
            let Some((1e-2.., depth, left, right)) = best.map(|at| spans.swap_remove(at)) else {
                break;
            };
            let hz = float.round(math::sqrt(left.hz * right.hz));
            if let Some(middle) = self.add(hz, Place::NearResonance)
                && right.hz > left.hz * (1.0 + 1e-6)
            {
                let bend = bend([left, middle, right]);
                spans.extend([(bend, depth + 1, left, middle), (bend, depth + 1, middle, right)]);
            }
        }
    }

    fn add(&mut self, hz: f64, place: Place) -> Option<Knot> {
        let lu = self.design.reference.factor(ExtendedComplex::at_frequency(hz))?;
        let expected: Vec<_> =
            self.results(&self.design.reference, &lu, hz).iter().map(|h| h.rounded()).collect();
        let (doubt, wobble) = (vec![0.0; expected.len()], OnceCell::new());
        self.points.push(Point { hz, place, solved_at: hz, expected, doubt, wobble });
        Some(Knot { hz, log_det: lu.log_determinant() })
    }

    /// Adds 0 Hz, as the limit of two solutions far below every pole.
    fn add_static(&mut self, floor: f64) {
        let Some(lu) = self.design.reference.factor(ExtendedComplex::at_frequency(2.0 * floor))
        else {
            return;
        };
        let above = self.results(&self.design.reference, &lu, 2.0 * floor);
        if self.add(floor, Place::Outside).is_some()
            && let Some(point) = self.points.last_mut()
        {
            point.hz = 0.0;
            for ((expected, doubt), above) in
                point.expected.iter_mut().zip(&mut point.doubt).zip(above)
            {
                *doubt = 2.0 * magnitude(*expected - above.rounded());
                if magnitude(above.rounded()) < 0.75 * magnitude(*expected) {
                    *expected = f64::INFINITY.into();
                }
            }
        }
    }

    fn wobble(&self, point: &Point, roundoff: f64) -> Vec<f64> {
        let s = ExtendedComplex::at_frequency(point.solved_at);
        let mut wobble = vec![0.0f64; point.expected.len()];
        let mut random = Random::new(point.solved_at.to_bits());
        for detuning in [roundoff, -roundoff] {
            let s = s + s.times(Extended::new(detuning));
            let perturbed = self.design.reference.perturbed(roundoff, &mut random);
            let Some(lu) = perturbed.factor(s) else { continue };
            let moved = self.results(&perturbed, &lu, point.solved_at);
            for ((wobble, moved), &expected) in wobble.iter_mut().zip(moved).zip(&point.expected) {
                *wobble = wobble.max(magnitude((moved - expected.into()).rounded()));
            }
        }
        wobble
    }
}

#[derive(Clone, Copy)]
struct Knot {
    hz: f64,
    log_det: f64,
}
