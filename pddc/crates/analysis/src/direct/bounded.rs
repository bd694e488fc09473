//! Complex numbers in extended precision, each with a running bound on its error.
//!
//! Errors spread by true magnitudes. Any cheaper measure would overstate them by some factor at every
//! step, which a long ladder would compound.

use num_complex::Complex64;

use super::arithmetic::{Complex, Double, Vector, fused};

/// More than any one operation here rounds by, as a share of its operands.
const ROUNDING: f64 = 1e-29;
/// A divisor whose error may be more than this share of it is not trusted.
const DOUBTFUL: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Bounded<V> {
    re: Double<V>,
    im: Double<V>,
    /// NaN if there is no bound.
    error: V,
}

impl<V: Vector> Bounded<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = V::splat(0.0);
        Self { re: Double::new(zero), im: Double::new(zero), error: zero }
    }

    /// A number that is right but for its own rounding.
    #[inline(always)]
    pub fn new(re: Double<V>, im: Double<V>) -> Self {
        Self { re, im, error: Complex { re: re.high, im: im.high }.size() * V::splat(ROUNDING) }
    }

    #[inline(always)]
    fn high(self) -> Complex<V> {
        Complex { re: self.re.high, im: self.im.high }
    }

    #[inline(always)]
    pub fn magnitude(self) -> V {
        let scale = self.high().size().unscale();
        let Complex { re, im } = self.high().scaled(scale);
        fused(re, re, im * im).root() / scale
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let sizes = self.high().size() + other.high().size();
        let error = fused(sizes, V::splat(ROUNDING), self.error + other.error);
        Self { re: self.re.plus(other.re), im: self.im.plus(other.im), error }
    }

    /// `self` − a·b, given the magnitudes of both.
    #[inline(always)]
    pub fn less_product(self, [a, b]: [Self; 2], [size_a, size_b]: [V; 2]) -> Self {
        let Self { mut re, mut im, error } = self;
        re.subtract_long_product(a.re, b.re);
        re.subtract_long_product(a.im.negated(), b.im);
        im.subtract_long_product(a.re, b.im);
        im.subtract_long_product(a.im, b.re);
        let sizes = fused(size_a, size_b, self.high().size());
        // The least normal number covers what underflows.
        let own = fused(sizes, V::splat(ROUNDING), V::splat(f64::MIN_POSITIVE));
        let carried = fused(a.error, size_b + b.error, fused(b.error, size_a, error));
        Self { re: re.normalised(), im: im.normalised(), error: own + carried }
    }

    /// −1/`self` and its magnitude, given that of `self`.
    #[inline(always)]
    pub fn minus_inverse(self, magnitude: V) -> (Self, V) {
        // One of Newton's steps from the inverse in `f64`.
        let (one, guess) = (V::splat(1.0), self.high().recip());
        let (mut re, mut im) = (Double::new(one), Double::new(V::splat(0.0)));
        re.subtract_product(self.re, guess.re);
        re.subtract_product(self.im, -guess.im);
        im.subtract_product(self.re, guess.im);
        im.subtract_product(self.im, guess.re);
        let fine = guess.times(Complex { re: re.rounded(), im: im.rounded() });

        let size = one / magnitude;
        let share = self.error * size;
        let grown = fused(share, fused(share, V::splat(2.0), one), V::splat(ROUNDING));
        let error =
            fused(grown, size, V::splat(f64::MIN_POSITIVE)).require(share, V::splat(DOUBTFUL));
        let (re, im) =
            (Double { high: guess.re, low: fine.re }, Double { high: guess.im, low: fine.im });
        (Self { re: re.negated(), im: im.negated(), error }, size)
    }

    /// 0 where it has a bound, and NaN elsewhere.
    #[inline(always)]
    pub fn fault(self) -> V {
        self.error * V::splat(0.0)
    }

    /// One lane's value, if its error is at most this share of it.
    pub fn within(self, share: f64, lane: usize) -> Option<Complex64> {
        let value = Complex64::new(self.re.high.lane(lane), self.im.high.lane(lane));
        let allowed = share * value.re.abs().max(value.im.abs());
        (value.is_finite() && self.error.lane(lane) <= allowed).then_some(value)
    }
}
