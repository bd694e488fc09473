//! Steps a circuit through time.
//!
//! Each method writes the derivative of a charge q as k·(q − z), where z holds its history. So a
//! step solves one resistive network with the z as sources, and moves each z on by a multiple of
//! q − z. The network is either inverted into a dense matrix, or kept as sparse factors.

use super::lanes::Real;
use super::network::{NONE, Network, Pivot, Solver, Term, Update, add, apply, read, run};

/// States are swept for tiny values once in this many samples, which keeps the test off the
/// recurrence. A state that falls from there to a subnormal sooner also passes through as fast.
pub const SWEEP_PERIOD: u8 = 64;

const fn is_single<R>() -> bool {
    size_of::<R>() == 4
}

/// 2^−`single` for an `f32`, and 2^−`double` for an `f64`.
#[inline(always)]
fn tiny<R: Real>(single: u64, double: u64) -> R {
    R::with_bits(
        R::ONE.bits() - (if is_single::<R>() { single } else { double } << R::MANTISSA_BITS),
    )
}

#[inline(always)]
fn flushed<R: Real>(value: R, least: R) -> R {
    if value.peak(value) < least { R::ZERO } else { value }
}

/// Whether a dense matrix gives the new states, which saves an addition. Otherwise it gives their
/// changes, which keeps the digits of a slow pole.
pub const fn is_folded<R>(is_two_step: bool) -> bool {
    !is_single::<R>() && !is_two_step
}

/// `M` − 1 states. The last place stands beside the output and is never read: with it, a step
/// works on whole vectors.
#[derive(Clone, Copy, Debug)]
pub struct State<R, const M: usize> {
    values: [R; M],
    /// Of a two-step method: a third of the last change of each charge.
    slopes: [R; M],
    /// Of an `f32`: what rounding kept out of each value. A slow state would stall without it.
    carries: [R; M],
    age: u8,
}

impl<R: Real, const M: usize> State<R, M> {
    pub const REST: Self =
        Self { values: [R::ZERO; M], slopes: [R::ZERO; M], carries: [R::ZERO; M], age: 0 };

    #[inline(always)]
    fn states(&self) -> &[R] {
        self.values.split_last().map_or(&[], |(_, states)| states)
    }

    #[inline(always)]
    fn advance(&mut self, is_two_step: bool, changes: &[R]) {
        let histories = self.slopes.iter_mut().zip(&mut self.carries);
        for ((value, (slope, carry)), &change) in self.values.iter_mut().zip(histories).zip(changes)
        {
            let mut change = change;
            if is_two_step {
                *slope = (change + *slope) * R::narrow(1.0 / 3.0);
                change = change + *slope;
            }
            if is_single::<R>() {
                change = change + *carry;
                *carry = change - ((*value + change) - *value);
            }
            *value = *value + change;
        }
    }

    #[inline(always)]
    fn sweep(&mut self, is_two_step: bool) {
        self.age = self.age.wrapping_add(1);
        if self.age.is_multiple_of(SWEEP_PERIOD) {
            core::hint::cold_path();
            let histories = self.slopes.iter_mut().zip(&mut self.carries);
            for (value, (slope, carry)) in self.values.iter_mut().zip(histories) {
                let least = tiny(64, 600);
                *value = flushed(*value, least);
                if is_two_step {
                    *slope = flushed(*slope, least);
                }
                if is_single::<R>() {
                    *carry = flushed(*carry, least);
                }
            }
        }
    }
}

/// A filter as a matrix. The sources of the [`Network`] are its columns, and the results its rows.
#[derive(Clone, Debug)]
pub struct Dense<R, const M: usize, const TWO_STEP: bool> {
    matrix: [[R; M]; M],
    pub state: State<R, M>,
}

impl<R: Real, const M: usize, const TWO_STEP: bool> Dense<R, M, TWO_STEP> {
    pub const IDLE: Self = Self { matrix: [[R::ZERO; M]; M], state: State::REST };

    #[inline(always)]
    pub fn tune<const UNKNOWNS: usize, const UPDATES: usize>(
        &mut self,
        network: &Network,
        weights: &mut [f64],
        gain: f64,
    ) {
        let mut solver = Solver {
            network,
            weights,
            updates: &mut [Update::IDLE; UPDATES],
            gap: [0; 2],
            pivots: &mut [Pivot::IDLE; UNKNOWNS],
            work: &mut [0.0; UNKNOWNS],
            solution: &mut [0.0; UNKNOWNS],
        };
        let matrix = self.matrix.as_flattened_mut();
        invert(&mut solver, gain, is_folded::<R>(TWO_STEP), &mut [0.0; M], matrix);
    }

