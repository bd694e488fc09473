//! A problem's denominator and numerator, each as the determinant of a sparse matrix G + sC.

use std::ops::Add;

use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::modular::Residue;
use pddc_base::random::Random;
use pddc_circuit::problem::{self, Problem};
use pddc_circuit::system::{Stamp, System, Values};
use pddc_circuit::{Kind, Response, Weight};

use super::decimal::Decimal;
use crate::sparse::{Elimination, Order, Scalar, Structure};

/// One term of one entry.
#[derive(Clone, Copy)]
struct Term {
    place: [usize; 2],
    value: Decimal,
    is_reciprocal: bool,
    is_negated: bool,
    is_reactive: bool,
}

/// Its determinant is not 0 at every s.
pub struct Pencil {
    pub structure: Structure,
    pub order: Order,
    /// Each with the number of its entry.
    terms: Vec<(usize, Term)>,
}

impl Pencil {
    /// The denominator, and minus the numerator: the equations with a border of the drive and the probe.
    pub fn of_problem(problem: &Problem, values: &Values) -> Result<[Self; 2]> {
        refuse_what_has_no_roots(problem, values)?;
        let elements = &problem.circuit.elements;
        let is_short =
            |id| values.size(id) == 0.0 && matches!(elements[id].kind, Kind::Resistor { .. });
        let system = System::new(problem, is_short);
        let decimals: Vec<_> = values
            .sizes
            .iter()
            .zip(0..)
            .map(|(size, seed)| Decimal::new(size.high, seed))
            .collect();
        let one = Decimal::new(1.0, 0);
        let plain = |place, value, is_negated| Term {
            place,
            value,
            is_negated,
            is_reciprocal: false,
            is_reactive: false,
        };
        let term = |&Stamp { row, column, term }: &Stamp| {
            let of = |value| plain([row, column], value, term.negated);
            match term.weight {
                Weight::One => of(one),
                Weight::Conductance(id) => Term { is_reciprocal: true, ..of(decimals[id.index()]) },
                Weight::Direct(id) => {
                    let is_reactive = elements[id].kind.response() == Response::Derivative;
                    Term { is_reactive, ..of(decimals[id.index()]) }
                }
            }
        };
        let (size, mut terms) = (system.rows, system.stamps.iter().map(term).collect::<Vec<_>>());
        let below = (size == system.columns).then(|| Self::regular(size, &terms)).flatten();
        let below = below.ok_or_else(|| problem::singular(problem))?;

        for &(source, amplitude) in &problem.inputs[0].drive {
            let fed = |&(row, negated): &(usize, bool)| {
                plain([row, size], Decimal::new(amplitude.re, 0), negated)
            };
            terms.extend(system.drives[source].iter().map(fed));
        }
        terms.extend(
            system.probes[0].iter().map(|&(column, negated)| plain([size, column], one, negated)),
        );
        let above = Self::regular(size + 1, &terms).ok_or_else(|| {
            let (output, input) = (&problem.outputs[0].name, &problem.inputs[0].name);
            Diagnostic::error(format!("{output}/{input} is 0 at every frequency"))
                .help("choose another output with `--out`")
        })?;
        Ok([below, above])
    }

    /// Entries whose terms cancel are left out, since they would tie blocks together.
    fn regular(size: usize, terms: &[Term]) -> Option<Self> {
        let all = Self::new(size, terms)?;
        let residues = all.entries(Decimal::residue);
        let is_live = |&&(entry, term): &&(usize, Term)| {
            residues[entry][usize::from(term.is_reactive)] != Residue::ZERO
        };
        let pencil = Self::new(
            size,
            &all.terms.iter().filter(is_live).map(|&(_, term)| term).collect::<Vec<_>>(),
        )?;
        let s = Residue::new(Random::new(0).bits());
        let values: Vec<_> =
            pencil.entries(Decimal::residue).iter().map(|&[g, c]| g + s * c).collect();
        Elimination::new(&pencil.structure, &pencil.order, &values).map(|_| pencil)
    }

    fn new(size: usize, terms: &[Term]) -> Option<Self> {
        let structure = Structure::new(size, terms.iter().map(|term| term.place));
        let terms = terms.iter().map(|&term| (structure.entry(term.place), term)).collect();
        Some(Self { order: structure.order()?, structure, terms })
    }

    /// The one-way blocks that depend on s. Their roots together are its own.
    pub fn blocks(&self) -> Vec<Self> {
        let (blocks, size) = (self.structure.blocks(&self.order.partners), self.structure.size());
        // Of each row and each column: its block, and its place there.
        let mut homes = [vec![(0, 0); size], vec![(0, 0); size]];
        for (block, columns) in blocks.iter().enumerate() {
            for (at, &column) in columns.iter().enumerate() {
                (homes[0][self.order.partners[column]], homes[1][column]) =
                    ((block, at), (block, at));
            }
        }
        let mut terms = vec![Vec::new(); blocks.len()];
        for &(_, term) in &self.terms {
            let [(block, row), (other, column)] = [0, 1].map(|side| homes[side][term.place[side]]);
            terms[block].extend((block == other).then_some(Term { place: [row, column], ..term }));
        }
        let reactive = blocks
            .iter()
            .zip(&terms)
            .filter(|(_, terms)| terms.iter().any(|term| term.is_reactive));
        reactive
            .map(|(columns, terms)| Self::new(columns.len(), terms).expect("it has its diagonal"))
            .collect()
    }

    /// The G and the C of each entry, where `number` converts the values.
    pub fn entries<N: Scalar + Add<Output = N>>(
        &self,
        number: impl Fn(Decimal) -> N,
    ) -> Vec<[N; 2]> {
        let mut entries = vec![[N::ZERO; 2]; self.structure.0.items.len()];
        for &(entry, Term { value, is_reciprocal, is_negated, is_reactive, .. }) in &self.terms {
            let value = if is_reciprocal { number(value).recip() } else { number(value) };
            let sum = &mut entries[entry][usize::from(is_reactive)];
            *sum = if is_negated { *sum - value } else { *sum + value };
        }
        entries
    }

    /// The columns of C that hold anything, in order.
    pub fn states(&self) -> Vec<usize> {
        let reactive = self.terms.iter().filter(|(_, term)| term.is_reactive);
        let mut states: Vec<_> = reactive.map(|(_, term)| term.place[1]).collect();
        states.sort_unstable();
        states.dedup();
        states
    }

    /// Whether every value is a short decimal.
    pub fn is_exact(&self) -> bool {
        self.terms.iter().all(|(_, term)| term.value.is_exact)
    }
}

fn refuse_what_has_no_roots(problem: &Problem, values: &Values) -> Result<()> {
    problem.circuit.refuse_spectra("there is no finite set of poles and zeros")?;
    let elements = &problem.circuit.elements;
    if let Some(delayed) = values.delays.iter().position(|&delay| delay != 0.0) {
        let message = "the response is not rational, so it has no finite set of poles and zeros";
        return Err(Diagnostic::error(message)
            .at(elements[delayed].span, "this delays the signal")
            .help("replace the line with a ladder of inductors and capacitors"));
    }
    if let Some(bad) = values.sizes.iter().position(|size| !size.high.is_finite()) {
        let message = format!("the value of `{}` is not finite", elements[bad].name);
        return Err(Diagnostic::error(message).at(elements[bad].span, ""));
    }
    let input = &problem.inputs[0];
    if input.drive.iter().any(|(_, amplitude)| amplitude.im != 0.0) {
        let message = format!("the input `{}` is not real, since its phases differ", input.name);
        return Err(Diagnostic::error(message).help("choose one source with `--in`"));
    }
    Ok(())
}
