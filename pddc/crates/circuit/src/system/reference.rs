//! The extended-precision solution that kernels are checked against.

use std::sync::Arc;

use num_complex::Complex64;
use pdd_runtime::rt::math;
use pddc_base::extended::{Extended, ExtendedComplex};

use super::lu::{Column, Lu, minimum_degree};
use super::{Incidence, System};
use crate::posed::Problem;
use crate::{Circuit, ElementId, Expr, ExprId, Function, Kind, Response, Weight};

/// The value of each element for one set of symbols.
#[derive(Clone, Debug)]
pub struct Values {
    /// By element: its ohms, farads, henries or gain, and 0 if it has none.
    pub sizes: Vec<Extended>,
    /// By element: its delay in seconds, and 0 if it has none.
    pub delays: Vec<f64>,
    /// By expression.
    pub exprs: Arc<Vec<f64>>,
}

impl Values {
    /// `symbols` is in the order of [`Problem::symbols`].
    pub fn new(problem: &Problem, symbols: &[f64]) -> Self {
        let quantities = problem.symbols.iter().map(|symbol| symbol.quantity);
        let assigned: Vec<_> = quantities.zip(symbols.iter().copied()).collect();
        let exprs = problem.circuit.evaluate(&assigned);
        let (mut sizes, delays): (Vec<_>, _) = (problem.circuit.elements.iter())
            .map(|element| {
                let size = element.kind.value().map_or(0.0, |expr| exprs[expr.index()]);
                let delay = match element.kind.response() {
                    Response::Delay { seconds } => exprs[seconds.index()],
                    _ => 0.0,
                };
                (Extended::new(size), delay)
            })
            .unzip();
        // One rounding of a mutual inductance is all the leakage that a coupling of 1 would have.
        for (index, element) in problem.circuit.elements.iter().enumerate() {
            if let Some((factor, [a, b])) = coupling_factor(&problem.circuit, element.kind)
                && let product = sizes[a.index()] * sizes[b.index()]
                && product.high > 0.0
            {
                let root = Extended::new(math::sqrt(product.high));
                let root = (root + product / root).scaled(0.5);
                sizes[index] = root * Extended::new(exprs[factor.index()]);
            }
        }
        Self { sizes, delays, exprs: exprs.into() }
    }

    pub fn size(&self, element: ElementId) -> f64 {
        self.sizes[element.index()].high
    }

    pub fn weight(&self, problem: &Problem, weight: Weight, s: ExtendedComplex) -> ExtendedComplex {
        let (element, size) = match weight {
            Weight::One => return ExtendedComplex::ONE,
            Weight::Conductance(element) => {
                return ExtendedComplex::real(Extended::ONE / self.sizes[element.index()]);
            }
            Weight::Direct(element) => (element, self.sizes[element.index()]),
        };
        match problem.circuit.elements[element].kind.response() {
            Response::Flat => ExtendedComplex::real(size),
            Response::Derivative => s.times(size),
            // It is known only on the axis of frequencies.
            Response::Spectrum { .. } if s.re.high != 0.0 => {
                ExtendedComplex::real(Extended::new(f64::NAN))
            }
            Response::Spectrum { re, im, dc } => {
                let hz = (s.im / Extended::TAU).high;
                let [re, im] = match hz {
                    0.0 => [self.exprs[dc.index()], 0.0],
                    _ => problem.circuit.evaluate_at([re, im], &self.exprs, hz),
                };
                ExtendedComplex::from(Complex64::new(re, im)).times(size)
            }
            Response::Delay { .. } => {
                let lag = s.times(Extended::new(-self.delays[element.index()]));
                let turn = Complex64::new(math::cos(lag.im.high), math::sin(lag.im.high));
                let fine = Complex64::new(1.0, lag.im.low) * math::exp(lag.re.high);
                (ExtendedComplex::from(turn) * fine.into()).times(size)
            }
        }
    }
}

/// The k and the inductors of a coupling whose value is k·√(L₁·L₂).
pub fn coupling_factor(circuit: &Circuit, kind: Kind) -> Option<(ExprId, [ElementId; 2])> {
    let Kind::Coupling { inductors, henries } = kind else { return None };
    let Expr::Mul(factor, mean) = circuit.exprs[henries] else { return None };
    let Expr::Call(Function::Sqrt, product) = circuit.exprs[mean] else { return None };
    let Expr::Mul(a, b) = circuit.exprs[product] else { return None };
    let own = inductors.map(|id| circuit.elements[id].kind.value());
    (own == [Some(a), Some(b)]).then_some((factor, inductors))
}

