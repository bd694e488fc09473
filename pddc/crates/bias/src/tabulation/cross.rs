//! Fills a grid of voltages and geometries from a few of its rows and columns.
//!
//! A device's curves have much the same shape at every size, so the grid has a low rank. A few sizes
//! are measured at all voltages, and the others only at enough to tell what mix of those they are.
//! This is cross approximation, with pivots that suit all quantities at once.

use pddc_base::diagnostic::Result;
use pddc_base::random::Random;

use super::compress::{dot, peak};

/// With no more columns than this, all are measured.
const FEW_COLUMNS: usize = 12;
/// The rows that are drawn at first, and the most turns at choosing columns and further rows.
const FIRST_ROWS: usize = 64;
const MOST_TURNS: usize = 3;
/// A vector that others give to this share of the allowed error would add only noise to a basis.
const NOISE: f64 = 0.02;

/// By quantity, then by row and then by column.
pub type Block = Vec<Vec<Vec<f64>>>;

/// From the indices of some rows and some columns.
pub type Measure<'a> = dyn Fn(&[usize], &[usize]) -> Result<Block> + 'a;

pub struct Grid<'a> {
    /// How much an error counts in each row.
    pub weights: &'a [f64],
    pub columns: usize,
    /// By quantity.
    pub allowed: &'a [f64],
    pub measure: &'a Measure<'a>,
}

impl Grid<'_> {
    /// For each quantity, something that gives all its rows.
    pub fn sample(&self) -> Result<Vec<Sampled>> {
        let every_row: Vec<_> = (0..self.weights.len()).collect();
        let every_column: Vec<_> = (0..self.columns).collect();
        if self.columns <= FEW_COLUMNS || every_row.len() <= FIRST_ROWS + FEW_COLUMNS {
            let whole = (self.measure)(&every_row, &every_column)?;
            return Ok(whole.into_iter().map(|known| Sampled { known, mixes: None }).collect());
        }
        let (mut rows, mut columns, mut new_rows) = (Vec::new(), Vec::new(), self.first_rows());
        let mut across: Block = vec![Vec::new(); self.allowed.len()];
        let mut down: Block = vec![vec![Vec::new(); every_row.len()]; self.allowed.len()];
        let mut bases = Vec::new();
        for turn in 1..=MOST_TURNS {
            let measured = (self.measure)(&new_rows, &every_column)?;
            across.iter_mut().zip(measured).for_each(|(known, new)| known.extend(new));
            rows.extend(new_rows);

            bases = self.bases(&across, |known| {
                let column = |at: usize| {
                    rows.iter().zip(known).map(|(&row, own)| self.weights[row] * own[at]).collect()
                };
                (0..self.columns).map(column).collect()
            });
            let new_columns = extend(&mut bases, &columns, rows.len() / 2);
            if new_columns.is_empty() {
                break;
            }
            let measured = (self.measure)(&every_row, &new_columns)?;
            let each = down.iter_mut().flatten().zip(measured.into_iter().flatten());
            each.for_each(|(known, new)| known.extend(new));
            columns.extend(new_columns);
            if turn == MOST_TURNS {
                break;
            }
            new_rows = self.further_rows(&down, &rows);
            if new_rows.is_empty() {
                break;
            }
        }
        let sampled = |(known, basis): (_, Basis)| Sampled { known, mixes: Some(basis.mixes) };
        Ok(down.into_iter().zip(bases).map(sampled).collect())
    }

    fn bases(&self, block: &Block, vectors: impl Fn(&[Vec<f64>]) -> Vec<Vec<f64>>) -> Vec<Basis> {
        let basis = |(known, &allowed): (&Vec<_>, _)| Basis::new(vectors(known), allowed);
        block.iter().zip(self.allowed).map(basis).collect()
    }

    /// Drawn at random, and more often where errors count for more.
    fn first_rows(&self) -> Vec<usize> {
        let random = &mut Random::new(1);
        let mut drawn: Vec<_> =
            self.weights.iter().map(|weight| random.unit() / weight.sqrt()).zip(0..).collect();
        drawn.sort_by(|a, b| a.0.total_cmp(&b.0));
        drawn.into_iter().take(FIRST_ROWS).map(|(_, row)| row).collect()
    }

    /// Rows in which the known columns differ in new ways.
    fn further_rows(&self, down: &Block, rows: &[usize]) -> Vec<usize> {
        let mut bases = self.bases(down, |known| {
            let weighted =
                |(row, weight): (&Vec<f64>, &f64)| row.iter().map(|x| weight * x).collect();
            known.iter().zip(self.weights).map(weighted).collect()
        });
        // A row that needs a large multiple of the others would magnify what they leave out, so the
        // pivots are chosen afresh.
        let mut wanted = extend(&mut bases, &[], FIRST_ROWS);
        wanted.retain(|row| !rows.contains(row));
        wanted
    }
}

