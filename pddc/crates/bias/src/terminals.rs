//! The branches of a device's small-signal model, and the matrix that they make.

use num_complex::Complex64;
use pddc_circuit::netlist::device::Family;

use super::matrix::Matrix;

/// A conductance's name and a capacitance's, the pins that the current flows between, and those
/// whose voltage controls it.
pub type Branch = ([&'static str; 2], [usize; 2], [usize; 2]);

pub const DRAIN: usize = 0;
pub const GATE: usize = 1;
pub const SOURCE: usize = 2;
const BULK: usize = 3;
/// In siemens and farads: less than this is rounding, in a row that has nothing else.
pub const FLOORS: [f64; 2] = [1e-21, 1e-24];

/// Branches that can make up any matrix. Each takes what is left of the entry in the row of its
/// first pin and the column of its second, or of its first control, so the small currents of gate
/// and bulk are never differences of large ones. `drain` is the end that acts as one.
pub fn branches(family: Family, drain: usize) -> Vec<Branch> {
    let source = DRAIN + SOURCE - drain;
    let between = |names, pins| (names, pins, pins);
    let gate = [between(["ggd", "cgd"], [GATE, DRAIN]), between(["ggs", "cgs"], [GATE, SOURCE])];
    let channel =
        [(["gm", "cm"], [drain, source], [GATE, source]), between(["gds", "cds"], [drain, source])];
    match family {
        Family::Diode => vec![between(["gd", "cd"], [0, 1])],
        Family::Switch => vec![
            between(["gin", "cin"], [2, 3]),
            (["gm", "cm"], [0, 1], [2, 3]),
            between(["g", "c"], [0, 1]),
        ],
        Family::Fet | Family::Bipolar => [gate, channel].concat(),
        Family::Mosfet => {
            let bulk = [
                between(["ggb", "cgb"], [GATE, BULK]),
                (["gmx", "cmx"], [BULK, source], [GATE, source]),
                between(["gbd", "cbd"], [BULK, DRAIN]),
                between(["gbs", "cbs"], [BULK, SOURCE]),
                (["gmb", "cmb"], [drain, source], [BULK, source]),
            ];
            [&gate[..], &bulk, &channel].concat()
        }
    }
}

pub fn named(values: &[(&str, f64)], name: &str) -> f64 {
    values.iter().find(|(key, _)| *key == name).map_or(0.0, |&(_, value)| value)
}

/// The entries of a branch's value in the matrix, with their signs.
fn entries_of([from, to]: [usize; 2], [plus, minus]: [usize; 2]) -> [(usize, usize, f64); 4] {
    [(from, plus, 1.0), (from, minus, -1.0), (to, plus, -1.0), (to, minus, 1.0)]
}

/// The matrix at 1 rad/s of the branches with these values.
pub fn admittances(family: Family, values: &[(&str, f64)]) -> Matrix {
    let mut matrix = vec![vec![Complex64::ZERO; family.series().len()]; family.series().len()];
    for ([siemens, farads], nodes, control) in branches(family, DRAIN) {
        for (row, column, sign) in entries_of(nodes, control) {
            matrix[row][column] +=
                sign * Complex64::new(named(values, siemens), named(values, farads));
        }
    }
    matrix
}

/// The value of each branch. One that is lost in the rounding of its row is 0.
pub fn decompose(mut entries: Vec<Vec<f64>>, branches: &[Branch], floor: f64) -> Vec<f64> {
    let peaks: Vec<_> = entries
        .iter()
        .map(|row| row.iter().fold(0.0, |peak, entry| entry.abs().max(peak)))
        .collect();
    let take = |&(_, [from, to], [plus, minus]): &Branch| {
        let value =
            if [from, to] == [plus, minus] { -entries[from][to] } else { entries[from][plus] };
        for (row, column, sign) in entries_of([from, to], [plus, minus]) {
            entries[row][column] -= sign * value;
        }
        if value.abs() > floor.max(1e-11 * peaks[from]) { value } else { 0.0 }
    };
    branches.iter().map(take).collect()
}

/// The branches of a matrix at 1 rad/s, with the drain that the card names.
pub fn named_branches(family: Family, admittances: &Matrix) -> Vec<(&'static str, f64)> {
    let all = branches(family, DRAIN);
    let part = |(part, floor): (usize, f64)| {
        let entries =
            admittances.iter().map(|row| row.iter().map(|y| [y.re, y.im][part]).collect());
        all.iter().map(move |branch| branch.0[part]).zip(decompose(entries.collect(), &all, floor))
    };
    FLOORS.into_iter().enumerate().flat_map(part).collect()
}
