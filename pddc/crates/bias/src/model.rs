//! One device's small-signal model in numbers, whether from its law or from ngspice.

use pddc_circuit::netlist::device::{Device, Family, Law};

use crate::matrix::Matrix;
use crate::small_signal::SmallSignal;
use crate::terminals::admittances;

pub enum Model {
    /// The derivative for each control.
    Slopes(Vec<f64>),
    Terminals(Terminals),
}

pub struct Terminals {
    /// By pin: its series resistance, or 0.
    pub ohms: Vec<f64>,
    pub inner: Inner,
    /// Each source's name, its two inner pins, its density at 1 Hz in A²/Hz, and its power of 1/f.
    pub noise: Vec<(&'static str, [usize; 2], f64, f64)>,
}

pub enum Inner {
    Admittances(Matrix),
    /// By the names of branches, whose drain is the one that the card names.
    Branches(Vec<(&'static str, f64)>),
    HybridPi {
        values: Vec<(&'static str, f64)>,
        is_lateral: bool,
    },
}

impl Model {
    /// With `is_frozen`, the elements suit this bias alone: a channel is controlled from the end that
    /// acts as its source, and what is lost in rounding is left out.
    pub fn new(device: &Device, small: SmallSignal<f64>, is_frozen: bool) -> Self {
        let SmallSignal { ohms, values, gains, noise, is_lateral, .. } = small;
        let inner = match &device.law {
            Law::Behaviour { .. } => return Self::Slopes(gains),
            Law::Modelled(own) if own.family == Family::Bipolar => {
                Inner::HybridPi { values, is_lateral }
            }
            Law::Modelled(own) if is_frozen => Inner::Admittances(admittances(own.family, &values)),
            Law::Modelled(_) => Inner::Branches(values),
        };
        Self::Terminals(Terminals { ohms, inner, noise })
    }
}
