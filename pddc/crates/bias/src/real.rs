//! Arithmetic on the values of a program, so that a law reads as its equations do.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use pddc_base::function::Function;
use pddc_ir::{Builder, Math, Value};

/// Every operation on it goes into the program, where constants fold.
#[derive(Clone, Copy)]
pub struct Real<'a> {
    pub ir: &'a RefCell<Builder>,
    pub value: Value,
}

/// A [`Real`] or a number.
pub trait Operand: Copy {
    fn value(self, ir: &RefCell<Builder>) -> Value;
}

impl Operand for f64 {
    fn value(self, ir: &RefCell<Builder>) -> Value {
        ir.borrow_mut().number(self)
    }
}

impl Operand for Real<'_> {
    fn value(self, _: &RefCell<Builder>) -> Value {
        self.value
    }
}

impl<'a> Real<'a> {
    /// `other`, in the same program.
    pub fn like(self, other: impl Operand) -> Self {
        Self { value: other.value(self.ir), ..self }
    }

    pub fn constant(self) -> Option<f64> {
        self.ir.borrow().as_constant(self.value).map(|value| value.high)
    }

    /// Whether it is 0 whatever the symbols and the bias.
    pub fn is_zero(self) -> bool {
        self.value == Value::ZERO
    }

    fn with(self, other: impl Operand, make: impl Fn(&mut Builder, Value, Value) -> Value) -> Self {
        let other = other.value(self.ir);
        Self { value: make(&mut self.ir.borrow_mut(), self.value, other), ..self }
    }

    fn call(self, function: Function) -> Self {
        self.with(self, |ir, a, b| ir.call(Math::Unary(function), a, b))
    }

    /// Itself, but with no derivative.
    pub fn held(self) -> Self {
        self.with(self, |ir, a, b| ir.call(Math::Held, a, b))
    }

    pub fn exp(self) -> Self {
        self.call(Function::Exp)
    }

    pub fn ln(self) -> Self {
        self.call(Function::Ln)
    }

    pub fn sqrt(self) -> Self {
        self.call(Function::Sqrt)
    }

    pub fn abs(self) -> Self {
        self.below(0.0).select(-self, self)
    }

    pub fn tanh(self) -> Self {
        1.0 - 2.0 / ((2.0 * self).min(80.0).exp() + 1.0)
    }

    pub fn square(self) -> Self {
        self * self
    }

    /// For a positive base.
    pub fn pow(self, exponent: impl Operand) -> Self {
        match self.like(exponent).constant() {
            Some(1.0) => self,
            Some(0.5) => self.sqrt(),
            Some(-0.5) => self.sqrt().recip(),
            _ => (self.ln() * exponent).exp(),
        }
    }

    pub fn recip(self) -> Self {
        self.with(1.0, |ir, a, one| ir.div(one, a))
    }

    /// As SPICE reads an Early voltage or a knee current, where 0 stands for infinity.
    pub fn recip_or_zero(self) -> Self {
        self.select(self.select(self, 1.0).recip(), 0.0)
    }

    /// 1 where it is less than `other`, and 0 elsewhere.
    pub fn below(self, other: impl Operand) -> Self {
        self.with(other, |ir, a, b| ir.call(Math::Less, a, b))
    }

    pub fn above(self, other: impl Operand) -> Self {
        self.like(other).below(self)
    }

    /// `then` where it is not 0. Both are computed, so each must stay finite.
    pub fn select(self, then: impl Operand, otherwise: impl Operand) -> Self {
        let otherwise = otherwise.value(self.ir);
        self.with(then, |ir, test, then| ir.select(test, then, otherwise))
    }

    pub fn min(self, other: impl Operand) -> Self {
        self.above(other).select(other, self)
    }

    pub fn max(self, other: impl Operand) -> Self {
        self.below(other).select(other, self)
    }

    /// Its derivative by the input `by`.
    pub fn slope(self, by: Self) -> Self {
        self.with(by, pddc_ir::derive::tangent)
    }
}

impl Neg for Real<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $make:expr) => {
        impl<T: Operand> $name<T> for Real<'_> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.with(other, $make)
            }
        }

        impl<'a> $name<Real<'a>> for f64 {
            type Output = Real<'a>;

            fn $method(self, other: Real<'a>) -> Real<'a> {
                other.like(self).$method(other)
            }
        }
    };
}

operator!(Add, add, Builder::add);
operator!(Sub, sub, |ir, a, b| ir.add(a, -b));
operator!(Mul, mul, Builder::mul);
// Quotients and their derivatives then share one division.
operator!(Div, div, |ir, a, b| {
    let inverse = ir.div(Value::ONE, b);
    ir.mul(a, inverse)
});
