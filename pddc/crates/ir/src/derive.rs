//! Exact derivatives of a complex program, by reverse mode.

use pddc_base::extended::Extended;
use pddc_base::function::Function;

use super::branches::{Condition, Conditions};
use super::{Builder, Math, Op, Program, Quick, Value};

/// Whether the way back starts from more than 1 where the result is small.
///
/// In N / D, the adjoint of D is the result over D. Deep in a stop band that underflows, though the
/// result and its derivatives do not. An elimination has no such quotient.
#[derive(Clone, Copy, PartialEq)]
pub enum Seed {
    One,
    Raised,
}

/// The first output, and then its derivative by each of `symbols` inputs.
pub fn gradient(program: &Program, symbols: usize, seed: Seed) -> Program {
    let (mut ir, result) = resume(program);
    let inputs: Vec<_> = (0..symbols).map(|index| ir.input(index)).collect();
    let slopes = derivatives(&mut ir, result, &inputs, seed);
    ir.finish([vec![result], slopes].concat())
}

/// The second derivatives of the first output by the `chosen` inputs, row by row.
pub fn hessian(program: &Program, chosen: &[usize], seed: Seed) -> Program {
    let (mut ir, result) = resume(program);
    let inputs: Vec<_> = chosen.iter().map(|&index| ir.input(index)).collect();
    let slopes = derivatives(&mut ir, result, &inputs, seed);
    let upper: Vec<_> = (0..inputs.len())
        .map(|row| derivatives(&mut ir, slopes[row], &inputs[row..], seed))
        .collect();
    let cells =
        (0..inputs.len()).flat_map(|row| (0..inputs.len()).map(move |column| (row, column)));
    ir.finish(cells.map(|(row, column)| upper[row.min(column)][row.abs_diff(column)]).collect())
}

/// −dφ/dω of the first output, in seconds.
pub fn group_delay(program: &Program) -> Program {
    let (mut ir, result) = resume(program);
    let (hz, seed) = (ir.hz(), Seed::Raised.value(&mut ir, result));
    let (slope, result) = (adjoints(&mut ir, result, &[hz], seed)[0], ir.mul(result, seed));
    // The square of a large result would overflow.
    let size = ir.peak(result, result);
    let factor = ir.unscale(size);
    let (slope, result) = (ir.mul(slope, factor), ir.mul(result, factor));
    let logarithmic = ir.exact_div(slope, result);
    let turned = ir.times_j(logarithmic);
    let (per_hertz, radians) = (ir.real_part(turned), ir.constant(Extended::TAU));
    let delay = ir.div(per_hertz, radians);
    ir.finish(vec![delay])
}

impl Seed {
    /// The power of two that lifts a small result to about 1. At a null it is 1.
    fn value(self, ir: &mut Builder, result: Value) -> Value {
        if self == Self::One {
            return Value::ONE;
        }
        let size = ir.peak(result, result);
        let factor = ir.unscale(size);
        let mantissa = ir.mul(size, factor);
        let unless_null = ir.mul(mantissa, factor);
        let at_least_one = ir.peak(unless_null, Value::ONE);
        let inverse = ir.unscale(at_least_one);
        ir.unscale(inverse)
    }
}

/// The way back reads values from deep inside each instance, so no bodies are shared.
fn resume(program: &Program) -> (Builder, Value) {
    (Builder::resume(program.without_scopes()), program.outputs[0])
}

fn derivatives(ir: &mut Builder, result: Value, inputs: &[Value], seed: Seed) -> Vec<Value> {
    let seed = seed.value(ir, result);
    let inverse = ir.div(Value::ONE, seed);
    adjoints(ir, result, inputs, seed).into_iter().map(|slope| ir.mul(slope, inverse)).collect()
}

/// `seed` times the derivative by each of `inputs`, which are real. A check that withholds `result`
/// withholds these too.
fn adjoints(ir: &mut Builder, result: Value, inputs: &[Value], seed: Value) -> Vec<Value> {
    pull(ir, &[(result, seed)], inputs)
}

