//! Where a circuit's noise enters its equations, and how much of it reaches the first output.

use pdd_runtime::rt::math;
use pddc_base::extended::{Extended, ExtendedComplex};

use super::{Incidence, Lu, Reference, System, Values, across};
use crate::posed::Problem;
use crate::{ExprId, Kind, Noise, Weight};

const BOLTZMANN: f64 = 1.380_649e-23;
const ZERO_CELSIUS: f64 = 273.15;

/// Its power density is `density` × `scale` × |`weight`| / f^`exponent`.
#[derive(Clone, Debug)]
pub struct NoiseSource {
    pub name: String,
    pub rows: Incidence,
    pub density: f64,
    pub scale: Option<ExprId>,
    pub weight: Weight,
    pub exponent: f64,
}

impl NoiseSource {
    /// Whether its power density is the same at every frequency.
    pub fn is_white(&self, values: &Values) -> bool {
        self.exponent == 0.0 && self.scale.is_none_or(|scale| !values.exprs[scale.index()].is_nan())
    }

    /// Its power density where it enters.
    pub fn power(&self, problem: &Problem, values: &Values, hz: f64) -> Extended {
        let weight = values.weight(problem, self.weight, ExtendedComplex::ONE).re;
        let at_hz = |scale| problem.circuit.evaluate_at([scale], &values.exprs, hz)[0];
        let colour = if self.exponent == 0.0 { 1.0 } else { math::pow(hz.abs(), -self.exponent) };
        weight
            * Extended::new(
                self.density * self.scale.map_or(1.0, at_hz) * colour * weight.high.signum(),
            )
    }
}

impl System {
    pub fn noise_sources(&self, problem: &Problem) -> Vec<NoiseSource> {
        let circuit = &problem.circuit;
        let source = |noise: &Noise| match *noise {
            Noise::Thermal { resistor, warmth } => {
                let element = &circuit.elements[resistor];
                let Kind::Resistor { nodes, .. } = element.kind else { return None };
                // A resistor with a branch current may be 0, so its noise is a voltage.
                let (rows, weight) = match self.branches[resistor.index()] {
                    None => (across(nodes), Weight::Conductance(resistor)),
                    Some(row) => (vec![(row as usize, false)], Weight::Direct(resistor)),
                };
                let density = 4.0 * BOLTZMANN * (circuit.temperature + ZERO_CELSIUS);
                Some(NoiseSource {
                    name: element.name.clone(),
                    rows,
                    density,
                    scale: warmth.or(circuit.warmth),
                    weight,
                    exponent: 0.0,
                })
            }
            Noise::Current { ref name, nodes, density, scale, exponent } => {
                let (name, rows) = (name.clone(), across(nodes));
                Some(NoiseSource { name, rows, density, scale, weight: Weight::One, exponent })
            }
        };
        circuit.noise.iter().filter_map(source).collect()
    }
}

impl Reference<'_> {
    /// The power density at the first output from each of [`System::noise_sources`], given the
    /// factorisation at `hz`.
    pub fn noise(&self, lu: &Lu, hz: f64) -> Vec<Extended> {
        let adjoint = self.adjoint(lu);
        let power = |source: &NoiseSource| {
            let gain = Self::measure(&source.rows, &adjoint);
            (gain.re * gain.re + gain.im * gain.im) * source.power(self.problem, &self.values, hz)
        };
        self.system.noise_sources(self.problem).iter().map(power).collect()
    }
}
