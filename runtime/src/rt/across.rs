//! Expands a diagram in powers of s for several designs at once, with a design in each lane.
//!
//! Each polynomial is a sum of products of a short one and a long one. A block of its coefficients
//! stays in registers for the whole sum, since a vector takes longer to store than to multiply.

use super::drive::{in_blocks, lane_of, rows_of};
use super::lanes::{Lanes, Real, Rows};
use super::row::Row;

/// The most coefficients of a block, and of a short polynomial.
pub const BLOCK: usize = 16;
pub const MOST_TAPS: usize = 4;

/// The slot of its first coefficient, their number, and the number of its terms.
pub type Block = [u16; 3];
/// The slot and the length of the short polynomial, and of the long one; the place in the block of
/// the short one's last coefficient times the long one's first; and the index of a factor.
pub type Term = [u16; 6];

pub struct Products<'a, R> {
    pub blocks: &'a [Block],
    pub terms: &'a [Term],
    pub factors: &'a [R],
    /// Where the results lie in the end.
    pub results: &'a [u16],
}

impl<R: Real> Products<'_, R> {
    /// The `arena` starts with the leaves.
    #[inline(always)]
    pub fn run<V: Lanes<Real = R>>(&self, arena: &mut [V::Array]) {
        let mut terms = self.terms.iter();
        for &[first, length, count] in self.blocks {
            let mut sums = [V::splat(R::ZERO); BLOCK];
            for term in terms.by_ref().take(count.into()) {
                let factor = V::splat(*self.factors.get(usize::from(term[5])).unwrap_or(&R::NAN));
                _ = match term[1] {
                    1 => add_product::<V, 1>(arena, term, factor, &mut sums),
                    2 => add_product::<V, 2>(arena, term, factor, &mut sums),
                    3 => add_product::<V, 3>(arena, term, factor, &mut sums),
                    _ => add_product::<V, MOST_TAPS>(arena, term, factor, &mut sums),
                };
            }
            _ = arena.get_mut(span(first, length.into())).map(
                #[inline(always)]
                |slots| store(&sums, slots),
            );
        }
    }

    #[inline(always)]
    pub fn expand<V: Lanes<Real = R>, const M: usize>(
        &self,
        leaves: &[V],
        arena: &mut [V::Array],
    ) -> [V; M] {
        arena.iter_mut().zip(leaves).for_each(|(slot, leaf)| *slot = leaf.store());
        self.run::<V>(arena);
        let mut results = [V::splat(R::NAN); M];
        for (result, &slot) in results.iter_mut().zip(self.results) {
            arena.get(usize::from(slot)).into_iter().for_each(|&slot| *result = V::load(slot));
        }
        results
    }
}

#[inline(always)]
fn span(first: u16, length: usize) -> core::ops::Range<usize> {
    usize::from(first)..usize::from(first) + length
}

/// Runs the statement for each place that a term can have. A loop would not keep the sums in registers.
macro_rules! each_place {
    ($place:ident, $statement:stmt) => { each_place!($place, $statement, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18) };
    ($place:ident, $statement:stmt, $($number:literal)*) => { $({ let $place: usize = $number; $statement })* };
}

/// Gives `None` where the long polynomial ends.
#[inline(always)]
fn add_product<V: Lanes, const TAPS: usize>(
    arena: &[V::Array],
    &[short, _, long, length, start, _]: &Term,
    factor: V,
    sums: &mut [V; BLOCK],
) -> Option<()> {
    let (short, long) = (arena.get(span(short, TAPS))?, arena.get(span(long, length.into()))?);
    let mut taps = [factor; TAPS];
    for (tap, &slot) in taps.iter_mut().zip(short.iter().rev()) {
        *tap = V::load(slot) * factor;
    }
    each_place!(
        place,
        if place < BLOCK + TAPS - 1 && place >= start.into() {
            add_multiples(
                V::load(*long.get(place.wrapping_sub(start.into()))?),
                &taps,
                place,
                sums,
            );
        }
    );
    Some(())
}

#[inline(always)]
fn add_multiples<V: Lanes, const TAPS: usize>(
    value: V,
    taps: &[V; TAPS],
    place: usize,
    sums: &mut [V; BLOCK],
) {
    for (back, tap) in taps.iter().enumerate() {
        if let Some(sum) = sums.get_mut(place.wrapping_sub(back)) {
            *sum = tap.mul_add(value, *sum);
        }
    }
}

#[inline(always)]
fn store<V: Lanes>(sums: &[V; BLOCK], slots: &mut [V::Array]) -> Option<()> {
    each_place!(place, *slots.get_mut(place)? = sums.get(place)?.store());
    Some(())
}

/// Gives a sweep of each parameter set, and whether all results are finite. `prepare` has a set in
/// each lane, and `block` a frequency.
#[inline(always)]
pub fn sweeps<
    V: Lanes,
    L: Lanes<Real = V::Real>,
    T: Row<V::Real>,
    const N: usize,
    const P: usize,
    const M: usize,
>(
    x: &[[V::Real; N]],
    hz: &[V::Real],
    out: &mut [T],
    mut prepare: impl FnMut(&Rows<V::Real, N>) -> [V; P],
    block: impl Fn(&[V::Real; P], L) -> [L; M],
) -> bool {
    let (mut sweeps, mut is_finite) = (out.chunks_mut(hz.len().max(1)), true);
    for sets in x.chunks(V::WIDTH) {
        let Some(rows) = rows_of::<V, N>(sets) else { break };
        let prepared = prepare(&rows);
        for (lane, out) in (0..sets.len()).zip(&mut sweeps) {
            let k = core::array::from_fn(|at| lane_of(&prepared, at, lane % V::WIDTH));
            is_finite &= in_blocks(
                hz,
                out,
                #[inline(always)]
                |hz| block(&k, hz),
            );
        }
    }
    is_finite
}
