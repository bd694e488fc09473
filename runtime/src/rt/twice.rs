//! Two vectors side by side. A short chain of steps then has another to overlap with.

use super::lanes::{Lanes, Real};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// `WIDTH` is twice that of `L`.
#[derive(Clone, Copy)]
pub struct Twice<L, const WIDTH: usize>(L, L);

macro_rules! each_half {
    ($($method:ident($($operand:ident),*)),*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $method(self, $($operand: Self),*) -> Self {
            Self(self.0.$method($($operand.0),*), self.1.$method($($operand.1),*))
        }
    )*};
    ($($trait:ident::$method:ident($($operand:ident)?)),*) => {$(
        impl<L: Lanes, const WIDTH: usize> $trait for Twice<L, WIDTH> {
            type Output = Self;
            each_half!($method($($operand)?));
        }
    )*};
}

each_half!(Add::add(b), Sub::sub(b), Mul::mul(b), Div::div(b), Neg::neg());

impl<L: Lanes, const WIDTH: usize> Lanes for Twice<L, WIDTH>
where
    [L::Real; WIDTH]: Default,
{
    type Real = L::Real;
    type Array = [L::Real; WIDTH];
    type Doubled = Self;
    const WIDTH: usize = WIDTH;
    const ZEROS: Self::Array = [L::Real::ZERO; WIDTH];

    each_half!(mul_add(b, c), neg_mul_add(b, c), peak(b), unscale(), require(b, c));

    #[inline(always)]
    fn splat(value: L::Real) -> Self {
        Self(L::splat(value), L::splat(value))
    }

    #[inline(always)]
    fn load(array: Self::Array) -> Self {
        Self(L::from_fn(|lane| array[lane]), L::from_fn(|lane| array[L::WIDTH + lane]))
    }

    #[inline(always)]
    fn store(self) -> Self::Array {
        let mut array = Self::Array::default();
        array[..L::WIDTH].copy_from_slice(self.0.store().as_ref());
        array[L::WIDTH..].copy_from_slice(self.1.store().as_ref());
        array
    }

    #[inline(always)]
    fn slots(scratch: &mut [L::Real]) -> &mut [Self::Array] {
        scratch.as_chunks_mut().0
    }

    #[inline(always)]
    fn outline<T>(work: impl FnOnce() -> T) -> T {
        L::outline(work)
    }
}
