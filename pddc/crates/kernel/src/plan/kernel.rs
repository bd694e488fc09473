//! The routines of a kernel, as the emitter and the interpreter take them.

use std::rc::Rc;

use pddc_ir::schedule::{Action, Blocks, Counts, Hoisted, Routine, hoist, schedule};
use pddc_ir::{Builder, Parts};

use super::{
    Arithmetic, Candidate, LONG_SWEEP, Plan, PolynomialLoop, Rational, TrustRegion,
    VectorExpansion, cost,
};
use crate::form::Form;

/// Where only such sweeps would gain from hoisting, a batch of points is better off without.
const SHORT_SWEEP: usize = 32;
/// The most values that generated code keeps on the stack ahead of a point's routine.
const MOST_HOISTED: usize = 512;

/// A function from the symbols and a frequency to some reals. A complex result is two of them.
pub struct Kernel {
    pub reals: usize,
    pub point: Routine,
    /// The same steps, as generated code runs them if they are many.
    pub hoisted: Option<Hoisted>,
    pub point_trust_region: Option<TrustRegion>,
    pub staged: Option<Staged>,
    pub batched: Option<Batched>,
    /// Runs where the others give no finite result.
    pub fallback: Option<(Routine, Arithmetic)>,
    /// `None` if no form passed, and the fallback computes every point.
    pub checked: Option<Checked>,
}

/// What the guard found of a kernel's fast routines.
pub struct Checked {
    /// That of `point`, and the frequencies between which it gives results.
    pub form: Form,
    pub hz: [f64; 2],
    /// The largest relative error of any, nulls aside.
    pub error: f64,
}

/// The routines for sweeps of at least `from` points.
pub struct Staged {
    pub prepare: Routine,
    pub frequency: Routine,
    pub trust_region: Option<TrustRegion>,
    pub from: usize,
    /// Whether generated code runs the second stage on two vectors at once.
    pub doubles: bool,
    /// What generated code runs in their place.
    pub vector_expansion: Option<VectorExpansion>,
    /// What an interpreter runs in their place.
    pub rational: Option<Rc<Rational>>,
}

/// The routines for several sweeps of at least `from` points.
pub struct Batched {
    /// These three have a design in each lane.
    pub leaves: Rc<Routine>,
    pub blocks: Rc<Blocks>,
    pub finish: Routine,
    pub frequency: Routine,
    /// These are as for [`Staged`].
    pub trust_region: Option<TrustRegion>,
    pub from: usize,
    pub doubles: bool,
    pub rational: Option<Rc<Rational>>,
}

impl Batched {
    /// `alone` is the cost of one sweep of so many points.
    fn new(sweep: &Candidate, alone: impl Fn(f64) -> f64) -> Option<Self> {
        let expansion = sweep.batch_expansion.clone()?;
        let stages = expansion.routines.stages.clone()?;
        let together = cost::of_batch(expansion.start_cost(), &stages, expansion.routines.doubles);
        let pays = |&points: &usize| together.of(points as f64) < 0.9 * alone(points as f64);
        let from = (1..=LONG_SWEEP as usize).step_by(4).find(pays)?;
        let is_whole = stages.iter().chain([&*expansion.leaves]).all(cost::is_cached);
        let PolynomialLoop::Products(blocks) = &*expansion.main_loop else { return None };
        let ([finish, frequency], VectorExpansion { leaves, rational, .. }) =
            (stages, expansion.clone());
        let (blocks, trust_region, doubles) =
            (blocks.clone(), sweep.trust_region.clone(), expansion.routines.doubles);
        is_whole.then_some(Self {
            leaves,
            blocks,
            finish,
            frequency,
            trust_region,
            from,
            doubles,
            rational,
        })
    }

    /// The operations for each design, ahead of its points.
    pub fn counts(&self) -> Counts {
        let products = Counts { mul_adds: self.blocks.multiply_adds, ..Counts::default() };
        self.leaves.counts() + products + self.finish.counts()
    }
}