/// By each of `inputs`, the derivative of a sum of results, each times a seed that counts as fixed.
pub fn pull(ir: &mut Builder, seeds: &[(Value, Value)], inputs: &[Value]) -> Vec<Value> {
    let ends = || inputs.iter().chain(seeds.iter().map(|(result, _)| result));
    let count = ends().map(|value| value.index() + 1).max().unwrap_or(0);
    let mut active = vec![false; count];
    inputs.iter().for_each(|input| active[input.index()] = true);
    for index in 0..count {
        active[index] |= carriers(ir.op(Value::of(index))).any(|operand| active[operand.index()]);
    }

    let mut conditions = Conditions::new();
    let mut needed: Vec<Option<Condition>> = vec![None; count];
    ends().for_each(|end| needed[end.index()] = Some(Conditions::ALWAYS));
    // Each use of a value: its user, its place there, the value, and when that use matters.
    let mut uses = Vec::new();
    for index in (0..count).rev().filter(|&index| active[index]) {
        let (own, Some(outer)) = (Value::of(index), needed[index]) else { continue };
        for (place, operand) in carriers(ir.op(own)).enumerate().filter(|(_, v)| active[v.index()])
        {
            let when = match ir.op(own) {
                Op::Select(test, ..) => conditions.branch(outer, test, place == 0),
                _ => outer,
            };
            let before = needed[operand.index()].unwrap_or(when);
            needed[operand.index()] = Some(conditions.either(ir, before, when));
            uses.push((own, place, operand, when));
        }
    }

    let mut adjoints = vec![Value::ZERO; count];
    for &(result, seed) in seeds {
        adjoints[result.index()] =
            ir.add(adjoints[result.index()], seed.negated_if(result.is_negated()));
    }
    for (own, place, operand, when) in uses {
        if adjoints[own.index()] != Value::ZERO {
            let mut share = pull_back(ir, own, place, adjoints[own.index()]);
            if needed[operand.index()] != Some(when) {
                share = conditions.only(ir, when, share);
            }
            let share = share.negated_if(operand.is_negated());
            adjoints[operand.index()] = ir.add(adjoints[operand.index()], share);
        }
    }
    inputs.iter().map(|input| adjoints[input.index()]).collect()
}

/// The derivative of `result` by the input `by`, in forward mode. It visits only what was made
/// between the two, so it suits one small function within a large program.
pub fn tangent(ir: &mut Builder, result: Value, by: Value) -> Value {
    let mut needed = vec![false; (result.index() + 1).saturating_sub(by.index())];
    let mut pending = vec![result];
    while let Some(value) = pending.pop() {
        let place = value.index().checked_sub(by.index());
        if place.is_some_and(|place| !std::mem::replace(&mut needed[place], true)) {
            pending.extend(carriers(ir.op(value)));
        }
    }
    let mut tangents = vec![Value::ONE];
    let of = |tangents: &[Value], value: Value| match value.index().checked_sub(by.index()) {
        Some(place) => tangents[place].negated_if(value.is_negated()),
        None => Value::ZERO,
    };
    for (place, &is_needed) in needed.iter().enumerate().skip(1) {
        let (own, mut sum) = (Value::of(by.index() + place), Value::ZERO);
        match ir.op(own) {
            _ if !is_needed => {}
            Op::Select(test, then, otherwise) => {
                sum = ir.select(test, of(&tangents, then), of(&tangents, otherwise))
            }
            op => {
                for (place, operand) in carriers(op).enumerate() {
                    if of(&tangents, operand) != Value::ZERO {
                        let share = pull_back(ir, own, place, of(&tangents, operand));
                        sum = ir.add(sum, share);
                    }
                }
            }
        }
        tangents.push(sum);
    }
    of(&tangents, result)
}

/// The operands that a result varies smoothly with. Scale factors cancel in the end, so they
/// count as constants.
fn carriers(op: Op) -> impl Iterator<Item = Value> {
    let (skip, take) = match op {
        Op::Peak(..) | Op::Unscale(_) => (0, 0),
        Op::Call(Math::Less | Math::Held | Math::Unary(Function::Floor), ..) => (0, 0),
        Op::Call(Math::Quick(Quick::Below), ..) => (0, 0),
        Op::Call(Math::Unary(_), ..) | Op::Require(..) => (0, 1),
        Op::Select(..) => (1, 2),
        _ => (0, 2),
    };
    op.operands().skip(skip).take(take)
}

