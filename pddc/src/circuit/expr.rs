//! Real expressions over named quantities: the values of a circuit's elements.

use super::QuantityId;
use crate::index::index_type;

index_type!(
    /// An expression in [`super::Circuit::exprs`].
    ExprId => Expr
);

/// Operands come earlier in the arena than their users, and so does the definition of a
/// quantity, so one forward pass evaluates everything.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expr {
    /// The nearest `f64` to the decimal in the netlist, so its shortest print is that decimal.
    Number(f64),
    Quantity(QuantityId),
    Neg(ExprId),
    Add(ExprId, ExprId),
    Sub(ExprId, ExprId),
    Mul(ExprId, ExprId),
    Div(ExprId, ExprId),
    /// As C's `pow`.
    Pow(ExprId, ExprId),
    Call(Function, ExprId),
    /// 1 if the first is less than the second, else 0.
    Less(ExprId, ExprId),
    /// The second if the first is not zero, else the third.
    Select(ExprId, ExprId, ExprId),
}

/// The functions that a kernel can compute. The reader writes all others in terms of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Abs,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Atan,
}
