//! Noise sources that the netlist gives, or that depend on the operating point.

use pddc_base::diagnostic::Result;

use super::elaborator::{Elaborator, Part};
use super::evaluate::only_fixed;
use super::scopes::ScopeId;
use crate::netlist::arena::{ONE, ZERO};
use crate::netlist::formula::Formula;
use crate::netlist::law::{law, value};
use crate::netlist::signal::{Drive, Step};
use crate::{ElementId, ExprId, GROUND, Noise, Pair};

/// `amplitude`·√(1 + `knee`/f), in volts or amperes for each √Hz.
pub struct Density {
    /// It may depend on the frequency.
    pub amplitude: ExprId,
    pub knee: ExprId,
}

impl Elaborator<'_> {
    /// In it, LTspice calls the frequency `freq`.
    pub(super) fn amplitude(&mut self, scope: ScopeId, formula: &Formula) -> Result<ExprId> {
        let hertz = vec![Step::Fixed(self.hertz())];
        let steps = self.signal_of(scope, formula, &[("freq", hertz)])?;
        only_fixed(&steps, formula.span)
    }

    /// A noise current, whose power `scale` multiplies.
    pub(super) fn add_noise(&mut self, part: &Part, nodes: Pair, density: &Density, scale: ExprId) {
        let Density { amplitude, knee } = *density;
        let white = value!(self.arena, "scale*sqr(amplitude)", scale, amplitude);
        let flicker = self.arena.mul(white, knee);
        self.noise_current(part, nodes, white, 0.0);
        if flicker != ZERO {
            self.noise_current(&part.member("flicker"), nodes, flicker, 1.0);
        }
    }

    pub(super) fn noise_current(&mut self, part: &Part, nodes: Pair, power: ExprId, exponent: f64) {
        let (density, scale) =
            self.arena.literal(power).map_or((1.0, Some(power)), |power| (power, None));
        let name = part.name.clone();
        self.flat.circuit.noise.push(Noise::Current { name, nodes, density, scale, exponent });
    }

    /// `celsius` is the resistor's own temperature. Models put one at absolute zero to silence it.
    pub(super) fn thermal_noise(&mut self, resistor: ElementId, celsius: Option<ExprId>) {
        if celsius
            .and_then(|celsius| self.arena.literal(celsius))
            .is_none_or(|celsius| celsius > -273.0)
        {
            let warmth = celsius.map(|own| {
                let ambient = self.arena.number(self.flat.circuit.temperature);
                value!(self.arena, "(own + 273.15)/(ambient + 273.15)", own, ambient)
            });
            self.flat.circuit.noise.push(Noise::Thermal { resistor, warmth });
        }
    }

    /// 4kT, at the circuit's temperature.
    pub(super) fn thermal_power(&mut self) -> ExprId {
        let celsius = self.ambient();
        value!(self.arena, "4*1.380649e-23*(celsius + 273.15)", celsius)
    }

    /// A noise current of `power`/f^`exponent` A²/Hz, where `power` depends on the bias. It is a
    /// unit of noise times the root of the power, and linearising that leaves only the root.
    pub(super) fn biased_noise(
        &mut self,
        part: &Part,
        nodes: Pair,
        power: Vec<Step>,
        exponent: ExprId,
    ) -> Result<()> {
        if self.options.without_noise {
            return Ok(());
        }
        let unit = [self.summing_node(part, "unit"), GROUND];
        self.settle(exponent, part.span);
        self.noise_current(part, unit, ONE, self.known(exponent, part.span)?);
        let steps = law!(self.arena, "unit*sqrt(max(power, 1e-60))", unit, power);
        self.source(part, Drive::Current, nodes, steps, ONE)
    }

    /// Says whether the device that was added last makes noise.
    pub(super) fn mark_noise(&mut self, is_noisy: bool) {
        let device = self.flat.devices.last().filter(|_| !is_noisy);
        self.flat.noiseless.extend(device.map(|device| device.instance));
    }
}
