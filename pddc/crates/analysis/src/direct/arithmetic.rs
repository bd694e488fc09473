//! Complex and extended numbers with one frequency in each lane.
//!
//! Every multiply-add is rounded once, even where the CPU has no such instruction. So products can be
//! exact, and the results have the same bits on every machine.

use pdd_runtime::rt::lanes::Lanes;
use pddc_base::extended::Extended;

pub trait Vector: Lanes<Real = f64> {}

impl<V: Lanes<Real = f64>> Vector for V {}

/// a·b + c.
#[inline(always)]
pub fn fused<V: Vector>(a: V, b: V, c: V) -> V {
    if V::WIDTH > 1 {
        a.mul_add(b, c)
    } else {
        V::splat(f64::mul_add(a.lane(0), b.lane(0), c.lane(0)))
    }
}

/// c − a·b.
#[inline(always)]
fn fused_less<V: Vector>(a: V, b: V, c: V) -> V {
    if V::WIDTH > 1 { a.neg_mul_add(b, c) } else { fused(-a, b, c) }
}

#[derive(Clone, Copy)]
pub struct Complex<V> {
    pub re: V,
    pub im: V,
}

impl<V: Vector> Complex<V> {
    #[inline(always)]
    pub fn splat(re: f64, im: f64) -> Self {
        Self { re: V::splat(re), im: V::splat(im) }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    #[inline(always)]
    pub fn scaled(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: fused_less(self.im, other.im, self.re * other.re),
            im: fused(self.re, other.im, self.im * other.re),
        }
    }

    /// `self` − a·b.
    #[inline(always)]
    pub fn less_product(self, a: Self, b: Self) -> Self {
        Self {
            re: fused(a.im, b.im, fused_less(a.re, b.re, self.re)),
            im: fused_less(a.im, b.re, fused_less(a.re, b.im, self.im)),
        }
    }

    /// The magnitude, to within a factor of √2.
    #[inline(always)]
    pub fn size(self) -> V {
        self.re.peak(self.re) + self.im.peak(self.im)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let scale = self.size().unscale();
        let Self { re, im } = self.scaled(scale);
        Self { re, im: -im }.scaled(scale / fused(re, re, im * im))
    }
}

/// The unevaluated sum of two floats.
#[derive(Clone, Copy)]
pub struct Double<V> {
    pub high: V,
    pub low: V,
}

impl<V: Vector> Double<V> {
    #[inline(always)]
    pub fn new(high: V) -> Self {
        Self { high, low: V::splat(0.0) }
    }

    #[inline(always)]
    pub fn splat(value: Extended) -> Self {
        Self { high: V::splat(value.high), low: V::splat(value.low) }
    }

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> Extended) -> Self {
        Self { high: V::from_fn(|at| lane(at).high), low: V::from_fn(|at| lane(at).low) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let excess = fused_less(self.high, other.high, high);
        Self { high, low: fused(self.high, other.low, self.low * other.high) - excess }
    }

    /// a + b, exactly.
    #[inline(always)]
    fn sum(a: V, b: V) -> Self {
        let high = a + b;
        let share = high - a;
        Self { high, low: (a - (high - share)) + (b - share) }
    }

    /// The same number, with the nearest float as its high part.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::sum(self.high, self.low)
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let Self { high, low } = Self::sum(self.high, other.high);
        Self::sum(high, low + (self.low + other.low))
    }

    /// Subtracts a·b, and keeps every rounding error in the low part.
    #[inline(always)]
    pub fn subtract_product(&mut self, a: Self, b: V) {
        let product = a.high * b;
        let rest = self.high - product;
        let share = self.high - rest;
        let lost = (self.high - (rest + share)) + (share - product);
        let excess = fused_less(a.low, b, fused_less(a.high, b, product));
        *self = Self { high: rest, low: self.low + (lost + excess) };
    }

    #[inline(always)]
    pub fn subtract_long_product(&mut self, a: Self, b: Self) {
        self.subtract_product(a, b.high);
        self.low = fused_less(a.high, b.low, self.low);
    }

    #[inline(always)]
    pub fn rounded(self) -> V {
        self.high + self.low
    }
}
