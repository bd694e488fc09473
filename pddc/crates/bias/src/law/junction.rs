//! What pn junctions share: their current, their depletion capacitance, and their drift with
//! temperature. The forms are SPICE's, as in Massobrio and Antognetti.

use std::f64::consts::{E, SQRT_2};

use super::card::Card;
use crate::equations::{Knee, Limit};
use crate::real::{Operand, Real};

/// k/q with the constants of 2014, which SPICE's model cards are run with.
const VOLTS_PER_KELVIN: f64 = 1.380_648_52e-23 / 1.602_176_620_8e-19;
/// The temperature that the drift of potentials is referred to.
const REFERENCE_KELVIN: f64 = 300.15;
/// Above this current, in amperes, a junction's steps are limited.
const KNEE_CURRENT: f64 = 1e-5;

pub fn thermal_voltage(kelvin: Real) -> Real {
    kelvin * VOLTS_PER_KELVIN
}

/// Silicon's, in volts.
pub fn band_gap(kelvin: Real) -> Real {
    1.16 - 7.02e-4 * kelvin.square() / (kelvin + 1108.0)
}

/// The current per unit of saturation current, at `u` thermal voltages. Far in reverse, a cubic
/// takes it to −1.
pub fn ideal(u: Real) -> Real {
    let is_reverse = u.below(-3.0);
    let tail = 3.0 / E / is_reverse.select(u, -3.0);
    is_reverse.select(-(tail.square() * tail), u.exp()) - 1.0
}

pub fn knee(saturation: Real, thermal: Real) -> Knee {
    let volts = thermal * (KNEE_CURRENT / saturation.max(1e-60)).ln().max(1.0);
    Knee { volts: volts.value, thermal: thermal.value }
}

pub fn limit(saturation: Real, thermal: Real) -> Limit {
    Limit::Junction { forward: knee(saturation, thermal), reverse: None }
}

/// Where the current's curve bends most, and where SPICE starts a junction that is not `off`.
pub fn critical_voltage<'a>(card: &Card, saturation: Real<'a>, thermal: Real<'a>) -> Real<'a> {
    let volts = thermal * (thermal / (SQRT_2 * saturation.max(1e-60))).ln();
    volts * f64::from(card.start != Some("off"))
}

/// A potential that was measured at the model's temperature, at the device's.
pub fn drifted<'a>(card: &Card<'a>, potential: Real<'a>) -> Real<'a> {
    referred(card, potential) * card.kelvin / REFERENCE_KELVIN + intrinsic_shift(card.kelvin)
}

fn referred<'a>(card: &Card<'a>, potential: Real<'a>) -> Real<'a> {
    (potential - intrinsic_shift(card.nominal_kelvin)) * REFERENCE_KELVIN / card.nominal_kelvin
}

/// The part of a potential that follows the intrinsic carrier density.
fn intrinsic_shift(kelvin: Real) -> Real {
    let ratio = kelvin / REFERENCE_KELVIN;
    band_gap(kelvin) - 1.115_087_7 * ratio - 3.0 * thermal_voltage(kelvin) * ratio.ln()
}

/// A depletion layer at the device's temperature.
#[derive(Clone, Copy)]
pub struct Depletion<'a> {
    /// At 0 V.
    pub farads: Real<'a>,
    pub potential: Real<'a>,
    pub grading: Real<'a>,
}

impl<'a> Depletion<'a> {
    pub fn new(card: &Card<'a>, farads: Real<'a>, potential: Real<'a>, grading: Real<'a>) -> Self {
        let (reference, now) = (referred(card, potential), drifted(card, potential));
        let factor = |kelvin: Real<'a>, potential: Real<'a>| {
            1.0 + grading * (4e-4 * (kelvin - REFERENCE_KELVIN) - (potential / reference - 1.0))
        };
        let farads = farads * factor(card.kelvin, now) / factor(card.nominal_kelvin, potential);
        Self { farads, potential: now, grading }
    }

    /// From `share` of the potential up, the capacitance goes on along its tangent.
    pub fn at(self, volts: Real<'a>, share: impl Operand) -> Real<'a> {
        let (reach, share) = (volts / self.potential, volts.like(share));
        let curved = reach.min(share);
        let tangent = 1.0 + (reach - curved) * (self.grading / (1.0 - share));
        self.farads * (1.0 - curved).pow(-self.grading) * tangent
    }
}
