//! A form that passed the guard, with the run-time checks that keep it where it passed.

use std::rc::Rc;

use pdd_runtime::rt::math::power_of_two;
use pddc_circuit::ElementId;
use pddc_ir::schedule::{Counts, Routine, schedule};
use pddc_ir::{Builder, Float, Math, Op, Parts, Program, Quick, Value, stage};

use super::cost::{self, LONG_SWEEP};
use super::polynomial_loop::PolynomialLoop;
use crate::form::coefficients::Quotient;
use crate::form::{Form, Specification, Unguarded, multiport};
use crate::guard::{self, Assessment};

/// A sequence with less room than this under the tolerance is used only if nothing else passes.
const MARGIN: f64 = 16.0;
/// Fixed pivots are trusted over at most 2^this octaves of value, and this far outside the band.
const PIVOT_LOG_OCTAVES: u32 = 4;
const PIVOT_OVERREACH: f64 = 1e6;
const SINGLE_OVERREACH: f64 = 16.0;
/// A value is trusted this far past the designs that were listed.
const STRETCH: f64 = 2.0;
/// A line may turn its phase by this share of the cancellation limit, and by at least this many
/// radians. Further on, the rounding of the phase would show.
const PHASE_SHARE: f64 = 1.0 / 32.0;
const LEAST_PHASE: f64 = 32.0;
/// The most prepared values that a sweep keeps on the stack.
const MOST_PREPARED: usize = 512;

#[derive(Clone)]
pub struct Candidate {
    pub form: Form,
    pub found: Assessment,
    pub is_marginal: bool,
    /// It gives a result for any values and any frequency, so it needs no fallback.
    pub is_total: bool,
    /// The frequencies between which it gives results.
    pub hz: [f64; 2],
    pub trust_region: Option<TrustRegion>,
    /// Over complex numbers, with every check but the trust region.
    pub program: Rc<Program>,
    pub routines: Rc<Routines>,
    pub vector_expansion: Option<VectorExpansion>,
    /// Another, for a design in each lane.
    pub batch_expansion: Option<VectorExpansion>,
    pub rational: Option<Rc<Rational>>,
    /// The value of each element in `program`.
    pub(super) sizes: Rc<[Value]>,
}

/// The `coefficients` form of one transfer function, for an interpreter to sweep natively.
pub struct Rational {
    /// Holds the values of `quotient`, and `admitted`.
    pub program: Rc<Program>,
    pub quotient: Quotient,
    /// 1 if the symbols pass the checks that the trust region leaves to the program, and else NaN.
    pub admitted: Value,
    /// The frequencies between which it gives results.
    pub hz: [f64; 2],
}

/// A faster start for the `coefficients` form's sweeps, where one parameter set would leave the lanes
/// idle: `leaves`, the loop, and then the stages of `program`, whose inputs are the symbols and then
/// the loop's results.
#[derive(Clone)]
pub struct VectorExpansion {
    pub leaves: Rc<Routine>,
    pub main_loop: Rc<PolynomialLoop>,
    pub program: Rc<Program>,
    pub routines: Rc<Routines>,
    pub rational: Option<Rc<Rational>>,
}

/// The values that a form is trusted with.
#[derive(Clone, Debug, PartialEq)]
pub struct TrustRegion {
    /// By symbol: the value nearest to 0 that is admitted, or 0 for a symbol that is not itself an
    /// element's value. The program checks the values that come from those.
    pub floors: Vec<f64>,
    /// The trust region spans 2^this octaves, with the nominal value in the middle.
    pub log_octaves: u32,
}

impl VectorExpansion {
    /// That of the leaves and the loop, in cycles.
    pub fn start_cost(&self) -> f64 {
        cost::of_start(&self.leaves, &self.main_loop)
    }
}

impl TrustRegion {
    /// The factor by which a value may differ from nominal.
    pub fn reach(&self) -> f64 {
        power_of_two(1 << (self.log_octaves - 1))
    }
}

