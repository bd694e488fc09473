//! Runs a routine without compiling it, in the arithmetic that generated code uses.

mod code;
mod execute;
mod precise;
mod slots;

pub use precise::PreciseMachine;
pub use slots::SIDE_BY_SIDE;

use std::ops::Range;
use std::sync::OnceLock;

use pdd_runtime::rt::lanes::{Cpu, Job, Lanes, Real};
use pdd_runtime::rt::row::Row;
use pdd_runtime::rt::wide::Wide;

use crate::Float;
use crate::schedule::{Routine, Step};
use code::{Code, HZ};

/// The vectors in a column. The accumulator is one column, and stays in registers.
const VECTORS: usize = 8;
/// Lanes run along the frequencies if there are this many, and else along the parameter sets.
const LONG: usize = 16;
/// Fewer runs would leave half of a column of 512-bit vectors empty.
const FEWEST_FOR_512: usize = 65;

pub struct Machine {
    steps: Vec<Step>,
    outputs: Vec<u32>,
    float: Float,
    /// For lanes that differ in their inputs, and for lanes that differ in frequency.
    codes: [OnceLock<Code>; 2],
}

/// Each of some sets of inputs, at each of some frequencies.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    /// The sets, end to end.
    pub inputs: &'a [f64],
    pub sets: usize,
    pub hz: &'a [f64],
}

impl<'a> Runs<'a> {
    pub fn sweep(inputs: &'a [f64], hz: &'a [f64]) -> Self {
        Self { inputs, sets: 1, hz }
    }

    pub fn set(&self, index: usize) -> &'a [f64] {
        let length = self.inputs.len() / self.sets;
        &self.inputs[index * length..][..length]
    }

    pub fn part(&self, sets: Range<usize>) -> Self {
        let length = self.inputs.len() / self.sets;
        Self {
            inputs: &self.inputs[sets.start * length..sets.end * length],
            sets: sets.len(),
            hz: self.hz,
        }
    }

    fn is_along_hz(&self) -> bool {
        self.hz.len() >= self.sets.min(LONG)
    }

    /// How many runs there are to fill lanes with.
    fn side_by_side(&self) -> usize {
        if self.is_along_hz() { self.hz.len() } else { self.sets }
    }
}

impl Machine {
    pub fn new(routine: &Routine, float: Float) -> Self {
        let (steps, outputs) = (routine.steps.clone(), routine.outputs.clone());
        Self { steps, outputs, float, codes: Default::default() }
    }

    /// The outputs by set and then by frequency, as reals or two at a time as complex numbers. No
    /// run's outputs depend on the others.
    pub fn run<C: Cpu<f64> + Cpu<f32>, T: Row<f64>>(&self, runs: Runs) -> Vec<T> {
        let (mut out, work) = self.begin(runs);
        match self.float {
            Float::F64 if runs.side_by_side() >= FEWEST_FOR_512 => {
                <C as Cpu<f64>>::run_512(Filling(work, &mut out))
            }
            Float::F64 => <C as Cpu<f64>>::run(Filling(work, &mut out)),
            Float::F32 => <C as Cpu<f32>>::run(Filling(work, &mut out)),
        }
        out
    }

    /// As [`Self::run`], in the fallback's wide arithmetic.
    pub fn run_wide<T: Row<f64>>(&self, runs: Runs) -> Vec<T> {
        let (mut out, work) = self.begin(runs);
        match self.float {
            Float::F64 => work.run::<Wide<f64>, 1, T>(&mut out, |hz| Wide::frequency(hz.lane(0))),
            Float::F32 => work.run::<Wide<f32>, 1, T>(&mut out, |hz| Wide::frequency(hz.lane(0))),
        }
        out
    }

    fn begin<'a, T: Row<f64>>(&'a self, runs: Runs<'a>) -> (Vec<T>, Work<'a>) {
        let (is_along_hz, width) = (runs.is_along_hz(), self.outputs.len() / T::LEN);
        let code = self.codes[usize::from(is_along_hz)]
            .get_or_init(|| code::write(&self.steps, &self.outputs, is_along_hz));
        (vec![T::ZERO; runs.sets * runs.hz.len() * width], Work { code, width, runs })
    }
}

struct Work<'a> {
    code: &'a Code,
    /// The items of the result that one run gives.
    width: usize,
    runs: Runs<'a>,
}

struct Filling<'a, T>(Work<'a>, &'a mut [T]);

impl<R: Real, T: Row<f64>> Job<R> for Filling<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) {
        // AVX-512 has twice the registers.
        if const { size_of::<V>() == 64 } {
            self.0.run::<V, { 2 * VECTORS }, T>(self.1, |hz| hz);
        } else if self.0.runs.side_by_side() > 2 * V::WIDTH {
            self.0.run::<V, VECTORS, T>(self.1, |hz| hz);
        } else {
            self.0.run::<V, 1, T>(self.1, |hz| hz);
        }
    }
}

