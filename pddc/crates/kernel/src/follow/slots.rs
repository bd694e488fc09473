//! The slots that the stages share, and the passes that read and write them.

use pdd_runtime::rt::lookup::{Part, kept_slots};
use pdd_runtime::rt::newton::Layout;
use pddc_bias::Following;
use pddc_bias::equations::{Equations, Tabled};
use pddc_bias::tables::Table;
use pddc_ir::Value;
use pddc_ir::schedule::Routine;

/// In order: the symbols and a copy, the adjoints and the gradient, the results, the coordinates in
/// tables, their geometries' factors and what is read there, a copy of the state and the state, and what is computed once for
/// each design.
#[derive(Clone, Copy, Debug)]
pub struct Slots {
    pub count: usize,
    /// The numbers of the linear kernel's inputs and of the readings.
    pub inputs: usize,
    pub readings: usize,
    pub state_length: usize,
    /// The first of each part.
    pub adjoints: usize,
    pub results: usize,
    pub coordinates: usize,
    pub state: usize,
}

pub enum Pass {
    /// Its inputs are slots, and its outputs go to those from `first` on.
    Routine { routine: Routine, first: usize },
    /// They leave out a design that the slot `last_step` shows to have converged.
    Lookups { lookups: Vec<Lookup>, last_step: Option<usize> },
}

/// As the runtime's, with the index of a table.
#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    pub table: usize,
    pub part: Part,
    pub coordinates: usize,
    pub quantities: [usize; 2],
    pub slopes: usize,
    pub first: usize,
    pub stride: usize,
}

impl Lookup {
    /// For each device in a table, its currents and then its other quantities, with the most slopes
    /// that a stage may want.
    pub fn all(
        equations: &Equations,
        mut coordinates: usize,
        has_gradient: bool,
    ) -> Vec<[Self; 2]> {
        let mut first = coordinates
            + equations.tabled.iter().map(|tabled| tabled.coordinates.len()).sum::<usize>();
        let keep = |table: &Table| {
            first += kept_slots(table.channels());
            Part::Voltages(first - kept_slots(table.channels()))
        };
        let parts: Vec<_> = equations.filled.tables.iter().map(keep).collect();
        let device = |tabled: &Tabled| {
            let (table, own) = (&equations.filled.tables[tabled.table], coordinates);
            coordinates += table.axes();
            [
                ([0, table.currents()], table.voltages.len()),
                ([table.currents(), table.scales.len()], 0),
            ]
            .map(|(quantities, slopes)| {
                let slopes = if has_gradient { table.axes() } else { slopes };
                let lookup = Self {
                    table: tabled.table,
                    part: parts[tabled.table],
                    coordinates: own,
                    quantities,
                    slopes,
                    first,
                    stride: 1 + slopes,
                };
                first = lookup.end();
                lookup
            })
        };
        equations.tabled.iter().map(device).collect()
    }

    /// Those that keep the factors which `lookups` read. The devices of a table have one geometry.
    pub(super) fn of_geometries(lookups: &[Self]) -> Vec<Self> {
        let keeping = |lookup: &Self| match lookup.part {
            Part::Voltages(kept) => Some(Self { part: Part::Geometry(kept), ..*lookup }),
            _ => None,
        };
        let mut all: Vec<_> = lookups.iter().filter_map(keeping).collect();
        all.sort_by_key(|lookup| lookup.table);
        all.dedup_by_key(|lookup| lookup.table);
        all
    }

    fn end(&self) -> usize {
        self.first + (self.quantities[1] - self.quantities[0]) * self.stride
    }

    /// That of a quantity's value, or of its slope with this number from 1 up.
    pub fn slot(&self, quantity: usize, slope: usize) -> Option<usize> {
        let is_read =
            (self.quantities[0]..self.quantities[1]).contains(&quantity) && slope <= self.slopes;
        is_read.then(|| self.first + (quantity - self.quantities[0]) * self.stride + slope)
    }

    /// No more of it than some slots need.
    pub(super) fn trimmed(self, is_read: impl Fn(usize) -> bool) -> Option<Self> {
        let read =
            (self.first..self.end()).filter(|&slot| is_read(slot)).map(|slot| slot - self.first);
        let end = self.quantities[0] + read.clone().max()? / self.stride + 1;
        Some(Self {
            quantities: [self.quantities[0], end],
            slopes: read.map(|at| at % self.stride).max()?,
            ..self
        })
    }
}

/// What one stage computes, as values of the one program.
#[derive(Default)]
pub struct Stage {
    pub outputs: Vec<Value>,
    /// Those of every device in a table, end to end.
    pub coordinates: Vec<Value>,
}

impl Slots {
    /// Also gives the lookups, as [`Lookup::all`] does.
    pub fn new(
        following: &Following,
        state_length: usize,
        has_gradient: bool,
    ) -> (Self, Vec<[Lookup; 2]>) {
        let (symbols, inputs) = (following.nominal.len(), following.problem.symbols.len());
        let (adjoints, readings) = (2 * symbols, following.readings.len());
        let results = adjoints + if has_gradient { inputs + symbols } else { 0 };
        let coordinates = results + 1 + inputs + readings;
        let lookups = Lookup::all(&following.equations, coordinates, has_gradient);
        let state = lookups.last().map_or(coordinates, |[_, last]| last.end()) + state_length;
        (
            Self {
                count: state + state_length,
                inputs,
                readings,
                state_length,
                adjoints,
                results,
                coordinates,
                state,
            },
            lookups,
        )
    }

    pub fn layout<'a>(&self, nominal: &'a [f64]) -> Layout<'a> {
        let Self { adjoints, results, state, state_length, .. } = *self;
        Layout { nominal, adjoints, results, state, state_length }
    }
}