/// A program scheduled whole, and also in two stages where that can pay.
pub struct Routines {
    pub whole: Routine,
    pub stages: Option<[Routine; 2]>,
    /// Whether the second stage runs on two vectors at once.
    pub doubles: bool,
}

impl Routines {
    pub fn new(program: &Program, parts: Parts) -> Self {
        let real = &parts.split(program);
        let mut whole = schedule(real);
        let (plain, live) =
            (cost::of_routine(&whole), program.uses().iter().filter(|&&uses| uses > 0).count());
        // At best, every two operations fuse.
        if !cost::is_straight(&whole) && cost::of_paired(live / 2) < plain {
            let paired = schedule(&parts.select(program));
            whole.paired = (cost::of_paired(paired.steps.len()) < plain).then(|| Rc::new(paired));
        }
        // Staging would cut each shared body in two.
        let stages = (!whole.shares_bodies())
            .then(|| stage(real))
            .filter(|(prepare, _)| prepare.outputs.len() <= MOST_PREPARED)
            .map(|(prepare, frequency)| [schedule(&prepare), schedule(&frequency)]);
        let doubles = stages.as_ref().is_some_and(|[_, frequency]| cost::is_light(frequency));
        Self { whole, stages, doubles }
    }

    /// By the number of points.
    pub fn sweep_cost(&self) -> impl Fn(f64) -> f64 + use<> {
        let whole = cost::of_points(&self.whole);
        let staged = self.stages.as_ref().map(|stages| cost::of_stages(stages, self.doubles));
        move |points| staged.unwrap_or(whole).of(points).min(whole.of(points))
    }
}

impl Candidate {
    pub fn new(spec: &Specification, form: Form, unguarded: Unguarded, found: Assessment) -> Self {
        let (mut hz, mut log_octaves) = (found.hz, found.log_octaves);
        if form == Form::Sequence {
            hz[1] = hz[1].min(
                spec.band[1]
                    * if spec.float == Float::F32 { SINGLE_OVERREACH } else { PIVOT_OVERREACH },
            );
            log_octaves = log_octaves.min(PIVOT_LOG_OCTAVES);
        }
        if form == Form::Multiport {
            hz[1] = hz[1].min(multiport::HEADROOM * spec.band[1]);
            log_octaves = log_octaves.min(PIVOT_LOG_OCTAVES);
        }
        let uses = unguarded.program.uses();
        let divides = |(op, &uses): (&Op, &u32)| uses > 0 && matches!(op, Op::Conductance(_));
        let takes_shorts = !unguarded.program.ops.iter().zip(&uses).any(divides);

        let outputs = unguarded.program.outputs.clone();
        let mut ir = Builder::resume(unguarded.program);
        let mut verdict = unguarded.verdict;
        // Checks of the symbols alone stay apart, so that a sweep makes them once.
        let mut admitted = Value::ONE;
        let trust_region =
            (log_octaves < Assessment::FULL_SPAN && !spec.problem.symbols.is_empty()).then(|| {
                let (sizes, is_listed) = (&unguarded.sizes, found.has_listed_designs);
                trust_region(spec, &mut ir, sizes, log_octaves, is_listed, &mut admitted)
            });
        let tightest = guard::loosest_tight(spec.float, spec.tolerance);
        let tight = guard::tight(spec.problem, &spec.samples[0], tightest);
        for &(_, factor) in unguarded.couplings.iter().filter(|(id, _)| !tight.contains(id)) {
            let (factor, limit) = (ir.peak(factor, factor), ir.number(tightest));
            admitted = ir.require(admitted, factor, limit);
        }
        let frequency = ir.hz();
        let frequency = ir.peak(frequency, frequency);
        if !unguarded.delays.is_empty() {
            let radians = (PHASE_SHARE * spec.cancellation_limit()).max(LEAST_PHASE);
            let (longest, limit) =
                (ir.peak_of(&unguarded.delays), ir.number(radians / std::f64::consts::TAU));
            let turns = ir.mul(frequency, longest);
            verdict = ir.require(verdict, turns, limit);
        }
        let verdict = between(&mut ir, verdict, hz);
        let verdict = ir.require(verdict, admitted, Value::ONE);
        let outputs = ir.withhold(&outputs, verdict);
        let program = Rc::new(ir.finish(outputs));
        let rational = unguarded
            .quotient
            .map(|quotient| Rc::new(Rational { program: program.clone(), quotient, admitted, hz }));
        Self {
            form,
            found,
            is_marginal: matches!(form, Form::Sequence | Form::Multiport)
                && found.worst.error * MARGIN > spec.tolerance,
            is_total: found.is_total
                && takes_shorts
                && trust_region.is_none()
                && verdict == Value::ONE,
            hz,
            trust_region,
            routines: Rc::new(Routines::new(&program, Parts::Both)),
            program,
            vector_expansion: None,
            batch_expansion: None,
            rational,
            sizes: unguarded.sizes.into(),
        }
    }

