//! The loops over frequencies and parameter sets. A routine gives NaN where it cannot vouch for a
//! result, and that point is tried again in a safer one.

use super::lanes::{Lanes, MAX_WIDTH, Real, Rows};
use super::row::Row;

/// Whether each value of each set lies between its `floor` and 2^2^`log_octaves` times that.
/// A floor of zero admits anything.
///
/// The bits of a float rise with its magnitude, so one integer subtraction makes both comparisons
/// and also catches a changed sign, a zero or a NaN.
#[inline(always)]
pub fn in_trust_region<R: Real>(
    sets: &[&(impl AsRef<[R]> + ?Sized)],
    floors: &[R],
    log_octaves: u32,
) -> bool {
    let mut excess = 0;
    for (index, floor) in floors.iter().enumerate() {
        let mut own = 0;
        for set in sets {
            own |= set.as_ref().get(index).unwrap_or(&R::NAN).bits().wrapping_sub(floor.bits());
        }
        excess |= if floor.bits() == 0 { 0 } else { own };
    }
    excess >> (R::MANTISSA_BITS + log_octaves) == 0
}

/// The `results` of a block, with NaN in each lane whose parameter set `admits` refuses.
#[inline(always)]
pub fn admitted<L: Lanes, const N: usize, const M: usize>(
    rows: &Rows<L::Real, N>,
    admits: impl Fn(&[&[L::Real; N]]) -> bool,
    results: impl FnOnce() -> [L; M],
) -> [L; M] {
    // The routine comes first, since its arithmetic hides the wait for the sets to reach the cache.
    let mut results = results();
    if !admits(rows.get(..L::WIDTH).unwrap_or(rows)) {
        core::hint::cold_path();
        let verdict = |lane: usize| rows.get(lane).is_some_and(|&row| admits(&[row]));
        let factor = L::from_fn(|lane| if verdict(lane) { L::Real::ONE } else { L::Real::NAN });
        results.iter_mut().for_each(|result| *result = *result * factor);
    }
    results
}

/// Leaves every row to a safer routine.
#[inline(always)]
pub fn decline<R: Real, T: Row<R>>(out: &mut [T]) -> bool {
    out.iter_mut().for_each(|out| out.fill(0, &|_| R::NAN));
    false
}

/// The row of one point, which `fallback` may compute again if it is not finite.
#[inline(always)]
pub fn settle<S: Lanes, T: Row<S::Real>, const M: usize>(
    mut results: [S; M],
    fallback: impl FnOnce(&mut [S; M]),
) -> T {
    // Without an early exit, the test runs on vectors.
    if !results.iter().take(T::LEN).fold(true, |all, &result| all & all_finite(result)) {
        core::hint::cold_path();
        fallback(&mut results);
        // A check spoils one part of a complex result, and the other is no better.
        let spoil = |part: S, by: S| if all_finite(by) { part } else { S::splat(S::Real::NAN) };
        for [re, im] in results.as_chunks_mut().0 {
            (*re, *im) = (spoil(*re, *im), spoil(*im, *re));
        }
    }
    let mut row = T::ZERO;
    row.fill(0, &|index| lane_of(&results, index, 0));
    row
}

/// Computes each row that is not finite `again`, from its frequency or parameter set.
#[inline(always)]
pub fn mend<A, R, T: Row<R>>(points: &[A], out: &mut [T], mut again: impl FnMut(&A) -> T) {
    for (point, out) in points.iter().zip(out).filter(|(_, out)| !out.all_finite()) {
        *out = again(point);
    }
}

/// Gives a row for each parameter set, and whether all are finite.
#[inline(always)]
pub fn across_sets<L: Lanes, T: Row<L::Real>, const N: usize, const M: usize>(
    x: &[[L::Real; N]],
    out: &mut [T],
    mut block: impl FnMut(&Rows<L::Real, N>) -> [L; M],
) -> bool {
    let mut faults = L::splat(L::Real::ZERO);
    for (sets, out) in x.chunks(L::WIDTH).zip(out.chunks_mut(L::WIDTH)) {
        let Some(rows) = rows_of::<L, N>(sets) else { break };
        scatter(&block(&rows), out, &mut faults);
    }
    all_finite(faults)
}

