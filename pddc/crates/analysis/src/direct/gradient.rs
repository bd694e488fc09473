//! Derivatives from the adjoint solution y: ∂H/∂v = −yᵀ·(∂A/∂v)·x for each element's value v.

use num_complex::Complex64;
use pdd_runtime::rt::lanes::Portable;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_circuit::problem::Problem;
use pddc_circuit::{ElementId, Response, Weight};
use pddc_ir::derive::{self, Seed};
use pddc_ir::machine::{Machine, Runs};
use pddc_ir::schedule::schedule;
use pddc_ir::{Float, Op, Parts, Value};
use pddc_kernel::form::Lowering;

use super::{Direct, Solutions, matrix, measure};

/// Carries derivatives by the elements' values back to the symbols.
pub struct Chain {
    /// The elements whose value is a symbol, with that symbol.
    plain: Vec<(usize, usize)>,
    /// Those whose value is an expression in the symbols.
    derived: Vec<usize>,
    /// From the symbols and a weight for each of those, the weighted sum of values and its gradient.
    machine: Option<Machine>,
}

impl Chain {
    /// `None` if some element is neither flat nor proportional to s.
    pub fn new(problem: &Problem) -> Option<Self> {
        let mut responses = problem.circuit.elements.iter().map(|element| element.kind.response());
        responses.all(Response::is_rational).then_some(())?;
        let (mut lowering, symbols) = (Lowering::new(problem), problem.symbols.len());
        let (mut plain, mut derived, mut sum) = (Vec::new(), Vec::new(), Value::ZERO);
        for element in 0..problem.circuit.elements.len() {
            let size = lowering.size(ElementId::new(element));
            match lowering.ir.op(size) {
                Op::Constant(..) => {}
                Op::Input(symbol) if !size.is_negated() => plain.push((element, symbol as usize)),
                _ => {
                    let weight = lowering.ir.input(symbols + derived.len());
                    sum = lowering.ir.mul_add(weight, size, sum);
                    derived.push(element);
                }
            }
        }
        let machine = (!derived.is_empty()).then(|| {
            let slopes = derive::gradient(&lowering.ir.finish(vec![sum]), symbols, Seed::One);
            Machine::new(&schedule(&Parts::Real.split(&slopes)), Float::F64)
        });
        Some(Self { plain, derived, machine })
    }

    /// The derivative by each symbol, from that by each element's value.
    fn pull_back(&self, symbols: &[f64], by_element: &[Complex64]) -> Vec<Complex64> {
        let mut slopes = vec![Complex64::ZERO; symbols.len()];
        if let Some(machine) = &self.machine {
            let weights = || self.derived.iter().map(|&element| by_element[element]);
            let own = || symbols.iter().copied();
            let inputs: Vec<_> = own()
                .chain(weights().map(|z| z.re))
                .chain(own())
                .chain(weights().map(|z| z.im))
                .collect();
            let parts = machine.run::<Portable, f64>(Runs { inputs: &inputs, sets: 2, hz: &[0.0] });
            let (re, im) = parts.split_at(symbols.len() + 1);
            slopes =
                re[1..].iter().zip(&im[1..]).map(|(&re, &im)| Complex64::new(re, im)).collect();
        }
        self.plain.iter().for_each(|&(element, symbol)| slopes[symbol] += by_element[element]);
        slopes
    }
}

impl Direct<'_> {
    /// For each frequency: the first response, and then its derivative by each symbol.
    pub fn gradient(&self, chain: &Chain, symbols: &[f64], hz: &[f64]) -> Vec<Complex64> {
        let rows = self.with_both_sides(hz, |hz, solutions| {
            let h = measure(solutions, 1, &self.system.probes[0]).rounded();
            [vec![h], chain.pull_back(symbols, &self.by_element(hz, solutions))].concat()
        });
        let missing = || vec![Complex64::new(f64::NAN, f64::NAN); symbols.len() + 1];
        rows.into_iter().flat_map(|row| row.unwrap_or_else(missing)).collect()
    }

    fn by_element(&self, hz: f64, solutions: Solutions) -> Vec<Complex64> {
        let mut slopes = vec![Complex64::ZERO; self.problem.circuit.elements.len()];
        let s = ExtendedComplex::at_frequency(hz);
        for stamps in self.system.stamps.chunk_by(|a, b| a.term.weight == b.term.weight) {
            let weight = stamps[0].term.weight;
            let (Weight::Direct(element) | Weight::Conductance(element)) = weight else { continue };
            // A voltage across the element is taken first, or its square could be lost in rounding.
            let mut sum = ExtendedComplex::ZERO;
            for row in stamps.chunk_by(|a, b| a.row == b.row) {
                let across = row.iter().fold(ExtendedComplex::ZERO, |across, stamp| {
                    let x = solutions(1, stamp.column);
                    if stamp.term.negated { across - x } else { across + x }
                });
                sum += solutions(0, row[0].row) * across;
            }
            slopes[element.index()] += match (weight, matrix::response(self.problem, weight)) {
                (Weight::Conductance(_), _) => {
                    let conductance = Extended::ONE / self.values.sizes[element.index()];
                    sum.times(conductance).times(conductance).rounded()
                }
                (_, Response::Derivative) => -(sum * s).rounded(),
                _ => -sum.rounded(),
            };
        }
        slopes
    }
}