impl Staged {
    /// The two stages that generated code runs, after the loop if there is one.
    pub fn emitted(&self) -> (&Routine, &Routine) {
        match self
            .vector_expansion
            .as_ref()
            .and_then(|vector_expansion| vector_expansion.routines.stages.as_ref())
        {
            Some([prepare, frequency]) => (prepare, frequency),
            None => (&self.prepare, &self.frequency),
        }
    }
}

impl Kernel {
    /// The kernel of the transfer functions.
    pub fn of(plan: &Plan) -> Self {
        Self::new(&plan.point, &plan.sweep, plan.fallback_routine(Parts::Both))
    }

    pub(super) fn new(
        point: &Candidate,
        sweep: &Candidate,
        fallback: Option<(Routine, Arithmetic)>,
    ) -> Self {
        let vector_expansion =
            sweep.vector_expansion.clone().filter(|one| one.routines.stages.is_some());
        let start = vector_expansion.as_ref().map_or(0.0, VectorExpansion::start_cost);
        let rest = vector_expansion.as_ref().map_or(&sweep.routines, |one| &one.routines);
        let (whole, hoisted) = (&point.routines.whole, hoisted(&point.routines.whole));
        let by_points = hoisted.as_ref().map_or_else(|| cost::of_points(whole), cost::of_hoisted);
        let after_start = rest.sweep_cost();
        let in_stages = |points: f64| start + after_start(points);
        let batched = Batched::new(sweep, |points| by_points.of(points).min(in_stages(points)));
        let pays = |&points: &usize| in_stages(points as f64) < 0.9 * by_points.of(points as f64);
        let (from, doubles) = ((1..=LONG_SWEEP as usize).step_by(4).find(pays), rest.doubles);
        let from = from.map(|points| {
            cost::for_any_width(vector_expansion.as_ref().map(|one| &*one.main_loop), points)
        });
        let staged =
            sweep.routines.stages.clone().zip(from).map(|([prepare, frequency], from)| Staged {
                prepare,
                frequency,
                trust_region: sweep.trust_region.clone(),
                from,
                doubles,
                vector_expansion,
                rational: sweep.rational.clone(),
            });
        Self {
            reals: point.routines.whole.outputs.len(),
            point: whole.clone(),
            hoisted: hoisted.filter(|_| staged.as_ref().is_none_or(|own| own.from > SHORT_SWEEP)),
            batched,
            point_trust_region: point.trust_region.clone(),
            checked: Some(Checked {
                form: point.form,
                error: point.error().max(sweep.error()),
                hz: point.hz,
            }),
            staged,
            fallback,
        }
    }

    /// Its fast routine declines every point.
    pub(super) fn of_fallback(fallback: (Routine, Arithmetic)) -> Self {
        let (mut ir, reals) = (Builder::default(), fallback.0.outputs.len());
        let declined = ir.number(f64::NAN);
        let point = schedule(&ir.finish(vec![declined; reals]));
        Self {
            reals,
            point,
            point_trust_region: None,
            checked: None,
            hoisted: None,
            staged: None,
            batched: None,
            fallback: Some(fallback),
        }
    }

    /// The operations of one point.
    pub fn counts(&self) -> Counts {
        if let (None, Some((routine, _))) = (&self.checked, &self.fallback) {
            routine
        } else {
            &self.point
        }
        .counts()
    }
}

fn hoisted(point: &Routine) -> Option<Hoisted> {
    let has_hz = point.steps.iter().any(|step| step.action == Action::Hz);
    let is_long = cost::is_straight(point) && !cost::is_short(point);
    let hoisted = (has_hz && is_long).then(|| hoist(point))?;
    (hoisted.early.outputs.len() <= MOST_HOISTED && cost::is_cached(&hoisted.early))
        .then_some(hoisted)
}
