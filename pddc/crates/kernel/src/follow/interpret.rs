//! Runs the stages of Newton's method without compiling them, in the runtime's own loop.

use std::sync::Arc;

use num_complex::Complex64;
use pdd_runtime::rt::lookup;
use pdd_runtime::rt::native::Native;
use pdd_runtime::rt::newton::{self, Stage};
use pddc_bias::tables::Filled;
use pddc_ir::Float;
use pddc_ir::machine::{Machine, SIDE_BY_SIDE};

use super::{Lookup, Newton, Pass, Slots};

/// Fewer designs are solved one at a time.
const FEWEST_SIDE_BY_SIDE: usize = 3;

/// May be shared between threads.
pub struct PointFinder {
    nominal: Vec<f64>,
    pub slots: Slots,
    filled: Arc<Filled>,
    stages: [Vec<Runner>; 4],
}

enum Runner {
    Machine(Machine, usize),
    Lookups(Vec<Lookup>, Option<usize>),
}

/// The operating points of some designs. That of a design with none is NaN.
pub struct Solutions {
    slots: Slots,
    /// By design, the values of the linear kernel's symbols.
    pub inputs: Vec<f64>,
    /// By design.
    pub readings: Vec<f64>,
    is_solved: Vec<bool>,
}

impl Solutions {
    /// The inputs of a design that was solved.
    pub fn row(&self, design: usize) -> Option<&[f64]> {
        self.is_solved[design]
            .then(|| &self.inputs[design * self.slots.inputs..][..self.slots.inputs])
    }

    /// Puts in the results of a design that was solved in another way.
    pub fn set(&mut self, design: usize, inputs: &[f64], readings: &[f64]) {
        self.inputs[design * inputs.len()..][..inputs.len()].copy_from_slice(inputs);
        self.readings[design * readings.len()..][..readings.len()].copy_from_slice(readings);
        self.is_solved[design] = true;
    }

    fn push(&mut self, is_solved: bool, slot: impl Fn(usize) -> f64) {
        let Slots { results, inputs, readings, .. } = self.slots;
        let result = |at: usize| if is_solved { slot(results + 1 + at) } else { f64::NAN };
        self.inputs.extend((0..inputs).map(result));
        self.readings.extend((inputs..inputs + readings).map(result));
        self.is_solved.push(is_solved);
    }
}

impl PointFinder {
    pub fn new(newton: &Newton) -> Self {
        let runner = |pass: &Pass| match pass {
            Pass::Lookups { lookups, last_step } => Runner::Lookups(lookups.clone(), *last_step),
            Pass::Routine { routine, first } => {
                Runner::Machine(Machine::new(routine, Float::F64), *first)
            }
        };
        let stages = newton.stages.each_ref().map(|passes| passes.iter().map(runner).collect());
        Self {
            nominal: newton.nominal.clone(),
            slots: newton.slots,
            filled: newton.filled.clone(),
            stages,
        }
    }

    fn run(&self, stage: Stage, memory: &mut [f64], width: usize) {
        self.run_passes(&self.stages[stage as usize], memory, width);
    }

    fn run_passes(&self, passes: &[Runner], memory: &mut [f64], width: usize) {
        for runner in passes {
            match runner {
                Runner::Lookups(lookups, last_step) => {
                    for &Lookup { table, part, coordinates, quantities, slopes, first, stride } in
                        lookups
                    {
                        self.filled.tables[table].with_splines(|splines| {
                            let own = lookup::Lookup {
                                splines,
                                part,
                                coordinates,
                                quantities,
                                slopes,
                                first,
                                stride,
                            };
                            lookup::look_up::<Native>(&[own], memory, width, *last_step);
                        });
                    }
                }
                Runner::Machine(machine, first) => {
                    machine.run_in_slots::<Native>(memory, width, *first)
                }
            }
        }
    }

    /// The slots of one design at its operating point.
    fn alone(&self, design: &[f64]) -> Option<Vec<f64>> {
        let mut memory = design.to_vec();
        memory.resize(self.slots.count, 0.0);
        let run = &mut |stage, memory: &mut [f64]| self.run(stage, memory, 1);
        newton::solve(self.slots.layout(&self.nominal), &mut memory, run).then_some(memory)
    }

