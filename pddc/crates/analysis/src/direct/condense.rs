//! Eliminates every unknown but the responses, in one pass and in extended precision.
//!
//! With the drives b and the probes c as its border, a matrix A leaves c·A⁻¹·b in the corner. No
//! factor is kept, only the few entries that earlier steps have changed. So a tree or a ladder of any
//! size stays in the cache, where refinement would wait for memory. Each entry carries a bound on
//! its error, which says whether a response is right.

use num_complex::Complex64;
use pdd_runtime::rt::lanes::{Job, Lanes};
use pddc_base::extended::Extended;
use pddc_base::lists::Lists;

use super::arithmetic::{Double, Vector};
use super::bounded::Bounded;
use super::matrix::Matrix;
use crate::sparse::{Pivots, inverse};

/// The most that the bound on a response's error may be, as a share of it.
const TOLERANCE: f64 = 1e-15;
/// The points that share one pass.
const BATCH: usize = 64;
const NONE: usize = usize::MAX;

/// A row and a column, numbered by their pivots. Those of the border come last.
type Place = [usize; 2];

/// Weighted sums of a system's rows or columns.
pub type Border = Vec<Vec<(usize, Complex64)>>;

pub struct Condenser {
    /// By step: the row, the column and the number of each entry that it is the first to need.
    entries: Lists<[u32; 3]>,
    border: Vec<(Place, Complex64)>,
    /// The place of each response, by input and then by output.
    corner: Vec<Place>,
}

impl Condenser {
    pub fn new(matrix: &Matrix, pivots: &Pivots, drives: &Border, probes: &Border) -> Self {
        let (size, steps) = (pivots.rows.len(), inverse(&pivots.rows));
        let entries = matrix.structure.places().zip(0..).map(|([row, column], number)| {
            (steps[row].min(column), [steps[row] as u32, column as u32, number])
        });
        let ([rows, columns], mut border) = (&matrix.numbers, Vec::new());
        for (drive, column) in drives.iter().zip(size..) {
            border.extend(drive.iter().map(|&(row, value)| ([steps[rows[row]], column], value)));
        }
        for (probe, row) in probes.iter().zip(size..) {
            border.extend(probe.iter().map(|&(column, value)| ([row, columns[column]], -value)));
        }
        let of_input = |input| (0..probes.len()).map(move |output| [size + output, size + input]);
        let corner = (0..drives.len()).flat_map(of_input).collect();
        Self { entries: Lists::grouped(size, entries), border, corner }
    }
}

/// Finds the responses at each of `hz`, and leaves alone the results that it cannot vouch for. The
/// matrix has no irregular entries.
pub struct Condensation<'a> {
    pub condenser: &'a Condenser,
    pub matrix: &'a Matrix,
    pub hz: &'a [f64],
    pub results: &'a mut [Option<Vec<Complex64>>],
}

impl Job<f64> for Condensation<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) {
        let Condenser { entries, border, corner } = self.condenser;
        for (hz, results) in self.hz.chunks(BATCH).zip(self.results.chunks_mut(BATCH)) {
            let mut omegas = Vec::new();
            for hz in hz.chunks(V::WIDTH) {
                let hz = V::from_fn(|lane| hz[lane.min(hz.len() - 1)]);
                omegas.push(Double::splat(Extended::TAU).times(Double::new(hz)));
            }
            let mut front = Front::<V>::new(entries.count(), omegas.len());
            for &(place, value) in border {
                let [re, im] = [value.re, value.im].map(Extended::new);
                front.add(
                    place,
                    #[inline(always)]
                    |_| Bounded::new(Double::splat(re), Double::splat(im)),
                );
            }
            for step in 0..entries.count() {
                for &[row, column, number] in &entries[step] {
                    let entry = &self.matrix.entries[number as usize];
                    let (flat, reactive) =
                        (Double::splat(entry.flat), Double::splat(entry.reactive));
                    front.add(
                        [row as usize, column as usize],
                        #[inline(always)]
                        |block| Bounded::new(flat, omegas[block].times(reactive)),
                    );
                }
                front.eliminate(step);
            }
            let corner: Vec<_> = corner.iter().map(|&place| front.slot(place)).collect();
            for (point, result) in results.iter_mut().enumerate() {
                let (block, lane) = (point / V::WIDTH, point % V::WIDTH);
                if front.faults[block].lane(lane) == 0.0 {
                    let response = |&slot: &usize| {
                        front.values[slot * front.blocks + block].within(TOLERANCE, lane)
                    };
                    *result = corner.iter().map(response).collect();
                }
            }
        }
    }
}

