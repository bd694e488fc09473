//! One table, as plain data.

use pdd_runtime::rt::lanes::Portable;
use pdd_runtime::rt::lookup::{Lookup, Part, look_up};
use pdd_runtime::rt::spline::{Axis, MOST_AXES, Splines};

use super::quantity::{CURRENTS, Scale};
use super::spline::Spline;

/// The fields that it shares with the runtime's [`Splines`] mean the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub voltages: Vec<Spline>,
    pub geometry: Vec<Spline>,
    pub scales: Vec<Scale>,
    pub starts: Vec<usize>,
    pub by_voltage: Vec<i16>,
    pub by_geometry: Vec<f32>,
}

impl Table {
    pub fn axes(&self) -> usize {
        self.voltages.len() + self.geometry.len()
    }

    pub fn channels(&self) -> usize {
        self.starts.last().map_or(0, |&end| end)
    }

    /// How many of its first quantities are currents.
    pub fn currents(&self) -> usize {
        self.scales.iter().filter(|scale| scale.quantity < CURRENTS).count()
    }

    pub fn with_splines<T>(&self, work: impl FnOnce(&Splines) -> T) -> T {
        let [voltages, geometry] = [&self.voltages, &self.geometry].map(|all| {
            std::array::from_fn::<_, MOST_AXES, _>(|at| {
                all.get(at).map_or(Axis { ends: &[], pieces: &[] }, Spline::axis)
            })
        });
        let (voltages, geometry) =
            (&voltages[..self.voltages.len()], &geometry[..self.geometry.len()]);
        let Self { starts, by_voltage, by_geometry, .. } = self;
        work(&Splines { voltages, geometry, starts, by_voltage, by_geometry })
    }

    /// By quantity: what is tabulated, and its slope by each coordinate.
    pub fn read(&self, coordinates: &[f64]) -> Vec<f64> {
        let (axes, count) = (self.axes(), self.scales.len());
        let mut memory = coordinates.to_vec();
        memory.resize(axes + count * (1 + axes), f64::NAN);
        self.with_splines(|splines| {
            let lookup = Lookup {
                splines,
                part: Part::Both,
                coordinates: 0,
                quantities: [0, count],
                slopes: axes,
                first: axes,
                stride: 1 + axes,
            };
            look_up::<Portable>(&[lookup], &mut memory, 1, None);
        });
        memory.split_off(axes)
    }
}