    /// The state's first unknown, and those after it.
    pub(super) fn unknowns(&self, design: &[f64], count: usize) -> Option<Vec<f64>> {
        Some(self.alone(design)?[self.slots.state + 1..][..count].into())
    }

    /// `designs` are `count` sets of symbols, end to end.
    pub fn solve(&self, designs: &[f64], count: usize) -> Solutions {
        let (layout, symbols) = (self.slots.layout(&self.nominal), self.nominal.len());
        let (inputs, readings, is_solved) = Default::default();
        let (mut solutions, mut memory) =
            (Solutions { slots: self.slots, inputs, readings, is_solved }, Vec::new());
        let design = |index: usize| &designs[index.min(count - 1) * symbols..][..symbols];
        for first in (0..count).step_by(SIDE_BY_SIDE) {
            let is_wide = count - first >= FEWEST_SIDE_BY_SIDE;
            if is_wide {
                memory.resize(self.slots.count * SIDE_BY_SIDE, 0.0);
                for (at, slot) in memory[..symbols * SIDE_BY_SIDE].iter_mut().enumerate() {
                    *slot = design(first + at % SIDE_BY_SIDE)[at / SIDE_BY_SIDE];
                }
                let run = &mut |stage, memory: &mut [f64]| self.run(stage, memory, SIDE_BY_SIDE);
                newton::attempt(layout, &mut memory, SIDE_BY_SIDE, run);
            }
            for lane in 0..SIDE_BY_SIDE.min(count - first) {
                if is_wide && newton::is_solved(layout, &memory, SIDE_BY_SIDE, lane) {
                    solutions.push(true, |slot| memory[slot * SIDE_BY_SIDE + lane]);
                } else {
                    let alone = self.alone(design(first + lane)).unwrap_or_default();
                    solutions.push(!alone.is_empty(), |slot| alone[slot]);
                }
            }
        }
        solutions
    }

    /// For each of some `points`: the response, and its derivative by each symbol of the design.
    /// `linear` gives the same by the linear kernel's symbols, from their values.
    pub fn gradients(
        &self,
        design: &[f64],
        points: usize,
        linear: impl FnOnce(&[f64]) -> Vec<Complex64>,
    ) -> Vec<Complex64> {
        let Slots { adjoints, inputs, results, .. } = self.slots;
        let Some(mut solved) = self.alone(design) else {
            return vec![Complex64::new(f64::NAN, f64::NAN); points * (1 + design.len())];
        };
        let rows = linear(&solved[results + 1..][..inputs]);
        // Only the last pass reads the adjoints, so tables are read once for all lanes.
        let passes = &self.stages[Stage::PullBack as usize];
        let (tables, last) = passes.split_at(passes.len().saturating_sub(1));
        self.run_passes(tables, &mut solved, 1);
        let mut memory: Vec<_> = solved.iter().flat_map(|&slot| [slot; SIDE_BY_SIDE]).collect();
        let mut out = Vec::with_capacity(points * (1 + design.len()));
        // A real and an imaginary part take a lane each.
        for rows in rows.chunks(SIDE_BY_SIDE / 2 * (1 + inputs)) {
            for (pair, row) in rows.chunks(1 + inputs).enumerate() {
                for (input, slope) in row[1..].iter().enumerate() {
                    memory[(adjoints + input) * SIDE_BY_SIDE + 2 * pair..][..2]
                        .copy_from_slice(&[slope.re, slope.im]);
                }
            }
            self.run_passes(last, &mut memory, SIDE_BY_SIDE);
            for (pair, row) in rows.chunks(1 + inputs).enumerate() {
                let places = (0..design.len())
                    .map(|symbol| (adjoints + inputs + symbol) * SIDE_BY_SIDE + 2 * pair);
                out.push(row[0]);
                out.extend(places.map(|at| Complex64::new(memory[at], memory[at + 1])));
            }
        }
        out
    }
}
