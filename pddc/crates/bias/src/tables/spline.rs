//! One axis of a table: where it is sampled, and the B-splines that interpolate there.

use num_complex::Complex64;
use pdd_runtime::rt::spline::{self, Axis, Piece};

use crate::matrix;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spline {
    /// As in the runtime's [`Axis`].
    pub ends: Vec<f64>,
    pub pieces: Vec<Piece>,
}

impl Spline {
    /// Each segment is a list of at least two sites, and starts where the one before ends. The
    /// spline may jump between segments, and has as many coefficients as there are sites.
    pub fn new(segments: &[Vec<f64>]) -> Self {
        let (mut spline, mut first) = (Self { ends: vec![segments[0][0]], pieces: Vec::new() }, 0);
        for sites in segments {
            let (count, order) = (sites.len(), sites.len().min(4));
            // The second site and the last but one are no knots, which closes the equations.
            let inner = sites.iter().skip(2).take(count - order).copied();
            let knots: Vec<_> = vec![sites[0]; order]
                .into_iter()
                .chain(inner)
                .chain(vec![sites[count - 1]; order])
                .collect();
            for span in order - 1..count {
                spline.ends.push(knots[span + 1]);
                spline.pieces.push(Piece {
                    first: first + span + 1 - order,
                    order,
                    cubics: cubics(&knots, span, order),
                });
            }
            first += count;
        }
        spline
    }

    pub fn axis(&self) -> Axis<'_> {
        Axis { ends: &self.ends, pieces: &self.pieces }
    }

    pub fn span(&self) -> [f64; 2] {
        [self.ends[0], self.ends[self.ends.len() - 1]]
    }

    /// The weight of each coefficient at `x`.
    fn row(&self, x: f64) -> Vec<f64> {
        let mut count = 1;
        let place = spline::place(Some(&self.axis()), x, &mut count);
        let mut row = vec![0.0; count];
        place.offsets.into_iter().zip(place.values).for_each(|(at, weight)| row[at] += weight);
        row
    }

    /// By coefficient, the weight of the value at each of `sites`.
    pub fn fit(&self, sites: &[f64]) -> Vec<Vec<f64>> {
        // B-splines at rising sites need no pivoting.
        let collocation =
            sites.iter().map(|&site| self.row(site).into_iter().map(Complex64::from).collect());
        let identity = (0..sites.len())
            .map(|row| (0..sites.len()).map(|column| f64::from(row == column).into()).collect());
        matrix::solve(collocation.collect(), identity.collect())
            .iter()
            .map(|row| row.iter().map(|z| z.re).collect())
            .collect()
    }
}

/// The B-splines that are not 0 from the knot `span` to the next, by Cox and de Boor's recurrence.
fn cubics(knots: &[f64], span: usize, order: usize) -> [[f64; 4]; 4] {
    let (end, mut cubics) = (knots[span + 1], [[0.0; 4]; 4]);
    cubics[0][0] = 1.0;
    for degree in 1..order {
        let mut next = [[0.0; 4]; 4];
        for (at, cubic) in cubics.iter().enumerate().take(degree) {
            let (low, high) = (knots[span + 1 + at - degree], knots[span + 1 + at]);
            for power in 0..degree {
                let share = cubic[power] / (high - low);
                next[at][power] += share * (high - end);
                next[at][power + 1] -= share;
                next[at + 1][power] += share * (end - low);
                next[at + 1][power + 1] += share;
            }
        }
        cubics = next;
    }
    std::array::from_fn(|power| cubics.map(|cubic| cubic[power]))
}

/// Values along an axis, in units of the error that each may have.
pub struct Line {
    pub values: Vec<f64>,
    /// How much an error counts at each of them.
    pub weights: Vec<f64>,
}

/// The indices of few of the `candidates`, but at most `most`, that interpolate every line well.
pub fn choose_sites(candidates: &[f64], lines: &[Line], fewest: usize, most: usize) -> Vec<usize> {
    let last = candidates.len() - 1;
    let fewest = fewest.min(candidates.len());
    let mut chosen: Vec<_> = (0..fewest).map(|at| at * last / (fewest - 1)).collect();
    while chosen.len() < most {
        let sites: Vec<_> = chosen.iter().map(|&at| candidates[at]).collect();
        let spline = Spline::new(std::slice::from_ref(&sites));
        let (fit, places) = (
            spline.fit(&sites),
            candidates.iter().map(|&x| spline::place(Some(&spline.axis()), x, &mut 1)),
        );
        let (places, mut errors) = (places.collect::<Vec<_>>(), vec![0.0f64; candidates.len()]);
        for Line { values, weights } in lines {
            let coefficient = |row: &Vec<f64>| {
                row.iter().zip(&chosen).map(|(weight, &at)| weight * values[at]).sum()
            };
            let coefficients: Vec<f64> = fit.iter().map(coefficient).collect();
            for (at, place) in places.iter().enumerate() {
                let terms = place.values.iter().zip(place.offsets);
                let found: f64 = terms.map(|(weight, at)| weight * coefficients[at]).sum();
                errors[at] = errors[at].max(weights[at] * (found - values[at]).abs());
            }
        }
        let worst = (0..=last)
            .filter(|at| !chosen.contains(at))
            .max_by(|&a, &b| errors[a].total_cmp(&errors[b]));
        let Some(worst) = worst.filter(|&worst| errors[worst] > 1.0) else { break };
        // Halving intervals keeps neighbours alike in length, and so the spline tame.
        let after = chosen.partition_point(|&at| at < worst);
        chosen.insert(after, (chosen[after - 1] + chosen[after]) / 2);
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_segment_gives_back_its_own_polynomial() {
        let segments = [vec![0.0, 0.3, 0.5, 0.6, 1.4, 2.0], vec![2.0, 2.5, 3.0], vec![3.0, 4.0]];
        let exact = |x: f64| {
            if x <= 2.0 {
                x * x * x - x
            } else if x <= 3.0 {
                7.0 - x * x
            } else {
                x
            }
        };
        let mut sites = segments.concat();
        (sites[6], sites[9]) = (2.0 + 1e-9, 3.0 + 1e-9);
        let spline = Spline::new(&segments);
        let dot = |row: &[f64], with: &[f64]| row.iter().zip(with).map(|(a, b)| a * b).sum::<f64>();
        let values: Vec<_> = sites.iter().map(|&site| exact(site)).collect();
        let coefficients: Vec<_> = spline.fit(&sites).iter().map(|row| dot(row, &values)).collect();
        for x in [0.0, 0.1, 0.55, 1.9, 2.0, 2.01, 2.7, 3.5, 4.0] {
            assert!((dot(&spline.row(x), &coefficients) - exact(x)).abs() < 1e-12, "{x}");
        }
        assert!(dot(&spline.row(4.001), &coefficients).is_nan());
    }
}