/// `adjoint` times the derivative of `own` by its carrier number `place`.
fn pull_back(ir: &mut Builder, own: Value, place: usize, adjoint: Value) -> Value {
    let factor = match ir.op(own) {
        Op::Mul(a, b) => [b, a][place],
        Op::Div(a, b) => {
            let inverse = if a == Value::ONE { own } else { ir.div(Value::ONE, b) };
            let scaled = ir.mul(adjoint, inverse);
            return if place == 0 { scaled } else { ir.mul(scaled, -own) };
        }
        // At a short circuit the adjoint is all rounding error, and a true division gives NaN.
        Op::Conductance(ohms) if ir.is_wide() => ir.exact_div(-own, ohms),
        Op::Conductance(_) => ir.mul(-own, own),
        Op::Call(Math::Unary(function), a, _) => slope(ir, function, a, own),
        Op::Call(_, base, exponent) if place == 0 => {
            let lower = ir.add(exponent, -Value::ONE);
            let power = ir.call(Math::Pow, base, lower);
            ir.mul(exponent, power)
        }
        Op::Call(_, base, _) => {
            let logarithm = ir.call(Math::Unary(Function::Ln), base, base);
            // Every positive power of 0 is 0.
            let slope = ir.mul(own, logarithm);
            ir.select(own, slope, Value::ZERO)
        }
        Op::Require(_, small, large) => return ir.require(adjoint, small, large),
        Op::TimesJ(_) => return ir.times_j(adjoint),
        Op::RealPart(_) => unreachable!("transfer functions take no real parts"),
        _ => Value::ONE,
    };
    ir.mul(adjoint, factor)
}

/// The derivative of `function` at `x`, where it has the value `own`.
fn slope(ir: &mut Builder, function: Function, x: Value, own: Value) -> Value {
    match function {
        Function::Floor => Value::ZERO,
        Function::Abs => {
            let negative = ir.call(Math::Less, x, Value::ZERO);
            ir.select(negative, -Value::ONE, Value::ONE)
        }
        Function::Sqrt => {
            let half = ir.number(0.5);
            ir.div(half, own)
        }
        Function::Exp => own,
        Function::Ln => ir.div(Value::ONE, x),
        Function::Sin => ir.call(Math::Unary(Function::Cos), x, x),
        Function::Cos => -ir.call(Math::Unary(Function::Sin), x, x),
        Function::Atan => {
            let norm = ir.mul_add(x, x, Value::ONE);
            ir.div(Value::ONE, norm)
        }
    }
}

#[cfg(test)]
mod tests {
    use pdd_runtime::rt::lanes::Portable;

    use super::*;
    use crate::machine::{Machine, Runs};
    use crate::schedule::schedule;
    use crate::{Float, Parts};

    #[test]
    fn a_branch_that_is_not_taken_adds_nothing() {
        // (x > 1 ? √(x − 1) : 0) + (x > 2 ? √(x − 1)·(ln(x − 2) > 0 ? x : ln(4 − x)) : x²)
        let mut ir = Builder::default();
        let (x, [one, two, four]) = (ir.input(0), [1.0, 2.0, 4.0].map(|number| ir.number(number)));
        let mut of = |function, a, b| {
            let sum = ir.add(a, b);
            ir.call(Math::Unary(function), sum, sum)
        };
        let root = of(Function::Sqrt, x, -one);
        let (test, logarithm) = (of(Function::Ln, x, -two), of(Function::Ln, four, -x));
        let [above_one, above_two, above_three] =
            [(one, x), (two, x), (Value::ZERO, test)].map(|(a, b)| ir.call(Math::Less, a, b));
        let inner = ir.select(above_three, x, logarithm);
        let (product, square) = (ir.mul(root, inner), ir.mul(x, x));
        let first = ir.select(above_one, root, Value::ZERO);
        let second = ir.select(above_two, product, square);
        let sum = ir.add(first, second);
        let program = ir.finish(vec![sum]);
        let at = |program: Program, x: f64| {
            let machine = Machine::new(&schedule(&Parts::Real.split(&program)), Float::F64);
            *machine.run::<Portable, f64>(Runs::sweep(&[x], &[0.0])).last().unwrap()
        };
        for (x, slope, bend) in [(0.5, 1.0, 2.0), (1.25, 3.5, 0.0), (5.0, 3.5, 0.3125)] {
            assert!((at(gradient(&program, 1, Seed::One), x) - slope).abs() < 1e-14, "{x}");
            assert!((at(hessian(&program, &[0], Seed::One), x) - bend).abs() < 1e-14, "{x}");
        }
    }
}
