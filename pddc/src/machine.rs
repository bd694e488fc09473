//! Runs a routine without compiling it, on the same table evaluator that generated code uses.

use pdd_runtime::rt::lanes::{Cpu, Job, Lanes, Real};
use pdd_runtime::rt::table::{Inputs, Table};
use pdd_runtime::rt::wide::Wide;

use crate::ir::Float;
use crate::schedule::{Encoded, Routine, encode};

/// Blocks of lanes that share the decoding of an instruction, on long runs.
const BLOCKS: usize = 8;

pub struct Machine {
    encoded: Encoded,
    /// The constants of an `f32` routine.
    narrow: Option<Vec<f32>>,
    functions: Vec<fn(f64, f64) -> f64>,
}

/// The arguments of a number of runs. Run k has the inputs from `inputs[k * stride]` on, and the
/// frequency `hz[k]`.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    pub inputs: &'a [f64],
    pub stride: usize,
    pub hz: &'a [f64],
}

impl Machine {
    /// `None` if the routine keeps too many values alive.
    pub fn new(routine: &Routine, float: Float) -> Option<Self> {
        let encoded = encode(routine)?;
        let narrow = encoded.constants.iter().map(|&constant| constant as f32);
        let narrow = (float == Float::F32).then(|| narrow.collect());
        let functions = encoded.functions.iter().map(|math| math.runtime().1).collect();
        Some(Self { encoded, narrow, functions })
    }

    fn table<'a, R>(&'a self, constants: &'a [R]) -> Table<'a, R> {
        Table { code: &self.encoded.code, constants, functions: &self.functions }
    }

    /// The outputs of each run in turn.
    pub fn run<C: Cpu<f64> + Cpu<f32>>(&self, runs: Runs) -> Vec<f64> {
        let Encoded { slots, outputs, ref constants, .. } = self.encoded;
        match &self.narrow {
            Some(narrow) => C::run(Work { table: self.table(narrow), slots, outputs, runs }),
            None => C::run(Work { table: self.table(constants), slots, outputs, runs }),
        }
    }

    /// As [`Self::run`], in the fallback's wide arithmetic.
    pub fn run_wide(&self, runs: Runs) -> Vec<f64> {
        let Encoded { slots, outputs, ref constants, .. } = self.encoded;
        match &self.narrow {
            Some(narrow) => Work { table: self.table(narrow), slots, outputs, runs }.wide(),
            None => Work { table: self.table(constants), slots, outputs, runs }.wide(),
        }
    }
}

struct Work<'a, R> {
    table: Table<'a, R>,
    slots: usize,
    outputs: usize,
    runs: Runs<'a>,
}

impl<R: Real> Job<R> for Work<'_, R> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) -> Vec<f64> {
        if self.runs.hz.len() > 2 * V::WIDTH {
            self.in_blocks::<V, BLOCKS>(|hz| hz)
        } else {
            self.in_blocks::<V, 1>(|hz| hz)
        }
    }
}

impl<R: Real> Work<'_, R> {
    fn wide(self) -> Vec<f64> {
        self.in_blocks::<Wide<R>, 1>(|hz| Wide::frequency(hz.lane(0)))
    }

    #[inline(always)]
    fn in_blocks<L: Lanes<Real = R>, const K: usize>(self, frequency: fn(L) -> L) -> Vec<f64> {
        let (count, zero) = (self.runs.hz.len(), L::splat(R::ZERO));
        let mut slots = vec![[zero.store(); K]; self.slots];
        let mut results = vec![[zero; K]; self.outputs];
        let mut out = vec![0.0; count * self.outputs];
        for (group, out) in out.chunks_mut((K * L::WIDTH * self.outputs).max(1)).enumerate() {
            let window = Window { runs: self.runs, first: group * K * L::WIDTH };
            let mut hz = [zero; K];
            for (block, hz) in hz.iter_mut().enumerate() {
                *hz = L::from_fn(|lane| R::narrow(self.runs.hz[window.run::<L>(block, lane)]));
                *hz = frequency(*hz);
            }
            self.table.execute(&window, hz, &mut results, &mut slots);
            for (run, out) in out.chunks_mut(self.outputs).enumerate() {
                for (out, result) in out.iter_mut().zip(&results) {
                    *out = result[run / L::WIDTH].lane(run % L::WIDTH).widen();
                }
            }
        }
        out
    }
}

/// The runs from `first` on. Lanes past the end repeat the last run.
struct Window<'a> {
    runs: Runs<'a>,
    first: usize,
}

impl Window<'_> {
    #[inline(always)]
    fn run<L: Lanes>(&self, block: usize, lane: usize) -> usize {
        (self.first + block * L::WIDTH + lane).min(self.runs.hz.len() - 1)
    }
}

impl<L: Lanes> Inputs<L> for Window<'_> {
    #[inline(always)]
    fn input(&self, index: usize, block: usize) -> L {
        let Runs { inputs, stride, .. } = self.runs;
        if stride == 0 {
            return L::splat(L::Real::narrow(inputs[index]));
        }
        L::from_fn(|lane| L::Real::narrow(inputs[self.run::<L>(block, lane) * stride + index]))
    }
}