    /// The same form, for a function that is derived from its results, up to `highest` hertz.
    pub(super) fn derived(
        &self,
        derive: impl Fn(&Program) -> Program,
        parts: Parts,
        highest: f64,
    ) -> Self {
        let is_capped = highest < self.hz[1];
        let routines = |program: &Program| {
            let mut ir = Builder::resume(program.clone());
            let verdict = between(
                &mut ir,
                Value::ONE,
                [0.0, if is_capped { highest } else { f64::INFINITY }],
            );
            let outputs = ir.withhold(&program.outputs, verdict);
            Rc::new(Routines::new(&derive(&ir.finish(outputs)), parts))
        };
        let vector_expansion = self.vector_expansion.clone().map(|plain| VectorExpansion {
            routines: routines(&plain.program),
            rational: None,
            ..plain
        });
        Self {
            routines: routines(&self.program),
            vector_expansion,
            batch_expansion: None,
            rational: None,
            hz: [self.hz[0], self.hz[1].min(highest)],
            is_total: self.is_total && !is_capped,
            ..self.clone()
        }
    }

    /// Whether its checks keep it within the range that was `found`.
    pub(super) fn is_within(&self, found: &Assessment) -> bool {
        let own =
            self.trust_region.as_ref().map_or(self.found.log_octaves, |region| region.log_octaves);
        found.hz[0] <= self.hz[0] && self.hz[1] <= found.hz[1] && own <= found.log_octaves
    }

    /// With further checks, unless it is within that range already.
    pub(super) fn narrowed(&self, spec: &Specification, found: &Assessment) -> Option<Self> {
        (!self.is_within(found)).then(|| {
            let hz = [self.hz[0].max(found.hz[0]), self.hz[1].min(found.hz[1])];
            let log_octaves = self.found.log_octaves.min(found.log_octaves);
            let (program, sizes) = (Program::clone(&self.program), self.sizes.to_vec());
            let (couplings, delays, quotient) = Default::default();
            let checked =
                Unguarded { program, verdict: Value::ONE, sizes, couplings, delays, quotient };
            Self::new(
                spec,
                self.form,
                checked,
                Assessment { hz, log_octaves, is_total: false, ..*found },
            )
        })
    }

    /// With the expansion, if that makes its sweeps faster.
    pub(super) fn with_faster_sweeps(self, vector_expansion: Option<VectorExpansion>) -> Self {
        let other = Self { vector_expansion, ..self.clone() };
        if other.sweep_cost() < self.sweep_cost() { other } else { self }
    }

    /// The largest relative error that the guard found, nulls aside.
    pub fn error(&self) -> f64 {
        self.found.plain_error
    }

    pub fn counts(&self) -> Counts {
        self.routines.whole.counts()
    }

    /// In cycles. The surcharge stands for the code of a fallback, and settles close calls.
    pub fn point_cost(&self) -> f64 {
        cost::of_routine(&self.routines.whole) + if self.is_total { 0.0 } else { 12.0 }
    }

