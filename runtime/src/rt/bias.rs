//! Finds the operating point of each design, and hands the small-signal values to a linear kernel.
//!
//! `N` counts the symbols, `I` the linear kernel's inputs and `W` the slots of Newton's method,
//! which works in `f64` whatever the kernel's precision.

use core::marker::PhantomData;

use super::lanes::{Cpu, Job, Lanes, MAX_WIDTH, Real};
use super::newton::{self, Layout, Stage};
use super::row::Row;

/// With more slots than this, designs are solved one at a time, to spare the stack.
pub const MOST_SLOTS_SIDE_BY_SIDE: usize = 4096;

/// Generated routines, one for each [`Stage`].
pub trait Bias<const W: usize>: Copy {
    type Cpu: Cpu<f64>;
    const LAYOUT: Layout<'static>;
    /// Whether its routines are short enough to be compiled for 512 bits too.
    const TAKES_512: bool;

    fn set_up<L: Lanes<Real = f64>>(memory: &mut [f64]);
    fn step<L: Lanes<Real = f64>>(memory: &mut [f64]);
    fn finish<L: Lanes<Real = f64>>(memory: &mut [f64]);
    fn pull_back<L: Lanes<Real = f64>>(_memory: &mut [f64]) {}
}

/// Stores a routine's results from the slot `first` on.
#[inline(always)]
pub fn store<L: Lanes, const M: usize>(m: &mut [L::Array], first: usize, results: [L; M]) {
    for (slot, result) in m.iter_mut().skip(first).zip(&results) {
        *slot = result.store();
    }
}

/// One stage, on one lane or with `MANY` on a vector.
struct Run<'a, B, const W: usize, const STAGE: u8, const MANY: bool>(PhantomData<B>, &'a mut [f64]);

impl<B: Bias<W>, const W: usize, const STAGE: u8, const MANY: bool> Job<f64>
    for Run<'_, B, W, STAGE, MANY>
{
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) {
        if MANY { self.on::<V>() } else { self.on::<S>() }
    }
}

impl<B: Bias<W>, const W: usize, const STAGE: u8, const MANY: bool> Run<'_, B, W, STAGE, MANY> {
    #[inline(always)]
    fn on<L: Lanes<Real = f64>>(self) {
        if const { STAGE == Stage::SetUp as u8 } {
            B::set_up::<L>(self.1);
        } else if const { STAGE == Stage::Step as u8 } {
            B::step::<L>(self.1);
        } else if const { STAGE == Stage::Finish as u8 } {
            B::finish::<L>(self.1);
        } else {
            B::pull_back::<L>(self.1);
        }
    }

    #[inline(never)]
    fn start(memory: &mut [f64]) {
        let job = Run::<B, W, STAGE, MANY>(PhantomData, memory);
        if const { MANY && B::TAKES_512 } { B::Cpu::run_512(job) } else { B::Cpu::run(job) }
    }
}

fn search<B: Bias<W>, const W: usize, const MANY: bool>(stage: Stage, memory: &mut [f64]) {
    match stage {
        Stage::SetUp => Run::<B, W, { Stage::SetUp as u8 }, MANY>::start(memory),
        Stage::Step => Run::<B, W, { Stage::Step as u8 }, MANY>::start(memory),
        Stage::Finish | Stage::PullBack => {
            Run::<B, W, { Stage::Finish as u8 }, MANY>::start(memory)
        }
    }
}

/// The lanes of a vector.
struct Width;

impl Job<f64> for Width {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) -> usize {
        V::WIDTH
    }
}

#[inline(always)]
fn width<B: Bias<W>, const W: usize>() -> usize {
    if const { B::TAKES_512 } { B::Cpu::run_512(Width) } else { B::Cpu::run(Width) }
}

/// The slots of several designs, aligned for vectors.
#[repr(align(64))]
struct SideBySide<const W: usize>([[f64; MAX_WIDTH]; W]);

/// One design at its operating point.
pub struct Solved<B, const W: usize>(PhantomData<B>, [f64; W]);

/// `None` if no operating point was found.
#[inline(always)]
pub fn solve<B: Bias<W>, R: Real, const W: usize>(_bias: B, symbols: &[R]) -> Option<Solved<B, W>> {
    let mut solved = Solved(PhantomData, [0.0; W]);
    solved.solve(symbols).then_some(solved)
}

impl<B: Bias<W>, const W: usize> Solved<B, W> {
    #[inline(never)]
    fn solve<R: Real>(&mut self, symbols: &[R]) -> bool {
        self.1.iter_mut().zip(symbols).for_each(|(slot, symbol)| *slot = symbol.widen());
        newton::solve(B::LAYOUT, &mut self.1, &mut search::<B, W, false>)
    }

    /// Its results from `first` on, where the linear kernel's inputs start at 0.
    #[inline(always)]
    pub fn results<R: Real, const I: usize>(&self, first: usize) -> [R; I] {
        let mut values = [R::NAN; I];
        read_results(&self.1, B::LAYOUT.results + 1 + first, 1, 0, &mut values);
        values
    }

