//! The cost model, in cycles of a core with two vector multiply-add units.

use super::Convolved;
use crate::schedule::Routine;

/// The most instructions that are written as straight lines. Past that, rustc is too slow.
const STRAIGHT_LIMIT: usize = 4500;
const LANES: f64 = 4.0;
const PER_INSTRUCTION: f64 = 0.6;
const PER_TABLE_ENTRY: f64 = 2.5;
/// Beyond the cost of an instruction.
const PER_DIVISION: f64 = 2.5;
/// For each word and each run in the code of a convolution.
const PER_WORD: f64 = 1.4;
const PER_RUN: f64 = 10.0;
const PER_CALL: f64 = 100.0;

/// Whether a routine is emitted as code, with one body for each subcircuit, and not as a table.
pub fn is_straight(routine: &Routine) -> bool {
    routine.code_size() <= STRAIGHT_LIMIT
}

/// One run, on one lane or on a full vector.
pub fn of_routine(routine: &Routine) -> f64 {
    let counts = routine.counts();
    let base = if is_straight(routine) {
        PER_INSTRUCTION * counts.instructions() as f64
    } else {
        PER_TABLE_ENTRY * routine.steps.len() as f64
    };
    base + PER_DIVISION * counts.divs as f64 + PER_CALL * counts.calls as f64
}

pub fn of_points(routine: &Routine, points: f64) -> f64 {
    (points / LANES).ceil() * of_routine(routine)
}

/// One run, and spreading its results over the lanes.
pub fn of_preparation(routine: &Routine) -> f64 {
    of_routine(routine) + routine.outputs.len() as f64
}

pub fn of_convolution(Convolved { leaves, arena, .. }: &Convolved) -> f64 {
    of_preparation(leaves) + PER_WORD * arena.code.len() as f64 + PER_RUN * arena.runs as f64
}

/// An expansion in powers of s that is yet to be written. A convolution, with its partly filled
/// groups, comes to about the same as straight lines.
pub fn of_expansion(multiply_adds: usize) -> f64 {
    multiply_adds as f64 * PER_INSTRUCTION
}
