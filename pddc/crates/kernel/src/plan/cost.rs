//! The cost model, in cycles of a core with two vector multiply-add units.

use pdd_runtime::rt::combine::BLOCK;
use pddc_ir::schedule::{Action, Hoisted, Routine};

use super::polynomial_loop::PolynomialLoop;

/// The sweep length at which forms are compared.
pub const LONG_SWEEP: f64 = 1000.0;
/// The most instructions that are written as straight lines. rustc takes about a millisecond each.
const STRAIGHT_LIMIT: usize = 25_000;
/// Longer code does not stay in the CPU's caches of instructions.
const CACHED_LIMIT: usize = 4000;
/// A routine of no more instructions is written into each loop that runs it.
const SHORT_LIMIT: usize = 300;
/// A routine that holds no more values than this leaves room for a second vector beside each.
const MOST_DOUBLED: usize = 24;
const LANES: f64 = 4.0;
/// The time of a routine on two vectors at once, as times that on one.
const DOUBLED: f64 = 1.6;
const PER_INSTRUCTION: f64 = 0.6;
const PER_UNCACHED_INSTRUCTION: f64 = 0.9;
/// For reading one symbol of each lane's parameter set.
const PER_GATHER: f64 = 1.5;
const PER_TABLE_ENTRY: f64 = 4.0;
const PER_PAIRED_ENTRY: f64 = 8.0;
/// Beyond the cost of an instruction.
const PER_DIVISION: f64 = 2.5;
/// For each word and each run in the code of a convolution.
const PER_WORD: f64 = 1.4;
const PER_RUN: f64 = 10.0;
/// For each term of a sum over designs side by side, and each of its multiply-adds.
const PER_TERM: f64 = 5.0;
const PER_TAP: f64 = 0.9;
/// For each number of a combination.
const PER_COMBINED: f64 = 0.25;
const PER_CALL: f64 = 100.0;

/// Whether a routine is emitted as code, with one body for each subcircuit, and not as a table.
pub fn is_straight(routine: &Routine) -> bool {
    routine.code_size() <= STRAIGHT_LIMIT
}

pub fn is_short(routine: &Routine) -> bool {
    routine.code_size() <= SHORT_LIMIT
}

pub fn is_cached(routine: &Routine) -> bool {
    routine.code_size() <= CACHED_LIMIT
}

/// Whether it gains from running on two vectors at once.
pub fn is_light(routine: &Routine) -> bool {
    is_straight(routine) && routine.partition(None, &routine.outputs).most_alive <= MOST_DOUBLED
}

/// One run, on one lane or on a full vector.
pub fn of_routine(routine: &Routine) -> f64 {
    let counts = routine.counts();
    let base = if is_cached(routine) {
        PER_INSTRUCTION * counts.instructions() as f64
    } else if is_straight(routine) {
        PER_UNCACHED_INSTRUCTION * counts.instructions() as f64
    } else if let Some(paired) = &routine.paired {
        of_paired(paired.steps.len())
    } else {
        PER_TABLE_ENTRY * routine.steps.len() as f64
    };
    base + PER_DIVISION * counts.divs as f64 + PER_CALL * counts.calls as f64
}

pub fn of_paired(steps: usize) -> f64 {
    PER_PAIRED_ENTRY * steps as f64
}

/// What a sweep costs: `once`, and then `each` for every `lanes` points.
#[derive(Clone, Copy)]
pub struct Sweep {
    once: f64,
    each: f64,
    lanes: f64,
}

impl Sweep {
    pub fn of(self, points: f64) -> f64 {
        self.once + (points / self.lanes).ceil() * self.each
    }
}

/// A sweep of a routine that reads the symbols.
pub fn of_points(routine: &Routine) -> Sweep {
    let gathers =
        routine.steps.iter().filter(|step| matches!(step.action, Action::Input(_))).count();
    Sweep { once: 0.0, each: of_routine(routine) + PER_GATHER * gathers as f64, lanes: LANES }
}

/// A sweep of one that reads them ahead of its loop.
pub fn of_hoisted(Hoisted { early, late }: &Hoisted) -> Sweep {
    of_frequencies(of_preparation(early), late, false)
}

/// One design's share of a batch of sweeps.
pub fn of_batch(start: f64, [finish, frequency]: &[Routine; 2], doubles: bool) -> Sweep {
    let once = (start + of_routine(finish)) / LANES + finish.outputs.len() as f64;
    of_frequencies(once, frequency, doubles)
}

/// A sweep in two stages.
pub fn of_stages([prepare, frequency]: &[Routine; 2], doubles: bool) -> Sweep {
    of_frequencies(of_preparation(prepare), frequency, doubles)
}

fn of_frequencies(once: f64, frequency: &Routine, doubles: bool) -> Sweep {
    let (lanes, time) = if doubles { (2.0 * LANES, DOUBLED) } else { (LANES, 1.0) };
    Sweep { once, each: time * of_routine(frequency), lanes }
}

/// One run, and storing its results.
fn of_preparation(routine: &Routine) -> f64 {
    of_routine(routine) + routine.outputs.len() as f64
}

/// The leaves and the loop.
pub fn of_start(leaves: &Routine, main_loop: &PolynomialLoop) -> f64 {
    let main_loop = match main_loop {
        PolynomialLoop::Convolution(arena) => {
            PER_WORD * arena.code.len() as f64 + PER_RUN * arena.runs as f64
        }
        PolynomialLoop::Products(blocks) => {
            PER_TERM * blocks.terms.len() as f64 + PER_TAP * blocks.multiply_adds as f64
        }
        PolynomialLoop::Combination(numbers) => {
            let results = numbers.len().next_multiple_of(BLOCK) as f64;
            results * (1.0 + PER_COMBINED * leaves.outputs.len() as f64)
        }
    };
    of_preparation(leaves) + main_loop
}

/// The length of sweep from which staging is used, given that from which it pays on `LANES` lanes.
/// Twice as many lanes speed up the points and not a convolution, which then pays only from twice
/// the length. One file serves both widths, so this lies half way.
pub fn for_any_width(main_loop: Option<&PolynomialLoop>, points: usize) -> usize {
    match main_loop {
        Some(PolynomialLoop::Convolution(_)) => (points + points / 2).min(LONG_SWEEP as usize),
        _ => points,
    }
}

/// An expansion in powers of s that is yet to be written. A convolution, with its partly filled
/// groups, comes to about the same as straight lines.
pub fn of_expansion(multiply_adds: usize) -> f64 {
    multiply_adds as f64 * PER_INSTRUCTION
}
