//! The `coefficients` form: polynomials in s, made once for each parameter set.

use super::diagram::rescale;
use super::polynomials::{self, Polynomial};
use super::scaling::{self, Expansion, Rescale};
use super::{Draft, Lowering, Setting};
use crate::circuit::Response;
use crate::diagram::Diagram;
use crate::ir::Value;

/// The most multiply-adds that an expansion may take.
const BUDGET: usize = 1_500_000;
/// About the most extended-precision products to spend on collapsing one.
const COLLAPSE_BUDGET: usize = 40_000_000;

/// When the expansion is carried out.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// At run time, but for what folds.
    Expanded,
    /// Now, into a numeric polynomial for each product of symbols. For few symbols only.
    Collapsed,
}

/// The denominator and numerators of a diagram, in powers of s / 2^`octaves`.
pub struct Expanded {
    pub polynomials: Vec<Polynomial>,
    pub octaves: i32,
    roots: Rescale,
}

/// Here and below, an error is the reason why the form is not available.
fn scales(setting: &Setting, diagram: &Diagram) -> Result<Expansion, String> {
    let mut elements = setting.problem.circuit.elements.iter();
    if elements.any(|element| matches!(element.kind.response(), Response::Delay { .. })) {
        return Err("a transmission line is not rational in s".into());
    }
    scaling::for_expansion(setting, diagram, BUDGET)
        .ok_or_else(|| format!("its expansion would take more than {BUDGET} multiply-adds"))
}

/// The multiply-adds of the expansion, with every value variable.
pub fn work(setting: &Setting, diagram: &Diagram) -> Result<usize, String> {
    scales(setting, diagram).map(|scales| scales.work)
}

pub fn expand(
    setting: &Setting,
    lowering: &mut Lowering,
    diagram: &Diagram,
    method: Method,
) -> Result<Expanded, String> {
    let scales = scales(setting, diagram)?;
    let variables = polynomials::variable_weights(lowering, diagram);
    let mut polynomials = match method {
        Method::Expanded => polynomials::expand(lowering, diagram, &scales),
        Method::Collapsed
            if variables.len() <= polynomials::MAX_VARIABLES
                && scales.work << variables.len() <= COLLAPSE_BUDGET =>
        {
            polynomials::collapse(setting, lowering, diagram, &scales, &variables)
        }
        Method::Collapsed => return Err("too many values are variable".into()),
    };

    // With no power of s common to all, 0 Hz gives the limit.
    let lowest = |p: &Polynomial| p.iter().position(|&value| value != Value::ZERO);
    let common = polynomials.iter().filter_map(lowest).min().unwrap_or(0);
    for polynomial in &mut polynomials {
        polynomial.drain(..common.min(polynomial.len()));
        while polynomial.pop_if(|value| *value == Value::ZERO).is_some() {}
    }
    Ok(Expanded { polynomials, octaves: scales.octaves, roots: scales.roots })
}

pub fn lower(setting: &Setting, diagram: &Diagram, method: Method) -> Result<Draft, String> {
    let mut lowering = Lowering::new(setting.problem);
    let Expanded { mut polynomials, octaves, roots: remedy } =
        expand(setting, &mut lowering, diagram, method)?;
    if remedy != Rescale::Dynamic {
        polynomials.iter_mut().for_each(|values| rescale(&mut lowering, remedy, values, &[]));
    }
    let omega = lowering.omega(octaves);
    let mut roots: Vec<_> =
        polynomials.iter().map(|values| horner(setting, &mut lowering, values, omega)).collect();
    if remedy == Rescale::Dynamic {
        let denominator = [roots[0]];
        lowering.normalise(&mut roots, &denominator);
    }
    let transfers = lowering.quotients(&roots, Some(setting.float.octaves()));
    Ok(lowering.finish(&transfers))
}

/// A polynomial at s = jω, as four chains in ω⁴.
///
/// Four chains hide the latency of a multiply-add. They also keep the terms of each sign apart
/// until the last step, so that the cancellation, which is what ruins this form, can be watched.
fn horner(setting: &Setting, lowering: &mut Lowering, values: &[Value], omega: Value) -> Value {
    let ir = &mut lowering.ir;
    let square = ir.mul(omega, omega);
    let fourth = ir.mul(square, square);
    let mut chains = [Value::ZERO; 4];
    for (power, &value) in values.iter().enumerate().rev() {
        chains[power % 4] = ir.mul_add(chains[power % 4], fourth, value);
    }
    let even = ir.mul_add(-square, chains[2], chains[0]);
    let odd = ir.mul_add(-square, chains[3], chains[1]);
    let odd = ir.mul(odd, omega);
    let odd = ir.times_j(odd);
    let value = ir.add(even, odd);
    // Up to a cubic, only the circuit's own sensitivity can cause cancellation.
    if values.iter().skip_while(|&&value| value == Value::ZERO).count() > 4 {
        let leading = [chains[0], ir.mul(chains[1], omega)];
        lowering.watch_cancellation(setting, &leading, value);
    }
    value
}
