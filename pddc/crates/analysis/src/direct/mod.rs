//! Solves one design's equations point by point, with no search and no guard.
//!
//! Both methods run at several frequencies side by side. Where the factors would be very sparse,
//! [`condense`] gives the responses alone, with a bound on their error. Else an LU in `f64` gives
//! every unknown, and [`refine`] corrects each solution until it is right. A point that does not
//! settle gets pivots of its own, and then the extended-precision reference. So the accuracy is
//! checked at every point.

mod arithmetic;
mod bounded;
mod condense;
mod factors;
mod gradient;
mod last_resort;
mod layout;
mod matrix;
mod refine;
#[cfg(test)]
mod tests;

pub use gradient::Chain;
pub use refine::Solutions;

use std::sync::OnceLock;

use num_complex::Complex64;
use pdd_runtime::rt::lanes::{Cpu, MAX_WIDTH};
use pdd_runtime::rt::native::Native;
use pddc_base::extended::ExtendedComplex;
use pddc_circuit::Kind;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::{Incidence, Reference, System, Values};
use pddc_kernel::plan;
use rayon::prelude::*;

use crate::sparse::{Elimination, Pivots};
use condense::{Condensation, Condenser};
use layout::Layout;
use matrix::Matrix;
use refine::{Side, Sweep};

/// How often the points that are left get new pivots, chosen at one of them.
const MOST_PIVOTINGS: usize = 8;
/// Fewer multiply-adds than this are not worth a second thread.
const LEAST_SHARED_WORK: usize = 200_000;
/// Threads take points in multiples of this, which fill any lanes.
const LANES: usize = MAX_WIDTH;
/// Condensing costs less than refining up to this many multiply-adds for each entry of the matrix,
/// and this many inputs and outputs.
const MOST_CONDENSED_WORK: usize = 4;
const MOST_CONDENSED_PORTS: usize = 8;
/// A pivot that has cancelled to this share of its column may be nothing but rounding.
const SUSPECT: f64 = 1e-11;

/// The last correction, as a share of a response or an unknown. The error that is left is smaller
/// again by the factor that the corrections shrink by.
const OF_RESPONSES: f64 = 1e-11;
const OF_OTHER_UNKNOWNS: f64 = 1e-4;
/// Sensitivities and noise come from differences between unknowns, which may be far smaller than they.
const OF_DIFFERENCED_UNKNOWNS: f64 = 1e-17;

pub struct Direct<'a> {
    pub problem: &'a Problem,
    pub system: System,
    pub values: Values,
    matrix: Matrix,
    pivots: Pivots,
    /// The multiply-adds of a factorisation and one solution.
    factoring: usize,
    is_parallel: bool,
    condenser: OnceLock<Condenser>,
    layout: OnceLock<Layout>,
    reference: OnceLock<Reference<'a>>,
}

impl<'a> Direct<'a> {
    /// The relative error that a response is within.
    pub const ACCURACY: f64 = OF_RESPONSES;

    /// For frequencies in about this band. `None` if the circuit is singular.
    pub fn new(problem: &'a Problem, symbols: &[f64], band: [f64; 2]) -> Option<Self> {
        let values = Values::new(problem, symbols);
        let system = System::new(problem, |id| {
            matches!(problem.circuit.elements[id].kind, Kind::Resistor { .. })
                && values.size(id) == 0.0
        });
        let matrix = Matrix::new(problem, &system, &values)?;
        let reference = OnceLock::new();
        // The odd factor keeps it off a pole with a round value.
        let entries = matrix.at(problem, &values, 1.0371 * (band[0] * band[1]).sqrt());
        let found = Elimination::new(&matrix.structure, &matrix.order, &entries);
        let is_sound = |found: &Elimination<Complex64>| {
            found.pivots.columns.iter().zip(&found.diagonal).all(|(&column, pivot)| {
                let least = entries[matrix.structure.0.span(column)]
                    .iter()
                    .map(|entry| SUSPECT * entry.l1_norm());
                pivot.l1_norm() > least.fold(0.0, f64::max)
            })
        };
        if !found.as_ref().is_some_and(is_sound) {
            let exact = || Reference::of_system(problem, system.clone(), values.clone());
            // Far from the circuit's own band, a regular determinant may leave the range of floats.
            let is_regular = |band| reference.get_or_init(exact).is_regular(band);
            (is_regular(band) || is_regular(plan::band(problem, None))).then_some(())?;
        }
        let pivots = match found {
            Some(found) => found.pivots,
            // Rounding has left no pivot, so any will do: the reference takes what does not settle.
            None => {
                let generic: Vec<_> =
                    (0..entries.len()).map(|at| Complex64::cis((at * at) as f64)).collect();
                Elimination::new(&matrix.structure, &matrix.order, &generic)?.pivots
            }
        };
        let (factoring, (condenser, layout)) = (pivots.work(), Default::default());
        Some(Self {
            problem,
            system,
            values,
            matrix,
            pivots,
            factoring,
            is_parallel: true,
            condenser,
            layout,
            reference,
        })
    }