/// One quantity.
pub struct Sampled {
    /// By row, the columns that were measured.
    known: Vec<Vec<f64>>,
    /// By column, its share of each of those. `None` if they are all.
    mixes: Option<Vec<Vec<f64>>>,
}

impl Sampled {
    pub fn rows(&self) -> Vec<Vec<f64>> {
        let Some(mixes) = &self.mixes else { return self.known.clone() };
        self.known.iter().map(|row| mixes.iter().map(|mix| dot(mix, row)).collect()).collect()
    }
}

/// Vectors, each as a mix of the chosen ones and a rest that is orthogonal to them.
struct Basis {
    rests: Vec<Vec<f64>>,
    mixes: Vec<Vec<f64>>,
    allowed: f64,
}

impl Basis {
    fn new(vectors: Vec<Vec<f64>>, allowed: f64) -> Self {
        Self { mixes: vec![Vec::new(); vectors.len()], rests: vectors, allowed }
    }

    /// In units of what is allowed.
    fn error(&self, vector: usize) -> f64 {
        peak(&self.rests[vector]) / self.allowed
    }

    fn choose(&mut self, vector: usize) {
        self.mixes.iter_mut().for_each(|mix| mix.push(0.0));
        if self.error(vector) <= NOISE {
            return;
        }
        // Its rest is itself, less its mix of the earlier ones.
        let direction = self.rests[vector].clone();
        let mut own: Vec<_> = self.mixes[vector].iter().map(|share| -share).collect();
        own.pop();
        own.push(1.0);
        let square = dot(&direction, &direction);
        for (rest, mix) in self.rests.iter_mut().zip(&mut self.mixes) {
            let share = dot(rest, &direction) / square;
            rest.iter_mut().zip(&direction).for_each(|(value, along)| *value -= share * along);
            mix.iter_mut().zip(&own).for_each(|(value, along)| *value += share * along);
        }
    }
}

/// Chooses the `known` vectors, and then the worst one until all are well given or `most` are chosen.
/// There is at least one. Gives the new ones.
fn extend(bases: &mut [Basis], known: &[usize], most: usize) -> Vec<usize> {
    known.iter().for_each(|&vector| bases.iter_mut().for_each(|basis| basis.choose(vector)));
    let (count, mut new) = (bases.first().map_or(0, |basis| basis.rests.len()), Vec::new());
    while known.len() + new.len() < most {
        let error = |vector| bases.iter().map(|basis| basis.error(vector)).fold(0.0, f64::max);
        let worst = (0..count).map(|at| (error(at), at)).max_by(|a, b| a.0.total_cmp(&b.0));
        let is_first = known.is_empty() && new.is_empty();
        let Some((_, worst)) = worst.filter(|&(error, _)| error > 1.0 || is_first) else { break };
        bases.iter_mut().for_each(|basis| basis.choose(worst));
        new.push(worst);
    }
    new
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_tenth_of_a_smooth_grid_gives_all_of_it() {
        const SIZE: [usize; 2] = [3000, 200];
        // A threshold that moves with the column, and a feature that only the last few rows have.
        let exact = |quantity: usize, row: usize, column: usize| {
            let (x, y) = (row as f64 / SIZE[0] as f64, column as f64 / SIZE[1] as f64);
            match quantity {
                0 => (1.0 + (12.0 * (x - 0.4 - 0.2 * y)).exp()).ln(),
                _ => y + (300.0 * (x - 1.0)).exp() * (5.0 * y).sin(),
            }
        };
        let count = Cell::new(0);
        let measure = |rows: &[usize], columns: &[usize]| {
            count.set(count.get() + rows.len() * columns.len());
            let row = |quantity, row| columns.iter().map(|&at| exact(quantity, row, at)).collect();
            Ok((0..2).map(|quantity| rows.iter().map(|&at| row(quantity, at)).collect()).collect())
        };
        let (weights, allowed) = (&[1.0; SIZE[0]], &[1e-4; 2]);
        let grid = Grid { weights, columns: SIZE[1], allowed, measure: &measure };
        for (quantity, sampled) in grid.sample().unwrap().iter().enumerate() {
            for (row, found) in sampled.rows().iter().enumerate() {
                for (column, found) in found.iter().enumerate() {
                    assert!((found - exact(quantity, row, column)).abs() < 2e-4, "{row} {column}");
                }
            }
        }
        assert!(count.get() < SIZE[0] * SIZE[1] / 10, "{}", count.get());
    }
}
