//! Arithmetic modulo the prime 2⁶¹ − 1.
//!
//! A nonzero polynomial of degree d vanishes at a pseudorandom point with a chance of d in 2⁶¹, so
//! one value answers questions that would otherwise need it multiplied out.

use std::ops::{Add, Mul, Neg};

use num_bigint::BigInt;
use num_traits::Signed;

use super::{Decimal, Id};
use crate::random::Random;

const PRIME: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Residue(u64);

impl Residue {
    pub const ZERO: Self = Self(0);

    fn new(number: u128) -> Self {
        Self((number % u128::from(PRIME)) as u64)
    }

    pub fn of_variable(variable: Id) -> Self {
        Self::new(Random::new(variable.index() as u64).bits().into())
    }

    pub fn of_integer(integer: &BigInt) -> Self {
        let words = integer.iter_u64_digits().rev();
        let magnitude = words
            .fold(Self::ZERO, |high, low| Self::new(u128::from(high.0) << 64 | u128::from(low)));
        if integer.is_negative() { -magnitude } else { magnitude }
    }

    pub fn of_decimal(number: &Decimal) -> Self {
        let exponent = number.exponent().rem_euclid(PRIME as i64 - 1);
        Self::of_integer(number.digits()) * Self(10).power(exponent as u64)
    }

    pub fn power(self, exponent: u64) -> Self {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(Self(1), |power, bit| {
            if exponent >> bit & 1 == 1 { power * power * self } else { power * power }
        })
    }
}

impl Add for Residue {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self((self.0 + other.0) % PRIME)
    }
}

impl Mul for Residue {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(u128::from(self.0) * u128::from(other.0))
    }
}

impl Neg for Residue {
    type Output = Self;

    fn neg(self) -> Self {
        Self((PRIME - self.0) % PRIME)
    }
}

/// Whether two polynomials in one variable, each from the power 0 up, have a common factor.
pub fn share_a_factor(mut a: Vec<Residue>, mut b: Vec<Residue>) -> bool {
    let trim = |p: &mut Vec<Residue>| while p.pop_if(|last| *last == Residue::ZERO).is_some() {};
    trim(&mut a);
    trim(&mut b);
    while let Some(leading) = b.last() {
        let inverse = leading.power(PRIME - 2);
        while let Some(shift) = a.len().checked_sub(b.len()) {
            let multiple = -(a[a.len() - 1] * inverse);
            a[shift..].iter_mut().zip(&b).for_each(|(x, &y)| *x = *x + multiple * y);
            trim(&mut a);
        }
        (a, b) = (b, a);
    }
    a.len() > 1
}