    /// Turns rows of the linear kernel's gradient into the gradient by the symbols. `linear` fills a
    /// row for each of some frequencies.
    pub fn gradients<R: Real, T: Row<R>, const I: usize, const MANY: bool>(
        &mut self,
        hz: &[R],
        out: &mut [T],
        mut linear: impl FnMut(&[R], &mut [Slopes<R, I>]),
    ) {
        let mut each = |memory: &mut [f64],
                        rows: &mut [Slopes<R, I>],
                        width: usize,
                        pull_back: fn(&mut [f64])| {
            for (hz, out) in hz.chunks(width).zip(out.chunks_mut(width)) {
                let Some(rows) = rows.get_mut(..hz.len()) else { break };
                linear(hz, rows);
                // The derivatives by the symbols take the places of the first ones by the inputs.
                for part in 0..2 {
                    for (lane, (_, slopes)) in rows.iter().enumerate() {
                        let slots = memory
                            .iter_mut()
                            .skip(B::LAYOUT.adjoints * width + lane)
                            .step_by(width);
                        slots.zip(slopes).for_each(|(slot, slope)| *slot = slope[part].widen());
                    }
                    pull_back(memory);
                    for (lane, (_, slopes)) in rows.iter_mut().enumerate() {
                        for (at, slope) in
                            slopes.iter_mut().enumerate().take(B::LAYOUT.nominal.len())
                        {
                            slope[part] = result(memory, B::LAYOUT.adjoints + I + at, width, lane);
                        }
                    }
                }
                for (out, (own, slopes)) in out.iter_mut().zip(&*rows) {
                    let slope = |at: usize| slopes.as_flattened().get(at - 2);
                    out.fill(0, &|at| *own.get(at).or_else(|| slope(at)).unwrap_or(&R::NAN));
                }
            }
        };
        let blank = ([R::ZERO; 2], [[R::ZERO; 2]; I]);
        if const { MANY && W <= MOST_SLOTS_SIDE_BY_SIDE } {
            let (mut memory, width) = (SideBySide([[0.0; MAX_WIDTH]; W]), width::<B, W>());
            let memory = memory.0.as_flattened_mut();
            memory.chunks_mut(width).zip(&self.1).for_each(|(slot, &value)| slot.fill(value));
            each(
                memory,
                &mut [blank; MAX_WIDTH],
                width,
                Run::<B, W, { Stage::PullBack as u8 }, true>::start,
            );
        } else {
            each(
                &mut self.1,
                &mut [blank],
                1,
                Run::<B, W, { Stage::PullBack as u8 }, false>::start,
            );
        }
    }
}

/// A complex function, and its derivative by each of `I` inputs.
pub type Slopes<R, const I: usize> = ([R; 2], [[R; 2]; I]);

#[inline(always)]
fn result<R: Real>(memory: &[f64], slot: usize, width: usize, lane: usize) -> R {
    memory.get(slot * width + lane).map_or(R::NAN, |&value| R::narrow(value))
}

#[inline(always)]
fn read_results<R: Real>(memory: &[f64], first: usize, width: usize, lane: usize, out: &mut [R]) {
    for (at, value) in out.iter_mut().enumerate() {
        *value = result(memory, first + at, width, lane);
    }
}

/// A row for a design with no operating point.
#[inline(always)]
pub fn unsolved<R: Real, T: Row<R>>() -> T {
    let mut row = T::ZERO;
    row.fill(0, &|_| R::NAN);
    row
}

/// Solves designs side by side, and has `linear` fill the `rows` rows of each from its inputs.
pub fn batch<B: Bias<W>, R: Real, T: Row<R>, const N: usize, const I: usize, const W: usize>(
    bias: B,
    designs: &[[R; N]],
    (out, rows): (&mut [T], usize),
    mut linear: impl FnMut(&[[R; I]], &mut [T]),
) {
    let alone = |design: &[R; N]| solve(bias, design).map(|solved| solved.results::<R, I>(0));
    if rows == 0 {
    } else if const { W > MOST_SLOTS_SIDE_BY_SIDE } {
        for (design, out) in designs.iter().zip(out.chunks_mut(rows)) {
            match alone(design) {
                Some(inputs) => linear(&[inputs], out),
                None => out.fill(unsolved()),
            }
        }
    } else {
        let (mut memory, width) = (SideBySide([[0.0; MAX_WIDTH]; W]), width::<B, W>());
        let (memory, mut inputs) = (memory.0.as_flattened_mut(), [[R::NAN; I]; MAX_WIDTH]);
        for (designs, out) in designs.chunks(MAX_WIDTH).zip(out.chunks_mut(MAX_WIDTH * rows)) {
            let mut is_solved = [true; MAX_WIDTH];
            let mut found = inputs.iter_mut().zip(&mut is_solved);
            for designs in designs.chunks(width) {
                for (lane, design) in designs.iter().cycle().take(width).enumerate() {
                    let slots = memory.iter_mut().skip(lane).step_by(width);
                    slots.zip(design).for_each(|(slot, symbol)| *slot = symbol.widen());
                }
                newton::attempt(B::LAYOUT, memory, width, &mut search::<B, W, true>);
                for ((lane, design), (inputs, is_solved)) in
                    designs.iter().enumerate().zip(&mut found)
                {
                    if newton::is_solved(B::LAYOUT, memory, width, lane) {
                        read_results(memory, B::LAYOUT.results + 1, width, lane, inputs);
                    } else if let Some(own) = alone(design) {
                        *inputs = own;
                    } else {
                        *is_solved = false;
                    }
                }
            }
            if is_solved == [true; MAX_WIDTH] {
                linear(inputs.get(..designs.len()).unwrap_or(&[]), out);
                continue;
            }
            for ((inputs, is_solved), out) in
                inputs.chunks(1).zip(is_solved).zip(out.chunks_mut(rows))
            {
                if is_solved { linear(inputs, out) } else { out.fill(unsolved()) }
            }
        }
    }
}

/// Reads a table's inputs from the slots.
pub struct FromSlots<'a, A>(pub &'a [A]);

impl<L: Lanes> super::table::Inputs<L> for FromSlots<'_, L::Array> {
    #[inline(always)]
    fn input(&self, index: usize) -> L {
        self.0.get(index).map_or(L::splat(L::Real::NAN), |&slot| L::load(slot))
    }
}