impl Work<'_> {
    #[inline(always)]
    fn run<L: Lanes, const K: usize, T: Row<f64>>(self, out: &mut [T], frequency: impl Fn(L) -> L) {
        let Self { code, width, runs: Runs { inputs, sets, hz } } = self;
        if out.is_empty() {
            return;
        }
        let (is_along_hz, count) = (self.runs.is_along_hz(), self.runs.side_by_side());
        let (lanes, stride, narrow) = (K * L::WIDTH, inputs.len() / sets, L::Real::narrow);
        let mut columns = vec![[L::splat(L::Real::ZERO); K]; code.columns];
        let mut scalars: Vec<_> = code.constants.iter().copied().map(narrow).collect();
        // Lanes past the end repeat the last run.
        let mut padded =
            if is_along_hz { hz.iter().copied().map(narrow).collect() } else { Vec::new() };
        padded.resize(count.next_multiple_of(lanes), narrow(hz[hz.len() - 1]));

        // Where the inputs of each lane start.
        let mut starts = Vec::new();
        for outer in 0..sets * hz.len() / count {
            if is_along_hz {
                scalars.truncate(code.constants.len());
                scalars.extend(self.runs.set(outer).iter().copied().map(narrow));
            } else {
                padded.fill(narrow(hz[outer]));
            }
            for first in (0..count).step_by(lanes) {
                for (column, hz) in
                    columns[HZ as usize].iter_mut().zip(padded[first..].chunks(L::WIDTH))
                {
                    *column = frequency(L::from_fn(|lane| hz[lane]));
                }
                if !is_along_hz {
                    starts.clear();
                    starts.extend((first..first + lanes).map(|set| set.min(sets - 1) * stride));
                }
                execute::execute(
                    &code.instructions,
                    &scalars,
                    &mut columns,
                    #[inline(always)]
                    |input: usize, vector: usize| {
                        let (starts, inputs) =
                            (&starts[vector * L::WIDTH..][..L::WIDTH], &inputs[input..]);
                        L::from_fn(|lane| narrow(inputs[starts[lane]]))
                    },
                );
                let (run, step) = if is_along_hz {
                    (outer * count + first, 1)
                } else {
                    (first * hz.len() + outer, hz.len())
                };
                let filled = lanes.min(count - first);
                let results = columns[HZ as usize + 1..].chunks_exact(T::LEN);
                for (item, parts) in results.take(width).enumerate() {
                    scatter(parts, &mut out[run * width + item..], step * width, filled);
                }
            }
        }
    }
}

/// Stores the first `filled` lanes of some columns as every `step`th item.
#[inline(always)]
fn scatter<L: Lanes, const K: usize, T: Row<f64>>(
    parts: &[[L; K]],
    out: &mut [T],
    step: usize,
    filled: usize,
) {
    let put = |out: &mut T, vector: usize, lane| {
        out.fill(0, &|part| parts[part][vector].lane(lane).widen())
    };
    // Whole vectors have loops of a known length, and those of neighbours become vector stores.
    let whole = filled / L::WIDTH;
    if step == 1 {
        for (vector, out) in out.chunks_exact_mut(L::WIDTH).take(whole).enumerate() {
            out.iter_mut().enumerate().for_each(|(lane, out)| put(out, vector, lane));
        }
    } else {
        for (vector, out) in out.chunks_mut(L::WIDTH * step).take(whole.min(K)).enumerate() {
            (0..L::WIDTH).for_each(|lane| put(&mut out[lane * step], vector, lane));
        }
    }
    for lane in whole * L::WIDTH..filled {
        put(&mut out[lane * step], lane / L::WIDTH, lane % L::WIDTH);
    }
}

#[cfg(test)]
mod tests {
    use pdd_runtime::rt::native::Native;

    use super::*;
    use crate::schedule::schedule;
    use crate::{Builder, Math};

    #[test]
    fn every_shape_of_runs_gives_each_run_its_own_outputs() {
        let mut ir = Builder::default();
        let (x, y, hz, three) = (ir.input(0), ir.input(1), ir.hz(), ir.number(3.0));
        let inner = ir.mul_add(x, hz, three);
        let chain = ir.mul_add(inner, -hz, y);
        let (quotient, is_less) = (ir.exact_div(y, inner), ir.call(Math::Less, x, hz));
        let chosen = ir.select(is_less, quotient, x);
        let program = ir.finish(vec![chain, chosen, -y, three, chain, hz]);
        let machine = Machine::new(&schedule(&program), Float::F64);
        for (sets, points) in [(0, 3), (3, 0), (1, 1), (3, 9), (7, 2), (2, 131), (131, 3)] {
            let inputs: Vec<_> = (0..2 * sets).map(|at| at as f64).collect();
            let hz: Vec<_> = (0..points).map(|at| 0.5 + at as f64).collect();
            let run = |&[x, y]: &[f64; 2], hz: f64| {
                let chain = y - (x * hz + 3.0) * hz;
                [chain, if x < hz { y / (x * hz + 3.0) } else { x }, -y, 3.0, chain, hz]
            };
            let expected: Vec<_> = inputs
                .as_chunks()
                .0
                .iter()
                .flat_map(|set| hz.iter().flat_map(|&hz| run(set, hz)))
                .collect();
            let runs = Runs { inputs: &inputs, sets, hz: &hz };
            assert_eq!(machine.run::<Native, f64>(runs), expected);
            assert_eq!(machine.run_wide::<f64>(runs), expected);
        }
    }
}
