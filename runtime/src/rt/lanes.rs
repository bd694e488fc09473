//! The arithmetic that kernels are written in, and its portable implementation.

use core::ops::{Add, Div, Mul, Neg, Sub};

/// The most lanes that any implementation has.
pub const MAX_WIDTH: usize = 8;

/// One parameter set for each lane.
pub type Rows<'a, R, const N: usize> = [&'a [R; N]; MAX_WIDTH];

/// A few numbers that are computed side by side.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Real: Real;
    /// The form in memory.
    type Array: Copy + AsRef<[Self::Real]> + AsMut<[Self::Real]>;
    /// Twice as many lanes where that is of use, and else the same.
    type Doubled: Lanes<Real = Self::Real>;
    const WIDTH: usize;
    const ZEROS: Self::Array;

    fn splat(value: Self::Real) -> Self;
    fn load(array: Self::Array) -> Self;
    fn store(self) -> Self::Array;
    /// Views scratch space as slots.
    fn slots(scratch: &mut [Self::Real]) -> &mut [Self::Array];
    fn from_fn(lane: impl FnMut(usize) -> Self::Real) -> Self;
    /// Parameter `index` of each lane's parameter set.
    fn gather<const N: usize>(rows: &Rows<Self::Real, N>, index: usize) -> Self;
    /// Runs `work` in a function of its own, which the compiler may merge with its only caller.
    fn outline<T>(work: impl FnOnce() -> T) -> T;

    /// `self * b + c`, rounded once where the CPU can.
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// `c - self * b`.
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    /// The larger magnitude of the two. A NaN may be lost.
    fn peak(self, other: Self) -> Self;
    /// The power of two that brings a positive `self` into [1, 2).
    fn unscale(self) -> Self;
    /// `self` where `small <= large`, and NaN elsewhere.
    fn require(self, small: Self, large: Self) -> Self;

    /// Parameters `index` and `index + 1` of each lane's parameter set.
    #[inline(always)]
    fn gather_two<const N: usize>(rows: &Rows<Self::Real, N>, index: usize) -> [Self; 2] {
        [Self::gather(rows, index), Self::gather(rows, index + 1)]
    }

    /// The even lanes of both, in turns.
    #[inline(always)]
    fn evens(self, other: Self) -> Self {
        Self::from_fn(|at| if at % 2 == 0 { self } else { other }.lane(at & !1))
    }

    #[inline(always)]
    fn odds(self, other: Self) -> Self {
        Self::from_fn(|at| if at % 2 == 0 { self } else { other }.lane(at | 1))
    }

    /// Negates if `sign` is 1 and not if it is 0, without a branch where that is possible.
    #[inline(always)]
    fn flip(self, sign: u64) -> Self {
        if sign == 1 { -self } else { self }
    }

    /// 1 / `self`, for the value of an element, where 0 stands for a short circuit.
    #[inline(always)]
    fn conductance(self) -> Self {
        Self::splat(Self::Real::ONE) / self
    }

    /// Lanes that are single may share one division.
    #[inline(always)]
    fn conductances([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        [a.conductance(), b.conductance(), c.conductance(), d.conductance()]
    }

    #[inline(always)]
    fn lane(self, index: usize) -> Self::Real {
        self.store().as_ref()[index]
    }

    /// The first reals of a slice that has enough.
    #[inline(always)]
    fn read(reals: &[Self::Real]) -> Self {
        let mut array = Self::ZEROS;
        array.as_mut()[..Self::WIDTH].copy_from_slice(&reals[..Self::WIDTH]);
        Self::load(array)
    }

    /// Applies a function of one or two arguments to each lane.
    #[inline(always)]
    fn map(self, function: fn(f64, f64) -> f64, second: Self) -> Self {
        Self::from_fn(|lane| {
            Self::Real::narrow(function(self.lane(lane).widen(), second.lane(lane).widen()))
        })
    }

    /// `then` where `self` is not zero, and `otherwise` where it is.
    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        Self::from_fn(|lane| match self.lane(lane).partial_cmp(&Self::Real::ZERO) {
            Some(core::cmp::Ordering::Equal) => otherwise.lane(lane),
            Some(_) => then.lane(lane),
            None => Self::Real::NAN,
        })
    }

    /// `then` where `self < other`, and `otherwise` elsewhere, even at NaN.
    #[inline(always)]
    fn choose(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::from_fn(|at| if self.lane(at) < other.lane(at) { then } else { otherwise }.lane(at))
    }

    /// The `f64` whose exponent field is the lowest bits of `self`.
    #[inline(always)]
    fn raised(self) -> Self {
        Self::from_fn(|at| Self::Real::with_bits(self.lane(at).bits() << 52))
    }

    /// `onto`, with the exponent field of the `f64` `self` as its lowest bits.
    #[inline(always)]
    fn lowered(self, onto: Self) -> Self {
        Self::from_fn(|at| Self::Real::with_bits(self.lane(at).bits() >> 52 | onto.lane(at).bits()))
    }

    /// The square root of an `f64`, which `core` does not have.
    #[inline(always)]
    fn root(self) -> Self {
        // Halving the exponent gives 1/√x to 4 %, and each of Newton's steps doubles its digits.
        let guess = |at| 0x5fe6_eb50_c7b5_37a9u64.wrapping_sub(self.lane(at).bits() >> 1);
        let inverse = Self::from_fn(|at| Self::Real::with_bits(guess(at)));
        let one_half = Self::splat(Self::Real::narrow(0.5));
        let (mut root, mut half) = (self * inverse, inverse * one_half);
        for _ in 0..3 {
            let error = root.neg_mul_add(half, one_half);
            (root, half) = (root.mul_add(error, root), half.mul_add(error, half));
        }
        root.neg_mul_add(root, self)
            .mul_add(half, root)
            .require(Self::splat(Self::Real::ZERO), self)
    }

    /// As `outline`, but never merged. The compiler is slow on long functions.
    #[inline(always)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        // rustc drops `inline(never)` from a function with target features, so a plain one goes between.
        Self::Real::outline(
            #[inline(always)]
            || Self::outline(work),
        )
    }
}

