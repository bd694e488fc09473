//! Where a matrix's entries and its factors' lie, with rows and columns numbered by their pivots.

use pddc_base::lists::Lists;

use super::matrix::Matrix;
use crate::sparse::{Pivots, inverse};

pub struct Layout {
    /// The step of each row of the system, and of each column.
    pub steps: [Vec<usize>; 2],
    /// The other index and the number of each entry: by row, and for the transpose by column.
    pub lines: [Lists<[u32; 2]>; 2],
    /// What each pivot has below it in L, and right of it in U. These lists are short and about equally
    /// long, so the loops over them are predictable.
    pub below: Lists<u32>,
    pub right: Lists<u32>,
    /// What it has above it in U, rising: each row, and that entry's place among all of `right`.
    pub above: Lists<[u32; 2]>,
}

impl Layout {
    pub fn new(matrix: &Matrix, pivots: &Pivots) -> Self {
        // The matrix's columns are in order already.
        let Pivots { rows, lower, upper, .. } = pivots;
        let (size, step_of_row) = (rows.len(), inverse(rows));
        let below = lower.map(|row| step_of_row[row as usize] as u32);
        let right =
            Lists::grouped(size, upper.pairs().map(|(column, row)| (row as usize, column as u32)));
        let mut next = right.starts.clone();
        let placed = |row: u32| {
            next[row as usize] += 1;
            [row, next[row as usize] as u32 - 1]
        };
        let above = upper.map(placed);

        let entries = matrix.structure.0.pairs().zip(0..);
        let by_row =
            entries.map(|((column, row), number)| (step_of_row[row], [column as u32, number]));
        let mut numbers = 0..;
        let by_column = (matrix.structure.0)
            .map(|row| [step_of_row[row] as u32, numbers.next().unwrap_or_default()]);
        let [row_numbers, column_numbers] = &matrix.numbers;
        let steps =
            [row_numbers.iter().map(|&row| step_of_row[row]).collect(), column_numbers.clone()];
        Self { steps, lines: [Lists::grouped(size, by_row), by_column], below, right, above }
    }
}