/// Gives a sweep of each of some whole vectors of parameter sets, and whether all results are finite.
/// `prepare` fills `k` for the `block` of each frequency, and tells whether that takes those sets.
#[inline(always)]
pub fn sweep_across_sets<L: Lanes, T: Row<L::Real>, K, const N: usize, const M: usize>(
    x: &[[L::Real; N]],
    hz: &[L::Real],
    out: &mut [T],
    k: &mut K,
    prepare: impl Fn(&Rows<L::Real, N>, &mut K) -> bool,
    mut block: impl FnMut(&K, L) -> [L; M],
) -> bool {
    let mut faults = L::splat(L::Real::ZERO);
    for (sets, out) in x.chunks(L::WIDTH).zip(out.chunks_mut((L::WIDTH * hz.len()).max(1))) {
        let Some(rows) = rows_of::<L, N>(sets) else { break };
        if !prepare(&rows, k) {
            decline(out);
            faults = L::splat(L::Real::NAN);
            continue;
        }
        for (point, &frequency) in hz.iter().enumerate() {
            let results = block(k, L::splat(frequency));
            note_faults::<L, T>(&results, &mut faults);
            for lane in 0..L::WIDTH {
                let out = out.get_mut(lane * hz.len() + point).into_iter();
                out.for_each(|out| out.fill(0, &|index| lane_of(&results, index, lane)));
            }
        }
    }
    all_finite(faults)
}

/// Spare lanes repeat the first set.
#[inline(always)]
pub fn rows_of<L: Lanes, const N: usize>(sets: &[[L::Real; N]]) -> Option<Rows<'_, L::Real, N>> {
    let first = sets.first()?;
    let mut rows = [first; MAX_WIDTH];
    for (lane, row) in rows.iter_mut().enumerate().take(L::WIDTH) {
        *row = sets.get(lane).unwrap_or(first);
    }
    Some(rows)
}

/// Gives a row for each frequency, and whether all are finite. The last block overlaps the one
/// before it, so only a sweep that is shorter than a block has spare lanes.
#[inline(always)]
pub fn in_blocks<L: Lanes, T: Row<L::Real>, const M: usize>(
    hz: &[L::Real],
    out: &mut [T],
    mut block: impl FnMut(L) -> [L; M],
) -> bool {
    let Some(&first) = hz.first() else { return true };
    let padded = L::from_fn(|lane| *hz.get(lane).unwrap_or(&first)).store();
    let hz = if hz.len() < L::WIDTH { padded.as_ref() } else { hz };
    let mut faults = L::splat(L::Real::ZERO);
    for start in (0..hz.len()).step_by(L::WIDTH) {
        let start = start.min(hz.len().saturating_sub(L::WIDTH));
        let hz = hz.get(start..).and_then(|rest| rest.get(..L::WIDTH));
        let Some((hz, out)) = hz.zip(out.get_mut(start..)) else { break };
        scatter(&block(L::from_fn(|lane| hz[lane])), out, &mut faults);
    }
    all_finite(faults)
}

/// Turns `faults` to NaN in each lane where a result is not finite.
#[inline(always)]
fn note_faults<L: Lanes, T: Row<L::Real>>(results: &[L], faults: &mut L) {
    for pair in results.chunks(2).take(T::LEN.div_ceil(2)) {
        let sum = if let [re, im] = *pair { re + im } else { pair[0] };
        *faults = sum.mul_add(L::splat(L::Real::ZERO), *faults);
    }
}

/// Stores a block of results, and notes its faults.
#[inline(always)]
fn scatter<L: Lanes, T: Row<L::Real>>(results: &[L], out: &mut [T], faults: &mut L) {
    note_faults::<L, T>(results, faults);
    // The same loop twice: the first has a known length, and becomes vector stores.
    if let Some(full) = out.get_mut(..L::WIDTH) {
        for (lane, out) in full.iter_mut().enumerate() {
            out.fill(0, &|index| lane_of(results, index, lane));
        }
    } else {
        core::hint::cold_path();
        for (lane, out) in out.iter_mut().enumerate() {
            out.fill(0, &|index| lane_of(results, index, lane));
        }
    }
}

#[inline(always)]
pub fn lane_of<L: Lanes>(results: &[L], index: usize, lane: usize) -> L::Real {
    if let Some(result) = results.get(index) { result.lane(lane) } else { L::Real::NAN }
}

#[inline(always)]
fn all_finite<L: Lanes>(lanes: L) -> bool {
    (0..L::WIDTH).all(|lane| lanes.lane(lane).finite())
}
