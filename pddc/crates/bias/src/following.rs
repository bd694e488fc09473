//! A linear problem whose small-signal values move with the design.

use pdd_runtime::rt::math;
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::random::Random;
use pddc_circuit::name_key;
use pddc_circuit::problem::{Problem, Symbol};
use pddc_ir::Value;

use crate::equations::{Equations, Reading};

pub struct Following {
    /// Its symbols are those of the design, and then the small-signal values.
    pub problem: Problem,
    pub equations: Equations,
    /// The netlist's own design, and the unknowns there.
    pub nominal: Vec<f64>,
    pub solution: Vec<f64>,
    /// By symbol of the design: the values that it is expected to take.
    pub ranges: Vec<[f64; 2]>,
    /// The small-signal values among the problem's symbols.
    pub values: Vec<Value>,
    /// All that the operating point shows.
    pub readings: Vec<Reading>,
}

impl Following {
    /// The symbols of the design.
    pub fn variables(&self) -> &[Symbol] {
        &self.problem.symbols[..self.nominal.len()]
    }

    /// The index of a reading, whose name may be in any case.
    pub fn reading(&self, name: &str) -> Result<usize> {
        let names = || self.readings.iter().map(|reading| reading.name.as_str());
        names().position(|own| name_key(own) == name_key(name)).ok_or_else(|| {
            Diagnostic::error(format!("the operating point has no `{name}`"))
                .suggest(name, names())
                .help("`pddc op --csv` lists what it has")
        })
    }

    /// The values of the problem's symbols, for a design and its solution.
    pub fn inputs(&self, design: &[f64], unknowns: &[f64]) -> Vec<f64> {
        let there = self.equations.evaluate(design, unknowns);
        design.iter().copied().chain(self.values.iter().map(|&value| there.of(value))).collect()
    }
}

/// A design within the ranges: log-uniform where a range has one sign, or with `is_corner` at an end of each.
pub fn draw(ranges: &[[f64; 2]], is_corner: bool, random: &mut Random) -> Vec<f64> {
    let value = |&ends: &[f64; 2]| match random.unit() {
        share if is_corner => ends[usize::from(share > 0.5)],
        share => along(ends, share),
    };
    ranges.iter().map(value).collect()
}

/// The value at a share of a range, in ratios where it has one sign.
pub(crate) fn along([low, high]: [f64; 2], share: f64) -> f64 {
    match low * high > 0.0 {
        true => (low * math::pow(high / low, share)).clamp(low, high),
        false => low + share * (high - low),
    }
}
