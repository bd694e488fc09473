//! What each generated function should give, from nodal solutions and their adjoints.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_base::random::Random;
use pddc_circuit::Kind;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::{Reference, Stamp, System, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Function {
    Eval,
    Gradient,
    Hessian,
    GroupDelay,
    Noise,
    Coefficients,
}

/// One result, and what the manual measures its error against.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub value: Complex64,
    pub scale: f64,
}

/// Below this, a response is a structural zero, and the nodal solution only its own rounding.
const NULL: f64 = 1e-17;

pub struct Oracle<'a> {
    reference: Reference<'a>,
    /// The symbols of the Hessian.
    chosen: &'a [usize],
    lowest_hz: f64,
    /// Moves the elements' values by about this share, as this seed says.
    pub shake: Option<(f64, u64)>,
}

impl<'a> Oracle<'a> {
    pub fn new(problem: &'a Problem, chosen: &'a [usize], lowest_hz: f64) -> Self {
        // With a current for every resistor, 0 Ω is a value like any other.
        let elements = &problem.circuit.elements;
        let system = System::new(problem, |id| matches!(elements[id].kind, Kind::Resistor { .. }));
        let reference = Reference::of_system(problem, system, Values::new(problem, &[]));
        Self { reference, chosen, lowest_hz, shake: None }
    }

    /// `at` is the symbols and then the frequency. Differences take steps of 2^−`octaves`. `None`
    /// where the circuit is singular, or the function has no meaning.
    pub fn truth(&mut self, function: Function, at: &[f64], octaves: i32) -> Option<Vec<Truth>> {
        let (problem, hz) = (self.reference.problem, at[at.len() - 1]);
        let unit = |index: usize| match at[index] {
            0.0 => problem.symbols[index].nominal.unwrap().abs(),
            value => value.abs(),
        };
        let all: Vec<_> = self.solve(at)?.iter().map(|h| h.rounded()).collect();
        self.is_regular(hz).then_some(())?;
        let (h, chosen) = (all[0], self.chosen);
        let mut slopes = |lists: Vec<Vec<usize>>| {
            let slope = |by: &Vec<usize>| {
                let steps: Vec<_> = by
                    .iter()
                    .map(|&at| (at, 2f64.powi(unit(at).log2() as i32 - octaves)))
                    .collect();
                let weight: f64 = by.iter().map(|&at| unit(at)).product();
                Some((self.derivative(at, &steps)?.rounded(), weight))
            };
            let slopes: Vec<_> = lists.iter().map(slope).collect::<Option<_>>()?;
            let largest =
                slopes.iter().map(|(slope, weight)| slope.norm() * weight).fold(h.norm(), f64::max);
            let truth = |&(value, weight)| Truth { value, scale: largest / weight };
            Some(slopes.iter().map(truth).collect::<Vec<_>>()).filter(|_| largest > NULL)
        };
        match function {
            Function::Eval | Function::Coefficients => {
                let truth = |&value: &Complex64| Truth {
                    value,
                    scale: if value.norm() < NULL { 1.0 } else { value.norm() },
                };
                Some(all.iter().map(truth).collect())
            }
            Function::Gradient => {
                slopes([vec![]].into_iter().chain((0..at.len() - 1).map(|at| vec![at])).collect())
            }
            Function::Hessian => slopes(
                chosen.iter().flat_map(|&a| chosen.iter().map(move |&b| vec![a, b])).collect(),
            ),
            Function::GroupDelay if hz == 0.0 || h.norm() < NULL => None,
            Function::GroupDelay => {
                let delay = -(slopes(vec![vec![at.len() - 1]])?[0].value / h).im / TAU;
                let scale = delay.abs().max(1.0 / (TAU * hz.max(self.lowest_hz)));
                Some(vec![Truth { value: delay.into(), scale }])
            }
            Function::Noise => {
                let lu = self.reference.factor(ExtendedComplex::at_frequency(hz))?;
                let parts: Vec<_> =
                    self.reference.noise(&lu, hz).iter().map(|part| part.high).collect();
                let total: f64 = parts.iter().sum();
                let truth = |value: f64| Truth { value: value.into(), scale: total };
                Some([total].into_iter().chain(parts).map(truth).collect())
                    .filter(|_| total > 1e-50)
            }
        }
    }

