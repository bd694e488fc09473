//! The equations of devices. Each law stamps its currents into the DC equations, and gives its
//! small-signal model as functions of the same voltages.

mod behaviour;
mod bipolar;
mod card;
mod channel;
mod diode;
mod ideal_diode;
mod jfet;
mod junction;
mod mosfet;
mod switch;
pub mod tabled;

use pddc_base::diagnostic::Result;
use pddc_circuit::netlist::device::{Device, Law};

use crate::assembler::Assembler;
use crate::real::Real;
use crate::small_signal::SmallSignal;
use crate::stamp::Stamp;
use card::Card;

pub const ELECTRON: f64 = 1.602_176_634e-19;
pub const BOLTZMANN: f64 = 1.380_649e-23;

pub type Linearization<'a> = SmallSignal<Real<'a>>;

/// Why a device has no law here.
#[derive(Clone, Debug, PartialEq)]
pub enum Lack {
    Model,
    Parameters(Vec<String>),
}

/// `ignored` are parameters that no simulator at hand knows.
pub fn stamp<'a>(
    assembler: &'a Assembler<'a>,
    device: &'a Device,
    ignored: &[String],
) -> Result<std::result::Result<Linearization<'a>, Lack>> {
    let stamp = &mut Stamp::new(assembler, device);
    let modelled = match &device.law {
        Law::Modelled(modelled) => modelled,
        Law::Behaviour { drive, steps } => {
            let copies = assembler.expr(device.multiplier);
            return behaviour::stamp(*drive, steps, copies, device.span, stamp).map(Ok);
        }
    };
    let model = modelled.model.as_ref().map_err(Clone::clone)?;
    let card = &Card::new(assembler, modelled, model, device.multiplier);
    let law = match card.kind {
        _ if card.model.choice("level").is_some_and(|level| level != 1.0) => {
            return Ok(Err(Lack::Model));
        }
        "d" if model.get(&ideal_diode::MARKS).is_some() => ideal_diode::stamp,
        "d" => diode::stamp,
        "npn" | "pnp" | "lpnp" => bipolar::stamp,
        "njf" | "pjf" => jfet::stamp,
        "nmos" | "pmos" => mosfet::stamp,
        "sw" | "csw" | "vswitch" | "iswitch" => switch::stamp,
        _ => return Ok(Err(Lack::Model)),
    };
    let small = law(card, stamp);
    let mut unread = card.unread();
    unread.retain(|key| !ignored.contains(key));
    Ok(if unread.is_empty() { Ok(small) } else { Err(Lack::Parameters(unread)) })
}

impl<'a> Linearization<'a> {
    fn shot_noise(&mut self, name: &'static str, pins: [usize; 2], current: Real<'a>) {
        self.noise.push((name, pins, 2.0 * ELECTRON * current.abs(), 0.0));
    }

    fn thermal_noise(
        &mut self,
        name: &'static str,
        pins: [usize; 2],
        siemens: Real<'a>,
        kelvin: Real<'a>,
    ) {
        self.noise.push((name, pins, 4.0 * BOLTZMANN * kelvin * siemens, 0.0));
    }

    /// `factor` × kf × |`current`|^af / f.
    fn flicker_noise(
        &mut self,
        card: &Card<'a>,
        pins: [usize; 2],
        current: Real<'a>,
        factor: Real<'a>,
    ) {
        let power = current.abs().max(1e-38).pow(card.model.or("af", 1.0));
        self.noise.push(("flicker", pins, factor * card.model.or("kf", 0.0) * power, 1.0));
    }
}

impl std::fmt::Display for Lack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Model => f.write_str("this kind of model"),
            Self::Parameters(names) => {
                write!(f, "{} in this model", pddc_base::diagnostic::list(names))
            }
        }
    }
}
