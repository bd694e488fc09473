//! Runs a kernel over frequencies and parameter sets.
//!
//! A kernel's fast routines give NaN where they cannot vouch for a result. Such a point is tried
//! again one step down: from the sweep's routine to the point's, and from there to the fallback.

use super::lanes::{Cpu, Job, Lanes, MAX_WIDTH, Real, Rows};

/// The complex type that the caller sees.
pub trait Cartesian<R>: Copy {
    fn from_parts(parts: [R; 2]) -> Self;
    fn parts(self) -> [R; 2];
}

/// Generated routines that turn `N` symbols into `M` complex results, by way of `P` values that
/// do not depend on frequency. Tables keep their slots in `scratch` if it is long enough, and on
/// the stack if not.
pub trait Kernel<R: Real, const N: usize, const P: usize, const M: usize>: Copy {
    type Cpu: Cpu<R>;
    /// The shortest sweep for which `prepare` pays.
    const PREPARE_FROM: usize = usize::MAX;

    fn point<L: Lanes<Real = R>>(x: &Rows<R, N>, hz: L, scratch: &mut [R]) -> [[L; 2]; M];

    fn prepare<L: Lanes<Real = R>>(_x: &Rows<R, N>, _scratch: &mut [R]) -> [L; P] {
        [L::splat(R::NAN); P]
    }

    fn frequency<L: Lanes<Real = R>>(_k: &[L; P], _hz: L, _scratch: &mut [R]) -> [[L; 2]; M] {
        [[L::splat(R::NAN); 2]; M]
    }

    #[inline(always)]
    fn point_admits(_x: &[R; N]) -> bool {
        true
    }

    #[inline(always)]
    fn prepare_admits(_x: &[R; N]) -> bool {
        true
    }

    #[inline(always)]
    fn fallback(_x: &[R; N], _hz: R, _scratch: &mut [R]) -> [[R; 2]; M] {
        [[R::NAN; 2]; M]
    }
}

/// Whether each value lies between its `floor` and 2^2^`log_octaves` times that. A floor of zero
/// admits anything.
///
/// The bits of a float rise with its magnitude, so one integer subtraction makes both comparisons
/// and also catches a changed sign, a zero or a NaN.
#[inline(always)]
pub fn fenced<R: Real>(values: &[R], floors: &[R], log_octaves: u32) -> bool {
    let mut excess = 0;
    for (value, floor) in values.iter().zip(floors) {
        if floor.bits() != 0 {
            excess |= value.bits().wrapping_sub(floor.bits());
        }
    }
    excess >> (R::MANTISSA_BITS + log_octaves) == 0
}

/// All the results at one frequency.
#[inline]
pub fn eval<K, R: Real, const N: usize, const P: usize, const M: usize>(
    kernel: K,
    x: &[R; N],
    hz: R,
    scratch: &mut [R],
) -> [[R; 2]; M]
where
    K: Kernel<R, N, P, M>,
{
    K::Cpu::run(Eval::<K, R, N, P, M> { _kernel: kernel, x, hz, scratch })
}

/// The first `Q` results at each frequency.
#[track_caller]
pub fn sweep<K, R: Real, C, const N: usize, const P: usize, const M: usize, const Q: usize>(
    kernel: K,
    x: &[R; N],
    hz: &[R],
    out: &mut [[C; Q]],
    scratch: &mut [R],
) where
    K: Kernel<R, N, P, M>,
    C: Cartesian<R>,
{
    assert!(hz.len() == out.len(), "`hz` and `out` differ in length");
    let job = Sweep::<K, R, C, N, P, M, Q> { _kernel: kernel, x, hz, out, scratch };
    if !K::Cpu::run(job) {
        for (&hz, out) in hz.iter().zip(out) {
            repair(kernel, x, hz, out, scratch);
        }
    }
}

/// The first `Q` results for each parameter set.
#[track_caller]
pub fn batch<K, R: Real, C, const N: usize, const P: usize, const M: usize, const Q: usize>(
    kernel: K,
    x: &[[R; N]],
    hz: R,
    out: &mut [[C; Q]],
    scratch: &mut [R],
) where
    K: Kernel<R, N, P, M>,
    C: Cartesian<R>,
{
    assert!(x.len() == out.len(), "`p` and `out` differ in length");
    let job = Batch::<K, R, C, N, P, M, Q> { _kernel: kernel, x, hz, out, scratch };
    if !K::Cpu::run(job) {
        for (x, out) in x.iter().zip(out) {
            repair(kernel, x, hz, out, scratch);
        }
    }
}

fn repair<K: Kernel<R, N, P, M>, R: Real, const N: usize, const P: usize, const M: usize>(
    kernel: K,
    x: &[R; N],
    hz: R,
    out: &mut [impl Cartesian<R>],
    scratch: &mut [R],
) {
    if !out.iter().flat_map(|result| result.parts()).all(R::finite) {
        for (out, parts) in out.iter_mut().zip(eval(kernel, x, hz, scratch)) {
            *out = Cartesian::from_parts(parts);
        }
    }
}

struct Eval<'a, K, R, const N: usize, const P: usize, const M: usize> {
    _kernel: K,
    x: &'a [R; N],
    hz: R,
    scratch: &'a mut [R],
}

