//! The `coefficients` form: polynomials in s, made once for each parameter set.

use super::convolution::{Convolution, convolve};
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
}

/// Here and below, an error is the reason why the form is not available.
fn scales(setting: &Setting, diagram: &Diagram, length: usize) -> Result<Expansion, String> {
    let mut elements = setting.problem.circuit.elements.iter();
    if elements.any(|element| matches!(element.kind.response(), Response::Delay { .. })) {
        return Err("a transmission line is not rational in s".into());
    }
    scaling::for_expansion(setting, diagram, length, BUDGET)
        .ok_or_else(|| format!("its expansion would take more than {BUDGET} multiply-adds"))
}

/// The multiply-adds of the expansion, with every value variable.
pub fn work(setting: &Setting, diagram: &Diagram) -> Result<usize, String> {
    scales(setting, diagram, usize::MAX).map(|scales| scales.work)
}

/// The powers of s up to `order`, after those common to all terms are divided out.
pub fn lowest(
    setting: &Setting,
    lowering: &mut Lowering,
    diagram: &Diagram,
    order: usize,
) -> Result<Expanded, String> {
    let common = polynomials::lowest_power(setting.problem, diagram);
    let scales = scales(setting, diagram, order.saturating_add(common).saturating_add(1))?;
    if !scales.fits {
        return Err(format!("they span more than the range of an {}", setting.float.name()));
    }
    let whole = order == usize::MAX;
    let collapsed = whole
        .then(|| expand(setting, lowering, diagram, &scales, Method::Collapsed).ok())
        .flatten();
    let mut polynomials = collapsed
        .map_or_else(|| expand(setting, lowering, diagram, &scales, Method::Expanded), Ok)?;
    divide_out(&mut polynomials, common);
    Ok(Expanded { polynomials, octaves: scales.octaves })
}

/// The numerator of the first input and output. `None` if that input's sources differ in phase.
pub fn first_numerator(lowering: &mut Lowering, polynomials: &[Polynomial]) -> Option<Polynomial> {
    let (problem, mut numerator) = (lowering.problem, vec![Value::ZERO]);
    for &(source, amplitude) in &problem.inputs[0].drive {
        let terms = Some(&polynomials[1 + source * problem.outputs.len()])
            .filter(|_| amplitude.im == 0.0)?;
        numerator.resize(numerator.len().max(terms.len()), Value::ZERO);
        for (sum, &term) in numerator.iter_mut().zip(terms) {
            let term = lowering.ir.scale(term, amplitude.re);
            *sum = lowering.ir.add(*sum, term);
        }
    }
    Some(numerator)
}

fn expand(
    setting: &Setting,
    lowering: &mut Lowering,
    diagram: &Diagram,
    scales: &Expansion,
    method: Method,
) -> Result<Vec<Polynomial>, String> {
    let variables = polynomials::variable_weights(lowering, diagram);
    match method {
        Method::Expanded => Ok(polynomials::expand(lowering, diagram, scales)),
        Method::Collapsed
            if variables.len() <= polynomials::MAX_VARIABLES
                && scales.work << variables.len() <= COLLAPSE_BUDGET =>
        {
            Ok(polynomials::collapse(setting, lowering, diagram, scales, &variables))
        }
        Method::Collapsed => Err("too many values are variable".into()),
    }
}

/// Divides by s^`power`, and drops zeros from the top.
fn divide_out(polynomials: &mut [Polynomial], power: usize) {
    for polynomial in polynomials {
        polynomial.drain(..power.min(polynomial.len()));
        while polynomial.pop_if(|value| *value == Value::ZERO).is_some() {}
    }
}

pub fn lower(setting: &Setting, diagram: &Diagram, method: Method) -> Result<Draft, String> {
    let mut lowering = Lowering::new(setting.problem);
    let scales = scales(setting, diagram, usize::MAX)?;
    let polynomials = expand(setting, &mut lowering, diagram, &scales, method)?;
    Ok(evaluate(setting, lowering, polynomials, &scales))
}

/// The expansion as a convolution over groups of `group` reals, and a draft whose inputs after the
/// symbols are its results.
pub fn lower_convolved(
    setting: &Setting,
    diagram: &Diagram,
    group: usize,
) -> Option<(Convolution, Draft)> {
    let scales = scales(setting, diagram, usize::MAX).ok()?;
    let convolution = convolve(Lowering::new(setting.problem), diagram, &scales, group);
    let (mut lowering, mut inputs) =
        (Lowering::new(setting.problem), setting.problem.symbols.len()..);
    let mut input = |place: &Option<_>| {
        place.and_then(|_| inputs.next()).map_or(Value::ZERO, |at| lowering.ir.input(at))
    };
    let polynomials =
        convolution.roots.iter().map(|root| root.iter().map(&mut input).collect()).collect();
    let draft = evaluate(setting, lowering, polynomials, &scales);
    Some((convolution, draft))
}

fn evaluate(
    setting: &Setting,
    mut lowering: Lowering,
    mut polynomials: Vec<Polynomial>,
    scales: &Expansion,
) -> Draft {
    let (octaves, remedy) = (scales.octaves, scales.roots);
    // With no power of s common to all, 0 Hz gives the limit.
    let lowest = |p: &Polynomial| p.iter().position(|&value| value != Value::ZERO);
    let common = polynomials.iter().filter_map(lowest).min().unwrap_or(0);
    divide_out(&mut polynomials, common);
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
    lowering.finish(&transfers)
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
