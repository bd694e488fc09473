//! Expands a diagram in powers of s, with each coefficient a value of the program.

use std::collections::BTreeMap;

use pdd_runtime::rt::math::power_of_two;

use super::fold::{Ring, fold};
use super::scaling::{Expansion, magnitude};
use super::{Lowering, Setting};
use crate::circuit::Response;
use crate::diagram::{Diagram, Part, Term, Weight};
use crate::extended::Extended;
use crate::ir::Value;
use crate::problem::Problem;

/// Coefficients from the power 0 up.
pub type Polynomial = Vec<Value>;

/// Carries the expansion out at run time, part by part.
pub fn expand(lowering: &mut Lowering, diagram: &Diagram, scales: &Expansion) -> Vec<Polynomial> {
    fold(diagram, &mut AtRunTime { lowering, scales })
}

pub struct AtRunTime<'a, 'p> {
    pub lowering: &'a mut Lowering<'p>,
    pub scales: &'a Expansion,
}

impl Ring for AtRunTime<'_, '_> {
    type Item = Polynomial;

    fn zero(&self) -> Polynomial {
        Vec::new()
    }

    fn sum(&mut self, terms: &[Term]) -> Polynomial {
        let mut sum = vec![Value::ZERO; 2];
        for term in terms {
            let (size, response) = self.lowering.factor(term.weight);
            let power = usize::from(response == Response::Derivative);
            sum[power] = self.lowering.ir.add(sum[power], size.negated_if(term.negated));
        }
        sum[1] = self.lowering.ir.scale(sum[1], power_of_two(self.scales.octaves));
        sum.truncate(if sum[1] == Value::ZERO { 1 } else { 2 });
        sum
    }

    fn accumulate(&mut self, sum: &mut Polynomial, factor: i32, a: &Polynomial, b: &Polynomial) {
        let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let length = self.scales.length;
        sum.resize(sum.len().max((a.len() + b.len()).saturating_sub(1)).min(length), Value::ZERO);
        for (i, &weight) in short.iter().enumerate().take(length) {
            let weight = self.lowering.ir.scale(weight, f64::from(factor));
            for (j, &value) in long.iter().enumerate().take(length - i) {
                sum[i + j] = self.lowering.ir.mul_add(weight, value, sum[i + j]);
            }
        }
    }

    fn end(&mut self, part: usize, values: &mut [Polynomial]) {
        let factor = power_of_two(self.scales.shifts[part]);
        for value in values.iter_mut().flatten() {
            *value = self.lowering.ir.scale(*value, factor);
        }
    }
}

/// The lowest power of s that any term of any root has.
pub fn lowest_power(problem: &Problem, diagram: &Diagram) -> usize {
    fold(diagram, &mut LowestPower(problem)).into_iter().min().unwrap_or(0)
}

struct LowestPower<'a>(&'a Problem);

impl Ring for LowestPower<'_> {
    type Item = usize;

    fn zero(&self) -> usize {
        usize::MAX
    }

    fn sum(&mut self, terms: &[Term]) -> usize {
        let power = |term: &Term| match term.weight {
            Weight::Direct(id) => {
                self.0.circuit.elements[id].kind.response() == Response::Derivative
            }
            _ => false,
        };
        terms.iter().map(|term| usize::from(power(term))).min().unwrap_or(usize::MAX)
    }

    fn accumulate(&mut self, sum: &mut usize, _factor: i32, a: &usize, b: &usize) {
        *sum = a.saturating_add(*b).min(*sum);
    }
}

/// The weights of a diagram that are not known until run time.
pub fn variable_weights(lowering: &Lowering, diagram: &Diagram) -> Vec<Weight> {
    let leaves = diagram.parts.iter().filter_map(|part| match part {
        Part::Leaf(sums) => Some(sums.iter().flatten().map(|term| term.weight)),
        Part::Join { .. } => None,
    });
    let mut weights: Vec<_> = (leaves.flatten())
        .filter(|weight| match *weight {
            Weight::One => false,
            Weight::Direct(id) | Weight::Conductance(id) => {
                lowering.ir.as_constant(lowering.size(id)).is_none()
            }
        })
        .collect();
    weights.sort_unstable();
    weights.dedup();
    weights
}