    /// In cycles, for a long sweep.
    pub fn sweep_cost(&self) -> f64 {
        match &self.vector_expansion {
            Some(vector_expansion) => {
                vector_expansion.start_cost() + vector_expansion.routines.sweep_cost()(LONG_SWEEP)
            }
            None => self.routines.sweep_cost()(LONG_SWEEP),
        }
    }
}

/// `verdict`, with checks that the frequency lies between these.
pub(super) fn between(ir: &mut Builder, mut verdict: Value, [low, high]: [f64; 2]) -> Value {
    let frequency = ir.hz();
    let frequency = ir.peak(frequency, frequency);
    if low > 0.0 {
        let low = ir.number(low * (1.0 - 1e-6));
        verdict = ir.require(verdict, low, frequency);
    }
    if high < f64::INFINITY {
        let high = ir.number(high * (1.0 + 1e-6));
        verdict = ir.require(verdict, frequency, high);
    }
    verdict
}

/// Bounds each element's value: in the trust region if it is a symbol, and through `verdict` if not.
/// With `is_listed`, the bounds also hold every sample, however far from nominal.
fn trust_region(
    spec: &Specification,
    ir: &mut Builder,
    sizes: &[Value],
    log_octaves: u32,
    is_listed: bool,
    verdict: &mut Value,
) -> TrustRegion {
    let centres = guard::centres(spec.problem);
    let mut trust_region = TrustRegion { floors: vec![0.0; centres.len()], log_octaves };
    let (reach, mut seen) = (trust_region.reach(), rustc_hash::FxHashSet::default());
    let ranges = &spec.problem.circuit.ranges;
    let is_moved = |symbol: u32| !ranges.is_empty() && symbol as usize >= ranges.len();
    for (index, &size) in sizes.iter().enumerate() {
        let sampled = spec.samples.iter().map(|values| values.size(ElementId::new(index)));
        let nominal = sampled.clone().next().unwrap_or(0.0);
        let is_within = |size: f64| (1.0 / reach..reach).contains(&(size / nominal));
        let is_stretched = is_listed && !sampled.clone().all(is_within);
        match ir.op(size) {
            Op::Constant(..) => {}
            Op::Input(symbol) if nominal != 0.0 && !is_stretched && !is_moved(symbol) => {
                trust_region.floors[symbol as usize] = centres[symbol as usize] / reach;
            }
            _ if !seen.insert(size) => {}
            _ => {
                // What is nominally 0 is trusted as far as the samples moved it, and a pot to its end if they
                // took it there.
                let ends: Vec<f64> = if nominal == 0.0 {
                    sampled.collect()
                } else if is_stretched {
                    let around = sampled.flat_map(|size| [size / STRETCH, size * STRETCH]);
                    around.chain([nominal / reach, nominal * reach]).collect()
                } else if sampled.clone().any(|size| size == 0.0) {
                    vec![0.0, nominal * reach]
                } else {
                    vec![nominal / reach, nominal * reach]
                };
                let low = ir.number(ends.iter().copied().fold(f64::INFINITY, f64::min));
                let high = ir.number(ends.iter().copied().fold(f64::NEG_INFINITY, f64::max));
                *verdict = ir.require(*verdict, low, size);
                *verdict = ir.require(*verdict, size, high);
            }
        }
    }
    // Small-signal values move by decades, and change sign, between designs that the guard has
    // sampled well. So within the ranges it is the design that counts.
    if !ranges.is_empty() {
        let is_inside =
            ranges.iter().enumerate().fold(Value::ONE, |is_inside, (symbol, &(_, [low, high]))| {
                let room = |end: f64| {
                    if low * high > 0.0 { 0.25 * end.abs() } else { 0.25 * (high - low) }
                };
                let (value, [low, high]) = (
                    ir.input(symbol),
                    [low - room(low), high + room(high)].map(|end| ir.number(end)),
                );
                let [above, below] = [(low, value), (value, high)]
                    .map(|(a, b)| ir.call(Math::Quick(Quick::Below), a, b));
                let both = ir.mul(above, below);
                ir.mul(is_inside, both)
            });
        *verdict = ir.select(is_inside, Value::ONE, *verdict);
    }
    trust_region
}