/// The entries that some step has touched and none has yet eliminated.
struct Front<V> {
    /// The vectors that one entry takes, for all the points.
    blocks: usize,
    /// By step, and last for the corner: the first slot in the list of those that it eliminates.
    heads: Vec<usize>,
    /// By slot: its place, and the next slot of its list.
    links: Vec<(Place, usize)>,
    values: Vec<Bounded<V>>,
    free: Vec<usize>,
    /// Of the step in hand: the slots below the pivot and right of it, and their magnitudes.
    arms: [Vec<usize>; 2],
    magnitudes: Vec<V>,
    /// NaN where some pivot may be 0, even one that acts on no response, and else 0.
    faults: Vec<V>,
}

impl<V: Vector> Front<V> {
    #[inline(always)]
    fn new(size: usize, blocks: usize) -> Self {
        let (links, values, free, arms, magnitudes) = Default::default();
        let (heads, faults) = (vec![NONE; size + 1], vec![V::splat(0.0); blocks]);
        Self { blocks, heads, links, values, free, arms, magnitudes, faults }
    }

    #[inline(always)]
    fn list(&self, [row, column]: Place) -> usize {
        row.min(column).min(self.heads.len() - 1)
    }

    #[inline(always)]
    fn find(&self, place: Place) -> Option<usize> {
        let mut slot = self.heads[self.list(place)];
        while slot != NONE && self.links[slot].0 != place {
            slot = self.links[slot].1;
        }
        (slot != NONE).then_some(slot)
    }

    /// A slot for a place that has none. Its values are yet to be written.
    #[inline(always)]
    fn open(&mut self, place: Place) -> usize {
        let slot = self.free.pop().unwrap_or(self.links.len());
        if slot == self.links.len() {
            self.links.push(Default::default());
            self.values.resize(self.links.len() * self.blocks, Bounded::zero());
            self.magnitudes.resize(self.values.len(), V::splat(0.0));
        }
        let list = self.list(place);
        self.links[slot] = (place, std::mem::replace(&mut self.heads[list], slot));
        slot
    }

    /// The slot of a place, which holds 0 if it is new.
    #[inline(always)]
    fn slot(&mut self, place: Place) -> usize {
        if let Some(slot) = self.find(place) {
            return slot;
        }
        let slot = self.open(place);
        self.values_mut(slot).fill(Bounded::zero());
        slot
    }

    #[inline(always)]
    fn values_mut(&mut self, slot: usize) -> &mut [Bounded<V>] {
        &mut self.values[slot * self.blocks..][..self.blocks]
    }

    /// `term` gives what is added in each block.
    #[inline(always)]
    fn add(&mut self, place: Place, term: impl Fn(usize) -> Bounded<V>) {
        let known = self.find(place);
        let slot = match known {
            Some(slot) => slot,
            None => self.open(place),
        };
        for (block, sum) in self.values_mut(slot).iter_mut().enumerate() {
            *sum = if known.is_some() { sum.plus(term(block)) } else { term(block) };
        }
    }

    #[inline(always)]
    fn eliminate(&mut self, step: usize) {
        let (pivot, blocks) = (self.slot([step, step]), self.blocks);
        let [mut below, mut right] = std::mem::take(&mut self.arms);
        let mut slot = self.heads[step];
        while slot != NONE {
            for at in slot * blocks..(slot + 1) * blocks {
                self.magnitudes[at] = self.values[at].magnitude();
            }
            let ([row, column], next) = self.links[slot];
            below.extend((row > step).then_some(slot));
            right.extend((column > step).then_some(slot));
            slot = next;
        }
        for block in 0..blocks {
            let at = pivot * blocks + block;
            (self.values[at], self.magnitudes[at]) =
                self.values[at].minus_inverse(self.magnitudes[at]);
            self.faults[block] = self.faults[block] + self.values[at].fault();
        }
        for &lower in &below {
            for block in 0..blocks {
                let [at, by] = [lower * blocks + block, pivot * blocks + block];
                self.values[at] = self.less_product(Bounded::zero(), at, by);
                self.magnitudes[at] = self.magnitudes[at] * self.magnitudes[by];
            }
            for &upper in &right {
                let target = self.slot([self.links[lower].0[0], self.links[upper].0[1]]);
                for block in 0..blocks {
                    let [at, a, b] =
                        [target * blocks + block, lower * blocks + block, upper * blocks + block];
                    self.values[at] = self.less_product(self.values[at], a, b);
                }
            }
        }
        self.free.push(pivot);
        self.free.append(&mut below);
        self.free.append(&mut right);
        self.arms = [below, right];
    }

    #[inline(always)]
    fn less_product(&self, start: Bounded<V>, a: usize, b: usize) -> Bounded<V> {
        start.less_product(
            [self.values[a], self.values[b]],
            [self.magnitudes[a], self.magnitudes[b]],
        )
    }
}
