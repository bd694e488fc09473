//! The band in which a circuit does something, from its element values alone.

use std::f64::consts::{LOG10_E, TAU};

use pdd_runtime::rt::math;
use pddc_circuit::problem::Problem;
use pddc_circuit::system::Values;
use pddc_circuit::{ElementId, GROUND, Kind, Pair, Response};

/// Whole decades around every local time constant. Gain and long chains move poles far below
/// those, so there is more room at the low end.
pub fn natural_band(problem: &Problem, values: &Values) -> [f64; 2] {
    let circuit = &problem.circuit;
    let elements = || {
        let sizes = (0..).map(|index| values.size(ElementId::new(index)).abs());
        circuit.elements.iter().map(|element| element.kind).zip(sizes)
    };
    let mut conductance = vec![0.0; circuit.nodes.len()];
    let mut capacitance = conductance.clone();
    for (kind, size) in elements() {
        let (totals, nodes, size) = match kind {
            Kind::Resistor { nodes, .. } => (&mut conductance, nodes, 1.0 / size),
            Kind::Vccs { nodes, response: Response::Flat, .. } => (&mut conductance, nodes, size),
            Kind::Capacitor { nodes, .. } => (&mut capacitance, nodes, size),
            _ => continue,
        };
        nodes.iter().filter(|&&node| node != GROUND).for_each(|node| totals[node.index()] += size);
    }

    let at = |totals: &[f64], nodes: Pair| nodes.map(|node| totals[node.index()]);
    let mut rates = Vec::new();
    for ((kind, size), delay) in elements().zip(&values.delays) {
        match kind {
            Kind::Capacitor { nodes, .. }
            | Kind::Vccs { nodes, response: Response::Derivative, .. } => {
                rates.extend(at(&conductance, nodes).map(|g| g / size));
            }
            Kind::Inductor { nodes, .. } => {
                rates.extend(at(&conductance, nodes).map(|g| 1.0 / (g * size)));
                rates.extend(at(&capacitance, nodes).map(|c| 1.0 / math::sqrt(c * size)));
            }
            _ => rates.push(1.0 / delay),
        }
    }
    let decades = (rates.iter().filter(|rate| rate.is_normal()))
        .map(|rate| math::floor(math::ln(rate.abs() / TAU) * LOG10_E).clamp(-9.0, 13.0));
    // The slowest pole of a chain falls with the square of its length.
    let room = math::floor(2.0 * math::ln(circuit.nodes.len() as f64) * LOG10_E).max(2.0);
    let low = decades.clone().reduce(f64::min).map_or(0.0, |decade| decade - room);
    let high = decades.reduce(f64::max).map_or(6.0, |decade| decade + 2.0);
    [math::pow(10.0, low), math::pow(10.0, high)]
}

/// The least and the greatest magnitude.
pub fn span(hz: &[f64]) -> [f64; 2] {
    hz.iter().fold([f64::INFINITY, 0.0], |[low, high], hz| [low.min(hz.abs()), high.max(hz.abs())])
}
