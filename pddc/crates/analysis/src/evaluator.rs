//! A circuit's transfer functions, for any designs and frequencies.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Report, Result};
use pddc_bias::Following;
use pddc_circuit::problem::Problem;
use pddc_ir::Float;
use pddc_ir::machine::Runs;
use pddc_kernel::follow::{Follower, Verdict};
use pddc_kernel::interpreter::{Interpreter, mend};
use pddc_kernel::plan::{self, Failure, Kernel, Progress, Tuning};

use crate::direct::Direct;
use crate::points::Points;

/// A kernel, with the direct solver behind it. May be shared between threads.
pub struct Evaluator {
    problem: Arc<Problem>,
    kernel: Option<Interpreter>,
    /// Nothing but a kernel will do for a user who chose how it computes.
    may_solve: bool,
    /// With these, `problem` is the one that they feed.
    points: Option<Points>,
}

/// Accuracy is checked over the span of `hz`, unless the tuning has a band.
pub fn tuned_to(hz: &[f64], tuning: &Tuning) -> Tuning {
    let sizes = || hz.iter().map(|hz| hz.abs()).filter(|&hz| hz > 0.0);
    let span = sizes().reduce(f64::min).zip(sizes().reduce(f64::max));
    Tuning { band: tuning.band.or(span.map(Into::into)), ..tuning.clone() }
}

impl Evaluator {
    /// `hz` are the frequencies that it is meant for, if they are known.
    pub fn new(
        problem: Arc<Problem>,
        tuning: &Tuning,
        hz: &[f64],
        report: &mut Report,
        progress: Progress,
    ) -> Result<Self> {
        let may_solve = tuning.form.is_none() && tuning.float == Float::F64;
        let kernel = match plan::plan(&problem, &tuned_to(hz, tuning), progress) {
            Ok(plan) => Some(Interpreter::new(&Kernel::of(&plan), plan.float)),
            Err(Failure::NoForm(refused)) if may_solve => {
                let note = "no kernel passes, so each point is solved directly";
                report.remark(Diagnostic::note(note).help(refused.to_string()));
                None
            }
            Err(failure) => return Err(failure.into()),
        };
        Ok(Self { problem, kernel, may_solve, points: None })
    }

    /// As [`Self::new`], with a bias that follows. Its symbols are those of the design.
    pub fn following(
        following: Following,
        tuning: &Tuning,
        hz: &[f64],
        report: &mut Report,
        progress: Progress,
    ) -> Result<Self> {
        let (follower, tuning) = Follower::new(following, &tuned_to(hz, tuning), false, progress)?;
        let problem = Arc::new(follower.following.problem.clone());
        let linear = Self::new(problem, &tuning, hz, report, progress)?;
        let verdict = follower.check(&tuning, &|inputs, hz| linear.sweep(inputs, hz))?;
        // What the kernel loses, the reference solves.
        Verdict { lost: 0, ..verdict }.warnings().for_each(|warning| report.remark(warning));
        Ok(Self { points: Some(follower.into()), ..linear })
    }

    /// `None` where the bias is frozen.
    pub fn bias(&self) -> Option<&Following> {
        self.points.as_ref().map(|points| &points.following)
    }

    pub fn points(&self) -> Option<&Points> {
        self.points.as_ref()
    }

    /// The linear problem. Where the bias follows, its symbols go on past those of the design.
    pub fn problem(&self) -> &Arc<Problem> {
        &self.problem
    }

    pub fn pairs(&self) -> usize {
        self.problem.inputs.len() * self.problem.outputs.len()
    }

    /// By frequency, then by input and output.
    pub fn sweep(&self, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        self.run(Runs::sweep(symbols, hz))
    }

    /// The sweeps, one after the other.
    pub fn run(&self, runs: Runs) -> Vec<Complex64> {
        self.run_and_read(runs).0
    }

    /// Also gives the readings of each design's operating point, where the bias follows.
    pub fn run_and_read(&self, runs: Runs) -> (Vec<Complex64>, Vec<f64>) {
        let (mut results, mut readings) =
            (Vec::with_capacity(runs.sets * runs.hz.len() * self.pairs()), Vec::new());
        self.each(runs, |_, sweep, own| {
            results.extend_from_slice(sweep);
            readings.extend_from_slice(own);
        });
        (results, readings)
    }

    /// Hands the index, the sweep and the readings of each design to `take`, in order.
    pub fn each(&self, runs: Runs, mut take: impl FnMut(usize, &mut [Complex64], &mut [f64])) {
        let solved = self.points.as_ref().map(|points| points.solve(runs.inputs, runs.sets));
        let is_lost: Vec<_> =
            solved.iter().flat_map(|all| (0..runs.sets).map(|at| all.row(at).is_none())).collect();
        let (inputs, mut readings) = solved
            .map_or((Cow::from(runs.inputs), Vec::new()), |all| (all.inputs.into(), all.readings));
        let (linear, length) = (Runs { inputs: &inputs, ..runs }, runs.hz.len() * self.pairs());
        let (count, unknown) =
            (readings.len() / runs.sets.max(1), Complex64::new(f64::NAN, f64::NAN));
        let mut hand_over = |designs: Range<usize>, results: &mut [Complex64], is_finite: bool| {
            if self.may_solve && !is_finite {
                mend(results, linear.part(designs.clone()), |symbols, hz| self.solve(symbols, hz));
            }
            for (at, design) in designs.enumerate() {
                let sweep = &mut results[at * length..][..length];
                if is_lost.get(design) == Some(&true) {
                    sweep.fill(unknown);
                }
                take(design, sweep, &mut readings[design * count..][..count]);
            }
        };
        match &self.kernel {
            Some(kernel) => kernel.stream(linear, hand_over),
            None => (0..runs.sets)
                .for_each(|at| hand_over(at..at + 1, &mut vec![unknown; length], false)),
        }
    }

    fn solve(&self, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        match Direct::for_points(&self.problem, symbols, hz) {
            Some(direct) => direct.on_this_thread().transfer(hz),
            None => vec![Complex64::new(f64::NAN, f64::NAN); hz.len() * self.pairs()],
        }
    }
}
