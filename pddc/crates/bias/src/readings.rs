//! What an operating point shows, by name.

use pddc_circuit::Circuit;
use pddc_circuit::netlist::FlatNetlist;
use pddc_circuit::netlist::device::{Device, Law};
use pddc_ir::Value;

use crate::builder::{density_name, gain_name};
use crate::equations::{Equations, Reading};
use crate::small_signal::SmallSignal;

/// One value of the nominal operating point.
#[derive(Clone, Debug)]
pub struct Shown {
    pub name: String,
    pub unit: &'static str,
    pub value: f64,
    /// If it is the index of a device's region, that region's name.
    pub region: Option<&'static str>,
}

pub fn all(flat: &FlatNetlist, equations: &Equations) -> Vec<Reading> {
    let devices = flat.devices.iter().zip(&equations.devices);
    let own = devices.flat_map(|(device, small)| readings(&flat.circuit, device, small));
    equations.readings.iter().cloned().chain(own).collect()
}

pub fn shown(flat: &FlatNetlist, equations: &Equations, unknowns: &[f64]) -> Vec<Shown> {
    let values = equations.evaluate(&[], unknowns);
    let regions = equations.devices.iter().filter_map(|small| Some(small.region?.0));
    show(all(flat, equations), regions, |value| values.of(value))
}

/// `regions` has the names for each reading that is one.
pub fn show(
    readings: Vec<Reading>,
    mut regions: impl Iterator<Item = &'static [&'static str]>,
    number: impl Fn(Value) -> f64,
) -> Vec<Shown> {
    let show = |Reading { name, unit, value }| {
        let (value, names) =
            (number(value), name.ends_with(".region").then(|| regions.next()).flatten());
        Shown {
            name,
            unit,
            value,
            region: names.and_then(|names| names.get(value as usize).copied()),
        }
    };
    readings.into_iter().map(show).collect()
}

/// By the names that their quantities get.
pub fn named_values(device: &Device, small: &SmallSignal<Value>) -> Vec<(String, Value)> {
    let series = if let Law::Modelled(own) = &device.law { own.family.series() } else { &[] };
    let ohms =
        series.iter().zip(&small.ohms).filter_map(|(names, &ohms)| Some(((*names)?.1, ohms)));
    let values = ohms.chain(small.values.iter().copied()).map(|(name, value)| (name.into(), value));
    let gains =
        small.gains.iter().enumerate().map(|(at, &gain)| (gain_name(at, small.gains.len()), gain));
    values
        .chain(gains)
        .chain(small.noise.iter().map(|&(name, _, density, _)| (density_name(name), density)))
        .collect()
}

/// A device's own readings, and then those of its small-signal values that are not among them.
pub fn readings(circuit: &Circuit, device: &Device, small: &SmallSignal<Value>) -> Vec<Reading> {
    let mut all: Vec<_> =
        small.readings.iter().map(|&(name, unit, value)| (name.to_owned(), unit, value)).collect();
    for (name, value) in named_values(device, small) {
        let unit = match name.chars().next() {
            Some('g') => "S",
            Some('c') => "F",
            Some('r') => "Ω",
            Some('t') => "s",
            Some('i') => "A",
            _ => "",
        };
        if value != Value::ZERO
            && !name.contains('#')
            && all.iter().all(|(other, ..)| *other != name)
        {
            all.push((if name.is_empty() { "k".into() } else { name }, unit, value));
        }
    }
    all.extend(small.region.map(|(_, index)| ("region".into(), "", index)));
    let path = &circuit.instances[device.instance].path;
    all.into_iter()
        .map(|(name, unit, value)| Reading { name: format!("{path}.{name}"), unit, value })
        .collect()
}
