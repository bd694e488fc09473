//! A plan for designs and frequencies that are known beforehand.
//!
//! Trying every form, over decades of values and frequencies, takes longer than ten thousand designs
//! do. For a few values that stay near nominal, the expansion in s collapses into numeric
//! polynomials, and no other form could be faster.

use std::panic::resume_unwind;
use std::thread;

use pddc_circuit::problem::Problem;
use pddc_circuit::system::Values;
use pddc_ir::Float;

use super::search::Search;
use super::selection::Selection;
use super::{Coverage, Plan, Progress, Tuning, band, choose};
use crate::form::{Form, Target};
use crate::guard::Cases;

const MOST_SYMBOLS: usize = 8;
const MOST_FREQUENCIES: usize = 2048;
/// The factor from nominal that no element's value may pass.
const REACH: f64 = 10.0;
/// The designs are few, so the form must pass with this much room.
const MARGIN: f64 = 100.0;
/// The diagram is used once, so the search is short.
const EFFORT: f64 = 0.02;
const VERTEX_BUDGET: usize = 20_000;

/// `None` unless the tuning lists its points and leaves the method open, and the form passes well.
pub fn plan(problem: &Problem, tuning: &Tuning, progress: Progress) -> Option<Plan> {
    let Coverage::Points { designs, hz } = &tuning.coverage else { return None };
    let is_open = tuning.form.is_none() && tuning.float == Float::F64 && tuning.tolerance.is_none();
    let is_small = problem.symbols.len() <= MOST_SYMBOLS && hz.len() <= MOST_FREQUENCIES;
    let samples = || Vec::from_iter(designs.iter().map(|design| Values::new(problem, design)));
    let samples = (is_open && is_small).then(samples).filter(|samples| stay_near(samples))?;
    let (band, tolerance) = (band(problem, tuning.band), tuning.allowed_error());
    // Neither needs the other, and together they are most of a short run.
    let solve = || Cases::at_points(problem, designs, hz, band, tolerance);
    let (search, cases) = thread::scope(|scope| {
        let solver = thread::Builder::new().spawn_scoped(scope, solve);
        let search =
            Search::new(Target::Transfer, problem, &samples, EFFORT, VERTEX_BUDGET, progress);
        match solver {
            Ok(solver) => (search, solver.join().unwrap_or_else(|panic| resume_unwind(panic))),
            Err(_) => (search, solve()),
        }
    });
    let tuning = Tuning { effort: EFFORT, fallback: false, ..tuning.clone() };
    let forms = |selection: &Selection| vec![(Form::Coefficients, selection.plain_coefficients())];
    let plan = choose(Target::Transfer, problem, &tuning, &cases?, search.ok()?, forms, progress);
    plan.ok().filter(|plan| {
        let found = plan.sweep.found;
        found.plain_error * MARGIN <= tolerance && found.excused == 0 && found.declined == 0.0
    })
}

fn stay_near(samples: &[Values]) -> bool {
    let Some((nominal, others)) = samples.split_first() else { return false };
    others.iter().all(|values| {
        values.sizes.iter().zip(&nominal.sizes).all(|(size, nominal)| {
            size == nominal || (1.0 / REACH..=REACH).contains(&(size.high / nominal.high))
        })
    })
}
