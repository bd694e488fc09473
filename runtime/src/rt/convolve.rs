//! Expands a diagram in powers of s, with the lanes running along each polynomial.
//!
//! All polynomials lie in one arena, between zeros. An instruction sets one group of reals to a
//! sum of terms, and a term is one real times the group at any offset. Instructions with equally
//! many terms come in runs. In the code, a run is its number of terms and of instructions; an
//! instruction is its destination and then its terms; a term is two offsets of 16 bits.

use super::lanes::{Lanes, Real};
use super::table::Aligned;

/// The bytes of a group.
pub const GROUP_BYTES: usize = 32;

pub struct Convolution<'a> {
    pub code: &'a [u32],
    /// Where the results lie in the end.
    pub results: &'a [u16],
}

impl Convolution<'_> {
    /// The arena starts with `leaves`. Its `SIZE` is one group more than a power of two. It is in
    /// `scratch` if it fits, else on the stack.
    #[inline(always)]
    pub fn run<V: Lanes, S: Lanes<Real = V::Real>, const SIZE: usize>(
        &self,
        leaves: &[S],
        results: &mut [V::Real],
        scratch: &mut [V::Real],
    ) {
        match scratch.first_chunk_mut::<SIZE>() {
            Some(arena) => self.run_in::<V, S, SIZE>(leaves, results, arena),
            None => V::Real::outline(|| {
                self.run_in::<V, S, SIZE>(
                    leaves,
                    results,
                    &mut const { Aligned([V::Real::ZERO; SIZE]) }.0,
                );
            }),
        }
    }

    #[inline(always)]
    fn run_in<V: Lanes, S: Lanes<Real = V::Real>, const SIZE: usize>(
        &self,
        leaves: &[S],
        results: &mut [V::Real],
        arena: &mut [V::Real; SIZE],
    ) {
        arena.iter_mut().zip(leaves).for_each(|(place, leaf)| *place = leaf.lane(0));
        V::outline(
            #[inline(always)]
            || {
                let mut code = self.code;
                while let [terms, count, rest @ ..] = code {
                    let length = 1 + *terms as usize;
                    let Some((run, rest)) = rest.split_at_checked(length * *count as usize) else {
                        break;
                    };
                    // A known length unrolls the terms, and a long sum is four that overlap.
                    match length {
                        1 => execute::<V, SIZE, 1>(run, 1, arena),
                        2 => execute::<V, SIZE, 1>(run, 2, arena),
                        3 => execute::<V, SIZE, 1>(run, 3, arena),
                        4 => execute::<V, SIZE, 1>(run, 4, arena),
                        5 => execute::<V, SIZE, 1>(run, 5, arena),
                        ..10 => execute::<V, SIZE, 1>(run, length, arena),
                        _ => execute::<V, SIZE, 4>(run, length, arena),
                    }
                    code = rest;
                }
            },
        );
        for (result, &offset) in results.iter_mut().zip(self.results) {
            *result = *arena.get(usize::from(offset)).unwrap_or(&V::Real::NAN);
        }
    }
}

#[inline(always)]
fn execute<V: Lanes, const SIZE: usize, const SUMS: usize>(
    mut run: &[u32],
    length: usize,
    arena: &mut [V::Real; SIZE],
) {
    let group = GROUP_BYTES / size_of::<V::Real>();
    // Masking lets the compiler drop every bounds check.
    let offset = |field: u32| field as usize & (SIZE - group - 1);
    while let Some(([destination, terms @ ..], rest)) = run.split_at_checked(length) {
        for first in (0..group).step_by(V::WIDTH) {
            let (mut sums, (rounds, odd)) =
                ([V::splat(V::Real::ZERO); SUMS], terms.as_chunks::<SUMS>());
            for round in rounds {
                for (sum, &term) in sums.iter_mut().zip(round) {
                    *sum = add_term(*sum, arena, offset(term >> 16), offset(term) + first);
                }
            }
            let mut sum = sums[0];
            for &term in odd {
                sum = add_term(sum, arena, offset(term >> 16), offset(term) + first);
            }
            for &other in &sums[1..] {
                sum = sum + other;
            }
            arena[offset(*destination) + first..][..V::WIDTH].copy_from_slice(sum.store().as_ref());
        }
        run = rest;
    }
}

#[inline(always)]
fn add_term<V: Lanes>(sum: V, arena: &[V::Real], weight: usize, source: usize) -> V {
    V::splat(arena[weight]).mul_add(V::read(&arena[source..]), sum)
}
