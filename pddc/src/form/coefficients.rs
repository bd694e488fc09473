//! The `coefficients` form: polynomials in s, made once for each parameter set.

use super::collapse::Collapse;
use super::convolution::convolve;
use super::diagram::rescale;
use super::polynomials::{self, Polynomial};
use super::scaling::{self, Expansion, Rescale};
use super::{Draft, Lowering, Setting};
use crate::circuit::Response;
use crate::diagram::Diagram;
use crate::ir::Value;
use crate::ir::bulk::{Combination, Convolution};

/// The most multiply-adds that an expansion may take.
const BUDGET: usize = 1_500_000;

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
    let collapse = (order == usize::MAX).then(|| Collapse::new(setting, diagram, scales.clone()));
    let mut polynomials = match collapse.flatten() {
        Some(collapse) => collapse.polynomials(lowering),
        None => polynomials::expand(lowering, diagram, &scales),
    };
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

/// Divides by s^`power`, and drops zeros from the top.
fn divide_out(polynomials: &mut [Polynomial], power: usize) {
    for polynomial in polynomials {
        polynomial.drain(..power.min(polynomial.len()));
        while polynomial.pop_if(|value| *value == Value::ZERO).is_some() {}
    }
}

/// With the expansion carried out at run time, but for what folds.
pub fn lower(setting: &Setting, diagram: &Diagram) -> Result<Draft, String> {
    let mut lowering = Lowering::new(setting.problem);
    let scales = scales(setting, diagram, usize::MAX)?;
    let polynomials = polynomials::expand(&mut lowering, diagram, &scales);
    Ok(evaluate(setting, lowering, polynomials, &scales))
}

pub fn collapse(setting: &Setting, diagram: &Diagram) -> Result<Collapse, String> {
    Collapse::new(setting, diagram, scales(setting, diagram, usize::MAX)?)
        .ok_or_else(|| "too many values are variable".into())
}

pub fn lower_collapsed(setting: &Setting, collapse: &Collapse) -> Draft {
    let mut lowering = Lowering::new(setting.problem);
    let polynomials = collapse.polynomials(&mut lowering);
    evaluate(setting, lowering, polynomials, &collapse.scales)
}

/// A collapse as a matrix, and a draft whose inputs after the symbols are its results.
pub fn lower_combined(setting: &Setting, collapse: &Collapse) -> (Combination, Draft) {
    let mut lowering = Lowering::new(setting.problem);
    let (combination, polynomials) = collapse.combination(&mut lowering);
    (combination, evaluate(setting, lowering, polynomials, &collapse.scales))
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
