//! Runs one way through a kernel step for step as generated code does, for checks.

use std::rc::Rc;

use pdd_runtime::rt::across::Products;
use pdd_runtime::rt::convolve::{Convolution, GROUP_BYTES};
use pdd_runtime::rt::drive::in_trust_region;
use pdd_runtime::rt::lanes::{Cpu, Portable, Real};
use pdd_runtime::rt::native::Native;
use pddc_ir::Float;
use pddc_ir::machine::{Machine, Runs};
use pddc_ir::schedule::{Arena, Blocks, Routine};

use super::candidate::{TrustRegion, VectorExpansion};
use super::kernel::Batched;
use super::polynomial_loop::PolynomialLoop;

pub struct Trial {
    expansion: Option<ExpansionTrial>,
    prepare: Option<Machine>,
    main: Machine,
    trust_region: Option<TrustRegion>,
}

impl Trial {
    pub fn whole(routine: &Routine, trust_region: &Option<TrustRegion>, float: Float) -> Self {
        let main = Machine::new(routine, float);
        Self { expansion: None, prepare: None, main, trust_region: trust_region.clone() }
    }

    /// The two stages come after the expansion, if there is one.
    pub fn staged(
        expansion: Option<&VectorExpansion>,
        (prepare, frequency): (&Routine, &Routine),
        trust_region: &Option<TrustRegion>,
        float: Float,
    ) -> Self {
        Self {
            expansion: expansion.map(|one| ExpansionTrial::new(&one.leaves, &one.main_loop, float)),
            prepare: Some(Machine::new(prepare, float)),
            ..Self::whole(frequency, trust_region, float)
        }
    }

    pub fn batched(batched: &Batched, float: Float) -> Self {
        let products = Rc::new(PolynomialLoop::Products(batched.blocks.clone()));
        Self {
            expansion: Some(ExpansionTrial::new(&batched.leaves, &products, float)),
            ..Self::staged(
                None,
                (&batched.finish, &batched.frequency),
                &batched.trust_region,
                float,
            )
        }
    }

    /// A row of reals for each frequency, with the same bits on every machine.
    pub fn run(&self, symbols: &[f64], hz: &[f64]) -> Vec<f64> {
        self.run_on::<Portable>(symbols, hz)
    }

    /// Likewise on the CPU's own lanes, which round differently.
    pub fn run_natively(&self, symbols: &[f64], hz: &[f64]) -> Vec<f64> {
        self.run_on::<Native>(symbols, hz)
    }

    fn run_on<C: Cpu<f64> + Cpu<f32>>(&self, symbols: &[f64], hz: &[f64]) -> Vec<f64> {
        let mut inputs = self.expansion.as_ref().map_or(symbols.into(), |one| one.run(symbols));
        if let Some(prepare) = &self.prepare {
            inputs = prepare.run::<C, f64>(Runs::sweep(&inputs, &[0.0]));
        }
        let mut rows = self.main.run::<C, f64>(Runs::sweep(&inputs, hz));
        let admits =
            |region: &TrustRegion| in_trust_region(&[symbols], &region.floors, region.log_octaves);
        if !self.trust_region.iter().all(admits) {
            rows.fill(f64::NAN);
        }
        rows
    }
}

pub struct ExpansionTrial {
    leaves: Machine,
    main_loop: Rc<PolynomialLoop>,
    float: Float,
}

impl ExpansionTrial {
    pub fn new(leaves: &Routine, main_loop: &Rc<PolynomialLoop>, float: Float) -> Self {
        Self { leaves: Machine::new(leaves, float), main_loop: main_loop.clone(), float }
    }

    /// The symbols, and then the loop's results.
    pub fn run(&self, symbols: &[f64]) -> Vec<f64> {
        const LARGEST: usize = 1 << 16;
        let (leaves, float) =
            (self.leaves.run::<Portable, f64>(Runs::sweep(symbols, &[0.0])), self.float);
        let results = match (&*self.main_loop, float) {
            (PolynomialLoop::Convolution(arena), Float::F32) => {
                convolve::<f32, { LARGEST + GROUP_BYTES / 4 }>(arena, &leaves)
            }
            (PolynomialLoop::Convolution(arena), _) => {
                convolve::<f64, { LARGEST + GROUP_BYTES / 8 }>(arena, &leaves)
            }
            (PolynomialLoop::Products(blocks), Float::F32) => multiply::<f32>(blocks, &leaves),
            (PolynomialLoop::Products(blocks), _) => multiply::<f64>(blocks, &leaves),
            (PolynomialLoop::Combination(numbers), _) => {
                let add = |sum, (&number, leaf)| {
                    float.round(sum + float.round(float.round(number) * leaf))
                };
                numbers.iter().map(|row| row.iter().zip(&leaves).fold(0.0, add)).collect()
            }
        };
        [symbols, &results].concat()
    }
}

fn convolve<R: Real, const SIZE: usize>(arena: &Arena, leaves: &[f64]) -> Vec<f64> {
    let leaves: Vec<_> = leaves.iter().copied().map(R::narrow).collect();
    let (mut results, mut scratch) = (vec![R::NAN; arena.results.len()], vec![R::ZERO; SIZE]);
    let convolution = Convolution { code: &arena.code, results: &arena.results };
    convolution.run::<R, R, SIZE>(&leaves, &mut results, &mut scratch);
    results.into_iter().map(R::widen).collect()
}

fn multiply<R: Real>(
    Blocks { blocks, terms, factors, results, slots, .. }: &Blocks,
    leaves: &[f64],
) -> Vec<f64> {
    let mut arena: Vec<_> = leaves.iter().copied().map(R::narrow).collect();
    arena.resize(*slots, R::NAN);
    let factors: Vec<_> = factors.iter().copied().map(R::narrow).collect();
    Products { blocks, terms, factors: &factors, results }.run::<R>(R::slots(&mut arena));
    results.iter().map(|&slot| arena[usize::from(slot)].widen()).collect()
}
