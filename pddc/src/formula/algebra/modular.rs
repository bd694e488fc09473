//! The residues of a formula's variables and numbers.

use num_bigint::BigInt;
use num_traits::Signed;

use super::{Decimal, Id};
pub use crate::modular::Residue;
use crate::modular::gcd;
use crate::random::Random;

impl Residue {
    pub fn of_variable(variable: Id) -> Self {
        Self::new(Random::new(variable.index() as u64).bits())
    }

    pub fn of_integer(integer: &BigInt) -> Self {
        let (words, base) = (integer.iter_u64_digits().rev(), Self::new(2).power(64));
        let magnitude = words.fold(Self::ZERO, |high, low| high * base + Self::new(low));
        if integer.is_negative() { -magnitude } else { magnitude }
    }

    pub fn of_decimal(number: &Decimal) -> Self {
        Self::of_integer(number.digits()) * Self::power_of_ten(number.exponent())
    }
}

/// Whether two polynomials in one variable, each from the power 0 up, have a common factor.
pub fn share_a_factor(a: Vec<Residue>, b: Vec<Residue>) -> bool {
    gcd(a, b).len() > 1
}