/// The exponent of each variable in a monomial takes this many bits. A mutual inductance can be
/// squared, and nothing else repeats.
const EXPONENT_BITS: usize = 4;
/// With more, there are too many products for the collapse to pay.
pub const MAX_VARIABLES: usize = 10;

/// Carries the expansion out now, in extended precision, as one numeric polynomial for each
/// product of `variables`. At run time each coefficient is a dot product.
pub fn collapse(
    setting: &Setting,
    lowering: &mut Lowering,
    diagram: &Diagram,
    scales: &Expansion,
    variables: &[Weight],
) -> Vec<Polynomial> {
    let needs_units = scales.octaves != 0 || scales.shifts.iter().any(|&shift| shift != 0);
    let unit = |&weight: &Weight| {
        let size = magnitude(setting, &setting.samples[0], weight).0;
        if needs_units && size.is_finite() { size as i32 } else { 0 }
    };
    let units: Vec<i32> = variables.iter().map(unit).collect();
    let roots = fold(diagram, &mut AtCompileTime { lowering, scales, variables, units: &units });

    let factors: Vec<Value> = (variables.iter().zip(&units))
        .map(|(&weight, &unit)| {
            let (size, _) = lowering.factor(weight);
            lowering.ir.scale(size, power_of_two(-unit))
        })
        .collect();
    let ir = &mut lowering.ir;
    let mut combine = |root: &Monomials| {
        let mut polynomial = Polynomial::new();
        for (monomial, numbers) in root {
            let mut product = Value::ONE;
            for (index, &factor) in factors.iter().enumerate() {
                let exponent = (monomial >> (EXPONENT_BITS * index)) % (1 << EXPONENT_BITS);
                (0..exponent).for_each(|_| product = ir.mul(product, factor));
            }
            polynomial.resize(polynomial.len().max(numbers.len()), Value::ZERO);
            for (sum, &number) in polynomial.iter_mut().zip(numbers) {
                let number = ir.constant(number);
                *sum = ir.mul_add(number, product, *sum);
            }
        }
        polynomial
    };
    roots.iter().map(&mut combine).collect()
}

/// A numeric polynomial in s for each monomial, whose key packs its exponents.
type Monomials = BTreeMap<u64, Vec<Extended>>;

struct AtCompileTime<'a, 'p> {
    lowering: &'a mut Lowering<'p>,
    scales: &'a Expansion,
    variables: &'a [Weight],
    /// Each variable is measured in 2 to this power.
    units: &'a [i32],
}

impl Ring for AtCompileTime<'_, '_> {
    type Item = Monomials;

    fn zero(&self) -> Monomials {
        Monomials::new()
    }

    fn sum(&mut self, terms: &[Term]) -> Monomials {
        let mut sum = Monomials::new();
        for term in terms {
            let (value, response) = self.lowering.factor(term.weight);
            let (monomial, size) = match self.variables.binary_search(&term.weight) {
                Ok(at) => (1 << (EXPONENT_BITS * at), Extended::new(power_of_two(self.units[at]))),
                Err(_) => (0, self.lowering.ir.as_constant(value).unwrap_or_default()),
            };
            let power = usize::from(response == Response::Derivative);
            let size = size.scaled(power_of_two(power as i32 * self.scales.octaves));
            let numbers = sum.entry(monomial).or_default();
            numbers.resize(numbers.len().max(power + 1), Extended::ZERO);
            numbers[power] += if term.negated { -size } else { size };
        }
        sum
    }

    fn accumulate(&mut self, sum: &mut Monomials, factor: i32, a: &Monomials, b: &Monomials) {
        for (first, a) in a {
            for (second, b) in b {
                let sum = sum.entry(first + second).or_default();
                sum.resize(sum.len().max(a.len() + b.len() - 1), Extended::ZERO);
                for (i, a) in a.iter().enumerate().filter(|(_, a)| a.high != 0.0) {
                    let a = a.scaled(f64::from(factor));
                    sum[i..].iter_mut().zip(b).for_each(|(sum, &b)| *sum += a * b);
                }
            }
        }
    }

    fn end(&mut self, part: usize, values: &mut [Monomials]) {
        let factor = power_of_two(self.scales.shifts[part]);
        for number in values.iter_mut().flat_map(BTreeMap::values_mut).flatten() {
            *number = number.scaled(factor);
        }
    }
}
