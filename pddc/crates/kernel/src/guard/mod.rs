//! The accuracy guard: checks a form's program against extended-precision solutions.
//!
//! Inside the band, at nominal values and at seeded values up to a decade either side, a form must
//! meet the tolerance. The guard also looks further out, to learn how far the kernel may trust it.

mod assessment;
mod band;
mod cases;
mod coupling;
mod derived;
mod design;
mod samples;

pub use assessment::{Assessment, Worst};
pub use band::{natural_band, span};
pub use cases::{Cases, NoCases};
pub use coupling::{loosest_tight, tight};
pub use derived::{Expected, Measure};
pub use design::Design;
pub use samples::{Reach, centres, draw, ends};

use num_complex::Complex64;
use pdd_runtime::rt::lanes::Portable;
use pddc_ir::machine::{Machine, PreciseMachine, Runs};
use pddc_ir::schedule::{Routine, encode, schedule};
use pddc_ir::{Program, Value, split, stage};

use crate::form::Unguarded;
use assessment::{Finding, Tally};
use cases::Case;

/// `None` if the program keeps too many values alive to run.
pub fn assess(cases: &Cases, unguarded: &Unguarded) -> Option<Assessment> {
    assess_after(cases, unguarded, <[f64]>::to_vec)
}

/// For a program whose inputs `inputs` makes from the symbols.
pub fn assess_after(
    cases: &Cases,
    unguarded: &Unguarded,
    inputs: impl Fn(&[f64]) -> Vec<f64>,
) -> Option<Assessment> {
    let mut program = unguarded.program.clone();
    program.outputs.push(unguarded.verdict);
    let (prepare, frequency) = stage(&split(&program));
    let (prepare, frequency) =
        (machine(cases, &schedule(&prepare))?, machine(cases, &schedule(&frequency))?);
    Some(judge(cases, &unguarded.program, cases.ordinary(), 1, |symbols, hz| {
        let prepared = prepare.run::<Portable, f64>(Runs::sweep(&inputs(symbols), &[0.0]));
        frequency.run::<Portable, f64>(Runs::sweep(&prepared, hz))
    }))
}

/// Checks a fallback, which is slow, on a part of the points. `routine` is that of `program`.
pub fn assess_wide(cases: &Cases, program: &Program, routine: &Routine) -> Option<Assessment> {
    let machine = machine(cases, routine)?;
    let run = |inputs: &[f64], hz: &[f64]| machine.run_wide(Runs::sweep(inputs, hz));
    Some(judge(cases, program, cases.cases.iter(), 9, run))
}

/// Likewise, on fewer points still: this arithmetic is slower, and checks itself.
pub fn assess_precise(cases: &Cases, program: &Program, routine: &Routine) -> Option<Assessment> {
    let machine = PreciseMachine::new(routine, cases.float)?;
    let run = |inputs: &[f64], hz: &[f64]| machine.run(Runs::sweep(inputs, hz));
    Some(judge(cases, program, cases.cases.iter().take(3), 41, run))
}

/// `None` if no table could hold it.
fn machine(cases: &Cases, routine: &Routine) -> Option<Machine> {
    encode(routine).map(|_| Machine::new(routine, cases.float))
}

/// `run` gives, for each frequency, the parts of every result and then of any verdict.
fn judge<'a>(
    cases: &'a Cases<'a>,
    program: &Program,
    chosen: impl Iterator<Item = &'a Case<'a>>,
    stride: usize,
    run: impl Fn(&[f64], &[f64]) -> Vec<f64>,
) -> Assessment {
    let mut tally = Tally::new(cases);
    for case in chosen {
        // Counting from the end always takes 0 Hz, which comes last.
        let stride = stride.min(case.points.len() - 1).max(1);
        let points: Vec<_> = case.points.iter().rev().step_by(stride).collect();
        let hz: Vec<f64> = points.iter().map(|point| point.hz).collect();
        let rows = run(&case.design.symbols, &hz);
        for (point, row) in points.iter().zip(rows.chunks(rows.len() / hz.len())) {
            let mut results: Vec<_> = row.chunks(2).map(|z| Complex64::new(z[0], z[1])).collect();
            let passes_checks = results.drain(program.outputs.len()..).all(Complex64::is_finite);
            for (index, (result, &output)) in results.iter_mut().zip(&program.outputs).enumerate() {
                // The form has no terms here, and the reference only its rounding error.
                if output == Value::ZERO && cases.is_null(case, point, index) {
                    *result = point.expected[index];
                }
            }
            let is_finite = results.iter().all(|result| result.is_finite());
            let finding = Finding { has_result: point.has_result(), is_finite, passes_checks };
            tally.add(case, point, finding, |plain| cases.error(case, point, &results, plain));
        }
    }
    tally.finish()
}
