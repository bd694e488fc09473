//! Takes a kernel's routines in the order that its generated functions do.

use pddc_ir::Float;
use pddc_ir::machine::{Machine, PreciseMachine, Runs};
use pddc_kernel::plan::{Arithmetic, Kernel, Staged, Trial};

type Route = Box<dyn Fn(&[f64], f64) -> Vec<f64>>;

pub struct Routes {
    /// From the routines of a batch and of a sweep, if there are any, down to the fallback.
    all: Vec<Route>,
    /// Where one point starts.
    point: usize,
}

impl Routes {
    pub fn new(kernel: &Kernel, float: Float) -> Self {
        let fast = |trial: Trial| -> Route { Box::new(move |x, hz| trial.run_natively(x, &[hz])) };
        let staged = |staged: &Staged| {
            Trial::staged(
                staged.vector_expansion.as_ref(),
                staged.emitted(),
                &staged.trust_region,
                float,
            )
        };
        let batched = kernel.batched.iter().map(|batched| Trial::batched(batched, float));
        let mut all: Vec<_> = batched.chain(kernel.staged.iter().map(staged)).map(fast).collect();
        let point = all.len();
        all.push(fast(Trial::whole(&kernel.point, &kernel.point_trust_region, float)));
        match &kernel.fallback {
            Some((routine, Arithmetic::Wide)) => {
                let machine = Machine::new(routine, float);
                all.push(Box::new(move |x, hz| machine.run_wide(Runs::sweep(x, &[hz]))));
            }
            Some((routine, Arithmetic::Precise)) => {
                let machine = PreciseMachine::new(routine, float).unwrap();
                all.push(Box::new(move |x, hz| machine.run(Runs::sweep(x, &[hz]))));
            }
            None => {}
        }
        Self { all, point }
    }

    /// The reals of one point, and then those of a sweep and a batch with routines of their own. Each row is
    /// `None` if it is not finite, and comes with the number of routes that are left below it.
    pub fn rows(&self, symbols: &[f64], hz: f64) -> Vec<Option<(Vec<f64>, usize)>> {
        let rows = |first: usize| {
            let tried = (first..self.all.len())
                .map(|at| (self.all[at](symbols, hz), self.all.len() - 1 - at));
            tried.into_iter().find(|(row, _)| row.iter().all(|value| value.is_finite()))
        };
        (0..=self.point).rev().map(rows).collect()
    }
}
