//! The functions that device equations spend their time in, on whole lanes and with no branch.
//!
//! They are for `f64`, and good to a few units in the last place.

use core::f64::consts::{LOG2_E, SQRT_2};

use super::lanes::{Lanes, Real};

/// ln 2 in two parts. The first ends in 21 zero bits, so its multiples are exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Adding this leaves a small whole number in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

#[inline(always)]
fn number<L: Lanes>(value: f64) -> L {
    L::splat(L::Real::narrow(value))
}

/// From the highest power down. LLVM would reorder a routine that had a loop.
macro_rules! polynomial {
    ($x:ident, $first:expr $(, $next:expr)*) => { number::<L>($first)$(.mul_add($x, number($next)))* };
}

/// 1 where `x < y`, and 0 elsewhere, even at NaN.
#[inline(always)]
pub fn below<L: Lanes>(x: L, y: L) -> L {
    x.choose(y, number(1.0), number(0.0))
}

/// `y` where either is NaN.
#[inline(always)]
pub fn lesser<L: Lanes>(x: L, y: L) -> L {
    x.choose(y, x, y)
}

/// `x` where either is NaN.
#[inline(always)]
pub fn greater<L: Lanes>(x: L, y: L) -> L {
    x.choose(y, y, x)
}

/// Below −708 it gives what it gives there.
#[inline(always)]
pub fn exp<L: Lanes>(x: L) -> L {
    let x = lesser(number(710.0), greater(x, number(-708.0)));
    let rounded = x.mul_add(number(LOG2_E), number(ROUNDER + 1023.0));
    let octaves = rounded - number(ROUNDER + 1023.0);
    let rest = octaves.neg_mul_add(number(LN_2[1]), octaves.neg_mul_add(number(LN_2[0]), x));
    // The even and the odd terms of the series are two chains, which run side by side.
    let square = rest * rest;
    let even = polynomial!(
        square,
        1.0 / 479_001_600.0,
        1.0 / 3_628_800.0,
        1.0 / 40_320.0,
        1.0 / 720.0,
        1.0 / 24.0,
        0.5,
        1.0
    );
    let odd = polynomial!(
        square,
        1.0 / 39_916_800.0,
        1.0 / 362_880.0,
        1.0 / 5040.0,
        1.0 / 120.0,
        1.0 / 6.0,
        1.0
    );
    odd.mul_add(rest, even) * rounded.raised()
}

/// NaN unless `x` is a normal, positive number.
#[inline(always)]
pub fn ln<L: Lanes>(x: L) -> L {
    // This leaves a mantissa between √½ and √2.
    let factor = (x * number(SQRT_2)).unscale();
    let (mantissa, octaves) =
        (x * factor, number::<L>(ROUNDER + 1023.0) - factor.lowered(number(ROUNDER)));
    let ratio = (mantissa - number(1.0)) / (mantissa + number(1.0));
    let square = ratio * ratio;
    let fourth = square * square;
    let even = polynomial!(fourth, 2.0 / 17.0, 2.0 / 13.0, 2.0 / 9.0, 2.0 / 5.0, 2.0);
    let odd = polynomial!(fourth, 2.0 / 19.0, 2.0 / 15.0, 2.0 / 11.0, 2.0 / 7.0, 2.0 / 3.0);
    let fine = odd.mul_add(square, even).mul_add(ratio, octaves * number(LN_2[1]));
    let sum = octaves.mul_add(number(LN_2[0]), fine);
    sum.require(number(f64::MIN_POSITIVE), x).require(x, number(1e307))
}

#[inline(always)]
pub fn sqrt<L: Lanes>(x: L) -> L {
    x.root()
}