    /// Whether the determinant at the values of the last solution is more than its own rounding.
    fn is_regular(&self, hz: f64) -> bool {
        let (mut moved, mut random) = (self.reference.clone(), Random::new(0));
        for size in &mut moved.values.sizes {
            *size += Extended::new(
                1e-24 * random.unit() * if size.high == 0.0 { 1.0 } else { size.high },
            );
        }
        let [own, other] =
            [&self.reference, &moved].map(|one| one.factor(ExtendedComplex::at_frequency(hz)));
        own.zip(other)
            .is_some_and(|(a, b)| (a.log_determinant() - b.log_determinant()).abs() < 1e-3)
    }

    fn solve(&mut self, at: &[f64]) -> Option<Vec<ExtendedComplex>> {
        self.reference.values = self.values(at);
        self.reference.transfer(ExtendedComplex::at_frequency(at[at.len() - 1]))
    }

    fn values(&self, at: &[f64]) -> Values {
        let mut values = Values::new(self.reference.problem, &at[..at.len() - 1]);
        if let Some((share, seed)) = self.shake {
            let (elements, mut random) =
                (&self.reference.problem.circuit.elements, Random::new(seed));
            for (size, element) in values.sizes.iter_mut().zip(elements) {
                // A coupling of 1 stays exactly that.
                let is_magnetic =
                    matches!(element.kind, Kind::Inductor { .. } | Kind::Coupling { .. });
                *size += size.scaled(if is_magnetic {
                    0.0
                } else {
                    share * (2.0 * random.unit() - 1.0)
                });
            }
        }
        values
    }

    /// The first transfer function's derivative by up to two of `at`, each with its step. Only the
    /// matrix A is differenced. It is smooth even beside a coupling of 1, where the response may turn
    /// within less than any step.
    fn derivative(&mut self, at: &[f64], steps: &[(usize, f64)]) -> Option<ExtendedComplex> {
        self.reference.values = self.values(at);
        let reference = &self.reference;
        let lu = reference.factor(ExtendedComplex::at_frequency(at[at.len() - 1]))?;
        let (x, y) = (lu.solve(reference.drive(0)), reference.adjoint(&lu));
        // −∂A·v, which drives the change in a solution v.
        let drive = |steps: &[(usize, f64)], v: &[ExtendedComplex]| {
            let mut rhs = vec![ExtendedComplex::ZERO; v.len()];
            for (stamp, slope) in reference.system.stamps.iter().zip(self.differences(at, steps)) {
                rhs[stamp.row] -= slope * v[stamp.column];
            }
            rhs
        };
        let drives = match *steps {
            [] => vec![reference.drive(0)],
            [p, q] => {
                let [by_p, by_q] = [p, q].map(|one| lu.solve(drive(&[one], &x)));
                vec![drive(steps, &x), drive(&[p], &by_q), drive(&[q], &by_p)]
            }
            _ => vec![drive(steps, &x)],
        };
        let terms = drives.iter().flat_map(|rhs| rhs.iter().zip(&y));
        Some(terms.fold(ExtendedComplex::ZERO, |sum, (&fed, &effect)| sum + fed * effect))
    }

    /// Central differences of each stamp's term, one within the other.
    fn differences(&self, at: &[f64], steps: &[(usize, f64)]) -> Vec<ExtendedComplex> {
        let Some((&(index, step), rest)) = steps.split_first() else {
            let (values, s) = (self.values(at), ExtendedComplex::at_frequency(at[at.len() - 1]));
            let term = |Stamp { term, .. }: &Stamp| {
                let weight = values.weight(self.reference.problem, term.weight, s);
                if term.negated { -weight } else { weight }
            };
            return self.reference.system.stamps.iter().map(term).collect();
        };
        let [low, high] = [-step, step].map(|step| {
            let mut moved = at.to_vec();
            moved[index] += step;
            moved
        });
        let per_run = Extended::ONE / Extended::new(high[index] - low[index]);
        let pairs = self.differences(&high, rest).into_iter().zip(self.differences(&low, rest));
        pairs.map(|(high, low)| (high - low).times(per_run)).collect()
    }
}