    #[inline(always)]
    pub fn step(&mut self, x: R) -> R {
        let mut results = [R::ZERO; M];
        multiply(self.matrix.as_flattened(), x, self.state.states(), &mut results);
        if is_folded::<R>(TWO_STEP) {
            self.state.values = results;
        } else {
            self.state.advance(TWO_STEP, &results);
        }
        self.state.sweep(TWO_STEP);
        *results.last().unwrap_or(&R::NAN)
    }
}

/// Fills a square matrix whose columns are as long as `results`. If the network has no sound
/// solution, the matrix holds the states as they are and gives NaN.
#[inline(always)]
pub fn invert<R: Real>(
    solver: &mut Solver,
    gain: f64,
    is_folded: bool,
    results: &mut [f64],
    matrix: &mut [R],
) -> bool {
    let Some(output) = results.len().checked_sub(1) else { return false };
    let entry = |row: usize, source: usize, result: f64| {
        let own = if row + 1 == source { 1.0 } else { 0.0 };
        let change = if row == output { result } else { gain * (result - own) };
        flushed(R::narrow(if is_folded { own + change } else { change }), tiny(80, 250))
    };
    let is_sound = solver.factor_until(|solver| {
        matrix.chunks_exact_mut(output + 1).enumerate().all(|(source, column)| {
            let is_solved = solver.solve(|at| f64::from(usize::from(at) == source)).is_some();
            results.fill(0.0);
            apply(solver.network.measures, solver.weights, |at| read(solver.solution, at), results);
            for (row, (place, &result)) in column.iter_mut().zip(&*results).enumerate() {
                *place = entry(row, source, result);
            }
            is_solved && column.iter().all(|entry| entry.finite())
        })
    });
    if !is_sound {
        for (source, column) in matrix.chunks_exact_mut(output + 1).enumerate() {
            for (row, place) in column.iter_mut().enumerate() {
                let held = if is_folded && row + 1 == source { R::ONE } else { R::ZERO };
                *place = if row == output { R::NAN } else { held };
            }
        }
    }
    is_sound
}

/// Columns are summed in pairs, which halves the chain of additions from one sample to the next.
#[inline(always)]
pub fn multiply<R: Real>(matrix: &[R], x: R, states: &[R], results: &mut [R]) {
    let mut columns = matrix.chunks_exact(results.len().max(1));
    let mut column = || columns.next().unwrap_or_default();
    results.iter_mut().zip(column()).for_each(|(sum, &entry)| *sum = entry * x);
    let (odd, pairs) = states.as_rchunks();
    for &state in odd {
        results.iter_mut().zip(column()).for_each(|(sum, &entry)| *sum = *sum + entry * state);
    }
    for &[first, second] in pairs {
        for ((sum, &a), &b) in results.iter_mut().zip(column()).zip(column()) {
            *sum = *sum + (a * first + b * second);
        }
    }
}

/// A filter as a list of updates to slots: the sources' injections, a forward and a
/// back substitution, and the measures. It computes in `f64`, since it finds q − z by subtraction.
#[derive(Clone, Debug)]
pub struct Sparse<const M: usize, const SLOTS: usize, const UPDATES: usize, const TWO_STEP: bool> {
    updates: [Update; UPDATES],
    /// `None` while the network has no sound solution.
    length: Option<usize>,
    gain: f64,
    pub state: State<f64, M>,
}

impl<const M: usize, const SLOTS: usize, const UPDATES: usize, const TWO_STEP: bool>
    Sparse<M, SLOTS, UPDATES, TWO_STEP>
{
    pub const IDLE: Self =
        Self { updates: [Update::IDLE; UPDATES], length: None, gain: 0.0, state: State::REST };

    #[inline(always)]
    pub fn tune<const UNKNOWNS: usize>(
        &mut self,
        network: &Network,
        weights: &mut [f64],
        gain: f64,
    ) {
        let (pivots, solution) = (&mut [Pivot::IDLE; UNKNOWNS], &mut [0.0; UNKNOWNS]);
        let slots = &mut [0.0; SLOTS];
        self.length = record(network, weights, pivots, solution, slots, &mut self.updates);
        self.gain = gain;
    }

    #[inline(always)]
    pub fn step<R: Real>(&mut self, x: R) -> R {
        let Some(updates) = self.length.and_then(|length| self.updates.get(..length)) else {
            return R::NAN;
        };
        let slots = &mut [0.0; SLOTS];
        let results = substitute(updates, self.gain, x.widen(), self.state.states(), slots);
        self.state.advance(TWO_STEP, results);
        self.state.sweep(TWO_STEP);
        flushed(R::narrow(*results.last().unwrap_or(&f64::NAN)), tiny(126, 1022))
    }
}