    pub fn for_points(problem: &'a Problem, symbols: &[f64], hz: &[f64]) -> Option<Self> {
        Self::new(problem, symbols, plan::band(problem, Some(plan::span(hz))))
    }

    /// For a caller that shares out the threads itself.
    pub fn on_this_thread(self) -> Self {
        Self { is_parallel: false, ..self }
    }

    /// About the multiply-adds of one point.
    pub fn work(&self) -> usize {
        self.factoring + 8 * self.matrix.entries.len()
    }

    /// By frequency, then by input and output. NaN where the equations are singular.
    pub fn transfer(&self, hz: &[f64]) -> Vec<Complex64> {
        let mut rows = self.condensed(hz);
        retry(&mut rows, hz, |hz| self.refined(hz));
        let pairs = self.problem.inputs.len() * self.system.probes.len();
        let missing = || vec![Complex64::new(f64::NAN, f64::NAN); pairs];
        rows.into_iter().flat_map(|row| row.unwrap_or_else(missing)).collect()
    }

    fn condensed(&self, hz: &[f64]) -> Vec<Option<Vec<Complex64>>> {
        let (Self { matrix, system, .. }, inputs) = (self, self.problem.inputs.len());
        if self.factoring > MOST_CONDENSED_WORK * matrix.entries.len()
            || inputs + system.probes.len() > MOST_CONDENSED_PORTS
            || !matrix.irregular.is_empty()
        {
            return vec![None; hz.len()];
        }
        let condenser = self.condenser.get_or_init(|| {
            let drives = (0..inputs).map(|input| self.driven(input).rhs).collect();
            Condenser::new(
                matrix,
                &self.pivots,
                &drives,
                &system.probes.iter().map(signs).collect(),
            )
        });
        self.in_pieces(hz, |hz, results| {
            Native::run_widest(hz.len(), Condensation { condenser, matrix, hz, results })
        })
    }

    fn refined(&self, hz: &[f64]) -> Vec<Option<Vec<Complex64>>> {
        let (inputs, probes) = (self.problem.inputs.len(), &self.system.probes[..]);
        let side =
            |input| Side { share_of_unknowns: OF_OTHER_UNKNOWNS, probes, ..self.driven(input) };
        self.solve(&(0..inputs).map(side).collect::<Vec<_>>(), hz, |_, solutions| {
            let of_input =
                |input| probes.iter().map(move |probe| measure(solutions, input, probe).rounded());
            (0..inputs).flat_map(of_input).collect()
        })
    }

    /// Has `read` look at each frequency's solutions. Side 0 is the adjoint of the first output: what
    /// a unit that is fed into each equation adds to it. Side 1 is driven by the first input.
    fn with_both_sides<T: Send>(
        &self,
        hz: &[f64],
        read: impl Fn(f64, Solutions) -> T + Sync,
    ) -> Vec<Option<T>> {
        let driven = Side { probes: &self.system.probes[..1], ..self.driven(0) };
        self.solve(&[self.adjoint(), driven], hz, read)
    }

    /// As [`Self::with_both_sides`], with only side 0. `read` gets the first response too.
    pub fn with_adjoint<T: Send>(
        &self,
        hz: &[f64],
        read: impl Fn(f64, Complex64, Solutions) -> T + Sync,
    ) -> Vec<Option<T>> {
        let rhs = self.driven(0).rhs;
        self.solve(
            &[Side { probes: &self.system.drives, ..self.adjoint() }],
            hz,
            |hz, solutions| {
                let add = |sum, &(row, value): &(usize, Complex64)| {
                    sum + solutions(0, row) * value.into()
                };
                read(hz, rhs.iter().fold(ExtendedComplex::ZERO, add).rounded(), solutions)
            },
        )
    }