impl<K: Kernel<R, N, P, M>, R: Real, const N: usize, const P: usize, const M: usize> Job<R>
    for Eval<'_, K, R, N, P, M>
{
    type Output = [[R; 2]; M];

    #[inline(always)]
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) -> [[R; 2]; M] {
        if K::point_admits(self.x) {
            let lanes = K::point(&[self.x; MAX_WIDTH], S::splat(self.hz), self.scratch);
            let (mut results, mut sum) = ([[R::ZERO; 2]; M], R::ZERO);
            for (result, [re, im]) in results.iter_mut().zip(&lanes) {
                *result = [re.lane(0), im.lane(0)];
                sum = sum + (result[0] + result[1]);
            }
            if sum.finite() {
                return results;
            }
        }
        K::fallback(self.x, self.hz, self.scratch)
    }
}

struct Sweep<'a, K, R, C, const N: usize, const P: usize, const M: usize, const Q: usize> {
    _kernel: K,
    x: &'a [R; N],
    hz: &'a [R],
    out: &'a mut [[C; Q]],
    scratch: &'a mut [R],
}

impl<K, R: Real, C, const N: usize, const P: usize, const M: usize, const Q: usize> Job<R>
    for Sweep<'_, K, R, C, N, P, M, Q>
where
    K: Kernel<R, N, P, M>,
    C: Cartesian<R>,
{
    /// Whether every result is finite.
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) -> bool {
        let rows = [self.x; MAX_WIDTH];
        let blocks = self.hz.chunks(V::WIDTH).zip(self.out.chunks_mut(V::WIDTH));
        let mut faults = V::splat(R::ZERO);
        if self.hz.len() >= K::PREPARE_FROM && K::prepare_admits(self.x) {
            let mut prepared = [faults; P];
            for (wide, one) in prepared.iter_mut().zip(&K::prepare::<S>(&rows, self.scratch)) {
                *wide = V::splat(one.lane(0));
            }
            for (hz, out) in blocks {
                scatter(&K::frequency(&prepared, pad(hz), self.scratch), out, &mut faults);
            }
        } else if K::point_admits(self.x) {
            for (hz, out) in blocks {
                scatter(&K::point(&rows, pad(hz), self.scratch), out, &mut faults);
            }
        } else {
            self.out.fill([C::from_parts([R::NAN; 2]); Q]);
            return false;
        }
        all_finite(faults)
    }
}

struct Batch<'a, K, R, C, const N: usize, const P: usize, const M: usize, const Q: usize> {
    _kernel: K,
    x: &'a [[R; N]],
    hz: R,
    out: &'a mut [[C; Q]],
    scratch: &'a mut [R],
}

impl<K, R: Real, C, const N: usize, const P: usize, const M: usize, const Q: usize> Job<R>
    for Batch<'_, K, R, C, N, P, M, Q>
where
    K: Kernel<R, N, P, M>,
    C: Cartesian<R>,
{
    /// Whether every result is finite.
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) -> bool {
        let (mut faults, mut admitted) = (V::splat(R::ZERO), true);
        for (sets, out) in self.x.chunks(V::WIDTH).zip(self.out.chunks_mut(V::WIDTH)) {
            let Some(first) = sets.first() else { break };
            let mut rows = [first; MAX_WIDTH];
            for (lane, row) in rows.iter_mut().enumerate().take(V::WIDTH) {
                *row = sets.get(lane).unwrap_or(first);
            }
            scatter(&K::point(&rows, V::splat(self.hz), self.scratch), out, &mut faults);
            for (set, out) in sets.iter().zip(out) {
                if !K::point_admits(set) {
                    *out = [C::from_parts([R::NAN; 2]); Q];
                    admitted = false;
                }
            }
        }
        admitted && all_finite(faults)
    }
}

/// Loads a block of frequencies. Spare lanes repeat the first.
#[inline(always)]
fn pad<L: Lanes>(hz: &[L::Real]) -> L {
    let mut array = L::Array::default();
    if hz.len() == L::WIDTH {
        array.as_mut().copy_from_slice(hz);
    } else {
        for (lane, value) in array.as_mut().iter_mut().enumerate() {
            *value = *hz.get(lane).or(hz.first()).unwrap_or(&L::Real::ONE);
        }
    }
    L::load(array)
}

/// Stores a block of results, and turns `faults` to NaN in each lane where one is not finite.
#[inline(always)]
fn scatter<L: Lanes, C: Cartesian<L::Real>, const Q: usize>(
    results: &[[L; 2]],
    out: &mut [[C; Q]],
    faults: &mut L,
) {
    for (index, &[re, im]) in results.iter().enumerate().take(Q) {
        *faults = (re + im).mul_add(L::splat(L::Real::ZERO), *faults);
        let (re, im) = (re.store(), im.store());
        let parts = re.as_ref().iter().zip(im.as_ref());
        // The same loop twice: the first has a known length, and becomes vector stores.
        if let Some(full) = out.get_mut(..L::WIDTH) {
            for (out, (&re, &im)) in full.iter_mut().zip(parts) {
                out[index] = C::from_parts([re, im]);
            }
        } else {
            for (out, (&re, &im)) in out.iter_mut().zip(parts) {
                out[index] = C::from_parts([re, im]);
            }
        }
    }
}

#[inline(always)]
fn all_finite<L: Lanes>(lanes: L) -> bool {
    lanes.store().as_ref().iter().all(|lane| lane.finite())
}
