//! Sums multiples of constant polynomials, with the lanes running along them.

use super::lanes::{Lanes, Real};

/// The results that are summed at once: enough to keep the multiply-adds busy.
pub const BLOCK: usize = 16;

/// Result `i` is the sum over `k` of `weights[k]` times `numbers[i / BLOCK][k][i % BLOCK]`.
#[inline(always)]
pub fn combine<V: Lanes, S: Lanes<Real = V::Real>, const COUNT: usize>(
    numbers: &[[[V::Real; BLOCK]; COUNT]],
    weights: &[S; COUNT],
    results: &mut [V::Real],
) {
    for (rows, results) in numbers.iter().zip(results.chunks_mut(BLOCK)) {
        let mut sums = [V::Real::ZERO; BLOCK];
        for (row, weight) in rows.iter().zip(weights) {
            let weight = V::splat(weight.lane(0));
            for (sum, numbers) in sums.chunks_exact_mut(V::WIDTH).zip(row.chunks_exact(V::WIDTH)) {
                let next = V::read(numbers).mul_add(weight, V::read(sum));
                sum.copy_from_slice(next.store().as_ref());
            }
        }
        results.iter_mut().zip(sums).for_each(|(result, sum)| *result = sum);
    }
}
