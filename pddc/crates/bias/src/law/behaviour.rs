//! Sources whose value is an expression of voltages and currents.

use pddc_base::diagnostic::{Diagnostic, Result, Span};
use pddc_base::function::Function;
use pddc_circuit::netlist::Arena;
use pddc_circuit::netlist::flat::{Control, Drive, Step, controls};
use pddc_circuit::{Expr, QuantityId};
use pddc_ir::Value;

use super::{Linearization, Stamp};
use crate::equations::Limit;
use crate::expressions;
use crate::real::Real;

/// A `TABLE` source's corners are rounded over this share of the shorter segment, as in ngspice.
const ROUNDING: f64 = 0.1;
/// The largest argument of `exp`. Beyond it, the slope of a `tanh` would be infinity times zero.
const MOST_GROWTH: f64 = 300.0;

pub fn stamp<'a>(
    drive: Drive,
    steps: &[Step],
    copies: Real<'a>,
    span: Span,
    stamp: &mut Stamp<'a>,
) -> Result<Linearization<'a>> {
    let controls = controls(steps);
    let signal = |control: &Control| {
        let across = stamp.sensed(*control);
        stamp.control(across, Limit::None, 0.0)
    };
    let signals: Vec<_> = controls.iter().map(signal).collect();
    let mut stack: Vec<Real<'a>> = Vec::new();
    for (index, &step) in steps.iter().enumerate() {
        let (function, count) = match step {
            Step::Fixed(expr) => {
                stack.push(stamp.expr(expr));
                continue;
            }
            Step::Control(control) => {
                stack.extend(
                    controls.iter().position(|&other| other == control).map(|at| signals[at]),
                );
                continue;
            }
            Step::S => ("s", 0),
            Step::Call(function, count) => (function, count),
        };
        let arguments = stack.split_off(stack.len() - count);
        stack.push(match (function, &arguments[..]) {
            ("TABLE", [x, points @ ..]) if index + 1 == steps.len() => {
                rounded_table(*x, points, span)?
            }
            ("table" | "TABLE" | "pwl", [_, points @ ..]) if !rises(points) => {
                return Err(unordered(span));
            }
            // SPICE's powers of a signal drop its sign, unless they are whole.
            ("**", &[x, y]) if y.constant().is_none_or(|y| y.fract() != 0.0) => {
                x.select(x.abs().max(f64::MIN_POSITIVE).pow(y), 0.0)
            }
            _ => call(function, &arguments, copies).ok_or_else(|| {
                Diagnostic::error(format!("`{function}` cannot be taken of a signal")).at(span, "")
            })?,
        });
    }
    let value = stack.pop().unwrap_or(copies.like(0.0));
    let mut small = Linearization::new([], []);
    small.gains = signals.iter().map(|&signal| value.slope(signal)).collect();
    let (pins, value) = ([stamp.pin(0), stamp.pin(1)], value * copies);
    let current = match drive {
        Drive::Current => {
            stamp.flow(pins, value);
            value
        }
        Drive::Voltage => stamp.hold(pins, value),
    };
    small.readings = vec![("i", "A", current)];
    Ok(small)
}

/// A built-in function, in the operations that the reader writes it in.
fn call<'a>(function: &str, arguments: &[Real<'a>], like: Real<'a>) -> Option<Real<'a>> {
    let mut arena = Arena::new();
    let leaves: Vec<_> = (0..arguments.len())
        .map(|at| arena.leaf(Expr::Quantity(QuantityId::new(at)), None))
        .collect();
    let result = arena.apply(function, &leaves)?;
    let mut values: Vec<Value> = Vec::new();
    for expr in arena.exprs {
        values.push(match expr {
            Expr::Quantity(argument) => arguments[argument.index()].value,
            Expr::Call(Function::Exp, x) => {
                Real { value: values[x.index()], ..like }.min(MOST_GROWTH).exp().value
            }
            _ => expressions::operation(expr, &values, &mut like.ir.borrow_mut()),
        });
    }
    Some(Real { value: values[result.index()], ..like })
}

fn rises(points: &[Real]) -> bool {
    points.iter().step_by(2).filter_map(|x| x.constant()).is_sorted()
}

fn unordered(span: Span) -> Diagnostic {
    Diagnostic::error("a table's inputs must rise").at(span, "")
}

/// Straight lines through `points`, which are x, y, x, y and so on, and level beyond them.
fn rounded_table<'a>(x: Real<'a>, points: &[Real<'a>], span: Span) -> Result<Real<'a>> {
    if !rises(points) {
        return Err(unordered(span));
    }
    let points = points.as_chunks::<2>().0;
    let segment = |first: usize| {
        let ([x0, y0], [x1, y1]) = (*points.get(first)?, *points.get(first + 1)?);
        Some((x1 - x0, (y1 - y0) * (x1 - x0).recip_or_zero()))
    };
    let mut value = points[0][1];
    for (index, &[corner, height]) in points.iter().enumerate() {
        let (before, after) = (index.checked_sub(1).and_then(segment), segment(index));
        let Some(shorter) = before.iter().chain(&after).map(|&(run, _)| run).reduce(Real::min)
        else {
            break;
        };
        let [before, after] =
            [before, after].map(|side| side.map_or(x.like(0.0), |(_, slope)| slope));
        let (reach, along) = (ROUNDING * shorter, x - corner);
        let bend = (along + reach).square() * (4.0 * reach).recip_or_zero();
        let near =
            along.below(reach).select(before * along + (after - before) * bend, after * along);
        value = along.below(-reach).select(value, height + near);
    }
    Ok(value)
}