/// A problem at one set of values, ready to solve at any s.
#[derive(Clone)]
pub struct Reference<'a> {
    pub problem: &'a Problem,
    pub system: System,
    /// May be changed, as long as no resistance becomes 0.
    pub values: Values,
    order: Vec<usize>,
}

impl<'a> Reference<'a> {
    pub fn new(problem: &'a Problem, values: Values) -> Self {
        let system = System::new(problem, |id| {
            matches!(problem.circuit.elements[id].kind, Kind::Resistor { .. })
                && values.size(id) == 0.0
        });
        Self::of_system(problem, system, values)
    }

    /// In `system`, every resistance of 0 must have a branch current.
    pub fn of_system(problem: &'a Problem, system: System, values: Values) -> Self {
        let entries = system.stamps.iter().map(|stamp| (stamp.row, stamp.column));
        let order = minimum_degree(system.rows.max(system.columns), entries);
        Self { problem, system, values, order }
    }

    /// `None` where the equations are singular.
    pub fn factor(&self, s: ExtendedComplex) -> Option<Lu> {
        self.factor_shunted(s, 0.0)
    }

    /// With so many siemens from every node to ground.
    pub(super) fn factor_shunted(&self, s: ExtendedComplex, shunt: f64) -> Option<Lu> {
        if self.system.rows != self.system.columns {
            return None;
        }
        let mut lengths = vec![0; self.system.columns];
        self.system.stamps.iter().for_each(|stamp| lengths[stamp.column] += 1);
        let mut columns: Vec<_> = lengths.into_iter().map(Column::with_capacity).collect();
        let mut last = (Weight::One, ExtendedComplex::ONE);
        for stamp in &self.system.stamps {
            if stamp.term.weight != last.0 {
                last = (stamp.term.weight, self.values.weight(self.problem, stamp.term.weight, s));
            }
            columns[stamp.column].push((stamp.row, signed(last.1, stamp.term.negated)));
        }
        for node in (0..self.system.voltages).filter(|_| shunt != 0.0) {
            columns[node].push((node, ExtendedComplex::real(Extended::new(shunt))));
        }
        Lu::new(&columns, &self.order)
    }

    /// The right-hand side of one of [`Problem::inputs`].
    pub fn drive(&self, input: usize) -> Vec<ExtendedComplex> {
        let mut rhs = vec![ExtendedComplex::ZERO; self.system.rows];
        for &(source, amplitude) in &self.problem.inputs[input].drive {
            for &(row, negated) in &self.system.drives[source] {
                rhs[row] += signed(amplitude.into(), negated);
            }
        }
        rhs
    }

    /// What a unit that is fed into each equation adds to the first output.
    pub fn adjoint(&self, lu: &Lu) -> Vec<ExtendedComplex> {
        let mut probe = vec![ExtendedComplex::ZERO; self.system.columns];
        for &(column, negated) in &self.system.probes[0] {
            probe[column] += signed(ExtendedComplex::ONE, negated);
        }
        lu.solve_transposed(&probe)
    }

    /// The signed sum of some entries of a solution.
    pub fn measure(probe: &Incidence, solution: &[ExtendedComplex]) -> ExtendedComplex {
        let terms = probe.iter().map(|&(index, negated)| signed(solution[index], negated));
        terms.fold(ExtendedComplex::ZERO, |sum, term| sum + term)
    }

    /// Every transfer function, by input and then by output.
    pub fn transfer(&self, s: ExtendedComplex) -> Option<Vec<ExtendedComplex>> {
        self.factor(s).map(|lu| self.responses(&lu))
    }

    /// As [`Self::transfer`], from a factorisation.
    pub fn responses(&self, lu: &Lu) -> Vec<ExtendedComplex> {
        let mut results = Vec::new();
        for input in 0..self.problem.inputs.len() {
            let solution = lu.solve(self.drive(input));
            results.extend(self.system.probes.iter().map(|probe| Self::measure(probe, &solution)));
        }
        results
    }
}

fn signed(value: ExtendedComplex, negated: bool) -> ExtendedComplex {
    if negated { -value } else { value }
}