/// `f64` or `f32`: also the portable implementation of [`Lanes`], with one lane.
pub trait Real: Lanes<Real = Self> + PartialOrd + Default + 'static {
    const ZERO: Self;
    const ONE: Self;
    const NAN: Self;
    const MANTISSA_BITS: u32;

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn bits(self) -> u64;
    fn with_bits(bits: u64) -> Self;
    fn finite(self) -> bool;
}

/// Has optimised builds inline these functions. In others, that would give huge stack frames.
macro_rules! inlined {
    ($($function:item)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        $function
    )*};
}
pub(super) use inlined;

macro_rules! real {
    ($real:ident, $bits:ident) => {
        impl Real for $real {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const NAN: Self = $real::NAN;
            const MANTISSA_BITS: u32 = $real::MANTISSA_DIGITS - 1;
            inlined! {
                fn narrow(value: f64) -> Self { value as $real }
                fn widen(self) -> f64 { self as f64 }
                fn bits(self) -> u64 { self.to_bits() as u64 }
                fn with_bits(bits: u64) -> Self { $real::from_bits(bits as $bits) }
                fn finite(self) -> bool { self.is_finite() }
            }
        }

        impl Lanes for $real {
            type Real = $real;
            type Array = [$real; 1];
            type Doubled = Self;
            const WIDTH: usize = 1;
            const ZEROS: [$real; 1] = [0.0];
            inlined! {
                fn splat(value: $real) -> Self { value }
                fn load([value]: [$real; 1]) -> Self { value }
                fn store(self) -> [$real; 1] { [self] }
                fn slots(scratch: &mut [$real]) -> &mut [[$real; 1]] { scratch.as_chunks_mut().0 }
                fn from_fn(mut lane: impl FnMut(usize) -> $real) -> Self { lane(0) }
                fn gather<const N: usize>(rows: &Rows<$real, N>, index: usize) -> Self {
                    *rows[0].get(index).unwrap_or(&$real::NAN)
                }
                fn mul_add(self, b: Self, c: Self) -> Self { self * b + c }
                fn neg_mul_add(self, b: Self, c: Self) -> Self { c - self * b }
                fn peak(self, other: Self) -> Self {
                    if self.abs() > other.abs() { self.abs() } else { other.abs() }
                }
                fn unscale(self) -> Self {
                    let exponent = self.to_bits() & $real::INFINITY.to_bits();
                    $real::from_bits((2 * Self::ONE.to_bits()).wrapping_sub(exponent))
                }
                fn require(self, small: Self, large: Self) -> Self {
                    if small <= large { self } else { $real::NAN }
                }
                fn flip(self, sign: u64) -> Self {
                    $real::from_bits(self.to_bits() ^ ((sign as $bits) << ($bits::BITS - 1)))
                }
            }
            #[inline(never)]
            fn outline<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
        }
    };
}

real!(f64, u64);
real!(f32, u32);

/// Work that can run on any lanes: `V` is a vector where the CPU has them, and `S` has one lane.
pub trait Job<R> {
    type Output;
    fn run<V: Lanes<Real = R>, S: Lanes<Real = R>>(self) -> Self::Output;
}

/// A way to choose lanes. The default is plain arithmetic.
pub trait Cpu<R: Real> {
    #[inline(always)]
    fn run<J: Job<R>>(job: J) -> J::Output {
        job.run::<R, R>()
    }

    /// As `run`, but `V` has 512 bits if the CPU does and `points` fill them.
    #[inline(always)]
    fn run_widest<J: Job<R>>(_points: usize, job: J) -> J::Output {
        Self::run(job)
    }

    /// As `run`, but `V` may have 512 bits. That compiles the job once more.
    #[inline(always)]
    fn run_512<J: Job<R>>(job: J) -> J::Output {
        Self::run_widest(MAX_WIDTH, job)
    }
}

/// Plain arithmetic, which gives the same bits on every machine.
pub struct Portable;

impl<R: Real> Cpu<R> for Portable {}
