//! Reads the tables of devices for the stages of Newton's method, with the channels along the lanes.

use super::lanes::{Cpu, Job, Lanes};
use super::newton::CONVERGED;
use super::spline::{BLOCK, MOST_AXES, Place, Splines, interpolate, places};

/// What is read of one device.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    pub splines: &'a Splines<'a>,
    pub part: Part,
    /// The slot of the first coordinate. The voltages come before the geometry.
    pub coordinates: usize,
    /// The first quantity, and the one after the last.
    pub quantities: [usize; 2],
    /// The number of coordinates by which slopes are wanted. They follow each value.
    pub slopes: usize,
    /// The slot of the first value, and the distance to the next.
    pub first: usize,
    pub stride: usize,
}

/// The geometry stays while the voltages move, so its factors of the channels are found once. They
/// take [`kept_slots`] from the one that is given here, with those of each design together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// Only keeps the factors.
    Geometry(usize),
    /// Reads them, and has no slopes by the geometry.
    Voltages(usize),
    /// Needs none.
    Both,
}

#[inline(always)]
pub fn kept_slots(channels: usize) -> usize {
    channels + BLOCK
}

/// Reads and writes the slots of `width` designs, but for those whose `last_step` has converged.
#[inline(never)]
pub fn look_up<C: Cpu<f64>>(
    lookups: &[Lookup],
    memory: &mut [f64],
    width: usize,
    last_step: Option<usize>,
) {
    C::run_512(LookingUp(lookups, memory, width, last_step));
}

struct LookingUp<'a>(&'a [Lookup<'a>], &'a mut [f64], usize, Option<usize>);

impl Job<f64> for LookingUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<Real = f64>, S: Lanes<Real = f64>>(self) {
        let Self(lookups, memory, width, last_step) = self;
        for lookup in lookups {
            for lane in 0..width {
                let design = Design { memory, width, lane };
                if last_step.is_some_and(|slot| design.get(slot) <= CONVERGED) {
                } else if const { V::WIDTH == BLOCK } {
                    design.read::<V>(lookup);
                } else {
                    design.read::<V::Doubled>(lookup);
                }
            }
        }
    }
}

/// One lane of the slots.
struct Design<'a> {
    memory: &'a mut [f64],
    width: usize,
    lane: usize,
}

impl Design<'_> {
    #[inline(always)]
    fn get(&self, slot: usize) -> f64 {
        *self.memory.get(slot * self.width + self.lane).unwrap_or(&f64::NAN)
    }

    #[inline(always)]
    fn read<L: Lanes<Real = f64>>(mut self, lookup: &Lookup) {
        let &Lookup { splines, part, coordinates, slopes, .. } = lookup;
        let Some(&channels) = splines.starts.last() else { return };
        let (axes, first) = match part {
            Part::Geometry(_) => (splines.geometry, coordinates + splines.voltages.len()),
            _ => (splines.voltages, coordinates),
        };
        let own = &places(axes, |axis| self.get(first + axis), channels);
        let kept = |slot: usize| slot * self.width + self.lane * kept_slots(channels);
        match part {
            Part::Geometry(slot) => self.keep::<L>(splines, own, kept(slot), channels),
            Part::Voltages(slot) if slopes == 0 => self.by_voltage::<L, 1>(lookup, own, kept(slot)),
            Part::Voltages(slot) => self.by_voltage::<L, 4>(lookup, own, kept(slot)),
            Part::Both => {
                let size = |axis| self.get(first + axes.len() + axis);
                self.by_both::<L>(lookup, own, &places(splines.geometry, size, channels));
            }
        }
    }

    #[inline(always)]
    fn keep<L: Lanes<Real = f64>>(
        &mut self,
        splines: &Splines,
        sizes: &[Place; MOST_AXES],
        kept: usize,
        channels: usize,
    ) {
        for block in (0..channels).step_by(L::WIDTH) {
            let [factors, ..] = interpolate::<L, _, false>(splines.by_geometry, block, sizes);
            if let Some(room) = self.memory.get_mut(kept + block..kept + block + L::WIDTH) {
                room.copy_from_slice(factors.store().as_ref());
            }
        }
    }

    /// It finds `SUMS` numbers: the value, and any slopes by the voltages.
    #[inline(always)]
    fn by_voltage<L: Lanes<Real = f64>, const SUMS: usize>(
        &mut self,
        lookup: &Lookup,
        volts: &[Place; MOST_AXES],
        kept: usize,
    ) {
        self.sum::<L, SUMS>(
            lookup,
            #[inline(always)]
            |memory, block| {
                let a = match SUMS {
                    1 => interpolate::<L, _, false>(lookup.splines.by_voltage, block, volts),
                    _ => interpolate::<L, _, true>(lookup.splines.by_voltage, block, volts),
                };
                let factors = memory.get(kept + block..kept + block + L::WIDTH);
                let (b, mut products) =
                    (L::read(factors.unwrap_or(&[f64::NAN; BLOCK])), [a[0]; SUMS]);
                for (product, a) in products.iter_mut().zip(a) {
                    *product = a * b;
                }
                products
            },
        );
    }

    #[inline(always)]
    fn by_both<L: Lanes<Real = f64>>(
        &mut self,
        lookup: &Lookup,
        volts: &[Place; MOST_AXES],
        sizes: &[Place; MOST_AXES],
    ) {
        let splines = lookup.splines;
        self.sum::<L, { 1 + 2 * MOST_AXES }>(
            lookup,
            #[inline(always)]
            |_, block| {
                let a = interpolate::<L, _, true>(splines.by_voltage, block, volts);
                let b = interpolate::<L, _, true>(splines.by_geometry, block, sizes);
                let mut products = [a[0] * b[0]; _];
                for axis in 1..=MOST_AXES {
                    products[axis] = a[axis] * b[0];
                }
                for axis in 1..=MOST_AXES {
                    products[axis + splines.voltages.len().min(MOST_AXES)] = a[0] * b[axis];
                }
                products
            },
        );
    }

    /// Adds up each quantity's channels. `products` gives a block of them, and of their slopes.
    #[inline(always)]
    fn sum<L: Lanes<Real = f64>, const SUMS: usize>(
        &mut self,
        &Lookup { splines, quantities: [from, to], slopes, mut first, stride, .. }: &Lookup,
        products: impl Fn(&[f64], usize) -> [L; SUMS],
    ) {
        let Some([start, ends @ ..]) = splines.starts.get(from..=to) else { return };
        let (mut channel, mut block) = (*start, [L::ZEROS; SUMS]);
        for &end in ends {
            let mut sums = [0.0; SUMS];
            while channel < end {
                let lane = (channel - start) % L::WIDTH;
                if lane == 0 {
                    for (block, product) in block.iter_mut().zip(products(self.memory, channel)) {
                        *block = product.store();
                    }
                }
                sums.iter_mut().zip(&block).for_each(|(sum, block)| *sum += block.as_ref()[lane]);
                channel += 1;
            }
            for (slope, &sum) in sums.iter().enumerate().take(1 + slopes) {
                let slot = self.memory.get_mut((first + slope) * self.width + self.lane);
                slot.into_iter().for_each(|slot| *slot = sum);
            }
            first += stride;
        }
    }
}
