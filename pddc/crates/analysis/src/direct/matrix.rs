//! One design's equations, with the terms of each entry summed in extended precision.

use num_complex::Complex64;
use pddc_base::extended::{Extended, ExtendedComplex};
use pddc_circuit::problem::Problem;
use pddc_circuit::system::{Stamp, System, Values};
use pddc_circuit::{Response, Term, Weight};

use crate::sparse::{Order, Structure};

/// `flat` + s·`reactive`, and perhaps one of [`Matrix::irregular`].
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub flat: Extended,
    pub reactive: Extended,
    pub irregular: Option<u32>,
}

/// Its rows and columns are numbered in the order of elimination, so that a solver reads its memory
/// nearly in sequence.
pub struct Matrix {
    /// The number here of each row of the system, and of each column.
    pub numbers: [Vec<usize>; 2],
    pub order: Order,
    pub structure: Structure,
    pub entries: Vec<Entry>,
    /// Sums of terms that depend on s in another way, such as a delay.
    pub irregular: Vec<Vec<Term>>,
}

impl Matrix {
    /// `None` if it is singular whatever the values are.
    pub fn new(problem: &Problem, system: &System, values: &Values) -> Option<Self> {
        let places = system.stamps.iter().map(|stamp| [stamp.row, stamp.column]);
        let size = Some(system.rows).filter(|&rows| rows == system.columns)?;
        let unordered = Structure::new(size, places);
        let Order { columns, partners } = unordered.order()?;
        let mut numbers = [vec![0; size], vec![0; size]];
        for (step, column) in columns.into_iter().enumerate() {
            (numbers[0][partners[column]], numbers[1][column]) = (step, step);
        }
        let ordered = |[row, column]: [usize; 2]| [numbers[0][row], numbers[1][column]];
        let structure = Structure::new(size, unordered.places().map(ordered));
        drop((unordered, partners));
        let order = Order { columns: (0..size).collect(), partners: (0..size).collect() };
        let (mut entries, mut irregular) =
            (vec![Entry::default(); structure.0.items.len()], Vec::new());
        for stamps in system.stamps.chunk_by(|a, b| a.term.weight == b.term.weight) {
            let weight = stamps[0].term.weight;
            let response = response(problem, weight);
            let size = response
                .is_rational()
                .then(|| values.weight(problem, weight, ExtendedComplex::ONE));
            for &Stamp { row, column, term } in stamps {
                let entry = &mut entries[structure.entry(ordered([row, column]))];
                match size {
                    Some(size) if response == Response::Flat => entry.flat += signed(size, term).re,
                    Some(size) => entry.reactive += signed(size, term).re,
                    None => {
                        let sum = *entry.irregular.get_or_insert(irregular.len() as u32) as usize;
                        irregular.resize(irregular.len().max(sum + 1), Vec::new());
                        irregular[sum].push(term);
                    }
                }
            }
        }
        Some(Self { numbers, order, structure, entries, irregular })
    }

    /// The value of each of [`Self::irregular`].
    pub fn irregular_at(
        &self,
        problem: &Problem,
        values: &Values,
        hz: f64,
    ) -> Vec<ExtendedComplex> {
        let s = ExtendedComplex::at_frequency(hz);
        let add = |sum, &term: &Term| sum + signed(values.weight(problem, term.weight, s), term);
        self.irregular.iter().map(|terms| terms.iter().fold(ExtendedComplex::ZERO, add)).collect()
    }

    /// The value of each entry.
    pub fn at(&self, problem: &Problem, values: &Values, hz: f64) -> Vec<Complex64> {
        let irregular = self.irregular_at(problem, values, hz);
        let value = |entry: &Entry| {
            let regular =
                Complex64::new(entry.flat.high, std::f64::consts::TAU * hz * entry.reactive.high);
            entry.irregular.map_or(regular, |sum| regular + irregular[sum as usize].rounded())
        };
        self.entries.iter().map(value).collect()
    }
}

pub fn response(problem: &Problem, weight: Weight) -> Response {
    match weight {
        Weight::Direct(element) => problem.circuit.elements[element].kind.response(),
        Weight::One | Weight::Conductance(_) => Response::Flat,
    }
}

fn signed(value: ExtendedComplex, term: Term) -> ExtendedComplex {
    if term.negated { -value } else { value }
}