    fn adjoint(&self) -> Side<'_> {
        Side { rhs: signs(&self.system.probes[0]), is_transposed: true, ..self.driven(0) }
    }

    fn driven(&self, input: usize) -> Side<'_> {
        let rhs = self.problem.inputs[input].drive.iter().flat_map(|&(source, amplitude)| {
            let rows = self.system.drives[source].iter();
            rows.map(move |&(row, negated)| (row, if negated { -amplitude } else { amplitude }))
        });
        Side {
            rhs: rhs.collect(),
            is_transposed: false,
            share_of_unknowns: OF_DIFFERENCED_UNKNOWNS,
            share_of_probes: OF_RESPONSES,
            probes: &[],
        }
    }

    fn solve<T: Send>(
        &self,
        sides: &[Side],
        hz: &[f64],
        read: impl Fn(f64, Solutions) -> T + Sync,
    ) -> Vec<Option<T>> {
        let layout = self.layout.get_or_init(|| Layout::new(&self.matrix, &self.pivots));
        let mut results = self.solve_on(layout, sides, hz, &read);
        for _ in 0..MOST_PIVOTINGS {
            let solved = retry(&mut results, hz, |hz| {
                let entries = self.matrix.at(self.problem, &self.values, hz[hz.len() / 2]);
                let found = Elimination::new(&self.matrix.structure, &self.matrix.order, &entries);
                let layout = found.map(|found| Layout::new(&self.matrix, &found.pivots));
                layout.map_or(Vec::new(), |layout| self.solve_on(&layout, sides, hz, &read))
            });
            if solved == 0 {
                break;
            }
        }
        let exact = |&hz: &f64| self.solve_exactly(sides, hz, &read);
        retry(&mut results, hz, |hz| match self.is_parallel {
            true => hz.par_iter().map(exact).collect(),
            false => hz.iter().map(exact).collect(),
        });
        results
    }

    fn solve_on<T: Send>(
        &self,
        layout: &Layout,
        sides: &[Side],
        hz: &[f64],
        read: &(impl Fn(f64, Solutions) -> T + Sync),
    ) -> Vec<Option<T>> {
        self.in_pieces(hz, |hz, results| {
            Native::run(Sweep {
                matrix: &self.matrix,
                layout,
                sides,
                hz,
                irregular_at: &|hz| self.matrix.irregular_at(self.problem, &self.values, hz),
                take: &mut |at, solutions| results[at] = Some(read(hz[at], solutions)),
            })
        })
    }

    /// Has `piece` fill in the results of some points, on as many threads as are worth it.
    fn in_pieces<T: Send>(
        &self,
        hz: &[f64],
        piece: impl Fn(&[f64], &mut [Option<T>]) + Sync,
    ) -> Vec<Option<T>> {
        let mut results: Vec<_> = hz.iter().map(|_| None).collect();
        if !self.is_parallel || hz.len() <= LANES || hz.len() * self.work() < LEAST_SHARED_WORK {
            piece(hz, &mut results);
        } else {
            let length = hz.len().div_ceil(rayon::current_num_threads()).next_multiple_of(LANES);
            hz.par_chunks(length)
                .zip(results.par_chunks_mut(length))
                .for_each(|(hz, results)| piece(hz, results));
        }
        results
    }

    fn solve_exactly<T>(
        &self,
        sides: &[Side],
        hz: f64,
        read: impl Fn(f64, Solutions) -> T,
    ) -> Option<T> {
        let exact = || Reference::of_system(self.problem, self.system.clone(), self.values.clone());
        let solutions = last_resort::solve(self.reference.get_or_init(exact), sides, hz)?;
        Some(read(hz, &|side, at| solutions[side][at]))
    }
}

/// Has `solve` try the points that have no result yet, and gives how many it found.
fn retry<T>(
    results: &mut [Option<T>],
    hz: &[f64],
    solve: impl FnOnce(&[f64]) -> Vec<Option<T>>,
) -> usize {
    let left: Vec<_> = (0..hz.len()).filter(|&at| results[at].is_none()).collect();
    if left.is_empty() {
        return 0;
    }
    let solved = solve(&left.iter().map(|&at| hz[at]).collect::<Vec<_>>());
    left.iter().zip(solved).for_each(|(&at, result)| results[at] = result);
    left.iter().filter(|&&at| results[at].is_some()).count()
}

fn signs(probe: &Incidence) -> Vec<(usize, Complex64)> {
    probe
        .iter()
        .map(|&(at, negated)| (at, Complex64::from(if negated { -1.0 } else { 1.0 })))
        .collect()
}

/// The signed sum of some unknowns of one side.
pub fn measure(solutions: Solutions, side: usize, probe: &Incidence) -> ExtendedComplex {
    probe.iter().fold(ExtendedComplex::ZERO, |sum, &(at, negated)| {
        if negated { sum - solutions(side, at) } else { sum + solutions(side, at) }
    })
}