/// The room that injections or measures take among the updates.
pub const fn room(terms: &[Term]) -> usize {
    2 * terms.len()
}

/// Writes the updates of one step, and gives their number. The slots are the network's rows, then
/// its sources, then its results.
#[inline(never)]
pub fn record(
    network: &Network,
    weights: &mut [f64],
    pivots: &mut [Pivot],
    solution: &mut [f64],
    slots: &mut [f64],
    updates: &mut [Update],
) -> Option<usize> {
    let (rows, sources) = (pivots.len(), slots.len().checked_sub(pivots.len())? / 2);
    let (injections, rest) = updates.split_at_mut_checked(room(network.injections))?;
    let (factors, measures) =
        rest.split_at_mut_checked(rest.len().checked_sub(room(network.measures))?)?;
    let work = slots.get_mut(..rows)?;
    let mut solver =
        Solver { network, weights, updates: factors, gap: [0; 2], pivots, work, solution };
    // A step does not refine, so the factors must be good as they are: for the input alone, and
    // for states in no pattern.
    let is_sound = solver.factor_until(|solver| {
        [0, 0x9e37].into_iter().all(|stride: u16| {
            let source = |at: u16| match at {
                0 => f64::from(stride == 0),
                NONE => 0.0,
                _ => f64::from(at.wrapping_mul(stride)) / 65536.0,
            };
            solver.solve(source).is_some_and(|error| error <= network.limit)
        })
    });
    let [start, end] = is_sound.then_some(solver.gap)?;
    factors.get_mut(start..end)?.fill(Update::IDLE);

    for (pair, &Term([plus, minus], weight, [source, _])) in
        injections.as_chunks_mut().0.iter_mut().zip(network.injections)
    {
        let (factor, from) = (read(weights, weight), (rows + usize::from(source)) as u16);
        *pair = [Update { factor, from, to: plus }, Update { factor: -factor, from, to: minus }];
    }
    for (pair, &Term([result, _], weight, [first, second])) in
        measures.as_chunks_mut().0.iter_mut().zip(network.measures)
    {
        let update = |column: u16, weight: f64| {
            let pivot = pivots.get(usize::from(column)).unwrap_or(&Pivot::IDLE);
            let to = (rows + sources + usize::from(result)) as u16;
            Update { factor: weight * pivot.inverse, from: pivot.row, to }
        };
        *pair = [update(first, read(weights, weight)), update(second, -read(weights, weight))];
    }
    Some(prune(updates, slots, rows..rows + sources))
}

/// Moves the updates that lie on a path from a source to a result to the front, and counts them.
#[inline(always)]
fn prune(updates: &mut [Update], marks: &mut [f64], sources: core::ops::Range<usize>) -> usize {
    let follow = |update: &mut Update, from: u16, to: u16, marks: &mut [f64]| {
        if { update.factor } != 0.0 && read(marks, from) != 0.0 {
            add(marks, to, 1.0);
        } else {
            update.factor = 0.0;
        }
    };
    marks.iter_mut().enumerate().for_each(|(slot, mark)| *mark = sources.contains(&slot).into());
    updates.iter_mut().for_each(|update| follow(update, update.from, update.to, marks));
    marks.iter_mut().enumerate().for_each(|(slot, mark)| *mark = (slot >= sources.end).into());
    updates.iter_mut().rev().for_each(|update| follow(update, update.to, update.from, marks));

    let cells = core::cell::Cell::from_mut(updates).as_slice_of_cells();
    let live =
        cells.iter().map(core::cell::Cell::get).filter(|&Update { factor, .. }| factor != 0.0);
    live.zip(cells).fold(0, |count, (update, place)| {
        place.set(update);
        count + 1
    })
}

/// The change of each state, and then the output. The slots start at zero.
#[inline(always)]
pub fn substitute<'a>(
    updates: &[Update],
    gain: f64,
    x: f64,
    states: &[f64],
    slots: &'a mut [f64],
) -> &'a [f64] {
    let results = slots.len().saturating_sub(states.len() + 1);
    let sources = slots.get_mut(results.saturating_sub(states.len() + 1)..).unwrap_or_default();
    if let [input, rest @ ..] = sources {
        *input = x;
        rest.iter_mut().zip(states).for_each(|(slot, &state)| *slot = state);
    }
    run(updates, slots);
    let results = slots.get_mut(results..).unwrap_or_default();
    results.iter_mut().zip(states).for_each(|(result, state)| *result = gain * (*result - state));
    results
}
