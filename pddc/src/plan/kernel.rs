//! The routines of a kernel, as the emitter and the interpreter take them.

use super::candidate::Routines;
use super::{Fence, LONG_SWEEP, Plan, cost};
use crate::ir::split;
use crate::schedule::{Routine, schedule};

/// A function from the symbols and a frequency to some complex results.
pub struct Kernel {
    pub results: usize,
    pub point: Point,
    pub point_fence: Option<Fence>,
    pub staged: Option<Staged>,
    /// Runs in wide arithmetic, within its fence, where the others give no finite result.
    pub fallback: Option<(Routine, Option<Fence>)>,
}

pub enum Point {
    Whole(Routine),
    /// Both stages of the sweep, one after the other.
    Stages,
}

/// The routines for sweeps of at least `from` points.
pub struct Staged {
    pub prepare: Routine,
    pub frequency: Routine,
    pub fence: Option<Fence>,
    pub from: usize,
}

impl Kernel {
    /// The kernel of the transfer functions.
    pub fn of(plan: &Plan) -> Self {
        let (point, sweep) = (&plan.point, &plan.sweep);
        let alike = point.form == sweep.form;
        let mut kernel = Self::new(&point.routines, &point.fence, &sweep.routines, &sweep.fence, alike);
        kernel.fallback = plan.fallback.as_ref().map(|fallback| {
            (schedule(&split(&fallback.program)), point.fence.clone().filter(|_| !fallback.is_unfenced))
        });
        kernel
    }

    /// `alike` says that both sets of routines come from one program.
    fn new(
        point: &Routines,
        point_fence: &Option<Fence>,
        sweep: &Routines,
        sweep_fence: &Option<Fence>,
        alike: bool,
    ) -> Self {
        let pays = |&points: &usize| {
            sweep.sweep_cost(points as f64) < 0.95 * cost::of_points(&point.whole, points as f64)
        };
        let from = (1..=LONG_SWEEP as usize).step_by(4).find(pays);
        let staged = sweep.stages.clone().zip(from).map(|([prepare, frequency], from)| Staged {
            prepare,
            frequency,
            fence: sweep_fence.clone(),
            from: if alike { 0 } else { from },
        });
        Self {
            results: point.whole.outputs.len() / 2,
            point: if alike && staged.is_some() { Point::Stages } else { Point::Whole(point.whole.clone()) },
            point_fence: point_fence.clone(),
            staged,
            fallback: None,
        }
    }
}
