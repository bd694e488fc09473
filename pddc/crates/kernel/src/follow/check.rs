//! Checks the whole kernel, from a design to its response, against the reference.

use num_complex::Complex64;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::extended::magnitude;
use pddc_base::random::Random;
use pddc_bias::solve::Solver;
use pddc_bias::{draw, responses};
use pddc_circuit::system::{Deviation, runs_away};

use super::{Follower, Sample};
use crate::plan::{self, Tuning};

const POINTS: usize = 7;
/// The designs beside the samples whose stability is tested.
const DRAWS: usize = 24;
/// The relative error that is allowed beside the linear kernel's own. Gain multiplies the rounding of
/// a bias, so this is wider than that.
const ALLOWED: f64 = 1e-6;
/// The shares of their ranges by which symbols are moved for a difference, and its tolerance.
const NUDGES: [f64; 3] = [1e-5, 1e-7, 1e-3];
const ALLOWED_IN_SLOPES: f64 = 1e-4;

/// Sweeps a linear kernel, from its symbols and some frequencies.
pub type Linear<'a> = &'a dyn Fn(&[f64], &[f64]) -> Vec<Complex64>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Verdict {
    pub designs: usize,
    pub error: f64,
    /// The designs with an operating point for which the kernel gave no result.
    pub lost: usize,
    /// Those where it found another operating point than the one that the nominal one leads to.
    pub ambiguous: usize,
    /// Whether it found an unstable operating point for some design, though the nominal one is not.
    pub runs_away: bool,
}

impl Verdict {
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let Self { designs, lost, ambiguous, runs_away, .. } = *self;
        let no_result = Diagnostic::warning(format!(
            "the kernel gives NaN for {lost} of {designs} designs within the ranges, which do have an operating point"
        ));
        let several = Diagnostic::warning(format!(
            "{ambiguous} of {designs} designs within the ranges have more than one operating point"
        ))
        .help("the kernel may give any of them: narrow the `--range`");
        let unstable =
            Diagnostic::warning("some designs within the ranges get an unstable operating point")
                .help("a real circuit leaves such a point for another: narrow the `--range`");
        [(lost > 0, no_result), (ambiguous > 0, several), (runs_away, unstable)]
            .into_iter()
            .filter_map(|(holds, warning)| holds.then_some(warning))
    }
}

impl Follower {
    pub fn check(&self, tuning: &Tuning, linear: Linear) -> Result<Verdict> {
        let Self { following, samples, finder, .. } = self;
        let ([low, high], tolerance) =
            (plan::band(&following.problem, tuning.band), tuning.allowed_error());
        let mut hz = [0.0; POINTS];
        pdd_runtime::log_grid(low, high, &mut hz);
        let (solutions, solver) = (
            finder.solve(&samples.designs(), samples.all.len()),
            Solver::new(&following.equations),
        );
        let (mut verdict, allowed) = (
            Verdict {
                designs: samples.all.len(),
                runs_away: self.reaches_unstable_points(),
                ..Verdict::default()
            },
            ALLOWED + 16.0 * tolerance,
        );
        for (index, Sample { design, unknowns, inputs }) in samples.all.iter().enumerate() {
            let found = solutions.row(index).map(|inputs| linear(inputs, &hz)).unwrap_or_default();
            if !found.iter().any(|h| h.is_finite()) {
                verdict.lost += 1;
                continue;
            }
            let against = |inputs: &[f64]| {
                Deviation::of_sweep(
                    &found,
                    &responses(&following.problem, inputs, &hz),
                    found.len() / POINTS,
                )
            };
            let mut error = against(inputs);
            if error > allowed
                && let Some(own) = finder.unknowns(design, unknowns.len())
                && let Ok(other) = solver.walk(design, &own, design)
                && against(&following.inputs(design, &other)) <= allowed
            {
                (verdict.ambiguous, error) = (verdict.ambiguous + 1, 0.0);
            }
            verdict.error = verdict.error.max(error);
        }
        if verdict.error > allowed {
            let message = format!(
                "rounding in the operating point moves the response by {:.1e}",
                verdict.error
            );
            return Err(
                Diagnostic::error(message).help("look for a node that only leakage holds at DC")
            );
        }
        Ok(verdict)
    }

    /// An unstable nominal design has had a warning of its own.
    fn reaches_unstable_points(&self) -> bool {
        let Self { following, samples, finder, .. } = self;
        let (mut designs, random) = (samples.designs(), &mut Random::new(6));
        designs.extend((0..DRAWS).flat_map(|_| draw(&following.ranges, false, random)));
        let count = samples.all.len() + DRAWS;
        let solutions = finder.solve(&designs, count);
        let is_unstable = |design| {
            solutions.row(design).is_some_and(|inputs| runs_away(&following.problem, inputs))
        };
        !is_unstable(0) && (1..count).any(is_unstable)
    }

    /// Checks the derivative along a seeded direction at a few samples, against differences of the reference.
    pub fn check_gradient(&self, tuning: &Tuning, linear: Linear) -> Result<()> {
        let Self { following, samples, finder, .. } = self;
        let ([low, high], tolerance) =
            (plan::band(&following.problem, tuning.band), tuning.allowed_error());
        let (hz, solver) =
            ([pdd_runtime::rt::math::sqrt(low * high)], Solver::new(&following.equations));
        let random = &mut Random::new(5);
        for Sample { design, unknowns, .. } in samples.all.iter().step_by(2).take(3) {
            let direction: Vec<_> = following
                .ranges
                .iter()
                .map(|[low, high]| (high - low) * (random.unit() - 0.5))
                .collect();
            let row = finder.gradients(design, 1, |inputs| linear(inputs, &hz));
            let terms = || row[1..].iter().zip(&direction).map(|(slope, step)| slope * step);
            let (found, size) = (
                terms().sum::<Complex64>(),
                terms().map(magnitude).sum::<f64>() + magnitude(row[0]),
            );
            let at = |share: f64| {
                let moved: Vec<_> = design
                    .iter()
                    .zip(&direction)
                    .map(|(value, step)| value + share * step)
                    .collect();
                let solution = solver.walk(design, unknowns, &moved).ok()?;
                Some(responses(&following.problem, &following.inputs(&moved, &solution), &hz)[0])
            };
            // The sample may lie on a kink, or on another branch than the kernel's.
            let is_comparable = at(0.0)
                .is_some_and(|h| Deviation::new(row[0], h).is_within(ALLOWED + 16.0 * tolerance));
            let agrees = |nudge: f64| {
                let Some([below, middle, above]) =
                    at(-nudge).zip(at(0.0)).zip(at(nudge)).map(|((a, b), c)| [a, b, c])
                else {
                    return true;
                };
                let bend = magnitude(above - 2.0 * middle + below) / nudge;
                Deviation { size, ..Deviation::new(found, (above - below) / (2.0 * nudge)) }
                    .excusing(if nudge == NUDGES[1] { bend } else { 0.0 })
                    .is_within(ALLOWED_IN_SLOPES + 16.0 * tolerance)
            };
            if is_comparable && found.is_finite() && size > 0.0 && !NUDGES.into_iter().any(agrees) {
                return Err(Diagnostic::error(
                    "the gradient through the operating point disagrees with differences of the reference",
                ));
            }
        }
        Ok(())
    }
}
