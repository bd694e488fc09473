//! The elementary functions that `core` lacks, good to a few units in the last place.
//!
//! They use only the basic operations, so they give the same bits on every machine.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2, LOG2_E, SQRT_2};

/// ln 2 in two parts. The first ends in 21 zero bits, so its multiples are exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// π/2 in three parts, of which the first two have 33 bits.
const HALF_PI: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// Floats from here up are whole numbers.
const WHOLE: f64 = (1u64 << 52) as f64;

/// 2^`exponent`, for exponents from −1022 to 1023.
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// Splits a positive finite `x` into a mantissa in [1, 2) and an exponent.
fn split(x: f64) -> (f64, i32) {
    let (x, offset) = if x < f64::MIN_POSITIVE { (x * WHOLE, 52) } else { (x, 0) };
    let mantissa = f64::from_bits((x.to_bits() & ((1 << 52) - 1)) | 1f64.to_bits());
    (mantissa, (x.to_bits() >> 52) as i32 - 1023 - offset)
}

pub fn abs(x: f64) -> f64 {
    x.abs()
}

/// 1 if `x < y`, else 0.
pub fn less(x: f64, y: f64) -> f64 {
    if x.is_nan() || y.is_nan() { f64::NAN } else { f64::from(u8::from(x < y)) }
}

pub fn floor(x: f64) -> f64 {
    if x.is_nan() || x.abs() >= WHOLE {
        return x;
    }
    let whole = x as i64 as f64;
    if whole > x { whole - 1.0 } else { whole }
}

pub fn sqrt(x: f64) -> f64 {
    if x <= 0.0 || !x.is_finite() {
        return if x < 0.0 { f64::NAN } else { x };
    }
    let (mantissa, exponent) = split(x);
    let square = mantissa * f64::from(1 + (exponent & 1));
    let mut root = 0.686 + 0.343 * square;
    for _ in 0..3 {
        root = 0.5 * (root + square / root);
    }
    // With the root cut to 26 bits its square is exact, and so are the roots of exact squares.
    let high = f64::from_bits(root.to_bits() & (u64::MAX << 27));
    (high + (square - high * high) / (high + root)) * power_of_two(exponent >> 1)
}

pub fn exp(x: f64) -> f64 {
    let x = x.clamp(-760.0, 720.0);
    let octaves = floor(x * LOG2_E + 0.5);
    let rest = (x - octaves * LN_2[0]) - octaves * LN_2[1];
    let series = (1..=14).rev().fold(1.0, |sum, n| 1.0 + sum * rest / f64::from(n));
    let octaves = octaves as i32;
    series * power_of_two(octaves / 2) * power_of_two(octaves - octaves / 2)
}

pub fn ln(x: f64) -> f64 {
    if x <= 0.0 || !x.is_finite() {
        return match x {
            0.0 => f64::NEG_INFINITY,
            f64::INFINITY => x,
            _ => f64::NAN,
        };
    }
    let (mantissa, exponent) = split(x);
    let (mantissa, exponent) =
        if mantissa > SQRT_2 { (0.5 * mantissa, exponent + 1) } else { (mantissa, exponent) };
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let octaves = f64::from(exponent);
    octaves * LN_2[0] + (2.0 * odd_series(ratio, ratio * ratio) + octaves * LN_2[1])
}

/// x·(1 + q/3 + q²/5 + …), for |q| below 0.04.
fn odd_series(x: f64, q: f64) -> f64 {
    x + x * (1..=12).rev().fold(0.0, |sum, n| q * (sum + 1.0 / f64::from(2 * n + 1)))
}

pub fn pow(base: f64, exponent: f64) -> f64 {
    let whole = floor(exponent) == exponent;
    if whole && exponent.abs() <= 64.0 {
        let count = exponent.abs() as u32;
        let power = (0..7).rev().fold(1.0, |power, bit| {
            if (count >> bit) & 1 == 1 { power * power * base } else { power * power }
        });
        return if exponent < 0.0 { 1.0 / power } else { power };
    }
    if base < 0.0 && whole {
        let size = pow(-base, exponent);
        return if floor(0.5 * exponent) == 0.5 * exponent { size } else { -size };
    }
    if base == 1.0 { 1.0 } else { exp(exponent * ln(base)) }
}

pub fn sin(x: f64) -> f64 {
    sine(x, 0)
}

pub fn cos(x: f64) -> f64 {
    sine(x, 1)
}

/// sin(x + `quarters`·π/2). From 2⁴⁰ up, the last bit of `x` hides the answer.
fn sine(x: f64, quarters: i64) -> f64 {
    if x.is_nan() || x.abs() > (1u64 << 40) as f64 {
        return f64::NAN;
    }
    let turns = floor(x * FRAC_2_PI + 0.5);
    let rest = HALF_PI.iter().fold(x, |rest, part| rest - turns * part);
    let quadrant = turns as i64 + quarters;
    let odd = i32::from(quadrant & 1 == 0);
    let series = (1..=9)
        .rev()
        .fold(1.0, |sum, n| 1.0 - sum * rest * rest / f64::from((2 * n + odd) * (2 * n + odd - 1)));
    let value = if odd == 1 { series * rest } else { series };
    if quadrant & 2 == 0 { value } else { -value }
}

pub fn atan(x: f64) -> f64 {
    if x.abs() > 1.0 {
        return FRAC_PI_2.copysign(x) - atan(1.0 / x);
    }
    let halve = |x: f64| x / (1.0 + sqrt(1.0 + x * x));
    let quarter = halve(halve(x));
    4.0 * odd_series(quarter, -quarter * quarter)
}
