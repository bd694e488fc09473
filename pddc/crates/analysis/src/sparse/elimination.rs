//! Gilbert and Peierls's left-looking elimination, with threshold pivoting. It keeps the places of
//! the factors' entries, so that other values can follow the same steps.

use std::ops::{Mul, Sub};

use num_complex::Complex64;
use pddc_base::extended::ExtendedComplex;
use pddc_base::lists::Lists;
use pddc_base::modular::Residue;

use super::structure::{Order, Structure};

/// How far below the best pivot a column's partner may be and still be taken, to keep the fill low.
const THRESHOLD: f64 = 1e-3;
const UNPIVOTED: usize = usize::MAX;

pub trait Scalar: Copy + Sub<Output = Self> + Mul<Output = Self> {
    const ZERO: Self;

    /// About the magnitude, and 0 only for 0.
    fn size(self) -> f64;
    fn recip(self) -> Self;
}

/// The steps of an elimination. All is by step.
pub struct Pivots {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// The rows of the multipliers.
    pub lower: Lists<u32>,
    /// The earlier steps that act on the column, rising.
    pub upper: Lists<u32>,
}

pub struct Elimination<N> {
    pub pivots: Pivots,
    /// The value of each pivot.
    pub diagonal: Vec<N>,
}

impl<N: Scalar> Elimination<N> {
    /// `values` are by entry. `None` if some column has no pivot.
    pub fn new(structure: &Structure, order: &Order, values: &[N]) -> Option<Self> {
        let (size, entries) = (structure.size(), &structure.0);
        let mut row_sizes = vec![f64::MIN_POSITIVE; size];
        for (&row, value) in entries.items.iter().zip(values) {
            row_sizes[row] = row_sizes[row].max(value.size());
        }
        let (mut lower, mut upper) = (
            Lists::<u32>::with_capacity(size, values.len()),
            Lists::with_capacity(size, values.len()),
        );
        let (mut rows, mut diagonal) = (Vec::with_capacity(size), Vec::with_capacity(size));
        let mut multipliers = Vec::<N>::with_capacity(values.len());
        let (mut step_of_row, mut seen_in) = (vec![UNPIVOTED; size], vec![UNPIVOTED; size]);
        let (mut work, mut reached) = (vec![N::ZERO; size], Vec::new());
        for &column in &order.columns {
            reached.clear();
            for (&row, &value) in entries[column].iter().zip(&values[entries.span(column)]) {
                (work[row], seen_in[row]) = (value, column);
                reached.push(row);
            }
            let mut next = 0;
            while let Some(step) = reached.get(next).map(|&row| step_of_row[row]) {
                next += 1;
                let filled = if step == UNPIVOTED { &[] } else { &lower[step] };
                for row in filled.iter().map(|&row| row as usize) {
                    if std::mem::replace(&mut seen_in[row], column) != column {
                        work[row] = N::ZERO;
                        reached.push(row);
                    }
                }
            }
            reached.sort_unstable_by_key(|&row| (step_of_row[row], row));
            let (above, below) =
                reached.split_at(reached.partition_point(|&row| step_of_row[row] != UNPIVOTED));
            for (step, row) in above.iter().map(|&row| (step_of_row[row], row)) {
                let value = work[row];
                for (&row, &multiplier) in lower[step].iter().zip(&multipliers[lower.span(step)]) {
                    work[row as usize] = work[row as usize] - multiplier * value;
                }
                upper.items.push(step as u32);
            }

            let merit = |&row: &usize| {
                work[row].size()
                    / row_sizes[row]
                    / if row == order.partners[column] { THRESHOLD } else { 1.0 }
            };
            let best = below.iter().max_by(|a, b| merit(a).total_cmp(&merit(b)));
            let best = *best.filter(|&&row| work[row].size() > 0.0)?;
            let inverse = work[best].recip();
            for &row in below.iter().filter(|&&row| row != best) {
                lower.items.push(row as u32);
                multipliers.push(work[row] * inverse);
            }
            step_of_row[best] = rows.len();
            rows.push(best);
            diagonal.push(work[best]);
            lower.close();
            upper.close();
        }
        Some(Self {
            pivots: Pivots { rows, columns: order.columns.clone(), lower, upper },
            diagonal,
        })
    }
}

impl Pivots {
    /// The multiply-adds of a factorisation and one solution.
    pub fn work(&self) -> usize {
        let updates = self.upper.items.iter().map(|&step| self.lower[step as usize].len() + 1);
        updates.sum::<usize>() + 2 * self.lower.items.len() + self.rows.len()
    }

    /// Whether the determinant is minus the product of the pivots.
    pub fn is_odd(&self) -> bool {
        let mut rows = vec![0; self.rows.len()];
        self.columns.iter().zip(&self.rows).for_each(|(&column, &row)| rows[column] = row);
        let mut is_odd = false;
        for column in 0..rows.len() {
            while rows[column] != column {
                let row = rows[column];
                rows.swap(column, row);
                is_odd = !is_odd;
            }
        }
        is_odd
    }
}

impl Scalar for Complex64 {
    const ZERO: Self = Self::ZERO;

    fn size(self) -> f64 {
        self.l1_norm()
    }

    fn recip(self) -> Self {
        let scaled = self / self.size();
        scaled.conj() / (scaled.norm_sqr() * self.size())
    }
}

impl Scalar for ExtendedComplex {
    const ZERO: Self = Self::ZERO;

    fn size(self) -> f64 {
        self.size()
    }

    fn recip(self) -> Self {
        self.recip()
    }
}

impl Scalar for Residue {
    const ZERO: Self = Self::ZERO;

    fn size(self) -> f64 {
        f64::from(self != Self::ZERO)
    }

    fn recip(self) -> Self {
        self.inverse()
    }
}
